"""Gauss-Hermite quadrature, placed on each integrand's own peak (Liu and Pierce 1994)."""

from collections.abc import Callable
from functools import cache

import numpy as np

from xldeg.numerics.linalg import Array


@cache
def hermite(count: int) -> tuple[Array, Array]:
    """Nodes, and the log weights with which they integrate a function that is close to exp(-x^2 / 2)."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, np.log(weights) + nodes**2 / 2


def log_sum(logs: Array) -> Array:
    """Over the first axis. A term that is not a number counts as zero."""
    top = np.fmax.reduce(logs)
    return top + np.log(np.fmax(np.exp(logs - top), 0).sum(0))


def log_integral(log_integrand: Callable[[Array], Array], centre: Array, spread: Array, count: int) -> Array:
    """The integrand is given points with one more axis, in front."""
    nodes, log_weights = (each.reshape(-1, *[1] * centre.ndim) for each in hermite(count))
    return log_sum(log_integrand(centre + spread * nodes) + log_weights) + np.log(spread)
