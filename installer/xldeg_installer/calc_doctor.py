"""Finds why the Calc extension does not work, by having this LibreOffice calculate and save a workbook."""

import math
import re
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import xlsxwriter
from python_calamine import CalamineWorkbook

from xldeg.errors import XldegError
from xldeg.version import __version__
from xldeg_installer.doctor import Finding
from xldeg_installer.libreoffice import START_ELSEWHERE, LibreOffice
from xldeg_udfs.calc.extension.names import ASK_THE_DOCTOR, REINSTALL

LIVES = (100, 200, 600)
MEAN_LIFE = sum(LIVES) / len(LIVES)  # of an exponential distribution fitted to them
TRIAL = 'XLDEG_FIT(A:A,,,"distribution=exponential; interval=wald")'
USE_THE_MENU = "Use the xldeg menu or 'xldeg run', and please report your version of LibreOffice."


def examine_calc() -> list[Finding]:
    """Checks the Calc extension's installation. A check that depends on a failed one is left out."""
    findings = []
    try:
        office = LibreOffice.here()
        version = " ".join(office.run("soffice", "--version")[1].split()[1:2])
        findings.append(Finding("LibreOffice", f"{version} in {office.folder}"))
        findings.append(_check_extension(office.installed()))
        if not findings[-1].remedy:
            findings += _check_formulas(office)
        if office.embeds_system_python and not findings[-1].remedy:
            findings.append(_check_start_from_shell(office))
    except XldegError as refusal:
        cause, _, remedy = str(refusal).partition(". ")
        findings.append(Finding("LibreOffice", f"{cause}.", remedy))
    return findings


def _check_extension(listed: dict[str, str] | None) -> Finding:
    """Checks, from what unopkg has `listed`, that the extension is installed, enabled and up to date."""
    if listed is None:
        return Finding("Extension", "it is not installed for this user.", REINSTALL)
    if listed.get("is registered") != "yes":
        return Finding("Extension", "it is disabled.", "Enable it under Tools > Extension Manager.")
    if listed.get("Version") != __version__:
        detail = f"the extension is version {listed.get('Version')}, but Python has xldeg {__version__}."
        return Finding("Version mismatch", detail, REINSTALL)
    return Finding("Extension", f"version {__version__}")


def _check_start_from_shell(office: LibreOffice) -> Finding:
    """Checks that this shell's Python environment does not make LibreOffice abort; see `libreoffice`."""
    if not any(finding.remedy for finding in _check_formulas(office, as_from_shell=True)):
        return Finding("This shell", "Calc starts from it")
    detail = f"Calc cannot start from it, because Calc mistakes {shutil.which('python3')} for its own Python."
    remedy = f"{START_ELSEWHERE} If that is xldeg's own Python, run 'xldeg-addin install --host calc' again."
    return Finding("This shell", detail, remedy)


def _check_formulas(office: LibreOffice, as_from_shell: bool = False) -> list[Finding]:
    """Has LibreOffice calculate and save a trial formula, and checks its value and its saved name."""
    with tempfile.TemporaryDirectory() as name:
        source, saved = Path(name, "trial.xlsx"), Path(name, "saved", "trial.xlsx")
        with xlsxwriter.Workbook(source) as book:
            sheet = book.add_worksheet()
            sheet.write_column("A1", LIVES)
            sheet.write_array_formula("B1:C12", f"{{={TRIAL}}}")
        conversion = ("--headless", "--convert-to", "xlsx", "--outdir", saved.parent, source)
        _, printed = office.run("soffice", *conversion, as_from_shell=as_from_shell)
        if not saved.is_file():
            remedy = "Close LibreOffice and try again. Check that Calc is installed."
            return [Finding("Formulas", f"LibreOffice did not convert a workbook ({printed}).", remedy)]
        with saved.open("rb") as file:
            cells: list[list[Any]] = CalamineWorkbook.from_filelike(file).get_sheet_by_index(0).to_python()
        rows = [[*row[1:], "", ""] for row in cells]
        with zipfile.ZipFile(saved) as package:
            keeps_name = re.search(rb"[>( ]XLDEG_FIT\(", package.read("xl/worksheets/sheet1.xml"))
    if not any(row[0] == "MTTF" and math.isclose(row[1], MEAN_LIFE, rel_tol=1e-6) for row in rows):
        if reason := " ".join(str(row[1]) for row in rows if row[1]):
            detail = reason.replace(ASK_THE_DOCTOR, "").replace(REINSTALL, "").strip()
            return [Finding("Formulas", detail, f"If a package is missing, reinstall xldeg. {REINSTALL}")]
        return [
            Finding("Formulas", "this LibreOffice does not calculate them in an .xlsx file.", USE_THE_MENU)
        ]
    calculated = Finding("Formulas", "they calculate in an .xlsx file")
    if not keeps_name:
        return [
            calculated,
            Finding("Saving", "Excel cannot use the names that they are saved under.", USE_THE_MENU),
        ]
    return [calculated, Finding("Saving", "they keep the names that Excel knows")]
