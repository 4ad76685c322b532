"""Several measures, or a limit for each unit: how they are taken in turn, or brought to one common limit.

For a common limit, each unit's readings are rescaled so that its start and limit fall on the fleet's:

    y' = limit + (y - own limit) (limit - start) / (own limit - own start)

in logarithms for a path that is drawn in them. That leaves the time at which a path reaches its limit as it
was, so every method applies. Of several measures a unit keeps the one whose path gets there first. Its life
is then the least of its own lives, whatever their correlation.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from xldeg.data.damage import renewed_at_marks, with_damage
from xldeg.data.inspections import AsRead, Inspections
from xldeg.data.measures import Measures, limits_text, value_for
from xldeg.data.renewals import renews, split_lives
from xldeg.data.screening import screen
from xldeg.errors import OptionError, XldegError
from xldeg.methods.paths import choice
from xldeg.models.paths.registry import PATHS
from xldeg.notices import Notice, merge_warnings
from xldeg.numerics.linalg import Array
from xldeg.options import RANDOM_EXPONENT, Options
from xldeg.wording import counted, listing, plain

# As a share of the way to the limit. A judgement: starts closer than this differ only by measurement error.
_SAME_START = 0.1


def each_measure(measures: Measures, options: Options) -> Iterator[tuple[str, Inspections, Options]]:
    """Each measure's name and readings, and the options with that measure's own baseline."""
    baseline = options.baseline
    if isinstance(baseline, float) and len(measures) > 1:
        first, second, *_ = measures
        raise OptionError(
            f"baseline is one number, but the measures are {listing(list(measures))}. "
            f'Name the measure of each baseline, as in baseline="{first}={baseline:g}, {second}=...".'
        )
    for name, data in measures.items():
        if isinstance(baseline, str) and baseline != "first":
            yield name, data, options.but(baseline=value_for(baseline, name, measures, "baseline"))
        else:
            yield name, data, options


@contextmanager
def naming_measure(name: str, measures: Measures) -> Iterator[None]:
    """Puts the measure's name in front of any refusal, if there are several measures."""
    try:
        yield
    except XldegError as refusal:
        if len(measures) == 1:
            raise
        raise XldegError(f"{name}: {refusal}") from refusal


def _scaled(values: Array | float, logged: bool) -> Array:
    return np.log(np.abs(values)) if logged else np.asarray(values, float)


def _starts(data: Inspections, options: Options, logged: bool) -> Array:
    """Each unit's scaled reading when new: the baseline, or else the intercept of its least-squares line.

    An intercept near the fleet's median is taken to be that. One near or past the unit's limit is put the
    usual distance short of it.
    """
    count, limits = len(data.labels), _scaled(data.unit_limits, logged)
    if isinstance(options.baseline, float):
        return np.full(count, _scaled(options.baseline, logged))
    if options.baseline is None and options.path in ("power", RANDOM_EXPONENT):
        return np.zeros(count)

    def unit_sums(values: Array) -> Array:
        return np.bincount(data.unit, values, count)

    readings = _scaled(data.readings, logged)
    mean_time, mean_reading = unit_sums(data.times) / data.counts, unit_sums(readings) / data.counts
    centred = data.times - mean_time[data.unit]
    starts = mean_reading - mean_time * unit_sums(centred * readings) / unit_sums(centred**2)
    starts = np.where(np.isfinite(starts), starts, data.first(readings))
    median, distance = np.nanmedian(starts), np.nanmedian(limits - starts)
    starts = np.where(np.abs(starts - median) > _SAME_START * abs(distance), starts, median)
    return np.where((limits - starts) / distance > _SAME_START, starts, limits - distance)


def _ends(data: Inspections, options: Options, logged: bool) -> Array:
    """Each unit's scaled start and limit, (2, units). Refuses a limit on the wrong side of its start."""
    starts, limits = _starts(data, options, logged), _scaled(data.unit_limits, logged)
    if (wrong := ~((limits - starts) * np.median(limits - starts) > 0)).any():
        first = int(np.argmax(wrong))
        raise XldegError(
            f"The limit of {data.name(first)} is {plain(data.unit_limits[first])}, which is at the reading "
            "of a new unit or on the wrong side of it. Correct the limit or the baseline."
        )
    return np.array([starts, limits])


def _median_ends(data: Inspections, options: Options, logged: bool) -> Array:
    return np.quantile(_ends(data, options, logged), 0.5, axis=1, method="lower")


def _rescaled(
    data: Inspections, options: Options, onto: Inspections, ends: Array, logged: bool
) -> Inspections:
    """`data` with every unit's start and limit moved to `ends`, the scaled start and limit of `onto`."""
    (start, limit), (starts, limits) = ends, _ends(data, options, logged)
    factor = (limits - starts) / (limit - start)
    readings = limit + (_scaled(data.readings, logged) - limits[data.unit]) / factor[data.unit]
    values = np.r_[readings, limit]
    if logged:
        values = np.sign(onto.threshold) * np.exp(values)
    return replace(data, readings=values[:-1], threshold=float(values[-1]), limits=None, screened=True)


def _governing(lives: Measures, options: dict[str, Options], labels: tuple[str, ...], logged: bool) -> Array:
    """For each of `labels`, the index of the measure that reaches its limit first, or else is most worn."""
    # A spare last column takes the lives that are not among `labels`.
    times, wear_left = np.full((2, len(lives), len(labels) + 1), np.inf)
    index_of = {label: i for i, label in enumerate(labels)}
    for measure, (name, data) in enumerate(lives.items()):
        with naming_measure(name, lives):
            ends = _median_ends(data, options[name], logged)
            stage = choice.stage_of(_rescaled(data, options[name], data, ends, logged), options[name])
        columns, read = [index_of.get(label, -1) for label in data.labels], stage.screened
        left = stage.scaling.direction * (read.threshold - read.last(read.readings)) / stage.scaling.spread
        projected = np.where(stage.projected, stage.times, np.inf)
        times[measure, columns] = np.where(left <= 0, np.fmin(projected, stage.last_time), projected)
        wear_left[measure, columns] = np.where(np.isnan(left), np.inf, left)
    return np.where(np.isfinite(times).any(0), times.argmin(0), wear_left.argmin(0))[:-1]


def _screened_lives(measures: Measures, options: Options) -> tuple[Measures, dict[str, Options]]:
    """Each measure's screened lives, and its options. Work that renews one measure begins a life for all."""
    parts = list(each_measure(measures, options))
    renewed = {name: renews(data, its_options) for name, data, its_options in parts}
    lives, options_of = {}, {}
    for name, data, its_options in parts:
        cut = any(renewed.values()) and not renewed[name]
        options_of[name] = its_options
        if cut and isinstance(its_options.baseline, float):  # its later lives start short of the baseline
            options_of[name] = its_options.but(baseline=None)
        with naming_measure(name, measures):
            lives[name] = screen(split_lives(data, its_options, afresh=cut), options_of[name])
    return lives, options_of


def _common_limit_notice(names: list[str], governing: Array, onto: Inspections, limit: float) -> Notice:
    """Explains what ends each life, and on which scale the paths are shown."""
    text = "Each unit's life ends at its own limit."
    if len(names) > 1:
        counts = [f"{name} for {counted((governing == i).sum(), 'unit')}" for i, name in enumerate(names)]
        text = (
            f"A unit's life ends when the first of its measures reaches its limit. That is {listing(counts)}."
        )
    scale = f" for {onto.reading_name}" if onto.reading_name else ""
    rescaled = f"In the charts and wear curves, readings are rescaled to one limit, {plain(limit)}{scale}."
    return Notice("common-limit", f"{text} {rescaled}")


def _to_common_limit(measures: Measures, options: Options) -> tuple[Inspections, Options]:
    """Each life's readings of its governing measure, on the scale of the measure that governs most lives."""
    (_, data, first_options), *others = each_measure(measures, options)
    if not others and data.limits is None:
        return split_lives(data, first_options), first_options
    if options.renormalise:
        raise OptionError(
            "renormalise works only with one measure and one limit for all units. Leave it out."
        )
    lives, options_of = _screened_lives(measures, options)
    names, fullest = list(lives), max(lives.values(), key=lambda data: len(data.labels))
    same_sign = all((data.readings * data.unit_limits[data.unit] > 0).all() for data in lives.values())
    logged = options.path in PATHS and PATHS[options.path].logged and same_sign
    governing = np.zeros(len(fullest.labels), int)
    if others:
        governing = _governing(lives, options_of, fullest.labels, logged)
    main = names[np.argmax(np.bincount(governing))]
    ends = _median_ends(lives[main], options_of[main], logged)

    index_of = {label: i for i, label in enumerate(fullest.labels)}
    parts, last_readings = [], np.full(len(fullest.labels), np.nan)
    for measure, (name, data) in enumerate(lives.items()):
        with naming_measure(name, lives):
            rescaled = _rescaled(data, options_of[name], lives[main], ends, logged)
        unit = np.array([index_of.get(label, -1) for label in data.labels])[data.unit]
        kept = (unit >= 0) & (governing[unit] == measure)
        parts.append([column[kept] for column in (unit, data.times, rescaled.readings, data.cell)])
        last_readings[unit[kept]] = data.readings[kept]

    unit, times, readings, cell = map(np.concatenate, zip(*parts, strict=True))
    warnings = merge_warnings({name: data.warnings for name, data in lives.items()})
    measure_of = [names[i] for i in governing]
    sources = [lives[name].source for name in measure_of]
    joined = replace(
        fullest,
        unit=unit,
        times=times,
        readings=readings,
        cell=cell,
        threshold=rescaled.threshold,
        limits=None,
        screened=True,
        as_read=AsRead(measure_of, sources, last_readings, limits_text(measures)),
        reading_name=f"{lives[main].reading_name or 'Reading'}, at a common limit",
        columns=tuple(dict.fromkeys(line for data in lives.values() for line in data.columns)),
        warnings=(*warnings, _common_limit_notice(names, governing, lives[main], rescaled.threshold)),
    )
    return joined.keep(np.argsort(unit, kind="stable")), options_of[main]


@np.errstate(all="ignore")
def one_measure(measures: Measures, options: Options) -> tuple[Inspections, Options]:
    """The lives on one scale with one limit, with any damage that ended them, and the options for them."""
    (name, first, first_options), *others = each_measure(measures, options)
    if "modes" not in first.beside:
        return _to_common_limit(measures, options)
    if not others:
        first = renewed_at_marks(first, first_options)
        measures = {name: first}
    data, common_options = _to_common_limit(measures, options)
    afresh = any(renews(other, its) for _, other, its in others) and not renews(first, first_options)
    return with_damage(data, first, split_lives(first, first_options, afresh=afresh)), common_options
