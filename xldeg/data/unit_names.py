"""The units' names in either layout, and the columns and rows among them that are no units."""

import re
from collections import Counter
from itertools import compress

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.ranges import renumbered, split_header
from xldeg.data.cells.text import subtotal_of, summaries_among
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing, plural

_COUNTER = re.compile(r"(inspection|reading|row|visit)? ?(no|nr|number|index|#)?\.?", re.IGNORECASE)


def _names_in_column(units: Cells, needed: Array, warnings: list[Notice]) -> tuple[list[str], Array]:
    """The different names in a column, and each row's index among them, or -1.

    If each name is written only once, it is carried down to the next. Otherwise a `needed` row must have one.
    """
    names, codes = units.coded()
    named = codes >= 0
    if (needed & ~named).any():
        once = len(names) == named.sum() and named[: np.argmax(needed) + 1].any()
        if not once or named.sum() > needed.sum() / 2:
            units.refuse_any(needed & ~named, " beside a reading. Enter the unit's name.")
        codes = np.maximum.accumulate(codes)
        warnings.append(
            Notice(
                "reading-guess",
                "Units are named only once each, so every name was carried down to the next. If that is "
                "wrong, name the unit in every row.",
            )
        )
    return names, codes


def _joined_names(units: Cells, needed: Array, warnings: list[Notice]) -> list[str]:
    """Each row's name from several columns, such as train and wheel, which name a unit only together."""
    parts = []
    for column in (units.take(columns=[i]) for i in range(units.width)):
        names, codes = _names_in_column(column, needed, warnings)
        worded = [f"{column.heading} {name}".strip() if name.isdigit() else name for name in names]
        parts.append(np.array([*worded, ""], object)[codes])
    return [" / ".join(row) if all(row) else "" for row in zip(*parts, strict=True)]


def _headers(readings: Cells, units: Cells | None, warnings: list[Notice]) -> list[str]:
    """A name for each column of a block of readings: from `units` if given, or else its header."""
    if units is None:
        return [""] * readings.width if readings.column_names is None else list(readings.column_names)
    if not (readings.turned and len(units) - readings.width in (0, 1)):
        units = units.as_column()
    if len(units) == readings.width + 1:
        units = split_header(units, 1)
    if units.used_length() > readings.width or len(units) < readings.width:
        raise XldegError(
            f"units ({units.extent()}) must hold one name for each of the {readings.width} units in readings."
        )
    units = units.resized(readings.width)
    return (
        _joined_names(units, np.asarray(readings.filled.any(0)), warnings)
        if units.width > 1
        else list(units.labels())
    )


def _distinct(headers: list[str]) -> list[str]:
    """The headers made unique: a blank becomes `unit 3`, and a repeat of `A` becomes `A (2)`."""
    names = [header or f"unit {i + 1}" for i, header in enumerate(headers)]
    seen, taken = Counter[str](), set(names)
    for i, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            while (numbered := f"{name} ({seen[name]})") in taken:
                seen[name] += 1
            names[i] = numbered
    return names


def _unlike_the_rest(headers: list[str], among: Array) -> Array:
    """A mask of the headers with no digit, if three in four of those `among` (three at least) have one."""
    numbered = np.array([any(map(str.isdigit, header)) for header in headers]) & among
    return among & ~numbered & (numbered.sum() >= max(3, 0.75 * among.sum()))


def _far_from_the_rest(numbers: Array, odd: Array, like: Array) -> Array:
    """A mask of the `odd` columns whose values all miss the range of the `like` columns by more than its
    width.
    """
    if not odd.any() or not (usual := numbers[np.isfinite(numbers) & like]).size:
        return np.zeros_like(odd)
    return odd & ~((numbers >= usual.min() - np.ptp(usual)) & (numbers <= usual.max() + np.ptp(usual))).any(0)


def _warn_left_out(names: list[str], warnings: list[Notice]) -> None:
    if names:
        warnings.append(
            Notice(
                "cells-left-out",
                f"These do not look like units, and were left out: {listing(names)}. "
                "If one is a unit, name it like the others.",
            )
        )


@np.errstate(all="ignore")  # an infinite reading is refused later, by its cell
def wide_units(
    readings: Cells, units: Cells | None, times: Array, warnings: list[Notice]
) -> tuple[list[str], Array]:
    """The names of the columns that are units, and a mask of those columns.

    The others are empty, summarise the rest, repeat the times, count the rows, or hold another measure.
    """
    headers, numbers, read = _headers(readings, units, warnings), readings.numbers, readings.filled.any(0)
    names = _distinct(headers)
    other = np.array(summaries_among(headers))
    if len(times) > 2:
        other |= np.isclose(numbers, times[:, None], 0, 0, equal_nan=True).all(0)
    odd = _unlike_the_rest(headers, read & ~other)
    if len(times) > 3 and any(headers):
        counts_up = np.isin(numbers[0], (0, 1)) & (np.diff(numbers[np.isfinite(times)], axis=0) == 1).all(0)
        for column in np.flatnonzero(counts_up):
            other[column] |= odd[column] or bool(_COUNTER.fullmatch(headers[column]))
    other |= _far_from_the_rest(numbers, odd, read & ~other & ~odd)

    def shown(which: Array) -> list[str]:
        return [headers[i] or f"the readings from {readings.address(0, i)}" for i in np.flatnonzero(which)]

    _warn_left_out(shown(other), warnings)
    if oddly_named := shown(odd & ~other):
        warnings.append(
            Notice(
                "unit-names",
                f"{listing(oddly_named)} {plural(len(oddly_named), 'is', 'are')} named unlike the other "
                "units, but still counted among them. If a column is not a unit, leave it out of the "
                "readings.",
            )
        )
    named = np.zeros_like(read) if readings.column_names is None else readings.column_names != ""
    kept = ~other & (read | named)
    return list(compress(names, kept)), kept


def _names_in_columns(units: Cells, needed: Array, warnings: list[Notice]) -> tuple[list[str], Array]:
    """As `_names_in_column`, for names made of several columns. Refuses them if no name repeats."""
    names, codes = Cells.of(_joined_names(units, needed, warnings), units.name).coded()
    if len(names) == (codes >= 0).sum():
        raise XldegError(
            f"The columns of units ({units.extent()}) together give every row a name of its own. "
            "Select only the column, or columns, that name the unit."
        )
    return names, codes


def long_units(units: Cells, needed: Array, warnings: list[Notice]) -> tuple[list[str], Array]:
    """The units' names, and each row's unit or -1. `needed` marks the rows that hold a reading."""
    names, row_unit = (_names_in_column if units.width == 1 else _names_in_columns)(units, needed, warnings)
    known = set(names)
    kept = ~np.array(summaries_among(names), bool)
    kept &= np.array([" " not in name or subtotal_of(name) not in known for name in names], bool)
    if kept.any() and not kept.all():
        _warn_left_out(list(compress(names, ~kept)), warnings)
        names, row_unit = list(compress(names, kept)), np.r_[renumbered(kept), -1][row_unit]
    folded: dict[str, str] = {}
    if twins := [
        name
        for name in names
        if folded.setdefault(name.casefold().replace(" ", "").lstrip("0"), name) != name
    ]:
        warnings.append(
            Notice(
                "unit-names",
                f"{listing(twins)} {plural(len(twins), 'has', 'have')} the same name as another unit, except "
                "for letter case, spaces or zeros. They count as different units. If they are one, spell "
                "them alike.",
            )
        )
    return names, row_unit
