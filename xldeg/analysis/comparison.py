"""Methods and distributions side by side, and which to trust for this data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xldeg import progress
from xldeg.analysis.degradation import analyse_readings
from xldeg.analysis.results import Comparison, Entry, Result, workings_of
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.methods.method import READINGS, Claim, Diagnosis, Method
from xldeg.methods.paths.choice import stage_of
from xldeg.methods.paths.first_stage import NO_FIT, TOO_FEW, FirstStage
from xldeg.methods.registry import METHODS, used_options
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.notices import Notice
from xldeg.options import Options, unused_notice
from xldeg.wording import listing

_CONTRADICTS = "contradicts-failures"
_CLOSE_AIC = 2  # within this, the data supports either model (Burnham and Anderson 2002)


def compared_methods() -> list[Method]:
    return [method for method in METHODS[READINGS].values() if method.compared]


def compared_options() -> frozenset[str]:
    return used_options(*compared_methods()) - {"method", "shape"}


def _entry(
    data: Inspections, stage: FirstStage, options: Options, method: Method, distribution: str | None
) -> Entry:
    """The result of one method and distribution on the shared first stage, or else its refusal."""
    given = (options.given & used_options(method)) - {"distribution", "shape"}
    given |= {"method", "distribution"} if distribution else {"method"}
    options = options.but(method=method.name, distribution=distribution or "auto", given=given)
    stage = replace(stage, options=options.but(baseline=stage.options.baseline))
    try:
        result = analyse_readings(data, options, stage)
    except XldegError as refusal:
        return Entry(method.name, distribution or "", None, str(refusal))
    return Entry(method.name, result.distribution, result, None)


def _entries(data: Inspections, stage: FirstStage, options: Options) -> list[Entry]:
    """Runs each method: with the Weibull, the lognormal and the user's distribution, if it takes one."""
    names = dict.fromkeys(["weibull", "lognormal", options.distribution.replace("auto", "weibull")])
    runs: list[tuple[Method, str | None]] = []
    for method in compared_methods():
        takes_one = "distribution" in method.options and method.shaped_by_distribution(stage)
        runs += [(method, name) for name in names] if takes_one else [(method, None)]
    entries = []
    for done, (method, distribution) in enumerate(runs):
        with progress.part(f"Comparing: {method.name}", done, len(runs)):
            entries.append(_entry(data, stage, options, method, distribution))
    return entries


def _contradicts_failures(result: Result) -> bool:
    return any(check.code == _CONTRADICTS and not check.passed for check in result.checks)


def _earliest_b10(result: Result) -> float:
    return min(figure.estimate or 0 for figure in result.figure("quantile", 0.1))


def _choose_distribution(results: list[Result]) -> tuple[Result, str]:
    """Of one method's results that are close in AIC, the one with the earliest B10; and a sentence on why."""
    best = min(result.aic or 0 for result in results)
    close = [result for result in results if (result.aic or 0) < best + _CLOSE_AIC]
    chosen = min(close, key=_earliest_b10)
    name = chosen.distribution
    title = DISTRIBUTIONS[name].title if name in DISTRIBUTIONS else name
    if len(close) > 1:
        reason = "The data cannot tell the distributions apart"
        return chosen, f"{reason}, so plan on the {title}, which gives the shortest B10."
    return chosen, f"The {title} distribution clearly fits best." if len(results) > 1 else ""


def _choose_result(stage: FirstStage, results: list[Result]) -> tuple[Result, str]:
    """The result to trust, by the method with the strongest claim to suit the data; and the advice."""
    noise_shares = [
        fit.basis.noise_share
        for fit in (workings_of(result).fit for result in results)
        if fit.description.ignores_noise and fit.stage and fit.stage.fits is stage.fits
    ]
    without_path = int((np.isin(stage.status, (TOO_FEW, NO_FIT)) & (stage.data.counts > 0)).sum())
    diagnosis = Diagnosis(stage, without_path, min(noise_shares, default=0.0))
    default = Claim(0, "the methods that would suit this data better could not be fitted")
    claims = {each.method: METHODS[READINGS][each.method].claim(diagnosis) or default for each in results}
    method = max(claims, key=lambda name: claims[name].strength)
    chosen, why = _choose_distribution([result for result in results if result.method == method])
    return chosen, f"Trust the {method} method here: {claims[method].reason}. {why}".strip()


def _other_results_warnings(results: list[Result], trusted: Result) -> Iterator[Notice]:
    """The warnings that the trusted result does not share, each beginning with whose it is."""
    for result in results:
        whose = f"For the {result.method} method"
        if result.distribution in DISTRIBUTIONS:
            whose += f" ({result.distribution})"
        for notice in result.warnings:
            if notice not in trusted.warnings and notice.code not in ("unused-option", _CONTRADICTS):
                yield Notice(notice.code, f"{whose}: {notice}")
    names = [f"{each.method} ({each.distribution})" for each in results if _contradicts_failures(each)]
    if names and not _contradicts_failures(trusted):
        text = f"The failures that were seen contradict {listing(names, 12)}. Do not use those figures."
        yield Notice(_CONTRADICTS, text)


@np.errstate(all="ignore")
def compare(data: Inspections, options: Options) -> Comparison:
    """Analyses the readings by every compared method, and advises which result to trust."""
    used = compared_options()
    if options.distribution == "auto":
        used -= {"distribution"}
    unused = unused_notice(options, used, "a comparison")
    options = options.but(priors=(), shape=None)
    stage = stage_of(data, options)
    entries = _entries(data, stage, options)
    results = [entry.result for entry in entries if entry.result is not None]
    if not results:
        raise XldegError(entries[0].refusal)
    agreeing = [result for result in results if not _contradicts_failures(result)]
    trusted, advice = _choose_result(stage, agreeing or results)
    if not agreeing:
        advice = (
            "Trust none of these, since each contradicts the failures that were seen. Use method=auto, which "
            "counts failed units with the lives that they really had. "
            f"The figures shown first are those of the {trusted.method} method."
        )
    warnings = *trusted.warnings, *_other_results_warnings(results, trusted), *unused
    entries = [replace(entry, trusted=entry.result is trusted) for entry in entries]
    return Comparison(tuple(entries), advice, warnings)
