"""From a fit to a Result: bounds, figures, tests of the terms, and warnings."""

from collections.abc import Callable
from types import MappingProxyType

from scipy import special

from xldeg import progress
from xldeg.analysis.cautions import figure_cautions, option_cautions
from xldeg.analysis.estimation import Estimation, Wanted
from xldeg.analysis.records import TermTest, Unit, number
from xldeg.analysis.results import Result
from xldeg.data.conditions import Design, reported_conditions
from xldeg.data.options import Options
from xldeg.errors import XldegError
from xldeg.intervals.bounds import Draws
from xldeg.intervals.choice import make_interval
from xldeg.methods.effects import EffectsFit
from xldeg.methods.fitted import Fit
from xldeg.methods.pseudo import Stage
from xldeg.methods.two_stage import TwoStageFit
from xldeg.models.terms import term_name
from xldeg.version import __version__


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
    stage: Stage | None,
    units: tuple[Unit, ...],
    tests: tuple[TermTest, ...],
    columns: tuple[str, ...],
    warnings: list[str],
) -> Result:
    conditions, outside = reported_conditions(fit.design, options)
    estimation = Estimation(fit, make_interval(fit, options), options, conditions)
    wanted: list[Wanted] = [("mttf", None), *(("quantile", p) for p in options.quantiles)]
    figures = estimation.figures(wanted + [("reliability", t) for t in options.at])
    warnings = [*warnings, *fit.warnings, *outside, *figure_cautions(estimation, figures)]
    warnings += [*estimation.interval.warnings, *option_cautions(options)]
    covariance, transformations, size = None, [], len(fit.theta)
    if isinstance(fit, EffectsFit):
        names, matrix = fit.between_units(fit.theta[None])
        covariance = MappingProxyType(
            {
                name: MappingProxyType(dict(zip(names, map(number, row), strict=True)))
                for name, row in zip(names, matrix[0], strict=True)
            }
        )
    if isinstance(fit, TwoStageFit):
        roles = [("start", "rate", "curvature")[j] for j in fit.columns]
        transformations, size = (
            [f"{role}: {t.name}" for role, t in zip(roles, fit.transforms, strict=True)],
            2,
        )
    drawn = estimation.interval.bounds if isinstance(estimation.interval.bounds, Draws) else None
    return Result(
        method=options.method,
        path=stage.frame.path.name if stage else None,
        equation=stage.frame.equation if stage else None,
        distribution=fit.distribution_name,
        interval=estimation.interval.name,
        level=options.level,
        sides=options.sides,
        loglik=number(fit.loglik),
        aic=None if fit.loglik is None else number(2 * size - 2 * fit.loglik),
        parameters=estimation.parameters(),
        figures=figures,
        units=units,
        term_tests=tests,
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
