"""When units were seen to reach the limit, with no path assumed, and whether a fit contradicts that record.

For the test, each unit's age is put on the scale of the fitted fraction failed under its own condition, on
which lives should be uniform. That lets one binomial test serve all conditions together.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.data.conditions import reported_conditions
from xldeg.data.inspections import Inspections
from xldeg.data.screening import direction, least_step, new_level, step_noise
from xldeg.methods.fit import ACCUMULATING_WEAR, Fit
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.outlying_units import max_outliers
from xldeg.methods.wear.shocks import find_spikes
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.time_units import time_unit
from xldeg.wording import listing, time_span

_READINGS_FOR_NOISE = 20_000  # of a larger fleet, an even sample of units shows the gauge's scatter
# Of the test at each age. The fit is to these very units, so over all ages it errs less often than this.
_SIGNIFICANCE = 0.01
_HARMLESS = 0.05  # a share of life by which a fit may be out and mislead nobody
_NOISIEST = 0.1  # of the way to the limit: more scatter than this is a bend between sparse readings
_MOST_UNITS, _MOST_CONDITIONS = 400, 30  # of any more, an even sample is tested, which bounds the time


@dataclass(frozen=True, eq=False)
class Crossings:
    """A unit's life ends where the line between two successive readings first meets the limit.

    A lone spike past the limit is a wrong reading, and ends no life.
    """

    data: Inspections  # without the spikes
    level: Array  # of each reading: -1 when new, and 0 at the limit
    times: Array  # of each unit's crossing; NaN if it has none, and zero if it was past the limit when new
    read_short: Array  # the time of each unit's last reading before it
    read_past: Array  # the time of each unit's first reading past the limit
    reading_sd: (
        float  # the standard deviation of a reading, as a level; zero if the readings are too few to tell
    )

    @classmethod
    def of(cls, data: Inspections, options: Options) -> "Crossings":
        """Finds when each unit first reached the limit, by linear interpolation between two readings."""
        way = abs(data.threshold - new_level(data, options))
        level = direction(data, options) * (data.readings - data.threshold) / way
        times, read_short, read_past = np.full((3, len(data.labels)), np.nan)
        if not (level >= 0).any():
            return cls(data, level, times, read_short, read_past, 0.0)
        sample = data.keep(data.unit % (1 + len(level) // _READINGS_FOR_NOISE) == 0)
        if spikes := find_spikes(data, level, data.same_unit, least_step(sample, options) / way):
            sound = ~np.isin(np.arange(len(level)), spikes)
            data, level = data.keep(sound), level[sound]
        past = np.flatnonzero(level >= 0)
        units, firsts = np.unique(data.unit[past], return_index=True)
        rows = past[firsts]
        # Before its first reading, a unit is taken to have been new at time zero.
        follows = rows > data.starts[units]
        time, before = np.where(follows, data.times[rows - 1], 0), np.where(follows, level[rows - 1], -1)
        times[units] = time + (data.times[rows] - time) * before / (before - level[rows])
        read_short[units], read_past[units] = time, data.times[rows]
        sd = step_noise(sample, sample.readings / way) / np.sqrt(2)
        return cls(data, level, times, read_short, read_past, float(sd) if np.isfinite(sd) else 0.0)

    @property
    def failed(self) -> Array:
        return self.times > 0

    @property
    def ages(self) -> Array:
        """The age that each unit is known to have reached: at its crossing, or else at its last reading."""
        return np.where(np.isnan(self.times), self.data.last(self.data.times), self.times)


def _time(value: float, stage: FirstStage) -> str:
    return time_span(value, time_unit(stage.data.time_name, stage.options.time_unit), 3)


def _by_condition(fit: Fit, stage: FirstStage, units: Array) -> list[tuple[Array, Array]]:
    """Rows of the design, each with the units that ran under it."""
    if not fit.design.terms or stage.at_actual_times is not None:  # the ages are then at one condition
        return [(fit.design.row(reported_conditions(fit.design, stage.options)[0][0]), units)]
    design = stage.design(units)
    conditions = design.conditions()
    stride = 1 + (len(conditions) - 1) // _MOST_CONDITIONS
    return [(fit.design.row(tested), units[design.members(tested)]) for tested in conditions[::stride]]


def _test_early_failures(fitted: Array, failed: Array) -> tuple[float, int, float]:
    """Tests for too many early failures, given the `fitted` fraction failed at each unit's age.

    Returns the smallest p-value, the unit whose failure gives it, and the share failed by then. That share is
    Kaplan and Meier's, on Peto's effective number of units.
    """
    order = np.lexsort((~failed, fitted))
    at_risk = np.arange(len(order), 0, -1)
    surviving = np.cumprod(np.where(failed[order], 1 - 1 / at_risk, 1))
    size = at_risk / np.r_[1, surviving[:-1]]
    tail = special.betainc(size * (1 - surviving), size * surviving + 1, fitted[order])
    p_values = np.where(failed[order], tail, 1)
    worst = int(np.argmin(p_values))
    return float(p_values[worst]), int(order[worst]), float(1 - surviving[worst])


def _test_survivors(fitted: Array) -> tuple[float, int, float]:
    """Tests for too many long lives, given the `fitted` fraction failed at each unit's age.

    Returns the smallest p-value, the unit at whose age it is, and the share that lasted so long. Only units
    that are known to have lasted count, since a depot takes out those that are about to fail.
    """
    order = np.argsort(fitted, kind="stable")
    lasting = np.arange(len(order), 0, -1)
    p_values = special.betainc(lasting, len(order) - lasting + 1, 1 - fitted[order])
    p_values[lasting <= max_outliers(len(order))] = 1  # a spare or two are named as such, and fault no fit
    worst = int(np.argmin(p_values))
    return float(p_values[worst]), int(order[worst]), float(lasting[worst] / len(order))


def _contradicted_fractions(fit: Fit, stage: FirstStage, crossings: Crossings) -> str | None:
    """Says where the fit's F(t) is far from the share of units that failed or lasted; None if nowhere."""
    ages = crossings.ages
    units = stage.order[ages[stage.order] > 0]
    groups = _by_condition(fit, stage, units)
    stride = 1 + (len(units) - 1) // _MOST_UNITS
    groups = [
        (row, members[np.argsort(ages[members], kind="stable")][stride // 2 :: stride])
        for row, members in groups
    ]
    # A noisy gauge shows the limit a little early or late, and wear between readings need not be straight.
    tolerance = 1 + _HARMLESS + min(crossings.reading_sd, _NOISIEST)
    latest = np.fmax(ages * tolerance, crossings.read_past)
    tried = np.array([latest, ages, np.fmin(ages / tolerance, crossings.read_short)])
    surviving = [
        fit.life_distribution(fit.theta[None], row)
        .reliability(tried[:, members].ravel())
        .value.reshape(3, -1)
        for row, members in groups
        if members.size
    ]
    if not surviving or np.isnan(np.hstack(surviving)).any():
        return None
    later, fitted, sooner = np.clip(1 - np.hstack(surviving), 0, 1)
    units = np.concatenate([members for _, members in groups])

    def age_of(index: int, ages: Array) -> str:
        like = f" under the conditions of {stage.data.name(units[index])}" if len(groups) > 1 else ""
        return _time(ages[units[index]], stage) + like

    p_value, index, share = _test_early_failures(later, crossings.failed[units])
    if p_value < _SIGNIFICANCE:
        return (
            f"About {share:.0%} of the units had reached the limit by age {age_of(index, ages)}, but this "
            f"fit expects {_percent(fitted[index])} by then, so its lives are too long"
        )
    p_value, index, share = _test_survivors(sooner)
    if p_value < _SIGNIFICANCE:
        lasted = "All" if share == 1 else f"At least {min(share, 0.99):.0%}"
        return (
            f"{lasted} of the units were still short of the limit at age {age_of(index, tried[2])}, but "
            f"this fit expects {_percent(1 - sooner[index])} to last so long, so its lives are too short"
        )
    return None


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _contradicted_pseudo_times(stage: FirstStage, crossings: Crossings) -> str | None:
    """Names units that were read past the limit well before their fitted paths get there; None if none."""
    data, scaling = crossings.data, stage.scaling
    late = crossings.failed & (stage.times > (1 + _HARMLESS) * crossings.read_past)
    rows = np.flatnonzero(late[data.unit] & (crossings.level >= 0) & (data.times < stage.times[data.unit]))
    if not rows.size:
        return None
    unit = data.unit[rows]
    tau = scaling.tau(data.times[rows], scaling.offsets[unit])
    on_path = scaling.reading(scaling.curve(stage.fits.theta[unit], tau))
    # Gauges often err more on worn units, so twice the usual error is allowed for.
    allowed = -special.ndtri(_SIGNIFICANCE / crossings.failed.sum()) * 2 * crossings.reading_sd
    units = np.unique(unit[np.abs(data.readings[rows] - on_path) / scaling.spread > allowed])
    if not units.size:
        return None
    worst = units[np.argmax(stage.times[units] / crossings.read_past[units])]
    others = [data.name(i) for i in units if i != worst]
    return (
        f"The readings of {data.name(worst)} were past the limit at age "
        f"{_time(crossings.read_past[worst], stage)}, but its wear curve gets there only at age "
        f"{_time(stage.times[worst], stage)}"
        + (f" (likewise {listing(others, 4)})" if others else "")
        + ", so that life is too long"
    )


def contradiction(fit: Fit, crossings: Crossings | None = None) -> str | None:
    """How the readings contradict the fit, as a sentence without its full stop; None if they do not."""
    stage = fit.stage
    if stage is None or not fit.has_estimate:
        return None
    crossings = crossings or Crossings.of(stage.screened, stage.options)
    finding = _contradicted_fractions(fit, stage, crossings)
    if finding or ACCUMULATING_WEAR in fit.description.allows_for:  # whose lives do not rest on fitted paths
        return finding
    return _contradicted_pseudo_times(stage, crossings)
