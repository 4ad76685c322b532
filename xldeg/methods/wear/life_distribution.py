"""The distribution of a fleet's lives, which follows them where they are neither Weibull nor lognormal.

    F(t | x) = H(G((log t - x'beta) / sigma))

G is the standard member of a family, and H a finite Polya tree on (0, 1): each interval is halved again and
again, and its probability is divided between the halves as Beta(alpha, alpha) (Hanson 2006, Inference for
mixtures of finite Polya tree models). With alpha infinite F is the family itself, and as it falls F becomes
the lives' empirical distribution. Each split has its own alpha (Ma 2017, Adaptive shrinkage in Polya tree
type models), and families and trees are weighed by how well they predict the lives.

Lives come as a batch of complete sets, since most are forecasts. Each set gives one draw of F, so the draws
carry the uncertainty of the forecasts as well as that of sampling (multiple imputation; Rubin 1987).
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from xldeg.methods.fit import MANY
from xldeg.methods.life.likelihood import Sample, log_likelihood, mu_and_sigma
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.methods.life_distributions import NormalScoreDistribution
from xldeg.models.distributions import Distribution
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

SCORES = np.linspace(-4, 4, 65)  # a distribution is held as its log life at each of these normal scores
# Values of alpha, from a split that keeps to the family to one that may leave either half all but empty.
_FIXED = 1e7  # stands for infinity
_ALPHAS = np.array([_FIXED, 150, 25, 5, 1.5, 0.4])
# The kinds of tree: the family itself, one that departs from it here and there, and one that hardly resembles
# it. With two families, each has more prior weight than all the trees together.
_TREE_PRIOR = np.array([0.7, 0.24, 0.06])
_MILD_ALPHA_PRIOR = np.array([0, 0.2, 0.2, 0.25, 0.25, 0.1])  # for a split that departs, in the second kind
_ROUGH_ALPHA_PRIOR = np.array([0, 0, 0, 0, 0.3, 0.7])  # for every split, in the third
_DEPARTS = 0.6  # the chance that a split in a tail departs; those between the tails share twice that
# No family is exactly true, and a few dozen lives seldom show it. So this share of the bounds' draws
# is of the last kind of tree, whatever its weight, which keeps the lives' own percentiles within them.
EMPIRICAL_SHARE = 0.25
_DEEPEST = 8  # which parts the lives into shares of 0.4%


@dataclass(frozen=True)
class TabulatedDistribution(NormalScoreDistribution):
    """Log life is straight in the normal score between the entries of `SCORES`, and beyond them."""

    log_lives: Array  # (batch, scores), rising

    def lives(self, scores: Array) -> Array:
        place = (np.atleast_2d(scores) - SCORES[0]) / (SCORES[1] - SCORES[0])
        left = np.clip(np.floor(place), 0, len(SCORES) - 2).astype(int)
        low, high = (np.take_along_axis(self.log_lives, left + side, 1) for side in (0, 1))
        return np.exp(low + (place - left) * (high - low))

    def mean(self) -> Quantity:
        return self.average(SCORES)

    def reliability(self, times: Array) -> Quantity:
        logs = np.log(times)
        left = np.zeros((len(self.log_lives), len(logs)), int)
        for column in self.log_lives.T[1:-1]:
            left += column[:, None] <= logs
        low, high = (np.take_along_axis(self.log_lives, left + side, 1) for side in (0, 1))
        scores = SCORES[left] + (SCORES[1] - SCORES[0]) * (logs - low) / np.maximum(high - low, 1e-300)
        return Quantity(-scores, special.ndtr)


def with_early_share(log_lives: Array, early: Array, share: Array) -> Array:
    """The table of log lives after a `share` of the units is moved far earlier, to the log life `early`."""
    distribution, failed = TabulatedDistribution(log_lives), special.ndtr(SCORES)
    among = np.where(failed < share, failed / share, (failed - share) / (1 - share))
    logs = np.log(distribution.lives(special.ndtri(among).clip(SCORES[0], SCORES[-1])))
    shift = early - np.median(log_lives, 1, keepdims=True)
    return np.sort(logs + np.where(failed < share, shift, 0), 1)


def _branches(leaves: Array) -> list[Array]:
    """From the counts in the leaves, those at each depth from the first: (batch, intervals, 2 halves)."""
    depths = []
    while leaves.shape[1] > 1:
        depths.append(leaves.reshape(len(leaves), -1, 2))
        leaves = depths[-1].sum(-1)
    return depths[::-1]


@cache
def _alpha_prior(intervals: int) -> Array:
    """(kind of tree, interval, alpha): the prior of each split's alpha, at a depth of so many intervals."""
    departs = np.full((intervals, 1), _DEPARTS * 2 / max(intervals - 2, 2))
    departs[[0, -1]] = _DEPARTS
    fixed = np.eye(len(_ALPHAS))[0]
    mild = (1 - departs) * fixed + departs * _MILD_ALPHA_PRIOR
    return np.array(np.broadcast_arrays(fixed, mild, _ROUGH_ALPHA_PRIOR))


def _split_evidence(halves: Array) -> Array:
    """(batch, interval, alpha): the beta-binomial chance of each split's counts, over that of an even one."""
    counts = np.rint(halves).astype(int)
    whole = counts.sum(-1)
    count = np.arange(whole.max() + 1)[:, None]
    of_half = special.gammaln(_ALPHAS + count) - special.gammaln(_ALPHAS)
    of_whole = special.gammaln(2 * _ALPHAS + count) - special.gammaln(2 * _ALPHAS) - count * np.log(2)
    return np.exp(np.minimum(of_half[counts[..., 0]] + of_half[counts[..., 1]] - of_whole[whole], 500))


def _log_bayes_factors(branches: list[Array]) -> Array:
    """(batch, kind of tree): the log Bayes factor against the family itself (Berger and Guglielmi 2001)."""
    splits = (
        np.einsum("bia,kia->bki", _split_evidence(halves), _alpha_prior(halves.shape[1]))
        for halves in branches
    )
    return np.sum([np.log(factors).sum(-1) for factors in splits], 0)


def _tree_quantiles(branches: list[Array], kinds: Array, generator: np.random.Generator | None) -> Array:
    """(batch, score): the inverse of H, drawn from its posterior or, with no generator, at its mean."""
    mass = np.ones((len(kinds), 1))
    for halves in branches:
        probabilities = _split_evidence(halves) * _alpha_prior(mass.shape[1])[kinds]
        probabilities /= probabilities.sum(-1, keepdims=True)
        if generator is None:
            totals = halves.sum(-1, keepdims=True) + 2 * _ALPHAS
            first = (probabilities * (halves[..., :1] + _ALPHAS) / totals).sum(-1)
        else:
            chosen = (np.cumsum(probabilities, -1)[..., :-1] < generator.random((*mass.shape, 1))).sum(-1)
            first = generator.beta(*np.moveaxis(halves + _ALPHAS[chosen, None], -1, 0)).clip(1e-9, 1 - 1e-9)
        mass = (mass[..., None] * np.stack([first, 1 - first], -1)).reshape(len(mass), -1)
    shift = 2.0 * np.arange(len(mass))[:, None]  # lays all the CDFs end to end
    cdf = shift + np.c_[np.zeros(len(mass)), np.cumsum(mass, 1)]
    edges = np.tile(np.linspace(0, 1, cdf.shape[1]), len(mass))
    return np.interp(shift + special.ndtr(SCORES), cdf.ravel(), edges)


@dataclass(frozen=True, eq=False)
class FamilyFits:
    """One family, fitted by maximum likelihood to each set of lives."""

    family: Distribution
    sample: Sample

    @cached_property
    def theta(self) -> Array:
        return maximum_likelihood(self.family, self.sample)

    def branches(self, theta: Array, sets: Array) -> list[Array]:
        """The counts of these sets' lives in each branch of the tree, each set under its own row of theta."""
        sample = self.sample.take(sets)
        mu, sigma = mu_and_sigma(theta, self.family, sample.matrix)
        leaves = 2 ** int(np.clip(np.ceil(np.log2(mu.shape[1])), 2, _DEEPEST))
        failed = np.nan_to_num(-np.expm1(self.family.log_sf(sample.y - mu, sigma)))
        leaf = np.minimum(failed * leaves, leaves - 1).astype(int) + leaves * np.arange(len(sets))[:, None]
        weights = np.broadcast_to(sample.weights, leaf.shape)
        return _branches(np.bincount(leaf.ravel(), weights.ravel(), leaves * len(sets)).reshape(-1, leaves))

    @cached_property
    def log_evidence(self) -> Array:
        """(set, kind of tree): the log posterior weight of this family with that tree, up to a constant."""
        trees = _log_bayes_factors(self.branches(self.theta, np.arange(len(self.theta))))
        fit = np.nan_to_num(log_likelihood(self.family, self.sample, self.theta), nan=-np.inf)
        return fit[:, None] + trees + np.log(_TREE_PRIOR)

    def _pivots(self, count: int, generator: np.random.Generator) -> Array:
        """(count, entry): estimates of theta from samples of the family's standard member.

        With many lives they are drawn from their asymptotic normal distribution instead.
        """
        matrix = self.sample.matrix
        if len(matrix) > max(MANY, 20 * matrix.shape[1]):
            z = self.family.paper.from_log_sf(np.log((np.arange(4000) + 0.5) / 4000))
            score = self.family.paper.score(z)
            location, scale = -score, -1 - z * score
            crossed = matrix.sum(0) * (location * scale).mean()
            of_beta, of_sigma = matrix.T @ matrix * (location**2).mean(), len(matrix) * (scale**2).mean()
            information = np.block([[of_beta, crossed[:, None]], [crossed, of_sigma]])
            root = np.linalg.cholesky(np.linalg.inv(information))
            return generator.standard_normal((count, len(information))) @ root.T
        y = self.family.paper.from_log_sf(-generator.exponential(size=(count, len(matrix))))
        return maximum_likelihood(self.family, Sample(matrix, y, self.sample.exact, self.sample.weights))

    def theta_draws(self, sets: Array, generator: np.random.Generator) -> Array:
        """A draw of theta for each of `sets`, by pivots, which give exact bounds (Lawless 2003, 5.1.2)."""
        pivots, theta = self._pivots(len(sets), generator), self.theta[sets]
        log_sigma = theta[:, -1:] - pivots[:, -1:]
        return np.c_[theta[:, :-1] - np.exp(log_sigma) * pivots[:, :-1], log_sigma]


class PosteriorDraws(NamedTuple):
    """Draws of F, a row for each."""

    family: Array  # its place among the families
    flexible: Array  # whether the tree departs from the family
    theta: Array  # (family, draw, entry): beta and log sigma under every family
    slopes: Array  # the terms' coefficients under its own
    log_lives: Array  # at `SCORES`, at the average condition


@dataclass(frozen=True, eq=False)
class LifePosterior:
    """The posterior of F, from sets of log lives."""

    fits: list[FamilyFits]
    flexible: bool  # or else F is held to the families

    @classmethod
    def of(
        cls,
        log_lives: Array,
        matrix: Array,
        families: list[Distribution],
        flexible: bool,
        weights: Array | None = None,
    ) -> "LifePosterior":
        """`log_lives` is (set, unit). `weights` on the units can leave some out, or resample them."""
        exact = np.ones((1, len(matrix)), bool)
        sample = Sample(matrix, log_lives, exact, np.ones(exact.shape) if weights is None else weights)
        return cls([FamilyFits(family, sample) for family in families], flexible)

    @cached_property
    def probabilities(self) -> Array:
        """(set, family, kind of tree): the posterior probabilities, which sum to one in each set."""
        evidence = np.stack([fits.log_evidence for fits in self.fits], 1)
        if not self.flexible:
            evidence[..., 1:] = -np.inf
        return special.softmax(evidence, (1, 2))

    def draws(
        self,
        count: int,
        generator: np.random.Generator,
        *,
        empirical_share: float = 0.0,
        sampled: bool = True,
    ) -> PosteriorDraws:
        """`count` draws of F, which take the sets in turn. `empirical_share` of them use the roughest tree.

        Unless `sampled`, each is its set's estimate, for a bootstrap that adds the sampling error itself.
        """
        sets = np.arange(count) % len(self.probabilities)
        cumulative = np.cumsum(self.probabilities.reshape(len(self.probabilities), -1), 1)[sets]
        uniforms = generator.permutation((np.arange(count) + 0.5) / count)
        chosen = (cumulative[:, :-1] < uniforms[:, None]).sum(1)
        family, tree = np.divmod(chosen, len(_TREE_PRIOR))
        if self.flexible:
            tree[generator.permutation(count) < empirical_share * count] = len(_TREE_PRIOR) - 1
        theta = np.array(
            [fits.theta_draws(sets, generator) if sampled else fits.theta[sets] for fits in self.fits]
        )
        chosen_theta = theta[family, np.arange(count)]
        shares = np.tile(special.ndtr(SCORES), (count, 1))
        log_lives = np.empty(shares.shape)
        for index, fits in enumerate(self.fits):
            if (rows := np.flatnonzero((family == index) & (tree > 0))).size:
                branches = fits.branches(chosen_theta[rows], sets[rows])
                shares[rows] = _tree_quantiles(branches, tree[rows], generator if sampled else None)
            rows = np.flatnonzero(family == index)
            log_sf = np.log1p(-shares[rows].clip(1e-12, 1 - 1e-12))
            deviations = fits.family.deviation(log_sf, np.exp(chosen_theta[rows, -1:]))
            log_lives[rows] = chosen_theta[rows, :1] + deviations
        return PosteriorDraws(family, tree > 0, theta, chosen_theta[:, 1:-1], log_lives)
