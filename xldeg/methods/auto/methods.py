"""method=auto, for readings and life data.

Readings go to the model of wear, which learns its shape. What the user names is held, and then the named
models that are left are weighed, as long as they agree with the failures that were seen.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from xldeg.data.conditions import find_changes
from xldeg.data.measures import with_survey_baselines
from xldeg.errors import XldegError
from xldeg.methods.auto.alternative import alternative_to, describes_readings, levels_off
from xldeg.methods.auto.named import TWO_GROUPS, Weighing, by_named_models, or_weibull
from xldeg.methods.auto.paths import with_restated_baseline
from xldeg.methods.averaging import AveragedFit
from xldeg.methods.fit import Fit
from xldeg.methods.life.methods import LIFE_OPTIONS, MLE, fit_lives
from xldeg.methods.life.two_groups import two_groups
from xldeg.methods.life.variants import two_weibulls
from xldeg.methods.method import BOUNDS, LIVES, READINGS, DesignedLives, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.wear.contradiction import contradiction
from xldeg.methods.wear.crossings import Crossings
from xldeg.methods.wear.fitting import learns_shape
from xldeg.methods.wear.life_fit import WearFit
from xldeg.methods.wear.unit_lives import unit_lives
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.options import RANDOM_EXPONENT, Options

_OF_NAMED_MODELS = frozenset({"fit_scale", "effects", "random", "cluster"})
_FAMILIES = ("weibull", "lognormal")  # about which the distribution of lives is centred
_HELD_FAMILIES = (*_FAMILIES, "loglogistic")


def _of_lives(data: DesignedLives, options: Options) -> Fit:
    if options.path == RANDOM_EXPONENT or options.shape or not data.lives.failures:
        return MLE.fit(data, options)
    fit = or_weibull(partial(fit_lives, Weighing(), data), options)
    if "distribution" in options.given:
        return fit
    complete = (data.lives.exact & (data.lives.counts == 1)).all()
    found = two_groups(*data, None) if complete else two_weibulls(*data, options)
    return AveragedFit([fit, found.fit], [0, found.gain + TWO_GROUPS]) if found else fit


def by_wear(stage: FirstStage, options: Options) -> WearFit | None:
    """None if the model of wear cannot take these readings, or these options."""
    held = "distribution" in options.given and options.distribution != "auto"
    if (held and options.distribution not in _HELD_FAMILIES) or find_changes(stage.data, options):
        return None
    own = with_restated_baseline(stage.screened, np.flatnonzero(stage.screened.counts), stage.options)
    measures, baseline = with_survey_baselines({"": stage.screened}, own.baseline)
    with suppress(XldegError):
        lives = unit_lives(measures[""], own.but(baseline=baseline), stage.trend)
        return WearFit(
            stage, lives, [DISTRIBUTIONS[name] for name in ([options.distribution] if held else _FAMILIES)]
        )
    return None


def _belied(named: Fit, options: Options) -> bool:
    """Whether the units' own lives are a better guide than these models of the readings."""
    assert named.stage is not None
    mostly_failed = Crossings.of(named.stage.screened, options).failed.mean() >= 0.5
    return not describes_readings(named) if mostly_failed else bool(contradiction(named))


def _chosen(stage: FirstStage, options: Options) -> Fit:
    is_open = learns_shape(options) and not any(
        getattr(options, name) for name in _OF_NAMED_MODELS & options.given
    )
    if is_open and (fit := by_wear(stage, options)):
        fit.alternative = alternative_to(fit, options)
        return fit.alternative if fit.alternative and levels_off(fit.alternative) else fit
    named = by_named_models(stage, options)
    if (
        not is_open
        and _belied(named, options)
        and (fit := by_wear(stage, options))
        and not contradiction(fit)
    ):
        fit.unused_options = _OF_NAMED_MODELS
        return fit
    return named


def _of_readings(stage: FirstStage, options: Options) -> Fit:
    fit = _chosen(stage, options)
    fit.least_life = None if options.terms else float(np.max(stage.screened.times))
    return fit


FOR_READINGS = Method(
    "auto",
    READINGS,
    _of_readings,
    BOUNDS | {"distribution", "effects", "random", "cluster"},
    takes_skewed=True,
    follows_changes=True,
    compared=False,
)
FOR_LIVES = Method("auto", LIVES, _of_lives, LIFE_OPTIONS, takes_skewed=True, takes_random_exponent=True)
