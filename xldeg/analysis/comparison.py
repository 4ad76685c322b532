"""Methods and distributions side by side, and which to trust for this data."""

from dataclasses import replace

import numpy as np

from xldeg import progress
from xldeg.analysis.degradation import analyse_stage, stage_of
from xldeg.analysis.results import Comparison, Entry, Result
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.intervals.calibrated.stage_noise import noise_share
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.options import DEGRADATION_METHODS, Options, unused_by

_NOISY = 0.05  # share of the variance of log pseudo failure times


def _entry(stage: FirstStage, options: Options, method: str, distribution: str | None) -> Entry:
    given = options.given - {"distribution"} - unused_by(method)
    given |= {"distribution"} if distribution else set()
    own = options.but(method=method, distribution=distribution or "auto", given=given)
    try:
        result = analyse_stage(replace(stage, options=own.but(baseline=stage.options.baseline)), own)
    except XldegError as refusal:
        return Entry(method, distribution or "", None, str(refusal))
    return Entry(method, result.distribution, result, None)


def _early_life(result: Result) -> float:
    return min(figure.estimate or 0 for figure in result._estimation.figures([("quantile", 0.1)]))


def _choose_distribution(results: list[Result]) -> tuple[Result, str]:
    best = min(result.aic or 0 for result in results)
    close = [result for result in results if (result.aic or 0) < best + 2]
    chosen = min(close, key=_early_life)
    title = (
        DISTRIBUTIONS[chosen.distribution].title
        if chosen.distribution in DISTRIBUTIONS
        else chosen.distribution
    )
    if len(close) > 1:
        advice = f" The data cannot tell the distributions apart, so plan on the {title}, whose B10 is "
        return chosen, advice + ("the earlier." if len(close) == 2 else "the earliest.")
    return chosen, f" The {title} distribution fits clearly best." if len(results) > 1 else ""


def _advise(stage: FirstStage, results: list[Result]) -> tuple[Result, str]:
    def by(method: str) -> list[Result]:
        return [result for result in results if result.method == method]

    direct = [result._estimation.fit for result in by("approximate")]
    share = min((noise_share(fit) for fit in direct if isinstance(fit, DistributionFit)), default=0.0)
    thin = int((np.isin(stage.status, ("too-few-readings", "no-fit")) & (stage.data.counts > 0)).sum())
    noise = f"measurement error makes up about {min(share, 1):.0%} of the spread in pseudo failure times"
    # One random rate cannot stand in for paths that differ in shape.
    poolable = stage.options.random == "all" or not stage.scaling.shape.curvatures
    choices = [
        (
            thin > 0.1 * len(stage.status),
            "mixed",
            f"{thin} units have too few readings for a path of their own, and it pools them",
        ),
        (
            stage.options.cluster is not None,
            "mixed",
            f"it alone allows for units sharing a {stage.options.cluster}",
        ),
        (share > _NOISY and poolable, "mixed", f"{noise}, and it models that error"),
        (share > _NOISY, "bias-reduction", f"{noise}, and it corrects for that"),
        (
            share <= _NOISY,
            "approximate",
            "measurement error is small beside the differences between units, "
            "so the more elaborate methods add little",
        ),
        (True, results[0].method, "the methods that would suit this data better could not be fitted"),
    ]
    method, reason = next((method, reason) for applies, method, reason in choices if applies and by(method))
    chosen, distribution = _choose_distribution(by(method))
    return chosen, f"Trust the {method} method here: {reason}.{distribution}"


@np.errstate(all="ignore")
def compare(data: Inspections, options: Options) -> Comparison:
    options = options.but(priors=())
    stage = stage_of(data, options)
    names = list(dict.fromkeys(["weibull", "lognormal", options.distribution.replace("auto", "weibull")]))
    plan: list[tuple[str, str | None]] = []
    for method in DEGRADATION_METHODS:
        own_law = method == "mixed" or (method == "two-stage" and len(stage.scaling.free) > 1)
        plan += [(method, None)] if own_law else [(method, name) for name in names]
    entries = []
    for done, (method, distribution) in enumerate(plan):
        with progress.part(f"Comparing: {method}", done, len(plan)):
            entries.append(_entry(stage, options, method, distribution))
    results = [entry.result for entry in entries if entry.result is not None]
    if not results:
        raise XldegError(entries[0].refusal)
    trusted, advice = _advise(stage, results)
    warnings = list(trusted.warnings)
    for result in results:
        warnings += [
            f"{result.method}, {result.distribution}: {w}"
            for w in result.warnings
            if w not in trusted.warnings and not w.startswith("Not used")
        ]
    return Comparison(tuple(entries), advice, tuple(warnings), trusted)
