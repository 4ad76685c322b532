"""No fit may contradict, in silence, the failures that the readings show."""

import numpy as np
import pandas as pd
import pytest

import xldeg
from tests.helpers import SHEETS, b_life

CODE = "contradicts-failures"
CUTTERS = pd.read_csv(SHEETS / "plain" / "failed_before_life.csv")
CUTTER_DATA = CUTTERS.Minutes, CUTTERS.Wear, 160, CUTTERS.Cutter


def verdict(result):
    return next((check for check in result.checks if check.code == CODE), None)


@pytest.mark.parametrize("method", ["approximate", "two-stage", "iterative", "mixed"])
def test_a_life_after_the_units_own_failure_is_doubted(method):
    result = xldeg.analyze(*CUTTER_DATA, method=method, interval="none")
    assert not verdict(result).passed and CODE in {notice.code for notice in result.notices}


def test_the_doubt_names_the_unit_and_the_papers_figure_stands():
    result = xldeg.analyze(*CUTTER_DATA, interval="none")
    assert "K2 were past the limit at age 100" in verdict(result).text
    assert b_life(result, 0.1).estimate == pytest.approx(66.102, rel=1e-4)


def _straight(lives, times, noise=0.3):
    return 50 * times[:, None] / lives + np.random.default_rng(0).normal(0, noise, (len(times), len(lives)))


def test_a_fit_that_expects_failures_among_units_that_lasted_is_doubted():
    times, lives = np.linspace(50, 900, 10), np.linspace(950, 1300, 30)
    result = xldeg.analyze(times, _straight(lives, times), 50, baseline=0, distribution="exponential")
    assert "too short" in verdict(result).text


def test_a_fit_that_misses_an_early_batch_is_doubted():
    times, lives = np.linspace(50, 600, 12), np.r_[np.linspace(90, 110, 12), np.linspace(900, 1100, 48)]
    result = xldeg.analyze(times, _straight(lives, times), 50, baseline=0, distribution="normal")
    assert "20% of the units had reached the limit by age 110" in verdict(result).text


def test_a_slip_past_the_limit_is_no_failure():
    times = np.linspace(50, 500, 10)
    readings = _straight(np.linspace(900, 1300, 12), times)
    readings[3, 2] = 70
    assert verdict(xldeg.analyze(times, readings, 50, baseline=0, interval="none")) is None


def test_sound_fleets_with_many_failures_are_seldom_doubted():
    generator, times = np.random.default_rng(0), np.linspace(100, 1500, 12)[:, None]
    doubted = 0
    for _ in range(100):
        readings = 50 * times / (1000 * generator.weibull(3, 20)) + generator.normal(0, 2, (12, 20))
        doubted += not verdict(xldeg.analyze(times, readings, 50, baseline=0, interval="none")).passed
    assert doubted <= 3


def test_a_bend_between_sparse_readings_is_not_allowed_for_as_gauge_noise():
    times, last = [0, 500, 1000], np.r_[np.linspace(8.5, 9.9, 10), np.linspace(11, 40, 20)]
    wear = np.array([np.zeros(30), np.full(30, 4.0), last])
    assert not verdict(xldeg.analyze(times, wear, 10, baseline=0, interval="none")).passed


@pytest.mark.slow
def test_compare_trusts_no_method_that_contradicts_the_failures():
    compared = xldeg.compare(*CUTTER_DATA, interval="none")
    assert compared.advice.startswith("Trust none") and "trust this one" not in str(compared)
    assert [notice.code for notice in compared.notices].count(CODE) == 1
