"""Demonstrations against closed forms, published figures and simulated tests."""

import numpy as np
import pytest
from scipy import stats

import xldeg
from xldeg import XldegError


def units(**options):
    return [test.units for test in xldeg.plan_test(**options).demonstrations]


@pytest.mark.parametrize(("reliability", "level"), [(0.9, 0.9), (0.95, 0.95), (0.999, 0.6), (0.5, 0.75)])
def test_the_fewest_units_that_are_enough(reliability, level):
    found = units(reliability=reliability, level=level)
    assert found[0] == np.ceil(np.log(1 - level) / np.log(reliability) - 1e-9)
    for failures, count in enumerate(found):
        enough, fewer = stats.binom.cdf(failures, [count, count - 1], 1 - reliability)
        assert enough <= 1 - level + 1e-12 < fewer


def test_published_figures():
    """ReliaSoft's "Design of Reliability Tests", and the scale of its parametric binomial example."""
    goal = {"reliability": 0.9, "at": 100, "failures": 0}
    assert units(**goal, level=0.9) == [22]
    assert [units(**goal, level=0.9, shape=shape, test_duration=150) for shape in (2, 3)] == [[10], [7]]
    assert units(**goal, shape=1.5, test_duration=48) == [np.ceil(np.log(20) / (48 / 448.3) ** 1.5)]


def test_the_time_for_so_many_units_shows_just_that_reliability():
    tests = xldeg.plan_test(
        reliability=0.95, at=100, shape=2.5, test_units=12, failures=[0, 2]
    ).demonstrations
    for test in tests:
        failing = stats.beta.ppf(0.95, test.failures + 1, 12 - test.failures)
        exact = 100 * (np.log(1 - failing) / np.log(0.95)) ** 0.4
        assert exact <= test.duration < 1.001 * exact
    shown = xldeg.fit_life([tests[0].duration], [0], [12], shape=2.5, sides="lower", at=100).figures[-1]
    assert 0.95 <= shown.lower < 0.9502


def test_the_chance_of_passing_against_simulated_tests():
    result = xldeg.plan_test(reliability=0.9, at=100, shape=2, median_life=450, cost_unit=100, cost_time=3)
    generator, scale = np.random.default_rng(0), 450 / np.sqrt(np.log(2))
    for test in result.demonstrations:
        failed = (scale * generator.weibull(2, (10_000, test.units)) < test.duration).sum(1)
        assert test.pass_chance == pytest.approx((failed <= test.failures).mean(), abs=4 * 0.005)
        assert test.cost == 100 * test.units + 3 * test.duration
    likely = [test for test in result.demonstrations if test.pass_chance >= 0.5]
    assert min(test.cost for test in result.demonstrations) < result.demonstration.cost
    assert result.demonstration.cost == min(test.cost for test in likely)
    assert result.warnings == ()


def test_a_product_that_falls_short_is_not_expected_to_pass():
    result = xldeg.plan_test(reliability=0.99, at=100, distribution="exponential", median_life=1000)
    assert max(test.pass_chance for test in result.demonstrations) < 0.05
    (notice,) = result.notices
    assert notice.code == "unlikely-to-pass" and "93.3%. No test can be expected to show 99%" in notice


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"at": 100, "test_duration": 200}, "give at, the time at which .* and the Weibull shape"),
        ({"at": [100, 200]}, "one time"),
        ({"at": 100, "shape": 2, "test_units": 2, "failures": 2}, "more units than it allows failures"),
        ({"at": 1e6, "shape": 5, "test_duration": 1}, "over 1,000,000,000 units"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(XldegError, match=words):
        xldeg.plan_test(reliability=0.9, **options)


def test_options_that_a_demonstration_cannot_use_are_named():
    result = xldeg.plan_test(reliability=0.9, shape=2, baseline=3, cost_reading=5)
    assert result.warnings == (
        "The options baseline, shape and cost_reading were ignored, because this test plan "
        "does not use them.",
    )
