"""One job for a host's button: read the request in a folder, report progress, write a reply."""

import json
import os
import re
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from typing import Any

from xldeg import progress
from xldeg.errors import XldegError
from xldeg.version import __version__

REQUEST_FILE = "request.json"
PROGRESS_FILE = "progress.txt"
REPLY_FILE = "reply.txt"
STEPS_FILE = "steps.txt"  # what Python asks of Excel meanwhile
ANSWER_FILE = "answer.json"
OUTPUT_FILE = "xldeg-workbook.xlsx"

BEAT_SECONDS = 0.25
VBA_EPOCH = datetime(1899, 12, 30)
COM_ERROR_BASE = -2146828288  # plus VBA's number of a cell error, such as 2042 for #N/A


@dataclass(frozen=True)
class Request:
    """Its members are the `action` and the host's `version`. An action's workbook goes to `output`."""

    members: Mapping[str, Any]
    output: Path


Reply = Mapping[str, str]


class Withdrawn(Exception):
    """The host has cancelled the job, and awaits no reply."""


def run(folder: Path, perform: Callable[[Request], Reply], abandon: Callable[[], object]) -> None:
    """Answer the request in `folder`. `abandon` is called, from another thread, if the host withdraws it."""
    try:
        text = (folder / REQUEST_FILE).read_text("ascii")
    except FileNotFoundError:  # cancelled before Python had started
        return
    heart = _Heartbeat(folder, abandon)
    heart.start()
    try:
        members = decode(text)
        if members["version"] != __version__ and members["action"] != "check":
            raise XldegError(
                f"The add-in in Excel is version {members['version']} and its Python is {__version__}. "
                "Close Excel and run the xldeg setup again."
            )
        with progress.watch(heart.note):
            reply = {"done": "yes", **perform(Request(members, folder / OUTPUT_FILE))}
    except Withdrawn:
        heart.join()  # which notices that too, and tidies up
        return
    except Exception as fault:
        reply = {"error": reason_for(fault)}
    heart.finish()
    with suppress(FileNotFoundError):  # cancelled at the last moment
        _publish(folder / REPLY_FILE, reply)


def reason_for(fault: Exception) -> str:
    """What the user is told of whatever stopped a run."""
    if isinstance(fault, XldegError):
        return str(fault)
    if isinstance(fault, ImportError):
        return f"A part of xldeg's Python does not load ({fault}). Run the xldeg setup again."
    if isinstance(fault, OSError):
        return f"A file could not be read or written. Check that the disk has room. ({fault})"
    return f"xldeg has a fault, please report it: {type(fault).__name__}: {fault}"


def decode(text: str) -> Any:
    """A host's JSON, in which {"error": number} and {"date": days} stand for such cells."""
    return json.loads(text, parse_int=float, object_hook=_cell)


def _cell(members: dict[str, Any]) -> object:
    if members.keys() == {"error"}:
        return COM_ERROR_BASE + int(members["error"])
    if members.keys() == {"date"}:
        return VBA_EPOCH + timedelta(milliseconds=round(members["date"] * 86_400_000))
    return members


def escaped(text: str, also: str = "") -> str:
    """In plain ASCII, as Decoded in Exchange.bas reads it: % and four hex digits stand for a UTF-16 unit."""

    def code(match: re.Match[str]) -> str:
        return "%" + match[0].encode("utf-16-be", "surrogatepass").hex("%", 2)

    return re.sub("|".join([r"[^ -$&-~]", *also]), code, text)


def _publish(path: Path, fields: Reply) -> None:
    publish_line(path, "\t".join(f"{key}={escaped(value)}" for key, value in fields.items()))


def publish_line(path: Path, line: str) -> None:
    """It appears whole."""
    draft = path.with_suffix(".part")
    try:
        draft.write_text(line, "ascii")  # no line feed, which Line Input may take for part of the last field
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


class _Heartbeat(threading.Thread):
    """Tells the host that Python is alive, and notices a cancel, even in steps that report no progress."""

    def __init__(self, folder: Path, abandon: Callable[[], object]) -> None:
        super().__init__(daemon=True)
        self._folder, self._abandon = folder, abandon
        self._step = "Working"
        self._finished = threading.Event()

    def note(self, step: str, fraction: float) -> None:
        self._step = f"{step} {fraction:.0%}" if fraction else step

    def finish(self) -> None:
        self._finished.set()
        self.join()

    def run(self) -> None:
        for beat in count():
            if not (self._folder / REQUEST_FILE).exists():
                with suppress(OSError):
                    (self._folder / PROGRESS_FILE).unlink(missing_ok=True)
                    self._folder.rmdir()
                self._abandon()
                return
            with suppress(OSError):  # Windows refuses to replace the file while Excel reads it
                _publish(self._folder / PROGRESS_FILE, {"beat": str(beat), "step": self._step})
            if self._finished.wait(BEAT_SECONDS):
                return
