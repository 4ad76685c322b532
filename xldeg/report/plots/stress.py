"""Pictures of an accelerated test: lives by stress level, life against stress, and destructive readings."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xldeg.analysis.acceleration import stress_levels
from xldeg.data.conditions import Condition, condition_name
from xldeg.numerics.linalg import Array
from xldeg.report.naming import reading_axis
from xldeg.report.palette import LIMIT
from xldeg.report.plots.canvas import SERIES, Picture, is_tall, legend_below, rule_axis, thinned
from xldeg.report.plots.paper import height_on_paper, paper_for, plotting_positions, rule_paper
from xldeg.report.study import Study
from xldeg.wording import plain

_FRACTIONS = np.array([0.001, 0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
_MOST_POINTS = 2000


def fitted_lives(study: Study, condition: Condition, fractions: Array) -> Array:
    fit = study.fit
    lives = fit.life_distribution(fit.theta[None], fit.design.row(condition)).quantile(fractions).value[0]
    return np.where(np.isfinite(lives) & (lives > 0), lives, np.nan)


def _shown(study: Study) -> list[Condition]:
    """The stress levels, and then the use condition."""
    levels = stress_levels(study.fit.design)[: len(SERIES) - 1]
    return levels + [c for c in study.estimation.conditions[:1] if levels and c not in levels]


def _by_level(study: Study, axes: Axes) -> None:
    distribution, one = paper_for(study.result.distribution), np.ones(1)
    lives, design = study.lives
    for colour, level in zip(SERIES, _shown(study), strict=False):
        heights = height_on_paper(distribution, one, _FRACTIONS)
        axes.plot(fitted_lives(study, level, _FRACTIONS), heights, color=colour, label=condition_name(level))
        own = lives.take(design.members(level))
        if own.failures:
            x, fraction = plotting_positions(own)
            axes.plot(x, height_on_paper(distribution, one, fraction), "o", color=colour, ms=3)
    rule_paper(axes, distribution, one, _FRACTIONS[1:-1], 14)
    axes.set_ylabel("Fraction failed")
    rule_axis(axes.xaxis, study.time_name, 4)


def _against_stress(study: Study, axes: Axes) -> None:
    """For the first numeric term, on its own scale, with any other conditions held as at use."""
    lives, design = study.lives
    stress = next(v for term in design.terms for v in term if v.column not in design.levels)
    transform = stress.transformed
    use = study.estimation.conditions[0]
    ticks = np.unique([level[stress.column] for level in _shown(study)])
    grid = np.linspace(ticks[0], ticks[-1], 25)
    curves = np.array(
        [fitted_lives(study, use | {stress.column: value}, np.array([0.1, 0.5, 0.9])) for value in grid]
    )
    for curve, name, dashes in zip(curves.T, ("B10", "B50", "B90"), ("--", "-", ":"), strict=True):
        axes.plot(transform(grid), curve, dashes, color="black", lw=1, label=name)
    for colour, level in zip(SERIES, _shown(study), strict=False):
        times = lives.low[design.members(level) & lives.exact]
        axes.plot(transform(np.full(len(times), level[stress.column])), times, "o", color=colour, ms=3)
    axes.set_xticks(transform(ticks), [plain(tick) for tick in ticks])
    if transform(ticks[:1]) > transform(ticks[-1:]):
        axes.invert_xaxis()
    others = condition_name({name: level for name, level in use.items() if name != stress.column})
    axes.set(
        yscale="log",
        xlabel=stress.column + f" ({stress.transform} scale)" * bool(stress.transform),
        title="Life against stress" + f"\nlines at {others}" * bool(others),
    )
    rule_axis(axes.yaxis, study.time_name)


def stress_plot(study: Study) -> Picture | None:
    if not _shown(study):
        return None

    def paint(figure: Figure) -> None:
        left, right = figure.subplots(*((2, 1) if is_tall(figure) else (1, 2)))
        _by_level(study, left)
        _against_stress(study, right)
        legend_below(figure, left, right)

    return Picture(3.6, paint)


def specimen_plot(study: Study) -> Picture | None:
    model, theta = study.fit.specimens, study.fit.theta[None]
    scaling, design = study.fit.basis.scaling, study.fit.design
    if model is None or scaling is None:
        return None
    data = model.data

    def paint(figure: Figure) -> None:
        axes, misses = figure.subplots(1, 2, width_ratios=[3, 2])
        grid = np.linspace(data.times.min(), data.times.max(), 60)
        residuals = model.residuals(theta)[0] * scaling.noise_unit * scaling.direction
        band = 2 * model.deviations(theta[0]) * scaling.noise_unit
        axes.plot(data.times[~model.aged], data.readings[~model.aged], "o", color="grey", ms=3)
        misses.plot(data.times[~model.aged], residuals[~model.aged], "o", color="grey", ms=3)
        for colour, level in zip(SERIES, _shown(study) or design.conditions(), strict=False):
            rows = np.flatnonzero(model.aged)[design.members(level)]
            rows = rows[thinned(len(rows), _MOST_POINTS)]
            path = model.readings_at(theta, design.row(level), grid)
            axes.plot(grid, path, color=colour, label=condition_name(level) or "Fit")
            axes.plot(data.times[rows], data.readings[rows], "o", color=colour, ms=3)
            misses.plot(data.times[rows], residuals[rows], "o", color=colour, ms=3)
            misses.plot(data.times[rows], np.outer(band[rows], [-1, 1]), ":", color=colour, lw=1)
        axes.axhline(data.threshold, color=f"#{LIMIT}", lw=1.2, label="Limit")
        misses.axhline(0, color="black", lw=0.8)
        axes.set(
            title="Specimens and fitted paths", ylabel=reading_axis(study.reading_header, study.options)[:60]
        )
        misses.set(
            title="Residuals, and 2 fitted SD",
            ylabel="Log reading less path" if scaling.log_fit else "Reading less path",
        )
        for each in (axes, misses):
            rule_axis(each.xaxis, study.time_name, 4)
        legend_below(figure, axes)

    return Picture(3.2, paint)
