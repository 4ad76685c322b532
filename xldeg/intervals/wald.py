"""Wald bounds: the delta method, on each quantity's working scale.

    g(theta) +- z sqrt(g' V g),  with g' the gradient and V the covariance of theta

(Meeker and Escobar 1998, appendix B).
"""

import numpy as np
from scipy import special

from xldeg.intervals.bounds import Measure
from xldeg.methods.fit import Fit
from xldeg.numerics.linalg import Array, cholesky


class Wald:
    def __init__(self, fit: Fit) -> None:
        self.theta, self.step = fit.theta[None], fit.inference.step
        moves = fit.inference.step * cholesky(fit.covariance, semidefinite=True).T
        self.points = np.concatenate([self.theta + moves, self.theta - moves])

    def errors(self, measure: Measure) -> Array:
        up, down = np.split(measure(self.points), 2)
        return np.sqrt((np.where(up == down, 0, up - down) ** 2).sum(0)) / (2 * self.step)

    def limits(self, measure: Measure, tail: float) -> tuple[Array, Array]:
        centre, half = measure(self.theta)[0], -special.ndtri(tail) * self.errors(measure)
        return centre - half, centre + half
