"""A path as users name it: a shape, with its equation and that equation's parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xldeg.models.paths.shape import Shape
from xldeg.numerics.linalg import Array


@dataclass(frozen=True)
class Natural:
    """A fitted path in the user's units:  y (or log |y|) = start + rise(t / span; rate, curvatures)."""

    start: Array
    rate: Array
    curvatures: tuple[Array, ...]
    span: float
    sign: float  # of the readings, for paths in their logarithm
    unit: float  # the change in y (or log |y|) for a rise of one

    @property
    def initial(self) -> Array:
        return self.sign * np.exp(self.start)

    @property
    def g(self) -> Array:
        """The first curvature."""
        return self.curvatures[0]


@dataclass(frozen=True)
class Form:
    """A path with or without a baseline. Apart from the rate, `parameters` are in the order of theta."""

    shape: Shape
    equation: str
    rate: str  # the parameter that is proportional to the shape's rate
    parameters: Callable[[Natural], dict[str, Array]]


@dataclass(frozen=True)
class Path:
    name: str
    free: Form
    pinned: Form
    logged: bool = False  # the level is the logarithm of the reading
    fit_scale: str = "raw"
    takes_log_time: bool = True
    lognormal_curvature: bool = False  # between units, where the rate is not normal
