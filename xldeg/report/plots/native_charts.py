"""The charts that Excel draws itself: the paths, and F(t)."""

import numpy as np

from xldeg.data.conditions import condition_name
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.numerics.linalg import Array
from xldeg.report.naming import reading_axis, time_axis
from xldeg.report.palette import COLOURS, GREY, LIMIT
from xldeg.report.plots.canvas import spaced
from xldeg.report.plots.chart import Chart, Trace
from xldeg.report.study import Study

_MOST_UNITS, _MOST_POINTS = 40, 50
_FARTHEST = 10  # times the last inspection; any farther and the readings would be a smudge at the left


def paths_chart(stage: FirstStage, paths: Array) -> Chart:
    data, scaling = stage.data, stage.scaling
    lives = scaling.life(paths, scaling.offsets)
    read = np.flatnonzero(data.counts)
    units = read[np.argsort(lives[read])][spaced(len(read), _MOST_UNITS)]
    end = _end_of_chart(lives[units], data.times.max())
    parts: dict[str, list[Array]] = {"read": [], "fitted": [], "beyond": []}
    for unit in units:
        times, readings = data.times[data.rows(unit)], data.readings[data.rows(unit)]
        parts["read"].append(np.c_[times, readings][spaced(len(times), _MOST_POINTS)])
        begin = 0 if isinstance(stage.options.baseline, float) else times[0]
        spans = {"fitted": (begin, times[-1]), "beyond": (times[-1], min(lives[unit], end))}
        for name, (first, last) in spans.items():
            if last > first and (name == "fitted" or np.isfinite(lives[unit])):
                grid = np.linspace(first, last, 12)
                path = scaling.reading(scaling.curve(paths[unit], scaling.tau(grid, scaling.offsets[unit])))
                parts[name] += [np.c_[grid, path], np.full((1, 2), np.nan)]
    return _to_the_limit(stage, parts, "Fitted path", len(units), end)


def forecasts_chart(study: Study) -> Chart | None:
    """For a fit with no path of its own for each unit: the readings joined, and the median forecasts."""
    stage = study.fit.stage
    if stage is None:
        return None
    data, gap = stage.data, np.full((1, 2), np.nan)
    lives = np.array([unit.pseudo_failure_time or np.inf for unit in study.result.units])
    read = np.flatnonzero(data.counts)
    units = read[np.argsort(lives[read])][spaced(len(read), _MOST_UNITS)]
    end = _end_of_chart(lives[units], data.times.max())
    parts: dict[str, list[Array]] = {"read": [], "fitted": [], "beyond": []}
    for unit in units:
        points = np.c_[data.times, data.readings][data.rows(unit)][spaced(data.counts[unit], _MOST_POINTS)]
        parts["read"].append(points)
        parts["fitted"] += [points, gap]
    running = units[np.isfinite(lives[units]) & (lives[units] > stage.last_time[units])]
    for times, readings in zip(*study.fit.paths_ahead(running, 12), strict=True) if running.size else ():
        parts["beyond"] += [np.c_[times, readings][times <= end], gap]
    return _to_the_limit(stage, parts, "Wear so far", len(units), end)


def _end_of_chart(lives: Array, latest: float) -> float:
    reached = lives[np.isfinite(lives)]
    typical_end = min(reached.max(), 2.5 * np.median(reached)) if reached.size else 0
    return float(np.clip(typical_end, latest, _FARTHEST * latest))


def _to_the_limit(
    stage: FirstStage, parts: dict[str, list[Array]], line: str, shown: int, end: float
) -> Chart:
    data, read = stage.data, np.count_nonzero(stage.data.counts)
    points = {name: np.concatenate(found or [np.empty((0, 2))]) for name, found in parts.items()}
    traces = [
        Trace("Readings", points["read"][:, 0], points["read"][:, 1], COLOURS[0], None),
        Trace(line, points["fitted"][:, 0], points["fitted"][:, 1], COLOURS[0], weight=0.75),
        Trace("Extrapolation", points["beyond"][:, 0], points["beyond"][:, 1], GREY, "dash", 0.75),
        Trace("Limit", np.array([0, end]), np.full(2, data.threshold), LIMIT, weight=1.75),
    ]
    some = f" ({shown} of {read:,} units, fastest to slowest)" if shown < read else ""
    return Chart(
        f"Paths to the limit{some}",
        time_axis(data.time_name, stage.options),
        reading_axis(data.reading_name, stage.options),
        [t for t in traces if t.x.size],
    )


def fraction_chart(study: Study) -> Chart:
    times, curves = study.curves
    traces, band = [], study.bounds_name
    for colour, condition, curve in zip(COLOURS, study.estimation.conditions, curves, strict=False):
        if study.fit.has_estimate:
            traces.append(
                Trace(condition_name(condition) or "Estimate", times, curve[:, 0], colour, weight=2)
            )
    for colour, curve in zip(COLOURS, curves, strict=False):
        if np.isfinite(curve[:, 1:]).any() and len(curves) <= 4:
            x, y = np.r_[times, np.nan, times], np.r_[curve[:, 1], np.nan, curve[:, 2]]
            traces.append(Trace(band, x, y, colour, "dash", 1 if len(curves) == 1 else 0.5, len(curves) == 1))
    title = "Fraction failed, F(t)" + f", with {band} dashed" * (len(traces) > len(curves) > 1)
    if len(curves) < len(study.estimation.conditions):
        title += f" (first {len(curves)} conditions)"
    return Chart(title, study.time_name, "Fraction failed", traces, "0%")
