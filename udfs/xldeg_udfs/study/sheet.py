"""A study as its sheet holds it, and the edits that bring the sheet up to date."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import count
from typing import Any

from xlsxwriter import Workbook

from xldeg.data.tables.mapping import ROLES
from xldeg.errors import XldegError
from xldeg.methods.registry import option_table
from xldeg.notices import Notice
from xldeg.report import naming
from xldeg.wording import listing
from xldeg_udfs.book import PREFIX, ROWS, Area, Book
from xldeg_udfs.inputs import NAME, input_of, is_study_range, label_with_unit, read_study_range
from xldeg_udfs.roles import TableColumn, is_column_row, role_choices
from xldeg_udfs.study import edits, freshness, page
from xldeg_udfs.study.edits import Step
from xldeg_udfs.study.extent import EXTENTS, ITS_CELLS, ITS_ROWS, WHOLE, SheetTables
from xldeg_udfs.study.model import ParsedTable, TableStudy
from xldeg_udfs.study.tasks import TABLE_KINDS, TASKS, Task, tasks_of

MARK = "study"  # the name, on its sheet, of the text "number/kind of table/sheet"
EARLIER_RANGES = "the earlier ranges"  # in place of an extent: those of format 1, which made no one table
WAITING, REFUSED, DONE = "waiting", "refused", "done"
_RESTORE = "Undo that. Or delete the sheet, click a cell of your table, and click the task again."
_NEAR = 3  # columns beside a table in which a new number counts, where it shares its sheet with another


@dataclass(frozen=True)
class TaskState:
    """Whether a task is waiting, refused or done. `results` begins its results' names, once it has run."""

    state: str = ""
    results: str = ""


@dataclass(frozen=True)
class StudySheet:
    """A study as its sheet stores it. One that is not yet in the workbook has no `sheet`.

    `table` is where the table was last seen, and `table_sheet` outlasts the deletion of those cells. The
    methods that end in `_edits` change nothing: they return the steps for a host to take.
    """

    number: int
    study: TableStudy
    table: Area | None = None
    table_sheet: str = ""
    extent: str = WHOLE
    tasks: Mapping[str, TaskState] = field(default_factory=dict)
    ranges: Mapping[str, Area] = field(default_factory=dict)  # with EARLIER_RANGES
    sheet: str = ""
    rows: Mapping[str, int] = field(default_factory=dict)
    names: Mapping[str, Area] = field(default_factory=dict)
    newly_named: bool = False  # a copy of another study's sheet, which still shows that one's name

    def state(self, task: Task) -> TaskState:
        return self.tasks.get(task.name, TaskState())

    def cell(self, key: str) -> Area:
        """The cell in which the value of this key is typed."""
        if key not in self.rows:
            raise XldegError(
                f"The row for {input_of(key).label.lstrip('#')} was deleted from the sheet '{self.sheet}'. "
                f"{_RESTORE}"
            )
        return self.names.get(f"input_{key}") or self._at(self.rows[key], self.names["options"].right)

    def _at(self, row: int, column: int) -> Area:
        return Area.cell(self.sheet, row, column)

    def _label_cell(self, row: int) -> Area:
        return self._at(row, self.names["options"].left - 1)

    def _note_cell(self, row: int) -> Area:
        return self._at(row, self.names["options"].right + 1)

    def _hidden_cell(self, row: int, offset: int) -> Area:
        return self._at(row, self.names["workings"].left + offset)

    def name_edits(self) -> list[Step]:
        """The edits that store the study's number, its tasks' states and any old ranges as defined names."""
        mark = f"{self.number}/{self.study.kind.name}/{self.sheet}"
        states: dict[str, Area | str] = {
            f"task_{name}": f"{task.state}/{task.results}" for name, task in self.tasks.items()
        }
        states |= {f"range_{name}": area for name, area in self.ranges.items()}
        return [edits.define(self.sheet, name, meaning) for name, meaning in {MARK: mark, **states}.items()]

    def with_missing_rows(self) -> tuple["StudySheet", list[Step]]:
        """Puts options and tasks that have no row into spare rows. Returns the new study and the edits."""
        kind, rows = self.study.kind, dict(self.rows)
        steps: list[Step] = []
        wanted = {page.task_key(task): (task.label, page.NOT_RUN) for task in tasks_of(kind)}
        options = [name for name, option in option_table().items() if kind.arguments.takes(option)]
        wanted |= {name: (input_of(name).label, input_of(name).help) for name in (*kind.inputs, *options)}
        spare = [key for key in rows if key.startswith(page.SPARE)]
        for key, free in zip([key for key in wanted if key not in rows], spare, strict=False):
            row = rows[key] = rows.pop(free)
            steps.append(edits.write(self._label_cell(row), [[wanted[key][0], key]]))
            steps.append(edits.write(self._note_cell(row), [[wanted[key][1]]]))
        return replace(self, rows=rows), steps

    def input_edits(self, study: TableStudy) -> list[Step]:
        """The edits that write the inputs which differ in `study`. Other cells may hold users' formulas."""
        before, now = self.study.inputs, study.inputs
        changed = [name for name in {**before, **now} if before.get(name) != now.get(name)]
        if self.newly_named:
            changed.append(NAME)
        return [edits.write(self.cell(name), [[page.as_entry(now.get(name))]]) for name in changed]

    def table_edits(self, *, shares_its_sheet: bool = False) -> list[Step]:
        """The edits that record where the table is, and the area around it to watch for new numbers."""
        if self.table is None:
            return []
        table = self.table
        around = Area.whole(table.sheet)
        if self.extent == ITS_CELLS:
            around = table
        elif self.extent == ITS_ROWS:
            around = around.but(top=table.top, bottom=table.bottom)
        elif self.extent != WHOLE:
            around = around.but(left=table.left, right=table.right)
        elif shares_its_sheet:
            around = around.but(left=max(table.left - _NEAR, 0), right=table.right + _NEAR)
        steps = [edits.define(self.sheet, "table", table), edits.define(self.sheet, "around", around)]
        steps.append(edits.define(self.sheet, "table_sheet", table.sheet))
        if page.EXTENT in self.rows:
            growth = " New rows and columns are included." if self.extent == WHOLE else ""
            steps.append(edits.write(self.cell(page.EXTENT), [[self.extent]]))
            steps.append(
                edits.write(
                    self._note_cell(self.rows[page.EXTENT]), [[f"At the last click: {table}.{growth}"]]
                )
            )
        return steps

    def column_edits(self, columns: Sequence[TableColumn]) -> tuple["StudySheet", list[Step]]:
        """Lists the table's columns with their roles. Returns the study with those rows, and the edits."""
        assert self.study.kind.reader
        first, options = self.cell(page.COLUMNS).top + 1, self.names["options"]
        roles = role_choices(self.study.kind.reader, columns)
        listed = self._hidden_cell(0, page.ROLE_LIST)
        steps = [
            edits.clear(listed.but(bottom=page.MOST_ROLES - 1)),
            edits.write(listed, [[ROLES[role].label] for role in roles]),
        ]
        if earlier := [row for key, row in self.rows.items() if is_column_row(key)]:
            for column in (options.left - 1, options.left, options.right):
                steps.append(edits.clear(Area(self.sheet, min(earlier), column, max(earlier), column)))
        if columns:
            labels = [[f"{column.letter}   {column.key}", column.row_key] for column in columns]
            steps.append(edits.write(self._label_cell(first), labels))
            values = [[ROLES[column.role].label if column.role else None] for column in columns]
            steps.append(edits.write(self._at(first, options.right), values))
        rows = {key: row for key, row in self.rows.items() if not is_column_row(key)}
        rows |= {column.row_key: row for row, column in enumerate(columns, first)}
        return replace(self, rows=rows, study=self.study.with_columns(tuple(columns))), steps

    def summary_edits(self, parsed: ParsedTable | None, problem: str = "") -> list[Step]:
        """The edits that show the table's summary or its `problem`, its chart, and the inputs' units."""
        steps = []
        line, caption = problem, ""
        if self.study.kind.reader:
            first = self._hidden_cell(0, page.POINTS)
            steps.append(edits.clear(first.but(bottom=page.MOST_POINTS - 1, right=first.left + 3)))
        if parsed:
            try:
                line = f"{parsed.inventory.summary}."
                caption, series = page.chart_of(parsed)
            except XldegError as refusal:
                line = f"{parsed.roles_in_words} {refusal}"
            else:
                drawn = (
                    (self._hidden_cell(0, page.POINTS + 2 * i), points) for i, points in enumerate(series)
                )
                steps += [edits.write(cell, points) for cell, points in drawn if points]
        if page.SUMMARY in self.rows:
            steps.append(edits.write(self.cell(page.SUMMARY), [[line]]))
            steps.append(edits.write(self._at(0, self._note_cell(0).left + 1), [[caption]]))
        units = self.study.units(parsed)
        for name, row in self.rows.items():
            if not name.startswith("#") and input_of(name).unit:
                steps.append(edits.write(self._label_cell(row), [[label_with_unit(name, units)]]))
        return steps

    def checksum_cell(self, task: Task) -> Area:
        """The hidden cell with the checksum of the table and of this task's inputs."""
        return self._hidden_cell(self.cell(page.task_key(task)).top, freshness.TASK_CELLS - 1)

    def checksum_edits(self, task: Task) -> list[Step]:
        """The edits that enter the checksum formulas by which this task's results show that they are old."""
        table = self._hidden_cell(0, 0) if self.table else None
        inputs = self.names["options"].but(bottom=max(self.rows.values()))
        unused = [name for name in option_table() if not self.study.uses(task, name)] + [page.SUMMARY]
        first = self._hidden_cell(self.checksum_cell(task).top, 0)
        steps = freshness.table_checks(table) if table else []
        return steps + freshness.task_check(first, inputs, unused, table)

    def with_state(self, task: Task, state: str, results: str = "") -> "StudySheet":
        new = TaskState(state, results or self.state(task).results)
        return replace(self, tasks={**self.tasks, task.name: new})

    def status_edits(self, task: Task, text: str) -> list[Step]:
        """The edits that store the tasks' states, and show `text` as this task's status."""
        return [
            *self.name_edits(),
            edits.write(self._note_cell(self.cell(page.task_key(task)).top), [[text]]),
        ]

    def finished_edits(self, task: Task, check: object) -> list[Step]:
        """The edits after a run: the task is shown as up to date, and the columns' roles are confirmed."""
        fresh = f"Up to date, {date.today()}. Names: xldeg_{self.state(task).results}_..."
        status = freshness.text_if_fresh(self.checksum_cell(task).local, check, fresh)
        steps = [*self.name_edits(), edits.enter(self._note_cell(self.cell(page.task_key(task)).top), status)]
        columns = self.study.columns.values()
        if not all(column.confirmed for column in columns):
            steps += self.column_edits([column.confirm() for column in columns])[1]
        return steps


def named(stored: StudySheet, others: Sequence[StudySheet]) -> StudySheet:
    """The study with a name unlike the others', if it has none: its table's sheet, or a word such as Wear."""
    if NAME in stored.study.inputs:
        return stored
    stem = naming.sheet_title(stored.table_sheet) or stored.study.kind.noun
    taken = {other.study.name.casefold() for other in others}
    variants = (f"{stem} {number}" if number > 1 else stem for number in count(1))
    name = next(name for name in variants if name.casefold() not in taken)
    return replace(stored, study=stored.study.with_inputs({NAME: name}))


def _read_study(book: Book, sheet: str, number: int, *, copied: bool) -> StudySheet:
    """Reads the study on one sheet. A `copied` sheet keeps its tasks, but none of their results."""
    kind = TABLE_KINDS.get(book.text(MARK, sheet).split("/")[1])
    if kind is None:
        raise XldegError(f"The study on '{sheet}' was made by a newer xldeg. Install that version.")
    defined = (name.removeprefix(PREFIX) for owner, name in book.names.definitions if owner == sheet)
    names = {name: area for name in defined if (area := book.area(name, sheet))}
    options = names.get("options")
    if (
        options is None
        or "workings" not in names
        or options.width < 2
        or not is_study_range(book.rows(options))
    ):
        raise XldegError(f"The first row or some columns were deleted from the sheet '{sheet}'. {_RESTORE}")
    contents = read_study_range(book.cells(options))
    cells = {key: Area.cell(sheet, row, options.right) for key, row in contents.rows.items() if key[0] != "#"}
    inputs = {key: value for key, value in contents.inputs.items() if key in cells}
    for key in cells:
        if elsewhere := names.get(f"input_{key}"):
            cells[key], inputs[key] = elsewhere, book.value(elsewhere)
        elif key in inputs:
            book.require_values(cells[key])
    inputs = {key: value for key, value in inputs.items() if value is not None and str(value).strip()}
    study = TableStudy(kind, inputs, contents.columns, {key: str(cell) for key, cell in cells.items()})
    extent = str(contents.inputs.get(page.EXTENT, WHOLE)).strip().lower()
    ranges = {name.removeprefix("range_"): area for name, area in names.items() if name.startswith("range_")}
    if extent not in EXTENTS and not (extent == EARLIER_RANGES and ranges):
        raise XldegError(
            f"On the sheet '{sheet}', Cells to use is \"{extent}\". Choose {listing(EXTENTS, last='or')}."
        )
    tasks = {}
    for name in TASKS:
        if book.defines(f"task_{name}", sheet):
            state, _, results = book.text(f"task_{name}", sheet).partition("/")
            if copied:
                state, results = WAITING if state == DONE else state, ""
            tasks[name] = TaskState(state, results)
    last_seen = names.get("table")
    table_sheet = next(
        (place.sheet for place in (last_seen, names.get("around")) if place), book.text("table_sheet", sheet)
    )
    return StudySheet(
        number, study, last_seen, table_sheet, extent, tasks, ranges, sheet, contents.rows, names
    )


def study_sheets(book: Book) -> list[str]:
    return [sheet for sheet in book.names.sheets if book.text(MARK, sheet).count("/") > 1]


def unused_numbers(book: Book) -> Iterator[int]:
    """The numbers that no study has, nor any result tab of a deleted study."""
    marks = (book.text(name, sheet) for sheet in book.names.sheets for name in (MARK, "page"))
    used = {mark.partition("/")[0] for mark in marks}
    return (number for number in count(1) if str(number) not in used)


def read_studies(book: Book) -> tuple[list[StudySheet], list[XldegError]]:
    """The workbook's studies that can be read, and the error for each that cannot."""
    marks = {sheet: book.text(MARK, sheet).split("/", 2) for sheet in study_sheets(book)}
    # Of sheets with one number, the original is the one whose mark still has its own name.
    originals: dict[str, str] = {}
    for sheet in sorted(marks, key=lambda sheet: marks[sheet][2] != sheet):
        originals.setdefault(marks[sheet][0], sheet)
    free = unused_numbers(book)
    studies, refusals = [], []
    for sheet, (number, _, _) in marks.items():
        copied = originals[number] != sheet
        try:
            stored = _read_study(book, sheet, next(free) if copied else int(number), copied=copied)
            if (
                copied
                and stored.study.name == _read_study(book, originals[number], 0, copied=False).study.name
            ):
                name = " ".join(word for word in sheet.split() if word.lower() != "study") or sheet
                stored = replace(stored, study=stored.study.with_inputs({NAME: name}), newly_named=True)
            studies.append(stored)
        except XldegError as refusal:
            refusals.append(refusal)
    return studies, refusals


def locate(
    book: Book, stored: StudySheet, studies: Sequence[StudySheet]
) -> tuple[StudySheet, Any, list[Notice]]:
    """Finds a study's table as it is now. Returns the study with that place, the cells, and warnings."""
    if stored.table_sheet not in book.names.sheets:
        raise XldegError(
            f"The sheet '{stored.table_sheet}', which held the table of {stored.study.name}, has been "
            "deleted. "
            f"Paste the table on a sheet of that name, or delete the sheet '{stored.sheet}'."
        )
    sheet = stored.table_sheet
    others = [other for other in studies if other.number != stored.number]
    taken = [other.table for other in others if other.table and other.table.sheet == sheet]
    apart = [area for area in taken if not (stored.table and area.overlaps(stored.table))]
    tables = SheetTables(sheet, book.cells(Area.whole(sheet)), apart)
    if stored.extent == EARLIER_RANGES:
        return _locate_ranges(book, stored, tables)
    located = tables.find_again(stored.table, stored.extent)
    if located is None:
        raise XldegError(f"The table of {stored.study.name} on '{sheet}' is empty. Paste it there again.")
    table, notices = located
    book.require_values(table)
    return replace(stored, table=table), tables.table_cells(table), notices


def _locate_ranges(
    book: Book, stored: StudySheet, tables: SheetTables
) -> tuple[StudySheet, Any, list[Notice]]:
    """`locate` for the separate ranges of format 1, which grow by any times added directly below."""
    defined = [
        name for owner, name in book.names.definitions if owner == stored.sheet and "xldeg_range_" in name
    ]
    if "times" not in stored.ranges or len(defined) > len(stored.ranges):
        raise XldegError(
            f"Some data cells of the study {stored.study.name} were deleted. Delete the sheet "
            f"'{stored.sheet}', click a cell of your table, and click the task again."
        )
    times = stored.ranges["times"]
    below = book.cells(times.but(top=min(times.bottom + 1, ROWS - 1), bottom=ROWS - 1))
    added = [*below.numeric[:, 0].tolist(), False].index(False) if times.width == 1 else 0
    ranges = {
        name: area.but(bottom=area.bottom + added) if area.height == times.height else area
        for name, area in stored.ranges.items()
    }
    for area in ranges.values():
        book.require_values(area)
    table = tables.trimmed(ranges.get("readings", ranges["times"])) or stored.table
    return (
        replace(stored, ranges=ranges, table=table),
        {name: book.cells(area) for name, area in ranges.items()},
        [],
    )


def add_study_sheet(
    workbook: Workbook,
    stored: StudySheet,
    parsed: ParsedTable | None,
    elsewhere: Mapping[str, Area] | None = None,
) -> page.StudyPage:
    """Adds a study's sheet to a workbook that is being written, as a first click would leave it.

    The name `stored.sheet` must need no quotes. The inputs in `elsewhere` are typed in those other cells.
    """
    layout = page.StudyPage(
        workbook, stored.sheet, stored.study, [TASKS[name] for name in stored.tasks], elsewhere
    )
    stored = replace(stored, rows=layout.rows, names=layout.names)

    def define(name: str, meaning: object) -> None:
        spelled = meaning.absolute if isinstance(meaning, Area) else f'"{meaning}"'
        workbook.define_name(f"{stored.sheet}!{name}", f"={spelled}")

    for name, area in stored.names.items():
        define(PREFIX + name, area)
    steps = stored.name_edits()
    if parsed:
        stored, written = stored.column_edits(parsed.table.columns)
        steps += [*stored.table_edits(), *written]
    for step in [*steps, *stored.summary_edits(parsed)]:  # a new sheet has nothing to clear
        if step.verb == "define":
            define(*step.arguments[0][1:])
        elif step.verb == "write":
            area, rows = step.arguments
            for row, values in enumerate(rows, area.top):
                for column, value in enumerate(values, area.left):
                    layout.put(row, column, value)
    return layout
