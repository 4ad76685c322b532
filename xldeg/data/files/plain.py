"""A large comma-separated file with one header row and nothing odd in it, parsed by pandas."""

import io
import warnings
from dataclasses import replace

import numpy as np

from xldeg.data import limits
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import Conventions, Kind, classify

LEAST_SIZE = 2_000_000  # characters; a smaller file is read before pandas has loaded
_DIGITS = bytes.maketrans(b"123456789\n", b"111111111,")


def _loses_digits(raw: bytes) -> bool:
    """Whether a name such as 007 or +1 would not survive as a number."""
    shape = raw.translate(_DIGITS)
    return any(start in shape for start in (b",00", b",01", b",+", b", "))


def read_plain(text: str, name: str, conventions: Conventions) -> Cells | None:
    """None if the file needs the careful reader, which gives the same cells."""
    header = text[: text.find("\n")].removesuffix("\r").split(",")
    if len(text) < LEAST_SIZE or not 1 < len(header) <= 200 or conventions.decimal == ",":
        return None
    lines = text.count("\n") + (not text.endswith("\n"))
    if (
        any(mark in text for mark in '";\t|`')
        or lines > limits.READINGS
        or lines * len(header) > limits.FILE_CELLS
    ):
        return None
    raw = text.encode("utf-8", "replace")
    if text.count(",") != lines * (len(header) - 1) or _loses_digits(raw):
        return None
    import pandas as pd

    try:
        with warnings.catch_warnings(action="error"):  # as of a column that is part numbers and part text
            frame = pd.read_csv(
                io.BytesIO(raw),
                header=None,
                skiprows=1,
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
            )
    except (ValueError, Warning):
        return None
    if frame.shape != (lines - 1, len(header)):
        return None
    conventions = replace(conventions, separator=",")
    top = Cells.of([header], name, f"{name}!A1", conventions)
    values, kinds, numbers = (
        np.empty((lines, len(header)), kind, order="F") for kind in (object, np.int8, float)
    )
    values[0], kinds[0], numbers[0] = top.values[0], top.kinds[0], top.numbers[0]
    for i, (_, column) in enumerate(frame.items()):
        if column.dtype.kind in "if":
            numbers[1:, i] = column
            if (np.abs(numbers[1:, i]) >= 1e15).any() or (numbers[1:, i] < -2e9).any():
                return None
            values[1:, i], kinds[1:, i] = column, np.where(column.isna(), Kind.BLANK, Kind.NUMBER)
            continue
        codes, different = pd.factorize(column)
        texts = np.array([*different, ""], object)
        if not all(isinstance(each, str) for each in texts):
            return None
        kind, number = classify(texts[:, None], conventions)
        if (kind >= Kind.UNSURE_NUMBER).any():  # another column may settle it
            return None
        values[1:, i], kinds[1:, i], numbers[1:, i] = texts[codes], kind[codes, 0], number[codes, 0]
    return replace(top, values=values, kinds=kinds, numbers=numbers, rows=np.arange(lines))
