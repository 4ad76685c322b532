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
from xldeg.data.tables.columns import count_distinct, only_candidate, repeats
from xldeg.data.tables.evidence import Series, best_scoring, readings_score
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.names import repeated_share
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


def _rows_holding(table: SheetTable, column: int, wanted: str) -> SheetTable:
    """The table with only the rows that hold `wanted` in this column. Refuses if there are none."""
    cells = table.column(column)
    labels, codes = cells.coded()
    if cells.filled.sum() == len(labels) < len(cells) / 2:  # written once, above its rows
        codes = np.maximum.accumulate(codes)
    matching = [
        i for i, label in enumerate(labels) if label.casefold() == " ".join(wanted.casefold().split())
    ]
    if not matching:
        raise XldegError(
            f'--where: no row has "{wanted}" under {table.titles([column])}. There are {listing(labels, 8)}.'
        )
    return replace(table, body=rows_of(table.body, np.isin(codes, matching)))


def where(table: SheetTable, text: str) -> tuple[SheetTable, list[int]]:
    """The table with the rows that a text such as `Measure=Diameter` keeps, and the columns that it names."""
    if "=" not in text:
        raise XldegError(
            f'--where is "{text[:60]}". Give a column and what it must hold, as in Measure=Diameter.'
        )
    columns = {table.one(name, "--where"): wanted for name, wanted in named_values(text, "--where").items()}
    for column, wanted in columns.items():
        table = _rows_holding(table, column, wanted)
    return table, list(columns)


def _are_limited(labels: list[str], flags: Flags) -> bool:
    """Whether the threshold gives limits by name, and all its names are among these labels."""
    named = named_values(flags.threshold, "threshold") if flags.threshold and "=" in flags.threshold else {}
    return bool(named) and {name.casefold() for name in named} <= {label.casefold() for label in labels}


def _mixes_measures(selection: Selection, kinds: list[Array], limit: float | None) -> bool:
    """Whether the kinds of row, each given by a mask, hold different measures.

    They do if their readings are unlike, or if another column's are, and one kind of those suits the limit
    clearly better than the chosen readings.
    """

    def unlike(trial: Selection) -> list[Series]:
        first, *others = by_kind = [
            Series.along(trial, trial.ranges["readings"].only(rows)) for rows in kinds
        ]
        return [] if all(map(first.is_like, others)) else by_kind

    if (differ := bool(unlike(selection))) or limit is None:
        return differ
    least = readings_score(Series.along(selection), selection.ranges["readings"].heading, limit) + MARGIN
    return any(
        readings_score(series, name, limit) > least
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
        if part.heading in table.names and 1 < count_distinct(part) <= MOST_MEASURES:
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
        and not repeated_share(table, named, time[0])
    ):
        return None  # as stated, each unit has one row at each time
    for i in np.flatnonzero(~table.numeric)[:MOST_SEARCHED].tolist():
        cells, name = table.column(i), table.names[i]
        if i in named or says(name, f"{words.REMARK}|mode|cause") or (cells.kinds == Kind.ERROR).any():
            continue
        if 1 < count_distinct(cells) <= MOST_MEASURES and repeats(cells) and cells.filled.mean() > NEARLY_ALL:
            labels = cells.coded()[0]
            measures = {measures_in(label) for label in labels} - {frozenset()}
            if (
                len(measures) > 1
                or _are_limited(labels, flags)
                or (is_word(name, _WHAT) and not all(any(map(str.isdigit, x)) for x in labels))
            ):
                return int(i)
    return None


def _column_per_measure(table: SheetTable, column: int, flags: Flags) -> tuple[SheetTable, int]:
    """The table with a column for each measure, filled in its own rows; and the column that held them all."""
    free = [i for i in np.flatnonzero(table.numeric).tolist() if i not in table.dated]
    named = [i for i in free if says(table.names[i], f"{words.READING}|result")]
    value = (
        table.one(flags.value, "--value")
        if flags.value
        else only_candidate(table, named or free, "readings", "value")
    )
    labels, codes = table.column(column).coded()
    parts: list[Cells] = [
        table.column(value).only(codes == i).named([label]) for i, label in enumerate(labels)
    ]
    return SheetTable.of(side_by_side([table.without([column, value]).body, *parts]), table.warnings), value


def select_measure(table: SheetTable, flags: Flags, column: int, select: Select) -> Selection:
    """Runs `select` on the measures that the threshold names, or on the one whose rows clearly suit it best.

    `column` says what each row measures. Raises a question if no measure is clearly best.
    """
    if "=" in (flags.threshold or ""):
        spread, value = _column_per_measure(table, column, flags)
        selection = select(spread, replace(flags, value=None))
        return replace(selection, sources=(("measure", table.column(column)), ("value", table.column(value))))
    labels, name = table.column(column).coded()[0], table.flag_for([column])
    kept = f"{flags.where}, " if "=" in (flags.where or "") else ""
    best, selections = labels, {}
    if flags.limit is not None:
        try:
            selections = {x: select(_rows_holding(table, column, x).without([column]), flags) for x in labels}
        except XldegError:
            pass  # one measure's rows are at fault: the user may want another's
        else:
            points = {
                label: readings_score(Series.along(selection), "", flags.limit)
                for label, selection in selections.items()
            }
            best = best_scoring(points) if max(points.values()) >= 0 else labels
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
