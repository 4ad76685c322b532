"""Charts of the units' readings: paths to the limit, increments of wear, and equivalent age."""

import numpy as np
from matplotlib.figure import Figure

from xldeg.methods.fit import ACCUMULATING_WEAR
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.numerics.linalg import Array
from xldeg.report.analysis_view import AnalysisView
from xldeg.report.naming import axis_title, reading_axis, time_axis
from xldeg.report.palette import COLOURS, GREY, LIMIT
from xldeg.report.plots.canvas import SERIES, Chart, Picture, Trace, rule_axis, spaced, thinned

_MOST_UNITS, _MOST_POINTS = 40, 50  # and of each unit; every point of these charts takes two cells
_FARTHEST = 10  # times the last inspection; any farther and the readings would be a smudge at the left


def paths_chart(stage: FirstStage, paths: Array) -> Chart:
    """The units' readings and fitted paths, extended to the limit. `paths` is (units, parameters)."""
    data, scaling = stage.data, stage.scaling
    lives = scaling.life(paths, scaling.offsets)
    units, end = _units_and_end(stage, lives)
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
    return _chart_of_paths(stage, parts, "Fitted path", len(units), end)


def forecasts_chart(view: AnalysisView) -> Chart | None:
    """The units' readings joined up, and their median forecasts: for a fit with no path for each unit."""
    stage = view.fit.stage
    if stage is None:
        return None
    data, gap = stage.data, np.full((1, 2), np.nan)
    lives = np.array([unit.pseudo_failure_time or np.inf for unit in view.result.units])
    units, end = _units_and_end(stage, lives)
    parts: dict[str, list[Array]] = {"read": [], "fitted": [], "beyond": []}
    for unit in units:
        points = np.c_[data.times, data.readings][data.rows(unit)][spaced(data.counts[unit], _MOST_POINTS)]
        parts["read"].append(points)
        parts["fitted"] += [points, gap]
    running = units[np.isfinite(lives[units]) & (lives[units] > stage.last_time[units])]
    if running.size:
        for times, readings in zip(*view.fit.paths_ahead(running, 12), strict=True):
            parts["beyond"] += [np.c_[times, readings][times <= end], gap]
    return _chart_of_paths(stage, parts, "Wear so far", len(units), end)


def _units_and_end(stage: FirstStage, lives: Array) -> tuple[Array, float]:
    """The units to draw, evenly spaced from the shortest life to the longest, and the chart's last time."""
    read, latest = np.flatnonzero(stage.data.counts), stage.data.times.max()
    units = read[np.argsort(lives[read])][spaced(len(read), _MOST_UNITS)]
    reached = lives[units][np.isfinite(lives[units])]
    typical_end = min(reached.max(), 2.5 * np.median(reached)) if reached.size else 0
    return units, float(np.clip(typical_end, latest, _FARTHEST * latest))


def _chart_of_paths(
    stage: FirstStage, parts: dict[str, list[Array]], line: str, shown: int, end: float
) -> Chart:
    """The chart of the points "read", "fitted" and "beyond", with the limit. `line` names the fitted."""
    data, read = stage.data, np.count_nonzero(stage.data.counts)
    points = {name: np.concatenate(pieces or [np.empty((0, 2))]) for name, pieces in parts.items()}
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


_MOST_RESIDUALS, _MOST_AGED_UNITS = 3000, 60


def increments_plot(view: AnalysisView) -> Picture | None:
    """Each residual against the one before, and a histogram of the changes between readings.

    It is drawn only where the model allows for wear that accumulates at random, or a check found signs of it.
    """
    stage = view.fit.stage
    doubted = any(check.code == ACCUMULATING_WEAR and not check.passed for check in view.result.checks)
    if (
        stage is None
        or not view.fit.rests_on_stage
        or not (doubted or ACCUMULATING_WEAR in view.fit.description.allows_for)
    ):
        return None
    data, scaling = stage.data, stage.scaling
    residuals = stage.fits.readings.residuals(stage.fits.theta) * scaling.noise_unit * scaling.direction
    rows = np.flatnonzero(
        data.same_unit & np.isfinite(residuals[1:] + residuals[:-1]) & (residuals[:-1] != 0)
    )
    if len(rows) < 3:
        return None
    steps, shown = np.diff(data.readings)[rows], rows[thinned(len(rows), _MOST_RESIDUALS)]

    def paint(figure: Figure) -> None:
        lagged, histogram = figure.subplots(1, 2)
        lagged.axhline(0, color=SERIES[1], lw=1)
        lagged.plot(residuals[shown], residuals[shown + 1], "o", color=SERIES[0], ms=2.6, alpha=0.6, mew=0)
        lagged.set(title="Each residual against the one before", xlabel="Residual before", ylabel="Residual")
        histogram.hist(steps, 25, color=SERIES[0])
        histogram.set(title="Change from one reading to the next", xlabel="Change in reading")
        rule_axis(histogram.yaxis, "Intervals", 4)

    return Picture(2.4, paint)


def exposure_plot(view: AnalysisView) -> Picture | None:
    """Where conditions change, the readings by time and by equivalent age at one condition."""
    aged = view.fit.stage
    if aged is None or aged.at_actual_times is None:
        return None
    panels = {"As read": aged.at_actual_times, "At one condition": aged.data}

    def paint(figure: Figure) -> None:
        both = figure.subplots(1, 2, sharey=True)
        for axes, (title, data) in zip(both, panels.items(), strict=True):
            for unit in aged.order[thinned(len(aged.order), _MOST_AGED_UNITS)]:
                rows = data.unit == unit
                axes.plot(data.times[rows], data.readings[rows], ".-", color=SERIES[0], lw=0.6, ms=2.5)
            axes.set(title=title)
        rule_axis(both[0].xaxis, view.time_name, 4)
        rule_axis(both[1].xaxis, axis_title("Equivalent age", view.time_unit), 4)
        rule_axis(both[0].yaxis, reading_axis(view.reading_header, view.options))

    return Picture(2.6, paint)
