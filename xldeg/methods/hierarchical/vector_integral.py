"""Each unit's likelihood for any path and any number of random effects, by adaptive quadrature.

The effects are centre + A z, with z of about unit variance. Each unit's mode in z is found by Gauss-Newton,
and a product of Gauss-Hermite rules is laid about it (Pinheiro and Bates 1995). Effects are (batch, units,
effects): the first effect, the random others, and the error of a noisy fixed start if there is one.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from xldeg.methods.hierarchical.starts import StartingValues
from xldeg.methods.hierarchical.structure import Exposure, Parts, Structure
from xldeg.methods.paths.least_squares import Readings
from xldeg.models.paths.shape import CURVATURE, RATE, START
from xldeg.numerics.grids import hermite, log_sum
from xldeg.numerics.linalg import ROUNDING, Array, diagonal, inverse_root, times_vector, transpose

_NEWTON_STEPS = 2  # from the stored modes. A fixed number keeps the likelihood smooth in theta.
_LONGEST_STEP = 3.0  # in standard deviations between units: a mode is seldom further off


class _Linearised(NamedTuple):
    """Each unit's least squares about its `effects`: J'J, J'r and r'r."""

    effects: Array
    gram: Array
    score: Array
    rss: Array


def _first_effect_nodes(structure: Structure, initial: StartingValues) -> int:
    """How many nodes the first effect gets. The noisier a unit's estimate, the less normal its integrand."""
    errors = initial.effect_errors / np.abs(initial.effects) if structure.skewed else initial.effect_errors
    relative_error = np.quantile(errors, 0.9)
    if structure.normal or relative_error < 0.05:
        return 3
    return 5 if relative_error < 0.15 else 9


class VectorIntegral:
    """Has the methods of a `RateIntegral`. `modes` is where each unit's search for its mode begins."""

    def __init__(
        self, structure: Structure, exposure: Exposure, initial: StartingValues, start: Array
    ) -> None:
        self.structure, self.exposure = structure, exposure
        self.size = 1 + structure.random_others
        random_columns = {RATE, *structure.columns[: structure.random_others]}
        if structure.noisy_starts:
            self.size += 1
            random_columns.add(START)
        self.random_columns = [RATE, CURVATURE] if structure.variation.exponent else sorted(random_columns)
        parts = structure.parts(start[None])
        self.modes = self._linearise(parts, self._readings(parts), self._centre(parts, initial.effects[None]))
        # The nodes multiply, so the other effects get few.
        counts = [_first_effect_nodes(structure, initial)] + [3 if self.size < 3 else 2] * (self.size - 1)
        nodes, log_weights = zip(*map(hermite, counts), strict=True)
        self.nodes = np.array(list(product(*nodes)))
        self.log_weights = np.array(list(product(*log_weights))).sum(1)
        self.cost = len(exposure.units) * (len(self.nodes) + 10) + 5 * len(exposure.rows)

    def work(self, count: int) -> float:
        """The work of the likelihood at `count` thetas, in a `Budget`'s units."""
        return 1000 + count * self.cost / 10

    def _readings(self, parts: Parts) -> Readings:
        """The readings at their equivalent ages under each theta."""
        return replace(self.exposure.readings, tau=self.exposure.tau(self.structure.acceleration(parts)))

    def _centre(self, parts: Parts, first: Array) -> Array:
        """The units' effects, with the first as given and the rest at their means."""
        random = self.structure.random_others
        centre = np.zeros((*first.shape, self.size))
        centre[..., 0] = first
        centre[..., 1 : 1 + random] = parts.others[:, None, :random]
        return centre

    def _centre_and_root(self, parts: Parts, location: Array) -> tuple[Array, Array]:
        """The effects' mean, and the root A of their covariance, (batch, 1, effects, effects)."""
        mean, sd = self.structure.moments(parts)
        end = 1 + self.structure.random_others
        root = np.zeros((len(parts.beta), self.size, self.size))
        root[:, -1, -1] = parts.noise[:, 0]  # overwritten unless the starts are noisy
        root[:, 0, 0] = sd[:, 0]
        root[:, 1:end, 0], root[:, 1:end, 1:end] = parts.loadings, parts.root
        return self._centre(parts, location + mean), root[:, None]

    def _paths(self, parts: Parts, effects: Array) -> Array:
        """The path parameters that the units' effects give, (batch, units, path parameters)."""
        structure, random = self.structure, self.structure.random_others
        others = np.repeat(parts.others[:, None], effects.shape[1], 1)
        others[..., :random] = effects[..., 1 : 1 + random]
        paths = structure.paths(structure.size_of(effects[..., 0]), others, structure.fixed_starts)
        if structure.noisy_starts:
            paths[..., START] += effects[..., -1]
        return paths

    def _linearise(self, parts: Parts, readings: Readings, effects: Array) -> _Linearised:
        """The normal equations in the paths' parameters, carried to the effects by the chain rule."""
        paths = self._paths(parts, effects)
        changes = [self._paths(parts, effects + step) - paths for step in 1e-7 * np.eye(self.size)]
        chain = np.stack([change[..., self.random_columns] for change in changes], -1) / 1e-7
        gram, score, rss = readings.normal_equations(paths, self.random_columns)
        return _Linearised(
            effects, transpose(chain) @ gram @ chain, times_vector(transpose(chain), score), rss
        )

    def _mode(self, local: _Linearised, centre: Array, root: Array, noise: Array) -> tuple[Array, Array]:
        """The z at which the linearised integrand peaks, and a root of its covariance there."""
        scaled = root / noise[..., None, None]
        z_root = inverse_root(transpose(scaled) @ local.gram @ scaled + np.eye(self.size))
        score = local.score + times_vector(local.gram, local.effects - centre)
        whitened = times_vector(transpose(scaled @ z_root), score / noise[..., None])
        return times_vector(z_root, whitened), z_root

    def _unit_integrals(self, parts: Parts, readings: Readings, location: Array) -> Array:
        """Each unit's log likelihood, (batch, units): finds its mode, then sums over the nodes about it."""
        centre, root = self._centre_and_root(parts, location)
        mode, z_root = self._mode(self.modes, centre, root, parts.noise)
        for _ in range(_NEWTON_STEPS):
            local = self._linearise(parts, readings, centre + times_vector(root, mode))
            new_mode, new_root = self._mode(local, centre, root, parts.noise)
            finite: Array = np.asarray(np.isfinite(new_mode).all(-1, keepdims=True))
            mode = mode + np.where(finite, np.clip(new_mode - mode, -_LONGEST_STEP, _LONGEST_STEP), 0)
            z_root = np.where(finite[..., None], new_root, z_root)
        logs = []
        for node, log_weight in zip(self.nodes, self.log_weights, strict=True):
            z = mode + z_root @ node
            effects = centre + times_vector(root, z)
            residuals = readings.residuals(self._paths(parts, effects))
            rss = readings.total(residuals**2) + ROUNDING * readings.counts
            log_density = parts.distribution.log_density(effects[..., 0] - location, parts.sigma)
            log_density = log_density - (z[..., 1:] ** 2).sum(-1) / 2
            logs.append(log_weight + log_density - rss / (2 * parts.noise**2))
        log_jacobian = np.log(diagonal(z_root)).sum(-1) + np.log(root[..., 0, 0])
        log_integral = log_sum(np.array(logs)) + (log_jacobian - (self.size - 1) * np.log(2 * np.pi) / 2)
        return log_integral - readings.counts * np.log(np.sqrt(2 * np.pi) * parts.noise)

    def log_likelihoods(self, parts: Parts, locations: Array) -> Array:
        """Each unit's log likelihood at several sets of the first effect's location: (sets, batch, units)."""
        readings = self._readings(parts)
        return np.array([self._unit_integrals(parts, readings, location) for location in locations])

    def update_modes(self, parts: Parts, location: Array) -> None:
        """Moves `modes` to the units' modes under one theta, by Gauss-Newton. A bad step is shortened."""
        centre, root = self._centre_and_root(parts, location)
        readings, inverse = self._readings(parts), np.linalg.pinv(root)

        def penalised_rss(local: _Linearised) -> Array:
            z = times_vector(inverse, local.effects - centre)
            return np.nan_to_num(local.rss / parts.noise**2 + (z**2).sum(-1), nan=np.inf, posinf=np.inf)

        here = self._linearise(parts, readings, self.modes.effects)
        step_share = np.ones(centre.shape[:2])
        for _ in range(30):
            aim = centre + times_vector(root, np.nan_to_num(self._mode(here, centre, root, parts.noise)[0]))
            there = self._linearise(
                parts, readings, here.effects + step_share[..., None] * (aim - here.effects)
            )
            gain = penalised_rss(here) - penalised_rss(there)
            worse = gain < 0
            for new, old in zip(there, here, strict=True):
                new[worse] = old[worse]
            here = there
            step_share = np.where(worse, step_share / 3, np.minimum(2 * step_share, 1))
            if (np.abs(gain) < 1e-4).all():
                break
        self.modes = here

    def predicted_paths(self, parts: Parts, location: Array) -> Array:
        """Each unit's most probable path given its readings and one theta: (units, path parameters)."""
        self.update_modes(parts, location)
        return self._paths(parts, self.modes.effects)[0]
