"""A starter's first page: question, notice, inputs, headline figures, two charts, warnings and directions."""

from collections.abc import Mapping
from dataclasses import dataclass

from xlsxwriter.chart import Chart

from builders.live_book import (
    HEADING,
    MUTED,
    NAVY,
    NOTE,
    PROSE,
    TITLE,
    TONES,
    WASH,
    Area,
    LiveBook,
    Reference,
    quoted,
)
from builders.starters.inputs import DATA, EVERY_CELL, STUDY, Inputs
from builders.starters.live_table import LiveTable
from builders.starters.starter import Listing, Starter
from builders.starters.workings import Workings
from xldeg_udfs.arguments import OPTIONS, THRESHOLD
from xldeg_udfs.formulas import NO_WARNINGS
from xldeg_udfs.study.page import INPUT_FILL, is_typed_as_text, list_of_choices

SHEET = "Live results"
ABSENT = "The xldeg add-in is missing or not running"
REMEDY = "To calculate, install it and enable editing, or save this file and use: xldeg run FILE"
STORED = f"{ABSENT}, so the example's stored results are shown. {REMEDY}"
MISSING = f"{ABSENT}, so there are no results for these inputs. {REMEDY}"
REFUSED = "No result: "
SAME_LIMIT = " The limit is the same as the example's: check that it is yours."
OWN_VALUES = "Your values. Any input that you have not changed is still the example's."
LEFTOVERS = " Part of the example is still there: clear the sheet before pasting."

DELETED = f"The sheet {DATA} was deleted. Add a sheet of that name, and paste your table there."

_COLUMNS, _COLUMN_WIDTH, _MARGIN = 12, 86, 14  # pixels, as are the heights
_HEIGHTS = {
    "title": 40,
    "question": 26,
    "above notice": 4,
    "notice": 42,
    "input labels": 24,
    "inputs": 24,
    "scope": 24,
    "card labels": 26,
    "cards": 42,
    "card bounds": 24,
    "chart headings": 32,
    "charts": 236,
    "axes": 18,
    "headings": 28,
    "above text": 4,
    "text": 18,  # for each line
    "model": 18,
}
_WARNING_LINES = 7
_INPUT_WIDTH, _LONG_INPUT = 2, 24  # columns, and the characters that they hold
_SHARES = "level", "service_level", "max_risk", "precision", "spread", "reliability"
_GUTTER = {"left": 5, "right": 5, "left_color": "white", "right_color": "white"}
_CARD = {"bg_color": WASH, "align": "center", "valign": "vcenter", "shrink": True, **_GUTTER}
_INPUT = {"align": "left", "indent": 1, "valign": "vcenter", "bold": True, "shrink": True, **_GUTTER}
_INPUT["bg_color"] = INPUT_FILL


@dataclass(frozen=True)
class Card:
    """Formulas for a headline figure's three lines, and the cell with its unrounded value."""

    label: str
    text: str
    detail: str
    value: Area


@dataclass(frozen=True)
class Panel:
    """A chart, with formulas for the heading above it and the caption of its horizontal axis."""

    heading: str
    chart: Chart
    caption: str


class Front:
    """A page asks its questions first, then makes its tables, and last calls `show`."""

    def __init__(self, book: LiveBook, starter: Starter) -> None:
        self.book, self.starter = book, starter
        self.sheet = book.page(SHEET)
        self.tables: dict[str, LiveTable] = {}
        self._taken = 0  # columns of the rows of inputs
        self._rows = list(_HEIGHTS)
        widths = {
            name: _INPUT_WIDTH * (2 if len(str(starter.values.get(name))) > _LONG_INPUT else 1)
            for name in starter.boxes
        }
        if sum(widths.values()) + (_INPUT_WIDTH if "at" in widths and starter.columns else 0) > _COLUMNS:
            first = self._rows.index("input labels")
            self._rows[first:first] = "input labels", "inputs"
        self._lay_out()
        boxes = {name: self._box(name, label, widths[name]) for name, label in starter.boxes.items()}
        self.inputs = Inputs(book, starter, boxes)
        self.work = Workings(book, self.inputs)
        self._untouched = self.work.untouched()

    def _at(self, row: str, left: int = 0, width: int = _COLUMNS) -> Area:
        return Area(self.sheet, self._rows.index(row), 1 + left, 1, width)

    def _lay_out(self) -> None:
        sheet = self.sheet
        sheet.set_column_pixels(0, 0, _MARGIN)
        sheet.set_column_pixels(1, _COLUMNS, _COLUMN_WIDTH)
        for row, name in enumerate(self._rows):
            sheet.set_row_pixels(row, _HEIGHTS[name])
        sheet.hide_row_col_headers()
        sheet.print_area(0, 1, len(self._rows) - 1, _COLUMNS)
        sheet.fit_to_pages(1, 1)
        sheet.center_horizontally()
        self.book.write(self._at("title", 0, 9), self.starter.title, TITLE)
        self.book.write(self._at("question"), self.starter.question, {"font_size": 13, "font_color": MUTED})

    def _input(self, label: str, width: int = _INPUT_WIDTH) -> Area:
        line, left = divmod(self._taken, _COLUMNS)
        area = self._at("inputs", left, width).rows(2 * line)
        if left + width > _COLUMNS or self._rows[area.top] != "inputs":
            raise ValueError(f'{self.starter.title} has no room for the input "{label}".')
        self._taken += width
        self.book.write(area.rows(-1), label, NOTE | {"indent": 1, "shrink": True})
        return area

    def _box(self, name: str, label: str, width: int) -> Area:
        """In plain sight, as the example's limit would give new data a wrong life without any error."""
        as_text = is_typed_as_text(name) and not (name == "at" and self.starter.columns)
        area = self._input(label, width)
        cell = self.book.write(
            area, self.starter.values.get(name), _INPUT | ({"num_format": "@"} if as_text else {})
        )
        if rule := list_of_choices(name):
            self.sheet.data_validation(*cell.corners, rule)
        if name in _SHARES:
            self.book.when(area, "IF(ISNUMBER({0}),AND({0}<1,ROUND({0},2)={0}),FALSE)", {"num_format": "0%"})
        self.book.when(area, "IF(ISNUMBER({0}),AND({0}>=1000,{0}=INT({0})),FALSE)", {"num_format": "#,##0"})
        return cell

    def ask(self, label: str, value: float, rule: Mapping[str, object], shape: str) -> Area:
        """A cell to type in that is no input of the study: it only picks among the results."""
        cell = self.book.write(self._input(label), value, _INPUT | {"num_format": shape})
        self.sheet.data_validation(*cell.corners, rule)
        return cell

    def table(self, listing: Listing, changes: Mapping[str, Reference] | None = None) -> LiveTable:
        """The listing's table, made once. `changes` are options that it takes in place of the study's."""
        if listing.sheet not in self.tables:
            changes = dict(changes or {})
            unwanted = (name for name in listing.without if name in self.starter.values)
            changes |= dict.fromkeys(unwanted, Reference.constant(""))
            if listing.show:
                changes["show"] = Reference.constant(listing.show)
            given = self.inputs.given | ({OPTIONS.name: self.work.options_with(changes)} if changes else {})
            self.tables[listing.sheet] = LiveTable(
                self.work, listing.title, listing.formula, given, listing.rows, self._untouched
            )
        return self.tables[listing.sheet]

    def time_unit(self) -> Area:
        """The setting, or else the header of the times, in brackets after a space."""
        header, given = self.inputs.header_of("times"), f'IFERROR({self.inputs.setting("time_unit")}&"","")'
        bracketed = f'IFERROR(SUBSTITUTE(MID({header},FIND("(",{header})+1,99),")",""),{header})'
        bare = f'IF(ISNUMBER(SEARCH("date",{header})),"days",{bracketed})'
        unit = self.work.cell("Unit of time", f'IF({given}="",{bare},{given})')
        return self.work.cell("In brackets", f'IF({unit}="",""," ("&{unit}&")")')

    def show(
        self, table: LiveTable, scope: str, cards: list[Card], panels: list[Panel], *, advice: int = 0
    ) -> None:
        """`table` gives the state, the model and the warnings. `scope` says what the cards are of.

        `advice` is the lines of advice to expect among its notes.
        """
        write = self.book.write
        self.book.workbook.define_name("live_state", f"={table.state}")
        self._notice(table)
        self._verdict(table)
        write(self._at("scope"), f'=IF({table.filled},{scope},"")', NOTE | {"italic": True, "indent": 1})
        width = _COLUMNS // len(cards)
        for number, card in enumerate(cards):
            self.book.workbook.define_name(f"live_figure_{number + 1}", f"={card.value}")
            lines: dict[str, tuple[str, dict[str, object]]] = {
                "card labels": (card.label, {"font_color": NAVY, "valign": "bottom"}),
                "cards": (card.text, {"font_size": 24, "bold": True, "font_color": NAVY}),
                "card bounds": (f'IF({table.filled},{card.detail},"")', NOTE | {"valign": "top"}),
            }
            for row, (formula, style) in lines.items():
                write(self._at(row, number * width, width), f"={formula}", _CARD | style)
        for number, panel in enumerate(panels):
            self._panel(panel, number * _COLUMNS // len(panels), _COLUMNS // len(panels))
        half = _COLUMNS // 2
        room = max(_WARNING_LINES, advice + 2)
        self.sheet.set_row_pixels(self._at("text").top, room * _HEIGHTS["text"])
        write(self._at("headings", 0, half), f"Warnings and {'advice' if advice else 'notes'}", HEADING)
        write(self._at("text", 0, half), f"={table.notes(room, 1)}", PROSE | {"indent": 1})
        write(
            self._at("headings", half, half),
            f"To use your own {'data' if self.starter.columns else 'values'}",
            HEADING,
        )
        write(self._at("text", half, half), self._directions(), PROSE | {"indent": 1})
        model = table.lines.cell(0)
        write(
            self._at("model"), f'=IF({model}="","","Model: "&{model})', NOTE | {"font_size": 9, "indent": 1}
        )

    def _panel(self, panel: Panel, left: int, width: int) -> None:
        style = HEADING | {"shrink": True}
        self.book.write(self._at("chart headings", left, width), f"={panel.heading}", style)
        style = NOTE | {"font_size": 9, "align": "center", "shrink": True}
        self.book.write(self._at("axes", left, width), f"={panel.caption}", style)
        panel.chart.set_size({"width": width * _COLUMN_WIDTH - 8, "height": _HEIGHTS["charts"] - 4})
        place = {"x_offset": 2, "y_offset": 3, "description": "A chart, described by the heading above it"}
        self.sheet.insert_chart(*self._at("charts", left).corners[:2], panel.chart, place)

    def _whose_inputs(self) -> str:
        work, chosen = self.work, self.starter.settings
        example = quoted(f"Example data. {self.starter.source}")
        if not self.starter.columns:
            return f"IF({self._untouched}=1,{example},{quoted(OWN_VALUES)})"
        rows = f"COUNTA({self.inputs.whole_column('times')})"
        own = f'"Your data. Rows on the {DATA} sheet: "&FIXED(MAX({rows}-1,0),0)&"."'
        own += f'&IF({work.leftovers()}=1,{quoted(LEFTOVERS)},"")'
        if THRESHOLD.name in chosen:
            same = f"{self.inputs.setting(THRESHOLD.name)}={Reference.constant(chosen[THRESHOLD.name]).text}"
            own += f'&IFERROR(IF({same},{quoted(SAME_LIMIT)},""),"")'
        return f"IF({work.is_example}=1,{example},{own})"

    def _notice(self, table: LiveTable) -> None:
        data = self.work.cell("Whose inputs", self._whose_inputs())
        state, reason = table.state, table.reason
        stored = (
            f'IF({reason}="",{quoted(STORED)},"The example\'s stored results are shown, since: "&{reason})'
        )
        text = (
            f'IF({state}="live",{data},IF({state}="refused",{quoted(REFUSED)}&{reason},'
            f'IF({state}="saved",{stored},{quoted(MISSING)})&CHAR(10)&{data}))'
        )
        if self.starter.columns:
            text = f"IF(ISREF({EVERY_CELL}),{text},{quoted(REFUSED + DELETED)})"
        area = self._at("notice")
        self.book.write(
            area, f"={text}", PROSE | {"valign": "vcenter", "indent": 1, "bg_color": WASH} | _GUTTER
        )
        self.book.when(area, f'LEFT($B${area.top + 1},{len(REFUSED)})="{REFUSED}"', TONES["red"])
        plain = ",".join(f'LEFT($B${area.top + 1},4)<>"{start}"' for start in ("Exam", "Your"))
        self.book.when(area, f"AND({plain})", TONES["amber"])

    def _verdict(self, table: LiveTable) -> None:
        """At the top, since the warnings themselves may be below the edge of the screen."""
        clear = f'COUNTIF({table.lines},"{NO_WARNINGS}")>0'
        words = {"No warnings": "green", "Read the warnings below": "amber", "No result": "red"}
        good, doubtful, none = map(quoted, words)
        area = self._at("title", 9, 3)
        style = {"bold": True, "align": "center", "valign": "vcenter", "border": 5, "border_color": "white"}
        self.book.write(area, f"=IF({table.filled},IF({clear},{good},{doubtful}),{none})", style)
        for text, tone in words.items():
            self.book.when(area, f'{{0}}="{text}"', TONES[tone])

    def _directions(self) -> str:
        paste = (
            f"Clear the {DATA} sheet, and paste your table at A1 with its header row: {self.starter.layout}."
        )
        steps = (
            paste if self.starter.columns else self.starter.layout,
            f"Check the yellow boxes above. The sheet {STUDY} has the other options"
            + (", and says how each column is read." if self.starter.columns else "."),
            "This page updates at once. For the full report, click Refresh on the xldeg tab or menu.",
        )
        return "\n".join(f"{number}. {step}" for number, step in enumerate(steps, 1))
