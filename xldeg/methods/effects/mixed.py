"""The mixed method: which units it can use, when it must refuse, and what to say of its variances."""

import numpy as np

from xldeg.data.cells.text import listing
from xldeg.data.conditions import find_column, unit_values
from xldeg.errors import XldegError
from xldeg.methods.effects.mixed_fit import MixedFit
from xldeg.methods.method import BOUNDS, READINGS, Claim, Diagnosis, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.pooling import restated_cautions, sharing_cautions, stray_cautions, strays
from xldeg.methods.paths.refusals import refuse_without_failures
from xldeg.methods.paths.status import MOVING_AWAY, NO_TREND
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array, cholesky, diagonal
from xldeg.options import Options

_ZERO = 1e-3  # a standard deviation this small beside the noise in a member's own estimate is zero


def mixed_units(stage: FirstStage, options: Options) -> tuple[Array, Array | None]:
    """The units to fit, and their clusters in runs. No lognormal rate moves away from the limit."""
    usable = stage.data.counts > 0
    if options.effects == "lognormal":
        usable &= stage.status != MOVING_AWAY
    units = stage.order[usable[stage.order]]
    if options.cluster is None or not units.size:
        return units, None
    covariates = stage.data.covariates
    names = unit_values(covariates[find_column(covariates, options.cluster, "cluster")], units, True)
    codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
    if not 2 < len(codes) < len(units):
        raise XldegError(
            f"cluster={options.cluster} has {len(codes)} groups for {len(units)} units. "
            "It needs three or more, with several units in some. "
            "For two groups, name the column in terms instead."
        )
    cluster = np.array([codes[name] for name in names])
    order = np.argsort(cluster, kind="stable")
    return units[order], cluster[order]


def _zero_variances(fit: MixedFit) -> list[Notice]:
    warnings = []
    unit, *clusters = fit.estimate.levels
    own = diagonal(cholesky(unit.covariance[0], semidefinite=True))
    if (diagonal(unit.covariance[0]) <= _ZERO**2 * diagonal(unit.noise[0])).any():
        what = "the rate" if fit.model.q == 1 else "a path parameter"
        warnings.append(
            Notice(
                "zero-variance",
                f"The variance between units in {what} is estimated as zero: measurement error explains all "
                "the differences. That rarely holds of real units, so the spread of lives may be "
                "understated.",
            )
        )
    elif (own <= _ZERO * np.sqrt(diagonal(unit.covariance[0]))).any():
        warnings.append(
            Notice(
                "zero-variance",
                "The random effects are perfectly correlated, so one of their variances is in effect zero. "
                "The data supports no more than random=rate.",
            )
        )
    if clusters and clusters[0].covariance[0, 0, 0] <= _ZERO**2 * clusters[0].noise[0, 0, 0]:
        warnings.append(
            Notice(
                "zero-variance",
                f"The variance between levels of {fit.options.cluster} is zero: the cluster can be left out.",
            )
        )
    return warnings


def _mixed(stage: FirstStage, options: Options) -> MixedFit:
    if np.isin(stage.status, (MOVING_AWAY, NO_TREND)).all():
        refuse_without_failures(stage)
    units, cluster = mixed_units(stage, options)
    design = stage.design(units)
    random = len(stage.scaling.free) if options.random == "all" else 1
    least = design.matrix.shape[1] + random + 1
    if len(units) < least:
        raise XldegError(
            f"method=mixed needs at least {least} units with readings here, and there are {len(units)}."
        )
    if stage.data.counts[units].max() <= random:
        raise XldegError(
            f"No unit has more than {random} reading{'s' * (random > 1)}, "
            "so measurement error cannot be told from "
            "the differences between units. Add inspections" + ", or use random=rate" * (random > 1) + "."
        )
    fit = MixedFit(stage, units, cluster, design, options)
    if not np.isfinite(fit.theta).all():
        if fit.lognormal and (names := strays(stage, units, design)):
            raise XldegError(
                "The mixed model did not converge, as can happen when a unit wears far faster or slower than "
                f"the rest: {listing(names)}. Leave such units out, or use method=approximate."
            )
        raise XldegError(
            "The mixed model did not converge. Try a simpler path, a baseline, random=rate, "
            f"effects={'normal' if fit.lognormal else 'lognormal'}, or method=approximate."
        )
    warnings = [
        *_zero_variances(fit),
        *stray_cautions(stage, units, design),
        *restated_cautions(stage, units),
    ]
    if random == 1:
        warnings += sharing_cautions(stage, float(np.exp(fit.estimate.log_sigma[0])))
    left_out = np.setdiff1d(np.flatnonzero(stage.data.counts), units)
    if left_out.size:
        warnings.append(
            Notice(
                "units-left-out",
                f"Left out for moving away from the limit, which a lognormal rate cannot do: "
                f"{listing([stage.data.name(i) for i in left_out])}. With effects=normal they count.",
            )
        )
    fit.warnings = tuple(warnings)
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
    BOUNDS | {"effects", "random", "reml", "cluster"},
    claim=_claim,
    cross_check={"method": "approximate", "distribution": "lognormal"},
)
