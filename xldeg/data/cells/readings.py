"""Readings that are no plain numbers: marks for a missing one, fractions, and bounds such as <0.05."""

import re
from dataclasses import replace

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.text import read_fraction
from xldeg.data.cells.values import Kind, classify
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import counted, listing

_BELOW = re.compile(
    r"(<=?|≤|nmt|less than|below) ?((\d*+[.,])?\d++ ?(%|pp[mb])?|l?lo[dq]|l[dq]|m?[dqr]l|[nb]g)|"
    r"bl?o?q|bql|bdl|not detected|n\. ?n\.",
    re.IGNORECASE,
)
_ABOVE = re.compile(r"(>=?|≥) ?(\d*+[.,])?\d++ ?%?")


_BOUND = re.compile(
    r"(?:(?P<below><=?|≤|nmt|less than|below)|>=?|≥|nlt|more than|above) ?"
    r"(?P<number>-?[\d.,]++) ?(?:%|pp[mb])?",
    re.IGNORECASE,
)


def with_bounds_read(cells: Cells) -> tuple[Cells, Array | None]:
    """The cells with `<0.05` read as 0.05, and the side on which each true value lies.

    The side is -1 for below, 1 for above and 0 for a plain reading. It is None if no cell holds a bound.
    """
    bounded = cells.texts_that(lambda text: _BOUND.fullmatch(text) is not None)
    if not bounded.any():
        return cells, None
    values, sides = cells.values.astype(object), np.zeros(bounded.shape, int)
    for row, column in np.argwhere(bounded):
        found = _BOUND.fullmatch(cells.label(row, column))
        assert found is not None
        values[row, column], sides[row, column] = found["number"], -1 if found["below"] else 1
    kinds, numbers = classify(values, cells.conventions)
    read = replace(
        cells, kinds=np.where(bounded, kinds, cells.kinds), numbers=np.where(bounded, numbers, cells.numbers)
    )
    return read, sides


def is_bound(label: str) -> bool:
    """Whether a label is a reading beyond the gauge's range, such as `<0.05` or `not detected`."""
    return bool(_BELOW.fullmatch(label) or _ABOVE.fullmatch(label) or _BOUND.fullmatch(label))


def _places(cells: Cells, which: Array) -> str:
    """The first four cells in a mask with their contents, and how many more there are, for a warning."""
    places = np.argwhere(which)
    shown = [f'{cells.address(*place)} ("{cells.label(*place)}")' for place in places[:4]]
    if len(places) > len(shown):
        shown.append(f"{len(places) - len(shown):,} more")
    return listing(shown)


def _without_missing(cells: Cells, warnings: list[Notice]) -> Cells:
    """The cells with marks such as N/A made blank, of which it warns."""
    if count := int(cells.missing.sum()):
        text = (
            f"{counted(count, 'cell was', 'cells were')} taken as missing: {_places(cells, cells.missing)}. "
            "All other readings were used. Enter any missing one that you have."
        )
        warnings.append(Notice("missing-readings", text))
    return cells.blanked(cells.missing)


def _fractions(cells: Cells) -> tuple[Cells, set[int]]:
    """The cells with fractions such as 11/32 read as numbers, and the denominators that occur."""
    fractions = {
        (row, column): fraction
        for row, column in np.argwhere(cells.texts_that(lambda text: read_fraction(text) is not None))
        if (fraction := read_fraction(cells.label(row, column)))
    }
    if not fractions:
        return cells, set()
    kinds, numbers = cells.kinds.copy(), cells.numbers.copy()
    for place, (value, _) in fractions.items():
        kinds[place], numbers[place] = Kind.NUMBER, value
    return replace(cells, kinds=kinds, numbers=numbers), {parts for _, parts in fractions.values()}


def as_numbers(cells: Cells) -> Array:
    """What can be read of the cells, with NaN for the rest. Nothing is refused."""
    if not (cells.kinds == Kind.TEXT).any():
        return np.where(cells.kinds == Kind.ERROR, np.nan, cells.numbers)
    return _fractions(cells.blanked(cells.missing).without_wording(prefixes=True))[0].numbers


def _trend(cells: Cells, times: Array) -> float:
    """A number whose sign says whether the readings rise or fall with time."""
    rows, columns = np.nonzero(np.isfinite(cells.numbers) & np.isfinite(times)[:, None])
    return float((times[rows] - times[rows].mean()) @ cells.numbers[rows, columns]) if rows.size else 0.0


def read_readings(cells: Cells, times: Array, limit: float, warnings: list[Notice]) -> Cells:
    """The readings with missing marks blanked, fractions read, and harmless bounds such as `<0.05` left out.

    Each adds a warning. `times` has a value for each row. Other text stays, to be refused by `floats`.
    """
    if (
        re.search(r"32nds|/32", cells.heading)
        and 0 < limit < 1 <= np.nanmin(cells.numbers, initial=np.inf) < np.inf
    ):
        raise XldegError(f'"{cells.heading}" is in 32nds, and the limit is not. Give it as {32 * limit:g}.')
    if not (cells.kinds == Kind.TEXT).any():
        return cells
    plain = cells.kinds == Kind.NUMBER
    cells, denominators = _fractions(_without_missing(cells, warnings))
    trend = _trend(cells, times)
    if denominators:
        # A tread of 11/32 falls to a limit that is spoken of as 2.
        size = max(denominators)
        in_parts = trend < 0 and limit > np.nanmax(cells.numbers) and not plain.any()
        cells.refuse_any(
            plain & (cells.numbers >= 2) & (np.nanmax(cells.numbers[~plain]) < 1),
            f" among fractions. If it is in {size} parts too, write it over {size}.",
        )
        if in_parts and (len(denominators) > 1 or limit % 1):
            raise XldegError(
                f"The readings ({cells.extent()}) are fractions, all below the limit of {limit:g}. "
                "Give the limit as a fraction too, such as 2/32."
            )
        if in_parts:
            cells = replace(cells, numbers=cells.numbers * size)
            text = f"The readings are fractions. They were read in parts of 1/{size}, to match the limit."
        else:
            text = "The readings are fractions. They and the limit were read as decimals: 1/4 is 0.25."
        warnings.append(Notice("reading-guess", text))
    # A bound on the side of the limit may hide a unit that has passed it, and stays to be refused.
    harmless = _BELOW if trend > 0 else _ABOVE
    bounded = cells.texts_that(lambda text: harmless.fullmatch(text) is not None) & (trend != 0)
    if bounded.any():
        warnings.append(
            Notice(
                "readings-left-out",
                f"Readings beyond what the gauge can read were left out: {_places(cells, bounded)}. Wear may "
                "look slower than it is. To use them, enter a number, such as half the gauge's limit.",
            )
        )
    return cells.blanked(bounded)
