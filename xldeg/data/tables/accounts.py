"""Once a table of readings has its roles: could any other column change the answer?"""

from collections.abc import Mapping
from functools import partial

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
from xldeg.data.tables.columns import distinct, is_steady, is_whole, spreads, unit_keys
from xldeg.data.tables.evidence import Series, is_no_measure
from xldeg.data.tables.families import split_position
from xldeg.data.tables.histories import History
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.table import SheetTable
from xldeg.data.tables.time_roles import counts_rows, starts_from_new
from xldeg.notices import Notice
from xldeg.wording import listing


def _began_then(cells: Cells, selection: Selection) -> bool:
    """Whether it has one date for each unit, which is before any of its inspections."""
    times, units = selection.ranges["times"], selection.ranges.get("units")
    if not (cells.dated.all() and times.dated.any()) or is_derived(cells.heading):
        return False
    if times.width > 1 or len(times) != len(cells):
        return bool(cells.numbers.max() <= np.nanmin(times.numbers))
    steady = units is not None and is_steady(cells, unit_keys(units))
    return bool(
        steady and not (cells.numbers > times.numbers).any() and (cells.numbers < times.numbers).any()
    )


def _looks_like(name: str, cells: Cells, selection: Selection) -> tuple[str, str] | None:
    """What an unused column seems to say, and the flag that would use it."""
    fitted = says_installed(name) and cells.numeric.any() and not says(name, words.VALUE)
    clock = selection.ranges["times"]
    years = holds_years(clock.as_column())
    if holds_years(cells):
        fitted &= years
    elif years or clock.dated.any():  # a wall "as built" is no date
        fitted &= is_clock(name) or cells.dated.any()
    if "installed" not in selection.ranges and (fitted or _began_then(cells, selection)):
        dated = (
            cells.dated.any()
            and selection.ranges["times"].width == 1
            and not selection.ranges["times"].dated.any()
        )
        return "when each unit was new", f'--installed "{name}"' + (
            " with dates as the --time" if dated else ""
        )
    for role, meaning, vocabulary in (
        ("retired", "which units have left service", LEFT),
        ("renewed", "when units were renewed", f"{WORK}|{REPLACEMENT}"),
    ):
        if role not in selection.ranges:
            said = cells.texts_that(partial(reports, vocabulary=vocabulary))
            if said.any():
                row = int(np.argmax(said[:, 0]))
                return (
                    f'{meaning} ({cells.address(row)} holds "{cells.label(row)[:40]}")',
                    f"--{role} a column with 1 in those rows",
                )
            marks = distinct(cells) <= 2 and not (cells.numbers > 1).any()
            if says(name, vocabulary) and cells.filled.any() and (marks or cells.dated.any()):
                return meaning, f'--{role} "{name}"'
    if (
        says(name, words.STATUS)
        and "retired" not in selection.ranges
        and (odd := _ends_histories(cells, selection))
    ):
        return (
            f'which units have left service (some end with "{odd[:40]}")',
            "--retired a column with 1 in those rows",
        )
    return None


def _ends_histories(cells: Cells, selection: Selection) -> str | None:
    """The rarer of two words, if it stands only at the end of a few units' histories."""
    if (
        distinct(cells) != 2
        or not (cells.kinds == Kind.TEXT).all()
        or len(cells) != len(selection.ranges["times"])
    ):
        return None
    if "units" not in selection.ranges or (history := History.of(selection)) is None:
        return None
    labels, codes = cells.coded()
    rare = int(np.argmin(np.bincount(codes)))
    held = codes[history.order] == rare
    verdict = says(labels[rare], r"ok|good|bad|fail\w*|pass\w*|worn|warn\w*|alarm|alert|red|amber|monitor")
    return None if verdict or (held[:-1] & history.same).any() else labels[rare]


def _numbers_records(cells: Cells) -> bool:
    """Work orders, say, which rise through the whole table and not just within each unit."""
    steps = np.diff(cells.numbers[:, 0])
    return is_whole(cells) and bool((steps > 0).all() or (steps < 0).all())


def _other_use(cells: Cells, series: Series, limit: float | None) -> str | None:
    """The flag by which a column of numbers could be the time or the readings."""
    name = cells.heading
    if says(name, words.VALUE):  # one that was taken once, or has not moved, may yet be the limit's
        fixed = not series.steps.any() and says(name, f"{words.MAY_BE_LIMIT}|{words.NOMINAL}")
        return None if fixed or (is_no_measure(name) and not series.wears_towards(limit)) else "value"
    if is_no_measure(name):
        return "value" if series.wears_towards(limit) and series.is_steady else None
    if says(name, words.THROUGHPUT) or (is_clock(name) and series.trend >= rules.CLEAR):
        return "time" if starts_from_new(cells) or not series.wears_towards(limit) else "value"
    if series.moves and not _numbers_records(cells):
        runs_on = (
            series.trend > 0
            and starts_from_new(cells)
            and limit is not None
            and not series.wears_towards(limit)
        )
        return (
            "time"
            if series.is_shared or (runs_on and series.size > rules.OTHER_SCALE * abs(limit or 0))
            else "value"
        )
    return "value" if unit_of_measure(name) and (series.steps.any() or series.is_survey) else None


def _other_numbers(table: SheetTable, selection: Selection, flags: Flags) -> list[Notice]:
    """Of other clocks and other measures, unless the user chose."""
    times, readings = selection.ranges["times"], selection.ranges["readings"]
    if times.width > 1 or (flags.time and flags.value):
        return []
    uses: dict[str | None, list[int]] = {"time": [], "value": [], None: []}
    for i in table.other_than([*table.dates, *spreads(table)])[: rules.MOST_SEARCHED]:
        if table.numeric[i] and table.names[i] in selection.covariates and not counts_rows(table, i):
            cells = selection.covariates[table.names[i]]
            uses[_other_use(cells, Series.along(selection, cells), flags.limit)].append(i)
    texts = [
        f'{table.titles([i])} was not used. If wear goes by it, give --time "{table.flag_for([i])}".'
        for i in ([] if flags.time else uses["time"])
    ]
    if uses["value"] and not flags.value and not isinstance(selection.threshold, dict):
        measures: dict[str, list[int]] = {}
        for i in uses["value"]:
            name = split_position(table.names[i])[0] if selection.positions else ""
            measures.setdefault(name or table.title(i), []).append(i)
        own = split_position(readings.names[0])[0] if selection.positions else readings.names[0]
        offers = ", or ".join(
            f'--value "{table.flag_for(each)}"' for each in [*measures.values()][: rules.MOST_TRIED]
        )
        both = f'; for both, --threshold "{own}=..., {next(iter(measures))}=..."'
        used = listing([f'"{name}"' for name in readings.names], 3)
        texts.append(
            f"The readings are {used}. Not used: {table.titles(uses['value'])}. "
            f"For another measure give {offers}{both if 'units' in selection.ranges else ''}."
        )
    return [Notice("column-unused", text) for text in texts]


def unused_among_readings(
    table: SheetTable, selection: Selection, flags: Flags, *, specimens: bool = False
) -> list[Notice]:
    facts = {} if specimens else dict([*selection.covariates.items()][: rules.MOST_SEARCHED])
    found = {name: _looks_like(name, cells, selection) for name, cells in facts.items()}
    # A role that the user has stated, if only as none, is not offered.
    found = {name: x for name, x in found.items() if x and not getattr(flags, x[1].split()[0].lstrip("-"))}
    notices = _other_numbers(table, selection, flags) + _notices(found)
    for name in selection.covariates if specimens else ():
        if says_installed(name) or (
            selection.covariates[name].dated.any() and selection.ranges["times"].dated.any()
        ):
            text = f'"{name}" was not used. If a specimen\'s age counts from it, add a column of the ages.'
            notices.append(Notice("column-unused", f"{text} Name that with --time."))
    return notices


def _notices(found: Mapping[str, tuple[str, str] | None]) -> list[Notice]:
    return [
        Notice(
            "column-unused", f'"{name}" seems to say {each[0]}, and was not used. To use it, give {each[1]}.'
        )
        for name, each in found.items()
        if each
    ]


def _same_column(one: Cells, other: Cells) -> bool:
    """Whether a column's numbers are among those of a range, which may have come with its header."""
    held = one.numbers[one.numeric]
    return any(np.array_equal(held, each[~np.isnan(each)]) for each in other.numbers.T)


def unused_beside(ranges: dict[str, Cells], covariates: dict[str, Cells]) -> list[Notice]:
    """The same for a formula, whose user named the ranges, and gave other columns with their headers."""
    found = {}
    unaligned = Selection({role: each for role, each in ranges.items() if role != "units"}, {}, [])
    for name, cells in covariates.items():
        if cells.numeric.any() and any(_same_column(cells, each) for each in ranges.values()):
            continue
        if "readings" not in ranges:
            if not {"failed", "upper"} & set(ranges) and (holds_statuses(cells) or says(name, words.MODE)):
                found[name] = "which units failed", "it as failed, with 1 for a failure"
            elif "modes" not in ranges and says(name, words.MODE) and distinct(cells) > 1:
                found[name] = "why units failed", "it as modes"
            elif "counts" not in ranges and says(name, words.COUNT) and cells.numeric.any():
                found[name] = "how many units each row stands for", "it as counts"
        elif looks := _looks_like(name, cells, unaligned):
            found[name] = looks[0], f"it as {looks[1].split()[0].removeprefix('--')}"
        elif (
            says(name, words.VALUE)
            and not is_no_measure(name)
            and cells.numeric.any()
            and 2 * distinct(cells) > len(cells)
        ):
            found[name] = "how another measure wears", "it among the readings, with a limit of its own"
    return _notices(found)
