"""The error of the 0.95 quantile by the direct, iterative and bias-reduction methods, on the same samples.

python -m benchmarks.bias_reduction [--runs 3000]
"""

import argparse

import numpy as np

import xldeg
from benchmarks.fleets import PowerPaths

METHODS = ("approximate", "iterative", "bias-reduction")


def errors(runs: int, seed: int) -> np.ndarray:
    """A row a run and a column a method. A refusal stops the study, so no run is left out."""
    fleet, generator, found = PowerPaths(), np.random.default_rng(seed), []
    for _ in range(runs):
        arguments, options = fleet.draw(generator)
        results = (
            xldeg.analyze(*arguments, **options, method=m, interval="none", quantiles=0.95) for m in METHODS
        )
        found.append([result.figures[1].estimate for result in results])
    return np.array(found, float) - fleet.life.ppf(0.95)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=2026)
    asked = parser.parse_args()
    found = errors(asked.runs, asked.seed)
    rmse = np.sqrt((found**2).mean(0))
    print("| Method | Bias | RMSE | Against direct |\n|---|---|---|---|")
    for method, bias, error in zip(METHODS, found.mean(0), rmse, strict=True):
        print(f"| {method} | {bias:+.3f} | {error:.3f} | {error / rmse[0] - 1:+.1%} |")


if __name__ == "__main__":
    main()
