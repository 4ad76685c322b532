"""Runs the built add-in's VBA in pyopenvba's model of Excel.

Every module runs as built. What the model lacks is stood in for here: the operating system (files, Shell,
the DLL), dialogs, and a few members of Excel. Each stand-in follows Microsoft's description of the member.
"""

import itertools
import os
import re
import shlex
import subprocess
import sys
import threading
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from pyopenvba import ExcelFile
from pyopenvba._a1 import Area
from pyopenvba.apps.excel import Application, ExcelApplication, Range, Workbook, Worksheet, _tables
from pyopenvba.apps.excel._cell_styles import _holders
from pyopenvba.apps.excel._model import Workbooks
from pyopenvba.exceptions import VBAUnsupportedError
from pyopenvba.formula._parse import split_sheet, tokenize
from pyopenvba.interpreter import _runtime
from pyopenvba.interpreter._objects import MemberSpec, VBACollection, VBAObject, member, method
from pyopenvba.interpreter._preprocess import strip_directives
from pyopenvba.interpreter._values import EMPTY, MISSING, VBAArray, VBADate, VBAErrorValue, VBAInt, error

from tests.udfs.excel.com_server import server
from xldeg_installer import install, ribbon_job
from xldeg_installer.install import Places
from xldeg_udfs import job
from xldeg_udfs.excel.ribbon import ribbon_xml

YES, NO, CANCEL = 6, 7, 2
COM_ERROR = -2146828288

# The model has no file statements, so each becomes a call.
FILE_STATEMENTS = {
    r"Open (.+) For (\w+) As #(\w+)": r'OsOpen \1, "\2", \3',
    r"Line Input #(\w+), (\w+)": r"\2 = OsReadLine(\1)",
    r"Input #(\w+), (\w+), (\w+)": r"\2 = OsReadField(\1): \3 = OsReadField(\1)",
    r"Print #(\w+), (\w+)": r"OsPrint \1, \2",
    r"Close #(\w+)": r"OsClose \1",
    r"(Kill|MkDir|RmDir) (.+)": r"Os\1 \2",
}
DLL = """
Function XLPyDLLActivateAuto(ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
    XLPyDLLActivateAuto = OsActivate(commandLine)
    If XLPyDLLActivateAuto = 0 Then Set result = OsServer() Else result = "Python process exited."
End Function
"""


def to_python(value):
    """A VBA value as pywin32 hands it over."""
    if isinstance(value, VBAArray):
        spans = [range(low, high + 1) for low, high in value.bounds]
        if len(spans) == 1:
            return tuple(map(to_python, value.elements()))
        return tuple(tuple(to_python(value.get([r, c])) for c in spans[1]) for r in spans[0])
    if isinstance(value, VBAErrorValue):
        return COM_ERROR + value.number
    if isinstance(value, VBADate):
        return value.to_datetime().replace(tzinfo=UTC)
    return None if value is EMPTY else value


def to_vba(value):
    if isinstance(value, list):
        return VBAArray([(0, len(value) - 1)], items=[to_vba(item) for item in value])
    if type(value) is int:
        return VBAInt(value, "Long")
    return EMPTY if value is None else value


class Server(VBAObject):
    def __init__(self):
        self.requests = []

    @method
    def CallUDF(self, script, name, arguments):
        self.requests.append(to_python(arguments))
        return to_vba(server().CallUDF(script, name, self.requests[-1]))


class Button(VBAObject):
    vba_type_name = "IRibbonControl"

    def __init__(self, tag):
        self.tag = tag

    @member
    def Tag(self):
        return self.tag


class Items(VBACollection):
    def __init__(self, items):
        self.items = items

    def vba_items(self):
        return self.items


class Thing(VBAObject):
    """An object of Excel's that is no more than its properties, such as a chart's series."""

    def __init__(self, **properties):
        self.properties = {name.lower(): value for name, value in properties.items()}
        self._vba_members = {
            name: MemberSpec(
                name,
                "property",
                lambda _, name=name: self.properties[name],
                lambda _, value, name=name: self.properties.update({name: value}),
            )
            for name in self.properties
        }

    def vba_member(self, name):
        return self._vba_members.get(name.lower())


def redirected(formula, change):
    """With `change(sheet or table, the rest)` in place of each reference for which it gives a text."""
    for token in reversed(tokenize(formula)):
        owner, rest = split_sheet(token.text) if token.kind == "ref" else (token.text.partition("[")[0], None)
        if token.kind in ("ref", "name", "structured") and (text := change(owner.lower(), rest)):
            formula = formula[: token.at] + text + formula[token.at + len(token.text) :]
    return formula


class System:
    """The operating system under the VBA. Each public method is a VBA function."""

    def __init__(self, home):
        self.home, self.server = home, Server()
        self.commands, self.workers, self.channels = [], [], {}
        self.start = self.start_in_thread
        self.server_starts, self.script_says = True, ""
        self.on_events = self.abandon = lambda: None

    def start_in_thread(self, folder):
        """Quicker than a new Python, which would import scipy and matplotlib for every click."""
        self.workers.append(threading.Thread(target=job.run, args=(folder, ribbon_job.perform, self.abandon)))
        self.workers[-1].start()

    def start_in_process(self, folder):
        command = shlex.split(self.commands[-1])
        self.workers.append(threading.Thread(target=subprocess.run, args=(command,), kwargs={"check": True}))
        self.workers[-1].start()

    def Environ(self, name):
        return str({"TEMP": self.home / "temp", "HOME": self.home / "temp", "USERPROFILE": self.home}[name])

    def GetAttr(self, path):
        os.stat(path)
        return 0

    def Shell(self, command, style):
        self.commands.append(command)
        self.start(Path(shlex.split(command)[-1]))

    def AppleScriptTask(self, script, handler, folder):
        self.commands.append((script, handler))
        if not self.script_says:
            self.start(Path(folder))
        return self.script_says

    def Sleep(self, milliseconds):
        """Cut short only once the job is over: VBA counts its naps to tell that Python has died."""
        if self.workers:
            self.workers[-1].join(milliseconds / 1000)

    def usleep(self, microseconds):
        self.Sleep(microseconds / 1000)

    def DoEvents(self):
        self.on_events()

    def StrPtr(self, text):
        return text

    def LoadLibraryW(self, path):
        self.commands.append(path)
        return 1

    def OsActivate(self, command):
        self.commands.append(command)
        return 0 if self.server_starts else 1

    def OsServer(self):
        return self.server

    def FreeFile(self):
        return next(channel for channel in itertools.count(1) if channel not in self.channels)

    def OsOpen(self, path, mode, channel):
        self.channels[channel] = Path(path) if mode == "Output" else Path(path).read_bytes().decode()

    def EOF(self, channel):
        return not self.channels[channel].strip()

    def OsReadLine(self, channel):
        """Line Input ends at a carriage return, not at a line feed."""
        return self.channels[channel].partition("\r")[0]

    def OsReadField(self, channel):
        _, field, self.channels[channel] = self.channels[channel].split('"', 2)
        return field

    def OsPrint(self, channel, text):
        self.channels[channel].write_text(text + "\r\n", "ascii")

    def OsClose(self, channel):
        self.channels.pop(channel, None)

    OsKill, OsMkDir, OsRmDir = map(staticmethod, (os.unlink, os.mkdir, os.rmdir))


def _intrinsic(function):
    def call(interpreter, arguments, named):
        try:
            return to_vba(function(*arguments))
        except OSError as fault:
            raise error(53, str(fault)) from None

    return call


@cache
def _sources(addin, mac):
    with ExcelFile(addin) as file:
        modules = file.vba_modules()
    del modules["Sheet1"]
    sources = {}
    for name, source in {**modules, "Dll": DLL}.items():
        source = strip_directives(source.replace("\r\n", "\n"), constants={"Mac": mac})
        source = re.sub(r"(?m)^(Attribute|Private Declare) .*|WithEvents ", "", source)
        for statement, call in FILE_STATEMENTS.items():
            source = re.sub(rf"(?m)^ +{statement}$", call, source)
        sources[name] = source
    return sources


_parsed = cache(_runtime.parse_module)


class Excel:
    """An Excel with the add-in loaded, and a user who gives the answers passed to `click`."""

    def __init__(self, addin, home, monkeypatch, *, mac=False):
        self.monkeypatch, self.system = monkeypatch, System(home)
        (home / "temp").mkdir(parents=True)
        places = Places.windows(home, home, Path(sys.executable))
        install.write_whole(places.conf, install.conf_content(places))
        self.model = ExcelApplication()
        self.application, self.interpreter = self.model.application, self.model.interpreter
        self.interpreter._intrinsics = self.interpreter._intrinsics | {
            name.lower(): _intrinsic(getattr(self.system, name)) for name in vars(System) if name[0] != "_"
        }
        self.interpreter.show_message = self._message_box
        self.interpreter._intrinsics["inputbox"] = _intrinsic(self._choice_box)
        self.answers, self.questions, self.messages, self.statuses = [], [], [], []
        self.links, self.described, self.exported = [], {}, []
        self.scheduled, self.series, self.toolbar = [], {}, Thing(Enabled=True)
        self.state = {"EnableCancelKey": to_vba(1), "IsAddin": True}
        self._add_members()
        self._load(addin, mac)

    def _load(self, addin, mac):
        host = self.model.add_workbook()
        host.name, host.path, host.code_name = addin.name, str(addin.parent), "ThisWorkbook"
        self.application._this_workbook = self.addin = host
        self.monkeypatch.setattr(_runtime, "parse_module", _parsed)
        for name, source in _sources(addin, mac).items():
            self.model.add_module(
                source, name=name, kind="document" if name == "ThisWorkbook" else "standard"
            )
        self._call_builtins_directly()
        self.application.workbooks_.remove(host)  # an add-in is not among Workbooks

    def _call_builtins_directly(self):
        """For speed: the model searches every module before it takes a name for one of VBA's own."""
        interpreter, searching = self.interpreter, self.interpreter._call_name
        for module in interpreter.modules.values():
            module.initialise()
        ours = {
            name for m in interpreter.modules.values() for name in (*m.procedures, *m.variables, *m.constants)
        }
        builtins = interpreter._intrinsics.keys() - ours - {"len"}

        def call(callee, arguments, frame, **how):
            name = callee.name.lower().rstrip("$")
            if name not in builtins or frame is None or frame.me or name in frame.locals:
                return searching(callee, arguments, frame, **how)
            return interpreter.call_intrinsic(name, *interpreter._arguments(arguments, frame, intrinsic=name))

        interpreter._call_name = call

    def define(self, owner, name, parameters="", getter=None, setter=None):
        kind = "method" if parameters else "property"
        spec = MemberSpec(name, kind, getter, setter, parameters=tuple(parameters.split()))
        self.monkeypatch.setitem(owner._vba_members, name.lower(), spec)

    def _add_members(self):
        define, state = self.define, self.state
        real_add = Workbooks._vba_members["add"].getter
        define(Application, "PathSeparator", getter=lambda _: os.sep)
        define(Application, "ReferenceStyle", getter=lambda _: to_vba(1))
        define(
            Application,
            "EnableCancelKey",
            getter=lambda _: state["EnableCancelKey"],
            setter=lambda _, value: state.update(EnableCancelKey=value),
        )
        define(
            Application,
            "StatusBar",
            getter=lambda _: self.statuses[-1] if self.statuses else False,
            setter=lambda _, value: self.statuses.append(value),
        )
        define(
            Workbook,
            "IsAddin",
            getter=lambda book: book is self.addin and state["IsAddin"],
            setter=lambda _, value: state.update(IsAddin=value),
        )
        define(Application, "InputBox", "Prompt Title Type", self._input_box)
        define(Application, "GetSaveAsFilename", "InitialFilename FileFilter", lambda *_: self.answers.pop(0))
        define(Application, "MacroOptions", "Macro Category Description ArgumentDescriptions", self._describe)
        define(
            Workbooks,
            "Open",
            "Filename UpdateLinks ReadOnly AddToMru",
            lambda books, path, *_: books.Open(path),
        )
        define(Workbooks, "Add", "Template", lambda b, path: real_add(b) if path is MISSING else b.Open(path))
        define(Workbook, "LinkSources", "Type", lambda *_: to_vba(self.links or None))
        define(Workbook, "ChangeLink", "Name NewName Type", self._change_link)
        define(Workbook, "BreakLink", "Name Type", lambda _, name, kind: to_vba(self.links.remove(name)))
        define(Workbook, "ExportAsFixedFormat", "Type Filename", self._export)
        define(Worksheet, "Copy", "Before After", self.copy_sheet)
        define(Worksheet, "Delete", getter=self._delete_sheet)
        define(
            Worksheet, "Name", getter=Worksheet.Name, setter=lambda sheet, to: self._rename_sheet(sheet, to)
        )
        define(Worksheet, "ChartObjects", getter=self._chart_objects)
        define(Workbook, "Charts", getter=lambda _: Items([]))
        define(Application, "OnTime", "EarliestTime Procedure", self._on_time)
        define(Application, "CommandBars", "Index", lambda *_: Thing(Controls=Items([self.toolbar])))
        self._widen_formula2()
        define(Range, "SpecialCells", "Type", self._formula_cells)
        define(Application, "Caller", getter=lambda _: state.get("Caller", VBAErrorValue(2023)))
        define(Workbook, "Date1904", getter=lambda _: state.get("Date1904", False))

    def _widen_formula2(self):
        """The model knows tables and protected sheets only in Formula, which is the same for those."""
        newer, older = Range._vba_members["formula2"], Range._vba_members["formula"]

        def either(role):
            def call(*arguments):
                try:
                    return getattr(newer, role)(*arguments)
                except VBAUnsupportedError:
                    return getattr(older, role)(*arguments)

            return call

        self.define(Range, "Formula2", getter=either("getter"), setter=lambda c, to: either("setter")(c, to))

    def _on_time(self, _, time, procedure):
        book, _, macro = procedure.partition("!")
        assert book == f"'{self.addin.name}'"
        self.scheduled.append(macro)
        return EMPTY

    def idle(self):
        """Run what was scheduled, as Excel does once no macro is running."""
        due, self.scheduled = self.scheduled, []
        for macro in due:
            self.interpreter.run(macro)

    def later(self, seconds):
        now = VBADate.from_datetime(datetime.now() + timedelta(seconds=seconds))
        self.interpreter._intrinsics["now"] = lambda *_: now

    def _chart_objects(self, sheet):
        charts = [self.series[sheet.name]] if sheet.name in self.series else []
        return Items([Thing(Chart=Thing(SeriesCollection=Items(series))) for series in charts])

    def _formula_cells(self, cells, kind):
        """The model would calculate them, and cannot call VBA."""
        sheet = cells.sheet
        places = sorted(
            (place for place, cell in sheet.cells_.items() if cell.formula), key=lambda p: p[::-1]
        )
        if kind != -4123 or not places or sheet.vba_get("ProtectContents"):
            raise error(1004, "No cells were found.")
        areas = []
        for row, column in places:
            if areas and (areas[-1].bottom + 1, areas[-1].left) == (row, column):
                areas[-1] = replace(areas[-1], bottom=row)
            else:
                areas.append(Area(row, column, row, column, sheet.name))
        return Range(sheet, areas)

    def _redirect(self, book, change):
        _tables.rewrite_formulas(book, lambda formula: redirected(formula, change))
        for series in itertools.chain(*self.series.values()):
            series.properties["formula"] = redirected(series.properties["formula"], change)

    def _rename_sheet(self, sheet, name):
        """The model leaves formulas and names with the old one."""
        old, quoted = sheet.name.lower(), "'" + name.replace("'", "''") + "'"
        Worksheet._set_name(sheet, name)
        self._redirect(sheet.book, lambda owner, rest: rest and owner == old and f"{quoted}!{rest}")
        for entry in sheet.book.names_.entries:
            if split_sheet(entry.name)[0].lower() == old:
                entry.name = f"{quoted}!{split_sheet(entry.name)[1]}"

    def _message_box(self, prompt, style, title):
        if style & 7 == 0:
            self.messages.append(prompt)
            return to_vba(1)
        self.questions.append(prompt)
        return to_vba(self.answers.pop(0))

    def _input_box(self, _, prompt, title, kind):
        """The answer False cancels."""
        self.questions.append(prompt)
        answer = self.answers.pop(0)
        return answer if answer is False else float(answer)

    def _choice_box(self, prompt, title, default):
        """The answer is words of the line to choose. None accepts what the box shows, and False cancels."""
        self.questions.append(prompt)
        answer = self.answers.pop(0)
        if answer is None or answer is False:
            return default if answer is None else ""
        return next(
            line for line in prompt.splitlines() if re.match(r"\d+   ", line) and answer in line
        ).split()[0]

    def _describe(self, _, name, category, description, arguments):
        if self.state["IsAddin"] and not self.model.workbooks():
            raise error(1004, "Cannot edit a macro on a hidden workbook.")
        self.described[name] = (description, () if arguments is MISSING else to_python(arguments))
        return EMPTY

    def _change_link(self, _, old, new, kind):
        self.links[self.links.index(old)] = new
        return EMPTY

    def _export(self, book, kind, path):
        if not Path(path).parent.is_dir():
            raise error(1004, "Document not saved.")
        self.exported.append((path, [sheet.name for sheet in book.sheets_]))
        return EMPTY

    def copy_sheet(self, sheet, before, after):
        """The model refuses to copy charts, validation and tables. Here the last two follow the cells."""
        assert self.application.vba_get("ScreenUpdating"), "its pictures may not display"
        with self.monkeypatch.context() as patch:
            for attribute, nothing in {
                "shapes_": [],
                "validations": [],
                "tables": [],
                "part_name": "",
            }.items():
                patch.setattr(sheet, attribute, nothing)
            if after is MISSING or after.book is not sheet.book:  # nor has it links, so their values go
                linked = {at: cell for at, cell in sheet.cells_.items() if "!" in cell.formula}
                for at, cell in linked.items():
                    value = sheet.vba_get("Cells", list(map(to_vba, at))).vba_get("Value")
                    patch.setitem(sheet.cells_, at, replace(cell, formula="", value=value))
            sheet.Copy(MISSING if before is None else before, after)
        copy = self.model.workbook.active_sheet if after is MISSING else after.book.active_sheet
        copy.validations = [replace(rule) for rule in sheet.validations]
        for table in sheet.tables:
            taken = {other.name.lower() for other in _tables.all_tables(copy)}
            names = (f"{table.name}{number or ''}" for number in itertools.count())
            name = next(name for name in names if name.lower() not in taken)
            copy.tables.append(replace(table, sheet=copy, name=name, part="", relationship="", view=None))
        return EMPTY

    def _delete_sheet(self, sheet):
        """The model leaves a deleted sheet's names and what points at it, and never asks for confirmation."""
        assert not self.application.vba_get("DisplayAlerts")
        for name in list(sheet.vba_get("Names").vba_iterate()):
            name.vba_get("Delete")
        sheet.Delete()
        tables = {table.name.lower() for table in sheet.tables}
        lost = lambda owner, rest: owner == sheet.name.lower() if rest else owner in tables  # noqa: E731
        self._redirect(sheet.book, lambda *reference: lost(*reference) and "#REF!")
        return EMPTY

    def open(self, path):
        self.book = self.model.open_workbook(path)
        return self.book

    def save(self, path):
        """The model cannot save a cell style that came from another workbook."""
        for holder in _holders(self.book):
            if holder.style is not None:
                holder.style, holder.xf = replace(holder.style, base=0), -1
        self.book.stylesheet._touched = True
        self.book.vba_get("SaveAs", [str(path)])

    def range(self, address):
        return self.application.vba_get("Range", [address])

    def select(self, address):
        self.range(address).vba_get("Worksheet").Activate()
        self.range(address).vba_get("Select")

    def put(self, address, value):
        self.range(address).vba_set("Value", value)

    @property
    def sheet_names(self):
        return [sheet.name for sheet in self.book.sheets_]

    def cells(self, *sheets):
        return [
            cell
            for name in sheets
            for row in self.model.sheet(name, workbook=self.book).rows()
            for cell in row
        ]

    def refers_to(self, name):
        return self.book.vba_get("Names", [name]).vba_get("RefersTo").replace("$", "").replace("'", "")[1:]

    def formula(self, name, *arguments):
        """Call a wrapper. An argument with a `!` is a range, and None is left out."""
        sent = [MISSING if a is None else self.range(a) if "!" in str(a) else a for a in arguments]
        return to_python(self.interpreter.run(name, sent))

    def press(self, tag):
        (button,) = ElementTree.fromstring(ribbon_xml()).iterfind(f".//*[@tag='{tag}']")
        self.interpreter.run(button.get("onAction"), [Button(tag)])

    def click(self, tag, *answers, leaving=False):
        """Press a button, check that the action leaves no trace but its result, and return its messages.

        Every answer must be asked for, unless some are `leaving` for a later click.
        """
        self.answers, self.questions, self.messages = list(answers), [], []
        before = self._settings()
        self.press(tag)
        for worker in self.system.workers:
            worker.join()
        self.idle()
        assert self._settings() == before
        assert not self.system.channels
        assert leaving or not self.answers, self.messages
        assert not any(book.name == job.OUTPUT_FILE for book in self.model.workbooks()) or "new:" in tag
        return "\n".join(self.messages)

    def _settings(self):
        names = (
            "ScreenUpdating",
            "DisplayAlerts",
            "EnableEvents",
            "StatusBar",
            "EnableCancelKey",
            "Calculation",
        )
        return [self.application.vba_get(name) for name in names]


def when(year, month, day):
    return VBADate.from_datetime(datetime(year, month, day))
