"""Simulated data, fitted here and by R's survival and nlme."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xldeg
from tests.helpers import data, estimates, lives, numbers, run_r, warned
from xldeg import api
from xldeg.methods.life.nonparametric import kaplan_meier


def trains(seed, lognormal):
    """Eight trains of five wheels, read a varying number of times."""
    generator, rows = np.random.default_rng(seed), []
    for train in range(8):
        shared = generator.normal(0, 0.25)
        for wheel in range(5):
            load, start = generator.uniform(1, 3), generator.normal(1, 0.4 * (not lognormal))
            effect = 0.3 * load + shared + generator.normal(0, 0.2)
            rate = np.exp(effect) if lognormal else 1.5 + effect
            times = np.sort(generator.uniform(0, 10, generator.integers(1, 8)))
            rows += [
                (f"{train}-{wheel}", train, load, t, start + rate * t + generator.normal(0, 0.5))
                for t in times
            ]
    return pd.DataFrame(rows, columns=["unit", "train", "load", "t", "y"])


def mixed(d, **options):
    return xldeg.analyze(
        d.t,
        d.y,
        40,
        d.unit,
        d[["train", "load"]],
        method="mixed",
        likelihood="linearised",
        interval="wald",
        **options,
    )


@pytest.mark.parametrize(
    ("ours", "theirs"), [("weibull",) * 2, ("loglogistic",) * 2, ("exponential",) * 2, ("normal", "gaussian")]
)
def test_regression_with_censoring_matches_survreg(tmp_path, ours, theirs):
    generator = np.random.default_rng(1)
    d = pd.DataFrame({"lot": generator.choice(list("abc"), 60), "load": generator.uniform(1, 3, 60)})
    life = 50 * generator.weibull(3, 60) * np.exp(-0.3 * d.load + 0.2 * (d.lot == "b"))
    d["t"], d["failed"], d["n"] = np.minimum(life, 32), life < 32, generator.integers(1, 4, 60)
    expected = run_r(
        tmp_path,
        d.astype({"failed": int}),
        f"""f <- survreg(Surv(t, failed) ~ lot * load, d, n, dist = "{theirs}")
        g <- update(f, . ~ lot + load)
        list(b = unname(coef(f)), se = unname(sqrt(diag(vcov(f))))[1:6],
             loglik = f$loglik[2], drop = 2 * (f$loglik[2] - g$loglik[2]))""",
    )
    result = xldeg.fit_life(
        d.t,
        d.failed,
        d.n,
        None,
        d[["lot", "load"]],
        terms="lot*load",
        use="load=2",
        distribution=ours,
        interval="wald",
    )
    coefficients = list(result.parameters.values())[:6]
    assert_allclose(
        [[c.estimate for c in coefficients], [c.se for c in coefficients]],
        [expected["b"], expected["se"]],
        1e-5,
    )
    assert result.loglik == pytest.approx(expected["loglik"])
    assert [(t.term, t.df, t.chi_squared) for t in result.term_tests] == [
        ("lot:load", 2, pytest.approx(expected["drop"]))
    ]


def test_kaplan_meier_matches_survfit(tmp_path):
    d = pd.DataFrame(
        {"t": [9, 3, 3, 5, 9, 12, 7, 15], "failed": [1, 1, 0, 1, 0, 1, 0, 0], "n": [2, 1, 3, 1, 1, 2, 1, 2]}
    )
    expected = run_r(
        tmp_path,
        d,
        "s <- summary(survfit(Surv(t, failed) ~ 1, d[rep(1:8, d$n), ])); rbind(s$time, s$surv, s$std.err)",
    )
    steps = kaplan_meier(d.t.to_numpy(), d.failed.to_numpy(), d.n.to_numpy())
    assert_allclose([steps.times, 1 - steps.failed, steps.error], expected)


@pytest.mark.parametrize("kind", ["ML", "REML"])
def test_clustered_linear_model_matches_lme(tmp_path, kind):
    d = trains(2, lognormal=False)
    expected = run_r(
        tmp_path,
        d,
        f"""f <- lme(y ~ t + t:load, d, list(train = ~ 0 + t, unit = ~ t), method = "{kind}",
                     control = lmeControl(msTol = 1e-12, niterEM = 200))
        v <- lapply(pdMatrix(f$modelStruct$reStruct), function(m) m * f$sigma^2)
        list(b = unname(fixef(f)), se = unname(sqrt(diag(vcov(f)))), loglik = f$logLik,
             sd = c(sqrt(diag(v$unit)), sqrt(v$train), f$sigma), corr = cov2cor(v$unit)[1, 2])""",
    )
    result = mixed(
        d, effects="normal", random="all", cluster="train", terms="load", use="load=2", reml=kind == "REML"
    )
    names = ["intercept", "slope", "load"]
    assert_allclose(
        [estimates(result, *names), [result.parameters[n].se for n in names]],
        [expected["b"], expected["se"]],
        1e-3,
    )
    assert_allclose(
        estimates(result, "sd_intercept", "sd_slope", "sd_train", "sigma_e"), expected["sd"], 2e-3
    )
    assert estimates(result, "corr_intercept_slope") == pytest.approx([expected["corr"]], abs=2e-3)
    assert result.loglik == pytest.approx(expected["loglik"], abs=1e-4)


def test_clustered_lognormal_rate_matches_nlme(tmp_path):
    d = trains(3, lognormal=True)
    expected = run_r(
        tmp_path,
        d,
        """fit <- function(fixed, start)
            nlme(y ~ a + exp(r) * t, d, fixed, r ~ 1 | train / unit, start = start)
        f <- fit(list(a ~ 1, r ~ load), c(1, 0, .3)); g <- fit(a + r ~ 1, c(1, .6))
        v <- pdMatrix(f$modelStruct$reStruct)
        list(b = unname(fixef(f)), sd = f$sigma * c(sqrt(v$unit), sqrt(v$train), 1),
             drop = 2 * (f$logLik - g$logLik))""",
    )
    result = mixed(d, cluster="train", terms="load", use="load=2", reml=False)
    assert_allclose(estimates(result, "intercept", "log_slope", "load"), expected["b"], atol=1e-3)
    assert_allclose(estimates(result, "sd_log_slope", "sd_train", "sigma_e"), expected["sd"], 2e-3)
    assert result.term_tests[0].chi_squared == pytest.approx(expected["drop"], abs=0.01)


def test_units_with_one_reading_count_in_the_mixed_model(tmp_path):
    d = data("cylinder_liner_wear")
    expected = run_r(
        tmp_path,
        d,
        """f <- nlme(wear_mm ~ exp(r) * years, d, r ~ 1, r ~ 1 | unit, start = 0)
        c(fixef(f), as.numeric(VarCorr(f)[, 2]))""",
    )
    result = xldeg.analyze(
        d.years, d.wear_mm, 4, d.unit, method="mixed", likelihood="linearised", baseline=0, reml=False
    )
    assert_allclose(estimates(result, "log_slope", "sd_log_slope", "sigma_e"), expected, 2e-3)
    free = xldeg.analyze(d.years, d.wear_mm, 4, d.unit, method="mixed")
    assert {unit.status for unit in free.units} <= {"ok", "failed"} and np.isfinite(lives(free)).all()
    assert min(unit.readings for unit in free.units) == 1 and np.isfinite(numbers(free)).all()


def test_nlme_reml_keeps_the_ml_variance_ratio(tmp_path):
    """The convention that docs/methods/estimators.md describes, and that the published figures follow."""
    d = trains(4, lognormal=True)
    ml, reml = run_r(
        tmp_path,
        d,
        """lapply(c("ML", "REML"), function(m) as.numeric(VarCorr(
            nlme(y ~ a + exp(r) * t, d, a + r ~ 1, r ~ 1 | unit, start = c(1, .6), method = m))[, 2]))""",
    )
    assert ml[0] / ml[1] == pytest.approx(reml[0] / reml[1], 1e-4)
    assert_allclose(estimates(mixed(d), "sd_log_slope", "sigma_e"), reml, 1e-3)
    assert not warned(mixed(d), "zero")


@pytest.mark.parametrize(
    ("options", "formula", "start"),
    [
        ({"path": "power", "fit_scale": "raw"}, "y ~ a * t^b", "a = 3, b = .5"),
        ({"path": "exponential", "fit_scale": "raw"}, "y ~ a * exp(b * t)", "a = 3, b = .1"),
        ({"path": "gompertz"}, "y ~ a * exp(b * (1 - exp(-c * t)))", "a = 2, b = 2, c = .2"),
        (
            {"path": "linear", "fit_scale": "log"},
            "log(y) ~ log(intercept + slope * t)",
            "intercept = 3, slope = 1",
        ),
        ({"path": "logarithmic", "baseline": 2}, "y ~ 2 + b * log(1 + c * t)", "b = 9, c = .1"),
    ],
)
def test_nonlinear_paths_match_nls(tmp_path, options, formula, start):
    t = np.arange(1.0, 13)
    d = pd.DataFrame({"t": t, "y": 2 + 1.3 * t**0.8 + np.random.default_rng(5).normal(0, 0.1, 12)})
    expected = run_r(
        tmp_path, d, f"as.list(coef(nls({formula}, d, c({start}), nls.control(tol = 1e-7, warnOnly = TRUE))))"
    )
    assert dict(api.pseudo_times(d.t, d.y, 12.5, **options).units[0].parameters) == pytest.approx(
        expected, 1e-5
    )
