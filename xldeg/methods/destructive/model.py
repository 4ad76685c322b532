"""Destructive degradation: one reading a specimen, scattered normally about one path for each condition.

The path's log rate is linear in the terms. A specimen has failed by t if a reading then would be past the
limit, so F(t) = Phi((path(t) - limit) / sigma). theta is the coefficients, the path's other parameters,
and log sigma (Escobar et al. 2003).
"""

from dataclasses import dataclass

import numpy as np

from xldeg.data.cells.text import plain
from xldeg.data.conditions import Design
from xldeg.data.inspections import Inspections
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.coefficients import term_coefficients
from xldeg.methods.fit import FAR
from xldeg.methods.laws import ScoredLaw
from xldeg.methods.likelihood_model import VAGUE, DefaultPrior, LikelihoodModel, fit_model
from xldeg.methods.method import SPECIMENS, Method
from xldeg.methods.paths.least_squares import Readings, fit_paths
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.paths.shared import shared_columns, shared_names
from xldeg.models.paths.shape import RATE, START
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_SCORES = np.linspace(-4.5, 4.5, 37)
_LEAST_SIGMA = 1e-5  # of the way to the limit; it gives readings that lie exactly on a path a maximum
_TREND, _BEND, _SLIP = 0.05, 0.005, 0.01  # the levels of the tests for each


@dataclass(frozen=True)
class DestructiveLaw(ScoredLaw):
    scaling: Scaling
    paths: Array  # (batch, 1, parameters)
    sigma: Array

    def lives(self, scores: Array) -> Array:
        paths = np.repeat(self.paths, len(scores), axis=1)
        paths[..., START] -= self.scaling.level_of(self.sigma * scores, paths[..., START])
        return self.scaling.life(paths, self.scaling.offsets[0])

    def mean(self) -> Quantity:
        return self.average(_SCORES)

    def reliability(self, times: Array) -> Quantity:
        path = self.scaling.predict(self.paths, self.scaling.tau(times, self.scaling.offsets[0]))
        return Quantity(-path / self.sigma, special.ndtr)


class DestructiveModel(LikelihoodModel):
    """`data` holds all specimens as one unit. `design` covers the `aged`: at time zero it has no effect."""

    scaling: Scaling
    name, calibration = "normal-scatter", "regression"
    remedy = (
        "Some conditions may show no wear yet. Try fewer terms, another path, or method=bayes with priors."
    )

    def __init__(self, scaling: Scaling, data: Inspections, design: Design, aged: Array) -> None:
        self.scaling, self.data, self.design, self.aged = scaling, data, design, aged
        self.readings, self.p = Readings.of(scaling, data), design.matrix.shape[1]
        self.columns = shared_columns(scaling)
        self.matrix = np.zeros((len(aged), self.p))
        self.matrix[:, 0], self.matrix[aged] = 1, design.matrix
        self.lives = LifeData(
            data.times[aged], np.full(aged.sum(), np.inf), np.ones(aged.sum()), time_name=data.time_name
        )
        pooled = fit_paths(self.readings)
        if len(aged) < self.p + len(self.columns) + 2 or not pooled.enough[0]:
            raise XldegError(
                f"There are too few specimens or different times for the {scaling.path.name} path and these "
                "terms. Add specimens, give a baseline, or simplify the model."
            )
        theta = pooled.theta[0]
        if not np.isfinite(scaling.life(theta, scaling.offsets[0])) and not (theta[RATE] > 0):
            raise XldegError(
                "The readings do not move towards the threshold along this path. Check the threshold, and "
                "try another path."
            )
        self.sign = np.sign(theta[RATE])
        sigma = np.sqrt(pooled.rss[0] / len(aged) + _LEAST_SIGMA**2)
        self.start = np.r_[np.log(abs(theta[RATE])), np.zeros(self.p - 1), theta[self.columns], np.log(sigma)]
        self.scale = np.r_[np.ones(self.p), np.full(len(self.columns), 0.3), 1]

    def paths(self, theta: Array, matrix: Array) -> Array:
        paths = np.zeros((len(theta), len(matrix), self.scaling.shape.size))
        paths[..., START] = 0 if self.scaling.pins is None else self.scaling.pins[0]
        paths[..., RATE], paths[..., self.columns] = (
            self.sign * np.exp(theta[:, : self.p] @ matrix.T),
            theta[:, None, self.p : -1],
        )
        return paths

    def residuals(self, theta: Array) -> Array:
        return self.readings.response - self.scaling.predict(
            self.paths(theta, self.matrix), self.readings.tau
        )

    def readings_at(self, theta: Array, row: Array, times: Array) -> Array:
        tau = self.scaling.tau(times, self.scaling.offsets[0])
        return self.scaling.reading(self.scaling.curve(self.paths(theta, row[None])[0], tau))

    @property
    def specimens(self) -> "DestructiveModel":
        return self

    def with_design(self, design: Design) -> "DestructiveModel":
        return DestructiveModel(self.scaling, self.data, design, self.aged)

    def log_likelihood(self, theta: Array, weights: Array | None = None) -> Array:
        squares = self.residuals(theta) ** 2 + _LEAST_SIGMA**2
        count = len(self.aged)
        rss = squares @ np.ones(count) if weights is None else (weights * squares).sum(1)
        log_sigma, unit = theta[:, -1], np.sqrt(2 * np.pi) * self.scaling.noise_unit
        return -count * (log_sigma + np.log(unit)) - rss / (2 * np.exp(2 * log_sigma))

    @property
    def _pinned_at(self) -> float | None:
        """The baseline on the fit scale, if there is one and it has a value there."""
        pins = self.scaling.pins
        start = np.nan if pins is None else float(self.scaling.response(pins, pins)[0])
        return start if np.isfinite(start) else None

    def _trend_p_value(self, residuals: Array) -> float:
        """An F test against readings that stay where they start."""
        response, size = self.readings.response, len(self.start) - 1
        flat, freed = (response.mean(), size - 1) if self._pinned_at is None else (self._pinned_at, size)
        spare, gain = len(response) - size, ((response - flat) ** 2).sum() / (residuals @ residuals) - 1
        return float(special.fdtrc(freed, spare, max(gain, 0) * spare / freed))

    def _slopes(self, theta: Array) -> Array:
        """How each specimen's fitted reading moves with each parameter but sigma."""
        moves = 1e-6 * np.eye(len(theta))[:-1]
        return (self.residuals(theta - moves) - self.residuals(theta + moves)).T / 2e-6

    def slips(self, theta: Array) -> Array:
        """Specimens far off the path that the others give: studentised residuals, at Bonferroni's level."""
        residuals, slopes = self.residuals(theta[None])[0], np.nan_to_num(self._slopes(theta))
        spare = len(residuals) - len(theta)
        if spare < 1:
            return np.zeros(0, int)
        leverage = (slopes * np.linalg.pinv(slopes).T).sum(1)
        squares = residuals**2 / np.maximum(1 - leverage, 1e-6)
        others = np.maximum((residuals @ residuals - squares) / spare, (100 * _LEAST_SIGMA) ** 2)
        least = special.stdtrit(spare, 1 - _SLIP / (2 * len(residuals)))
        return np.flatnonzero(squares > others * least**2)

    def _bend_p_value(self, theta: Array, residuals: Array) -> float:
        """An F test of adding the square of the fitted reading to the linearised model."""
        slopes, fitted = self._slopes(theta), self.readings.response - residuals
        both = np.column_stack([residuals, (fitted - (self._pinned_at or 0)) ** 2])
        spare = len(residuals) - len(theta)
        if spare < 1 or not np.isfinite(slopes).all() or residuals.std() < 10 * _LEAST_SIGMA:
            return 1.0
        left, square = (both - slopes @ np.linalg.lstsq(slopes, both, rcond=None)[0]).T
        if square @ square < 1e-12 * both[:, 1] @ both[:, 1]:  # the path has a parameter for every age
            return 1.0
        share = min((left @ square) ** 2 / (left @ left) / (square @ square), 1 - 1e-12)
        return float(special.fdtrc(1, spare, spare * share / (1 - share)))

    def warnings(self, theta: Array) -> tuple[Notice, ...]:
        residuals, found = self.residuals(theta[None])[0], []
        if self._trend_p_value(residuals) > _TREND:
            found.append(
                Notice(
                    "weak-trend",
                    "The wear cannot be told from the scatter, so these lives are little more than a guess. "
                    "Add older specimens.",
                )
            )
        if self._bend_p_value(theta, residuals) < _BEND:
            found.append(
                Notice(
                    "path-misfit",
                    f"The readings bend away from the {self.scaling.path.name} path, so its extrapolation is "
                    "biased. Try path=auto, or another time_scale.",
                )
            )
        medians = self.scaling.life(self.paths(theta[None], self.matrix)[0], self.scaling.offsets[0])
        if FAR < (reach := (medians / self.data.times)[self.aged].min()) < np.inf:
            found.append(
                Notice(
                    "extrapolation",
                    f"Extrapolated far beyond the readings: the median life is {plain(round(reach, 1))} "
                    "times the age of the most worn specimens. The lives rest on the path's shape holding.",
                )
            )
        return tuple(found)

    @property
    def groups(self) -> Array:
        return np.ones(len(self.aged))

    def law(self, theta: Array, row: Array) -> DestructiveLaw:
        return DestructiveLaw(self.scaling, self.paths(theta, row[None]), np.exp(theta[:, -1:]))

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        """The path's are those at the average condition."""
        natural = self.scaling.parameters(self.paths(theta, np.eye(self.p)[:1]))
        sigma = Quantity.from_log(theta[:, -1:] + np.log(self.scaling.noise_unit))
        return (
            {name: Quantity(value) for name, value in natural.items()}
            | term_coefficients(self.design, theta[:, : self.p], energy=-1)
            | {"sigma": sigma}
        )

    def default_priors(self) -> list[DefaultPrior]:
        rate = self.scaling.rate_name
        return [
            DefaultPrior(rate, self.start[0], VAGUE, self.named(rate), takes_lives=True),
            *self.term_priors(VAGUE),
            *self.path_priors(shared_names(self.scaling), self.start[self.p : -1]),
            self.noise_prior("sigma"),
        ]


DESTRUCTIVE = Method("mle", SPECIMENS, lambda model, _: fit_model(model))
