"""The papers' figures, and R's answers for the public data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import xldeg
from benchmarks import validation
from benchmarks import validation_examples as examples
from benchmarks import validation_printed as printed
from benchmarks.validation_tables import beside
from tests.helpers import WHEEL_DATA, WHEELS, data, estimates, lives, numbers, reference, shared, warned


def assert_matches(result, expected):
    assert_allclose(
        numbers(result)[1:4].T, [expected[k] for k in ("quantile", "wald_lower", "wald_upper")], 1e-4
    )
    assert result.loglik == pytest.approx(expected["loglik"], abs=1e-4)


def laser(**options):
    return examples.laser(data("gaas_laser"), **options)


def alloy(**options):
    return examples.alloy(data("alloy_a_crack"), **options)


def by_position(**options):
    return examples.positions(data("wheels_110_simulated"), **options)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
@pytest.mark.parametrize(
    ("name", "run"),
    [
        ("wheels_14", lambda **options: xldeg.analyze(*WHEEL_DATA, baseline=966, **options)),
        ("gaas_laser", lambda **options: laser(baseline=0, **options)),
        ("alloy_a", alloy),
    ],
)
def test_approximate_method_matches_r(name, run, distribution):
    result = run(distribution=distribution, interval="wald")
    assert_allclose(lives(result), reference(name)["pseudo"], 1e-4)
    assert_matches(result, reference(name)[distribution])


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
def test_freitas_table_2(distribution):
    result = examples.wheels(WHEELS, distribution=distribution, interval="wald")
    assert_allclose(numbers(result), printed.FREITAS_TABLE_2["approximate", distribution], 1e-3)
    result = examples.wheels(
        WHEELS, distribution=distribution, method="analytical", interval="bootstrap", replicates=20_000
    )
    assert_allclose(numbers(result), printed.FREITAS_TABLE_2["analytical", distribution], 0.05)
    assert result.aic == pytest.approx(printed.FREITAS_ANALYTICAL_AIC[distribution], abs=3e-3)


def test_freitas_reciprocal_slopes():
    result = xldeg.analyze(*WHEEL_DATA, baseline=966, method="analytical", interval="none")
    assert_allclose(
        estimates(result, "reciprocal_rate_shape", "reciprocal_rate_scale"), [1.9765, 15.5435], 1e-4
    )
    result = xldeg.analyze(*WHEEL_DATA, baseline=966, method="analytical", distribution="lognormal")
    mu = printed.FREITAS_RECIPROCAL_RATE["lognormal"]["mu"]  # the printed sigma is a misprint
    assert_allclose(estimates(result, "reciprocal_rate_mu", "reciprocal_rate_sigma"), [mu, 0.5857], 1e-4)


def covariance(result):
    return [list(row.values()) for row in result.covariance.values()]


def test_two_stage_on_alloy_a():
    result, expected = alloy(method="two-stage", interval="none"), reference("alloy_a")["two_stage"]
    assert_allclose(estimates(result, "c", "m"), expected["mean"], 1e-4)
    assert_allclose(covariance(result), expected["covariance"], 1e-3)
    c, m = np.random.default_rng(0).multivariate_normal(expected["mean"], expected["covariance"], 400_000).T
    simulated = (1 - (0.9 / 1.6) ** m) / (0.9**m * c * m)
    assert_allclose(numbers(result)[2:4, 0], np.quantile(simulated, [0.1, 0.5]), 0.025)


def test_mixed_on_the_laser():
    result = laser(per=1000, method="mixed", random="all", effects="normal", interval="wald")
    expected = reference("gaas_laser")["reml"]
    assert_allclose(
        estimates(result, "intercept", "slope", "sigma_e"), [*expected["fixed"], expected["sigma_e"]], 1e-4
    )
    assert_allclose(covariance(result), expected["covariance"], 1e-4)
    # For a line with normal effects, F(t) is a normal probability.
    for figure in result.figures[1:]:
        x = np.array([1, figure.estimate])
        failed = stats.norm.sf(10, x @ expected["fixed"], np.sqrt(x @ expected["covariance"] @ x))
        assert failed == pytest.approx(figure.at, rel=5e-3)


def test_mixed_on_alloy_a():
    result = alloy(
        method="mixed", random="all", effects="normal", reml=False, likelihood="linearised", interval="none"
    )
    expected = reference("alloy_a")["nlme_ml"]
    assert_allclose(estimates(result, "c", "m", "sigma_e"), [*expected["fixed"], expected["sigma_e"]], 0.005)
    assert_allclose(covariance(result), expected["covariance"], 0.02)


@pytest.mark.parametrize("kind", ["ML", "REML"])
def test_ferreira_coefficients_and_lives(kind):
    result = by_position(
        method="mixed",
        terms="side*axle",
        reml=kind == "REML",
        likelihood="linearised",
        interval="wald",
        quantiles=0.1,
    )
    expected = reference("wheels_110")[kind]
    names = ["intercept", "log_slope", "side[right]", "axle[inner]", "side[right]:axle[inner]"]
    assert_allclose(estimates(result, *names), list(expected["fixed"].values()), 1e-4)
    assert_allclose([result.parameters[name].se for name in names], expected["se"], 1e-4)
    assert_allclose(
        estimates(result, "sd_log_slope", "sigma_e"), [expected["sd_wheel"], expected["sigma_e"]], 1e-4
    )
    assert result.loglik == pytest.approx(expected["loglik"], abs=1e-3)
    a0, base, right, inner, both = expected["fixed"].values()
    assert result.parameters[names[-1]].p_value == pytest.approx(
        2 * stats.norm.cdf(both / expected["se"][-1]), 1e-3
    )
    assert len(result.figures) == 8
    for figure in result.figures:
        r, i = figure.condition["side"] == "right", figure.condition["axle"] == "inner"
        life = stats.lognorm(
            expected["sd_wheel"], scale=(77 - a0) / np.exp(base + r * right + i * inner + r * i * both)
        )
        assert figure.estimate == pytest.approx(life.mean() if figure.kind == "mttf" else life.ppf(0.1), 1e-4)


def test_ferreira_train_effect_is_zero_and_truck_may_go():
    result = by_position(method="mixed", terms="side*axle + truck", cluster="train", interval="wald")
    assert warned(result, "No difference in wear was found from one train to another")
    tests = {test.term: test.p_value for test in result.term_tests}
    assert tests.keys() == {"truck", "side:axle"}
    assert tests["side:axle"] < 0.01 and tests["truck"] > 0.05


def test_ferreira_bias_corrected_bootstrap_agrees_with_wald_at_110_wheels():
    options = {"method": "mixed", "terms": "side*axle", "level": 0.9}
    result = by_position(interval="bootstrap-bc", replicates=10_000, **options)
    assert (result.replicates, result.failed_replicates) == (10_000, 0)
    assert_allclose(numbers(result), numbers(by_position(interval="wald", **options)), 0.07)


def test_led_with_numeric_terms():
    d, expected = data("led_temp_current"), reference("led")
    result = xldeg.analyze(
        *(d.hours, d.relative_output, 0.7, d.unit, d[["temp_c", "current_ma"]]),
        **{"method": "mixed", "effects": "normal", "reml": False, "baseline": 1, "time_scale": "sqrt"},
        **{
            "terms": "arrhenius(temp_c) + log(current_ma)",
            "use": "temp_c=94, current_ma=700",
            "interval": "wald",
        },
    )
    found = estimates(result, "arrhenius(temp_c)", "log(current_ma)", "sd_slope", "sigma_e")
    assert_allclose(found, [*expected["fixed"][1:], expected["sd_b"], expected["sigma_e"]], 1e-4)
    assert result.loglik == pytest.approx(expected["loglik"], abs=1e-4)
    assert result.figures[-1].estimate == pytest.approx((0.3 / expected["fixed"][0]) ** 2, 1e-4)
    assert warned(result, "temp_c=94 is outside")


@pytest.mark.parametrize("method", ["approximate", "iterative", "bias-reduction"])
def test_bias_reduction_papers_examples(method):
    result = laser(baseline=0, method=method, interval="none")
    assert_allclose(estimates(result, "shape", "scale"), list(printed.LASER_WEIBULL.values()), 3e-3)
    assert result.loglik == pytest.approx(printed.LASER_AIC["weibull"], abs=0.05)
    result = alloy(method=method, distribution="lognormal", interval="none")
    assert_allclose(estimates(result, "mu", "sigma"), [-2.102, 0.182], atol=2e-3)


def test_the_laser_is_weibull_among_the_papers_five():
    assert (
        laser(baseline=0, method="bias-reduction", distribution="auto", interval="none").distribution
        == "weibull"
    )


def test_alloy_a_is_a_paris_path():
    assert alloy(path="auto", interval="none").path == "paris"
    assert warned(alloy(path="linear", interval="none"), "bend away")


def test_crack_example_on_both_fit_scales():
    d = data("reliawiki_crack")
    result = examples.crack(d)
    assert_allclose(lives(result), printed.CRACK_LIVES, atol=0.005)
    assert result.figures[2].estimate == pytest.approx(printed.CRACK_B10, abs=0.005)
    raw = examples.crack(d, fit_scale="raw")
    assert raw.figures[2].estimate == pytest.approx(407.47, abs=0.005)


@pytest.mark.parametrize(("name", "time"), [("bearing_cage", "hours"), ("shock_absorber", "km")])
def test_suspended_life_data(name, time):
    d = data(name)
    assert_matches(xldeg.fit_life(d[time], d.failed, d["count"], interval="wald"), reference(name)["weibull"])


def test_interval_censored_life_data():
    d = data("turbine_wheel_interval")
    result = xldeg.fit_life(d.lower_hours, counts=d["count"], upper=d.upper_hours, interval="wald")
    assert_matches(result, reference("turbine_wheel")["weibull"])


def test_accelerated_life_test():
    result = examples.device(data("device_a_alt"), interval="wald")
    assert_matches(result, reference("device_a")["lognormal"])
    assert_allclose(
        estimates(result, "intercept", "arrhenius(temp_c)"),
        reference("device_a")["lognormal"]["location"],
        1e-5,
    )


def test_a_poor_fit_is_called_poor():
    assert warned(
        xldeg.fit_life(data("cmapss_rul_fd001").rul_cycles, interval="wald"), "fits these lives poorly"
    )
    d = data("shock_absorber")
    assert not xldeg.fit_life(d.km, d.failed).warnings


def test_a_row_shows_its_largest_gap():
    row = beside([("B10", [100, 50, 200], [101, 45, 204])]).splitlines()[-1]
    assert row == "| B10 | 100.0 (50.00 to 200.0) | 101.0 (45.00 to 204.0) | **10.0%** |"


@pytest.mark.parametrize("section", [validation.bias_reduction, validation.reliawiki])
def test_the_validation_page_is_current_where_nothing_is_simulated(section):
    shared("data")
    assert "\n\n".join(section()) in validation.PAGE.read_text("utf-8"), "Run python -m benchmarks.validation"
