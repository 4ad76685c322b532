"""Shapes with at most one curvature g, whose derivatives and inverse are in closed form."""

from abc import abstractmethod

import numpy as np

from xldeg.models.paths.shape import CURVATURE, RATE, START, Shape, UnitReadings
from xldeg.numerics.linalg import Array


def _trials(*curvatures: float) -> tuple[tuple[float, ...], ...]:
    return tuple((g,) for g in curvatures)


def _not_zero(g: Array) -> Array:
    """Replaces zeros by a tiny number, so that a ratio in g takes its limit there."""
    return np.where(np.abs(g) < 1e-30, 1e-30, g)


def _log_over(x: Array, g: Array) -> Array:
    """log(1 + g x) / g, also where g is zero."""
    return np.log1p(_not_zero(g) * x) / _not_zero(g)


def _exp_over(x: Array, g: Array) -> Array:
    """(exp(g x) - 1) / g, also where g is zero."""
    return np.expm1(_not_zero(g) * x) / _not_zero(g)


def _log_over_slope(x: Array, g: Array) -> Array:
    """The derivative of `_log_over` in g, by its series where the closed form cancels."""
    u = _not_zero(g * x)
    return (
        x * x * np.where(np.abs(u) < 1e-4, u * (2 / 3 - 0.75 * u) - 0.5, (u / (1 + u) - np.log1p(u)) / u**2)
    )


def _exp_over_slope(x: Array, g: Array) -> Array:
    """The derivative of `_exp_over` in g, by its series where the closed form cancels."""
    u = _not_zero(g * x)
    return x * x * np.where(np.abs(u) < 1e-4, u * (1 / 3 + u / 8) + 0.5, (u * np.exp(u) - np.expm1(u)) / u**2)


class ClosedForm(Shape):
    """rise = rate * basis(tau, g). With the basis as its time scale, such a path is straight."""

    linear_in_rate = True
    bends_level = False  # it becomes straight by transforming the readings instead

    @abstractmethod
    def basis(self, tau: Array, g: Array) -> Array: ...

    @abstractmethod
    def inverse(self, rise: Array, g: Array) -> Array:
        """The tau at which the basis equals `rise`; NaN where the path never gets there."""

    def basis_slope(self, tau: Array, g: Array) -> Array:
        """The derivative of the basis in g."""
        return 0 * tau

    def inverse_slope(self, rise: Array, g: Array) -> Array:
        """The derivative of `inverse` in the rise."""
        return (self.inverse(rise + 1e-3, g) - self.inverse(rise - 1e-3, g)) / 2e-3

    def curvature(self, theta: Array) -> Array:
        return theta[..., CURVATURE] if self.curvatures else np.zeros(())

    def rise(self, tau: Array, theta: Array) -> Array:
        return theta[..., RATE] * self.basis(tau, self.curvature(theta))

    def derivative(self, tau: Array, theta: Array, entry: int) -> Array:
        if entry == RATE:
            return self.basis(tau, self.curvature(theta)) + 0 * theta[..., RATE]
        return theta[..., RATE] * self.basis_slope(tau, self.curvature(theta))

    def _theta_given_curvature(self, readings: UnitReadings, g: Array) -> Array:
        """Each unit's theta, with its start and rate by least squares for its curvature g."""
        basis = self.basis(readings.tau, readings.each(g))
        start, rate, _ = readings.line(basis, readings.level, readings.pins)
        return np.stack([start, rate, g][: self.size], -1)

    def starts(self, readings: UnitReadings) -> list[Array]:
        """Starting values for each trial curvature, which is taken relative to the unit's last tau."""
        return [self._theta_given_curvature(readings, sum(trial) / readings.end) for trial in self.trials]

    def crossing(self, theta: Array) -> Array:
        tau = self.inverse(-theta[..., START] / theta[..., RATE], self.curvature(theta))
        return np.where(theta[..., RATE] > 0, tau, np.nan)

    @property
    def axis_range(self) -> tuple[float, float]:
        """The range, on the axis that `from_axis` takes, over which curvatures are equally likely."""
        return np.arcsinh(sum(min(self.trials))), np.arcsinh(sum(max(self.trials)))

    def from_axis(self, axis: Array, distance: float) -> Array:
        """The curvature at a point of `axis_range`, for paths that start `distance` short of the limit."""
        return np.sinh(axis)


class Straight(ClosedForm):
    rate_scales_time = True

    def basis(self, tau: Array, g: Array) -> Array:
        return tau

    def inverse(self, rise: Array, g: Array) -> Array:
        return rise


class Logarithm(ClosedForm):
    from_first = True

    def basis(self, tau: Array, g: Array) -> Array:
        return np.log(tau)

    def inverse(self, rise: Array, g: Array) -> Array:
        return np.exp(rise)


class LogarithmFromZero(ClosedForm):
    trials = _trials(-0.9, -0.5, -0.1, 0.1, 0.5, 1.5, 4.0, 10.0, 30.0, 100.0, 1000.0)
    slows = True

    def basis(self, tau: Array, g: Array) -> Array:
        return _log_over(tau, g)

    def inverse(self, rise: Array, g: Array) -> Array:
        return _exp_over(rise, g)

    def basis_slope(self, tau: Array, g: Array) -> Array:
        return _log_over_slope(tau, g)


class Reciprocal(ClosedForm):
    from_first = True

    def basis(self, tau: Array, g: Array) -> Array:
        return 1 - 1 / tau

    def inverse(self, rise: Array, g: Array) -> Array:
        return np.where(rise < 1, 1 / (1 - rise), np.nan)


class ReciprocalFromZero(ClosedForm):
    trials = LogarithmFromZero.trials
    slows = True

    def basis(self, tau: Array, g: Array) -> Array:
        return np.where(g * tau > -1, tau / (1 + g * tau), np.nan)

    def inverse(self, rise: Array, g: Array) -> Array:
        return np.where(g * rise < 1, rise / (1 - g * rise), np.nan)

    def basis_slope(self, tau: Array, g: Array) -> Array:
        return -(self.basis(tau, g) ** 2)


class Saturating(ClosedForm):
    trials = _trials(-6.0, -3.0, -1.0, -0.2, 0.2, 1.0, 2.0, 4.0, 8.0, 20.0)
    slows = saturates = True

    def basis(self, tau: Array, g: Array) -> Array:
        return _exp_over(tau, -g)

    def inverse(self, rise: Array, g: Array) -> Array:
        return _log_over(rise, -g)

    def basis_slope(self, tau: Array, g: Array) -> Array:
        return -_exp_over_slope(tau, -g)


class Power(ClosedForm):
    """rise = rate tau^g. With g and the rate negative, it climbs from far below towards its start."""

    trials = _trials(-2.0, -1.0, -0.5, -0.2, -0.05, 0.05, 0.2, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0)
    rate_scales_time = from_origin = True
    axis_range = np.log(0.1), np.log(6.0)

    def basis(self, tau: Array, g: Array) -> Array:
        return tau**g

    def inverse(self, rise: Array, g: Array) -> Array:
        return np.where(rise > 0, rise ** (1 / g), np.nan)

    def basis_slope(self, tau: Array, g: Array) -> Array:
        return tau**g * np.log(np.where(tau > 0, tau, 1))

    def starts(self, readings: UnitReadings) -> list[Array]:
        """Starting values for each trial exponent, and lastly from the line of log rise on log tau."""
        pins = readings.pins
        assert pins is not None
        share = (readings.level - readings.each(pins)) / -readings.each(pins)
        log_rate, exponent, _ = readings.line(np.log(readings.tau), np.log(share), None)
        starts = [self._theta_given_curvature(readings, np.full(len(pins), g)) for (g,) in self.trials]
        return [*starts, np.stack([pins, -pins * np.exp(log_rate), exponent], -1)]

    def crossing(self, theta: Array) -> Array:
        rate, exponent = theta[..., RATE], theta[..., CURVATURE]
        return np.where(rate * exponent > 0, self.inverse(-theta[..., START] / rate, exponent), np.nan)

    def begins_past(self, theta: Array) -> Array:
        return np.zeros(theta.shape[:-1], bool)

    def life_power(self, theta: Array) -> Array:
        return 1 / theta[..., CURVATURE]

    def from_axis(self, axis: Array, distance: float) -> Array:
        return np.exp(axis)


class Paris(ClosedForm):
    """Paris' law of crack growth: rise = -log(1 - g rate tau) / g, where g is Paris' exponent."""

    trials = _trials(-30.0, -5.0, -1.0, -0.2, 0.1, 0.4, 0.7, 0.9, 0.97, 0.995)
    linear_in_rate = False
    rate_scales_time = bends_level = True
    axis_range = -6.0, 6.0

    def basis(self, tau: Array, g: Array) -> Array:
        return _log_over(tau, -g)

    def inverse(self, rise: Array, g: Array) -> Array:
        return _exp_over(rise, -g)

    def inverse_slope(self, rise: Array, g: Array) -> Array:
        return np.exp(-g * rise)

    def rise(self, tau: Array, theta: Array) -> Array:
        return self.basis(theta[..., RATE] * tau, theta[..., CURVATURE])

    def derivative(self, tau: Array, theta: Array, entry: int) -> Array:
        scaled_tau, g = theta[..., RATE] * tau, theta[..., CURVATURE]
        return tau / (1 - g * scaled_tau) if entry == RATE else -_log_over_slope(scaled_tau, -g)

    def _theta_given_curvature(self, readings: UnitReadings, g: Array) -> Array:
        theta = super()._theta_given_curvature(readings, g)
        theta[:, CURVATURE] /= theta[:, RATE]
        return theta

    def crossing(self, theta: Array) -> Array:
        tau = self.inverse(-theta[..., START], theta[..., CURVATURE]) / theta[..., RATE]
        return np.where(theta[..., RATE] > 0, tau, np.nan)

    def rate_through(self, theta: Array, tau: Array, rise: Array) -> Array:
        return self.inverse(rise, theta[..., CURVATURE]) / tau

    def from_axis(self, axis: Array, distance: float) -> Array:
        return axis / distance


class Quadratic(ClosedForm):
    """The rate is the rise at tau = 1, and g the share of it that the square gives."""

    trials, axis_range = _trials(-0.5, 0.0, 0.5, 1.0, 2.0), (-0.9, 1.0)
    turns_back = True

    def basis(self, tau: Array, g: Array) -> Array:
        return tau * (1 - g + g * tau)

    def inverse(self, rise: Array, g: Array) -> Array:
        return 2 * rise / (1 - g + np.sqrt((1 - g) ** 2 + 4 * g * rise))

    def basis_slope(self, tau: Array, g: Array) -> Array:
        return tau * (tau - 1) + 0 * g

    def starts(self, readings: UnitReadings) -> list[Array]:
        """Each unit's least-squares parabola, by regressing a line's residuals on those of tau^2."""
        tau, pins = readings.tau, readings.pins
        start, slope, _ = readings.line(tau, readings.level, pins)
        zero_pins = None if pins is None else 0 * pins
        square_intercept, square_slope, _ = readings.line(tau, tau**2, zero_pins)
        square_residuals = tau**2 - readings.each(square_intercept) - readings.each(square_slope) * tau
        residuals = readings.level - readings.each(start) - readings.each(slope) * tau
        square = readings.line(square_residuals, residuals, np.zeros_like(start))[1]
        rate = slope + square * (1 - square_slope)
        return [np.stack([start - square * square_intercept, rate, square / rate], -1)]

    def crossing(self, theta: Array) -> Array:
        """The root at which the parabola is rising, which a path that dips first has too."""
        start, rate, g = np.moveaxis(theta, -1, 0)
        slope = rate * (1 - g)
        return -2 * start / (slope + np.sqrt(slope**2 - 4 * rate * g * start))

    def from_axis(self, axis: Array, distance: float) -> Array:
        return axis
