# Drafts a release from a tag such as v0.1.0. The steps are in installer/; see docs/developers/releasing.md.
name: Release

on:
  push:
    tags: ["v*"]

permissions: {}

concurrency:
  group: release-${{ github.ref }}

jobs:
  build:
    name: Build
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false
      - name: Install the tools
        run: |
          sudo apt-get update -qq
          sudo apt-get install -qq -y --no-install-recommends nsis python3-venv
          python3 -m venv .venv
          .venv/bin/pip install --quiet .
      - name: Build the setup program, the wheel and the Calc extension
        run: .venv/bin/python -m installer.windows.release build "$GITHUB_REF_NAME" dist
      - name: Fetch Pyodide's own distribution
        run: |
          version=$(.venv/bin/python -c "from installer.browser.packages import PYODIDE; print(PYODIDE)")
          gh release download "$version" --repo pyodide/pyodide --pattern "pyodide-$version.tar.bz2" --dir "$RUNNER_TEMP"
          tar -x -f "$RUNNER_TEMP/pyodide-$version.tar.bz2" -C "$RUNNER_TEMP"
        env:
          GH_TOKEN: ${{ github.token }}
      - name: Build the page
        run: .venv/bin/python -m installer.browser.build dist/xldeg.html --pyodide "$RUNNER_TEMP/pyodide"
      - uses: actions/upload-artifact@b7c566a772e6b6bfb58ed0dc250532a479d7789f # v6.0.0
        with:
          name: built
          path: dist
          if-no-files-found: error

  # A job of its own, so that no package's code runs where the certificate is.
  sign:
    name: Sign
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    environment: release
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false
      - uses: actions/download-artifact@37930b1c2abaa49bbe596cd826c3c89aef350131 # v7.0.0
        with:
          name: built
          path: dist
      - name: Install osslsigncode
        run: |
          sudo apt-get update -qq
          sudo apt-get install -qq -y --no-install-recommends osslsigncode
      - name: Sign, if a certificate is configured
        run: python3 -m installer.windows.release sign dist
        env:
          SIGNING_CERTIFICATE: ${{ secrets.SIGNING_CERTIFICATE }}
          SIGNING_PASSWORD: ${{ secrets.SIGNING_PASSWORD }}
          SIGNING_TIMESTAMP_URL: ${{ vars.SIGNING_TIMESTAMP_URL }}
      - uses: actions/upload-artifact@b7c566a772e6b6bfb58ed0dc250532a479d7789f # v6.0.0
        with:
          name: release
          path: dist
          if-no-files-found: error

  windows:
    name: Try on Windows
    needs: sign
    runs-on: windows-2025
    timeout-minutes: 30
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false
      - uses: actions/download-artifact@37930b1c2abaa49bbe596cd826c3c89aef350131 # v7.0.0
        with:
          name: release
          path: dist
      - name: Install
        shell: pwsh
        run: exit (Start-Process dist\xldeg-setup.exe -ArgumentList /S -Wait -PassThru).ExitCode
      - name: Get the wheels' B10 through the DLL, a button's job and xldeg run
        shell: pwsh
        run: |
          & "$env:LOCALAPPDATA\Programs\xldeg\xldeg-python\python.exe" .ci\windows_client.py

  draft:
    name: Draft the release
    needs: windows
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      contents: write # to create the draft
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false
      - uses: actions/download-artifact@37930b1c2abaa49bbe596cd826c3c89aef350131 # v7.0.0
        with:
          name: release
          path: dist
      - name: Draft it, with checksums
        run: |
          python3 -m installer.windows.release describe dist > notes.md
          gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --title "xldeg $GITHUB_REF_NAME" --notes-file notes.md
        env:
          GH_TOKEN: ${{ github.token }}

  # Give the environment a required reviewer, so that the page goes out only with the published release.
  pages:
    name: Publish the page
    needs: draft
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    permissions:
      pages: write # to publish
      id-token: write # to prove where the page came from
    steps:
      - uses: actions/download-artifact@37930b1c2abaa49bbe596cd826c3c89aef350131 # v7.0.0
        with:
          name: release
          path: dist
      - name: Make it the site's first page
        run: mkdir site && cp dist/xldeg.html site/index.html
      - uses: actions/upload-pages-artifact@7b1f4a764d45c48632c6b24a0339c27f5614fb0b # v4.0.0
        with:
          path: site
      - id: deployment
        uses: actions/deploy-pages@d6db90164ac5ed86f2b6aed7e0febac5b3c0c03e # v4.0.5
