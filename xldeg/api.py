"""The functions that Python users, the command line and the formulas all call."""

import inspect
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, Unpack

from xldeg import keywords
from xldeg.analysis import comparison, degradation, destructive, life
from xldeg.analysis.common_limit import one_measure
from xldeg.analysis.outcome import Outcome
from xldeg.analysis.results import Comparison, PseudoTimes, Ranking, Result
from xldeg.data.cells.grid import one_number
from xldeg.data.inspections import Inspections
from xldeg.data.layouts import read_inspections
from xldeg.data.life import read_life
from xldeg.data.measures import Measures, read_measures
from xldeg.data.surveys import with_survey_baselines
from xldeg.data.tables.mapping import Selection
from xldeg.data.tables.shapes.warranty import by_period
from xldeg.errors import XldegError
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


def _takes(data: str, names: Collection[str] | None = None) -> Callable[[Function], Function]:
    """Lists the options in a function's signature and help: `names`, or those of any method for `data`."""
    names = {*(names or used_options(*METHODS[data].values())), *names_in("report")}
    options = [option for name, option in option_table(data).items() if name in names]

    def declare(function: Function) -> Function:
        TAKEN[function.__name__] = options
        signature = inspect.signature(function)
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [*signature.parameters.values()][:-1]
        parameters += [
            inspect.Parameter(each.name, keyword, default=each.default, annotation=each.annotation)
            for each in options
        ]
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        lines = (
            f"{each.name} : {each.annotation}\n" + textwrap.indent(textwrap.fill(each.described, 100), "    ")
            for each in options
        )
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Options", "-------", *lines])
        return function

    return declare


@_takes(READINGS)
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
    """Life figures with bounds from inspection readings.

    Long layout: `times`, `readings` and `units` are equal-length columns. Wide layout: `times` is a vector
    and `readings` a matrix, either way round. `threshold` is the limit, in the readings' own units.
    `covariates` is a DataFrame or a mapping of named columns, with a row for each reading or each unit.
    `renewed` is true for the first reading after a replacement or re-profiling.

    `threshold` may also be a column with each unit's limit or, where `readings` has named columns, a mapping
    such as {"flange": 26, "diameter": 840}. `installed` is the time or date at which each unit was new, and
    `retired` is true on the last reading of one that has left service. `modes` names the damage, such as a
    crack, on the row at whose time it ended a life; the figures are then for wear and damage together.

    >>> km, mm = [100, 200, 300], [[958, 961, 955], [951, 955, 945], [943, 950, 933]]
    >>> result = xldeg.analyze(km, mm, 889, baseline=966, at=500)
    """
    parsed = parse_options(options)
    return degradation.analyse_readings(
        *_lives(times, readings, threshold, units, covariates, renewed, installed, retired, parsed, modes)
    )


@_takes(SPECIMENS)
def analyze_destructive(
    times: Values,
    readings: Values,
    threshold: float | str,
    covariates: Any = None,
    **options: Unpack[keywords.AnalyzeDestructive],
) -> Result:
    """Life figures from a test in which each specimen is read once, at its age `times`.

    A reading beyond what the gauge can read is given as its bound, such as "<0.05" or ">500".
    """
    parsed = parse_options(options, SPECIMENS)
    if isinstance(parsed.baseline, str) and parsed.baseline != "first":
        raise XldegError("A destructive test has one measure. Give baseline as one number.")
    return destructive.analyse_destructive(
        read_inspections(times, readings, threshold, None, covariates, censored=True), parsed
    )


@_takes(READINGS, comparison.compared_options())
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
    """Every method with Weibull and lognormal lives, side by side. The arguments are those of `analyze`."""
    parsed = parse_options(options, fits=False)
    return comparison.compare(
        *_lives(times, readings, threshold, units, covariates, renewed, installed, retired, parsed, modes)
    )


@_takes(LIVES)
def fit_life(
    times: Values,
    failed: Values | None = None,
    counts: Values | None = None,
    upper: Values | None = None,
    covariates: Any = None,
    modes: Values | None = None,
    **options: Unpack[keywords.FitLife],
) -> Result:
    """Life figures with bounds from failure and suspension times.

    `failed` is true for a failure. With `upper`, a row failed between `times` and `upper`, and a blank
    `upper` is a suspension. `counts` says how many units each row stands for. `modes` says why each failed:
    the figures are then for all modes together, and the result's `modes` has a row for each.
    """
    parsed = parse_options(options, LIVES)
    return life.analyse_life(read_life(times, failed, counts, upper, covariates, modes), parsed)


@_takes(LIVES, FAILURE_OPTIONS)
def forecast_failures(
    times: Values,
    failed: Values | None = None,
    counts: Values | None = None,
    upper: Values | None = None,
    covariates: Any = None,
    modes: Values | None = None,
    **options: Unpack[keywords.ForecastFailures],
) -> FailureForecast:
    """The failures to come within `horizon` among the units still running, by period and with bounds.

    The arguments are those of `fit_life`. Every suspension counts as still running, and no unit is replaced.

    >>> result = xldeg.forecast_failures([310, 420, 505, 500], [1, 1, 1, 0], [1, 1, 1, 40], horizon=100)
    """
    parsed = parse_options(options, LIVES, also=OWN_OPTIONS)
    return forecast_of_lives(read_life(times, failed, counts, upper, covariates, modes), parsed)


def write_report(
    result: Outcome,
    path: str | Path,
    template: str | Path | None = None,
    previous: str | Path | Values | None = None,
) -> tuple[str, ...]:
    """Write an .xlsx report from our template or a company's own. Returns warnings about the template.

    The report says what changed since `previous`: an earlier report, or the cells that it names
    `xldeg_record`. By default that is the report now at `path`; `previous=[]` compares with none.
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
    """Each unit's path and pseudo failure time, which need no life distribution."""
    parsed = parse_options(options, fits=False)
    return degradation.pseudo_times(
        *_lives(times, readings, threshold, units, covariates, renewed, installed, retired, parsed)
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
    """The paths by AICc, best first. The arguments are those of `analyze`."""
    parsed = parse_options(options, fits=False)
    return degradation.rank_paths(
        *_lives(times, readings, threshold, units, covariates, renewed, installed, retired, parsed)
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
    """The distributions by the AICc of their maximum-likelihood fits, best first."""
    parsed = parse_options(options, LIVES, fits=False)
    return life.rank_distributions(read_life(times, failed, counts, upper, covariates), parsed)


@_takes(READINGS, (*FORECAST_OPTIONS, "interval"))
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
    """Each unit's remaining life with bounds, and the fleet's replacements within `horizon`.

    The arguments are those of `analyze`. `dates` gives each inspection's date, and so due dates. Damage, from
    `modes`, counts in the replacements and spares.
    """
    facts = {"renewed": renewed, "dates": dates, "installed": installed, "retired": retired}
    return forecast_fleet(
        *_fleet(options, times, readings, threshold, units, covariates, modes=modes, **facts)
    )


@_takes(READINGS, BACKTEST_OPTIONS)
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
    """How well `forecast`, with the same arguments, foretells each unit's later readings from its earlier."""
    parsed = parse_options(options, fits=False)
    facts = {"renewed": renewed, "dates": dates, "installed": installed, "retired": retired}
    return backtest_fleet(
        read_measures(times, readings, threshold, units, covariates, modes=modes, **facts), parsed
    )


@_takes(READINGS, {*POLICY_OPTIONS, *used_options(*METHODS[LIVES].values())} - {*OF_FIGURES})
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
    """The long-run cost and risk of running to the limit, of the best age, and of the best inspections.

    For readings, the arguments are those of `forecast`. Without a `threshold` they are those of `fit_life`,
    and there are no inspections. Give `cost_replace`, `cost_failure` or `max_risk`, and `cost_inspect`.

    >>> result = xldeg.policy([410, 530, 620, 700, 850], cost_replace=100, cost_failure=1000)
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
    return policy_of_lives(lives, parse_options(options, LIVES))


@_takes(READINGS, REPROFILE_OPTIONS)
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
    """The flange limit for re-profiling that gives a wheel the most distance, or with costs the least cost.

    The arguments are those of `forecast`, with two measures, such as {"flange": 26, "diameter": 840}.
    """
    facts = {"renewed": renewed, "dates": dates, "installed": installed, "retired": retired}
    return reprofile_fleet(
        *_fleet(options, times, readings, threshold, units, covariates, modes=modes, **facts)
    )


def _modes_unused(*, of_readings: bool) -> Notice:
    if of_readings:
        text = (
            "is about wear alone, so it leaves out the lives that damage ends. A life analysis counts both."
        )
    else:
        text = "takes all failures together."
    return Notice("column-unused", f"The column of failure modes was not used: this analysis {text}")


def arguments_for(analysis: Callable[..., Any], selection: Selection) -> Selection:
    """A table as one analysis takes it, for the hosts, which read it in one way for all."""
    if "modes" in selection.ranges and "modes" not in inspect.signature(analysis).parameters:
        ranges = {name: cells for name, cells in selection.ranges.items() if name != "modes"}
        selection = replace(selection, ranges=ranges).warn(_modes_unused(of_readings="readings" in ranges))
    return by_period(selection) if analysis is forecast_failures else selection


def own_settings(analysis: Callable[..., Any], settings: Mapping[str, object]) -> dict[str, object]:
    """Of a study, whose inputs all its tasks share: all but the rows that are there for another."""
    others = set(names_in(*OF_ONE_ANALYSIS)) - {option.name for option in TAKEN[analysis.__name__]}
    return {name: value for name, value in settings.items() if name not in others}


def _fleet(options: Mapping[str, object], *ranges: Any, **facts: Any) -> tuple[Measures, Options]:
    parsed = parse_options(options, fits=False)
    data, baseline = with_survey_baselines(read_measures(*ranges, **facts), parsed.baseline)
    return data, replace(parsed, baseline=baseline)


@_takes(READINGS, planner.PLANNING_OPTIONS)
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
    """The precision of a B-life against a test's units, readings and duration, and the cheapest plan.

    The arguments are a pilot's, as for `analyze`. Without a pilot, give `threshold`, `baseline`,
    `median_life`, `spread` and `gauge_error`. With `reliability`, it gives the tests that demonstrate it.

    >>> wheels = {"threshold": 889, "baseline": 966, "median_life": 900, "spread": 0.3, "gauge_error": 1}
    >>> result = xldeg.plan_test(**wheels, precision=0.2, cost_unit=500, cost_reading=20, cost_time=5)
    """
    parsed = parse_options(options, fits=False)
    if times is None and readings is None:
        return planner.plan_test(
            None, None if threshold is None else one_number(threshold, "threshold"), parsed
        )
    if times is None or readings is None or threshold is None:
        raise XldegError("A pilot needs its times, readings and threshold. Give all three.")
    pilot, parsed = _lives(times, readings, threshold, units, covariates, renewed, installed, retired, parsed)
    return planner.plan_test(pilot, None, parsed)


def _lives(
    times: Values,
    readings: Values,
    threshold: Limit,
    units: Any,
    covariates: Any,
    renewed: Any,
    installed: Any,
    retired: Any,
    options: Options,
    modes: Any = None,
) -> tuple[Inspections, Options]:
    facts = {"renewed": renewed, "installed": installed, "retired": retired, "modes": modes}
    return one_measure(read_measures(times, readings, threshold, units, covariates, **facts), options)
