"""Each function's options, for editors and type checkers. Written by `python -m builders.keywords`."""

# fmt: off
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Literal, TypedDict


class _Group1(TypedDict, total=False):
    baseline: float | str | Mapping[str, float] | None
    """The reading of a new unit, where every path starts; or first, for each unit's first reading. For
    several measures: flange=32, diameter=920."""
    time_scale: Literal[
        "linear", "sqrt", "log"
    ] | str | None
    """Fit the path to time, its square root or its logarithm."""
    start: float | str | None
    """Readings before this time are run-in and are left out."""


class _Group2(TypedDict, total=False):
    path: Literal[
        "linear", "exponential", "power", "logarithmic", "gompertz", "lloyd-lipow", "paris",
        "asymptotic", "quadratic", "power-exponent", "auto"
    ] | str | None
    """The shape of the readings over time, or a formula in t such as a + b*t^c; auto chooses by AICc. A
    forecast learns the shape from the fleet unless one is named."""
    level: float | str | None
    """The confidence level, such as 0.9 or 90%."""


class _Group3(TypedDict, total=False):
    fit_scale: Literal[
        "raw", "log"
    ] | str | None
    """Fit the readings or their logarithms. Exponential, power and Paris paths default to log."""


class _Group4(TypedDict, total=False):
    renormalise: bool | str | None
    """Divide each unit's readings by its first one after start. The threshold is then a fraction, such
    as 0.7."""


class _Group5(TypedDict, total=False):
    method: Literal[
        "approximate", "analytical", "two-stage", "iterative", "bias-reduction", "mixed", "bayes",
        "wiener", "gamma-process", "inverse-gaussian-process", "auto"
    ] | str | None
    """How life is estimated."""


class _Group6(TypedDict, total=False):
    distribution: Literal[
        "weibull", "lognormal", "normal", "exponential", "loglogistic", "gamma", "inverse-gaussian",
        "birnbaum-saunders", "log-skew-normal", "gumbel", "weibull-3p", "weibull-mixture",
        "limited-failure", "auto"
    ] | str | None
    """The life distribution; auto chooses by AICc. From gumbel to limited-failure they are for life
    data."""


class _Group7(TypedDict, total=False):
    shape: float | str | None
    """A Weibull shape that is known beforehand (Weibayes). Life data then needs no failure."""


class _Group8(TypedDict, total=False):
    interval: Literal[
        "calibrated", "wald", "likelihood", "bootstrap", "bootstrap-bc", "bootstrap-bca", "credible",
        "none"
    ] | str | None
    """How the confidence bounds are found."""


class _Group9(TypedDict, total=False):
    sides: Literal[
        "two", "lower", "upper"
    ] | str | None
    """Both bounds, or one at the full confidence level."""


class _Group10(TypedDict, total=False):
    quantiles: float | str | Iterable[float | str] | None
    """The B-lives to give, as fractions failed: 0.1 is B10."""
    at: float | str | Iterable[float | str] | None
    """Times at which to give reliability."""


class _Group11(TypedDict, total=False):
    survived: float | str | None
    """An age already reached. Reliability, B-lives and mean life are then for the time from there
    on."""


class _Group12(TypedDict, total=False):
    replicates: int | str | None
    """Simulated fleets behind calibrated and bootstrap bounds."""


class _Group13(TypedDict, total=False):
    draws: int | str | None
    """For bayes: posterior draws, or more if they fail the diagnostics."""
    priors: str | Mapping[str, str] | None
    """For bayes: what is known beforehand, such as B10=loguniform(1000, 50000), shape=lognormal99(1.5,
    3)."""


class _Group14(TypedDict, total=False):
    sensitivity: bool | str | None
    """For bayes: also show how B10 moves when each prior is set aside."""


class _Group15(TypedDict, total=False):
    seed: int | str | None
    """Fixes the simulations, so that a rerun gives the same numbers."""
    study: str | None
    """The study's name, as the report's title."""
    author: str | None
    """Who made the study."""
    time_unit: str | None
    """The unit of the times, such as km. Default: from their header."""
    reading_unit: str | None
    """The unit of the readings, such as mm. Default: from their header."""
    currency: str | None
    """The currency of any costs, such as EUR."""


class _Group16(TypedDict, total=False):
    terms: str | None
    """Working conditions that affect life, such as side*axle or arrhenius(temp_c)."""


class _Group17(TypedDict, total=False):
    use: str | Mapping[str, float | str] | None
    """The condition to report, such as temp_c=40. Default: each condition in the data."""


class _Group18(TypedDict, total=False):
    by: str | None
    """A column, such as supplier, whose groups are each fitted by themselves and then compared."""


class _Group19(TypedDict, total=False):
    effects: Literal[
        "lognormal", "normal", "weibull"
    ] | str | None
    """For mixed, bayes and the processes: how the rate varies from unit to unit; weibull is for its
    reciprocal."""
    random: Literal[
        "rate", "all", "none"
    ] | str | None
    """For mixed and bayes: whether the rate alone or every path parameter varies. A process also takes
    none."""
    reml: bool | str | None
    """For mixed: restricted (true) or plain (false) maximum likelihood."""
    cluster: str | None
    """For mixed and bayes: a column that groups the units, such as train."""
    likelihood: Literal[
        "exact", "linearised"
    ] | str | None
    """For mixed: linearised is the approximation of R's nlme."""
    alpha: float | str | None
    """For iterative: each life is imputed within its 1 - alpha confidence interval. Default: chosen to
    match the errors; a small alpha over-corrects."""


class _Group20(TypedDict, total=False):
    suspend_after: float | str | None
    """Pseudo failure times beyond this count as suspensions."""


class _Group21(TypedDict, total=False):
    method: Literal[
        "mle", "bayes", "auto"
    ] | str | None
    """How life is estimated."""


class _Group22(TypedDict, total=False):
    method: Literal[
        "mle", "rrx", "rry", "bayes", "auto"
    ] | str | None
    """How life is estimated."""


class _Group23(TypedDict, total=False):
    horizon: float | str | None
    """How far to look past each unit's last reading or present age, in the units of the times. Default
    for readings: two usual intervals between inspections."""
    service_level: float | str | None
    """The chance that the spares are enough."""
    periods: int | str | None
    """How many periods to count replacements or failures in."""


class _Group24(TypedDict, total=False):
    risk: float | str | None
    """The accepted chance of passing the limit before the next inspection."""
    calendar: Literal[
        "none", "week", "month", "quarter"
    ] | str | None
    """With dates: calendar periods from today, instead of equal parts of the horizon."""
    today: str | date | None
    """With dates: the day to plan from. Default: the latest inspection."""
    chart_unit: str | None
    """The unit for the report's fan chart. Default: the most urgent not overdue."""


class _Group25(TypedDict, total=False):
    cut_every: float | str | None
    """The time between future re-profilings that step towards the limit, or never. Default: as so
    far."""


class _Group26(TypedDict, total=False):
    group: str | None
    """A column that names the units which leave together, such as wheelset. The worklist and spares are
    then by group."""
    max_difference: float | str | Mapping[str, float] | None
    """With group: the most by which its units' readings may differ, such as 2, or diameter=2."""


class _Group27(TypedDict, total=False):
    hide: float | str | Iterable[float | str] | None
    """For a backtest: the shares of each unit's readings to hide, one trial each."""


class _Group28(TypedDict, total=False):
    cost_replace: float | str | None
    """The cost of a planned replacement."""
    cost_failure: float | str | None
    """The cost in all of a unit that passes the limit in service, with its replacement."""
    cost_inspect: float | str | None
    """The cost of one inspection of a unit."""
    max_risk: float | str | None
    """The largest share of units that may pass the limit in service, such as 1%. With it, cost_failure
    may be left out."""
    inspect_every: float | str | None
    """Present practice: the time between inspections."""
    action_limit: float | str | Mapping[str, float] | None
    """Present practice: the reading at which a unit is replaced, or re-profiled. For several measures:
    flange=27, diameter=845."""


class _Group29(TypedDict, total=False):
    replace_at: float | str | None
    """Present practice: the age at which a unit is replaced."""


class _Group30(TypedDict, total=False):
    cost_reprofile: float | str | None
    """The cost of one re-profiling. Without costs, the aim is the most distance from a wheel."""
    cut_ratio: float | str | None
    """The diameter lost for each unit of flange restored. Default: learned from the marked cuts."""
    cut_fixed: float | str | None
    """The diameter lost at every re-profiling besides that. Default: learned from the marked cuts."""


class _Group31(TypedDict, total=False):
    precision: float | str | None
    """The precision wanted of the B-life: with 20%, its bounds lie a factor of 1.2 either side of their
    middle."""
    cost_unit: float | str | None
    """The cost of each unit on test."""
    cost_reading: float | str | None
    """The cost of one reading of one unit."""
    cost_time: float | str | None
    """The cost of running the whole test for one unit of time."""
    test_units: float | str | Iterable[float | str] | None
    """The numbers of units to choose from. Default: any up to 1,000."""
    test_readings: float | str | Iterable[float | str] | None
    """The numbers of readings of each unit to choose from. Default: 3, 5, 10, 20 and the pilot's."""
    test_duration: float | str | Iterable[float | str] | None
    """The lengths of test to choose from. Default: several around the median life on test, and the
    pilot's."""
    median_life: float | str | None
    """Without a pilot: the median life that you expect in use."""
    spread: float | str | None
    """Without a pilot: the standard deviation of log life, which is about that of life over its mean,
    such as 30%. Or give shape."""
    gauge_error: float | str | None
    """Without a pilot: the standard deviation of one reading's error."""
    stresses: float | str | Iterable[float | str] | None
    """The levels of the stress in terms, such as 80, 100, 120; or the harshest alone, to have the
    others chosen. Default: the pilot's."""
    allocation: str | Iterable[float | str] | None
    """The share of the units at each of the stresses, such as 50%, 25%, 25%. Default: the best."""
    activation_energy: float | str | None
    """Without a pilot: the effect of temperature, in eV."""
    acceleration: float | str | None
    """Without a pilot, for any stress: the life in use over that at the harshest of the stresses."""
    reliability: float | str | None
    """A reliability to demonstrate at the time at, such as 90%, with one-sided confidence level."""
    failures: float | str | Iterable[float | str] | None
    """The numbers of failures that a demonstration may allow."""


class Analyze(_Group1, _Group2, _Group3, _Group4, _Group5, _Group6, _Group7, _Group8, _Group9, _Group10,
    _Group11, _Group12, _Group13, _Group14, _Group15, _Group16, _Group17, _Group18, _Group19, _Group20):
    """The options of `analyze`."""


class AnalyzeDestructive(_Group1, _Group2, _Group3, _Group8, _Group9, _Group10, _Group11, _Group12,
    _Group13, _Group14, _Group15, _Group16, _Group17, _Group18, _Group21):
    """The options of `analyze_destructive`."""


class Compare(_Group1, _Group2, _Group3, _Group4, _Group6, _Group8, _Group9, _Group10, _Group11, _Group12,
    _Group15, _Group16, _Group17, _Group18, _Group19, _Group20):
    """The options of `compare`."""


class FitLife(_Group2, _Group6, _Group7, _Group8, _Group9, _Group10, _Group11, _Group12, _Group13,
    _Group14, _Group15, _Group16, _Group17, _Group18, _Group22):
    """The options of `fit_life`."""


class ForecastFailures(_Group2, _Group6, _Group7, _Group8, _Group9, _Group12, _Group13, _Group15,
    _Group16, _Group18, _Group22, _Group23):
    """The options of `forecast_failures`."""


class PseudoTimes(_Group1, _Group2, _Group3, _Group4, _Group9, _Group15, _Group20):
    """The options of `pseudo_times`."""


class RankPaths(_Group1, _Group3, _Group4, _Group15):
    """The options of `rank_paths`."""


class RankDistributions(_Group15, _Group16):
    """The options of `rank_distributions`."""


class Forecast(_Group1, _Group2, _Group8, _Group9, _Group12, _Group15, _Group16, _Group23, _Group24,
    _Group25, _Group26):
    """The options of `forecast`."""


class Backtest(_Group1, _Group2, _Group9, _Group12, _Group15, _Group16, _Group25, _Group27):
    """The options of `backtest`."""


class Policy(_Group1, _Group2, _Group5, _Group6, _Group7, _Group8, _Group9, _Group12, _Group13, _Group15,
    _Group16, _Group17, _Group25, _Group26, _Group28, _Group29):
    """The options of `policy`."""


class Reprofile(_Group1, _Group2, _Group9, _Group12, _Group15, _Group16, _Group26, _Group28, _Group30):
    """The options of `reprofile`."""


class PlanTest(_Group1, _Group2, _Group3, _Group4, _Group6, _Group7, _Group10, _Group12, _Group15,
    _Group16, _Group17, _Group31):
    """The options of `plan_test`."""
