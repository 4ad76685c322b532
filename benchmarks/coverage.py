"""How often 95% bounds hold the true B10, MTTF and R(t), on simulated fleets.

python -m benchmarks.coverage [--runs 2000] [--method approximate] [--intervals calibrated wald bootstrap]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import product
from zlib import crc32

import numpy as np

import xldeg
from benchmarks.fleets import LIVES, NOISE, Fleet, PowerPaths, Wheels

FLEETS: list[Fleet] = [
    *(Wheels(*cell) for cell in product((5, 14, 30), LIVES, (0.0, 0.3), NOISE)),
    PowerPaths(),
]
FIGURES = ("MTTF", "B10", "R(t)")
RELIABILITY = 0.75  # R(t) is asked for at the time where this is true


@dataclass(frozen=True)
class Tally:
    """For each figure, the shares of answered runs with the truth below and above the bounds."""

    below: np.ndarray
    above: np.ndarray
    refused: int

    @property
    def covered(self) -> np.ndarray:
        return 1 - self.below - self.above

    @property
    def meets_target(self) -> np.ndarray:
        return (np.abs(self.covered - 0.95) <= 0.015 + 1e-9) & (np.maximum(self.below, self.above) <= 0.04)


def tally(fleet: Fleet, runs: int, seed: int, **options: object) -> Tally:
    """Every interval sees the same fleets. A bound that does not exist excludes nothing."""
    generator = np.random.default_rng([seed, crc32(fleet.name.encode())])
    truth = np.array([fleet.life.mean(), fleet.life.ppf(0.1), RELIABILITY])
    bounds = []
    for run in range(runs):
        arguments, own = fleet.draw(generator)
        try:
            result = xldeg.analyze(
                *arguments, **own, **options, quantiles=0.1, at=fleet.life.isf(RELIABILITY), seed=run
            )
        except xldeg.XldegError:
            continue
        bounds.append([(figure.lower, figure.upper) for figure in result.figures])
    limits = np.array(bounds, float)
    return Tally((truth < limits[..., 0]).mean(0), (truth > limits[..., 1]).mean(0), runs - len(bounds))


def _row(fleet: Fleet, runs: int, seed: int, intervals: list[str], **options: object) -> str:
    first, *others = (tally(fleet, runs, seed, interval=name, **options) for name in intervals)
    cells = [
        f"{100 * covered:.1f} ({100 * below:.1f}, {100 * above:.1f}){'' if met else ' **miss**'}"
        for covered, below, above, met in zip(
            first.covered, first.below, first.above, first.meets_target, strict=True
        )
    ]
    cells += [" / ".join(f"{100 * covered:.0f}" for covered in other.covered) for other in others]
    return f"| {fleet.name} | {' | '.join(cells)} | {first.refused} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--replicates", type=int, default=2000)
    parser.add_argument("--method", default="approximate")
    parser.add_argument("--intervals", nargs="+", default=["calibrated", "wald", "bootstrap"])
    parser.add_argument("--only", nargs="*", default=[], help="words that a cell's name must all contain")
    parser.add_argument("--processes", type=int, default=2)
    asked = parser.parse_args()
    header = ["Units", "Life", "Suspended", "Noise", *FIGURES, *asked.intervals[1:], "Refused"]
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    fleets = [fleet for fleet in FLEETS if all(word in f" {fleet.name}" for word in asked.only)]
    row = partial(
        _row,
        runs=asked.runs,
        seed=asked.seed,
        intervals=asked.intervals,
        method=asked.method,
        replicates=asked.replicates,
    )
    with ProcessPoolExecutor(asked.processes) as pool:
        for line in pool.map(row, fleets):
            print(line, flush=True)


if __name__ == "__main__":
    main()
