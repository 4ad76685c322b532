"""Lives that fall in two groups, as when a fleet holds a poor batch.

    F(t) = p N((log t - mu + gap) / sigma) + (1 - p) N((log t - mu) / sigma)

theta is mu, log sigma, log gap and the log odds of p. Any skewed or long-tailed sample gains from a second
lognormal, so the model counts only where the groups lie apart.
"""

from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.fit import Description, LifeDistribution, OtherDistribution
from xldeg.methods.life.distribution_fit import fit_distribution
from xldeg.methods.life_distributions import NormalScoreDistribution
from xldeg.methods.likelihood_model import VAGUE, VAGUE_SPREAD, DefaultPrior, LikelihoodFit, LikelihoodModel
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.distributions import NORMAL, WEIBULL
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

# Judgements that keep one skewed group from passing for two, at the cost of missing groups that overlap.
_APART = 3  # the least gap between the groups, in standard deviations
_VALLEY = 0.8  # the density between them must fall below this share of the lower peak
_GAIN_PER_LIFE = 0.1  # in log likelihood; a Weibull's skewness alone gives less
_FEWEST, _SMALLEST = 12, 3  # lives in all, and in a group


@dataclass(frozen=True)
class _Mixture(NormalScoreDistribution):
    """Two lognormals with one sigma. mu is the late one's, and the early one's is less by `gap`."""

    mu: Array
    sigma: Array
    gap: Array
    early: Array  # the early group's share of the units

    @classmethod
    def of(cls, theta: Array) -> "_Mixture":
        return cls(theta[:, :1], np.exp(theta[:, 1:2]), np.exp(theta[:, 2:3]), special.expit(theta[:, 3:]))

    def _failed(self, logs: Array) -> Array:
        """The fraction failed by these log times."""
        late = (logs - self.mu) / self.sigma
        return self.early * special.ndtr(late + self.gap / self.sigma) + (1 - self.early) * special.ndtr(late)

    def lives(self, scores: Array) -> Array:
        """The life at each normal score, by bisection between those of the two groups."""
        low, width = self.mu - self.gap + self.sigma * scores, self.gap
        wanted = special.ndtr(scores)
        for _ in range(40):
            width = width / 2
            low = np.where(self._failed(low + width) < wanted, low + width, low)
        return np.exp(low)

    def mean(self) -> Quantity:
        return Quantity.from_log(self.mu + self.sigma**2 / 2 + np.log1p(self.early * np.expm1(-self.gap)))

    def reliability(self, times: Array) -> Quantity:
        return Quantity(-special.ndtri(self._failed(np.log(times))), special.ndtr)


class TwoGroups(LikelihoodModel):
    """The likelihood of the module's mixture, for complete lives with no terms."""

    name = "two-groups"
    label = "two groups of lives"
    calibration = "matching"
    models = frozenset({"distribution-misfit"})

    def __init__(self, lives: LifeData, design: Design, start: Array, stage: FirstStage | None) -> None:
        self.lives, self.design, self.start, self.stage = lives, design, start, stage
        self.scale = np.array([np.exp(start[1]), 1, 0.5, 2])

    def log_likelihood(self, theta: Array, weights: Array | None = None) -> Array:
        mixture, logs = _Mixture.of(theta), np.log(self.lives.low)
        late = (logs - mixture.mu) / mixture.sigma
        early = np.log(mixture.early) + NORMAL.log_density(late + mixture.gap / mixture.sigma)
        log_density = np.logaddexp(early, np.log1p(-mixture.early) + NORMAL.log_density(late))
        terms = log_density - theta[:, 1:2] - logs
        return (terms * (self.groups if weights is None else weights)).sum(1)

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        return _Mixture.of(theta)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return {
            "early_share": Quantity(theta[:, 3:], special.expit),
            "early_median": Quantity.from_log(theta[:, :1] - np.exp(theta[:, 2:3])),
            "late_median": Quantity.from_log(theta[:, :1]),
            "sigma": Quantity.from_log(theta[:, 1:2]),
        }

    def default_priors(self) -> list[DefaultPrior]:
        mu, log_sigma, log_gap, _ = self.start
        return [
            DefaultPrior("late_median", mu, VAGUE),
            DefaultPrior("sigma", log_sigma, VAGUE_SPREAD),
            DefaultPrior("gap", log_gap, 1),
            DefaultPrior("early_share", 0, 2.5),
        ]

    def with_design(self, design: Design) -> LikelihoodModel:
        return self


class _TwoGroupsFit(LikelihoodFit):
    def _describe(self) -> Description:
        return replace(super()._describe(), as_options="method=auto")


def _best_split(logs: Array) -> Array | None:
    """A starting theta, if cutting the sorted log lives in two fits better than one group."""
    count = len(logs)
    sizes = np.arange(_SMALLEST, count - _SMALLEST + 1)
    shares, early = sizes / count, np.cumsum(logs - logs.mean())[sizes - 1] / sizes
    within = np.maximum(logs.var() - early**2 * shares / (1 - shares), 1e-12)
    gains = shares * np.log(shares) + (1 - shares) * np.log1p(-shares) - np.log(within / logs.var()) / 2
    best = int(np.argmax(gains))
    share, gap, sigma = shares[best], -early[best] / (1 - shares[best]), np.sqrt(within[best])
    if not (gains[best] > max(2.5 / count, _GAIN_PER_LIFE) and gap > _APART * sigma):
        return None
    return np.array([logs.mean() + share * gap, *np.log([sigma, gap, share / (1 - share)])])


def _has_valley(mixture: _Mixture) -> bool:
    """Whether the density of log life has a clear valley between the groups."""
    scores = (np.linspace(0, 1, 40) * mixture.gap / mixture.sigma)[0]
    early = mixture.early[0]
    density = (1 - early) * np.exp(-(scores**2) / 2) + early * np.exp(-(scores[::-1] ** 2) / 2)
    return bool(density.min() < _VALLEY * min(density[0], density[-1]))


def two_groups(
    lives: LifeData, design: Design, stage: FirstStage | None, least: float = -3
) -> OtherDistribution | None:
    """The fit of two groups, if its gain over both the Weibull and the lognormal exceeds `least`.

    It needs complete lives, no terms, and slight measurement error, since that skews pseudo failure times.
    """
    if stage is not None and stage.noise_share * np.sqrt(len(lives.low) / 2) > 0.2:
        return None
    if design.terms or len(lives.low) < _FEWEST or not (lives.exact & (lives.counts == 1)).all():
        return None
    logs = np.sort(np.log(lives.low))
    if not np.isfinite(logs).all() or (start := _best_split(logs)) is None:
        return None
    model = TwoGroups(lives, design, start, stage)
    if not (peak := model.maximum_and_covariance(model.log_likelihood, start)):
        return None
    fit, mixture = _TwoGroupsFit(model, peak[0]), _Mixture.of(peak[0][None])
    if not _has_valley(mixture) or min(mixture.early, 1 - mixture.early) * len(logs) < _SMALLEST - 0.5:
        return None
    score = (fit.loglik or 0) - 2  # for its two further parameters
    lognormal = -logs.sum() - len(logs) * (np.log(2 * np.pi * logs.var()) + 1) / 2
    if score - lognormal <= least:
        return None
    try:
        gain = score - max(lognormal, fit_distribution(lives, design, WEIBULL).loglik or 0)
    except XldegError:
        return None
    return OtherDistribution("method=auto", float(gain), fit, 0) if gain > least else None
