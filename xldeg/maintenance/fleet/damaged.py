"""The lives that damage ended, by the column of modes."""

from dataclasses import dataclass

import numpy as np

from xldeg.data.damage import with_damage
from xldeg.data.inspections import Inspections
from xldeg.data.renewals import Lives
from xldeg.methods.wear.damage import Damage
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import plain, significant


@dataclass(frozen=True, eq=False)
class DamageRecord:
    """For each life of one measure: the one that is renewed most often, as a flange is."""

    lives: Lives
    ages: Array  # at the damage, or to which the life ran without any
    marked: Array
    counted: Array  # the same, but once for a group whose units were all marked for one event
    warnings: tuple[Notice, ...]

    @classmethod
    def of(cls, data: Inspections, lives: Lives, groups: list[str]) -> "DamageRecord":
        """`data` is that measure as it was read, and `groups` has each unit's label."""
        found = with_damage(lives.data, data.keep(np.isin(data.cell, lives.data.cell)), lives.data)
        assert found.damage is not None
        ages, marked = found.damage.low, np.isfinite(found.damage.high)
        events = {
            (groups[lives.owner[life]] or lives.owner[life], ages[life] + lives.origin[life]): life
            for life in np.flatnonzero(marked)
        }
        counted = np.isin(np.arange(len(ages)), list(events.values()))
        return cls(lives, ages, marked, counted, found.warnings[len(lives.data.warnings) :])

    @property
    def last_ages(self) -> Array:
        """Of each unit's latest life, when it was last read."""
        return np.nan_to_num(self.lives.data.last(self.lives.data.times))[self.lives.current]

    @property
    def out_of_service(self) -> Array:
        """The units that damage ended, and that have not been read since."""
        return self.marked[self.lives.current] & (self.ages[self.lives.current] >= self.last_ages)


def damage_notice(damage: Damage | None, options: Options) -> list[Notice]:
    if damage is None:
        return []
    every = f"{plain(significant(damage.exposure / damage.count, 2))} {options.time_unit or 'units of time'}"
    text = (
        f"Lives that damage ended: {damage.count:,}, or one in every {every} that a unit runs. The counts "
        "and spares allow for more. Each unit's remaining life and colour are for wear alone."
    )
    return [Notice("renewals", text)]
