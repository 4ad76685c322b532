"""Runs one click of a host's button: reads the request in a folder, reports progress, and writes a reply."""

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

BEAT_SECONDS = 0.25  # between progress reports; also the longest wait before a cancel is noticed
VBA_EPOCH = datetime(1899, 12, 30)
COM_ERROR_BASE = -2146828288  # plus VBA's number of a cell error, such as 2042 for #N/A


@dataclass(frozen=True)
class Request:
    """The host's request, whose `members` are the `action` and the `version`. A workbook goes to `output`."""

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
    heartbeat = _Heartbeat(folder, abandon)
    heartbeat.start()
    try:
        members = decode(text)
        if members["version"] != __version__ and members["action"] != "check":
            raise XldegError(
                f"The Excel add-in is version {members['version']}, but xldeg itself is {__version__}. "
                "Close Excel and run the xldeg setup again."
            )
        with progress.watch(heartbeat.note):
            reply = {"done": "yes", **perform(Request(members, folder / OUTPUT_FILE))}
    except Withdrawn:
        heartbeat.join()  # which notices that too, and tidies up
        return
    except Exception as fault:
        reply = {"error": reason_for(fault)}
    heartbeat.finish()
    with suppress(FileNotFoundError):  # cancelled at the last moment
        _publish_fields(folder / REPLY_FILE, reply)


def reason_for(fault: Exception) -> str:
    """The message for the user about an exception that stopped a run."""
    if isinstance(fault, XldegError):
        return str(fault)
    if isinstance(fault, ImportError):
        return f"A part of xldeg could not be loaded ({fault}). Run the xldeg setup again."
    if isinstance(fault, OSError):
        return f"A file could not be read or written. Check that the disk has room. ({fault})"
    return f"xldeg has a fault, please report it: {type(fault).__name__}: {fault}"


def decode(text: str) -> Any:
    """Parses a host's JSON, in which {"error": number} and {"date": days} stand for such cells."""
    return json.loads(text, parse_int=float, object_hook=_decode_cell)


def _decode_cell(members: dict[str, Any]) -> object:
    """A JSON object as the error code or the date that it stands for. Any other object is unchanged."""
    if members.keys() == {"error"}:
        return COM_ERROR_BASE + int(members["error"])
    if members.keys() == {"date"}:
        return VBA_EPOCH + timedelta(milliseconds=round(members["date"] * 86_400_000))
    return members


def escaped(text: str, also: str = "") -> str:
    """Text as ASCII for Exchange.bas: other characters, % and those in `also` become %XXXX, in UTF-16."""

    def code(match: re.Match[str]) -> str:
        return "%" + match[0].encode("utf-16-be", "surrogatepass").hex("%", 2)

    return re.sub("|".join([r"[^ -$&-~]", *also]), code, text)


def _publish_fields(path: Path, fields: Reply) -> None:
    publish_line(path, "\t".join(f"{key}={escaped(value)}" for key, value in fields.items()))


def publish_line(path: Path, line: str) -> None:
    """Writes a one-line file atomically, so that the host never reads half of it."""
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
        """Writes the progress file at each beat, until the job ends or the host deletes the request."""
        for beat in count():
            if not (self._folder / REQUEST_FILE).exists():
                with suppress(OSError):
                    (self._folder / PROGRESS_FILE).unlink(missing_ok=True)
                    self._folder.rmdir()
                self._abandon()
                return
            with suppress(OSError):  # Windows refuses to replace the file while Excel reads it
                _publish_fields(self._folder / PROGRESS_FILE, {"beat": str(beat), "step": self._step})
            if self._finished.wait(BEAT_SECONDS):
                return
