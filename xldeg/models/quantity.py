"""Something that is estimated and given bounds: a parameter or a life figure."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xldeg.numerics.linalg import Array


def number(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def numbers(values: Array) -> list[float | None]:
    """`number` of each."""
    found = values.astype(float).astype(object)
    found[~np.isfinite(values)] = None
    return found.tolist()


def unchanged(values: Array) -> Array:
    return values


@dataclass(frozen=True)
class Quantity:
    """Values on the scale where estimates are nearest to normal, and the monotone way back from it."""

    working: Array
    back: Callable[[Array], Array] = unchanged

    @classmethod
    def from_log(cls, logs: Array) -> "Quantity":
        return cls(logs, np.exp)

    @property
    def value(self) -> Array:
        return self.back(self.working)
