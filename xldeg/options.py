"""The one table of options. It drives parsing, command-line flags, a study's sheet and the docs."""

import difflib
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from xldeg.data import limits
from xldeg.data.cells import option_values as read
from xldeg.data.cells.grid import label_of
from xldeg.data.cells.option_values import Parser
from xldeg.errors import XldegError
from xldeg.models.distributions import DISTRIBUTIONS, GUMBEL
from xldeg.models.exponent_laws import SKEWED
from xldeg.models.paths.registry import PATHS
from xldeg.models.paths.typed import read_formula
from xldeg.models.weibull_variants import VARIANTS
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing

BOOTSTRAPS = ("bootstrap", "bootstrap-bc", "bootstrap-bca")
INTERVALS = ("calibrated", "wald", "likelihood", *BOOTSTRAPS, "credible", "none")
RANDOM_EXPONENT = "power-exponent"
LIFE_DATA_ONLY = (GUMBEL.name, *VARIANTS)  # distributions
# In the order of a study's sheet.
SCOPES = {
    "report": "The report's heading",
    "both": "Every analysis",
    "policy": "Policies: costs, and your present practice",
    "degradation": "Inspection readings only",
    "forecast": "Forecasts only",
    "reprofile": "Re-profiling only",
    "planning": "Test planning only",
}
FOR_ANY_DATA = ("report", "both")
FOR_LIVES = (*FOR_ANY_DATA, "policy")
# In a study, the other analyses pass these over.
OF_ONE_ANALYSIS = ("policy", "forecast", "reprofile", "planning")
Choices = Callable[[], tuple[str, ...]]
Formula = Callable[[str], str | None]  # reads text that may stand for a choice; None if it is no formula


def _option(
    default: Any,
    kind: Parser | Choices | tuple[str, ...],
    help: str,
    scope: str = "degradation",
    formula: Formula | None = None,
) -> Any:
    return field(default=default, metadata={"kind": kind, "help": help, "scope": scope, "formula": formula})


@dataclass(frozen=True)
class Options:
    baseline: float | str | None = _option(
        None,
        read.baseline,
        "The reading of a new unit, where every path starts; or first, for each unit's first reading. "
        "For several measures: flange=32, diameter=920.",
    )
    path: str = _option(
        "linear",
        lambda: (*PATHS, RANDOM_EXPONENT, "auto"),
        "The shape of the readings over time, or a formula in t such as a + b*t^c; auto chooses by AICc. "
        "A forecast learns the shape from the fleet unless one is named.",
        formula=read_formula,
    )
    fit_scale: str | None = _option(
        None,
        ("raw", "log"),
        "Fit the readings or their logarithms. Exponential, power and Paris paths default to log.",
    )
    time_scale: str = _option(
        "linear", ("linear", "sqrt", "log"), "Fit the path to time, its square root or its logarithm."
    )
    start: float | None = _option(
        None, read.elapsed, "Readings before this time are run-in and are left out."
    )
    renormalise: bool = _option(
        False,
        read.flag,
        "Divide each unit's readings by its first one after start. The threshold is then a fraction, "
        "such as 0.7.",
    )
    # Its choices are those of `methods.registry`.
    method: str = _option("approximate", (), "How life is estimated.", "both")
    distribution: str = _option(
        "weibull",
        lambda: (*DISTRIBUTIONS, SKEWED, *LIFE_DATA_ONLY, "auto"),
        "The life distribution; auto chooses by AICc. From gumbel to limited-failure they are for life data.",
        "both",
    )
    shape: float | None = _option(
        None,
        read.between(0.1, 50),
        "A Weibull shape that is known beforehand (Weibayes). Life data then needs no failure.",
        "both",
    )
    interval: str = _option("calibrated", INTERVALS, "How the confidence bounds are found.", "both")
    level: float = _option(0.95, read.confidence, "The confidence level, such as 0.9 or 90%.", "both")
    sides: str = _option(
        "two", ("two", "lower", "upper"), "Both bounds, or one at the full confidence level.", "both"
    )
    quantiles: tuple[float, ...] = _option(
        (0.01, 0.1, 0.5),
        read.list_of(read.fraction),
        "The B-lives to give, as fractions failed: 0.1 is B10.",
        "both",
    )
    at: tuple[float, ...] = _option(
        (), read.list_of(read.elapsed), "Times at which to give reliability.", "both"
    )
    survived: float | None = _option(
        None,
        read.elapsed,
        "An age already reached. Reliability, B-lives and mean life are then for the time from there on.",
        "both",
    )
    replicates: int = _option(
        2000,
        read.whole(20, limits.REPLICATES),
        "Simulated fleets behind calibrated and bootstrap bounds.",
        "both",
    )
    draws: int = _option(
        4000,
        read.whole(400, limits.REPLICATES),
        "For bayes: posterior draws, or more if they fail the diagnostics.",
        "both",
    )
    priors: tuple[tuple[str, str], ...] = _option(
        (),
        read.priors,
        "For bayes: what is known beforehand, such as B10=loguniform(1000, 50000), "
        "shape=lognormal99(1.5, 3).",
        "both",
    )
    sensitivity: bool = _option(
        False, read.flag, "For bayes: also show how B10 moves when each prior is set aside.", "both"
    )
    seed: int = _option(
        1, read.whole(0, 2**53), "Fixes the simulations, so that a rerun gives the same numbers.", "both"
    )
    terms: str | None = _option(
        None,
        read.words,
        "Working conditions that affect life, such as side*axle or arrhenius(temp_c).",
        "both",
    )
    use: tuple[tuple[str, Any], ...] = _option(
        (),
        read.condition,
        "The condition to report, such as temp_c=40. Default: each condition in the data.",
        "both",
    )
    by: str | None = _option(
        None,
        read.words,
        "A column, such as supplier, whose groups are each fitted by themselves and then compared.",
        "both",
    )
    effects: str = _option(
        "lognormal",
        ("lognormal", "normal", "weibull"),
        "For mixed, bayes and the processes: how the rate varies from unit to unit; weibull is for its "
        "reciprocal.",
    )
    random: str = _option(
        "rate",
        ("rate", "all", "none"),
        "For mixed and bayes: whether the rate alone or every path parameter varies. A process also takes "
        "none.",
    )
    reml: bool = _option(True, read.flag, "For mixed: restricted (true) or plain (false) maximum likelihood.")
    cluster: str | None = _option(
        None, read.words, "For mixed and bayes: a column that groups the units, such as train."
    )
    likelihood: str = _option(
        "exact", ("exact", "linearised"), "For mixed: linearised is the approximation of R's nlme."
    )
    alpha: float | None = _option(
        None,
        read.fraction,
        "For iterative: each life is imputed within its 1 - alpha confidence interval. Default: chosen to "
        "match the errors; a small alpha over-corrects.",
    )
    suspend_after: float | None = _option(
        None, read.elapsed, "Pseudo failure times beyond this count as suspensions."
    )
    horizon: float | None = _option(
        None,
        read.length,
        "How far to look past each unit's last reading or present age, in the units of the times. Default "
        "for readings: two usual intervals between inspections.",
        "forecast",
    )
    risk: float = _option(
        0.05,
        read.fraction,
        "The accepted chance of passing the limit before the next inspection.",
        "forecast",
    )
    service_level: float = _option(0.95, read.fraction, "The chance that the spares are enough.", "forecast")
    periods: int = _option(
        6, read.whole(1, 120), "How many periods to count replacements or failures in.", "forecast"
    )
    calendar: str = _option(
        "none",
        ("none", "week", "month", "quarter"),
        "With dates: calendar periods from today, instead of equal parts of the horizon.",
        "forecast",
    )
    today: str | None = _option(
        None, read.day, "With dates: the day to plan from. Default: the latest inspection.", "forecast"
    )
    cut_every: float | str | None = _option(
        None,
        read.length_or_never,
        "The time between future re-profilings that step towards the limit, or never. Default: as so far.",
        "forecast",
    )
    group: str | None = _option(
        None,
        read.words,
        "A column that names the units which leave together, such as wheelset. The worklist and spares are "
        "then by group.",
        "forecast",
    )
    max_difference: float | str | None = _option(
        None,
        read.by_measure,
        "With group: the most by which its units' readings may differ, such as 2, or diameter=2.",
        "forecast",
    )
    chart_unit: str | None = _option(
        None,
        read.words,
        "The unit for the report's fan chart. Default: the most urgent not overdue.",
        "forecast",
    )
    hide: tuple[float, ...] = _option(
        (0.25, 0.5, 0.75),
        read.list_of(read.fraction),
        "For a backtest: the shares of each unit's readings to hide, one trial each.",
        "forecast",
    )
    cost_replace: float | None = _option(None, read.amount, "The cost of a planned replacement.", "policy")
    cost_failure: float | None = _option(
        None,
        read.amount,
        "The cost in all of a unit that passes the limit in service, with its replacement.",
        "policy",
    )
    cost_inspect: float | None = _option(None, read.amount, "The cost of one inspection of a unit.", "policy")
    max_risk: float | None = _option(
        None,
        read.fraction,
        "The largest share of units that may pass the limit in service, such as 1%. With it, cost_failure "
        "may be left out.",
        "policy",
    )
    replace_at: float | None = _option(
        None, read.length, "Present practice: the age at which a unit is replaced.", "policy"
    )
    inspect_every: float | None = _option(
        None, read.length, "Present practice: the time between inspections.", "policy"
    )
    action_limit: float | str | None = _option(
        None,
        read.by_measure,
        "Present practice: the reading at which a unit is replaced, or re-profiled. For several measures: "
        "flange=27, diameter=845.",
        "policy",
    )
    cost_reprofile: float | None = _option(
        None,
        read.amount,
        "The cost of one re-profiling. Without costs, the aim is the most distance from a wheel.",
        "reprofile",
    )
    cut_ratio: float | None = _option(
        None,
        read.amount,
        "The diameter lost for each unit of flange restored. Default: learned from the marked cuts.",
        "reprofile",
    )
    cut_fixed: float | None = _option(
        None,
        read.amount,
        "The diameter lost at every re-profiling besides that. Default: learned from the marked cuts.",
        "reprofile",
    )
    precision: float | None = _option(
        None,
        read.fraction,
        "The precision wanted of the B-life: with 20%, its bounds lie a factor of 1.2 either side of their "
        "middle.",
        "planning",
    )
    cost_unit: float | None = _option(None, read.amount, "The cost of each unit on test.", "planning")
    cost_reading: float | None = _option(
        None, read.amount, "The cost of one reading of one unit.", "planning"
    )
    cost_time: float | None = _option(
        None, read.amount, "The cost of running the whole test for one unit of time.", "planning"
    )
    test_units: tuple[int, ...] = _option(
        (),
        read.list_of(read.whole(1, 100_000)),
        "The numbers of units to choose from. Default: any up to 1,000.",
        "planning",
    )
    test_readings: tuple[int, ...] = _option(
        (),
        read.list_of(read.whole(1, 200)),
        "The numbers of readings of each unit to choose from. Default: 3, 5, 10, 20 and the pilot's.",
        "planning",
    )
    test_duration: tuple[float, ...] = _option(
        (),
        read.list_of(read.length),
        "The lengths of test to choose from. Default: several around the median life on test, and the "
        "pilot's.",
        "planning",
    )
    median_life: float | None = _option(
        None, read.length, "Without a pilot: the median life that you expect in use.", "planning"
    )
    spread: float | None = _option(
        None,
        read.positive,
        "Without a pilot: the standard deviation of log life, which is about that of life over its mean, "
        "such as 30%. Or give shape.",
        "planning",
    )
    gauge_error: float | None = _option(
        None, read.amount, "Without a pilot: the standard deviation of one reading's error.", "planning"
    )
    stresses: tuple[float, ...] = _option(
        (),
        read.list_of(read.between(-1e12, 1e12)),
        "The levels of the stress in terms, such as 80, 100, 120; or the harshest alone, to have the others "
        "chosen. Default: the pilot's.",
        "planning",
    )
    allocation: tuple[float, ...] = _option(
        (),
        read.proportions,
        "The share of the units at each of the stresses, such as 50%, 25%, 25%. Default: the best.",
        "planning",
    )
    activation_energy: float | None = _option(
        None, read.between(0.01, 5), "Without a pilot: the effect of temperature, in eV.", "planning"
    )
    acceleration: float | None = _option(
        None,
        read.between(1, 1e9),
        "Without a pilot, for any stress: the life in use over that at the harshest of the stresses.",
        "planning",
    )
    reliability: float | None = _option(
        None,
        read.fraction,
        "A reliability to demonstrate at the time at, such as 90%, with one-sided confidence level.",
        "planning",
    )
    failures: tuple[int, ...] = _option(
        (0, 1, 2),
        read.list_of(read.whole(0, 1000)),
        "The numbers of failures that a demonstration may allow.",
        "planning",
    )
    study: str | None = _option(None, read.words, "The study's name, as the report's title.", "report")
    author: str | None = _option(None, read.words, "Who made the study.", "report")
    time_unit: str | None = _option(
        None, read.words, "The unit of the times, such as km. Default: from their header.", "report"
    )
    reading_unit: str | None = _option(
        None, read.words, "The unit of the readings, such as mm. Default: from their header.", "report"
    )
    currency: str | None = _option(None, read.words, "The currency of any costs, such as EUR.", "report")
    given: frozenset[str] = frozenset()  # the options the user stated; a default may give way, these may not

    @property
    def tail(self) -> float:
        """The chance that one bound misses."""
        return (1 - self.level) / (2 if self.sides == "two" else 1)

    def sided(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """With NaN for the bound that `sides` leaves out."""
        blank = np.full_like(lower, np.nan, float)
        return blank if self.sides == "upper" else lower, blank if self.sides == "lower" else upper

    def but(self, **changes: Any) -> "Options":
        return replace(self, **changes)


@dataclass(frozen=True)
class Option:
    name: str
    default: Any
    help: str
    scope: str  # a key of SCOPES
    parser: Parser | None
    choose: Choices  # asked each time, since a registry may have grown
    formula: Formula | None = None

    @property
    def choices(self) -> tuple[str, ...]:
        return self.choose()

    @property
    def annotation(self) -> str:
        """The type of what Python callers may give."""
        return self.parser.annotation if self.parser else "str"

    @property
    def described(self) -> str:
        """The help, with the choices and the default."""
        choices, default = ", ".join(self.choices), option_text(self.default)
        return self.help + (choices and f" One of {choices}.") + (default and f" Default: {default}.")

    def parse(self, value: Any) -> Any:
        if self.parser:
            return self.parser.read(value, self.name)
        if self.formula and (typed := self.formula(label_of(value))):
            return typed
        word = re.sub(r"[ _]", "-", label_of(value).lower())
        for choice in self.choices:
            if word.replace("-", "") == choice.replace("-", ""):
                return choice
        raise unknown(f"{self.name} cannot be", word, self.choices)


def _describe(
    name: str,
    default: Any,
    kind: Parser | Choices | tuple[str, ...],
    help: str,
    scope: str,
    formula: Formula | None,
) -> Option:
    if isinstance(kind, Parser):
        return Option(name, default, help, scope, kind, lambda: kind.choices)
    return Option(
        name, default, help, scope, None, (lambda: kind) if isinstance(kind, tuple) else kind, formula
    )


OPTIONS = {f.name: _describe(f.name, f.default, **f.metadata) for f in fields(Options) if f.metadata}


def names_in(*scopes: str) -> tuple[str, ...]:
    return tuple(name for name, option in OPTIONS.items() if option.scope in scopes)


def unknown(lead: str, word: str, known: tuple[str, ...]) -> XldegError:
    close = difflib.get_close_matches(word, known, 1)
    hint = f" Did you mean {close[0]}?" if close else ""
    return XldegError(f'{lead} "{word[:60]}".{hint} Choose from {", ".join(known)}.')


def unused_notice(options: Options, used: Collection[str], user: str) -> list[Notice]:
    """A warning of the options that were given and can have no effect. method=auto suits anything."""
    given = options.given - {*names_in("report")} - ({"method"} if options.method == "auto" else set())
    idle = [name for name in OPTIONS if name in given and name not in used]
    return [Notice("unused-option", f"Not used by {user}: {listing(idle, len(OPTIONS))}.")] if idle else []


def option_text(value: Any) -> str:
    """A parsed option as text that parses back to it."""
    if isinstance(value, tuple):
        return ", ".join("=".join(map(label_of, v)) if isinstance(v, tuple) else label_of(v) for v in value)
    return "" if value is None else label_of(value).lower() if isinstance(value, bool) else label_of(value)


def stated_options(options: Options, *always: str) -> str:
    """The options that the user gave, and those in `always`, as text that reproduces the run."""
    names = [name for name in OPTIONS if name in options.given or name in always]
    return "; ".join(f"{name}={option_text(getattr(options, name)) or 'none'}" for name in names)
