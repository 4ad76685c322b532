"""When the most urgent units should reach the limit, with bounds: by date, or else by remaining life."""

from datetime import date

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from xldeg.analysis.outcome import options_of, time_unit_of
from xldeg.maintenance.results import PRIORITIES, Forecast, name_of
from xldeg.report.naming import short_names, time_axis
from xldeg.report.palette import GREY
from xldeg.report.phrases import bounds_name
from xldeg.report.plots.canvas import Picture, placed_axes, rule_axis, widest
from xldeg.report.plots.fleet.marks import MARKS, Row, day_name, key, when

_LINE = 13.0  # points
_LONGEST_NAME = 24
_MOST_DAYS = 50 * 365
_BAR = 0.35  # opacity


def _day(text: str | None) -> float:
    return float(dates.date2num(date.fromisoformat(text))) if text else np.nan


def _times(row: Row, dated: bool) -> list[float]:
    """The median, its bounds, and when to inspect."""
    if dated:
        return [_day(each) for each in (row.due_date, row.due_earliest, row.due_latest, row.inspect_by)]
    return [
        np.nan if each is None else each for each in (row.remaining, row.lower, row.upper, row.inspect_within)
    ]


def _soonest(rows: list[Row], count: int) -> list[Row]:
    """Overdue units may take a third of the lines, or more if no others need them."""
    overdue = [row for row in rows if row.priority == "overdue"]
    coming = [row for row in rows if row.priority != "overdue"]
    overdue = overdue[: max(count // 3, count - len(coming))]
    return overdue + coming[: count - len(overdue)]


def _span(times: np.ndarray, now: float, usual: float) -> tuple[float, float]:
    """A few far-off units must not crowd the near ones into a corner."""
    ahead = times[:, 0][times[:, 0] > now] - now
    length = usual
    if ahead.size:
        length = min(np.nanmax(times[:, :3]) - now, 2 * ahead.max(), max(4 * np.median(ahead), usual))
    start = max(min(np.nanmin(times), now), now - length / 3)
    return start - length / 30, now + 1.04 * length


def timeline(forecast: Forecast) -> Picture | None:
    options, worklist = options_of(forecast), forecast.worklist
    dated = any(row.due_date for row in worklist)
    rows: list[Row] = [row for row in worklist if (row.due_date if dated else row.remaining) is not None]
    if not rows:
        return None
    rows.sort(key=lambda row: (row.due_date if dated else "", row.remaining))
    unit, noun = time_unit_of(forecast), "groups" if forecast.groups else "units"

    def paint(figure: Figure) -> None:
        below = 42 if dated else 54
        shown = _soonest(rows, max(int((72 * figure.get_figheight() - below - 22) / _LINE), 3))
        names = short_names([name_of(row) for row in shown], _LONGEST_NAME)
        texts = [when(row, unit) for row in shown]
        left, right = (widest(each) + 12 for each in (names, texts))
        axes = placed_axes(figure, left, below, right, 22)
        times, now = np.array([_times(row, dated) for row in shown]), _day(forecast.today) if dated else 0.0
        start, end = _span(times, now, 60 if dated else forecast.horizon)
        if dated:
            start, end = max(start, now - _MOST_DAYS / 3), min(end, now + _MOST_DAYS)
        elif forecast.horizon < 3 * end:  # near enough to be shown
            end = max(end, 1.05 * forecast.horizon)
        for line, (row, (middle, lower, upper, inspect)) in enumerate(zip(shown, times, strict=True)):
            mark = MARKS[row.priority]
            # An upper bound that was asked for and does not exist lies beyond any date.
            unbounded = np.isnan(upper) and forecast.sides != "lower" and options.interval != "none"
            ends = [np.fmin(lower, middle), end if unbounded else np.fmax(upper, middle)]
            axes.plot(ends, [line] * 2, color=mark.line, lw=7, alpha=_BAR, solid_capstyle="butt")
            if ends[1] >= end > middle:
                axes.plot(end, line, ">", color=mark.line, alpha=_BAR, ms=7, mew=0, clip_on=False)
            shape = "<" if middle < start else ">" if middle > end else mark.shape
            axes.plot(np.clip(middle, start, end), line, shape, color=mark.line, ms=6, clip_on=False)
            if row.priority != "overdue":
                axes.plot(inspect, line, "|", color="black", ms=9, mew=1.2)
            axes.text(
                -0.012, line, names[line], ha="right", va="center", transform=axes.get_yaxis_transform()
            )
            axes.text(1.015, line, texts[line], va="center", transform=axes.get_yaxis_transform())
        axes.set(xlim=(start, end), ylim=(len(shown) - 0.4, -0.6), yticks=[])
        axes.spines["left"].set_visible(False)
        rule = axes.axvline(now if dated else forecast.horizon, color="black", lw=0.8, ls="--", zorder=1)
        rule.set_label(day_name(forecast.today or "") if dated else "Horizon")
        if dated:
            locator = dates.AutoDateLocator(minticks=3, maxticks=7)
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(dates.DateFormatter("%b %Y" if end - start > 120 else "%d %b"))
        else:
            rule_axis(axes.xaxis, f"{time_axis(forecast.time_name, options)} from the last reading", 5)
        some = f"the {len(shown)} soonest of {len(worklist):,}" if len(shown) < len(worklist) else "the"
        axes.set_title(f"When {some} {noun} should reach the limit")
        keys = [
            key(each, each.capitalize()) for each in PRIORITIES if any(row.priority == each for row in shown)
        ]
        if options.interval != "none":
            label = bounds_name(forecast.level, forecast.sides).removesuffix(" on life")
            keys.append(
                Line2D([], [], color=f"#{GREY}", lw=7, alpha=_BAR, solid_capstyle="butt", label=label)
            )
        keys.append(Line2D([], [], ls="", marker="|", color="black", ms=9, mew=1.2, label="Inspect by"))
        keys += [rule] * bool(dated or forecast.horizon <= end)
        spacing = {"columnspacing": 1.0, "handletextpad": 0.4, "handlelength": 1.3, "borderaxespad": 0}
        figure.legend(handles=keys, loc="lower center", ncols=len(keys), **spacing)

    return Picture(3.6, paint)
