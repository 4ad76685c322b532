"""The fleet as it is managed: units with one or more measures, in groups that leave together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.data.measures import Measures, value_for
from xldeg.data.unit_facts import groups_of
from xldeg.errors import OptionError
from xldeg.maintenance.fleet.correlation import Correlation, fit_correlation
from xldeg.maintenance.fleet.damage import Damage, DamageRecord
from xldeg.maintenance.fleet.difference import Differences, fit_differences
from xldeg.methods.paths.first_stage import FAILED, NO_FIT, OK, RETIRED
from xldeg.methods.wear.fleet import FleetModel
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import listing


@dataclass(frozen=True, eq=False)
class Fleet:
    models: dict[str, FleetModel]  # by measure
    options: Options
    labels: list[str]  # of each unit's group; empty for one that is on its own
    difference: tuple[str, float] | None  # the measure, and the most by which a group's units may differ
    damage: Damage | None = None
    damage_record: DamageRecord | None = None

    @property
    def first(self) -> FleetModel:
        """The model of the first measure."""
        return next(iter(self.models.values()))

    @property
    def path(self) -> str:
        return ", ".join(dict.fromkeys(model.path for model in self.models.values()))

    @property
    def names(self) -> tuple[str, ...]:
        return self.first.lives.names

    @cached_property
    def statuses(self) -> Array:
        """(measure, unit): each unit's status by each measure alone."""
        return np.array([model.status for model in self.models.values()])

    @cached_property
    def status(self) -> Array:
        """(unit,): retired, or else the most pressing of its measures' statuses."""
        lives, retired = self.first.lives, np.zeros(len(self.names), bool)
        if lives.data.retired is not None:
            retired |= lives.data.retired[lives.current]
        if self.damage_record is not None:
            retired |= self.damage_record.out_of_service
        by_any_measure = [(self.statuses == status).any(0) for status in (FAILED, NO_FIT, OK)]
        return np.select([retired, *by_any_measure], [RETIRED, FAILED, NO_FIT, OK], self.statuses[0])

    @cached_property
    def has_forecast(self) -> Array:
        return np.isin(self.status, (OK, FAILED))

    @cached_property
    def clocks(self) -> Array:
        """(measure, unit): the user's clock at the last reading."""
        return np.array([m.lives.data.last(m.lives.clock)[m.lives.current] for m in self.models.values()])

    @cached_property
    def latest_measure(self) -> Array:
        """The measure of each unit that was read last."""
        return np.argmax(np.nan_to_num(self.clocks, nan=-np.inf), 0)

    @cached_property
    def clock(self) -> Array:
        """(unit,): the user's clock at the last reading of any measure."""
        return self.clocks[self.latest_measure, np.arange(len(self.names))]

    @cached_property
    def group(self) -> Array:
        """Each unit's group, numbered in an order that the data alone decides."""
        lives, numbers = self.first.lives, dict[str | int, int]()
        rank = np.full(len(lives.owner), len(lives.owner))
        rank[self.first.order] = np.arange(len(self.first.order))
        group = np.empty(len(self.names), int)
        for unit in np.argsort(rank[lives.current], kind="stable"):
            group[unit] = numbers.setdefault(self.labels[unit] or int(unit), len(numbers))
        return group

    @cached_property
    def members(self) -> list[Array]:
        """Of each group, the units with a forecast: the one that was read last comes first."""
        units = np.flatnonzero(self.has_forecast)
        reading = np.round(self.first.last_level[self.first.lives.current[units]], 9)
        units = units[np.lexsort((reading, -self.clock[units], self.group[units]))]
        return np.split(units, np.searchsorted(self.group[units], np.arange(1, self.group.max() + 1)))

    @cached_property
    def reading_lag(self) -> Array:
        """(unit,): how long before its group's last reading its own was; zero unless they share a clock."""
        lives, lag = self.first.lives, np.zeros(len(self.names))
        owner = lives.owner[lives.data.unit]
        for last_read, *others in (units for units in self.members if len(units) > 1):
            visits = lives.clock[slice(*np.searchsorted(owner, [last_read, last_read + 1]))]
            same_clock = np.isin(self.clock[others], visits)
            lag[others] = np.where(same_clock, self.clock[last_read] - self.clock[others], 0)
        return lag

    @cached_property
    def correlation(self) -> Correlation:
        return fit_correlation(list(self.models.values()), self.group)

    @cached_property
    def differences(self) -> Differences | None:
        if self.difference is None:
            return None
        model, generator = self.models[self.difference[0]], np.random.default_rng([self.options.seed, 3])
        return fit_differences(model, self.members, self.difference[1], generator)


def grouping(measures: Measures, options: Options) -> tuple[list[str], tuple[str, float] | None]:
    """From the options: each unit's group label, and the measure and limit of any `max_difference`."""
    data, most = next(iter(measures.values())), options.max_difference
    if options.group is None:
        if most is not None:
            raise OptionError(
                "max_difference compares the units of a group. Give group, or leave max_difference out."
            )
        return [""] * len(data.labels), None
    labels = groups_of(data, options.group)
    if most is None:
        return labels, None
    if isinstance(most, float):
        limits = dict.fromkeys(measures, most)
    else:
        given = {name: value_for(most, name, measures, "max_difference") for name in measures}
        limits = {name: value for name, value in given.items() if value is not None}
    if len(limits) != 1 or min(limits.values()) <= 0:
        raise OptionError(
            f"max_difference must be above zero and name one of {listing(list(measures))}, "
            f"as in max_difference={list(measures)[-1]}=2."
        )
    return labels, limits.popitem()
