"""The terms' coefficients, and the spreads between units, as they are reported."""

from itertools import combinations

import numpy as np

from xldeg.data.conditions import Design
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array, diagonal


def raw_coefficients(design: Design, beta: Array) -> dict[str, Quantity]:
    """From a batch of coefficients of the standardised design to those of the terms as they were written."""
    raw = beta @ design.to_raw.T
    raw[:, 0] -= design.offset_at_average
    return {name: Quantity(raw[:, [i]]) for i, name in enumerate(design.names)}


def term_coefficients(design: Design, beta: Array, energy: float = 0) -> dict[str, Quantity]:
    """Without the intercept. `energy` is the sign that makes an Arrhenius one an activation energy."""
    found = raw_coefficients(design, beta)
    del found[design.names[0]]
    if energy and design.arrhenius:
        found["ea"] = Quantity(energy * found[design.arrhenius].working)
    return found


def spread_parameters(names: list[str], covariance: Array) -> dict[str, Quantity]:
    sd = np.sqrt(diagonal(covariance))
    found = {f"sd_{name}": Quantity.from_log(np.log(sd[:, [i]])) for i, name in enumerate(names)}
    for i, j in combinations(range(len(names)), 2):
        correlation = np.clip(np.nan_to_num(covariance[:, i, j] / (sd[:, i] * sd[:, j])), -1, 1)
        found[f"corr_{names[i]}_{names[j]}"] = Quantity(np.arctanh(correlation)[:, None], np.tanh)
    return found
