"""What to distrust: warnings about the units, the paths' fit and the figures."""

from collections.abc import Iterable, Iterator

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.analysis.records import Figure
from xldeg.analysis.tables import figure_name
from xldeg.data.cells.text import listing, plain
from xldeg.intervals.bounds import Draws
from xldeg.intervals.calibrated.stage_noise import noise_share
from xldeg.methods.fit import FAR, Fit
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.life.model import DistributionModel
from xldeg.methods.life.nonparametric import agreement
from xldeg.methods.likelihood_model import LikelihoodFit
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.numerics.linalg import Array
from xldeg.options import OPTIONS, POOLED_METHODS, Options, unused_by

_NO_SPREAD = 20  # a bound on sigma this many times below its estimate stands for zero
_REASONS = {
    "no-trend": "No trend to the limit that can be told from scatter",
    "moving-away": "Moving away from the limit",
    "too-few-readings": "Too few readings for a path",
    "no-fit": "The path could not be fitted",
}


def _names(stage: FirstStage, which: Array) -> str:
    return listing([stage.data.name(i) for i in np.flatnonzero(which)])


def unit_cautions(stage: FirstStage, *, suspends: bool = True) -> list[str]:
    """`suspends` says that units with no pseudo failure time count as suspensions."""
    found = []
    counted = np.isin(np.arange(len(stage.status)), stage.counted)
    for status, reason in _REASONS.items() if suspends else ():
        if (which := (stage.status == status) & counted).any():
            found.append(
                f"{reason}: {_names(stage, which)}. Each counts as a suspension at its last reading"
                + ("; method=mixed can use its readings." if status == "too-few-readings" else ".")
            )
    if suspends and not counted.all():
        found.append(
            "Left out for having no reading after time zero, or being past the limit when new: "
            f"{_names(stage, ~counted)}."
        )
    if (which := (stage.status == "failed") & ~stage.projected & counted).any():
        found.append(
            "Past the limit with no usable path, so the readings give the failure time: "
            f"{_names(stage, which)}."
        )
    reach = np.nan_to_num(stage.times / stage.last_time)
    if (reach > FAR).any():
        found.append(
            f"Extrapolated far beyond the readings (up to {plain(round(reach.max(), 1))} times the last "
            f"inspection): {_names(stage, reach > FAR)}. These lives rest on the path's shape holding."
        )
    return found


def _outliers(stage: FirstStage) -> list[str]:
    """Readings far off their path, by the standards of both their own unit and the fleet."""
    size, df = np.abs(stage.residuals), stage.fits.readings.each(stage.df)
    others = np.sqrt((stage.fits.readings.each(stage.fits.rss) - size**2) / (df - 1))
    spare = size[(df > 1) & (size != 0)]
    if not spare.size:
        return []
    typical = 1.4826 * np.median(spare)
    usual = np.maximum(np.fmax(others, typical), 1e-3)
    # A slip at either end drags the path along, and so stands out less from its own unit.
    dragging = (size > 2.5 * usual) & (size > max(13 * typical, 0.05))
    wild = np.flatnonzero((size > 5 * usual) | dragging)
    if not wild.size:
        return []
    places = [stage.data.cited(i) for i in wild]
    return [f"Far off the unit's path, and fitted all the same: {listing(places, 4)}. Check for slips."]


def _bends(stage: FirstStage) -> list[str]:
    """Residuals that tilt or bow the same way in unit after unit."""
    data, readings, residuals = stage.data, stage.fits.readings, stage.residuals
    first, last = data.first(readings.tau), data.last(readings.tau)
    place = (readings.tau - readings.each((first + last) / 2)) * readings.each(2 / (last - first))  # -1 to 1
    judged = stage.projected & (stage.df >= 2) & (last > first)
    for pattern in (place, 3 * place**2 - 1) if judged.any() else ():
        leans = readings.total(residuals * pattern) / np.sqrt(readings.total(pattern**2) * stage.fits.rss)
        lean = leans[judged]
        error = max(lean.std(ddof=1) / np.sqrt(len(lean)) if len(lean) > 2 else np.inf, 1e-9)
        error = min(error, 1 / np.sqrt(stage.df[judged].sum()))
        if abs(lean.mean()) > max(0.4, 4 * error) and stage.pooled_sigma > 1e-4:
            return [
                f"The readings bend away from the {stage.scaling.path.name} path in a regular way, so its "
                "extrapolation is biased. Look at the residuals, and try path=auto, another baseline, "
                "or start to leave out run-in."
            ]
    return []


def _shared_errors(stage: FirstStage) -> list[str]:
    if stage.shared_scatter < 0.3 or stage.pooled_sigma < 0.01:
        return []
    return [
        f"About {stage.shared_scatter:.0%} of the scatter is common to all units at an inspection, "
        "as when a gauge drifts or the path has the wrong shape. It shifts every life alike, "
        "which the bounds do not allow for."
    ]


def path_cautions(stage: FirstStage) -> list[str]:
    found = _outliers(stage) + (_bends(stage) or _shared_errors(stage))
    baseline, data = stage.options.baseline, stage.screened
    begun = data.first(data.times)
    if stage.options.start is None and np.nanmin(begun) > 3 * np.nanmax(stage.last_time - begun):
        found.append(
            f"The first readings are at {plain(np.nanmin(begun))} or later, "
            "and life is counted from time zero. "
            "If the clock was not zero when the units were new, subtract its value then."
        )
    if isinstance(baseline, float) and (data.times == 0).any():
        new = float(np.median(data.readings[data.times == 0]))
        if abs(new - baseline) > 0.1 * stage.scaling.spread:
            found.append(
                f"The readings at time zero are about {plain(new)}, "
                f"but the baseline is {plain(baseline)}. Check it."
            )
    return found


def option_cautions(options: Options) -> list[str]:
    """Options that were given and can have no effect."""
    idle = sorted(unused_by(options.method))
    if options.method in POOLED_METHODS:
        idle.append("suspend_after")
    if options.method == "bayes":
        idle += ["interval", "replicates"]
    if options.method == "mixed" and options.distribution not in ("auto", "lognormal"):
        idle.append("distribution")
    idle += [name for name, option in OPTIONS.items() if option.scope == "forecast"]
    idle = [name for name in idle if name in options.given]
    return [f"Not used by method={options.method}: {listing(idle)}."] if idle else []


def _figure_names(figures: Iterable[Figure]) -> str:
    return listing(list(dict.fromkeys(map(figure_name, figures))))


def _poor_fit(fit: Fit) -> Iterator[str]:
    if isinstance(fit, DistributionFit):
        distribution, theta, sample = fit.distribution, fit.theta[None], fit.sample
    elif (
        isinstance(fit, LikelihoodFit)
        and isinstance(fit.model, DistributionModel)
        and fit.model.lives.failures
    ):
        (distribution, theta), sample = fit.model.bound(fit.theta[None]), fit.model.sample
    else:
        return
    if agreement(distribution, theta, sample).poor:
        yield (
            f"The {distribution.title} distribution fits these lives poorly. Look at the probability "
            "plot, and try distribution=auto; the units may be a mixture."
        )


def _life_cautions(
    fit: DistributionFit, estimation: Estimation, figures: tuple[Figure, ...]
) -> Iterator[str]:
    if estimation.interval.name == "calibrated" and noise_share(fit) > 0.3:
        yield (
            "Measurement error makes up much of the spread in pseudo failure times. The bounds allow for "
            "that as long as the scatter is random; the estimates do not fully. Compare with method=mixed."
        )
    bounds = estimation.interval.bounds
    if fit.stage and fit.distribution.has_spread and estimation.interval.name == "calibrated":
        assert isinstance(bounds, Draws)
        if np.quantile(bounds.draws[:, -1], estimation.options.tail) < fit.theta[-1] - np.log(_NO_SPREAD):
            yield (
                "Measurement error could make up all of the spread in lives, so the data set no bound on how "
                "alike the units are. Read the far bound on the shape, or on sigma, as no bound."
            )
    if fit.data.failures < 3:
        few = "one failure" if fit.data.failures == 1 else "two failures"
        yield f"The estimate rests on {few}, so it is little more than a guess."
    seen = np.r_[fit.data.low, fit.data.high[fit.data.failed]].max()
    if far := _figure_names(f for f in figures if f.kind != "reliability" and (f.estimate or 0) > FAR * seen):
        yield (
            f"{far}: extrapolated far beyond the longest time in the data ({plain(seen)}), "
            "on the distribution's shape alone."
        )
    if not fit.distribution.logged:
        laws = (estimation.law(fit.theta[None], i) for i in range(len(estimation.conditions)))
        below = 1 - min(law.reliability(np.zeros(1)).value[0, 0] for law in laws)
        if below > 0.001 or any(min(f.estimate or 0, f.lower or 0) < 0 for f in figures):
            yield (
                f"The normal distribution gives {below:.1%} of units a negative life, so its early B-lives "
                "and bounds mislead. Prefer Weibull or lognormal."
            )


def figure_cautions(estimation: Estimation, figures: tuple[Figure, ...]) -> Iterator[str]:
    fit = estimation.fit
    yield from _poor_fit(fit)
    if isinstance(fit, DistributionFit):
        yield from _life_cautions(fit, estimation, figures)
    if missing := _figure_names(f for f in figures if f.estimate is None):
        why = (
            "its tail is too long"
            if fit.distribution_name.startswith("log")
            else "some of its paths never reach the limit"
        )
        yield f"The fitted model has no finite {missing}, because {why}. Use an earlier B-life."
    unbounded = _figure_names(f for f in figures if f.estimate is not None and f.upper is None)
    if unbounded and estimation.interval.bounds is not None and estimation.options.sides != "lower":
        yield f"The data sets no upper bound on {unbounded}."
    # Calibrated bounds that had to be widened to reach the estimate.
    lives = (f for f in figures if f.kind != "reliability" and f.estimate is not None)
    at_edge = _figure_names(f for f in lives if (f.estimate == f.lower) != (f.estimate == f.upper))
    if at_edge and estimation.interval.name == "calibrated":
        yield (
            f"{at_edge}: the estimate lies at the edge of its bounds, because simulation shows it to be "
            "biased on data like these. Go by the bounds."
        )
