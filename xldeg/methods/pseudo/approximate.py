"""The approximate method: a life distribution fitted to the pseudo failure times as if they were real.

With g the density of life and t_i the pseudo failure times, it maximises the product of g(t_i)
(Meeker and Escobar 1998, chapter 13; Freitas et al. 2010).
"""

from collections.abc import Callable
from functools import partial

from xldeg.methods.fit import Fit
from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.life.estimator import MAXIMUM_LIKELIHOOD, Estimator
from xldeg.methods.life.methods import LIFE_OPTIONS, fit_lives
from xldeg.methods.method import READINGS, Claim, DesignedLives, Diagnosis, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.refusals import refuse_without_failures
from xldeg.options import Options

PSEUDO_OPTIONS = LIFE_OPTIONS | {"suspend_after"}


def pseudo_lives(stage: FirstStage) -> DesignedLives:
    refuse_without_failures(stage)
    return DesignedLives(stage.life, stage.design(stage.counted))


def fit_pseudo_times(
    estimator: Estimator,
    stage: FirstStage,
    options: Options,
    finish: Callable[[DistributionFit], Fit] = lambda fit: fit,
) -> Fit:
    return fit_lives(estimator, pseudo_lives(stage), options, stage, finish)


def _claim(found: Diagnosis) -> Claim | None:
    reason = "measurement error is small beside the differences between units, "
    return None if found.noisy else Claim(1, reason + "so the more elaborate methods add little")


APPROXIMATE = Method(
    "approximate",
    READINGS,
    partial(fit_pseudo_times, MAXIMUM_LIKELIHOOD),
    PSEUDO_OPTIONS,
    takes_skewed=True,
    claim=_claim,
)
