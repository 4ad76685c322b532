"""Something that is estimated and given bounds: a parameter or a life figure."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xldeg.numerics.linalg import Array


def number(value: Any) -> float | None:
    """The value as a float, or None if it is missing, NaN or infinite."""
    return float(value) if value is not None and math.isfinite(value) else None


def numbers(values: Array) -> list[float | None]:
    """The values as a list of floats, with None for any that is NaN or infinite."""
    cells = values.astype(float).astype(object)
    cells[~np.isfinite(values)] = None
    return cells.tolist()


def unchanged(values: Array) -> Array:
    return values


@dataclass(frozen=True)
class Quantity:
    """Values on a `working` scale, where estimates are nearest to normal, as the log is for a life.

    `back` is the increasing function from there to the user's units. Arrays are (batch, values).
    """

    working: Array
    back: Callable[[Array], Array] = unchanged

    @classmethod
    def from_log(cls, logs: Array) -> "Quantity":
        return cls(logs, np.exp)

    @property
    def value(self) -> Array:
        return self.back(self.working)
