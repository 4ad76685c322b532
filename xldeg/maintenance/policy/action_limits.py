"""Action limits: the readings at which an inspection sends a unit for replacement or re-profiling."""

from dataclasses import dataclass

import numpy as np

from xldeg.data.measures import Measures, value_for
from xldeg.errors import OptionError, XldegError
from xldeg.methods.wear.fleet import FleetModel
from xldeg.numerics.linalg import Array
from xldeg.wording import listing, plain, significant

ActionLimit = float | dict[str, float]
Models = dict[str, FleetModel]


@dataclass(frozen=True, eq=False)
class ActionLimits:
    """Action limits to try, from the earliest up to the limit itself, as an array for each measure.

    A unit is due for work as soon as any one of its measures reaches that measure's action limit.
    """

    readings: dict[str, Array]  # for a unit with the usual limit
    margins: dict[str, Array]  # the level minus the limit, which also serves units with other limits

    def __len__(self) -> int:
        return len(next(iter(self.readings.values())))

    def stated(self, index: int) -> ActionLimit:
        """One action limit as results give it: a number, or a number for each of several measures."""
        limits = {name: float(readings[index]) for name, readings in self.readings.items()}
        return limits if len(limits) > 1 else limits.popitem()[1]


def usual_limit(model: FleetModel) -> float:
    """The median limit of the units in service, on the model's scale of levels."""
    return float(np.quantile(model.limit[model.lives.current], 0.5, method="higher"))


def new_and_limit(model: FleetModel) -> tuple[float, float]:
    """The reading of a new unit, and the reading at the median limit."""
    new, limit = model.scaling.reading(np.array([model.new_level.mean, usual_limit(model)]))
    return float(new), significant(limit, 12)


def _at_readings(models: Models, readings: dict[str, Array]) -> ActionLimits:
    """Action limits at these readings of each measure."""
    margins = {
        name: models[name].scaling.level(each) - usual_limit(models[name]) for name, each in readings.items()
    }
    return ActionLimits(readings, margins)


def round_limits(models: Models, count: int, least: float = 0.0) -> ActionLimits:
    """Action limits at round readings, from the share `least` of the way from new up to the limit.

    The step is 1, 2 or 5 times a power of ten: the largest that cuts the whole way into `count` or more.
    With several measures, each action limit is the same share of the way in all of them.
    """
    readings = {}
    for name, model in models.items():
        new, limit = new_and_limit(model)
        largest_step = abs(limit - new) / count
        step = max(
            s
            for s in np.array([1, 2, 5]) * 10.0 ** np.floor(np.log10(largest_step))
            if s <= largest_step * (1 + 1e-9)
        )
        points = round(abs(limit - new) / step) * 2 if len(models) == 1 else count
        rounded = np.round((new + (limit - new) * np.linspace(least, 1, points + 1)) / step) * step
        first = step * (np.ceil if limit > new else np.floor)(new / step)
        inside = np.clip(rounded[:-1], min(first, limit), max(first, limit))
        readings[name] = np.array([significant(each, 12) for each in (*inside, limit)])
    distinct = np.r_[True, np.diff(list(readings.values())).any(0)]
    return _at_readings(models, {name: values[distinct] for name, values in readings.items()})


def given_limit(models: Models, given: float | str | None, measures: Measures) -> ActionLimits:
    """The user's `action_limit`, checked. A measure that it does not name runs to its limit."""
    if isinstance(given, float) and len(models) > 1:
        raise OptionError(
            f"action_limit is one number, but there are several measures: {listing(list(models))}. "
            f'Say which one it is for, as in action_limit="{next(iter(models))}={given:g}".'
        )
    readings = {}
    for name, model in models.items():
        value = value_for(given, name, measures, "action_limit") if isinstance(given, str) else given
        new, limit = new_and_limit(model)
        if value is not None and not 0 <= (value - new) / (limit - new) <= 1:
            raise XldegError(
                f"action_limit is {plain(value)}, which is not between a new unit's reading of {plain(new)} "
                f"and the limit of {plain(limit)}. Give the reading at which you act."
            )
        readings[name] = np.array([limit if value is None else value])
    return _at_readings(models, readings)
