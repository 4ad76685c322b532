"""method=auto, for readings and life data.

Readings go to the model of wear, which learns its shape from the fleet. That gives all units one curve at
their own rates, with normal scatter. If a named model, such as a gamma process, describes the readings well
too, it becomes the fit's `alternative`, and the bounds hold under both.

If the user names a part of the model, the named models that have that part are weighed instead, as long as
they agree with the failures that were seen.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from xldeg.data.conditions import find_changes
from xldeg.data.measures import with_survey_baselines
from xldeg.errors import FIT_FAILURES, XldegError
from xldeg.methods.auto.named import (
    ADVICE_BUDGET,
    TWO_GROUPS_PRIOR,
    WeighingEstimator,
    by_named_models,
    fit_any_distribution,
    weigh_named_models,
)
from xldeg.methods.auto.search import with_restated_baseline
from xldeg.methods.averaging import AveragedFit
from xldeg.methods.fit import ACCUMULATING_WEAR, Fit
from xldeg.methods.hierarchical.fit import Budget
from xldeg.methods.life.methods import LIFE_OPTIONS, MLE, fit_lives
from xldeg.methods.life.two_groups import two_groups
from xldeg.methods.life.variants import two_weibulls
from xldeg.methods.method import BOUNDS, LIVES, READINGS, DesignedLives, Method
from xldeg.methods.paths.first_stage import FirstStage, first_stage
from xldeg.methods.paths.outlying_units import max_outliers
from xldeg.methods.paths.residuals import UnitResiduals
from xldeg.methods.wear.crossings import Crossings, contradiction
from xldeg.methods.wear.fitting import learns_shape
from xldeg.methods.wear.life_fit import WearFit, unit_lives
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.models.paths.shape import START
from xldeg.options import RANDOM_EXPONENT, Options

_NAMED_MODEL_OPTIONS = frozenset({"fit_scale", "effects", "random", "cluster"})
_FAMILIES = ("weibull", "lognormal")  # on which the model of wear centres its distribution of lives
_NAMEABLE_FAMILIES = (*_FAMILIES, "loglogistic")
# Judgements of when a unit has been seen to stop wearing: its rate is down to this share of its mean rate so
# far, and it has gone this share of the way to the limit, so that it is not a unit that never began.
_STOPPED_RATE, _MIN_WEAR = 0.1, 0.1


def describes_readings(fit: Fit) -> bool:
    """Whether a fit agrees with the failures seen, and its residuals show no bend or harmful correlation."""
    assert fit.stage is not None
    if contradiction(fit):
        return False
    residuals = UnitResiduals.of(fit.stage.unshared)
    if residuals is None:
        return True
    if residuals.bends():
        return False
    return ACCUMULATING_WEAR in fit.description.allows_for or not all(residuals.serial_correlation())


def _has_doubtful_plateau(fit: Fit, stage: FirstStage) -> bool:
    """Whether the fit has some units stop short of the limit, though other paths suit the readings too."""
    scalings = [member.basis.scaling for member in fit.description.averaged]
    paths = {scaling.path.name for scaling in scalings if scaling}
    return len(paths) > 1 and stage.scaling.shape.slows and bool(np.isposinf(stage.unshared.crossing).any())


def _is_confirmed(fit: Fit, stage: FirstStage) -> bool:
    """Whether there are enough readings to test a named model, and it passes every test."""
    residuals = UnitResiduals.of(stage.unshared)
    if residuals is None or stage.unshared.shared_scatter > 0 or not describes_readings(fit):
        return False
    if _has_doubtful_plateau(fit, stage):
        return False
    if ACCUMULATING_WEAR in fit.description.allows_for:
        # Its paths bend at random, so only a straight mean can be trusted.
        return stage.scaling.shape.is_straight
    return not residuals.serial_correlation().significant


def _named_alternative(fit: WearFit, options: Options) -> Fit | None:
    """The average of named models, if the readings confirm it and most lives are still forecasts."""
    if not fit.rests_on_forecasts or fit.never_fails.any():
        return None
    with suppress(*FIT_FAILURES):
        stage, data = fit.stage, fit.unit_lives.model.lives.data
        if len(data.times) < len(stage.screened.times):  # leave out what the model of wear left out
            stage = first_stage(data, stage.options, stage.scaling.path)
        alternative = weigh_named_models(stage, options, Budget(2 * ADVICE_BUDGET), processes=True)
        if alternative and alternative.stage and _is_confirmed(alternative, alternative.stage):
            return alternative
    return None


def _seen_to_level_off(fit: Fit) -> bool:
    """Whether the fit has many units stop short of the limit, and their readings have been seen to stop."""
    assert fit.stage is not None
    stage = fit.stage.unshared
    theta, end, shape = stage.fits.theta, stage.fits.readings.end, stage.scaling.shape
    rise = shape.rise(end, theta)
    slowed = (shape.rise(1.01 * end, theta) - rise) / 0.01 < _STOPPED_RATE * rise
    stopped = slowed & (rise > _MIN_WEAR * -theta[:, START]) & np.isposinf(stage.crossing)
    return bool(stopped.sum() > max_outliers(len(stopped)))


def _fit_lives(data: DesignedLives, options: Options) -> Fit:
    """Weighs the distributions of life data, and a mixture of two groups, unless the user named one."""
    if options.path == RANDOM_EXPONENT or options.shape or not data.lives.failures:
        return MLE.fit(data, options)
    fit = fit_any_distribution(partial(fit_lives, WeighingEstimator(), data), options)
    if "distribution" in options.given:
        return fit
    complete = (data.lives.exact & (data.lives.counts == 1)).all()
    grouped = two_groups(*data, None) if complete else two_weibulls(*data, options)
    return AveragedFit([fit, grouped.fit], [0, grouped.gain + TWO_GROUPS_PRIOR]) if grouped else fit


def by_wear(stage: FirstStage, options: Options) -> WearFit | None:
    """Fits the model of wear; None if it cannot take these readings or these options."""
    is_named = "distribution" in options.given and options.distribution != "auto"
    if (is_named and options.distribution not in _NAMEABLE_FAMILIES) or find_changes(stage.data, options):
        return None
    stage_options = with_restated_baseline(
        stage.screened, np.flatnonzero(stage.screened.counts), stage.options
    )
    measures, baseline = with_survey_baselines({"": stage.screened}, stage_options.baseline)
    with suppress(XldegError):
        lives = unit_lives(measures[""], stage_options.but(baseline=baseline), stage.trend)
        families = [options.distribution] if is_named else _FAMILIES
        return WearFit(stage, lives, [DISTRIBUTIONS[name] for name in families])
    return None


def _is_contradicted(named: Fit, options: Options) -> bool:
    """Whether a named model disagrees with the failures seen or, if most units failed, with the readings."""
    assert named.stage is not None
    mostly_failed = Crossings.of(named.stage.screened, options).failed.mean() >= 0.5
    return not describes_readings(named) if mostly_failed else bool(contradiction(named))


def _wear_or_named_models(stage: FirstStage, options: Options) -> Fit:
    """Fits the model of wear, or the named models if the options ask for them. Each backs up the other."""
    names_a_model = not learns_shape(options) or any(
        getattr(options, name) for name in _NAMED_MODEL_OPTIONS & options.given
    )
    if not names_a_model and (fit := by_wear(stage, options)):
        fit.alternative = _named_alternative(fit, options)
        return fit.alternative if fit.alternative and _seen_to_level_off(fit.alternative) else fit
    named = by_named_models(stage, options)
    if names_a_model and _is_contradicted(named, options):
        fit = by_wear(stage, options)
        if fit and not contradiction(fit):
            fit.unused_options = _NAMED_MODEL_OPTIONS
            return fit
    return named


def _fit_readings(stage: FirstStage, options: Options) -> Fit:
    fit = _wear_or_named_models(stage, options)
    fit.least_life = None if options.terms else float(np.max(stage.screened.times))
    return fit


FOR_READINGS = Method(
    "auto",
    READINGS,
    _fit_readings,
    BOUNDS | {"distribution", "effects", "random", "cluster"},
    takes_skewed=True,
    follows_changes=True,
    compared=False,
)
FOR_LIVES = Method("auto", LIVES, _fit_lives, LIFE_OPTIONS, takes_skewed=True, takes_random_exponent=True)
