"""Pictures of the life distribution: probability plots, and Kaplan-Meier against the fit."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from xldeg.analysis.workings import MOST_CURVES
from xldeg.data.conditions import condition_name
from xldeg.data.life import LifeData
from xldeg.methods.life.likelihood import split
from xldeg.methods.life.nonparametric import empirical
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.numerics.linalg import Array
from xldeg.report.palette import GREY
from xldeg.report.plots.canvas import SERIES, Picture, legend_below, rule_axis, spaced
from xldeg.report.plots.paper import height_on_paper, paper_for, plotting_positions, rule_paper
from xldeg.report.study import Study

_PAPERS = ("weibull", "lognormal", "loglogistic", "normal")


def _groups(study: Study) -> list[tuple[str, LifeData]]:
    """The lives under each reported condition; there are none under one that was not tested."""
    lives, design = study.lives
    return [
        (condition_name(c), lives.take(design.members(c))) for c in study.estimation.conditions[:MOST_CURVES]
    ]


def probability_plot(study: Study) -> Picture:
    fit, (times, curves), groups = study.fit, study.curves, _groups(study)
    distribution, sigma = paper_for(study.result.distribution), np.full(1, 0.5)
    if fit.description.family:
        sigma = np.exp(split(fit.theta[None], fit.description.family)[1][0])
    heights = height_on_paper(distribution, sigma, curves)
    points = [plotting_positions(lives) if lives.failures else (np.empty(0),) * 2 for _, lives in groups]
    failures, fractions = map(np.concatenate, zip(*points, strict=True))

    def paint(figure: Figure) -> None:
        axes, kind = figure.subplots(), study.lives_name
        for colour, (name, _), line, (x, fraction) in zip(SERIES, groups, heights, points, strict=False):
            if fit.has_estimate:
                axes.plot(times, line[:, 0], color=colour, label=name or "Fit")
            y = height_on_paper(distribution, sigma, fraction)
            axes.plot(x, y, "o", color=colour, ms=3.5, label=None if name or not x.size else kind)
        if len(curves) == 1 and np.isfinite(curves[0, :, 1:]).any():
            axes.plot(times, heights[0, :, 1:], "--", color=SERIES[0], lw=0.8, label=study.bounds_name)
        if not failures.size:
            note = "No points: no failure time is known at this condition"
            axes.text(
                0.02,
                0.97,
                note,
                va="top",
                color=f"#{GREY}",
                backgroundcolor="white",
                transform=axes.transAxes,
            )
        rule_paper(axes, distribution, sigma, fractions if failures.size else np.array([0.9]), 22)
        # From a little before a fitted line comes onto the paper until the last one leaves it.
        bottom, top = axes.get_ylim()
        lines = heights[:, :, 0 if fit.has_estimate else 2]
        first = np.searchsorted(np.fmax.reduce(lines), bottom) - 2
        last = np.searchsorted(np.fmin.reduce(lines), top) + 1
        span = np.r_[times[max(first, 0) : last + 1], failures]
        axes.set(xlim=(span.min() / 1.05, span.max() * 1.03), ylabel="Fraction failed")
        rule_axis(axes.xaxis, study.time_name, 8)
        legend_below(figure, axes)

    return Picture(3.6, paint)


def probability_papers(study: Study) -> Picture | None:
    """The same lives on four papers: the straightest is the best distribution."""
    lives, design = study.lives
    if design.terms or not study.workings.distributions:
        return None
    x, fraction = plotting_positions(lives)
    if len(x) < 2:
        return None

    def paint(figure: Figure) -> None:
        for axes, name in zip(figure.subplots(2, 2).flat, _PAPERS, strict=True):
            distribution, one = DISTRIBUTIONS[name], np.ones(1)
            axes.plot(x, height_on_paper(distribution, one, fraction), "o", color=SERIES[0], ms=3)
            if (line := study.workings.line_on_paper(name)) is None:
                axes.text(0.05, 0.9, "no fit", transform=axes.transAxes)
            else:
                ends, (mu, log_sigma) = np.array([x.min(), x.max()]), line
                axes.plot(ends, (distribution.to_y(ends) - mu) / np.exp(log_sigma), color=SERIES[1], lw=1)
            rule_paper(axes, distribution, one, fraction, 11)
            rule_axis(axes.xaxis, study.time_name, 4)

    return Picture(4.0, paint)


def _as_tested(study: Study) -> tuple[list[tuple[str, LifeData]], Array, Array]:
    """The lives under each tested condition that has a failure; times; and the fitted fractions failed."""
    (lives, design), fit = study.lives, study.fit
    tested = design.conditions()
    groups = ((tested[i], lives.take(design.members(tested[i]))) for i in spaced(len(tested), MOST_CURVES))
    failing = [(condition, own) for condition, own in groups if own.failures]
    times = np.linspace(0, np.r_[lives.low, lives.high[lives.failed]].max(), 200)[1:]
    curves = [
        1 - fit.life_distribution(fit.theta[None], design.row(each)).reliability(times).value[0]
        for each, _ in failing
    ]
    return [(condition_name(each), own) for each, own in failing], times, np.array(curves)[..., None]


def survival_plot(study: Study) -> Picture | None:
    """Under the reported conditions or, if nothing failed there, under those of the test."""
    (times, curves), groups = study.curves, _groups(study)
    if not any(lives.failures for _, lives in groups):
        if not (study.lives[1].terms and study.lives[0].failures):
            return None
        groups, times, curves = _as_tested(study)
    if not groups:
        return None
    method = "Turnbull" if study.lives[0].has_intervals else "Kaplan-Meier"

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
            axes.fill_between(times, *band, color=SERIES[0], alpha=0.15, lw=0, label=study.bounds_name)
        bottom = max(1 - 2 * (1 - least), 0)
        axes.set(
            xlim=(0, end * 1.03),
            ylim=(bottom, 1 + (1 - bottom) / 50),
            ylabel="Reliability",
            title=f"{method} against the fit",
        )
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        legend_below(figure, axes)
        rule_axis(axes.xaxis, study.time_name)

    return Picture(2.6, paint)
