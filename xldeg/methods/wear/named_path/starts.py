"""Where new units start, when no baseline says so. It lets a single reading tell something of a rate."""

from dataclasses import replace

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.methods.wear.fleet import FEW
from xldeg.methods.wear.named_path.tracking import Noise, Records, track
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_SURE = 4  # standard errors


def _own_starts(records: Records, noise: Noise) -> tuple[Array, Array]:
    """Each life's level at age zero and its variance: the vertex and curvature of its sum of squares."""
    scale, bend, every = records.scale, noise.bend[0], np.arange(len(records.counts))
    centre = scale.worn(records.start, bend)
    step = np.abs(centre) / 10
    sums = []
    for side in (-1, 0, 1):
        start, exact = scale.level(centre + side * step, bend), np.full(len(every), 1e-300)
        found = track(replace(records, start=start, start_variance=exact), noise, every)
        sums.append(found.rss[0])
    curvature = (sums[0] + sums[2]) / 2 - sums[1]
    told = found.used > (found.precision[0] > 0)
    level = scale.level(centre - step * (sums[2] - sums[0]) / (4 * curvature), bend)
    variance = step**2 / curvature / scale.stretch(level, bend) ** 2
    told &= variance > 0
    return np.where(told, level, np.nan), np.where(told, variance, np.nan)


def _pooled(values: Array, variances: Array) -> tuple[float, float]:
    """The mean and variance of one more true value, from noisy estimates. As likely as not, all are equal."""
    if len(values) < 3:
        return float(np.average(values, weights=1 / variances)), float(values.var() + variances.min())
    spreads = np.r_[0, np.geomspace(0.01, 3, 50) * values.std()]
    between, prior = spreads[:, None] ** 2, np.r_[50, np.linspace(0, 2, 50)]
    weight = 1 / (between + variances)
    total = weight.sum(1)
    mean = (weight * values).sum(1) / total
    logs = (np.log(weight) - weight * (values - mean[:, None]) ** 2).sum(1) - np.log(total)
    chance = prior * np.exp((logs - logs.max()) / 2)
    return float(chance @ mean / chance.sum()), float(chance @ (between[:, 0] + 1 / total) / chance.sum())


def learn_starts(
    records: Records, noise: Noise, lives: Lives, wearing: Array, options: Options
) -> tuple[Records, tuple[float, float]]:
    """The records with the fleet's start, and the mean and variance of a replacement's level."""
    new = -records.scale.reach, 0.0
    if isinstance(options.baseline, float):
        return records, new
    levels, variances = _own_starts(records, noise)
    known = wearing & np.isfinite(levels + variances)
    first, restored = known & ~lives.renewed, known & lives.renewed & ~lives.guessed
    like = restored if restored.sum() >= FEW or not first.any() else first
    new = _pooled(levels[like], variances[like]) if like.any() else new
    if options.baseline is None and first.sum() >= FEW:
        mean, variance = _pooled(levels[first], variances[first])
        # A unit that surely started elsewhere (its clock may not count from new) keeps a start of its own.
        alike = ~lives.renewed & ~((levels - mean) ** 2 > _SURE**2 * (variance + variances))
        starts = np.where(alike, mean, records.start), np.where(alike, variance, np.inf)
        records = replace(records, start=starts[0], start_variance=starts[1])
    return records, new
