"""How a model check names a better model, for readings, lives and specimens alike."""

import numpy as np

from xldeg.data.conditions import Condition, condition_name
from xldeg.wording import plural, roughly, time_span


def b10_phrase(b10: float, condition: Condition, unit: str) -> str:
    """Words such as `B10 = 383 hours at load=2`."""
    where = f" at {condition_name(condition)}" if condition else ""
    if np.isposinf(b10):
        return f"no B10{where} (under 10% would ever fail)"
    return f"B10 = {time_span(b10, unit, 3)}{where}" if np.isfinite(b10) else f"no B10{where}"


def options_phrase(options: str) -> str:
    """Words such as `the options "path=power; fit_scale=log"`, with `options` as the user would type them."""
    return f'the {plural(options.count("="), "option")} "{options}"'


def _change_phrase(b10: float, present: float) -> str:
    """Words such as ` (12% shorter)`; empty unless both lives are positive and finite."""
    if not (0 < b10 < np.inf and 0 < present < np.inf):
        return ""
    if b10 >= 2 * present:
        return f" ({roughly(b10 / present)} times as long)"
    if percent := round(100 * abs(b10 / present - 1)):
        return f" ({min(percent, 99)}% {'longer' if b10 > present else 'shorter'})"
    return " (much the same)"


def better_fit_advice(options: str, b10: float, present: float, condition: Condition, unit: str) -> str:
    """The sentence that advises `options`, with their `b10` and how it differs from the `present` B10."""
    life = b10_phrase(b10, condition, unit) + _change_phrase(b10, present)
    return f"Try {options_phrase(options)}. That fits better, and gives {life}."
