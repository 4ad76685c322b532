"""What kind of thing each cell holds, and its number if it has one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import IntEnum
from numbers import Real
from typing import Any

import numpy as np

from xldeg.data.cells.text import Either, day_number, read_date, read_number, read_plain_numbers, tidy
from xldeg.numerics.linalg import Array


class Kind(IntEnum):
    BLANK = 0
    NUMBER = 1
    DATE = 2
    TEXT = 3
    BOOLEAN = 4
    ERROR = 5
    UNSURE_NUMBER = 6  # 1,234
    UNSURE_DATE = 7  # 01/02/2024


UNSAVED = "#UNSAVED!"  # stands for a formula whose value the file does not hold
SOME_ERROR = "#ERROR!"  # stands for an error that has no name here
_ERROR_NAMES = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2043: "#GETTING_DATA",
    2045: "#SPILL!",
    2046: "#CONNECT!",
    2047: "#BLOCKED!",
    2048: "#UNKNOWN!",
    2049: "#FIELD!",
    2050: "#CALC!",
    2051: "#BUSY!",
}
# COM delivers an error cell as an HRESULT: 0x800A0000 plus Excel's own error number.
COM_ERRORS = {0x800A0000 - 2**32 + code: name for code, name in _ERROR_NAMES.items()}
_ERROR_TEXTS = {*_ERROR_NAMES.values(), UNSAVED, SOME_ERROR, "#NV", "#WERT!", "#N/D", "#VALEUR!", "#BEZUG!"}
_REMEMBERED = 200_000  # texts whose reading is cached, which bounds the memory used
_STRETCH = 2000  # cells read at once; one odd cell among them has them read one by one
Read = tuple[Any, Any, Any]  # cells' kinds, and their numbers under each of two conventions


@dataclass(frozen=True)
class Conventions:
    """How to read text that could be read two ways."""

    decimal: str | None = None
    date_order: str | None = None
    separator: str | None = None  # of the text file, which hints at its decimal mark
    typed: bool = False  # a formula's argument, whose headers mean what they do on a sheet


class Hours(float):
    """What a cell in the format [h]:mm shows, where the host has already turned its days into hours."""


def spells_error(text: str) -> bool:
    """Whether a text is one of Excel's errors, or one of LibreOffice's such as Err:502."""
    return text.upper() in _ERROR_TEXTS or (text.startswith("Err:") and text[4:].isdigit())


def _classify_text(text: str) -> tuple[Kind, Either]:
    """A text's kind, and its number or date under each of the two conventions."""
    neither = Either(None, None)
    if text.isascii() and text.isalnum() and text[0].isalpha():  # a name such as W101
        return Kind.TEXT, neither
    text = tidy(text)
    if not text:
        return Kind.BLANK, neither
    if spells_error(text):
        return Kind.ERROR, neither
    for kind, read in ((Kind.NUMBER, read_number), (Kind.DATE, read_date)):
        value = read(text)
        if value != neither:
            return kind, value
    return Kind.TEXT, neither


def _classify_value(value: object) -> tuple[Kind, float]:
    """The kind and number of a value that is not text. Dates and durations are in days."""
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return Kind.BLANK, math.nan
    if isinstance(value, bool | np.bool_):
        return Kind.BOOLEAN, float(value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        return _classify_value(value.astype(f"{value.dtype.kind}8[us]").item())
    if isinstance(value, Real | Decimal):
        try:
            return Kind.NUMBER, float(value)
        except OverflowError:
            return Kind.NUMBER, math.inf
    if isinstance(value, date):
        return Kind.DATE, day_number(value)
    if isinstance(value, timedelta):
        return Kind.NUMBER, value.total_seconds() / 86400
    return Kind.TEXT, math.nan


def _choose_convention(
    among: Array, first: Array, second: Array, stated: int, fallback: int
) -> tuple[Array, Array]:
    """Chooses between two readings of each cell in a mask.

    Returns the values, and a mask of those left unsure.

    A cell that can be read only one way is read so. The others follow the `stated` convention, or else the
    majority of such cells in their column, then in the block, then the `fallback`. A convention is 1 for
    `first`, -1 for `second` and 0 for neither.
    """
    votes = np.zeros(among.shape, np.int8)
    votes[among & np.isnan(second) & ~np.isnan(first)] = 1
    votes[among & np.isnan(first) & ~np.isnan(second)] = -1
    column = np.sign(votes.sum(0))
    choice = stated or np.where(column, column, np.sign(votes.sum()) or fallback)
    chosen = np.where(np.where(votes, votes, choice) < 0, second, first)
    return chosen, among & (votes == 0) & (first != second) & (choice == 0)


def _resolve_ambiguous(kinds: Array, first: Array, second: Array, conventions: Conventions) -> Array:
    """Each cell's number, once the decimal mark and the order of dates are chosen.

    Cells that could still be read two ways are marked as unsure in `kinds`, in place.
    """
    number = kinds == Kind.NUMBER
    two_ways = number & (first != second) & ~np.isnan(first) & ~np.isnan(second)
    with_comma = two_ways & (first > second) & (first > 0) | two_ways & (first < second) & (first < 0)
    # A point is taken as decimal unless semicolons suggest a country where it marks thousands.
    # A comma is taken as thousands in a comma-separated file, or when only ,000 follows it.
    if with_comma.any():
        likely = conventions.separator == "," or not (first[with_comma] % 1000).any()
    else:
        likely = True
    likely = likely and conventions.separator != ";"
    stated = {".": 1, ",": -1, None: 0}[conventions.decimal]
    numbers, unsure_number = _choose_convention(number, first, second, stated, 1 if likely else 0)
    dated = kinds == Kind.DATE
    if dated.any():
        stated = {"dmy": 1, "mdy": -1, None: 0}[conventions.date_order]
        days, unsure_date = _choose_convention(dated, first, second, stated, 0)
        numbers = np.where(dated, days, numbers)
        kinds[unsure_date] = Kind.UNSURE_DATE
    kinds[unsure_number] = Kind.UNSURE_NUMBER
    return numbers


def _one_by_one(values: list[object], seen: dict[str, tuple[int, float, float]]) -> Read:
    """Classifies values singly. `seen` caches the result for each text."""
    read = []
    for value in values:
        if isinstance(value, str):
            if value not in seen:
                kind, (point, comma) = _classify_text(value)
                seen[value] = kind, math.nan if point is None else point, math.nan if comma is None else comma
            read.append(seen[value])
        else:
            kind, number = (Kind.NUMBER, value) if type(value) is float else _classify_value(value)
            read.append((kind, number, number))
    kinds, first, second = zip(*read, strict=True)
    return kinds, first, second


def _at_once(values: list[Any]) -> Read | None:
    """Classifies values quickly if all are floats or all are texts of plain numbers; None otherwise.

    A blank is NaN.
    """
    types = set(map(type, values))
    if types <= {float, type(None)}:
        numbers = np.array(values, float)
        return Kind.NUMBER, numbers, numbers
    both = read_plain_numbers(values) if types == {str} else None
    return None if both is None else (Kind.NUMBER, *both)


def _stretches(height: int, width: int) -> Iterator[tuple[slice | int, slice | int]]:
    """Indices that cover a grid in short parts of its columns, or of its rows if those are longer."""
    for start in range(0, max(height, width), _STRETCH):
        part = slice(start, start + _STRETCH)
        for line in range(min(height, width)):
            yield (part, line) if height >= width else (line, part)


def _classify_objects(values: Array, conventions: Conventions) -> tuple[Array, Array]:
    """As `classify`, for a grid of mixed values. It works a stretch at a time, to bound the memory."""
    kinds, first, second = np.empty(values.shape, np.int8), np.empty(values.shape), np.empty(values.shape)
    seen: dict[str, tuple[int, float, float]] = {}
    for place in _stretches(*values.shape):
        cells = list(values[place]) if values.dtype.kind in "mM" else values[place].tolist()
        kinds[place], first[place], second[place] = _at_once(cells) or _one_by_one(cells, seen)
        if len(seen) > _REMEMBERED:
            seen.clear()
    missing = np.isnan(first) & np.isnan(second)
    kinds[missing & (kinds == Kind.NUMBER)] = Kind.BLANK
    ambiguous = (first != second) & ~missing
    return kinds, _resolve_ambiguous(kinds, first, second, conventions) if ambiguous.any() else first


def classify(values: Array, conventions: Conventions) -> tuple[Array, Array]:
    """Each cell's Kind and its number (a date's is in days; NaN where there is none)."""
    if values.dtype.kind in "biuf":
        numbers = values.astype(float)
        kinds = np.full(values.shape, Kind.BOOLEAN if values.dtype.kind == "b" else Kind.NUMBER, np.int8)
    else:
        kinds, numbers = _classify_objects(values, conventions)
    if not (numbers > max(COM_ERRORS)).all():
        kinds[(kinds == Kind.NUMBER) & np.isnan(numbers)] = Kind.BLANK
        kinds[(kinds == Kind.NUMBER) & np.isin(numbers, list(COM_ERRORS))] = Kind.ERROR
    return kinds, numbers
