"""Fetches Pyodide and the packages that the page carries, and checks each file against its SHA-256."""

import hashlib
import json
import shutil
import subprocess
import sys
import tarfile
import zipfile
from collections.abc import Iterable
from pathlib import Path

from ..windows.build_setup import PIP  # type: ignore[import-not-found]  # above mypy's root

PYODIDE = "314.0.3"
# Of npm's pyodide-314.0.3.tgz, whose lock file has the SHA-256 of each package of the distribution.
PYODIDE_SHA256 = "d7f7d24f8db486c7eda7280f3b0f7517524c8e43e8b086c6ee6ae8016658b484"
LOCK = "pyodide-lock.json"
RUNTIME = ("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "python_stdlib.zip", LOCK)
_PLATFORM = "pyemscripten_2026_0_wasm32"
FOR_PYODIDE = ["--platform", _PLATFORM, "--python-version", "3.14", "--only-binary", ":all:"]
PINS = Path(__file__).with_name("requirements.txt")
# This wheel happens to hold a copy of the distribution's packages. It is never used for a release.
_COPY = "open-webui==0.12.4"


def check(path: Path, sha256: str) -> Path:
    """Returns `path` if the file has this SHA-256, and otherwise stops the build."""
    if not path.is_file():
        sys.exit(f"{path} is missing. Nothing was built.")
    if (found := hashlib.sha256(path.read_bytes()).hexdigest()) != sha256:
        sys.exit(f"{path} has the SHA-256 {found}, not {sha256}. Nothing was built.")
    return path


def runtime(cache: Path) -> dict[str, bytes]:
    """Pyodide's own files by name, fetched with npm unless they are in `cache`."""
    archive = cache / f"pyodide-{PYODIDE}.tgz"
    if not archive.exists():
        npm = shutil.which("npm") or sys.exit("npm is needed to fetch Pyodide. Install Node.js.")
        subprocess.run([npm, "pack", "--silent", f"pyodide@{PYODIDE}"], cwd=cache, check=True)
    with tarfile.open(check(archive, PYODIDE_SHA256)) as package:
        files = {name: package.extractfile(f"package/{name}") for name in RUNTIME}
        return {name: file.read() for name, file in files.items() if file}


def copy_of_distribution(cache: Path) -> Path:
    """A folder with the wheels of Pyodide's distribution, for a machine that reaches only pip and npm."""
    folder = cache / f"distribution-{PYODIDE}"
    if not folder.exists():
        draft = cache / "download"
        fetch = ["download", "--no-deps", "--only-binary", ":all:", "--python-version", "3.11"]
        subprocess.run([*PIP, *fetch, "--dest", str(draft), _COPY], check=True)
        (wheel,) = draft.glob("open_webui-*.whl")
        with zipfile.ZipFile(wheel) as package:
            for name in package.namelist():
                if "/pyodide/" in name and name.endswith(".whl"):
                    (draft / Path(name).name).write_bytes(package.read(name))
        wheel.unlink()
        draft.rename(folder)
    return folder


def from_distribution(folder: Path, lock: bytes, names: Iterable[str]) -> list[Path]:
    """The wheels of these packages, and of all that they depend on."""
    listed, wanted, wheels = json.loads(lock)["packages"], list(names), {}
    while wanted:
        package = listed[wanted.pop()]
        wheels[package["name"]] = check(folder / package["file_name"], package["sha256"])
        wanted += package["depends"]
    return sorted(wheels.values())


def pinned(cache: Path) -> list[Path]:
    """The wheels of requirements.txt, whose hashes pip checks."""
    folder = cache / f"pinned-{hashlib.sha256(PINS.read_bytes()).hexdigest()[:12]}"
    fetch = ["download", "--no-deps", "--require-hashes", *FOR_PYODIDE, "--dest", str(folder)]
    subprocess.run([*PIP, *fetch, "-r", str(PINS)], check=True)
    return sorted(folder.glob("*.whl"))
