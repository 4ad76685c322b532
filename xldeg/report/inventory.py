"""What a table held at a run: how much, and enough of each unit to tell what has come and gone since."""

import re
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from xldeg.data.tables.tidy import Entry, TidyTable
from xldeg.wording import counted, day_text, listing, plain

MEASURE = "what was read"  # the name under which a run's settings keep the header of the readings
ALL = ""  # stands for the unit in a table that names none
FAILED, WORKING = "failed", "still working"  # stand for it in life data
# A unit under a new name is known by its readings. With fewer than this, too many units are alike.
_FEWEST_TO_KNOW = 2

Row = tuple[Entry, ...]


class UnitTally(NamedTuple):
    rows: int
    checksum: int


class UnitChange(NamedTuple):
    unit: str
    change: str  # one of the words below
    rows: int  # that were added or removed
    was: str = ""  # its earlier name


NEW_UNIT, GONE, RENAMED = "new unit", "no longer there", "renamed"  # what can happen to a unit
ADDED, CORRECTED, REMOVED = "added", "corrected", "removed"  # and to its rows


def _entry_text(entry: Entry) -> str:
    """A cell's value as text, to 12 digits, so that it is the same in every spreadsheet program."""
    return f"{entry:.12g}" if isinstance(entry, float) else str(entry or "")


def _checksum(rows: Sequence[Row]) -> int:
    return zlib.crc32("\n".join("\t".join(map(_entry_text, row)) for row in rows).encode(errors="replace"))


def _by_time(row: Row) -> tuple[float, str]:
    """The key that sorts rows by their first entry, which is a time or a date."""
    time = row[0]
    if isinstance(time, date):
        return time.toordinal(), str(row)
    return time if isinstance(time, float) else 0.0, str(row)


def when(time: Entry, unit: str) -> str:
    """A time in words, such as "at 600,000 km" or "on 31 Mar 2026"."""
    if isinstance(time, date):
        return f"on {day_text(time)}"
    return f"at {plain(time) if isinstance(time, float) else time} {unit}".rstrip()


@dataclass(frozen=True)
class Inventory:
    """What a table holds: its `counts` and its `last` time in words, and each unit's `rows` in order of time.

    A row begins with its time. `noun` is what a sentence calls a row, such as "reading".
    """

    counts: tuple[str, ...]  # such as "14 units"
    last: str  # such as "the latest at 600,000 km"; empty if there are no times
    noun: str
    rows: Mapping[str, Sequence[Row]]
    time_unit: str = ""
    measure: str = ""  # the header of the readings, if they have one

    @classmethod
    def of_readings(
        cls, tidy: TidyTable, measures: int, time_unit: str, *, named: bool = True
    ) -> "Inventory":
        """The inventory of a table of readings. Unless units are `named`, each reading is a specimen."""
        rows = defaultdict(list)
        read = [row for row in tidy.rows if any(entry is not None for entry in row[2 : 2 + measures])]
        for unit, *row in read:
            rows[str(unit) if named else ALL].append(tuple(row[: 1 + measures]))
        readings = sum(entry is not None for row in read for entry in row[2 : 2 + measures])
        measure = ", ".join(name for name in tidy.header[2 : 2 + measures] if name != "reading")
        parts = [
            counted(len(rows), "unit"),
            counted(readings, "reading") + (f" of {measure}" if measure else ""),
        ]
        if not named:
            parts = [counted(readings, "specimen")]
        # Each unit has its own clock, so a date says best which reading is the latest.
        clock = tidy.header.index("date") if "date" in tidy.header else 1
        last = ""
        if times := [(row[clock],) for row in read if row[clock] is not None]:
            last = f"the latest {when(max(times, key=_by_time)[0], time_unit)}"
        ordered = {unit: sorted(unit_rows, key=_by_time) for unit, unit_rows in rows.items()}
        return cls(tuple(parts), last, "reading", ordered, time_unit, measure)

    @classmethod
    def of_lives(cls, tidy: TidyTable, time_unit: str) -> "Inventory":
        """The inventory of life data, whose rows are grouped as failed or still working."""
        columns = dict(tidy.columns)
        rows = list(zip(tidy.columns[0][1], columns["failed"], columns["count"], strict=True))
        units = sum(count for _, _, count in rows if isinstance(count, float))
        failures = sum(count for _, failed, count in rows if failed and isinstance(count, float))
        ordered: list[Row] = sorted(rows, key=_by_time)
        counts = counted(round(units), "unit"), counted(round(failures), "failure")
        by_status = {
            FAILED: [row for row in ordered if row[1]],
            WORKING: [row for row in ordered if not row[1]],
        }
        return cls(counts, f"the oldest {when(ordered[-1][0], time_unit)}", "row", by_status, time_unit)

    @property
    def summary(self) -> str:
        """Such as `14 units, 171 readings, the latest at 600,000 km`."""
        return ", ".join([*self.counts, self.last] if self.last else self.counts)

    def sentence_after(self, text: str) -> str:
        """A sentence on the table, without the counts that `text` has given; empty if nothing is left."""

        def is_given(count: str) -> bool:
            number_and_noun = " ".join(count.split()[:2])
            return re.search(rf"(?<![\d,.]){re.escape(number_and_noun)}\b", text) is not None

        if counts := listing([count for count in self.counts if not is_given(count)]):
            return f"The table has {counts}, {self.last}." if self.last else f"The table has {counts}."
        if not self.last:
            return ""
        _, which, time = self.last.split(" ", 2)
        return f"The {which} {'reading' if self.noun == 'reading' else 'unit'} is {time}."

    @cached_property
    def tallies(self) -> dict[str, UnitTally]:
        """Each unit's number of rows and their checksum, which is all that a record keeps of them."""
        return {unit: UnitTally(len(rows), _checksum(rows)) for unit, rows in self.rows.items()}

    def renamed_since(self, before: Mapping[str, UnitTally]) -> dict[str, str]:
        """The new name for each vanished unit whose readings now stand under exactly one new name."""
        gone = defaultdict(list)
        for unit in before.keys() - self.rows.keys():
            gone[before[unit]].append(unit)
        successors = defaultdict(list)
        lengths = {tally.rows for tally in gone if tally.rows >= _FEWEST_TO_KNOW}
        for unit in self.rows.keys() - before.keys():
            for length in lengths:
                successors[UnitTally(length, _checksum(self.rows[unit][:length]))].append(unit)
        return {
            old[0]: successors[tally][0]
            for tally, old in gone.items()
            if len(old) == len(successors[tally]) == 1
        }

    def changes_since(self, before: Mapping[str, UnitTally]) -> list[UnitChange]:
        """What has happened to each unit and its rows since a run whose tallies were `before`."""
        renamed = self.renamed_since(before)
        earlier_names = {new: old for old, new in renamed.items()}
        changes = []
        for unit, now in self.tallies.items():
            if unit in earlier_names:
                changes.append(UnitChange(unit, RENAMED, 0, earlier_names[unit]))
            old = before.get(earlier_names.get(unit, unit))
            if old is None:
                changes.append(UnitChange(unit, NEW_UNIT, now.rows))
            elif now.rows != old.rows:
                change = ADDED if now.rows > old.rows else REMOVED
                changes.append(UnitChange(unit, change, abs(now.rows - old.rows)))
            elif now != old:
                changes.append(UnitChange(unit, CORRECTED, 0))
        left = (unit for unit in before if unit not in self.rows and unit not in renamed)
        return changes + [UnitChange(unit, GONE, before[unit].rows) for unit in left]
