"""Which of a table's columns hold one measure: on several units, or at several positions of a vehicle."""

import re
from collections.abc import Callable

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.text import is_summary
from xldeg.data.cells.vocabulary import is_word, measures_in, says, unit_of_measure, words_of
from xldeg.data.tables import rules
from xldeg.data.tables.evidence import Series, is_no_measure
from xldeg.data.tables.table import SheetTable
from xldeg.errors import XldegError

ColumnSet = tuple[int, ...]
SeriesOf = Callable[[ColumnSet], Series]
_TOKEN = re.compile(r"[(\[][^()\[\]]*[)\]]|[^\W\d_]+|\d+")


def split_position(name: str) -> tuple[str, str]:
    """A header's measure and its position: `Tread FL (mm)` gives `Tread (mm)` and `FL`."""
    tokens = _TOKEN.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    if not any(token.isdigit() or is_word(token, f"{words.POSITION}|[edg]") for token in tokens):
        return name, ""
    placing = [
        not unit_of_measure(token)
        and (token.isdigit() or is_word(token, f"{words.POSITION}|{words.PLACE}|{words.UNIT}|[a-z]"))
        for token in tokens
    ]
    measure, position = (
        " ".join(token for token, placed in zip(tokens, placing, strict=True) if placed is wanted)
        for wanted in (False, True)
    )
    return measure, position if measure else name


def differ_by_header(one: str, other: str) -> bool:
    """Whether two headers name different measures, or different units of measure."""
    units, measures = (unit_of_measure(one), unit_of_measure(other)), (measures_in(one), measures_in(other))
    return (all(units) and units[0] != units[1]) or (all(measures) and measures[0] != measures[1])


def _by_stem(table: SheetTable, columns: list[int]) -> list[ColumnSet]:
    """The columns in sets whose headers are the same but for a position or a number."""
    stems: dict[tuple[str, str], list[int]] = {}
    for i in columns:
        name = table.names[i]
        stems.setdefault((words_of(split_position(name)[0]), unit_of_measure(name)), []).append(i)
    return [tuple(column_set) for column_set in stems.values()]


def _are_positions(table: SheetTable, column_set: ColumnSet, series: SeriesOf) -> bool:
    """Whether like-headed columns are positions of one measure.

    Left and right are. So are 1, 2, 3 whose readings are alike; but not "IR 1 min" and "IR 10 min".
    """
    positions = [split_position(table.names[i])[1] for i in column_set]
    if len(column_set) == 1 or "" in positions or len(set(positions)) < len(column_set):
        return False
    if any(says(position, words.POSITION) for position in positions):
        return True
    suffixes = [word for i in column_set for word in re.findall(r"\d ?([^\W\d_]+)", table.names[i])]
    if any(is_word(word, f"{words.TIME}|mins?|secs?|s|k?hz|k?v|nm") for word in suffixes):
        return False
    numbers = sorted(int(position[:9]) for position in positions if position.isdecimal())
    if (np.diff(numbers) > 1).any():
        return begin_alike([(i,) for i in column_set], series)
    return all(series(column_set[:1]).is_like(series((i,))) for i in column_set[1:])


def group_positions(table: SheetTable, columns: list[int], series: SeriesOf) -> list[ColumnSet]:
    """In a table with unit names, groups the columns that are one measure's positions. Others stand alone."""
    column_sets: list[ColumnSet] = []
    for column_set in _by_stem(table, columns):
        column_sets += (
            [column_set] if _are_positions(table, column_set, series) else [(i,) for i in column_set]
        )
    return _join_unknown_positions(table, column_sets, series)


def position_names(table: SheetTable, column_set: ColumnSet) -> tuple[str, ...]:
    """A name for each column's position; none if there is only one column."""
    if len(column_set) == 1:
        return ()
    measures, positions = zip(*(split_position(table.names[i]) for i in column_set), strict=True)
    told_apart = len(set(measures)) == 1 and len({*positions} - {""}) == len(column_set)
    return positions if told_apart else tuple(map(table.title, column_set))


def begin_alike(column_sets: list[ColumnSet], series: SeriesOf) -> bool:
    """Whether all these sets of columns have readings of like size, which start at about the same level."""
    first, *others = map(series, column_sets)
    return all(
        other.values.size
        and first.values.size
        and other.is_like(first)
        and abs(other.start - first.start) <= max(other.spread, first.spread) / 2
        for other in others
    )


def _join_unknown_positions(
    table: SheetTable, column_sets: list[ColumnSet], series: SeriesOf
) -> list[ColumnSet]:
    """Joins sets of columns that are positions in words not known here: DE, DD, TE, TD; or Steer L to Drive
    R.

    Their headers must form a grid or share a measure, and their readings must begin alike.
    """
    grids: dict[object, list[ColumnSet]] = {}
    for column_set in column_sets:
        names = [table.names[i] for i in column_set]
        stem = split_position(names[0])[0]
        if is_no_measure(names[0]):
            continue
        if column_set[1:]:
            sides = tuple(split_position(name)[1].split()[-1].casefold() for name in names)
            sides = () if all(is_word(side, words.POSITION) for side in sides) else sides
            if not says(stem, words.VALUE) or measures_in(stem):
                grids.setdefault((sides, measures_in(stem), unit_of_measure(stem)), []).append(column_set)
        elif (coded := re.fullmatch(r"(.+) ([A-Z]{1,2})", names[0])) and not says(coded[2], words.VALUE):
            grids.setdefault(coded[1], []).append(column_set)
        elif re.fullmatch(r"[A-Z]{2,3}", names[0]) and not says(stem, words.VALUE):
            grids.setdefault(len(names[0]), []).append(column_set)
    for key, parts in grids.items():
        codes = [table.names[part[0]] for part in parts]
        crossed = (
            len(codes) == len({x[:-1] for x in codes}) * len({x[-1] for x in codes}) >= rules.MIN_PATTERN
        )
        if parts[1:] and (crossed or not isinstance(key, int)) and begin_alike(parts, series):
            whole = tuple(sorted(i for part in parts for i in part))
            column_sets = [
                whole if other == parts[0] else other for other in column_sets if other not in parts[1:]
            ]
    return column_sets


def before_summaries(table: SheetTable, columns: list[int]) -> list[int]:
    """The columns without those after the specimens' average, such as SD, unless named as specimens."""
    means = {i for i in columns if says(table.names[i], words.MEAN)}
    if 2 * len(means) < len(columns) - 1:
        columns = [i for i in columns if i not in means or is_summary(table.names[i])]
    first = next((at for at, i in enumerate(columns) if is_summary(table.names[i])), 0)
    stems = {words_of(table.names[i]) for i in columns[:first]}
    return [i for at, i in enumerate(columns) if first < 2 or at < first or words_of(table.names[i]) in stems]


def may_be_repeats(table: SheetTable, column_set: ColumnSet) -> bool:
    """Whether columns such as `Reading 1` and `Reading 2` could be one position read twice."""
    measure, position = split_position(table.names[column_set[0]])
    return (
        len(column_set) > 1
        and position.isdigit()
        and says(measure, f"{words.READING}|{words.INSPECTOR}|test")
    )


def too_many_columns(table: SheetTable) -> XldegError:
    return XldegError(
        f"The table has {table.body.width:,} columns, and too many are unlike the rest for xldeg to choose "
        "among them. Name the columns to use, as in --time A --value B:O, or the table's cells with --range."
    )


def _resembles(one: Series, others: Series) -> bool:
    """Whether one series has about the size of the others, and is about as smooth."""
    near = one.is_like(others) or abs(one.start - others.start) <= others.spread
    return near and one.roughness <= rules.SAME_SIZE * others.roughness


def _is_one_of(table: SheetTable, stem: ColumnSet, first: ColumnSet, series: SeriesOf, stems: int) -> bool:
    """Whether columns under another kind of header are units like those of `first`."""
    name, first_name = table.names[stem[0]], table.names[first[0]]
    if differ_by_header(name, first_name) or is_no_measure(name) != is_no_measure(first_name):
        return False
    candidate, units = series(stem), series(first)
    if not (candidate.steps.size and units.steps.size):
        return candidate.is_like(units)
    if says(name, words.CONTROL) and units.has_trend and candidate.spread < rules.MANY * units.spread:
        return False
    numbered = [bool(re.search(r"\d", header)) for header in (name, first_name)]
    among_numbered = stems > rules.SIBLINGS and numbered == [False, True]
    if len(stem) == 1 and (len(first) >= rules.SIBLINGS or among_numbered):  # "Spare" among W1, W2 and W3
        usual = 2 * np.ptp(units.first_readings) + units.roughness
        apart = usual if len(first) >= rules.SIBLINGS else max(usual, units.spread)
        return _resembles(candidate, units) and abs(candidate.start - units.start) <= apart
    if all(numbered):  # A1 beside B7
        return True
    # Among a few headers, a column of amounts used has no unit of measure, or no first entry.
    unlike = [
        bool(unit_of_measure(name)) != bool(unit_of_measure(first_name)),
        stems <= rules.SIBLINGS and table.body.filled[0, stem[0]] != table.body.filled[0, first[0]],
    ]
    if len(first) == 1 and any(unlike) and (all(unlike) or not begin_alike([first, stem], series)):
        return False
    # Among many, a unit that goes the wrong way is still a unit.
    return candidate.is_like(units) or (
        stems > rules.SIBLINGS and abs(candidate.start - units.start) <= units.spread
    )


def group_units(table: SheetTable, columns: list[int], series: SeriesOf) -> list[ColumnSet]:
    """In a table with a column for each unit, groups the columns by measure.

    All are one measure, but for those that their headers or their numbers set apart.
    """
    stems = sorted(_by_stem(table, columns), key=lambda x: (-len(x), says(table.names[x[0]], words.CONTROL)))
    column_sets: dict[ColumnSet, list[int]] = {}  # by their first stem
    for stem in stems:
        first = next((x for x in column_sets if _is_one_of(table, stem, x, series, len(stems))), stem)
        column_sets.setdefault(first, []).extend(stem)
        if len(column_sets) > rules.MOST_MEASURES:
            raise too_many_columns(table)
    return [tuple(sorted(column_set)) for column_set in column_sets.values()]


def possible_extra_unit(
    table: SheetTable, chosen: ColumnSet, column_sets: list[ColumnSet], series: SeriesOf
) -> ColumnSet:
    """A column outside `chosen` that wears as those do but from another level, and so may be a worn unit."""
    for other in column_sets if len(chosen) >= rules.SIBLINGS else ():
        name, candidate, units = table.names[other[0]], series(other), series(chosen)
        if len(other) > 1 or is_no_measure(name) or differ_by_header(name, table.names[chosen[0]]):
            continue
        if (
            _resembles(candidate, units)
            and candidate.trend * units.trend > 0
            and not says(name, words.CONTROL)
        ):
            return other
    return ()
