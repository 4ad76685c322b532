"""A path as users name it: a shape, with its equation and that equation's parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xldeg.models.paths.shape import Shape
from xldeg.notices import Notice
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
        """The first reading, for a path in the logarithm of the readings."""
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
    # A typed formula's, where they differ: b for 1/b, and any that the baseline sets.
    as_written: Callable[[Natural], dict[str, Array]] | None = None


@dataclass(frozen=True, eq=False)
class Setting:
    """All readings on the unit-free scales:  t = span tau,  and  reading = threshold + unit level."""

    span: float
    threshold: float
    unit: float
    baseline: float | str | None
    tau: Array
    level: Array
    pins: Array | None  # beside each reading, the level of its unit's baseline


@dataclass(frozen=True)
class Path:
    """A named path, in its form with a fitted start (`free`) and with a baseline (`pinned`)."""

    name: str
    free: Form
    pinned: Form
    logged: bool = False  # the level is the logarithm of the reading
    fit_scale: str = "raw"
    takes_log_time: bool = True
    lognormal_curvature: bool = False  # the curvature is lognormal between units, unless the rate is normal
    cautions: tuple[Notice, ...] = ()

    def scaled_to(self, setting: Setting) -> "Path":
        """The path for these readings. Only a typed formula, being in the user's units, depends on them."""
        return self
