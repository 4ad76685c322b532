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

Family = tuple[int, ...]
SeriesOf = Callable[[Family], Series]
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
    units, measures = (unit_of_measure(one), unit_of_measure(other)), (measures_in(one), measures_in(other))
    return (all(units) and units[0] != units[1]) or (all(measures) and measures[0] != measures[1])


def _by_stem(table: SheetTable, columns: list[int]) -> list[Family]:
    stems: dict[tuple[str, str], list[int]] = {}
    for i in columns:
        name = table.names[i]
        stems.setdefault((words_of(split_position(name)[0]), unit_of_measure(name)), []).append(i)
    return [tuple(family) for family in stems.values()]


def _are_positions(table: SheetTable, family: Family, series: SeriesOf) -> bool:
    """Left and right are. So are 1, 2, 3 whose readings are alike; but not "IR 1 min" and "IR 10 min"."""
    positions = [split_position(table.names[i])[1] for i in family]
    if len(family) == 1 or "" in positions or len(set(positions)) < len(family):
        return False
    if any(says(position, words.POSITION) for position in positions):
        return True
    suffixes = [word for i in family for word in re.findall(r"\d ?([^\W\d_]+)", table.names[i])]
    if any(is_word(word, f"{words.TIME}|mins?|secs?|s|k?hz|k?v|nm") for word in suffixes):
        return False
    numbers = sorted(int(position[:9]) for position in positions if position.isdecimal())
    if (np.diff(numbers) > 1).any():
        return begin_alike([(i,) for i in family], series)
    return all(series(family[:1]).is_like(series((i,))) for i in family[1:])


def of_positions(table: SheetTable, columns: list[int], series: SeriesOf) -> list[Family]:
    """Beside a column of names: columns whose headers differ only in a position, and the others alone."""
    families: list[Family] = []
    for family in _by_stem(table, columns):
        families += [family] if _are_positions(table, family, series) else [(i,) for i in family]
    return _joined(table, families, series)


def positions_of(table: SheetTable, family: Family) -> tuple[str, ...]:
    """What to call each column's position, if there are several."""
    if len(family) == 1:
        return ()
    measures, positions = zip(*(split_position(table.names[i]) for i in family), strict=True)
    told_apart = len(set(measures)) == 1 and len({*positions} - {""}) == len(family)
    return positions if told_apart else tuple(map(table.title, family))


def begin_alike(families: list[Family], series: SeriesOf) -> bool:
    first, *others = map(series, families)
    return all(
        each.values.size
        and first.values.size
        and each.is_like(first)
        and abs(each.start - first.start) <= max(each.spread, first.spread) / 2
        for each in others
    )


def _joined(table: SheetTable, families: list[Family], series: SeriesOf) -> list[Family]:
    """Positions in words not known here, told by their grid: DE, DD, TE, TD; or Steer L to Drive R."""
    grids: dict[object, list[Family]] = {}
    for family in families:
        names = [table.names[i] for i in family]
        stem = split_position(names[0])[0]
        if is_no_measure(names[0]):
            continue
        if family[1:]:
            sides = tuple(split_position(name)[1].split()[-1].casefold() for name in names)
            sides = () if all(is_word(side, words.POSITION) for side in sides) else sides
            if not says(stem, words.VALUE) or measures_in(stem):
                grids.setdefault((sides, measures_in(stem), unit_of_measure(stem)), []).append(family)
        elif (coded := re.fullmatch(r"(.+) ([A-Z]{1,2})", names[0])) and not says(coded[2], words.VALUE):
            grids.setdefault(coded[1], []).append(family)
        elif re.fullmatch(r"[A-Z]{2,3}", names[0]) and not says(stem, words.VALUE):
            grids.setdefault(len(names[0]), []).append(family)
    for key, parts in grids.items():
        codes = [table.names[part[0]] for part in parts]
        crossed = (
            len(codes) == len({x[:-1] for x in codes}) * len({x[-1] for x in codes}) >= rules.MIN_PATTERN
        )
        if parts[1:] and (crossed or not isinstance(key, int)) and begin_alike(parts, series):
            whole = tuple(sorted(i for part in parts for i in part))
            families = [whole if each == parts[0] else each for each in families if each not in parts[1:]]
    return families


def before_summaries(table: SheetTable, columns: list[int]) -> list[int]:
    """Without what follows the specimens' average, such as SD and CV, unless it is named as they are."""
    means = {i for i in columns if says(table.names[i], words.MEAN)}
    if 2 * len(means) < len(columns) - 1:
        columns = [i for i in columns if i not in means or is_summary(table.names[i])]
    first = next((at for at, i in enumerate(columns) if is_summary(table.names[i])), 0)
    stems = {words_of(table.names[i]) for i in columns[:first]}
    return [i for at, i in enumerate(columns) if first < 2 or at < first or words_of(table.names[i]) in stems]


def may_be_repeats(table: SheetTable, family: Family) -> bool:
    """`Reading 1` and `Reading 2` could be two positions, or one position read twice."""
    measure, position = split_position(table.names[family[0]])
    return len(family) > 1 and position.isdigit() and says(measure, f"{words.READING}|{words.INSPECTOR}|test")


def too_many(table: SheetTable) -> XldegError:
    return XldegError(
        f"The table has {table.body.width:,} columns, and too many are unlike the rest for xldeg to choose "
        "among them. Name the columns to use, as in --time A --value B:O, or the table's cells with --range."
    )


def _runs_as(one: Series, others: Series) -> bool:
    """Of the others' size, and about as smooth."""
    near = one.is_like(others) or abs(one.start - others.start) <= others.spread
    return near and one.roughness <= rules.SAME_SIZE * others.roughness


def _is_one_of(table: SheetTable, stem: Family, first: Family, series: SeriesOf, stems: int) -> bool:
    """Whether columns under another kind of header are units like those of `first`."""
    name, first_name = table.names[stem[0]], table.names[first[0]]
    if differ_by_header(name, first_name) or is_no_measure(name) != is_no_measure(first_name):
        return False
    own, units = series(stem), series(first)
    if not (own.steps.size and units.steps.size):
        return own.is_like(units)
    if says(name, words.CONTROL) and units.moves and own.spread < rules.MANY * units.spread:
        return False
    numbered = [bool(re.search(r"\d", each)) for each in (name, first_name)]
    among_numbered = stems > rules.SIBLINGS and numbered == [False, True]
    if len(stem) == 1 and (len(first) >= rules.SIBLINGS or among_numbered):  # "Spare" among W1, W2 and W3
        usual = 2 * np.ptp(units.first_readings) + units.roughness
        apart = usual if len(first) >= rules.SIBLINGS else max(usual, units.spread)
        return _runs_as(own, units) and abs(own.start - units.start) <= apart
    if all(numbered):  # A1 beside B7
        return True
    # Among a few headers, a column of amounts used has no unit of measure, or no first entry.
    unlike = [
        bool(unit_of_measure(name)) != bool(unit_of_measure(first_name)),
        stems <= rules.SIBLINGS and table.body.filled[0, stem[0]] != table.body.filled[0, first[0]],
    ]
    if len(first) == 1 and any(unlike) and (all(unlike) or not begin_alike([first, stem], series)):
        return False
    # Among many, a unit that goes the wrong way is a unit still.
    return own.is_like(units) or (stems > rules.SIBLINGS and abs(own.start - units.start) <= units.spread)


def of_units(table: SheetTable, columns: list[int], series: SeriesOf) -> list[Family]:
    """With no column of names: all are units, but for those that the headers or the numbers set apart."""
    stems = sorted(_by_stem(table, columns), key=lambda x: (-len(x), says(table.names[x[0]], words.CONTROL)))
    families: dict[Family, list[int]] = {}  # by their first stem
    for stem in stems:
        first = next((x for x in families if _is_one_of(table, stem, x, series, len(stems))), stem)
        families.setdefault(first, []).extend(stem)
        if len(families) > rules.MOST_MEASURES:
            raise too_many(table)
    return [tuple(sorted(family)) for family in families.values()]


def may_be_a_unit(table: SheetTable, chosen: Family, families: list[Family], series: SeriesOf) -> Family:
    """A column that wears as the units do, but from another level, may be a worn unit or no unit at all."""
    for each in families if len(chosen) >= rules.SIBLINGS else ():
        name, own, units = table.names[each[0]], series(each), series(chosen)
        if len(each) > 1 or is_no_measure(name) or differ_by_header(name, table.names[chosen[0]]):
            continue
        if _runs_as(own, units) and own.trend * units.trend > 0 and not says(name, words.CONTROL):
            return each
    return ()
