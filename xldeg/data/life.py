"""Validated life data: failures, suspensions and failures between two times, with counts."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from xldeg.data import limits
from xldeg.data.cells.clocks import read_clock
from xldeg.data.cells.grid import Cells, label_of
from xldeg.data.cells.ranges import (
    beside,
    describe,
    fit_length,
    named_columns,
    optional,
    renumbered,
    split_header,
)
from xldeg.data.cells.text import read_number
from xldeg.data.cells.values import Kind, classify
from xldeg.data.modes import (
    UNKNOWN,
    check_mode_count,
    labels_where,
    misspelling_warnings,
    mode_labels,
    names_no_failure,
)
from xldeg.data.statuses import is_endless, read_censorings, read_failed, survivor_time
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import counted, listing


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
        """A mask of the rows that failed at a known time."""
        return self.low == self.high

    @property
    def failed(self) -> Array:
        return np.isfinite(self.high)

    @property
    def has_intervals(self) -> bool:
        """Whether any row is known only to have failed between two times."""
        return bool((self.failed & ~self.exact).any())

    @property
    def failures(self) -> int:
        return int(self.counts[self.failed].sum())

    @property
    def mode_counts(self) -> dict[str, int]:
        """The failures of each mode, the commonest first."""
        modes = [] if self.modes is None else sorted(set(self.modes[self.failed]))
        counts = {mode: int(self.counts[self.modes == mode].sum()) for mode in modes}
        return dict(sorted(counts.items(), key=lambda pair: -pair[1]))

    def take(self, rows: Array) -> "LifeData":
        """Some rows, without the covariates and warnings."""
        modes = None if self.modes is None else self.modes[rows]
        return LifeData(
            self.low[rows], self.high[rows], self.counts[rows], time_name=self.time_name, modes=modes
        )

    def of_units(self, kept: Array) -> "LifeData":
        """The rows in a mask, with the covariates and warnings."""
        number, rows = np.r_[renumbered(kept), -1], self.take(kept)
        covariates = {name: (cells, number[row]) for name, (cells, row) in self.covariates.items()}
        return replace(
            self, low=rows.low, high=rows.high, counts=rows.counts, modes=rows.modes, covariates=covariates
        )


def _counts(cells: Cells, needed: Array) -> Array:
    """How many units each row stands for. Refuses a `needed` row whose count is not a whole number."""
    counts = cells.floats()[:, 0]
    cells.refuse_any(
        needed & ~((counts >= 0) & (counts % 1 == 0) & (counts <= 1e12)),
        ". Enter how many units the row stands for: a whole number, zero or more.",
    )
    return counts


def _is_survivor_time(text: str) -> bool:
    """Whether a text is a time marked as a suspension, such as `8000+`."""
    return any(read_number(survivor_time(text) or ""))


def _without_plus(cells: Cells) -> tuple[Cells, Array]:
    """The times with `8000+` read as 8000, and a mask of the rows that were marked so."""
    marked = cells.texts_that(_is_survivor_time)
    if marked.any():
        values = cells.values.astype(object)
        values[marked] = [survivor_time(label_of(value)) for value in values[marked]]
        kinds, numbers = classify(values, cells.conventions)
        cells = replace(cells, kinds=kinds, numbers=numbers)
    return cells, marked[:, 0]


def _survivors_by_mode(cells: Cells, used: Array, warnings: list[Notice]) -> Array:
    """A mask of the suspensions, where there is no status column: the rows that name no failure mode."""
    labels = mode_labels(cells)[:, 0]
    survives = used & ((labels == "") | labels_where(labels, names_no_failure))
    if survives.any():
        shown = listing([f'"{label}"' if label else "a blank" for label in sorted(set(labels[survives]))])
        text = (
            f"Among the modes, {shown} was taken to mark a unit that has not failed "
            f"({counted(survives.sum(), 'row')})."
        )
        warnings.append(Notice("reading-guess", f"{text} If that is wrong, give a status column as failed."))
    return survives


def _failure_modes(cells: Cells, failed: Array, warnings: list[Notice]) -> Array:
    """Each row's failure mode: empty for a suspension, and "unknown" for a failure that names none.

    Refuses too many modes. Adds to `warnings` if modes seem misspelt, or if a failure has none.
    """
    labels = np.where(failed, mode_labels(cells)[:, 0], "")
    check_mode_count(cells, labels[failed])
    warnings += misspelling_warnings(labels[failed])
    unnamed = failed & ((labels == "") | cells.missing[:, 0])
    if unnamed.any():
        places = listing([cells.address(row) for row in np.flatnonzero(unnamed)], most=4)
        text = (
            f'A failure has no mode in {places}. These count as one mode, "{UNKNOWN}", so the other modes\' '
            "shares may be too small. Enter their modes if you can."
        )
        warnings.append(Notice("mode-unknown", text))
    return np.where(unnamed, UNKNOWN, labels)


def _header_rows(times: Cells, others: Iterable[Cells | None]) -> int:
    """How many header rows are above the times. A row with a number in any of the columns is no header."""
    first_survivor = int(np.argmax(np.r_[times.texts_that(_is_survivor_time)[:, 0], True]))
    head = min(times.header_length(), first_survivor)
    for other in (cells.as_column() for cells in others if cells is not None):
        if len(other) == len(times):
            head = min(head, int(np.argmax(np.r_[(other.filled & (other.kinds != Kind.TEXT))[:, 0], True])))
    return head


def _is_range(argument: Any) -> bool:
    """Whether an argument has several cells, even if all are blank."""
    return np.size(np.asarray(getattr(argument, "values", argument), object)) > 1


def _ages(cells: Cells) -> Array:
    """The times as numbers. Refuses a negative one, and marks of suspension that are not understood."""
    cells.refuse_any(
        cells.texts_that(lambda text: re.fullmatch(r"[\d.,]+ ?[*sScC]", text) is not None)
        & cells.numeric.any(),
        ". If the mark means a suspension, write it as a plus sign, as in 8000+.",
    )
    ages = cells.floats()[:, 0]
    cells.refuse_any(
        ages < 0,
        ", a negative time. Count time from when the unit was new. If a minus sign marks a suspension, "
        "remove it, and add a column headed failed with 1 for a failure and 0 for a suspension.",
    )
    return ages


def _intervals(low: Array, ends: Cells) -> tuple[Array, Array]:
    """Each row's `low` and `high`, given the times by which rows had failed. A blank end is a suspension."""
    ends = ends.blanked((ends.numbers == np.inf) | ends.texts_that(is_endless))
    high = ends.floats()[:, 0]
    low = np.where(np.isnan(low) & np.isfinite(high), 0.0, low)
    ends.refuse_any(high < low, ", which is before the row's first time. Correct one of them.")
    return low, np.where(np.isnan(high), np.inf, high)


def _with_status(status: Cells, failure: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Each row's `low` and `high` once its status is applied. Refuses a status that contradicts the times."""
    censoring = read_censorings(status)
    status.refuse_any(
        (censoring == "interval") & ~(np.isfinite(high) & (high > low)),
        ", but the row has no later time by which it failed. Give that as upper.",
    )
    high = np.where((censoring == "left") & np.isinf(high), low, high)
    low = np.where(~np.isnan(low) & (censoring == "left"), 0.0, low)
    status.refuse_any(
        ~failure & np.isfinite(high) & (high > low),
        ", a suspension, but the row has a time by which it failed. Clear one of them.",
    )
    return low, np.where(failure, np.where(np.isinf(high), low, high), np.inf)


def _all_failed(times: Cells, failed: Any) -> list[Notice]:
    """The warning that every row counts as a failure. Plain times from Python need none."""
    if _is_range(failed):
        return [Notice("reading-guess", "The status column is empty, so every row was taken as a failure.")]
    if times.sheet is not None or (times.from_sheet and times.heading):
        text = (
            "No column gives a status, so every row was taken as a failure. If some units were still "
            "working, these lives are too short: give a column of 1 and 0 as failed (--failed)."
        )
        return [Notice("all-failed", text)]
    return []


def _covariates(covariates: Any, used: Array, needed: int) -> dict[str, tuple[Cells, Array]]:
    """Each covariate's column, with each cell's place among the `used` rows. It must fill `needed` rows."""
    columns = {}
    for name, column in named_columns(covariates).items():
        fitted = fit_length(column, len(used), needed)
        if fitted is None:
            raise XldegError(
                f"The covariate {name} ({column.extent()}) needs a row for each of the {needed} times."
            )
        columns[name] = fitted, renumbered(used)
    return columns


def read_life(
    times: Any,
    failed: Any = None,
    counts: Any = None,
    upper: Any = None,
    covariates: Any = None,
    modes: Any = None,
) -> LifeData:
    """Validates ranges of life data, each with or without its header.

    Suspensions are told by the status in `failed`, by times such as 8000+, by a blank in `upper`, or else
    by a blank in `modes`. With none of these, every row is a failure.
    """
    headed = Cells.of(times, "times").as_column()
    limits.check_readings(int(headed.numeric.sum()))
    ends, status, weights = optional(upper, "upper"), optional(failed, "failed"), optional(counts, "counts")
    head = _header_rows(headed, (ends, status, weights))
    if ends is None and _is_range(upper) and status is None:
        ends = Cells.of(upper, "upper")  # wholly blank, so every row is a suspension
    cells, survived = _without_plus(split_header(headed, head))
    cells, time_unit, time_warnings = read_clock(cells if ends is None else cells.blanked(cells.missing))
    low = high = _ages(cells)
    columns = [describe(cells, "Times")]
    warnings = list(time_warnings)

    if ends is not None:
        ends = beside(headed, head, ends.as_column())
        ends, end_unit, _ = read_clock(ends.blanked(ends.missing))
        if end_unit != time_unit and ends.filled.any() and np.nansum(low):
            raise XldegError(f"{cells.extent()} and {ends.extent()} give times in different forms. Use one.")
        low, high = _intervals(low, ends)
        columns.append(describe(ends, "Failed by"))
    used = ~np.isnan(low)
    if not used.any():
        raise XldegError(
            f"times ({headed.extent()}) holds no numbers. Select the failure and suspension times."
        )
    if (causes := optional(modes, "modes")) is not None:
        causes = beside(headed, head, causes.as_column(), labels=True)
        columns.append(describe(causes, "Modes"))

    if status is not None:
        status = beside(headed, head, status.as_column(), labels=True)
        cells.refuse_any(~used & status.filled[:, 0], " beside a status. Enter its time.")
        failure = read_failed(status, used, warnings)
        low, high = _with_status(status, failure, low, high)
        status.refuse_any(
            failure & survived, ", a failure, but the row's time is marked as a suspension. Correct one."
        )
        columns.append(describe(status, "Status"))
    elif survived.any():
        high = np.where(survived, np.inf, high)
        text = (
            f'Times written as "{cells.label(int(np.argmax(survived)))}" were taken as units that have not '
            "failed"
        )
        warnings.append(Notice("reading-guess", f"{text} ({counted(survived.sum(), 'row')})."))
    elif ends is None:
        if causes is not None and (survives := _survivors_by_mode(causes, used, warnings)).any():
            high = np.where(survives, np.inf, high)
        else:
            warnings += _all_failed(cells, failed)

    count = np.ones(len(low))
    if weights is not None:
        weights = beside(headed, head, weights.as_column())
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
    conditions = _covariates(covariates, used, needed)
    labels = None if causes is None else _failure_modes(causes, used & np.isfinite(high), warnings)[used]
    return LifeData(
        low[used],
        high[used],
        count[used],
        covariates=conditions,
        time_name=time_unit or cells.heading,
        columns=tuple(columns),
        warnings=tuple(warnings),
        modes=labels,
        mode_name=causes.heading if causes else "",
    )
