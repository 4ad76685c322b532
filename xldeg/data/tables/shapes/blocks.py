"""Unfolds columns that come in blocks: measures under each inspection, date and reading pairs, positions."""

import re
from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.rearranged import derived_column, ravelled, rows_of, side_by_side
from xldeg.data.cells.time_labels import date_in, is_year
from xldeg.data.cells.vocabulary import (
    TIME,
    is_derived,
    is_word,
    measures_in,
    says,
    unit_of_measure,
    words_of,
)
from xldeg.data.tables import rules
from xldeg.data.tables.across import clock_columns, row_labels
from xldeg.data.tables.column_sets import differ_by_header, split_position
from xldeg.data.tables.columns import repeats
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.table import NONE, SheetTable
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.wording import listing

Blocks = dict[str, dict[str, int]]  # for each new column, its source in each block
_ORDINAL = re.compile(
    r"#?\d+(st|nd|rd|th|[ªº.])?|\b(first|second|third|previous|prev|last|latest|current|initial|inspection)\b",
    re.IGNORECASE,
)
_OTHER_LEVEL = 3  # times the whole range of one block's readings, for another block to be another measure
_NUMBER = r"\d(?:[\d.,' ]*\d)?"
# Over a block of columns, these are times too. Within a header, "min" could be the least reading.
_AMOUNT = re.compile(rf"(?!(19|20)\d\d ?min){_NUMBER}( ?(mins?|secs?|s|{words.THROUGHPUT}))?", re.IGNORECASE)
_TIMED = re.compile(
    rf"(?:(?<![^\W\d_])(?P<before>[^\W\d_]++))?[ _=]{{0,4}}(?P<number>{_NUMBER})[ _]*+(?P<after>[^\W\d_]+)?"
)


def _unfolded(table: SheetTable, blocks: Blocks, keys: list[str], key: str | None) -> tuple[Cells, list[int]]:
    """The body with a row for each row and block, and the indices of the columns outside the blocks.

    `keys` name the blocks. If `key` is given, a column with that header holds each row's block.
    """
    body, count = table.body, len(keys)
    inside = {i for sources in blocks.values() for i in sources.values()}
    others = table.other_than(inside)
    parts = []
    for name, sources in blocks.items():
        block = body.take(
            columns=[sources.get(block_key, next(iter(sources.values()))) for block_key in keys]
        )
        absent = np.tile([block_key not in sources for block_key in keys], (len(body), 1))
        parts.append(ravelled(block.blanked(absent), name))
    used = np.any([part.filled[:, 0] for part in parts], 0)
    if key:
        heads = [
            next(sources[block_key] for sources in blocks.values() if block_key in sources)
            for block_key in keys
        ]
        header = rows_of(table.header.take([-1], heads).turn(), np.tile(np.arange(count), len(body)))
        labels = derived_column(keys * len(body), header, key)
        parts.append(replace(labels, columns=body.columns[-1:] + 1))
    beside = rows_of(body.take(columns=others), np.repeat(np.arange(len(body)), count))
    return rows_of(side_by_side([beside, *parts]), used), others


def _unfold_units(
    table: SheetTable, flags: Flags, blocks: Blocks, keys: list[str], key: str | None
) -> tuple[SheetTable, Flags]:
    """Unfolds a table with a row for each unit. Returns the long table, and flags that name its units."""
    inside = sorted(i for sources in blocks.values() for i in sources.values())
    if not (labels := row_labels(table, flags, inside)):
        numbers = derived_column(table.body.rows + 1, table.column(inside[0]), "unit")
        body = side_by_side([table.body, numbers])
        header = table.header.take(columns=[*range(table.body.width), inside[0]])
        table, labels = SheetTable(header, body, table.warnings), [table.body.width]
    if both := sorted({*labels} & {*inside}):
        raise XldegError(
            f"--unit names {table.titles(both)}, which holds times or readings. Name another column."
        )
    body, others = _unfolded(table, blocks, keys, key)
    long = SheetTable.of(body, table.warnings)
    return long, replace(flags, unit=long.flag_for([others.index(i) for i in labels]))


def _split_time(label: str) -> tuple[str, str] | None:
    """The time in a header and the header's other words, or None if it has no time."""
    if dated := date_in(label):
        return dated
    for part in _TIMED.finditer(label):
        if is_word(part["after"] or "", f"{TIME}|[dwmy]"):
            start, end = part.start("number"), part.end()
        elif is_word(part["before"] or "", TIME):
            start, end = part.start(), part.end("number")
        elif re.fullmatch(r"(19[5-9]|20[0-6])\d", part["number"]):
            start, end = part.span("number")
        else:
            continue
        return label[start:end], " ".join((label[:start] + " " + label[end:]).split()).strip(" -_,:@")
    return None


def _timed_headers(table: SheetTable) -> dict[int, tuple[str, str]]:
    """Each column's time and measure, from the header row with most times. A label carries to its right."""
    header, rows = table.header, []
    for row in range(len(header)):
        labels, carried = [], ""
        for i in range(header.width):
            if header.filled[row, i] or not header.filled[row + 1 :, i].any():
                carried = header.label(row, i)
            labels.append(carried)
        rows.append(labels)
    best: dict[int, tuple[str, str]] = {}
    for row, labels in enumerate(rows):
        timed = {}
        for i in np.flatnonzero(table.numeric).tolist():
            above = row < len(rows) - 1 or (row and len(set(labels)) < len(labels))
            bare = above and _AMOUNT.fullmatch(labels[i])
            if parts := (labels[i], "") if bare else _split_time(labels[i]):
                rest = [parts[1] if other is labels else other[i] for other in rows]
                timed[i] = parts[0], " ".join(word for word in rest if word and not _split_time(word))
        best = timed if len(timed) >= len(best) else best
    return best


def _are_measures(table: SheetTable, blocks: Blocks) -> bool:
    """Whether headings over different times name different measures, and not stages of one test."""
    main, *others = sorted(blocks, key=lambda name: -len(blocks[name]))
    if any(len({kind(name) for name in blocks if kind(name)}) > 1 for kind in (unit_of_measure, measures_in)):
        return True
    readings, *rest = (
        as_numbers(table.body.take(columns=[*blocks[name].values()])) for name in (main, *others)
    )
    if readings.shape[1] < 2 or not all(np.isfinite(other).any() for other in (readings, *rest)):
        return False
    spread = np.nanmax(readings) - np.nanmin(readings)
    return any(abs(np.nanmedian(other) - np.nanmedian(readings)) > _OTHER_LEVEL * spread for other in rest)


def unfold_nested(table: SheetTable, flags: Flags) -> tuple[SheetTable, Flags] | None:
    """The long table and its flags, if the headers give both a time and a measure or a position."""
    timed = _timed_headers(table)
    keys = list(dict.fromkeys(time for time, _ in timed.values()))
    if flags.column_text("time") or len(keys) < 2 or clock_columns(table, table.other_than(timed)):
        return None
    if len(table.find_exactly(flags.value or "")) == 1:
        return None
    blocks: Blocks = {}
    for i, (time, measure) in timed.items():
        blocks.setdefault(measure, {})[time] = i
    again = len(keys) < len(timed) == sum(map(len, blocks.values()))
    if "" in blocks or len(blocks) > rules.MOST_SEARCHED or not (again or _are_measures(table, blocks)):
        return None
    if stated := set(table.find_exactly(flags.value or "")):  # in the long table, each measure is one column
        blocks = {name: sources for name, sources in blocks.items() if stated & set(sources.values())}
        blocks = {
            name: {time: i for time, i in sources.items() if i in stated} for name, sources in blocks.items()
        }
        keys = [time for time in keys if any(time in sources for sources in blocks.values())]
        if not blocks:
            return None
        flags = replace(flags, value=",".join(blocks))
    long, flags = _unfold_units(table, flags, blocks, keys, "year" if all(map(is_year, keys)) else "time")
    return long, replace(flags, time=long.flag_for([long.body.width - 1]))


def _stem(name: str) -> str:
    """A header without what tells one inspection from the next."""
    measure = unit_of_measure(name)
    bare = re.sub(r"[(\[][^()\[\]]*[)\]]", " ", name) if measure else name
    stem = " ".join(re.findall(r"[^\W_]+|%", _ORDINAL.sub(" ", bare.replace("_", " "))))
    return f"{stem} ({measure})" if measure else stem


def _unfold_own_times(table: SheetTable, flags: Flags) -> tuple[SheetTable, Flags] | None:
    """The long table and its flags, if each unit has a column of times and one of readings.

    None if the times nearly all agree, as they are then shared.
    """
    clocks, values = (list(range(start, table.body.width, 2)) for start in (0, 1))
    if len(clocks) != len(values) or len(clocks) < 2 or flags.unit or flags.value or not table.numeric.all():
        return None
    if not all(i in table.dated or says(table.names[i], TIME) for i in clocks):
        return None
    if any(i in table.dated or says(table.names[i], TIME) for i in values):
        return None
    times = as_numbers(table.body.take(columns=clocks))
    bottom = {words_of(table.header.label(-1, i)) for i in clocks}
    same = len({table.names[i] for i in clocks}) == 1
    if len(bottom) > 1 or (
        same and (np.abs(times - times[:, :1]) > 0).sum() <= (1 - rules.NEARLY_ALL) * times.size
    ):
        return None
    keys = [table.title(i) for i in values]
    keys = keys if len(set(keys)) == len(keys) else [f"unit {i + 1}" for i in range(len(keys))]
    if any(differ_by_header(keys[0], key) for key in keys):
        return None
    time = _stem(table.header.label(-1, 0)) or "time"
    blocks = {time: dict(zip(keys, clocks, strict=True)), "reading": dict(zip(keys, values, strict=True))}
    body = _unfolded(table, blocks, keys, "unit")[0]
    return SheetTable.of(body, table.warnings), replace(flags, unit="unit", time=None)


def _hold_times(names: list[str]) -> bool:
    """Whether headers hold times: in words, or as numbers that skip, as in `0 holes`, `50 holes`."""
    numbers = [int(digits[0]) for name in names if (digits := re.search(r"\d{1,9}", name))]
    return any(map(_split_time, names)) or bool(len(numbers) > 2 and np.diff(numbers).min() > 1)


def _blocks_by_header(table: SheetTable) -> dict[str, list[int]] | None:
    """The columns under each header that recurs with another number, if they hold times and readings."""
    stems: dict[str, list[int]] = {}
    for i, name in enumerate(table.names):
        stems.setdefault(_stem(name), []).append(i)
    timed = {
        stem: columns
        for stem, columns in stems.items()
        if len(columns) > 1
        and ({*columns} & {*table.dates, *table.written_as_times} or (len(stem) > 1 and is_word(stem, TIME)))
    }
    if not (timed or table.dates or repeats(table.column(0))):  # a clock rises along every row
        along = {stem: np.diff(table.body.numbers[:, at]) for stem, at in stems.items() if len(at) > 2}
        rising = [stem for stem, steps in along.items() if (steps > 0).any() and not (steps <= 0).any()]
        # "Wear 2 years" holds a time, but not "Check 2 hours" where the stem beside it has no word of time.
        lone = sum(says(stem, TIME) for stem in along) == 1 < len(along)
        rising = [x for x in rising if lone or not _hold_times([table.names[i] for i in stems[x]])]
        timed = {stem: stems[stem] for stem in rising if not says(stem, words.VALUE) and len(stem) > 1}
    count = max(map(len, timed.values()), default=0)
    repeated = {stem: columns for stem, columns in stems.items() if len(columns) == count}
    measured = [stem for stem, columns in repeated.items() if stem not in timed and table.numeric[columns[0]]]
    named = any(says(stem, words.UNIT) and not says(stem, words.VALUE) for stem in measured)
    return repeated if timed and measured and not named else None


def _shared_words(table: SheetTable, columns: list[int]) -> str:
    first, *others = (table.names[i].split() for i in columns)
    return " ".join(word for word in first if all(word in other for other in others))


def _blocks_by_spacing(table: SheetTable) -> dict[str, list[int]] | None:
    """The columns of dates that stand at even steps along the row, and those of like readings beside them."""
    dates = [i for i in table.dates if not is_derived(table.names[i])]
    if len(dates) < 2 or len(set(np.diff(dates))) > 1 or dates[1] - dates[0] < 2 or repeats(table.column(0)):
        return None
    blocks = {_shared_words(table, dates) or "date": dates}
    for offset in (*range(1, dates[1] - dates[0]), *range(-1, dates[0] - dates[1], -1)):
        columns = [i + offset for i in dates]
        taken = {i for block in blocks.values() for i in block}
        if (
            columns[0] < 1
            or columns[-1] >= table.body.width
            or taken & set(columns)
            or not table.numeric[columns].all()
        ):
            continue
        sizes = np.nanmedian(np.abs(as_numbers(table.body.take(columns=columns))), 0)
        names = [table.names[i] for i in columns]
        if sizes.max() <= rules.SAME_SIZE * sizes.min() and not any(
            says(x, words.LIMIT) or is_derived(x) or differ_by_header(x, names[0]) for x in names
        ):
            blocks.setdefault(_shared_words(table, columns) or "reading", columns)
    return blocks if len(blocks) > 1 else None


def unfold_pairs(table: SheetTable, flags: Flags) -> tuple[SheetTable, Flags] | None:
    """The long table and its flags, if the columns run Date 1, Thickness 1, Date 2, Thickness 2, ..."""
    if not len(table.header):
        return None
    times, values = (table.find_exactly(text or "") for text in (flags.time, flags.value))
    if len(times) == len(values) > 1:  # as stated
        keys = list(map(str, range(len(times))))
        time = _stem(table.names[times[0]]) or "time"
        blocks = {time: dict(zip(keys, times, strict=True)), "reading": dict(zip(keys, values, strict=True))}
        if flags.says("unit", NONE):
            return _unfold_own_times(
                table.without(table.other_than(times + values)), Flags(threshold=flags.threshold)
            )
        long, flags = _unfold_units(table, flags, blocks, keys, None)
        return long, replace(flags, time=time, value="reading")
    if len(times) == 1 or len(values) == 1:
        return None
    if unfolded := _unfold_own_times(table, flags):
        return unfolded
    repeated = max(
        _blocks_by_header(table) or {},
        _blocks_by_spacing(table) or {},
        key=lambda blocks_found: sum(map(len, blocks_found.values())),
    )
    inside = [i for columns in repeated.values() for i in columns]
    outside = table.other_than(inside)
    if not inside or not outside or clock_columns(table, outside):
        return None
    count = len(inside) // len(repeated)
    keys = list(map(str, range(count)))
    blocks = {stem or "date": dict(zip(keys, columns, strict=True)) for stem, columns in repeated.items()}
    first = table.titles([columns[0] for columns in repeated.values()])
    notice = Notice("layout", f"{first} and the like were read as {count} inspections of each row's unit.")
    long, flags = _unfold_units(replace(table, warnings=(*table.warnings, notice)), flags, blocks, keys, None)
    dates = [i for i in long.dates if long.names[i] in blocks]
    if (
        len(blocks) == 2
        and len(dates) == 1
        and not (flags.time or flags.value or "=" in (flags.threshold or ""))
    ):
        value = [i for i, name in enumerate(long.names) if name in blocks and i not in dates]
        flags = replace(flags, time=long.flag_for(dates), value=long.flag_for(value))
    return long, flags


def by_position(selection: Selection) -> Selection:
    """The selection with a row for each position of each row, and the position joined to the unit's name."""
    if not (positions := selection.positions):
        return selection
    readings, count = selection.ranges["readings"], len(positions)
    long = selection.with_rows(np.repeat(np.arange(len(readings)), count))
    if isinstance(long.threshold, dict) and long.threshold:
        names = list(long.threshold)
    else:
        stems = {split_position(name)[0] for name in readings.names}
        names = [stems.pop() or "reading"] if len(stems) == 1 else ["reading"]
    # The readings hold each measure's positions in turn.
    measures = [
        ravelled(readings.take(columns=slice(i * count, (i + 1) * count)), name)
        for i, name in enumerate(names)
    ]
    place = derived_column(positions * len(readings), measures[0], "position")
    units = side_by_side([long.ranges["units"], place])
    ranges = long.ranges | {"readings": side_by_side(measures), "units": units}
    marks = " A row's marks hold for all its positions." if {"renewed", "retired"} & set(ranges) else ""
    notice = Notice(
        "layout", f"{listing(list(positions))} were read as positions, each a unit of its own.{marks}"
    )
    return replace(long, ranges=ranges, positions=()).warn(notice)
