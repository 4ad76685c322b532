"""Each function's options, for editors and type checkers. Written by `python -m builders.keywords`."""

# fmt: off
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Literal, TypedDict


class _Group1(TypedDict, total=False):
    baseline: float | str | Mapping[str, float] | None
    """The reading of a new unit. Type first to use each unit's first reading. For several measures:
    flange=32, diameter=920."""
    time_scale: Literal[
        "linear", "sqrt", "log"
    ] | str | None
    """Fit the path to time, its square root or its logarithm."""
    start: float | str | None
    """Readings before this time are left out, as running-in."""


class _Group2(TypedDict, total=False):
    path: Literal[
        "linear", "exponential", "power", "logarithmic", "gompertz", "lloyd-lipow", "paris",
        "asymptotic", "quadratic", "power-exponent", "auto"
    ] | str | None
    """How the readings change with time: a named curve, or a formula in t such as a + b*t^c. auto picks
    the best fit (by AICc). A forecast learns the curve from the fleet unless you name one."""
    level: float | str | None
    """The confidence level, such as 0.9 or 90%."""


class _Group3(TypedDict, total=False):
    fit_scale: Literal[
        "raw", "log"
    ] | str | None
    """Fit the readings as they are (raw) or their logarithms (log). Exponential, power and Paris paths
    use log by default."""


class _Group4(TypedDict, total=False):
    renormalise: bool | str | None
    """Divide each unit's readings by its first one after start. The threshold is then a fraction, such
    as 0.7."""


class _Group5(TypedDict, total=False):
    method: Literal[
        "approximate", "analytical", "two-stage", "iterative", "bias-reduction", "mixed", "bayes",
        "wiener", "gamma-process", "inverse-gaussian-process", "auto"
    ] | str | None
    """The method that estimates life."""


class _Group6(TypedDict, total=False):
    distribution: Literal[
        "weibull", "lognormal", "normal", "exponential", "loglogistic", "gamma", "inverse-gaussian",
        "birnbaum-saunders", "log-skew-normal", "gumbel", "weibull-3p", "weibull-mixture",
        "limited-failure", "auto"
    ] | str | None
    """The distribution of lives. auto picks the best fit (by AICc). The choices from gumbel to
    limited-failure are for life data only."""


class _Group7(TypedDict, total=False):
    shape: float | str | None
    """The Weibull shape, if you already know it (Weibayes). Life data can then be analysed even with no
    failures."""


class _Group8(TypedDict, total=False):
    interval: Literal[
        "calibrated", "wald", "likelihood", "bootstrap", "bootstrap-bc", "bootstrap-bca", "credible",
        "none"
    ] | str | None
    """The method that gives the confidence bounds."""


class _Group9(TypedDict, total=False):
    sides: Literal[
        "two", "lower", "upper"
    ] | str | None
    """Give both confidence bounds (two), or only the lower or the upper one."""


class _Group10(TypedDict, total=False):
    quantiles: float | str | Iterable[float | str] | None
    """The B-lives to give. 0.1 is B10, the age by which 10% of units have failed."""
    at: float | str | Iterable[float | str] | None
    """The ages at which to give reliability, the share of units still working."""


class _Group11(TypedDict, total=False):
    survived: float | str | None
    """An age that a unit has already reached. Reliability, B-lives and mean life are then counted from
    that age."""


class _Group12(TypedDict, total=False):
    replicates: int | str | None
    """How many fleets to simulate for calibrated and bootstrap bounds. More give steadier bounds, but
    take longer."""


class _Group13(TypedDict, total=False):
    draws: int | str | None
    """For bayes: how many samples to draw from the posterior. More are drawn if the sampler's checks
    fail."""
    priors: str | Mapping[str, str] | None
    """For bayes: what you knew before this data, such as B10=loguniform(1000, 50000),
    shape=lognormal99(1.5, 3)."""


class _Group14(TypedDict, total=False):
    sensitivity: bool | str | None
    """For bayes: also show how much B10 changes without each of your priors."""


class _Group15(TypedDict, total=False):
    seed: int | str | None
    """The starting number of the simulations. The same seed gives the same results."""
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
    """The columns of working conditions that affect life, such as load, side*axle or
    arrhenius(temp_c)."""


class _Group17(TypedDict, total=False):
    use: str | Mapping[str, float | str] | None
    """The working condition to give results for, such as temp_c=40. Default: each condition in the
    data."""


class _Group18(TypedDict, total=False):
    by: str | None
    """A column of groups, such as supplier. Each group is analysed separately, and the groups are
    compared."""


class _Group19(TypedDict, total=False):
    effects: Literal[
        "lognormal", "normal", "weibull"
    ] | str | None
    """For mixed, bayes and the process methods: the distribution of wear rates among units. With
    weibull, it is that of 1 / rate."""
    random: Literal[
        "rate", "all", "none"
    ] | str | None
    """For mixed and bayes: what differs from unit to unit, only the wear rate or all of the path's
    parameters. The process methods also take none."""
    reml: bool | str | None
    """For mixed: fit by restricted maximum likelihood (true), or by ordinary maximum likelihood
    (false)."""
    cluster: str | None
    """For mixed and bayes: a column of groups whose units tend to wear alike, such as train."""
    likelihood: Literal[
        "exact", "linearised"
    ] | str | None
    """For mixed: use the exact likelihood, or the linearised approximation that R's nlme uses."""
    alpha: float | str | None
    """For iterative: each unit's life is re-estimated within its 1 - alpha confidence interval. Too
    small an alpha over-corrects. Default: chosen to match the errors."""


class _Group20(TypedDict, total=False):
    suspend_after: float | str | None
    """A unit that is projected to reach the limit after this age counts as still working (a
    suspension)."""


class _Group21(TypedDict, total=False):
    method: Literal[
        "mle", "bayes", "auto"
    ] | str | None
    """The method that estimates life."""


class _Group22(TypedDict, total=False):
    method: Literal[
        "mle", "rrx", "rry", "bayes", "auto"
    ] | str | None
    """The method that estimates life."""


class _Group23(TypedDict, total=False):
    horizon: float | str | None
    """How far ahead to look from each unit's last reading or present age, in the units of the times.
    Default for readings: twice the usual time between inspections."""
    service_level: float | str | None
    """How sure you want to be of having enough spares, such as 95%."""
    periods: int | str | None
    """The number of periods ahead in which replacements or failures are counted."""


class _Group24(TypedDict, total=False):
    risk: float | str | None
    """The chance that you accept of a unit passing the limit before its next inspection, such as 5%."""
    calendar: Literal[
        "none", "week", "month", "quarter"
    ] | str | None
    """With dates: count by calendar week, month or quarter from today. none divides the horizon into
    equal periods."""
    today: str | date | None
    """With dates: the day to plan from. Default: the latest inspection."""
    chart_unit: str | None
    """The unit whose forecast is charted in the report. Default: the most urgent one that is not yet
    overdue."""


class _Group25(TypedDict, total=False):
    cut_every: float | str | None
    """The time between future re-profilings whose cuts bring a unit nearer its limit, or never.
    Default: as often as in the data."""


class _Group26(TypedDict, total=False):
    group: str | None
    """A column that says which units are replaced together, such as wheelset. The worklist and spares
    are then by group."""
    max_difference: float | str | Mapping[str, float] | None
    """With group: the largest difference allowed between the readings in one group, such as 2, or
    diameter=2."""


class _Group27(TypedDict, total=False):
    hide: float | str | Iterable[float | str] | None
    """For a backtest: the share of each unit's latest readings to hide and then forecast. Each share is
    one trial."""


class _Group28(TypedDict, total=False):
    cost_replace: float | str | None
    """The cost of a planned replacement."""
    cost_failure: float | str | None
    """The total cost when a unit passes the limit in service, including its replacement."""
    cost_inspect: float | str | None
    """The cost of one inspection of a unit."""
    max_risk: float | str | None
    """The largest share of units that may pass the limit in service, such as 1%. If you give it,
    cost_failure may be left out."""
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
    """The cost of one re-profiling. If you give no costs, the rule that gets the most distance from a
    wheel is chosen."""
    cut_ratio: float | str | None
    """The diameter lost for each mm (or inch) of flange restored. Default: estimated from the marked
    re-profilings."""
    cut_fixed: float | str | None
    """The diameter lost at every re-profiling, however little flange is restored. Default: estimated
    from the marked re-profilings."""


class _Group31(TypedDict, total=False):
    precision: float | str | None
    """How precise the B-life must be. With 20%, its bounds lie a factor of 1.2 either side of their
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
    """The numbers of readings per unit to choose from. Default: 3, 5, 10, 20 and the number in the
    pilot data."""
    test_duration: float | str | Iterable[float | str] | None
    """The test lengths to choose from. Default: several near the median life on test, and the length of
    the pilot test."""
    median_life: float | str | None
    """Without pilot data: the age by which you expect half of the units to fail in service."""
    spread: float | str | None
    """Without pilot data: how much lives vary, such as 30%. It is the standard deviation of log life,
    roughly that of life divided by the mean life. Or give shape."""
    gauge_error: float | str | None
    """Without pilot data: the measuring error of one reading, as a standard deviation."""
    stresses: float | str | Iterable[float | str] | None
    """The levels at which to test the stress named in terms, such as 80, 100, 120. Give only the
    harshest to have the others chosen. Default: those in the pilot data."""
    allocation: str | Iterable[float | str] | None
    """The share of the units to test at each stress level, such as 50%, 25%, 25%. Default: the best
    shares are chosen."""
    activation_energy: float | str | None
    """Without pilot data: the activation energy in eV, which says how strongly heat shortens life."""
    acceleration: float | str | None
    """Without pilot data: how many times longer life is in service than at the harshest stress
    level."""
    reliability: float | str | None
    """The reliability that a test must demonstrate, such as 90%. The option at gives the age, and level
    the one-sided confidence."""
    failures: float | str | Iterable[float | str] | None
    """The numbers of failures to allow in a demonstration test."""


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
