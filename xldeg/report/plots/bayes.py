"""Pictures of a posterior: traces and autocorrelations, and each posterior beside its prior."""

import math

import numpy as np
from matplotlib.figure import Figure

from xldeg.methods.fit import PosteriorSample
from xldeg.numerics.diagnostics import autocovariance
from xldeg.numerics.linalg import Array
from xldeg.report.plots.canvas import SERIES, Picture, legend_below, rule_axis
from xldeg.report.study import Study

_MOST = 6


def _draws(study: Study, posterior: PosteriorSample) -> dict[str, Array]:
    """The parameters that have a stated prior, B10, and then the others."""
    found = {given.name: given.value(posterior.draws) for given in posterior.stated}
    if not any(name.lower() == "b10" for name in found):
        found["B10"] = study.estimation.law(posterior.draws, 0).quantile(np.array([0.1])).value
    others = {
        name: q.value
        for name, q in study.fit.parameters(posterior.draws).items()
        if not name.startswith("reciprocal")
    }
    found |= {name: values for name, values in others.items() if name not in found}
    finite = [
        (name, values[:, 0]) for name, values in found.items() if np.isfinite(values).all() and np.ptp(values)
    ]
    return dict(finite[:_MOST])


def trace_plot(study: Study) -> Picture | None:
    posterior = study.fit.posterior
    if posterior is None:
        return None
    draws = _draws(study, posterior)

    def paint(figure: Figure) -> None:
        grid = figure.subplots(len(draws), 2, squeeze=False, sharex="col", width_ratios=[3, 1])
        for (trace, lags), (name, values) in zip(grid, draws.items(), strict=True):
            chains = values.reshape(posterior.chains.shape[:2])
            for colour, chain in zip(SERIES[:4], chains, strict=False):
                trace.plot(chain[:500], color=colour, lw=0.3)
            rule_axis(trace.yaxis, "", 2)
            trace.set_ylabel(name[:20], rotation=0, ha="right", va="center")
            covariance = autocovariance(chains).mean(0)[:16]
            lags.bar(range(len(covariance)), covariance / covariance[0], color=SERIES[0])
        figure.align_ylabels(grid[:, 0])
        grid[0, 0].set_title("Traces of four chains")
        grid[0, 1].set_title("Autocorrelation")
        grid[-1, 0].set_xlabel("Draw")
        grid[-1, 1].set_xlabel("Lag")

    return Picture(0.5 + 0.6 * len(draws), paint)


def posterior_plot(study: Study) -> Picture | None:
    posterior = study.fit.posterior
    if posterior is None:
        return None
    draws, priors = _draws(study, posterior), {given.name: given.prior for given in posterior.stated}
    across = 2 if len(draws) in (2, 4) else 3
    down = math.ceil(len(draws) / across)

    def paint(figure: Figure) -> None:
        grid = figure.subplots(down, across, squeeze=False).flatten()
        for axes, (name, values) in zip(grid, draws.items(), strict=False):
            low, high = np.quantile(values, [0.002, 0.99])
            heights = axes.hist(values, np.linspace(low, high, 40), color=SERIES[0], label="Posterior")[0]
            if name in priors:
                x = np.linspace(low - (high - low) / 2, high + (high - low) / 2, 300)
                x = x[x > 0] if values.min() > 0 else x
                density = np.exp(priors[name].log_density(x) - priors[name].log_density(x[x >= low]).max())
                axes.plot(x, 0.8 * np.max(heights) * density, color=SERIES[1], label="Prior (rescaled)")
            axes.set(yticks=[], ylim=(0, 1.3 * np.max(heights)))
            rule_axis(axes.xaxis, name, 3)
        for axes in grid[len(draws) :]:
            axes.set_visible(False)
        if priors:
            legend_below(figure, *grid)

    return Picture(0.3 + 1.2 * down, paint)
