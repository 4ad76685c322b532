"""Draws the fleet's futures once, and reads every figure of the forecast from them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xldeg import progress
from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.forecast.replacements import Renewal, Tally
from xldeg.maintenance.forecast.usage import Usage
from xldeg.maintenance.summaries import tails
from xldeg.methods.paths.status import FAILED, OK
from xldeg.numerics import grids
from xldeg.numerics.grids import quantiles
from xldeg.numerics.linalg import Array
from xldeg.options import Options

DIFFERENCE = -1  # as what governs a group


class Outlook:
    """A row for each unit or each group, NaN where it has no forecast."""

    def __init__(self, count: int, options: Options, horizon: float) -> None:
        self.options, self.horizon = options, horizon
        self.times = np.full((count, 4), np.nan)  # the median, the bounds, and the quantile at the risk
        self.days = np.full((count, 4), np.nan)  # the median, the quantile at the risk, and the bounds
        self.probability = np.full(count, np.nan)
        self.governing = np.zeros(
            count, int
        )  # a unit's measure, or a group's unit: the likeliest to be first

    def add(self, rows: Array, life: Array) -> None:
        self.times[rows] = quantiles(life, [0.5, *tails(self.options), self.options.risk])
        self.probability[rows] = (life <= self.horizon).mean(1)

    def date(self, rows: Array, life: Array, usage: Usage, units: Array, pace: Array) -> None:
        self.days[rows, 0] = usage.last[units] + self.times[rows, 0] / usage.rate[units]
        shares = [self.options.risk, *tails(self.options)]
        self.days[rows, 1:] = usage.last[units, None] + quantiles(life / pace, shares)


@dataclass(frozen=True, eq=False)
class Simulation:
    units: Outlook
    groups: Outlook  # without `group`, each unit is one
    by_horizon: Tally
    by_calendar: Tally | None


def _batches(fleet: Fleet) -> Iterator[Array]:
    """Some whole groups at a time. Given a draw of the fleet's parameters, they are independent."""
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
    fleet: Fleet, groups: Array, renewal: Renewal, lives: Array, generator: np.random.Generator
) -> tuple[Array, Array]:
    """(group, future): the time until the first unit, or the difference, is at its limit; and which it is."""
    units, sizes = renewal.units, renewal.sizes
    firsts = np.cumsum(sizes) - sizes
    lives = fleet.correlation.across_members(lives, units, sizes, generator)
    lives = np.maximum(lives - fleet.behind[units, None], 0)
    life, apart = np.minimum.reduceat(lives, firsts), np.full((len(groups), lives.shape[1]), np.inf)
    if (differences := fleet.differences) is not None:
        every = np.flatnonzero(np.isin(differences.group, groups))
        for pairs in np.array_split(every, 1 + len(every) // fleet.first.batch):
            first = differences.first[pairs]
            since = (fleet.clock + fleet.behind)[first] - differences.clock[pairs]
            times = np.maximum(differences.remaining(pairs, lives.shape[1], generator) - since[:, None], 0)
            np.minimum.at(apart, np.searchsorted(groups, differences.group[pairs]), times)
    wins = ((lives == np.repeat(life, sizes, 0)) & np.repeat(life <= apart, sizes, 0)).sum(1)
    wins = wins + (fleet.status[units] == FAILED)
    best = np.lexsort((-wins, np.repeat(groups, sizes)))[firsts]
    return np.minimum(life, apart), np.where((apart < life).sum(1) > wins[best], DIFFERENCE, units[best])


def _first_damage(fleet: Fleet, units: Array, leads: Array, generator: np.random.Generator) -> Array:
    """(group, future): the time until one of its units is damaged. `leads` are where each group begins."""
    if fleet.damage is None or fleet.damaged is None:
        return np.array(np.inf)
    times = fleet.damage.remaining(fleet.damaged.last_ages[units, None], fleet.first.draws, generator)
    return np.minimum.reduceat(times, leads)


def simulate(fleet: Fleet, horizon: float, usage: Usage | None) -> Simulation:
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
        units, sizes = np.concatenate(members), np.array([len(each) for each in members])
        lives, effects = _measure_lives(fleet, units, wearing)
        life, renewal, leads = lives.min(0), Renewal(fleet, units, sizes, effects), np.cumsum(sizes) - sizes
        of_units.add(units, life)
        if len(lives) > 1:
            wins = (lives == life).sum(2) + (fleet.statuses[:, units] == FAILED)
            of_units.governing[units] = wins.argmax(0)
        first = life
        if options.group is not None:
            first, of_groups.governing[groups] = _group_lives(fleet, groups, renewal, life, joining)
            of_groups.add(groups, first)
        ends = np.minimum(first, _first_damage(fleet, units, leads, counting))
        for _, future, time in renewal.replacements(ends, np.array(horizon), counting):
            by_horizon.add(future, time)
        if usage is None:
            continue
        pace = usage.rate[units, None] * np.exp(usage.doubt[units, None] * grids.normals(dating, *life.shape))
        of_units.date(units, life, usage, units, pace)
        if options.group is not None:
            of_groups.date(groups, first, usage, units[leads], pace[leads])
        if by_calendar is not None:
            last, pace = np.nan_to_num(usage.last[units[leads], None], nan=usage.today), pace[leads]
            # One that is overdue is still in service, so its replacement starts today.
            ends, reach = (
                np.maximum(ends, (usage.today - last) * pace),
                (by_calendar.ends[-1] - last) * pace,
            )
            for group, future, time in renewal.replacements(ends, reach, dating):
                by_calendar.add(future, last[group, 0] + time / pace[group, future])
    return Simulation(of_units, of_groups, by_horizon, by_calendar)
