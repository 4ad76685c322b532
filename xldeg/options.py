"""The one table of options. It drives parsing, command-line flags, a study's sheet and the docs."""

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
from xldeg.models.paths.registry import PATHS
from xldeg.models.paths.typed import read_formula
from xldeg.models.random_exponent import SKEWED
from xldeg.models.weibull_variants import VARIANTS
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import did_you_mean, listing, nearest, plural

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
# Each of these scopes belongs to one analysis. In a study, the other analyses ignore its options.
OF_ONE_ANALYSIS = ("policy", "forecast", "reprofile", "planning")
_SHORT_LIST = 8  # so few choices fit in a line, and a refusal gives them all
Choices = Callable[[], tuple[str, ...]]
Formula = Callable[[str], str | None]  # reads text that may stand for a choice; None if it is no formula


def _option(
    default: Any,
    kind: Parser | Choices | tuple[str, ...],
    help: str,
    scope: str = "degradation",
    formula: Formula | None = None,
) -> Any:
    """A field of `Options`. `kind` is the parser of its value, its choices, or a function that gives them."""
    return field(default=default, metadata={"kind": kind, "help": help, "scope": scope, "formula": formula})


@dataclass(frozen=True)
class Options:
    """The parsed value of every option. The fields' metadata make up `OPTIONS`."""

    baseline: float | str | None = _option(
        None,
        read.baseline,
        "The reading of a new unit. Type first to use each unit's first reading. For several measures: "
        "flange=32, diameter=920.",
    )
    path: str = _option(
        "linear",
        lambda: (*PATHS, RANDOM_EXPONENT, "auto"),
        "How the readings change with time: a named curve, or a formula in t such as a + b*t^c. auto picks "
        "the best fit (by AICc). A forecast learns the curve from the fleet unless you name one.",
        formula=read_formula,
    )
    fit_scale: str | None = _option(
        None,
        ("raw", "log"),
        "Fit the readings as they are (raw) or their logarithms (log). Exponential, power and Paris paths "
        "use log by default.",
    )
    time_scale: str = _option(
        "linear", ("linear", "sqrt", "log"), "Fit the path to time, its square root or its logarithm."
    )
    start: float | None = _option(
        None, read.elapsed, "Readings before this time are left out, as running-in."
    )
    renormalise: bool = _option(
        False,
        read.flag,
        "Divide each unit's readings by its first one after start. The threshold is then a fraction, "
        "such as 0.7.",
    )
    # Its choices are those of `methods.registry`.
    method: str = _option("approximate", (), "The method that estimates life.", "both")
    distribution: str = _option(
        "weibull",
        lambda: (*DISTRIBUTIONS, SKEWED, *LIFE_DATA_ONLY, "auto"),
        "The distribution of lives. auto picks the best fit (by AICc). The choices from gumbel to "
        "limited-failure are for life data only.",
        "both",
    )
    shape: float | None = _option(
        None,
        read.between(0.1, 50),
        "The Weibull shape, if you already know it (Weibayes). Life data can then be analysed even with no "
        "failures.",
        "both",
    )
    interval: str = _option("calibrated", INTERVALS, "The method that gives the confidence bounds.", "both")
    level: float = _option(0.95, read.confidence, "The confidence level, such as 0.9 or 90%.", "both")
    sides: str = _option(
        "two",
        ("two", "lower", "upper"),
        "Give both confidence bounds (two), or only the lower or the upper one.",
        "both",
    )
    quantiles: tuple[float, ...] = _option(
        (0.01, 0.1, 0.5),
        read.list_of(read.fraction),
        "The B-lives to give. 0.1 is B10, the age by which 10% of units have failed.",
        "both",
    )
    at: tuple[float, ...] = _option(
        (),
        read.list_of(read.elapsed),
        "The ages at which to give reliability, the share of units still working.",
        "both",
    )
    survived: float | None = _option(
        None,
        read.elapsed,
        "An age that a unit has already reached. Reliability, B-lives and mean life are then counted from "
        "that age.",
        "both",
    )
    replicates: int = _option(
        2000,
        read.whole(20, limits.REPLICATES),
        "How many fleets to simulate for calibrated and bootstrap bounds. More give steadier bounds, but "
        "take longer.",
        "both",
    )
    draws: int = _option(
        4000,
        read.whole(400, limits.REPLICATES),
        "For bayes: how many samples to draw from the posterior. More are drawn if the sampler's checks "
        "fail.",
        "both",
    )
    priors: tuple[tuple[str, str], ...] = _option(
        (),
        read.priors,
        "For bayes: what you knew before this data, such as B10=loguniform(1000, 50000), "
        "shape=lognormal99(1.5, 3).",
        "both",
    )
    sensitivity: bool = _option(
        False, read.flag, "For bayes: also show how much B10 changes without each of your priors.", "both"
    )
    seed: int = _option(
        1,
        read.whole(0, 2**53),
        "The starting number of the simulations. The same seed gives the same results.",
        "both",
    )
    terms: str | None = _option(
        None,
        read.words,
        "The columns of working conditions that affect life, such as load, side*axle or arrhenius(temp_c).",
        "both",
    )
    use: tuple[tuple[str, Any], ...] = _option(
        (),
        read.condition,
        "The working condition to give results for, such as temp_c=40. Default: each condition in the data.",
        "both",
    )
    by: str | None = _option(
        None,
        read.words,
        "A column of groups, such as supplier. Each group is analysed separately, and the groups are "
        "compared.",
        "both",
    )
    effects: str = _option(
        "lognormal",
        ("lognormal", "normal", "weibull"),
        "For mixed, bayes and the process methods: the distribution of wear rates among units. With weibull, "
        "it is that of 1 / rate.",
    )
    random: str = _option(
        "rate",
        ("rate", "all", "none"),
        "For mixed and bayes: what differs from unit to unit, only the wear rate or all of the path's "
        "parameters. The process methods also take none.",
    )
    reml: bool = _option(
        True,
        read.flag,
        "For mixed: fit by restricted maximum likelihood (true), or by ordinary maximum likelihood (false).",
    )
    cluster: str | None = _option(
        None,
        read.words,
        "For mixed and bayes: a column of groups whose units tend to wear alike, such as train.",
    )
    likelihood: str = _option(
        "exact",
        ("exact", "linearised"),
        "For mixed: use the exact likelihood, or the linearised approximation that R's nlme uses.",
    )
    alpha: float | None = _option(
        None,
        read.fraction,
        "For iterative: each unit's life is re-estimated within its 1 - alpha confidence interval. Too small "
        "an alpha over-corrects. Default: chosen to match the errors.",
    )
    suspend_after: float | None = _option(
        None,
        read.elapsed,
        "A unit that is projected to reach the limit after this age counts as still working (a suspension).",
    )
    horizon: float | None = _option(
        None,
        read.length,
        "How far ahead to look from each unit's last reading or present age, in the units of the times. "
        "Default for readings: twice the usual time between inspections.",
        "forecast",
    )
    risk: float = _option(
        0.05,
        read.fraction,
        "The chance that you accept of a unit passing the limit before its next inspection, such as 5%.",
        "forecast",
    )
    service_level: float = _option(
        0.95, read.fraction, "How sure you want to be of having enough spares, such as 95%.", "forecast"
    )
    periods: int = _option(
        6,
        read.whole(1, 120),
        "The number of periods ahead in which replacements or failures are counted.",
        "forecast",
    )
    calendar: str = _option(
        "none",
        ("none", "week", "month", "quarter"),
        "With dates: count by calendar week, month or quarter from today. none divides the horizon into "
        "equal periods.",
        "forecast",
    )
    today: str | None = _option(
        None, read.day, "With dates: the day to plan from. Default: the latest inspection.", "forecast"
    )
    cut_every: float | str | None = _option(
        None,
        read.length_or_never,
        "The time between future re-profilings whose cuts bring a unit nearer its limit, or never. Default: "
        "as often as in the data.",
        "forecast",
    )
    group: str | None = _option(
        None,
        read.words,
        "A column that says which units are replaced together, such as wheelset. The worklist and spares are "
        "then by group.",
        "forecast",
    )
    max_difference: float | str | None = _option(
        None,
        read.by_measure,
        "With group: the largest difference allowed between the readings in one group, such as 2, or "
        "diameter=2.",
        "forecast",
    )
    chart_unit: str | None = _option(
        None,
        read.words,
        "The unit whose forecast is charted in the report. Default: the most urgent one that is not yet "
        "overdue.",
        "forecast",
    )
    hide: tuple[float, ...] = _option(
        (0.25, 0.5, 0.75),
        read.list_of(read.fraction),
        "For a backtest: the share of each unit's latest readings to hide and then forecast. Each share is "
        "one trial.",
        "forecast",
    )
    cost_replace: float | None = _option(None, read.amount, "The cost of a planned replacement.", "policy")
    cost_failure: float | None = _option(
        None,
        read.amount,
        "The total cost when a unit passes the limit in service, including its replacement.",
        "policy",
    )
    cost_inspect: float | None = _option(None, read.amount, "The cost of one inspection of a unit.", "policy")
    max_risk: float | None = _option(
        None,
        read.fraction,
        "The largest share of units that may pass the limit in service, such as 1%. If you give it, "
        "cost_failure may be left out.",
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
        "The cost of one re-profiling. If you give no costs, the rule that gets the most distance from a "
        "wheel is chosen.",
        "reprofile",
    )
    cut_ratio: float | None = _option(
        None,
        read.amount,
        "The diameter lost for each mm (or inch) of flange restored. Default: estimated from the marked "
        "re-profilings.",
        "reprofile",
    )
    cut_fixed: float | None = _option(
        None,
        read.amount,
        "The diameter lost at every re-profiling, however little flange is restored. Default: estimated from "
        "the marked re-profilings.",
        "reprofile",
    )
    precision: float | None = _option(
        None,
        read.fraction,
        "How precise the B-life must be. With 20%, its bounds lie a factor of 1.2 either side of their "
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
        "The numbers of readings per unit to choose from. Default: 3, 5, 10, 20 and the number in the pilot "
        "data.",
        "planning",
    )
    test_duration: tuple[float, ...] = _option(
        (),
        read.list_of(read.length),
        "The test lengths to choose from. Default: several near the median life on test, and the length of "
        "the pilot test.",
        "planning",
    )
    median_life: float | None = _option(
        None,
        read.length,
        "Without pilot data: the age by which you expect half of the units to fail in service.",
        "planning",
    )
    spread: float | None = _option(
        None,
        read.positive,
        "Without pilot data: how much lives vary, such as 30%. It is the standard deviation of log life, "
        "roughly that of life divided by the mean life. Or give shape.",
        "planning",
    )
    gauge_error: float | None = _option(
        None,
        read.amount,
        "Without pilot data: the measuring error of one reading, as a standard deviation.",
        "planning",
    )
    stresses: tuple[float, ...] = _option(
        (),
        read.list_of(read.between(-1e12, 1e12)),
        "The levels at which to test the stress named in terms, such as 80, 100, 120. Give only the harshest "
        "to have the others chosen. Default: those in the pilot data.",
        "planning",
    )
    allocation: tuple[float, ...] = _option(
        (),
        read.proportions,
        "The share of the units to test at each stress level, such as 50%, 25%, 25%. Default: the best "
        "shares are chosen.",
        "planning",
    )
    activation_energy: float | None = _option(
        None,
        read.between(0.01, 5),
        "Without pilot data: the activation energy in eV, which says how strongly heat shortens life.",
        "planning",
    )
    acceleration: float | None = _option(
        None,
        read.between(1, 1e9),
        "Without pilot data: how many times longer life is in service than at the harshest stress level.",
        "planning",
    )
    reliability: float | None = _option(
        None,
        read.fraction,
        "The reliability that a test must demonstrate, such as 90%. The option at gives the age, and level "
        "the one-sided confidence.",
        "planning",
    )
    failures: tuple[int, ...] = _option(
        (0, 1, 2),
        read.list_of(read.whole(0, 1000)),
        "The numbers of failures to allow in a demonstration test.",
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
        """The chance that the true value lies beyond one given bound: 0.025 for two-sided 95% bounds."""
        return (1 - self.level) / (2 if self.sides == "two" else 1)

    def sided(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The lower and upper bounds, with NaN in place of the one that `sides` leaves out."""
        blank = np.full_like(lower, np.nan, float)
        return (blank if self.sides == "upper" else lower), (blank if self.sides == "lower" else upper)

    def but(self, **changes: Any) -> "Options":
        """A copy with some options changed."""
        return replace(self, **changes)


@dataclass(frozen=True)
class Option:
    """One option's name, default and help, and how its value is parsed."""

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
        text = self.help
        if self.choices:
            text += f" One of {', '.join(self.choices)}."
        if default := option_text(self.default):
            text += f" Default: {default}."
        return text

    def parse(self, value: Any) -> Any:
        """The option's value from what the user typed. Case, spaces and hyphens do not matter in a choice."""
        if isinstance(value, tuple | list) and not value and self.default == ():
            return ()
        if self.parser:
            return self.parser.read(value, self.name)
        if self.formula and (typed := self.formula(label_of(value))):
            return typed
        word = re.sub(r"[ _]", "-", label_of(value).lower())
        for choice in self.choices:
            if word.replace("-", "") == choice.replace("-", ""):
                return choice
        refusal, similar = f'{self.name} cannot be "{word[:60]}".', _suggestion(word, self.choices)
        if similar and len(self.choices) > _SHORT_LIST:
            raise XldegError(f"{refusal}{similar} The manual's reference lists all the choices.")
        raise XldegError(f"{refusal}{similar} Choose from {', '.join(self.choices)}.")


def _option_of_field(
    name: str, default: Any, kind: Any, help: str, scope: str, formula: Formula | None
) -> Option:
    """The `Option` that a field of `Options` declares; see `_option`."""
    if isinstance(kind, Parser):
        return Option(name, default, help, scope, kind, lambda: kind.choices)
    return Option(name, default, help, scope, None, kind if callable(kind) else lambda: kind, formula)


OPTIONS = {f.name: _option_of_field(f.name, f.default, **f.metadata) for f in fields(Options) if f.metadata}


def names_in(*scopes: str) -> tuple[str, ...]:
    """The names of the options in these scopes."""
    return tuple(name for name, option in OPTIONS.items() if option.scope in scopes)


def _suggestion(typed: str, names: Collection[str]) -> str:
    """A sentence to append that suggests the names nearest to `typed`; empty if none is near."""
    similar = nearest(typed[:60], names)
    return f" {did_you_mean(similar)}" if similar else ""


def unknown_option(name: str, known: Collection[str]) -> XldegError:
    """The refusal of an option that does not exist, with the nearest of the `known` names."""
    return XldegError(
        f'There is no option "{name[:60]}".{_suggestion(name, known)} '
        "The manual's reference lists all the options."
    )


def unused_notice(options: Options, used: Collection[str], user: str) -> list[Notice]:
    """A warning of the options that were given but are not among those `used`.

    `user` names the analysis, as in "a policy". The report's heading and method=auto suit any analysis.
    """
    given = options.given - {*names_in("report")}
    if options.method == "auto":
        given -= {"method"}
    unused = [name for name in OPTIONS if name in given and name not in used]
    if not unused:
        return []
    count, names = len(unused), listing(unused, len(OPTIONS))
    ignored = f"The {plural(count, 'option')} {names} {plural(count, 'was', 'were')} ignored"
    return [Notice("unused-option", f"{ignored}, because {user} does not use {plural(count, 'it', 'them')}.")]


def option_text(value: Any) -> str:
    """A parsed option as text that parses back to it."""
    if isinstance(value, tuple):
        return ", ".join("=".join(map(label_of, v)) if isinstance(v, tuple) else label_of(v) for v in value)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else label_of(value)


def stated_options(options: Options, *always: str) -> str:
    """The options that the user gave, and those in `always`, as text that reproduces the run."""
    names = [name for name in OPTIONS if name in options.given or name in always]
    # An empty list that is the default has no text that parses back to it, and needs none.
    names = [name for name in names if getattr(options, name) != () or OPTIONS[name].default != ()]
    return "; ".join(f"{name}={option_text(getattr(options, name)) or 'none'}" for name in names)
