"""Each unit's likelihood under a gamma or inverse Gaussian process.

Without gauge noise it is the product of the increments' densities. With noise, the true wear is carried from
reading to reading as a normal with the right mean and variance, and each increment keeps its own law
(assumed-density filtering). The rate is then integrated out, on nodes placed as for a Wiener process.
"""

import numpy as np

from xldeg.methods.hierarchical.rate_integral import RateIntegral
from xldeg.methods.hierarchical.structure import Parts
from xldeg.methods.wear.rate_integral import NoisyRates
from xldeg.models.distributions import NORMAL
from xldeg.models.processes import Monotone
from xldeg.numerics.linalg import Array
from xldeg.numerics.quadrature import log_integral

_NODES = 7
_LEAST_STRETCH = 1e-12  # a reading at the start, or a repeated one, then shows the gauge alone


class IncrementIntegral(RateIntegral):
    def work(self, count: int) -> float:
        variation = self.structure.variation
        densities = count * len(self.readings.tau) * (_NODES if self.structure.varies else 1)
        return super().work(count) + (
            300 * len(self.steps) + densities / 2 if variation.noise else densities / 90
        )

    def _exact(self, process: Monotone, parts: Parts, stretch: Array, rates: Array) -> Array:
        wear = self.increments(self.risen(parts))
        logs = process.log_density(wear, stretch, self.readings.each(rates), parts.diffusion)
        if self.structure.random_start:  # the first readings are at time zero
            firsts, sd = self.exposure.firsts, parts.root[:, 0]
            logs[..., firsts] = NORMAL.log_density(wear[:, firsts] / sd) - np.log(sd)
        return self.readings.total(logs)

    def _filter(self, process: Monotone, parts: Parts, stretch: Array, rates: Array) -> Array:
        risen, gauge = self.risen(parts), parts.noise**2
        logs, worn, variance = np.zeros((3, *rates.shape))
        variance += self.start_variance(parts)
        for units, rows in self.steps:
            seen, blur = risen[:, rows] - worn[..., units], variance[..., units] + gauge
            density, mean, spread = process.observe(
                seen, blur, stretch[:, rows], rates[..., units], parts.diffusion
            )
            kept = gauge / blur
            logs[..., units] += density
            worn[..., units] += seen - kept * (seen - mean)
            variance[..., units] = kept**2 * spread + (1 - kept) * gauge
        return logs

    def log_likelihoods(self, parts: Parts, locations: Array) -> Array:
        process, (location,) = self.structure.variation.process, locations
        assert isinstance(process, Monotone)
        stretch = self.increments(self.mean_function(parts))
        stretch = np.where(stretch < 0, np.nan, np.maximum(stretch, _LEAST_STRETCH))
        given = self._filter if self.structure.variation.noise else self._exact
        if not self.structure.varies:
            return given(process, parts, stretch, np.exp(-location))[None]

        def log_integrand(v: Array) -> Array:
            return given(process, parts, stretch, np.exp(-v)) + parts.law.log_density(
                v - location, parts.sigma
            )

        # The process's scatter is in proportion to the rate, and the gauge's is not.
        best, error, _ = self.own_rates(parts)
        centre, width = self.normal_like(parts)
        error = error * np.sqrt(np.maximum(best, error) * np.exp(parts.beta[:, :1]))
        return log_integral(log_integrand, *NoisyRates.peak(location + centre, width, best, error), _NODES)[
            None
        ]
