"""Whether the lives, or the units' rates, have the distribution that was fitted."""

import numpy as np

from xldeg.analysis.checks.better import BetterModels
from xldeg.analysis.estimation import Estimation
from xldeg.methods.advice import better_fit
from xldeg.methods.fit import ACCUMULATING_WEAR, OtherDistribution
from xldeg.methods.life.two_groups import two_groups
from xldeg.methods.life.variants import dying_away
from xldeg.methods.wear.life_fit import FLEXIBLE
from xldeg.models.weibull_variants import MIXTURE
from xldeg.notices import Check
from xldeg.wording import plain, significant

_CODE = "distribution-misfit"
_GROUPS, _FEW_LIVES = (
    2.8,
    16,
)  # two groups need a gain of 2.8 + 16 / n, which one reaches in under 1% of samples
# The gain in log likelihood that the wrong one of the Weibull and the lognormal reaches in 1 of 40 complete
# samples of each size, by simulation (the test is that of Dumonceaux and Antle 1973). Any other sample is
# held to the greatest of them, or to the 1% point of chi-squared if its distribution is nested in the other.
_SIZES, _GAINS = (5, 8, 14, 20, 30, 50, 80, 110), (1.1, 1.4, 1.7, 1.9, 2.0, 1.8, 1.0, 0.0)
_ANY_SAMPLE = 2.3
_FEWEST = 5  # failures or units


def _advised(
    fault: str, other: OtherDistribution, estimation: Estimation, better: BetterModels | None
) -> Check:
    if better:
        return Check(_CODE, False, better.told(fault, other.option, other.fit, estimation.fit))
    return Check(_CODE, False, f"{fault}: {better_fit(other.option, other.fit, estimation.conditions[0])}.")


def _of_groups(estimation: Estimation, better: BetterModels | None) -> Check | None:
    fit = estimation.fit
    needed = _GROUPS + _FEW_LIVES / fit.basis.sample_size.number
    if (
        fit.specimens is not None
        or fit.description.distribution_name == MIXTURE
        or ACCUMULATING_WEAR in fit.description.allows_for
        or not (found := two_groups(*fit.basis.lives(), fit.stage, needed))
    ):
        return None
    named = {name: each.value.item() for name, each in found.fit.parameters(found.fit.theta[None]).items()}
    early, late = (plain(significant(named[name], 3)) for name in ("early_median", "late_median"))
    groups = f"fall in two groups, {named['early_share']:.0%} near {early} and the rest near {late}"
    if estimation.options.method == "auto" and fit.description.label == found.fit.description.label:
        return Check(
            _CODE,
            False,
            f"The lives {groups}, and are fitted so: find what sets them apart, and name it in terms.",
        )
    fault = f"One distribution fits these lives poorly, since they {groups}"
    return _advised(fault, found, estimation, better)


def _of_shape(estimation: Estimation) -> list[Check]:
    """A stated shape is tried on however few failures, since an early one can be enough to refute it."""
    other = estimation.fit.diagnostics.other_distribution() if estimation.fit.has_estimate else None
    if other is None:
        return []
    if other.gain <= _ANY_SAMPLE:
        return [Check(_CODE, True, "The data does not contradict the shape.")]
    better = better_fit(other.option, other.fit, estimation.conditions[0])
    text = f"The data contradicts the shape: {better}. Leave shape out."
    return [Check(_CODE, False, text)]


def distribution_checks(estimation: Estimation, better: BetterModels | None = None) -> list[Check]:
    """`better` is for readings, where a model that contradicts the failures must not be named."""
    fit = estimation.fit
    if fit.description.stated_shape:
        return _of_shape(estimation)
    if fit.basis.sample_size.number < _FEWEST:
        return []
    if groups := _of_groups(estimation, better):
        return [groups]
    if limited := dying_away(fit):
        fault = "The failures have died away, as when only a share of the units is defective"
        return [_advised(fault, limited, estimation, better)]
    other, poor = (
        None if _CODE in fit.description.allows_for else fit.diagnostics.other_distribution(),
        fit.diagnostics.misfit(),
    )
    if other is not None:
        needed = np.interp(other.complete, _SIZES, _GAINS) if other.complete else _ANY_SAMPLE
        if other.gain > needed or (poor and other.gain > 0):
            fault = (
                f"The {poor} distribution fits these lives poorly"
                if poor
                else "The data contradicts the distribution"
            )
            return [_advised(fault, other, estimation, better)]
    if poor:
        text = (
            f"The {poor} distribution fits these lives poorly, and neither a Weibull nor a lognormal does "
            "better: look at the probability plot, since the units may be a mixture."
        )
        return [Check(_CODE, False, text)]
    if fit.description.distribution_name == FLEXIBLE:
        text = "The lives are neither Weibull nor lognormal, and the figures follow them as they are. "
        return [Check(_CODE, True, f"{text}The parameters are only those of the nearer of the two.")]
    if _CODE in fit.description.allows_for:
        return [Check(_CODE, True, "The bounds allow for the choice of distribution.")]
    return [Check(_CODE, True, "The data does not contradict the distribution.")] if other else []
