"""Simulates the fleet's futures once, and reads from them each remaining life, date and count of
replacements.

The counts include the replacements of replacements, as in a renewal process.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from xldeg import progress
from xldeg.errors import XldegError
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.forecast.usage import Usage
from xldeg.maintenance.results import tails
from xldeg.methods.paths.first_stage import FAILED, OK
from xldeg.numerics import grids
from xldeg.numerics.grids import quantiles
from xldeg.numerics.linalg import Array
from xldeg.options import Options

DIFFERENCE = -1  # in place of a unit, as what governs a group
_MOST_LIVES = 300  # of one unit within a forecast: more than that means a horizon in the wrong units


def _firsts(sizes: Array) -> Array:
    """Where each of consecutive groups of these sizes begins."""
    return np.cumsum(sizes) - sizes


@dataclass(frozen=True, eq=False)
class GroupRenewals:
    """Groups that are replaced whole, by new units that work under the same conditions."""

    fleet: Fleet
    units: Array  # group after group
    sizes: Array
    effects: Array  # (measure, unit, future): the log rate that a replacement is expected to have

    def _new_lives(self, group: Array, future: Array, generator: np.random.Generator) -> Array:
        """Simulates the life of each `group`'s replacement in its `future`: by wear, damage or difference."""
        fleet, sizes, futures = self.fleet, self.sizes[group], self.effects.shape[-1]
        row, unit_future = group, future
        if has_groups := self.sizes.max() > 1:  # an entry for each unit of each group
            firsts = _firsts(sizes)
            row = np.repeat(_firsts(self.sizes)[group] - firsts, sizes) + np.arange(sizes.sum())
            unit_future = np.repeat(future, sizes)
        cell, normals = row * futures + unit_future, fleet.correlation.new_normals(sizes, generator)
        by_measure = (
            model.new_lives(
                model.lives.current[self.units][row],
                model.draws[unit_future],
                effects.take(cell),
                normal,
                generator,
            )
            for model, effects, normal in zip(fleet.models.values(), self.effects, normals, strict=True)
        )
        life = reduce(np.minimum, by_measure)
        if fleet.damage is not None:
            life = np.minimum(life, fleet.damage.remaining(0.0, fleet.first.draws[unit_future], generator))
        if has_groups:
            life = np.minimum.reduceat(life, firsts)
        if fleet.differences is not None:
            life = np.minimum(life, fleet.differences.new_lives(sizes, future / futures, generator))
        return life

    def replacements(
        self, first: Array, until: Array, generator: np.random.Generator
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Yields each generation of replacements up to the time `until`: their groups, futures and times.

        `first` is (group, future): when the units that are now in service are replaced.
        """
        group, future = np.nonzero(first <= until)
        time = first[group, future]
        for _ in range(_MOST_LIVES):
            if not time.size:
                return
            yield group, future, time
            time = time + self._new_lives(group, future, generator)
            within = np.flatnonzero(time <= (until[group, future] if until.ndim else until))
            group, future, time = group[within], future[within], time[within]
        if time.size > first.size / 20:
            raise XldegError(
                f"A unit would be replaced more than {_MOST_LIVES} times within this forecast. "
                "Give a shorter horizon, in the units of the times, or fewer calendar periods."
            )


class Tally:
    """Replacements in each simulated future (a row) and period (a column)."""

    def __init__(self, futures: int, ends: Array) -> None:
        self.ends = ends
        self.counts = np.zeros((futures, len(ends)), int)

    def add(self, future: Array, when: Array) -> None:
        """Counts a replacement at each time `when`, in its future. An overdue one is in period one."""
        period = np.searchsorted(self.ends, when)
        inside = period < len(self.ends)
        cells = future[inside] * len(self.ends) + period[inside]
        self.counts += np.bincount(cells, minlength=self.counts.size).reshape(self.counts.shape)


class Outlook:
    """The figures of each unit or each group, a row each; NaN where it has no forecast."""

    def __init__(self, count: int, options: Options, horizon: float) -> None:
        self.options, self.horizon = options, horizon
        self.times = np.full((count, 4), np.nan)  # the median, the bounds, and the quantile at the risk
        self.days = np.full((count, 4), np.nan)  # the median, the quantile at the risk, and the bounds
        self.probability = np.full(count, np.nan)
        self.governing = np.zeros(count, int)  # the likeliest first: a unit's measure, or a group's unit

    def add(self, rows: Array, life: Array) -> None:
        """Fills these rows' times and probabilities from simulated remaining lives, as (row, future)."""
        self.times[rows] = quantiles(life, [0.5, *tails(self.options), self.options.risk])
        self.probability[rows] = (life <= self.horizon).mean(1)

    def date(self, rows: Array, life: Array, usage: Usage, units: Array, daily_use: Array) -> None:
        """Fills these rows' days, from the last dates of `units` and their simulated use a day."""
        self.days[rows, 0] = usage.last[units] + self.times[rows, 0] / usage.rate[units]
        shares = [self.options.risk, *tails(self.options)]
        self.days[rows, 1:] = usage.last[units, None] + quantiles(life / daily_use, shares)


@dataclass(frozen=True, eq=False)
class Simulation:
    units: Outlook
    groups: Outlook  # without `group`, each unit is one
    by_horizon: Tally
    by_calendar: Tally | None


def _batches(fleet: Fleet) -> Iterator[Array]:
    """Yields the groups that have a forecast, a batch at a time, and reports the progress."""
    sizes = np.array([len(units) for units in fleet.members])
    groups = np.flatnonzero(sizes)
    batch = (np.cumsum(sizes[groups]) - 1) // fleet.first.batch
    for some in np.split(groups, np.flatnonzero(np.diff(batch)) + 1) if len(groups) else ():
        progress.tell("Forecasting", some[0] / len(sizes))
        yield some


def _measure_lives(fleet: Fleet, units: Array, generator: np.random.Generator) -> tuple[Array, Array]:
    """(measure, unit, future): the time from the unit's last reading to each limit, and the unit effects."""
    lives = np.full((len(fleet.models), len(units), len(fleet.first.draws)), np.inf)
    effects = np.zeros(lives.shape)
    for i, model in enumerate(fleet.models.values()):
        status, current = fleet.statuses[i, units], model.lives.current[units]
        known = np.isin(status, (OK, FAILED))
        if not known.all():
            effects[i] = model.rates.expected(current).T[:, model.draws]
        if known.any():
            times, effects[i, known] = model.remaining(current[known], generator)
            lives[i, known] = np.maximum(times - (fleet.clock - fleet.clocks[i])[units[known], None], 0)
        lives[i, status == FAILED] = 0
    return fleet.correlation.across_measures(lives, units, generator), effects


def _group_lives(
    fleet: Fleet, groups: Array, renewals: GroupRenewals, lives: Array, generator: np.random.Generator
) -> tuple[Array, Array]:
    """(group, future): the time until a unit or the difference is at its limit; and which is likeliest."""
    units, sizes = renewals.units, renewals.sizes
    firsts = _firsts(sizes)
    lives = fleet.correlation.across_members(lives, units, sizes, generator)
    lives = np.maximum(lives - fleet.reading_lag[units, None], 0)
    life = np.minimum.reduceat(lives, firsts)
    by_difference = np.full((len(groups), lives.shape[1]), np.inf)
    if (differences := fleet.differences) is not None:
        every = np.flatnonzero(np.isin(differences.group, groups))
        for pairs in np.array_split(every, 1 + len(every) // fleet.first.batch):
            first = differences.first[pairs]
            since = (fleet.clock + fleet.reading_lag)[first] - differences.clock[pairs]
            times = np.maximum(differences.remaining(pairs, lives.shape[1], generator) - since[:, None], 0)
            np.minimum.at(by_difference, np.searchsorted(groups, differences.group[pairs]), times)
    wins = ((lives == np.repeat(life, sizes, 0)) & np.repeat(life <= by_difference, sizes, 0)).sum(1)
    wins[fleet.status[units] == FAILED] += 1  # which breaks a tie in favour of one that is past the limit
    best = np.lexsort((-wins, np.repeat(groups, sizes)))[firsts]
    governing = np.where((by_difference < life).sum(1) > wins[best], DIFFERENCE, units[best])
    return np.minimum(life, by_difference), governing


def _first_damage(fleet: Fleet, units: Array, firsts: Array, generator: np.random.Generator) -> Array:
    """(group, future): the time until one of its units is damaged. `firsts` are where each group begins."""
    if fleet.damage is None or fleet.damage_record is None:
        return np.array(np.inf)
    times = fleet.damage.remaining(fleet.damage_record.last_ages[units, None], fleet.first.draws, generator)
    return np.minimum.reduceat(times, firsts)


def simulate(fleet: Fleet, horizon: float, usage: Usage | None) -> Simulation:
    """Simulates the remaining lives of units and groups, their dates, and each period's replacements."""
    options, size = fleet.options, len(fleet.first.draws)
    of_units = Outlook(len(fleet.names), options, horizon)
    of_groups = Outlook(len(fleet.members), options, horizon)
    by_horizon, by_calendar = Tally(size, np.linspace(0, horizon, options.periods + 1)[1:]), None
    if usage is not None and options.calendar != "none":
        by_calendar = Tally(size, usage.period_ends(options.calendar, options.periods))
    # Dates and counts have random numbers of their own, so that they change no remaining life.
    wearing, dating, counting, joining = (
        np.random.default_rng([options.seed, stream]) for stream in (0, 1, 2, 4)
    )
    for groups in _batches(fleet):
        members = [fleet.members[group] for group in groups]
        units, sizes = np.concatenate(members), np.array([len(group) for group in members])
        lives, effects = _measure_lives(fleet, units, wearing)
        life, firsts = lives.min(0), _firsts(sizes)
        renewals = GroupRenewals(fleet, units, sizes, effects)
        of_units.add(units, life)
        if len(lives) > 1:
            wins = (lives == life).sum(2)
            wins[fleet.statuses[:, units] == FAILED] += 1  # which breaks a tie
            of_units.governing[units] = wins.argmax(0)

        group_life = life
        if options.group is not None:
            group_life, of_groups.governing[groups] = _group_lives(fleet, groups, renewals, life, joining)
            of_groups.add(groups, group_life)
        ends = np.minimum(group_life, _first_damage(fleet, units, firsts, counting))
        for _, future, time in renewals.replacements(ends, np.array(horizon), counting):
            by_horizon.add(future, time)

        if usage is None:
            continue
        errors = usage.log_rate_sd[units, None] * grids.normals(dating, *life.shape)
        daily_use = usage.rate[units, None] * np.exp(errors)
        of_units.date(units, life, usage, units, daily_use)
        if options.group is not None:
            of_groups.date(groups, group_life, usage, units[firsts], daily_use[firsts])
        if by_calendar is not None:
            last = np.nan_to_num(usage.last[units[firsts], None], nan=usage.today)
            daily_use = daily_use[firsts]
            # One that is overdue is still in service, so its replacement starts today.
            ends = np.maximum(ends, (usage.today - last) * daily_use)
            until = (by_calendar.ends[-1] - last) * daily_use
            for group, future, time in renewals.replacements(ends, until, dating):
                by_calendar.add(future, last[group, 0] + time / daily_use[group, future])
    return Simulation(of_units, of_groups, by_horizon, by_calendar)
