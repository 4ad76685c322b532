"""Pictures of a forecast: fans, the rate of wear, and replacements."""

import math
from dataclasses import astuple
from datetime import date

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from xldeg.analysis.outcome import options_of, time_unit_of
from xldeg.maintenance.results import (
    Forecast,
    Period,
    UnitForecast,
    charted_unit,
    fan_of,
    model_of,
    urgent_units,
    wear_rates_of,
)
from xldeg.report.naming import reading_axis, short_names, shortened, time_axis
from xldeg.report.palette import LIMIT
from xldeg.report.phrases import bounds_name
from xldeg.report.plots.canvas import SERIES, Picture, is_tall, legend_below, placed_axes, rule_axis
from xldeg.report.plots.fleet.marks import MARKS
from xldeg.wording import percent, plain, unit_name

_LATEST = 3  # readings


def _draw_fan(axes: Axes, forecast: Forecast, unit: UnitForecast, small: bool = False) -> None:
    """One unit's readings, and where its true value may go from the last of them."""
    model, points = model_of(forecast, unit.governing), fan_of(forecast, unit if small else None)
    lives, data = model.lives, model.screened
    index = lives.names.index(unit.unit)
    life, table = lives.current[index], np.array([astuple(point)[1:] for point in points], float)
    times, paths = table[:, 0], table[:, 1:]
    # If the clock restarted, earlier lives would lie on top of this one.
    own = data.unit == life if small or not lives.began[life] else lives.owner[data.unit] == index
    if np.isfinite(paths[:, 3:]).any():
        outer = np.where(np.isnan(paths[:, 3:]), paths[:, :1], paths[:, 3:]).T
        label = bounds_name(forecast.level, forecast.sides)
        axes.fill_between(times, *outer, color=SERIES[0], alpha=0.18, linewidth=0, label=label)
    axes.fill_between(times, *paths[:, 1:3].T, color=SERIES[0], alpha=0.3, linewidth=0, label="Middle half")
    axes.plot(times, paths[:, 0], color=SERIES[0], label="Median")
    clock, readings = (data.times + lives.origin[data.unit])[own], data.readings[own]
    if small:  # as far back as the fan goes forward, or the fan would be a speck
        count = max(int((clock >= 2 * times[0] - times[-1]).sum()), _LATEST)
        clock, readings = clock[-count:], readings[-count:]
    axes.plot(clock, readings, "o", color="black", markersize=3, label="Readings")
    axes.axhline(unit.limit, color=f"#{LIMIT}", label="Limit")
    seen = np.r_[readings, unit.limit]
    if spread := np.ptp(seen):
        beyond = spread / (2.5 if small else 5)
        below, above = (beyond, spread / 5) if model.scaling.direction < 0 else (spread / 5, beyond)
        axes.set_ylim(seen.min() - below, seen.max() + above)
    rule_axis(axes.xaxis, time_axis(data.time_name, model.options), 3 if small else 6)
    if small and times[-1] >= 1e4:  # no more than two such numbers fit, and none at the very edge
        left, right = axes.get_xlim()
        ticks = [
            tick for tick in axes.xaxis.get_majorticklocs() if left <= tick <= right - (right - left) / 12
        ]
        axes.set_xticks(ticks[:: max(len(ticks) - 1, 1)])
    rule_axis(axes.yaxis, reading_axis(data.reading_name, model.options), 4 if small else 6)


def fan_chart(forecast: Forecast) -> Picture | None:
    if (unit := charted_unit(forecast)) is None:
        return None

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        _draw_fan(axes, forecast, unit)
        axes.set_title(unit_name(unit.unit)[:80])
        legend_below(figure, axes)

    return Picture(3.2, paint)


def urgent_fans(forecast: Forecast) -> Picture | None:
    if not (units := urgent_units(forecast)):
        return None

    def paint(figure: Figure) -> None:
        width, height = 72 * figure.get_size_inches()
        across = min(len(units), 2 if len(units) == 4 or is_tall(figure) else 3)
        down = math.ceil(len(units) / across)
        names = short_names([unit_name(unit.unit) for unit in units], 14 if across == 3 else 28)
        wide, tall = width / across, (height - 20) / down
        for index, unit in enumerate(units):
            line, place = divmod(index, across)
            margins = place * wide + 44, height - (line + 1) * tall + 32, width - (place + 1) * wide + 12
            axes = placed_axes(figure, *margins, line * tall + 18)
            _draw_fan(axes, forecast, unit, small=True)
            axes.set_title(f"{names[index]}: {unit.priority}", size=8.5, y=1, color=MARKS[unit.priority].line)
            axes.set(
                xlabel=shortened(axes.get_xlabel(), 28), ylabel=shortened(axes.get_ylabel(), int(tall / 6))
            )
            axes.tick_params(labelsize=8)
        figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncols=5, borderaxespad=0)

    return Picture(0.3 + 2.1 * math.ceil(len(units) / 3), paint)


def wear_chart(forecast: Forecast) -> Picture | None:
    """For each of the first measures: the rate of wear from new to the limit."""
    if not (rates := wear_rates_of(forecast)):
        return None
    options = options_of(forecast)
    fastest = max(row.rate or 0 for row in rates)
    per = 10 ** max(-math.floor(math.log10(fastest)), 0) if 0 < fastest < 0.1 else 1
    unit = time_unit_of(forecast)
    span = f"{per:,} {unit or 'units of time'}" if per > 1 else unit or "unit of time"
    measures = list(dict.fromkeys(row.measure for row in rates))[:3]

    def paint(figure: Figure) -> None:
        for axes, measure in zip(figure.subplots(1, len(measures), squeeze=False)[0], measures, strict=True):
            reading, rate, lower, upper, lives = np.array(
                [astuple(r)[1:] for r in rates if r.measure == measure], float
            ).T
            rate, lower, upper = per * rate, per * lower, per * upper
            label, seen = bounds_name(forecast.level, forecast.sides), max(int((lives > 0).sum()), 1)
            ends = np.fmin(lower, rate), np.fmax(upper, rate)
            axes.fill_between(reading, *ends, color=SERIES[0], alpha=0.18, linewidth=0, label=label)
            axes.plot(reading[:seen], rate[:seen], color=SERIES[0], label="Shown by the fleet")
            axes.plot(reading[seen - 1 :], rate[seen - 1 :], "--", color=SERIES[1], label="Not yet reached")
            axes.set(xlim=reading[[0, -1]], ylim=(0, min(1.1 * ends[1].max(), 4 * rate.max())))
            axes.set_xlabel(reading_axis(model_of(forecast, measure).screened.reading_name, options)[:60])
            rule_axis(axes.yaxis, "", 5)
        figure.axes[0].set_ylabel(f"Wear in {span}" if per > 1 else f"Wear per {span}")
        legend_below(figure, axes)

    return Picture(2.8, paint)


def _period_name(period: Period) -> str:
    if isinstance(period.end, str):
        return f"{date.fromisoformat(period.end):%d %b\n%Y}".lstrip("0")
    return plain(period.end or 0)


def forecast_chart(forecast: Forecast) -> Picture:
    periods, places = forecast.periods, np.arange(len(forecast.periods))
    label = f"{percent(forecast.level)} bound{'s' * (forecast.sides == 'two')}"
    ending = "Period ending"
    if not isinstance(periods[0].end, str):
        unit = time_unit_of(forecast) or forecast.time_name or "time"
        ending += f", {unit} past the last reading"

    def paint(figure: Figure) -> None:
        each, total = figure.subplots(1, 2)
        for axes, counts, title in (
            (each, [p.count for p in periods], "Replacements in each period"),
            (total, [p.cumulative for p in periods], "Total so far"),
        ):
            mean, lower, upper = np.array([(c.expected, c.lower, c.upper) for c in counts], float).T
            axes.bar(places, mean, 0.7, color=SERIES[0], alpha=0.75, label="Expected")
            if np.isfinite([lower, upper]).any():
                axes.vlines(places, np.fmin(lower, mean), np.fmax(upper, mean), "black", lw=1, label=label)
            shown = places[:: math.ceil(len(places) / 4)]
            axes.set_xticks(shown, [_period_name(periods[i]) for i in shown])
            axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
            axes.set(title=title, xlabel=ending[:60])
            axes.grid(False, axis="x")
        spares = [p.cumulative.spares for p in periods]
        wording = f"Spares for {percent(forecast.service_level)}"
        total.plot(places, spares, "D", color=SERIES[1], markersize=4, label=wording)
        for axes in (each, total):
            axes.set_ylim(0, max(axes.get_ylim()[1], 1.05))  # so that a tiny expectation looks tiny
        legend_below(figure, total)

    return Picture(3.1, paint)
