"""The validation of modes, groups, failures to come and the further distributions.

Each case pairs R code with the same figures from xldeg. The tests and the validation page both run them.
"""

import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import xldeg
from benchmarks.data_sets import data
from benchmarks.validation_tables import Row, beside

Figures = list[float | None]


class Case(NamedTuple):
    """`code` sees the table as `d`, and gives a figure for each of `names`."""

    title: str
    table: Callable[[], pd.DataFrame]
    names: tuple[str, ...]
    code: str
    ours: Callable[[pd.DataFrame], Figures]
    public: str = ""  # the name of its table in ../shared, if it is not simulated


def _lives(lives: np.ndarray, end: float, **more: object) -> pd.DataFrame:
    return pd.DataFrame({"t": np.minimum(lives, end), "failed": (lives < end).astype(int), **more})


def suppliers() -> pd.DataFrame:
    random = np.random.default_rng(1)
    lives = 1000 * np.r_[random.weibull(6, 30), random.weibull(1.2, 30)]
    return _lives(lives, 1200, supplier=np.repeat(["A", "B"], 30))


def late_starters() -> pd.DataFrame:
    return _lives(500 + 1000 * np.random.default_rng(2).weibull(2.5, 80), 1900)


def extreme_values() -> pd.DataFrame:
    return _lives(1500 + 150 * np.log(np.random.default_rng(6).exponential(size=60)), 1600)


def two_populations() -> pd.DataFrame:
    random = np.random.default_rng(3)
    return _lives(np.r_[150 * random.weibull(2, 25), 1000 * random.weibull(5, 75)], 1100)


def few_defectives() -> pd.DataFrame:
    return _lives(np.r_[100 * np.random.default_rng(4).weibull(1.3, 30), np.full(470, np.inf)], 400)


def impurity(rates: tuple[float, ...] = (0.018, 0.02, 0.025)) -> pd.DataFrame:
    months, batch = np.tile([0.0, 3, 6, 9, 12, 18], 6), np.repeat(["A", "B", "C"], 12)
    found = 0.03 + np.repeat(rates, 12) * months + np.random.default_rng(5).normal(0, 0.03, 36)
    return pd.DataFrame({"months": months, "y": found, "batch": batch})


def _estimates(result: xldeg.Result, *names: str) -> Figures:
    return [result.parameters[name].estimate for name in names]


def _modes(d: pd.DataFrame) -> Figures:
    result = xldeg.fit_life(d.km, d.failed, d["count"], modes=d["mode"], interval="none")
    named = _estimates(result, "scale[Mode1]", "shape[Mode1]", "scale[Mode2]", "shape[Mode2]")
    first = result.modes[0]
    return [*named, result.figures[2].estimate, result.figures[0].estimate, first.share, first.b10_without]


def _groups(d: pd.DataFrame) -> Figures:
    result = xldeg.fit_life(d.t, d.failed, covariates=d[["supplier"]], by="supplier", interval="none")
    ratio = next(each.estimate for each in result.ratios if each.at == 0.1)
    shapes = _estimates(result, "shape[supplier=A]", "shape[supplier=B]")
    return [*shapes, ratio, *(test.chi_squared for test in result.group_tests)]


def _cages(d: pd.DataFrame) -> Figures:
    lives = d.hours, d.failed, d["count"]
    used = xldeg.fit_life(*lives, survived=1000, at=300, interval="none")
    hazard = xldeg.fit_life(*lives, interval="none").figure("hazard", 1000)[0]
    expected = xldeg.forecast_failures(*lives, horizon=300, interval="none").fleet.expected
    return [expected, used.figures[2].estimate, used.figures[0].estimate, hazard.estimate]


def _cages_by_bayes(d: pd.DataFrame) -> Figures:
    priors = {"B10": "loguniform(1000, 50000)", "shape": "lognormal99(1.5, 3)"}
    options = {"horizon": 300, "method": "bayes", "priors": priors, "draws": 20_000}
    fleet = xldeg.forecast_failures(d.hours, d.failed, d["count"], **options).fleet  # type: ignore[arg-type]
    return [fleet.expected, fleet.spares]


def _eyring(d: pd.DataFrame) -> Figures:
    options = {"terms": "eyring(temp_c)", "use": "temp_c=10", "distribution": "lognormal", "interval": "none"}
    result = xldeg.fit_life(d.hours, d.failed, d["count"], None, d[["temp_c"]], **options)  # type: ignore[arg-type]
    return [
        *_estimates(result, "intercept", "eyring(temp_c)", "sigma"),
        result.figures[2].estimate,
        result.loglik,
    ]


def _distribution(name: str, *parameters: str) -> Callable[[pd.DataFrame], Figures]:
    def ours(d: pd.DataFrame) -> Figures:
        result = xldeg.fit_life(d.t, d.failed, distribution=name, quantiles=0.05, interval="none")
        return [*_estimates(result, *parameters), result.figures[1].estimate, result.loglik]

    return ours


def _censored(d: pd.DataFrame) -> Figures:
    result = xldeg.analyze_destructive(
        d.months, [y if y > 0.1 else "<0.1" for y in d.y], 0.5, interval="none"
    )
    return [*_estimates(result, "intercept", "slope", "sigma"), result.figures[2].estimate, result.loglik]


def _batches(d: pd.DataFrame) -> Figures:
    result = xldeg.analyze_destructive(d.months, d.y, 0.5, d[["batch"]], by="batch", interval="none")
    return [result.group_tests[-1].chi_squared / result.group_tests[-1].df]


def _by_optim(density: str, cdf: str, start: str) -> str:
    """R's own search for the peak of a likelihood that is written out, from the true values."""
    return f"""dens <- function(t, p) {density}; cdf <- function(t, p) {cdf}
        loss <- function(x) -sum(log(ifelse(d$failed == 1, dens(d$t, exp(x)), 1 - cdf(d$t, exp(x)))))
        o <- list(par = log(c({start})))
        for (i in 1:3) o <- suppressWarnings(optim(o$par, loss, control = list(reltol = 1e-14, maxit = 9999)))
        p <- exp(o$par); c(p, uniroot(function(t) cdf(t, p) - 0.05, c(0, 1e4), tol = 1e-9)$root, -o$value)"""


_CAGES = """f <- survreg(Surv(hours, failed) ~ 1, d, weights = count); s <- d[d$failed == 0, ]
    k <- 1 / f$scale; eta <- exp(coef(f)[[1]]); R <- function(t) exp(-(t / eta)^k)"""
CASES = (
    Case(
        "Shock absorbers",
        lambda: data("shock_absorber"),
        ("Mode1 scale", "Mode1 shape", "Mode2 scale", "Mode2 shape", "B10, both modes", "MTTF, both modes")
        + ("Mode1's share of all failures", "B10 without Mode1"),
        """p <- sapply(c("Mode1", "Mode2"), function(m) {
            f <- survreg(Surv(km, mode == m) ~ 1, d, weights = count); c(exp(coef(f)[[1]]), 1 / f$scale) })
        own <- function(t, i) pweibull(t, p[2, i], p[1, i], FALSE); R <- function(t) own(t, 1) * own(t, 2)
        first <- function(t) dweibull(t, p[2, 1], p[1, 1]) * own(t, 2)
        c(p, uniroot(function(t) R(t) - 0.9, c(1, 1e5), tol = 1e-9)$root, integrate(R, 0, 2e5)$value,
            integrate(first, 0, 2e5)$value, qweibull(0.1, p[2, 2], p[1, 2]))""",
        _modes,
        "shock_absorber",
    ),
    Case(
        "Two suppliers (simulated)",
        suppliers,
        ("shape of A", "shape of B", "ratio of B10s", "chi-squared, equal shape", "chi-squared, equal life"),
        """apart <- survreg(Surv(t, failed) ~ supplier + strata(supplier), d); k <- 1 / apart$scale
        shape <- survreg(Surv(t, failed) ~ supplier, d); b10 <- qweibull(0.1, k, exp(cumsum(coef(apart))))
        unname(c(k, b10[1] / b10[2], 2 * (apart$loglik[2] - shape$loglik[2:1])))""",
        _groups,
    ),
    Case(
        "Bearing cages",
        lambda: data("bearing_cage"),
        ("failures in the next 300 h", "B10 from 1,000 h on", "mean life from then on", "hazard rate then"),
        _CAGES
        + """
        c(sum(s$count * (1 - R(s$hours + 300) / R(s$hours))), eta * (-log(0.9 * R(1000)))^(1 / k) - 1000,
            integrate(R, 1000, 2e5)$value / R(1000), k / eta * (1000 / eta)^(k - 1))""",
        _cages,
        "bearing_cage",
    ),
    Case(
        "Bearing cages by Bayes, on a grid",
        lambda: data("bearing_cage"),
        ("failures in the next 300 h", "spares for 95%"),
        """g <- expand.grid(b10 = exp(seq(log(1000), log(50000), length = 200)), k = exp(seq(0, 1.5, 0.01)))
        H <- function(t) -log(0.9) * exp(g$k * outer(-log(g$b10), log(t), "+")); s <- d[d$failed == 0, ]
        f <- d[d$failed == 1, ]; loglik <- log(g$k * H(f$hours)) %*% f$count - H(d$hours) %*% d$count
        w <- exp(loglik - max(loglik)) * dnorm(log(g$k), log(4.5) / 2, log(2) / 2 / qnorm(0.995))
        w <- w / sum(w)
        m <- -expm1(H(s$hours) - H(s$hours + 300)) %*% s$count
        c(sum(w * m), sum(sapply(0:40, function(n) sum(w * ppois(n, m))) < 0.95))""",
        _cages_by_bayes,
        "bearing_cage",
    ),
    Case(
        "Device-A, Eyring",
        lambda: data("device_a_alt"),
        ("intercept", "activation energy", "sigma", "B10 at 10 C", "log likelihood"),
        """K <- d$temp_c + 273.15
        f <- survreg(Surv(hours, failed) ~ I(11605 / K) + offset(-log(K)), d, weights = count,
            dist = "lognormal")
        b <- unname(coef(f))
        c(b, f$scale, qlnorm(0.1, b[1] + b[2] * 11605 / 283.15, f$scale) / 283.15, f$loglik[2])""",
        _eyring,
        "device_a_alt",
    ),
    Case(
        "`gumbel` (simulated)",
        extreme_values,
        ("mu", "sigma", "B5", "log likelihood"),
        """f <- survreg(Surv(t, failed) ~ 1, d, dist = "extreme"); mu <- coef(f)[[1]]
        c(mu, f$scale, mu + f$scale * log(-log(0.95)), f$loglik[2])""",
        _distribution("gumbel", "mu", "sigma"),
    ),
    Case(
        "`weibull-3p` (simulated)",
        late_starters,
        ("shape", "scale", "threshold", "B5", "log likelihood"),
        _by_optim("dweibull(t - p[3], p[1], p[2])", "pweibull(t - p[3], p[1], p[2])", "2.5, 1000, 500"),
        _distribution("weibull-3p", "shape", "scale", "threshold"),
    ),
    Case(
        "`weibull-mixture` (simulated)",
        two_populations,
        ("early share", "early shape", "early scale", "late shape", "late scale", "B5", "log likelihood"),
        _by_optim(
            "p[1] * dweibull(t, p[2], p[3]) + (1 - p[1]) * dweibull(t, p[4], p[5])",
            "p[1] * pweibull(t, p[2], p[3]) + (1 - p[1]) * pweibull(t, p[4], p[5])",
            "0.25, 2, 150, 5, 1000",
        ),
        _distribution(
            "weibull-mixture", "early_share", "early_shape", "early_scale", "late_shape", "late_scale"
        ),
    ),
    Case(
        "`limited-failure` (simulated)",
        few_defectives,
        ("shape", "scale", "failing share", "B5", "log likelihood"),
        _by_optim("p[3] * dweibull(t, p[1], p[2])", "p[3] * pweibull(t, p[1], p[2])", "1.3, 100, 0.06"),
        _distribution("limited-failure", "shape", "scale", "failing_share"),
    ),
    Case(
        "Readings under 0.1 censored (simulated)",
        lambda: impurity((0.02,) * 3),
        ("intercept", "slope", "sigma", "B10", "log likelihood"),
        """f <- survreg(Surv(pmax(y, 0.1), y > 0.1, type = "left") ~ months, d, dist = "gaussian")
        b <- unname(coef(f)); c(b, f$scale, (0.5 - b[1] + qnorm(0.1) * f$scale) / b[2], f$loglik[2])""",
        _censored,
    ),
    Case(
        "Three batches (simulated)",
        impurity,
        ("F ratio",),
        "anova(lm(y ~ months, d), lm(y ~ months * batch, d))$F[2]",
        _batches,
    ),
)


def _by_r(table: pd.DataFrame, code: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder, "d.csv"), index=False)
        script = f"library(survival)\nd <- read.csv('d.csv')\ncat(jsonlite::toJSON({{{code}}}, digits = NA))"
        Path(folder, "case.R").write_text(script)
        done = subprocess.run(["Rscript", "case.R"], cwd=folder, capture_output=True, text=True, check=True)
    return list(json.loads(done.stdout))


def causes() -> Iterator[str]:
    yield """## Modes, groups and failures to come

Beside R: `survreg` where it has the model, with closed forms or `integrate` on its estimates; `optim` on the
likelihood for the Weibull's three variants; and `anova` for batches. The shock absorbers are from O'Connor
(1985). By Bayes, the priors are `B10=loguniform(1000, 50000)` and `shape=lognormal99(1.5, 3)`."""
    rows: list[Row] = []
    for case in CASES:
        table = case.table()
        figures = zip(case.names, _by_r(table, case.code), case.ours(table), strict=True)
        rows += [(f"{case.title}: {name}", theirs, ours or np.nan) for name, theirs, ours in figures]
    yield beside(rows, "R")
