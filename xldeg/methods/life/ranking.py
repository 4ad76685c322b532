"""Ranks life distributions by AICc, and fits the one that the options name or the best."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.life.distribution_fit import DistributionFit, fit_distribution
from xldeg.methods.life.estimator import MAXIMUM_LIKELIHOOD, Estimator
from xldeg.methods.life.nonparametric import agreement
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.models.quantity import number
from xldeg.notices import Notice
from xldeg.options import Options


@dataclass(frozen=True)
class DistributionRank:
    distribution: str
    loglik: float | None = None
    aicc: float | None = None
    delta: float | None = None
    anderson_darling: float | None = None
    largest_gap: float | None = None
    b10: float | None = None
    mttf: float | None = None
    note: str = ""


def _row(fit: DistributionFit) -> DistributionRank:
    fits = agreement(fit.distribution, fit.theta[None], fit.sample)
    law = fit.law(fit.theta[None], fit.design.matrix[0])
    b10, mttf = (
        None if fit.design.terms else number(q.value[0, 0])
        for q in (law.quantile(np.array([0.1])), law.mean())
    )
    note = "fits poorly" if fits.poor else "too few units for AICc" if fit.aicc is None else ""
    return DistributionRank(
        fit.distribution.name,
        fit.loglik,
        fit.aicc,
        None,
        fits.anderson_darling,
        fits.largest_gap,
        b10,
        mttf,
        note,
    )


@np.errstate(all="ignore")
def rank(
    data: LifeData,
    design: Design,
    names: Iterable[str] = DISTRIBUTIONS,
    estimator: Estimator = MAXIMUM_LIKELIHOOD,
    stage: FirstStage | None = None,
) -> tuple[DistributionRank, ...]:
    """Best first; by log likelihood if there are too few units for AICc."""
    rows, refusals = [], []
    for name in names:
        try:
            rows.append(_row(fit_distribution(data, design, DISTRIBUTIONS[name], estimator, stage)))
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
    data: LifeData, design: Design, options: Options, estimator: Estimator, stage: FirstStage | None = None
) -> DistributionFit:
    if options.distribution != "auto":
        return fit_distribution(data, design, DISTRIBUTIONS[options.distribution], estimator, stage)
    scorer = estimator if estimator.maximises else MAXIMUM_LIKELIHOOD
    best, *others = rank(data, design, estimator.candidates(), scorer, stage)
    if best.aicc is None or any(other.loglik is not None and other.aicc is None for other in others):
        raise XldegError(
            "There are too few units to choose a distribution by AICc. Name one, "
            "such as distribution=weibull."
        )
    fit = fit_distribution(data, design, DISTRIBUTIONS[best.distribution], estimator, stage)
    rivals = [other.distribution for other in others if other.delta is not None and other.delta < 2]
    if rivals:
        fit.warnings = (
            Notice(
                "close-distributions",
                f"The {fit.distribution.title} distribution was chosen, "
                f"but the data cannot tell it from {', '.join(rivals)}. "
                "The bounds do not allow for that choice, which matters most for early B-lives.",
            ),
        )
    return fit
