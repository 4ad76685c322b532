# Runs .ci/run on each pull request and on main. It needs Debian's packages, hence the container.
name: Checks

on:
  pull_request:
  push:
    branches: [main]

permissions: {}

concurrency:
  group: checks-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    name: Lint, build the manual and test
    runs-on: ubuntu-24.04
    container:
      image: debian:12
      options: --init # so that the programs which the tests stop leave no zombies
    timeout-minutes: 60
    permissions:
      contents: read
    env:
      LANG: C.UTF-8
    steps:
      - name: Install Python and git
        run: |
          apt-get update -qq
          apt-get install -qq -y --no-install-recommends ca-certificates git python3 python3-venv
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false
      - name: Run the checks
        run: |
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
          .ci/run
