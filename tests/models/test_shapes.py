"""Each shape's closed forms, against the numerical defaults of the contract."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from xldeg.models.paths.registry import PATHS
from xldeg.models.paths.shape import Shape, with_rate
from xldeg.numerics.optimise import first_root

SHAPES = {
    type(form.shape).__name__: form.shape for path in PATHS.values() for form in (path.free, path.pinned)
}
TAU = np.array([1.1, 1.5, 2.0])


@pytest.mark.parametrize("curvature", [0.3, 1e-5, -0.2])
@pytest.mark.parametrize("name", SHAPES)
@np.errstate(all="ignore")
def test_derivatives_crossing_and_rate(name, curvature):
    shape = SHAPES[name]
    theta = np.tile([-0.6, 0.8, curvature + shape.from_origin][: shape.size], (3, 1))
    for entry in range(1, shape.size):
        assert_allclose(
            shape.derivative(TAU, theta, entry), Shape.derivative(shape, TAU, theta, entry), rtol=1e-7
        )
    assert_allclose(shape.crossing(theta), Shape.crossing(shape, theta), rtol=1e-12, equal_nan=False)
    assert_allclose(shape.rise(TAU, with_rate(theta, shape.rate_through(theta, TAU, 0.4))), 0.4)
    if shape.rate_scales_time:
        stretch = shape.crossing(with_rate(theta, 0.4)) / shape.crossing(theta)
        assert_allclose(stretch, 2 ** shape.life_power(theta))


@np.errstate(all="ignore")
def test_the_first_of_several_roots_none_and_one_just_before_a_pole():
    def functions(x):
        return np.array([(x[0] - 2) * (x[0] - 5) * (x[0] - 9), -np.exp(-x[1]) - 1, -np.log(3 - x[2]) - 4])

    assert_allclose(first_root(functions, (3,)), [2, np.nan, 3 - np.exp(-4)], rtol=1e-12)
