"""Posteriors, against JAGS's answers, the papers, closed forms and simulation."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from numpy.testing import assert_allclose
from scipy import signal, stats

import xldeg
from benchmarks import validation_examples as examples
from benchmarks import validation_printed as printed
from benchmarks.calibration import uniformity
from tests.helpers import WHEELS, data, estimates, fleet, numbers, reference, warned
from xldeg import XldegError
from xldeg.methods.bayes import posterior as bayes
from xldeg.methods.registry import parse_options
from xldeg.models.random_exponent import LOGISTIC_EXPONENT, LogSkewNormal
from xldeg.numerics.mcmc import diagnose, highest_density
from xldeg.option_pairs import option_pairs

TIMES = np.array([410.0, 655, 720, 1010, 1180, 1495, 2240, 830, 560])


def summary(each):
    return [each.mean, each.lower, each.estimate, each.upper]


@pytest.mark.parametrize("distribution", printed.FREITAS_PRIORS)
def test_freitas_tables_3_and_4(distribution):
    priors = printed.FREITAS_PRIORS[distribution]
    result = examples.wheels(WHEELS, method="bayes", distribution=distribution, priors=priors, draws=100_000)
    jags = reference("wheels_14")[f"bayes_{distribution}"]
    spread = "shape" if distribution == "weibull" else "sigma"
    found = [*result.figures, result.parameters[spread], result.parameters["sigma_e"]]
    for name, each in zip(["MTTF", "B10", "B50", "R300", spread, "sigma_e"], found, strict=True):
        assert_allclose(summary(each), list(jags[name].values()), 0.02, err_msg=name)
    lives = result.figures[:3]
    assert_allclose(
        [(f.mean, f.hpd_lower, f.hpd_upper) for f in lives],
        printed.FREITAS_TABLES_3_AND_4[distribution][:3],
        0.07,
    )
    assert_allclose([f.sd for f in lives], printed.FREITAS_POSTERIOR_SD[distribution], 0.07)
    assert result.interval == "credible" and result.priors["sigma_e^2"] == "inversegamma(0.01, 0.01)"


@pytest.mark.parametrize("name", printed.BEARING_CAGE_SHAPES)
def test_bearing_cage(name):
    b10 = examples.cages(data("bearing_cage"), printed.BEARING_CAGE_SHAPES[name]).figures[2]
    assert_allclose(summary(b10)[1:], list(reference("bearing_cage")["bayes_B10"][name].values()), 0.02)


@pytest.mark.parametrize("energy", printed.DEVICE_A_BAYES)
def test_device_a(energy):
    result = examples.device_by_bayes(data("device_a_alt"), energy)
    assert_allclose(numbers(result)[1, 1:], printed.DEVICE_A_BAYES[energy], 0.035)


def test_cmapss_percentiles_and_dic():
    results = {law: examples.engines(data("cmapss_rul_fd001"), law) for law in printed.DAKHN_TABLE_6}
    for law, result in results.items():
        assert result.dic == pytest.approx(printed.DAKHN_TABLE_6[law][-1], abs=2.5)
    skewed = results["log-skew-normal"]
    assert_allclose(
        [f.mean for f in skewed.figures[1:]], printed.DAKHN_TABLE_6["log-skew-normal"][:-1], 0.025
    )
    assert warned(skewed, "but not phi") and warned(skewed, "fits these lives poorly")


def test_the_random_exponents_printed_quantiles():
    c, skewed, p = np.log(20 / 6), LogSkewNormal(np.array(3.0)), np.array(printed.DAKHN_FRACTIONS)
    logs = c * (1 + 2 * skewed.standard_mean + skewed.deviation(np.log1p(-p), 2 * skewed.standard_sd))
    assert_allclose(np.exp(logs), [2.251, 5.395, 16.812, 53.19, 174.98], 3e-4)
    y = np.log(0.2 * c) + LOGISTIC_EXPONENT.deviation(np.log1p(-p), np.array(1 / 3))
    assert_allclose(LOGISTIC_EXPONENT.to_time(y), [1.094, 1.164, 1.272, 1.415, 1.650], 5e-4)


def test_log_skew_normal_by_maximum_likelihood():
    logs = stats.skewnorm(-3, 5, 0.8).rvs(150, random_state=1)
    result = xldeg.fit_life(np.exp(logs), distribution="log-skew-normal", quantiles=[0.001, 0.9], at=60)
    life = stats.skewnorm(*estimates(result, "shape", "mu", "sigma"))
    assert_allclose(life.args, stats.skewnorm.fit(logs), 1e-3)
    expected = [life.expect(np.exp, lb=-5, ub=9), *np.exp(life.ppf([0.001, 0.9])), life.sf(np.log(60))]
    assert_allclose(numbers(result)[:, 0], expected, 1e-6)
    assert result.interval == "likelihood" and result.loglik == pytest.approx(
        (life.logpdf(logs) - logs).sum()
    )


@pytest.mark.parametrize("distribution", ["log-skew-normal", "loglogistic"])
def test_phi_is_estimated_from_readings(distribution):
    generator, times = np.random.default_rng(0), np.linspace(1, 4, 8)[:, None]
    exponent = stats.skewnorm(3, 1, 0.5) if distribution == "log-skew-normal" else stats.fisk(7, scale=1.3)
    readings = 6 * times ** (1 / exponent.rvs(60, random_state=generator)) + generator.normal(0, 0.2, (8, 60))
    result = xldeg.analyze(
        times, readings, 20, method="bayes", path="power-exponent", distribution=distribution, level=0.99
    )
    assert result.parameters["phi"].estimate == pytest.approx(6, 0.01) and result.path == "power-exponent"
    assert result.figures[3].lower < (20 / 6) ** exponent.median() < result.figures[3].upper


@pytest.mark.parametrize(
    "options", [{"effects": "normal"}, {"path": "power", "fit_scale": "raw", "distribution": "lognormal"}]
)
def test_the_life_law_of_a_random_rate_matches_the_mixed_models(options):
    arguments, options = (*fleet(units=150), 889), options | {"baseline": 966, "at": [0, 800]}
    mixed = xldeg.analyze(*arguments, method="mixed", interval="wald", **options)
    assert_allclose(
        numbers(xldeg.analyze(*arguments, method="bayes", **options))[1:], numbers(mixed)[1:], 0.025
    )


def test_a_conjugate_posterior():
    result = xldeg.fit_life(
        TIMES, distribution="exponential", method="bayes", priors="MTTF=invgamma(3, 2000)", draws=80_000
    )
    exact = stats.invgamma(3 + 9, scale=2000 + TIMES.sum())
    assert_allclose(
        summary(result.parameters["scale"]), [exact.mean(), *exact.ppf([0.025, 0.5, 0.975])], 0.01
    )


def test_default_priors_are_weak_and_ignore_the_unit_of_time():
    result = xldeg.fit_life(TIMES, distribution="lognormal", method="bayes", draws=40_000)
    exact = xldeg.fit_life(TIMES, distribution="lognormal", replicates=100_000)
    assert_allclose(numbers(result)[2:, 1:], numbers(exact)[2:, 1:], 0.03)
    assert_allclose(
        numbers(xldeg.fit_life(TIMES * 1e9, distribution="lognormal", method="bayes", draws=40_000)) / 1e9,
        numbers(result),
        1e-3,
    )
    times, readings = fleet()
    wheels = [
        numbers(xldeg.analyze(times * unit, readings, 889, method="bayes")) / unit for unit in (1, 1e-12)
    ]
    assert_allclose(*wheels, 1e-3)


def test_diagnostics_match_arviz():
    noise = np.random.default_rng(0).standard_normal((3, 8, 500))
    draws = np.round(
        signal.lfilter([1], [1, -0.7], noise) + np.linspace(0, 0.4, 8)[:, None] * [[[0]], [[1]], [[0]]], 1
    )
    draws[2, :, :50] += 2
    size, r_hat, geweke = diagnose(draws)
    assert_allclose(size[0], array_stats.ess(draws[0], method="bulk"), 0.02)
    assert_allclose(r_hat, array_stats.rhat(draws), 1e-4)
    assert abs(geweke[0]) < 3 < geweke[2]
    skewed = np.sort(np.exp(noise[0]).reshape(1, -1))
    assert_allclose(np.ravel(highest_density(skewed, 0.9)), array_stats.hdi(skewed[0], 0.9), 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["censored Weibull lives", "lognormal unit effects", "destructive test"])
@pytest.mark.long
def test_quick_simulation_based_calibration(case):
    assert min(uniformity(case, 120, 1).values()) > 0.001


def test_unsound_posteriors_are_named(monkeypatch):
    with pytest.raises(XldegError, match="improper"):
        xldeg.fit_life(
            [10, 20], method="bayes", distribution="lognormal", priors={"mu": "flat", "sigma": "flat"}
        )
    with pytest.raises(XldegError, match="the data cannot give the scale or the shape"):
        xldeg.fit_life([100, 200], [0, 0], method="bayes")
    lots = xldeg.fit_life(
        [3, 4, 6, 9, 9, 9],
        [1, 1, 1, 0, 0, 0],
        covariates={"lot": list("aaabbb")},
        terms="lot",
        method="bayes",
    )
    assert warned(lots, "says too little about scale and lot[b]", "do not rely on them")
    assert warned(
        xldeg.fit_life(TIMES, method="bayes", priors={"B10": "lognormal99(2, 3)", "shape": "uniform(1, 4)"}),
        "conflict",
    )
    monkeypatch.setattr(bayes, "LEAST_EFFECTIVE", 10**9)
    assert warned(xldeg.fit_life(TIMES, method="bayes", draws=400), "did not settle", "10,800 draws")


def test_no_failures_with_priors_matches_a_grid():
    priors = {"scale": "loguniform(50, 5000)", "shape": "uniform(1.999, 2.001)"}
    result = xldeg.fit_life([100, 200, 300], [0, 0, 0], method="bayes", priors=priors, draws=40_000)
    grid = np.geomspace(50, 5000, 5000)
    mass = np.cumsum(np.exp(-140_000 / grid**2))
    assert_allclose(
        summary(result.parameters["scale"])[1:], np.interp([0.025, 0.5, 0.975], mass / mass[-1], grid), 0.03
    )


def test_the_sensitivity_table_sets_each_prior_aside():
    priors = {"B10": "lognormal99(500, 900)", "shape": "lognormal99(1.5, 3)"}
    rows = {
        row.priors: row
        for row in xldeg.fit_life(TIMES, method="bayes", priors=priors, sensitivity=True).sensitivity
    }
    assert list(rows) == ["as stated", "default for B10", "default for shape", "all defaults"]
    assert rows["all defaults"].estimate == pytest.approx(
        xldeg.fit_life(TIMES, method="bayes").figures[2].estimate, 1e-3
    )
    assert rows["as stated"].lower > 1.5 * rows["default for B10"].lower


def test_priors_as_text_mapping_and_table():
    expected = (("B10", "loguniform(1000, 50000)"), ("shape", "lognormal99(1.5, 3)"))
    for options in (
        "method=bayes; priors=B10=Log-Uniform(1e3,5e4), shape~lognormal99(1.5, 3)",
        "method=bayes; priors=B10=loguniform(1000, 50000); shape=lognormal99(1.5, 3)",
        [["method", "bayes"], ["B10", "loguniform(1000, 50000)"], ["prior shape", "lognormal99(1.5, 3)"]],
        {"method": "bayes", "priors": dict(expected)},
    ):
        assert parse_options(option_pairs(options)).priors == expected


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"eta": "flat"}, "no parameter.*one of scale and shape"),
        ({"shap": "flat"}, r'no parameter "shap" to put a prior on. Did you mean shape\?$'),
        ({"B10": "flat", "scale": "flat"}, "same part"),
        ({"shape": "uniform(3, 1)"}, r"uniform\(low, high\)"),
        ({"B10": "loguniform(1,000, 50,000)"}, "no thousands separator"),
        ({"shape": "__import__('os')"}, "Choose from"),
        ({"shape": "uniform(-3, -1)"}, "allow no value"),
    ],
)
def test_bad_priors_are_refused(priors, message):
    with pytest.raises(XldegError, match=message):
        xldeg.fit_life(TIMES, method="bayes", priors=priors)
