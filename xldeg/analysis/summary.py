"""From prepared data to a `Result`: the fit, its bounds, the figures, the tests and the warnings."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from xldeg.analysis.cautions import figure_warnings
from xldeg.analysis.estimation import Estimation
from xldeg.analysis.modes import mode_findings, mode_rows
from xldeg.analysis.outcome import Remade
from xldeg.analysis.records import FrozenDict
from xldeg.analysis.results import Result
from xldeg.analysis.terms import acceleration_factors, stress_level_warnings, term_tests
from xldeg.analysis.units import units_of_fit
from xldeg.analysis.workings import Workings
from xldeg.intervals.choice import CHI_SQUARE
from xldeg.methods.fit import Fit
from xldeg.methods.method import Method
from xldeg.methods.registry import fit_by, method_of, used_options
from xldeg.models.information import aic, bic
from xldeg.models.quantity import number
from xldeg.notices import Check, Notice
from xldeg.numerics.linalg import Array
from xldeg.options import RANDOM_EXPONENT, Options, unused_notice
from xldeg.version import __version__


@np.errstate(all="ignore")
def fit_with_bounds(kind: str, prepare: Callable[[], object], options: Options) -> Workings:
    """Fits the options' method to the data that `prepare` gives, which is of this `kind`, with bounds."""
    data = prepare()
    method = method_of(kind, options)
    estimation = Estimation.of(fit_by(method, data, options), options)
    estimation.check_survived_age()
    return Workings(method, estimation)


def information_criteria(fit: Fit) -> tuple[float | None, float | None]:
    """A fit's AIC and BIC; None if it has no likelihood."""
    if fit.loglik is None:
        return None, None
    count = fit.description.parameter_count
    return number(aic(fit.loglik, count)), number(bic(fit.loglik, count, fit.observations))


def _unused_option_warnings(method: Method, estimation: Estimation) -> list[Notice]:
    """Warns of given options that the method, with its kind of bounds, has no use for."""
    options, used = estimation.options, used_options(method) - estimation.fit.unused_options
    simulates = options.interval not in ("wald", "likelihood", "none")
    if estimation.interval.name == CHI_SQUARE:
        bounds = f"{CHI_SQUARE} bounds"
    elif not simulates and {"interval", "replicates"} <= used & options.given:
        bounds = f"interval={options.interval}"
    else:
        return unused_notice(options, used, f"method={method.name}")
    return unused_notice(options, used - {"replicates"}, f"method={method.name} with {bounds}")


def _named_matrix(names: list[str], matrix: Array) -> FrozenDict[FrozenDict[float | None]]:
    """A square matrix as a dict of rows, with both rows and columns keyed by `names`."""
    rows = (FrozenDict(zip(names, map(number, row), strict=True)) for row in matrix)
    return FrozenDict(zip(names, rows, strict=True))


def summarise(
    workings: Workings,
    prepare: Callable[[], object],
    columns: tuple[str, ...],
    warnings: list[Notice],
    checks: Sequence[Check],
) -> Result:
    """Makes a fit's result, and adds the fit's own warnings to the `warnings` about its data.

    `prepare` gives the data again, so that an unpickled result can be refitted. It must pickle too.
    """
    method, estimation, fit, options = workings.method, workings.estimation, workings.fit, workings.options
    interval, details = estimation.interval, fit.description.details()
    figures = estimation.figures(estimation.asked)
    loglik_with = cache(fit.diagnostics.loglik_with)  # the tests of terms and of levels both refit the design

    warnings = [*warnings, *(check.notice for check in checks if not check.passed)]
    warnings = [*fit.warnings, *warnings] if fit.posterior else [*warnings, *fit.warnings]
    warnings += [
        *estimation.condition_warnings,
        *stress_level_warnings(fit.design, loglik_with, fit.term_sets),
    ]
    warnings += [*figure_warnings(estimation, figures), *interval.warnings]
    warnings += _unused_option_warnings(method, estimation)

    path, equation = fit.path or (None, None)
    if options.path == RANDOM_EXPONENT:
        path = RANDOM_EXPONENT
        equation = "y = phi t^(1/X)" if options.baseline is None else "y = phi t^(1/X) + baseline"
    akaike, bayesian = information_criteria(fit)
    modes = mode_rows(estimation)
    return Result(
        method=method.name,
        estimator="posterior median" if fit.posterior else fit.description.estimator_name,
        path=path,
        equation=equation,
        distribution=fit.description.distribution_name,
        interval=interval.name,
        level=options.level,
        sides=options.sides,
        loglik=number(fit.loglik),
        aic=None if fit.posterior else akaike,
        bic=bayesian,
        parameters=estimation.parameters(),
        figures=figures,
        units=units_of_fit(fit, options),
        term_tests=() if fit.posterior else term_tests(fit.design, loglik_with, fit.term_sets),
        acceleration=acceleration_factors(estimation),
        priors=None if details.priors is None else FrozenDict(details.priors),
        dic=number(details.dic),
        draws=len(fit.posterior.draws) if fit.posterior else None,
        sensitivity=workings.sensitivity if options.sensitivity else (),
        covariance=_named_matrix(*details.between_units) if details.between_units else None,
        transformations=details.transformations,
        replicates=interval.replicates.asked if interval.replicates else None,
        failed_replicates=interval.replicates.failed if interval.replicates else None,
        seed=options.seed,
        columns=columns,
        never_fail=estimation.never_failing,
        models=fit.description.model_weights(estimation.conditions[0]),
        survived=options.survived,
        modes=modes,
        ratios=(),
        group_tests=(),
        findings=tuple(mode_findings(estimation, modes)),
        checks=tuple(checks),
        warnings=tuple(warnings),
        version=__version__,
        _workings=Remade(partial(fit_with_bounds, method.data, prepare, options), workings),
        _time_unit=estimation.time_unit,
    )
