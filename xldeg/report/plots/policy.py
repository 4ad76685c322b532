"""Pictures of policies, and of flange limits."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from xldeg.analysis.outcome import options_of
from xldeg.maintenance.policy.results import (
    AGE,
    CONDITION,
    FLAT,
    PRESENT,
    RUN_TO_LIMIT,
    TITLES,
    Policy,
    Units,
    instruction,
    legible_time,
    share,
    surface_of,
)
from xldeg.maintenance.reprofiling.results import Reprofiling
from xldeg.maintenance.results import FleetRun
from xldeg.numerics.linalg import Array
from xldeg.report import naming
from xldeg.report.palette import GREY, INK, LIMIT
from xldeg.report.plots.canvas import SERIES, Picture, legend_below, rule_axis
from xldeg.wording import percent, plain, significant

_STEPS = (0, 100 * FLAT, 10, 25, 50, 100, 200)  # per cent dearer than the best
_SHADES = ("#1F5C99", "#5B8FC2", "#94B8DB", "#C2D8EC", "#E1ECF6", "#F3F6F9", "#FFFFFF")
_BEST, _YOURS = SERIES[2], SERIES[1]


def units_of(run: Policy | Reprofiling) -> Units:
    options = options_of(run)
    return Units.of(run, naming.reading_unit(run.reading_name, options))


def cost_axis(run: Policy | Reprofiling) -> tuple[float, str]:
    """The time for which costs are shown, and their name."""
    life = run[run.best].service_life if isinstance(run, Policy) else run.best.distance
    time, units = legible_time(life), units_of(run)
    return time, f"{units.currency or 'Cost'} {units.per(time)}"


def _bounds_name(run: FleetRun) -> str:
    return f"{percent(run.level)} bounds"


def _band(axes: Axes, along: Array, rows: Array, label: str) -> None:
    """`rows` are the estimate and its bounds, of which one or both may be missing."""
    if np.isfinite(rows[1:]).any():
        ends = np.where(np.isnan(rows[1:]), rows[0], rows[1:])
        axes.fill_between(along, *ends, color=SERIES[0], alpha=0.15, linewidth=0, label=label)


def comparison(policy: Policy) -> Picture:
    """A bar for each policy that differs from running to the limit."""
    rows = [row for row in policy.policies if row.name == RUN_TO_LIMIT or row.replace_at or row.inspect_every]
    (time, name), units = cost_axis(policy), units_of(policy)
    costs = time * np.array([(row.cost_rate, row.lower, row.upper) for row in rows], float)
    ends = np.where(np.isnan(costs), costs[:, :1], costs)
    reach = min(ends.max(), 2 * costs[:, 0].max())

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        for place, (row, (cost, lower, upper)) in enumerate(zip(rows, ends, strict=True)):
            colour = _BEST if row.name == policy.best else _YOURS if row.name == PRESENT else "#A9B8C8"
            axes.barh(place, cost, 0.34, color=colour, hatch="" if row.allowed else "//", edgecolor="white")
            axes.plot(
                [lower, upper], [place] * 2, "|-", color=f"#{INK}", linewidth=1, label=_bounds_name(policy)
            )
            axes.annotate(
                plain(significant(cost, 3)),
                (min(upper, reach), place),
                (5, 0),
                textcoords="offset points",
                va="center",
                weight="bold",
            )
            rule = "" if row.name == RUN_TO_LIMIT else f": {instruction(row, units)}"
            fail = "fail" if row.damage_risk else units.fail
            words = f"{TITLES[row.name]}{rule}; {share(row.risk)} {fail}"[:125]
            axes.text(
                reach / 200,
                place - 0.21,
                words,
                va="bottom",
                weight="bold" if row.name == policy.best else None,
                in_layout=False,
            )
        axes.set(
            xlim=(0, 1.12 * reach), ylim=(len(rows) - 0.6, -0.65), yticks=[], title="What each policy costs"
        )
        rule_axis(axes.xaxis, f"{name}, for each {units.item}")
        if np.isfinite(costs[:, 1:]).any():
            legend_below(figure, axes)

    return Picture(3.0, paint)


def age_curve(policy: Policy) -> Picture:
    (time, name), options, best = cost_axis(policy), options_of(policy), policy[AGE]
    ages, *costs = np.array([(p.replace_at, p.cost_rate, p.lower, p.upper) for p in policy.curve], float).T
    rows, running = time * np.array(costs), time * policy[RUN_TO_LIMIT].cost_rate

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        _band(axes, ages, rows, _bounds_name(policy))
        axes.plot(ages, rows[0], color=SERIES[0], label="Replace at this age")
        axes.axhline(running, color=f"#{GREY}", linestyle="--", label=TITLES[RUN_TO_LIMIT])
        for flat in (each for each in policy.leeway if each.policy == AGE):
            axes.axvspan(
                flat.low,
                min(flat.high, ages[-1]),
                color=_BEST,
                alpha=0.15,
                linewidth=0,
                label=f"Within {FLAT:.0%} of the best",
            )
        if best.replace_at:
            axes.plot(best.replace_at, time * best.cost_rate, "o", color=_BEST, label="Best age")
        if options.max_risk and (over := [p.replace_at for p in policy.curve if p.risk > options.max_risk]):
            axes.axvspan(
                best.replace_at or over[0],
                ages[-1],
                color=f"#{LIMIT}",
                alpha=0.07,
                linewidth=0,
                label="Over max_risk",
            )
        for row in policy.policies:
            if row.name == PRESENT and row.replace_at and not row.inspect_every:
                axes.plot(row.replace_at, time * row.cost_rate, "D", color=_YOURS, label=TITLES[PRESENT])
        axes.set(
            ylim=(0, 1.15 * max(np.nanmax(rows[0]), running)), title="The cost of replacing by age alone"
        )
        rule_axis(
            axes.xaxis, "Age at replacement" + f" ({units_of(policy).time})" * bool(units_of(policy).time)
        )
        rule_axis(axes.yaxis, name)
        legend_below(figure, axes)

    return Picture(3.2, paint)


def _first(limit: float | Mapping[str, float] | None) -> float:
    return next(iter(limit.values())) if isinstance(limit, Mapping) else limit or 0.0


def surface(policy: Policy) -> Picture | None:
    """How much dearer than the best each interval and action limit is. Several measures go by the first."""
    if not (points := surface_of(policy)) or len(policy.intervals) < 2:
        return None
    table = np.array([(p.inspect_every, _first(p.action_limit), p.cost_rate, p.risk) for p in points])
    every, limit, cost, risk = table.T.reshape(4, len(policy.intervals), -1)
    best, options, units = policy[CONDITION], options_of(policy), units_of(policy)
    dearer = np.maximum(
        100 * (cost / min(best.cost_rate, cost.min() if not options.max_risk else np.inf) - 1), 0
    )
    first = points[0].action_limit
    measure = f"{next(iter(first))}, with the others in step" if isinstance(first, Mapping) else units.reading

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        shaded = axes.contourf(every, limit, dearer, _STEPS, colors=_SHADES, extend="max")
        figure.colorbar(shaded, format=PercentFormatter(decimals=0), label="Dearer than the best")
        if options.max_risk and risk.max() > options.max_risk > risk.min():
            axes.contourf(every, limit, risk, [options.max_risk, 2], colors="#F9ECEC")
            axes.contour(every, limit, risk, [options.max_risk], colors=f"#{LIMIT}")
            axes.plot(
                [], [], color=f"#{LIMIT}", label=f"Beyond this, over {share(options.max_risk)} pass the limit"
            )
        for row, marker, colour in (
            (row, *look) for row in policy.policies for name, look in _MARKS.items() if row.name == name
        ):
            if row.inspect_every:
                label = "Best" if row is best else TITLES[PRESENT]
                axes.plot(
                    row.inspect_every,
                    _first(row.action_limit),
                    marker,
                    color=colour,
                    mec="white",
                    ms=9,
                    label=label,
                    clip_on=False,
                )
        axes.set(xscale="log", ylim=(limit[0, 0], limit[0, -1]), title="The cost of each way to inspect")
        rule_axis(axes.xaxis, "Inspect every" + f" ({units.time})" * bool(units.time))
        rule_axis(axes.yaxis, "Action limit" + f" ({measure})" * bool(measure))
        if axes.get_legend_handles_labels()[0]:
            legend_below(figure, axes)

    return Picture(3.8, paint)


_MARKS = {CONDITION: ("o", _BEST), PRESENT: ("D", _YOURS)}


def _against_limit(result: Reprofiling, figure: Figure, rows: Array, title: str, name: str) -> Axes:
    axes, unit = figure.subplots(), units_of(result).reading
    limits = np.array([row.action_limit for row in result.curve])
    _band(axes, limits, rows, _bounds_name(result))
    axes.plot(limits, rows[0], color=SERIES[0])
    if over := [i for i, row in enumerate(result.curve) if not row.allowed]:
        label = f"Over {share(result.max_risk or 0)} pass the limit"
        axes.axvspan(
            limits[max(over[0] - 1, 0)], limits[-1], color=f"#{LIMIT}", alpha=0.07, linewidth=0, label=label
        )
    for row, label, (marker, colour) in zip(
        (result.best, result.present), ("Best", TITLES[PRESENT]), _MARKS.values(), strict=True
    ):
        if row is not None:
            axes.plot(
                row.action_limit,
                rows[0, result.curve.index(row)],
                marker,
                color=colour,
                mec="white",
                ms=9,
                label=label,
                clip_on=False,
            )
    axes.set(xlim=(limits[0], limits[-1]), ylim=(0, 1.1 * np.nanmax(rows) or 1), title=title)
    rule_axis(axes.xaxis, f"Re-profile when {result.flange} reads" + f" ({unit})" * bool(unit))
    rule_axis(axes.yaxis, name)
    legend_below(figure, axes)
    return axes


def limit_chart(result: Reprofiling) -> Picture:
    """The distance, or the cost, at each flange limit."""
    if result.aim == "cost":
        (time, name), title = cost_axis(result), "What each flange limit costs"
        rows = (
            time
            * np.array([(row.cost_rate, row.cost_lower, row.cost_upper) for row in result.curve], float).T
        )
    else:
        name, title = (
            naming.time_axis("Distance", options_of(result).but(time_unit=units_of(result).time)),
            "A wheel's distance from new to scrap",
        )
        rows = np.array([(row.distance, row.lower, row.upper) for row in result.curve], float).T

    def paint(figure: Figure) -> None:
        _against_limit(result, figure, rows, title, name)

    return Picture(3.2, paint)


def risk_chart(result: Reprofiling) -> Picture:
    rows = np.array([(row.risk, None, None) for row in result.curve], float).T

    def paint(figure: Figure) -> None:
        axes = _against_limit(result, figure, rows, "Flanges that pass their limit in service", "")
        axes.yaxis.set_major_formatter(PercentFormatter(1))

    return Picture(2.6, paint)
