"""How a model check names a better model, for readings, lives and specimens alike."""

import numpy as np

from xldeg.data.conditions import Condition, condition_name
from xldeg.wording import roughly


def b10_phrase(b10: float, condition: Condition) -> str:
    """Words such as `B10 = 383 at load=2`, to follow "gives"."""
    where = f" at {condition_name(condition)}" if condition else ""
    return f"B10 = {roughly(b10, 3)}{where}" if np.isfinite(b10) else f"no finite B10{where}"


def fits_better(options: str, b10: str) -> str:
    """The clause that recommends `options`, as the user would type them, with their `b10_phrase`."""
    return f'"{options}" fits better, and gives {b10}'
