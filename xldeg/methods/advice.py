"""How a model check names a better model, for readings, lives and specimens alike."""

import numpy as np

from xldeg.data.conditions import Condition, condition_name
from xldeg.methods.fit import Fit
from xldeg.wording import plain, significant


def b10_phrase(b10: float, condition: Condition) -> str:
    where = f" at {condition_name(condition)}" if condition else ""
    return f"B10 = {plain(significant(b10, 4))}{where}" if np.isfinite(b10) else f"no finite B10{where}"


def fits_better(options: str, b10: str) -> str:
    """`options` are as the user would type them."""
    return f'"{options}" fits better, and gives {b10}'


def better_fit(options: str, fit: Fit, condition: Condition) -> str:
    return fits_better(options, b10_phrase(fit.b10(condition), condition))
