"""A life distribution from many pseudo failure times, free of the bias that measurement error gives them.

A unit's readings give x, the reciprocal of its life on the path's clock, with a normal error of sd s. So with
g the density of life it contributes

    integral of g(t) N(x; 1 / t, s^2) dt

which is exact for a line from a baseline, and needs no simulation. A unit whose trend is lost in the noise
counts like any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xldeg.methods.life.estimator import Estimator
from xldeg.methods.life.likelihood import Sample, log_likelihood, mu_and_sigma
from xldeg.methods.life.maximum_likelihood import climb, maximum_likelihood
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.wear.rate_integral import NoisyRates
from xldeg.models.distributions import Distribution
from xldeg.numerics.linalg import Array


@dataclass(frozen=True)
class Deconvolution(Estimator):
    plain: Estimator
    power: int  # of the path's clock that gives time
    name = "maximum likelihood with measurement error removed"
    corrects_noise, concave, profiled, simulated, cost = True, False, False, False, 40
    models = frozenset({"noise-bias"})

    @property
    def takes_shape(self) -> bool:  # type: ignore[override]
        return self.plain.takes_shape

    @property
    def leads_by_weight(self) -> bool:  # type: ignore[override]
        return self.plain.leads_by_weight

    @property
    def judge(self) -> Estimator:
        return self

    def candidates(self) -> Sequence[str]:
        return [name for name in self.plain.candidates() if name not in ("normal", "exponential")]

    def with_stage(self, sample: Sample, stage: FirstStage) -> Sample:
        values, errors = (each[stage.counted][None] for each in stage.reciprocal_times)
        return replace(sample, reciprocal=np.where(errors > 0, values, np.nan), error=errors)

    def log_likelihood(self, distribution: Distribution, sample: Sample, theta: Array) -> Array:
        assert sample.reciprocal is not None and sample.error is not None
        measured = np.isfinite(sample.reciprocal[0])
        best, error = sample.reciprocal[:, measured], sample.error[:, measured]
        mu, sigma = mu_and_sigma(theta, distribution, sample.matrix[measured])
        low, middle, high = np.split(
            distribution.deviation(np.log([0.84, 0.5, 0.16]), sigma) / self.power, 3, axis=1
        )
        own = np.maximum(best, error)
        logs = NoisyRates((error / own)[0], float(np.log(own).std())).log_integrals(
            lambda v: distribution.log_density(self.power * v, sigma),
            mu / self.power,
            (middle, (high - low) / 2),
            best,
            error,
        )
        # With the Jacobian that makes it the density of log life where there is no error.
        total = (sample.weights[:, measured] * (logs + np.log(own / error / np.sqrt(2 * np.pi)))).sum(1)
        if measured.all():
            return total
        return total + log_likelihood(
            distribution, replace(sample, weights=sample.weights * ~measured), theta
        )

    def estimate(self, distribution: Distribution, sample: Sample, start: Array | None) -> Array:
        start = maximum_likelihood(distribution, sample) if start is None else start
        return climb(self.log_likelihood, distribution, sample, start, 1e-3)
