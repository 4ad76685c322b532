"""Builds the Windows setup program, on Linux or Windows. It needs pip and makensis.

python installer/windows/build_setup.py python-3.12.10-embed-amd64.zip dist/xldeg-setup.exe
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from importlib import metadata
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parents[1]
PINS = HERE / "requirements.txt"
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
# With no `import site`, nothing of the user's own Python is read, however this one is started. So the folders
# that pywin32.pth would add are listed here, and pywin32's DLLs lie beside the interpreter.
SEARCH_PATH = (
    "python312.zip",
    ".",
    *(rf"Lib\site-packages{part}" for part in ("", r"\win32", r"\win32\lib")),
)
# Never imported by xldeg. xlwings' paid part is also not ours to pass on.
LEFT_OUT = (
    "bin",
    "share",
    "pythonwin",
    "*.chm",
    "xlwings/pro",
    "xlwings/xlwingslib*",
    *(f"{package}/**/tests" for package in ("numpy", "scipy", "pandas", "matplotlib")),
)
LICENCE_FILE = re.compile(
    r"(?i)\.dist-info/licenses/|(^|/)(licen[cs]e|copying|notice)[^/]*$(?<!\.py)(?<!\.pyc)"
)


def unpack_python(archive: Path, runtime: Path) -> None:
    """Unpacks the embeddable Python into `runtime`, and sets its search path."""
    with zipfile.ZipFile(archive) as embeddable:
        if "python312._pth" not in embeddable.namelist():
            sys.exit(f"{archive} is not the embeddable zip of Python 3.12 for 64-bit Windows.")
        embeddable.extractall(runtime)
    (runtime / "python312._pth").write_text("".join(f"{folder}\n" for folder in SEARCH_PATH))


def build_wheel(folder: Path) -> Path:
    """Builds xldeg's wheel in `folder`, and returns its path."""
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", str(folder), str(PROJECT)], check=True)
    (wheel,) = folder.glob("xldeg-*.whl")
    return wheel


def add_packages(runtime: Path, work: Path) -> str:
    """Install xldeg and the pinned packages, and return xldeg's version."""
    site = runtime / "Lib" / "site-packages"
    wheel = build_wheel(work)
    windows = ["--platform", "win_amd64", "--python-version", "3.12", "--only-binary", ":all:"]
    target = ["--no-compile", "--target", str(site)]
    subprocess.run([*PIP, "install", *windows, *target, "-r", str(PINS), str(wheel)], check=True)

    versions = {
        re.sub(r"[_.]", "-", d.name.lower()): d.version for d in metadata.distributions(path=[str(site)])
    }
    version = versions.pop("xldeg")
    installed = {f"{name}=={release}" for name, release in versions.items()}
    if unpinned := installed - set(PINS.read_text().split()):
        sys.exit(f"Add to {PINS}: {', '.join(sorted(unpinned))}")

    # The add-in looks for xlwings' DLLs beside the interpreter.
    for library in [*site.glob("xlwings*.dll"), *site.glob("pywin32_system32/*.dll")]:
        library.rename(runtime / library.name)
    # The note of where the wheel came from holds a path of the build machine.
    for pattern in (*LEFT_OUT, "*.dist-info/direct_url.json"):
        for path in list(site.glob(pattern)):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
    return version


def _notice(title: str, facts: list[str], texts: dict[str, str]) -> str:
    """One section of NOTICES.txt: a heading with `facts`, and then each licence file's text."""
    heading = "\n".join(["=" * 78, title, *facts, "=" * 78])
    return "\n\n".join([heading, *(f"--- {name} ---\n\n{text.strip()}" for name, text in texts.items())])


def _package_notice(package: metadata.Distribution) -> str:
    """A package's section of NOTICES.txt. Stops the build if the package states no licence."""
    about = package.metadata
    texts = {
        str(file): path.read_text("utf-8", "replace")
        for file in package.files or ()
        if LICENCE_FILE.search(str(file)) and (path := Path(file.locate())).is_file()
    }
    # The License field holds a name in some packages, and the whole text in others.
    stated = "\n".join(about.get_all("License-Expression") or about.get_all("License") or ()).strip()
    classes = [c.split(" :: ")[-1] for c in about.get_all("Classifier") or () if c.startswith("License ::")]
    names = [stated] if stated and "\n" not in stated else classes
    if "\n" in stated and not texts:
        texts = {"METADATA": stated}
    if not (texts or names):
        sys.exit(f"{package.name} states no licence, so it cannot be passed on.")
    links = about.get_all("Home-page") or about.get_all("Project-URL") or []
    return _notice(
        f"{package.name} {package.version}", [*(f"Licence: {n}" for n in names), *links[:1]], texts
    )


def notices(runtime: Path) -> str:
    """The licences of Python and of each bundled package, in their own words."""
    python = runtime / "LICENSE.txt"
    if not python.is_file():
        sys.exit("The embeddable zip of Python has no LICENSE.txt.")
    packages = metadata.distributions(path=[str(runtime / "Lib" / "site-packages")])
    parts = [
        "xldeg is installed with the software below, each part under its own licence.",
        _notice("Python", [], {python.name: python.read_text("utf-8", "replace")}),
        *(_package_notice(p) for p in sorted(packages, key=lambda p: p.name.lower()) if p.name != "xldeg"),
    ]
    return "\n\n".join(parts) + "\n"


def pack(runtime: Path, version: str, out: Path) -> None:
    """Makes the setup program of the Python in `runtime`. Its licence texts are written beside that."""
    texts = {"LICENSE.txt": (PROJECT / "LICENSE").read_text("utf-8"), "NOTICES.txt": notices(runtime)}
    for name, text in texts.items():
        (runtime.parent / name).write_text(text, "utf-8-sig", newline="\r\n")
    numbers = [*re.split(r"[^\d.]", version)[0].strip(".").split("."), "0", "0", "0"][:4]
    defines = {
        "VERSION": version,
        "VERSION_NUMBERS": ".".join(numbers),
        "RUNTIME": runtime,
        "TEXTS": runtime.parent,
        "OUT": out.resolve(),
    }
    flags = [f"-D{name}={value}" for name, value in defines.items()]
    if os.environ.get("XLDEG_QUICK_SETUP"):  # for a trial: compressing it well takes minutes
        flags.append("-DQUICK")
    subprocess.run(["makensis", "-V2", "-WX", *flags, str(HERE / "setup.nsi")], check=True)


def build(python: Path, out: Path) -> None:
    """Builds the setup program `out` from the zip of an embeddable `python`."""
    if not shutil.which("makensis"):
        sys.exit("makensis was not found. Install NSIS 3.")
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        runtime = Path(folder, "runtime")
        unpack_python(python, runtime)
        pack(runtime, add_packages(runtime, Path(folder)), out)
    print(f"Wrote {out} ({out.stat().st_size / 1e6:.0f} MB)")


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the Windows setup program.")
    parser.add_argument("python", type=Path, help="the embeddable zip of Python 3.12 for 64-bit Windows")
    parser.add_argument("out", type=Path, help="the .exe to write")
    args = parser.parse_args()
    build(args.python, args.out)


if __name__ == "__main__":
    main()
