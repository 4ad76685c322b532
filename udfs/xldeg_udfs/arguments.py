"""The arguments of the formulas, with their help."""

from dataclasses import dataclass, field, replace
from typing import Literal

from xldeg.options import FOR_LIVES, Option


@dataclass(frozen=True)
class Argument:
    """One argument of a formula. `help` is for the function wizard, which takes at most 255 characters."""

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
        """The arguments that hold the user's data: all but the limit and the options."""
        return tuple(argument for argument in self.arguments if argument not in (THRESHOLD, OPTIONS))


THRESHOLD = Argument(
    "threshold",
    "Limit",
    "The reading at which a unit has failed, in the units of the readings. If units differ, give a column "
    'of limits, or its header in covariates. For several measures, write "flange=26, diameter=840".',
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
    "Further columns, with their headers: the stresses or working conditions named in the option terms, "
    "and any column of groups or limits.",
    "optional",
)
RENEWED = Argument(
    "renewed",
    "Renewed",
    "1 beside the first reading after each replacement or re-profiling, and blank elsewhere.",
    "optional",
)
DATES = Argument(
    "dates", "Dates", "The date of each inspection. With these, results have due dates.", "optional"
)
INSTALLED = Argument(
    "installed", "Installed", "The odometer reading, hours or date at which each unit was new.", "optional"
)
RETIRED = Argument(
    "retired", "Retired", "1 beside the last reading of a unit that has left service.", "optional"
)
MODES = Argument(
    "modes",
    "Failure modes",
    "Why each unit failed. In a table of readings, name the damage, such as a crack, in the row where it "
    "ended the unit's life.",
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
            "The time, distance or date of each inspection, in one column or one row. Or give the whole "
            "table with its headers, both here and as the readings.",
        ),
        Argument(
            "readings",
            "Readings",
            "The measurements: one column beside the times, or a block with a column or a row for each unit. "
            "For several measures, give a column for each, with its header.",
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
            "For a failure found at an inspection: the time when it was found. Then times is when the unit "
            "was last seen working. Leave it blank for a unit still working.",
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

# The readings of a pilot test. They are optional, since planning values can take their place.
PILOT = DataKind(
    "pilot",
    tuple(replace(argument, need="optional") for argument in INSPECTIONS.arguments[:-1]),
    (*FLEET.scopes, "planning"),
)
