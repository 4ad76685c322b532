"""The terms' coefficients as they are reported."""

from xldeg.data.conditions import Design
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array


def raw_coefficients(design: Design, beta: Array) -> dict[str, Quantity]:
    """From a batch of coefficients of the standardised design to those of the terms as they were written."""
    raw = beta @ design.to_raw.T
    return {name: Quantity(raw[:, [i]]) for i, name in enumerate(design.names)}


def term_coefficients(design: Design, beta: Array, energy: float = 0) -> dict[str, Quantity]:
    """Without the intercept. `energy` is the sign that makes an Arrhenius one an activation energy."""
    found = raw_coefficients(design, beta)
    del found[design.names[0]]
    if energy and design.arrhenius:
        found["ea"] = Quantity(energy * found[design.arrhenius].working)
    return found
