"""The steps of a release. .github/workflows/release.yml runs them, and so can any Linux with NSIS 3.

python -m installer.windows.release build v0.1.0 dist [--python python-3.12.10-embed-amd64.zip]
python -m installer.windows.release sign dist
python -m installer.windows.release describe dist > notes.md
"""

import argparse
import base64
import hashlib
import os
import runpy
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

from . import build_setup

PYTHON_URL = "https://www.python.org/ftp/python/3.12.10/python-3.12.10-embed-amd64.zip"
PYTHON_SHA256 = "4acbed6dd1c744b0376e3b1cf57ce906f9dc9e95e68824584c8099a63025a3c3"
SETUP, EXTENSION, CHECKSUMS = "xldeg-setup.exe", "xldeg.oxt", "SHA256SUMS.txt"
_PURPOSES = {
    ".exe": "Excel for Windows, and reports without macros. It carries its own Python.",
    ".whl": "Python, the command line and the add-in for Excel for Mac, with pip; and xlwings Lite.",
    ".html": "Any browser, with nothing to install. It works offline, and sends nothing anywhere.",
    ".oxt": "LibreOffice Calc. It needs the wheel installed too.",
}


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_tag(tag: str) -> None:
    version = runpy.run_path(str(build_setup.PROJECT / "xldeg" / "version.py"))["__version__"]
    if tag != f"v{version}":
        sys.exit(f"The tag is {tag}, but xldeg/version.py says {version}. Tag this commit v{version}.")


def check_python(archive: Path) -> None:
    if (found := sha256(archive)) != PYTHON_SHA256:
        sys.exit(f"{archive.name} has the SHA-256 {found}, not {PYTHON_SHA256}. Nothing was built.")


def build(tag: str, folder: Path, python: Path | None) -> None:
    """Builds the setup program, wheel and Calc extension in `folder`. Without `python` it fetches one."""
    check_tag(tag)
    if folder.exists() and any(folder.iterdir()):
        sys.exit(f"{folder} is not empty, and all that it holds would be released. Give a new folder.")
    with tempfile.TemporaryDirectory() as work:
        if python is None:
            python = Path(work, PYTHON_URL.rpartition("/")[2])
            with urllib.request.urlopen(PYTHON_URL, timeout=120) as download:
                python.write_bytes(download.read())
        check_python(python)
        build_setup.build(python, folder / SETUP)
    build_setup.build_wheel(folder)
    extension = ["build", "--host", "calc", "--out", str(folder / EXTENSION)]
    subprocess.run([sys.executable, "-m", "xldeg_installer", *extension], check=True)


def sign(folder: Path) -> None:
    """Signs the setup program, if SIGNING_CERTIFICATE holds a PKCS #12 file as base64."""
    if not (certificate := os.environ.get("SIGNING_CERTIFICATE")):
        print(f"No certificate is configured, so {SETUP} is not signed.")
        return
    with tempfile.TemporaryDirectory() as work:
        key, password, signed = (Path(work, name) for name in ("key.p12", "password", SETUP))
        key.write_bytes(base64.b64decode(certificate))
        password.write_text(os.environ.get("SIGNING_PASSWORD", ""))
        command = ["osslsigncode", "sign", "-h", "sha256", "-n", "xldeg"]
        command += ["-pkcs12", str(key), "-readpass", str(password)]
        if server := os.environ.get("SIGNING_TIMESTAMP_URL"):
            command += ["-ts", server]
        subprocess.run([*command, "-in", str(folder / SETUP), "-out", str(signed)], check=True)
        (folder / SETUP).write_bytes(signed.read_bytes())


def is_signed(program: Path) -> bool:
    """Whether a Windows program has a certificate table, the fifth data directory of its PE header."""
    content = program.read_bytes()
    optional = int.from_bytes(content[0x3C:0x40], "little") + 24
    directories = optional + (112 if content[optional : optional + 2] == b"\x0b\x02" else 96)
    return any(content[directories + 32 : directories + 40])


def describe(folder: Path) -> str:
    """Write the checksums, and return the release's notes."""
    files = sorted(path for path in folder.iterdir() if path.name != CHECKSUMS)
    if sorted(path.suffix for path in files) != sorted(_PURPOSES):
        sys.exit(f"{folder} must hold one each of {', '.join(_PURPOSES)}, and nothing else.")
    (folder / CHECKSUMS).write_text("".join(f"{sha256(path)}  {path.name}\n" for path in files))
    rows = [f"| `{path.name}` | {_PURPOSES[path.suffix]} | `{sha256(path)}` |" for path in files]
    signing = "The setup program is signed."
    if not is_signed(folder / SETUP):
        signing = "The setup program is not signed, so Windows may warn of it or block it."
    return "\n".join(["| File | For | SHA-256 |", "| --- | --- | --- |", *rows, "", signing])


def main() -> None:
    parser = argparse.ArgumentParser(description="The steps of a release.")
    steps = parser.add_subparsers(dest="step", required=True)
    building = steps.add_parser("build", help="build the setup program, the wheel and the Calc extension")
    building.add_argument("tag")
    building.add_argument("--python", type=Path, help="python.org's embeddable zip, if it is at hand")
    signing = steps.add_parser("sign", help="sign the setup program, if a certificate is configured")
    describing = steps.add_parser("describe", help="write the checksums, and print the notes")
    for step in (building, signing, describing):
        step.add_argument("folder", type=Path)
    args = parser.parse_args()
    if args.step == "build":
        build(args.tag, args.folder, args.python)
    elif args.step == "sign":
        sign(args.folder)
    else:
        print(describe(args.folder))


if __name__ == "__main__":
    main()
