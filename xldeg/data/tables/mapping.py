"""The mapping of a table's columns to roles, which the reader proposes and the user overrules."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xldeg.data.cells.grid import SPAN, Cells, column_letters, column_number, one_number
from xldeg.data.cells.rearranged import rows_of
from xldeg.data.tables.table import FIRST, NONE, SheetTable
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array


class Role(NamedTuple):
    label: str
    argument: str = ""  # of the analyses. The role's own name is then a flag.


OTHER, IGNORE = "other", "ignore"
ROLES = {
    "value": Role("Reading", "readings"),
    "time": Role("Time", "times"),
    "unit": Role("Name", "units"),
    "date": Role("Inspection date", "dates"),
    "installed": Role("Installed at", "installed"),
    "retired": Role("Retired", "retired"),
    "renewed": Role("Renewed", "renewed"),
    "failed": Role("Failed", "failed"),
    "count": Role("Count", "counts"),
    "upper": Role("Failed by", "upper"),
    "mode": Role("Failure mode", "modes"),
    "threshold": Role("Limit"),
    # The reader finds these with the layout that has them. No flag names them.
    "measure": Role("What was measured"),
    "failures": Role("Failures"),
    "suspensions": Role("Suspensions"),
    "at risk": Role("At risk"),
    "last seen": Role("Last seen"),
    "shipped": Role("Number shipped"),
    OTHER: Role("Other"),  # not used, unless terms, by or group names it; a warning names it if it may matter
    IGNORE: Role("Not used"),  # and not asked about
}
READING_ROLES = ("value", "time", "unit", "installed", "retired", "renewed", "mode")
LIFE_ROLES = ("time", "failed", "count", "upper", "mode")
COLUMN_FLAGS = {role.argument: name for name, role in ROLES.items() if role.argument}


@dataclass(frozen=True)
class Flags:
    """What the user stated. A role's flag names its columns, or is `none`."""

    unit: str | None = None
    time: str | None = None
    value: str | None = None
    failed: str | None = None
    count: str | None = None
    upper: str | None = None
    renewed: str | None = None
    date: str | None = None
    installed: str | None = None  # or `first`: each unit was new at its first reading
    retired: str | None = None
    threshold: str | None = None  # a number, a column, or either for each of several measures
    group: str | None = None
    where: str | None = (
        None  # the rows to keep, as in Measure=Diameter; or the column that names the measures
    )
    today: str | None = None  # when units with no failure date were last known to work
    ignore: str | None = None
    mode: str | None = None

    @property
    def limit(self) -> float | None:
        """The threshold, if it is one number."""
        try:
            return one_number(self.threshold, "threshold")
        except XldegError:
            return None

    def says(self, role: str, word: str) -> bool:
        """Whether a role's flag was given as this word, such as `none`."""
        return (getattr(self, role) or "").strip().lower() == word

    def column_text(self, role: str) -> str | None:
        """What names the role's columns, if the flag is given and names any."""
        if self.says(role, NONE) or (role == "installed" and self.says(role, FIRST)):
            return None
        return getattr(self, role) or None


class ColumnRole(NamedTuple):
    letter: str
    header: str
    role: str  # a key of ROLES


@dataclass(frozen=True)
class Selection:
    """The ranges a user would have selected, by the name of the argument that each goes to."""

    ranges: dict[str, Cells]
    covariates: dict[str, Cells]
    warnings: list[Notice]
    threshold: Cells | dict[str, Cells | str] | None = None  # if the table holds it, or it names measures
    positions: tuple[str, ...] = ()  # if a row has a reading for each, and so stands for several units
    sources: tuple[tuple[str, Cells], ...] = ()  # roles and columns that the ranges were worked out from
    mapping: tuple[ColumnRole, ...] = ()  # the outcome, for each column of the table
    sought: tuple[str, ...] = ()  # the roles that this analysis has a use for

    @property
    def limit_columns(self) -> list[Cells]:
        limits = self.threshold.values() if isinstance(self.threshold, dict) else [self.threshold]
        return [limit for limit in limits if isinstance(limit, Cells)]

    def warn(self, *notices: Notice) -> "Selection":
        return replace(self, warnings=[*self.warnings, *notices])

    def with_rows(self, rows: Array) -> "Selection":
        """The selection with only these rows, in this order. Times that stand in the headers stay as they
        are.
        """
        threshold = self.threshold
        if isinstance(threshold, dict):
            threshold = {name: x if isinstance(x, str) else rows_of(x, rows) for name, x in threshold.items()}
        elif threshold is not None:
            threshold = rows_of(threshold, rows)
        return replace(
            self,
            ranges={
                role: x if role == "times" and x.width > 1 else rows_of(x, rows)
                for role, x in self.ranges.items()
            },
            covariates={name: rows_of(cells, rows) for name, cells in self.covariates.items()},
            threshold=threshold,
        )


def stated_columns(table: SheetTable, flags: Flags) -> dict[str, list[int]]:
    """For each role's flag, the columns that it names exactly: by whole headers or by letters."""
    stated = {}
    for role in COLUMN_FLAGS.values():
        if text := flags.column_text(role):
            column, equals, _ = text.rpartition("=")  # as in Result=seized
            stated[role] = table.find_exactly(text) or (table.find_exactly(column) if equals else [])
    return stated


def _sheet_columns(cells: Cells, table: SheetTable) -> set[int]:
    """The columns of the table's body that these cells came from."""
    top = int(table.header.rows[-1]) if len(table.header) and table.body.places is None else -1
    if cells.places is None:
        return set(cells.columns.tolist()) if len(cells) and cells.rows[-1] > top else set()
    rows, columns = np.divmod(cells.places % SPAN**2, SPAN)
    if len(cells.sheets) > 1 or ((columns == columns[:1]).all() and (rows > top).any()):
        return set(cells.columns.tolist())
    return set(np.unique(columns[rows > top]).tolist())


def mapping_of(table: SheetTable, selection: Selection, ignored: list[int]) -> tuple[ColumnRole, ...]:
    """The role of each of the table's columns. A column that served in several roles has the first."""
    used = [*selection.sources]
    used += [
        (role, selection.ranges[name]) for name, role in COLUMN_FLAGS.items() if name in selection.ranges
    ]
    used += [("threshold", cells) for cells in selection.limit_columns]
    roles = dict.fromkeys(table.body.columns[ignored].tolist(), IGNORE)
    for role, cells in used:
        for column in _sheet_columns(cells, table):
            roles.setdefault(column, role)
    return tuple(
        ColumnRole(column_letters(column), header, roles.get(column, OTHER))
        for column, header in zip(table.body.columns.tolist(), table.names, strict=True)
    )


def _letters(columns: list[int]) -> str:
    """Columns as ranges of letters, such as B:B,D:H. A bare letter would name a column so headed."""
    runs = np.split(ordered := np.sort(np.array(columns, int)), np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ",".join(f"{column_letters(run[0])}:{column_letters(run[-1])}" for run in runs if run.size)


def have_flags(roles: Iterable[str]) -> bool:
    """Whether flags can state all these roles. Others, such as "at risk", come only with their layout."""
    return all(ROLES[role].argument or role in (OTHER, IGNORE, "threshold", "measure") for role in roles)


def flags_for(roles: Mapping[str, str], flags: Flags) -> Flags:
    """Flags that state the role of each column, given by its letter.

    Of `flags`, what says more than a column's name is kept: `Result=seized`, `installed=first`, the limits
    of several measures.
    """

    def letters(role: str) -> str:
        return _letters([column_number(letter) for letter, its_role in roles.items() if its_role == role])

    stated: dict[str, str | None] = {role: letters(role) or NONE for role in COLUMN_FLAGS.values()}
    stated[IGNORE] = letters(IGNORE) or None
    if letters("measure") and not flags.where:
        stated["where"] = letters("measure")
    if letters("failed") and "=" in (flags.failed or ""):
        stated["failed"] = flags.failed
    if not letters("installed") and flags.says("installed", FIRST):
        stated["installed"] = FIRST
    if "=" in (flags.threshold or ""):
        stated["value"] = None
    elif letters("threshold"):
        stated["threshold"] = letters("threshold")
    return replace(flags, **stated)


def flags_to_type(mapping: Sequence[ColumnRole], flags: Flags) -> dict[str, str]:
    """The flags that a user would type to get this mapping; none if it has a role that no flag names."""
    roles = {column.letter: column.role for column in mapping}
    if not have_flags(roles.values()):
        return {}
    stated = vars(flags_for(roles, flags))
    wanted = {
        *roles.values(),
        "where",
        "today",
        *(READING_ROLES if "value" in roles.values() else LIFE_ROLES),
    }
    if "=" in (flags.threshold or ""):
        wanted.add("threshold")
    headers = {column.header.casefold() for column in mapping}

    def shortened(letters: str) -> str:
        first, _, last = letters.partition(":")
        return first if first == last and first.casefold() not in headers else letters

    return {
        flag: ",".join(map(shortened, text.split(",")))
        for flag, text in stated.items()
        if text and flag in wanted
    }
