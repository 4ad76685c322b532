"""What a report reads from an analysis: its result, the fit behind it, and the names for its charts."""

from dataclasses import dataclass

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.analysis.records import Figure
from xldeg.analysis.results import Comparison, Result, workings_of
from xldeg.analysis.workings import MOST_CURVES, Workings
from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.methods.fit import Fit
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.report import naming
from xldeg.time_units import time_unit


@dataclass(frozen=True, eq=False)
class AnalysisView:
    """A result, with the comparison in which it was the one to trust, if there was one."""

    result: Result
    comparison: Comparison | None = None

    @property
    def compared(self) -> list[Result]:
        """The results of all the methods that were compared; none without a comparison."""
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
        """What a legend calls the plotted lives. Where units have failure modes, they are real failures."""
        return "Pseudo failure times" if self.fit.stage and not self.result.modes else "Failures"

    @property
    def time_name(self) -> str:
        """The title of an age axis: the times' header, unless that is a bare unit or is over intervals."""
        lives, unit = self.lives[0], self.time_unit
        if lives.has_intervals or lives.time_name.lower() == unit.lower():
            return naming.axis_title("Age" if unit else "Time", unit)
        return naming.time_axis(lives.time_name, self.options)

    @property
    def reading_header(self) -> str:
        """The header of the readings; empty for life data."""
        if self.fit.specimens:
            return self.fit.specimens.data.source.heading
        return self.fit.stage.data.reading_name if self.fit.stage else ""

    @property
    def several_limits(self) -> str | None:
        """The limits in words, if units or measures have limits of their own; otherwise None."""
        as_read = self.fit.stage.screened.as_read if self.fit.stage else None
        return as_read.limits if as_read else None

    @property
    def bounds_name(self) -> str:
        """What a legend calls the bounds. With no failure there is only a lower one."""
        if self.fit.has_estimate:
            return naming.bounds_name(self.result.level, self.result.sides)
        return naming.bounds_name(1 - self.options.tail, "lower")

    @property
    def time_unit(self) -> str:
        return time_unit(self.lives[0].time_name, self.options.time_unit)

    @property
    def worst(self) -> dict[str, Figure]:
        """The figures "b10", "b50" and "mttf" under the condition with the shortest life."""
        return self.workings.headlines[0]

    @property
    def curves(self) -> tuple[Array, Array]:
        """Times (t,), and the fraction failed (conditions, t, 3) with its lower and upper bound."""
        times = self.workings.curve_times
        failed = 1 - np.array([(f.estimate, f.upper, f.lower) for f in self.workings.curve], float)
        return times, failed.reshape(-1, len(times), 3)[:MOST_CURVES]
