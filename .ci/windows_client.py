"""Tries an installed setup, with its own Python: under Wine for .ci/wine, and on Windows for a release.

It plays Excel's part, doing what FormulaServer.bas and Jobs.bas do, and then a user's with no macros.
"""

import csv
import ctypes
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from importlib import resources
from pathlib import Path
from typing import Any

import openpyxl
import pythoncom
import win32con
import win32gui
from pyopenvba import ExcelFile
from win32com.shell import shell, shellcon

from xldeg import templates
from xldeg_installer.install import Places, recorded_python
from xldeg_udfs.book import Area
from xldeg_udfs.excel.server import load_xlwings
from xldeg_udfs.formulas import FORMULAS
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.study.tasks import TASKS

load_xlwings()  # .ci/wine damages pywin32's shared cache, which would stop this script too
from win32com.client import VARIANT, dynamic  # noqa: E402

PAPER_B10 = {"estimate": 383.3, "lower": 207.9, "upper": 706.8}  # Freitas et al. 2010, thousand km
OTHER_ANALYSES = {"wheel-wear": "compare", "fleet-maintenance": "backtest"}  # than the starters' own
OPTIONS = "baseline=966; interval=wald"

places = Places.here()
python = recorded_python(places)
assert python is not None and python.parent == Path(sys.prefix), python
with ExcelFile(places.addin) as addin:
    constants = {
        name: value.replace('""', '"')
        for name, value in re.findall(r'Const (\w+) As String = "(.*)"', addin.get_module("Registry"))
    }
    (library,) = re.findall(r'DLL_NAME As String = "(xlwings64.*)"', addin.get_module("FormulaServer"))

header, *rows = csv.reader(
    (resources.files("xldeg_templates") / "wheels_14_simulated.csv").read_text().splitlines()
)
table = [header, *([float(cell) if cell else None for cell in row] for row in rows)]
times, readings = [row[:1] for row in table], [row[1:] for row in table]


class Variant(ctypes.Structure):
    _fields_ = [("type", ctypes.c_uint64), ("pointer", ctypes.c_void_p), ("spare", ctypes.c_void_p)]


def activate(mode: int) -> Any:
    assert python is not None
    result = Variant()
    command = f'"{python}" {constants["SERVER_ARGUMENTS"]}'.encode("mbcs")
    if ctypes.WinDLL(str(python.with_name(library))).XLPyDLLActivateAuto(ctypes.byref(result), command, mode):
        raise RuntimeError(ctypes.wstring_at(result.pointer))
    if mode == 1:
        return dynamic.DumbDispatch(pythoncom.ObjectFromAddress(result.pointer, pythoncom.IID_IDispatch))


def formula(server: Any, name: str, *arguments: tuple[str, object]) -> tuple[Any, ...]:
    sent = [name]
    left_out = [("", None)] * (len(FORMULAS[name].arguments) - len(arguments))
    for origin, values in [*arguments, *left_out]:
        # One argument must not be taken for a further dimension of the list.
        block = (
            VARIANT(pythoncom.VT_ARRAY | pythoncom.VT_VARIANT, values) if isinstance(values, list) else values
        )
        sent += [origin, block]
    return server.CallUDF("xldeg_udfs.bridge", "evaluate", sent)


def wheels(options: str, clock: list[Any] = times, block: list[Any] = readings) -> list[tuple[str, object]]:
    return [("'Données'!$A$1", clock), ("'Données'!$B$1", block), ("", 889.0), ("", None), ("", options)]


def check_formulas() -> None:
    pythoncom.CoInitialize()
    began = time.perf_counter()
    server = activate(1)
    server._FlagAsMethod("CallUDF")
    assert formula(server, "XLDEG_VERSION") == (1, 1, constants["ADDIN_VERSION"])
    print(f"server ready in {time.perf_counter() - began:.1f} s")

    for shown, printed in PAPER_B10.items():
        _, _, b10 = formula(server, "XLDEG_BLIFE", ("", 0.1), *wheels(f"{OPTIONS}; show={shown}"))
        print(f"B10 {shown}: {b10:,.0f} km")
        assert abs(b10 / 1000 - printed) < 0.1, b10

    height, width, *cells = formula(server, "XLDEG_LIFE", *wheels("baseline=966"))
    assert height > 3 and len(cells) == height * width, cells

    _, _, median = formula(server, "XLDEG_BLIFE", ("", 0.1), *wheels("baseline=966; method=bayes"))
    assert PAPER_B10["lower"] < median / 1000 < PAPER_B10["upper"], median
    _, width, *cells = formula(server, "XLDEG_RUL", *wheels("baseline=966"))
    assert cells[width] == "wheel 1" and cells[width + 1] > 0, cells
    print("a Bayesian estimate and a forecast are answered")

    dates = [["date"], *([datetime(2020, 1, 1, tzinfo=UTC) + timedelta(km / 1000)] for (km,) in times[1:])]
    _, _, days = formula(server, "XLDEG_BLIFE", ("", 0.1), *wheels(OPTIONS, clock=dates))
    assert abs(days - PAPER_B10["estimate"]) < 0.1, days

    spoiled = [list(row) for row in readings]
    spoiled[3][1] = VARIANT(pythoncom.VT_ERROR, 0)  # pywin32 sends one error code, whatever it is given
    _, _, marker, reason = formula(server, "XLDEG_LIFE", *wheels(OPTIONS, block=spoiled))
    assert marker == "#VALUE!" and "'Données'!C4" in reason and "an error" in reason, reason
    print("a date axis and an error cell cross COM intact")

    server._FlagAsMethod("Eval", "Str")
    loaded = server.Str(server.Eval("' '.join(__import__('sys').modules)")).split()
    unwanted = {"xldeg.report.writer", "matplotlib", "pandas"} & set(loaded)
    assert "xldeg.api" in loaded and not unwanted, unwanted
    print("the formulas loaded no report writer, matplotlib or pandas")

    del server
    activate(-1)


def job(folder: Path, action: str, answer: Callable[[list[list[str]]], object] | None = None) -> str:
    """As Jobs.bas runs one, holding each file open as it reads or writes it. `answer` takes the steps."""
    request = {"version": constants["ADDIN_VERSION"], "action": action}
    (folder / constants["REQUEST_FILE"]).write_text(json.dumps(request))
    process = subprocess.Popen(f'"{python}" {constants["JOB_ARGUMENTS"]} "{folder}"')
    answered, deadline = "", time.monotonic() + 600
    while process.poll() is None:
        assert time.monotonic() < deadline
        time.sleep(0.025)
        with suppress(OSError):
            serial, *steps = (folder / constants["STEPS_FILE"]).read_text().split("\t")
            if answer and serial != answered:
                reply = {"serial": int(serial), "result": answer([step.split(",") for step in steps])}
                (folder / constants["ANSWER_FILE"]).write_text(json.dumps(reply))
                answered = serial
    return (folder / constants["REPLY_FILE"]).read_text()


def sheets_with_b10(path: Path) -> list[str]:
    report = openpyxl.load_workbook(path)
    numbers = [cell for sheet in report for row in sheet.values for cell in row if isinstance(cell, float)]
    assert any(abs(number / 1000 - PAPER_B10["estimate"]) < 0.1 for number in numbers)
    return report.sheetnames


def check_jobs(folder: Path) -> None:
    """Refresh on a starter. The file stands in for Excel: it answers what is asked, and takes no edit."""
    templates.write("wheel-wear", folder / "starter.xlsx")
    book = SavedBook(folder / "starter.xlsx")
    survey = {"sheets": book.names.sheets, "hidden": [], "protected": [], "locked": "", "folder": ""}
    survey |= {"active": "Data", "selection": None, "cursor": None, "date1904": False}
    survey["names"] = [[*key, meaning] for key, meaning in book.names.definitions.items()]
    imported = []

    def answer(steps: list[list[str]]) -> object:
        if any(step[0] == "import" for step in steps):
            imported.extend(openpyxl.load_workbook(folder / constants["OUTPUT_FILE"]).sheetnames)
        verb, *arguments = steps[-1]
        if verb == "read":
            sheet, *corners = (item[1:] for item in arguments[0].split(";"))
            return book.rows(Area(sheet, *(int(float(each)) for each in corners)))
        return {"survey": survey, "content": {"cells": [[None]], "formulas": [], "remarks": 0}}.get(verb)

    reply = job(folder, "refresh", answer)
    assert reply.startswith("done=yes") and "Figures" in imported, reply
    print(f"Refresh wrote {', '.join(imported)}")
    reply = job(folder, "check")
    assert reply.split() == ["done=yes", "problems="], reply


def link_command(folder: int) -> str:
    """What Explorer starts for the shortcut, before the names of the dropped files."""
    link = pythoncom.CoCreateInstance(
        shell.CLSID_ShellLink, None, pythoncom.CLSCTX_INPROC_SERVER, shell.IID_IShellLink
    )
    path = Path(shell.SHGetFolderPath(0, folder, None, 0), "xldeg report.lnk")
    link.QueryInterface(pythoncom.IID_IPersistFile).Load(str(path))
    return f'"{link.GetPath(0)[0]}" {link.GetArguments()}'


def window_text(command: str) -> tuple[int, str]:
    """Its exit code, and what its message box says."""
    process, texts = subprocess.Popen(command), []
    deadline = time.monotonic() + 600
    while process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.5)
        if window := win32gui.FindWindow("#32770", "xldeg"):
            win32gui.EnumChildWindows(
                window, lambda child, _: texts.append(win32gui.GetWindowText(child)), None
            )
            win32gui.PostMessage(window, win32con.WM_CLOSE, 0, 0)
    return process.wait(5), " ".join(texts)


def check_run(folder: Path) -> None:
    released = Path(__file__).parents[1] / "tests" / "stored" / "wheel-wear-v1.xlsx"
    book = shutil.copy(released, folder / "roues é & co.xlsx")
    subprocess.run([sys.executable, "-m", "xldeg", "run", folder], check=True, timeout=600)
    assert sheets_with_b10(folder / "roues é & co-report.xlsx")

    command = link_command(shellcon.CSIDL_SENDTO)
    assert command == link_command(shellcon.CSIDL_DESKTOPDIRECTORY), command
    spoiled = openpyxl.load_workbook(book)
    spoiled["Data"]["C5"] = "9O1.2"
    spoiled.save(book)
    code, text = window_text(f'{command} "{book}"')
    assert code == 2 and "'Data'!C5" in text, (code, text)
    print("xldeg run wrote a report, and Send to showed an error in a window")


def check_analyses(folder: Path) -> None:
    """The bundled numpy and scipy are older than a developer's."""
    for name in templates.names():
        templates.write(name, folder / f"{name}.xlsx")
    ran: set[str] = set()
    others = [[folder / f"{name}.xlsx", "--analysis", asked] for name, asked in OTHER_ANALYSES.items()]
    for arguments in [[folder], *others]:
        printed = subprocess.check_output([sys.executable, "-m", "xldeg", "run", *arguments, "--json"])
        ran |= {json.loads(line)["analysis"] for line in printed.splitlines()}
    # No starter has the inputs of these two tasks, so they are run on the example files.
    without_starter = {
        "failures": "failures pumps_simulated.csv --horizon 2000",
        "age_policy": "policy pumps_simulated.csv --cost-replace 900 --cost-failure 12000",
    }
    for command in ("examples", *without_starter.values()):
        subprocess.check_output([sys.executable, "-m", "xldeg", *command.split()], cwd=folder)
    assert ran >= TASKS.keys() - without_starter.keys(), ran
    print(f"the starters ran {', '.join(sorted(ran))}")


check_formulas()
for check in (check_jobs, check_run, check_analyses):
    with tempfile.TemporaryDirectory(prefix="xldeg é ") as temporary:
        check(Path(temporary))
