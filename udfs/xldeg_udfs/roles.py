"""Reads a table by the roles that a study gave its columns, though columns have come and gone since.

A button and a formula both read a study's table here, and so give the same answer.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.cells.grid import Cells, column_letters
from xldeg.data.cells.text import is_summary
from xldeg.data.tables.across import with_header
from xldeg.data.tables.mapping import COLUMN_FLAGS, IGNORE, OTHER, ROLES, Flags, Selection, flags_for
from xldeg.data.tables.reader import Reader, read_as, read_lives
from xldeg.data.tables.table import NONE, SheetTable, find_table
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.wording import listing

READING = "value"
_COLUMN = "#column "  # opens the key of a column's row on a study's sheet


@dataclass(frozen=True)
class TableColumn:
    """A column of a study's table. `key` identifies it: its header, with a number if that header repeats."""

    key: str
    letter: str
    role: str = ""  # a key of ROLES, or empty if none is known
    confirmed: bool = True  # otherwise it is only a proposal, which the next reading may change

    def confirm(self, role: str | None = None) -> "TableColumn":
        """The column with this role, or by default its present one, confirmed."""
        return replace(self, role=self.role if role is None else role, confirmed=True)

    @property
    def title(self) -> str:
        """The column in a sentence: `column Q ("Depot")`, or `column Q` if it has no header."""
        return f"column {self.letter}" if self.key.startswith("(") else f'column {self.letter} ("{self.key}")'

    @property
    def row_key(self) -> str:
        """The hidden key of its row on the study's sheet. It records a proposed role, to detect a change."""
        return f"{_COLUMN}{self.letter}/{'' if self.confirmed else self.role}/{self.key}"


def is_column_row(row_key: str) -> bool:
    return row_key.startswith(_COLUMN)


def column_from_row(row_key: str, label: str, place: str) -> TableColumn:
    """The column that a row of a study's sheet describes. `label` is the role in the cell at `place`."""
    letter, proposed, key = row_key.removeprefix(_COLUMN).split("/", 2)
    by_label = {role.label.casefold(): name for name, role in ROLES.items()} | {"": ""}
    if (role := by_label.get(label.strip().casefold())) is None:
        raise XldegError(
            f'{place} holds "{label[:40]}", which is not a role for a column. Choose one of these: '
            f"{listing([role.label for role in ROLES.values()], len(ROLES))}."
        )
    return TableColumn(key, letter, role, bool(role) and role != proposed)


@dataclass(frozen=True)
class TableWithRoles:
    """A table as it was read, with its filled columns. `guessed` are new ones whose role is only a guess."""

    selection: Selection
    columns: tuple[TableColumn, ...]
    guessed: tuple[TableColumn, ...]

    def guess_warnings(self, remedy: str) -> Iterable[Notice]:
        """A warning for each new column whose role was guessed, for a host that cannot ask the user."""
        for column in self.guessed:
            guess = f'The role of the new {column.title} was guessed to be "{ROLES[column.role].label}".'
            yield Notice("new-column", f"{guess} A wrong role can change the results. {remedy}")


def _headed(reader: Reader, table: SheetTable) -> SheetTable:
    """The table with the header row that this reader will use."""
    return table if reader is read_lives else with_header(table)


def _columns(table: SheetTable) -> list[TableColumn]:
    """The table's columns, each with a unique key and no role yet."""
    repeats, columns = Counter[str](), []
    for header, number in zip(table.names, table.body.columns.tolist(), strict=True):
        repeats[header] += 1
        key = header if header and repeats[header] == 1 else f"{header} ({repeats[header]})".strip()
        columns.append(TableColumn(key, column_letters(number), confirmed=False))
    return columns


def _with_known_roles(now: list[TableColumn], before: Mapping[str, TableColumn]) -> list[TableColumn]:
    """Gives today's columns the roles that were confirmed before. One renamed header keeps its role."""
    new = [column for column in now if column.key not in before]
    gone = before.keys() - {column.key for column in now}
    known = dict(before)
    if len(new) == len(gone) == 1 and before[old := gone.pop()].letter == new[0].letter:
        known[new[0].key] = before[old]
    return [
        column.confirm(known[column.key].role)
        if column.key in known and known[column.key].confirmed
        else column
        for column in now
    ]


def columns_of(reader: Reader, cells: Cells, before: Mapping[str, TableColumn]) -> list[TableColumn]:
    """The table's columns with their confirmed roles only. This works even if the table cannot be read."""
    return _with_known_roles(_columns(_headed(reader, find_table(cells))), before)


def _is_like_the_readings(table: SheetTable, column: int, readings: list[int]) -> bool:
    """Whether a column looks like one more unit's readings: its median is within one range of theirs."""
    values, others = table.body.numbers[:, column], table.body.numbers[:, readings]
    values, others = values[np.isfinite(values)], others[np.isfinite(others)]
    if len(readings) < 2 or not values.size or not others.size or is_summary(table.names[column]):
        return False
    spread = np.ptp(others)
    return bool(others.min() - spread <= np.median(values) <= others.max() + spread)


def _roles_in(selection: Selection) -> dict[str, str]:
    return {column.letter: column.role for column in selection.mapping}


def _reading_that_agrees(
    reader: Reader, table: SheetTable, known: dict[str, str], flags: Flags
) -> Selection | None:
    """The reader's selection, unaided or else told the `known` roles. None if neither keeps those roles."""
    stated = flags_for(known, flags)
    unknown = {role: getattr(flags, role) for role in COLUMN_FLAGS.values() if stated.says(role, NONE)}
    for attempt in (flags, replace(stated, **unknown)):
        try:
            selection = reader(table, attempt)
        except XldegError:
            if not known:
                raise
            continue
        if known.items() <= _roles_in(selection).items():
            return selection
    return None


def _fixed_roles(columns: Iterable[TableColumn], flags: Flags) -> dict[str, str]:
    """The confirmed roles by column letter, except those that a limit given as text may now change."""
    changeable = set()
    if flags.threshold and flags.limit is None:  # it names a column of limits, or the measures
        changeable = {OTHER, "threshold", READING} if "=" in flags.threshold else {OTHER, "threshold"}
    return {
        column.letter: column.role for column in columns if column.confirmed and column.role not in changeable
    }


def read_by_roles(
    reader: Reader, cells: Cells, before: Mapping[str, TableColumn], flags: Flags
) -> TableWithRoles:
    """Reads a table, keeping the roles that were confirmed `before` and proposing roles for the rest."""
    table = find_table(cells)
    headed = _headed(reader, table)
    columns = _with_known_roles(_columns(headed), before)
    known = _fixed_roles(columns, flags)
    readings = [i for i, column in enumerate(columns) if column.confirmed and column.role == READING]
    new_units = {
        column.letter
        for i, column in enumerate(columns)
        if not column.confirmed and _is_like_the_readings(headed, i, readings)
    }

    selection = _reading_that_agrees(reader, table, known, flags)
    proposed = _roles_in(selection) if selection else {}
    roles = {column.letter: proposed.get(column.letter, OTHER) for column in columns}
    roles |= dict.fromkeys(new_units, READING) | known
    if selection is None or any(proposed.get(letter) != READING for letter in new_units):
        selection = read_as(reader, table, roles, flags)
        roles |= _roles_in(selection)

    # An empty column has nothing by which to judge it, and is asked about once it has.
    filled = np.asarray(headed.body.filled.any(0))
    listed = [
        replace(column, role=roles[column.letter])
        for i, column in enumerate(columns)
        if filled[i] or column.confirmed
    ]
    if not any(column.confirmed for column in listed):  # a new study, or a new table in an old one's place
        return TableWithRoles(selection, tuple(listed), ())
    guessed = (
        column
        for column in listed
        if not (column.confirmed or column.key in before or column.letter in new_units)
    )
    return TableWithRoles(selection, tuple(listed), tuple(guessed))


def role_choices(reader: Reader, columns: Iterable[TableColumn] = ()) -> list[str]:
    """The roles for a drop-down list: those that the reader takes, then any other that `columns` have."""
    if reader is read_lives:
        unsuitable = {READING, "renewed", "retired", "threshold"}
    else:
        unsuitable = {"failed", "count", "upper"}
    suitable = [role for role in (*COLUMN_FLAGS.values(), "threshold") if role not in unsuitable]
    return list(
        dict.fromkeys([*suitable, OTHER, IGNORE, *(column.role for column in columns if column.role)])
    )
