"""Coverage of the bounds on a ratio of B10s, on B10 for all modes and on a count of failures, and the size of
the tests between groups. Every run goes through the public functions, on simulated data.

    python -m benchmarks.causes [ratios] [modes] [counts] [variants] [shapes] [--runs 1000]
"""

import argparse
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

import xldeg
from xldeg.analysis.checks.pooling import UNEQUAL_SHAPES

Generator = np.random.Generator
Verdicts = dict[str, bool]


def _quick(random: Generator) -> dict[str, Any]:
    """Fewer replicates than the default, for speed. A seed for each run makes their error average out."""
    return {"replicates": 400, "quantiles": 0.1, "seed": int(random.integers(2**31))}


def weibull(shape: float, scale: float = 1000) -> Any:
    return stats.weibull_min(shape, scale=scale)


def _held(truth: float, lower: float | None, upper: float | None) -> Verdicts:
    low, high = lower is not None and truth < lower, upper is not None and truth > upper
    return {"held": not (low or high), "lower too high": low, "upper too low": high}


def ratio(
    random: Generator, laws: tuple[Any, Any], sizes: tuple[int, int], end: float, **more: Any
) -> Verdicts:
    lives = np.concatenate([law.rvs(size, random) for law, size in zip(laws, sizes, strict=True)])
    groups = {"supplier": np.repeat(["A", "B"], sizes)}
    result = xldeg.fit_life(
        np.minimum(lives, end), lives < end, None, None, groups, by="supplier", **_quick(random), **more
    )
    if not (found := [each for each in result.ratios if each.at == 0.1]):
        raise xldeg.XldegError("A group was left out.")
    truth = laws[0].ppf(0.1) / laws[1].ppf(0.1)
    if found[0].group == "supplier=A":
        return _held(truth, found[0].lower, found[0].upper)
    return _held(truth, found[0].upper and 1 / found[0].upper, found[0].lower and 1 / found[0].lower)


def _b10(laws: list[Any]) -> float:
    return float(optimize.brentq(lambda t: np.prod([law.sf(t) for law in laws]) - 0.9, 1e-6, 1e6))


def modes(random: Generator, laws: list[Any], truth: float, size: int, oldest: float) -> Verdicts:
    """The units entered service at an even rate, so their ages are uniform."""
    lives, ages = np.array([law.rvs(size, random) for law in laws]), random.uniform(0, oldest, size)
    failed = lives.min(0) < ages
    names = np.where(failed, lives.argmin(0).astype(str).astype(object) + "th", "")
    result = xldeg.fit_life(np.minimum(lives.min(0), ages), failed, modes=names, **_quick(random))
    return _held(truth, result.figures[1].lower, result.figures[1].upper)


def damage(random: Generator, size: int) -> Verdicts:
    """Wheels that wear in a line and are read every 50 to 600, with flats that strike in between."""
    wear, flat = weibull(4, 900), weibull(1.5, 1500)
    rows = []
    for wheel, (life, struck) in enumerate(zip(wear.rvs(size, random), flat.rvs(size, random), strict=True)):
        times = np.arange(50, min(struck, 601), 50)
        rows += [(wheel, t, 966 - 77 * t / life + random.normal(0, 0.5), "") for t in times]
        rows += [(wheel, struck, None, "flat")] if struck < 600 else []
    wheels, times, readings, names = map(list, zip(*rows, strict=True))
    result = xldeg.analyze(times, readings, 889, wheels, modes=names, baseline=966, **_quick(random))
    return _held(_b10([wear, flat]), result.figures[1].lower, result.figures[1].upper)


def count(random: Generator, law: Any, ages: Any, horizon: float, by_period: bool = False) -> Verdicts:
    lives = law.rvs(len(ages), random)
    failed = lives < ages
    low = np.where(failed, np.floor(lives) if by_period else lives, ages)
    high = np.where(failed, np.ceil(lives) if by_period else lives, -1)
    (low, high), counts = (each.T for each in np.unique(np.c_[low, high], axis=0, return_counts=True))
    upper = np.where(high < 0, np.nan, high)
    options = {name: value for name, value in _quick(random).items() if name != "quantiles"}
    fleet = xldeg.forecast_failures(low, None, counts, upper, horizon=horizon, periods=1, **options).fleet
    truth = int((~failed & (lives < ages + horizon)).sum())
    return _held(truth, fleet.lower, fleet.upper) | {"spares enough": truth <= fleet.spares}


def shapes(random: Generator, laws: list[Any], size: int, end: float, tests: bool = True) -> Verdicts:
    """With `tests`, those of `by` at 5% too."""
    lives = np.concatenate([law.rvs(size, random) for law in laws])
    data = (
        np.minimum(lives, end),
        lives < end,
        None,
        None,
        {"group": np.repeat(list("ABCD")[: len(laws)], size)},
    )
    pooled = xldeg.fit_life(*data, terms="group", interval="none")
    warned = any(each.code == UNEQUAL_SHAPES for each in pooled.warnings)
    found = xldeg.fit_life(*data, by="group", interval="none").group_tests if tests else ()
    return {"warned": warned} | {each.hypothesis: each.p_value < 0.05 for each in found}


def pseudo_shapes(random: Generator, spreads: tuple[float, ...], noise: float) -> Verdicts:
    """Three temperatures, with ten units at each. The coolest hardly wears, so its pseudo times are noisy."""
    hot, times = np.repeat([40, 60, 80], 10), np.arange(1, 9) * 100.0
    rates = np.exp(0.04 * (hot - 80) + np.repeat(spreads, 10) * random.standard_normal(30)) / 100
    readings = np.outer(times, rates) + random.normal(0, noise, (8, 30))
    result = xldeg.analyze(
        times, readings, 10, None, {"temp": hot}, baseline=0, terms="temp", interval="none"
    )
    return {"warned": any(each.code == UNEQUAL_SHAPES for each in result.warnings)}


def batches(random: Generator, slopes: tuple[float, ...]) -> Verdicts:
    months, batch = np.tile([0, 3, 6, 9, 12, 18], 3), np.repeat(list("ABC"), 6)
    assay = 100 - np.repeat(slopes, 6) * months + random.normal(0, 0.5, 18)
    result = xldeg.analyze_destructive(months, assay, 90, {"batch": batch}, interval="none")
    return {"warned": any(each.code == "batches-differ" for each in result.warnings)}


def variant(random: Generator, name: str, law: Any, size: int, end: float) -> Verdicts:
    """Whether the further parameters are taken as shown; and B10's bounds, where there is an estimate."""
    lives = law.rvs(size=size, random_state=random)
    try:
        result = xldeg.fit_life(np.minimum(lives, end), lives < end, distribution=name, **_quick(random))
    except xldeg.XldegError:
        return {"shown": False}
    shown = all(each.code != "unidentified" for each in result.warnings)
    return {"shown": shown} | _held(law.ppf(0.1), result.figures[1].lower, result.figures[1].upper)


class _TwoWeibulls(NamedTuple):
    share: float
    early: Any
    late: Any

    def rvs(self, size: int, random_state: Generator) -> Any:
        early, late = self.early.rvs(size, random_state), self.late.rvs(size, random_state)
        return np.where(random_state.random(size) < self.share, early, late)

    def ppf(self, p: float) -> float:
        def miss(t: float) -> float:
            return float(self.share * self.early.cdf(t) + (1 - self.share) * self.late.cdf(t) - p)

        return float(optimize.brentq(miss, 1e-6, 1e6))


class Case(NamedTuple):
    name: str
    run: Callable[..., Verdicts]
    arguments: tuple[Any, ...]
    share: float = 1  # of the runs, for a slow case


def _of_modes(name: str, laws: list[Any], size: int, oldest: float) -> Case:
    return Case(name, modes, (laws, _b10(laws), size, oldest))


_ALIKE, _LOGNORMAL = weibull(2), stats.lognorm(0.5, scale=1000)
STUDIES = {
    "ratios": [
        Case("shapes 6 and 1.2, 10 lives each", ratio, ((weibull(6), weibull(1.2)), (10, 10), np.inf)),
        Case("both shape 2, 15 lives each", ratio, ((_ALIKE, _ALIKE), (15, 15), np.inf)),
        Case(
            "shapes 3 and 1.5, 60 and 30 units, 70% running",
            ratio,
            ((weibull(3), weibull(1.5, 1400)), (60, 30), 710),
        ),
    ],
    "modes": [
        _of_modes("2 modes, 40 units", [weibull(3.4, 1000), weibull(2.8, 1300)], 40, 1300),
        _of_modes("early and wear-out modes, 60 units", [weibull(0.8, 5000), weibull(4)], 60, 1800),
        _of_modes(
            "4 modes, one rare, 100 units",
            [weibull(1, 6000), weibull(2, 2200), weibull(5), weibull(1.5, 9000)],
            100,
            1200,
        ),
        Case("wear and flats among 30 wheels", damage, (30,), 0.5),
    ],
    "counts": [
        Case(
            "like the bearing cage: 1,700 units",
            count,
            (weibull(2, 11000), np.repeat(np.arange(50, 1250, 60), 85), 300),
        ),
        Case(
            "200 units, wear-out",
            count,
            (weibull(3), np.repeat(np.arange(50, 1050, 50), 10), 200),
        ),
        Case(
            "warranty chart: 12,000 units",
            count,
            (weibull(1.2, 220), np.repeat(np.arange(1, 13), 1000), 6, True),
        ),
    ],
    "variants": [
        Case(
            "weibull-3p, shape 2.5, 50 lives",
            variant,
            ("weibull-3p", stats.weibull_min(2.5, 500, 1000), 50, np.inf),
            0.3,
        ),
        Case(
            "limited-failure, 20% of 200",
            variant,
            ("limited-failure", _TwoWeibulls(0.2, weibull(1.5, 100), weibull(1, 1e12)), 200, 300),
            0.3,
        ),
        Case(
            "weibull-mixture, 30% early, 80 lives",
            variant,
            ("weibull-mixture", _TwoWeibulls(0.3, weibull(2, 200), weibull(5)), 80, np.inf),
            0.2,
        ),
        Case(
            "weibull-mixture, of one Weibull, 30 lives", variant, ("weibull-mixture", _ALIKE, 30, np.inf), 0.1
        ),
        Case(
            "weibull-mixture, of one Weibull, 100 units, 60% running",
            variant,
            ("weibull-mixture", _ALIKE, 100, 700),
            0.1,
        ),
    ],
    "shapes": [
        Case("2 groups of 6 lives", shapes, ([_ALIKE] * 2, 6, np.inf), 2),
        Case("3 groups of 40 units, 75% running", shapes, ([_ALIKE] * 3, 40, 540), 2),
        Case("2 groups of 25 lognormal lives, fitted as Weibull", shapes, ([_LOGNORMAL] * 2, 25, np.inf)),
        Case("readings at 3 temperatures, noisy", pseudo_shapes, ((0.3,) * 3, 0.3), 0.5),
        Case("3 like batches of 6 specimens", batches, ((0.3,) * 3,), 0.5),
        Case(
            "power: shapes 6 and 1.2, 10 lives each",
            shapes,
            ([weibull(6), weibull(1.2)], 10, np.inf, False),
            0.2,
        ),
        Case(
            "power: shapes 3 and 1.5, 20 lives each",
            shapes,
            ([weibull(3), weibull(1.5)], 20, np.inf, False),
            0.2,
        ),
        Case("power: one batch twice as fast", batches, ((0.3, 0.3, 0.6),), 0.1),
    ],
}


def verdicts(case: Case, runs: int, seed: int) -> Iterator[Verdicts]:
    """A run that is refused is left out."""
    for run in range(runs):
        try:
            yield case.run(np.random.default_rng([seed, run]), *case.arguments)
        except xldeg.XldegError:
            continue


def rates(case: Case, runs: int, seed: int = 23) -> tuple[int, dict[str, float]]:
    found = list(verdicts(case, runs, seed))
    names = dict.fromkeys(name for each in found for name in each)
    return len(found), {
        name: float(np.mean([each[name] for each in found if name in each])) for name in names
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--runs", type=int, default=1000)
    given = parser.parse_args()
    for study in given.studies:
        for case in STUDIES[study]:
            runs, shares = rates(case, round(given.runs * case.share))
            shown = ", ".join(f"{name} {share:.1%}" for name, share in shares.items())
            print(f"{study}: {case.name} ({runs:,} runs): {shown}", flush=True)


if __name__ == "__main__":
    main()
