"""Chooses the interval that the options ask for, or the nearest one that applies, and builds it."""

from collections.abc import Iterator

import numpy as np

from xldeg.errors import XldegError
from xldeg.intervals.analytic import ChiSquare, Profile, Wald
from xldeg.intervals.bootstrap import Bootstrap
from xldeg.intervals.bounds import Bounds, ConfidenceInterval, CredibleInterval, Draws, Interval
from xldeg.intervals.calibrated.matching import asymptotic_draws
from xldeg.intervals.calibrated.schemes import SCHEMES, worth_calibrating
from xldeg.methods.fit import MANY, Fit, TimeOnTest
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import BOOTSTRAPS, Options
from xldeg.wording import counted, percent

# Each likelihood-ratio bound takes many passes over the data, so past these sizes Wald's are used.
_MOST_PROFILED = 5000  # rows times parameters
_MOST_PROFILED_ROWS = 50_000  # where failures are too few for Wald bounds
_FEW = 30  # failures (or units): the usual rule of thumb, under which large-sample bounds get a warning
_FEWEST_OUTSIDE = 10  # replicates beyond the bounds; with fewer, a bound hangs on single draws
CHI_SQUARE = "chi-square"
_NAMES = {"wald": "Wald", "likelihood": "Likelihood-ratio"}


def _default_interval(fit: Fit) -> str:
    """The name of the default bounds: calibrated where worth the time, or else likelihood or wald."""
    if worth_calibrating(fit):
        return "calibrated"
    rows = len(fit.groups)
    few_among_many = fit.inference.calibration and fit.basis.sample_size.number < MANY
    affordable = rows <= _MOST_PROFILED_ROWS if few_among_many else rows * len(fit.theta) <= _MOST_PROFILED
    return "likelihood" if fit.inference.has_profile and affordable else "wald"


def _make_bounds(fit: Fit, name: str, options: Options) -> Bounds:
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


def _replicate_warnings(bounds: Draws, options: Options) -> Iterator[Notice]:
    if bounds.failed:
        narrow = (
            ", so the bounds may be too narrow. Allow a margin below the lower bounds."
            if bounds.failed > 0.01 * bounds.asked
            else ". That is too few to matter."
        )
        yield Notice(
            "failed-replicates",
            f"{bounds.failed:,} of the {bounds.asked:,} replicates (simulated samples) could not be fitted "
            f"and were left out{narrow}",
        )
    if len(bounds.draws) * (1 - options.level) < _FEWEST_OUTSIDE:
        yield Notice(
            "few-replicates",
            f"{len(bounds.draws):,} replicates (simulated samples) are too few for {percent(options.level)} "
            'bounds, which would change from seed to seed. Raise the option "replicates".',
        )


def _interval_warnings(fit: Fit, name: str, bounds: Bounds, options: Options) -> Iterator[Notice]:
    """Warns if the bounds are not the kind asked for, rest on poor replicates, or may be too narrow."""
    substituted = name != options.interval
    if substituted and "interval" in options.given and fit.inference.why_not_calibrated:
        yield Notice("other-interval", f"{fit.inference.why_not_calibrated}, so these are {name} bounds.")
    if isinstance(bounds, Draws):
        yield from _replicate_warnings(bounds, options)
    if name == "calibrated":
        return
    count, noun = fit.basis.sample_size
    if count < _FEW:
        remedy = (
            " Allow a margin below the lower bounds."
            if substituted
            else ' Leave out the option "interval": the default bounds allow for that.'
        )
        kind, size = _NAMES.get(name, "Bootstrap"), counted(count, noun.removesuffix("s"))
        yield Notice("narrow-bounds", f"{kind} bounds from only {size} tend to be too narrow.{remedy}")


def _chi_square_interval(fit: Fit, test: TimeOnTest, options: Options) -> Interval:
    """The interval for a Weibull of known shape, which is the only one possible with no failure."""
    if not fit.has_estimate and (options.interval == "none" or options.sides == "upper"):
        option = "interval=none" if options.interval == "none" else "sides=upper"
        raise XldegError(f"There are no failures, so there are only lower bounds. Leave out {option}.")
    warnings = []
    if options.interval != "calibrated":
        text = f"The option interval={options.interval} needs a failure, so these are {CHI_SQUARE} bounds."
        warnings.append(Notice("other-interval", text))
    return ConfidenceInterval(
        CHI_SQUARE, fit.theta, options, ChiSquare(test), tuple(warnings), fit.has_estimate
    )


def make_interval(fit: Fit, options: Options) -> Interval:
    """The interval that the options ask for, or the nearest that applies to this fit."""
    if fit.posterior is not None:
        return CredibleInterval(fit.posterior, options)
    if options.interval == "credible":
        raise XldegError(f"interval=credible does not apply to method={options.method}. Use method=bayes.")
    if fit.inference.time_on_test and (options.interval == "calibrated" or not fit.has_estimate):
        return _chi_square_interval(fit, fit.inference.time_on_test, options)
    name = _default_interval(fit) if options.interval == "calibrated" else options.interval
    if name == "none":
        return ConfidenceInterval(name, fit.theta, options, None)
    bounds = _make_bounds(fit, name, options)
    warnings = tuple(_interval_warnings(fit, name, bounds, options))
    return ConfidenceInterval(name, fit.theta, options, bounds, warnings)


def parameter_draws(fit: Fit, interval: Interval, options: Options, generator: np.random.Generator) -> Array:
    """Draws theta, (draws, entries), with the interval's uncertainty; with no bounds, the estimate alone."""
    if interval.draws is not None:
        return interval.draws
    if interval.bounds is None:
        return fit.theta[None]
    if interval.name == CHI_SQUARE and (test := fit.inference.time_on_test):
        failures = test.failures + (0 if test.ended_by_failure else 0.5)
        return (test.log_total - np.log(generator.gamma(failures, size=(options.replicates, 1)))) / test.shape
    if options.interval == "wald" or not fit.inference.has_profile:
        return asymptotic_draws(fit, options.replicates, generator)
    draws = [Profile(part).draws(options.replicates, generator) for part in fit.parts or [fit]]
    return np.hstack(draws)
