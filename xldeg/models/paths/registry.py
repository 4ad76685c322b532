"""The paths that the option `path` offers, and that `path=auto` ranks."""

import numpy as np

from xldeg.models.paths import closed_forms as shapes
from xldeg.models.paths.path import Form, Natural, Path
from xldeg.models.paths.typed import typed_path
from xldeg.numerics.linalg import Array


def _slope(n: Natural) -> Array:
    return n.rate / n.span


def _power(n: Natural) -> dict[str, Array]:
    return {"a": n.rate * n.span**-n.g, "b": n.g}


def _amplitude_and_speed(n: Natural) -> dict[str, Array]:
    return {"b": n.rate / n.g, "c": n.g / n.span}


def _asymptote(n: Natural) -> dict[str, Array]:
    return {"D": n.rate / n.g, "R": n.g / n.span}


def _parabola(n: Natural) -> dict[str, Array]:
    return {"b": _slope(n) * (1 - n.g), "c": _slope(n) * n.g / n.span}


def _paris(n: Natural) -> dict[str, Array]:
    """Paris' coefficient c and exponent m, from a fitted path."""
    m = n.unit * n.g
    return {"c": _slope(n) * np.exp(-m * n.start), "m": m}


# A form's last argument gives the parameters of its equation, from a fit in the user's units.
_STRAIGHT = shapes.Straight()
_BUILT_IN = (
    Path(
        "linear",
        Form(
            _STRAIGHT,
            "y = intercept + slope t",
            "slope",
            lambda n: {"intercept": n.start, "slope": _slope(n)},
        ),
        Form(_STRAIGHT, "y = baseline + slope t", "slope", lambda n: {"slope": _slope(n)}),
    ),
    Path(
        "exponential",
        Form(_STRAIGHT, "y = a exp(b t)", "b", lambda n: {"a": n.initial, "b": _slope(n)}),
        Form(_STRAIGHT, "y = baseline exp(b t)", "b", lambda n: {"b": _slope(n)}),
        logged=True,
        fit_scale="log",
    ),
    Path(
        "power",
        Form(shapes.Power(), "y = a t^b", "a", _power),
        Form(shapes.Power(), "y = baseline + a t^b", "a", _power),
        fit_scale="log",
        takes_log_time=False,
    ),
    Path(
        "logarithmic",
        Form(
            shapes.Logarithm(),
            "y = a + b ln(t)",
            "b",
            lambda n: {"a": n.start - n.rate * np.log(n.span), "b": n.rate},
        ),
        Form(shapes.LogarithmFromZero(), "y = baseline + b ln(1 + c t)", "b", _amplitude_and_speed),
        takes_log_time=False,
    ),
    Path(
        "gompertz",
        Form(
            shapes.Saturating(),
            "y = a exp(b (1 - exp(-c t)))",
            "b",
            lambda n: {"a": n.initial, **_amplitude_and_speed(n)},
        ),
        Form(shapes.Saturating(), "y = baseline exp(b (1 - exp(-c t)))", "b", _amplitude_and_speed),
        logged=True,
    ),
    Path(
        "lloyd-lipow",
        Form(
            shapes.Reciprocal(), "y = a - b / t", "b", lambda n: {"a": n.start + n.rate, "b": n.rate * n.span}
        ),
        Form(
            shapes.ReciprocalFromZero(),
            "y = baseline + b t / (1 + c t)",
            "b",
            lambda n: {"b": _slope(n), "c": n.g / n.span},
        ),
        takes_log_time=False,
    ),
    Path(
        "paris",
        Form(shapes.Paris(), "y = a (1 - a^m c m t)^(-1/m)", "c", lambda n: {"a": n.initial, **_paris(n)}),
        Form(shapes.Paris(), "y = baseline (1 - baseline^m c m t)^(-1/m)", "c", _paris),
        logged=True,
        fit_scale="log",
    ),
    Path(
        "asymptotic",
        Form(
            shapes.Saturating(), "y = y0 + D (1 - exp(-R t))", "D", lambda n: {"y0": n.start, **_asymptote(n)}
        ),
        Form(shapes.Saturating(), "y = baseline + D (1 - exp(-R t))", "D", _asymptote),
        lognormal_curvature=True,
    ),
    Path(
        "quadratic",
        Form(shapes.Quadratic(), "y = a + b t + c t^2", "b", lambda n: {"a": n.start, **_parabola(n)}),
        Form(shapes.Quadratic(), "y = baseline + b t + c t^2", "b", _parabola),
    ),
)
PATHS = {path.name: path for path in _BUILT_IN}
POWER = PATHS["power"]


def register(path: Path) -> None:
    PATHS[path.name] = path


def path_named(name: str) -> Path:
    """The registered path of this name, or else the path of the formula that `name` spells."""
    return PATHS[name] if name in PATHS else typed_path(name)
