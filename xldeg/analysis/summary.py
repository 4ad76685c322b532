"""From a fit to a Result: bounds, figures, tests of the terms, and warnings."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from xldeg import progress
from xldeg.analysis.acceleration import acceleration_factors, disagreeing_level
from xldeg.analysis.cautions import figure_cautions
from xldeg.analysis.estimation import Estimation
from xldeg.analysis.modes import mode_findings, mode_rows
from xldeg.analysis.outcome import Remade
from xldeg.analysis.records import FrozenDict, Mode, TermTest
from xldeg.analysis.results import Result
from xldeg.analysis.units import units_of
from xldeg.analysis.workings import Workings
from xldeg.data.conditions import Design, condition_name
from xldeg.errors import XldegError
from xldeg.intervals.choice import CHI_SQUARE
from xldeg.methods.fit import Fit
from xldeg.methods.method import Method
from xldeg.methods.registry import fit_by, method_of, used_options
from xldeg.models.information import aic, bic
from xldeg.models.quantity import number
from xldeg.models.terms import term_name
from xldeg.notices import Check, Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.options import RANDOM_EXPONENT, Options, unused_notice
from xldeg.time_units import time_unit
from xldeg.version import __version__


def drop_terms(
    design: Design, loglik_of: Callable[[Design], float | None], sets: int = 1
) -> tuple[TermTest, ...]:
    """A likelihood-ratio test for each term that no interaction contains. Each mode has a set of them."""
    tests: list[TermTest] = []
    full = loglik_of(design) if design.terms else None
    for term in design.droppable():
        progress.tell("Testing terms", len(tests) / len(design.droppable()))
        smaller = design.without(term)
        df = sets * (len(design.names) - len(smaller.names))
        try:
            reduced = loglik_of(smaller)
        except XldegError:
            reduced = None
        statistic = None if full is None or reduced is None else max(2 * (full - reduced), 0.0)
        p_value = None if statistic is None else float(special.chdtrc(df, statistic))
        tests.append(TermTest(term_name(term), statistic, df, p_value))
    return tuple(tests)


@np.errstate(all="ignore")
def work_out(kind: str, prepare: Callable[[], object], options: Options) -> Workings:
    """Fits the options' method to what `prepare` gives, and makes its interval."""
    given = prepare()
    method = method_of(kind, options)
    estimation = Estimation.of(fit_by(method, given, options), options)
    estimation.refuse_outlived()
    return Workings(method, estimation)


def findings_on_modes(estimation: Estimation, modes: Sequence[Mode]) -> list[str]:
    b10s = estimation.figures([("quantile", 0.1)], from_new=True) if modes else ()
    name = "B10 from new" if estimation.options.survived else "B10"
    return list(mode_findings(modes, {condition_name(each.condition): each.estimate for each in b10s}, name))


def _unused(method: Method, estimation: Estimation) -> list[Notice]:
    options, used = estimation.options, used_options(method) - estimation.fit.unused_options
    if estimation.interval.name == CHI_SQUARE:
        return unused_notice(options, used - {"replicates"}, f"method={method.name} with {CHI_SQUARE} bounds")
    if (
        options.interval in ("wald", "likelihood", "none")
        and {"interval", "replicates"} <= used & options.given
    ):
        return unused_notice(
            options, used - {"replicates"}, f"method={method.name} with interval={options.interval}"
        )
    return unused_notice(options, used, f"method={method.name}")


def _by_name(names: list[str], matrix: Array) -> FrozenDict[FrozenDict[float | None]]:
    rows = (FrozenDict(zip(names, map(number, row), strict=True)) for row in matrix)
    return FrozenDict(zip(names, rows, strict=True))


def _time_header(fit: Fit) -> str:
    """The header of the column of times to which `fit` was made."""
    readings = fit.stage or fit.specimens
    return readings.data.time_name if readings else fit.basis.lives()[0].time_name


def summarise(
    workings: Workings,
    prepare: Callable[[], object],
    columns: tuple[str, ...],
    warnings: list[Notice],
    checks: Sequence[Check] = (),
) -> Result:
    """`warnings` are those about the data. `prepare` must pickle: from it the result can be fitted again."""
    method, estimation, fit, options = workings.method, workings.estimation, workings.fit, workings.options
    loglik_of = cache(
        fit.diagnostics.loglik_with
    )  # the tests of terms and of stress levels both refit the whole design
    figures, interval, details = (
        estimation.figures(estimation.asked),
        estimation.interval,
        fit.description.details(),
    )
    warnings = [*warnings, *(check.notice for check in checks if not check.passed)]
    warnings = [*fit.warnings, *warnings] if fit.posterior else [*warnings, *fit.warnings]
    warnings += [*estimation.outside, *disagreeing_level(fit.design, loglik_of, fit.term_sets)]
    warnings += [*figure_cautions(estimation, figures), *interval.warnings, *_unused(method, estimation)]
    path, equation = fit.path or (None, None)
    if options.path == RANDOM_EXPONENT:
        path, equation = (
            RANDOM_EXPONENT,
            "y = phi t^(1/X)" + ("" if options.baseline is None else " + baseline"),
        )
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
        aic=None
        if fit.loglik is None or fit.posterior
        else number(aic(fit.loglik, fit.description.parameter_count)),
        bic=None
        if fit.loglik is None
        else number(bic(fit.loglik, fit.description.parameter_count, fit.observations)),
        parameters=estimation.parameters(),
        figures=figures,
        units=units_of(fit, options),
        term_tests=() if fit.posterior else drop_terms(fit.design, loglik_of, fit.term_sets),
        acceleration=acceleration_factors(estimation),
        priors=None if details.priors is None else FrozenDict(details.priors),
        dic=number(details.dic),
        draws=len(fit.posterior.draws) if fit.posterior else None,
        sensitivity=workings.sensitivity if options.sensitivity else (),
        covariance=_by_name(*details.between_units) if details.between_units else None,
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
        findings=tuple(findings_on_modes(estimation, modes)),
        checks=tuple(checks),
        warnings=tuple(dict.fromkeys(warnings)),
        version=__version__,
        _workings=Remade(partial(work_out, method.data, prepare, options), workings),
        _time_unit=time_unit(_time_header(fit), options.time_unit),
    )
