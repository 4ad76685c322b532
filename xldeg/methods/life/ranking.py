"""Ranks life distributions by AICc, and fits the one that the options name or the best."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.averaging import AveragedFit
from xldeg.methods.fit import Fit
from xldeg.methods.life.distribution_fit import DistributionFit, fit_distribution
from xldeg.methods.life.maximum_likelihood import MAXIMUM_LIKELIHOOD, Estimator
from xldeg.methods.life.nonparametric import agreement
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.distributions import DISTRIBUTIONS, NAMED
from xldeg.models.quantity import number
from xldeg.options import Options

_FAR_BEHIND = 9  # in AICc, which leaves a weight of 1% of the best one's
# These hardly differ, so they count as one distribution between them.
_PRIOR_WEIGHTS = dict.fromkeys(("lognormal", "inverse-gaussian", "birnbaum-saunders"), 1 / 3)


@dataclass(frozen=True)
class DistributionRank:
    """How well one distribution fits the lives.

    Attributes
    ----------
    distribution : str
        Its name.
    loglik, aicc, delta : float or None
        Its log likelihood; its AICc, of which less is better; and how far that is behind the best.
    anderson_darling, largest_gap : float or None
        Two measures of its distance from the lives.
    b10, mttf : float or None
        The figures that it gives; None with terms.
    note : str
        A remark, such as why it could not be fitted.
    """

    distribution: str
    loglik: float | None = None
    aicc: float | None = None
    delta: float | None = None
    anderson_darling: float | None = None
    largest_gap: float | None = None
    b10: float | None = None
    mttf: float | None = None
    note: str = ""


def _ranking_row(fit: DistributionFit) -> DistributionRank:
    """A fit's row in the ranking, as yet without its `delta`."""
    distance = agreement(fit.distribution, fit.theta[None], fit.sample)
    b10 = mttf = None
    if not fit.design.terms:
        life = fit.life_distribution(fit.theta[None], fit.design.matrix[0])
        b10, mttf = number(life.quantile(np.array([0.1])).value[0, 0]), number(life.mean().value[0, 0])
    note = ""
    if distance.poor:
        note = "fits poorly"
    elif fit.aicc is None:
        note = "too few units for AICc"
    measures = distance.anderson_darling, distance.largest_gap
    return DistributionRank(fit.distribution.name, fit.loglik, fit.aicc, None, *measures, b10, mttf, note)


@np.errstate(all="ignore")
def rank(
    data: LifeData,
    design: Design,
    names: Iterable[str] = DISTRIBUTIONS,
    estimator: Estimator = MAXIMUM_LIKELIHOOD,
    stage: FirstStage | None = None,
) -> tuple[DistributionRank, ...]:
    """Fits each named distribution, and ranks them by AICc, or by log likelihood with too few units.

    Those with no estimate come last.
    """
    rows, refusals = [], []
    for name in names:
        try:
            rows.append(_ranking_row(fit_distribution(data, design, DISTRIBUTIONS[name], estimator, stage)))
        except XldegError as refusal:
            refusals.append((DistributionRank(name, note="no estimate"), refusal))
    # The exponential always has an estimate, but must not win by default when no spread can be seen.
    if not any(DISTRIBUTIONS[row.distribution].has_spread for row in rows):
        raise refusals[0][1]
    scores = [row.aicc for row in rows if row.aicc is not None]
    if len(scores) == len(rows):  # else the exponential, which alone has an AICc, would seem to have won
        rows = [replace(row, delta=score - min(scores)) for row, score in zip(rows, scores, strict=True)]
    rows.sort(
        key=lambda row: (np.inf if row.delta is None else round(row.delta, 7), -round(row.loglik or 0, 7))
    )
    return (*rows, *(row for row, _ in refusals))


def fit_chosen(
    data: LifeData,
    design: Design,
    options: Options,
    estimator: Estimator,
    stage: FirstStage | None = None,
    finish: Callable[[DistributionFit], Fit] = lambda fit: fit,
) -> Fit:
    """Fits the distribution that the options name or, for `auto`, averages over those that fit well.

    A distribution's weight is its prior weight times exp(-delta / 2), where delta is how far its AICc is
    behind the best (Burnham and Anderson 2002).
    """

    def fitted(name: str) -> Fit:
        return finish(fit_distribution(data, design, NAMED[name], estimator, stage))

    if options.distribution != "auto":
        return fitted(options.distribution)
    scorer = estimator if estimator.maximises else MAXIMUM_LIKELIHOOD
    ranks = rank(data, design, estimator.candidates(), scorer, stage)
    if ranks[0].delta is None:
        raise XldegError(
            "There are too few units to choose a distribution. Name one, such as distribution=weibull."
        )
    close = {
        row.distribution: row.delta for row in ranks if row.delta is not None and row.delta < _FAR_BEHIND
    }
    weights = [np.log(_PRIOR_WEIGHTS.get(name, 1)) - delta / 2 for name, delta in close.items()]
    fit = AveragedFit(list(map(fitted, close)), weights, None if estimator.leads_by_weight else 0)
    allows_for = fit.description.allows_for | {"distribution-misfit"}
    fit.description = replace(fit.description, allows_for=allows_for)
    return fit
