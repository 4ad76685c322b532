"""Weighs the named models of readings: paths, processes and distributions of rates.

`search` finds and scores them, and `averaging` gives the bounds that allow for all.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.conditions import find_changes
from xldeg.errors import XldegError
from xldeg.methods.auto.search import ModelSearch, path_candidates
from xldeg.methods.averaging import AveragedFit
from xldeg.methods.fit import Fit
from xldeg.methods.hierarchical.building import (
    EFFECTS,
    named_effects,
    receding,
    sort_into_clusters,
    unit_cautions,
    usable_units,
)
from xldeg.methods.hierarchical.fit import Budget
from xldeg.methods.life.maximum_likelihood import Estimator
from xldeg.methods.life.two_groups import two_groups
from xldeg.methods.never_failing import NeverFailingFit
from xldeg.methods.paths.first_stage import TREND, FirstStage
from xldeg.methods.paths.shared import read_after_zero
from xldeg.methods.pseudo.approximate import fit_pseudo_times
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.notices import Notice
from xldeg.options import Options

_MIN_UNITS = 4  # a judgement: with fewer, the variation between units cannot tell one model from another
TWO_GROUPS_PRIOR = -2  # the log prior weight of lives in two groups, which a small sample shows by chance
# The work that a search may do (see `Budget`). Advice is a side calculation, so it may delay a result less.
ADVICE_BUDGET, _FIGURES_BUDGET = 450_000, 3_000_000
# The normal has negative lives. The exponential is the Weibull of shape 1: with few failures it would win
# by having one parameter less, and then deny any wear-out.
_RULED_OUT = ("normal", "exponential")


@dataclass(frozen=True)
class WeighingEstimator(Estimator):
    """Maximum likelihood for each distribution of positive lives. The heaviest gives the estimates."""

    leads_by_weight = True

    def candidates(self) -> list[str]:
        return [name for name in DISTRIBUTIONS if name not in _RULED_OUT]


def fit_any_distribution(fit: Callable[[Options], Fit], options: Options) -> Fit:
    """Calls `fit` with the user's distribution, or else with auto; and with the default if auto fails."""
    if "distribution" in options.given:
        return fit(options)
    try:
        return fit(options.but(distribution="auto"))
    except XldegError:
        return fit(options)


def _by_pseudo_times(stage: FirstStage, options: Options, why: str) -> Fit:
    """The fallback fit to pseudo failure times, with a warning that begins with the reason `why`."""
    fit = fit_any_distribution(
        lambda chosen: fit_pseudo_times(WeighingEstimator(), stage, chosen), options.but(shape=None)
    )
    text = (
        f"{why}, so method=auto projected each unit's life along one kind of wear curve "
        f"(path={stage.scaling.path.name}). If wear follows another, or comes in random steps, the bounds "
        "may be too narrow. Allow a margin below them."
    )
    fit.warnings += (Notice("other-method", text),)
    fit.unused_options = frozenset({"effects", "random", "cluster"})
    return fit


def _in_two_groups(search: ModelSearch) -> Iterator[tuple[Fit, float]]:
    """For each leading path, yields a fit of its pseudo failure times as two groups, and its score."""
    seen = set()
    for model in search.close():
        if model.path in seen or model.variation.process or model.fit.design.terms:
            continue
        seen.add(model.path)
        stage = model.path.unshared_stage
        if not (grouped := two_groups(stage.life, stage.design(stage.counted), stage)):
            return
        yield grouped.fit, model.score + grouped.gain + TWO_GROUPS_PRIOR


def weigh_named_models(stage: FirstStage, options: Options, budget: Budget, *, processes: bool) -> Fit | None:
    """Averages the named models that the options leave open; None if none can be fitted."""
    effects, unused = named_effects(options, "auto")
    # A unit that does not wear at all fits no distribution of rates. One that levels off is left to the path.
    slope, error = stage.trend
    no_wear = receding(stage) | (slope < TREND * error)
    never_fails = stage.never_fails & no_wear & read_after_zero(stage.fits.readings)
    units, clusters = sort_into_clusters(stage, usable_units(stage, effects) & ~never_fails, options.cluster)
    if len(units) < _MIN_UNITS:
        return None

    paths = path_candidates(stage, units, named="path" in options.given and options.path != "auto")
    random = options.random if "random" in options.given and options.random != "none" else None
    effects_to_try = ["lognormal", "weibull"] if effects == "auto" else [effects]
    search = ModelSearch(paths, effects_to_try, random, clusters, processes and clusters is None, budget)
    if not paths or not (tried := search.run()):
        return None

    best, scored = search.best, [(model.fit, model.score) for model in tried]
    may_group = effects == "auto" and clusters is None and not never_fails.any()
    grouped = list(_in_two_groups(search)) if may_group else []
    base = None if any(score > best.score for _, score in grouped) else tried.index(best)
    fits, scores = zip(*scored, *grouped, strict=True)
    averaged = AveragedFit(fits, scores, base)
    if base is not None and best.fit.model.exposure.changes is None:
        averaged.stage = best.fit.stage = best.path.unshared_stage
    averaged.warnings += unit_cautions(stage, np.r_[units, np.flatnonzero(never_fails)], None)
    averaged.unused_options = unused
    allows_for = averaged.description.allows_for | {"distribution-misfit"}
    averaged.description = replace(averaged.description, allows_for=allows_for)
    return NeverFailingFit(averaged, int(never_fails.sum())) if never_fails.any() else averaged


def by_named_models(stage: FirstStage, options: Options) -> Fit:
    """Averages the named models or, where none can be fitted, falls back on pseudo failure times."""
    effects = named_effects(options, "auto")[0]
    if effects not in (*EFFECTS, "auto") or options.distribution == "normal":
        return _by_pseudo_times(stage, options, f"No model of wear gives {options.distribution} lives")
    if fit := weigh_named_models(stage, options, Budget(_FIGURES_BUDGET), processes=effects == "auto"):
        return fit
    if find_changes(stage.data, options):
        raise XldegError(
            "No model could be fitted to these readings. Try method=mixed, with a path and fewer terms."
        )
    return _by_pseudo_times(stage, options, "There are too few units or readings to tell the shape of wear")
