"""Pictures of wear that accumulates at random, or under conditions that change."""

import numpy as np
from matplotlib.figure import Figure

from xldeg.methods.fit import ACCUMULATING_WEAR
from xldeg.report.plots.canvas import SERIES, Picture, rule_axis, thinned
from xldeg.report.study import Study

_MOST_POINTS, _MOST_UNITS = 3000, 60


def increments_plot(study: Study) -> Picture | None:
    """For a process, or where the check asks for one."""
    stage = study.fit.stage
    doubted = any(check.code == ACCUMULATING_WEAR and not check.passed for check in study.result.checks)
    if (
        stage is None
        or not study.fit.rests_on_stage
        or not (doubted or ACCUMULATING_WEAR in study.fit.description.allows_for)
    ):
        return None
    data, scaling = stage.data, stage.scaling
    residuals = stage.fits.readings.residuals(stage.fits.theta) * scaling.noise_unit * scaling.direction
    rows = np.flatnonzero(
        data.same_unit & np.isfinite(residuals[1:] + residuals[:-1]) & (residuals[:-1] != 0)
    )
    if len(rows) < 3:
        return None
    steps, shown = np.diff(data.readings)[rows], rows[thinned(len(rows), _MOST_POINTS)]

    def paint(figure: Figure) -> None:
        lagged, histogram = figure.subplots(1, 2)
        lagged.axhline(0, color=SERIES[1], lw=1)
        lagged.plot(residuals[shown], residuals[shown + 1], "o", color=SERIES[0], ms=2.6, alpha=0.6, mew=0)
        lagged.set(title="Each residual against the one before", xlabel="Residual before", ylabel="Residual")
        histogram.hist(steps, 25, color=SERIES[0])
        histogram.set(title="Change from one reading to the next", xlabel="Change in reading")
        rule_axis(histogram.yaxis, "Intervals", 4)

    return Picture(2.4, paint)


def exposure_plot(study: Study) -> Picture | None:
    aged = study.fit.stage
    if aged is None or aged.by_the_clock is None:
        return None
    panels = {"As read": aged.by_the_clock, "At one condition": aged.data}

    def paint(figure: Figure) -> None:
        both = figure.subplots(1, 2, sharey=True)
        for axes, (title, data) in zip(both, panels.items(), strict=True):
            for unit in aged.order[thinned(len(aged.order), _MOST_UNITS)]:
                rows = data.unit == unit
                axes.plot(data.times[rows], data.readings[rows], ".-", color=SERIES[0], lw=0.6, ms=2.5)
            axes.set(title=title)
        rule_axis(both[0].xaxis, study.time_name, 4)
        rule_axis(both[1].xaxis, f"Equivalent age{',' * bool(study.time_unit)}{study.time_unit}", 4)
        rule_axis(both[0].yaxis, "Reading")

    return Picture(2.6, paint)
