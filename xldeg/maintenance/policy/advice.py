"""A policy in sentences, for formulas, the terminal and the report alike."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from xldeg.data.cells.grid import label_of
from xldeg.maintenance.policy.records import AGE, FLAT, PRESENT, RUN_TO_LIMIT, Leeway, PricedRule, Rule
from xldeg.maintenance.results import FleetRun, options_of
from xldeg.maintenance.tables import bounds_text
from xldeg.wording import listing, plain, significant

THAN = {RUN_TO_LIMIT: "running to the limit", AGE: "the best replacement age", PRESENT: "present practice"}


@dataclass(frozen=True)
class Units:
    """The words that follow numbers. Each may be empty."""

    time: str
    reading: str
    currency: str
    item: str  # what is replaced
    fail: str  # what units do that are not replaced in time

    @classmethod
    def of(cls, run: FleetRun, time: str = "", reading: str = "") -> "Units":
        options, fail = options_of(run), "pass the limit" if run.path else "fail"
        time, reading = options.time_unit or time, options.reading_unit or reading
        return cls(time, reading, options.currency or "", options.group or "unit", fail)

    def age(self, value: float) -> str:
        return f"{plain(value)} {self.time}".strip()

    def money(self, value: float) -> str:
        return f"{plain(significant(value, 3))} {self.currency}".strip()

    def limit(self, value: float | Mapping[str, float]) -> str:
        if isinstance(value, Mapping):
            return " or ".join(f"{name} {label_of(each)}" for name, each in value.items())
        return f"{label_of(value)} {self.reading}".strip()

    def per(self, time: float) -> str:
        if time == 1:
            return f"per {self.time or 'unit of time'}"
        return f"per {plain(time)} {self.time or 'units of time'}"


def legible_time(life: float | None) -> float:
    """1, 1,000 or 1,000,000: the time for which a cost rate reads best."""
    return 1000.0 ** max(math.floor((math.log10(life or 1) - 1) / 3), 0)


def share(value: float) -> str:
    if value < 0:
        return f"-{share(min(-value, 1e6))}" if value < -1e-5 else "0%"
    if value < 1e-5:
        return "under 0.001%"
    return f"{100 * value:.2g}%" if value < 0.1 else f"{value:.0%}"


def instruction(rule: Rule, units: Units) -> str:
    """Without a full stop."""
    if rule.inspect_every is None or rule.action_limit is None:
        return f"replace at an age of {units.age(rule.replace_at)}" if rule.replace_at else "run to the limit"
    latest = f", or at an age of {units.age(rule.replace_at)}" if rule.replace_at else ""
    limit = units.limit(rule.action_limit)
    return f"inspect every {units.age(rule.inspect_every)} and replace at {limit}{latest}"


def _saving(
    best: PricedRule, reference: PricedRule, use: float | None, level: float, units: Units
) -> Iterator[str]:
    than = THAN[reference.name]
    if reference.name == best.name or best.saving_share is None:
        return
    if not reference.allowed:
        capped = reference.risk - reference.damage_risk
        yield f"Under {than} {share(capped)} {units.fail}, which is over max_risk."
    if best.saving_share <= 0:
        if best.saving_share < -FLAT / 5 and not reference.allowed:
            yield f"Keeping under it costs {share(-best.saving_share)} more."
        else:
            yield "Present practice is as cheap, so keep it."
        return
    bounds = bounds_text(level, best.share_lower, best.share_upper, share)
    fleet = f", or about {units.money(best.saving * use)} a year for the fleet" if use else ""
    yield f"It saves {share(best.saving_share)} on {than}{bounds}{fleet}."
    if best.share_lower is not None and best.share_lower <= 0:
        yield "The data is too thin to be sure of any saving."


def _flatness(best: PricedRule, leeway: Sequence[Leeway], units: Units) -> Iterator[str]:
    words = {"replace_at": "age", "inspect_every": "interval", "action_limit": "action limit"}
    spans = [
        f"any {words[each.setting]} from {(label_of if of_reading else plain)(each.low)} to "
        f"{(units.limit if of_reading else units.age)(each.high)}"
        for each in leeway
        for of_reading in [each.setting == "action_limit"]
        if each.policy == best.name and each.low < each.high
    ]
    if spans:
        own = " An interval other than the best needs an action limit of its own." * (
            best.inspect_every is not None
        )
        yield f"The cost is within {FLAT:.0%} of its least for {', or '.join(spans)}.{own}"


def advice(
    best: PricedRule,
    reference: PricedRule,
    leeway: Sequence[Leeway],
    due: Sequence[str],
    yearly_use: float | None,
    level: float,
    units: Units,
) -> list[str]:
    time = legible_time(best.service_life)
    bounds = bounds_text(level, best.lower, best.upper, lambda rate: plain(significant(rate * time, 3)))
    cost = f"That costs {units.money(best.cost_rate * time)} {units.per(time)} for each {units.item}{bounds}"
    if best.name == RUN_TO_LIMIT:
        lines = [
            "The best policy is to run to the limit: at these costs, replacing earlier does not pay.",
            f"{cost}.",
        ]
    else:
        upper = f" (up to {share(best.risk_upper)})" if best.risk_upper is not None else ""
        lines = [
            f"The best policy is to {instruction(best, units)}.",
            f"{cost}, and {share(best.risk)} {'fail' if best.damage_risk else units.fail} in service{upper}.",
        ]
    if best.damage_risk:
        lines.append(
            f"Of all units {share(best.limit_risk or 0)} pass the limit, and {share(best.damage_risk)} are "
            "damaged first, which no inspection prevents."
        )
    lines += [*_saving(best, reference, yearly_use, level, units), *_flatness(best, leeway, units)]
    if due and best.inspect_every:
        lines.append(f"At the action limit now: {listing(list(due))}.")
    return lines
