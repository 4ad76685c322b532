"""From the options to a hierarchical model: which units it can use, and what to say of them."""

import numpy as np

from xldeg.data.conditions import Design, find_column, unit_values
from xldeg.errors import XldegError
from xldeg.methods.hierarchical.model import HierarchicalModel
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.paths.first_stage import TREND, FirstStage
from xldeg.methods.paths.odd_units import most_odd, odd_unit_notice
from xldeg.methods.paths.pooling import stray_cautions
from xldeg.methods.paths.refusals import refuse_without_failures
from xldeg.methods.paths.shared import read_after_zero
from xldeg.methods.paths.status import MOVING_AWAY, NO_TREND
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import listing

_UNWORN = 0.2  # of the usual rate: a unit that never fails, and wears faster than this, has levelled off
EFFECTS = ("weibull", "lognormal", "loglogistic", "normal")


def named_effects(options: Options, default: str) -> tuple[str, frozenset[str]]:
    """The law of the effects, which `effects` and `distribution` can both name; and which gives way."""
    named = {name: getattr(options, name) for name in ("effects", "distribution") if name in options.given}
    # A distribution refines lognormal, which is all that `effects` could once say of a positive rate.
    chosen = named.get("distribution") if named.get("effects") == "lognormal" else None
    chosen = chosen or next(iter(named.values()), default)
    return chosen, frozenset(name for name, value in named.items() if value != chosen)


def receding(stage: FirstStage) -> Array:
    """The units that surely move away from the limit. Leaving out those that only seem to would be a bias."""
    slope, error = stage.trend
    sure = special.ndtri(1 - 0.01 / len(slope))
    return (stage.status == MOVING_AWAY) & ~(slope > -sure * error)


def far_slower_units(stage: FirstStage) -> Array:
    """The few that no law of positive rates can take in but by a far wider spread."""
    if not stage.never.any():
        return stage.odd
    slope, error = stage.trend
    unworn = stage.never & (slope + TREND * error < _UNWORN * np.nanmedian(slope))
    return stage.odd | (unworn & (unworn.sum() <= most_odd(len(unworn))))


def in_clusters(stage: FirstStage, usable: Array, cluster: str | None) -> tuple[Array, Array | None]:
    """The usable units, and their clusters in runs."""
    units = stage.order[usable[stage.order]]
    if cluster is None or not units.size:
        return units, None
    covariates = stage.data.covariates
    names = unit_values(covariates[find_column(covariates, cluster, "cluster")], units, True)
    codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
    if not 2 < len(codes) < len(units):
        raise XldegError(
            f"cluster={cluster} has {len(codes)} groups for {len(units)} units. "
            "It needs three or more, with several units in some. "
            "For two groups, name the column in terms instead."
        )
    clusters = np.array([codes[name] for name in names])
    order = np.argsort(clusters, kind="stable")
    return units[order], clusters[order]


def usable_units(stage: FirstStage, effects: str) -> Array:
    if np.isin(stage.status, (MOVING_AWAY, NO_TREND)).all() or len(stage.status) == 1:
        refuse_without_failures(stage)
    usable = read_after_zero(stage.fits.readings)
    if effects != "normal":
        usable &= ~receding(stage) & ~far_slower_units(stage)
    if not usable.any():
        raise XldegError(
            "No unit has a reading after time zero that moves towards the threshold. Add inspections."
        )
    return usable


def unit_cautions(stage: FirstStage, units: Array, design: Design | None) -> tuple[Notice, ...]:
    """`design` has a row for each unit; it is None where their conditions change."""
    found = stray_cautions(stage, units, design) if design else []
    left_out = np.setdiff1d(np.flatnonzero(stage.data.counts), units)
    reasons = {
        "moving away from the limit, which only effects=normal allows": left_out[receding(stage)[left_out]],
        "having no reading after time zero": left_out[~read_after_zero(stage.fits.readings)[left_out]],
    }
    for reason, which in reasons.items():
        if which.size:
            found.append(
                Notice(
                    "units-left-out",
                    f"Left out for {reason}: {listing([stage.data.name(i) for i in which])}.",
                )
            )
    if (slow := left_out[(far_slower_units(stage) & ~receding(stage))[left_out]]).size:
        found.append(odd_unit_notice([stage.data.name(i) for i in slow], "Each is left out"))
    return tuple(found)


def build_model(stage: FirstStage, variation: Variation, cluster: str | None = None) -> HierarchicalModel:
    if variation.random == "none" and variation.process is None:
        raise XldegError(
            "random=none leaves nothing to spread the lives. Use it with a process, such as method=wiener."
        )
    if variation.process is None and variation.random == "all" and variation.exponent:
        raise XldegError("With path=power-exponent only the exponent varies. Leave out random=all.")
    units, clusters = in_clusters(stage, usable_units(stage, variation.effects), cluster)
    model = HierarchicalModel(stage, units, variation, clusters)
    model.cautions = unit_cautions(stage, units, None if model.exposure.changes else model.design)
    return model
