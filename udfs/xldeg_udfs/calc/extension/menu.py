"""The xldeg menu. A click starts a job in xldeg's Python; Calc stays in use, and does what the job asks."""

from __future__ import annotations

import json
import re
import shutil
import tempfile
import threading
from contextlib import ExitStack, suppress
from itertools import groupby
from pathlib import Path
from typing import Any, Callable

from . import names, watcher
from .dialogs import Dialogs, Later
from .interpreter import Child
from .office import REGISTRY, Component, Refused, api, service, unrecorded
from .workbook import EDITS, Workbook

# Calc has this command switched on only while a cell is being typed in.
WHILE_TYPING = ".uno:InsertFieldSheet"

COMMAND = "xldeg_udfs.calc.command"
POLL_SECONDS = 0.25


class _Status(Component, api("frame.XStatusListener")):  # type: ignore[misc]
    enabled = False

    def statusChanged(self, event: Any) -> None:
        self.enabled = event.IsEnabled

    def disposing(self, event: Any) -> None:
        pass


def is_typing(frame: Any) -> bool:
    """Whether the user is in the middle of typing in a cell, which the document cannot see yet."""
    address = service("util.URLTransformer").parseStrict(api("util.URL")(Complete=WHILE_TYPING))[1]
    command, status = frame.queryDispatch(address, "_self", 0), _Status()
    if command is not None:  # a new listener is told the present state at once
        command.addStatusListener(status, address)
        command.removeStatusListener(status, address)
    return status.enabled


def commit_entry(frame: Any) -> bool:
    """Finishes the entry being typed, as Enter would. False if this Calc says even then that one is open."""
    if is_typing(frame):
        service("frame.DispatchHelper").executeDispatch(frame, ".uno:AcceptFormula", "", 0, ())
    return not is_typing(frame)


class _Soon(Component, api("awt.XCallback")):  # type: ignore[misc]
    def __init__(self, act: Callable[[], None]) -> None:
        self._act = act

    def notify(self, data: Any) -> None:
        self._act()


def soon(act: Callable[[], None]) -> None:
    """Has LibreOffice's main thread call `act`, since only that may touch documents and windows."""
    service("awt.AsyncCallback").addCallback(_Soon(act), None)


def _read_fields(path: Path) -> dict[str, str]:
    """The keys and values of a file that job.py wrote, unescaped. Empty if it cannot be read."""
    try:
        line = path.read_text("ascii")
    except OSError:
        return {}

    def decoded(match: re.Match[str]) -> str:
        return bytes.fromhex(match[0].replace("%", "")).decode("utf-16-be", "replace")

    pairs = (field.partition("=") for field in line.split("\t"))
    return {key: re.sub("(?:%[0-9a-f]{4})+", decoded, value) for key, _, value in pairs}


class _Run:
    """One command, from the click to the last message."""

    current: _Run | None = None

    def __init__(self, frame: Any, command: str) -> None:
        self._frame, self._dialogs = frame, Dialogs(frame, soon)
        self._document = frame.Controller.Model
        self._workbook = Workbook(self._document)
        self._sees_typing = commit_entry(frame)
        self._cancelled, self._ended = False, threading.Event()
        self._folder = Path(tempfile.mkdtemp(prefix="xldeg-"))
        try:
            request = {"action": command, "version": REGISTRY["version"]}
            self._file("request").write_text(json.dumps(request), "ascii")
            self._child = Child(COMMAND, str(self._folder), on_message=self._on_message)
        except Exception:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise
        self._status = frame.createStatusIndicator()
        _set_current(self)
        self._status.start("xldeg: Starting", 100)
        threading.Thread(target=self._watch_progress, daemon=True).start()

    def _file(self, role: str) -> Path:
        return self._folder / REGISTRY["files"][role]

    def cancel(self) -> None:
        self._cancelled = True
        self._child.stop()

    def _on_message(self, message: list[Any] | None) -> None:
        soon(self._finish if message is None else lambda: self._serve(message))

    def _serve(self, steps: list[list[Any]]) -> None:
        """Takes the steps that the job sent, and answers it. They wait while the user is typing in a cell."""
        if self._cancelled or not self._is_open():
            self.cancel()
            return
        if self._sees_typing and is_typing(self._frame):
            self._status.setText("xldeg: Waiting for you to finish the entry")
            threading.Timer(POLL_SECONDS, soon, [lambda: self._serve(steps)]).start()
            return
        try:
            result = None
            for editing, run in groupby(steps, lambda step: step[0] in EDITS):
                with ExitStack() as stack:
                    if editing:
                        stack.enter_context(unrecorded(self._document))
                        stack.enter_context(watcher.own_edits(self._document))
                    for step in run:
                        result = self._take_step(*step)
            if isinstance(result, Later):
                result.start(self._answer)
            else:
                self._answer(result)
        except Exception as fault:
            self._child.send({"refusal": _reason(fault)})

    def _take_step(self, verb: str, *arguments: Any) -> Any:
        """Takes one step, by the method of that name on the workbook or the dialogs."""
        if verb == "export_pdf":
            target = self._dialogs.pdf_target()
            if target:
                self._workbook.write_pdf(arguments[0], target)
            return target
        verb = "import_" if verb == "import" else verb
        return getattr(self._workbook if hasattr(self._workbook, verb) else self._dialogs, verb)(*arguments)

    def _answer(self, result: object) -> None:
        self._child.send({"result": result})

    def _is_open(self) -> bool:
        """Whether the window of this run still shows its document."""
        with suppress(api("uno.RuntimeException")):
            return self._frame.Controller is not None and self._frame.Controller.Model == self._document
        return False

    def _watch_progress(self) -> None:
        shown = ""
        while not self._ended.wait(POLL_SECONDS):
            step = _read_fields(self._file("progress")).get("step", shown)
            soon(lambda step=step, changed=step != shown: self._show_progress(step, changed))  # type: ignore[misc]
            shown = step

    def _show_progress(self, step: str, changed: bool) -> None:
        if not self._is_open():
            self.cancel()
        elif changed and not self._ended.is_set():
            done = re.search(r" (\d+)%$", step)
            self._status.setText(f"xldeg: {step}   (xldeg > Cancel run stops it)")
            self._status.setValue(int(done[1]) if done else 0)

    def _finish(self) -> None:
        """Cleans up after the job has ended, and shows its error or its message."""
        self._ended.set()
        reply = _read_fields(self._file("reply")) or {"error": self._child.failure_message()}
        self._child.stop()
        shutil.rmtree(self._folder, ignore_errors=True)
        try:
            if self._is_open():
                self._status.end()
                if reply.get("error") and not self._cancelled:
                    self._dialogs.tell(reply["error"], "WARNINGBOX")
                elif reply.get("notice"):
                    self._dialogs.tell(reply["notice"])
        finally:
            _set_current(None)


def _reason(fault: Exception) -> str:
    if isinstance(fault, Refused):
        return str(fault)
    return f"LibreOffice stopped xldeg with an error. Please report it: {type(fault).__name__}: {fault}"


_listeners: list[tuple[Any, Any, Any]] = []  # a menu entry's dispatch, listener and address


def _notify(menu: Any, listener: Any, address: Any) -> None:
    """Enables or greys out one menu entry: Cancel run only during a run, and the rest only outside one."""
    enabled = (address.Path == names.CANCEL) == (_Run.current is not None)
    with suppress(api("uno.RuntimeException")):  # its window has closed
        listener.statusChanged(api("frame.FeatureStateEvent")(menu, address, "", enabled, False, None))


def _set_current(run: _Run | None) -> None:
    _Run.current = run
    for entry in list(_listeners):
        _notify(*entry)


class Menu(Component, api("frame.XDispatchProvider"), api("frame.XDispatch"), api("lang.XInitialization")):  # type: ignore[misc]
    """Receives the clicks on the xldeg menu. LibreOffice prescribes its methods' names."""

    def __init__(self, context: Any) -> None:
        self._frame: Any = None

    def initialize(self, arguments: tuple[Any, ...]) -> None:
        self._frame = arguments[0]

    def queryDispatch(self, address: Any, target: str, flags: int) -> Menu | None:
        return self if address.Protocol == names.PROTOCOL else None

    def queryDispatches(self, requests: tuple[Any, ...]) -> tuple[Menu | None, ...]:
        return tuple(self.queryDispatch(request.FeatureURL, "", 0) for request in requests)

    def addStatusListener(self, listener: Any, address: Any) -> None:
        _listeners.append((self, listener, address))
        _notify(self, listener, address)

    def removeStatusListener(self, listener: Any, address: Any) -> None:
        _listeners[:] = [
            entry for entry in _listeners if (entry[1], entry[2].Path) != (listener, address.Path)
        ]

    def dispatch(self, address: Any, arguments: tuple[Any, ...]) -> None:
        soon(lambda: self._start_or_cancel(address.Path))

    def _start_or_cancel(self, command: str) -> None:
        if command == names.CANCEL and _Run.current:
            _Run.current.cancel()
        elif command != names.CANCEL and not _Run.current:
            try:
                _Run(self._frame, command)
            except Exception as fault:
                Dialogs(self._frame, soon).tell(_reason(fault), "WARNINGBOX")
