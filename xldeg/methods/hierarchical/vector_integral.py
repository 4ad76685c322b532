"""Each unit's likelihood for any path and any number of random effects, by adaptive quadrature.

The effects are centre + A z, with z of about unit variance. Each unit's mode in z is found by Gauss-Newton,
starting from its path at the last estimate, and a product of Gauss-Hermite rules is laid about it
(Pinheiro and Bates 1995).
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from xldeg.methods.hierarchical.exposure import Exposure
from xldeg.methods.hierarchical.structure import Parts, Structure
from xldeg.models.paths.shape import CURVATURE, RATE, START
from xldeg.numerics.linalg import ROUNDING, Array, diagonal, inverse_root, times_vector, transpose
from xldeg.numerics.quadrature import hermite, log_sum

_STEPS = 2  # from the anchors to the mode
_LONGEST = 3.0  # step, in standard deviations between units


class _Local(NamedTuple):
    """Each unit's least squares about its `effects`: J'J, J'r and r'r."""

    effects: Array
    gram: Array
    score: Array
    rss: Array


class VectorIntegral:
    def __init__(
        self, structure: Structure, exposure: Exposure, firsts: Array, blur: Array, start: Array
    ) -> None:
        """`firsts` are the units' own first effects, roughly, and `blur` their standard errors."""
        self.structure, self.exposure, self.readings = structure, exposure, exposure.readings
        self.size = 1 + structure.varying + structure.noisy_pins
        self.moving = sorted(
            {RATE, *structure.columns[: structure.varying]} | ({START} if structure.noisy_pins else set())
        )
        if structure.variation.exponent:
            self.moving = [RATE, CURVATURE]
        parts = structure.parts(start[None])
        effects = self._centre(parts, firsts[None])
        self.anchors = self._local(parts, self._tau(parts), effects)
        relative = blur / np.abs(firsts) if structure.skewed else 0 * blur if structure.normal else blur
        counts = [3 if np.quantile(relative, 0.9) < 0.05 else 5 if np.quantile(relative, 0.9) < 0.15 else 9]
        counts += [3 if self.size < 3 else 2] * (self.size - 1)
        rules = [hermite(count) for count in counts]
        self.nodes = np.array(list(product(*(nodes for nodes, _ in rules))))
        self.log_weights = np.array(list(product(*(weights for _, weights in rules)))).sum(1)
        self.cost = len(firsts) * (len(self.nodes) + 10) + 5 * len(self.readings.tau)

    def _tau(self, parts: Parts) -> Array:
        return self.exposure.tau(self.structure.pace_coefficients(parts))

    def _centre(self, parts: Parts, first: Array) -> Array:
        """(batch, units, effects). The error of a pin, if there is one, is last."""
        centre = np.zeros((*first.shape, self.size))
        centre[..., 0] = first
        centre[..., 1 : 1 + self.structure.varying] = parts.others[:, None, : self.structure.varying]
        return centre

    def _root(self, parts: Parts) -> Array:
        """A, as (batch, 1, effects, effects)."""
        end, root = 1 + self.structure.varying, np.zeros((len(parts.beta), self.size, self.size))
        root[:, -1, -1] = parts.noise[:, 0]
        root[:, 0, 0] = self.structure.standard[1] * parts.sigma[:, 0]
        root[:, 1:end, 0], root[:, 1:end, 1:end] = parts.loadings, parts.root
        return root[:, None]

    def _paths(self, parts: Parts, effects: Array) -> Array:
        structure, varying = self.structure, self.structure.varying
        others = np.repeat(parts.others[:, None], effects.shape[1], 1)
        others[..., :varying] = effects[..., 1 : 1 + varying]
        paths = structure.paths(structure.size_of(effects[..., 0]), others, structure.pins)
        if structure.noisy_pins:
            paths[..., START] += effects[..., -1]
        return paths

    def _beside_readings(self, paths: Array) -> Array:
        return self.readings.each(paths.swapaxes(-1, -2)).swapaxes(-1, -2)

    def _rss(self, paths: Array, tau: Array) -> Array:
        fitted = self.structure.scaling.predict(self._beside_readings(paths), tau)
        return self.readings.total((self.readings.response - fitted) ** 2)

    def _local(self, parts: Parts, tau: Array, effects: Array) -> _Local:
        paths, scaling, readings = self._paths(parts, effects), self.structure.scaling, self.readings
        steps = 1e-7 * np.eye(self.size)
        chain = (
            np.stack([(self._paths(parts, effects + step) - paths)[..., self.moving] for step in steps], -1)
            / 1e-7
        )
        beside = self._beside_readings(paths)
        residuals, slopes = (
            readings.response - scaling.predict(beside, tau),
            scaling.slopes(beside, tau, self.moving),
        )
        gram = np.stack([np.stack([readings.total(a * b) for a in slopes], -1) for b in slopes], -1)
        score, rss = (
            np.stack([readings.total(a * residuals) for a in slopes], -1),
            readings.total(residuals**2),
        )
        return _Local(effects, transpose(chain) @ gram @ chain, times_vector(transpose(chain), score), rss)

    def _mode(self, local: _Local, centre: Array, root: Array, noise: Array) -> tuple[Array, Array]:
        """The z at which the linearised integrand peaks, and a root of its covariance."""
        scaled = root / noise[..., None, None]
        spread = inverse_root(transpose(scaled) @ local.gram @ scaled + np.eye(self.size))
        score = local.score + times_vector(local.gram, local.effects - centre)
        pushed = times_vector(transpose(scaled @ spread), score / noise[..., None])
        return times_vector(spread, pushed), spread

    def _unit_integrals(self, parts: Parts, tau: Array, location: Array) -> Array:
        offset, width = self.structure.standard
        centre, root = self._centre(parts, location + offset * parts.sigma), self._root(parts)
        z, spread = self._mode(self.anchors, centre, root, parts.noise)
        for _ in range(_STEPS):
            moved, wider = self._mode(
                self._local(parts, tau, centre + times_vector(root, z)), centre, root, parts.noise
            )
            sound: Array = np.asarray(np.isfinite(moved).all(-1, keepdims=True))
            z = z + np.where(sound, np.clip(moved - z, -_LONGEST, _LONGEST), 0)
            spread = np.where(sound[..., None], wider, spread)
        logs = []
        for node, log_weight in zip(self.nodes, self.log_weights, strict=True):
            at = z + spread @ node
            effects = centre + times_vector(root, at)
            rss = self._rss(self._paths(parts, effects), tau) + ROUNDING * self.readings.counts
            density = (
                parts.law.log_density(effects[..., 0] - location, parts.sigma)
                - (at[..., 1:] ** 2).sum(-1) / 2
            )
            logs.append(log_weight + density - rss / (2 * parts.noise**2))
        volume = (
            np.log(diagonal(spread)).sum(-1)
            + np.log(width * parts.sigma)
            - (self.size - 1) * np.log(2 * np.pi) / 2
        )
        return (
            log_sum(np.array(logs)) + volume - self.readings.counts * np.log(np.sqrt(2 * np.pi) * parts.noise)
        )

    def log_likelihoods(self, parts: Parts, locations: Array) -> Array:
        """Each unit's, at each of several sets of `locations`: (sets, batch, units)."""
        tau = self._tau(parts)
        return np.array([self._unit_integrals(parts, tau, location) for location in locations])

    def work(self, count: int) -> float:
        """As `RateIntegral.work`."""
        return 1000 + count * self.cost / 10

    def settle(self, parts: Parts, location: Array) -> None:
        """Moves the anchors to the units' modes under one theta. A step for the worse is shortened."""
        centre, root = (
            self._centre(parts, location + self.structure.standard[0] * parts.sigma),
            self._root(parts),
        )
        tau, unroot = self._tau(parts), np.linalg.pinv(root)

        def misfit(local: _Local) -> Array:
            scores = times_vector(unroot, local.effects - centre)
            return np.nan_to_num(local.rss / parts.noise**2 + (scores**2).sum(-1), nan=np.inf, posinf=np.inf)

        here, pace = self._local(parts, tau, self.anchors.effects), np.ones(centre.shape[:2])
        for _ in range(30):
            aim = centre + times_vector(root, np.nan_to_num(self._mode(here, centre, root, parts.noise)[0]))
            there = self._local(parts, tau, here.effects + pace[..., None] * (aim - here.effects))
            gain = misfit(here) - misfit(there)
            better = ~(gain < 0)
            here = _Local(
                *(
                    np.where(better.reshape(better.shape + (1,) * (a.ndim - 2)), a, b)
                    for a, b in zip(there, here, strict=True)
                )
            )
            pace = np.where(better, np.minimum(2 * pace, 1), pace / 3)
            if (np.abs(gain) < 1e-4).all():
                break
        self.anchors = here

    def predicted_paths(self, parts: Parts, location: Array) -> Array:
        """Each unit's likeliest path, for one theta."""
        self.settle(parts, location)
        return self._paths(parts, self.anchors.effects)[0]
