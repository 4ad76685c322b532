"""Pictures of the life distribution: probability plots, and Kaplan-Meier against the fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from xldeg.analysis.tables import percent
from xldeg.data.conditions import condition_name
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.life_fit import LifeFit, fit_distribution
from xldeg.methods.likelihood import split
from xldeg.methods.nonparametric import empirical
from xldeg.methods.rank_regression import median_ranks
from xldeg.models.distributions import DISTRIBUTIONS, LOGNORMAL, Distribution
from xldeg.models.linalg import Array
from xldeg.report.canvas import SERIES, Picture, picture, time_axis
from xldeg.report.study import MOST_CURVES, Study

_TICKS = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])
_PAPERS = ("weibull", "lognormal", "loglogistic", "normal")
_MOST_POINTS = 1000


def plotting_positions(lives: LifeData) -> tuple[Array, Array]:
    """Benard's median ranks, or Turnbull's estimate where failures are known only to an interval."""
    if lives.has_intervals:
        steps = empirical(lives.low, lives.high, lives.counts)
        rises = (np.diff(steps.failed, prepend=0) > 1e-6) & (steps.failed < 1 - 1e-6)
        return steps.times[rises], steps.failed[rises]
    times, failures, ranks = median_ranks(lives.low, lives.exact, lives.counts)
    shown = np.flatnonzero(failures)
    shown = shown[:: len(shown) // _MOST_POINTS + 1]
    return times[shown], ranks[shown]


def _groups(study: Study) -> list[tuple[str, LifeData]]:
    """The lives under each reported condition; there are none under one that was not tested."""
    lives, design = study.lives
    return [
        (condition_name(c), lives.take(design.members(c))) for c in study.estimation.conditions[:MOST_CURVES]
    ]


def height_on_paper(distribution: Distribution, sigma: Array, fraction: Array) -> Array:
    """On the paper where this distribution, with this shape, is a straight line."""
    return distribution.deviation(np.log1p(-np.clip(fraction, 1e-12, 1 - 1e-12)), sigma)


def rule_paper(axes: Axes, distribution: Distribution, sigma: Array, fractions: Array, most: int) -> None:
    ends = np.array(
        [
            min(fractions.min(initial=1) / 2, 0.01),
            min(max(1 - (1 - fractions.max(initial=0)) / 2, 0.5), 0.9995),
        ]
    )
    low, high = height_on_paper(distribution, sigma, ends)
    kept: list[tuple[float, float]] = []
    for tick, height in zip(_TICKS, height_on_paper(distribution, sigma, _TICKS), strict=True):
        if low <= height <= high and (not kept or height - kept[-1][1] > (high - low) / most):
            kept.append((tick, height))
    axes.set_yticks([height for _, height in kept], [percent(tick) for tick, _ in kept])
    axes.set_ylim(low, high)
    axes.set_xscale("log" if distribution.logged else "linear")
    axes.set_title(f"{distribution.title[0].upper()}{distribution.title[1:]} paper")


def _legend(figure: Figure, axes: Axes, place: str) -> None:
    if len(axes.get_legend_handles_labels()[1]) > 3:
        figure.legend(loc="outside lower center", ncols=3)
    else:
        axes.legend(loc=place)  # type: ignore[call-overload]


def probability_plot(study: Study) -> Picture:
    fit, (times, curves) = study.estimation.fit, study.curves
    distribution = DISTRIBUTIONS.get(study.result.distribution, LOGNORMAL)
    sigma = (
        np.exp(split(fit.theta[None], distribution)[1][0]) if isinstance(fit, LifeFit) else np.full(1, 0.5)
    )

    def paint(figure: Figure) -> None:
        axes, fractions, spans = figure.subplots(), [np.empty(0)], [times]
        for colour, (name, lives), curve in zip(SERIES, _groups(study), curves, strict=False):
            heights = height_on_paper(distribution, sigma, curve)
            axes.plot(times, heights[:, 0], color=colour, label=name or "Fit")
            if len(curves) == 1 and np.isfinite(curve[:, 1:]).any():
                axes.plot(
                    times,
                    heights[:, 1],
                    "--",
                    color=colour,
                    lw=0.8,
                    label=f"{percent(study.result.level)} bounds",
                )
                axes.plot(times, heights[:, 2], "--", color=colour, lw=0.8)
            if lives.failures:
                x, fraction = plotting_positions(lives)
                kind = "Pseudo failure times" if study.stage else "Failures"
                axes.plot(
                    x,
                    height_on_paper(distribution, sigma, fraction),
                    "o",
                    color=colour,
                    ms=3.5,
                    label=None if name else kind,
                )
                fractions.append(fraction)
                spans.append(x)
        rule_paper(axes, distribution, sigma, np.concatenate(fractions), 22)
        axes.set_xlim(np.concatenate(spans).min() / 1.05, np.concatenate(spans).max() * 1.03)
        axes.set_ylabel("Fraction failed")
        _legend(figure, axes, "lower right")
        time_axis(axes, study.time_name, 8)

    return picture(3.4, paint)


def probability_papers(study: Study) -> Picture | None:
    """The same lives on four papers: the straightest is the best distribution."""
    lives, design = study.lives
    if design.terms or not study.distributions:
        return None
    x, fraction = plotting_positions(lives)
    if len(x) < 2:
        return None

    def paint(figure: Figure) -> None:
        for axes, name in zip(figure.subplots(2, 2).flat, _PAPERS, strict=True):
            distribution, one = DISTRIBUTIONS[name], np.ones(1)
            axes.plot(x, height_on_paper(distribution, one, fraction), "o", color=SERIES[0], ms=3)
            try:
                mu, log_sigma = fit_distribution(lives, design, distribution, "mle").theta
                ends = np.array([x.min(), x.max()])
                axes.plot(ends, (distribution.to_y(ends) - mu) / np.exp(log_sigma), color=SERIES[1], lw=1)
            except XldegError:
                axes.text(0.05, 0.9, "no fit", transform=axes.transAxes)
            rule_paper(axes, distribution, one, fraction, 11)
            time_axis(axes, study.time_name, 4)

    return picture(4.2, paint)


def survival_plot(study: Study) -> Picture | None:
    times, curves = study.curves
    groups = _groups(study)
    if not any(lives.failures for _, lives in groups):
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
            axes.step(
                x,
                surviving,
                where="post",
                color=colour if name else "black",
                lw=0.8,
                label=None if name else method,
            )
            end, least = max(end, steps.end), min(least, surviving.min())
        if len(curves) == 1 and np.isfinite(curves[0, :, 1:]).all():
            axes.fill_between(
                times,
                1 - curves[0, :, 1],
                1 - curves[0, :, 2],
                color=SERIES[0],
                alpha=0.15,
                lw=0,
                label=f"{percent(study.result.level)} bounds",
            )
        bottom = max(1 - 2 * (1 - least), 0)
        axes.set(
            xlim=(0, end * 1.03),
            ylim=(bottom, 1 + (1 - bottom) / 50),
            ylabel="Reliability",
            title=f"{method} against the fit",
        )
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        _legend(figure, axes, "best")
        time_axis(axes, study.time_name)

    return picture(3.0, paint)
