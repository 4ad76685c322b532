"""Formulas by which a result shows that it is out of date, with no macro running.

They add up a sine of each cell's content and place. A result keeps the sum that it was made from. The terms
are bounded, so the rounding in which spreadsheets differ stays far below the change that one edit makes.
"""

from collections.abc import Iterable

from xldeg_udfs.book import PREFIX, Area
from xldeg_udfs.study.edits import ExcelFormula, Step, enter, write
from xldeg_udfs.study.page import OUT_OF_DATE

# Rounding moves the sum over a million cells by about 1e-9; an edit of one cell's eighth digit by 1e-5.
_TOLERANCE = "1E-7"
TASK_CELLS = 4
_LONGEST_TEXT = 240  # Excel allows 255 letters in a formula's text
_LETTERS = "COLUMN($A$999:$BH$999)"  # 1 to 60: the places in an input's text


def _number_checksum(cells: str, place: str, wanted: str) -> ExcelFormula:
    """An array formula that sums a sine of each number's logarithm and `place`. An error counts as 1.

    The logarithm makes small numbers count as much as large ones. `wanted` is a factor that masks cells.
    """
    term = f"SIN(999*LN(ABS({cells})+1E-99)+SIGN({cells})+{place})"
    return ExcelFormula(f"=SUM(IFERROR(IF(ISTEXT({cells})+ISBLANK({cells}),0,{wanted}{term}),1))")


def table_checks(first: Area) -> list[Step]:
    """Enters the table's checksums in three cells from `first` on: of its numbers, its texts and its size.

    A text counts by its length, its first letter and its last three.
    """
    table = f"{PREFIX}table"
    place = f"(ROW({table})-MIN(ROW({table})))*1.7+(COLUMN({table})-MIN(COLUMN({table})))/3"
    letters = f'LEN({table})+3*UNICODE({table}&" ")'
    letters += "".join(f'+{7**count}*UNICODE(RIGHT("   "&{table},{count}))' for count in (1, 2, 3))
    # With its column, this would be longer than Excel lets a macro enter as an array formula.
    texts = f"=SUM(IF(ISTEXT({table}),SIN({letters}+ROW({table})-MIN(ROW({table}))),0))"
    formulas = _number_checksum(table, place, ""), texts, f"=COUNT({PREFIX}around)"
    return [
        enter(Area.cell(first.sheet, first.top, first.left + i), ExcelFormula(formula), array=True)
        for i, formula in enumerate(formulas)
    ]


def task_check(first: Area, inputs: Area, unused: Iterable[str], table: Area | None) -> list[Step]:
    """Enters one task's checksum formulas in `TASK_CELLS` cells from `first` on. The last has their total.

    `inputs` are the keys and values, of which those in `unused` do not count. `table` is the first of the
    table's own checksum cells.
    """
    listed, numbers, texts, total = (
        Area.cell(first.sheet, first.top, first.left + i) for i in range(TASK_CELLS)
    )
    keys, values = inputs.but(right=inputs.left).local, inputs.but(left=inputs.right).local
    used = f'ISERROR(FIND("/"&{keys}&"/",{listed.local}))'
    letter = f'UNICODE(MID({values},{_LETTERS},1)&" ")'
    of_texts = (
        f"=SUM(IF(ISTEXT({values})*{used},SIN({letter}*({_LETTERS}+0.3)+LEN({values})+ROW({values})),0))"
    )
    parts = [numbers.joined(texts)]
    if table:
        parts.append(table.but(right=table.left + 2))
    return [
        write(listed, [[f"/{'/'.join(['', *unused])}/"]]),
        enter(numbers, _number_checksum(values, f"ROW({values})", f"{used}*"), array=True),
        enter(texts, ExcelFormula(of_texts), array=True),
        enter(total, ExcelFormula(f"=SUM({','.join(part.local for part in parts)})")),
    ]


def text_if_fresh(check: str, then: object, text: str) -> ExcelFormula:
    """A formula that shows `text` while the cell `check` still holds `then`, and otherwise OUT OF DATE."""
    same = f"IFERROR(ABS({check}-({then!r}))<{_TOLERANCE},FALSE)" if isinstance(then, float) else "FALSE"
    quoted = text[:_LONGEST_TEXT].replace('"', '""')
    return ExcelFormula(f'=IF({same},"{quoted}","{OUT_OF_DATE}: click Refresh")')
