"""Scores the 95% bounds of method=auto on B10 and B50 against the lives that real units went on to have.

python -m benchmarks.real_lives [whole|two-thirds|one-third] [--others]

The whole record is analysed, or only the readings up to that share of the median life. The observed B-life is
Kaplan and Meier's, from the times at which the readings crossed the limit. It has a sampling error of its
own, but it is of the same units, so sound bounds should nearly always hold it.

held      the observed B-life is within the bounds
too long  it is under the lower bound, or no lower bound is given although units did fail
refused   counts as held, with bounds from zero to no end
width     the median of upper over lower bound
"""

import sys
import time

import numpy as np
from scipy import stats

import xldeg
from benchmarks.wear_records import LIMITS, OTHER_LIMITS, RECORDS, records

CASES = {"whole": np.inf, "two-thirds": 2 / 3, "one-third": 1 / 3}


def observed(table, lives):
    """The B-lives that the crossings show, by fraction failed."""
    survivors = table.groupby("unit").time.max()[lives.index[lives.isna()]]
    curve = stats.ecdf(stats.CensoredData(lives.dropna(), right=survivors)).cdf
    return {
        p: np.interp(p, curve.probabilities, curve.quantiles)
        for p in (0.1, 0.5)
        if curve.probabilities[-1] >= p
    }


def score(file, limit, case, **options):
    """A row of (held, too long, width) for each B-life, and the processor seconds."""
    table, lives = records(file, limit)
    shown, truth = table[table.time <= CASES[case] * lives.median()], observed(table, lives)
    start = time.process_time()
    try:
        result = xldeg.analyze(
            shown.time, shown.value, limit, shown.unit, quantiles=list(truth), **{"method": "auto"} | options
        )
        bounds = [(f["lower"], f["upper"]) for f in result.to_dict()["figures"] if f["kind"] == "quantile"]
    except xldeg.XldegError:
        bounds = [(0, None)] * len(truth)
    rows = []
    for true, (lower, upper) in zip(truth.values(), bounds, strict=True):
        lower, upper = (np.inf if bound is None else bound for bound in (lower, upper))
        rows.append((lower <= true <= upper, true < lower, upper / lower if 0 < lower < np.inf else np.inf))
    return np.array(rows, float), time.process_time() - start


def pooled(folder, limits, case):
    every = []
    for name, limit in limits.items():
        rows, seconds = score(folder / f"{name}.csv", limit, case)
        held, long, width = rows.T
        counts = f"held {held.sum():.0f} of {len(rows)}, too long {long.sum():.0f}"
        print(f"{case:11}{name:22}{counts}, width {np.median(width):.2f}, {seconds:.1f} s")
        every.extend(rows)
    held, long, width = np.array(every).T
    return 100 * held.mean(), 100 * long.mean(), np.median(width)


if __name__ == "__main__":
    sets = (RECORDS.parent, OTHER_LIMITS) if "--others" in sys.argv else (RECORDS, LIMITS)
    for case in [each for each in sys.argv if each in CASES] or CASES:
        print(
            "{:11}{:22}held {:.0f}%, too long {:.0f}%, width {:.2f}".format(case, "ALL", *pooled(*sets, case))
        )
