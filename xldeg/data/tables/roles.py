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
from xldeg.data.tables import column_sets, rules, time_roles
from xldeg.data.tables.across import select_across, time_headers
from xldeg.data.tables.column_sets import ColumnSet, SeriesOf
from xldeg.data.tables.columns import (
    ask_which_column,
    column_not_found,
    count_distinct,
    counts_up,
    is_constant_per_unit,
    is_whole,
    other_columns,
    scatter_columns,
)
from xldeg.data.tables.evidence import Series, best_scoring, is_no_measure, readings_score, runs_one_way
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
        """The columns that name the units: those stated, or else those found."""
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
        """What the readings may be sorted by: the times and, for a meter that does not only rise, dates or
        rows.

        Such a meter may count from the row before, and then gives no order.
        """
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
        """A cached function from a set of columns to their series, in the order that is clearly the
        smoothest.
        """

        @cache
        def series(column_set: ColumnSet) -> Series:
            values = as_numbers(self.table.body.take(columns=list(column_set)))
            by_time, *by_rows = (Series.of(self.unit, order, values) for order in self._orders)
            smoother = by_rows and by_rows[0].roughness < rules.MOST * by_time.roughness < np.inf
            return by_rows[0] if smoother else by_time

        return series

    @cached_property
    def measures(self) -> list[ColumnSet]:
        """What the readings could be: each one column, or one for each position or each unit."""
        if self.values:
            return [tuple(i for i in self.values if i != self.time)]
        table = self.table
        free = table.other_than([self.time, *self.names, *self.clocks.dates, *scatter_columns(table)])
        free = [i for i in free if table.numeric[i] and not time_roles.is_row_index(table, i)]
        if not (self.names or self.specimens):
            ages = set(self.clocks.ages)
            if not is_whole(table.body.take(columns=free)):  # among decimals, 1, 2, 3 counts the inspections
                free = [i for i in free if not (counts_up(table.column(i)) and table.body.numbers[0, i] == 1)]
            free = [i for i in free if i not in ages and table.names[i] != "#"] or free[:1]
            return column_sets.group_units(table, column_sets.before_summaries(table, free), self.series)
        free = [i for i in free if not counts_up(table.column(i))] or free
        if len(free) > rules.MOST_SEARCHED:
            raise column_sets.too_many_columns(table)
        if self.specimens:  # whose conditions have few different values
            free = [
                i for i in free if not says(table.names[i], words.UNIT) or says(table.names[i], words.VALUE)
            ]
            varied = [
                i for i in free if count_distinct(table.column(i)) > count_distinct(table.column(self.time))
            ]
            return [(i,) for i in varied or free]
        grouped = column_sets.group_positions(table, free, self.series)
        if len(grouped) < 2:
            return grouped
        return [
            column_set
            for column_set in grouped
            if any(varies_within(table, self.names, i) for i in column_set)
        ] or grouped

    @cached_property
    def points(self) -> dict[ColumnSet, float]:
        """Each measure's score for being the readings."""
        names, limit = self.table.names, self.flags.limit
        return {
            column_set: readings_score(self.series(column_set), names[column_set[0]], limit)
            for column_set in self.measures
            if column_set
        }

    @property
    def best(self) -> list[ColumnSet]:
        return best_scoring(self.points) if self.points else []

    @property
    def shows_wear(self) -> bool:
        return any(self.series(column_set).wears_towards(self.flags.limit) for column_set in self.best)

    @property
    def can_be_time(self) -> bool:
        """Whether this column can be the time: it changes within units, and leaves some column to be the
        readings.
        """
        clock = self.table.column(self.time)
        read_again = self.names and 2 * self.unit.max() < len(self.unit)
        stands = count_distinct(clock) == 1 or (
            read_again and clock.numeric.any() and is_constant_per_unit(clock, self.unit)
        )
        return not stands and bool(self.measures)

    @property
    def time_points(self) -> float:
        """The score for this column's being the time: wear follows it, and it runs as an age does."""
        if not self.points:
            return -np.inf
        best, clock = max(self.points, key=self.points.__getitem__), self.table.column(self.time)
        points = self.points[best] + rules.MOVES * abs(self.series(best).pooled_correlation)
        signs = [starts_from_new(clock), is_scheduled(clock), runs_one_way(self.unit, clock.numbers[:, 0])]
        labels = f"{words.UNIT}|{words.VEHICLE}|{words.PLACE}|{words.BATCH}|{words.COUNTER}"
        if time_roles.is_numbering(clock):
            points -= rules.MARGIN
        if says(clock.heading, labels) or unit_of_measure(clock.heading):
            points -= rules.HEADER
        return points + rules.MARGIN * signs.count(True)


def _ask_time(layouts: list[Arrangement]) -> Question:
    return ask_which_column(layouts[0].table, sorted(layout.time for layout in layouts), "times", "time")


def _unless_outweighed(layout: Arrangement, others: list[Arrangement]) -> Arrangement:
    """The arrangement whose time is headed as one, unless the numbers favour another column.

    Raises a question if they do so without being clear.
    """
    clock, limit = layout.table.column(layout.time), layout.flags.limit
    from_new = starts_from_new(clock)
    if clock.dated.any() or (from_new and (is_scheduled(clock) or layout.shows_wear)):
        return layout
    others = [x for x in others if x.can_be_time and x.shows_wear]
    # "Stopping distance" is no clock if, along another column, it wears to the limit.
    least = np.nanmin(clock.numbers, initial=np.inf)
    near_limit = limit is not None and least < rules.OTHER_SCALE * abs(limit)
    if read_by := [x for x in others if near_limit and (layout.time,) in x.best]:
        best = best_scoring({option: option.time_points for option in read_by})
        other = layout.table.column(best[0].time)
        plainly = is_scheduled(other) or other.dated.any() or (starts_from_new(other) and not from_new)
        if len(best) == 1 and plainly and not layout.shows_wear:
            return best[0]
        raise _ask_time([layout, *best])
    ages = [
        x for x in others if starts_from_new(x.table.column(x.time)) and is_scheduled(x.table.column(x.time))
    ]
    if ages and not (from_new or layout.shows_wear):
        raise _ask_time([layout, *ages])
    return layout


def _among_headed(layouts: list[Arrangement]) -> Arrangement:
    """The best of the arrangements whose times are headed as such.

    Two times that rise together raise a question, however each scores, unless one is the readings.
    """
    if len(layouts) == 1:
        return layouts[0]
    points = {layout: layout.time_points for layout in layouts}
    best = max(layouts, key=points.__getitem__)
    plausible = [
        x for x in layouts if x in best_scoring(points) or best.series((x.time,)).trend >= rules.CLEAR
    ]
    if best.shows_wear:
        plausible = [x for x in plausible if best.best != [(x.time,)]]
    if len(plausible) > 1:
        raise _ask_time(plausible)
    return best


def _among_others(layouts: list[Arrangement], warnings: list[Notice]) -> Arrangement:
    """The best arrangement where no header names the time, with a warning or a question if unclear."""
    layouts = [layout for layout in layouts if layout.shows_wear] or layouts
    best = best_scoring({layout: layout.time_points for layout in layouts})
    chosen, table = best[0], best[0].table
    # The usual orders are: the time, then a column for each unit; and name, time, reading.
    usual = not chosen.names or (chosen.names == [0] and chosen.time == 1 == table.body.width - 2)
    if len(best) > 1 and not usual:
        raise _ask_time(best)
    if len(best) > 1 or not chosen.shows_wear or time_roles.is_numbering(table.column(chosen.time)):
        taken = f"No header names the times, so {table.titles([chosen.time])} was taken."
        warnings.append(Notice("reading-guess", f"{taken} If that is wrong, give --time."))
    return chosen


def _choose_time(
    table: SheetTable, flags: Flags, warnings: list[Notice], *, specimens: bool = False
) -> Arrangement:
    """The arrangement with the stated time, or else the best one: an age before a date, and a date before
    others.
    """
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
        if running := [layout for layout in kind if layout.can_be_time]:
            chosen = _among_headed(running)
            return _unless_outweighed(chosen, [x for x in ages + dates + others if x is not chosen])
    running = [
        layout for layout in others if layout.can_be_time and (layout.shows_wear or not (ages or dates))
    ]
    if running:
        return _among_others(running, warnings)
    if not (ages or dates or others):
        raise column_not_found(table, "times", "time")
    return [*ages, *dates, *others][0]


def _title(table: SheetTable, column_set: ColumnSet) -> str:
    return table.titles([column_set[0]]) + (
        f' to "{table.title(column_set[-1])}"' if len(column_set) > 1 else ""
    )


def _ask_readings(table: SheetTable, choices: list[ColumnSet], why: str = "") -> Question:
    titles = listing([_title(table, column_set) for column_set in choices], 8)
    answers = [{"value": table.flag_for(column_set)} for column_set in choices]
    return Question(f"The column of readings could be {titles}.{why}", answers)


def _stated_readings(layout: Arrangement) -> ColumnSet:
    """The columns that --value names. If a part of a header matches several measures, raises a question."""
    table, chosen = layout.table, layout.measures[0]
    listed = re.search("[,:]", layout.flags.value or "")
    if (
        layout.names
        and not listed
        and len(measures := column_sets.group_positions(table, [*chosen], layout.series)) > 1
    ):
        raise _ask_readings(table, measures)
    return chosen


def _choose_readings(layout: Arrangement) -> ColumnSet:
    """The columns of the readings: those stated, or the measure that clearly scores best; else a question."""
    table, choices = layout.table, layout.measures
    if not choices or not choices[0]:
        raise column_not_found(table, "readings", "value")
    if layout.values:
        return _stated_readings(layout)
    best = layout.best if len(choices) > 1 else choices
    if len(choices) > 1 and layout.flags.limit is not None and max(layout.points.values()) < 0:
        best = [
            column_set for column_set in choices if not is_no_measure(table.names[column_set[0]])
        ] or choices
        if len(best) > 1:
            raise _ask_readings(table, best, " None moves towards the limit and comes within reach of it.")
    if len(best) > 1:
        names = [table.names[column_set[0]] for column_set in best]
        unknown = not any(
            measures_in(x) or is_no_measure(x) or column_sets.differ_by_header(x, names[0]) for x in names
        )
        if unknown and column_sets.begin_alike(best, layout.series):
            together = tuple(sorted(i for column_set in best for i in column_set))
            why = " They may be different measures, or positions that are each a unit."
            raise _ask_readings(table, [*best, together], why)
        raise _ask_readings(table, best, " They may be different measures, and one limit cannot fit all.")
    chosen = best[0]
    if layout.names and column_sets.may_be_repeats(table, chosen):
        why = " Together they count as a unit each, which is wrong if they are repeats of one reading."
        averages = [column_set for column_set in choices if is_summary(table.names[column_set[0]])]
        raise _ask_readings(table, [*averages, chosen, *((i,) for i in chosen)], why)
    if not layout.names and (odd := column_sets.possible_extra_unit(table, chosen, choices, layout.series)):
        raise _ask_readings(
            table, [chosen, tuple(sorted(chosen + odd))], f" Is {table.titles(odd)} a unit too?"
        )
    return chosen


def _select_wide(layout: Arrangement, chosen: ColumnSet) -> Selection:
    """The ranges of a table with a row for each time and a column for each unit."""
    table, time = layout.table, layout.time
    columns, skipped = list(chosen), []
    if not layout.values:  # a unit that has not been read yet is listed all the same
        unread = np.flatnonzero(~(table.body.filled & ~table.body.missing).any(0)).tolist()
        columns = sorted(columns + [i for i in unread if not says(table.names[i], words.REMARK)])
        skipped = [
            i for i in table.other_than([*columns, *table.dates]) if table.names[i] != table.names[time]
        ]
    text = f"These columns do not look like a unit's readings, and were left out: {table.titles(skipped)}."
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
    else:
        text += " They hold no numbers, so this is usually right."
    ranges = {"times": table.column(time), "readings": table.body.take(columns=columns)}
    return Selection(ranges, {}, [Notice("cells-left-out", text)] if skipped else [])


def _select_long(layout: Arrangement, chosen: ColumnSet) -> Selection:
    """The ranges of a table with a row for each unit at each time."""
    table, time, names = layout.table, layout.time, layout.names
    ranges = {
        "times": table.column(time),
        "readings": table.body.take(columns=list(chosen)),
        "units": table.column(names[0]) if len(names) == 1 else table.body.take(columns=names),
    }
    rest = other_columns(table, [time, *chosen, *names_alone(table, names)])
    return Selection(ranges, rest, [], positions=column_sets.position_names(table, chosen))


def select_readings(table: SheetTable, flags: Flags) -> Selection:
    """The times, readings and unit names of a table of inspections, whether its times run across or down."""
    if across := time_headers(table, flags):
        return select_across(table, flags, *across)
    if flags.says("time", NONE):
        raise XldegError("With --time none the headers must be the times, and these are not. Name a column.")
    warnings: list[Notice] = []
    layout = _choose_time(table, flags, warnings)
    chosen = _choose_readings(layout)
    if {layout.time, *chosen} & set(layout.names):
        raise XldegError("--unit, --time and --value must name three different columns.")
    selection = _select_long(layout, chosen) if layout.names else _select_wide(layout, chosen)
    selection.warnings[:0] = warnings
    return selection


def select_specimens(table: SheetTable, flags: Flags) -> Selection:
    """The times, readings and conditions of a destructive test, which has a row for each specimen."""
    warnings: list[Notice] = []
    layout = _choose_time(table, flags, warnings, specimens=True)
    values = list(_choose_readings(layout))
    ranges = {"times": table.column(layout.time), "readings": table.body.take(columns=values)}
    return Selection(
        ranges, other_columns(table, [layout.time, *values]) if len(values) == 1 else {}, warnings
    )
