"""The bias-reduction paper's simulation for (m, n) = (10, 20), with every estimator on the same samples.

python -m benchmarks.bias_reduction [--runs 3000]
"""

import argparse
from dataclasses import replace

import numpy as np

import xldeg
from benchmarks.fleets import PowerPaths
from benchmarks.validation_printed import SIMULATION
from benchmarks.validation_tables import table
from xldeg.analysis.results import stage_behind
from xldeg.methods.life.likelihood import Sample, log_likelihood, mu_and_sigma
from xldeg.methods.life.maximum_likelihood import climb, maximum_likelihood
from xldeg.methods.pseudo.corrections import BiasReduction, iterative
from xldeg.models.distributions import LOGNORMAL, Distribution

METHODS = ("approximate", "iterative", "bias-reduction")
RUNS, SEED, UNITS = 3000, 2026, 20
_Z95 = 1.6448536269514722


def errors(runs: int, seed: int) -> np.ndarray:
    """Of the 0.95 quantile: a row a run and a column a method. A refusal stops the study."""
    fleet, generator, found = PowerPaths(), np.random.default_rng(seed), []
    for _ in range(runs):
        arguments, options = fleet.draw(generator)
        results = (
            xldeg.analyze(*arguments, **options, method=m, interval="none", quantiles=0.95) for m in METHODS
        )
        found.append([result.figures[1].estimate for result in results])
    return np.array(found, float) - fleet.life.ppf(0.95)


def samples(runs: int, seed: int) -> Sample:
    """The pseudo failure times of all runs as one batch, with their errors."""
    generator, found = np.random.default_rng(seed), []
    for _ in range(runs):
        arguments, _ = PowerPaths().draw(generator)
        stage = stage_behind(xldeg.pseudo_times(*arguments, path="power", fit_scale="raw"))
        sample = Sample.of(stage.life, LOGNORMAL, np.ones((UNITS, 1)))
        found.append(BiasReduction().with_stage(replace(sample, high=sample.upper), stage))
    names = vars(found[0]).keys() - {"matrix", "reciprocal", "offsets"}
    return replace(found[0], **{name: np.concatenate([vars(each)[name] for each in found]) for name in names})


def _expansion(distribution: Distribution, sample: Sample, theta: np.ndarray) -> np.ndarray:
    """The paper's (5) for errors well under the lives, with the true g''/g and a floor under its bracket."""
    assert sample.error is not None
    _, second = distribution.density_ratios(sample.y, *mu_and_sigma(theta, distribution, sample.matrix))
    bracket = 1 + sample.error**2 / 2 * second
    bracket = np.where(bracket < 0.5, 0.25 / (1 - np.minimum(bracket, 0.5)), bracket)
    return log_likelihood(distribution, sample, theta) + sample.total(
        np.where(sample.exact, np.log(bracket), 0)
    )


@np.errstate(all="ignore")
def estimates(runs: int, seed: int) -> dict[str, np.ndarray]:
    """mu and log sigma in each run, by estimator. The true lives are a larger sample of their own."""
    sample = samples(runs, seed)
    direct = maximum_likelihood(LOGNORMAL, sample)
    lives = np.log(PowerPaths.life.rvs((100_000, UNITS), random_state=seed))
    return {
        "ML on the true lives": np.column_stack([lives.mean(1), np.log(lives.std(1))]),
        "`approximate`": direct,
        "`iterative`": iterative(LOGNORMAL, sample, None),
        "`iterative`, `alpha=0.7`": iterative(LOGNORMAL, sample, 0.7),
        "`iterative`, `alpha=0.05`": iterative(LOGNORMAL, sample, 0.05),
        "`bias-reduction`": BiasReduction().estimate(LOGNORMAL, sample, None),
        "The paper's expansion (5)": climb(_expansion, LOGNORMAL, sample, direct),
    }


def study(runs: int = RUNS, seed: int = SEED) -> str:
    truth = PowerPaths.life.ppf([0.05, 0.95])
    rows = [["Truth", "1.000", "0.250", *(f"{each:.3f}" for each in truth), "", "", ""]]
    rows += [[f"Paper: {name}", *(f"{each:.3f}" for each in row), ""] for name, row in SIMULATION.items()]
    for name, theta in estimates(runs, seed).items():
        fitted = theta[np.isfinite(theta).all(1)]
        mu, sigma = fitted[:, :1], np.exp(fitted[:, 1:])
        quantiles = np.exp(mu + sigma * np.array([-_Z95, _Z95]))
        figures = mu.mean(), sigma.mean(), *quantiles.mean(0), *np.sqrt(((quantiles - truth) ** 2).mean(0))
        rows.append([name, *(f"{each:.3f}" for each in figures), str(len(theta) - len(fitted))])
    return table(
        ["Estimator", "mu", "sigma", "B5", "B95", "RMSE of B5", "RMSE of B95", "Runs with no fit"], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=RUNS)
    parser.add_argument("--seed", type=int, default=SEED)
    asked = parser.parse_args()
    print(study(asked.runs, asked.seed))


if __name__ == "__main__":
    main()
