"""The least effective sample size a second of processor time, beside JAGS on the same models and priors.

xldeg's time is the whole call; JAGS's is its sampling alone. Needs Debian's jags and r-cran-rjags, and the
adhesive data in ../shared.

python -m benchmarks.jags
"""

import json
import subprocess
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import xldeg
from benchmarks import validation_examples as examples
from benchmarks.data_sets import data_file
from xldeg import templates

RUN = """
suppressMessages({library(rjags); library(jsonlite)}); job <- fromJSON(file("stdin"))
starts <- lapply(1:4, function(i) c(job$start, .RNG.name = "base::Mersenne-Twister", .RNG.seed = i))
m <- jags.model(textConnection(job$model), job$data, starts, n.chains = 4, quiet = TRUE)
update(m, 2000, progress.bar = "none")
seconds <- system.time(s <- coda.samples(m, job$watch, 10000, progress.bar = "none"))[["user.self"]]
cat(min(effectiveSize(s)) / seconds)
"""
WEAR = "for (k in 1:length(y)) { y[k] ~ dnorm(t[k] / r[i[k]], tau) }\n tau ~ dgamma(.01, .01)\n"
WEIBULL = WEAR + (
    "for (j in 1:14) { r[j] ~ dweib(shape, rate) }\n shape ~ dgamma(.01, .01)\n rate ~ dgamma(.01, .01)\n"
    "B10 <- 77 * pow(-log(.9) / rate, 1 / shape)"
)
LOGNORMAL = WEAR + (
    "for (j in 1:14) { r[j] ~ dlnorm(mu, precision) }\n mu ~ dnorm(0, .01)\n precision ~ dgamma(.02, .02)\n"
    "B10 <- 77 * exp(mu - 1.281552 / sqrt(precision))"
)
ADHESIVE = (
    "for (k in 1:length(y)) { y[k] ~ dnorm(level + g * (exp(-ea * x[k]) * s[k] - middle), 1 / sigma^2) }\n"
    "level ~ dnorm(0, 1e-6)\n g ~ dnorm(0, 1e-6)\n ea ~ dnorm(0, 1e-6)\n sigma ~ dunif(1e-5, 1e4)"
)


def _row(name: str, ours: Callable[..., Any], model: str, data: dict, start: dict, watch: list[str]) -> str:
    job = {"model": f"model {{ {model} }}", "data": data, "start": start, "watch": watch}
    request = json.dumps(job, default=lambda array: np.asarray(array).tolist())
    theirs = float(subprocess.check_output(["Rscript", "-e", RUN], input=request, text=True))
    ours(draws=400)  # loads what is imported on first use
    began = time.process_time()
    result = ours(draws=40_000)
    rate = min(each.ess for each in (*result.figures, *result.parameters.values())) / (
        time.process_time() - began
    )
    return f"| {name} | {rate:,.0f} | {theirs:,.0f} | {rate / theirs:.1f} |"


def main() -> None:
    wide = pd.read_csv(templates.DEMO_DATA)
    long = wide[1:].melt("km").dropna()
    data = {"y": 966 - long.value, "t": long.km / 1000, "i": pd.factorize(long.variable)[0] + 1}
    bayes = {"method": "bayes", "quantiles": 0.1}
    wheels = partial(xldeg.analyze, wide.km / 1000, wide.iloc[:, 1:], 889, baseline=966, **bayes)
    noise, rates = {"1/sigma_e^2": "gamma(.01, .01)"}, {"r": np.full(14, 12.0)}
    print("| Model | xldeg | JAGS | Ratio |\n|---|---|---|---|")
    ours = partial(wheels, priors=noise | {"shape": "gamma(.01, .01)", "lambda": "gamma(.01, .01)"})
    print(
        _row(
            "Wheels, Weibull",
            ours,
            WEIBULL,
            data,
            rates | {"shape": 2, "rate": 0.005},
            ["B10", "shape", "tau"],
        )
    )
    priors = noise | {"reciprocal_rate_mu": "normal(0, 10)", "1/sigma^2": "gamma(.02, .02)"}
    ours = partial(wheels, distribution="lognormal", priors=priors)
    print(_row("Wheels, lognormal", ours, LOGNORMAL, data, rates, ["B10", "mu", "precision", "tau"]))

    d = pd.read_csv(data_file("adhesive_bond_b"))
    x, s = 11605 / (d.temp_c + 273.15), np.sqrt(d.weeks)
    data = {"y": np.log(d.strength_n), "x": x - x.mean(), "s": s, "middle": s.mean()}
    ours = partial(examples.adhesive_by_bayes, d, quantiles=0.1)
    start = {"level": 4, "g": -0.2, "ea": 0.6, "sigma": 0.2}
    print(_row("Adhesive Bond B", ours, ADHESIVE, data, start, ["g", "ea", "sigma"]))


if __name__ == "__main__":
    main()
