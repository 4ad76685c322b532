"""The arguments of the formulas."""

from dataclasses import dataclass, field, replace
from typing import Literal

from xldeg.options import FOR_LIVES, Option


@dataclass(frozen=True)
class Argument:
    """`help` serves the function wizard and the reference: at most 255 characters."""

    name: str
    label: str = field(compare=False)  # the name alone says which argument it is
    help: str = field(compare=False)
    need: Literal["required", "optional"] = field(default="required", compare=False)


@dataclass(frozen=True)
class DataKind:
    """The arguments that one family of formulas shares. `scopes` are those of the options that apply."""

    name: str
    arguments: tuple[Argument, ...]
    scopes: tuple[str, ...]
    also: tuple[str, ...] = ()  # options of other scopes

    def takes(self, option: Option) -> bool:
        return option.scope in self.scopes or option.name in self.also

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(argument.name for argument in self.arguments)

    @property
    def ranges(self) -> tuple[Argument, ...]:
        """The arguments that point at the user's data rather than at the study's inputs."""
        return tuple(argument for argument in self.arguments if argument not in (THRESHOLD, OPTIONS))


THRESHOLD = Argument(
    "threshold",
    "Limit",
    "The reading at which a unit counts as failed, in the readings' own units. Or a column with each unit's "
    'limit, or its header among the covariates. Or, for several measures, "flange=26, diameter=840".',
)
OPTIONS = Argument(
    "options",
    "Options",
    'Text such as "baseline=966; level=90%", a two-column range of names and values, '
    "or the columns B:C of a study's sheet.",
    "optional",
)
COVARIATES = Argument(
    "covariates",
    "Working conditions",
    "The columns of working conditions that terms names, and any of groups or limits, with their header row.",
    "optional",
)
RENEWED = Argument(
    "renewed",
    "Renewed",
    "1 beside the first reading after each replacement or re-profiling, and blank elsewhere.",
    "optional",
)
DATES = Argument(
    "dates", "Dates", "The date of each inspection, beside the times, for due dates.", "optional"
)
INSTALLED = Argument(
    "installed", "Installed", "The clock reading, or the date, at which each unit was new.", "optional"
)
RETIRED = Argument(
    "retired", "Retired", "1 beside the last reading of a unit that has left service.", "optional"
)
MODES = Argument(
    "modes",
    "Failure modes",
    "Why each unit failed. Among readings: the damage, such as a crack, on the row at whose time it "
    "ended a life.",
    "optional",
)
FRACTION = Argument("p", "Fraction failed", "The fraction failed, between 0 and 1: 0.1 gives B10.")
TIME = Argument("t", "Time", "The time or distance at which to give the reliability.")

INSPECTIONS = DataKind(
    "inspection",
    (
        Argument(
            "times",
            "Times",
            "The time, distance or date of each inspection: one column or one row. Or the whole table with "
            "its headers, here and as the readings.",
        ),
        Argument(
            "readings",
            "Readings",
            "The measurements: one column beside the times, or a block with a column or a row for each unit. "
            "For several measures, a column for each, with its header.",
        ),
        THRESHOLD,
        Argument(
            "units",
            "Unit names",
            "The unit that each reading belongs to or, for a block of readings, the units' names. "
            "Several columns, such as train and wheel, name a unit together.",
            "optional",
        ),
        OPTIONS,
        COVARIATES,
        RENEWED,
        INSTALLED,
        RETIRED,
        MODES,
    ),
    scopes=(*FOR_LIVES, "degradation"),
)

LIVES = DataKind(
    "life",
    (
        Argument("times", "Times", "The age of each unit when it failed or was last seen working."),
        Argument(
            "failed",
            "Failed",
            "1 or TRUE for a failure, 0 or FALSE for a unit still working. Without it, all have failed.",
            "optional",
        ),
        Argument("counts", "Counts", "How many units each row stands for. Without it, one.", "optional"),
        OPTIONS,
        COVARIATES,
        Argument(
            "upper",
            "Upper times",
            "For failures found at an inspection: the row failed between its time and this one. "
            "A blank is a unit still working.",
            "optional",
        ),
        MODES,
    ),
    scopes=FOR_LIVES,
    also=("horizon", "periods", "service_level"),
)

SPECIMENS = DataKind(
    "destructive",
    (
        Argument("times", "Times", "The age of each specimen when it was tested."),
        Argument("readings", "Readings", "Each specimen's one measurement, beside its age."),
        THRESHOLD,
        OPTIONS,
        COVARIATES,
    ),
    scopes=(*FOR_LIVES, "degradation"),
)

FLEET = DataKind(
    "fleet",
    (*INSPECTIONS.arguments[:-3], DATES, INSTALLED, RETIRED, MODES),
    (*INSPECTIONS.scopes, "forecast", "reprofile"),
)

# A pilot's readings, which planning values can replace.
PILOT = DataKind(
    "pilot",
    tuple(
        replace(each, need="optional") if each.need == "required" else each
        for each in INSPECTIONS.arguments[:-1]
    ),
    (*FLEET.scopes, "planning"),
)
