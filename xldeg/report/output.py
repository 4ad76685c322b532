"""Writes a file whole or not at all."""

import os
import uuid
from collections.abc import Iterable
from pathlib import Path

from xldeg.errors import XldegError


def check_target(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    if path.suffix.lower() != ".xlsx":
        raise XldegError(f"{path.name or path} must end in .xlsx, since it will be an Excel workbook.")
    if not path.parent.is_dir():
        raise XldegError(f"The folder {path.parent} does not exist. Create it, or write somewhere else.")
    if any(source and source.exists() and path.exists() and path.samefile(source) for source in inputs):
        raise XldegError(f"{path.name} is an input of this run, and is never overwritten. Give another name.")


def write_whole(path: Path, content: bytes) -> None:
    partial = path.with_name(f".xldeg-{uuid.uuid4().hex}.tmp")
    try:
        partial.write_bytes(content)
        os.replace(partial, path)
    except OSError as error:
        raise XldegError(
            f"{path} cannot be written ({error.strerror}). Close it in Excel, or give another name."
        ) from None
    finally:
        if partial.exists():
            partial.unlink()
