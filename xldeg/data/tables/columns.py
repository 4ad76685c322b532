"""What the guesses at a table's columns share: the words in headers, the user's flags, and the outcome.

When headers and structure leave two answers, the refusal names the flag that settles it.
"""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import Kind
from xldeg.data.tables.table import SheetTable
from xldeg.errors import XldegError
from xldeg.notices import Notice

TIME = (
    r"times?|t|h|hrs?|[km]?hours?|days?|weeks?|wk|months?|years?|yrs?|minutes?|seconds?|[km]?km|kilomet\w+|miles?|"
    r"mileage|odometer|odo|distance|\w*cycles?|revs?|revolutions|age|life\w*|ttf|rul|dates?|timestamp|elapsed|"
    r"zeit|stunden|tage|datum|laufleistung|heures|jours|temps|horas|d[ií]as|tempo|tiempo|fecha"
)
UNIT = (
    r"units?|id|wheels?|wheelset|specimens?|samples?|serial|sn|items?|devices?|parts?|assets?|batter(y|ies)|"
    r"components?|subject|name|tag|coupon|laser|liner|rad|einheit|roue|roda|rueda|unidad"
)
VALUE = (
    r"values?|readings?|y|wear|diameter|dia|crack|length|depth|thickness|output|performance|degradation|damage|"
    r"measure\w*|loss|increase|change|drift|capacity|resistance|strength|lumens?|wert|durchmesser|valeur|valor"
)


@dataclass(frozen=True)
class Flags:
    """Columns that the user named."""

    unit: str | None = None
    time: str | None = None
    value: str | None = None
    failed: str | None = None
    count: str | None = None
    upper: str | None = None
    renewed: str | None = None
    date: str | None = None
    installed: str | None = None
    retired: str | None = None
    threshold: str | None = None  # a number, a column, or either for each of several measures
    group: str | None = None


@dataclass(frozen=True)
class Selection:
    """The ranges a user would have selected, by the name of the argument that each goes to."""

    ranges: dict[str, Cells]
    covariates: dict[str, Cells]
    warnings: list[Notice] = field(default_factory=list)
    threshold: Cells | dict[str, Cells | str] | None = None  # if the table holds it, or it names measures


def says(name: str, vocabulary: str) -> bool:
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    return re.search(rf"\b({vocabulary})\b", words) is not None


def headed(table: SheetTable, among: list[int], vocabulary: str) -> list[int]:
    return [i for i in among if says(table.names[i], vocabulary)]


def the_one(table: SheetTable, candidates: list[int], what: str, flag: str) -> int:
    if len(candidates) == 1:
        return candidates[0]
    found = f"could be {table.titles(candidates)}" if candidates else "was not found"
    there = "" if candidates else f" The columns are {table.titles(list(range(len(table.names))))}."
    raise XldegError(f"The column of {what} {found}.{there} Name it with {flag}.")


def distinct(cells: Cells) -> int:
    """How many different things a column holds."""
    text = cells.kinds[:, 0] == Kind.TEXT
    return len(np.unique(cells.numbers[cells.numeric])) + len(set(cells.values[text, 0]))


def repeats(cells: Cells) -> bool:
    return distinct(cells) < 0.9 * cells.filled.sum()


def without(table: SheetTable, columns: list[int]) -> SheetTable:
    kept = [i for i in range(table.body.width) if i not in columns]
    return replace(table, header=table.header.take(columns=kept), body=table.body.take(columns=kept))


def the_rest(table: SheetTable, used: list[int]) -> dict[str, Cells]:
    return {
        table.names[i]: table.column(i) for i in range(table.body.width) if i not in used and table.names[i]
    }
