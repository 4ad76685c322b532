"""Life figures from readings, life data and destructive tests."""

from collections.abc import Callable
from typing import Any

from xldeg import Result, api
from xldeg.analysis.records import (
    acceleration_table,
    curve_table,
    distributions_table,
    figures_table,
    group_tests_table,
    mode_shares_table,
    modes_table,
    parameters_table,
    paths_table,
    priors_table,
    ratios_table,
    units_table,
)
from xldeg.analysis.results import comparison_table, survived_note, workings_of
from xldeg.analysis.table import Table
from xldeg.data.cells.option_values import elapsed, fraction
from xldeg.errors import XldegError
from xldeg.maintenance.failures import failures_line
from xldeg.maintenance.records import periods_table
from xldeg_udfs.arguments import FRACTION, INSPECTIONS, LIVES, SPECIMENS, TIME
from xldeg_udfs.cell_values import NOT_AVAILABLE, NUMBER_ERROR, Cell, CellRange, Grid, message_rows, tabulate
from xldeg_udfs.data import Data
from xldeg_udfs.formulas.registry import NO_WARNINGS, Answer, formula, shown_part

_FIELDS = ("estimate", "lower", "upper", "mean", "sd", "hpd_lower", "hpd_upper")  # of a figure, for `show`
_OF_MODES, _OF_GROUPS = "the argument modes", "the option by, and two groups with failures"
# For `show`: each table, and what it needs.
_TABLES: dict[str, tuple[Callable[[Result], Table], str]] = {
    "modes": (lambda r: modes_table(r.modes, r.level), _OF_MODES),
    "shares": (lambda r: mode_shares_table(workings_of(r).mode_shares), _OF_MODES),
    "ratios": (lambda r: ratios_table(r.ratios, r.level), _OF_GROUPS),
    "tests": (lambda r: group_tests_table(r.group_tests), _OF_GROUPS),
    "curve": (lambda r: curve_table(workings_of(r).curve_with_hazard, r.level), "a fit"),
}


@formula("XLDEG_LIFE", INSPECTIONS, block=(24, 6))
def life(data: Data) -> Grid:
    """Mean life, B-lives and reliability with their bounds, from inspection readings.
    The option show gives another table: modes, shares, ratios, tests or curve."""
    result = data.run_cached(api.analyze)
    return _table_to_show(data, result) or tabulate(
        figures_table(result.figures, result.level), _notes(result)
    )


@formula("XLDEG_MTTF", INSPECTIONS)
def mean_life(data: Data) -> Cell:
    """The mean time to reach the limit. The option show=lower or show=upper gives a bound."""
    return _figure_function(data, "mttf")(None)


@formula("XLDEG_BLIFE", INSPECTIONS, FRACTION)
def b_life(p: CellRange, data: Data) -> Answer:
    """The time by which a fraction p of units reach the limit; p may be a range.
    The option show=lower or show=upper gives a bound."""
    return _for_each_cell(p.values, _figure_function(data, "quantile"), fraction.read)


@formula("XLDEG_RELIABILITY", INSPECTIONS, TIME)
def reliability(t: CellRange, data: Data) -> Answer:
    """The fraction of units still inside the limit at time t; t may be a range.
    The option show=lower or show=upper gives a bound."""
    return _for_each_cell(t.values, _figure_function(data, "reliability"), elapsed.read)


@formula("XLDEG_PSEUDO", INSPECTIONS, block=(101, 12))
def pseudo_failure_times(data: Data) -> Grid:
    """A row for each unit: its fitted wear curve, and when that reaches the limit (its pseudo failure time),
    with bounds."""
    stage = data.run_cached(api.pseudo_times)
    return tabulate(units_table(stage.units), [f"Path: {stage.equation}", *(stage.warnings or [NO_WARNINGS])])


@formula("XLDEG_PARAMS", INSPECTIONS, block=(16, 7))
def parameters(data: Data) -> Grid:
    """The parameters of the fitted model, with their bounds."""
    result = data.run_cached(api.analyze)
    return tabulate(parameters_table(result.parameters, result.level), _notes(result))


@formula("XLDEG_PATHS", INSPECTIONS, block=(14, 8))
def paths(data: Data) -> Grid:
    """The shapes of wear curve (paths), ranked by how well they fit the readings (AICc), best first."""
    ranking = data.run_cached(api.rank_paths)
    return tabulate(
        paths_table(ranking.ranks), [*ranking.warnings, "XLDEG_CHECK lists the warnings on this data."]
    )


@formula("XLDEG_COMPARE", INSPECTIONS, block=(50, 25))
def compare(data: Data) -> Grid:
    """The life figures by each method and distribution side by side, with advice on which to trust."""
    comparison = data.run_cached(api.compare)
    return tabulate(comparison_table(comparison), [comparison.advice, *comparison.warnings])


@formula("XLDEG_CHECK", INSPECTIONS, block=(12, 2))
def check(data: Data) -> Grid:
    """Lists the problems with the data and the warnings on the result. Use it to explain a #VALUE! error."""
    try:
        shown_part(data, (*_FIELDS, *_TABLES))
        warnings = data.run_cached(api.analyze).warnings
    except XldegError as refusal:
        return message_rows("Problem", str(refusal).splitlines())
    return message_rows("Warning", warnings) or [["OK", "No problems found."]]


@formula("XLDEG_FIT", LIVES, block=(24, 6))
def fit(data: Data) -> Grid:
    """Life figures, then parameters, from the ages of failed units and of units still working (suspensions).
    The option show gives another table: modes, shares, ratios, tests or curve."""
    result = data.run_cached(api.fit_life)
    return _table_to_show(data, result) or _figures_and_parameters(result)


@formula("XLDEG_FAILURES", LIVES, block=(25, 10))
def failures(data: Data) -> Grid:
    """A row for each period: the failures to expect among the units still running, with bounds, and the
    spares that cover them. Give the option horizon."""
    result = data.run_cached(api.forecast_failures)
    model = f"method={result.method}; distribution={result.distribution}; interval={result.interval}"
    notes = [failures_line(result), model, *(result.warnings or [NO_WARNINGS])]
    return tabulate(periods_table(result.periods, result.level, result.service_level), notes)


@formula("XLDEG_DESTRUCTIVE", SPECIMENS, block=(24, 6))
def destructive(data: Data) -> Grid:
    """Life figures, then parameters, from a test that reads each specimen once.
    The option show gives another table: ratios, tests or curve."""
    result = data.run_cached(api.analyze_destructive)
    return _table_to_show(data, result) or _figures_and_parameters(result)


@formula("XLDEG_DISTS", LIVES, block=(11, 10))
def distributions(data: Data) -> Grid:
    """The life distributions, ranked by how well they fit the ages at failure (AICc), best first."""
    ranking = data.run_cached(api.rank_distributions)
    return tabulate(
        distributions_table(ranking.ranks), [*ranking.warnings, "XLDEG_FIT lists the warnings on this data."]
    )


def _table_to_show(data: Data, result: Result) -> Grid | None:
    """The extra table that the option `show` asks for, or None if it asks for none."""
    shown = shown_part(data, (*_FIELDS, *_TABLES))
    if shown in _FIELDS:
        return None
    make, needed = _TABLES[shown]
    if not (table := make(result)).rows:
        raise XldegError(f"There is no table for show={shown}. It needs {needed}.")
    return tabulate(table, _notes(result))


def _figures_and_parameters(result: Result) -> Grid:
    """One table with the life figures, then the parameters, then any acceleration factors."""
    figures = figures_table(result.figures, result.level)
    blanks = (None,) * (len(figures.header) - 4)
    fitted = ((name, p.estimate, p.lower, p.upper, *blanks) for name, p in result.parameters.items())
    factors = (
        ("acceleration", *row[1:], row[0])
        for row in acceleration_table(result.acceleration, result.level).rows
    )
    return tabulate(Table(figures.header, (*figures.rows, *fitted, *factors)), _notes(result))


def _notes(result: Result) -> list[str]:
    """The notes beside a table of life figures: the model that was used, the warnings and the findings."""
    model = [f"method={result.method}", f"distribution={result.distribution}", f"interval={result.interval}"]
    model += [f"path={result.path}"] if result.path else []
    if result.method == "approximate" and result.estimator != "maximum likelihood":
        model.append(f"estimated by {result.estimator}")
    bayes = [
        f"{name}: {text}"
        for name, text in priors_table(result.priors, result.dic, result.draws, result.bic).rows
    ]
    bayes += [
        f"B10, priors {s.priors}: {s.estimate:.4g}" for s in result.sensitivity if s.estimate is not None
    ]

    return [
        "; ".join(model),
        *(result.warnings or [NO_WARNINGS]),
        *survived_note(result),
        *result.findings,
        *bayes,
    ]


def _figure_function(data: Data, kind: str) -> Callable[[float | None], Cell]:
    """Fits the readings, and returns a function from a fraction or time to the figure that `show` picks."""
    shown = shown_part(data, _FIELDS)
    estimation = workings_of(data.run_cached(api.analyze)).estimation
    if len(estimation.conditions) > 1:
        raise XldegError(
            "Each working condition has its own result, and this formula shows only one. Choose the "
            "condition with the option use."
        )

    def figure(at: float | None) -> Cell:
        value = estimation.field_of(kind, at, shown)
        return NOT_AVAILABLE if value is None else value

    return figure


def _for_each_cell(values: Any, figure: Callable[[float], Cell], parse: Callable[[Any, str], float]) -> Any:
    """Applies `figure` to each of the nested `values`. A blank gives #N/A, and a bad value #NUM!."""
    if isinstance(values, list):
        return [_for_each_cell(value, figure, parse) for value in values]
    if values is None or values == "":
        return NOT_AVAILABLE
    try:
        at = parse(values, "value")
    except XldegError:
        return NUMBER_ERROR
    return figure(at)
