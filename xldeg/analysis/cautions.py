"""What to distrust: warnings about the figures."""

from collections.abc import Iterable, Iterator

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.analysis.records import Figure, figure_name
from xldeg.methods.fit import FAR
from xldeg.models.distributions import Distribution
from xldeg.models.weibull_variants import VARIANTS
from xldeg.notices import Notice
from xldeg.wording import listing, plain

_NO_SPREAD = 20  # a bound on sigma this many times below its estimate stands for zero


def _figure_names(figures: Iterable[Figure]) -> str:
    return listing(list(dict.fromkeys(map(figure_name, figures))))


def _extrapolation(estimation: Estimation, figures: tuple[Figure, ...]) -> Iterator[Notice]:
    lives, age = estimation.fit.basis.lives()[0], estimation.options.survived or 0
    seen = np.r_[lives.low, lives.high[lives.failed]].max()
    if far := _figure_names(
        f for f in figures if f.kind != "reliability" and age + (f.estimate or 0) > FAR * seen
    ):
        yield Notice(
            "extrapolation",
            f"{far}: extrapolated far beyond the longest time in the data ({plain(seen)}), "
            "on the distribution's shape alone.",
        )


def _life_cautions(
    distribution: Distribution, estimation: Estimation, figures: tuple[Figure, ...]
) -> Iterator[Notice]:
    fit, draws, lives = estimation.fit, estimation.interval.draws, estimation.fit.basis.lives()[0]
    if fit.stage and distribution.has_spread and estimation.interval.name == "calibrated":
        assert draws is not None
        spread = len(fit.design.names)
        if np.quantile(draws[:, spread], estimation.options.tail) < fit.theta[spread] - np.log(_NO_SPREAD):
            yield Notice(
                "zero-variance",
                "Measurement error could make up all of the spread in lives, so the data set no bound on how "
                "alike the units are. Read the far bound on the shape, or on sigma, as no bound.",
            )
    if lives.failures < 3 and not fit.description.stated_shape:
        few = "one failure" if lives.failures == 1 else "two failures"
        yield Notice("little-data", f"The estimate rests on {few}, so it is little more than a guess.")
    elif lives.failures < 3:
        yield Notice(
            "little-data",
            f"With so few failures the figures rest on the stated shape ({fit.description.stated_shape:g}), "
            "which the data can hardly check. Go by the bounds, and try other shapes.",
        )
    yield from _extrapolation(estimation, figures)
    if not distribution.logged:
        laws = (estimation.life_distribution(fit.theta[None], i) for i in range(len(estimation.conditions)))
        below = 1 - min(law.reliability(np.zeros(1)).value[0, 0] for law in laws)
        if below > 0.001 or any(min(f.estimate or 0, f.lower or 0) < 0 for f in figures):
            yield Notice(
                "negative-life",
                f"The {distribution.title} distribution gives {below:.1%} of units a negative life, so its "
                "early B-lives and bounds mislead. Prefer Weibull or lognormal.",
            )


def figure_cautions(estimation: Estimation, figures: tuple[Figure, ...]) -> Iterator[Notice]:
    fit = estimation.fit
    if not fit.has_estimate:
        return
    if fit.description.family:
        yield from _life_cautions(fit.description.family, estimation, figures)
    elif fit.stage is None and (fit.parts or fit.description.distribution_name in VARIANTS):
        yield from _extrapolation(estimation, figures)
    elif fit.parts and fit.parts[0].description.family:
        yield from _extrapolation(estimation.of_part(0), figures)
    if missing := _figure_names(f for f in figures if f.estimate is None):
        why = (
            "its tail is too long"
            if fit.description.distribution_name.startswith("log") and not estimation.never_failing
            else "some of its paths never reach the limit"
        )
        why = "some units never fail" if fit.some_never_fail else why
        yield Notice(
            "no-figure", f"The fitted model has no finite {missing}, because {why}. Use an earlier B-life."
        )
    unbounded = _figure_names(f for f in figures if f.estimate is not None and f.upper is None)
    if unbounded and estimation.interval.bounds is not None and estimation.options.sides != "lower":
        yield Notice("no-bound", f"The data sets no upper bound on {unbounded}.")
    # Calibrated bounds that had to be widened to reach the estimate.
    lives = (f for f in figures if f.kind != "reliability" and f.estimate is not None)
    at_edge = _figure_names(f for f in lives if (f.estimate == f.lower) != (f.estimate == f.upper))
    if at_edge and estimation.interval.name == "calibrated":
        yield Notice(
            "biased-estimate",
            f"{at_edge}: the estimate lies at the edge of its bounds, because simulation shows it to be "
            "biased on data like these. Go by the bounds.",
        )
