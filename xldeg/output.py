"""Writes a file whole or not at all."""

import errno
import io
import os
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from xldeg.errors import XldegError

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_REFUSED = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.EROFS)


def check_target(path: Path, inputs: Iterable[Path | None] = (), *, or_csv: bool = False) -> None:
    """Refuses, before a long run, an output path of the wrong type, in no folder, or that is an input."""
    if path.suffix.lower() != ".xlsx" and not (or_csv and path.suffix.lower() == ".csv"):
        why = " or .csv" if or_csv else ", since it will be an Excel workbook"
        raise XldegError(f"{path.name or path} must end in .xlsx{why}.")
    if os.path.isdir(path):
        raise XldegError(f"{path} is a folder. Give the name of a file.")
    if not os.path.isdir(path.parent):
        raise XldegError(f"The folder {path.parent} does not exist. Create it, or write somewhere else.")
    if os.path.exists(path) and any(
        source and os.path.exists(source) and path.samefile(source) for source in inputs
    ):
        raise XldegError(f"{path.name} is an input of this run, and is never overwritten. Give another name.")


def _write_refusal(path: Path, error: OSError) -> XldegError:
    """The refusal for a failed write, with the remedy that suits the system's error."""
    if error.errno in _NO_ROOM:
        remedy = "The disk is full. Free some space, there and in the temporary folder, or write elsewhere."
    elif error.errno in _REFUSED and not os.access(path.parent, os.W_OK):
        remedy = "You may not write in that folder. Write somewhere else."
    elif error.errno in _REFUSED and os.path.exists(path):
        remedy = "It is open elsewhere or read-only. Close it in Excel, or give another name."
    else:
        remedy = "Give another name or folder."
    kept = " The earlier file is unchanged." if os.path.exists(path) else ""
    return XldegError(f"{path} cannot be written ({error.strerror or error}). {remedy}{kept}")


def write_whole(path: Path, content: bytes) -> None:
    """Writes to a temporary file and renames it, so that a failure leaves any earlier file unchanged."""
    partial = path.with_name(f".xldeg-{uuid.uuid4().hex}.tmp")
    try:
        # Windows refuses to replace a read-only file; other systems would not.
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # a network drive may report only now that it is full
        os.replace(partial, path)
    except OSError as error:
        raise _write_refusal(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def save_whole(path: Path, save: Callable[[io.BytesIO], object]) -> None:
    """Saves a workbook whole or not at all.

    `save` is the workbook's save method. It drafts each sheet in the temporary folder, which can be full too.
    """
    saved = io.BytesIO()
    try:
        save(saved)
    except OSError as error:
        raise _write_refusal(path, error) from None
    except Exception as error:
        # Where lxml is installed it does the drafting, and reports ENOSPC as its own error IO_ENOSPC.
        code = getattr(errno, str(error).removeprefix("IO_"), None)
        if not isinstance(code, int):
            raise
        raise _write_refusal(path, OSError(code, os.strerror(code))) from None
    write_whole(path, saved.getvalue())
