"""Simulated depots whose records are disturbed as real ones are, scored against their known truth.

python -m benchmarks.depots [FLEETS]

Flanges wear from 32 to 26 mm in about 240 (thousand km), and are read to 0.1 mm every 20, which is 45 days.
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd

import xldeg

NEW, LIMIT, LIFE, EVERY, GAUGE = 32, 26, 240, 20, 0.12
STEP = 2
GRID = np.arange(501) * STEP
ROUNDS = GRID[-1] // EVERY
COSTS = {"cost_replace": 900, "cost_failure": 12_000, "cost_inspect": 15}


@dataclass(frozen=True)
class Depot:
    last_round: float = 0  # mm by which every reading of the latest round is too thick
    inspectors: float = 0  # the standard deviation of each round's common error, in mm
    season: float = 0  # the share by which the rate of wear swings over a year
    knee: float = 1  # how many times faster a flange wears once it is under 27.7 mm
    shocks: float = 0  # jumps of 1 to 2.5 mm, a life
    damage: float = 0  # sudden failures that no reading foretells, a life
    turned_at: float = LIMIT  # the reading at which the depot has ended each life so far

    def wear(self, rng, started):
        """Each wheel's true wear on GRID. `started` is where in the calendar it was new, in km too."""
        shape = len(started), len(GRID) - 1
        steps = (
            (NEW - LIMIT)
            / LIFE
            * STEP
            * np.exp(rng.normal(0, 0.25, (shape[0], 1)))
            * rng.gamma(2, 0.5, shape)
        )
        steps *= 1 + self.season * np.sin(2 * np.pi * (GRID[1:] + started[:, None]) / 160)
        steps += (rng.random(shape) < self.shocks * STEP / LIFE) * rng.uniform(1, 2.5, shape)
        wear = np.c_[np.zeros(shape[0]), steps.cumsum(1)]
        return np.where(wear > 4.3, 4.3 + (wear - 4.3) * self.knee, wear)

    def damaged_at(self, rng, count):
        return rng.exponential(LIFE / self.damage, count) if self.damage else np.full(count, np.inf)


def worn_out_at(wear):
    return np.array([np.interp(NEW - LIMIT, each, GRID) for each in wear])


def in_service(depot, rng, wheels=30):
    """The readings of wheels of mixed ages, all read on the same days, and each one's true remaining life."""
    ages = rng.integers(3, 11, wheels)
    wear = depot.wear(rng, rng.uniform(0, 160) - ages * EVERY)
    offsets = rng.normal(0, depot.inspectors, ROUNDS)  # by rounds ago
    offsets[0] += depot.last_round
    remaining = pd.Series(worn_out_at(wear) - ages * EVERY, [f"w{i}" for i in range(wheels)])
    rows = [
        (
            name,
            k * EVERY,
            round(NEW - own[k * EVERY // STEP] + rng.normal(0, GAUGE) + offsets[age - k], 1),
            pd.Timestamp("2025-06-01") - pd.Timedelta(days=45 * int(age - k)),
        )
        for name, own, age in zip(remaining.index, wear, ages, strict=True)
        if remaining[name] > 0
        for k in range(age + 1)
    ]
    return pd.DataFrame(rows, columns=["wheel", "km", "flange", "date"]), remaining


def finished(depot, rng, wheels=30):
    """Whole lives. One that ends in damage has a last row at that time, with its mode and no reading."""
    rows = []
    for i, (own, damaged) in enumerate(
        zip(depot.wear(rng, rng.uniform(0, 160, wheels)), depot.damaged_at(rng, wheels), strict=True)
    ):
        for k in range(ROUNDS):
            if k * EVERY > damaged:
                rows.append((f"w{i}", round(damaged, 1), None, "flat"))
                break
            rows.append(
                (f"w{i}", k * EVERY, round(NEW - own[k * EVERY // STEP] + rng.normal(0, GAUGE), 1), None)
            )
            if rows[-1][2] <= depot.turned_at:
                break
    return pd.DataFrame(rows, columns=["wheel", "km", "flange", "mode"])


def truth_of(depot, inspect_every, action_limit, wheels=6000):
    """A rule's long-run cost for a unit of distance, and the share of wheels that fail under it."""
    rng = np.random.default_rng(99)
    wear = depot.wear(rng, rng.uniform(0, 160, wheels))
    fails = np.minimum(worn_out_at(wear), depot.damaged_at(rng, wheels))
    visits = np.arange(inspect_every, GRID[-1], inspect_every)
    read = (
        NEW
        - np.array([np.interp(visits, GRID, each) for each in wear])
        + rng.normal(0, GAUGE, (wheels, len(visits)))
    )
    due = read.round(1) <= action_limit + 1e-9
    taken = np.where(due.any(1), visits[due.argmax(1)], np.inf)
    failed, ends = fails < taken, np.minimum(fails, taken)
    cost = np.where(failed, COSTS["cost_failure"], COSTS["cost_replace"]) + COSTS["cost_inspect"] * np.floor(
        ends / inspect_every + 1e-9
    )
    return cost.mean() / ends.mean(), failed.mean()


def score_forecast(depot, fleets, seed=0):
    """Per cent held by 90% bounds, and past the limit before `inspect_within` (5 is right); median error."""
    trials = []
    for fleet in range(fleets):
        d, remaining = in_service(depot, np.random.default_rng([seed, fleet]))
        units = (
            xldeg.forecast(d.km, d.flange, LIMIT, d.wheel, dates=d.date, level=0.9)
            .to_frame("units")
            .set_index("unit")
        )
        trials.append(units.assign(true=remaining)[units.status == "ok"])
    t = pd.concat(trials)
    held = t.true.between(t.lower, t.upper.astype(float).fillna(np.inf))
    return 100 * held.mean(), 100 * (t.true < t.inspect_within).mean(), (t.remaining - t.true).abs().median()


def score_policy(depot, fleets, seed=0, **options):
    """For the advised inspection rule: the stated and true cost, and the stated and true risk in per cent."""
    trials = []
    for fleet in range(fleets):
        d = finished(depot, np.random.default_rng([seed, fleet]))
        modes = {"modes": d["mode"]} if depot.damage else {}
        rule = xldeg.policy(d.km, d.flange, LIMIT, d.wheel, **modes, **COSTS, **options)["condition"]
        cost, risk = truth_of(depot, rule.inspect_every, rule.action_limit)
        trials.append((rule.cost_rate, cost, 100 * rule.risk, 100 * risk))
    return np.mean(trials, 0)


FORECASTS = {
    "plain": Depot(),
    "last round 0.2 thick": Depot(last_round=0.2),
    "last round 0.4 thick": Depot(last_round=0.4),
    "inspectors differ": Depot(inspectors=0.2),
    "seasons": Depot(season=0.3),
    "shocks": Depot(shocks=0.3),
    "knee, barely seen": Depot(knee=2),
}
POLICIES = {
    "plain": (Depot(), {}),
    "knee, seen": (Depot(knee=3), {}),
    "knee, never seen": (Depot(knee=3, turned_at=28.5), {}),
    "no knee, turned early": (Depot(turned_at=28.5), {}),
    "shocks, risk capped at 1%": (Depot(shocks=0.3), {"max_risk": 0.01}),
    "damage": (Depot(damage=0.2), {}),
}

if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 20
    for title, each in FORECASTS.items():
        print("{:27}covers {:.0f}%, late {:.0f}%, error {:.0f}".format(title, *score_forecast(each, count)))
    for title, (each, more) in POLICIES.items():
        print(
            "{:27}cost {:.1f} stated, {:.1f} true; risk {:.1f}% stated, {:.1f}% true".format(
                title, *score_policy(each, count, **more)
            )
        )
