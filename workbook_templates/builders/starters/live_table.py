"""One XLDEG call on the Workings sheet, and the cells through which the pages read its table."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from builders.live_book import Area, Reference, formula_text, quoted
from builders.starters.workings import Workings
from xldeg_udfs.cell_values import NOTE_WIDTH, NOTES
from xldeg_udfs.formulas import FORMULAS

NOTES_SHEET = "Live notes"
NO_VALUE = "n/a"  # for an error, whether the add-in's own or for want of the add-in
SPARE_COLUMNS = 10
NOTE_LINES = 40
_MOST_BOXED = 12  # of those lines, in a box on a page
TOO_WIDE = "The table has too many columns for this sheet, so its warnings are missing. Click Refresh."


def pattern_of(title: str) -> str:
    """A column's title for MATCH, whatever the confidence or service level in it."""
    return re.sub(r"[\d.]+%$", "*", title)


class LiveTable:
    """`state` is live, refused, missing (the add-in is), or saved (the example's results stand in).

    `shown` is the table in every state, with "" where there is nothing. It has one row more than `rows`,
    by which a table that was cut short is known.
    """

    def __init__(
        self,
        work: Workings,
        title: str,
        name: str,
        given: Mapping[str, Reference],
        rows: int,
        untouched: Area,
    ) -> None:
        self.work, self.title, self.rows = work, title, max(rows, NOTE_LINES)
        height = self.rows + 2
        self.header, *self.body = answer = self._example(work, name, given, height)
        width = len(self.header) + SPARE_COLUMNS
        stored = work.block(f"{title}: stored for the example", height, width)
        work.book.fill(stored, answer)
        call = f'IFERROR({formula_text(name, given)},"{NO_VALUE}")'
        live = work.array(f"{title}: {name}", call, height, width)
        # A refusal has two columns, with its reason in the second. A table has more.
        reason, third = (f'IFERROR({live.cell(0, column)}&"","{NO_VALUE}")' for column in (1, 2))
        refused = f'AND({reason}<>"{NO_VALUE}",{reason}<>"")'
        self.state = state = work.cell(
            f"{title}: state",
            f'IF(AND({third}<>"{NO_VALUE}",{third}<>""),"live",'
            f'IF({untouched}=1,"saved",IF({refused},"refused","missing")))',
        )
        more = f'IFERROR(IF({live.cell(1, 1)}={reason},""," "&{live.cell(1, 1)}),"")'
        self.reason = work.cell(f"{title}: refusal", f'IF(AND({state}<>"live",{refused}),{reason}&{more},"")')
        self.shown = work.array(
            f"{title}: as shown",
            f'IF({state}="live",IFERROR({live},""),IF({state}="saved",IF({stored}="","",{stored}),""))',
            height,
            width,
        )
        self.titles = self.shown.rows(0)
        self.filled = f'{self.shown.cell(0)}<>""'
        self.count = work.cell(
            f"{title}: rows", f'SUMPRODUCT(1*({self.shown.rows(1, height - 1).columns(0)}<>""))'
        )
        self._positions: dict[str, Area] = {}

    @staticmethod
    def _example(work: Workings, name: str, given: Mapping[str, Reference], height: int) -> list[list[Any]]:
        """The example's table: as stored, if the book has its values, or else from the formula."""
        if work.book.values:
            rows = work.book.values_in(work.next_area(height, 100))
            width = rows[0].index(NOTES) + 1
            return [row[:width] for row in rows if any(value != "" for value in row[:width])]
        answer: Any = FORMULAS[name].answer({key: reference.block for key, reference in given.items()})
        if answer[0][-1] != NOTES:
            raise ValueError(f"{formula_text(name, given)} fails: {answer}")
        return [[NO_VALUE if str(value).startswith("#") else value for value in row] for row in answer]

    def position(self, title: str) -> Area:
        """Of the column with this title. If there is none it is past the last, so that INDEX fails."""
        if title not in self._positions:
            found = f"IFERROR(MATCH({quoted(pattern_of(title))},{self.titles},0),{self.shown.width + 1})"
            self._positions[title] = self.work.cell(f"{self.title}: column of {pattern_of(title)}", found)
        return self._positions[title]

    def value(self, title: str, row: object) -> str:
        """A cell of the table, or "". Row 0 is the header."""
        return f'IFERROR(INDEX({self.shown},{row}+1,{self.position(title)}),"")'

    def column(self, title: str) -> str:
        """A column below its header, or an error."""
        return f"INDEX({self.shown.rows(1, self.rows)},0,{self.position(title)})"

    @cached_property
    def level(self) -> Area:
        """The confidence, as the header of the lower bounds gives it."""
        return self.work.cell(f"{self.title}: confidence", f"MID({self.value('Lower 95%', 0)},7,20)")

    @cached_property
    def lines(self) -> Area:
        """The notes, as the formula wraps them."""
        lost = f"AND({self.filled},{self.position(NOTES)}>{self.shown.width})"

        def line(row: int) -> str:
            note = self.value(NOTES, row + 1)
            return f"IF({lost},{quoted(TOO_WIDE)},{note})" if row == 1 else note  # after the model's line

        return self.work.column(f"{self.title}: notes", NOTE_LINES, line)

    @cached_property
    def _openings(self) -> Area:
        """1 beside each line that starts a note, and 0 beside one that carries the last line on."""

        def opens(row: int) -> str:
            line, last = self.lines.cell(row), self.lines.cell(row - 1)
            return f'1*OR(RIGHT({last})=".",LEN({last})+FIND(" ",{line}&" ")<={NOTE_WIDTH})' if row else "1"

        return self.work.column(f"{self.title}: 1 where a note starts", _MOST_BOXED, opens)

    def notes(self, room: int, start: int = 0) -> str:
        """A refusal's reason, or as many whole notes from line `start` on as fit in `room` lines."""
        lines, opens = self.lines.rows(start, room + 1), self._openings.rows(start, room)
        whole = f"MAX({opens}*(ROW({opens})-{opens.top + 1}))"
        cut = f'{lines.cell(room)}<>""'
        fitting = self.work.cell(
            f"{self.title}: lines that fit", f"IF({cut},IF({whole}>0,{whole},{room - 1}),{room})"
        )
        parts = [f'IF({lines.cell(0)}="","","• "&{lines.cell(0)})']
        for row in range(1, room):
            joined = f'IF({opens.cell(row)}=1,CHAR(10)&"• "," ")&{lines.cell(row)}'
            parts.append(f'IF(OR({lines.cell(row)}="",{fitting}<={row}),"",{joined})')
        parts.append(f'IF({cut},CHAR(10)&"• There is more on the sheet {NOTES_SHEET}.","")')
        return f'IF({self.state}="refused",{self.reason},{"&".join(parts)})'
