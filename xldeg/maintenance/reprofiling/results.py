"""What `reprofile` returns: its records, the result, its tables, and its advice in sentences."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from xldeg.analysis.outcome import Rows, frame, time_unit_of, times_note
from xldeg.analysis.table import Column, Table, bound_names, table_of, with_bounds
from xldeg.data.cells.grid import label_of
from xldeg.maintenance.policy.results import (
    Decision,
    UnitNames,
    choice_note,
    cost_text,
    costing_period,
    estimate_text,
    heading,
    printed_units,
    rounded_percent,
    scaled,
)
from xldeg.maintenance.results import bounds_text
from xldeg.wording import counted, percent, plain, significant, with_unit

# A limit within this share of the best is as good. It is tighter than a policy's, since the distance changes
# little with the limit.
NEAR_BEST = 0.02


@dataclass(frozen=True)
class Bounded:
    """An estimate with its bounds.

    Attributes
    ----------
    estimate : float
        The value.
    lower, upper : float or None
        Its bounds.
    """

    estimate: float
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class FlangeLimit:
    """A wheel's life under one flange limit for re-profiling.

    Attributes
    ----------
    action_limit : float
        The wheel goes to the lathe whenever an inspection reads this or worse.
    distance : float
        The mean distance from new to scrap.
    lower, upper : float or None
        Its bounds.
    reprofilings : float
        The mean number of re-profilings in that distance.
    risk, damage_risk : float
        The shares of the flange's lives that end past its limit in service, and in damage.
    allowed : bool
        Whether ``risk`` is within ``max_risk``.
    cost_rate, cost_lower, cost_upper : float or None
        With costs, the cost for one unit of distance, and its bounds.
    """

    action_limit: float
    distance: float
    lower: float | None
    upper: float | None
    reprofilings: float
    risk: float
    allowed: bool
    cost_rate: float | None
    cost_lower: float | None
    cost_upper: float | None
    damage_risk: float = 0.0


@dataclass(frozen=True, repr=False, kw_only=True)
class Reprofiling(Decision):
    """The best flange limit for re-profiling, beside the present one.

    Attributes
    ----------
    best : FlangeLimit
        The best limit, and what it gives.
    present : FlangeLimit or None
        The same for your ``action_limit``, if you gave it.
    gain : Bounded or None
        Against the present limit, the share of distance gained or of cost saved.
    leeway : tuple of float
        The ends of the range of limits that are within 2% of the best.
    curve : tuple of FlangeLimit
        Every limit that was tried.
    aim : str
        "distance" or "cost".
    flange, diameter : str
        The names of the two measures.
    inspect_every : float
        The time between inspections.
    max_risk : float or None
        The share of a flange's lives that may end past its limit.
    cut_fixed, cut_ratio : Bounded
        A cut takes ``cut_fixed`` of diameter, and ``cut_ratio`` times the flange restored.
    cuts : int
        From how many past cuts those two were learned.
    {shared: basis, reading_name, path, threshold, level, sides, time_name, seed, columns, warnings, version}

    Examples
    --------
    >>> km = [0, 40, 80, 120, 160] * 4
    >>> wheel = [name for name in "ABCD" for _ in range(5)]
    >>> flange = [32, 31.1, 30.0, 29.1, 28.0, 32, 30.8, 29.7, 28.4, 27.3,
    ...           32, 31.2, 30.3, 29.6, 28.7, 32, 30.9, 29.9, 28.7, 27.7]
    >>> diameter = [920, 918.1, 915.9, 914.0, 912.1, 920, 917.6, 915.4, 913.0, 910.7,
    ...             920, 918.3, 916.4, 914.7, 912.9, 920, 917.8, 915.7, 913.4, 911.3]
    >>> result = xldeg.reprofile(km, {"flange": flange, "diameter": diameter},
    ...                          {"flange": 26, "diameter": 840}, wheel, cut_fixed=1, cut_ratio=3)
    >>> result.aim, result.flange
    ('distance', 'flange')
    """

    aim: str
    flange: str
    diameter: str
    inspect_every: float
    max_risk: float | None
    best: FlangeLimit
    present: FlangeLimit | None
    gain: Bounded | None
    leeway: tuple[float, float]
    cut_ratio: Bounded
    cut_fixed: Bounded
    cuts: int
    curve: tuple[FlangeLimit, ...]

    _FRAMES = ("curve",)

    @property
    def advice(self) -> tuple[str, ...]:
        return tuple(advice_of(self, printed_units(self)))

    def _printed(self) -> Iterable[str | Table]:
        title = f"Re-profiling, {self.path} path, {percent(self.level)} bounds"
        return (
            "\n".join([title, *self.columns, *times_note(time_unit_of(self))]),
            _printed_table(self, printed_units(self)),
            "\n".join(self.advice),
        )

    @frame("choices")
    def _choices_rows(self) -> Rows:
        return _choices(self)


def _choices(result: Reprofiling) -> dict[str, FlangeLimit]:
    return {"best": result.best} | ({"present": result.present} if result.present else {})


def limits_table(limits: Iterable[FlangeLimit], level: float) -> Table:
    return table_of(
        limits,
        Column("Action limit", "action_limit"),
        *with_bounds("Distance", "distance", bound_names(level)),
        Column("Re-profilings", "reprofilings"),
        Column("Risk", "risk"),
        *with_bounds("Cost rate", "cost_rate", ("Cost, lower", "Cost, upper"), "cost_"),
    )


def choices_table(result: Reprofiling) -> Table:
    """The best flange limit, and the present one if it was given."""
    choices = _choices(result)
    return limits_table(choices.values(), result.level).labelled("Choice", choices)


def _printed_table(result: Reprofiling, units: UnitNames) -> Table:
    """The best and the present limit in the report's words and units. Formulas give `choices_table`."""
    period = costing_period(result.best.distance)
    distance = heading("Distance", units.time)
    costs = units.cost_heading(period), "Cost, lower", "Cost, upper"
    rows = (
        (name, each.action_limit, each.distance, each.lower, each.upper, round(each.reprofilings, 1))
        + (rounded_percent(each.risk), *scaled(period, each.cost_rate, each.cost_lower, each.cost_upper))
        + (None if each.allowed else choice_note(best=name == "best", allowed=False),)
        for name, each in _choices(result).items()
    )
    limit, bounds = heading("Action limit", units.reading), bound_names(result.level)
    header = "Choice", limit, distance, *bounds, "Re-profilings", "Risk", *costs, "Note"
    return Table.of(header, rows, [*costs, "Note"], [distance, costs[0]])


def _present_sentences(result: Reprofiling, units: UnitNames) -> Iterator[str]:
    """How the user's present flange limit compares with the best; nothing if none was given."""
    present, gain = result.present, result.gain
    if present is None or gain is None:
        return
    limit = f"your limit of {units.limit(present.action_limit)}"
    if not present.allowed:
        risk = rounded_percent(present.risk)
        yield f"With {limit}, {risk} of flanges wear out in service, which is too many."
    if gain.estimate > NEAR_BEST / 2:
        size = rounded_percent(gain.estimate)
        better = f"gives {size} more distance" if result.aim == "distance" else f"costs {size} less"
        bounds = bounds_text(result.level, gain.lower, gain.upper, rounded_percent)
        sentence = f"The best limit {better} than {limit}{bounds}."
        if gain.lower is not None and gain.lower <= 0:
            sentence += " There is too little data to be sure of any gain."
        yield sentence
    elif present.allowed:
        yield f"Keep {limit}: it is within {percent(NEAR_BEST / 2)} of the best."


def _aim_text(result: Reprofiling) -> str:
    """What the best limit is best for, to follow the word "For"."""
    if not result.best.allowed:
        return "the least risk"
    aim = "the most distance" if result.aim == "distance" else "the least cost"
    if result.max_risk:
        return f"{aim} with at most {percent(result.max_risk)} of flanges wearing out in service"
    return aim


def _cut_sentence(result: Reprofiling, units: UnitNames) -> str:
    """What one cut takes from the diameter, and where those figures come from."""
    fixed, ratio = result.cut_fixed.estimate, result.cut_ratio.estimate
    source = "As you stated"
    if result.cuts:
        source = f"Judging by {counted(result.cuts, 'past cut')}"
        fixed, ratio = significant(fixed, 2), significant(ratio, 2)
    return (
        f"{source}, each cut takes {with_unit(plain(fixed), units.reading)} off the {result.diameter}, plus "
        f"{plain(ratio)} times the {result.flange} wear that it restores."
    )


def advice_of(result: Reprofiling, units: UnitNames) -> list[str]:
    """The advice in sentences: first what to do, second how far a wheel runs, and last what a cut takes."""
    best = result.best
    wheel = "wheel" if units.item == "unit" else units.item
    distance = estimate_text(best.distance, best.lower, best.upper, units.time, result.level)
    lines = [
        f"For {_aim_text(result)}, re-profile when the {result.flange} reading reaches "
        f"{units.limit(best.action_limit)}. This assumes an inspection every "
        f"{units.age(result.inspect_every)}.",
        f"A {wheel} then runs {distance} from new to scrap, with {best.reprofilings:.1f} re-profilings on "
        f"average. Of all flanges, {rounded_percent(best.risk)} wear out in service.",
    ]
    if best.damage_risk:
        lines.append(f"Damage, such as a flat, ends {rounded_percent(best.damage_risk)} of flanges early.")
    if best.cost_rate is not None:
        rates = best.cost_rate, best.cost_lower, best.cost_upper
        lines.append(f"Each {wheel} costs {cost_text(rates, best.distance, units, result.level)}.")
    lines += _present_sentences(result, units)
    low, high = result.leeway
    if low < high:
        lines.append(
            f"Any limit from {label_of(low)} to {units.limit(high)} is within {percent(NEAR_BEST)} of the "
            "best."
        )
    return [*lines, _cut_sentence(result, units)]
