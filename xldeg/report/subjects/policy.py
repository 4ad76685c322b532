"""The reports of a replacement policy and of re-profiling, with their tables and blocks."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from xldeg.analysis.outcome import options_of
from xldeg.analysis.table import Table, Value, bound_names
from xldeg.data.cells.grid import label_of
from xldeg.maintenance.policy import results
from xldeg.maintenance.policy.of_lives import AGE_OPTIONS
from xldeg.maintenance.policy.of_readings import POLICY_OPTIONS
from xldeg.maintenance.policy.results import (
    CONDITION,
    NEAR_BEST,
    REFERENCE_NAMES,
    RUN_TO_LIMIT,
    TITLES,
    Policy,
    distribution_title,
    heading,
    limit_value,
    rounded_percent,
    scaled,
)
from xldeg.maintenance.reprofiling import results as reprofiling
from xldeg.maintenance.reprofiling.reprofile import REPROFILE_OPTIONS
from xldeg.maintenance.reprofiling.results import Reprofiling
from xldeg.maintenance.results import limits_of
from xldeg.report.plots import policy as plots
from xldeg.report.plots.canvas import Picture
from xldeg.report.subjects.subject import Block, Subject, blocks_of
from xldeg.report.tiles import Headline, RoundedTable, Verdict, digits_of_estimates, share_text
from xldeg.wording import percent

Decision = TypeVar("Decision", Policy, Reprofiling)
_LEAST_RISK = 1e-5  # a smaller risk is shown as "< 0.001%", since its digits would mean nothing
_MOST_TILES = 4
_RISK_DIGITS, _OTHER_DIGITS = 2, 3  # of a table's risks, and of its other estimates that have no bounds
_ROWS = 7  # of a table, on either side of the best setting


def _risk_headline(risk: float, upper: float | None, note: str, *, allowed: bool) -> Headline:
    """The tile of the risk, in red unless the risk is `allowed` by max_risk."""
    shown = risk if risk >= _LEAST_RISK else "< 0.001%"
    return Headline("risk", "Risk", shown, upper=upper, unit="%", note=note, alarm=not allowed)


class _DecisionReport(Subject[Decision]):
    """What the reports of a policy and of re-profiling share."""

    def headers(self) -> tuple[str, str]:
        return self.outcome.time_name, self.outcome.reading_name

    def basis(self) -> str:
        run = self.outcome
        source = run.basis
        if isinstance(run, Policy) and run.distribution:
            source += f", assuming that lives follow the {distribution_title(run)} distribution"
        return f"From {source}. The ranges are {percent(run.level)} bounds, for the uncertainty of the fit."

    def checks(self) -> list[Verdict]:
        passed = None if self.has_warning("young-fleet") else True  # so young a fleet cannot be backtested
        if self.has_warning("backtest-failed"):
            passed = False
        return [Verdict("Backtest", passed), *self.fleet_checks()]

    def _cost_headline(self, *rates: float | None) -> Headline:
        """The tile of a cost rate and its two bounds, scaled to the time that the charts use."""
        (time, name), item = plots.cost_axis(self.outcome), plots.units_of(self.outcome).item
        cost, lower, upper = scaled(time, *rates)
        return Headline("cost", "Cost", cost, lower, upper, note=f"{name}, for each {item}")

    def _recorded_with_cost(self, rate: float | None) -> list[Headline]:
        """The tiles, with the cost headed by its scale, since that may differ from run to run."""
        time, name = plots.cost_axis(self.outcome)
        cost: list[Headline] = [] if rate is None else [Headline("cost", name, time * rate)]
        return [*(each for each in self.headlines() if each.name != "cost"), *cost]


class PolicyReport(_DecisionReport[Policy]):
    def title(self) -> str:
        return "Replacement policy" if self.outcome.path else "Replacement age"

    def _rule_headlines(self) -> list[Headline]:
        """The tiles that state the best policy: run until worn out, replace at an age, or inspect."""
        best, units = self.outcome[self.outcome.best], plots.units_of(self.outcome)
        if best.name == RUN_TO_LIMIT:
            words, end = (
                ("Run until worn out", "the limit") if self.outcome.path else ("Run to failure", "failure")
            )
            return [
                Headline(
                    "best", "Best policy", "Run to limit", note="Replacing earlier does not pay", words=words
                ),
                Headline(
                    "service_life", "Mean life", best.service_life, unit=units.time, note=f"From new to {end}"
                ),
            ]
        days = units.days(best.inspect_every or best.replace_at or 0)
        from_new = f"{days}, counted from new" if days else "Counted from new"
        by_time = partial(Headline, unit=units.time, note=from_new, kind="setting")
        if best.action_limit is None:
            return [by_time("replace_at", "Replace at", best.replace_at, title="Replace at an age of")]
        limit: float | str
        if isinstance(best.action_limit, Mapping):
            limit, unit = " / ".join(map(label_of, best.action_limit.values())), ""
            note = " / ".join(best.action_limit)
        else:
            limit, unit, note = best.action_limit, units.reading, "When an inspection reads this or worse"
        title = "Replace at a reading of"
        return [
            by_time("inspect_every", "Inspect every", best.inspect_every),
            Headline("action_limit", "Replace at", limit, unit=unit, note=note, kind="setting", title=title),
        ]

    def headlines(self) -> list[Headline]:
        """The best rule, its cost if there is room, its saving and its risk."""
        policy = self.outcome
        best, rule, effects = policy[policy.best], self._rule_headlines(), []
        if policy.reference != best.name and best.saving > 0:
            shares = best.saving_share, best.share_lower, best.share_upper
            note = f"Compared with {REFERENCE_NAMES[policy.reference]}"
            if policy.reference == RUN_TO_LIMIT:
                note = f"Compared with running {plots.units_of(policy).until}"
            effects.append(Headline("saving", "Saving", *shares, "%", note, share_words=rounded_percent))
        if best.name != RUN_TO_LIMIT:
            note = f"Units that {plots.units_of(policy).fail} in service"
            if best.damage_risk:
                note = f"Units that fail in service, including {share_text(best.damage_risk)} by damage"
            effects.append(_risk_headline(best.risk, best.risk_upper, note, allowed=best.allowed))
        if len(rule) + len(effects) < _MOST_TILES:
            rule.append(self._cost_headline(best.cost_rate, best.lower, best.upper))
        return rule + effects

    def recorded(self) -> list[Headline]:
        return self._recorded_with_cost(self.outcome[self.outcome.best].cost_rate)

    def what_to_do(self) -> list[str]:
        first, second, *rest = results.advice_of(self.outcome, plots.units_of(self.outcome))
        return [f"{first} {second}", *rest]

    def chart(self) -> Picture:
        if self.outcome.best == RUN_TO_LIMIT:
            return plots.age_curve(self.outcome)
        return plots.comparison(self.outcome)

    def checks(self) -> list[Verdict]:
        if self.outcome.path:
            return super().checks()
        checks = self.outcome.checks
        return [Verdict("Distribution", all(check.passed for check in checks) if checks else None)]

    def settings(self) -> Iterable[tuple[str, object]]:
        if self.outcome.path:
            return [
                ("threshold", limits_of(self.outcome)),
                *self.used_settings(POLICY_OPTIONS, path=self.outcome.path),
            ]
        names = "method", "distribution", "interval", "level", "sides", "replicates", "seed", *AGE_OPTIONS
        return self.used_settings(names, distribution=self.outcome.distribution)

    def assumptions(self) -> str:
        return (
            "The figures assume that new units are like these, that a unit that fails is replaced at once, "
            "and that costs are as given, with no discounting."
        )

    def glossary(self) -> dict[str, str]:
        terms = {
            "Cost rate": "The long-run cost of keeping one unit in service for one unit of time.",
            "Risk": "The share of units that fail, or pass the limit, in service before they are replaced.",
            "Service life": "The mean time from new to replacement, planned or not.",
            "Flat optimum": f"Settings within {NEAR_BEST:.0%} of the lowest cost are all as good.",
        }
        if self.outcome.intervals:
            terms["Action limit"] = "The reading at which an inspection sends a unit for replacement."
        return terms


class ReprofilingReport(_DecisionReport[Reprofiling]):
    def title(self) -> str:
        return "Re-profiling limit"

    def headlines(self) -> list[Headline]:
        result, units = self.outcome, plots.units_of(self.outcome)
        best, gain = result.best, result.gain
        when = f"When {result.flange} reads this or worse"
        cuts = f"From new to scrap, with {best.reprofilings:.1f} re-profilings on average"
        tiles = [
            Headline(
                "action_limit",
                "Re-profile at",
                best.action_limit,
                unit=units.reading,
                note=when,
                kind="setting",
            ),
            Headline("distance", "Wheel life", best.distance, best.lower, best.upper, units.time, cuts),
        ]
        if gain is not None and gain.estimate > 0:
            label, note = (
                "Saving" if result.aim == "cost" else "Distance gained",
                "Compared with present practice",
            )
            shares = gain.estimate, gain.lower, gain.upper
            tiles.append(Headline("gain", label, *shares, "%", note, share_words=rounded_percent))
        elif result.aim == "cost":
            tiles.append(self._cost_headline(best.cost_rate, best.cost_lower, best.cost_upper))
        note = "Flanges that pass their limit in service"
        return [*tiles, _risk_headline(best.risk, None, note, allowed=best.allowed)]

    def recorded(self) -> list[Headline]:
        return self._recorded_with_cost(self.outcome.best.cost_rate)

    def what_to_do(self) -> list[str]:
        first, second, *rest, cuts = reprofiling.advice_of(self.outcome, plots.units_of(self.outcome))
        return [text for text in (f"{first} {second}", " ".join(rest), cuts) if text]

    def chart(self) -> Picture:
        return plots.limit_chart(self.outcome)

    def settings(self) -> Iterable[tuple[str, object]]:
        result = self.outcome
        used = self.used_settings(
            REPROFILE_OPTIONS, path=result.path, inspect_every=result.inspect_every, max_risk=result.max_risk
        )
        return [("threshold", limits_of(result)), *used]

    def assumptions(self) -> str:
        if self.outcome.best.damage_risk:
            damage = "flats and cracks come as often as they did in these records"
        else:
            damage = "only wear sends a wheel to the lathe, not flats or cracks"
        return (
            f"The figures assume that each cut restores the flange in full, and that {damage}. "
            "A wheel is scrapped when the next cut would take it past its limit."
        )

    def glossary(self) -> dict[str, str]:
        return {
            "Action limit": "The flange reading at which an inspection sends a wheel to the lathe.",
            "Distance": "The mean distance that a wheel runs from new to scrap, through every re-profiling.",
            "Risk": "How often a flange passes its limit in service before it is re-profiled.",
        }


def _digits(count: int, values: Iterable[Value]) -> dict[Value, int]:
    """The same count of significant digits for each of the values that is not missing or zero."""
    return {value: count for value in values if value}


def _policies_table(policy: Policy) -> Table:
    """A column for each policy, with its rule, cost, saving and risk. Rows that are empty are left out."""
    (time, cost), units, rules = plots.cost_axis(policy), plots.units_of(policy), policy.policies
    lower, upper = (f"   {side} {percent(policy.level)} bound" for side in ("lower", "upper"))

    def of_each(field: str, factor: float | None = 1) -> list[float | None]:
        return scaled(factor, *(getattr(rule, field) for rule in rules))

    lines: list[tuple[str, Sequence[Value]]] = [
        (heading("Replace at an age of", units.time), of_each("replace_at")),
        (heading("Inspect every", units.time), of_each("inspect_every")),
        (heading("Action limit", units.reading), [limit_value(rule.action_limit) for rule in rules]),
        (cost, of_each("cost_rate", time)),
        (lower, of_each("lower", time)),
        (upper, of_each("upper", time)),
        (f"Saving on {REFERENCE_NAMES[policy.reference]}", of_each("saving", time)),
        (lower, of_each("saving_lower", time)),
        (upper, of_each("saving_upper", time)),
        (f"{units.currency or 'Cost'} a year, whole fleet", of_each("cost_rate", policy.yearly_use)),
        ("Risk, per cent", of_each("risk", 100)),
        (upper, of_each("risk_upper", 100)),
        (heading("Service life", units.time), of_each("service_life")),
    ]
    titles = (TITLES[rule.name] + (" (best)" if rule.name == policy.best else "") for rule in rules)
    if not all(rule.allowed for rule in rules):
        lines.append(("Risk allowed by max_risk", ["yes" if rule.allowed else "no" for rule in rules]))
    rows = tuple((name, *values) for name, values in lines if set(values) != {None})
    digits = _digits(_OTHER_DIGITS, of_each("service_life") + of_each("cost_rate", policy.yearly_use))
    digits |= _digits(_RISK_DIGITS, of_each("risk", 100) + of_each("risk_upper", 100))
    for rule in rules:
        costs = scaled(time, rule.cost_rate, rule.lower, rule.upper)
        savings = scaled(time, rule.saving, rule.saving_lower, rule.saving_upper)
        digits |= digits_of_estimates([costs, savings])
    return RoundedTable(("Figure", *titles), rows, digits_by_value=digits)


def _intervals_table(policy: Policy) -> Table | None:
    """The inspection intervals near the best that keep within max_risk, each with its best action limit."""
    if not (points := policy.intervals):
        return None
    (time, cost), units = plots.cost_axis(policy), plots.units_of(policy)
    chosen, max_risk = policy[CONDITION].inspect_every, options_of(policy).max_risk or np.inf
    best = next((i for i, point in enumerate(points) if point.inspect_every == chosen), len(points) - 1)
    rule = heading("Inspect every", units.time), heading("Best action limit", units.reading)
    rows = (
        (p.inspect_every, limit_value(p.action_limit), time * p.cost_rate, 100 * p.risk)
        + ("best" if p.inspect_every == chosen else None,)
        for p in points[max(best - _ROWS, 0) : best + _ROWS + 1]
        if p.risk <= max_risk or p.inspect_every == chosen
    )
    table = Table.of((*rule, cost, "Risk, per cent", "Note"), rows, ["Note"])
    digits = _digits(_OTHER_DIGITS, (time * point.cost_rate for point in points))
    digits |= _digits(_RISK_DIGITS, (100 * point.risk for point in points))
    return RoundedTable(table.header, table.rows, digits_by_value=digits)


def _flange_limits_table(result: Reprofiling) -> Table:
    """A wheel's distance, risk and cost at about 20 action limits, with the best and the present one."""
    (time, cost), units = plots.cost_axis(result), plots.units_of(result)
    notes = {result.present: "present", result.best: "best"}
    stride, best = math.ceil(len(result.curve) / (3 * _ROWS)), result.curve.index(result.best)
    rows = (
        (r.action_limit, r.distance, r.lower, r.upper, r.reprofilings, 100 * r.risk)
        + (*scaled(time, r.cost_rate), notes.get(r))
        for i, r in enumerate(result.curve)
        if r in notes or (i - best) % stride == 0
    )
    distance = heading("Distance", units.time)
    header = heading("Action limit", units.reading), distance, *bound_names(result.level), "Re-profilings"
    table = Table.of((*header, "Risk, per cent", cost, "Note"), rows, [cost])
    digits = _digits(_RISK_DIGITS, (value for r in result.curve for value in (r.reprofilings, 100 * r.risk)))
    digits |= _digits(_OTHER_DIGITS, scaled(time, *(r.cost_rate for r in result.curve)))
    digits |= digits_of_estimates((r.distance, r.lower, r.upper) for r in result.curve)
    return RoundedTable(table.header, table.rows, digits_by_value=digits)


SUBJECTS = {Policy: PolicyReport, Reprofiling: ReprofilingReport}
BLOCKS = blocks_of(
    Policy,
    policy_chart=Block("picture", "What each policy costs, with bounds", plots.comparison),
    policies=Block("table", "Each policy's rule, cost, saving and risk", _policies_table),
    cost_curve=Block("picture", "The cost of replacing at each age", plots.age_curve),
    cost_surface=Block("picture", "The cost of each inspection interval and action limit", plots.surface),
    intervals=Block("table", "The intervals near the best, each with its action limit", _intervals_table),
)
BLOCKS |= blocks_of(
    Reprofiling,
    limit_chart=Block("picture", "A wheel's distance, or its cost, at each flange limit", plots.limit_chart),
    risk_chart=Block("picture", "The share of flanges that pass their limit", plots.risk_chart),
    flange_limits=Block("table", "A wheel's life at each flange limit", _flange_limits_table),
)
