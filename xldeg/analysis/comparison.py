"""Methods and distributions side by side, and which to trust for this data."""

from dataclasses import replace

import numpy as np

from xldeg import progress
from xldeg.analysis.degradation import analyse_readings
from xldeg.analysis.results import Comparison, Entry, Result, workings_of
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.methods.method import READINGS, Claim, Diagnosis, Method
from xldeg.methods.paths.choice import stage_of
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.status import NO_FIT, TOO_FEW
from xldeg.methods.registry import METHODS, used_options
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.notices import Notice
from xldeg.options import Options, unused_notice
from xldeg.wording import listing

_CONTRADICTS = "contradicts-failures"


def compared_methods() -> list[Method]:
    return [method for method in METHODS[READINGS].values() if method.compared]


def compared_options() -> frozenset[str]:
    return used_options(*compared_methods()) - {"method", "shape"}


def _entry(
    data: Inspections, stage: FirstStage, options: Options, method: Method, distribution: str | None
) -> Entry:
    given = (options.given & used_options(method)) - {"distribution", "shape"}
    given |= {"method", *(["distribution"] if distribution else [])}
    own = options.but(method=method.name, distribution=distribution or "auto", given=given)
    try:
        result = analyse_readings(data, own, replace(stage, options=own.but(baseline=stage.options.baseline)))
    except XldegError as refusal:
        return Entry(method.name, distribution or "", None, str(refusal))
    return Entry(method.name, result.distribution, result, None)


def _contradicts(result: Result) -> bool:
    return any(check.code == _CONTRADICTS and not check.passed for check in result.checks)


def _early_life(result: Result) -> float:
    return min(figure.estimate or 0 for figure in result.figure("quantile", 0.1))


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
    fits = [workings_of(result).fit for result in results]
    direct = [
        fit.basis.noise_share
        for fit in fits
        if fit.description.ignores_noise and fit.stage and fit.stage.fits is stage.fits
    ]
    thin = int((np.isin(stage.status, (TOO_FEW, NO_FIT)) & (stage.data.counts > 0)).sum())
    found = Diagnosis(stage, thin, min(direct, default=0.0))
    default = Claim(0, "the methods that would suit this data better could not be fitted")
    claims = {result.method: METHODS[READINGS][result.method].claim(found) or default for result in results}
    method = max(claims, key=lambda name: claims[name].strength)
    chosen, distribution = _choose_distribution([result for result in results if result.method == method])
    return chosen, f"Trust the {method} method here: {claims[method].reason}.{distribution}"


@np.errstate(all="ignore")
def compare(data: Inspections, options: Options) -> Comparison:
    used = compared_options() - ({"distribution"} if options.distribution == "auto" else set())
    unused, options = unused_notice(options, used, "a comparison"), options.but(priors=(), shape=None)
    stage = stage_of(data, options)
    names = list(dict.fromkeys(["weibull", "lognormal", options.distribution.replace("auto", "weibull")]))
    plan: list[tuple[Method, str | None]] = []
    for method in compared_methods():
        shaped = "distribution" in method.options and method.shaped_by_distribution(stage)
        plan += [(method, name) for name in names] if shaped else [(method, None)]
    entries = []
    for done, (method, distribution) in enumerate(plan):
        with progress.part(f"Comparing: {method.name}", done, len(plan)):
            entries.append(_entry(data, stage, options, method, distribution))
    results = [entry.result for entry in entries if entry.result is not None]
    if not results:
        raise XldegError(entries[0].refusal)
    agreeing = [result for result in results if not _contradicts(result)]
    trusted, advice = _advise(stage, agreeing or results)
    if not agreeing:
        advice = (
            "Trust none of these, since each contradicts the failures that were seen. Use method=auto, which "
            f"counts failed units with the lives that they had. "
            f"The figures shown first are the {trusted.method} method's."
        )
    warnings = list(trusted.warnings)
    for result in results:
        warnings += [
            Notice(notice.code, f"{result.method}, {result.distribution}: {notice}")
            for notice in result.warnings
            if notice not in trusted.warnings and notice.code not in ("unused-option", _CONTRADICTS)
        ]
    if agreeing and (
        others := [f"{each.method} ({each.distribution})" for each in results if _contradicts(each)]
    ):
        warnings.append(
            Notice(_CONTRADICTS, f"These contradict the failures that were seen: {listing(others, 12)}.")
        )
    entries = [replace(entry, trusted=entry.result is trusted) for entry in entries]
    return Comparison(tuple(entries), advice, (*warnings, *unused))
