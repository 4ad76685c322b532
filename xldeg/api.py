"""The functions that Python users, the command line and the formulas all call."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, Unpack

from xldeg import keywords
from xldeg.analysis import comparison, degradation, destructive, life
from xldeg.analysis.measures import one_measure
from xldeg.analysis.outcome import Outcome
from xldeg.analysis.results import Comparison, PseudoTimes, Ranking, Result
from xldeg.data.cells.grid import one_number
from xldeg.data.inspections import Inspections
from xldeg.data.layouts import read_inspections
from xldeg.data.life import read_life
from xldeg.data.measures import Measures, read_measures, with_survey_baselines
from xldeg.data.tables.mapping import Selection
from xldeg.data.tables.shapes.warranty import by_period
from xldeg.docstrings import OF_LIVES, OF_READINGS, OF_SPECIMENS, Default, completed
from xldeg.errors import OptionError, XldegError
from xldeg.maintenance.backtest.backtest import backtest as backtest_fleet
from xldeg.maintenance.cautions import BACKTEST_OPTIONS, FORECAST_OPTIONS
from xldeg.maintenance.failures import FAILURE_OPTIONS, OWN_OPTIONS, FailureForecast
from xldeg.maintenance.failures import forecast_failures as forecast_of_lives
from xldeg.maintenance.forecast.forecast import forecast as forecast_fleet
from xldeg.maintenance.policy.of_lives import OF_FIGURES, policy_of_lives
from xldeg.maintenance.policy.of_readings import POLICY_OPTIONS, policy_of_readings
from xldeg.maintenance.policy.results import Policy
from xldeg.maintenance.reprofiling.reprofile import REPROFILE_OPTIONS
from xldeg.maintenance.reprofiling.reprofile import reprofile as reprofile_fleet
from xldeg.maintenance.reprofiling.results import Reprofiling
from xldeg.maintenance.results import Backtest, Forecast
from xldeg.methods.life.ranking import DistributionRank
from xldeg.methods.method import LIVES, READINGS, SPECIMENS
from xldeg.methods.paths.choice import PathRank
from xldeg.methods.registry import METHODS, option_table, parse_options, used_options
from xldeg.notices import Notice
from xldeg.options import OF_ONE_ANALYSIS, Option, Options, names_in
from xldeg.planning import planner
from xldeg.planning.results import Planning

Function = TypeVar("Function", bound=Callable[..., Any])
Values = Iterable[Any]  # a list, an array or a pandas object
Limit = float | str | Values | Mapping[str, Any]  # one for all, one for each unit, or one for each measure
# The options of each function, from which `keywords.py` is written.
TAKEN: dict[str, list[Option]] = {}


_SHARED_DEFAULTS = {
    "distribution": Default(None, "weibull, unless the method chooses or derives the distribution"),
    "effects": Default(None, "lognormal, unless the method or the distribution chooses another"),
    "random": Default(None, "rate, unless the method chooses another"),
}
_LINEAR_PATH = Default(None, "linear, but method=auto chooses or learns the path")
_LEARNED_PATH = Default(None, "the shape is learned from the fleet; with a time_scale it is linear")
_NO_PATH = Default(None, "none; life data takes only power-exponent")


def _parse(options: Mapping[str, object], data: str = READINGS, **rules: Any) -> Options:
    """`parse_options`, with its refusals marked as being about the options and not about the data."""
    try:
        return parse_options(options, data, **rules)
    except XldegError as refusal:
        raise OptionError(str(refusal)) from None


def _takes(
    data: str, names: Collection[str] | None = None, **defaults: Default
) -> Callable[[Function], Function]:
    """Lists a function's arguments and options in its help, and the options in its signature.

    The options are `names`, or else those of any method for this kind of `data`. `defaults` says what
    leaving one out means here, where that is not simply the default in the table of options.
    """
    names = {*(names or used_options(*METHODS[data].values())), *names_in("report")}
    options = [option for name, option in option_table(data).items() if name in names]
    defaults = _SHARED_DEFAULTS | defaults
    of_data = {READINGS: OF_READINGS, LIVES: OF_LIVES, SPECIMENS: OF_SPECIMENS}[data]

    def keyword(option: Option) -> inspect.Parameter:
        default = defaults[option.name].value if option.name in defaults else option.default
        if default == ():  # an empty list counts as given, and could be warned of as unused
            default = None
        kind = inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(option.name, kind, default=default, annotation=option.annotation)

    def declare(function: Function) -> Function:
        TAKEN[function.__name__] = options
        signature = inspect.signature(function)
        *positional, _ = signature.parameters.values()
        parameters = [*positional, *map(keyword, options)]
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        if function.__doc__:  # there is none under python -OO
            known = {**OF_LIVES, **of_data}  # `policy` takes life data as well as readings
            arguments = {argument.name: known[argument.name] for argument in positional}
            function.__doc__ = completed(function.__doc__, arguments, options, defaults)
        return function

    return declare


@_takes(
    READINGS,
    path=_LINEAR_PATH,
    method=Default(None, "approximate, or auto if conditions change during a life"),
)
def analyze(
    times: Values,
    readings: Values,
    threshold: Limit,
    units: Values | None = None,
    covariates: Any = None,
    renewed: Values | None = None,
    installed: Values | None = None,
    retired: Values | None = None,
    modes: Values | None = None,
    **options: Unpack[keywords.Analyze],
) -> Result:
    """Estimate life figures with bounds from inspection readings.

    Returns
    -------
    Result
        The MTTF, B-lives and reliabilities, each unit's path, and warnings.

    Examples
    --------
    >>> km = [100, 200, 300, 400]
    >>> mm = [[958, 961, 955, 959, 957], [951, 955, 945, 953, 947],
    ...       [943, 950, 933, 946, 939], [936, 944, 923, 940, 929]]
    >>> result = xldeg.analyze(km, mm, 889, baseline=966)
    >>> (b10,) = result.figure("quantile", 0.1)
    >>> round(b10.estimate, -1)
    690.0
    """
    parsed = _parse(options)
    facts = {"renewed": renewed, "installed": installed, "retired": retired, "modes": modes}
    return degradation.analyse_readings(
        *_on_one_scale(parsed, times, readings, threshold, units, covariates, **facts)
    )


@_takes(SPECIMENS, path=_LINEAR_PATH)
def analyze_destructive(
    times: Values,
    readings: Values,
    threshold: float | str,
    covariates: Any = None,
    **options: Unpack[keywords.AnalyzeDestructive],
) -> Result:
    """Estimate life figures from a test in which each specimen is read once.

    Returns
    -------
    Result
        The MTTF, B-lives and reliabilities, and warnings.

    Examples
    --------
    >>> weeks = [0, 0, 0, 4, 4, 4, 8, 8, 8, 12, 12, 12]
    >>> strength = [81, 78, 80, 72, 75, 71, 66, 63, 65, 56, 59, 57]
    >>> result = xldeg.analyze_destructive(weeks, strength, 40)
    >>> round(result.figure("quantile", 0.5)[0].estimate)
    21
    """
    parsed = _parse(options, SPECIMENS)
    if isinstance(parsed.baseline, str) and parsed.baseline != "first":
        raise OptionError("A destructive test has one measure. Give baseline as one number.")
    return destructive.analyse_destructive(
        read_inspections(times, readings, threshold, None, covariates, censored=True), parsed
    )


@_takes(READINGS, comparison.compared_options(), path=_LINEAR_PATH)
def compare(
    times: Values,
    readings: Values,
    threshold: Limit,
    units: Values | None = None,
    covariates: Any = None,
    renewed: Values | None = None,
    installed: Values | None = None,
    retired: Values | None = None,
    modes: Values | None = None,
    **options: Unpack[keywords.Compare],
) -> Comparison:
    """Analyse readings by every method, with Weibull and lognormal lives, side by side.

    Returns
    -------
    Comparison
        Each result or refusal, and advice on which to trust.

    Examples
    --------
    >>> km = [100, 200, 300, 400]
    >>> mm = [[958, 961, 955, 959, 957], [951, 955, 945, 953, 947],
    ...       [943, 950, 933, 946, 939], [936, 944, 923, 940, 929]]
    >>> result = xldeg.compare(km, mm, 889, baseline=966, interval="none")
    >>> result.trusted.method
    'approximate'
    """
    parsed = _parse(options, fits=False)
    facts = {"renewed": renewed, "installed": installed, "retired": retired, "modes": modes}
    return comparison.compare(*_on_one_scale(parsed, times, readings, threshold, units, covariates, **facts))


@_takes(LIVES, path=_NO_PATH)
def fit_life(
    times: Values,
    failed: Values | None = None,
    counts: Values | None = None,
    upper: Values | None = None,
    covariates: Any = None,
    modes: Values | None = None,
    **options: Unpack[keywords.FitLife],
) -> Result:
    """Estimate life figures with bounds from failure and suspension times.

    Returns
    -------
    Result
        The MTTF, B-lives and reliabilities, a row for each failure mode, and warnings.

    Examples
    --------
    >>> result = xldeg.fit_life([310, 420, 505, 640, 700], failed=[1, 1, 1, 1, 0])
    >>> round(result.figure("mttf")[0].estimate)
    534
    """
    parsed = _parse(options, LIVES)
    return life.analyse_life(read_life(times, failed, counts, upper, covariates, modes), parsed)


@_takes(LIVES, FAILURE_OPTIONS, path=_NO_PATH)
def forecast_failures(
    times: Values,
    failed: Values | None = None,
    counts: Values | None = None,
    upper: Values | None = None,
    covariates: Any = None,
    modes: Values | None = None,
    **options: Unpack[keywords.ForecastFailures],
) -> FailureForecast:
    """Count the failures to come within ``horizon`` among the units still running.

    Every suspension counts as still running, and no unit is replaced.

    Returns
    -------
    FailureForecast
        The counts by period, with bounds and spares.

    Examples
    --------
    >>> times, failed, counts = [310, 420, 505, 500], [1, 1, 1, 0], [1, 1, 1, 40]
    >>> result = xldeg.forecast_failures(times, failed, counts, horizon=100)
    >>> round(result.fleet.expected, 1)
    3.8
    """
    parsed = _parse(options, LIVES, also=OWN_OPTIONS)
    return forecast_of_lives(read_life(times, failed, counts, upper, covariates, modes), parsed)


def write_report(
    result: Outcome,
    path: str | Path,
    template: str | Path | None = None,
    previous: str | Path | Values | None = None,
) -> tuple[str, ...]:
    """Write a result as an .xlsx report.

    Parameters
    ----------
    result : Result, Forecast or another result
        What to report.
    path : str or pathlib.Path
        The file to write.
    template : str or pathlib.Path, optional
        A company's own template. By default, xldeg's.
    previous : str, pathlib.Path or array-like, optional
        The report says what changed since this: an earlier report, or the cells that it names
        ``xldeg_record``. By default it is the report now at ``path``; ``[]`` compares with none.

    Returns
    -------
    tuple of str
        Warnings about the template.

    Examples
    --------
    >>> result = xldeg.fit_life([310, 420, 505, 640, 700], failed=[1, 1, 1, 1, 0])
    >>> xldeg.write_report(result, "report.xlsx")
    ()
    """
    # Imported here, so that formulas do not wait for matplotlib and openpyxl to load.
    from xldeg import templates
    from xldeg.report import writer

    return writer.write(result, Path(path), Path(template) if template else templates.REPORT, previous)


@_takes(READINGS, degradation.PSEUDO_TIME_OPTIONS)
def pseudo_times(
    times: Values,
    readings: Values,
    threshold: Limit,
    units: Values | None = None,
    covariates: Any = None,
    renewed: Values | None = None,
    installed: Values | None = None,
    retired: Values | None = None,
    **options: Unpack[keywords.PseudoTimes],
) -> PseudoTimes:
    """Fit each unit's path, and find when it reaches the limit.

    Returns
    -------
    PseudoTimes
        The paths and pseudo failure times, which need no life distribution.

    Examples
    --------
    >>> km = [100, 200, 300, 400]
    >>> mm = [[958, 961, 955, 959, 957], [951, 955, 945, 953, 947],
    ...       [943, 950, 933, 946, 939], [936, 944, 923, 940, 929]]
    >>> result = xldeg.pseudo_times(km, mm, 889, baseline=966)
    >>> [round(unit.pseudo_failure_time) for unit in result.units]
    [1018, 1417, 713, 1173, 837]
    """
    parsed = _parse(options, fits=False)
    facts = {"renewed": renewed, "installed": installed, "retired": retired}
    return degradation.pseudo_times(
        *_on_one_scale(parsed, times, readings, threshold, units, covariates, **facts)
    )


@_takes(READINGS, degradation.PATH_RANK_OPTIONS)
def rank_paths(
    times: Values,
    readings: Values,
    threshold: Limit,
    units: Values | None = None,
    covariates: Any = None,
    renewed: Values | None = None,
    installed: Values | None = None,
    retired: Values | None = None,
    **options: Unpack[keywords.RankPaths],
) -> Ranking[PathRank]:
    """Rank the paths by how well they fit the readings.

    Returns
    -------
    Ranking
        A `PathRank` for each path, by AICc and best first.

    Examples
    --------
    >>> km = [100, 200, 300, 400]
    >>> mm = [[958, 961, 955, 959, 957], [951, 955, 945, 953, 947],
    ...       [943, 950, 933, 946, 939], [936, 944, 923, 940, 929]]
    >>> xldeg.rank_paths(km, mm, 889, baseline=966)[0].path
    'linear'
    """
    parsed = _parse(options, fits=False)
    facts = {"renewed": renewed, "installed": installed, "retired": retired}
    return degradation.rank_paths(
        *_on_one_scale(parsed, times, readings, threshold, units, covariates, **facts)
    )


@_takes(LIVES, life.DISTRIBUTION_RANK_OPTIONS)
def rank_distributions(
    times: Values,
    failed: Values | None = None,
    counts: Values | None = None,
    upper: Values | None = None,
    covariates: Any = None,
    **options: Unpack[keywords.RankDistributions],
) -> Ranking[DistributionRank]:
    """Rank the life distributions by how well they fit failure and suspension times.

    Returns
    -------
    Ranking
        A `DistributionRank` for each, by the AICc of its maximum-likelihood fit and best first.

    Examples
    --------
    >>> ranking = xldeg.rank_distributions([310, 420, 505, 640, 700, 980])
    >>> ranking[0].distribution
    'birnbaum-saunders'
    """
    parsed = _parse(options, LIVES, fits=False)
    return life.rank_distributions(read_life(times, failed, counts, upper, covariates), parsed)


@_takes(READINGS, (*FORECAST_OPTIONS, "interval"), path=_LEARNED_PATH)
def forecast(
    times: Values,
    readings: Values,
    threshold: Limit,
    units: Values | None = None,
    covariates: Any = None,
    renewed: Values | None = None,
    dates: Values | None = None,
    installed: Values | None = None,
    retired: Values | None = None,
    modes: Values | None = None,
    **options: Unpack[keywords.Forecast],
) -> Forecast:
    """Forecast each unit's remaining life, and the fleet's replacements within ``horizon``.

    Damage, from ``modes``, counts in the replacements and spares.

    Returns
    -------
    Forecast
        Remaining lives with bounds, a worklist, and the spares needed.

    Examples
    --------
    >>> km = [100, 200, 300, 400]
    >>> mm = [[958, 961, 955, 959, 957], [951, 955, 945, 953, 947],
    ...       [943, 950, 933, 946, 939], [936, 944, 923, 940, 929]]
    >>> result = xldeg.forecast(km, mm, 889, baseline=966, horizon=500)
    >>> [round(unit.remaining, -2) for unit in result.units]
    [600.0, 1000.0, 300.0, 800.0, 400.0]
    """
    facts = {"renewed": renewed, "dates": dates, "installed": installed, "retired": retired, "modes": modes}
    return forecast_fleet(*_fleet(options, times, readings, threshold, units, covariates, **facts))


@_takes(READINGS, BACKTEST_OPTIONS, path=_LEARNED_PATH)
def backtest(
    times: Values,
    readings: Values,
    threshold: Limit,
    units: Values | None = None,
    covariates: Any = None,
    renewed: Values | None = None,
    dates: Values | None = None,
    installed: Values | None = None,
    retired: Values | None = None,
    modes: Values | None = None,
    **options: Unpack[keywords.Backtest],
) -> Backtest:
    """Test how well `forecast` foretells each unit's later readings from its earlier ones.

    Returns
    -------
    Backtest
        How often the bounds held and how large the errors were, beside simpler ways.

    Examples
    --------
    >>> km = [100, 200, 300, 400]
    >>> mm = [[958, 961, 955, 959, 957], [951, 955, 945, 953, 947],
    ...       [943, 950, 933, 946, 939], [936, 944, 923, 940, 929]]
    >>> result = xldeg.backtest(km, mm, 889, baseline=966)
    >>> sorted({score.method for score in result.scores})
    ['age alone', 'trendline', 'xldeg']
    """
    parsed = _parse(options, fits=False)
    facts = {"renewed": renewed, "dates": dates, "installed": installed, "retired": retired}
    return backtest_fleet(
        read_measures(times, readings, threshold, units, covariates, modes=modes, **facts), parsed
    )


@_takes(
    READINGS,
    {*POLICY_OPTIONS, *used_options(*METHODS[LIVES].values())} - {*OF_FIGURES},
    path=_LEARNED_PATH,
    method=Default(None, "mle; it is for life data only"),
    time_scale=Default(None, "linear; it is for readings only"),
)
def policy(
    times: Values,
    readings: Values | None = None,
    threshold: Limit | None = None,
    units: Values | None = None,
    covariates: Any = None,
    renewed: Values | None = None,
    dates: Values | None = None,
    installed: Values | None = None,
    retired: Values | None = None,
    failed: Values | None = None,
    counts: Values | None = None,
    upper: Values | None = None,
    modes: Values | None = None,
    **options: Unpack[keywords.Policy],
) -> Policy:
    """Price running to the limit, replacing by age and replacing by inspection.

    Give ``cost_replace``, then ``cost_failure`` or ``max_risk``, and for inspections ``cost_inspect``.
    Without a ``threshold`` the data are lives, as for `fit_life`, whose methods then apply, and there are
    no inspections. ``failed``, ``counts`` and ``upper`` are only for such data.

    Returns
    -------
    Policy
        The long-run cost and risk of each policy, and which is best.

    Examples
    --------
    >>> result = xldeg.policy([410, 530, 620, 700, 850], cost_replace=100, cost_failure=1000)
    >>> result.best, round(result["age"].replace_at, -1)
    ('age', 320.0)
    """
    facts = {"renewed": renewed, "dates": dates, "installed": installed, "retired": retired}
    of_lives = any(each is not None for each in (failed, counts, upper))
    if threshold is not None:
        if readings is None or of_lives:
            raise XldegError("Give readings with their threshold, or life data with neither.")
        ranges = times, readings, threshold, units, covariates
        return policy_of_readings(*_fleet(options, *ranges, modes=modes, **facts))
    no_limit = "Readings need a threshold, their limit. For life data, give the statuses as failed."
    if any(each is not None for each in (units, *facts.values())) or (
        readings is not None and failed is not None
    ):
        raise XldegError(no_limit)
    try:  # the second argument of `fit_life` is `failed`
        lives = read_life(times, failed if readings is None else readings, counts, upper, covariates, modes)
    except XldegError as refusal:
        raise refusal if readings is None else XldegError(f"{no_limit} As statuses: {refusal}") from None
    return policy_of_lives(lives, _parse(options, LIVES))


@_takes(READINGS, REPROFILE_OPTIONS, path=_LEARNED_PATH)
def reprofile(
    times: Values,
    readings: Values,
    threshold: Limit,
    units: Values | None = None,
    covariates: Any = None,
    renewed: Values | None = None,
    dates: Values | None = None,
    installed: Values | None = None,
    retired: Values | None = None,
    modes: Values | None = None,
    **options: Unpack[keywords.Reprofile],
) -> Reprofiling:
    """Find the flange limit for re-profiling that gives the most distance, or the least cost.

    The readings are of two measures, a flange and a diameter, each with its limit.

    Returns
    -------
    Reprofiling
        The best limit and what it gives, beside your present one.

    Examples
    --------
    >>> km = [0, 40, 80, 120, 160] * 4
    >>> wheel = [name for name in "ABCD" for _ in range(5)]
    >>> flange = [32, 31.1, 30.0, 29.1, 28.0, 32, 30.8, 29.7, 28.4, 27.3,
    ...           32, 31.2, 30.3, 29.6, 28.7, 32, 30.9, 29.9, 28.7, 27.7]
    >>> diameter = [920, 918.1, 915.9, 914.0, 912.1, 920, 917.6, 915.4, 913.0, 910.7,
    ...             920, 918.3, 916.4, 914.7, 912.9, 920, 917.8, 915.7, 913.4, 911.3]
    >>> result = xldeg.reprofile(km, {"flange": flange, "diameter": diameter},
    ...                          {"flange": 26, "diameter": 840}, wheel, cut_fixed=1, cut_ratio=3)
    >>> round(result.best.action_limit)
    29
    """
    facts = {"renewed": renewed, "dates": dates, "installed": installed, "retired": retired, "modes": modes}
    return reprofile_fleet(*_fleet(options, times, readings, threshold, units, covariates, **facts))


def _modes_unused(*, of_readings: bool) -> Notice:
    """The warning that an analysis has no use for a table's column of failure modes."""
    if of_readings:
        text = (
            "is about wear alone, so it leaves out the lives that damage ends. A life analysis counts both."
        )
    else:
        text = "takes all failures together."
    return Notice("column-unused", f"The column of failure modes was not used: this analysis {text}")


def arguments_for(analysis: Callable[..., Any], selection: Selection) -> Selection:
    """The ranges of a table as one analysis takes them. The hosts read a table in one way for all."""
    if "modes" in selection.ranges and "modes" not in inspect.signature(analysis).parameters:
        ranges = {name: cells for name, cells in selection.ranges.items() if name != "modes"}
        selection = replace(selection, ranges=ranges).warn(_modes_unused(of_readings="readings" in ranges))
    return by_period(selection) if analysis is forecast_failures else selection


def own_settings(analysis: Callable[..., Any], settings: Mapping[str, object]) -> dict[str, object]:
    """A study's settings, which all its tasks share, less those that are only for another analysis."""
    others = set(names_in(*OF_ONE_ANALYSIS)) - {option.name for option in TAKEN[analysis.__name__]}
    return {name: value for name, value in settings.items() if name not in others}


def _on_one_scale(options: Options, *ranges: Any, **facts: Any) -> tuple[Inspections, Options]:
    """Reads inspections for a life analysis, with several measures or limits brought to one scale."""
    return one_measure(read_measures(*ranges, **facts), options)


def _fleet(options: Mapping[str, object], *ranges: Any, **facts: Any) -> tuple[Measures, Options]:
    """Reads the measures and options of a forecast or decision, with any baseline that a survey gives."""
    parsed = _parse(options, fits=False)
    data, baseline = with_survey_baselines(read_measures(*ranges, **facts), parsed.baseline)
    return data, replace(parsed, baseline=baseline)


@_takes(
    READINGS,
    planner.PLANNING_OPTIONS,
    quantiles=Default(None, "0.1, which plans for B10"),
    replicates=Default(None, "4000 for the simulated tests, and 2000 for the analyses"),
)
def plan_test(
    times: Values | None = None,
    readings: Values | None = None,
    threshold: Limit | None = None,
    units: Values | None = None,
    covariates: Any = None,
    renewed: Values | None = None,
    installed: Values | None = None,
    retired: Values | None = None,
    **options: Unpack[keywords.PlanTest],
) -> Planning:
    """Plan the cheapest test that gives a B-life to a stated precision.

    The data are a pilot's. Without a pilot, give ``threshold``, ``baseline``, ``median_life``, ``spread``
    and ``gauge_error``. With ``reliability``, it gives the tests that demonstrate that.

    Returns
    -------
    Planning
        The plan, and how the precision depends on units, readings and duration.

    Examples
    --------
    >>> result = xldeg.plan_test(reliability=0.95, level=0.9)
    >>> [(test.failures, test.units) for test in result.demonstrations]
    [(0, 45), (1, 77), (2, 105)]
    """
    parsed = _parse(options, fits=False)
    if times is None and readings is None:
        return planner.plan_test(
            None, None if threshold is None else one_number(threshold, "threshold"), parsed
        )
    if times is None or readings is None or threshold is None:
        raise XldegError("A pilot needs its times, readings and threshold. Give all three.")
    facts = {"renewed": renewed, "installed": installed, "retired": retired}
    pilot, parsed = _on_one_scale(parsed, times, readings, threshold, units, covariates, **facts)
    return planner.plan_test(pilot, None, parsed)
