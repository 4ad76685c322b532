"""A study, and its table as it was parsed. Every host runs its tasks through these two classes."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from xldeg import api, progress, templates
from xldeg.analysis.outcome import Outcome, with_warnings
from xldeg.data.cells.grid import Cells, label_of
from xldeg.data.cells.ranges import named_columns
from xldeg.data.cells.values import Hours, Kind
from xldeg.data.questions import Answer
from xldeg.data.tables.mapping import ROLES, Flags, Selection
from xldeg.data.tables.tidy import TidyTable, tidy_table
from xldeg.errors import XldegError
from xldeg.methods.registry import option_table
from xldeg.notices import Notice
from xldeg.options import OPTIONS, Options, unknown_option
from xldeg.report import naming
from xldeg.report.inventory import Inventory
from xldeg.time_units import time_unit
from xldeg.wording import listing
from xldeg_udfs.inputs import FLAGS, LIMIT, NAME, TEMPLATE, flags_in, in_study_words, input_of, options_in
from xldeg_udfs.roles import READING, TableColumn, TableWithRoles, read_by_roles
from xldeg_udfs.study.tasks import OF_LIVES, OF_SPECIMENS, TableKind, Task
from xldeg_udfs.whole_table import run_on_selection

ADVISED = {"method": "auto"}  # the inputs that a new study starts with


@dataclass(frozen=True)
class ParsedTable:
    """A study's table as it was just read: its columns' roles, its units and a summary."""

    kind: TableKind
    table: TableWithRoles
    flags: Flags
    labels: Options  # only its units of time and of readings
    notices: tuple[Notice, ...] = ()  # on how the table was found

    @cached_property
    def tidy(self) -> TidyTable:
        """The table with a row for each reading or life. A cell that cannot be read is refused."""
        return tidy_table(self.table.selection, self.flags.limit)

    @property
    def measures(self) -> list[str]:
        """The names of the measures, if the limit names several."""
        limits = self.table.selection.threshold
        return list(limits) if isinstance(limits, dict) else []

    @property
    def units(self) -> dict[str, str]:
        """The units of time and of the readings: as stated, or else from the columns' headers."""
        ranges = self.table.selection.ranges
        dated = 2 * ranges["times"].dated.sum() > ranges["times"].filled.sum()
        time_header = "days" if dated else ranges["times"].heading
        reading_header = ranges["readings"].heading if "readings" in ranges else ""
        return {
            "time_unit": time_unit(time_header, self.labels.time_unit),
            "reading_unit": naming.reading_unit(reading_header, self.labels),
        }

    @cached_property
    def inventory(self) -> Inventory:
        """What the table holds, unit by unit: for its summary, its chart and the changes since last time."""
        time_unit = self.units["time_unit"]
        if self.kind is OF_LIVES:
            return Inventory.of_lives(self.tidy, time_unit)
        named = self.kind is not OF_SPECIMENS
        return Inventory.of_readings(self.tidy, len(self.measures) or 1, time_unit, named=named)

    @property
    def roles_in_words(self) -> str:
        """The columns' roles as text, such as `Time: km. Reading: wheel 1 to wheel 14.`"""
        by_role: dict[str, list[str]] = {}
        for column in self.table.columns:
            by_role.setdefault(column.role, []).append(column.key)
        named = {
            role: f"{keys[0]} to {keys[-1]}" if role == READING and len(keys) > 3 else listing(keys, 4)
            for role, keys in by_role.items()
        }
        return " ".join(f"{ROLES[role].label}: {keys}." for role, keys in named.items())


@dataclass(frozen=True)
class TableStudy:
    """A kind of table, its columns' roles, and the inputs that are not blank. `places` are their cells."""

    kind: TableKind
    inputs: Mapping[str, Any]
    columns: Mapping[str, TableColumn] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)
    answers: Answer = field(default_factory=dict)  # to the reader's questions, until they have become roles

    @property
    def name(self) -> str:
        return label_of(self.inputs.get(NAME, "")) or "Study"

    def units(self, parsed: ParsedTable | None = None) -> dict[str, str]:
        """The units of time, readings and money: those typed, and any that the parsed table shows."""
        names = self.inputs.keys() & {"time_unit", "reading_unit", "currency"}
        typed = {name: label_of(self.inputs[name]) for name in names}
        return typed | parsed.units if parsed else typed

    def with_inputs(self, inputs: Mapping[str, Any]) -> "TableStudy":
        """A copy with these inputs changed. None clears an input."""
        merged = {**self.inputs, **inputs}
        return replace(self, inputs={name: value for name, value in merged.items() if value is not None})

    def with_columns(self, columns: tuple[TableColumn, ...]) -> "TableStudy":
        return replace(self, columns={column.key: column for column in columns}, answers={})

    def with_answer(self, answer: Answer) -> "TableStudy":
        """A copy with an answer to the reader's question. What no role can express becomes an input."""

        def is_input(flag: str, value: str) -> bool:
            return flag in self.kind.flags and (flag not in ROLES or "=" in value or value == "first")

        kept = {flag: value for flag, value in answer.items() if is_input(flag, value)}
        return replace(self.with_inputs(kept), answers=self.answers | answer)

    def form_inputs(self, task: Task) -> list[str]:
        """The inputs that the task's form asks for."""
        shared = [name for name in self.kind.inputs if name == LIMIT or self.uses(task, name)]
        return list(dict.fromkeys([*shared, *task.inputs]))

    def missing_inputs(self, task: Task) -> list[str]:
        """The inputs that the task needs and that are still blank. A column of limits counts as the limit."""
        given = {*self.inputs, *(column.role for column in self.columns.values() if column.role == LIMIT)}
        return [choices[0] for choices in task.needs if given.isdisjoint(choices)]

    def uses(self, task: Task, name: str) -> bool:
        """Whether the input `name` can affect this task's result."""
        if name not in OPTIONS or name in self.kind.flags:
            return True
        return any(option.name == name for option in api.TAKEN[task.run.__name__])

    def refusal(self, name: str, reason: str) -> XldegError:
        """An error about one input, which begins with its label and its cell."""
        label, reason = input_of(name).label, in_study_words(reason)
        reason = re.sub(rf'^("{re.escape(label)}"|{re.escape(name)}) (?=holds |has |is )', "It ", reason)
        place = f" ({self.places[name]})" if name in self.places else ""
        return XldegError(f"{label}{place}: {reason}")

    def check(self, name: str) -> None:
        """Refuses an input that cannot be read, by its label and its cell."""
        value, options = self.inputs[name], option_table()
        cell = Cells.of([[value]], name)
        if cell.kinds[0, 0] == Kind.ERROR:
            raise self.refusal(name, f"It holds {cell.label(0)}. Type a value, or leave it blank.")
        if name in (LIMIT, TEMPLATE, *self.kind.flags):
            if (
                name == LIMIT
                and cell.kinds[0, 0] != Kind.NUMBER
                and re.match(r"[-+.,\d][^=]*$", cell.label(0))
            ):
                raise self.refusal(name, f'"{cell.label(0)}" is not a number. Give the number alone.')
            return
        if name not in options:
            raise unknown_option(name, tuple(options))
        if takes_a_list(name) and isinstance(value, date | time | timedelta | Hours):
            raise self.refusal(
                name, "The spreadsheet took it for a time or a date. Format the cell as text, and retype it."
            )
        try:
            options[name].parse(value)
        except XldegError as refusal:
            raise self.refusal(name, str(refusal)) from None

    def template(self, folder: str) -> Path:
        """The path of the report's template. A relative name is sought in `folder`, the workbook's."""
        if TEMPLATE not in self.inputs:
            return templates.REPORT
        named = label_of(self.inputs[TEMPLATE]).strip('"')  # Explorer's "Copy as path" adds quotes
        path = Path(folder, named)
        if not path.is_absolute() or not path.is_file():
            reason = (
                f'"{named}" was not found. Give its full path, or leave it blank for the built-in report.'
            )
            raise self.refusal(TEMPLATE, reason)
        return path

    def parse_table(self, table: Cells | Mapping[str, Cells], *notices: Notice) -> ParsedTable:
        """Reads the table, or the separate ranges of format 1. It raises a Question if that is ambiguous."""
        assert self.kind.reader
        for name in self.inputs.keys() & FLAGS:
            self.check(name)
        flags = Flags(**(flags_in(self.inputs) | self.answers))
        if isinstance(table, Cells):
            read = read_by_roles(self.kind.reader, table, self.columns, flags)
        else:
            ranges = {name: cells for name, cells in table.items() if name != "covariates"}
            covariates = named_columns(table["covariates"]) if "covariates" in table else {}
            read = TableWithRoles(Selection(ranges, dict(covariates), []), (), ())
        return ParsedTable(self.kind, read, flags, Options().but(**self.units()), notices)

    def run(self, task: Task, parsed: ParsedTable | None) -> tuple[Outcome, Inventory | None]:
        """Runs a task on the parsed table. Returns the result, and what the table held."""
        if missing := self.missing_inputs(task):
            raise self.refusal(
                missing[0], f"It is empty, and {task.label} needs it. {input_of(missing[0]).help}"
            )
        options, limit = options_in(self.inputs, task.kind, task.run), self.inputs.get(LIMIT)
        for name in options:
            self.check(name)
        progress.tell(f"{self.name}: {task.label}", 0)
        try:
            if parsed is None:
                return task.run(threshold=limit, **options), None
            outcome = run_on_selection(task.run, task.kind.names, parsed.table.selection, limit, options)
        except XldegError as refusal:
            raise XldegError(in_study_words(str(refusal))) from None
        notices = [*parsed.notices, *parsed.table.selection.warnings]
        outcome = with_warnings(outcome, *(Notice(notice.code, in_study_words(notice)) for notice in notices))
        with suppress(XldegError):  # ranges of format 1 that hold several measures have no tidy table
            return outcome, parsed.inventory
        return outcome, None


def takes_a_list(name: str) -> bool:
    """Whether an input is a list, such as 80,100,120 or 4:2:1, which a cell would mistake for a number."""
    parser = OPTIONS[name].parser if name in OPTIONS else None
    return name == "allocation" or (parser is not None and parser.is_list)
