"""Finds xldeg's own Python, starts a module in it, and exchanges lines of JSON with it."""

from __future__ import annotations

import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable, Iterator

from . import names
from .office import REGISTRY, Refused

# -E ignores LibreOffice's PYTHONHOME and PYTHONPATH, and -P the working folder, which may be a workbook's.
ISOLATED = ("-E", "-P")
NOT_FOUND = (
    "The xldeg extension did not find the Python that does its calculations. Install xldeg in Python 3.11 "
    "or later, close LibreOffice, and run 'xldeg-addin install --host calc'."
)


def _candidates() -> Iterator[Path]:
    """Paths where the Windows setup, pipx or pip may have left xldeg's Python. None comes from a workbook."""
    with suppress(OSError):
        encoding = "mbcs" if sys.platform == "win32" else "utf-8"
        lines = (Path.home() / ".xldeg" / "xldeg.conf").read_text(encoding, "replace").splitlines()
        yield from (Path(row[1]) for row in csv.reader(lines) if len(row) == 2 and "INTERPRETER" in row[0])
    for folder in [*map(Path, os.get_exec_path()), Path.home() / ".local" / "bin"]:
        command = shutil.which(str(folder / "xldeg-addin")) or shutil.which(str(folder / "xldeg-addin.exe"))
        if command and folder.is_absolute():
            script = Path(command).resolve()
            with suppress(OSError), script.open("rb") as file:
                first = os.fsdecode(file.readline(1000)) if os.name == "posix" else ""
                if first.startswith("#!") and "python" in first:
                    yield Path(first[2:].strip())
            yield from (script.with_name("python"), script.with_name("python.exe"))
            yield script.parent.with_name("python.exe")


def find_python() -> Path:
    """The Python recorded when the extension was built or, if none was, the first that is found."""
    recorded = REGISTRY["python"]
    if recorded and not os.path.isfile(recorded):
        raise Refused(f"xldeg's Python, {recorded}, has been moved or deleted. {names.REINSTALL}")
    for python in [Path(recorded)] if recorded else _candidates():
        if python.is_absolute() and os.path.isfile(python):
            return python
    raise Refused(NOT_FOUND)


class Child:
    """A process of xldeg's Python that runs one module, and exchanges lines of JSON.

    `on_message` is called from another thread with each message, and with None when the process has ended.
    """

    def __init__(self, module: str, *arguments: str, on_message: Callable[[Any], None]) -> None:
        self._python = find_python()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self._process: Any = subprocess.Popen(
                [str(self._python), *ISOLATED, "-m", module, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as fault:
            raise Refused(
                f"xldeg's Python, {self._python}, does not start ({fault.strerror}). {names.ASK_THE_DOCTOR}"
            ) from None
        threading.Thread(target=self._listen, args=(on_message,), daemon=True).start()

    def _listen(self, on_message: Callable[[Any], None]) -> None:
        """Passes on each line of JSON that the process prints, and then None when it has ended."""
        for line in self._process.stdout:
            with suppress(ValueError):  # printed while Python was starting, or cut off by its end
                on_message(json.loads(line))
        self._process.wait()
        on_message(None)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def send(self, message: object) -> None:
        with suppress(OSError):  # it has ended, which `on_message` is told
            self._process.stdin.write(json.dumps(message, separators=(",", ":")).encode("ascii") + b"\n")
            self._process.stdin.flush()

    def stop(self) -> None:
        self._process.kill()
        with suppress(OSError):  # on Windows that was a launcher, and Python itself ends with its input
            self._process.stdin.close()

    def failure_message(self) -> str:
        """A message that says why the process ended without an answer."""
        self._errors.seek(0)
        lines = self._errors.read().decode("utf-8", "replace").strip().splitlines()
        cause = lines[-1] if lines else f"exit code {self._process.returncode}"
        return f"xldeg's Python, {self._python}, stopped ({cause}). {names.ASK_THE_DOCTOR}"
