"""A study as its sheet holds it, and the edits that bring the sheet up to date."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import count
from typing import Any

from xldeg.data.tables.mapping import ROLES
from xldeg.errors import XldegError
from xldeg.methods.registry import option_table
from xldeg.notices import Notice
from xldeg.report import naming
from xldeg.wording import listing
from xldeg_udfs.book import ROWS, Area, Book
from xldeg_udfs.inputs import NAME, input_of
from xldeg_udfs.roles import TableColumn, is_column_row, role_choices
from xldeg_udfs.study import edits, freshness, page
from xldeg_udfs.study.chart import chart_of
from xldeg_udfs.study.edits import Step
from xldeg_udfs.study.extent import EXTENTS, ITS_CELLS, ITS_ROWS, WHOLE, SheetTables
from xldeg_udfs.study.model import TableStudy, Understanding
from xldeg_udfs.study.tasks import TABLE_KINDS, TASKS, Task, tasks_of
from xldeg_udfs.study_range import is_study_range, read_study_range

MARK = "study"  # the name, on its sheet, of the text "number/kind of table/sheet"
EARLIER_RANGES = "the earlier ranges"  # in place of an extent: those of format 1, which made no one table
WAITING, REFUSED, DONE = "waiting", "refused", "done"
_NEAR = 3  # columns beside a table in which a new number counts, where it shares its sheet with another


@dataclass(frozen=True)
class TaskState:
    """`results` is the word in its results' names, from its first run on: `forecast`, or `forecast2`."""

    state: str = ""
    results: str = ""


@dataclass(frozen=True)
class StudySheet:
    """`table` is where the table was last seen, and `table_sheet` outlasts the deletion of those cells.

    One that is not yet in the workbook has no `sheet`.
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
        """Where the value is typed."""
        if key not in self.rows:
            raise XldegError(
                f"The sheet '{self.sheet}' has lost its row for {input_of(key).label.lstrip('#')}. "
                "Undo that, or delete the sheet and click the task in the table again."
            )
        return self.names.get(f"input_{key}") or self._at(self.rows[key], self.names["options"].right)

    def _at(self, row: int, column: int) -> Area:
        return Area.cell(self.sheet, row, column)

    def _label(self, row: int) -> Area:
        return self._at(row, self.names["options"].left - 1)

    def _note(self, row: int) -> Area:
        return self._at(row, self.names["options"].right + 1)

    def _working(self, row: int, offset: int) -> Area:
        return self._at(row, self.names["workings"].left + offset)

    def marks(self) -> list[Step]:
        mark = f"{self.number}/{self.study.kind.name}/{self.sheet}"
        states: dict[str, Area | str] = {
            f"task_{name}": f"{each.state}/{each.results}" for name, each in self.tasks.items()
        }
        states |= {f"range_{name}": area for name, area in self.ranges.items()}
        return [edits.define(self.sheet, name, held) for name, held in {MARK: mark, **states}.items()]

    def with_missing_rows(self) -> tuple["StudySheet", list[Step]]:
        """The options and tasks that a later xldeg has, or whose rows were deleted, go in spare rows."""
        kind, rows, steps = self.study.kind, dict(self.rows), list[Step]()
        wanted = {page.task_key(task): (task.label, page.NOT_RUN) for task in tasks_of(kind)}
        options = [name for name, option in option_table().items() if kind.arguments.takes(option)]
        wanted |= {name: (input_of(name).label, input_of(name).help) for name in (*kind.inputs, *options)}
        spare = [key for key in rows if key.startswith(page.SPARE)]
        for key, free in zip([key for key in wanted if key not in rows], spare, strict=False):
            row = rows[key] = rows.pop(free)
            steps.append(edits.write(self._label(row), [[wanted[key][0], key]]))
            steps.append(edits.write(self._note(row), [[wanted[key][1]]]))
        return replace(self, rows=rows), steps

    def inputs_written(self, study: TableStudy) -> list[Step]:
        """Only those that differ, since a cell may hold the user's own formula."""
        before, now = self.study.inputs, study.inputs
        changed = [name for name in {**before, **now} if before.get(name) != now.get(name)]
        changed += [NAME] if self.newly_named else []
        return [edits.write(self.cell(name), [[page.as_entry(now.get(name))]]) for name in changed]

    def table_written(self, shares_its_sheet: bool) -> list[Step]:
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
            growth = " New rows and units are taken in." if self.extent == WHOLE else ""
            steps.append(edits.write(self.cell(page.EXTENT), [[self.extent]]))
            steps.append(
                edits.write(self._note(self.rows[page.EXTENT]), [[f"At the last click: {table}.{growth}"]])
            )
        return steps

    def columns_written(self, columns: Sequence[TableColumn]) -> tuple["StudySheet", list[Step]]:
        assert self.study.kind.reader
        first, options = self.cell(page.COLUMNS).top + 1, self.names["options"]
        roles = dict.fromkeys([*role_choices(self.study.kind.reader), *(each.role for each in columns)])
        listed = self._working(0, page.ROLE_LIST)
        steps = [
            edits.clear(listed.but(bottom=page.MOST_ROLES - 1)),
            edits.write(listed, [[ROLES[role].label] for role in roles if role]),
        ]
        if earlier := [row for key, row in self.rows.items() if is_column_row(key)]:
            for column in (options.left - 1, options.left, options.right):
                steps.append(edits.clear(Area(self.sheet, min(earlier), column, max(earlier), column)))
        if columns:
            labels = [[f"{each.letter}   {each.key}", each.row_key] for each in columns]
            steps.append(edits.write(self._label(first), labels))
            values = [[ROLES[each.role].label if each.role else None] for each in columns]
            steps.append(edits.write(self._at(first, options.right), values))
        rows = {key: row for key, row in self.rows.items() if not is_column_row(key)}
        rows |= {each.row_key: row for row, each in enumerate(columns, first)}
        return replace(self, rows=rows, study=self.study.with_columns(tuple(columns))), steps

    def understanding_written(self, understood: Understanding | None, problem: str = "") -> list[Step]:
        """The line, the chart and the inputs' units."""
        units, steps, line, caption = self.study.units, [], problem, ""
        if self.study.kind.reader:
            first = self._working(0, page.POINTS)
            steps.append(edits.clear(first.but(bottom=page.MOST_POINTS - 1, right=first.left + 3)))
        if understood:
            units |= understood.units
            try:
                line, (caption, series) = f"{understood.inventory.summary}.", chart_of(understood)
            except XldegError as refusal:
                line = f"{understood.roles_in_words} {refusal}"
            else:
                drawn = ((self._working(0, page.POINTS + 2 * i), points) for i, points in enumerate(series))
                steps += [edits.write(cell, points) for cell, points in drawn if points]
        if page.UNDERSTOOD in self.rows:
            steps.append(edits.write(self.cell(page.UNDERSTOOD), [[line]]))
            steps.append(edits.write(self._at(0, self._note(0).left + 1), [[caption]]))
        for name, row in self.rows.items():
            if not name.startswith("#") and (described := input_of(name)).unit:
                unit = units.get(described.unit)
                steps.append(edits.write(self._label(row), [[labelled(described.label, unit)]]))
        return steps

    def check_cell(self, task: Task) -> Area:
        """It holds the sum over the table and the task's inputs."""
        return self._working(self.cell(page.task_key(task)).top, freshness.TASK_CELLS - 1)

    def check_written(self, task: Task) -> list[Step]:
        table = self._working(0, 0) if self.table else None
        inputs = self.names["options"].but(bottom=max(self.rows.values()))
        unused = [name for name in option_table() if not self.study.uses(task, name)] + [page.UNDERSTOOD]
        first = self._working(self.check_cell(task).top, 0)
        return [
            *(freshness.table_checks(table) if table else []),
            *freshness.task_check(first, inputs, unused, table),
        ]

    def with_state(self, task: Task, state: str, results: str = "") -> "StudySheet":
        new = TaskState(state, results or self.state(task).results)
        return replace(self, tasks={**self.tasks, task.name: new})

    def status_written(self, task: Task, text: str) -> list[Step]:
        return [*self.marks(), edits.write(self._note(self.cell(page.task_key(task)).top), [[text]])]

    def run_written(self, task: Task, check: object) -> list[Step]:
        """The task's status. From now on the columns' roles are settled, so the next run reads them alike."""
        fresh = f"Up to date, {date.today()}. Names: xldeg_{self.state(task).results}_..."
        status = freshness.either(self.check_cell(task).local, check, fresh)
        steps = [*self.marks(), edits.enter(self._note(self.cell(page.task_key(task)).top), status)]
        columns = self.study.columns.values()
        if not all(each.settled for each in columns):
            steps += self.columns_written([each.settle() for each in columns])[1]
        return steps


def named(held: StudySheet, others: Sequence[StudySheet]) -> StudySheet:
    """Unless it has a name: after its table's sheet, if that is no Sheet1, and unlike any other."""
    if NAME in held.study.inputs:
        return held
    stem = naming.sheet_title(held.table_sheet) or held.study.kind.noun
    taken = {each.study.name.casefold() for each in others}
    variants = (f"{stem} {number}" if number > 1 else stem for number in count(1))
    name = next(name for name in variants if name.casefold() not in taken)
    return replace(held, study=held.study.with_inputs({NAME: name}))


def labelled(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label


def _read(book: Book, sheet: str, number: int, *, copied: bool) -> StudySheet:
    kind = TABLE_KINDS.get(book.text(MARK, sheet).split("/")[1])
    if kind is None:
        raise XldegError(f"The study on '{sheet}' is of a newer xldeg. Install that version.")
    own = (name for owner, name in book.names.definitions if owner == sheet)
    names = {name: area for full in own if (area := book.area(name := full.removeprefix("xldeg_"), sheet))}
    options = names.get("options")
    if (
        options is None
        or "workings" not in names
        or options.width < 2
        or not is_study_range(book.rows(options))
    ):
        raise XldegError(
            f"The sheet '{sheet}' has lost its first row or some of its columns. Undo that, or delete the "
            "sheet and click the task in the table again."
        )
    held = read_study_range(book.cells(options))
    cells = {key: Area.cell(sheet, row, options.right) for key, row in held.rows.items() if key[0] != "#"}
    inputs = {key: value for key, value in held.inputs.items() if key in cells}
    for key in cells:
        if elsewhere := names.get(f"input_{key}"):
            cells[key], inputs[key] = elsewhere, book.value(elsewhere)
        elif key in inputs:
            book.require_values(cells[key])
    inputs = {key: value for key, value in inputs.items() if value is not None and str(value).strip()}
    study = TableStudy(kind, inputs, held.columns, {key: str(cell) for key, cell in cells.items()})
    extent = str(held.inputs.get(page.EXTENT, WHOLE)).strip().lower()
    ranges = {name.removeprefix("range_"): area for name, area in names.items() if name.startswith("range_")}
    if extent not in EXTENTS and not (extent == EARLIER_RANGES and ranges):
        raise XldegError(f"'{sheet}' has \"{extent}\" as the cells to use. Choose {listing([*EXTENTS], 4)}.")
    tasks = {}
    for name in TASKS:
        if book.defines(f"task_{name}", sheet):
            state, _, results = book.text(f"task_{name}", sheet).partition("/")
            # A copy of a study's sheet is a study of its own, with the same tasks and none of the results.
            tasks[name] = (
                TaskState(WAITING if state == DONE else state) if copied else TaskState(state, results)
            )
    last_seen = names.get("table")
    table_sheet = next(
        (each.sheet for each in (last_seen, names.get("around")) if each), book.text("table_sheet", sheet)
    )
    return StudySheet(number, study, last_seen, table_sheet, extent, tasks, ranges, sheet, held.rows, names)


def study_sheets(book: Book) -> list[str]:
    return [sheet for sheet in book.names.sheets if book.text(MARK, sheet).count("/") > 1]


def unused_numbers(book: Book) -> Iterator[int]:
    """Nor those of deleted studies whose results are still here."""
    marks = (book.text(name, sheet) for sheet in book.names.sheets for name in (MARK, "page"))
    used = {mark.partition("/")[0] for mark in marks}
    return (number for number in count(1) if str(number) not in used)


def read_studies(book: Book) -> Iterator[tuple[str, StudySheet | XldegError]]:
    """By their sheets. One that cannot be read stops no other."""
    marks = {sheet: book.text(MARK, sheet).split("/", 2) for sheet in study_sheets(book)}
    originals: dict[str, str] = {}
    for sheet in sorted(marks, key=lambda sheet: marks[sheet][2] != sheet):
        originals.setdefault(marks[sheet][0], sheet)
    free = unused_numbers(book)
    for sheet, (number, _, _) in marks.items():
        copied = originals[number] != sheet
        try:
            held = _read(book, sheet, next(free) if copied else int(number), copied=copied)
            if copied and held.study.name == _read(book, originals[number], 0, copied=False).study.name:
                name = " ".join(word for word in sheet.split() if word.lower() != "study") or sheet
                held = replace(held, study=held.study.with_inputs({NAME: name}), newly_named=True)
            yield sheet, held
        except XldegError as refusal:
            yield sheet, refusal


def locate(
    book: Book, held: StudySheet, studies: Sequence[StudySheet]
) -> tuple[StudySheet, Any, list[Notice]]:
    """The study with its table's present place; the cells, as `understand` takes them; and warnings."""
    if held.table_sheet not in book.names.sheets:
        raise XldegError(
            f"The sheet '{held.table_sheet}', which held the table of {held.study.name}, has been deleted. "
            f"Paste the table on a sheet of that name, or delete the sheet '{held.sheet}'."
        )
    sheet = held.table_sheet
    others = [each for each in studies if each.number != held.number]
    taken = [each.table for each in others if each.table and each.table.sheet == sheet]
    apart = [area for area in taken if not (held.table and area.overlaps(held.table))]
    tables = SheetTables(sheet, book.cells(Area.whole(sheet)), apart)
    if held.extent == EARLIER_RANGES:
        return _in_ranges(book, held, tables)
    found = tables.now(held.table, held.extent)
    if found is None:
        raise XldegError(f"The table of {held.study.name} on '{sheet}' is empty. Paste it there again.")
    book.require_values(found[0])
    return replace(held, table=found[0]), tables.table_cells(found[0]), found[1]


def _in_ranges(book: Book, held: StudySheet, tables: SheetTables) -> tuple[StudySheet, Any, list[Notice]]:
    """Ranges that end in the row where the times do grow by the rows that follow it with no gap."""
    lost = [name for owner, name in book.names.definitions if owner == held.sheet and "xldeg_range_" in name]
    if "times" not in held.ranges or len(lost) > len(held.ranges):
        raise XldegError(
            f"Some cells of {held.study.name} were deleted. Delete '{held.sheet}' and click the task again."
        )
    times = held.ranges["times"]
    below = book.cells(times.but(top=min(times.bottom + 1, ROWS - 1), bottom=ROWS - 1))
    added = [*below.numeric[:, 0].tolist(), False].index(False) if times.width == 1 else 0
    ranges = {
        name: area.but(bottom=area.bottom + added) if area.height == times.height else area
        for name, area in held.ranges.items()
    }
    for area in ranges.values():
        book.require_values(area)
    table = tables.trimmed(ranges.get("readings", ranges["times"])) or held.table
    return (
        replace(held, ranges=ranges, table=table),
        {name: book.cells(area) for name, area in ranges.items()},
        [],
    )
