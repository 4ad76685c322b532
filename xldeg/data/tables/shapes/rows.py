"""Keeps some of a table's rows: those that `where` names, or one measure's where each row has its own."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.rearranged import rows_of, side_by_side
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import is_word, measures_in, says
from xldeg.data.measures import named_values
from xldeg.data.questions import Question
from xldeg.data.tables.columns import distinct, repeats, the_one
from xldeg.data.tables.evidence import Series, as_measure, leaders
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.names import repeated
from xldeg.data.tables.rules import MARGIN, MOST_MEASURES, MOST_SEARCHED, NEARLY_ALL
from xldeg.data.tables.table import SheetTable
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing

Select = Callable[[SheetTable, Flags], Selection]
_WHAT = (
    r"(measure(ment)?|parameter|characteristic|attribute|property|metric|variable|dimension)"
    r"( (name|type))?|merkmal|messgrosse|"
    r"mesure|parametr[eo]|medida|misura|grandeza|grandezza|magnitud|caracteristi(ca|que)"
)


def _holding(table: SheetTable, column: int, wanted: str) -> SheetTable:
    cells = table.column(column)
    labels, codes = cells.coded()
    if cells.filled.sum() == len(labels) < len(cells) / 2:  # written once, above its rows
        codes = np.maximum.accumulate(codes)
    found = [i for i, label in enumerate(labels) if label.casefold() == " ".join(wanted.casefold().split())]
    if not found:
        raise XldegError(
            f'--where: no row has "{wanted}" under {table.titles([column])}. There are {listing(labels, 8)}.'
        )
    return replace(table, body=rows_of(table.body, np.isin(codes, found)))


def where(table: SheetTable, text: str) -> tuple[SheetTable, list[int]]:
    """The rows that are wanted, and the columns that tell them."""
    if "=" not in text:
        raise XldegError(
            f'--where is "{text[:60]}". Give a column and what it must hold, as in Measure=Diameter.'
        )
    columns = {table.one(name, "--where"): wanted for name, wanted in named_values(text, "--where").items()}
    for column, wanted in columns.items():
        table = _holding(table, column, wanted)
    return table, list(columns)


def _are_limited(labels: list[str], flags: Flags) -> bool:
    """Whether the threshold gives limits by these names."""
    named = named_values(flags.threshold, "threshold") if flags.threshold and "=" in flags.threshold else {}
    return bool(named) and {name.casefold() for name in named} <= {label.casefold() for label in labels}


def _mixes_measures(selection: Selection, kinds: list[Array], limit: float | None) -> bool:
    """Whether these kinds of row differ in their readings, or in a column that only so lost to them."""

    def unlike(each: Selection) -> list[Series]:
        first, *others = found = [Series.along(each, each.ranges["readings"].only(rows)) for rows in kinds]
        return [] if all(map(first.is_like, others)) else found

    if (own := bool(unlike(selection))) or limit is None:
        return own
    least = as_measure(Series.along(selection), selection.ranges["readings"].heading, limit) + MARGIN
    return any(
        as_measure(series, name, limit) > least
        for name, cells in selection.covariates.items()
        if len(cells) == len(kinds[0]) and 2 * cells.numeric.sum() > len(cells)
        for series in unlike(replace(selection, ranges=selection.ranges | {"readings": cells}))
    )


def measures_among_names(table: SheetTable, selection: Selection, limit: float | None) -> int | None:
    """A column that was joined into the units' names, though its rows' readings are of different kinds."""
    units = selection.ranges.get("units")
    if units is None or units.width < 2 or selection.threshold is not None or len(units) != len(table.body):
        return None
    if len(selection.ranges["readings"]) != len(units):
        return None
    for part in (units.take(columns=[i]) for i in range(units.width)):
        if part.heading in table.names and 1 < distinct(part) <= MOST_MEASURES:
            codes = part.coded()[1]
            kinds = [codes == code for code in range(codes.max() + 1)]
            if _mixes_measures(selection, kinds, limit) and not says(
                part.heading, f"{words.VEHICLE}|{words.PLACE}"
            ):
                return table.names.index(part.heading)
    return None


def measure_column(table: SheetTable, flags: Flags) -> int | None:
    """The column that says what each row measures."""
    if flags.where and "=" not in flags.where:
        return table.one(flags.where, "--where")
    named = table.several(text, "--unit") if (text := flags.column_text("unit")) else []
    time = table.find_exactly(flags.time or "")
    if (
        named
        and len(time) == 1
        and flags.value
        and flags.limit is not None
        and not repeated(table, named, time[0])
    ):
        return None  # as stated, each unit has one row at each time
    for i in np.flatnonzero(~table.numeric)[:MOST_SEARCHED].tolist():
        cells, name = table.column(i), table.names[i]
        if i in named or says(name, f"{words.REMARK}|mode|cause") or (cells.kinds == Kind.ERROR).any():
            continue
        if 1 < distinct(cells) <= MOST_MEASURES and repeats(cells) and cells.filled.mean() > NEARLY_ALL:
            labels = cells.coded()[0]
            measures = {measures_in(label) for label in labels} - {frozenset()}
            if (
                len(measures) > 1
                or _are_limited(labels, flags)
                or (is_word(name, _WHAT) and not all(any(map(str.isdigit, x)) for x in labels))
            ):
                return int(i)
    return None


def _spread(table: SheetTable, column: int, flags: Flags) -> tuple[SheetTable, int]:
    """A column for each measure, filled in its own rows; and the column that held them all."""
    free = [i for i in np.flatnonzero(table.numeric).tolist() if i not in table.dated]
    named = [i for i in free if says(table.names[i], f"{words.READING}|result")]
    value = (
        table.one(flags.value, "--value")
        if flags.value
        else the_one(table, named or free, "readings", "value")
    )
    labels, codes = table.column(column).coded()
    parts: list[Cells] = [
        table.column(value).only(codes == i).named([label]) for i, label in enumerate(labels)
    ]
    return SheetTable.of(side_by_side([table.without([column, value]).body, *parts]), table.warnings), value


def select_measure(table: SheetTable, flags: Flags, column: int, select: Select) -> Selection:
    """The measures that the threshold names, or the one whose rows clearly suit it best."""
    if "=" in (flags.threshold or ""):
        spread, value = _spread(table, column, flags)
        selection = select(spread, replace(flags, value=None))
        return replace(selection, sources=(("measure", table.column(column)), ("value", table.column(value))))
    labels, name = table.column(column).coded()[0], table.flag_for([column])
    kept = f"{flags.where}, " if "=" in (flags.where or "") else ""
    best, selections = labels, {}
    if flags.limit is not None:
        try:
            selections = {x: select(_holding(table, column, x).without([column]), flags) for x in labels}
        except XldegError:
            pass  # one measure's rows are at fault: the user may want another's
        else:
            points = {
                label: as_measure(Series.along(selection), "", flags.limit)
                for label, selection in selections.items()
            }
            best = leaders(points) if max(points.values()) >= 0 else labels
    if len(best) > 1:
        raise Question(
            f"The rows hold different measures ({table.titles([column])}), and one limit cannot fit all.",
            [{"where": f"{kept}{name}={label}"} for label in best],
        )
    others = [label for label in labels if label != best[0]]
    selections[best[0]].warnings.append(
        Notice(
            "column-unused",
            f'Only the rows with "{best[0]}" were used, as they suit the limit. '
            f"Not used: {listing(others)}. "
            f'For another measure give --where "{name}={others[0]}"; for both, '
            f'--threshold "{best[0]}=..., {others[0]}=...".',
        )
    )
    return replace(selections[best[0]], sources=(("measure", table.column(column)),))
