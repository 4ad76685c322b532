"""What the fleet says about a unit's rate:  log rate = x'beta + the unit's effect + the life's own.

Each life's likelihood is normal in the rate, not in its logarithm. Expectation propagation replaces it by
a normal "site" in the logarithm, which makes the fleet a linear mixed model with known errors. A unit's own
forecast then uses its exact likelihood again.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.wear.rate_integral import RateLikelihood, log_rate_moments
from xldeg.numerics import grids
from xldeg.numerics.linalg import Array, cholesky, diagonal, inverse_root, solve, times_vector

_SPREADS = (np.log(0.005), np.log(3.0))
_USUAL_SPREAD = 0.7  # the scale of a half-t prior with 3 degrees of freedom
_VAGUE = 0.01  # the precision of each coefficient beforehand
_ALL_BETWEEN = 1.565  # just short of a right angle, at which a life would have no variance of its own
_CELLS = 2_000_000  # numbers held at once


@dataclass(frozen=True, eq=False)
class Sites:
    """A normal stand-in for each life's likelihood. One that says nothing has no precision."""

    design: Array
    owner: Array
    mean: Array
    precision: Array

    def fit(self, between: Array, within: Array) -> tuple[Array, Array, Array]:
        """For each pair of variances: the restricted log likelihood, and beta with its precision."""
        columns = np.c_[self.design, self.mean]
        firsts = np.flatnonzero(np.r_[True, np.diff(self.owner) != 0])
        grams, logs = [], []
        for part in np.array_split(
            np.arange(len(within)), min(len(within), 1 + len(within) * columns.size // _CELLS)
        ):
            inflation = 1 + within[part, None] * self.precision
            weighted = (self.precision / inflation)[..., None] * columns
            sums = np.add.reduceat(weighted, firsts, axis=1)
            shared = 1 + between[part, None] * sums[..., 0]
            shrunk = sums * (between[part, None] / shared)[..., None]
            grams.append(columns.T @ weighted - shrunk.swapaxes(1, 2) @ sums)
            logs.append(np.log(inflation).sum(1) + np.log(shared).sum(1))
        gram = np.concatenate(grams)
        information = gram[:, :-1, :-1] + _VAGUE * np.eye(self.design.shape[1])
        beta = solve(information, gram[:, :-1, -1])
        misfit = gram[:, -1, -1] - (beta * gram[:, :-1, -1]).sum(1) + np.concatenate(logs)
        return -misfit / 2 - np.log(diagonal(cholesky(information))).sum(1), beta, information

    def variances(self) -> tuple[Array, Array, Array]:
        """The between-unit and within-unit variances at the nodes of their posterior, and the weights."""
        repeated = (np.diff(self.owner[self.precision > 0]) == 0).any()

        def parts(log_spread: Array, angle: Array) -> tuple[Array, Array]:
            """The angle divides the whole variance into its between-unit and within-unit parts."""
            return np.exp(2 * log_spread) * np.sin(angle) ** 2, np.exp(2 * log_spread) * np.cos(angle) ** 2

        def log_density(log_spread: Array, angle: Array) -> Array:
            prior = log_spread - 2 * np.log1p(np.exp(2 * log_spread) / (3 * _USUAL_SPREAD**2))
            return prior + self.fit(*parts(log_spread, angle))[0]

        *nodes, weights = grids.posterior(log_density, [_SPREADS, (0.0, _ALL_BETWEEN * repeated)], (25, 13))
        return *parts(*nodes), weights


@dataclass(frozen=True, eq=False)
class Rates:
    """Draws of the fleet's parameters, a row each."""

    sites: Sites
    beta: Array
    between: Array
    within: Array

    def expected(self, lives: Array) -> Array:
        """x'beta, as (draws, lives)."""
        return self.beta @ self.sites.design[lives].T

    def inherited(self, lives: Array) -> tuple[Array, Array]:
        """The mean and variance of a log rate's unit effect, by the unit's other lives."""
        sites = self.sites
        kin = np.flatnonzero(np.isin(sites.owner, sites.owner[lives]))
        weight = sites.precision[kin] / (1 + self.within * sites.precision[kin])
        firsts = np.flatnonzero(np.r_[True, np.diff(sites.owner[kin]) != 0])
        place = np.searchsorted(kin, lives)
        group = np.searchsorted(firsts, place, "right") - 1
        total, score = (
            np.add.reduceat(each, firsts, axis=1)[:, group] - each[:, place]
            for each in (weight, weight * (sites.mean[kin] - self.expected(kin)))
        )
        variance = self.between / (1 + self.between * total)
        return variance * score, variance


def learn_rates(
    own: RateLikelihood, design: Array, owner: Array, generator: np.random.Generator, count: int
) -> Rates:
    """Rates are multiples of the fleet's usual one."""
    mean, variance, lives = np.zeros(len(owner)), np.ones(len(owner)), np.arange(len(owner))
    for _ in range(4):
        middle, spread = log_rate_moments(own, mean, variance)
        gained = 1 / spread - 1 / variance
        # The likelihood flattens out towards slow rates, and must not count as less than no information.
        precision = own.precision_at(np.exp(middle))
        gained = np.where(precision > 0, np.maximum(gained, precision * np.exp(2 * middle) / 4), 0)
        pushed = np.where(gained > 1e-9, (middle - mean) / (variance * gained), 0)
        sites = Sites(design, owner, middle + pushed, gained)
        between, within, weights = sites.variances()
        usual = (weights @ between)[None], (weights @ within)[None]
        fleet = Rates(sites, sites.fit(*usual)[1], usual[0][:, None], usual[1][:, None])
        inherited, doubt = fleet.inherited(lives)
        mean, variance = (fleet.expected(lives) + inherited)[0], (doubt + fleet.within)[0]
    return draw_rates(sites, generator, count)


def draw_rates(sites: Sites, generator: np.random.Generator, count: int) -> Rates:
    between, within, weights = sites.variances()
    nodes, place = np.unique(grids.choose(weights, generator, count), return_inverse=True)
    _, beta, information = sites.fit(between[nodes], within[nodes])
    errors = times_vector(inverse_root(information)[place], grids.normals(generator, beta.shape[1], count).T)
    return Rates(sites, beta[place] + errors, between[nodes][place, None], within[nodes][place, None])
