"""Validated life data: failures, suspensions and failures between two times, with counts."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from xldeg.data import limits
from xldeg.data.cells.clocks import read_clock
from xldeg.data.cells.grid import Cells, label_of
from xldeg.data.cells.ranges import behead, beside, describe, fit_length, named_columns, optional, renumbered
from xldeg.data.cells.text import read_number
from xldeg.data.cells.values import Kind, classify
from xldeg.data.modes import UNKNOWN, check_number, misspelt, mode_labels, names_no_failure, which_are
from xldeg.data.statuses import is_endless, outlived, read_censorings, read_failed
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing


@dataclass(frozen=True, eq=False)
class LifeData:
    """A row failed between `low` and `high`: equal for a known time, `high` infinite for a suspension."""

    low: Array
    high: Array
    counts: Array
    covariates: dict[str, tuple[Cells, Array]] = field(default_factory=dict)  # a column, and each cell's row
    time_name: str = ""
    columns: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    modes: Array | None = None  # why each row failed, and empty text for a suspension
    mode_name: str = ""  # their column's header

    @property
    def exact(self) -> Array:
        return self.low == self.high

    @property
    def failed(self) -> Array:
        return np.isfinite(self.high)

    @property
    def has_intervals(self) -> bool:
        return bool((self.failed & ~self.exact).any())

    @property
    def failures(self) -> int:
        return int(self.counts[self.failed].sum())

    @property
    def mode_counts(self) -> dict[str, int]:
        """The failures of each mode, the commonest first."""
        modes = [] if self.modes is None else sorted(set(self.modes[self.failed]))
        counts = {mode: int(self.counts[self.modes == mode].sum()) for mode in modes}
        return dict(sorted(counts.items(), key=lambda each: -each[1]))

    def take(self, rows: Array) -> "LifeData":
        modes = None if self.modes is None else self.modes[rows]
        return LifeData(
            self.low[rows], self.high[rows], self.counts[rows], time_name=self.time_name, modes=modes
        )

    def of_units(self, kept: Array) -> "LifeData":
        """The rows in a mask, with their covariates and all that was said of the data."""
        number, rows = np.r_[renumbered(kept), -1], self.take(kept)
        covariates = {name: (cells, number[row]) for name, (cells, row) in self.covariates.items()}
        return replace(
            self, low=rows.low, high=rows.high, counts=rows.counts, modes=rows.modes, covariates=covariates
        )


def _counts(cells: Cells, needed: Array) -> Array:
    counts = cells.floats()[:, 0]
    cells.refuse_any(
        needed & ~((counts >= 0) & (counts % 1 == 0) & (counts <= 1e12)),
        ". Enter how many units the row stands for: a whole number, zero or more.",
    )
    return counts


def _is_outlived(text: str) -> bool:
    return any(read_number(outlived(text) or ""))


def _without_plus(cells: Cells) -> tuple[Cells, Array]:
    """With 8000+ as 8000, and which rows were written so."""
    marked = cells.texts_that(_is_outlived)
    if marked.any():
        values = cells.values.astype(object)
        values[marked] = [outlived(label_of(value)) for value in values[marked]]
        kinds, numbers = classify(values, cells.conventions)
        cells = replace(cells, kinds=kinds, numbers=numbers)
    return cells, marked[:, 0]


def _survivors_by_mode(cells: Cells, used: Array, warnings: list[Notice]) -> Array:
    """With no status, a row with no mode is a suspension."""
    labels = mode_labels(cells)[:, 0]
    survives = used & ((labels == "") | which_are(labels, names_no_failure))
    if survives.any():
        said = listing([f'"{label}"' if label else "a blank" for label in sorted(set(labels[survives]))])
        text = f"Among the modes, {said} was taken to mark a suspension ({survives.sum():,} rows)."
        warnings.append(Notice("reading-guess", f"{text} If that is wrong, give a status column as failed."))
    return survives


def _modes(cells: Cells, failed: Array, warnings: list[Notice]) -> Array:
    """Whatever stands beside a suspension is passed over."""
    labels = np.where(failed, mode_labels(cells)[:, 0], "")
    check_number(cells, labels[failed])
    warnings += misspelt(labels[failed])
    unnamed = failed & ((labels == "") | cells.missing[:, 0])
    if unnamed.any():
        places = listing([cells.address(row) for row in np.flatnonzero(unnamed)[:1000]], 4)
        text = (
            f'A failure has no mode in {places}. These count as one mode, "{UNKNOWN}", so the other modes\' '
            "shares may be too small. Enter their modes if you can."
        )
        warnings.append(Notice("mode-unknown", text))
    return np.where(unnamed, UNKNOWN, labels)


def read_life(
    times: Any,
    failed: Any = None,
    counts: Any = None,
    upper: Any = None,
    covariates: Any = None,
    modes: Any = None,
) -> LifeData:
    lead = Cells.of(times, "times").as_column()
    limits.check_readings(int(lead.numeric.sum()))
    head = min(lead.header_length(), int(np.argmax(np.r_[lead.texts_that(_is_outlived)[:, 0], True])))
    ends, flags, weights = optional(upper, "upper"), optional(failed, "failed"), optional(counts, "counts")
    for other in (each.as_column() for each in (ends, flags, weights) if each is not None):
        if len(other) == len(lead):  # a row with a number anywhere is no header
            head = min(head, int(np.argmax(np.r_[(other.filled & (other.kinds != Kind.TEXT))[:, 0], True])))
    if ends is None and np.size(np.asarray(getattr(upper, "values", upper), object)) > 1 and flags is None:
        ends = Cells.of(upper, "upper")  # wholly blank, so every row is a suspension
    cells, survived = _without_plus(behead(lead, head))
    cells, time_unit, about_times = read_clock(cells if ends is None else cells.blanked(cells.missing))
    cells.refuse_any(
        cells.texts_that(lambda text: re.fullmatch(r"[\d.,]+ ?[*sScC]", text) is not None)
        & cells.numeric.any(),
        ". If the mark means a suspension, write it as a plus sign, as in 8000+.",
    )
    low = cells.floats()[:, 0]
    cells.refuse_any(
        low < 0,
        ", a negative time. Count time from when the unit was new. If a minus sign marks a suspension, "
        "remove it, and add a column headed failed with 1 for a failure and 0 for a suspension.",
    )
    high, columns, warnings = low, [describe(cells, "Times")], list(about_times)

    if ends is not None:
        ends = beside(lead, head, ends.as_column())
        ends, end_unit, _ = read_clock(ends.blanked(ends.missing))
        if end_unit != time_unit and ends.filled.any() and np.nansum(low):
            raise XldegError(f"{cells.extent()} and {ends.extent()} give times in different forms. Use one.")
        ends = ends.blanked((ends.numbers == np.inf) | ends.texts_that(is_endless))
        high = ends.floats()[:, 0]
        low = np.where(np.isnan(low) & np.isfinite(high), 0.0, low)
        ends.refuse_any(high < low, ", which is before the row's first time. Correct one of them.")
        high = np.where(np.isnan(high), np.inf, high)
        columns.append(describe(ends, "Failed by"))
    used = ~np.isnan(low)
    if not used.any():
        raise XldegError(
            f"times ({lead.extent()}) holds no numbers. Select the failure and suspension times."
        )
    if (causes := optional(modes, "modes")) is not None:
        causes = beside(lead, head, causes.as_column(), labels=True)
        columns.append(describe(causes, "Modes"))
    if flags is not None:
        flags = beside(lead, head, flags.as_column(), labels=True)
        cells.refuse_any(~used & flags.filled[:, 0], " beside a status. Enter its time.")
        failure = read_failed(flags, used, warnings)
        censoring = read_censorings(flags)
        flags.refuse_any(
            (censoring == "interval") & ~(np.isfinite(high) & (high > low)),
            ", but the row has no later time by which it failed. Give that as upper.",
        )
        high = np.where((censoring == "left") & np.isinf(high), low, high)
        low = np.where(used & (censoring == "left"), 0.0, low)
        if ends is not None:
            flags.refuse_any(
                ~failure & np.isfinite(high) & (high > low),
                ", a suspension, but the row has a time by which it failed. Clear one of them.",
            )
        flags.refuse_any(
            failure & survived, ", a failure, but the row's time is marked as outlived. Correct one."
        )
        high = np.where(failure, np.where(np.isinf(high), low, high), np.inf)
        columns.append(describe(flags, "Status"))
    elif survived.any():
        high = np.where(survived, np.inf, high)
        text = f'Times written as "{cells.label(int(np.argmax(survived)))}" were taken as suspensions'
        warnings.append(Notice("reading-guess", f"{text} ({survived.sum():,} rows)."))
    elif (
        ends is None and causes is not None and (survives := _survivors_by_mode(causes, used, warnings)).any()
    ):
        high = np.where(survives, np.inf, high)
    elif ends is None and np.size(np.asarray(getattr(failed, "values", failed), object)) > 1:
        warnings.append(
            Notice("reading-guess", "The status column is empty, so every row was taken as a failure.")
        )
    elif ends is None and (cells.sheet is not None or (cells.from_sheet and cells.heading)):
        warnings.append(
            Notice(
                "all-failed",
                "No column gives a status, so every row was taken as a failure. If some units were still "
                "working, give a column of 1 and 0 as failed (--failed).",
            )
        )
    count = np.ones(len(low))
    if weights is not None:
        weights = beside(lead, head, weights.as_column())
        count = _counts(weights, used)
        cells.refuse_any(~used & (count > 0), " beside a count. Enter its time.")
        columns.append(describe(weights, "Counts"))
    cells.refuse_any(
        used & (high == 0) & (count > 0),
        ", a failure at time zero, which no life distribution allows. "
        "Leave out units that were dead on arrival, or give the time by which each had failed as upper.",
    )

    needed = int(np.flatnonzero(used)[-1]) + 1
    used &= count > 0
    named = {}
    for name, column in named_columns(covariates).items():
        fitted = fit_length(column, len(low), needed)
        if fitted is None:
            raise XldegError(
                f"The covariate {name} ({column.extent()}) needs a row for each of the {needed} times."
            )
        named[name] = fitted, renumbered(used)
    name = time_unit or cells.heading
    labels = None if causes is None else _modes(causes, used & np.isfinite(high), warnings)[used]
    about = tuple(columns), tuple(warnings), labels, causes.heading if causes else ""
    return LifeData(low[used], high[used], count[used], named, name, *about)
