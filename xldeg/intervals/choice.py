"""Chooses the interval that the options ask for, or the nearest one that applies, and builds it."""

from collections.abc import Iterator

import numpy as np

from xldeg.errors import XldegError
from xldeg.intervals.bootstrap import Bootstrap
from xldeg.intervals.bounds import Bounds, Draws
from xldeg.intervals.calibrated.matching import asymptotic_draws
from xldeg.intervals.calibrated.schemes import SCHEMES
from xldeg.intervals.chi_square import ChiSquare
from xldeg.intervals.interval import ConfidenceInterval, CredibleInterval, Interval
from xldeg.intervals.profile import Profile
from xldeg.intervals.wald import Wald
from xldeg.methods.fit import MANY, Fit, TimeOnTest
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import BOOTSTRAPS, Options

_MOST_PROFILED = 5000  # rows times parameters
_MOST_PROFILED_ROWS = 50_000  # where failures are too few for Wald bounds
_FEW = 30  # failures (or units), under which any bounds but calibrated ones get a warning
CHI_SQUARE = "chi-square"
_NAMES = {"wald": "Wald", "likelihood": "Likelihood-ratio"}


def _default(fit: Fit) -> str:
    """Calibrated bounds, or what stands in for them."""
    if fit.inference.calibration and SCHEMES[fit.inference.calibration].worthwhile(fit):
        return "calibrated"
    rows = len(fit.groups)
    few_among_many = fit.inference.calibration and fit.basis.sample_size.number < MANY
    affordable = rows <= _MOST_PROFILED_ROWS if few_among_many else rows * len(fit.theta) <= _MOST_PROFILED
    return "likelihood" if fit.inference.has_profile and affordable else "wald"


def _build(fit: Fit, name: str, options: Options) -> Bounds:
    generator = np.random.default_rng(options.seed)
    if name in BOOTSTRAPS:
        return Bootstrap(fit, name, options.replicates, generator)
    if name == "wald":
        return Wald(fit)
    if name == "likelihood":
        if not fit.inference.has_profile:
            raise XldegError(
                f"interval=likelihood does not apply to method={options.method}. Use calibrated, "
                "wald or a bootstrap."
            )
        return Profile(fit)
    assert fit.inference.calibration is not None
    return Draws(SCHEMES[fit.inference.calibration].draws(fit, options.replicates, generator))


def _of_replicates(bounds: Draws, options: Options) -> Iterator[Notice]:
    if bounds.failed:
        narrow = ", so the bounds may be too narrow" if bounds.failed > 0.01 * bounds.asked else ""
        yield Notice(
            "failed-replicates",
            f"{bounds.failed:,} of the {bounds.asked:,} replicates could not be fitted and were left "
            f"out{narrow}.",
        )
    if len(bounds.draws) * (1 - options.level) < 10:
        yield Notice(
            "few-replicates",
            f"{len(bounds.draws):,} replicates are too few to place bounds at this level. Raise replicates.",
        )


def _cautions(fit: Fit, name: str, bounds: Bounds, options: Options) -> Iterator[Notice]:
    gave_way = name != options.interval
    if gave_way and "interval" in options.given and fit.inference.why_not_calibrated:
        yield Notice("other-interval", f"{fit.inference.why_not_calibrated}, so these are {name} bounds.")
    if isinstance(bounds, Draws):
        yield from _of_replicates(bounds, options)
    if name == "calibrated":
        return
    count, noun = fit.basis.sample_size
    if count < _FEW:
        remedy = "" if gave_way else " The default, interval=calibrated, allows for that."
        kind = _NAMES.get(name, "Bootstrap")
        yield Notice(
            "narrow-bounds", f"{kind} bounds from only {count:.0f} {noun} tend to be too narrow.{remedy}"
        )


def _in_closed_form(fit: Fit, test: TimeOnTest, options: Options) -> Interval:
    if not fit.has_estimate and (options.interval == "none" or options.sides == "upper"):
        idle = "interval=none" if options.interval == "none" else "sides=upper"
        raise XldegError(f"There are no failures, so there are only lower bounds. Leave out {idle}.")
    warnings = []
    if options.interval != "calibrated":
        text = f"interval={options.interval} needs a failure, so these are {CHI_SQUARE} bounds."
        warnings.append(Notice("other-interval", text))
    return ConfidenceInterval(
        CHI_SQUARE, fit.theta, options, ChiSquare(test), tuple(warnings), fit.has_estimate
    )


def make_interval(fit: Fit, options: Options) -> Interval:
    if fit.posterior is not None:
        return CredibleInterval(fit.posterior, options)
    if options.interval == "credible":
        raise XldegError(f"interval=credible does not apply to method={options.method}. Use method=bayes.")
    if fit.inference.time_on_test and (options.interval == "calibrated" or not fit.has_estimate):
        return _in_closed_form(fit, fit.inference.time_on_test, options)
    name = _default(fit) if options.interval == "calibrated" else options.interval
    if name == "none":
        return ConfidenceInterval(name, fit.theta, options, None)
    bounds = _build(fit, name, options)
    return ConfidenceInterval(name, fit.theta, options, bounds, tuple(_cautions(fit, name, bounds, options)))


def parameter_draws(fit: Fit, interval: Interval, options: Options, generator: np.random.Generator) -> Array:
    """Draws of theta that stand for an interval, for a prediction. With no bounds, the estimate alone."""
    if interval.draws is not None:
        return interval.draws
    if interval.bounds is None:
        return fit.theta[None]
    if interval.name == CHI_SQUARE and (test := fit.inference.time_on_test):
        failures = test.failures + (0 if test.ended_by_failure else 0.5)
        return (test.log_total - np.log(generator.gamma(failures, size=(options.replicates, 1)))) / test.shape
    if options.interval == "wald" or not fit.inference.has_profile:
        return asymptotic_draws(fit, options.replicates, generator)
    own = [Profile(each).draws(options.replicates, generator) for each in fit.parts or [fit]]
    return np.hstack(own)
