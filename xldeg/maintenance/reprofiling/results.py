"""What `reprofile` returns. docs/decisions.md describes each field."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from xldeg.analysis.outcome import Rows
from xldeg.analysis.table import Table
from xldeg.analysis.tables import bound_names
from xldeg.data.cells.grid import label_of
from xldeg.maintenance.policy.advice import Units, legible_time, share
from xldeg.maintenance.policy.results import Decision
from xldeg.maintenance.tables import bounds_text
from xldeg.wording import percent, plain, significant

FLAT = 0.02  # of the best: a limit within this much of it is as good


@dataclass(frozen=True)
class Bounded:
    estimate: float
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class FlangeLimit:
    """A wheel's life if it goes to the lathe whenever an inspection reads `action_limit` or worse."""

    action_limit: float
    distance: float  # the mean, from new to scrap
    lower: float | None
    upper: float | None
    reprofilings: float
    risk: float  # the share of the flange's lives that end past its limit in service
    allowed: bool  # by max_risk
    cost_rate: float | None
    cost_lower: float | None
    cost_upper: float | None
    damage_risk: float = 0.0  # the share that end in damage, such as a flat


@dataclass(frozen=True, repr=False, kw_only=True)
class Reprofiling(Decision):
    """The `best` flange limit for re-profiling, beside the `present` one and the rest of the `curve`."""

    aim: str  # distance or cost
    flange: str  # the measures
    diameter: str
    inspect_every: float
    max_risk: float | None
    best: FlangeLimit
    present: FlangeLimit | None
    gain: Bounded | None  # on the present limit: the share of distance gained, or of cost saved
    leeway: tuple[float, float]  # the limits within `FLAT` of the best
    cut_ratio: Bounded
    cut_fixed: Bounded
    cuts: int  # from which those two were learned
    curve: tuple[FlangeLimit, ...]

    @property
    def advice(self) -> tuple[str, ...]:
        return tuple(advice_of(self, Units.of(self)))

    def _parts(self) -> Iterable[str | Table]:
        title = f"Re-profiling, {self.path} path, {percent(self.level)} bounds"
        return "\n".join([title, *self.columns]), choices_table(self), "\n".join(self.advice)

    def _tables(self) -> dict[str, Callable[[], Rows]]:
        return {"curve": lambda: self.curve, "choices": lambda: _choices(self)}


def _choices(result: Reprofiling) -> dict[str, FlangeLimit]:
    return {"best": result.best} | ({"present": result.present} if result.present else {})


def limits_table(rows: Iterable[FlangeLimit], level: float) -> Table:
    header = "Action limit", "Distance", *bound_names(level), "Re-profilings", "Risk"
    body = (
        (
            r.action_limit,
            r.distance,
            r.lower,
            r.upper,
            r.reprofilings,
            r.risk,
            r.cost_rate,
            r.cost_lower,
            r.cost_upper,
        )
        for r in rows
    )
    return Table.of((*header, "Cost rate", "Cost, lower", "Cost, upper"), body)


def choices_table(result: Reprofiling) -> Table:
    named = _choices(result)
    table = limits_table(named.values(), result.level)
    return Table.of(
        ("Choice", *table.header), ((name, *row) for name, row in zip(named, table.rows, strict=True))
    )


def _beside_present(result: Reprofiling, units: Units) -> Iterator[str]:
    present, gain = result.present, result.gain
    if present is None or gain is None:
        return
    limit = f"your limit of {units.limit(present.action_limit)}"
    if not present.allowed:
        yield f"At {limit}, {share(present.risk)} of flanges wear out in service, which is too many."
    if gain.estimate > FLAT / 2:
        more = "more distance than" if result.aim == "distance" else "less cost than"
        bounds = bounds_text(result.level, gain.lower, gain.upper, share)
        yield f"The best limit gives {share(gain.estimate)} {more} {limit}{bounds}."
    elif present.allowed:
        yield f"That is no better than {limit}, so keep it."


def advice_of(result: Reprofiling, units: Units) -> list[str]:
    best, level, (low, high) = result.best, result.level, result.leeway
    aim = "the most distance" if result.aim == "distance" else "the least cost"
    if result.max_risk:
        aim = (
            f"{aim} with under {share(result.max_risk)} passing the limit"
            if best.allowed
            else "the least risk"
        )
    lines = [
        f"For {aim}, re-profile when {result.flange} reads {units.limit(best.action_limit)}, with "
        f"inspections every {units.age(result.inspect_every)}.",
        f"A {units.item.replace('unit', 'wheel')} then runs {units.age(significant(best.distance, 3))}"
        f"{bounds_text(level, best.lower, best.upper, lambda end: plain(significant(end, 3)))} with "
        f"{best.reprofilings:.1f} re-profilings, and {share(best.risk)} of flanges pass their limit in "
        "service.",
    ]
    if best.damage_risk:
        lines.append(f"Damage, such as a flat, ends {share(best.damage_risk)} of them before they are due.")
    if best.cost_rate is not None:
        time = legible_time(best.distance)
        lines.append(f"That costs {units.money(best.cost_rate * time)} {units.per(time)}.")
    lines += _beside_present(result, units)
    if low < high:
        lines.append(
            f"Any limit from {label_of(low)} to {units.limit(high)} is within {FLAT:.0%} of the best."
        )
    fixed, ratio = (
        units.limit(significant(each.estimate, 2)) for each in (result.cut_fixed, result.cut_ratio)
    )
    source = f"as {result.cuts:,} past cuts show" if result.cuts else "as given"
    return [
        *lines,
        f"A cut takes {fixed} of {result.diameter}, and "
        f"{ratio} more for each {units.reading or 1} of {result.flange} restored, {source}.",
    ]
