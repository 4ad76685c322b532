"""Simulated destructive tests with a known life distribution, in the form of `hard_fleets.FLEETS`."""

import numpy as np

import xldeg

SHARES = np.array([0.01, 0.1, 0.5])
AGES = np.array([0, 100, 200, 300, 400.0])


def _lives(life, scatter):
    """The true B-lives, from a million specimens. `life` takes a specimen's normal score and its scatter."""
    rng = np.random.default_rng(0)
    return np.quantile(life(rng.normal(size=10**6), scatter(rng, 10**6)), SHARES, method="nearest")


def normal(rng, count):
    return rng.normal(size=count)


def skewed(rng, count):
    """With a long tail of weak specimens, a mean of zero and a variance of one."""
    return (np.euler_gamma - rng.gumbel(size=count)) * np.sqrt(6) / np.pi


def strength(each, spread=0.0, power=1.0, noise=1.0, scatter=normal, **own):
    """Strength falls from 100 by 20 in the test, as a power of age; the limit is 50."""
    t = np.repeat(AGES, each)

    def run(rng, **options):
        loss = 20 * (t / 400) ** power * np.exp(spread * rng.normal(size=len(t)))
        return xldeg.analyze_destructive(t, 100 - loss + noise * scatter(rng, len(t)), 50, **own | options)

    return run, _lives(
        lambda z, e: 400 * ((50 + noise * e) / 20 / np.exp(spread * z)) ** (1 / power), scatter
    )


def heated(each, spread, noise):
    """Heat speeds up the clock of a curved path, and each specimen ages at a pace of its own."""
    celsius, t = np.repeat([60, 75, 90], 4 * each), np.tile(np.repeat([200, 500, 1000, 2000.0], each), 3)
    aged = t * np.exp(0.7 * 11604.5 * (1 / 313.15 - 1 / (celsius + 273.15)))
    own = {"terms": "arrhenius(c)", "use": "c=40", "baseline": 100, "path": "logarithmic"}

    def run(rng, **options):
        loss = 15 * np.log1p(aged * np.exp(spread * rng.normal(size=len(t))) / 3000)
        readings = 100 - loss + rng.normal(0, noise, len(t))
        return xldeg.analyze_destructive(t, readings, 70, {"c": celsius}, **own | options)

    return run, _lives(lambda z, e: 3000 * np.expm1((30 + noise * e) / 15) / np.exp(spread * z), normal)


FLEETS = {
    "destructive-constant": strength(12),
    "destructive-faint-rates": strength(12, spread=0.04),
    "destructive-small": strength(3),
    "destructive-small-rates": strength(3, spread=0.15),
    "destructive-heat-paces": heated(6, 0.3, 1),
    "destructive-curved": strength(12, power=1.3, baseline=100),
    "destructive-faint-curve": strength(12, power=1.05, baseline=100),
    "destructive-skewed": strength(12, noise=3, scatter=skewed),
}
