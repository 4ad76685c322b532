"""Refusals and warnings about the first stage: its readings, its paths and the pooling of its units."""

import numpy as np

from xldeg.data.conditions import Design
from xldeg.errors import XldegError
from xldeg.methods.paths.first_stage import NO_TREND, TOO_FEW, TREND, FirstStage
from xldeg.methods.paths.outlying_units import robust_sd
from xldeg.methods.paths.residuals import NEGLIGIBLE_SCATTER
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import SD_PER_MAD, Array
from xldeg.time_units import time_unit
from xldeg.wording import counted, listing, plain, plural, with_unit

# These limits are judgements, set high because false alarms teach users to ignore warnings.
_OUTLIER_SDS = 5  # for a reading, in standard deviations of both its own unit and the fleet
# A wrong first or last reading drags its path along, and so stands out less. Half that limit is then enough,
# if the residual is also this many of the fleet's standard deviations, and this share of the total wear.
_DRAGGING_SDS, _DRAGGING_SIZE = 13, 0.05
_BEND_CORRELATION, _BEND_ERRORS = 0.4, 4  # the least mean correlation with a pattern, and in standard errors
_SHARED_SHARE, _SHARED_SIGMA = 0.3, 0.01  # below this share of the scatter, or this sigma, lives hardly move
_LATE_START = 3  # the first reading's time over the longest record, beyond which the clock is suspect
_BASELINE_GAP = 0.1  # of the way to the limit: it would move lives by about a tenth
_MIN_PEERS = 4  # units with a pseudo failure time under one condition, by which to judge another
_UNIT_SDS, _UNIT_RATIO = 6, 3  # an outlying life is this many robust deviations, and this factor, off theirs
_UNSHARED_LEVEL = 1e-3  # of the test that paths differ in more than their rate
_MEASURED_SHARE = 0.7  # of the degrees of freedom counted: with fewer real ones sigma is over 15% too small


def _time_phrase(stage: FirstStage, time: float) -> str:
    return with_unit(plain(time), time_unit(stage.data.time_name, stage.options.time_unit))


def refuse_without_failures(stage: FirstStage) -> None:
    """Raises a refusal that says why, if the stage gives no failures to fit a life distribution to."""
    if len(stage.data.labels) == 1 and stage.options.distribution != "exponential":
        text = "The readings are of one unit, and a life distribution needs several."
        if np.isfinite(stage.times[0]):
            text += f" This one reaches the limit at age {_time_phrase(stage, stage.times[0])}."
        raise XldegError(f"{text} If there are several, give the column of their names as units (--unit).")
    if stage.life.failures:
        return
    if np.isfinite(stage.times).any():
        raise XldegError(
            f"suspend_after={plain(stage.options.suspend_after or 0)} leaves no failures to fit, because "
            f"the first unit reaches the limit at age {_time_phrase(stage, np.nanmin(stage.times))}. Raise "
            "it or leave it out."
        )
    statuses, counts = np.unique(stage.status, return_counts=True)
    tally = ", ".join(f"{count} {status}" for status, count in zip(statuses, counts, strict=True))
    if statuses[np.argmax(counts)] == TOO_FEW:
        remedy = "Give a baseline or more inspections, or use method=mixed."
    else:
        remedy = (
            "Check the path, and that the threshold is in the readings' units and on the side they wear to."
        )
    raise XldegError(
        f"No unit's path reaches the threshold of {plain(stage.data.threshold)}, so there are no failures "
        f"to fit (units by status: {tally}). {remedy}"
    )


def _outlier_warnings(stage: FirstStage) -> list[Notice]:
    """Warns of readings that are far off their path, by the scatter of both their own unit and the fleet."""
    readings = stage.fits.readings
    size, df = np.abs(stage.residuals), readings.each(stage.df)
    informative = size[(df > 1) & (size != 0)]
    if not informative.size:
        return []
    unit_sd = np.sqrt((readings.each(stage.fits.rss) - size**2) / (df - 1))  # without the reading itself
    fleet_sd = SD_PER_MAD * np.median(informative)
    sd = np.maximum(np.fmax(unit_sd, fleet_sd), 1e-3)
    dragging = (size > _OUTLIER_SDS / 2 * sd) & (size > max(_DRAGGING_SDS * fleet_sd, _DRAGGING_SIZE))
    places = [stage.data.cited(i) for i in np.flatnonzero((size > _OUTLIER_SDS * sd) | dragging)]
    if not places:
        return []
    text = (
        f"{counted(len(places), 'reading is', 'readings are')} far off the unit's wear curve: "
        f"{listing(places, 4)}. {plural(len(places), 'It was', 'They were')} still used, and may distort "
        "the lives. Look in the inspection records for typing or gauge errors."
    )
    return [Notice("outlier", text)]


def _bend_warnings(stage: FirstStage) -> list[Notice]:
    """Warns if the residuals slope or bow the same way in unit after unit."""
    data, readings = stage.data, stage.fits.readings
    first, last = data.first(readings.tau), data.last(readings.tau)
    tested = stage.projected & (stage.df >= 2) & (last > first)
    if not tested.any() or not stage.pooled_sigma > NEGLIGIBLE_SCATTER:
        return []
    x = (readings.tau - readings.each((first + last) / 2)) * readings.each(2 / (last - first))  # -1 to 1
    for pattern in (x, 3 * x**2 - 1):  # Legendre's first two polynomials
        norms = np.sqrt(readings.total(pattern**2) * stage.fits.rss)
        correlations = (readings.total(stage.residuals * pattern) / norms)[tested]
        error = correlations.std(ddof=1) / np.sqrt(len(correlations)) if len(correlations) > 2 else np.inf
        error = min(max(error, 1e-9), 1 / np.sqrt(stage.df[tested].sum()))
        if abs(correlations.mean()) > max(_BEND_CORRELATION, _BEND_ERRORS * error):
            text = (
                f"The readings bend away from the wear curve (path={stage.scaling.path.name}), so lives "
                "projected along it may be too long or too short. Try the option path=auto or another "
                'baseline, or leave out the running-in with the option "start".'
            )
            return [Notice("path-misfit", text)]
    return []


def _shared_scatter_warnings(stage: FirstStage) -> list[Notice]:
    if stage.shared_scatter < _SHARED_SHARE or stage.pooled_sigma < _SHARED_SIGMA:
        return []
    text = (
        f"About {stage.shared_scatter:.0%} of the readings' distance from their wear curves is common to "
        "all units: they read high or low at the same inspections. That shifts every life, so the bounds "
        "may be too narrow. Check the gauge's calibration, and try the option path=auto."
    )
    return [Notice("shared-scatter", text)]


def path_cautions(stage: FirstStage) -> list[Notice]:
    """All warnings about how the paths fit. Shared scatter is not warned of if a bend explains it."""
    misfit = _bend_warnings(stage) or _shared_scatter_warnings(stage)
    return _outlier_warnings(stage) + misfit + start_cautions(stage)


def start_cautions(stage: FirstStage) -> list[Notice]:
    """Warns if the clock seems not to start at zero, or the baseline differs from the readings at zero."""
    warnings = []
    baseline, data = stage.options.baseline, stage.screened
    first_times = data.first(data.times)
    longest_record = np.nanmax(stage.last_time - first_times) if data.counts.max() > 1 else np.ptp(data.times)
    if stage.options.start is None and np.nanmin(first_times) > _LATE_START * longest_record:
        text = (
            f"No unit was read before age {_time_phrase(stage, np.nanmin(first_times))}, but life is "
            "counted from zero. If the clock was not at zero when the units were new, the lives are too "
            "long: subtract what it showed then."
        )
        warnings.append(Notice("late-start", text))
    if isinstance(baseline, float) and (data.times == 0).any():
        new_reading = float(np.median(data.readings[data.times == 0]))
        if abs(new_reading - baseline) > _BASELINE_GAP * stage.scaling.spread:
            text = (
                f"The readings at time zero are about {plain(new_reading)}, but the baseline is "
                f"{plain(baseline)}. Every wear curve starts at the baseline, so the lives may be wrong. "
                'Correct the option "baseline", or leave it out.'
            )
            warnings.append(Notice("baseline-mismatch", text))
    return warnings


def _outliers_among(stage: FirstStage, units: Array) -> Array:
    """Those of `units` whose life is far from the others' median, or that surely have almost no wear."""
    projected, flat = units[stage.projected[units]], units[stage.status[units] == NO_TREND]
    if len(projected) < _MIN_PEERS:
        return units[:0]
    log_lives = np.log(stage.crossing[projected])
    deviations = log_lives - np.median(log_lives)
    spread = robust_sd(deviations)
    # Among n Weibull lives the shortest lies about log n spreads early, and the longest far less late.
    early, late = max(_UNIT_SDS, np.log(100 * len(units))) * spread, _UNIT_SDS * spread
    noise = _UNIT_SDS * np.nan_to_num(stage.sigma * stage.sensitivity)[projected]
    allowed = np.maximum(np.hypot(np.where(deviations < 0, early, late), noise), np.log(_UNIT_RATIO))

    slope, error = stage.trend
    highest_slope = slope + max(TREND, special.ndtri(1 - 0.01 / len(units))) * error
    slowest_usual = np.median(slope[projected]) / np.clip(np.exp(late), _UNIT_RATIO, 10)
    return np.r_[projected[np.abs(deviations) > allowed], flat[highest_slope[flat] < slowest_usual]]


def outlying_unit_names(stage: FirstStage, units: Array, design: Design) -> list[str]:
    """The names of units that wear far faster or slower than the others under the same condition."""
    groups = [units]
    if design.terms:
        _, condition, counts = np.unique(design.matrix, axis=0, return_inverse=True, return_counts=True)
        groups = [units[condition.ravel() == group] for group in np.flatnonzero(counts > _MIN_PEERS)]
    return [stage.data.name(i) for i in sorted(i for group in groups for i in _outliers_among(stage, group))]


def outlying_unit_cautions(stage: FirstStage, units: Array, design: Design) -> list[Notice]:
    """For a method that pools `units`: warns of any that wear far faster or slower than the rest."""
    if not (names := outlying_unit_names(stage, units, design)):
        return []
    text = (
        f"{counted(len(names), 'unit wears', 'units wear')} far faster or slower than the rest: "
        f"{listing(names)}. Such a unit is still used, and can move lives such as B10 a long way. If it is "
        "a spare or had other duty, leave it out."
    )
    return [Notice("stray-unit", text)]


def unshared_ratio(stage: FirstStage, sigma: float, level: float = _UNSHARED_LEVEL) -> float | None:
    """How many times larger the scatter is if paths differ in rate alone than if each unit has its own.

    `sigma` is the former scatter. Returns None unless an F test at `level` finds it larger.
    """
    extra_parameters = (len(stage.scaling.free) - 1) * (int(stage.fits.converged.sum()) - 1)
    if extra_parameters < 1 or not stage.pooled_df or not sigma > NEGLIGIBLE_SCATTER:
        return None
    ratio = sigma / max(stage.pooled_sigma, NEGLIGIBLE_SCATTER / 2)
    statistic = (ratio**2 * (stage.pooled_df + extra_parameters) - stage.pooled_df) / extra_parameters
    return ratio if special.fdtrc(extra_parameters, stage.pooled_df, max(statistic, 0)) < level else None


def restated_baseline_cautions(stage: FirstStage, units: Array) -> list[Notice]:
    """Warns if many readings only restate the baseline: two-stage and mixed fits count them, as nlme does."""
    counted_df = np.maximum(stage.data.counts[units] - len(stage.scaling.free), 0).sum()
    if not counted_df or stage.options.baseline == "first":
        return []
    if stage.df[units].sum() > _MEASURED_SHARE * counted_df:
        return []
    text = (
        "The readings at time zero only restate the baseline. This method takes them for perfect "
        "measurements, so its measurement error is too small. Leave them out."
    )
    return [Notice("restated-baseline", text)]
