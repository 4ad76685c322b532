"""A study's inputs: their labels and help, and how they are read from the two columns of its sheet."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from xldeg import api
from xldeg.data.cells.grid import Cells, label_of
from xldeg.data.cells.values import Kind
from xldeg.data.questions import Answer
from xldeg.data.tables.mapping import IGNORE, ROLES, Flags
from xldeg.data.tables.table import NONE
from xldeg.errors import XldegError
from xldeg.methods.registry import option_table
from xldeg.options import OPTIONS, option_text
from xldeg_udfs.arguments import DataKind
from xldeg_udfs.roles import TableColumn, column_from_row, is_column_row

LIMIT, NAME, TEMPLATE = "threshold", "study", "template"
FLAGS = set(vars(Flags()))  # the inputs that say how a table is read
FLAG = re.compile(rf'--({"|".join(sorted(FLAGS))})\b(?!-)(?: "([^"]*)")?')  # as a message spells one

# A study's sheet has a column of keys and a column of values. A formula can take the two as its options.
FORMAT_VERSION = 2
HEADING = "#xldeg study, format "  # the first key, followed by the version


@dataclass(frozen=True)
class Input:
    """An input's label and help. `unit` names the option with its unit. Without `help`, see the option."""

    label: str
    unit: Literal["", "time_unit", "reading_unit", "currency"] = ""
    help: str = ""


_INPUTS = {
    NAME: Input("Name of the study", help="Used in the names of the result tabs, and as the report's title."),
    LIMIT: Input(
        "Limit",
        "reading_unit",
        "The reading at which a unit has failed. For several measures, write flange=26, diameter=840. For "
        "a column of limits, give its header.",
    ),
    "baseline": Input(
        "Reading when new", "reading_unit", "Leave it blank unless all new units have the same reading."
    ),
    "horizon": Input(
        "Period to plan for",
        "time_unit",
        "Counted from each unit's last reading or present age. With readings, blank is twice the usual "
        "time between inspections.",
    ),
    "cost_replace": Input("Cost of a planned replacement", "currency", "For one unit, including labour."),
    "cost_failure": Input(
        "Cost of a failure in service", "currency", "The whole cost, including the replacement."
    ),
    "cost_inspect": Input("Cost of an inspection", "currency", "For one unit."),
    "inspect_every": Input("Now inspected every", "time_unit"),
    "cost_reprofile": Input("Cost of a re-profiling", "currency"),
    "terms": Input("Stress or working conditions"),
    "by": Input(
        "Compare groups by", help="A column's header, such as Supplier. Blank treats all units as one group."
    ),
    "survived": Input(
        "Age already reached", "time_unit", "The results are then the life left after this age."
    ),
    "use": Input("Condition in service"),
    "precision": Input("Precision wanted"),
    "cost_unit": Input("Cost of a unit on test", "currency"),
    "cost_reading": Input("Cost of a reading", "currency"),
    "cost_time": Input("Cost of the test, per unit of time", "currency"),
    "median_life": Input("Expected median life", "time_unit"),
    "spread": Input("Spread of lives"),
    "gauge_error": Input("Gauge error", "reading_unit"),
    "reliability": Input("Reliability to show"),
    "at": Input("Reliability at an age of", "time_unit"),
    "method": Input("Method"),
    "level": Input("Confidence"),
    "distribution": Input("Distribution"),
    "shape": Input("Known Weibull shape"),
    "priors": Input("Prior"),
    "path": Input("Path"),
    "time_scale": Input("Time scale"),
    "calendar": Input("Count by"),
    "periods": Input("Periods ahead"),
    "service_level": Input("Service level"),
    "group": Input("Column of groups"),
    "max_difference": Input("Largest difference"),
    "action_limit": Input("Present action limit"),
    "max_risk": Input("Accepted risk"),
    "test_duration": Input("Durations to try"),
    "test_readings": Input("Readings to try"),
    "test_units": Input("Numbers of units to try"),
    "failures": Input("Failures allowed"),
    "time_unit": Input("Unit of time"),
    "reading_unit": Input("Unit of the readings"),
    "currency": Input("Currency"),
    TEMPLATE: Input(
        "Report template",
        help="Your company's template: its full path, or its file name if it is in this workbook's folder.",
    ),
    "where": Input(
        "Rows to use", help="To use only some rows, give a column and a value, such as Measure=Diameter."
    ),
    "installed": Input(
        "When units were new", help='Type the word "first" if each unit was new at its first reading.'
    ),
    "failed": Input(
        "What counts as a failure",
        help="A column and the word in it that means a failure, such as Result=seized.",
    ),
}


def input_of(name: str) -> Input:
    """The label, unit and help of an input. An option without a label is shown by its name."""
    described, option = _INPUTS.get(name, Input(name)), option_table().get(name)
    if described.help or option is None:
        return described
    default = option_text(option.default)
    return replace(described, help=f"{option.help} Blank is {default}." if default else option.help)


def label_with_unit(name: str, units: Mapping[str, str]) -> str:
    """An input's label with its unit, if that is known: `Limit (mm)`."""
    described = input_of(name)
    unit = units.get(described.unit)
    return f"{described.label} ({unit})" if unit else described.label


def in_study_words(text: str) -> str:
    """Rewords a message for a study's sheet: flags and option names become the sheet's labels."""

    def flag(match: re.Match[str]) -> str:
        name, value = match[1], f' "{match[2]}"' if match[2] else ""
        if name == LIMIT:
            return f"the limit{value}"
        if name in ROLES:
            return f"the role {ROLES[name].label} to{value}" if value else f"the role {ROLES[name].label}"
        return f"{input_of(name).label}{value}"

    def option(match: re.Match[str]) -> str:
        if match[1] not in _INPUTS:
            return match[0]
        label = _INPUTS[match[1]].label
        return f'"{label}" = ' if match[2] else f'"{label}"'

    text = text.replace("the file, --sheet and --range", "the table")
    text = re.sub(r"give --\w+ none\b", f'set that column\'s role to "{ROLES[IGNORE].label}"', text)
    text = re.sub(r'(?<![\w"])threshold(?![\w"])', "limit", FLAG.sub(flag, text))
    # A name of one word, such as path, is an option only where it is given a value.
    return re.sub(r'(?<![\w"])([a-z]+_[a-z]+\b(?!")|[a-z]+(?==))(=?)', option, text)


def answer_in_words(answer: Answer) -> str:
    """One possible answer to the reader's question as a button's text, such as `Reading: Flange mm`."""

    def part(flag: str, value: str) -> str:
        label = ROLES[flag].label if flag in ROLES else input_of(flag).label
        return f"{label}: {'no column' if value == NONE else value}"

    return "; ".join(part(flag, value) for flag, value in answer.items())


@dataclass(frozen=True)
class StudyRange:
    """What a study's two columns hold. `rows` gives each key's row. A key that begins with # is no input."""

    inputs: Mapping[str, Any]
    columns: Mapping[str, TableColumn]
    rows: Mapping[str, int]


def is_study_range(values: Any) -> bool:
    """Whether these rows of values begin with the heading of a study's sheet."""
    first = values[0] if isinstance(values, list) and values else None
    return isinstance(first, list) and len(first) > 1 and str(first[0]).startswith(HEADING)


def read_study_range(cells: Cells) -> StudyRange:
    """Reads a study's inputs and its columns' roles: keys from the first column, values from the last."""
    inputs, columns, rows = {}, {}, {}
    last = cells.width - 1  # the user may have inserted columns between the two
    for row in cells.filled[:, 0].nonzero()[0].tolist():
        key = str(cells.values[row, 0])
        if key.startswith(HEADING) and key != f"{HEADING}{FORMAT_VERSION}":
            raise XldegError(f"The study on {cells.sheet} was made by a newer xldeg. Install that version.")
        rows[key] = int(cells.rows[row])
        if is_column_row(key):
            column = column_from_row(key, cells.label(row, last), cells.address(row, last))
            columns[column.key] = column
        elif cells.kinds[row, last] != Kind.BLANK:
            inputs[key] = cells.values[row, last]
    # Once the user has changed one role, the others that are on show are meant too.
    if any(column.confirmed for column in columns.values()):
        columns = {key: column.confirm() if column.role else column for key, column in columns.items()}
    return StudyRange(inputs, columns, rows)


def flags_in(inputs: Mapping[str, Any]) -> dict[str, str]:
    """The inputs that say how the table is read, as text."""
    return {name: label_of(value) for name, value in inputs.items() if name in FLAGS}


def options_in(inputs: Mapping[str, Any], kind: DataKind, analysis: Callable[..., Any]) -> dict[str, Any]:
    """The inputs that are options of this analysis. An unknown name is kept, so that it will be refused."""

    def is_option(name: str) -> bool:
        if name in OPTIONS:
            return kind.takes(OPTIONS[name])
        return not (name in FLAGS or name == "template" or name.startswith("#"))

    return api.own_settings(analysis, {name: value for name, value in inputs.items() if is_option(name)})
