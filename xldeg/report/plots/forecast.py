"""Pictures of a forecast (due dates, wear ahead, replacements) and of its backtest."""

import math
from dataclasses import astuple
from datetime import date

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from xldeg.analysis.outcome import options_of, time_unit_of
from xldeg.maintenance.backtest.backtest import CHECKED_LEVEL
from xldeg.maintenance.backtest.trials import LIFE, OURS
from xldeg.maintenance.records import (
    PRIORITIES,
    Period,
    Score,
    UnitForecast,
    name_of,
    period_end,
    period_unit,
)
from xldeg.maintenance.results import (
    Backtest,
    Forecast,
    charted_unit,
    fan_of,
    model_of,
    urgent_units,
    wear_rates_of,
)
from xldeg.report.naming import axis_title, bounds_name, reading_axis, short_names, shortened, time_axis
from xldeg.report.palette import GREY, LIMIT
from xldeg.report.plots.canvas import (
    SERIES,
    Picture,
    in_points,
    is_tall,
    legend_below,
    placed_axes,
    rule_axis,
    thinned,
    widest,
)
from xldeg.report.plots.fleet_map import MARKS, Row, due_text
from xldeg.wording import day_text, per, percent, plain, roughly, unit_name

Run = Forecast | Backtest
_LINE = 13.0  # points, of a row of the timeline
_LONGEST_NAME = 24
_MOST_DAYS = 50 * 365  # of the timeline, so that a unit that barely wears cannot stretch it for centuries
_BAR_OPACITY = 0.35


def _day_number(text: str | None) -> float:
    """An ISO date as matplotlib's number of days; NaN for no date."""
    return float(dates.date2num(date.fromisoformat(text))) if text else np.nan


def _timeline_values(row: Row, dated: bool) -> list[float]:
    """A row's due time, its two bounds and when to inspect: as day numbers, or as times remaining."""
    if dated:
        return [
            _day_number(each) for each in (row.due_date, row.due_earliest, row.due_latest, row.inspect_by)
        ]
    return [
        np.nan if each is None else each for each in (row.remaining, row.lower, row.upper, row.inspect_within)
    ]


def _soonest(rows: list[Row], count: int) -> list[Row]:
    """The first `count` rows to show. Overdue ones take at most a third, unless no others need the room."""
    overdue = [row for row in rows if row.priority == "overdue"]
    coming = [row for row in rows if row.priority != "overdue"]
    overdue = overdue[: max(count // 3, count - len(coming))]
    return overdue + coming[: count - len(overdue)]


def _timeline_limits(times: np.ndarray, now: float, usual: float) -> tuple[float, float]:
    """The ends of the time axis, such that a few far-off units do not crowd the near ones.

    `times` is (rows, 4), from `_timeline_values`. `usual` is the length to show if no unit is due after
    `now`.
    """
    ahead = times[:, 0][times[:, 0] > now] - now
    length = usual
    if ahead.size:
        length = min(np.nanmax(times[:, :3]) - now, 2 * ahead.max(), max(4 * np.median(ahead), usual))
    start = max(min(np.nanmin(times), now), now - length / 3)
    return start - length / 30, now + 1.04 * length


def _draw_timeline_row(axes: Axes, line: int, row: Row, times: np.ndarray, upper_asked: bool) -> None:
    """Draws one unit's due time, bounds and inspection. An arrow shows what lies beyond the axes."""
    (middle, lower, upper, inspect), (start, end), mark = times, axes.get_xlim(), MARKS[row.priority]
    # An upper bound that was asked for and does not exist lies beyond any date.
    ends = [np.fmin(lower, middle), end if upper_asked and np.isnan(upper) else np.fmax(upper, middle)]
    axes.plot(ends, [line] * 2, color=mark.line, lw=7, alpha=_BAR_OPACITY, solid_capstyle="butt")
    if ends[1] >= end > middle:
        axes.plot(end, line, ">", color=mark.line, alpha=_BAR_OPACITY, ms=7, mew=0, clip_on=False)
    shape = mark.shape
    if not start <= middle <= end:
        shape = "<" if middle < start else ">"
    axes.plot(np.clip(middle, start, end), line, shape, color=mark.line, ms=6, clip_on=False)
    if row.priority != "overdue":
        axes.plot(inspect, line, "|", color="black", ms=9, mew=1.2)


def _timeline_keys(forecast: Forecast, shown: list[Row]) -> list[Line2D]:
    """The legend's entries: the priorities shown, the bounds, and the mark of an inspection."""
    keys = [
        Line2D([], [], ls="", marker=MARKS[each].shape, color=MARKS[each].line, ms=6, label=each.capitalize())
        for each in PRIORITIES
        if any(row.priority == each for row in shown)
    ]
    if options_of(forecast).interval != "none":
        label = bounds_name(forecast.level, forecast.sides, of="")
        keys.append(
            Line2D([], [], c=f"#{GREY}", lw=7, alpha=_BAR_OPACITY, solid_capstyle="butt", label=label)
        )
    return [*keys, Line2D([], [], ls="", marker="|", color="black", ms=9, mew=1.2, label="Inspect by")]


def timeline(forecast: Forecast) -> Picture | None:
    """When the most urgent units should reach the limit, with bounds: by date, or else by remaining life."""
    options, worklist = options_of(forecast), forecast.worklist
    dated = any(row.due_date for row in worklist)
    rows: list[Row] = [row for row in worklist if (row.due_date if dated else row.remaining) is not None]
    if not rows:
        return None
    rows.sort(key=lambda row: (row.due_date if dated else "", row.remaining))
    unit, noun = time_unit_of(forecast), "groups" if forecast.groups else "units"
    now = _day_number(forecast.today) if dated else 0.0
    upper_asked = forecast.sides != "lower" and options.interval != "none"

    def paint(figure: Figure) -> None:
        below = 42 if dated else 54
        shown = _soonest(rows, max(int((72 * figure.get_figheight() - below - 22) / _LINE), 3))
        names = short_names([name_of(row) for row in shown], _LONGEST_NAME)
        texts = [due_text(row, unit) for row in shown]
        axes = placed_axes(figure, widest(names) + 12, below, widest(texts) + 12, 22)
        times = np.array([_timeline_values(row, dated) for row in shown])
        start, end = _timeline_limits(times, now, 60 if dated else forecast.horizon)
        if dated:
            start, end = max(start, now - _MOST_DAYS / 3), min(end, now + _MOST_DAYS)
        elif forecast.horizon < 3 * end:  # near enough to be shown
            end = max(end, 1.05 * forecast.horizon)
        axes.set(xlim=(start, end), ylim=(len(shown) - 0.4, -0.6), yticks=[])
        axes.spines["left"].set_visible(False)
        beside = axes.get_yaxis_transform()
        for line, row in enumerate(shown):
            _draw_timeline_row(axes, line, row, times[line], upper_asked)
            axes.text(-0.012, line, names[line], ha="right", va="center", transform=beside)
            axes.text(1.015, line, texts[line], va="center", transform=beside)
        marker = axes.axvline(now if dated else forecast.horizon, color="black", lw=0.8, ls="--", zorder=1)
        if dated:
            marker.set_label(day_text(forecast.today or ""))
            axes.xaxis.set_major_locator(dates.AutoDateLocator(minticks=3, maxticks=7))
            axes.xaxis.set_major_formatter(dates.DateFormatter("%b %Y" if end - start > 120 else "%d %b"))
        else:
            marker.set_label("Horizon")
            rule_axis(axes.xaxis, axis_title("Remaining life from the last reading", unit), 5)
        some = f"the {len(shown)} soonest of {len(worklist):,}" if len(shown) < len(worklist) else "the"
        axes.set_title(f"When {some} {noun} should reach the limit")
        keys = _timeline_keys(forecast, shown)
        if dated or forecast.horizon <= end:
            keys.append(marker)
        spacing = {"columnspacing": 1.0, "handletextpad": 0.4, "handlelength": 1.3, "borderaxespad": 0}
        figure.legend(handles=keys, loc="lower center", ncols=len(keys), **spacing)

    return Picture(3.6, paint)


_FEWEST_READINGS = 3  # in a small chart of one unit


def _draw_fan(axes: Axes, forecast: Forecast, unit: UnitForecast, small: bool = False) -> None:
    """Draws one unit's readings, and the forecast of its wear from the last of them, with bounds."""
    model, points = model_of(forecast, unit.governing), fan_of(forecast, unit if small else None)
    lives, data = model.lives, model.screened
    index = lives.names.index(unit.unit)
    life, table = lives.current[index], np.array([astuple(point)[1:] for point in points], float)
    times, paths = table[:, 0], table[:, 1:]
    # If the clock restarted, earlier lives would lie on top of this one.
    shown = data.unit == life if small or not lives.began[life] else lives.owner[data.unit] == index
    if np.isfinite(paths[:, 3:]).any():
        outer = np.where(np.isnan(paths[:, 3:]), paths[:, :1], paths[:, 3:]).T
        label = bounds_name(forecast.level, forecast.sides)
        axes.fill_between(times, *outer, color=SERIES[0], alpha=0.18, linewidth=0, label=label)
    axes.fill_between(times, *paths[:, 1:3].T, color=SERIES[0], alpha=0.3, linewidth=0, label="50% bounds")
    axes.plot(times, paths[:, 0], color=SERIES[0], label="Forecast")
    clock, readings = (data.times + lives.origin[data.unit])[shown], data.readings[shown]
    if small:  # as far back as the fan goes forward, or the fan would be a speck
        count = max(int((clock >= 2 * times[0] - times[-1]).sum()), _FEWEST_READINGS)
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
    """The readings and forecast of the unit that the user chose, or else of the most urgent."""
    if (unit := charted_unit(forecast)) is None:
        return None

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        _draw_fan(axes, forecast, unit)
        axes.set_title(unit_name(unit.unit)[:80])
        legend_below(figure, axes)

    return Picture(3.2, paint)


def urgent_fans(forecast: Forecast) -> Picture | None:
    """A small chart of the readings and forecast of each of the most urgent units."""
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
    """The rate of wear from new to the limit, for up to three measures."""
    if not (rates := wear_rates_of(forecast)):
        return None
    options = options_of(forecast)
    fastest = max(row.rate or 0 for row in rates)
    scale = (
        10 ** -math.floor(math.log10(fastest)) if 0 < fastest < 0.1 else 1
    )  # so that rates read as 1 to 10
    unit = time_unit_of(forecast)
    rate_title = f"Wear per {scale:,} {unit or 'units of time'}" if scale > 1 else f"Wear {per(unit)}"
    measures = list(dict.fromkeys(row.measure for row in rates))[:3]

    def paint(figure: Figure) -> None:
        for axes, measure in zip(figure.subplots(1, len(measures), squeeze=False)[0], measures, strict=True):
            reading, rate, lower, upper, lives = np.array(
                [astuple(r)[1:] for r in rates if r.measure == measure], float
            ).T
            rate, lower, upper = scale * rate, scale * lower, scale * upper
            label, seen = bounds_name(forecast.level, forecast.sides), max(int((lives > 0).sum()), 1)
            ends = np.fmin(lower, rate), np.fmax(upper, rate)
            axes.fill_between(reading, *ends, color=SERIES[0], alpha=0.18, linewidth=0, label=label)
            axes.plot(reading[:seen], rate[:seen], color=SERIES[0], label="Seen in the fleet")
            axes.plot(
                reading[seen - 1 :],
                rate[seen - 1 :],
                "--",
                color=SERIES[1],
                label="No unit has worn this far yet",
            )
            axes.set(xlim=reading[[0, -1]], ylim=(0, min(1.1 * ends[1].max(), 4 * rate.max())))
            axes.set_xlabel(reading_axis(model_of(forecast, measure).screened.reading_name, options)[:60])
            rule_axis(axes.yaxis, "", 5)
        figure.axes[0].set_ylabel(rate_title)
        legend_below(figure, axes)

    return Picture(2.8, paint)


def _period_name(period: Period, factor: float) -> str:
    """The tick of a period: its last day, or its end multiplied by `factor`."""
    if isinstance(period.end, str):
        return f"{date.fromisoformat(period.end):%d %b\n%Y}".lstrip("0")
    return plain(period_end(factor * (period.end or 0)))


def forecast_chart(forecast: Forecast) -> Picture:
    """The replacements in each period, and their running total with the spares to hold."""
    periods, places = forecast.periods, np.arange(len(forecast.periods))
    label = f"{percent(forecast.level)} {'bounds' if forecast.sides == 'two' else 'bound'}"
    ending = "Period ending"
    factor, unit = period_unit(periods, time_unit_of(forecast))
    if not isinstance(periods[0].end, str):
        ending += f", {unit or forecast.time_name or 'time'} past the last reading"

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
            shown = places[:: -math.ceil(len(places) / 4)][::-1]  # the last period always has a tick
            axes.set_xticks(shown, [_period_name(periods[i], factor) for i in shown])
            axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
            axes.set(title=title, xlabel=ending[:60])
            axes.grid(False, axis="x")
        spares = [p.cumulative.spares for p in periods]
        wording = f"Spares for {percent(forecast.service_level)} of cases"
        total.plot(places, spares, "D", color=SERIES[1], markersize=4, label=wording)
        for axes in (each, total):
            axes.set_ylim(0, max(axes.get_ylim()[1], 1.05))  # so that a tiny expectation looks tiny
        legend_below(figure, total)

    return Picture(3.1, paint)


def scored_level(run: Run) -> float:
    """The level of the bounds that were backtested. A forecast's own check always uses the same one."""
    return CHECKED_LEVEL if isinstance(run, Forecast) else run.level


def scores_of(run: Run) -> tuple[Score, ...]:
    return run.backtest if isinstance(run, Forecast) else run.scores


def scores_chart(run: Run) -> Picture | None:
    """Bars of the backtest's coverage, width and error for remaining life, beside simpler methods'."""
    scores = [score for score in scores_of(run) if score.target == LIFE]
    if not scores:
        return None
    unit = f", {unit}" if (unit := time_unit_of(run)) else ""
    panels = {
        f"How often the bounds held: the aim is {percent(scored_level(run))}": [s.coverage for s in scores],
        f"Typical width of the bounds{unit}: less is better, if they hold": [s.width for s in scores],
        f"Typical error{unit}: less is better": [s.error for s in scores],
    }

    def paint(figure: Figure) -> None:
        axes, width, height = in_points(figure)
        left, room, line = 70, width - 140, height / (len(panels) * (len(scores) + 1.4))
        for panel, (title, values) in enumerate(panels.items()):
            top, is_coverage = panel * height / len(panels), panel == 0
            longest = 1 if is_coverage else max((value for value in values if value), default=1)
            axes.text(0, top + 0.8 * line, title, weight="bold")
            for index, (score, value) in enumerate(zip(scores, values, strict=True)):
                y, length = top + (index + 1.6) * line, room * (value or 0) / longest
                colour = SERIES[0] if score.method == OURS else "#B5B5B5"
                axes.barh(y, length, min(0.7 * line, 20), left, color=colour)
                axes.text(left - 6, y, score.method, ha="right", va="center")
                text = "none"
                if value is not None:
                    text = f"{value:.0%}" if is_coverage else roughly(value)
                axes.text(left + length + 5, y, text, va="center")

    return Picture(0.27 * len(panels) * (len(scores) + 1.4), paint)


def backtest_chart(backtest: Backtest) -> Picture:
    """Each forecast of the time remaining, with its bounds, against the time that really remained."""
    trials = [backtest.trials[i] for i in thinned(len(backtest.trials), 400)]
    rows = np.array([(t.actual, t.remaining, t.lower, t.upper, t.held) for t in trials], float)
    top = 1.5 * rows[:, 0].max()

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        axes.plot([0, top], [0, top], color=f"#{GREY}", linewidth=1, label="A perfect forecast")
        for held, colour, label in ((1, SERIES[0], "Bounds held"), (0, SERIES[1], "Bounds missed")):
            actual, median, lower, upper = rows[rows[:, 4] == held, :4].T
            axes.vlines(
                actual, np.nan_to_num(lower), np.nan_to_num(upper, nan=top), colour, alpha=0.35, lw=0.8
            )
            axes.plot(actual, median, "o" if held else "X", color=colour, markersize=3.5, label=label)
        axes.set(xlim=(0, top / 1.4), ylim=(0, top), title="Forecast against what happened")
        rule_axis(axes.yaxis, axis_title("Forecast time remaining", time_unit_of(backtest)))
        rule_axis(axes.xaxis, axis_title("Actual time remaining", time_unit_of(backtest)))
        legend_below(figure, axes)

    return Picture(3.6, paint)
