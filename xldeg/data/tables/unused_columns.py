"""Warnings about columns beside the readings that were not used, but could change the answer."""

from functools import partial
from typing import NamedTuple

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import holds_years
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import (
    LEFT,
    REPLACEMENT,
    WORK,
    is_clock,
    is_derived,
    reports,
    says,
    says_installed,
    unit_of_measure,
)
from xldeg.data.statuses import holds_statuses
from xldeg.data.tables import rules
from xldeg.data.tables.column_sets import split_position
from xldeg.data.tables.columns import (
    count_distinct,
    is_constant_per_unit,
    is_whole,
    scatter_columns,
    unit_keys,
)
from xldeg.data.tables.evidence import Series, is_no_measure
from xldeg.data.tables.histories import History
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.table import SheetTable
from xldeg.data.tables.time_roles import is_row_index, starts_from_new
from xldeg.notices import Notice
from xldeg.wording import listing

_VERDICT = r"ok|good|bad|fail\w*|pass\w*|worn|warn\w*|alarm|alert|red|amber|monitor"
_MARKS = (
    ("retired", "which units have left service", LEFT),
    ("renewed", "when units were renewed", f"{WORK}|{REPLACEMENT}"),
)


class _Use(NamedTuple):
    """What an unused column seems to say, the role that would use it, and what to give that role's flag."""

    meaning: str
    role: str
    given: str


def _precedes_inspections(cells: Cells, selection: Selection) -> bool:
    """Whether a column has one date for each unit, which is not after any of that unit's inspections."""
    times, units = selection.ranges["times"], selection.ranges.get("units")
    if not (cells.dated.all() and times.dated.any()) or is_derived(cells.heading):
        return False
    if times.width > 1 or len(times) != len(cells):
        return bool(cells.numbers.max() <= np.nanmin(times.numbers))
    steady = units is not None and is_constant_per_unit(cells, unit_keys(units))
    return bool(
        steady and not (cells.numbers > times.numbers).any() and (cells.numbers < times.numbers).any()
    )


def _seems_installation(name: str, cells: Cells, selection: Selection) -> bool:
    """Whether a column's header or its dates suggest that it says when each unit was new."""
    times = selection.ranges["times"]
    fitted = says_installed(name) and cells.numeric.any() and not says(name, words.VALUE)
    in_years = holds_years(times.as_column())
    if holds_years(cells):
        fitted &= in_years
    elif in_years or times.dated.any():  # a wall's thickness "as built" is no date
        fitted &= is_clock(name) or cells.dated.any()
    return bool(fitted or _precedes_inspections(cells, selection))


def _possible_use(name: str, cells: Cells, selection: Selection) -> _Use | None:
    """The role that an unused column seems to have: installed, retired or renewed, if that role is free."""
    ranges, marks_column = selection.ranges, "a column with 1 in those rows"
    if "installed" not in ranges and _seems_installation(name, cells, selection):
        given = f'"{name}"'
        if cells.dated.any() and ranges["times"].width == 1 and not ranges["times"].dated.any():
            given += " with dates as the --time"
        return _Use("when each unit was new", "installed", given)
    for role, meaning, vocabulary in _MARKS:
        if role in ranges:
            continue
        reporting = cells.texts_that(partial(reports, vocabulary=vocabulary))
        if reporting.any():
            row = int(np.argmax(reporting[:, 0]))
            return _Use(
                f'{meaning} ({cells.address(row)} holds "{cells.label(row)[:40]}")', role, marks_column
            )
        are_marks = count_distinct(cells) <= 2 and not (cells.numbers > 1).any()
        if says(name, vocabulary) and cells.filled.any() and (are_marks or cells.dated.any()):
            return _Use(meaning, role, f'"{name}"')
    if says(name, words.STATUS) and "retired" not in ranges and (word := _closing_word(cells, selection)):
        return _Use(f'which units have left service (some end with "{word[:40]}")', "retired", marks_column)
    return None


def _closing_word(cells: Cells, selection: Selection) -> str | None:
    """The rarer of a column's two words, if it stands only in units' last rows and is no verdict on wear."""
    if (
        count_distinct(cells) != 2
        or not (cells.kinds == Kind.TEXT).all()
        or len(cells) != len(selection.ranges["times"])
    ):
        return None
    if "units" not in selection.ranges or (history := History.of(selection)) is None:
        return None
    labels, codes = cells.coded()
    rare = int(np.argmin(np.bincount(codes)))
    is_rare = codes[history.order] == rare
    return None if says(labels[rare], _VERDICT) or (is_rare[:-1] & history.same_unit).any() else labels[rare]


def _are_record_numbers(cells: Cells) -> bool:
    """Whether whole numbers rise, or fall, through the whole table, as work orders' numbers do."""
    steps = np.diff(cells.numbers[:, 0])
    return is_whole(cells) and bool((steps > 0).all() or (steps < 0).all())


def _role_of_numbers(cells: Cells, series: Series, limit: float | None) -> str | None:
    """The role that an unused column of numbers could have: "time", "value" or None."""
    name = cells.heading
    if says(name, words.VALUE):  # one that was taken once, or has not moved, may yet be the limit's
        fixed = not series.steps.any() and says(name, f"{words.MAY_BE_LIMIT}|{words.NOMINAL}")
        return None if fixed or (is_no_measure(name) and not series.wears_towards(limit)) else "value"
    if is_no_measure(name):
        return "value" if series.wears_towards(limit) and series.is_steady else None
    if says(name, words.THROUGHPUT) or (is_clock(name) and series.trend >= rules.CLEAR):
        return "time" if starts_from_new(cells) or not series.wears_towards(limit) else "value"
    if series.has_trend and not _are_record_numbers(cells):
        counts_from_new = series.trend > 0 and starts_from_new(cells)
        beyond_limit = limit is not None and series.size > rules.OTHER_SCALE * abs(limit)
        is_meter = counts_from_new and beyond_limit and not series.wears_towards(limit)
        return "time" if series.is_shared or is_meter else "value"
    return "value" if unit_of_measure(name) and (series.steps.any() or series.is_survey) else None


def _other_times_and_measures(table: SheetTable, selection: Selection, flags: Flags) -> list[Notice]:
    """Warnings that name unused columns which could be the time or the readings, unless a flag chose."""
    times, readings = selection.ranges["times"], selection.ranges["readings"]
    if times.width > 1 or (flags.time and flags.value):
        return []
    uses: dict[str | None, list[int]] = {"time": [], "value": [], None: []}
    for i in table.other_than([*table.dates, *scatter_columns(table)])[: rules.MOST_SEARCHED]:
        if table.numeric[i] and table.names[i] in selection.covariates and not is_row_index(table, i):
            cells = selection.covariates[table.names[i]]
            uses[_role_of_numbers(cells, Series.along(selection, cells), flags.limit)].append(i)
    texts = [
        f'{table.titles([i])} was not used. If wear goes by it, give --time "{table.flag_for([i])}".'
        for i in ([] if flags.time else uses["time"])
    ]
    if uses["value"] and not flags.value and not isinstance(selection.threshold, dict):
        measures: dict[str, list[int]] = {}
        for i in uses["value"]:
            name = split_position(table.names[i])[0] if selection.positions else ""
            measures.setdefault(name or table.title(i), []).append(i)
        measure = split_position(readings.names[0])[0] if selection.positions else readings.names[0]
        offers = ", or ".join(
            f'--value "{table.flag_for(columns)}"' for columns in [*measures.values()][: rules.MOST_TRIED]
        )
        both = f'; for both, --threshold "{measure}=..., {next(iter(measures))}=..."'
        used = listing([f'"{name}"' for name in readings.names], 3)
        texts.append(
            f"The readings are {used}. Not used: {table.titles(uses['value'])}. "
            f"For another measure give {offers}{both if 'units' in selection.ranges else ''}."
        )
    return [Notice("column-unused", text) for text in texts]


def _unused_notice(name: str, meaning: str, remedy: str) -> Notice:
    return Notice(
        "column-unused", f'"{name}" seems to say {meaning}, and was not used. To use it, give {remedy}.'
    )


def unused_among_readings(table: SheetTable, selection: Selection, flags: Flags) -> list[Notice]:
    """Warnings about a table of inspections' unused columns, each with the flag that would use it."""
    notices = _other_times_and_measures(table, selection, flags)
    for name, cells in [*selection.covariates.items()][: rules.MOST_SEARCHED]:
        # A role that the user has stated, if only as none, is not offered.
        if (use := _possible_use(name, cells, selection)) and not getattr(flags, use.role):
            notices.append(_unused_notice(name, use.meaning, f"--{use.role} {use.given}"))
    return notices


def unused_among_specimens(table: SheetTable, selection: Selection, flags: Flags) -> list[Notice]:
    """Warnings about a destructive test's unused columns: other times, other measures and starting dates."""
    notices = _other_times_and_measures(table, selection, flags)
    for name, cells in selection.covariates.items():
        if says_installed(name) or (cells.dated.any() and selection.ranges["times"].dated.any()):
            text = f'"{name}" was not used. If a specimen\'s age counts from it, add a column of the ages.'
            notices.append(Notice("column-unused", f"{text} Name that with --time."))
    return notices


def _same_column(column: Cells, block: Cells) -> bool:
    """Whether a column's numbers are those of some column of a range, blanks and headers apart."""
    numbers = column.numbers[column.numeric]
    return any(np.array_equal(numbers, other[~np.isnan(other)]) for other in block.numbers.T)


def unused_beside(ranges: dict[str, Cells], covariates: dict[str, Cells]) -> list[Notice]:
    """Warnings for a formula, about covariates that seem to belong in another of its arguments."""
    notices = []
    unaligned = Selection({role: cells for role, cells in ranges.items() if role != "units"}, {}, [])
    for name, cells in covariates.items():
        if cells.numeric.any() and any(_same_column(cells, block) for block in ranges.values()):
            continue
        is_measure = says(name, words.VALUE) and not is_no_measure(name)
        if "readings" not in ranges:
            if not {"failed", "upper"} & set(ranges) and (holds_statuses(cells) or says(name, words.MODE)):
                notices.append(
                    _unused_notice(name, "which units failed", "it as failed, with 1 for a failure")
                )
            elif "modes" not in ranges and says(name, words.MODE) and count_distinct(cells) > 1:
                notices.append(_unused_notice(name, "why units failed", "it as modes"))
            elif "counts" not in ranges and says(name, words.COUNT) and cells.numeric.any():
                notices.append(_unused_notice(name, "how many units each row stands for", "it as counts"))
        elif use := _possible_use(name, cells, unaligned):
            notices.append(_unused_notice(name, use.meaning, f"it as {use.role}"))
        elif is_measure and cells.numeric.any() and 2 * count_distinct(cells) > len(cells):
            remedy = "it among the readings, with a limit of its own"
            notices.append(_unused_notice(name, "how another measure wears", remedy))
    return notices
