"""Chooses the time, the names and the readings of a table with a row for each inspection."""

import re
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.text import is_summary
from xldeg.data.cells.vocabulary import is_derived, measures_in, says, unit_of_measure
from xldeg.data.questions import Question
from xldeg.data.tables import families, rules, time_roles
from xldeg.data.tables.across import select_across, time_headers
from xldeg.data.tables.columns import (
    counts_up,
    distinct,
    is_steady,
    is_whole,
    not_found,
    spreads,
    the_rest,
    which,
)
from xldeg.data.tables.evidence import Series, as_measure, is_no_measure, leaders, runs_one_way
from xldeg.data.tables.families import Family, SeriesOf
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.names import find_names, names_alone, unit_of_rows, varies_within
from xldeg.data.tables.table import NONE, SheetTable
from xldeg.data.tables.time_roles import Clocks, is_scheduled, starts_from_new
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing


@dataclass(frozen=True, eq=False)
class Arrangement:
    """The table as it would be read with one column as the time."""

    table: SheetTable
    flags: Flags
    time: int
    clocks: Clocks
    values: list[int]  # if the user named them
    specimens: bool = False  # each row is a specimen, read once

    @cached_property
    def names(self) -> list[int]:
        if text := self.flags.column_text("unit"):
            return self.table.several(text, "--unit")
        if self.flags.unit or self.specimens:
            return []
        return find_names(
            self.table, self.time, self.table.other_than([self.time, *self.values]), self.values
        )

    @cached_property
    def unit(self) -> Array:
        return unit_of_rows(self.table, self.names)

    @cached_property
    def _orders(self) -> list[Array]:
        """The times and, as a distance may count from the row before, the order of the inspections."""
        table, clock = self.table, as_numbers(self.table.column(self.time))[:, 0]
        metered = says(table.names[self.time], f"{words.USAGE}|{words.HOURS}")
        if not metered or self.specimens or runs_one_way(self.unit, clock):
            return [clock]
        if dates := [i for i in table.dates if not is_derived(table.names[i])]:
            return [clock, table.body.numbers[:, dates[0]]]
        rows = np.arange(len(clock))
        first, last = (way[np.unique(self.unit[way], return_index=True)[1]] for way in (rows, rows[::-1]))
        return [clock, rows * (-1.0 if np.nansum(np.sign(clock[last] - clock[first])) < 0 else 1.0)]

    @cached_property
    def series(self) -> SeriesOf:
        @cache
        def series(family: Family) -> Series:
            values = as_numbers(self.table.body.take(columns=list(family)))
            own, *by_rows = (Series.of(self.unit, order, values) for order in self._orders)
            smoother = by_rows and by_rows[0].roughness < rules.MOST * own.roughness < np.inf
            return by_rows[0] if smoother else own

        return series

    @cached_property
    def measures(self) -> list[Family]:
        """What the readings could be: each one column, or one for each position or each unit."""
        if self.values:
            return [tuple(i for i in self.values if i != self.time)]
        table = self.table
        free = table.other_than([self.time, *self.names, *self.clocks.dates, *spreads(table)])
        free = [i for i in free if table.numeric[i] and not time_roles.counts_rows(table, i)]
        if not (self.names or self.specimens):
            ages = set(self.clocks.ages)
            if not is_whole(table.body.take(columns=free)):  # among decimals, 1, 2, 3 counts the inspections
                free = [i for i in free if not (counts_up(table.column(i)) and table.body.numbers[0, i] == 1)]
            free = [i for i in free if i not in ages and table.names[i] != "#"] or free[:1]
            return families.of_units(table, families.before_summaries(table, free), self.series)
        free = [i for i in free if not counts_up(table.column(i))] or free
        if len(free) > rules.MOST_SEARCHED:
            raise families.too_many(table)
        if self.specimens:  # whose conditions have few different values
            free = [
                i for i in free if not says(table.names[i], words.UNIT) or says(table.names[i], words.VALUE)
            ]
            varied = [i for i in free if distinct(table.column(i)) > distinct(table.column(self.time))]
            return [(i,) for i in varied or free]
        found = families.of_positions(table, free, self.series)
        if len(found) < 2:
            return found
        return [each for each in found if any(varies_within(table, self.names, i) for i in each)] or found

    @cached_property
    def points(self) -> dict[Family, float]:
        names, limit = self.table.names, self.flags.limit
        return {each: as_measure(self.series(each), names[each[0]], limit) for each in self.measures if each}

    @property
    def best(self) -> list[Family]:
        return leaders(self.points) if self.points else []

    @property
    def shows_wear(self) -> bool:
        return any(self.series(each).wears_towards(self.flags.limit) for each in self.best)

    @property
    def runs(self) -> bool:
        """Whether the time changes within units, unless each was read once, and leaves something to read."""
        clock = self.table.column(self.time)
        read_again = self.names and 2 * self.unit.max() < len(self.unit)
        stands = distinct(clock) == 1 or (read_again and clock.numeric.any() and is_steady(clock, self.unit))
        return not stands and bool(self.measures)

    @property
    def time_points(self) -> float:
        """For this being the time, by the numbers: wear follows it, and it runs as an age does."""
        if not self.points:
            return -np.inf
        best, clock = max(self.points, key=self.points.__getitem__), self.table.column(self.time)
        points = self.points[best] + rules.MOVES * abs(self.series(best).pooled_correlation)
        evidence = [starts_from_new(clock), is_scheduled(clock), runs_one_way(self.unit, clock.numbers[:, 0])]
        labels = f"{words.UNIT}|{words.VEHICLE}|{words.PLACE}|{words.BATCH}|{words.COUNTER}"
        if time_roles.numbers_things(clock):
            points -= rules.MARGIN
        if says(clock.heading, labels) or unit_of_measure(clock.heading):
            points -= rules.HEADER
        return points + rules.MARGIN * sum(evidence)


def _ask_time(layouts: list[Arrangement]) -> Question:
    return which(layouts[0].table, sorted(each.time for each in layouts), "times", "time")


def _unless_outweighed(layout: Arrangement, rivals: list[Arrangement]) -> Arrangement:
    """The numbers may speak against a column that is headed as a time, and for another."""
    clock, limit = layout.table.column(layout.time), layout.flags.limit
    from_new = starts_from_new(clock)
    if clock.dated.any() or (from_new and (is_scheduled(clock) or layout.shows_wear)):
        return layout
    rivals = [x for x in rivals if x.runs and x.shows_wear]
    # "Stopping distance" is no clock if, along another column, it wears to the limit.
    near_limit = limit is not None and np.nanmin(clock.numbers, initial=np.inf) < rules.OTHER_SCALE * abs(
        limit
    )
    if read_by := [x for x in rivals if near_limit and (layout.time,) in x.best]:
        best = leaders({each: each.time_points for each in read_by})
        other = layout.table.column(best[0].time)
        plainly = is_scheduled(other) or other.dated.any() or (starts_from_new(other) and not from_new)
        if len(best) == 1 and plainly and not layout.shows_wear:
            return best[0]
        raise _ask_time([layout, *best])
    ages = [
        x for x in rivals if starts_from_new(x.table.column(x.time)) and is_scheduled(x.table.column(x.time))
    ]
    if ages and not (from_new or layout.shows_wear):
        raise _ask_time([layout, *ages])
    return layout


def _among_headed(layouts: list[Arrangement]) -> Arrangement:
    """Two clocks that rise together are a question, however each scores, unless one is the readings."""
    if len(layouts) == 1:
        return layouts[0]
    points = {each: each.time_points for each in layouts}
    best = max(layouts, key=points.__getitem__)
    rivals = [x for x in layouts if x in leaders(points) or best.series((x.time,)).trend >= rules.CLEAR]
    if best.shows_wear:
        rivals = [x for x in rivals if best.best != [(x.time,)]]
    if len(rivals) > 1:
        raise _ask_time(rivals)
    return best


def _among_others(layouts: list[Arrangement], warnings: list[Notice]) -> Arrangement:
    """No header names the time."""
    layouts = [each for each in layouts if each.shows_wear] or layouts
    best = leaders({each: each.time_points for each in layouts})
    chosen, table = best[0], best[0].table
    # The usual orders are: the time, then a column for each unit; and name, time, reading.
    usual = not chosen.names or (chosen.names == [0] and chosen.time == 1 == table.body.width - 2)
    if len(best) > 1 and not usual:
        raise _ask_time(best)
    if len(best) > 1 or not chosen.shows_wear or time_roles.numbers_things(table.column(chosen.time)):
        taken = f"No header names the times, so {table.titles([chosen.time])} was taken."
        warnings.append(Notice("reading-guess", f"{taken} If that is wrong, give --time."))
    return chosen


def _choose_time(
    table: SheetTable, flags: Flags, warnings: list[Notice], *, specimens: bool = False
) -> Arrangement:
    if flags.says("value", NONE):
        raise XldegError("--value is none, but some column must hold the readings. Name it.")
    values = table.find(flags.value, "--value") if flags.value else []
    names = table.several(text, "--unit") if (text := flags.column_text("unit")) else []
    clocks = time_roles.clocks_among(table, table.other_than(values + names))

    def tried(columns: list[int]) -> list[Arrangement]:
        return [Arrangement(table, flags, i, clocks, values, specimens) for i in columns[: rules.MOST_TRIED]]

    if (
        not (flags.time and flags.value)
        and (shared := time_roles.shared_times(table, clocks.ages)) is not None
    ):
        return tried([shared])[0]
    if flags.time:
        return tried([table.one(flags.time, "--time")])[0]
    inspected = [i for i in clocks.dates if not is_derived(table.names[i])] or clocks.dates
    ages, dates, others = tried(clocks.ages), tried(inspected), tried(clocks.others)
    for kind in (ages, dates):
        if running := [each for each in kind if each.runs]:
            chosen = _among_headed(running)
            return _unless_outweighed(chosen, [x for x in ages + dates + others if x is not chosen])
    running = [each for each in others if each.runs and (each.shows_wear or not (ages or dates))]
    if running:
        return _among_others(running, warnings)
    if not (ages or dates or others):
        raise not_found(table, "times", "time")
    return [*ages, *dates, *others][0]


def _title(table: SheetTable, family: Family) -> str:
    return table.titles([family[0]]) + (f' to "{table.title(family[-1])}"' if len(family) > 1 else "")


def _ask_readings(table: SheetTable, choices: list[Family], why: str = "") -> Question:
    titles = listing([_title(table, family) for family in choices], 8)
    answers = [{"value": table.flag_for(family)} for family in choices]
    return Question(f"The column of readings could be {titles}.{why}", answers)


def _stated_readings(layout: Arrangement) -> Family:
    """A part of a header may match several columns, which must then be positions of one measure."""
    table, chosen = layout.table, layout.measures[0]
    listed = re.search("[,:]", layout.flags.value or "")
    if (
        layout.names
        and not listed
        and len(found := families.of_positions(table, [*chosen], layout.series)) > 1
    ):
        raise _ask_readings(table, found)
    return chosen


def _choose_readings(layout: Arrangement) -> Family:
    """The measure that clearly wins."""
    table, choices = layout.table, layout.measures
    if not choices or not choices[0]:
        raise not_found(table, "readings", "value")
    if layout.values:
        return _stated_readings(layout)
    best = layout.best if len(choices) > 1 else choices
    if len(choices) > 1 and layout.flags.limit is not None and max(layout.points.values()) < 0:
        best = [each for each in choices if not is_no_measure(table.names[each[0]])] or choices
        if len(best) > 1:
            raise _ask_readings(table, best, " None moves towards the limit and comes within reach of it.")
    if len(best) > 1:
        names = [table.names[each[0]] for each in best]
        unknown = not any(
            measures_in(x) or is_no_measure(x) or families.differ_by_header(x, names[0]) for x in names
        )
        if unknown and families.begin_alike(best, layout.series):
            together = tuple(sorted(i for each in best for i in each))
            why = " They may be different measures, or positions that are each a unit."
            raise _ask_readings(table, [*best, together], why)
        raise _ask_readings(table, best, " They may be different measures, and one limit cannot fit all.")
    chosen = best[0]
    if layout.names and families.may_be_repeats(table, chosen):
        why = " Together they count as a unit each, which is wrong if they are repeats of one reading."
        averages = [each for each in choices if is_summary(table.names[each[0]])]
        raise _ask_readings(table, [*averages, chosen, *((i,) for i in chosen)], why)
    if not layout.names and (odd := families.may_be_a_unit(table, chosen, choices, layout.series)):
        raise _ask_readings(
            table, [chosen, tuple(sorted(chosen + odd))], f" Is {table.titles(odd)} a unit too?"
        )
    return chosen


def _wide(layout: Arrangement, chosen: Family) -> Selection:
    """A row for each time, and a column for each unit."""
    table, time = layout.table, layout.time
    columns, skipped = list(chosen), []
    if not layout.values:  # a unit that has not been read yet is listed all the same
        unread = np.flatnonzero(~(table.body.filled & ~table.body.missing).any(0)).tolist()
        columns = sorted(columns + [i for i in unread if not says(table.names[i], words.REMARK)])
        skipped = [
            i for i in table.other_than([*columns, *table.dates]) if table.names[i] != table.names[time]
        ]
    text = f"Left out as not being a unit's readings: {table.titles(skipped)}."
    for i in [] if layout.flags.time else skipped[: rules.MOST_TRIED]:
        series = layout.series((i,))
        if (
            table.names[i]
            and starts_from_new(table.column(i))
            and series.steps.size
            and (series.steps > 0).all()
        ):
            text += f' If wear goes by {table.titles([i])}, give --time "{table.flag_for([i])}".'
    if table.numeric[skipped].any():
        text += " To use a column as readings, name it with --value."
    ranges = {"times": table.column(time), "readings": table.body.take(columns=columns)}
    return Selection(ranges, {}, [Notice("cells-left-out", text)] if skipped else [])


def _long(layout: Arrangement, chosen: Family) -> Selection:
    table, time, names = layout.table, layout.time, layout.names
    ranges = {
        "times": table.column(time),
        "readings": table.body.take(columns=list(chosen)),
        "units": table.column(names[0]) if len(names) == 1 else table.body.take(columns=names),
    }
    rest = the_rest(table, [time, *chosen, *names_alone(table, names)])
    return Selection(ranges, rest, [], positions=families.positions_of(table, chosen))


def select_readings(table: SheetTable, flags: Flags) -> Selection:
    if across := time_headers(table, flags):
        return select_across(table, flags, *across)
    if flags.says("time", NONE):
        raise XldegError("With --time none the headers must be the times, and these are not. Name a column.")
    warnings: list[Notice] = []
    layout = _choose_time(table, flags, warnings)
    chosen = _choose_readings(layout)
    if {layout.time, *chosen} & set(layout.names):
        raise XldegError("--unit, --time and --value must name three different columns.")
    selection = _long(layout, chosen) if layout.names else _wide(layout, chosen)
    selection.warnings[:0] = warnings
    return selection


def select_specimens(table: SheetTable, flags: Flags) -> Selection:
    """A row for each specimen of a destructive test."""
    warnings: list[Notice] = []
    layout = _choose_time(table, flags, warnings, specimens=True)
    values = list(_choose_readings(layout))
    ranges = {"times": table.column(layout.time), "readings": table.body.take(columns=values)}
    return Selection(ranges, the_rest(table, [layout.time, *values]) if len(values) == 1 else {}, warnings)
