"""The functions that Python users, the command line and the formulas all call."""

from pathlib import Path
from typing import Any

import numpy as np

from xldeg.analysis import comparison, degradation, destructive, life, ranking
from xldeg.analysis.records import DistributionRank
from xldeg.analysis.results import Comparison, PseudoTimes, Result
from xldeg.data.inspections import Inspections
from xldeg.data.layouts import read_inspections
from xldeg.data.life import read_life
from xldeg.data.renewals import split_lives
from xldeg.data.screening import renormalised, screen
from xldeg.maintenance.backtest.backtest import backtest as backtest_fleet
from xldeg.maintenance.forecast.forecast import forecast as forecast_fleet
from xldeg.maintenance.results import Backtest, Forecast
from xldeg.methods.paths import choice as path_choice
from xldeg.options import Options, parse_options


def analyze(
    times: Any,
    readings: Any,
    threshold: Any,
    units: Any = None,
    covariates: Any = None,
    renewed: Any = None,
    **options: Any,
) -> Result:
    """Life figures with bounds from inspection readings.

    Long layout: `times`, `readings` and `units` are equal-length columns. Wide layout: `times` is a vector
    and `readings` a matrix, either way round. `threshold` is the limit, in the readings' own units.
    `covariates` is a DataFrame or a mapping of named columns, with a row for each reading or each unit.
    `renewed` is true for the first reading after a replacement or re-profiling.
    """
    parsed = parse_options(options)
    return degradation.analyse_readings(
        _lives(times, readings, threshold, units, covariates, renewed, parsed), parsed
    )


def analyze_destructive(
    times: Any, readings: Any, threshold: Any, covariates: Any = None, **options: Any
) -> Result:
    """Life figures from a test in which each specimen is read once, at its age `times`."""
    parsed = parse_options(options, "a destructive test")
    return destructive.analyse_destructive(
        read_inspections(times, readings, threshold, None, covariates), parsed
    )


def compare(
    times: Any,
    readings: Any,
    threshold: Any,
    units: Any = None,
    covariates: Any = None,
    renewed: Any = None,
    **options: Any,
) -> Comparison:
    """Every method with Weibull and lognormal lives, side by side. The arguments are those of `analyze`."""
    parsed = parse_options(options)
    return comparison.compare(_lives(times, readings, threshold, units, covariates, renewed, parsed), parsed)


def fit_life(
    times: Any,
    failed: Any = None,
    counts: Any = None,
    upper: Any = None,
    covariates: Any = None,
    **options: Any,
) -> Result:
    """Life figures with bounds from failure and suspension times.

    `failed` is true for a failure. With `upper`, a row failed between `times` and `upper`, and a blank
    `upper` is a suspension. `counts` says how many units each row stands for.
    """
    parsed = parse_options(options, "life data")
    return life.analyse_life(read_life(times, failed, counts, upper, covariates), parsed)


def write_report(
    result: Result | Comparison | Forecast | Backtest, path: str | Path, template: str | Path | None = None
) -> tuple[str, ...]:
    """Write an .xlsx report from our template or a company's own. Returns warnings about the template."""
    # Imported here, so that formulas do not wait for matplotlib and openpyxl to load.
    from xldeg import templates
    from xldeg.report import writer

    return writer.write(result, Path(path), Path(template) if template else templates.REPORT)


def pseudo_times(
    times: Any,
    readings: Any,
    threshold: Any,
    units: Any = None,
    covariates: Any = None,
    renewed: Any = None,
    **options: Any,
) -> PseudoTimes:
    """Each unit's path and pseudo failure time, which need no life distribution."""
    parsed = parse_options(options)
    return degradation.pseudo_times(
        _lives(times, readings, threshold, units, covariates, renewed, parsed), parsed
    )


def rank_paths(
    times: Any,
    readings: Any,
    threshold: Any,
    units: Any = None,
    covariates: Any = None,
    renewed: Any = None,
    **options: Any,
) -> tuple[path_choice.PathRank, ...]:
    """The paths by AICc, best first."""
    parsed = parse_options(options)
    data, parsed = renormalised(
        _lives(times, readings, threshold, units, covariates, renewed, parsed), parsed
    )
    with np.errstate(all="ignore"):
        return path_choice.rank_paths(screen(data, parsed), parsed)


def rank_distributions(
    times: Any,
    failed: Any = None,
    counts: Any = None,
    upper: Any = None,
    covariates: Any = None,
    **options: Any,
) -> tuple[DistributionRank, ...]:
    """The distributions by the AICc of their maximum-likelihood fits, best first."""
    parsed = parse_options(options, "life data")
    return ranking.rank(*life.prepare(read_life(times, failed, counts, upper, covariates), parsed))


def forecast(
    times: Any,
    readings: Any,
    threshold: Any,
    units: Any = None,
    covariates: Any = None,
    renewed: Any = None,
    dates: Any = None,
    **options: Any,
) -> Forecast:
    """Each unit's remaining life with bounds, and the fleet's replacements within `horizon`.

    The arguments are those of `analyze`. `dates` gives each inspection's date, and so due dates.
    """
    parsed = parse_options(options)
    data = read_inspections(times, readings, threshold, units, covariates, renewed=renewed, dates=dates)
    return forecast_fleet(data, parsed)


def backtest(
    times: Any,
    readings: Any,
    threshold: Any,
    units: Any = None,
    covariates: Any = None,
    renewed: Any = None,
    dates: Any = None,
    **options: Any,
) -> Backtest:
    """How well `forecast`, with the same arguments, foretells each unit's later readings from its earlier."""
    parsed = parse_options(options)
    data = read_inspections(times, readings, threshold, units, covariates, renewed=renewed, dates=dates)
    return backtest_fleet(data, parsed)


def _lives(
    times: Any, readings: Any, threshold: Any, units: Any, covariates: Any, renewed: Any, options: Options
) -> Inspections:
    return split_lives(
        read_inspections(times, readings, threshold, units, covariates, renewed=renewed), options
    )
