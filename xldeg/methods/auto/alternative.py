"""A named model that describes the readings as well as a learned shape can.

While most lives are still forecasts, the figures rest on how wear goes on. The learned shape gives all units
one curve at their own pace, with normal scatter. Where the readings keep closely to something else, such as
curves of different heights or a gamma process, the bounds must hold if that goes on too.
"""

from contextlib import suppress

import numpy as np

from xldeg.errors import FIT_FAILURES
from xldeg.methods.auto.named import FOR_ADVICE, weigh_named_models
from xldeg.methods.fit import ACCUMULATING_WEAR, Fit
from xldeg.methods.hierarchical.budget import Budget
from xldeg.methods.paths.first_stage import FirstStage, first_stage
from xldeg.methods.paths.odd_units import most_odd
from xldeg.methods.paths.residuals import UnitResiduals
from xldeg.methods.wear.contradiction import contradiction
from xldeg.methods.wear.life_fit import WearFit
from xldeg.models.paths.shape import START
from xldeg.options import Options

_LEVEL = 0.1  # of a unit's mean rate so far: a path that has slowed to this has levelled off
_WORN = 0.1  # of the way to the limit: a unit that has gone less far never began to wear


def describes_readings(fit: Fit) -> bool:
    """Whether it passes the checks on its path and on the failures seen."""
    assert fit.stage is not None
    if contradiction(fit):
        return False
    residuals = UnitResiduals.of(fit.stage.own)
    return not residuals or not (
        residuals.bend() or (ACCUMULATING_WEAR not in fit.description.allows_for and all(residuals.walk()))
    )


def _guesses_a_plateau(fit: Fit, stage: FirstStage) -> bool:
    """Whether it has some units stop short of the limit, though other paths suit the readings too."""
    scalings = [member.basis.scaling for member in fit.description.averaged]
    paths = {scaling.path.name for scaling in scalings if scaling}
    return len(paths) > 1 and stage.scaling.shape.slows and bool(np.isposinf(stage.own.crossing).any())


def _is_borne_out(fit: Fit, stage: FirstStage) -> bool:
    """Readings that are too few to test a path on, or that stray from it together, are no evidence for it."""
    residuals = UnitResiduals.of(stage.own)
    if residuals is None or stage.own.shared_scatter > 0 or not describes_readings(fit):
        return False
    if _guesses_a_plateau(fit, stage):
        return False
    if (
        ACCUMULATING_WEAR in fit.description.allows_for
    ):  # its paths bend at random, so only a straight mean can be trusted
        return stage.scaling.shape.is_straight
    return not residuals.walk()[0]


def alternative_to(fit: WearFit, options: Options) -> Fit | None:
    if not fit.rests_on_forecasts or fit.never.any():
        return None
    with suppress(*FIT_FAILURES):
        stage, data = fit.stage, fit.unit_lives.model.lives.data
        if len(data.times) < len(
            stage.screened.times
        ):  # slips, and units with no life, are left out here too
            stage = first_stage(data, stage.options, stage.scaling.path)
        alternative = weigh_named_models(stage, options, Budget(2 * FOR_ADVICE), processes=True)
        if alternative and alternative.stage and _is_borne_out(alternative, alternative.stage):
            return alternative
    return None


def levels_off(fit: Fit) -> bool:
    """Whether the fit has many units stop short of the limit, and their readings have been seen to stop."""
    assert fit.stage is not None
    stage = fit.stage.own
    theta, end, shape = stage.fits.theta, stage.fits.readings.end, stage.scaling.shape
    rise = shape.rise(end, theta)
    slowed = (shape.rise(1.01 * end, theta) - rise) / 0.01 < _LEVEL * rise
    stopped = slowed & (rise > _WORN * -theta[:, START]) & np.isposinf(stage.crossing)
    return bool(stopped.sum() > most_odd(len(stopped)))
