"""Charts of the life distribution: probability plots, Kaplan-Meier, failure modes, hazard rate and F(t)."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from xldeg.analysis.workings import MOST_CURVES
from xldeg.data.conditions import condition_name
from xldeg.data.life import LifeData
from xldeg.methods.life.likelihood import split
from xldeg.methods.life.nonparametric import empirical
from xldeg.methods.life.rank_regression import median_ranks
from xldeg.models.distributions import DISTRIBUTIONS, LOGNORMAL, NAMED, WEIBULL, Distribution
from xldeg.models.weibull_variants import VARIANTS
from xldeg.numerics.linalg import Array
from xldeg.report.analysis_view import AnalysisView
from xldeg.report.palette import COLOURS, GREY
from xldeg.report.plots.canvas import (
    SERIES,
    Chart,
    Picture,
    Trace,
    bounds_trace,
    legend_below,
    panel_grid,
    rule_axis,
    spaced,
)
from xldeg.wording import per, percent

_TICKS = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])
_MOST_POINTS = 1000  # more would only run together, and slow the drawing


def paper_for(distribution: str) -> Distribution:
    """The distribution whose paper suits a fit: its own, Weibull for a Weibull variant, or else lognormal."""
    is_weibull = distribution in VARIANTS or WEIBULL.name in distribution.split(", ")
    return NAMED.get(distribution, WEIBULL if is_weibull else LOGNORMAL)


def plotting_positions(lives: LifeData) -> tuple[Array, Array]:
    """Failure times, and the fraction failed at which each is plotted.

    These are Benard's median ranks, or Turnbull's estimate where failures are known only to an interval.
    """
    if lives.has_intervals:
        steps = empirical(lives.low, lives.high, lives.counts)
        rises = (np.diff(steps.failed, prepend=0) > 1e-6) & (steps.failed < 1 - 1e-6)
        return steps.times[rises], steps.failed[rises]
    times, failures, ranks = median_ranks(lives.low, lives.exact, lives.counts)
    shown = np.flatnonzero(failures)
    shown = shown[:: len(shown) // _MOST_POINTS + 1]
    return times[shown], ranks[shown]


def height_on_paper(distribution: Distribution, sigma: Array, fraction: Array) -> Array:
    """Where a fraction failed lies on the paper that makes this distribution and shape a straight line."""
    return distribution.deviation(np.log1p(-np.clip(fraction, 1e-12, 1 - 1e-12)), sigma)


def rule_paper(axes: Axes, distribution: Distribution, sigma: Array, fractions: Array, most: int) -> None:
    """Rules the axes as probability paper, with up to `most` lines, to cover `fractions` and 1% to 50%."""
    least = min(fractions.min(initial=1) / 2, 0.01)
    greatest = np.clip((1 + fractions.max(initial=0)) / 2, 0.5, 0.9995)
    low, high = height_on_paper(distribution, sigma, np.array([least, greatest]))
    kept: list[tuple[float, float]] = []
    for tick, height in zip(_TICKS, height_on_paper(distribution, sigma, _TICKS), strict=True):
        if low <= height <= high and (not kept or height - kept[-1][1] > (high - low) / most):
            kept.append((tick, height))
    axes.set_yticks([height for _, height in kept], [percent(tick) for tick, _ in kept])
    axes.set_ylim(low, high)
    axes.set_xscale("log" if distribution.logged else "linear")
    axes.set_title(f"{distribution.title[0].upper()}{distribution.title[1:]} paper")


_PAPERS = ("weibull", "lognormal", "loglogistic", "normal")


def _lives_by_condition(view: AnalysisView) -> list[tuple[str, LifeData]]:
    """Each reported condition's name and lives. One that was not tested has no lives."""
    lives, design = view.lives
    return [
        (condition_name(c), lives.take(design.members(c))) for c in view.estimation.conditions[:MOST_CURVES]
    ]


def probability_plot(view: AnalysisView) -> Picture:
    """The failures and the fitted line on the fit's own probability paper, for each condition."""
    fit, (times, curves), groups = view.fit, view.curves, _lives_by_condition(view)
    distribution, sigma = paper_for(view.result.distribution), np.full(1, 0.5)
    if fit.description.family:
        sigma = np.exp(split(fit.theta[None], fit.description.family)[1][0])
    heights = height_on_paper(distribution, sigma, curves)
    points = [plotting_positions(lives) if lives.failures else (np.empty(0),) * 2 for _, lives in groups]
    failures, fractions = map(np.concatenate, zip(*points, strict=True))

    def paint(figure: Figure) -> None:
        axes, kind = figure.subplots(), view.lives_name
        for colour, (name, _), line, (x, fraction) in zip(SERIES, groups, heights, points, strict=False):
            if fit.has_estimate:
                axes.plot(times, line[:, 0], color=colour, label=name or "Fit")
            y = height_on_paper(distribution, sigma, fraction)
            axes.plot(x, y, "o", color=colour, ms=3.5, label=None if name or not x.size else kind)
        if len(curves) == 1 and np.isfinite(curves[0, :, 1:]).any():
            axes.plot(times, heights[0, :, 1:], "--", color=SERIES[0], lw=0.8, label=view.bounds_name)
        if not failures.size:
            note = "No points: no failure time is known at this condition"
            axes.text(0.02, 0.97, note, va="top", c=f"#{GREY}", backgroundcolor="w", transform=axes.transAxes)
        rule_paper(axes, distribution, sigma, fractions if failures.size else np.array([0.9]), 22)
        # From a little before a fitted line comes onto the paper until the last one leaves it.
        bottom, top = axes.get_ylim()
        lines = heights[:, :, 0 if fit.has_estimate else 2]
        first = np.searchsorted(np.fmax.reduce(lines), bottom) - 2
        last = np.searchsorted(np.fmin.reduce(lines), top) + 1
        span = np.r_[times[max(first, 0) : last + 1], failures]
        axes.set(xlim=(span.min() / 1.05, span.max() * 1.03), ylabel="Fraction failed")
        rule_axis(axes.xaxis, view.time_name, 8)
        legend_below(figure, axes)

    return Picture(3.6, paint)


def probability_papers(view: AnalysisView) -> Picture | None:
    """The same lives on four papers: the straightest is the best distribution."""
    lives, design = view.lives
    if design.terms or not view.workings.distributions:
        return None
    x, fraction = plotting_positions(lives)
    if len(x) < 2:
        return None

    def paint(figure: Figure) -> None:
        for axes, name in zip(figure.subplots(2, 2).flat, _PAPERS, strict=True):
            distribution, one = DISTRIBUTIONS[name], np.ones(1)
            axes.plot(x, height_on_paper(distribution, one, fraction), "o", color=SERIES[0], ms=3)
            if (line := view.workings.line_on_paper(name)) is None:
                axes.text(0.05, 0.9, "no fit", transform=axes.transAxes)
            else:
                ends, (mu, log_sigma) = np.array([x.min(), x.max()]), line
                axes.plot(ends, (distribution.to_y(ends) - mu) / np.exp(log_sigma), color=SERIES[1], lw=1)
            rule_paper(axes, distribution, one, fraction, 11)
            rule_axis(axes.xaxis, view.time_name, 4)

    return Picture(4.0, paint)


def _tested_conditions(view: AnalysisView) -> tuple[list[tuple[str, LifeData]], Array, Array]:
    """The lives under each tested condition that has a failure; times; and the fitted fractions failed."""
    (lives, design), fit = view.lives, view.fit
    tested = design.conditions()
    groups = ((tested[i], lives.take(design.members(tested[i]))) for i in spaced(len(tested), MOST_CURVES))
    failing = [(condition, subset) for condition, subset in groups if subset.failures]
    times = np.linspace(0, np.r_[lives.low, lives.high[lives.failed]].max(), 200)[1:]
    curves = [
        1 - fit.life_distribution(fit.theta[None], design.row(each)).reliability(times).value[0]
        for each, _ in failing
    ]
    return [(condition_name(each), subset) for each, subset in failing], times, np.array(curves)[..., None]


def survival_plot(view: AnalysisView) -> Picture | None:
    """The observed reliability (Kaplan-Meier or Turnbull) against the fitted curve.

    It shows the reported conditions or, if nothing failed under those, the conditions of the test.
    """
    (times, curves), groups = view.curves, _lives_by_condition(view)
    if not any(lives.failures for _, lives in groups):
        if not (view.lives[1].terms and view.lives[0].failures):
            return None
        groups, times, curves = _tested_conditions(view)
    if not groups:
        return None
    method = "Turnbull" if view.lives[0].has_intervals else "Kaplan-Meier"

    def paint(figure: Figure) -> None:
        axes, end, least = figure.subplots(), 0.0, 1.0
        for colour, (name, lives), curve in zip(SERIES, groups, curves, strict=False):
            axes.plot(np.r_[0, times], 1 - np.r_[0, curve[:, 0]], color=colour, label=name or "Fit")
            if not lives.failures:
                continue
            steps = empirical(lives.low, lives.high, lives.counts)
            surviving = 1 - np.r_[0, steps.failed, steps.failed[-1]]
            x = np.r_[0, steps.times, steps.end]
            ink, label = (colour, None) if name else ("black", method)
            axes.step(x, surviving, where="post", color=ink, lw=0.8, label=label)
            end, least = max(end, steps.end), min(least, surviving.min())
        if len(curves) == 1 and np.isfinite(curves[0, :, 1:]).any():
            # With one bound, the band runs from it to the estimate.
            band = 1 - np.where(np.isnan(curves[0, :, 1:]), curves[0, :, :1], curves[0, :, 1:]).T
            axes.fill_between(times, *band, color=SERIES[0], alpha=0.15, lw=0, label=view.bounds_name)
        bottom = max(1 - 2 * (1 - least), 0)
        axes.set(
            xlim=(0, end * 1.03),
            ylim=(bottom, 1 + (1 - bottom) / 50),
            ylabel="Reliability",
            title=f"The data ({method}) against the fit",
        )
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        legend_below(figure, axes)
        rule_axis(axes.xaxis, view.time_name)

    return Picture(2.6, paint)


_MOST_PANELS, _ACROSS = 4, 2
_MOST_BOUNDED = 4  # curves; the bounds of more would hide them
_LEAST_RELIABILITY = 0.015  # the least reliability at which the hazard rate is drawn
_HEADROOM = 3  # times the greatest estimate, beyond which a bound is not drawn


def modes_chart(view: AnalysisView) -> Picture | None:
    """A panel for each condition, in which the fractions failed by each mode are stacked by age."""
    names = list(dict.fromkeys(each.mode for each in view.result.modes))
    if len(names) < 2:
        return None
    times, failed = view.workings.curve_times, dict[str, dict[str, list[float]]]()
    for each in view.workings.mode_shares:
        by_mode = failed.setdefault(condition_name(each.condition), {})
        by_mode.setdefault(each.mode, []).append(each.failed or 0)
    panels = list(failed.items())[:_MOST_PANELS]
    across, down = min(len(panels), _ACROSS), math.ceil(len(panels) / _ACROSS)

    def paint(figure: Figure) -> None:
        grid = panel_grid(figure, len(panels), across, sharey=True)
        for axes, (where, modes) in zip(grid, panels, strict=True):
            subset = [name for name in names if name in modes]
            axes.stackplot(
                np.r_[0, times],
                [np.r_[0, modes[name]] for name in subset],
                labels=[f" {name}" for name in subset],
                colors=[SERIES[names.index(name) % len(SERIES)] for name in subset],
                alpha=0.8,
            )
            axes.set(title=where[:50] or "Failed by each mode", xlim=(0, times[-1]))
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            rule_axis(axes.xaxis, view.time_name, 6 // across + 1)
        grid[0].set_ylabel("Fraction failed")
        legend_below(figure, *grid)

    return Picture(0.6 + 2.4 * down, paint)


def hazard_chart(view: AnalysisView) -> Chart | None:
    """The hazard rate by age, for as long as units are left. Beyond that the data says nothing of it."""
    if not view.fit.has_estimate:
        return None
    times, points = view.workings.curve_times, view.workings.curve_with_hazard
    values = np.array([(p.estimate, p.hazard, p.hazard_lower, p.hazard_upper) for p in points], float)
    values = values.reshape(-1, len(times), 4)[:MOST_CURVES]
    rates = np.where(values[..., :1] > _LEAST_RELIABILITY, values[..., 1:], np.nan)
    if not np.isfinite(rates[..., 0]).any():
        return None
    rates[rates > _HEADROOM * np.nanmax(rates[..., 0])] = np.nan
    traces = [
        Trace(condition_name(condition) or "Estimate", times, subset[:, 0], colour, weight=2)
        for colour, condition, subset in zip(COLOURS, view.estimation.conditions, rates, strict=False)
    ]
    if len(rates) == 1 and np.isfinite(rates[0, :, 1:]).any():
        name = view.bounds_name.removesuffix(" on life")
        traces.append(bounds_trace(name, times, rates[0, :, 1], rates[0, :, 2], COLOURS[0]))
    rate_title = f"Failures {per(view.time_unit)} of running"
    return Chart("Hazard rate: how fast running units fail", view.time_name, rate_title, traces)


def fraction_chart(view: AnalysisView) -> Chart:
    """The fraction failed by each age, F(t), for each condition. Bounds are drawn for up to four."""
    (times, curves), conditions = view.curves, view.estimation.conditions
    estimates, bounds = [], []
    for colour, condition, curve in zip(COLOURS, conditions, curves, strict=False):
        if view.fit.has_estimate:
            estimates.append(
                Trace(condition_name(condition) or "Estimate", times, curve[:, 0], colour, weight=2)
            )
        if np.isfinite(curve[:, 1:]).any() and len(curves) <= _MOST_BOUNDED:
            bounds.append(bounds_trace(view.bounds_name, times, curve[:, 1], curve[:, 2], colour))
    title = "Fraction failed by each age"
    if bounds and len(curves) > 1:
        bounds = [replace(trace, weight=0.5, in_legend=False) for trace in bounds]
        title += f", with {view.bounds_name} dashed"
    if len(curves) < len(conditions):
        title += f" (first {len(curves)} conditions)"
    return Chart(title, view.time_name, "Fraction failed", estimates + bounds, "0%")
