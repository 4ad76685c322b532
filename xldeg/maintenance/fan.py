"""Where one unit's true reading may go from its last inspection."""

import numpy as np

from xldeg.maintenance.records import FanPoint, UnitForecast
from xldeg.maintenance.summaries import tails
from xldeg.methods.wear.fleet import FleetModel
from xldeg.models.quantity import numbers
from xldeg.numerics.grids import quantiles


@np.errstate(all="ignore")
def fan(model: FleetModel, unit: UnitForecast, horizon: float, points: int) -> tuple[FanPoint, ...]:
    options = model.options
    life = model.lives.current[model.lives.names.index(unit.unit)]
    futures = model.futures(np.array([life]), np.random.default_rng(options.seed), model.limit[[life]])
    last = float(model.last_age[life] + model.lives.origin[life])
    middle = unit.remaining or horizon / 4
    ahead = np.linspace(
        0, max(1.15 * min(unit.upper or np.inf, 2 * middle), model.last_age[life] / 8), points
    )
    paths = []
    for time in ahead:  # the same random numbers at each time make the fan smooth
        same = futures.drawn_by(np.random.default_rng(options.seed))
        paths.append(same.readings(np.array(time), measured=False)[0])
    # The shortest lives are the highest of rising readings, and the lowest of falling ones.
    shares = [1 - tail if model.scaling.direction > 0 else tail for tail in tails(options)]
    rows = zip(ahead.tolist(), quantiles(np.array(paths), [0.5, 0.25, 0.75, *shares]), strict=True)
    return tuple(FanPoint(unit.unit, last + time, *numbers(row)) for time, row in rows)
