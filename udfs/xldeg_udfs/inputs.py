"""What a study calls its inputs, on its sheet, in its forms and in its messages."""

import re
from dataclasses import dataclass
from typing import Literal

from xldeg.data.questions import Answer
from xldeg.data.tables.mapping import ROLES, Flags
from xldeg.data.tables.table import NONE
from xldeg.methods.registry import option_table
from xldeg.options import option_text

LIMIT, NAME, TEMPLATE = "threshold", "study", "template"
FLAG = re.compile(rf'--({"|".join(vars(Flags()))})\b(?!-)(?: "([^"]*)")?')  # as a message spells one


@dataclass(frozen=True)
class Input:
    """`unit` names the option that holds its unit. An empty `help` stands for the option's own."""

    label: str
    unit: Literal["", "time_unit", "reading_unit", "currency"] = ""
    help: str = ""


_INPUTS = {
    NAME: Input("Name of the study", help="It names the result tabs, and heads the reports."),
    LIMIT: Input(
        "Limit",
        "reading_unit",
        "The reading at which a unit counts as failed. Or flange=26, diameter=840; or a column's header.",
    ),
    "baseline": Input(
        "Reading when new", "reading_unit", "If all units start alike. Otherwise leave it blank."
    ),
    "horizon": Input(
        "Period to plan for",
        "time_unit",
        "From each unit's last reading or present age. For readings, blank is two usual intervals.",
    ),
    "cost_replace": Input("Cost of a planned replacement", "currency", "Of one unit, with the work."),
    "cost_failure": Input(
        "Cost of a failure in service", "currency", "In all, with the replacement that follows it."
    ),
    "cost_inspect": Input("Cost of an inspection", "currency", "Of one unit."),
    "inspect_every": Input("Now inspected every", "time_unit"),
    "cost_reprofile": Input("Cost of a re-profiling", "currency"),
    "terms": Input("Stress or working conditions"),
    "by": Input(
        "Compare groups by", help="A column's header, such as Supplier. Blank takes all units as one."
    ),
    "survived": Input("Age already reached", "time_unit", "Lives are then counted from there on."),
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
    "action_limit": Input("Now acted on at"),
    "max_risk": Input("Accepted risk"),
    "test_duration": Input("Durations to try"),
    "test_readings": Input("Readings to try"),
    "test_units": Input("Numbers of units to try"),
    "failures": Input("Failures allowed"),
    "time_unit": Input("Unit of time"),
    "reading_unit": Input("Unit of the readings"),
    "currency": Input("Currency"),
    TEMPLATE: Input(
        "Report template", help="Your company's: its full path, or its name if it is beside this workbook."
    ),
    "where": Input("Rows to use", help="Only those with a value, such as Measure=Diameter. Blank is all."),
    "installed": Input("When units were new", help="Type first if each was new at its first reading."),
    "failed": Input("What counts as a failure", help="A column and its word, such as Result=seized."),
}


def input_of(name: str) -> Input:
    """An option with no label of its own goes by its name, as it does in the manual."""
    own, option = _INPUTS.get(name, Input(name)), option_table().get(name)
    if own.help or option is None:
        return own
    default = option_text(option.default)
    return Input(own.label, own.unit, f"{option.help} Blank is {default}." if default else option.help)


def in_study_words(text: str) -> str:
    """With the command line's flags, and the options that have labels, as a study's sheet calls them."""

    def flag(found: re.Match[str]) -> str:
        name, value = found[1], f' "{found[2]}"' if found[2] else ""
        if name == LIMIT:
            return f"the limit{value}"
        if name in ROLES:
            return f"the role {ROLES[name].label}" + (f" to{value}" if value else "")
        return f"{input_of(name).label}{value}"

    def option(found: re.Match[str]) -> str:
        if found[1] not in _INPUTS:
            return found[0]
        return f'"{_INPUTS[found[1]].label}"' + (" = " if found[2] else "")

    text = text.replace("the file, --sheet and --range", "the table")
    text = re.sub(r'(?<![\w"])threshold(?![\w"])', "limit", FLAG.sub(flag, text))
    # A name of one word, such as path, is an option only where it is given a value.
    return re.sub(r'(?<![\w"])([a-z]+_[a-z]+\b(?!")|[a-z]+(?==))(=?)', option, text)


def answer_in_words(answer: Answer) -> str:
    def part(flag: str, value: str) -> str:
        label = ROLES[flag].label if flag in ROLES else input_of(flag).label
        return f"{label}: {'no column' if value == NONE else value}"

    return "; ".join(part(*each) for each in answer.items())
