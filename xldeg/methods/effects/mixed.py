"""The mixed method: its choice of likelihood and of units, its refusals and its warnings.

`mixed_fit` states the model and fits it by linearisation. `hierarchical` has its exact likelihood.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from xldeg.data.conditions import Design, find_changes
from xldeg.errors import XldegError
from xldeg.methods.averaging import NEGLIGIBLE, AveragedFit
from xldeg.methods.effects.mixed_fit import MixedFit
from xldeg.methods.fit import MANY, Fit
from xldeg.methods.hierarchical.building import (
    build_model,
    receding,
    sort_into_clusters,
    unit_cautions,
    usable_units,
)
from xldeg.methods.hierarchical.fit import HierarchicalFit, NotConverged
from xldeg.methods.hierarchical.model import HierarchicalModel
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.method import BOUNDS, READINGS, Claim, Diagnosis, Method
from xldeg.methods.paths.cautions import outlying_unit_names, restated_baseline_cautions
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array, cholesky, diagonal
from xldeg.options import Options
from xldeg.wording import counted, listing

_ZERO = 1e-3  # a standard deviation this small beside the noise in a member's own estimate is zero
_MANY_WITHOUT_PATH = 0.1  # of the units: a judgement of when the other methods lose too much of the fleet


def _zero_variance_warnings(rate: bool, others: bool, cluster: str | None) -> Iterator[Notice]:
    """Warns of variances estimated as zero: the rate's, another parameter's, or the named cluster's."""
    if rate:
        yield Notice(
            "zero-variance",
            "The units' rates differ no more than measurement error explains, so they were taken as alike. "
            "Real units usually differ, so early lives such as B10 may be too long. Add readings of more "
            "worn units.",
        )
    elif others:
        yield Notice(
            "zero-variance",
            "This model lets the units' wear curves differ in more ways than the readings show. Try the "
            "simpler option random=rate, in which only the rate of wear differs.",
        )
    if cluster:
        yield Notice(
            "zero-variance",
            f'No difference in wear was found from one {cluster} to another, so the option "cluster" can be '
            "left out.",
        )


def _check_size(stage: FirstStage, units: Array, coefficients: int, options: Options) -> None:
    """Refuses if there are too few units, or too few readings of each, for the mixed model."""
    varying = len(stage.scaling.free) if options.random == "all" else 1
    if len(units) < (needed := coefficients + varying + 1):
        raise XldegError(
            f"method=mixed needs at least {needed} units with readings for this model, but has only "
            f"{len(units)}. Add units, or use method=approximate."
        )
    if stage.data.counts[units].max() <= varying:
        remedy = "Add inspections, or use random=rate." if varying > 1 else "Add inspections."
        raise XldegError(
            f"No unit has more than {counted(varying, 'reading')}, so measurement error cannot be told from "
            f"the differences between units. {remedy}"
        )


def _no_convergence(stage: FirstStage, units: Array, design: Design, lognormal: bool) -> XldegError:
    """The refusal for a fit that did not converge, naming any outlying units that may be the cause."""
    if lognormal and (names := outlying_unit_names(stage, units, design)):
        return XldegError(
            "The mixed model did not converge, as can happen when a unit wears far faster or slower than "
            f"the rest: {listing(names)}. Leave such units out, or use method=approximate."
        )
    return XldegError(
        "The mixed model did not converge. Try a simpler path, a baseline, random=rate, "
        f"effects={'normal' if lognormal else 'lognormal'}, or method=approximate."
    )


def _not_linearisable(stage: FirstStage, options: Options) -> str | None:
    """What the linearised likelihood cannot fit in this analysis, in the user's words; None if nothing."""
    if options.effects == "weibull":
        return "effects=weibull"
    if options.random == "none":
        return "random=none"
    return "conditions that change during a unit's life" if find_changes(stage.data, options) else None


def _linearised_variance_warnings(fit: MixedFit) -> Iterator[Notice]:
    """Warns of each variance that is negligible beside the noise, or fixed by a perfect correlation."""
    between_units, *between_clusters = fit.estimate.levels
    variances = diagonal(between_units.covariance[0])
    is_zero = variances <= _ZERO**2 * diagonal(between_units.noise[0])
    conditional_sds = diagonal(cholesky(between_units.covariance[0], semidefinite=True))
    is_determined = conditional_sds <= _ZERO * variances**0.5
    cluster_is_zero = any(
        level.covariance.item() <= _ZERO**2 * level.noise.item() for level in between_clusters
    )
    return _zero_variance_warnings(
        is_zero[0], bool((is_zero | is_determined).any()), fit.options.cluster if cluster_is_zero else None
    )


def _fit_linearised(stage: FirstStage, options: Options) -> MixedFit:
    """Fits the usable units by Lindstrom and Bates' algorithm, and attaches the warnings."""
    if obstacle := _not_linearisable(stage, options):
        raise XldegError(f"likelihood=linearised cannot fit {obstacle}. Use likelihood=exact.")
    usable = usable_units(stage, options.effects) | ((stage.data.counts > 0) & ~receding(stage))
    units, clusters = sort_into_clusters(stage, usable, options.cluster)
    design = stage.design(units)
    _check_size(stage, units, len(design.names), options)
    fit = MixedFit(stage, units, clusters, design, options)
    if not np.isfinite(fit.theta).all():
        raise _no_convergence(stage, units, design, fit.lognormal)
    about_data = *unit_cautions(stage, units, design), *restated_baseline_cautions(stage, units)
    fit.warnings = *_linearised_variance_warnings(fit), *about_data
    return fit


def _fit_linear(stage: FirstStage, options: Options) -> MixedFit:
    """Fits normal effects on a linear path, for which the linearised ML and REML are exact."""
    fit = _fit_linearised(stage, options)
    if fit.model.q == 2 and options.interval == "calibrated" and len(fit.groups) < MANY:
        with suppress(XldegError):
            model = HierarchicalModel(stage, fit.units, Variation("normal", "all"), fit.model.cluster)
            fit.hierarchical = HierarchicalFit(model)
            fit.inference = replace(fit.inference, calibration="borrowed")
    return fit


def _unused_distribution(options: Options) -> frozenset[str]:
    """The set of `distribution` alone, as an unused option; or empty, if it only repeats `effects`."""
    return frozenset(() if options.distribution == options.effects else {"distribution"})


def _fit_exact(stage: FirstStage, options: Options) -> Fit:
    """Fits by the exact likelihood. For few units, the bounds allow for another distribution of rates."""
    _check_size(stage, np.flatnonzero(usable_units(stage, options.effects)), 1, options)
    model = build_model(stage, Variation(options.effects, options.random), options.cluster)
    _check_size(stage, model.units, 1 if model.exposure.changes else len(model.design.names), options)
    fit = HierarchicalFit(model)
    zeros = fit.zeros
    fit.warnings += tuple(
        _zero_variance_warnings(
            "sigma" in zeros,
            "sds" in zeros and options.random == "all",
            options.cluster if "cluster" in zeros else None,
        )
    )
    fit.unused_options = frozenset({"reml"} if options.reml else ())
    effects_named = options.given & ({"effects", "distribution"} - _unused_distribution(options))
    if effects_named or options.interval != "calibrated" or len(fit.groups) >= MANY:
        return fit
    # So few units seldom show whether their early lives are Weibull ones, which come much sooner.
    other = fit.diagnostics.other_distribution()
    if other and other.gain > np.log(NEGLIGIBLE):
        return AveragedFit([fit, other.fit], [0, other.gain], base=0)
    return fit


def _fit_by_chosen_likelihood(stage: FirstStage, options: Options) -> Fit:
    """Fits by the likelihood that the options name. If the exact one fails, the linearised one stands in."""
    scaling = stage.scaling
    linear = (
        options.effects == "normal" and scaling.is_linear and (scaling.rate_scales_time or not options.terms)
    )
    if linear and stage.options.baseline != "first" and not _not_linearisable(stage, options):
        return _fit_linear(stage, options)
    if options.likelihood == "linearised":
        return _fit_linearised(stage, options)
    try:
        return _fit_exact(stage, options)
    except NotConverged:
        if _not_linearisable(stage, options):
            raise
    fit = _fit_linearised(stage, options)
    text = (
        "The exact calculation found no answer, so an approximate one was used (the option "
        "likelihood=linearised). If the readings are noisy, its lives can be much too long or too short. "
        "Compare them with another method's."
    )
    fit.warnings += (Notice("other-likelihood", text),)
    return fit


def _mixed(stage: FirstStage, options: Options) -> Fit:
    fit = _fit_by_chosen_likelihood(stage, options)
    fit.unused_options |= _unused_distribution(options)
    return fit


def _claim(diagnosis: Diagnosis) -> Claim | None:
    """Recommends this method in a comparison if units lack readings, come in clusters or are noisy."""
    stage = diagnosis.stage
    if diagnosis.without_path > _MANY_WITHOUT_PATH * len(stage.status):
        units = counted(diagnosis.without_path, "unit has", "units have")
        return Claim(3, f"{units} too few readings for a separate path, and this method pools all readings")
    if stage.options.cluster is not None:
        return Claim(3, f"it alone allows for units sharing a {stage.options.cluster}")
    # One random rate cannot stand in for paths that differ in shape.
    if diagnosis.noisy and (stage.options.random == "all" or not stage.scaling.shape.curvatures):
        return Claim(3, f"{diagnosis.noise_phrase}, and this method allows for it")
    return None


MIXED = Method(
    "mixed",
    READINGS,
    _mixed,
    BOUNDS | {"distribution", "effects", "random", "reml", "cluster", "likelihood"},
    follows_changes=True,
    shaped_by_distribution=lambda _: False,
    claim=_claim,
    cross_check={"method": "approximate", "distribution": "lognormal"},
)
