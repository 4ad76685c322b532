"""Pictures of a posterior: traces, histograms, and its draws and the prior's over the likelihood."""

import math

import numpy as np
from matplotlib.figure import Figure

from xldeg.analysis.records import figure_name
from xldeg.data.conditions import condition_name
from xldeg.numerics.mcmc import autocovariance
from xldeg.report.analysis_view import AnalysisView
from xldeg.report.naming import axis_title
from xldeg.report.plots.canvas import SERIES, Picture, legend_below, panel_grid, rule_axis

_CONTOURS = (0.01, 0.1, 0.5)  # of the likelihood, as shares of its greatest value


def trace_plot(view: AnalysisView) -> Picture | None:
    """For each parameter, the first draws of four chains, and the draws' autocorrelation."""
    posterior = view.fit.posterior
    if posterior is None:
        return None
    draws = view.workings.parameter_draws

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


def posterior_plot(view: AnalysisView) -> Picture | None:
    """A histogram of each parameter's posterior, with its prior if the user stated one."""
    posterior = view.fit.posterior
    if posterior is None:
        return None
    draws, priors = view.workings.parameter_draws, {given.name: given.prior for given in posterior.stated}
    across = 2 if len(draws) in (2, 4) else 3
    down = math.ceil(len(draws) / across)

    def paint(figure: Figure) -> None:
        grid = panel_grid(figure, len(draws), across)
        for axes, (name, values) in zip(grid, draws.items(), strict=True):
            low, high = np.quantile(values, [0.002, 0.99])
            heights = axes.hist(values, np.linspace(low, high, 40), color=SERIES[0], label="Posterior")[0]
            if name in priors:
                x = np.linspace(low - (high - low) / 2, high + (high - low) / 2, 300)
                x = x[x > 0] if values.min() > 0 else x
                density = np.exp(priors[name].log_density(x) - priors[name].log_density(x[x >= low]).max())
                axes.plot(x, 0.8 * np.max(heights) * density, color=SERIES[1], label="Prior (rescaled)")
            axes.set(yticks=[], ylim=(0, 1.3 * np.max(heights)))
            rule_axis(axes.xaxis, name, 3)
        if priors:
            legend_below(figure, *grid)

    return Picture(0.3 + 1.2 * down, paint)


def life_histograms(view: AnalysisView) -> Picture | None:
    """A histogram of each life figure's posterior, with its estimate and bounds marked."""
    drawn = view.workings.figure_draws
    if not drawn:
        return None
    across = 2 if len(drawn) in (2, 4) else 3
    down = math.ceil(len(drawn) / across)

    def paint(figure: Figure) -> None:
        for axes, (life, values) in zip(panel_grid(figure, len(drawn), across), drawn, strict=True):
            finite, is_share = values[np.isfinite(values)], life.kind == "reliability"
            low, high = np.quantile(finite, [0.002, 0.998 if is_share else 0.99])  # a life's tail is long
            pad = 0 if high - low > 1e-9 * abs(high) else 0.01 * abs(high) or 0.01
            axes.hist(finite, np.linspace(low - pad, high + pad, 40), color=SERIES[0])
            for value, style in ((life.estimate, "-"), (life.lower, "--"), (life.upper, "--")):
                if value is not None:
                    axes.axvline(value, color=SERIES[1], lw=1, ls=style)
            axes.set(yticks=[])
            rule_axis(axes.xaxis, axis_title(figure_name(life), "" if is_share else view.time_unit), 3)
        if condition := condition_name(drawn[0][0].condition):
            figure.suptitle(f"At {condition}"[:100], fontsize=9, fontweight="bold")

    return Picture(0.4 + 1.4 * down, paint)


def contour_plot(view: AnalysisView) -> Picture | None:
    """Draws from the prior and from the posterior, each over the likelihood of B10 and the spread."""
    surface = view.workings.likelihood_map
    if surface is None:
        return None
    b10, spread = np.moveaxis(surface.grid, -1, 0)
    where = ""
    if view.fit.design.terms:
        where = " at the use condition" if view.options.use else " at the average condition"
    share = f"{surface.prior_share:.0%}" if surface.prior_share >= 0.01 else "under 1%"
    titles = f"Prior ({share} of it lies here)", "Posterior"

    def paint(figure: Figure) -> None:
        panels = figure.subplots(1, 2, sharex=True, sharey=True)
        for axes, title, points in zip(panels, titles, (surface.prior, surface.posterior), strict=True):
            axes.plot(*points.T, ".", color=SERIES[0], ms=2, alpha=0.6, label="Draws")
            levels = np.log(_CONTOURS)
            lines = axes.contour(
                b10, spread, surface.log_relative, levels, colors=SERIES[1], linewidths=0.9, linestyles="-"
            )
            label = "Relative profile likelihood" if surface.profiled else "Relative likelihood"
            axes.plot([], color=SERIES[1], lw=0.9, label=label)
            if surface.peak is not None:
                axes.plot(*surface.peak, "k+", ms=8, label="Maximum likelihood")
            axes.set(title=title, xscale="log" if b10.min() > 0 else "linear", yscale="log")
            axes.set(xlim=(b10.min(), b10.max()), ylim=(np.nanmin(spread), np.nanmax(spread)))
            axes.clabel(lines, fmt=dict(zip(levels, map(str, _CONTOURS), strict=True)), fontsize=7)
            rule_axis(axes.xaxis, axis_title(f"B10{where}", view.time_unit), 4)
        rule_axis(panels[0].yaxis, surface.spread_name)
        legend_below(figure, *panels)

    return Picture(3.0, paint)
