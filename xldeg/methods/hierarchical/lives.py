"""The life distribution that a hierarchical model gives, in closed form where there is one.

Arrays are (batch, 1) unless their shape is given. `scores` are normal scores of the share that has failed.
"""

from dataclasses import dataclass

import numpy as np

from xldeg.methods.fit import LifeDistribution
from xldeg.methods.hierarchical.structure import Exposure, Parts, Structure
from xldeg.methods.life_distributions import CAP, NormalScoreDistribution, ParametricDistribution
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.simulated_lives import simulate_rotated
from xldeg.models.distributions import NORMAL, Distribution
from xldeg.models.paths.shape import RATE, START, with_rate
from xldeg.models.processes import Process
from xldeg.models.quantity import Quantity
from xldeg.models.random_exponent import LOGISTIC_EXPONENT, SKEWED
from xldeg.numerics import special
from xldeg.numerics.linalg import Array, times_vector

_TAIL = 5.0  # standard deviations. Under one unit in three million lies beyond, so integrals end there.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)  # two for each standard deviation, at the widest
# Three-point Gauss-Hermite is enough for a random start, whose spread is small beside the way to the limit.
_START_NODES, _START_WEIGHTS = np.array([-(3**0.5), 0, 3**0.5]), np.array([1, 4, 1]) / 6


def _deviation_at(distribution: Distribution, scores: Array, sigma: Array) -> Array:
    """The quantiles of an effect less its location, at normal scores."""
    if distribution.paper is NORMAL:
        return sigma * scores
    return distribution.deviation(NORMAL.log_sf(scores), sigma)


@dataclass(frozen=True)
class RateOnlyLife(NormalScoreDistribution):
    """Life where paths differ in rate alone: each quantile of life is the life at a quantile of the rate."""

    scaling: Scaling
    offset: float
    log_acceleration: Array
    paths: Array  # (batch, 1, path parameters), at a rate of size one
    effects: Distribution  # of the reciprocal rate or, if it is the normal, of the rate itself
    mu: Array
    sigma: Array

    @property
    def _direction(self) -> Array:
        """1 where a larger effect means a longer life. A falling power path lasts longer the higher it is."""
        return np.sign(self.paths[..., RATE]) * (1 if self.effects.logged else -1)

    def lives(self, scores: Array) -> Array:
        effect = self.mu + self.effects.deviation(NORMAL.log_sf(self._direction * scores), self.sigma)
        paths = np.repeat(self.paths, scores.shape[-1], axis=1)
        paths[..., RATE] *= np.exp(-effect) if self.effects.logged else effect
        return self.scaling.life(paths, self.offset, self.log_acceleration)

    def mean(self) -> Quantity:
        return self.average(np.linspace(-_TAIL, _TAIL, 41), CAP)

    def reliability(self, times: Array) -> Quantity:
        """The chance that a unit's rate is short of that which reaches the limit at each time."""
        tau = self.scaling.accelerated(self.scaling.tau(times, self.offset), self.log_acceleration)
        needed = self.scaling.shape.rate_through(self.paths, tau, -self.paths[..., START])
        rate = needed / self.paths[..., RATE]
        effect = -np.log(rate) if self.effects.logged else rate
        score = self._direction * NORMAL.from_log_sf(self.effects.log_sf(effect - self.mu, self.sigma))
        # Where no rate of the right sign gets there, the path has not begun, or is past the limit already.
        started = tau > self.scaling.shape.from_first
        return Quantity(np.where(rate > 0, -score, np.where(started, -np.inf, np.inf)), special.ndtr)


@dataclass(frozen=True)
class FirstPassageLife(NormalScoreDistribution):
    """Life under a process: the first passage of the limit, averaged over the units' rates.

        F(t) = integral of P(the wear covers the distance within L(t) | r) dG(r)

    A value of the path's mean function L is a *stretch*. `models.processes` has P, and its sources.
    """

    scaling: Scaling
    offset: float
    log_acceleration: Array
    paths: Array  # (batch, 1, path parameters), at a rate of one
    effects: Distribution | None  # of the log reciprocal rate; None if units are alike
    mu: Array
    sigma: Array
    process: Process
    diffusion: Array
    start_sd: Array

    def _relative_sd(self, stretch: Array, rate: Array) -> Array:
        """The coefficient of variation of the wear over a stretch, at a given rate."""
        return np.sqrt(self.process.variance(rate, self.diffusion) / stretch) / rate

    def _share_passed(self, stretch: Array, distance: Array) -> Array:
        """The share of units whose wear covers `distance` within `stretch`.

        The integral is taken only over the rates at which that chance is neither none nor all, so it is
        accurate whether the process or the rates make most of the spread.
        """
        effects, sigma = self.effects, self.sigma
        if effects is None:
            return self.process.passed(stretch, distance, np.exp(-self.mu), self.diffusion)
        needed = np.log(stretch / distance)  # the effect whose mean wear just covers the distance
        margin = _TAIL * self._relative_sd(stretch, distance / stretch)
        slow_margin = -np.log1p(-np.minimum(margin, 1))  # a Wiener process can get there with no drift at all
        lowest, highest = (effects.deviation(NORMAL.log_sf(np.array(z)), sigma) for z in (-_TAIL, _TAIL))
        fastest = np.clip(needed - margin - self.mu, lowest, highest)
        slowest = np.clip(needed + slow_margin - self.mu, lowest, highest)
        low, high = (NORMAL.from_log_sf(effects.log_sf(end, sigma)) for end in (fastest, slowest))
        scores = (low + high) / 2 + (high - low) / 2 * _NODES[:, None, None]
        rates = np.exp(-self.mu - _deviation_at(effects, scores, sigma))
        passed = self.process.passed(stretch, distance, rates, self.diffusion)
        between = np.tensordot(_WEIGHTS, passed * np.exp(NORMAL.log_density(scores)), 1) * (high - low) / 2
        return between + np.where(fastest > lowest, special.ndtr(low), 0)

    def _score(self, stretch: Array) -> Array:
        """The normal score of the share that has passed the limit within a stretch of the mean function."""
        distance = -self.paths[..., START]
        if (self.start_sd > 0.01 * distance).any():
            distances = np.maximum(distance + self.start_sd * _START_NODES[:, None, None], 1e-6)
            passed = np.tensordot(_START_WEIGHTS, [self._share_passed(stretch, d) for d in distances], 1)
        else:
            passed = self._share_passed(stretch, distance)
        return special.ndtri(np.clip(passed, 1e-300, 1 - 1e-16))

    def lives(self, scores: Array) -> Array:
        """The life at each score, by the secant rule in log stretch, where the score is nearly linear."""
        distance, rate = -self.paths[..., START], np.exp(-self.mu)
        process_sd = np.minimum(self._relative_sd(distance / rate, rate), 1)
        spread = np.sqrt(self.sigma**2 + process_sd**2 + (self.start_sd / distance) ** 2)
        log_stretch = np.log(distance / rate) + spread * scores
        slope = 1 / spread + 0 * scores
        # A large batch is of draws for bounds. A small one may be differenced, and so must be exact.
        tolerance = 1e-3 if len(log_stretch) > 50 else 1e-10
        error = self._score(np.exp(log_stretch)) - scores
        for _ in range(20):
            step = np.clip(-error / slope, -2 * spread, 2 * spread)
            log_stretch = log_stretch + step
            if not (np.abs(error) > tolerance).any():
                break
            before, error = error, self._score(np.exp(log_stretch)) - scores
            secant = (error - before) / step
            slope = np.where((secant > 0) & np.isfinite(secant), secant, slope)
        paths = with_rate(self.paths, distance / np.exp(log_stretch))
        return self.scaling.life(paths, self.offset, self.log_acceleration)

    def mean(self) -> Quantity:
        return self.average(np.linspace(-3.6, 3.6, 7))  # few scores, since each needs a search

    def reliability(self, times: Array) -> Quantity:
        """The chance that the wear has not yet reached the limit by each of `times`."""
        tau = np.maximum(
            self.scaling.accelerated(self.scaling.tau(times, self.offset), self.log_acceleration), 0
        )
        stretch = self.scaling.shape.rise(tau, self.paths)
        if self.scaling.shape.curvatures:  # a mean that turns back takes no failure back
            earlier = tau * np.geomspace(1e-3, 1, 60)[:, None, None] ** np.linspace(5, 1, 60)[:, None, None]
            stretch = np.fmax.reduce(self.scaling.shape.rise(earlier, self.paths))
        return Quantity(np.where(stretch > 0, -self._score(np.maximum(stretch, 1e-12)), np.inf), special.ndtr)


class LifeModel:
    """Chooses the form of a model's life distribution, which has the `name` that results report."""

    def __init__(self, structure: Structure, exposure: Exposure, start: Array) -> None:
        scaling, variation, starts = structure.scaling, structure.variation, structure.fixed_starts
        self.structure = structure
        self.offsets = scaling.offsets[exposure.units]  # where the units' clocks start
        levels = exposure.readings.level[exposure.first_rows]
        self.start_scores = (levels - levels.mean()) / (levels.std() or 1)
        self.same_origin = not np.ptp(self.offsets) and (starts is None or not np.ptp(starts))
        # A cluster's normal effect merges into the unit's only if that is normal too.
        one_effect = variation.effects in ("normal", "lognormal") or not structure.clustered
        self.rate_alone = self.same_origin and not structure.random_others and one_effect
        typical = structure.paths(np.ones(1), structure.parts(start[None]).others)
        life_is_power_of_rate = (
            scaling.rate_scales_time
            and not self.offsets.any()
            and np.all(scaling.shape.life_power(typical) > 0)
        )
        self.name = "simulated"
        if variation.process:
            self.name = "first-passage"
        elif variation.exponent:
            self.name = SKEWED if structure.skewed else LOGISTIC_EXPONENT.name
        elif self.rate_alone and life_is_power_of_rate and not structure.normal:
            self.name = variation.effects

    def _simulated(self, parts: Parts, location: Array, log_acceleration: Array) -> LifeDistribution:
        """Life where several effects vary. If the units' origins differ, each life takes one unit's."""
        structure, random = self.structure, self.structure.random_others
        mean, sd = structure.standard_moments

        def lives(rows: Array, z: Array, uniform: Array) -> Array:
            standard = _deviation_at(parts.distribution, z[..., 0], np.ones(1))
            first = location[rows] + parts.sigma[rows] * standard
            if structure.clustered:
                first = first + parts.cluster_sd[rows] * z[..., -1]
            unit = (uniform * len(self.offsets)).astype(int)
            scores = z[..., 1 : 1 + random]
            if structure.random_start and not self.same_origin:  # a unit first read late had worn by then
                scores = np.concatenate([self.start_scores[unit][None, :, None], scores[..., 1:]], -1)
            others = np.repeat(parts.others[rows, None], len(uniform), 1)
            others[..., :random] += times_vector(parts.root[rows, None], scores)
            others[..., :random] += parts.loadings[rows, None] * ((standard - mean) / sd)[..., None]
            starts = None if structure.fixed_starts is None else structure.fixed_starts[unit]
            paths = structure.paths(structure.size_of(first), others, starts)
            return structure.scaling.life(paths, self.offsets[unit], log_acceleration[rows])

        return simulate_rotated(lives, len(location), random + (2 if structure.clustered else 1))

    def at(self, parts: Parts, row: Array) -> LifeDistribution:
        """The life distribution under each theta, at the condition that a row of the design stands for."""
        structure, scaling = self.structure, self.structure.scaling
        location, acceleration = structure.location(parts, row[None]), structure.acceleration(parts)
        log_acceleration = acceleration @ row[1:, None] if acceleration.size else np.zeros_like(location)
        paths = structure.paths(np.ones_like(location), parts.others[:, None])
        common = scaling, float(self.offsets[0]), log_acceleration, paths
        if process := structure.variation.process:
            start_sd = parts.root[:, 0] if structure.random_start else np.zeros_like(location)
            effects = parts.distribution if structure.rate_varies else None
            return FirstPassageLife(
                *common, effects, location, parts.sigma, process, parts.diffusion, start_sd
            )
        if not self.rate_alone:
            return self._simulated(parts, location, log_acceleration)
        sigma = np.hypot(parts.sigma, parts.cluster_sd)
        if self.name == "simulated":
            return RateOnlyLife(*common, parts.distribution, location, sigma)
        log_life = np.log(scaling.life(paths, 0.0, log_acceleration))  # at a size of one
        if structure.skewed:
            return ParametricDistribution(parts.distribution, log_life * location, log_life * sigma)
        if structure.variation.exponent:
            return ParametricDistribution(LOGISTIC_EXPONENT, np.log(log_life) + location, sigma)
        power = scaling.time_power * scaling.shape.life_power(paths)
        return ParametricDistribution(parts.distribution, log_life + power * location, power * sigma)
