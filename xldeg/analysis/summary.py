"""From a fit to a Result: bounds, figures, tests of the terms, and warnings."""

from collections.abc import Callable
from functools import cache
from types import MappingProxyType

from scipy import special

from xldeg import progress
from xldeg.analysis.acceleration import acceleration_factors, disagreeing_level
from xldeg.analysis.bayesian import sensitivity
from xldeg.analysis.cautions import figure_cautions, option_cautions
from xldeg.analysis.estimation import Estimation, Wanted
from xldeg.analysis.records import TermTest, Unit, number
from xldeg.analysis.results import Result
from xldeg.data.conditions import Design, reported_conditions
from xldeg.errors import XldegError
from xldeg.intervals.bounds import Draws
from xldeg.intervals.choice import make_interval
from xldeg.methods.bayes.posterior import BayesFit
from xldeg.methods.effects.population import PopulationFit
from xldeg.methods.effects.two_stage import TwoStageFit
from xldeg.methods.fit import Fit
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.terms import term_name
from xldeg.options import RANDOM_EXPONENT, Options
from xldeg.version import __version__

Fitted = tuple[Fit, Callable[[Design], float | None]]  # with the greatest log likelihood under other terms


def drop_terms(design: Design, loglik_of: Callable[[Design], float | None]) -> tuple[TermTest, ...]:
    """A likelihood-ratio test for each term that no interaction contains."""
    tests: list[TermTest] = []
    full = loglik_of(design) if design.terms else None
    for term in design.droppable():
        progress.tell("Testing terms", len(tests) / len(design.droppable()))
        smaller = design.without(term)
        df = len(design.names) - len(smaller.names)
        try:
            reduced = loglik_of(smaller)
        except XldegError:
            reduced = None
        statistic = None if full is None or reduced is None else max(2 * (full - reduced), 0.0)
        p_value = None if statistic is None else float(special.chdtrc(df, statistic))
        tests.append(TermTest(term_name(term), statistic, df, p_value))
    return tuple(tests)


def summarise(
    fit: Fit,
    options: Options,
    scaling: Scaling | None,
    units: tuple[Unit, ...],
    loglik_of: Callable[[Design], float | None],
    columns: tuple[str, ...],
    warnings: list[str],
) -> Result:
    """`loglik_of` gives the greatest log likelihood with other terms, to test these by."""
    loglik_of = cache(loglik_of)  # the tests of terms and of stress levels both refit the whole design
    conditions, outside = reported_conditions(fit.design, options)
    estimation = Estimation(fit, make_interval(fit, options), options, conditions)
    wanted: list[Wanted] = [("mttf", None), *(("quantile", p) for p in options.quantiles)]
    figures = estimation.figures(wanted + [("reliability", t) for t in options.at])
    warnings = [*fit.warnings, *warnings] if isinstance(fit, BayesFit) else [*warnings, *fit.warnings]
    warnings += [*outside, *disagreeing_level(fit.design, loglik_of), *figure_cautions(estimation, figures)]
    warnings += [*estimation.interval.warnings, *option_cautions(options)]
    bayes = fit if isinstance(fit, BayesFit) else None
    path, equation = (scaling.path.name, scaling.equation) if scaling else (None, None)
    if options.path == RANDOM_EXPONENT:
        path, equation = RANDOM_EXPONENT, "y = phi t^(1/X)" + " + baseline" * (options.baseline is not None)
    covariance, transformations, size = None, [], len(fit.theta)
    if isinstance(fit, PopulationFit):
        names, matrix = fit.between_units(fit.theta[None])
        covariance = MappingProxyType(
            {
                name: MappingProxyType(dict(zip(names, map(number, row), strict=True)))
                for name, row in zip(names, matrix[0], strict=True)
            }
        )
    if isinstance(fit, TwoStageFit):
        roles = [fit.stage.scaling.shape.roles[j] for j in fit.columns]
        transformations = [f"{role}: {t.name}" for role, t in zip(roles, fit.transforms, strict=True)]
        size = 2  # its log likelihood is that of a two-parameter law of the lives
    drawn = estimation.interval.bounds if isinstance(estimation.interval.bounds, Draws) else None
    return Result(
        method=options.method,
        path=path,
        equation=equation,
        distribution=fit.distribution_name,
        interval=estimation.interval.name,
        level=options.level,
        sides=options.sides,
        loglik=number(fit.loglik),
        aic=None if fit.loglik is None or bayes else number(2 * size - 2 * fit.loglik),
        parameters=estimation.parameters(),
        figures=figures,
        units=units,
        term_tests=() if bayes else drop_terms(fit.design, loglik_of),
        acceleration=acceleration_factors(estimation),
        priors=MappingProxyType(bayes.priors) if bayes else None,
        dic=number(bayes.dic) if bayes else None,
        draws=len(bayes.draws) if bayes else None,
        sensitivity=sensitivity(bayes, options) if bayes and options.sensitivity else (),
        covariance=covariance,
        transformations=tuple(transformations),
        replicates=drawn.asked if drawn else None,
        failed_replicates=drawn.failed if drawn else None,
        seed=options.seed,
        columns=columns,
        warnings=tuple(dict.fromkeys(warnings)),
        version=__version__,
        _estimation=estimation,
    )
