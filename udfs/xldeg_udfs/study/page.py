"""Lays out a new study's sheet. What depends on its table is written afterwards, on each click.

Each row has a label, a hidden key, a value and a note. Rows are found by their keys, so the user may add
others. Hidden columns at the right hold the chart's numbers, the list of roles, and the formulas that tell
whether a result is out of date.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.format import Format

from xldeg.data.cells.grid import label_of
from xldeg.data.tables.tidy import Entry
from xldeg.methods.registry import option_table
from xldeg.options import SCOPES
from xldeg.report.inventory import Inventory
from xldeg.report.palette import COLOURS, GRID, MUTED, NAVY, PALE, PRIORITY
from xldeg.report.palette import LIMIT as LIMIT_COLOUR
from xldeg_udfs.book import ROWS, Area
from xldeg_udfs.inputs import FORMAT_VERSION, HEADING, NAME, TEMPLATE, input_of
from xldeg_udfs.study.extent import EXTENTS, WHOLE
from xldeg_udfs.study.model import ParsedTable, TableStudy, takes_a_list
from xldeg_udfs.study.tasks import OF_LIVES, OF_READINGS, Task, tasks_of

# The keys of the rows that are no inputs.
TITLE = f"{HEADING}{FORMAT_VERSION}"
SUMMARY, EXTENT, SPARE, COLUMNS = "#understood", "#cells", "#spare", "#columns"
OUT_OF_DATE = "OUT OF DATE"
NOT_RUN = "Not run yet."
LABEL, KEY, VALUE, NOTE, CHART = range(5)
WORKINGS = 13  # the first hidden column
# The columns of the roles and the chart, counted from that one. The checksums take the first four.
ROLE_LIST, POINTS = 4, 5
MOST_ROLES = 40  # rows kept for the list; about twice as many as there are roles
MOST_POINTS = 1500  # in the chart; more would slow each click, which writes them all
INPUT_FILL, TAB_COLOUR = "#FFF9E5", "#FFE699"

_SPARE_ROWS = 12  # for the options and tasks of a later xldeg
_LISTED_COLUMNS = 2000  # rows that get a drop-down list of roles, one for each column of the table
_WIDTHS = {LABEL: 30, KEY: 16, VALUE: 17, NOTE: 44, CHART: 52}
_NOTE_LETTERS = 54  # on a line of its column
_INPUT = {"bg_color": INPUT_FILL, "border": 1, "border_color": "#D9D9D9", "align": "left", "valign": "top"}
_NOTE = {"font_size": 9, "font_color": f"#{MUTED}", "valign": "top", "align": "left", "indent": 1}
_SECTION = {"bold": True, "font_color": f"#{NAVY}", "bg_color": f"#{PALE}", "valign": "vcenter"}
_STYLES: dict[str, dict[str, object]] = {
    "title": {"valign": "top", "bold": True, "shrink": True, "font_size": 13, "font_color": f"#{NAVY}"},
    "understood": {"font_size": 12, "text_wrap": True, "valign": "top"},
    "section": _SECTION,
    "status": _SECTION | {"bold": False, "indent": 1, "shrink": True},
    "label": {"valign": "top"},
    "note": _NOTE | {"text_wrap": True},
    "caption": _NOTE | {"valign": "bottom"},
    "input": _INPUT,
    "text input": _INPUT | {"num_format": "@"},
    "elsewhere": {"align": "left", "valign": "top", "font_color": f"#{MUTED}"},
}

Points = list[list[float | None]]


def task_key(task: Task) -> str:
    """The hidden key of a task's row."""
    return f"#task {task.name}"


def as_entry(value: Any) -> Any:
    """An input's value for its cell. A date goes as text, which is the same in either date system."""
    return label_of(value) if isinstance(value, date) else value


def is_typed_as_text(name: str) -> bool:
    """Whether an input's cell must be formatted as text: a list, or an equation that may begin with =."""
    option = option_table().get(name)
    return takes_a_list(name) or (option is not None and option.formula is not None)


def list_of_choices(name: str) -> dict[str, object] | None:
    """An option's drop-down list, if it has choices. It allows other words, for a later xldeg."""
    option = option_table().get(name)
    if option is None or not option.choices:
        return None
    return {"validate": "list", "source": list(option.choices), "show_error": False}


class StudyPage:
    """Writes a study's sheet from the top down. `rows` gives the row of each key.

    `shown` are tasks to leave unfolded beside the main ones. An input in `elsewhere` is typed in that other
    cell, and only shown here.
    """

    def __init__(
        self,
        workbook: Workbook,
        title: str,
        study: TableStudy,
        shown: Collection[Task] = (),
        elsewhere: Mapping[str, Area] | None = None,
    ) -> None:
        self.workbook, self.study, self.elsewhere = workbook, study, elsewhere or {}
        self.styles = {name: workbook.add_format(style) for name, style in _STYLES.items()}
        self.sheet = workbook.add_worksheet(title)
        self.rows: dict[str, int] = {}
        self.values: dict[tuple[int, int], Any] = {}
        self._formats: dict[tuple[int, int], Format] = {}
        self._row = -1
        self._folding = False
        self._set_up()
        self._add_heading()
        tasks = tasks_of(study.kind)
        unfolded = [task for task in tasks if task.main or task in shown or len(tasks) < 3]
        for task in unfolded:
            self._add_task(task)
        self._add_folded_options([task for task in tasks if task not in unfolded])
        if study.kind.reader:
            self._add_column_roles()
            self._add_chart()

    @property
    def names(self) -> dict[str, Area]:
        """The defined names by which the sheet's parts are found, without their prefix."""
        title = self.sheet.name
        names = {"options": Area(title, 0, KEY, ROWS - 1, VALUE), "workings": Area.cell(title, 0, WORKINGS)}
        return names | {f"input_{name}": cell for name, cell in self.elsewhere.items()}

    def put(self, row: int, column: int, value: Any, style: str | None = None) -> None:
        """Writes a value, with text kept as text. Without a `style` the cell keeps the one that it has."""
        if style:
            self._formats[row, column] = self.styles[style]
        self.values[row, column] = value
        write = self.sheet.write_string if value and isinstance(value, str) else self.sheet.write
        write(row, column, value, self._formats.get((row, column)))

    def _set_up(self) -> None:
        """Sets the page layout, the column widths and the colours of the tasks' statuses."""
        sheet = self.sheet
        sheet.hide_gridlines(2)
        sheet.set_tab_color(TAB_COLOUR)
        sheet.set_landscape()
        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 0)
        for column, width in _WIDTHS.items():
            sheet.set_column(column, column, width, None, {"hidden": column == KEY})
        sheet.set_column(WORKINGS, WORKINGS + POINTS + 3, None, None, {"hidden": True})
        sheet.outline_settings(symbols_below=False)
        for start, tone in (
            (OUT_OF_DATE, "red"),
            ("Refused", "red"),
            ("Waiting", "amber"),
            ("Up to", "green"),
        ):
            ink, fill = PRIORITY[tone]
            appearance = self.workbook.add_format({"font_color": f"#{ink}", "bg_color": f"#{fill}"})
            rule = {"type": "formula", "criteria": f'=LEFT(D1,{len(start)})="{start}"', "format": appearance}
            sheet.conditional_format(0, NOTE, 300, NOTE, rule)

    def _add_row(self, key: str, height: float, **appearance: bool) -> int:
        """Starts the next row, with this hidden key and height, and returns its number."""
        self._row += 1
        folded = {"level": 1, "hidden": True} if self._folding else {}
        self.sheet.set_row(self._row, height, None, folded | appearance)
        if key:
            self.rows[key] = self._row
            self.put(self._row, KEY, key)
        return self._row

    def _add_section(self, key: str, title: str, status: str = "", **appearance: bool) -> None:
        row = self._add_row(key, 21, **appearance)
        self.put(row, LABEL, title, "section")
        self.put(row, VALUE, None, "section")
        self.put(row, NOTE, status, "status")

    def _add_heading(self) -> None:
        """Writes the title, the rows about the table, and the inputs that all tasks share."""
        study = self.study
        self.put(self._add_row(TITLE, 27), LABEL, f"Study of {study.kind.label}", "title")
        self.put(0, NOTE, "Fill in the yellow cells, then click a task or Refresh.", "caption")
        if study.kind.reader:
            row = self._add_row(SUMMARY, 36)
            self.put(row, LABEL, "The table at the last click", "label")
            self.sheet.merge_range(row, VALUE, row, NOTE, "", self.styles["understood"])
            self._formats[row, VALUE] = self.styles["understood"]
            self.put(0, CHART, None, "caption")
            row = self._add_row(EXTENT, 27)
            self.put(row, LABEL, "Cells to use", "label")
            self.put(row, VALUE, WHOLE, "input")
            self.put(row, NOTE, None, "note")
            self.sheet.data_validation(row, VALUE, row, VALUE, {"validate": "list", "source": list(EXTENTS)})
        for name in (NAME, *study.kind.inputs):
            self._add_input(name)

    def _add_task(self, task: Task) -> None:
        self._add_section(task_key(task), task.label, NOT_RUN)
        for name in task.inputs:
            self._add_input(name)

    def _add_input(self, name: str) -> None:
        """Writes the row of one input, with its label, value and help, unless it has a row already."""
        if name in self.rows:
            return
        described, option = input_of(name), option_table().get(name)
        help = described.help
        if name in self.elsewhere:
            help = f"Type it on the sheet {self.elsewhere[name].sheet}."
        elif option and described.label != name and name != NAME:
            help += f" ({name})"
        row = self._add_row(name, max(18, 12.5 * (1 + len(help) // _NOTE_LETTERS) + 2))
        self.put(row, LABEL, described.label, "label")
        self.put(row, NOTE, help, "note")
        value = as_entry(self.study.inputs.get(name))
        rule: dict[str, object] | None
        if name in self.elsewhere:
            cell = self.elsewhere[name].absolute
            link = f'{{=IF({cell}="","",{cell})}}'
            self.values[row, VALUE] = value
            shown = "" if value is None else value
            self.sheet.write_array_formula(row, VALUE, row, VALUE, link, self.styles["elsewhere"], shown)
            rule = {"validate": "custom", "value": "=FALSE", "error_message": help}
        else:
            self.put(row, VALUE, value, "text input" if is_typed_as_text(name) else "input")
            rule = list_of_choices(name)
        if rule:
            self.sheet.data_validation(row, VALUE, row, VALUE, rule)

    def _add_folded_options(self, tasks: list[Task]) -> None:
        """Writes the folded rows: the other tasks, all remaining options, and the spare rows."""
        kind = self.study.kind
        self._add_section(
            "#options", "Other tasks and options", "Click the + in the margin to unfold them.", collapsed=True
        )
        self._folding = True
        for task in tasks:
            self._add_task(task)
        if kind.flags:
            self._add_section("", "How the table is read")
        for name in kind.flags:
            self._add_input(name)
        taken = [option for option in option_table().values() if kind.arguments.takes(option)]
        for scope in (scope for scope in SCOPES if any(option.scope == scope for option in taken)):
            self._add_section("", SCOPES[scope])
            for option in taken:
                if option.scope == scope:
                    self._add_input(option.name)
            if scope == "report":
                self._add_input(TEMPLATE)
        for name in self.study.inputs:
            self._add_input(name)
        for number in range(_SPARE_ROWS):
            row = self._add_row(f"{SPARE} {number}", 15)
            self.put(row, NOTE, None, "note")
        spare = row - _SPARE_ROWS + 1
        self._colour_as_input(spare, row, f'=LEFT($B{spare + 1},1)<>"#"')
        self._folding = False

    def _colour_as_input(self, first: int, last: int, test: str) -> None:
        """Makes the value cells of these rows yellow wherever the formula `test` is true."""
        appearance = self.workbook.add_format(
            {key: _INPUT[key] for key in ("bg_color", "border", "border_color")}
        )
        self.sheet.conditional_format(
            first, VALUE, last, VALUE, {"type": "formula", "criteria": test, "format": appearance}
        )

    def _add_column_roles(self) -> None:
        """Starts the last section, in which each column of the table will get a row with its role."""
        self._add_section(
            COLUMNS,
            "What each column is",
            "Pick a role from the list, or clear it to let xldeg choose.",
            collapsed=True,
        )
        first, last = self._row + 1, self._row + _LISTED_COLUMNS
        self._colour_as_input(first, last, f'=$B{first + 1}<>""')
        roles = Area(self.sheet.name, 0, WORKINGS + ROLE_LIST, MOST_ROLES - 1, WORKINGS + ROLE_LIST)
        self.sheet.data_validation(
            first, VALUE, last, VALUE, {"validate": "list", "source": f"={roles.local}"}
        )
        self.sheet.print_area(0, 0, first + 25, CHART)

    def _add_chart(self) -> None:
        """Adds the chart, which draws the numbers that `chart_of` gives from the hidden columns."""
        kind, chart = self.study.kind, self.workbook.add_chart({"type": "scatter"})

        def points(colour: str, size: int, shape: str = "circle") -> dict[str, object]:
            appearance = {"color": f"#{colour}"}
            return {"marker": {"type": shape, "size": size, "fill": appearance, "border": appearance}}

        series_styles = [
            points(COLOURS[0], 4),
            {"line": {"color": f"#{LIMIT_COLOUR}", "width": 1.75}, "marker": {"type": "none"}},
        ]
        if kind is OF_READINGS:
            series_styles[0] = points(COLOURS[0], 3) | {"line": {"color": f"#{COLOURS[0]}", "width": 0.75}}
        if kind is OF_LIVES:
            series_styles[1] = points(COLOURS[1], 6, "triangle")
        for number, appearance in enumerate(series_styles):
            x, y = (
                [self.sheet.name, 0, column, MOST_POINTS - 1, column]
                for column in range(WORKINGS + POINTS + 2 * number, WORKINGS + POINTS + 2 * number + 2)
            )
            chart.add_series({"categories": x, "values": y, **appearance})
        axis = {"major_gridlines": {"visible": True, "line": {"color": f"#{GRID}"}}, "num_font": {"size": 8}}
        axis |= {"num_format": "[>=1000]#,##0;General", "label_position": "low"}
        chart.set_x_axis(axis)
        chart.set_y_axis(axis)
        chart.set_legend({"none": True})
        chart.set_title({"none": True})
        chart.set_chartarea({"border": {"none": True}})
        chart.show_hidden_data()
        chart.set_size({"width": 360, "height": 290})
        place = {"x_offset": 6, "y_offset": 2, "description": "The table as xldeg read it"}
        self.sheet.insert_chart(1, CHART, chart, place | {"object_position": 2})


def _plotted(entry: Entry, start: date | None) -> float | None:
    """A cell of the tidy table as a coordinate. A date counts in days from `start`, and text is None."""
    if isinstance(entry, date) and start:
        return float(entry.toordinal() - start.toordinal())
    return entry if isinstance(entry, float) else None


def _reading_points(table: Inventory, start: date | None) -> tuple[Points, bool]:
    """The units' readings as one series with a gap after each unit, and whether it was thinned to fit."""
    # Each unit gets at least four points, of which one is its gap. Beyond that, units are skipped.
    units = list(table.rows.values())[:: 1 + 4 * len(table.rows) // MOST_POINTS]
    step = 1 + (sum(map(len, units)) - 1) // (MOST_POINTS - 2 * len(units))
    points: Points = []
    for rows in units:
        pairs = ([_plotted(row[0], start), _plotted(row[1], start)] for row in rows[::-step][::-1])
        points += [*(pair for pair in pairs if None not in pair), [None, None]]
    return points, step > 1 or len(units) < len(table.rows)


def chart_of(parsed: ParsedTable) -> tuple[str, list[Points]]:
    """A caption and two series: the readings and the limit, or the failures and the units still working."""
    table = parsed.inventory
    rows = [row for unit_rows in table.rows.values() for row in unit_rows]
    start = min((row[0] for row in rows if isinstance(row[0], date)), key=date.toordinal, default=None)
    if parsed.kind is OF_LIVES:
        rows.sort(key=lambda row: _plotted(row[0], start) or 0)
        ranked = list(enumerate(rows, 1))[:: 1 + len(rows) // MOST_POINTS]
        series: list[Points] = [
            [[_plotted(row[0], start), rank] for rank, row in ranked if bool(row[1]) == failed]
            for failed in (True, False)
        ]
        return f"Each row's age ({table.time_unit or 'time'}), in order: ● failed, ▲ still working", series

    points, thinned = _reading_points(table, start)
    measure = parsed.measures[0] if parsed.measures else table.measure
    limit = parsed.flags.limit
    if isinstance(limits := parsed.table.selection.threshold, dict):
        limit = replace(parsed.flags, threshold=str(limits[measure])).limit
    clock = f"days since {start:%Y-%m-%d}" if start else parsed.tidy.header[1]
    caption = f"{measure or 'Readings'} against {clock}"
    if thinned:
        caption += " (only some are drawn)"
    times = [time for time, _ in points if time is not None]
    if limit is None or not times:
        return caption, [points, []]
    return f"{caption}, with the limit in red", [points, [[min(times), limit], [max(times), limit]]]
