"""Warnings about a result's figures: those that rest on little, reach beyond the data, or have no value."""

from collections.abc import Iterable, Iterator

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.analysis.records import Figure, figure_name
from xldeg.methods.fit import FAR
from xldeg.models.distributions import Distribution
from xldeg.models.weibull_variants import VARIANTS
from xldeg.notices import Notice
from xldeg.wording import counted, listing, plural, time_span

_ZERO_SIGMA_RATIO = 20  # a bound on sigma this many times below its estimate is, in practice, zero
_FEWEST_FAILURES = 3  # two are used up by the two parameters, and leave nothing to check the fit by
NEGLIGIBLE_SHARE = 0.001  # of units failed at age zero: a tenth of the earliest usual B-life, B1


def _names(figures: Iterable[Figure]) -> list[str]:
    """The figures' short names, each once, however many conditions have them."""
    return list(dict.fromkeys(map(figure_name, figures)))


def _extrapolation_warnings(estimation: Estimation, figures: tuple[Figure, ...]) -> Iterator[Notice]:
    """Warns of life figures that lie far beyond the longest time in the data."""
    lives, age = estimation.fit.basis.lives()[0], estimation.options.survived or 0
    longest = np.r_[lives.low, lives.high[lives.failed]].max()
    if far := _names(
        f for f in figures if f.kind != "reliability" and age + (f.estimate or 0) > FAR * longest
    ):
        yield Notice(
            "extrapolation",
            f"{listing(far)} {plural(len(far), 'is', 'are')} extrapolated far beyond the longest time in "
            f"the data, {time_span(longest, estimation.time_unit)}. If older units wear out faster than the "
            f"distribution assumes, {plural(len(far), 'it is', 'they are')} too long. Analyse again as the "
            "units get older.",
        )


def _distribution_warnings(
    distribution: Distribution, estimation: Estimation, figures: tuple[Figure, ...]
) -> Iterator[Notice]:
    """The warnings for one distribution that was fitted to lives, real or pseudo."""
    fit, draws, lives = estimation.fit, estimation.interval.draws, estimation.fit.basis.lives()[0]
    if fit.stage and distribution.has_spread and estimation.interval.name == "calibrated":
        assert draws is not None
        log_sigma = len(fit.design.names)  # its place in theta
        lower = np.quantile(draws[:, log_sigma], estimation.options.tail)
        if lower < fit.theta[log_sigma] - np.log(_ZERO_SIGMA_RATIO):
            yield Notice(
                "zero-variance",
                "Measurement error could explain all of the spread in lives, so the units may really be "
                "almost alike. Ignore the upper bound on the shape, or the lower bound on sigma.",
            )
    if lives.failures < _FEWEST_FAILURES:
        if shape := fit.description.stated_shape:
            text = (
                f"With so few failures the figures rest on the shape that you gave ({shape:g}), which the "
                'data can hardly check. Plan on the lower bounds, and try other values of the option "shape".'
            )
        else:
            failures = counted(lives.failures, "failure")
            text = (
                f"With only {failures}, the estimates are little more than a guess. Use only the lower "
                'bounds. If you know the Weibull shape of such parts, give it in the option "shape".'
            )
        yield Notice("little-data", text)
    yield from _extrapolation_warnings(estimation, figures)
    if not distribution.logged:
        negative = 1 - min(estimation.reliabilities(0))
        if negative > NEGLIGIBLE_SHARE or any(min(f.estimate or 0, f.lower or 0) < 0 for f in figures):
            yield Notice(
                "negative-life",
                f"The {distribution.title} distribution gives {negative:.1%} of units a negative life, so "
                "lives such as B10 and their bounds may be too short. Use the option distribution=weibull "
                "or lognormal.",
            )


def _why_no_figure(estimation: Estimation) -> str:
    if estimation.fit.some_never_fail:
        return "some units never fail"
    if estimation.fit.description.distribution_name.startswith("log") and not estimation.never_failing:
        return "it gives a few units extremely long lives"
    return "some units' wear curves never reach the limit"


def figure_warnings(estimation: Estimation, figures: tuple[Figure, ...]) -> Iterator[Notice]:
    """All the warnings about `figures`, which were worked out from `estimation`."""
    fit, interval = estimation.fit, estimation.interval
    if not fit.has_estimate:
        return
    if fit.description.family:
        yield from _distribution_warnings(fit.description.family, estimation, figures)
    elif fit.stage is None and (fit.parts or fit.description.distribution_name in VARIANTS):
        yield from _extrapolation_warnings(estimation, figures)
    elif fit.parts and fit.parts[0].description.family:
        yield from _extrapolation_warnings(estimation.of_part(0), figures)
    if missing := _names(f for f in figures if f.estimate is None):
        yield Notice(
            "no-figure",
            f"This model gives no value for {listing(missing, last='or')}, because "
            f"{_why_no_figure(estimation)}. Plan on the life by which fewer units fail, such as B10 or B1.",
        )
    unbounded = _names(f for f in figures if f.estimate is not None and f.upper is None)
    if unbounded and interval.bounds is not None and estimation.options.sides != "lower":
        text = (
            f"No upper bound could be found for the {listing(unbounded)} "
            f"{plural(len(unbounded), 'figure')}, so the true value may be far higher. Plan on the lower "
            "bound."
        )
        yield Notice("no-bound", text)
    # Calibrated bounds that had to be widened to reach the estimate.
    lives = (f for f in figures if f.kind != "reliability" and f.estimate is not None)
    at_edge = _names(f for f in lives if (f.estimate == f.lower) != (f.estimate == f.upper))
    if at_edge and interval.name == "calibrated":
        yield Notice(
            "biased-estimate",
            f"For {listing(at_edge)}, the estimate lies at one end of its bounds, because this method tends "
            "to miss the true value on data like yours. Plan on the lower bound, not on the estimate.",
        )
