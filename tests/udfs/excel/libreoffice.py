"""LibreOffice Calc with the built add-in's VBA loaded: a second, independent spreadsheet and Basic.

Only FormulaServer, which loads the Windows DLL, is replaced. Its calls reach xlwings' real CallUDF here.
"""

import json
import os
import re
import select
import shutil
import signal
import subprocess
import uuid
from contextlib import suppress
from pathlib import Path

from pyopenvba import ExcelFile
from pyopenvba.interpreter._preprocess import strip_directives

from tests.helpers import has_calc
from tests.udfs.excel.com_server import as_com, server

PATIENCE_SECONDS = 90
SYSTEM_PYTHON = "/usr/bin/python3"
FORMULA_SERVER = """Option Compatible
Global standIn As Variant
Sub Connect(given As Variant)
    standIn = given
End Sub
Function XLPy() As Variant
    XLPy = New StandInServer
End Function
"""
STAND_IN_SERVER = """Option Compatible
Option ClassModule
Function CallUDF(script, title, arguments)
    Dim sent(2) As New com.sun.star.beans.NamedValue
    sent(0).Value = script
    sent(1).Value = title
    sent(2).Value = arguments
    CallUDF = standIn.execute(sent)
End Function
"""


def is_available():
    return bool(
        has_calc()
        and shutil.which(SYSTEM_PYTHON)
        and subprocess.run([SYSTEM_PYTHON, "-c", "import uno"], capture_output=True).returncode == 0
    )


def _modules(addin):
    with ExcelFile(addin) as file:
        sources = file.vba_modules()
    modules = {"StandInServer": STAND_IN_SERVER, "FormulaServer": FORMULA_SERVER}
    for name in sources.keys() - {"FormulaServer", "ThisWorkbook", "Sheet1"}:
        source = strip_directives(sources[name].replace("\r\n", "\n"))
        # LibreOffice forgets a Private variable between one macro and the next.
        source = source.replace("Private jobFolder", "Global jobFolder")
        modules[name] = "Option VBASupport 1\n" + re.sub(r"(?m)^Attribute .*", "", source)
    return modules


class Calc:
    """Call any method of uno_driver.Office through `do`. `calls` lists the formulas that reached Python."""

    def __init__(self, addin, folder):
        pipe = f"xldeg{uuid.uuid4().hex}"
        self.calls, self.folder = [], folder
        self.office = subprocess.Popen(
            ["soffice", "--headless", "--norestore", f"-env:UserInstallation={(folder / 'profile').as_uri()}"]
            + [f"--accept=pipe,name={pipe};urp"],
            env={**os.environ, "TEMP": str(folder), "USERPROFILE": str(folder)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self.driver = subprocess.Popen(
            [SYSTEM_PYTHON, Path(__file__).with_name("uno_driver.py"), pipe],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        try:
            self._read()
            self.do("load_addin", _modules(addin))
        except Exception:
            self.close()
            raise

    def _read(self):
        """A Basic error opens a dialog that nobody can close, so silence is a failure."""
        ready, _, _ = select.select([self.driver.stdout], [], [], PATIENCE_SECONDS)
        assert ready, "LibreOffice does not answer"
        return json.loads(self.driver.stdout.readline())

    def do(self, *message):
        while True:
            print(json.dumps(message, default=str), file=self.driver.stdin, flush=True)
            reply = self._read()
            if "result" in reply:
                return reply["result"]
            self.calls.append(reply["call"][2][0])
            message = server().CallUDF(*as_com(reply["call"]))

    def close(self):
        with suppress(subprocess.TimeoutExpired, BrokenPipeError):
            self.driver.communicate(timeout=5)
            self.office.wait(5)
        self.driver.kill()
        with suppress(ProcessLookupError):
            os.killpg(self.office.pid, signal.SIGKILL)
