"""Action limits: the readings at which an inspection calls for work."""

from dataclasses import dataclass

import numpy as np

from xldeg.data.measures import Measures, value_for
from xldeg.errors import XldegError
from xldeg.methods.wear.fleet import FleetModel
from xldeg.numerics.linalg import Array
from xldeg.wording import listing, plain, significant

ActionLimit = float | dict[str, float]
Models = dict[str, FleetModel]


@dataclass(frozen=True, eq=False)
class ActionLimits:
    """Several to try, from the earliest to the limit itself. A unit is due when any measure is at its own."""

    readings: dict[str, Array]  # for a unit with the usual limit
    margins: dict[str, Array]  # as levels less the limit, so that they serve a unit with any

    def __len__(self) -> int:
        return len(next(iter(self.readings.values())))

    def stated(self, index: int) -> ActionLimit:
        found = {name: float(each[index]) for name, each in self.readings.items()}
        return found if len(found) > 1 else found.popitem()[1]

    def take(self, which: Array) -> "ActionLimits":
        return ActionLimits(
            *({name: each[which] for name, each in part.items()} for part in vars(self).values())
        )


def usual_limit(model: FleetModel) -> float:
    """As a level."""
    return float(np.quantile(model.limit[model.lives.current], 0.5, method="higher"))


def span(model: FleetModel) -> tuple[float, float]:
    """The reading when new, and at the usual limit."""
    new, limit = model.scaling.reading(np.array([model.new[0], usual_limit(model)]))
    return float(new), significant(limit, 12)


def _at(models: Models, readings: dict[str, Array]) -> ActionLimits:
    margins = {
        name: models[name].scaling.level(each) - usual_limit(models[name]) for name, each in readings.items()
    }
    return ActionLimits(readings, margins)


def round_limits(models: Models, count: int, least: float = 0.0) -> ActionLimits:
    """About `count` round readings, from the share `least` of the way. Measures go the same share."""
    spans, readings = {name: span(model) for name, model in models.items()}, {}
    for name, (new, limit) in spans.items():
        fine = abs(limit - new) / count
        step = max(
            s for s in np.array([1, 2, 5]) * 10.0 ** np.floor(np.log10(fine)) if s <= fine * (1 + 1e-9)
        )
        points = round(abs(limit - new) / step) * 2 if len(spans) == 1 else count
        rounded = np.round((new + (limit - new) * np.linspace(least, 1, points + 1)) / step) * step
        first = step * (np.ceil if limit > new else np.floor)(new / step)
        inside = np.clip(rounded[:-1], min(first, limit), max(first, limit))
        readings[name] = np.array([significant(each, 12) for each in (*inside, limit)])
    rows = np.array(list(readings.values()))
    return _at(models, readings).take(np.flatnonzero(np.r_[True, np.diff(rows).any(0)]))


def given_limit(models: Models, given: float | str | None, measures: Measures) -> ActionLimits:
    """The user's own. A measure for which there is none is left to its limit."""
    if isinstance(given, float) and len(models) > 1:
        raise XldegError(
            f"action_limit is one number, and the measures are {listing(list(models))}. "
            f'Name the measure of each, as in action_limit="{next(iter(models))}={given:g}".'
        )
    readings = {}
    for name, model in models.items():
        value = value_for(given, name, measures, "action_limit") if isinstance(given, str) else given
        new, limit = span(model)
        if value is not None and not 0 <= (value - new) / (limit - new) <= 1:
            raise XldegError(
                f"action_limit is {plain(value)}, which is not between a new unit's reading of {plain(new)} "
                f"and the limit of {plain(limit)}. Give the reading at which you act."
            )
        readings[name] = np.array([limit if value is None else value])
    return _at(models, readings)
