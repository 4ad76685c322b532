"""A large comma-separated file with one header row and nothing odd in it, parsed by pandas."""

import io
import re
import warnings
from dataclasses import replace

import numpy as np

from xldeg.data import limits
from xldeg.data.cells.grid import Cells, Texts, label_of
from xldeg.data.cells.values import Conventions, Kind, classify
from xldeg.numerics.linalg import Array

LEAST_SIZE = 2_000_000  # characters; a smaller file is read before pandas has loaded
_NAME = re.compile(r"[A-Za-z][\w-]*", re.ASCII)  # such as W101, which can be nothing else
_DIGITS = bytes.maketrans(b"123456789\n", b"111111111,")


def _loses_digits(raw: bytes) -> bool:
    """Whether a name such as 007 or +1 would not survive as a number."""
    shape = raw.translate(_DIGITS)
    return any(start in shape for start in (b",00", b",01")) or any(
        mark in raw and b"," + mark in shape for mark in (b"+", b" ")
    )


def _classified(texts: Array, conventions: Conventions) -> tuple[Array, Array, list[str]]:
    """The kind and number of each different text, of which the last is the blank, and the others' labels."""
    names = texts[:-1].tolist()
    if all(map(_NAME.fullmatch, names)):
        kinds = np.r_[np.full(len(names), Kind.TEXT), Kind.BLANK]
        return kinds[:, None], np.full((len(texts), 1), np.nan), names
    return *classify(texts[:, None], conventions), list(map(label_of, names))


def read_plain(text: str, name: str, conventions: Conventions) -> Cells | None:
    """A large, plain comma-separated text as cells, parsed quickly by pandas.

    None if the text is small or has anything odd in it. The general reader then gives the same cells.
    """
    header = text[: text.find("\n")].removesuffix("\r").split(",")
    if len(text) < LEAST_SIZE or not 1 < len(header) <= 200 or conventions.decimal == ",":
        return None
    lines = text.count("\n") + (0 if text.endswith("\n") else 1)
    if (
        any(mark in text for mark in '";\t|`')
        or lines > limits.READINGS
        or lines * len(header) > limits.FILE_CELLS
    ):
        return None
    raw = text.encode("utf-8", "replace")
    if text.count(",") != lines * (len(header) - 1) or _loses_digits(raw):
        return None
    try:
        import pandas as pd
    except ModuleNotFoundError:  # as in a browser
        return None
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
    labels, places = list(top.texts.labels), np.full(kinds.shape, -1, np.int32, order="F")
    places[0] = top.texts.codes[0]
    for i, (_, column) in enumerate(frame.items()):
        if column.dtype.kind in "if":
            numbers[1:, i] = column
            if (np.abs(numbers[1:, i]) >= 1e15).any() or (numbers[1:, i] < -2e9).any():
                return None
            values[1:, i], kinds[1:, i] = column, np.where(column.isna(), Kind.BLANK, Kind.NUMBER)
            continue
        codes, different = pd.factorize(column)
        texts = np.array([*different.tolist(), ""], object)
        if not all(isinstance(each, str) for each in texts):
            return None
        kind, number, names = _classified(texts, conventions)
        if (kind >= Kind.UNSURE_NUMBER).any():  # another column may settle it
            return None
        values[1:, i], kinds[1:, i], numbers[1:, i] = texts[codes], kind[codes, 0], number[codes, 0]
        places[1:, i] = np.where(kinds[1:, i] == Kind.TEXT, len(labels) + codes, -1)
        labels += names
    cells = replace(top, values=values, kinds=kinds, numbers=numbers, rows=np.arange(lines))
    return cells.with_texts(Texts(labels, places))
