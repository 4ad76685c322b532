"""Whether a fit contradicts the record: its F(t) against the units that were seen to fail, or to last.

Each unit's age is put on the scale of the fitted fraction failed under its own condition, on which lives
should be uniform. That lets one binomial test serve all conditions together.
"""

import numpy as np

from xldeg.data.conditions import reported_conditions
from xldeg.methods.fit import ACCUMULATING_WEAR, Fit
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.odd_units import most_odd
from xldeg.methods.wear.crossings import Crossings
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.wording import listing, plain, significant

# Of the test at each age. The fit is to these very units, so over all ages it errs less often than this.
_LEVEL = 0.01
_HARMLESS = 0.05  # a share of life by which a fit may be out and mislead nobody
_NOISIEST = 0.1  # of the way to the limit: more scatter than this is a bend between sparse readings
_MOST_UNITS, _MOST_CONDITIONS = 400, 30  # of any more, an even sample is tested


def _time(value: float) -> str:
    return plain(significant(value, 3))


def _by_condition(fit: Fit, stage: FirstStage, units: Array) -> list[tuple[Array, Array]]:
    """Rows of the design, each with the units that ran under it."""
    if not fit.design.terms or stage.by_the_clock is not None:  # the ages are then at one condition
        return [(fit.design.row(reported_conditions(fit.design, stage.options)[0][0]), units)]
    design = stage.design(units)
    conditions = design.conditions()
    every = 1 + (len(conditions) - 1) // _MOST_CONDITIONS
    return [(fit.design.row(each), units[design.members(each)]) for each in conditions[::every]]


def _too_long(fitted: Array, failed: Array) -> tuple[float, int, float]:
    """The least chance of so many failures so soon, the unit whose failure gives it, and the share failed.

    The share is Kaplan and Meier's, on Peto's effective number of units.
    """
    order = np.lexsort((~failed, fitted))
    at_risk = np.arange(len(order), 0, -1)
    surviving = np.cumprod(1 - failed[order] / at_risk)
    size = at_risk / np.r_[1, surviving[:-1]]
    tail = special.betainc(size * (1 - surviving), size * surviving + 1, fitted[order])
    chances = np.where(failed[order], tail, 1)
    worst = int(np.argmin(chances))
    return float(chances[worst]), int(order[worst]), float(1 - surviving[worst])


def _too_short(fitted: Array) -> tuple[float, int, float]:
    """The least chance of so many units lasting so long, the first of them, and their share.

    Only units that are known to have lasted count, since a depot takes out those that are about to fail.
    """
    order = np.argsort(fitted, kind="stable")
    lasting = np.arange(len(order), 0, -1)
    chances = special.betainc(lasting, len(order) - lasting + 1, 1 - fitted[order])
    chances[lasting <= most_odd(len(order))] = 1  # a spare or two are named as such, and fault no fit
    worst = int(np.argmin(chances))
    return float(chances[worst]), int(order[worst]), float(lasting[worst] / len(order))


def _of_fractions(fit: Fit, stage: FirstStage, crossings: Crossings) -> str | None:
    ages = crossings.ages
    units = stage.order[ages[stage.order] > 0]
    groups = _by_condition(fit, stage, units)
    every = 1 + (len(units) - 1) // _MOST_UNITS
    groups = [
        (row, members[np.argsort(ages[members], kind="stable")][every // 2 :: every])
        for row, members in groups
    ]
    # A noisy gauge shows the limit a little early or late, and wear between readings need not be straight.
    slack = 1 + _HARMLESS + min(crossings.gauge, _NOISIEST)
    tried = np.array(
        [np.fmax(ages * slack, crossings.read_past), ages, np.fmin(ages / slack, crossings.read_short)]
    )
    fractions = [
        1
        - fit.life_distribution(fit.theta[None], row)
        .reliability(tried[:, members].ravel())
        .value.reshape(3, -1)
        for row, members in groups
        if members.size
    ]
    if not fractions or np.isnan(np.hstack(fractions)).any():
        return None
    later, fitted, sooner = np.clip(np.hstack(fractions), 0, 1)
    units = np.concatenate([members for _, members in groups])

    def age_of(index: int, ages: Array) -> str:
        like = f" under the conditions of {stage.data.name(units[index])}" if len(groups) > 1 else ""
        return _time(ages[units[index]]) + like

    chance, index, share = _too_long(later, crossings.failed[units])
    if chance < _LEVEL:
        return (
            f"About {share:.0%} of the units had reached the limit by {age_of(index, ages)}, but this fit "
            f"expects {_percent(fitted[index])} by then, so its lives are too long"
        )
    chance, index, share = _too_short(sooner)
    if chance < _LEVEL:
        lasted = "All" if share == 1 else f"At least {share:.0%}"
        return (
            f"{lasted} of the units were still short of the limit at {age_of(index, tried[2])}, but this "
            f"fit expects {_percent(1 - sooner[index])} to last so long, so its lives are too short"
        )
    return None


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _of_pseudo_times(stage: FirstStage, crossings: Crossings) -> str | None:
    """A path that is still short of the limit at a reading past it, by more than the gauge errs."""
    data, scaling = crossings.data, stage.scaling
    late = crossings.failed & (stage.times > (1 + _HARMLESS) * crossings.read_past)
    rows = np.flatnonzero(late[data.unit] & (crossings.level >= 0) & (data.times < stage.times[data.unit]))
    if not rows.size:
        return None
    unit = data.unit[rows]
    on_path = scaling.reading(
        scaling.curve(stage.fits.theta[unit], scaling.tau(data.times[rows], scaling.offsets[unit]))
    )
    # Gauges often err more on worn units, so twice the usual error is allowed for.
    allowed = -special.ndtri(_LEVEL / crossings.failed.sum()) * 2 * crossings.gauge
    units = np.unique(unit[np.abs(data.readings[rows] - on_path) / scaling.spread > allowed])
    if not units.size:
        return None
    worst = units[np.argmax(stage.times[units] / crossings.read_past[units])]
    others = [data.name(i) for i in units if i != worst]
    return (
        f"The readings of {data.name(worst)} were past the limit at {_time(crossings.read_past[worst])}, but "
        f"its fitted path gets there only at {_time(stage.times[worst])}"
        + (f" (likewise {listing(others, 4)})" if others else "")
        + ", so that life is too long"
    )


def contradiction(fit: Fit, crossings: Crossings | None = None) -> str | None:
    """What the record shows and the fit denies, as the start of a sentence; None if they agree."""
    stage = fit.stage
    if stage is None or not fit.has_estimate:
        return None
    crossings = crossings or Crossings.of(stage.screened, stage.options)
    rests_on_paths = ACCUMULATING_WEAR not in fit.description.allows_for
    return _of_fractions(fit, stage, crossings) or (
        _of_pseudo_times(stage, crossings) if rests_on_paths else None
    )
