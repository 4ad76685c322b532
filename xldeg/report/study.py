"""A `Study` is a result, with the comparison that it won if there was one."""

from dataclasses import dataclass

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.analysis.records import Figure
from xldeg.analysis.results import Comparison, Result, workings_of
from xldeg.analysis.workings import MOST_CURVES, Workings
from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.maintenance.backtest.self_check import CHECKED_LEVEL
from xldeg.maintenance.results import Backtest, Forecast, Score
from xldeg.methods.fit import Fit
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.report import naming
from xldeg.report.phrases import bounds_name
from xldeg.time_units import time_unit


@dataclass(frozen=True, eq=False)
class Study:
    result: Result
    comparison: Comparison | None = None

    @property
    def compared(self) -> list[Result]:
        return [entry.result for entry in self.comparison.entries if entry.result] if self.comparison else []

    @property
    def workings(self) -> Workings:
        return workings_of(self.result)

    @property
    def estimation(self) -> Estimation:
        return self.workings.estimation

    @property
    def fit(self) -> Fit:
        return self.workings.fit

    @property
    def options(self) -> Options:
        return self.workings.options

    @property
    def lives(self) -> tuple[LifeData, Design]:
        return self.workings.lives

    @property
    def lives_name(self) -> str:
        """With damage among readings, the lives are those that were seen."""
        return "Pseudo failure times" if self.fit.stage and not self.result.modes else "Failures"

    @property
    def time_name(self) -> str:
        """For an axis. Where failures lie in intervals, the header names only their lower ends."""
        lives = self.lives[0]
        return naming.time_axis(
            self.time_unit.strip() if lives.has_intervals else lives.time_name, self.options
        )

    @property
    def reading_header(self) -> str:
        if self.fit.specimens:
            return self.fit.specimens.data.source.heading
        return self.fit.stage.data.reading_name if self.fit.stage else ""

    @property
    def several_limits(self) -> str | None:
        """In words, if units or measures have limits of their own."""
        as_read = self.fit.stage.screened.as_read if self.fit.stage else None
        return as_read.limits if as_read else None

    @property
    def bounds_name(self) -> str:
        return bounds_name(self.result.level, self.result.sides if self.fit.has_estimate else "lower")

    @property
    def time_unit(self) -> str:
        """With a space before it, to follow a number."""
        return f" {time_unit(self.lives[0].time_name, self.options.time_unit)}".rstrip()

    @property
    def worst(self) -> dict[str, Figure]:
        return self.workings.headlines[0]

    @property
    def curves(self) -> tuple[Array, Array]:
        """Times, and for each condition the fraction failed with its lower and upper bound."""
        times = self.workings.curve_times
        failed = 1 - np.array([(f.estimate, f.upper, f.lower) for f in self.workings.curve], float)
        return times, failed.reshape(-1, len(times), 3)[:MOST_CURVES]


Run = Forecast | Backtest


def scored_level(run: Run) -> float:
    """That of the bounds which its scores are about."""
    return CHECKED_LEVEL if isinstance(run, Forecast) else run.level


def scores_of(run: Run) -> tuple[Score, ...]:
    return run.backtest if isinstance(run, Forecast) else run.scores
