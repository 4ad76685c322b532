"""Writes docs/methods/validation.md: each paper's figures beside xldeg's. It reads the public data
in ../shared.

python -m benchmarks.validation
"""

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks import validation_examples as examples
from benchmarks import validation_printed as printed
from benchmarks.bias_reduction import RUNS, study
from benchmarks.data_sets import ROOT, SHARED, data, reference
from benchmarks.validation_causes import causes
from benchmarks.validation_sources import sources
from benchmarks.validation_tables import Row, beside, bounded, shown, table

PAGE = ROOT / "docs" / "methods" / "validation.md"
INTRODUCTION = """# Validation

Published figures beside xldeg's. `python -m benchmarks.validation` writes this page from the public data
in `../shared`. Bounds are in brackets, at 95% unless stated, and of the kind that the source used; for
xldeg's default bounds see [how often they hold](bounds.md). The gap is the largest relative difference in
the row, in bold above 5%. It includes the source's rounding and, for bootstraps and posteriors,
simulation error on both sides."""


def freitas() -> Iterator[str]:
    d = data("wheels_14_simulated")
    yield """## 14 train wheels

Freitas, Colosimo, dos Santos and Pires (2010), *Reliability assessment using degradation models: Bayesian
and classical approaches*. The readings here are **simulated** so that each wheel has the slope in the
paper's Table 1. That tests the step from slopes to life, not the path fit. Distances are in thousand km.

### Table 1: pseudo failure distances"""
    lives = {unit.unit: unit.pseudo_failure_time for unit in examples.wheels(d, interval="none").units}
    yield beside(
        (name, life, lives[name]) for name, life in zip(d.columns[1:], printed.FREITAS_TABLE_1, strict=True)
    )
    yield """\
**Misprint:** the distances of wheels 13 and 14 are not 77 mm times their printed reciprocal slopes.

### Table 2: three methods

The bounds are Wald for `approximate`, and otherwise a percentile bootstrap of the wheels."""
    rows: list[Row] = []
    for (method, law), figures in printed.FREITAS_TABLE_2.items():
        interval = (
            {"interval": "wald"}
            if method == "approximate"
            else {"interval": "bootstrap", "replicates": 10_000}
        )
        result = examples.wheels(d, method=method, distribution=law, **interval)
        for name, theirs, ours in zip(printed.FREITAS_FIGURES, figures, result.figures, strict=True):
            rows.append((f"{method}, {law}: {name}", theirs, bounded(ours)))
        if method == "analytical":
            rows.append((f"{method}, {law}: AIC", printed.FREITAS_ANALYTICAL_AIC[law], result.aic))
            for name, value in printed.FREITAS_RECIPROCAL_RATE[law].items():
                found = result.parameters[f"reciprocal_rate_{name}"].estimate
                rows.append((f"{method}, {law}: {name} of 1 / slope", value, found))
    yield beside(rows)
    yield """\
**Misprint:** the lognormal sigma is not the maximum-likelihood value. The paper's analytical figures
follow from xldeg's sigma, and only its two-stage lognormal figures from the printed one.

**Disagreement:** the paper's two-stage B10 is lower than xldeg's. The sigma explains that for the
lognormal; for the Weibull we have not found why.

### Tables 3 and 4: Bayesian

Posterior means and highest-density regions, with the paper's priors."""
    rows = []
    for law, figures in printed.FREITAS_TABLES_3_AND_4.items():
        priors = printed.FREITAS_PRIORS[law]
        result = examples.wheels(d, method="bayes", distribution=law, priors=priors, draws=100_000)
        for name, theirs, ours in zip(printed.FREITAS_FIGURES, figures, result.figures, strict=True):
            rows.append((f"{law}: {name}", theirs, [ours.mean, ours.hpd_lower, ours.hpd_upper]))
    yield beside(rows)


def ferreira() -> Iterator[str]:
    options = {
        "method": "mixed",
        "likelihood": "linearised",
        "terms": "side*axle",
        "quantiles": 0.1,
        "level": 0.9,
    }
    d, nlme = data("wheels_110_simulated"), reference("wheels_110")["REML"]
    yield """## 110 wheels by position

Ferreira (2011), master's dissertation, Universidade Federal de Minas Gerais. Its readings were not
published. Ours are one **simulated** fleet with its Table 1 as the truth, so xldeg should equal R's nlme
on that fleet, and differ from the paper by sampling error.

### Table 1: coefficients, by REML, with 90% Wald bounds"""
    fitted = examples.positions(d, interval="wald", **options).parameters
    by_r = [*nlme["fixed"].values(), nlme["sd_wheel"], nlme["sigma_e"]]
    cells = []
    for (name, true), value in zip(printed.FERREIRA_TABLE_1.items(), by_r, strict=True):
        inside = "yes" if fitted[name].lower < true < fitted[name].upper else "**no**"
        cells.append([f"`{name}`", shown(true), shown(value), shown(bounded(fitted[name])), inside])
    yield table(["Parameter", "Paper", "nlme", "xldeg", "Paper inside the bounds"], cells)
    yield "### Table 3: life in thousand km, with 90% bias-corrected bootstrap bounds"
    figures = examples.positions(d, interval="bootstrap-bc", replicates=10_000, **options).figures
    found = {(f.condition["side"], f.condition["axle"], f.kind): np.array(bounded(f)) / 1000 for f in figures}
    yield beside(
        (f"{side}, {axle}: {name}", theirs, found[side, axle, kind])
        for (side, axle), both in printed.FERREIRA_TABLE_3.items()
        for name, kind, theirs in zip(("MTTF", "B10"), ("mttf", "quantile"), both, strict=True)
    )
    yield """\
These gaps are between two different fleets. **Misprints:** Table 3 follows from Table 1 only to about 3%,
and has typing slips in cells not shown here."""


def bias_reduction() -> Iterator[str]:
    lasers, cracks, rows = data("gaas_laser"), data("alloy_a_crack"), list[Row]()
    yield """## Lasers and fatigue cracks

Section 5 of the paper that proposes the bias-reduction two-stage method; our copy has no title or
authors. The GaAs lasers are from Meeker and Escobar (1998), and Alloy-A from Hudak et al. (1978) and Lu
and Meeker (1993). The paper's direct method is `approximate`. How xldeg computes the other two is in
[Methods](estimators.md#iterative-and-bias-reduction)."""
    for method, alloy in printed.ALLOY_LOGNORMAL.items():
        options = {"method": method, "interval": "none"}
        for title, theirs, result in (
            ("Laser", printed.LASER_WEIBULL, examples.laser(lasers, baseline=0, **options)),
            ("Alloy-A", alloy, examples.alloy(cracks, distribution="lognormal", **options)),
        ):
            rows += [(f"{title}, {method}: {k}", v, result.parameters[k].estimate) for k, v in theirs.items()]
    for law, value in printed.LASER_AIC.items():
        result = examples.laser(lasers, baseline=0, distribution=law, interval="none")
        rows.append((f"Laser, log-likelihood: {law}", value, result.loglik))
    yield beside(sorted(rows, key=lambda row: row[0].split(",")[0], reverse=True))
    yield """\
**Misprints:** the paper calls the log-likelihoods AIC, and prints Alloy-A's path without its minus sign.
Several of its density ratios are wrong. Its Alloy-A variances are read here as squares: 0.1822 as 0.182
squared.

**Disagreements:** only the Weibull log-likelihood reproduces, and the direct mu for Alloy-A does not. R's
survreg agrees with xldeg on the lasers' lognormal log-likelihood and on Alloy-A's mu. Both the paper and
xldeg choose the Weibull for the lasers."""


def simulation() -> Iterator[str]:
    yield f"""## The bias-reduction paper's simulation

Its Tables 1 and 2 for 20 **simulated** units with 10 readings each, on power paths with lognormal lives.
The first four figures are means over {RUNS:,} runs, with a simulation error of about 0.001 in sigma and
0.01 in B95. `python -m benchmarks.bias_reduction` prints this table."""
    yield study()
    yield """\
A perfect correction would give what maximum likelihood gives on the 20 true lives, whose sigma is itself
4% low. A sigma under that is over-corrected.

**Iterative:** the paper does not state its alpha. Its row is reproduced with `alpha=0.7`.

**Disagreement:** the paper's sigma for bias reduction does not reproduce, though its mu and B95 do. That
row does not agree with itself: the mean of B95 is at least exp(mean mu + 1.645 mean sigma), which is 4.08,
and its 4.042 needs a sigma of at most 0.241. The paper's expansion (5), with the density ratio put right,
over-corrects. It holds each life's error fixed, while here the error grows from 1% of a short life to 20%
of a long one. `bias-reduction` allows for that growth."""


def dakhn() -> Iterator[str]:
    engines, rows = data("cmapss_rul_fd001"), list[Row]()
    yield """## Jet engines

Ba Dakhn, Abu Bakar, Tajuddin and Ibrahim (2024), on the power degradation model, Table 6: posterior means
in cycles. The lives are from NASA's C-MAPSS **simulation** (Saxena et al. 2008). The skew-normal's shape
has a gamma(2, 2) prior; all other priors are xldeg's defaults."""
    names = [*(f"B{100 * p:g}" for p in printed.DAKHN_FRACTIONS), "DIC"]
    for law, theirs in printed.DAKHN_TABLE_6.items():
        result = examples.engines(engines, law)
        ours = [*(figure.mean for figure in result.figures[1:]), result.dic]
        rows += [(f"{law}: {name}", a, b) for name, a, b in zip(names, theirs, ours, strict=True)]
    yield beside(rows)
    yield """\
Table 5 has a "weakly informative" prior on the shape, a gamma with shape 0.01 and scale 100, which is
`gamma(0.01, 0.01)` here."""
    weak = examples.engines(engines, "log-skew-normal", "gamma(0.01, 0.01)")
    shape = weak.parameters["shape"]
    ours = [*(figure.mean for figure in weak.figures[1:]), shape.mean]
    yield beside(zip([*names[:-1], "Shape"], printed.DAKHN_WEAK_PRIOR, ours, strict=True))
    median = engines.rul_cycles.median()
    yield f"""\
The shape's R-hat is {shape.rhat:.3f}, and its effective size {shape.ess:,.0f}. That prior has 93% of its
weight below 0.05, and these lives favour no positive shape, so the posterior stays there. The paper's mean
shape cannot be that posterior's. The tests hold xldeg's sampler to a grid under this prior.

**Disagreements:** the sample's median is {median:g} cycles, far from either B50, and xldeg warns
that the fit is poor. The paper also estimates phi, which failure times alone cannot identify.

**Misprints:** the true 0.05 quantiles in Tables 1 and 2, and the constant in likelihood (16)."""


def li_and_meeker() -> Iterator[str]:
    devices, cages = data("device_a_alt"), data("bearing_cage")
    yield """## Accelerated tests and priors

Li and Meeker (2013), *Application of Bayesian Methods in Reliability Data Analyses*. Device-A is from
Hooper and Amster (1990), Adhesive Bond B from Escobar et al. (2003), and the bearing cages from Abernethy
et al. (1983). The paper's LED data was not found."""
    by_ml = examples.device(devices, interval="wald").figures[1]
    rows: list[Row] = [
        ("Device-A, B1 at 10 C in hours: maximum likelihood", printed.DEVICE_A_B1, bounded(by_ml))
    ]
    for prior, theirs in printed.DEVICE_A_BAYES.items():
        result = examples.device_by_bayes(devices, prior)
        rows.append((f"The same, credible bounds with `ea={prior}`", theirs, bounded(result.figures[1])[1:]))
    result = examples.adhesive_by_bayes(data("adhesive_bond_b"))
    against: list[Row] = []
    for weeks, theirs in printed.ADHESIVE_UPPER_BOUNDS.items():
        name = f"Adhesive, upper bound on the fraction failed in {weeks} weeks at 25 C"
        ours = 1 - result.figure("reliability", weeks)[0].lower
        rows.append((name, theirs, ours))
        against.append((name, reference("adhesive_bond_b")["bayes_diffuse"][f"F{weeks}"]["upper"], ours))
    yield beside(rows)
    yield """\
**Disagreement:** the adhesive's bounds. Our copy of the data has 82 rows, and the paper's 86. Below, they
are set beside JAGS on our copy, and the bearing cages beside a posterior on a fine grid. The paper
concludes that a prior on the shape rules out a B10 of 8,000 hours."""
    for name, shape in printed.BEARING_CAGE_SHAPES.items():
        result = examples.cages(cages, shape)
        grid = reference("bearing_cage")["bayes_B10"][name]
        theirs = [grid["median"], grid["lower"], grid["upper"]]
        against.append((f"Bearing cage, B10 with `shape={shape}`", theirs, bounded(result.figures[2])))
    yield beside(against, "R")


def reliawiki() -> Iterator[str]:
    result = examples.crack(data("reliawiki_crack"), interval="none")
    yield "## Crack growth\n\nReliaSoft's ReliaWiki worked example: an exponential path, in thousand cycles."
    pairs = zip(result.units, printed.CRACK_LIVES, strict=True)
    rows = [(f"Pseudo failure time: {unit.unit}", life, unit.pseudo_failure_time) for unit, life in pairs]
    yield beside([*rows, ("B10", printed.CRACK_B10, result.figures[2].estimate)], "ReliaWiki")


SECTIONS = (freitas, ferreira, bias_reduction, simulation, dakhn, li_and_meeker, reliawiki, causes)


def main() -> None:
    if not SHARED.is_dir():
        sys.exit("../shared is absent: public data is not kept in the repository.")
    parts = [INTRODUCTION, *(part for section in SECTIONS for part in section())]
    closing = (
        "## Agreement with R\n\nSee [the agreement that the tests require](estimators.md#agreement-with-r)."
    )
    PAGE.write_text("\n\n".join([*parts, closing, sources()]) + "\n", "utf-8")
    print(f"Wrote {PAGE.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
