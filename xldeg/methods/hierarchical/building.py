"""From the options to a hierarchical model: which units it can use, and what to say of them."""

import numpy as np

from xldeg.data.conditions import Design, find_column, unit_values
from xldeg.errors import XldegError
from xldeg.methods.hierarchical.model import HierarchicalModel
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.paths.cautions import outlying_unit_cautions, refuse_without_failures
from xldeg.methods.paths.first_stage import MOVING_AWAY, NO_TREND, TREND, FirstStage
from xldeg.methods.paths.outlying_units import max_outliers, slow_unit_notice
from xldeg.methods.paths.shared import read_after_zero
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import counted, listing

EFFECTS = ("weibull", "lognormal", "loglogistic", "normal")
# Of the median rate. A unit that never fails but wears faster than this has levelled off, which a path can
# explain. A judgement: a higher share would leave out more units that are only slow.
_HARDLY_WORN = 0.2
_RECEDING_RISK = 0.01  # that any unit of a sound fleet is left out as moving away from the limit


def named_effects(options: Options, default: str) -> tuple[str, frozenset[str]]:
    """The distribution of the rates, which `effects` and `distribution` can both name; and the one ignored.

    `effects` wins, unless it is lognormal: that is taken to say only that rates are positive.
    """
    named = {name: getattr(options, name) for name in ("effects", "distribution") if name in options.given}
    chosen = named.get("effects", "lognormal")
    if chosen == "lognormal":
        chosen = named.get("distribution", named.get("effects", default))
    return chosen, frozenset(name for name, value in named.items() if value != chosen)


def receding(stage: FirstStage) -> Array:
    """A mask of the units that surely move away from the limit. Dropping more would bias the lives."""
    slope, error = stage.trend
    critical = special.ndtri(1 - _RECEDING_RISK / len(slope))
    return (stage.status == MOVING_AWAY) & ~(slope > -critical * error)


def _far_slower(stage: FirstStage) -> Array:
    """A mask of the few units so slow that a distribution of positive rates would need a far wider spread."""
    if not stage.never_fails.any():
        return stage.slow_outliers
    slope, error = stage.trend
    unworn = stage.never_fails & (slope + TREND * error < _HARDLY_WORN * np.nanmedian(slope))
    return stage.slow_outliers | unworn if unworn.sum() <= max_outliers(len(unworn)) else stage.slow_outliers


def sort_into_clusters(stage: FirstStage, usable: Array, cluster: str | None) -> tuple[Array, Array | None]:
    """The indices of the units in the mask, sorted by the column `cluster`; and each one's cluster number."""
    units = stage.order[usable[stage.order]]
    if cluster is None or not units.size:
        return units, None
    covariates = stage.data.covariates
    names = unit_values(covariates[find_column(covariates, cluster, "cluster")], units, True)
    codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
    if len(codes) < 3:
        remedy = "Name that column in terms instead." if len(codes) == 2 else "Leave cluster out."
        raise XldegError(
            f"cluster={cluster} has only {counted(len(codes), 'group')}, and needs three or more. {remedy}"
        )
    if len(codes) == len(units):
        raise XldegError(
            f"cluster={cluster} puts every unit in a group by itself. "
            "Name a column whose value several units share, or leave cluster out."
        )
    clusters = np.array([codes[name] for name in names])
    order = np.argsort(clusters, kind="stable")
    return units[order], clusters[order]


def usable_units(stage: FirstStage, effects: str) -> Array:
    """A mask of the units that a model with this distribution of rates can use. Refuses if there are none."""
    if np.isin(stage.status, (MOVING_AWAY, NO_TREND)).all() or len(stage.status) == 1:
        refuse_without_failures(stage)
    usable = read_after_zero(stage.fits.readings)
    if effects != "normal":
        usable &= ~receding(stage) & ~_far_slower(stage)
    if not usable.any():
        raise XldegError(
            "No unit wears towards the threshold after time zero. Check the threshold, or add inspections."
        )
    return usable


def unit_cautions(stage: FirstStage, units: Array, design: Design | None) -> tuple[Notice, ...]:
    """Warnings that name the units left out of a fit to `units` and, given their `design`, any outliers."""
    left_out = np.setdiff1d(np.flatnonzero(stage.data.counts), units)

    def names(mask: Array) -> list[str]:
        return [stage.data.name(i) for i in left_out[mask[left_out]]]

    notices = outlying_unit_cautions(stage, units, design) if design else []
    if away := names(receding(stage)):
        text = f"The figures leave out {listing(away)}, whose readings move away from the limit."
        notices.append(
            Notice(
                "units-left-out",
                f"{text} If such a unit really does not wear, the lives may be too short. Compare its "
                "readings with the inspection records. If they are right and should count, give the option "
                "effects=normal.",
            )
        )
    if unread := names(~read_after_zero(stage.fits.readings)):
        text = (
            f"The figures leave out {listing(unread)}, with no reading after time zero. Add a later reading "
            "if you have one."
        )
        notices.append(Notice("units-left-out", text))
    if slow := names(_far_slower(stage) & ~receding(stage)):
        notices.append(slow_unit_notice(slow, "Each is left out"))
    return tuple(notices)


def build_model(stage: FirstStage, variation: Variation, cluster: str | None = None) -> HierarchicalModel:
    """The hierarchical model of the units that it can use, with warnings about the rest."""
    if variation.random == "none" and variation.process is None:
        raise XldegError(
            "With random=none, this method would give every unit the same life. "
            "Leave it out, or use a method in which wear itself is random, such as method=wiener."
        )
    if variation.random == "all" and variation.exponent:
        raise XldegError("With path=power-exponent, units differ only in the exponent. Leave out random=all.")
    units, clusters = sort_into_clusters(stage, usable_units(stage, variation.effects), cluster)
    model = HierarchicalModel(stage, units, variation, clusters)
    model.cautions = unit_cautions(stage, units, None if model.exposure.changes else model.design)
    return model
