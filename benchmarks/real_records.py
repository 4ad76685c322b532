"""Scores 90% bounds on remaining life on public sets of wear records, beside simpler forecasts.

python -m benchmarks.real_records [xldeg] [linear] [age] [wiener] [gamma]

`wear_records` has the records and the three cases. The score is Winkler's (lower is better): the interval's
width plus 20 times any miss, in % of the median life, with forecasts capped at five lives and a missing one
counted as 0 to 5. Sets are pooled by their geometric mean. The last two forecasts need SurPyval.
"""

import sys
from functools import partial

import numpy as np
from scipy import stats

import xldeg
from benchmarks.wear_records import CASES, LIMITS, RECORDS, cuts, records


def own(shown, limit, **options):
    try:
        result = xldeg.forecast(shown.time, shown.value, limit, shown.unit, level=0.9, **options)
    except xldeg.XldegError:
        return {}
    absent = {unit.unit: np.inf if unit.status == "ok" else 0 for unit in result.units}
    return {u.unit: (absent[u.unit] if u.lower is None else u.lower, u.upper or np.inf) for u in result.units}


def by_age(shown, limit):
    """A lognormal of the lives, real or by straight trendline, given that the unit has lasted so far."""
    lives = []
    for _, rows in shown.groupby("unit"):
        if len(rows) > 1:
            slope, start = np.polyfit(
                *(rows[-2:] if rows.value.iloc[-1] >= limit else rows)[["time", "value"]].T.values, 1
            )
            lives += [(limit - start) / slope] if slope > 0 and start < limit else []
    life, ages = (
        stats.norm(np.mean(np.log(lives)), np.std(np.log(lives), ddof=1)),
        shown.groupby("unit").time.max(),
    )
    return {
        unit: np.exp(life.isf(life.sf(np.log(age + 1e-12)) * np.array([0.95, 0.05]))) - age
        for unit, age in ages.items()
    }


def by_process(name, shown, limit):
    """The gamma process refuses readings that fall, so it is given each unit's highest so far."""
    from surpyval import degradation

    shown = shown[shown.groupby("unit").time.transform("size") > 1]
    if name == "GammaProcess":
        shown = shown.assign(value=shown.groupby("unit").value.cummax())
    model = getattr(degradation, name).fit(shown.time.values, shown.value.values, shown.unit.values, limit)
    last = shown.groupby("unit").value.last()
    return {
        unit: model.predict_rul(value, alpha_ci=0.1).rul_interval
        for unit, value in last[last < limit].items()
    }


FORECASTS = {
    "xldeg": own,
    "linear": partial(own, path="linear"),
    "age": by_age,
    "wiener": partial(by_process, "WienerProcess"),
    "gamma": partial(by_process, "GammaProcess"),
}


def score(forecast, name, case):
    """Coverage, the share that reached the limit before its lower bound, and Winkler's score."""
    limit = LIMITS[name]
    table, lives = records(RECORDS / f"{name}.csv", limit)
    sign, trials = np.sign(limit - table.groupby("unit").value.first().median()), []
    for ages in cuts(case, table, lives):
        shown = table[table.time <= table.unit.map(ages).fillna(np.inf)]
        bounds = forecast(shown.assign(value=sign * shown.value), sign * limit)
        for unit, (last, count) in shown.groupby("unit").time.agg(["max", "size"]).iterrows():
            if unit in ages and count > 1 and lives[unit] > last:
                trials.append((lives[unit] - last, *bounds.get(unit, (0, np.inf))))
    true, *bounds = np.array(trials).T / lives.median()
    lower, upper = np.clip(bounds, 0, 5)
    miss = (lower - true).clip(0) + (true - upper).clip(0)
    return (miss == 0).mean(), (true < lower).mean(), 100 * (upper - lower + 20 * miss).mean()


if __name__ == "__main__":
    for method in sys.argv[1:] or ("xldeg", "linear", "age"):
        cells = []
        for case in CASES:
            held, unsafe, scores = np.array([score(FORECASTS[method], name, case) for name in LIMITS]).T
            cells.append(f"{held.mean():.0%}, {unsafe.mean():.0%}, {stats.gmean(scores):.0f}")
        print(f"| {method} | {' | '.join(cells)} |", flush=True)
