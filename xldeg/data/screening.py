"""Finds readings that do not belong on a unit's path: renewals and odometers that fall."""

from dataclasses import replace

import numpy as np

from xldeg.data.cells.grid import label_of
from xldeg.data.choices import DataOptions
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing, plain

_SIGNIFICANT = 6  # robust standard deviations of the step between two readings
_IN_ORDER = 0.9  # the share of steps from row to row that add wear, if the rows are in the order of time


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
    """The spread of a step between readings, from how far each lies off the chord of its neighbours."""
    t, inside = data.times, data.same_unit[1:] & data.same_unit[:-1] & (data.times[2:] > data.times[:-2])
    if inside.sum() < 4:
        return np.inf
    share = (t[1:-1] - t[:-2])[inside] / (t[2:] - t[:-2])[inside]
    off = worn[1:-1][inside] - (1 - share) * worn[:-2][inside] - share * worn[2:][inside]
    steps = np.abs(np.diff(worn))
    # Coarse readings mostly lie on the chord exactly, yet flicker by their last digit.
    resolution = steps[steps > 0].min() if 2 * (steps == 0).sum() > len(steps) and steps.any() else 0.0
    return max(1.4826 * float(np.median(np.abs(off))) * np.sqrt(2 / 1.5), resolution / 3)


def _odometers(data: Inspections, worn: Array, least: float) -> Inspections:
    """In rows kept in time order, a time that falls while wear goes on is a reset or a slip."""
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
    keep, cut, sorted_in = np.ones(len(worn), bool), [], []
    for fall in falls:
        before, after = entered[fall], entered[fall + 1]
        unit = data.unit[after]
        if not keep[after]:
            continue
        what = f"{data.name(unit)} from {plain(data.times[before])} to {plain(data.times[after])}"
        what += f" beside {data.address(after)}"
        earlier = np.sort(entered[data.starts[unit] : fall + 1])
        expected = np.interp(data.times[after], data.times[earlier], worn[earlier])
        if worn[after] > expected + least and worn[after] > worn[before] - least / 2:
            keep[entered[fall + 1 : data.starts[unit] + data.counts[unit]]] = False
            cut.append(what)
        else:
            sorted_in.append(what)
    if cut:
        data = data.warn(
            Notice(
                "time-falls",
                f"The time falls while wear goes on, as when an odometer is reset: {listing(cut, 4)}. "
                "The readings from there on are left out; enter the total time to use them.",
            )
        )
    if sorted_in and few:
        data = data.warn(
            Notice(
                "time-falls",
                f"The time falls: {listing(sorted_in, 4)}. The rows were sorted by time; "
                "if the unit was replaced or its odometer reset there, give the later rows a name of their "
                "own.",
            )
        )
    return data.keep(keep)


def _renewals(data: Inspections, options: DataOptions, sign: float, least: float) -> Inspections:
    """A lasting step back towards new ends the unit's record."""
    worn = sign * data.readings
    new = sign * new_level(data, options)
    keep, cut, recovering = np.ones(len(worn), bool), [], []
    back = np.flatnonzero(data.same_unit & (np.diff(worn) < -least) & (np.diff(data.times) > 0))
    for unit in np.unique(data.unit[back]):
        rows = data.rows(unit)
        path, times = worn[rows], data.times[rows]
        # A unit may have been worn already when it was first read.
        origin, extent = new if isinstance(options.baseline, float) else min(path[0], new), np.ptp(path)
        gaps = np.diff(times)
        pace = max(float(np.median(np.diff(path)[gaps > 0] / gaps[gaps > 0])), 0)
        level = path - pace * times
        jumps = []
        for j in back[(back >= rows.start) & (back < rows.stop)] - rows.start:
            # One wild reading also makes a step back, but the readings on either side of it agree.
            lasting = level[max(j - 1, 0) : j + 1].min() - level[j + 1 : j + 3].max()
            # A rise from new is run-in, unless it is so large that the first reading cannot have been new.
            was_worn = path[j] - origin > lasting / 4 or (
                j == 0 and lasting > abs(sign * data.threshold - path[0]) / 3
            )
            if lasting > max(least, (path[j] - path[j + 1]) / 2) and was_worn:
                jumps.append((j, lasting / extent))
        renewed = [j for j, share in jumps if share >= (1 / 3 if len(jumps) > 1 else 1 / 10)]
        if renewed:
            after = rows.start + renewed[0] + 1
            keep[after : rows.stop] = False
            cut.append(data.step_to(after))
        elif jumps:
            recovering.append(f"{data.name(unit)} at {data.address(rows.start + jumps[0][0] + 1)}")
    if cut:
        data = data.warn(
            Notice(
                "unmarked-renewal",
                "A reading jumps back towards new, as when a unit is replaced or re-profiled: "
                f"{listing(cut, 4)}. The readings from there on are left out; "
                "mark it in a renewed column to use them.",
            )
        )
    if recovering:
        data = data.warn(
            Notice(
                "unmarked-renewal",
                f"Readings jump a little way back towards new: {listing(recovering, 4)}. "
                "The jumps are small beside the whole path and were fitted as scatter.",
            )
        )
    return data.keep(keep) if cut else data


def _remote(data: Inspections, options: DataOptions) -> Inspections:
    """Warns of readings that an empty stretch parts from all the others."""
    new = new_level(data, options)
    worn = (data.readings - new) / (data.threshold - new)  # 0 when new, 1 at the limit
    remote = np.zeros(len(worn), bool)
    for beyond in (worn - 1, -worn):
        if (far := beyond > 3).any() and (far == (beyond > 1)).all():
            remote |= far
    if remote.sum() < 2:  # one alone is found as a slip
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
        raise XldegError("With renormalise every path starts at 1. Leave out baseline.")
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
        among_steps = 1.4826 * float(np.median(np.abs(steps - np.median(steps))))
        noise = among_steps if 0 < among_steps < noise / 3 else noise
    # With too few readings to tell the noise, only a step of a fifth of the way to the limit counts.
    return max(_SIGNIFICANT * noise, 0.03 * span) if np.isfinite(noise) else span / 5


def jumps_back(data: Inspections, options: DataOptions) -> Array:
    """The cell of each unit's first reading after a lasting step back towards new."""
    kept = _renewals(data, options, direction(data, options), least_step(data, options)).counts
    return data.cell[(data.starts + kept)[kept < data.counts]]


def screen(data: Inspections, options: DataOptions, *, renewals: bool = True) -> Inspections:
    """The readings that a path is fitted to, with a warning for each kind left out."""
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
    data = _odometers(_remote(data, options), sign * data.readings, least)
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
    return _renewals(data, options, sign, least) if renewals else data
