"""The two columns of a study's sheet that hold its keys and values, which a formula takes as its options."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from xldeg import api
from xldeg.data.cells.grid import Cells, label_of
from xldeg.data.cells.values import Kind
from xldeg.errors import XldegError
from xldeg.options import OPTIONS
from xldeg_udfs.arguments import DataKind
from xldeg_udfs.roles import TableColumn, column_in, is_column_row
from xldeg_udfs.whole_table import FLAGS

FORMAT_VERSION = 2
HEADING = "#xldeg study, format "  # the first key, followed by the version


@dataclass(frozen=True)
class StudyRange:
    """`rows` gives each key's row on the sheet. A key that begins with # is no input."""

    inputs: Mapping[str, Any]
    columns: Mapping[str, TableColumn]
    rows: Mapping[str, int]


def is_study_range(values: Any) -> bool:
    first = values[0] if isinstance(values, list) and values else None
    return isinstance(first, list) and len(first) > 1 and str(first[0]).startswith(HEADING)


def read_study_range(cells: Cells) -> StudyRange:
    """The keys are in the first column and the values in the last, whatever was inserted between them."""
    inputs, columns, rows, last = {}, {}, {}, cells.width - 1
    for row in cells.filled[:, 0].nonzero()[0].tolist():
        key = str(cells.values[row, 0])
        if key.startswith(HEADING) and key != f"{HEADING}{FORMAT_VERSION}":
            raise XldegError(f"The study on {cells.sheet} is of a newer xldeg. Install that version.")
        rows[key] = int(cells.rows[row])
        if is_column_row(key):
            column = column_in(key, cells.label(row, last), cells.address(row, last))
            columns[column.key] = column
        elif cells.kinds[row, last] != Kind.BLANK:
            inputs[key] = cells.values[row, last]
    # Once the user has changed one role, the others that are on show are meant too.
    if any(each.settled for each in columns.values()):
        columns = {key: each.settle() if each.role else each for key, each in columns.items()}
    return StudyRange(inputs, columns, rows)


def flags_in(inputs: Mapping[str, Any]) -> dict[str, str]:
    """The inputs that bear on how the table is read."""
    return {name: label_of(value) for name, value in inputs.items() if name in FLAGS}


def options_in(inputs: Mapping[str, Any], kind: DataKind, analysis: Callable[..., Any]) -> dict[str, Any]:
    """Those that one analysis takes. An unknown name is among them, so that it is refused."""

    def is_option(name: str) -> bool:
        if name in OPTIONS:
            return kind.takes(OPTIONS[name])
        return not (name in FLAGS or name == "template" or name.startswith("#"))

    return api.own_settings(analysis, {name: value for name, value in inputs.items() if is_option(name)})
