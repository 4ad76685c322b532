"""Tests on the residuals of a destructive test. All work on normal scores, so they suit either scatter."""

import numpy as np

from xldeg.methods.destructive.growth import scattered, variance_profile
from xldeg.methods.destructive.model import LEAST_SIGMA, DestructiveModel
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_SLIP = 0.01  # the risk of naming any specimen of a sound test
_FEWEST = 8  # specimens beyond the path's parameters, for a test of the scatter's shape


class Residuals:
    """Of the specimens that tell of the scatter, with the model linearised at theta."""

    def __init__(self, model: DestructiveModel, theta: Array) -> None:
        self.model, self.rows = model, np.flatnonzero(scattered(model))
        self.residuals, self.scores = (
            model.residuals(theta[None])[0, self.rows],
            model.scores(theta)[self.rows],
        )
        self.deviations = model.deviations(theta)[self.rows]
        self.response = model.readings.response[self.rows]
        self.fitted = self.response - self.residuals
        self.slopes = model.slopes(theta)[self.rows] / self.deviations[:, None]
        self.projector = np.linalg.pinv(self.slopes, 1e-9)
        self.leverage = (self.slopes * self.projector.T).sum(1)
        self.spare = len(self.rows) - model.size - 1  # degrees of freedom, with one more parameter
        self.is_exact = not self.residuals.std() > 10 * LEAST_SIGMA

    @property
    def _pinned_at(self) -> float | None:
        """The baseline on the fit scale, if there is one and it has a value there."""
        pins = self.model.scaling.pins
        start = np.nan if pins is None else float(self.model.scaling.response(pins, pins)[0])
        return start if np.isfinite(start) else None

    def trend_p_value(self) -> float:
        """An F test against readings that stay where they start."""
        size, pinned, weights = self.model.size, self._pinned_at, self.deviations**-2
        flat, freed = (
            (self.response @ weights / weights.sum(), size - 1) if pinned is None else (pinned, size)
        )
        gain = (self.response - flat) ** 2 @ weights / (self.residuals**2 @ weights) - 1
        spare = max(self.spare + 1, 1)
        return float(special.fdtrc(freed, spare, max(gain, 0) * spare / freed))

    def slips(self, risk: float = _SLIP) -> Array:
        """Specimens far off the path that the others give: studentised residuals, at Bonferroni's level."""
        if self.spare < 1:
            return np.zeros(0, int)
        squares = self.scores**2 / np.maximum(1 - self.leverage, 1e-6)
        rounding = (100 * LEAST_SIGMA / self.deviations) ** 2
        others = np.maximum((self.scores @ self.scores - squares) / self.spare, rounding)
        least = special.stdtrit(self.spare, 1 - risk / (2 * len(squares)))
        return np.asarray(self.rows[squares > others * least**2])

    def bend_p_value(self) -> float | None:
        """An F test of adding the square of the fitted reading to the model (Ramsey 1969)."""
        if self.spare < 1:
            return None
        if self.is_exact:
            return 1.0
        both = np.column_stack([self.scores, (self.fitted - (self._pinned_at or 0)) ** 2 / self.deviations])
        left, square = (both - self.slopes @ (self.projector @ both)).T
        if not square @ square > 1e-12 * both[:, 1] @ both[:, 1]:  # the path has a parameter for every age
            return None
        share = min((left @ square) ** 2 / (left @ left) / (square @ square), 1 - 1e-12)
        return float(special.fdtrc(1, self.spare, self.spare * share / (1 - share)))

    def scatter_trend(self) -> float | None:
        """A normal score for a variance that rises, or if negative falls, with the fitted reading."""
        if self.is_exact or self.spare < 2 or not np.ptp(self.fitted) > LEAST_SIGMA:
            return None
        return variance_profile(self.scores, self.slopes, self.fitted).evidence

    def standardised(self) -> Array:
        """At unit variance. Rounded readings are spread over their step, lest it pass for a shape."""
        steps = np.diff(np.unique(self.response))
        step = steps.min() if 0 < len(steps) < len(self.rows) - 1 else 0
        unrounded = self.scores + step / self.deviations * (np.arange(len(self.rows)) * 0.618034 % 1 - 0.5)
        free = self.leverage < 0.99
        scores = unrounded[free] / np.sqrt(1 - self.leverage[free])
        return np.asarray(scores / scores.std(ddof=1))

    def anderson_darling(self) -> float | None:
        """A^2 against a normal law of unknown mean and variance, with Stephens' (1986) allowance for size."""
        if self.is_exact or self.spare + 1 < _FEWEST:
            return None
        scores = np.sort(self.standardised())
        scores, count = scores - scores.mean(), len(scores)
        logs = special.log_ndtr(scores) + special.log_ndtr(-scores[::-1])
        statistic = -count - (2 * np.arange(count) + 1) @ logs / count
        return float(statistic * (1 + 0.75 / count + 2.25 / count**2))
