"""Each unit's life: the one that it had if it crossed the limit, and otherwise draws of its forecast."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.data.inspections import Inspections
from xldeg.data.renewals import Lives
from xldeg.methods.paths.odd_units import without_wear
from xldeg.methods.wear.crossings import Crossings
from xldeg.methods.wear.fitting import fit_fleet
from xldeg.methods.wear.fleet import FleetModel
from xldeg.numerics.grids import quantiles
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_MOST_SETS, _LEAST_SETS = 1024, 256  # of lives; fewer in a large fleet, whose sets differ less
_CELLS = 100_000  # lives in all the sets, from which there are fewer sets


@dataclass(frozen=True, eq=False)
class UnitLives:
    crossings: Crossings
    model: FleetModel
    units: Array  # those that have a life, in an order that their data alone decide
    unworn: Array  # those of them that surely show no wear, unlike the others
    draws: Array  # (set, unit of `units`); a set shares one draw of the fleet's parameters

    @property
    def failed(self) -> Array:
        return self.crossings.failed[self.units]

    def quantiles(self, shares: list[float]) -> Array:
        """(unit, share)."""
        return quantiles(self.draws.T, shares)

    @cached_property
    def medians(self) -> Array:
        return self.quantiles([0.5])[:, 0]

    def paths_ahead(self, units: Array, points: int) -> tuple[Array, Array]:
        """(unit, point): times from the last reading to the median life, and the median reading at each."""
        model, lives = self.model, np.full(len(self.crossings.times), np.nan)
        lives[self.units] = self.medians
        last = model.last_age[units, None]
        ahead = np.nan_to_num(lives[units, None] - last, posinf=0).clip(0) * np.linspace(0, 1, points)
        futures = model.futures(units, np.random.default_rng(0), model.limit[units])
        readings = [  # the same random numbers at each time make the path smooth
            np.median(futures.drawn_by(np.random.default_rng(0)).readings(time[:, None], measured=False), 1)
            for time in ahead.T
        ]
        return last + ahead, np.column_stack(readings)


def unit_lives(data: Inspections, options: Options, trend: tuple[Array, Array]) -> UnitLives:
    """`data` has a unit for each life, and is screened. `trend` is each one's slope and standard error."""
    count, none = len(data.labels), np.zeros(len(data.labels), bool)
    crossings = Crossings.of(data, options)
    data = data.keep(crossings.times[data.unit] != 0)  # a unit that was past the limit when new shows no wear
    lives = Lives(data, data.labels, np.arange(count), np.zeros(count), np.zeros(0, int), none, none)
    sets = int(np.clip(_CELLS // count // _LEAST_SETS * _LEAST_SETS, _LEAST_SETS, _MOST_SETS))
    generator = np.random.default_rng(options.seed)
    # Under a mild condition a unit may show no wear yet, and the terms say how long it will last.
    unworn = without_wear(*trend) & np.isnan(crossings.times) & (options.terms is None)
    model = fit_fleet(lives, options.but(replicates=sets), generator, np.flatnonzero(unworn))
    units = model.order[crossings.ages[model.order] > 0]
    draws = np.repeat(crossings.times[:, None], len(model.draws), 1)
    for some in model.in_batches(units[~crossings.failed[units]]):
        draws[some] = model.last_age[some, None] + model.remaining(some, generator)[0]
    return UnitLives(crossings, model, units, unworn[units], generator.permutation(draws[units].T))
