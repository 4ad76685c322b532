"""Destructive degradation: one reading a specimen, scattered normally about one path for each condition.

    y = path(pace t) + sigma e,  with log pace linear in the terms

(Escobar et al. 2003). Where a change of pace is only a change of rate, the coefficients are those of the log
rate. theta is the log rate at the average condition, the coefficients, the path's other parameters, and
log sigma. A reading beyond the gauge's range, such as <0.05, contributes its probability.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.inspections import Inspections
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.coefficients import term_coefficients
from xldeg.methods.destructive.laws import ConstantScatterLaw
from xldeg.methods.destructive.paths import BY_RATE, Paths
from xldeg.methods.destructive.starts import least_squares, pooled_paths, slopes_of
from xldeg.methods.fit import LifeDistribution
from xldeg.methods.likelihood_model import VAGUE, DefaultPrior, LikelihoodModel
from xldeg.methods.paths.least_squares import Readings
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.paths.shared import shared_columns, shared_names
from xldeg.models.paths.shape import RATE, START
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.numerics.newton import climb_once

LEAST_SIGMA = 1e-5  # of the way to the limit; it gives readings that lie exactly on a path a maximum
_SAME_FIT = 1e-4  # in log sigma: two starts that end this close together have found one minimum
_GOLDEN = 0.618034  # its multiples' fractions are evenly spread, in any number
_IN_FLIGHT = 400_000  # readings times points of theta


class DestructiveModel(LikelihoodModel):
    """`data` holds all specimens as one unit. `design` covers the `aged`: at time zero it has no effect."""

    scaling: Scaling
    name = "normal-scatter"
    varies: str | None = None  # what differs at random between specimens, beside the scatter
    remedy = (
        "Some conditions may show no wear yet. Try fewer terms, another path, or method=bayes with priors."
    )

    def __init__(self, scaling: Scaling, data: Inspections, design: Design, aged: Array) -> None:
        self.scaling, self.data, self.design, self.aged = scaling, data, design, aged
        self.readings, self.p = Readings.of(scaling, data), design.matrix.shape[1]
        self.columns = shared_columns(scaling)
        self.size = self.p + len(self.columns)  # the entries of theta that make the median paths
        self.matrix = np.zeros((len(aged), self.p))
        self.matrix[:, 0], self.matrix[aged] = 1, design.matrix
        self.lives = LifeData(
            data.times[aged], np.full(aged.sum(), np.inf), np.ones(aged.sum()), time_name=data.time_name
        )
        self.sign, self.start = self._start()
        self.scale = np.r_[np.ones(self.p), 0.3 * np.maximum(np.abs(self.start[self.p : -1]), 1), 1]
        # 1 where the true response is beyond its entry of `bounds`, and -1 where it is short of it.
        self.sides = np.zeros(len(aged))
        if data.censoring is not None:
            self.sides = data.censoring[data.cell] * scaling.direction
        self.censored, self.bounds = np.flatnonzero(self.sides), self.readings.response
        if self.censored.size:
            self._impute()

    def _impute(self) -> None:
        """For the model checks and the plots of residuals, gives each censored reading a likely value.

        The values are spread evenly over the fitted scatter beyond the bound. The likelihood ignores them.
        """
        if len(self.aged) - len(self.censored) < self.size + 2:
            raise XldegError(
                f"Only {len(self.aged) - len(self.censored)} readings are numbers, and the rest are bounds "
                "such as <0.05. That is too few for this path. Add specimens that the gauge can read."
            )
        peak = self.climb(lambda theta, _: self.log_likelihood(theta), self.start[None])[0]
        self.start = peak if np.isfinite(peak).all() else self.start
        rows, sides, sigma = self.censored, self.sides[self.censored], np.exp(self.start[-1])
        residuals = self.residuals(self.start[None])[0, rows]
        shares = (np.arange(len(rows)) * _GOLDEN + 0.5) % 1
        scores = -sides * special.ndtri_exp(np.log(shares) + special.log_ndtr(-sides * residuals / sigma))
        response = self.bounds.copy()
        response[rows] += np.nan_to_num(sigma * scores - residuals)
        self.readings = replace(self.readings, response=response)

    def _start(self) -> tuple[float, Array]:
        """The sign of the rate, and theta by least squares."""
        scaling, count, pooled = self.scaling, len(self.aged), list(pooled_paths(self.readings, self.matrix))
        if count < self.size + 2 or not any(path.enough[0] for _, path in pooled):
            raise XldegError(
                f"There are too few specimens or different times for the {scaling.path.name} path and these "
                "terms. Add specimens, give a baseline, or simplify the model."
            )
        found = []
        for paces, path in pooled:
            theta = path.theta[0]
            if np.isfinite(scaling.life(theta, scaling.offsets[0])) or theta[RATE] > 0:
                self.sign = float(np.sign(theta[RATE]))
                rough = np.r_[np.log(abs(theta[RATE])), paces, theta[self.columns]]
                best, rss = least_squares(self.residuals, rough)
                # Least squares that runs off along a ridge leaves no place to start or to centre priors.
                settled = (np.abs(best - rough)[: self.p] < VAGUE / 2).all()
                log_sigma = np.log((rss if settled else path.rss[0]) / count + LEAST_SIGMA**2) / 2
                found.append((self.sign, np.r_[best if settled else rough, log_sigma]))
        if not found:
            raise XldegError(
                "The readings do not move towards the threshold along this path. Check the threshold, and "
                "try another path."
            )
        first, least = found[0], min(found, key=lambda each: each[1][-1])
        return first if first[1][-1] - least[1][-1] < _SAME_FIT and scaling.rate_is_pace else least

    def paths(self, theta: Array, matrix: Array) -> Paths:
        """For each theta, and each row of a design's matrix."""
        scaling, effects = self.scaling, theta[:, 1 : self.p] @ matrix[:, 1:].T
        on_rate, on_pace = (effects, 0 * effects) if scaling.rate_is_pace else (0, effects)
        paths = np.empty((*effects.shape, scaling.shape.size))
        paths[..., START] = 0 if scaling.pins is None else scaling.pins[0]
        paths[..., RATE] = self.sign * np.exp(theta[:, :1] + on_rate)
        paths[..., self.columns] = theta[:, None, self.p : self.size]
        return Paths(scaling, paths, on_pace, self.varies or BY_RATE)

    def life_paths(self, theta: Array, row: Array) -> Paths:
        """For each theta, at one condition."""
        return self.paths(theta, row[None])[:, 0].held_at_peak()

    def residuals(self, theta: Array) -> Array:
        """From the median paths, on the fit scale."""
        return self.readings.response - self.paths(theta, self.matrix).response(self.data.times)

    def reaches_limit(self, theta: Array) -> bool:
        """Whether the test goes on until the median specimen fails, under any condition."""
        return bool((self.paths(theta[None], self.matrix).response(self.data.times) >= 0).any())

    def slopes(self, theta: Array) -> Array:
        """How each specimen's fitted reading moves with each parameter of the median paths."""
        return np.nan_to_num(slopes_of(self.residuals, theta[: self.size]))

    def sensitivity(self, theta: Array, varies: str) -> Array:
        """How each specimen's fitted reading moves with its own log rate or log pace."""
        paths = self.paths(theta[None], self.matrix)[0].varying(varies)
        up, down = (paths.moved(effect).response(self.data.times) for effect in (1e-5, -1e-5))
        return np.nan_to_num((up - down) / 2e-5)

    def deviations(self, theta: Array) -> Array:
        """About the standard deviation of each specimen's reading."""
        return np.full(len(self.aged), np.exp(theta[self.size]))

    def scores(self, theta: Array) -> Array:
        """Each reading's place in its fitted distribution, as a normal score that rises with wear."""
        return np.asarray(self.residuals(theta[None])[0] / np.exp(theta[-1]))

    def readings_at(self, theta: Array, row: Array, times: Array) -> Array:
        paths = self.paths(theta, row[None])[0]
        return self.scaling.reading(self.scaling.curve(paths.theta, paths.tau(times)))

    @property
    def specimens(self) -> "DestructiveModel":
        return self

    def with_design(self, design: Design) -> "DestructiveModel":
        return DestructiveModel(self.scaling, self.data, design, self.aged)

    def log_densities(self, theta: Array) -> Array:
        """Of each response, times the root of 2 pi."""
        log_sigma = theta[:, -1:]
        return -log_sigma - (self.residuals(theta) ** 2 + LEAST_SIGMA**2) / (2 * np.exp(2 * log_sigma))

    def scores_past_bounds(self, theta: Array) -> Array:
        """For each censored specimen, the normal score of the chance that it reads beyond its bound."""
        rows = self.censored
        median = self.paths(theta, self.matrix[rows]).response(self.data.times[rows])
        return np.asarray((median - self.bounds[rows]) / np.exp(theta[:, -1:]))

    def _terms(self, theta: Array) -> Array:
        """Each specimen's log likelihood, in the readings' own units."""
        logs = self.log_densities(theta) - np.log(np.sqrt(2 * np.pi) * self.scaling.noise_unit)
        if self.censored.size:
            scores = self.sides[self.censored] * self.scores_past_bounds(theta)
            logs[:, self.censored] = special.log_ndtr(scores)
        return logs

    def log_likelihood(self, theta: Array, weights: Array | None = None) -> Array:
        count = len(self.aged)
        parts = np.array_split(theta, max(1, min(len(theta), len(theta) * count // _IN_FLIGHT)))
        logs = np.concatenate([self._terms(part) for part in parts])
        return np.asarray((logs if weights is None else weights * logs).sum(1))

    def climb(self, objective: Callable[[Array, Array], Array], start: Array) -> Array:
        """A single problem has all its differences taken in one call, which costs little more than one."""
        if len(start) > 1:
            return super().climb(objective, start)
        peak, _, converged = climb_once(
            lambda theta: objective(theta, np.zeros(len(theta), int)),
            start[0],
            np.diag(self.scale) / 30,
            3e-3,
            80,
        )
        return peak[None] if converged else np.full_like(start, np.nan)

    def curvature(self, objective: Callable[[Array], Array], peak: Array) -> Array:
        root = climb_once(objective, peak, np.diag(self.scale), 1e-3, 1)[1]
        return np.asarray(root @ root.T)

    @property
    def groups(self) -> Array:
        return np.ones(len(self.aged))

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        return ConstantScatterLaw(self.life_paths(theta, row), np.exp(theta[:, -1]))

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        """The path's are those at the average condition."""
        natural = self.scaling.parameters(self.paths(theta, np.eye(self.p)[:1]).theta)
        sigma = Quantity.from_log(theta[:, -1:] + np.log(self.scaling.noise_unit))
        return (
            {name: Quantity(value) for name, value in natural.items()}
            | term_coefficients(self.design, theta[:, : self.p], energy=-1)
            | {"sigma": sigma}
        )

    def default_priors(self) -> list[DefaultPrior]:
        rate = self.scaling.rate_name
        shared = self.path_priors(shared_names(self.scaling), self.start[self.p : self.size])
        return [
            DefaultPrior(rate, self.start[0], VAGUE, self.named(rate), takes_lives=True),
            *self.term_priors(VAGUE),
            *(replace(prior, sd=prior.sd * max(abs(prior.centre), 1)) for prior in shared),
            self.noise_prior("sigma"),
        ]
