"""Each unit's readings reduced to a likelihood for its one varying parameter, given those that are shared."""

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.shared import fit_shared, shared_columns
from xldeg.models.paths.shape import CURVATURE, RATE, START
from xldeg.numerics.linalg import Array, solve


class UnitRates:
    """The varying parameter is the size of the rate or, with `exponent`, a power path's exponent."""

    def __init__(self, stage: FirstStage, units: Array, *, exponent: bool) -> None:
        scaling = self.scaling = stage.scaling
        self.readings, self.exponent = stage.fits.readings.subset(units), exponent
        self.pin = 0.0 if scaling.pins is None else float(scaling.pins[units[0]])
        fitted = stage.fits.theta[units] if exponent else fit_shared(stage).theta[units]
        if not np.isfinite(fitted).any():
            raise XldegError(
                "The units' paths could not be fitted together. Try a simpler path, or a baseline."
            )
        typical = np.nanmedian(fitted, axis=0)
        self.sign = float(np.sign(typical[RATE]))
        self.columns = shared_columns(scaling)
        if exponent:
            log_phi = np.nanmedian(
                np.log(self.sign * fitted[:, RATE]) - fitted[:, CURVATURE] * np.log(scaling.span)
            )
            self.shared, self.rates = np.array([log_phi]), np.full(len(units), typical[CURVATURE])
        else:
            self.shared, self.rates = typical[self.columns], self.sign * fitted[:, RATE]
        for _ in range(60 if exponent else 1):
            self._settle()
        # A reading that only restates the baseline measures no noise.
        restated = (self.readings.tau == 0) & (self.readings.level == self.pin) & (scaling.pins is not None)
        self.count = int((~restated).sum())

    def paths(self, shared: Array, rates: Array) -> Array:
        """Each theta, from shared parameters (batch, k) and rates (batch, any)."""
        theta = np.zeros((*rates.shape, self.scaling.shape.size))
        theta[..., START] = self.pin
        if self.exponent:
            theta[..., RATE], theta[..., CURVATURE] = (
                self.sign * np.exp(shared + rates * np.log(self.scaling.span)),
                rates,
            )
        else:
            theta[..., RATE], theta[..., self.columns] = self.sign * rates, shared[:, None]
        return theta

    def _residuals(self, shared: Array, rates: Array) -> Array:
        return self.readings.residuals(self.paths(shared, rates))

    def _settle(self) -> None:
        """Linearise at the least-squares fit, after one Gauss-Newton step towards it."""
        readings, size = self.readings, len(self.shared)
        for moving in (True, False):
            here = self._residuals(self.shared[None], self.rates[None])[0]
            moves = 1e-6 * np.eye(size + 1)
            slopes = (here - self._residuals(self.shared + moves[:, 1:], self.rates + moves[:, :1])) / 1e-6
            gram, score = readings.total(slopes[:, None] * slopes), readings.total(slopes * here)
            self.information, self.lean = gram[0, 0], gram[0, 1:] / gram[0, 0]
            self.reduced = (gram[1:, 1:] - self.lean[:, None] * gram[0, 1:]).sum(-1)
            self.rss = float(here @ here)
            if moving:
                common = solve(self.reduced, (score[1:] - self.lean * score[0]).sum(-1))
                own = score[0] / gram[0, 0] - common @ self.lean
                pace = 1 / max(1, np.abs(np.r_[common, 3 * own]).max()) if self.exponent else 1
                self.shared, self.rates = self.shared + pace * common, self.rates + pace * own

    def profile(self, shared: Array) -> tuple[Array, Array, Array]:
        """Each unit's best rate and J'J, and the whole residual sum of squares there.

        For a path that is linear in its rate the sum of squares is exactly quadratic about that best rate.
        """
        moved = shared - self.shared
        rates = self.rates - moved @ self.lean
        if self.scaling.is_linear:
            return rates, self.information, self.rss + ((moved @ self.reduced) * moved).sum(1)
        for _ in range(3 if self.exponent else 2):
            here = self._residuals(shared, rates)
            slope = (here - self._residuals(shared, rates + 1e-6)) / 1e-6
            information, score = self.readings.total(slope**2), self.readings.total(slope * here)
            rates = rates + score / information
        return rates, information, (here**2).sum(1) - (score**2 / information).sum(1)
