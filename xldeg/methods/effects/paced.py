"""A path with its log pace as one more parameter, through which a linearised model's terms scale time."""

from dataclasses import replace

from xldeg.methods.paths.scaling import Scaling
from xldeg.models.paths.shape import Shape
from xldeg.numerics.linalg import Array


class _Paced(Shape):
    def __init__(self, scaling: Scaling) -> None:
        self.scaling, self.inner = scaling, scaling.shape
        self.trials, self.from_origin = ((*self.inner.trials[0], 0.0),), self.inner.from_origin

    def rise(self, tau: Array, theta: Array) -> Array:
        return self.inner.rise(self.scaling.hastened(tau, theta[..., -1]), theta[..., :-1])

    def derivative(self, tau: Array, theta: Array, entry: int) -> Array:
        if entry == self.inner.size:
            return super().derivative(tau, theta, entry)
        return self.inner.derivative(self.scaling.hastened(tau, theta[..., -1]), theta[..., :-1], entry)

    def crossing(self, theta: Array) -> Array:
        return self.scaling.hastened(self.inner.crossing(theta[..., :-1]), -theta[..., -1])

    def begins_past(self, theta: Array) -> Array:
        return self.inner.begins_past(theta[..., :-1])


def paced(scaling: Scaling) -> Scaling:
    return replace(scaling, form=replace(scaling.form, shape=_Paced(scaling)))
