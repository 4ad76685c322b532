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
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.status import FAILED
from xldeg.models.distributions import weibull_of_shape
from xldeg.models.weibull_variants import MIXTURE, WEIBULL
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import RANDOM_EXPONENT, Options
from xldeg.wording import listing

_FEWEST = 3  # failures, for a mode to have a shape of its own
_FEWEST_DAMAGED = 5  # the same for damage, whose shape is carried far out, to the ages of wear-out
_MOST_FITTED = 8  # modes; the rarer ones share a fit
# The gain in log likelihood (half chi-squared's 10% point) by which a few failures refute a borrowed shape.
# The risk is high, since an early mode that is given a wear-out shape makes early lives far too long.
_REFUTES = 1.353
Counts = dict[str, int]  # the failures of each of some modes, the commonest first


def _alone(lives: LifeData, modes: Counts) -> LifeData:
    """With the other modes' failures as suspensions, at the middle of the interval if they have one."""
    assert lives.modes is not None
    other = lives.failed & ~np.isin(lives.modes, list(modes))
    low = np.where(other, (lives.low + lives.high) / 2, lives.low)
    return LifeData(low, np.where(other, np.inf, lives.high), lives.counts, time_name=lives.time_name)


def _sets(counts: Counts, fewest: int) -> list[Counts]:
    """Each common mode by itself, and then the rare ones together."""
    common = [mode for mode, count in counts.items() if count >= fewest][:_MOST_FITTED]
    rare = {mode: count for mode, count in counts.items() if mode not in common}
    return [*({mode: counts[mode]} for mode in common), *([rare] if rare else [])]


def _described(sets: Sequence[Counts], first_part: int = 0) -> list[FailureMode]:
    return [
        FailureMode(mode, count, part, count / sum(modes.values()))
        for part, modes in enumerate(sets, first_part)
        for mode, count in modes.items()
    ]


def _pooling(sets: Sequence[Counts], why: str = "") -> Iterator[Notice]:
    for modes in sets:
        if len(modes) > 1:
            yield Notice(
                "modes-pooled",
                f"{listing(list(modes))} share one life distribution, because "
                f"{why or 'there are too few failures to fit each by itself'}. Their shares of it follow "
                "their counts, and so cannot change with age.",
            )


def _why_one_fit(options: Options) -> str:
    if options.priors:
        return "the priors are about all failures together"
    if options.shape:
        return "shape gives them all the same shape"
    if options.distribution == MIXTURE or options.path == RANDOM_EXPONENT:
        return "the distribution that was named is about all failures together"
    return ""


def _refuting_shape(data: DesignedLives, shape: float) -> float | None:
    """The lives' own Weibull shape, if they refute this one."""
    with suppress(XldegError):
        own, held = (fit_distribution(*data, each) for each in (WEIBULL, weibull_of_shape(shape)))
        if own.lives_loglik - held.lives_loglik > _REFUTES:
            return float(np.exp(-own.theta[-1]))
    return None


def _with_own_shape(method: Method, data: DesignedLives, options: Options) -> Fit:
    fit = method.fit(data, options.but(distribution=WEIBULL.name))
    text = "Its shape rests on very few failures, and is little more than a guess. Go by the bounds."
    fit.warnings += (Notice("little-data", text),)
    return fit


def _fit_of(method: Method, data: DesignedLives, modes: Counts, options: Options) -> Fit:
    own = DesignedLives(_alone(data.lives, modes), data.design)
    if own.lives.failures >= _FEWEST + len(data.design.names) - 1:
        return method.fit(own, options)
    if data.design.terms or method is BAYES:
        raise XldegError("There are too few failures.")
    shape = float(np.exp(-fit_distribution(*data, WEIBULL).theta[-1]))
    if (_refuting_shape(own, shape) or shape) < shape:
        return _with_own_shape(MLE, own, options)
    fit = MLE.fit(own, options.but(distribution=WEIBULL.name, shape=shape))
    text = f"With under {_FEWEST} failures, it takes the Weibull shape of all failures together, {shape:.2g}."
    fit.warnings += (Notice("little-data", text),)
    return fit


def fit_by_mode(method: Method, data: DesignedLives, options: Options) -> Fit:
    """A mode that has no estimate shares a fit with the next commoner one."""
    if not (counts := data.lives.mode_counts):
        return method.fit(data, options)
    why = _why_one_fit(options)
    sets = [counts] if why else _sets(counts, _FEWEST)
    while len(sets) > 1:
        with suppress(XldegError):
            fits = [
                _fit_of(method, data, modes, options.but(seed=options.seed + part))
                for part, modes in enumerate(sets)
            ]
            fit = CompetingFit(fits, _described(sets), data)
            fit.warnings += tuple(_pooling(sets))
            return fit
        sets[-2:] = [sets[-2] | sets[-1]]
    return with_modes(method.fit(data, options), _described(sets), *_pooling(sets, why))


def _damage_fit(lives: LifeData, design: Design, method: Method, options: Options) -> Fit:
    """The fullest model that the number of cases allows."""
    plain = Design((), {}, {}, len(lives.low))
    for own in (design, plain) if design.terms else (plain,):
        if lives.failures >= _FEWEST_DAMAGED * len(own.names):
            with suppress(XldegError):
                return method.fit(DesignedLives(lives, own), options.but(distribution=WEIBULL.name))
    shape = _refuting_shape(DesignedLives(lives, plain), 1)
    if shape is not None and (shape < 1 or lives.failures >= _FEWEST):
        return _with_own_shape(method, DesignedLives(lives, plain), options)
    fit = method.fit(DesignedLives(lives, plain), options.but(distribution="exponential"))
    text = (
        "There are too few cases to show whether this damage grows with age, so it is taken to strike at a "
        "constant rate."
    )
    fit.warnings += (Notice("little-data", text),)
    return fit


def _as_seen(stage: FirstStage, damage: LifeData, units: Array) -> LifeData:
    """Each life ended by damage or at the limit, whichever came first, or is still running."""
    worn = np.where(stage.status == FAILED, np.fmin(stage.times, stage.last_time), np.inf)[units]
    worn = np.where(worn > 0, worn, np.inf)
    low = np.minimum(damage.low, worn)
    return replace(damage, low=low, high=np.where(damage.failed | (worn <= low), low, np.inf), modes=None)


def fit_with_damage(method: Method, stage: FirstStage, options: Options) -> Fit:
    """A damaged unit's readings still say when it would have worn out, if damage is independent of wear."""
    wear, data = method.fit(stage, options), stage.screened
    if data.damage is None or not data.damage.failures:
        return wear
    units = np.flatnonzero(data.damage.low > 0)
    units = units[np.lexsort((data.damage.high[units], data.damage.low[units]))]
    damage, design = data.damage.take(units), Design((), {}, {}, len(units))
    with suppress(XldegError):  # as where conditions change during a life
        design = replace(wear.design, values=build_design(data.covariates, options, units).values)
        design = replace(design, size=len(units))
    sets, of_lives = _sets(damage.mode_counts, _FEWEST_DAMAGED), BAYES if wear.posterior else MLE
    own = Options(method=of_lives.name, draws=options.draws)
    fits = [
        _damage_fit(_alone(damage, modes), design, of_lives, own.but(seed=options.seed + part))
        for part, modes in enumerate(sets, 1)
    ]
    modes = [FailureMode(WEAR, int((stage.status == FAILED).sum()), 0, 1.0), *_described(sets, 1)]
    seen = (
        (_as_seen(stage, damage, units), design) if design.terms == wear.design.terms else wear.basis.lives()
    )
    fit = CompetingFit([wear, *fits], modes, seen)
    if wear.design.terms and not all(each.design.terms for each in fits):
        text = "There is too little damage to tell how the terms affect it, so it is taken as alike for all."
        fit.warnings += (Notice("modes-pooled", text),)
    return fit
