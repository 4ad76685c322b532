"""Weighs the named models of readings: paths, processes and laws of rates. `averaging` has the bounds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.conditions import find_changes
from xldeg.errors import XldegError
from xldeg.methods.auto.paths import candidates
from xldeg.methods.auto.search import ModelSearch
from xldeg.methods.averaging import AveragedFit
from xldeg.methods.fit import Fit
from xldeg.methods.hierarchical.budget import Budget
from xldeg.methods.hierarchical.building import (
    EFFECTS,
    in_clusters,
    named_effects,
    receding,
    unit_cautions,
    usable_units,
)
from xldeg.methods.life.estimator import Estimator
from xldeg.methods.life.two_groups import two_groups
from xldeg.methods.never_failing import NeverFailingFit
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.shared import read_after_zero
from xldeg.methods.pseudo.approximate import fit_pseudo_times
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.notices import Notice
from xldeg.options import Options

_FEWEST = 4  # units, to tell one model from another
TWO_GROUPS = -2  # their log weight beforehand
# The work that a search may do, for a check's advice and for the figures themselves: see `Budget`.
FOR_ADVICE, _FOR_FIGURES = 450_000, 3_000_000
_CHECKS = frozenset({"distribution-misfit"})
# The normal has negative lives. The exponential is the Weibull of shape 1: with few failures it would lead
# by having one parameter less, and then deny any wear-out.
_RULED_OUT = ("normal", "exponential")


@dataclass(frozen=True)
class Weighing(Estimator):
    """Maximum likelihood among distributions of positive lives, of which the heaviest gives the estimates."""

    leads_by_weight = True

    def candidates(self) -> list[str]:
        return [name for name in DISTRIBUTIONS if name not in _RULED_OUT]


def or_weibull(fit: Callable[[Options], Fit], options: Options) -> Fit:
    """With the distribution named, or all of them; or the Weibull, if lives are too few to choose."""
    if "distribution" in options.given:
        return fit(options)
    try:
        return fit(options.but(distribution="auto"))
    except XldegError:
        return fit(options)


def _by_pseudo_times(stage: FirstStage, options: Options, why: str) -> Fit:
    fit = or_weibull(lambda chosen: fit_pseudo_times(Weighing(), stage, chosen), options.but(shape=None))
    text = (
        f"{why}, so method=auto fitted pseudo failure times on the {stage.scaling.path.name} path. "
        "The bounds do not allow for other paths, or for wear that accumulates."
    )
    fit.warnings += (Notice("other-method", text),)
    fit.unused_options = frozenset({"effects", "random", "cluster"})
    return fit


def _in_two_groups(search: ModelSearch) -> Iterator[tuple[Fit, float]]:
    """On each leading path: the pseudo failure times as two groups, and its log weight."""
    seen = set()
    for each in search.close():
        if each.path in seen or each.fit.model.variation.process or each.fit.design.terms:
            continue
        seen.add(each.path)
        own = each.path.own_stage
        if not (found := two_groups(own.life, own.design(own.counted), own)):
            return
        yield found.fit, each.score + found.gain + TWO_GROUPS


def weigh_named_models(stage: FirstStage, options: Options, budget: Budget, *, processes: bool) -> Fit | None:
    """None if no model can be fitted."""
    effects, unused = named_effects(options, "auto")
    # A unit that does not wear at all fits no law of rates. One that levels off is the path's to explain.
    never = (
        stage.never
        & (receding(stage) | (stage.trend[0] < 2 * stage.trend[1]))
        & read_after_zero(stage.fits.readings)
    )
    units, clusters = in_clusters(stage, usable_units(stage, effects) & ~never, options.cluster)
    paths = (
        candidates(stage, units, "path" in options.given and options.path != "auto")
        if len(units) >= _FEWEST
        else []
    )
    held = effects != "auto"
    random = options.random if "random" in options.given and options.random != "none" else None
    search = ModelSearch(
        paths,
        [effects] if held else ["lognormal", "weibull"],
        random,
        clusters,
        processes and clusters is None,
        budget,
    )
    if not paths or not (tried := search.run()):
        return None
    best = search.best
    fits, scores = [each.fit for each in tried], [each.score for each in tried]
    grouped = [] if never.any() or clusters is not None or held else list(_in_two_groups(search))
    lead = None if any(score > best.score for _, score in grouped) else tried.index(best)
    averaged = AveragedFit(fits + [fit for fit, _ in grouped], scores + [score for _, score in grouped], lead)
    if lead is not None and best.fit.model.exposure.changes is None:
        averaged.stage = best.fit.stage = best.path.own_stage
    averaged.warnings += unit_cautions(stage, np.r_[units, np.flatnonzero(never)], None)
    averaged.unused_options = unused
    allows_for = averaged.description.allows_for | _CHECKS
    averaged.description = replace(averaged.description, allows_for=allows_for)
    return NeverFailingFit(averaged, int(never.sum())) if never.any() else averaged


def by_named_models(stage: FirstStage, options: Options) -> Fit:
    effects = named_effects(options, "auto")[0]
    if effects not in (*EFFECTS, "auto") or options.distribution == "normal":
        return _by_pseudo_times(stage, options, f"No model of the readings has {options.distribution} lives")
    if fit := weigh_named_models(stage, options, Budget(_FOR_FIGURES), processes=effects == "auto"):
        return fit
    if find_changes(stage.data, options):
        raise XldegError(
            "No model could be fitted to these readings. Try method=mixed, with a path and fewer terms."
        )
    return _by_pseudo_times(stage, options, "There are too few units or readings to tell the shape of wear")
