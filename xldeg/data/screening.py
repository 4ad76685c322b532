"""The scatter of the readings, and the readings that do not belong on a unit's path."""

from dataclasses import replace

import numpy as np

from xldeg.data.cells.grid import label_of
from xldeg.data.inspections import DataOptions, Inspections
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import SD_PER_MAD, Array
from xldeg.wording import listing, plain

# The thresholds are judgements. Lower ones catch smaller events, but take more scatter for an event.
_SIGNIFICANT = 6  # robust standard deviations, beyond which a step between readings is more than scatter
_SMALLEST_STEP = 0.03  # of the way from new to the limit: a smaller step is no event, however fine the gauge
_IN_ORDER = 0.9  # the share of steps from row to row that add wear, if the rows are in the order of time
# If the noise about the chords is this many times that among the steps, renewals have inflated it.
_INFLATED_NOISE = 3
_REMOTE = 3  # times the way from new to the limit: readings so far outside that range are not wear
# A jump back is a renewal if it is this share of the unit's range of readings. A unit that jumps several
# times may be recovering between loads, so more is asked of it.
_LONE_JUMP, _REPEATED_JUMP = 1 / 10, 1 / 3
_FEWEST_CHORDS = 4  # whose median can stand for the noise
_FINEST = 1e-4  # of the readings' range: rounding to a finer step than this does not matter


def resolution(readings: Array) -> float:
    """The gauge's resolution: the largest step that divides every difference between readings, or 0."""
    values = np.unique(readings)
    extent = float(np.ptp(values)) if len(values) else 0.0
    gaps = np.diff(values)
    gaps = gaps[gaps > 1e-9 * extent]
    if not gaps.size:
        return 0.0
    step = float(gaps.min())
    while step > _FINEST * extent:  # Euclid's algorithm, on all the gaps at once
        remainders = np.abs(gaps - step * np.round(gaps / step))
        remainders = remainders[remainders > 1e-4 * step]
        if not remainders.size:
            return step
        step = float(remainders.min())
    return 0.0


def _robust_sd(deviations: Array) -> float:
    """The standard deviation that the median size of these deviations implies, which outliers do not move."""
    return SD_PER_MAD * float(np.median(np.abs(deviations)))


def new_level(data: Inspections, options: DataOptions) -> float:
    """The reading of a typical new unit."""
    if isinstance(options.baseline, float):
        return options.baseline
    first = data.first(data.readings)
    # Where some units were past the limit at their first reading, the others tell the new side of it.
    short = (data.threshold - first) * np.nanmedian(data.last(data.readings) - first) > 0
    return float(np.nanmedian(first[short] if short.any() else first))


def direction(data: Inspections, options: DataOptions) -> float:
    """1 if readings rise to the limit, -1 if they fall to it."""
    new = new_level(data, options)
    if new == data.threshold:
        raise XldegError(
            f"The threshold ({plain(data.threshold)}) is where the readings start. "
            "Give the reading at which a unit has failed, in the readings' own units."
        )
    return float(np.sign(data.threshold - new))


def step_noise(data: Inspections, worn: Array) -> float:
    """The standard deviation that scatter gives the step between two readings; infinite with too few
    readings.

    It comes from how far each value of `worn` lies off the chord between its neighbours. With even spacing
    that distance has 1.5 times the variance of one reading, and a step has twice.
    """
    t, inside = data.times, data.same_unit[1:] & data.same_unit[:-1] & (data.times[2:] > data.times[:-2])
    if inside.sum() < _FEWEST_CHORDS:
        return np.inf
    share = (t[1:-1] - t[:-2])[inside] / (t[2:] - t[:-2])[inside]
    off = worn[1:-1][inside] - (1 - share) * worn[:-2][inside] - share * worn[2:][inside]
    steps = np.abs(np.diff(worn))
    # Coarse readings mostly lie on the chord exactly, yet flicker by their last digit.
    last_digit = steps[steps > 0].min() if 2 * (steps == 0).sum() > len(steps) and steps.any() else 0.0
    return max(_robust_sd(off) * np.sqrt(2 / 1.5), last_digit / 3)


def _without_clock_resets(data: Inspections, worn: Array, least: float) -> Inspections:
    """Leaves out a unit's readings from where its time falls while its wear goes on, as at an odometer reset.

    This applies only if the rows were entered in time order. `worn` is the readings, signed to rise with
    wear, and `least` the smallest step that is more than scatter.
    """
    same = data.same_unit
    forwards = (np.diff(data.cell) > 0)[same]
    if forwards.all() or not forwards.any():
        return data
    entered = np.lexsort((data.cell, data.unit))
    if np.sign(np.diff(worn[entered]))[same].sum() < 0:  # newest first
        entered = np.lexsort((-data.cell, data.unit))
    steps, wear = np.diff(data.times[entered]), np.diff(worn[entered])
    falls, rises = np.flatnonzero(same & (steps < 0)), same & (steps >= 0)
    few = len(falls) <= same.sum() / 5
    # In a short record one fall is a large share of the steps. The rows are then in order if the wear is.
    in_order = len(falls) <= rises.sum() and (wear[same] >= 0).mean() >= _IN_ORDER
    if not (few or in_order):
        return data
    if in_order:  # sorted by time, such rows would look like scatter, and so hide themselves
        runs = replace(data, times=data.times[entered], unit=np.cumsum(np.r_[0, ~rises]))
        noise, usual = step_noise(runs, worn[entered]), float(np.median(wear[rises]))
        least = min(least, max(_SIGNIFICANT * noise, usual / 2) if np.isfinite(noise) else usual)
    keep, resets, resorted = np.ones(len(worn), bool), [], []
    for fall in falls:
        before, after = entered[fall], entered[fall + 1]
        unit = data.unit[after]
        if not keep[after]:
            continue
        place = f"{data.name(unit)} from {plain(data.times[before])} to {plain(data.times[after])}"
        place += f" beside {data.address(after)}"
        earlier = np.sort(entered[data.starts[unit] : fall + 1])
        expected = np.interp(data.times[after], data.times[earlier], worn[earlier])
        if worn[after] > expected + least and worn[after] > worn[before] - least / 2:
            keep[entered[fall + 1 : data.starts[unit] + data.counts[unit]]] = False
            resets.append(place)
        else:
            resorted.append(place)
    if resets:
        data = data.warn(
            Notice(
                "time-falls",
                f"The time falls while wear goes on, as when an odometer is reset: {listing(resets, 4)}. "
                "The readings from there on are left out; enter the total time to use them.",
            )
        )
    if resorted and few:
        data = data.warn(
            Notice(
                "time-falls",
                f"The time falls: {listing(resorted, 4)}. The rows were sorted by time; "
                "if the unit was replaced or its odometer reset there, give the later rows a new unit name.",
            )
        )
    return data.keep(keep)


def _without_unmarked_renewals(
    data: Inspections, options: DataOptions, sign: float, least: float
) -> Inspections:
    """Leaves out each unit's readings from its first large, lasting jump back towards new, with a warning.

    `sign` is the direction of wear, and `least` the smallest step that is more than scatter.
    """
    worn = sign * data.readings
    new = sign * new_level(data, options)
    keep, renewals, recovering = np.ones(len(worn), bool), [], []
    back = np.flatnonzero(data.same_unit & (np.diff(worn) < -least) & (np.diff(data.times) > 0))
    for unit in np.unique(data.unit[back]):
        rows = data.rows(unit)
        path, times = worn[rows], data.times[rows]
        # A unit may have been worn already when it was first read.
        origin, extent = new if isinstance(options.baseline, float) else min(path[0], new), np.ptp(path)
        gaps = np.diff(times)
        rate = max(float(np.median(np.diff(path)[gaps > 0] / gaps[gaps > 0])), 0)
        detrended = path - rate * times
        jumps = []
        for j in back[(back >= rows.start) & (back < rows.stop)] - rows.start:
            # One outlier also makes a step back, but the readings on either side of it agree.
            lasting = detrended[max(j - 1, 0) : j + 1].min() - detrended[j + 1 : j + 3].max()
            # A rise from new is run-in, unless it is so large that the first reading cannot have been new.
            was_worn = path[j] - origin > lasting / 4 or (
                j == 0 and lasting > abs(sign * data.threshold - path[0]) / 3
            )
            if lasting > max(least, (path[j] - path[j + 1]) / 2) and was_worn:
                jumps.append((j, lasting / extent))
        renewed = [j for j, share in jumps if share >= (_REPEATED_JUMP if len(jumps) > 1 else _LONE_JUMP)]
        if renewed:
            after = rows.start + renewed[0] + 1
            keep[after : rows.stop] = False
            renewals.append(data.step_to(after))
        elif jumps:
            recovering.append(f"{data.name(unit)} at {data.address(rows.start + jumps[0][0] + 1)}")
    if renewals:
        data = data.warn(
            Notice(
                "unmarked-renewal",
                "A reading jumps back towards new, as when a unit is replaced or re-profiled: "
                f"{listing(renewals, 4)}. The readings from there on are left out; "
                "mark it in a renewed column to use them.",
            )
        )
    if recovering:
        data = data.warn(
            Notice(
                "unmarked-renewal",
                f"Readings jump a little way back towards new: {listing(recovering, 4)}. The jumps are "
                "small, so they were taken as measurement error. If they were repairs, mark them in a "
                "renewed column.",
            )
        )
    return data.keep(keep) if renewals else data


def _warn_of_remote_readings(data: Inspections, options: DataOptions) -> Inspections:
    """The data, with a warning if several readings lie far outside the range from new to the limit.

    There must be a wide gap between them and the rest.
    """
    new = new_level(data, options)
    worn = (data.readings - new) / (data.threshold - new)  # 0 when new, 1 at the limit
    remote = np.zeros(len(worn), bool)
    for beyond in (worn - 1, -worn):
        if (far := beyond > _REMOTE).any() and (far == (beyond > 1)).all():
            remote |= far
    if remote.sum() < 2:  # the check for outliers finds a single one
        return data
    rows = np.flatnonzero(remote)
    places = [data.cited(i) for i in rows[:3]]
    return data.warn(
        Notice(
            "outlier",
            f"{len(rows):,} readings lie far from all the others, among them {listing(places)}. If they "
            "stand for missing readings or are of another measure, clear them: they can move the figures a "
            "long way.",
        )
    )


def renormalised(data: Inspections, options: DataOptions) -> Inspections:
    """Each unit's readings as fractions of its first one after run-in."""
    if isinstance(options.baseline, float) and options.baseline != 1:
        raise XldegError("With renormalise every unit starts at 1. Leave out baseline.")
    if not (data.times >= (options.start or 0)).any():
        return data
    data = data.keep(data.times >= (options.start or 0))
    first = data.first(data.readings)
    if (first == 0).any():
        cell = data.address(data.starts[np.argmax(first == 0)])
        raise XldegError(f"{cell} holds 0, so that unit cannot be renormalised. Give a later start.")
    return replace(data, readings=data.readings / first[data.unit])


def least_step(data: Inspections, options: DataOptions) -> float:
    """The smallest step between two readings that is more than scatter."""
    span = abs(data.threshold - new_level(data, options))
    noise = step_noise(data, direction(data, options) * data.readings)
    if np.isfinite(noise):
        # Where renewals are many, most readings lie beside one. The steps themselves then show the noise.
        steps = np.diff(data.readings)[data.same_unit]
        among_steps = _robust_sd(steps - np.median(steps))
        noise = among_steps if 0 < among_steps < noise / _INFLATED_NOISE else noise
    # With too few readings to tell the noise, only a step of a fifth of the way to the limit counts.
    return max(_SIGNIFICANT * noise, _SMALLEST_STEP * span) if np.isfinite(noise) else span / 5


def jumps_back(data: Inspections, options: DataOptions) -> Array:
    """The cell of each unit's first reading after a lasting step back towards new."""
    kept = _without_unmarked_renewals(
        data, options, direction(data, options), least_step(data, options)
    ).counts
    return data.cell[(data.starts + kept)[kept < data.counts]]


def screen(data: Inspections, options: DataOptions, *, renewals: bool = True) -> Inspections:
    """The readings to fit paths to: without run-in, and without those after a clock reset or an unmarked
    renewal.

    Each finding adds a warning. With `renewals` false, the readings after an unmarked renewal are kept.
    """
    if data.screened:
        return data
    if options.start is not None:
        if not (data.times >= options.start).any():
            raise XldegError(
                f"start={plain(options.start)} is after the last reading. Give an earlier start."
            )
        data = data.keep(data.times >= options.start)
    sign = direction(data, options)
    least = least_step(data, options)
    data = _without_clock_resets(_warn_of_remote_readings(data, options), sign * data.readings, least)
    repeats = np.flatnonzero(data.same_unit & (np.diff(data.times) == 0))
    if "renewed" in data.beside and repeats.size:  # read just before and just after the work
        marks = data.at_readings(data.beside["renewed"].values)
        repeats = repeats[[label_of(marks[i]) == label_of(marks[i + 1]) for i in repeats]]
    if repeats.size:
        places = [f"{data.name(data.unit[i])} at {data.address(i + 1)}" for i in repeats[:3]]
        data = data.warn(
            Notice(
                "repeated-time",
                f"{len(repeats):,} of the readings repeat a time of the same unit ({'; '.join(places)}). "
                "All were used; remove any that are duplicates, and give different units different names.",
            )
        )
    return _without_unmarked_renewals(data, options, sign, least) if renewals else data
