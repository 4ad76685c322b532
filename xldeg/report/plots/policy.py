"""Pictures of policies, and of flange limits."""

from collections.abc import Mapping
from textwrap import wrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from xldeg.analysis.outcome import options_of
from xldeg.maintenance.policy.results import (
    AGE,
    CONDITION,
    NEAR_BEST,
    PRESENT,
    RUN_TO_LIMIT,
    TITLES,
    Policy,
    PricedRule,
    UnitNames,
    costing_period,
    instruction,
    policy_title,
    rounded_percent,
    surface_of,
)
from xldeg.maintenance.reprofiling.results import Reprofiling
from xldeg.numerics.linalg import Array
from xldeg.report import naming
from xldeg.report.naming import axis_title
from xldeg.report.palette import GREY, INK, LIMIT
from xldeg.report.plots.canvas import SERIES, Picture, legend_below, rule_axis
from xldeg.wording import justified_digits, percent, roughly

_STEPS = (0, 100 * NEAR_BEST, 10, 25, 50, 100, 200)  # per cent above the lowest cost
_SHADES = ("#1F5C99", "#5B8FC2", "#94B8DB", "#C2D8EC", "#E1ECF6", "#F3F6F9", "#FFFFFF")
_BEST, _PRESENT, _OTHER = SERIES[2], SERIES[1], "#A9B8C8"
_LETTERS_PER_INCH = 13  # of a caption in bold type
_FURTHER_LINE = 0.55  # the room that a caption of one line has between two bars
_NEARLY_ALL = 0.995  # a risk that would be shown as 100%


def units_of(run: Policy | Reprofiling) -> UnitNames:
    """The units for a policy's numbers, with that of the readings taken from their header."""
    options = options_of(run)
    return UnitNames.of(run, naming.reading_unit(run.reading_name, options))


def cost_axis(run: Policy | Reprofiling) -> tuple[float, str]:
    """The time for which costs are shown, such as 1,000, and their name, such as "Cost per 1,000 km"."""
    life = run[run.best].service_life if isinstance(run, Policy) else run.best.distance
    time, units = costing_period(life), units_of(run)
    return time, units.cost_heading(time)


def _mark(axes: Axes, x: float, y: float, *, best: bool) -> None:
    """Marks the best setting, or else present practice."""
    shape, colour, label = ("o", _BEST, "Best") if best else ("D", _PRESENT, TITLES[PRESENT])
    axes.plot(x, y, shape, color=colour, mec="white", ms=9, label=label, clip_on=False)


def _draw_band(axes: Axes, x: Array, rows: Array, level: float) -> None:
    """Shades between the bounds. `rows` (3, points) has the estimate and its bounds, which may be NaN."""
    if np.isfinite(rows[1:]).any():
        ends = np.where(np.isnan(rows[1:]), rows[0], rows[1:])
        axes.fill_between(x, *ends, color=SERIES[0], alpha=0.15, lw=0, label=f"{percent(level)} bounds")


def _bar_caption(policy: Policy, rule: PricedRule) -> str:
    """Says what a policy is, and how many units fail in service under it."""
    units = units_of(policy)
    wears_out = policy.path and not rule.damage_risk
    outcome = f"{rounded_percent(rule.risk)} {'pass the limit' if wears_out else 'fail'} in service"
    if rule.risk >= _NEARLY_ALL:
        outcome = f"every {units.item} {'reaches the limit' if wears_out else 'fails'} in service"
    if not rule.allowed:
        outcome += f". Not allowed: the risk is over {percent(options_of(policy).max_risk or 0)}"
    if rule.name == RUN_TO_LIMIT:
        return f"{policy_title(policy, rule.name)}: {outcome}"
    return f"{TITLES[rule.name]}: {instruction(rule, units)}; {outcome}"


def comparison(policy: Policy) -> Picture:
    """A bar for the cost of each policy, with its bounds. A policy that breaks max_risk is hatched."""
    rules = [
        each for each in policy.policies if each.name == RUN_TO_LIMIT or each.replace_at or each.inspect_every
    ]
    (time, name), colours = cost_axis(policy), {PRESENT: _PRESENT, policy.best: _BEST}
    costs = time * np.array([(rule.cost_rate, rule.lower, rule.upper) for rule in rules], float)
    ends = np.where(np.isnan(costs), costs[:, :1], costs)
    reach = min(ends.max(), 2 * costs[:, 0].max())

    def paint(figure: Figure) -> None:
        axes, width = figure.subplots(), int(_LETTERS_PER_INCH * figure.get_figwidth())
        captions = [wrap(_bar_caption(policy, rule), width) for rule in rules]
        # Each bar lies one unit below the last, and further if its caption takes several lines.
        rows = np.cumsum([1 + _FURTHER_LINE * (len(lines) - 1) for lines in captions]) - 1
        for row, rule, lines, figures, (cost, lower, upper) in zip(
            rows, rules, captions, costs, ends, strict=True
        ):
            colour, hatch = colours.get(rule.name, _OTHER), "" if rule.allowed else "//"
            axes.barh(row, cost, 0.34, color=colour, hatch=hatch, edgecolor="white")
            axes.plot(
                [lower, upper], [row] * 2, "|-", c=f"#{INK}", lw=1, label=f"{percent(policy.level)} bounds"
            )
            text = roughly(cost, justified_digits(*figures))
            axes.annotate(
                text, (min(upper, reach), row), (5, 0), textcoords="offset points", va="center", weight="bold"
            )
            weight = "bold" if rule.name == policy.best else None
            axes.text(reach / 200, row - 0.21, "\n".join(lines), va="bottom", weight=weight, in_layout=False)
        axes.set(xlim=(0, 1.12 * reach), ylim=(rows[-1] + 0.4, -0.8), yticks=[])
        axes.set_title("What each policy costs")
        rule_axis(axes.xaxis, f"{name}, for each {units_of(policy).item}")
        if np.isfinite(costs[:, 1:]).any():
            legend_below(figure, axes)

    return Picture(3.0, paint)


def age_curve(policy: Policy) -> Picture:
    """The cost of replacing at each age, beside that of never replacing early."""
    (time, name), options, best = cost_axis(policy), options_of(policy), policy[AGE]
    ages, *costs = np.array([(p.replace_at, p.cost_rate, p.lower, p.upper) for p in policy.curve], float).T
    rows, running = time * np.array(costs), time * policy[RUN_TO_LIMIT].cost_rate

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        _draw_band(axes, ages, rows, policy.level)
        axes.plot(ages, rows[0], color=SERIES[0], label="Replace at this age")
        axes.axhline(running, color=f"#{GREY}", linestyle="--", label=policy_title(policy, RUN_TO_LIMIT))
        for flat in (each for each in policy.leeway if each.policy == AGE):
            label = f"Within {NEAR_BEST:.0%} of the lowest cost"
            axes.axvspan(flat.low, min(flat.high, ages[-1]), color=_BEST, alpha=0.15, lw=0, label=label)
        if best.replace_at:
            _mark(axes, best.replace_at, time * best.cost_rate, best=True)
        if options.max_risk and (over := [p.replace_at for p in policy.curve if p.risk > options.max_risk]):
            start, label = best.replace_at or over[0], f"Risk over the {percent(options.max_risk)} allowed"
            axes.axvspan(start, ages[-1], color=f"#{LIMIT}", alpha=0.07, lw=0, label=label)
        for row in policy.policies:
            if row.name == PRESENT and row.replace_at and not row.inspect_every:
                _mark(axes, row.replace_at, time * row.cost_rate, best=False)
        axes.set(
            ylim=(0, 1.15 * max(np.nanmax(rows[0]), running)), title="The cost of replacing by age alone"
        )
        rule_axis(axes.xaxis, axis_title("Age at replacement", units_of(policy).time))
        rule_axis(axes.yaxis, name)
        legend_below(figure, axes)

    return Picture(3.2, paint)


def _first_limit(limit: float | Mapping[str, float] | None) -> float:
    """An action limit, or the first measure's if each measure has one."""
    return next(iter(limit.values())) if isinstance(limit, Mapping) else limit or 0.0


def surface(policy: Policy) -> Picture | None:
    """A map of how much more than the best each inspection interval and action limit costs."""
    if not (points := surface_of(policy)) or len(policy.intervals) < 2:
        return None
    table = np.array([(p.inspect_every, _first_limit(p.action_limit), p.cost_rate, p.risk) for p in points])
    every, limit, cost, risk = table.T.reshape(4, len(policy.intervals), -1)
    best, options, units = policy[CONDITION], options_of(policy), units_of(policy)
    lowest = best.cost_rate if options.max_risk else min(best.cost_rate, cost.min())
    extra_cost = np.maximum(100 * (cost / lowest - 1), 0)
    first = points[0].action_limit
    measure = f"{next(iter(first))}, with the others in step" if isinstance(first, Mapping) else units.reading

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        shaded = axes.contourf(every, limit, extra_cost, _STEPS, colors=_SHADES, extend="max")
        figure.colorbar(
            shaded, format=PercentFormatter(decimals=0), label="Extra cost, compared with the best"
        )
        if options.max_risk and risk.max() > options.max_risk > risk.min():
            axes.contourf(every, limit, risk, [options.max_risk, 2], colors="#F9ECEC")
            axes.contour(every, limit, risk, [options.max_risk], colors=f"#{LIMIT}")
            axes.plot(
                [],
                [],
                color=f"#{LIMIT}",
                label=f"Beyond this, over {percent(options.max_risk)} pass the limit",
            )
        for row in policy.policies:
            if row.name in (CONDITION, PRESENT) and row.inspect_every:
                _mark(axes, row.inspect_every, _first_limit(row.action_limit), best=row.name == CONDITION)
        axes.set(
            xscale="log",
            ylim=(limit[0, 0], limit[0, -1]),
            title="Cost by inspection interval and action limit",
        )
        rule_axis(axes.xaxis, axis_title("Inspect every", units.time))
        rule_axis(axes.yaxis, axis_title("Action limit", measure))
        if axes.get_legend_handles_labels()[0]:
            legend_below(figure, axes)

    return Picture(3.8, paint)


def _draw_against_limit(result: Reprofiling, figure: Figure, rows: Array, title: str, name: str) -> Axes:
    """Draws an estimate and its bounds, `rows` (3, limits), against the flange's action limit."""
    axes, unit = figure.subplots(), units_of(result).reading
    limits = np.array([row.action_limit for row in result.curve])
    _draw_band(axes, limits, rows, result.level)
    axes.plot(limits, rows[0], color=SERIES[0])
    if over := [i for i, row in enumerate(result.curve) if not row.allowed]:
        label = f"Over {percent(result.max_risk or 0)} pass the limit"
        axes.axvspan(
            limits[max(over[0] - 1, 0)], limits[-1], color=f"#{LIMIT}", alpha=0.07, linewidth=0, label=label
        )
    for row, best in ((result.best, True), (result.present, False)):
        if row is not None:
            _mark(axes, row.action_limit, rows[0, result.curve.index(row)], best=best)
    axes.set(xlim=(limits[0], limits[-1]), ylim=(0, 1.1 * np.nanmax(rows) or 1), title=title)
    rule_axis(axes.xaxis, axis_title(f"Re-profile when {result.flange} reads", unit))
    rule_axis(axes.yaxis, name)
    legend_below(figure, axes)
    return axes


def limit_chart(result: Reprofiling) -> Picture:
    """A wheel's cost at each action limit of its flange or, without costs, its distance from new to scrap."""
    if result.aim == "cost":
        title, (time, name) = "What each flange limit costs", cost_axis(result)
        rows = time * np.array([(r.cost_rate, r.cost_lower, r.cost_upper) for r in result.curve], float).T
    else:
        title, name = "A wheel's distance from new to scrap", axis_title("Distance", units_of(result).time)
        rows = np.array([(r.distance, r.lower, r.upper) for r in result.curve], float).T

    def paint(figure: Figure) -> None:
        _draw_against_limit(result, figure, rows, title, name)

    return Picture(3.2, paint)


def risk_chart(result: Reprofiling) -> Picture:
    """How often flanges pass their limit in service, at each action limit."""
    rows = np.array([(row.risk, None, None) for row in result.curve], float).T

    def paint(figure: Figure) -> None:
        axes = _draw_against_limit(
            result, figure, rows, "Flanges that pass their limit in service", "Share of flanges"
        )
        axes.yaxis.set_major_formatter(PercentFormatter(1))

    return Picture(2.6, paint)
