"""Lays out a new study's sheet. What depends on its table is written afterwards, on each click.

Each row has a label, a hidden key, a value and a note. Rows are found by their keys, so the user may add
others. Hidden columns at the right hold the chart's numbers, the list of roles, and the formulas that tell
whether a result is out of date.
"""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.format import Format

from xldeg.data.cells.grid import label_of
from xldeg.methods.registry import option_table
from xldeg.options import SCOPES
from xldeg.report.palette import COLOURS, GRID, MUTED, NAVY, PALE, PRIORITY
from xldeg.report.palette import LIMIT as LIMIT_COLOUR
from xldeg_udfs.book import ROWS, Area
from xldeg_udfs.inputs import NAME, TEMPLATE, input_of
from xldeg_udfs.study.extent import EXTENTS, WHOLE
from xldeg_udfs.study.model import TableStudy, takes_a_list
from xldeg_udfs.study.tasks import OF_LIVES, OF_READINGS, Task, tasks_of
from xldeg_udfs.study_range import FORMAT_VERSION, HEADING

# The keys of the rows that are no inputs.
TITLE = f"{HEADING}{FORMAT_VERSION}"
UNDERSTOOD, EXTENT, SPARE, COLUMNS = "#understood", "#cells", "#spare", "#columns"
OUT_OF_DATE = "OUT OF DATE"
NOT_RUN = "Not run yet."
LABEL, KEY, VALUE, NOTE, CHART = range(5)
WORKINGS = 13  # the first hidden column
# Counted from that one, after the four of the checks.
ROLE_LIST, POINTS = 4, 5
MOST_ROLES, MOST_POINTS = 40, 1500
INPUT_FILL, TAB_COLOUR = "#FFF9E5", "#FFE699"

_SPARE_ROWS = 12  # for the options and tasks of a later xldeg
_LISTED_COLUMNS = 2000  # that have a list of roles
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


def task_key(task: Task) -> str:
    return f"#task {task.name}"


def as_entry(value: Any) -> Any:
    """A date goes as text, which means the same in a workbook of either date system."""
    return label_of(value) if isinstance(value, date) else value


def is_typed_as_text(name: str) -> bool:
    """Or a list would be taken for one number, and a path that begins with = be worked out."""
    option = option_table().get(name)
    return takes_a_list(name) or (option is not None and option.formula is not None)


def list_of_choices(name: str) -> dict[str, object] | None:
    """A drop-down that lets other words be typed, since a later xldeg may have more."""
    option = option_table().get(name)
    if option is None or not option.choices:
        return None
    return {"validate": "list", "source": list(option.choices), "show_error": False}


class StudyPage:
    """Writes the sheet from the top down. `rows` gives each key's.

    `shown` are tasks to leave unfolded beside the main ones. An input in `elsewhere` is typed in that
    other cell, and only shown here.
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
        self._row, self._folding = -1, False
        self._set_up()
        self._heading()
        tasks = tasks_of(study.kind)
        unfolded = [task for task in tasks if task.main or task in shown or len(tasks) < 3]
        for task in unfolded:
            self._task(task)
        self._other_options([task for task in tasks if task not in unfolded])
        if study.kind.reader:
            self._columns()
            self._chart()

    @property
    def names(self) -> dict[str, Area]:
        """Those by which the sheet's parts are found, without their prefix."""
        title = self.sheet.name
        found = {"options": Area(title, 0, KEY, ROWS - 1, VALUE), "workings": Area.cell(title, 0, WORKINGS)}
        return found | {f"input_{name}": cell for name, cell in self.elsewhere.items()}

    def put(self, row: int, column: int, value: Any, style: str | None = None) -> None:
        """Text stays text. Without a `style` the cell keeps the one that it has."""
        if style:
            self._formats[row, column] = self.styles[style]
        self.values[row, column] = value
        write = self.sheet.write_string if value and isinstance(value, str) else self.sheet.write
        write(row, column, value, self._formats.get((row, column)))

    def _set_up(self) -> None:
        sheet = self.sheet
        sheet.hide_gridlines(2)
        sheet.set_tab_color(TAB_COLOUR)
        sheet.set_landscape()
        sheet.set_paper(9)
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
            look = self.workbook.add_format({"font_color": f"#{ink}", "bg_color": f"#{fill}"})
            rule = {"type": "formula", "criteria": f'=LEFT(D1,{len(start)})="{start}"', "format": look}
            sheet.conditional_format(0, NOTE, 300, NOTE, rule)

    def _next(self, key: str, height: float, **look: bool) -> int:
        self._row += 1
        folded = {"level": 1, "hidden": True} if self._folding else {}
        self.sheet.set_row(self._row, height, None, folded | look)
        if key:
            self.rows[key] = self._row
            self.put(self._row, KEY, key)
        return self._row

    def _section(self, key: str, title: str, status: str = "", **look: bool) -> None:
        row = self._next(key, 21, **look)
        self.put(row, LABEL, title, "section")
        self.put(row, VALUE, None, "section")
        self.put(row, NOTE, status, "status")

    def _heading(self) -> None:
        study = self.study
        self.put(self._next(TITLE, 27), LABEL, f"Study of {study.kind.label}", "title")
        self.put(0, NOTE, "Fill in the yellow cells, then click a task or Refresh.", "caption")
        if study.kind.reader:
            row = self._next(UNDERSTOOD, 36)
            self.put(row, LABEL, "Understood at the last click", "label")
            self.sheet.merge_range(row, VALUE, row, NOTE, "", self.styles["understood"])
            self._formats[row, VALUE] = self.styles["understood"]
            self.put(0, CHART, None, "caption")
            row = self._next(EXTENT, 27)
            self.put(row, LABEL, "Cells to use", "label")
            self.put(row, VALUE, WHOLE, "input")
            self.put(row, NOTE, None, "note")
            self.sheet.data_validation(row, VALUE, row, VALUE, {"validate": "list", "source": list(EXTENTS)})
        for name in (NAME, *study.kind.inputs):
            self._input(name)

    def _task(self, task: Task) -> None:
        self._section(task_key(task), task.label, NOT_RUN)
        for name in task.inputs:
            self._input(name)

    def _input(self, name: str) -> None:
        if name in self.rows:
            return
        described, option = input_of(name), option_table().get(name)
        help = described.help
        if name in self.elsewhere:
            help = f"Type it on the sheet {self.elsewhere[name].sheet}."
        elif option and described.label != name and name != NAME:
            help += f" ({name})"
        row = self._next(name, max(18, 12.5 * (1 + len(help) // _NOTE_LETTERS) + 2))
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

    def _other_options(self, tasks: list[Task]) -> None:
        kind = self.study.kind
        self._section(
            "#options", "Other tasks and options", "Click the + in the margin to unfold them.", collapsed=True
        )
        self._folding = True
        for task in tasks:
            self._task(task)
        if kind.flags:
            self._section("", "How the table is read")
        for name in kind.flags:
            self._input(name)
        taken = [option for option in option_table().values() if kind.arguments.takes(option)]
        for scope in (scope for scope in SCOPES if any(option.scope == scope for option in taken)):
            self._section("", SCOPES[scope])
            for option in taken:
                if option.scope == scope:
                    self._input(option.name)
            if scope == "report":
                self._input(TEMPLATE)
        for name in self.study.inputs:
            self._input(name)
        for number in range(_SPARE_ROWS):
            row = self._next(f"{SPARE} {number}", 15)
            self.put(row, NOTE, None, "note")
        spare = row - _SPARE_ROWS + 1
        self._fill_when(spare, row, f'=LEFT($B{spare + 1},1)<>"#"')
        self._folding = False

    def _fill_when(self, first: int, last: int, test: str) -> None:
        look = self.workbook.add_format({key: _INPUT[key] for key in ("bg_color", "border", "border_color")})
        self.sheet.conditional_format(
            first, VALUE, last, VALUE, {"type": "formula", "criteria": test, "format": look}
        )

    def _columns(self) -> None:
        self._section(
            COLUMNS,
            "What each column is",
            "Change a role from its list. Clear it, and xldeg proposes.",
            collapsed=True,
        )
        first, last = self._row + 1, self._row + _LISTED_COLUMNS
        self._fill_when(first, last, f'=$B{first + 1}<>""')
        roles = Area(self.sheet.name, 0, WORKINGS + ROLE_LIST, MOST_ROLES - 1, WORKINGS + ROLE_LIST)
        self.sheet.data_validation(
            first, VALUE, last, VALUE, {"validate": "list", "source": f"={roles.local}"}
        )
        self.sheet.print_area(0, 0, first + 25, CHART)

    def _chart(self) -> None:
        """Of the readings and the limit; or of the failures and the units still working."""
        kind, chart = self.study.kind, self.workbook.add_chart({"type": "scatter"})

        def points(colour: str, size: int, shape: str = "circle") -> dict[str, object]:
            look = {"color": f"#{colour}"}
            return {"marker": {"type": shape, "size": size, "fill": look, "border": look}}

        looks = [
            points(COLOURS[0], 4),
            {"line": {"color": f"#{LIMIT_COLOUR}", "width": 1.75}, "marker": {"type": "none"}},
        ]
        if kind is OF_READINGS:
            looks[0] = points(COLOURS[0], 3) | {"line": {"color": f"#{COLOURS[0]}", "width": 0.75}}
        if kind is OF_LIVES:
            looks[1] = points(COLOURS[1], 6, "triangle")
        for number, look in enumerate(looks):
            x, y = (
                [self.sheet.name, 0, column, MOST_POINTS - 1, column]
                for column in range(WORKINGS + POINTS + 2 * number, WORKINGS + POINTS + 2 * number + 2)
            )
            chart.add_series({"categories": x, "values": y, **look})
        axis = {"major_gridlines": {"visible": True, "line": {"color": f"#{GRID}"}}, "num_font": {"size": 8}}
        axis |= {"num_format": "[>=1000]#,##0;General", "label_position": "low"}
        chart.set_x_axis(axis)
        chart.set_y_axis(axis)
        chart.set_legend({"none": True})
        chart.set_title({"none": True})
        chart.set_chartarea({"border": {"none": True}})
        chart.show_hidden_data()
        chart.set_size({"width": 360, "height": 290})
        place = {"x_offset": 6, "y_offset": 2, "description": "The table as it was understood"}
        self.sheet.insert_chart(1, CHART, chart, place | {"object_position": 2})
