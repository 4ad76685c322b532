"""Degradation paths, all of one form:  level = alpha + rise(tau; beta, gamma).

`level` is the reading (or its logarithm) turned and shifted so that it climbs to zero at the limit, and
`tau` is time scaled to be of order one. `alpha` is where the path starts, `beta` its rate, and `gamma`
its curvature, if it has one. Nothing here knows the user's units, which is why they change no result.
To add a path, add it to PATHS.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xldeg.numerics.linalg import Array

ALPHA, BETA, GAMMA = 0, 1, 2
Curve = Callable[[Array, Array], Array]


def _over(function: Callable[[Array], Array], x: Array, gamma: Array) -> Array:
    """function(gamma x) / gamma, for a function with slope one at zero, also where gamma is zero."""
    gamma = np.where(np.abs(gamma) < 1e-30, 1e-30, gamma)
    return function(gamma * x) / gamma


@dataclass(frozen=True)
class Shape:
    """rise = beta * basis(tau, gamma)."""

    basis: Curve
    inverse: Curve  # of the basis in tau; NaN where the path never gets there
    trials: tuple[float, ...] = ()  # curvatures to start a fit from; none if there is no gamma
    from_first: bool = False  # tau counts in first inspections, since the path has no value at time 0

    @property
    def slows(self) -> bool:
        """Whether the path is meant to slow down, which it does only while gamma is positive."""
        return self in (_LOG_FROM_ZERO, _RECIPROCAL_FROM_ZERO, _SATURATING)

    def rise(self, tau: Array, beta: Array, gamma: Array) -> Array:
        return beta * self.basis(tau, gamma)

    def reach(self, rise: Array, beta: Array, gamma: Array) -> Array:
        """The tau at which the path has risen by `rise`."""
        return self.inverse(rise / beta, gamma)

    def rate(self, rise: Array, tau: Array, gamma: Array) -> Array:
        """The beta with which the path has risen by `rise` at `tau`."""
        return rise / self.basis(tau, gamma)

    def curvature(self, beta: Array, trial: Array) -> Array:
        """The gamma for which rise = beta * basis(tau, trial)."""
        return trial


class ParisShape(Shape):
    """rise = -log(1 - beta gamma tau) / gamma: gamma is Paris' exponent, and beta only sets the pace."""

    def rise(self, tau: Array, beta: Array, gamma: Array) -> Array:
        return self.basis(beta * tau, gamma)

    def reach(self, rise: Array, beta: Array, gamma: Array) -> Array:
        return self.inverse(rise, gamma) / beta

    def rate(self, rise: Array, tau: Array, gamma: Array) -> Array:
        return self.inverse(rise, gamma) / tau

    def curvature(self, beta: Array, trial: Array) -> Array:
        return trial / beta


_SLOWING = (-0.9, -0.5, -0.1, 0.1, 0.5, 1.5, 4.0, 10.0, 30.0, 100.0, 1000.0)
STRAIGHT = Shape(lambda tau, _: tau, lambda h, _: h)
_LOG = Shape(lambda tau, _: np.log(tau), lambda h, _: np.exp(h), from_first=True)
_LOG_FROM_ZERO = Shape(lambda tau, g: _over(np.log1p, tau, g), lambda h, g: _over(np.expm1, h, g), _SLOWING)
_RECIPROCAL = Shape(
    lambda tau, _: 1 - 1 / tau, lambda h, _: np.where(h < 1, 1 / (1 - h), np.nan), from_first=True
)
_RECIPROCAL_FROM_ZERO = Shape(
    lambda tau, g: np.where(g * tau > -1, tau / (1 + g * tau), np.nan),
    lambda h, g: np.where(g * h < 1, h / (1 - g * h), np.nan),
    _SLOWING,
)
POWER = Shape(
    lambda tau, g: tau**g,
    lambda h, g: np.where(h > 0, h ** (1 / g), np.nan),
    (-2.0, -1.0, -0.5, -0.2, -0.05, 0.05, 0.2, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0),
)
_SATURATING = Shape(
    lambda tau, g: _over(np.expm1, tau, -g),
    lambda h, g: _over(np.log1p, h, -g),
    (-6.0, -3.0, -1.0, -0.2, 0.2, 1.0, 2.0, 4.0, 8.0, 20.0),
)
_PARIS = ParisShape(
    lambda tau, g: _over(np.log1p, tau, -g),
    lambda h, g: _over(np.expm1, h, -g),
    (-30.0, -5.0, -1.0, -0.2, 0.1, 0.4, 0.7, 0.9, 0.97, 0.995),
)


@dataclass(frozen=True)
class Natural:
    """A fitted path in the user's units:  y (or log |y|) = start + rate * basis(t / span, gamma)."""

    start: Array
    rate: Array
    gamma: Array
    span: float
    sign: float  # of the readings, for paths in their logarithm
    direction: float  # 1 if the level climbs with y (or log |y|), else -1

    @property
    def initial(self) -> Array:
        return self.sign * np.exp(self.start)


@dataclass(frozen=True)
class Form:
    """A path with or without a baseline: its shape, its equation and that equation's parameters."""

    shape: Shape
    equation: str
    parameters: Callable[[Natural], dict[str, Array]]


@dataclass(frozen=True)
class Path:
    name: str
    free: Form
    pinned: Form
    logged: bool = False  # the level is the logarithm of the reading
    fit_scale: str = "raw"
    takes_log_time: bool = True


def _paris(n: Natural) -> dict[str, Array]:
    m = n.direction * n.gamma
    return {"c": n.rate / n.span * np.exp(-m * n.start), "m": m}


def _power(n: Natural) -> dict[str, Array]:
    return {"a": n.rate * n.span**-n.gamma, "b": n.gamma}


PATHS: dict[str, Path] = {
    path.name: path
    for path in (
        Path(
            "linear",
            Form(
                STRAIGHT,
                "y = intercept + slope t",
                lambda n: {"intercept": n.start, "slope": n.rate / n.span},
            ),
            Form(STRAIGHT, "y = baseline + slope t", lambda n: {"slope": n.rate / n.span}),
        ),
        Path(
            "exponential",
            Form(STRAIGHT, "y = a exp(b t)", lambda n: {"a": n.initial, "b": n.rate / n.span}),
            Form(STRAIGHT, "y = baseline exp(b t)", lambda n: {"b": n.rate / n.span}),
            logged=True,
            fit_scale="log",
        ),
        Path(
            "power",
            Form(POWER, "y = a t^b", _power),
            Form(POWER, "y = baseline + a t^b", _power),
            fit_scale="log",
            takes_log_time=False,
        ),
        Path(
            "logarithmic",
            Form(_LOG, "y = a + b ln(t)", lambda n: {"a": n.start - n.rate * np.log(n.span), "b": n.rate}),
            Form(
                _LOG_FROM_ZERO,
                "y = baseline + b ln(1 + c t)",
                lambda n: {"b": n.rate / n.gamma, "c": n.gamma / n.span},
            ),
            takes_log_time=False,
        ),
        Path(
            "gompertz",
            Form(
                _SATURATING,
                "y = a exp(b (1 - exp(-c t)))",
                lambda n: {"a": n.initial, "b": n.rate / n.gamma, "c": n.gamma / n.span},
            ),
            Form(
                _SATURATING,
                "y = baseline exp(b (1 - exp(-c t)))",
                lambda n: {"b": n.rate / n.gamma, "c": n.gamma / n.span},
            ),
            logged=True,
        ),
        Path(
            "lloyd-lipow",
            Form(_RECIPROCAL, "y = a - b / t", lambda n: {"a": n.start + n.rate, "b": n.rate * n.span}),
            Form(
                _RECIPROCAL_FROM_ZERO,
                "y = baseline + b t / (1 + c t)",
                lambda n: {"b": n.rate / n.span, "c": n.gamma / n.span},
            ),
            takes_log_time=False,
        ),
        Path(
            "paris",
            Form(_PARIS, "y = a (1 - a^m c m t)^(-1/m)", lambda n: {"a": n.initial, **_paris(n)}),
            Form(_PARIS, "y = baseline (1 - baseline^m c m t)^(-1/m)", _paris),
            logged=True,
            fit_scale="log",
        ),
    )
}
