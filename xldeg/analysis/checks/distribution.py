"""The check of whether the lives, or the units' rates of wear, have the distribution that was fitted."""

import numpy as np

from xldeg.analysis.checks.advice import BetterModels, try_instead
from xldeg.analysis.estimation import Estimation
from xldeg.methods.fit import ACCUMULATING_WEAR, OtherDistribution
from xldeg.methods.life.two_groups import two_groups
from xldeg.methods.life.variants import dying_away
from xldeg.methods.wear.life_fit import FLEXIBLE
from xldeg.models.weibull_variants import MIXTURE
from xldeg.notices import Check
from xldeg.wording import time_span

_CODE = "distribution-misfit"
# Two groups must gain 2.8 + 16 / n in log likelihood, which n lives of one group do in under 1% of samples.
_TWO_GROUPS_GAIN, _TWO_GROUPS_GAIN_PER_LIFE = 2.8, 16
# The gain in log likelihood that the wrong one of the Weibull and the lognormal reaches in 1 of 40 complete
# samples of each size, by simulation.
_SIZES, _CRITICAL_GAINS = (5, 8, 14, 20, 30, 50, 80, 110), (1.1, 1.4, 1.7, 1.9, 2.0, 1.8, 1.0, 0.0)
# For any other sample. It is above all of those, and is the 1% point of chi-squared for nested distributions.
_CRITICAL_GAIN = 2.3
_FEWEST = 5  # failures or units: the smallest sample that has a critical gain


def _failed(
    fault: str, other: OtherDistribution, estimation: Estimation, models: BetterModels | None
) -> Check:
    """A failed check whose text is `fault`, followed by the advice to try the `other` distribution."""
    if models:
        return Check(_CODE, passed=False, text=f"{fault} {models.advise(other.option, other.fit)}")
    return Check(_CODE, passed=False, text=f"{fault} {try_instead(other.option, other.fit, estimation)}")


def _two_groups_check(estimation: Estimation, models: BetterModels | None) -> Check | None:
    """A failed check if a mixture of two groups of lives clearly beats one distribution; otherwise None."""
    fit, description = estimation.fit, estimation.fit.description
    needed = _TWO_GROUPS_GAIN + _TWO_GROUPS_GAIN_PER_LIFE / fit.basis.sample_size.number
    if (
        fit.specimens is not None
        or description.distribution_name == MIXTURE
        or ACCUMULATING_WEAR in description.allows_for
        or not (mixture := two_groups(*fit.basis.lives(), fit.stage, needed))
    ):
        return None
    parameters = mixture.fit.parameters(mixture.fit.theta[None])
    share, early, late = (
        parameters[key].value.item() for key in ("early_share", "early_median", "late_median")
    )
    unit = estimation.time_unit
    groups = (
        f"The lives fall in two groups, {share:.0%} near {time_span(early, unit)} and the rest near "
        f"{time_span(late, unit)}."
    )
    if estimation.options.method == "auto" and description.label == mixture.fit.description.label:
        remedy = (
            "The figures allow for that. Find what sets the groups apart, and name its column in the option "
            "terms."
        )
        return Check(_CODE, passed=False, text=f"{groups} {remedy}")
    return _failed(f"{groups} One distribution fits these lives poorly.", mixture, estimation, models)


def _stated_shape_checks(estimation: Estimation) -> list[Check]:
    """Tests the Weibull shape that the user gave against a free one, by their likelihood ratio.

    It is tested on however few failures, since one early failure can be enough to refute it.
    """
    other = estimation.fit.diagnostics.other_distribution() if estimation.fit.has_estimate else None
    if other is None:
        return []
    if other.gain <= _CRITICAL_GAIN:
        return [Check(_CODE, passed=True, text="The data does not contradict the shape that you gave.")]
    advice = try_instead(other.option, other.fit, estimation)
    text = f"The data contradicts the shape that you gave, so lives such as B10 may be wrong. {advice}"
    return [Check(_CODE, passed=False, text=f'{text} For that, leave out the option "shape".')]


def distribution_checks(estimation: Estimation, models: BetterModels | None = None) -> list[Check]:
    """Tests the hypothesis that the fitted distribution is the true one. Gives one check, or none.

    The alternatives are, in turn: two groups of lives; a share of units that never fails; and the fit's
    other distribution, such as the lognormal for a Weibull. The statistic is the alternative's gain in log
    likelihood (Dumonceaux and Antle 1973). Last comes the fit's own test of its distance from the lives.
    `models` is given for readings, where the advice must also agree with the failures that were seen.
    """
    fit = estimation.fit
    if fit.description.stated_shape:
        return _stated_shape_checks(estimation)
    if fit.basis.sample_size.number < _FEWEST:
        return []
    if groups := _two_groups_check(estimation, models):
        return [groups]
    if limited := dying_away(fit):
        fault = "Failures have become rare with age, as when only some of the units are defective."
        return [_failed(fault, limited, estimation, models)]
    allowed_for = _CODE in fit.description.allows_for
    other = None if allowed_for else fit.diagnostics.other_distribution()
    if title := fit.diagnostics.misfit():
        fault = f"The {title} distribution fits these lives poorly, so lives such as B10 may be wrong."
        if other and other.gain > 0:
            return [_failed(fault, other, estimation, models)]
        remedy = "The other usual distributions do no better. Look for mixed groups on the probability plot."
        return [Check(_CODE, passed=False, text=f"{fault} {remedy}")]
    if other:
        critical = np.interp(other.complete, _SIZES, _CRITICAL_GAINS) if other.complete else _CRITICAL_GAIN
        if other.gain > critical:
            fault = "The data contradicts the life distribution, so lives such as B10 may be wrong."
            return [_failed(fault, other, estimation, models)]
    if fit.description.distribution_name == FLEXIBLE:
        text = (
            "The lives are neither Weibull nor lognormal, so the figures follow the lives themselves. "
            "The parameters shown are those of the nearer of the two."
        )
        return [Check(_CODE, passed=True, text=text)]
    if allowed_for:
        return [Check(_CODE, passed=True, text="The bounds allow for the choice of distribution.")]
    return [Check(_CODE, passed=True, text="The data does not contradict the distribution.")] if other else []
