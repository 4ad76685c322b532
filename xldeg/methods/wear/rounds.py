"""Rounds of inspection: the readings that were taken on one date or, with no dates, at one time."""

from dataclasses import dataclass

import numpy as np

from xldeg.data.cells.text import date_of
from xldeg.data.renewals import Lives
from xldeg.numerics.linalg import Array
from xldeg.wording import plain

FEWEST_UNITS = 3  # of a round: what fewer have in common cannot be told from their own scatter
_MOST_PERIODS = 16  # each adds a coefficient to the fit; a longer record has longer periods
# In usual intervals between inspections: a round may pause for so long, and last for so long in all.
_PAUSE, _LONGEST = 0.1, 0.25
_SAME_AGE = 0.9  # the correlation of age with the date, from which the two can hardly be told apart
LAST_DAY = 2_900_000  # of Excel's calendar


@dataclass(frozen=True, eq=False)
class Rounds:
    dated: bool  # `when` is a day, and otherwise the user's time
    same_age: bool  # the units are about as old as one another at any time, as in a test
    when: Array  # of each reading; NaN if it has no date
    number: Array  # of each reading's round, counted from the earliest; -1 if it is in none
    starts: Array  # when each round began
    edges: Array  # of the periods, in each of which the whole fleet may wear faster or slower

    @classmethod
    def of(cls, lives: Lives) -> "Rounds":
        """Finds the rounds in these lives' readings, and divides the record into periods."""
        data = lives.data
        when, dated = _calendar(lives)
        gaps = np.diff(when)[data.same_unit]
        number = np.full(len(when), -1)
        if not (gaps > 0).any():
            return cls(dated, False, when, number, np.zeros(0), np.zeros(0))
        interval = float(np.median(gaps[gaps > 0]))
        known = np.flatnonzero(np.isfinite(when))
        moments, place = np.unique(np.round(when[known] / interval, 6), return_inverse=True)
        visit = (_runs_of_days(moments) if dated else np.arange(len(moments)))[place]
        units = len(lives.names)
        sizes = np.bincount(np.unique(visit * units + lives.owner[data.unit[known]]) // units)
        is_round = sizes >= FEWEST_UNITS
        number[known] = np.where(is_round, np.cumsum(is_round) - 1, -1)[visit]
        starts = np.full(len(sizes), np.inf)
        np.minimum.at(starts, visit, when[known])
        starts = starts[is_round]

        first, last = when[known].min(), when[known].max()
        if dated:  # the weather acts on all units, whenever each is read
            edges = np.linspace(first, last, min(round((last - first) / interval), _MOST_PERIODS) + 1)
        elif (number >= 0).mean() >= 0.5:
            stride = max(-(-(len(starts) - 1) // _MOST_PERIODS), 1)
            edges = starts[::-stride][::-1]  # so that the last period ends at the latest round
        else:
            edges = np.zeros(0)
        same_age = not dated or np.corrcoef(when[known], data.times[known])[0, 1] > _SAME_AGE
        return cls(dated, bool(same_age), when, number, starts, edges)

    def name(self, number: int) -> str:
        """A round's date or time in words, to follow "the readings"."""
        start = self.starts[number]
        if not self.dated:
            return f"at time {plain(start)}"
        day = date_of(int(start))
        return f"of {day.day} {day:%B %Y}"


def _calendar(lives: Lives) -> tuple[Array, bool]:
    """When each reading was taken, and whether that is a day."""
    data = lives.data
    if "dates" in data.beside:
        days = np.floor(data.at_readings(data.beside["dates"].numbers))
        days = np.where((days > 0) & (days < LAST_DAY), days, np.nan)
        if np.isfinite(days).mean() >= 0.5:
            return days, True
    # Units that were installed at different times may have been read by the clock, or by their age.
    clocks = lives.clock, data.times + lives.began[data.unit]
    return min(clocks, key=lambda times: len(np.unique(np.round(times / (np.ptp(times) or 1), 9)))), False


def _runs_of_days(days: Array) -> Array:
    """Numbers the visits on these rising days, given in usual intervals. A short run of days is one."""
    opens = np.r_[True, np.diff(days) > _PAUSE]
    lengths = np.maximum.reduceat(days, np.flatnonzero(opens)) - days[opens]
    return np.cumsum(opens | (lengths > _LONGEST)[np.cumsum(opens) - 1]) - 1
