"""The plans that may be chosen, the cheapest that reaches the aim, and those around it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np

from xldeg import progress
from xldeg.analysis.records import FrozenDict
from xldeg.errors import OptionError, XldegError
from xldeg.models.quantity import number
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.planning.precision import NO_BOUNDS, Precision, Width
from xldeg.planning.results import Plan, StressLevel
from xldeg.planning.schedules import (
    FEWEST_A_LEVEL,
    MOST_OPTIMISED,
    Schedule,
    cost_of_test,
    layouts,
    level_choices,
)
from xldeg.wording import plain, significant

_MOST_UNITS = 1000  # that are tried unless test_units is given; more than any laboratory would run
_READINGS = (3, 5, 10, 20)  # tried by default
# Default durations, in median lives at the harshest level. They are doubled in an accelerated test, whose
# milder levels must wear too.
_DURATIONS = (0.35, 0.5, 0.75, 1, 1.5)
_SAME_DURATION = 0.1  # in logs: a default duration this near the pilot's is left out
_AROUND = (0.25, 0.5, 0.75, 1.5, 2, 4)  # times the chosen number of units, shown for comparison
_SIZES = ("units", "readings", "duration")
_NOISE_WEIGHT = 10  # in the distance between plans, 0.1 of noise counts as much as 1 in the log of the units
_USUAL_UNITS = 20  # where nothing else suggests a number
_MOST_LISTED, _MOST_CROSSED = 12, 60  # values in one option, and their combinations; each takes a simulation
_EXPECTED_SIMULATIONS = 30  # for the progress bar


Choice = tuple[Schedule, int]  # with its number of units


@dataclass(frozen=True, eq=False)
class PlanSearch:
    """Searches the numbers of units, readings and durations for the best degradation test.

    `pilot` is the pilot's units, readings of a unit and duration, which are then among the choices.
    """

    precision: Precision
    options: Options
    pilot: tuple[int, int, float] | None = None
    trusts_path: bool = True  # if not, no default duration is shorter than the pilot's
    _widths: dict[Choice, Width] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("test_units", "test_readings", "test_duration"):
            if (count := len(getattr(self.options, name))) > _MOST_LISTED:
                raise OptionError(f"{name} has {count} values, and the limit is {_MOST_LISTED}. Give fewer.")

    @cached_property
    def units(self) -> Array:
        """The numbers of units to try: the user's, or every one that the test allows."""
        lives, stated = self.precision.lives, self.options.test_units
        levels = len(level_choices(lives, self.options)[0])
        fewest = max(len(lives.beta) + 2, FEWEST_A_LEVEL * levels)
        if stated and min(stated) < fewest:
            raise OptionError(f"test_units has {min(stated)}, but this test needs at least {fewest} units.")
        return np.array(sorted(stated)) if stated else np.arange(fewest, _MOST_UNITS + 1)

    @cached_property
    def readings(self) -> list[int]:
        """The numbers of readings of a unit to try: the user's, or the defaults and the pilot's."""
        fewest, stated = self.precision.wear.fewest_readings, self.options.test_readings
        if stated and min(stated) < fewest:
            raise XldegError(
                f"test_readings has {min(stated)}, but a unit needs at least {fewest} readings to show both "
                "its wear and the measurement error."
            )
        own = self.pilot[1:2] if self.pilot else ()
        return sorted(stated or {max(count, fewest) for count in (*_READINGS, *own)})

    @cached_property
    def durations(self) -> list[float]:
        """The durations to try: the user's, or round multiples of the median life and the pilot's own."""
        lives, begin, stated = self.precision.lives, self.precision.wear.begin, self.options.test_duration
        if stated and min(stated) <= begin:
            raise XldegError(
                f"test_duration has {plain(min(stated))}, but the first reading is at {plain(begin)}. Give a "
                "longer duration."
            )
        life = min(map(lives.median, level_choices(lives, self.options)[0]))
        if lives.design.terms:
            life *= 2
        usual = [significant(begin + share * max(life - begin, begin), 2) for share in _DURATIONS]
        if self.pilot:
            usual = [each for each in usual if abs(np.log(each / self.pilot[2])) > _SAME_DURATION] + [
                self.pilot[2]
            ]
            usual = [each for each in usual if self.trusts_path or each >= self.pilot[2]]
        return sorted(stated or usual)

    @cached_property
    def schedules(self) -> dict[tuple[int, float], Schedule]:
        """For each number of readings and duration, the schedule whose layout has the least variance."""
        best = {}
        for duration in self.durations:
            groups = layouts(self.precision.lives, duration, self.options)
            for readings in self.readings:
                variances = [
                    self.precision.unit_variances(
                        Schedule(readings, duration, group[0]), np.array([each.shares for each in group])
                    )
                    for group in groups
                ]
                # Of layouts that are all hopeless, the last has the harshest levels.
                ranks = np.nan_to_num(np.concatenate(variances), nan=np.inf, posinf=np.inf)[::-1]
                layout = [each for group in groups for each in group][::-1][int(np.argmin(ranks))]
                best[readings, duration] = Schedule(readings, duration, layout)
        return best

    @cached_property
    def usable(self) -> list[Schedule]:
        """The schedules in which measurement error does not hide the differences between units."""
        return [each for each in self.schedules.values() if not self.precision.too_noisy(each)]

    def _stand_in(self, choice: Choice) -> Choice:
        """The test that is simulated in place of `choice`: the same schedule, at a standard size."""
        return choice[0], int(self.precision.simulated_size(np.array(choice[1])))

    def width(self, choice: Choice) -> Width:
        """A test's typical bounds. Its stand-in is simulated the first time that it is needed."""
        schedule, size = simulated = self._stand_in(choice)
        if self.precision.too_noisy(schedule):
            return NO_BOUNDS
        if simulated not in self._widths:
            done = len(self._widths)
            with progress.part("Simulating tests", done, max(_EXPECTED_SIMULATIONS, done + 5)):
                self._widths[simulated] = self.precision.simulate(schedule, size)
        return self.precision.scaled(self._widths[simulated], simulated, choice)

    def _predicted_widths(self, schedule: Schedule) -> Array:
        """The half width for each number of units: the formula's, corrected by the nearest simulation."""
        known = [each for each in self._widths if each[0] == schedule]
        known = known or [each for each, width in self._widths.items() if np.isfinite(width.half)]
        noise = self.precision.mean_noise
        halves = self.precision.approximate(schedule, self.units)
        if not known:
            return halves
        ratios = np.array(
            [self._widths[s, n].half / self.precision.approximate(s, np.array(n)).item() for s, n in known]
        )
        sizes = self.precision.simulated_size(self.units)
        distance = np.abs(np.log(sizes[:, None] / [size for _, size in known]))
        distance += _NOISE_WEIGHT * np.abs([noise(other) - noise(schedule) for other, _ in known])
        # A size with no bounds says nothing of the others, and of two as near the more hopeful is tried.
        nearest = distance == np.where(np.isfinite(ratios) | (distance == 0), distance, np.inf).min(
            1, keepdims=True
        )
        return halves * np.where(nearest.any(1), np.where(nearest, ratios, np.inf).min(1), 1)

    def _cost_key(self, choice: Choice) -> tuple[float, int, float, int]:
        """Orders tests by cost, then by fewest units, shortest time and fewest readings."""
        (readings, duration, _), units = choice
        return cost_of_test(units, readings, duration, self.options) or 0.0, units, duration, readings

    def _cheapest(self, aim: float) -> Choice | None:
        """The cheapest test whose half width is within `aim`; None if there is none.

        It simulates the test that is predicted to be cheapest, until that is one already simulated.
        """
        while True:
            enough = ((each, self.units[self._predicted_widths(each) <= aim]) for each in self.usable)
            choices = [(schedule, int(units[0])) for schedule, units in enough if units.size]
            choice = min(choices, key=self._cost_key) if choices else self._most_precise()
            if self._stand_in(choice) in self._widths:
                return choice if choices else None
            self.width(choice)

    def _most_precise(self) -> Choice:
        """The most units allowed, on the schedule that the large-sample formula finds most precise."""
        most = self.units[-1:]
        return min(self.usable, key=lambda each: self.precision.approximate(each, most).item()), int(most[0])

    def _default_choice(self) -> Choice:
        """The usable test nearest to the pilot's own or, with no pilot, to the middle of the choices."""
        lists: list[Sequence[float]] = [
            self.options.test_units or [_USUAL_UNITS],
            self.readings,
            self.durations,
        ]
        units, *others = self.pilot or [sorted(each)[len(each) // 2] for each in lists]
        schedule = min(self.usable, key=lambda each: np.abs(np.log(np.divide(each[:2], others))).sum())
        return schedule, int(self.units[np.argmin(np.abs(self.units - units))])

    def _around(self, chosen: Choice) -> Iterator[tuple[str, Choice]]:
        """Tests that differ from `chosen` in one named respect, then the rest of the user's combinations."""
        (readings, duration, layout), units = chosen
        options, schedule = self.options, chosen[0]
        sizes = np.clip(np.round(units * np.array([1, *_AROUND])), self.units[0], self.units[-1])
        for size in np.unique(options.test_units or sizes):
            yield "units", (schedule, int(size))
        for count in self.readings:
            yield "readings", (self.schedules[count, duration], units)
        for time in self.durations:
            yield "duration", (self.schedules[readings, time], units)
        if (count := len(layout.levels)) > 1:
            allocations: list[Array] = [np.ones(count)]
            if count <= MOST_OPTIMISED:
                allocations.append(0.5 ** np.arange(count))  # 4:2:1 from the mildest level, by tradition
            for weights in allocations:
                yield "allocation", (Schedule(readings, duration, layout.with_shares(weights)), units)
        lists = options.test_readings or [readings], options.test_duration or [duration]
        crossed = list(product(product(*lists), options.test_units or [units]))
        if len(crossed) <= _MOST_CROSSED:
            for key, size in sorted(crossed):
                yield "", (self.schedules[key], size)

    def choose(self) -> Choice:
        """The cheapest plan that reaches the aim, or else the most precise. With no aim, a usual one."""
        if self.options.precision is None:
            return self._default_choice()
        aim = float(np.log1p(self.options.precision))
        chosen = None
        while (best := self._cheapest(aim) or self._most_precise()) != chosen:
            chosen = best
            for _, choice in self._around(best):  # one of them may prove cheaper than it seemed
                self.width(choice)
        return best

    def plan(self, choice: Choice, varied: str = "") -> Plan:
        """A test as a result's record, with its precision, typical bounds and cost."""
        (readings, duration, layout), units = choice
        middle, half = self.width(choice)
        lives, aim = self.precision.lives, self.options.precision
        levels = tuple(
            StressLevel(FrozenDict(condition), int(count), lives.median(condition))
            for condition, count in zip(layout.conditions, layout.counts(units), strict=True)
            if condition
        )
        lower, upper = self.precision.b_life * np.exp(middle + np.array([-half, half]))
        bounded = bool(np.isfinite(upper))
        why = "too noisy" if self.precision.too_noisy(choice[0]) else "no bounds"
        return Plan(
            varied,
            units,
            readings,
            duration,
            levels,
            number(np.expm1(half)),
            float(lower) if bounded else None,
            number(upper),
            cost_of_test(units, readings, duration, self.options),
            None if aim is None else bool(half <= np.log1p(aim)),
            "" if bounded else why,
        )

    def plans(self, chosen: Choice) -> tuple[Plan, ...]:
        """The plans to show around `chosen`. It recurs among units, readings and duration; no other does."""
        plans: list[Plan] = []
        for varied, choice in self._around(chosen):
            plan = self.plan(choice, varied)
            if (choice == chosen and varied in _SIZES) or not any(map(plan.same_test, plans)):
                plans.append(plan)
        return tuple(plans)
