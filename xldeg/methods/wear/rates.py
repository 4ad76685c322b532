"""What the fleet says about a life's rate of wear.

    log rate = x'beta + the unit's effect + the life's effect,    with variances `between` and `within`

x is the life's working conditions. Each life's likelihood is normal in the rate, not in its logarithm.
Expectation propagation (Minka 2001) replaces it by a normal "site" in the logarithm, which makes the fleet a
linear mixed model with known errors. A unit's own forecast then uses its exact likelihood again.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.wear.rate_integral import RateLikelihood, log_rate_moments
from xldeg.numerics import grids
from xldeg.numerics.linalg import Array, cholesky, diagonal, inverse_root, solve, times_vector

_LOG_SD_RANGE = (np.log(0.005), np.log(3.0))  # of the log rates: from all but equal to twenty-fold apart
_PRIOR_SD = 0.7  # the scale of a half-t prior with 3 degrees of freedom: rates a factor of two apart
_PRIOR_PRECISION = 0.01  # of each coefficient: vague, but it keeps an unidentified one finite
_ALL_BETWEEN = 1.565  # just short of a right angle, at which a life would have no variance of its own
_EP_SWEEPS = 4  # a sweep updates all sites at once; more would trade time for small changes
_NUMBERS_AT_ONCE = 2_000_000  # which bounds the memory


@dataclass(frozen=True, eq=False)
class Sites:
    """A normal approximation to each life's likelihood of its log rate. No data gives no precision."""

    design: Array  # (life, coefficient)
    owner: Array  # (life,): its unit, in rising order
    mean: Array  # (life,)
    precision: Array  # (life,)

    def fit(self, between: Array, within: Array) -> tuple[Array, Array, Array]:
        """For each pair of variances: the restricted log likelihood, and beta with its precision."""
        columns = np.c_[self.design, self.mean]
        firsts = np.flatnonzero(np.r_[True, np.diff(self.owner) != 0])
        grams, logs = [], []
        batches = min(len(within), 1 + len(within) * columns.size // _NUMBERS_AT_ONCE)
        for part in np.array_split(np.arange(len(within)), batches):
            inflation = 1 + within[part, None] * self.precision
            weighted = (self.precision / inflation)[..., None] * columns
            sums = np.add.reduceat(weighted, firsts, axis=1)
            shared = 1 + between[part, None] * sums[..., 0]
            shrunk = sums * (between[part, None] / shared)[..., None]
            grams.append(columns.T @ weighted - shrunk.swapaxes(1, 2) @ sums)
            logs.append(np.log(inflation).sum(1) + np.log(shared).sum(1))
        gram = np.concatenate(grams)
        information = gram[:, :-1, :-1] + _PRIOR_PRECISION * np.eye(self.design.shape[1])
        beta = solve(information, gram[:, :-1, -1])
        misfit = gram[:, -1, -1] - (beta * gram[:, :-1, -1]).sum(1) + np.concatenate(logs)
        return -misfit / 2 - np.log(diagonal(cholesky(information))).sum(1), beta, information

    def variances(self) -> tuple[Array, Array, Array]:
        """The between-unit and within-unit variances at the nodes of their posterior, and the weights."""
        repeated = (np.diff(self.owner[self.precision > 0]) == 0).any()
        largest_angle = _ALL_BETWEEN if repeated else 0.0  # only a unit with two lives tells the parts apart

        def parts(log_sd: Array, angle: Array) -> tuple[Array, Array]:
            """The angle divides the whole variance into its between-unit and within-unit parts."""
            return np.exp(2 * log_sd) * np.sin(angle) ** 2, np.exp(2 * log_sd) * np.cos(angle) ** 2

        def log_density(log_sd: Array, angle: Array) -> Array:
            prior = log_sd - 2 * np.log1p(np.exp(2 * log_sd) / (3 * _PRIOR_SD**2))
            return prior + self.fit(*parts(log_sd, angle))[0]

        *nodes, weights = grids.posterior(log_density, [_LOG_SD_RANGE, (0.0, largest_angle)], (25, 13))
        return *parts(*nodes), weights


@dataclass(frozen=True, eq=False)
class Rates:
    """Posterior draws of the parameters of the log rates' distribution."""

    sites: Sites
    beta: Array  # (draw, coefficient)
    between: Array  # (draw, 1)
    within: Array  # (draw, 1)

    def expected(self, lives: Array) -> Array:
        """x'beta, as (draws, lives)."""
        return self.beta @ self.sites.design[lives].T

    def inherited(self, lives: Array) -> tuple[Array, Array]:
        """(draw, life) each: the mean and variance of the unit's effect, given only its other lives."""
        sites = self.sites
        same_unit = np.flatnonzero(np.isin(sites.owner, sites.owner[lives]))
        weight = sites.precision[same_unit] / (1 + self.within * sites.precision[same_unit])
        firsts = np.flatnonzero(np.r_[True, np.diff(sites.owner[same_unit]) != 0])
        place = np.searchsorted(same_unit, lives)
        group = np.searchsorted(firsts, place, "right") - 1
        total, score = (
            np.add.reduceat(terms, firsts, axis=1)[:, group] - terms[:, place]
            for terms in (weight, weight * (sites.mean[same_unit] - self.expected(same_unit)))
        )
        variance = self.between / (1 + self.between * total)
        return variance * score, variance


def fit_rates(
    likelihood: RateLikelihood, design: Array, owner: Array, generator: np.random.Generator, count: int
) -> Rates:
    """Fits the sites by expectation propagation, and takes `count` draws. The usual rate counts as one."""
    mean, variance, lives = np.zeros(len(owner)), np.ones(len(owner)), np.arange(len(owner))
    for _ in range(_EP_SWEEPS):
        tilted_mean, tilted_variance = log_rate_moments(likelihood, mean, variance)
        site_precision = 1 / tilted_variance - 1 / variance
        # The likelihood flattens out towards slow rates, and must not count as less than no information.
        precision = likelihood.precision_at(np.exp(tilted_mean))
        least = precision * np.exp(2 * tilted_mean) / 4
        site_precision = np.where(precision > 0, np.maximum(site_precision, least), 0)
        shift = np.where(site_precision > 1e-9, (tilted_mean - mean) / (variance * site_precision), 0)
        sites = Sites(design, owner, tilted_mean + shift, site_precision)
        between, within, weights = sites.variances()
        usual = (weights @ between)[None], (weights @ within)[None]
        fleet = Rates(sites, sites.fit(*usual)[1], usual[0][:, None], usual[1][:, None])
        inherited, unit_variance = fleet.inherited(lives)
        mean, variance = (fleet.expected(lives) + inherited)[0], (unit_variance + fleet.within)[0]
    return draw_rates(sites, generator, count)


def draw_rates(sites: Sites, generator: np.random.Generator, count: int) -> Rates:
    """`count` posterior draws: the variances from their grid, and then beta given them."""
    between, within, weights = sites.variances()
    nodes, place = np.unique(grids.choose(weights, generator, count), return_inverse=True)
    _, beta, information = sites.fit(between[nodes], within[nodes])
    errors = times_vector(inverse_root(information)[place], grids.normals(generator, beta.shape[1], count).T)
    return Rates(sites, beta[place] + errors, between[nodes][place, None], within[nodes][place, None])
