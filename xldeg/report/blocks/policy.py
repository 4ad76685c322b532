"""The blocks of a policy and of re-profiling."""

import numpy as np

from xldeg.analysis.outcome import options_of
from xldeg.analysis.table import Table, Value
from xldeg.maintenance.policy.results import CONDITION, THAN, TITLES, Policy, limit_value
from xldeg.maintenance.reprofiling.results import Reprofiling
from xldeg.report.blocks.block import Block, blocks_of
from xldeg.report.plots import policy as plots
from xldeg.report.subjects.policy import PolicyReport, ReprofilingReport
from xldeg.wording import percent

_ROWS = 7  # on either side of the best


def _times(time: float, rate: float | None) -> float | None:
    return None if rate is None else time * rate


def _named(name: str, unit: str) -> str:
    return f"{name}, {unit}" if unit else name


def _policies(policy: Policy) -> Table:
    """A column for each."""
    (time, cost), units, rows = plots.cost_axis(policy), plots.units_of(policy), policy.policies
    level, use = percent(policy.level), policy.yearly_use
    lines: list[tuple[str, list[Value]]] = [
        (_named("Replace at an age of", units.time), [row.replace_at for row in rows]),
        (_named("Inspect every", units.time), [row.inspect_every for row in rows]),
        (_named("Action limit", units.reading), [limit_value(row.action_limit) for row in rows]),
        (cost, [time * row.cost_rate for row in rows]),
        (f"   lower {level} bound", [_times(time, row.lower) for row in rows]),
        (f"   upper {level} bound", [_times(time, row.upper) for row in rows]),
        (f"Saving on {THAN[policy.reference]}", [time * row.saving for row in rows]),
        (f"   lower {level} bound", [_times(time, row.saving_lower) for row in rows]),
        (f"   upper {level} bound", [_times(time, row.saving_upper) for row in rows]),
        (f"{units.currency or 'Cost'} a year, whole fleet", [_times(row.cost_rate, use) for row in rows]),
        ("Risk, per cent", [100 * row.risk for row in rows]),
        (f"   upper {level} bound", [_times(100, row.risk_upper) for row in rows]),
        (_named("Service life", units.time), [row.service_life for row in rows]),
    ]
    titles = (TITLES[row.name] + " (best)" * (row.name == policy.best) for row in rows)
    return Table.of(("Figure", *titles), ((name, *each) for name, each in lines if set(each) != {None}))


def _intervals(policy: Policy) -> Table | None:
    if not (points := policy.intervals):
        return None
    (time, cost), units, every = (
        plots.cost_axis(policy),
        plots.units_of(policy),
        policy[CONDITION].inspect_every,
    )
    cap = options_of(policy).max_risk or np.inf
    best = next((i for i, point in enumerate(points) if point.inspect_every == every), len(points) - 1)
    header = (
        _named("Inspect every", units.time),
        _named("Best action limit", units.reading),
        cost,
        "Risk, per cent",
        "Note",
    )
    rows = (
        (
            p.inspect_every,
            limit_value(p.action_limit),
            time * p.cost_rate,
            100 * p.risk,
            "best" if p.inspect_every == every else None,
        )
        for p in points[max(best - _ROWS, 0) : best + _ROWS + 1]
        if p.risk <= cap or p.inspect_every == every
    )
    return Table.of(header, rows, ["Note"])


def _flange_limits(result: Reprofiling) -> Table:
    (time, cost), units, level = plots.cost_axis(result), plots.units_of(result), percent(result.level)
    notes = {result.present: "present", result.best: "best"}
    stride, best = -(-len(result.curve) // (3 * _ROWS)), result.curve.index(result.best)
    rows = (
        (
            r.action_limit,
            r.distance,
            r.lower,
            r.upper,
            r.reprofilings,
            100 * r.risk,
            _times(time, r.cost_rate),
            notes.get(r),
        )
        for i, r in enumerate(result.curve)
        if r in notes or (i - best) % stride == 0
    )
    header = (
        _named("Action limit", units.reading),
        _named("Distance", units.time),
        f"Lower {level}",
        f"Upper {level}",
    )
    return Table.of((*header, "Re-profilings", "Risk, per cent", cost, "Note"), rows, [cost])


SUBJECTS = {Policy: PolicyReport, Reprofiling: ReprofilingReport}
BLOCKS: dict[str, Block] = {
    **blocks_of(
        Policy,
        policy_chart=("picture", "What each policy costs, with bounds", plots.comparison),
        policies=("table", "Each policy's rule, cost, saving and risk", _policies),
        cost_curve=("picture", "The cost of replacing at each age", plots.age_curve),
        cost_surface=("picture", "The cost of each inspection interval and action limit", plots.surface),
        intervals=("table", "The intervals near the best, each with its action limit", _intervals),
    ),
    **blocks_of(
        Reprofiling,
        limit_chart=("picture", "A wheel's distance, or its cost, at each flange limit", plots.limit_chart),
        risk_chart=("picture", "The share of flanges that pass their limit", plots.risk_chart),
        flange_limits=("table", "A wheel's life at each flange limit", _flange_limits),
    ),
}
