"""Reads a table by the roles that a study gave its columns, though columns have come and gone since.

A button and a formula both read a study's table here, and so give the same answer.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.cells.grid import Cells, column_letters
from xldeg.data.cells.text import is_summary
from xldeg.data.tables.across import with_header
from xldeg.data.tables.mapping import COLUMN_FLAGS, IGNORE, OTHER, ROLES, Flags, Selection, flags_for
from xldeg.data.tables.reader import Reader, read_as, read_lives
from xldeg.data.tables.table import NONE, SheetTable, find_table
from xldeg.errors import XldegError
from xldeg.wording import listing

READING = "value"
_COLUMN = "#column "  # opens the key of a column's row on a study's sheet


@dataclass(frozen=True)
class TableColumn:
    """`key` is its header, with a number if that repeats. A study knows a column by it."""

    key: str
    letter: str
    role: str = ""  # a key of ROLES, or empty if none is known
    settled: bool = True  # otherwise it is only a proposal, which the next reading may change

    def settle(self, role: str | None = None) -> "TableColumn":
        """In this role, or by default in the one that it has."""
        return replace(self, role=self.role if role is None else role, settled=True)

    @property
    def title(self) -> str:
        return f"column {self.letter}" if self.key.startswith("(") else f'"{self.key}" (column {self.letter})'

    @property
    def row_key(self) -> str:
        """A proposal is recorded, so that a role that the user then changes can be told from it."""
        return f"{_COLUMN}{self.letter}/{'' if self.settled else self.role}/{self.key}"


def is_column_row(row_key: str) -> bool:
    return row_key.startswith(_COLUMN)


def column_in(row_key: str, label: str, place: str) -> TableColumn:
    """From a row of a study's sheet, whose role is `label`, in the cell at `place`."""
    letter, proposed, key = row_key.removeprefix(_COLUMN).split("/", 2)
    by_label = {role.label.casefold(): name for name, role in ROLES.items()} | {"": ""}
    if (role := by_label.get(label.strip().casefold())) is None:
        raise XldegError(
            f'{place} holds "{label[:40]}", which is no role of a column. Choose from its list: '
            f"{listing([each.label for each in ROLES.values()], len(ROLES))}."
        )
    return TableColumn(key, letter, role, bool(role) and role != proposed)


@dataclass(frozen=True)
class ReadTable:
    """`columns` are those that hold anything. `unlike` are new, and their roles are only a guess."""

    selection: Selection
    columns: tuple[TableColumn, ...]
    unlike: tuple[TableColumn, ...]


def _headed(reader: Reader, table: SheetTable) -> SheetTable:
    return table if reader is read_lives else with_header(table)


def _columns(table: SheetTable) -> list[TableColumn]:
    seen, found = Counter[str](), []
    for header, column in zip(table.names, table.body.columns.tolist(), strict=True):
        seen[header] += 1
        key = header if header and seen[header] == 1 else f"{header} ({seen[header]})".strip()
        found.append(TableColumn(key, column_letters(column), settled=False))
    return found


def _with_known_roles(now: list[TableColumn], before: Mapping[str, TableColumn]) -> list[TableColumn]:
    """If one header has been changed, its column keeps its role."""
    new, gone = [each for each in now if each.key not in before], before.keys() - {each.key for each in now}
    known = dict(before)
    if len(new) == len(gone) == 1 and before[old := gone.pop()].letter == new[0].letter:
        known[new[0].key] = before[old]
    return [
        each.settle(known[each.key].role) if each.key in known and known[each.key].settled else each
        for each in now
    ]


def columns_of(reader: Reader, cells: Cells, before: Mapping[str, TableColumn]) -> list[TableColumn]:
    """With only the roles that are settled: what can be shown of a table that cannot be read."""
    return _with_known_roles(_columns(_headed(reader, find_table(cells))), before)


def _is_like_the_readings(table: SheetTable, column: int, readings: list[int]) -> bool:
    """As another unit's column is: its numbers lie no further from theirs than these are spread."""
    own, others = table.body.numbers[:, column], table.body.numbers[:, readings]
    own, others = own[np.isfinite(own)], others[np.isfinite(others)]
    if len(readings) < 2 or not own.size or not others.size or is_summary(table.names[column]):
        return False
    spread = np.ptp(others)
    return bool(others.min() - spread <= np.median(own) <= others.max() + spread)


def _roles_in(selection: Selection) -> dict[str, str]:
    return {each.letter: each.role for each in selection.mapping}


def _proposal(reader: Reader, table: SheetTable, known: dict[str, str], flags: Flags) -> Selection | None:
    """The reader's own view, or failing that its view given the known roles, if either agrees with them."""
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


def read_by_roles(reader: Reader, cells: Cells, before: Mapping[str, TableColumn], flags: Flags) -> ReadTable:
    table = find_table(cells)
    headed = _headed(reader, table)
    columns = _with_known_roles(_columns(headed), before)
    if flags.threshold and flags.limit is None:  # it names the measures or the limits, whatever they were
        open_roles = (OTHER, "threshold", READING) if "=" in flags.threshold else (OTHER, "threshold")
        known = {each.letter: each.role for each in columns if each.settled and each.role not in open_roles}
    else:
        known = {each.letter: each.role for each in columns if each.settled}
    readings = [i for i, each in enumerate(columns) if each.settled and each.role == READING]
    like = {
        each.letter
        for i, each in enumerate(columns)
        if not each.settled and _is_like_the_readings(headed, i, readings)
    }
    selection = _proposal(reader, table, known, flags)
    proposed = _roles_in(selection) if selection else {}
    roles = {each.letter: proposed.get(each.letter, OTHER) for each in columns}
    roles |= dict.fromkeys(like, READING) | known
    if selection is None or any(proposed.get(letter) != READING for letter in like):
        selection = read_as(reader, table, roles, flags)
        roles |= _roles_in(selection)
    # An empty column has nothing by which to judge it, and is asked about once it has.
    filled = np.asarray(headed.body.filled.any(0))
    listed = [
        replace(each, role=roles[each.letter]) for i, each in enumerate(columns) if filled[i] or each.settled
    ]
    if not any(each.settled for each in listed):  # a new study, or a new table in an old one's place
        return ReadTable(selection, tuple(listed), ())
    unlike = (each for each in listed if not (each.settled or each.key in before or each.letter in like))
    return ReadTable(selection, tuple(listed), tuple(unlike))


def role_choices(reader: Reader) -> list[str]:
    """The roles that a list offers, with the two that leave a column out at its end."""
    of_lives = {"time", "failed", "count", "upper"}
    named = [*COLUMN_FLAGS.values(), "threshold"]
    if reader is read_lives:
        named = [role for role in named if role not in (READING, "renewed", "retired", "threshold")]
    else:
        named = [role for role in named if role not in of_lives - {"time"}]
    return [*named, OTHER, IGNORE]
