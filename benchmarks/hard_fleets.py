"""How often the 95% bounds of B1, B10 and B50 hold on simulated fleets whose wear is not textbook.

python -m benchmarks.hard_fleets [NAME ...] [--runs 400] [--auto]

The fleets are those of `assumption_fleets`, `field_fleets` and `destructive_fleets`,
each with its own options.
With --auto, the method is auto and no model is named.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

import xldeg
from benchmarks import assumption_fleets, destructive_fleets, field_fleets
from benchmarks.field_fleets import SHARES, HardFleet

AUTO = {"method": "auto"} | dict.fromkeys(["path", "distribution", "fit_scale", "effects", "random"])


def fleets() -> dict[str, HardFleet]:
    return assumption_fleets.FLEETS | field_fleets.FLEETS | destructive_fleets.FLEETS


@dataclass(frozen=True)
class Study:
    """Estimates and bounds are over the truth, with a row for each run that was answered."""

    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    doubted: np.ndarray  # whether a model check spoke
    refused: int

    @property
    def held(self) -> np.ndarray:
        return (self.lower <= 1) & (self.upper >= 1)

    @property
    def silent_misses(self) -> np.ndarray:
        return (~self.held & ~self.doubted[:, None]).mean(0)

    @property
    def width(self) -> np.ndarray:
        """The median, in log life."""
        with np.errstate(divide="ignore"):
            return np.median(np.log(self.upper / self.lower), 0)


def study(fleet: HardFleet, runs: int, seed: int = 2026, **options: object) -> Study:
    (analysis, truth), generator, lives, doubted = fleet, np.random.default_rng(seed), [], []
    for run in range(runs):
        try:
            result = analysis(generator, quantiles=list(SHARES), replicates=400, seed=run, **options)
        except xldeg.XldegError:
            continue
        figures = [figure for figure in result.figures if figure.kind == "quantile"]
        lives.append([(f.estimate or np.inf, max(f.lower or 0, 0), f.upper or np.inf) for f in figures])
        doubted.append(not all(check.passed for check in result.checks))
    estimate, lower, upper = np.moveaxis(np.reshape(lives, (-1, len(SHARES), 3)), 2, 0) / truth
    return Study(estimate, lower, upper, np.array(doubted, bool), runs - len(lives))


def _row(name: str, runs: int, seed: int, options: dict[str, object]) -> str:
    found = study(fleets()[name], runs, seed, **options)
    shares = found.held.mean(0), (found.lower > 1).mean(0), found.silent_misses
    cells = [" / ".join(f"{value:.2f}" for value in np.median(found.estimate, 0))]
    cells += [" / ".join(f"{100 * value:.0f}" for value in share) for share in shares]
    cells += [f"{100 * found.doubted.mean():.0f}", " / ".join(f"{value:.2f}" for value in found.width)]
    return f"| {name}{f' ({found.refused} refused)' * bool(found.refused)} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--auto", action="store_true")
    parser.add_argument("--processes", type=int, default=2)
    asked = parser.parse_args()
    header = ["Fleet", "Estimate over truth", "Held, %", "Unsafe, %", "Silent miss, %", "Doubted, %", "Width"]
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    row = partial(_row, runs=asked.runs, seed=asked.seed, options=AUTO if asked.auto else {})
    with ProcessPoolExecutor(asked.processes) as pool:
        for line in pool.map(row, asked.names or fleets()):
            print(line, flush=True)


if __name__ == "__main__":
    main()
