"""Finds why the add-in does not work, one cause at a time, each with its remedy."""

import json
import re
import subprocess
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pyopenvba import ExcelFile
from pyopenvba.exceptions import PyOpenVBAError

from xldeg_installer.install import Places, is_blocked, mac_script, recorded_python
from xldeg_installer.restrictions import restrictions
from xldeg_udfs.excel.launch import ISOLATED

REINSTALL = "Close Excel, then run the xldeg setup or 'xldeg-addin install' again."
PROBE_SECONDS = 180  # generous, since a first start compiles every package and builds a cache of fonts
POLICY = "Policy"
WITHOUT_MACROS = "Reports need no macros: use Send to > xldeg report, or 'xldeg run'."


@dataclass(frozen=True)
class Finding:
    """The outcome of one check on the installation. It has a remedy only if the check failed."""

    cause: str
    detail: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.cause}: {self.detail} {self.remedy}".strip()


def examine(places: Places) -> list[Finding]:
    """Checks the Excel add-in's installation. A check that depends on a failed one is left out."""
    built, addin = _check_addin(places.addin)
    python = recorded_python(places)
    running, interpreter = _check_interpreter(places, python)
    findings = [addin, interpreter]
    if built and running:
        findings.append(_check_versions(built, running))
    dlls: list[Path] = []
    if python and python.is_file() and places.script:
        findings.append(_check_script(places.script, python))
    elif python and python.is_file() and (versions := running or built):
        dlls, finding = _check_dlls(python, versions["xlwings"])
        findings.append(finding)
    for policy, remedy in restrictions(python or places.python, places.addin):
        findings.append(Finding(POLICY, policy, f"{remedy} {WITHOUT_MACROS}"))
    return [*findings, *_check_blocked([places.addin, *dlls])]


def _check_addin(path: Path) -> tuple[dict[str, str], Finding]:
    """Checks that the add-in can be read. Also returns the versions that it was built for."""
    if not path.is_file():
        return {}, Finding("Add-in", f"{path} is missing.", REINSTALL)
    try:
        with ExcelFile(path) as addin:
            constants = dict(re.findall(r'Const (\w+) As String = "(.*)"', addin.get_module("Registry")))
        built = {"xldeg": constants["ADDIN_VERSION"], "xlwings": constants["XLWINGS_VERSION"]}
    except (PyOpenVBAError, zipfile.BadZipFile, KeyError, OSError):
        return {}, Finding("Add-in", f"{path} is damaged or cannot be read.", REINSTALL)
    return built, Finding("Add-in", str(path))


def _check_interpreter(places: Places, python: Path | None) -> tuple[dict[str, str], Finding]:
    """Checks that the add-in's Python can write a report. Also returns the versions that it imports."""
    if python is None:
        return {}, Finding("Interpreter", f"{places.conf} is missing or names no Python.", REINSTALL)
    if not python.is_file():
        return {}, Finding("Interpreter", f"{python} has been moved or deleted.", REINSTALL)
    try:
        last_line = _probe(python)
    except (OSError, subprocess.TimeoutExpired) as fault:
        reason = getattr(fault, "strerror", "it did not answer")
        remedy = "Ask IT to allow this program, or install xldeg in a folder from which programs may run."
        return {}, Finding("Interpreter", f"{python} does not start ({reason}).", remedy)
    try:
        return json.loads(last_line), Finding("Interpreter", str(python))
    except ValueError:
        remedy = "Run the xldeg setup again, or reinstall xldeg in that Python with pip."
        return {}, Finding("Packages", f"{python} cannot load xldeg or write a report ({last_line}).", remedy)


def _probe(python: Path) -> str:
    """Runs the module `probe` in `python`, and returns its last line: the versions, or an error."""
    # A file, as a pipe would stay open for as long as any helper process that COM starts.
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        command = [str(python), *ISOLATED.split(), "-m", "xldeg_installer.probe"]
        code = subprocess.call(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, timeout=PROBE_SECONDS
        )
        output.seek(0)
        return (output.read().strip().splitlines() or [f"exit code {code}"])[-1]


def _check_versions(built: dict[str, str], running: dict[str, str]) -> Finding:
    def listed(versions: dict[str, str]) -> str:
        return ", ".join(f"{package} {version}" for package, version in versions.items())

    if built != running:
        detail = f"the add-in was built for {listed(built)}, but Python has {listed(running)}."
        return Finding("Version mismatch", detail, REINSTALL)
    return Finding("Versions", listed(running))


def _check_dlls(python: Path, xlwings: str) -> tuple[list[Path], Finding]:
    """Looks for xlwings' DLLs for 64-bit and 32-bit Excel, where FormulaServer.bas looks for them."""
    dlls: list[Path] = []
    for name in (f"xlwings64-{xlwings}.dll", f"xlwings32-{xlwings}.dll"):
        candidates = [folder / name for folder in python.parents[:2] if (folder / name).is_file()]
        if not candidates:
            remedy = (
                "The buttons work without it, but formulas do not. Run the xldeg setup again, or reinstall "
                "xlwings in a virtual environment. If it goes again, ask IT whether a virus scanner took it."
            )
            return dlls, Finding("DLL", f"{name} is not in {python.parent} or the folder above.", remedy)
        dlls.append(candidates[0])
    return dlls, Finding("DLL", str(dlls[0]))


def _check_script(script: Path, python: Path) -> Finding:
    if not script.is_file() or script.read_bytes() != mac_script(python):
        return Finding("Launch script", f"{script} is missing or out of date.", REINSTALL)
    return Finding("Launch script", str(script))


def _check_blocked(paths: list[Path]) -> Iterator[Finding]:
    for path in filter(is_blocked, paths):
        yield Finding(
            "Blocked file",
            f"Windows marks {path} as downloaded, so Excel will not run it.",
            "Close Excel, right-click the file, choose Properties and tick Unblock.",
        )
