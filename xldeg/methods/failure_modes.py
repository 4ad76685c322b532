"""Fits each failure mode with the others as suspensions: in life data, and for damage among readings."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from xldeg.data.conditions import Design, build_design
from xldeg.data.life import LifeData
from xldeg.data.modes import WEAR
from xldeg.errors import XldegError
from xldeg.methods.bayes.methods import FOR_LIVES as BAYES
from xldeg.methods.competing import CompetingFit, with_modes
from xldeg.methods.fit import FailureMode, Fit
from xldeg.methods.life.distribution_fit import fit_distribution
from xldeg.methods.life.methods import MLE
from xldeg.methods.method import DesignedLives, Method
from xldeg.methods.paths.first_stage import FAILED, FirstStage
from xldeg.models.distributions import WEIBULL, weibull_of_shape
from xldeg.models.weibull_variants import MIXTURE
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import RANDOM_EXPONENT, Options
from xldeg.wording import listing, roughly

_FEWEST = 3  # failures, for a mode to have a shape of its own
_FEWEST_DAMAGED = 5  # the same for damage, whose shape is carried far out, to the ages of wear-out
_MOST_FITTED = 8  # modes, since each adds a fit and its bounds; the rarer ones share a fit
# The gain in log likelihood (half chi-squared's 10% point) by which a few failures refute a borrowed shape.
# The risk is high, since an early mode that is given a wear-out shape makes early lives far too long.
_REFUTING_GAIN = 1.353
Counts = dict[str, int]  # the failures of each of some modes, the commonest first


def _with_others_suspended(lives: LifeData, modes: Counts) -> LifeData:
    """The lives with failures of other modes as suspensions, in the middle of any interval."""
    assert lives.modes is not None
    other = lives.failed & ~np.isin(lives.modes, list(modes))
    low = np.where(other, (lives.low + lives.high) / 2, lives.low)
    return LifeData(low, np.where(other, np.inf, lives.high), lives.counts, time_name=lives.time_name)


def _mode_sets(counts: Counts, fewest: int) -> list[Counts]:
    """The sets of modes to fit: each with at least `fewest` failures alone, then the rest together."""
    common = [mode for mode, count in counts.items() if count >= fewest][:_MOST_FITTED]
    rare = {mode: count for mode, count in counts.items() if mode not in common}
    sets = [{mode: counts[mode]} for mode in common]
    return [*sets, rare] if rare else sets


def _failure_modes(sets: Sequence[Counts], first_part: int = 0) -> list[FailureMode]:
    """A record of each mode, with its set's number from `first_part` on, and its share of that set."""
    return [
        FailureMode(mode, count, part, count / sum(modes.values()))
        for part, modes in enumerate(sets, first_part)
        for mode, count in modes.items()
    ]


def _pooling_warnings(sets: Sequence[Counts], why: str = "") -> Iterator[Notice]:
    """A warning for each set of several modes. `why` they share a fit is by default too few failures."""
    for modes in sets:
        if len(modes) > 1:
            yield Notice(
                "modes-pooled",
                f"{listing(list(modes))} share one life distribution, because "
                f"{why or 'there are too few failures to fit each by itself'}. So the results cannot "
                "show whether one of them strikes earlier in life than another.",
            )


def _why_one_fit(options: Options) -> str:
    """The clause that says why these options allow only one fit to all modes; empty if they allow more."""
    if options.priors:
        return "the priors are about all failures together"
    if options.shape:
        return "shape gives them all the same shape"
    if options.distribution == MIXTURE or options.path == RANDOM_EXPONENT:
        return "the distribution that was named is about all failures together"
    return ""


def _refuting_shape(data: DesignedLives, shape: float) -> float | None:
    """The Weibull shape that the lives give, if they rule out `shape`; otherwise None."""
    with suppress(XldegError):
        free, fixed = (fit_distribution(*data, family) for family in (WEIBULL, weibull_of_shape(shape)))
        if free.lives_loglik - fixed.lives_loglik > _REFUTING_GAIN:
            return float(np.exp(-free.theta[-1]))
    return None


def _fit_uncertain_shape(method: Method, data: DesignedLives, options: Options) -> Fit:
    """Fits a Weibull to very few failures, with a warning about its shape."""
    fit = method.fit(data, options.but(distribution=WEIBULL.name))
    text = (
        "There are very few failures of this kind, so its Weibull shape is uncertain. Plan on the lower "
        "bounds."
    )
    fit.warnings += (Notice("little-data", text),)
    return fit


def _fit_mode_set(method: Method, data: DesignedLives, modes: Counts, options: Options) -> Fit:
    """Fits a set of modes with the others as suspensions.

    With too few failures it borrows the Weibull shape of all failures together, unless they show a clearly
    smaller one. Where no shape can be borrowed, it raises an XldegError so that the caller merges sets.
    """
    mode_data = DesignedLives(_with_others_suspended(data.lives, modes), data.design)
    if mode_data.lives.failures >= _FEWEST + len(data.design.names) - 1:
        return method.fit(mode_data, options)
    if data.design.terms or method is BAYES:
        raise XldegError("There are too few failures.")
    shape = float(np.exp(-fit_distribution(*data, WEIBULL).theta[-1]))
    if (_refuting_shape(mode_data, shape) or shape) < shape:
        return _fit_uncertain_shape(MLE, mode_data, options)
    fit = MLE.fit(mode_data, options.but(distribution=WEIBULL.name, shape=shape))
    text = (
        f"There are fewer than {_FEWEST} failures of this kind, so it is given the Weibull shape of all "
        f"failures together, {roughly(shape)}."
    )
    fit.warnings += (Notice("little-data", text),)
    return fit


def fit_by_mode(method: Method, data: DesignedLives, options: Options) -> Fit:
    """Fits life data as competing modes. A mode with no estimate shares a fit with the next commoner."""
    if not (counts := data.lives.mode_counts):
        return method.fit(data, options)
    why = _why_one_fit(options)
    sets = [counts] if why else _mode_sets(counts, _FEWEST)
    while len(sets) > 1:
        with suppress(XldegError):
            fits = [
                _fit_mode_set(method, data, modes, options.but(seed=options.seed + part))
                for part, modes in enumerate(sets)
            ]
            fit = CompetingFit(fits, _failure_modes(sets), data)
            fit.warnings += tuple(_pooling_warnings(sets))
            return fit
        sets[-2:] = [sets[-2] | sets[-1]]
    return with_modes(method.fit(data, options), _failure_modes(sets), *_pooling_warnings(sets, why))


def _damage_fit(lives: LifeData, design: Design, method: Method, options: Options) -> Fit:
    """Fits damage by the fullest model that its cases allow: Weibull with terms, without, or exponential."""
    no_terms = Design((), {}, {}, len(lives.low))
    for candidate in (design, no_terms) if design.terms else (no_terms,):
        if lives.failures >= _FEWEST_DAMAGED * len(candidate.names):
            with suppress(XldegError):
                return method.fit(DesignedLives(lives, candidate), options.but(distribution=WEIBULL.name))
    shape = _refuting_shape(DesignedLives(lives, no_terms), 1)
    if shape is not None and (shape < 1 or lives.failures >= _FEWEST):
        return _fit_uncertain_shape(method, DesignedLives(lives, no_terms), options)
    fit = method.fit(DesignedLives(lives, no_terms), options.but(distribution="exponential"))
    text = (
        "There are too few cases to show whether this damage grows with age, so it is taken to strike at a "
        "constant rate."
    )
    fit.warnings += (Notice("little-data", text),)
    return fit


def _observed_lives(stage: FirstStage, damage: LifeData, units: Array) -> LifeData:
    """The lives of `units` as seen: ended by damage or at the limit, whichever was first, or running."""
    worn = np.where(stage.status == FAILED, np.fmin(stage.times, stage.last_time), np.inf)[units]
    worn = np.where(worn > 0, worn, np.inf)
    low = np.minimum(damage.low, worn)
    return replace(damage, low=low, high=np.where(damage.failed | (worn <= low), low, np.inf), modes=None)


def fit_with_damage(method: Method, stage: FirstStage, options: Options) -> Fit:
    """Fits wear by `method`, and each kind of damage among the readings as a competing cause.

    Wear is fitted to all units: a damaged one's readings still say when it would have worn out, if damage is
    independent of wear.
    """
    wear, data = method.fit(stage, options), stage.screened
    if data.damage is None or not data.damage.failures:
        return wear
    units = np.flatnonzero(data.damage.low > 0)
    units = units[np.lexsort((data.damage.high[units], data.damage.low[units]))]
    damage, design = data.damage.take(units), Design((), {}, {}, len(units))
    with suppress(XldegError):  # as where conditions change during a life
        design = replace(wear.design, values=build_design(data.covariates, options, units).values)
        design = replace(design, size=len(units))
    sets = _mode_sets(damage.mode_counts, _FEWEST_DAMAGED)
    damage_method = BAYES if wear.posterior else MLE
    damage_options = Options(method=damage_method.name, draws=options.draws)
    fits = [
        _damage_fit(
            _with_others_suspended(damage, modes),
            design,
            damage_method,
            damage_options.but(seed=options.seed + part),
        )
        for part, modes in enumerate(sets, 1)
    ]
    modes = [FailureMode(WEAR, int((stage.status == FAILED).sum()), 0, 1.0), *_failure_modes(sets, 1)]
    if design.terms == wear.design.terms:
        seen = _observed_lives(stage, damage, units), design
    else:
        seen = wear.basis.lives()
    fit = CompetingFit([wear, *fits], modes, seen)
    if wear.design.terms and not all(part.design.terms for part in fits):
        text = (
            "There is too little damage to tell how the working conditions (terms) affect it. It is taken to "
            "be equally likely under all of them."
        )
        fit.warnings += (Notice("modes-pooled", text),)
    return fit
