"""Brings units with limits of their own, or with several measures, to one measure with one limit.

Each unit's readings are stretched so that its start and its limit fall on the fleet's:

    y' = limit + (y - own limit) (limit - start) / (own limit - own start)

in logarithms for a path that is drawn in them. That leaves the time at which a path reaches its limit as it
was, so every method applies. Of several measures a unit keeps the one whose path gets there first. Its life
is then the least of its own lives, whatever their correlation.
"""

from dataclasses import replace

import numpy as np

from xldeg.analysis.measures import about, each_measure, merged
from xldeg.data.damage import renewed_at_marks, with_damage
from xldeg.data.inspections import AsRead, Inspections
from xldeg.data.measures import Measures, limits_text
from xldeg.data.renewals import renews, split_lives
from xldeg.data.screening import screen
from xldeg.errors import XldegError
from xldeg.methods.paths import choice
from xldeg.models.paths.registry import PATHS
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import RANDOM_EXPONENT, Options
from xldeg.wording import listing, plain

_ALIKE = 0.1  # of the way to the limit: starts that lie closer together are one


def _logged(options: Options, measures: list[Inspections]) -> bool:
    logged = options.path in PATHS and PATHS[options.path].logged
    return logged and all((data.readings * data.unit_limits[data.unit] > 0).all() for data in measures)


def _scaled(values: Array | float, logged: bool) -> Array:
    return np.log(np.abs(values)) if logged else np.asarray(values, float)


def _starts(data: Inspections, options: Options, logged: bool) -> Array:
    """Each unit's scaled reading when new: the baseline, or else where its trendline begins."""
    count, limits = len(data.labels), _scaled(data.unit_limits, logged)
    if isinstance(options.baseline, float):
        return np.full(count, _scaled(options.baseline, logged))
    if options.baseline is None and options.path in ("power", RANDOM_EXPONENT):
        return np.zeros(count)
    readings = _scaled(data.readings, logged)
    time, reading = (np.bincount(data.unit, each, count) / data.counts for each in (data.times, readings))
    apart = data.times - time[data.unit]
    starts = reading - time * np.bincount(data.unit, apart * readings, count) / np.bincount(
        data.unit, apart**2, count
    )
    starts = np.where(np.isfinite(starts), starts, data.first(readings))
    middle, way = np.nanmedian(starts), np.nanmedian(limits - starts)
    alike = ~(np.abs(starts - middle) > _ALIKE * abs(way))
    starts = np.where(alike, middle, starts)
    return np.where((limits - starts) / way > _ALIKE, starts, limits - way)


def _ends(data: Inspections, options: Options, logged: bool) -> Array:
    """Each unit's start and limit, scaled."""
    starts, limits = _starts(data, options, logged), _scaled(data.unit_limits, logged)
    if (beyond := ~((limits - starts) * np.median(limits - starts) > 0)).any():
        first = int(np.argmax(beyond))
        raise XldegError(
            f"The limit of {data.name(first)}, {plain(data.unit_limits[first])}, is where a new unit starts "
            "or on the wrong side of it. Correct it, or the baseline."
        )
    return np.array([starts, limits])


def _stretched(
    data: Inspections, options: Options, onto: Inspections, ends: Array, logged: bool
) -> Inspections:
    """On the scale of `onto`, whose usual start and limit are `ends`."""
    starts, limits = _ends(data, options, logged)
    factor = (limits - starts) / (ends[1] - ends[0])
    readings = np.r_[
        ends[1] + (_scaled(data.readings, logged) - limits[data.unit]) / factor[data.unit], ends[1]
    ]
    readings = np.sign(onto.threshold) * np.exp(readings) if logged else readings
    return replace(data, readings=readings[:-1], threshold=float(readings[-1]), limits=None, screened=True)


def _usual_ends(data: Inspections, options: Options, logged: bool) -> Array:
    return np.quantile(_ends(data, options, logged), 0.5, axis=1, method="lower")


def _governing(lives: Measures, options: dict[str, Options], labels: tuple[str, ...], logged: bool) -> Array:
    """For each life, the measure whose path reaches its limit first; or, if none does, the most worn."""
    times, left = np.full((2, len(lives), len(labels) + 1), np.inf)
    place = {label: i for i, label in enumerate(labels)}
    for number, (name, data) in enumerate(lives.items()):
        with about(name, lives):
            own = options[name]
            stage = choice.stage_of(_stretched(data, own, data, _usual_ends(data, own, logged), logged), own)
        where, read = [place.get(label, -1) for label in data.labels], stage.screened
        short = stage.scaling.direction * (read.threshold - read.last(read.readings)) / stage.scaling.spread
        found = np.where(stage.projected, stage.times, np.inf)
        times[number, where] = np.where(short <= 0, np.fmin(found, stage.last_time), found)
        left[number, where] = np.where(np.isnan(short), np.inf, short)
    return np.where(np.isfinite(times).any(0), times.argmin(0), left.argmin(0))[:-1]


def _lives(measures: Measures, options: Options) -> tuple[Measures, dict[str, Options]]:
    """Each measure's lives, screened, and its options. Work that renews one measure begins a life for all."""
    each = list(each_measure(measures, options))
    renewed = {name: renews(data, own) for name, data, own in each}
    lives, fitted_with = {}, {}
    for name, data, own in each:
        cut = any(renewed.values()) and not renewed[name]  # so its later lives start short of the baseline
        fitted_with[name] = own.but(baseline=None) if cut and isinstance(own.baseline, float) else own
        with about(name, measures):
            lives[name] = screen(split_lives(data, own, afresh=cut), fitted_with[name])
    return lives, fitted_with


def _explained(names: list[str], governing: Array, scale: Inspections, limit: float) -> Notice:
    scaled = f"stretched to {scale.reading_name or 'a scale'} with a limit of {plain(limit)}"
    lead = "Each unit's life is to its own limit."
    if len(names) > 1:
        counts = listing([f"{name} for {(governing == i).sum():,}" for i, name in enumerate(names)])
        lead = f"Each unit's life ends with the first of its measures to reach its limit: {counts}."
    return Notice("common-limit", f"{lead} The path's parameters and its charts are for readings {scaled}.")


@np.errstate(all="ignore")
def one_measure(measures: Measures, options: Options) -> tuple[Inspections, Options]:
    """The lives for an analysis, and the options to analyse them with."""
    ((name, first, own), *others) = each_measure(measures, options)
    if "modes" not in first.beside:
        return _common_measure(measures, options)
    if not others:
        measures = {name: (first := renewed_at_marks(first, own))}
    data, fitted_with = _common_measure(measures, options)
    afresh = any(renews(other, its) for _, other, its in others) and not renews(first, own)
    return with_damage(data, first, split_lives(first, own, afresh=afresh)), fitted_with


def _common_measure(measures: Measures, options: Options) -> tuple[Inspections, Options]:
    ((name, data, own), *others) = each_measure(measures, options)
    if not others and data.limits is None:
        return split_lives(data, own), own
    if options.renormalise:
        raise XldegError("renormalise takes one limit, as a fraction, for one measure. Leave it out.")
    lives, fitted_with = _lives(measures, options)
    names, logged = list(lives), _logged(options, list(lives.values()))
    frame = max(lives.values(), key=lambda each: len(each.labels))
    governing = (
        _governing(lives, fitted_with, frame.labels, logged) if others else np.zeros(len(frame.labels), int)
    )
    main = names[np.argmax(np.bincount(governing))]
    ends, place = (
        _usual_ends(lives[main], fitted_with[main], logged),
        {name: i for i, name in enumerate(frame.labels)},
    )
    parts, last = [], np.full(len(frame.labels), np.nan)
    for number, (name, data) in enumerate(lives.items()):
        with about(name, lives):
            stretched = _stretched(data, fitted_with[name], lives[main], ends, logged)
        unit = np.array([place.get(label, -1) for label in data.labels])[data.unit]
        kept = (unit >= 0) & (governing[unit] == number)
        parts.append([each[kept] for each in (unit, data.times, stretched.readings, data.cell)])
        last[unit[kept]] = data.readings[kept]
    unit, times, readings, cell = map(np.concatenate, zip(*parts, strict=True))
    notices = merged({name: data.warnings for name, data in lives.items()})
    sources = [data.source for data in lives.values()]
    joined = replace(
        frame,
        unit=unit,
        times=times,
        readings=readings,
        cell=cell,
        threshold=stretched.threshold,
        limits=None,
        screened=True,
        as_read=AsRead(
            [names[i] for i in governing], [sources[i] for i in governing], last, limits_text(measures)
        ),
        reading_name=f"{lives[main].reading_name or 'Reading'}, at a common limit",
        columns=tuple(dict.fromkeys(line for data in lives.values() for line in data.columns)),
        warnings=(*notices, _explained(names, governing, lives[main], stretched.threshold)),
    )
    return joined.keep(np.argsort(unit, kind="stable")), fitted_with[main]
