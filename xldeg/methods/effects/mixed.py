"""The mixed method: which units it can use, when it must refuse, and what to say of its variances."""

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
    in_clusters,
    receding,
    unit_cautions,
    usable_units,
)
from xldeg.methods.hierarchical.fit import HierarchicalFit, NotConverged
from xldeg.methods.hierarchical.model import HierarchicalModel
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.method import BOUNDS, READINGS, Claim, Diagnosis, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.pooling import restated_cautions, strays
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array, cholesky, diagonal
from xldeg.options import Options
from xldeg.wording import listing

_ZERO = 1e-3  # a standard deviation this small beside the noise in a member's own estimate is zero


def _zero_variances(rate: bool, others: bool, cluster: str | None) -> Iterator[Notice]:
    """Each argument says that its variance is estimated as zero."""
    if rate:
        yield Notice(
            "zero-variance",
            "The variance between units in the rate is estimated as zero: measurement error explains all the "
            "differences. That rarely holds of real units, so the spread of lives may be understated.",
        )
    elif others:
        yield Notice(
            "zero-variance",
            "The variance between units in a path parameter is in effect zero, or the random effects are "
            "perfectly correlated. The data supports no more than random=rate.",
        )
    if cluster:
        yield Notice(
            "zero-variance", f"The variance between levels of {cluster} is zero: the cluster can be left out."
        )


def _check_size(stage: FirstStage, units: Array, coefficients: int, options: Options) -> None:
    random = len(stage.scaling.free) if options.random == "all" else 1
    if len(units) < (least := coefficients + random + 1):
        raise XldegError(
            f"method=mixed needs at least {least} units with readings here, and there are {len(units)}."
        )
    if stage.data.counts[units].max() <= random:
        raise XldegError(
            f"No unit has more than {random} reading{'s' * (random > 1)}, "
            "so measurement error cannot be told from "
            "the differences between units. Add inspections" + ", or use random=rate" * (random > 1) + "."
        )


def _no_convergence(stage: FirstStage, units: Array, design: Design, lognormal: bool) -> XldegError:
    if lognormal and (names := strays(stage, units, design)):
        return XldegError(
            "The mixed model did not converge, as can happen when a unit wears far faster or slower than "
            f"the rest: {listing(names)}. Leave such units out, or use method=approximate."
        )
    return XldegError(
        "The mixed model did not converge. Try a simpler path, a baseline, random=rate, "
        f"effects={'normal' if lognormal else 'lognormal'}, or method=approximate."
    )


def _linearised(stage: FirstStage, options: Options) -> MixedFit:
    if options.effects == "weibull" or options.random == "none" or find_changes(stage.data, options):
        raise XldegError(
            "likelihood=linearised needs normal or lognormal effects, and conditions that do not change. "
            "Use likelihood=exact."
        )
    usable = usable_units(stage, options.effects) | ((stage.data.counts > 0) & ~receding(stage))
    units, clusters = in_clusters(stage, usable, options.cluster)
    design = stage.design(units)
    _check_size(stage, units, len(design.names), options)
    fit = MixedFit(stage, units, clusters, design, options)
    if not np.isfinite(fit.theta).all():
        raise _no_convergence(stage, units, design, fit.lognormal)
    unit, *groups = fit.estimate.levels
    variances, own = diagonal(unit.covariance[0]), diagonal(cholesky(unit.covariance[0], semidefinite=True))
    hidden = variances <= _ZERO**2 * diagonal(unit.noise[0])
    no_cluster = groups and groups[0].covariance[0, 0, 0] <= _ZERO**2 * groups[0].noise[0, 0, 0]
    zeros = _zero_variances(
        hidden[0],
        bool((hidden | (own <= _ZERO * variances**0.5)).any()),
        options.cluster if no_cluster else None,
    )
    fit.warnings = *zeros, *unit_cautions(stage, units, design), *restated_cautions(stage, units)
    return fit


def _linear(stage: FirstStage, options: Options) -> MixedFit:
    """With normal effects on a straight path there is nothing to linearise, and REML is exact as well."""
    fit = _linearised(stage, options)
    if fit.model.q == 2 and options.interval == "calibrated" and len(fit.groups) < MANY:
        with suppress(XldegError):
            model = HierarchicalModel(stage, fit.units, Variation("normal", "all"), fit.model.cluster)
            fit.twin = HierarchicalFit(model)
            fit.inference = replace(fit.inference, calibration="borrowed")
    return fit


def _idle(options: Options) -> frozenset[str]:
    """`distribution` can only confirm the law of the effects, which then goes unquestioned."""
    return frozenset(() if options.distribution == options.effects else {"distribution"})


def _exact(stage: FirstStage, options: Options) -> Fit:
    _check_size(stage, np.flatnonzero(usable_units(stage, options.effects)), 1, options)
    model = build_model(stage, Variation(options.effects, options.random), options.cluster)
    _check_size(stage, model.units, 1 if model.exposure.changes else len(model.design.names), options)
    fit = HierarchicalFit(model)
    zeros = fit.zeros
    fit.warnings += tuple(
        _zero_variances(
            "sigma" in zeros,
            "sds" in zeros and options.random == "all",
            options.cluster if "cluster" in zeros else None,
        )
    )
    fit.unused_options = frozenset({"reml"} if options.reml else ())
    if (
        options.given & {"effects", "distribution"} - _idle(options)
        or options.interval != "calibrated"
        or len(fit.groups) >= MANY
    ):
        return fit
    # So few units seldom show whether their early lives are Weibull ones, which come much sooner.
    other = fit.diagnostics.other_distribution()
    return (
        AveragedFit([fit, other.fit], [0, other.gain], base=0)
        if other and other.gain > np.log(NEGLIGIBLE)
        else fit
    )


def _by_likelihood(stage: FirstStage, options: Options) -> Fit:
    scaling = stage.scaling
    linear = options.effects == "normal" and scaling.is_linear and (scaling.rate_is_pace or not options.terms)
    if (
        linear
        and stage.options.baseline != "first"
        and options.random != "none"
        and not find_changes(stage.data, options)
    ):
        return _linear(stage, options)
    if options.likelihood == "linearised":
        return _linearised(stage, options)
    try:
        return _exact(stage, options)
    except NotConverged:
        if options.effects == "weibull" or find_changes(stage.data, options):
            raise
    fit = _linearised(stage, options)
    text = "No peak of the exact likelihood was found, so this is the linearised fit, which noise biases."
    fit.warnings += (Notice("other-likelihood", text),)
    return fit


def _mixed(stage: FirstStage, options: Options) -> Fit:
    fit = _by_likelihood(stage, options)
    fit.unused_options |= _idle(options)
    return fit


def _claim(found: Diagnosis) -> Claim | None:
    stage = found.stage
    if found.thin > 0.1 * len(stage.status):
        return Claim(
            3, f"{found.thin} units have too few readings for a path of their own, and it pools them"
        )
    if stage.options.cluster is not None:
        return Claim(3, f"it alone allows for units sharing a {stage.options.cluster}")
    # One random rate cannot stand in for paths that differ in shape.
    if found.noisy and (stage.options.random == "all" or not stage.scaling.shape.curvatures):
        return Claim(3, f"{found.noise}, and it models that error")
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
