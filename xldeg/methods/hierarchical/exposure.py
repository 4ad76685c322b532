"""The readings of a model, and how the terms change the pace at which each unit ages.

A unit under the condition x ages exp(x'c) times as fast as one at the average condition. Where conditions
change, its equivalent age is the sum over the intervals of their lengths times that pace: the cumulative
exposure model (Nelson 1980).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xldeg.data.conditions import Changes, Design, build_design, find_changes
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.least_squares import Readings
from xldeg.numerics.linalg import Array


@dataclass(frozen=True, eq=False)
class Exposure:
    stage: FirstStage
    units: Array
    rows: Array  # of the stage's readings, unit after unit
    design: Design  # with a row for each unit or, if there are `changes`, for each reading
    changes: Changes | None

    @classmethod
    def of(cls, stage: FirstStage, units: Array, kept: Array) -> "Exposure":
        """`kept` marks the stage's readings that are measurements."""
        data = stage.data
        place = np.full(len(data.labels), -1)
        place[units] = np.arange(len(units))
        rows = np.flatnonzero(kept & (place[data.unit] >= 0))
        rows = rows[np.argsort(place[data.unit[rows]], kind="stable")]
        changes = find_changes(data, stage.options)
        design = build_design(changes.covariates, stage.options, rows) if changes else stage.design(units)
        return cls(stage, units, rows, design, changes)

    @cached_property
    def readings(self) -> Readings:
        """Numbered as in `units`."""
        whole, rows = self.stage.fits.readings, self.rows
        unit = np.cumsum(np.diff(whole.unit[rows], prepend=-1) != 0) - 1
        kept = {name: getattr(whole, name)[rows] for name in ("tau", "level", "response")}
        return replace(whole, unit=unit, size=len(self.units), **kept)

    @cached_property
    def firsts(self) -> Array:
        """Each unit's first row."""
        return np.cumsum(self.readings.counts) - self.readings.counts

    @cached_property
    def unit_matrix(self) -> Array:
        """A row of the design for each unit: the mean of its readings' rows, if they change."""
        return (
            self.readings.total(self.design.matrix.T).T / self.readings.counts[:, None]
            if self.changes
            else self.design.matrix
        )

    def ages(self, coefficients: Array) -> Array:
        """Each reading's equivalent age at the average condition, in the user's units, under `changes`."""
        scaling, times, each = self.stage.scaling, self.stage.data.times[self.rows], self.readings.each
        # With baseline=first, the exposure is counted from the first reading.
        begun = self.stage.screened.first(self.stage.screened.times)[self.units] * (
            self.stage.options.baseline == "first"
        )
        before = np.r_[0, times[:-1]]
        before[self.firsts] = begun
        steps = (times - before) * np.exp(scaling.time_power * coefficients @ self.design.matrix[:, 1:].T)
        totals = np.cumsum(steps, axis=1)
        return each(begun) + totals - each((totals - steps)[:, self.firsts])

    def tau(self, coefficients: Array) -> Array:
        """Each reading's tau at the average condition, for a batch of coefficients of log pace."""
        scaling, readings = self.stage.scaling, self.readings
        if not coefficients.size:
            return readings.tau[None]
        if self.changes:
            return scaling.tau(self.ages(coefficients), readings.each(scaling.offsets[self.units]))
        return scaling.hastened(readings.tau, readings.each(coefficients @ self.design.matrix[:, 1:].T))
