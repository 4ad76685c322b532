"""What differs between two runs of the same kind, and the sentences, tables and picture that show it."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from textwrap import fill
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from xldeg.analysis.table import Table, Value
from xldeg.maintenance.records import PRIORITIES
from xldeg.report import inventory
from xldeg.report.inventory import Inventory, UnitChange
from xldeg.report.naming import setting_name, shortened
from xldeg.report.palette import GREY
from xldeg.report.plots.canvas import SERIES, Picture, rule_axis
from xldeg.report.record import Kept, KeptFigure, Record
from xldeg.report.tiles import Headline, RoundedTable, digits_of_estimates, share_text
from xldeg.wording import counted, day_text, listing, unit_name

_NOT_LISTED, _NO_LONGER_LISTED = "not listed", "no longer listed"
_DIRECTIONS = ("more urgent", "lost its forecast", "joined", "less urgent", "left")  # the worst news first
_LEAST_CHANGE = 0.0005  # as a share of the figure; a smaller change does not show in four digits
_MOST_PANELS = 4  # that fit across a page
_MANY_PRIORITIES = 16  # a table of more changes than this fills its page, and leaves no room for the picture


class FigureChange(NamedTuple):
    """One figure in the last run and in this one."""

    heading: str
    before: KeptFigure
    now: KeptFigure

    @property
    def size(self) -> str:
        """Such as `down 20%` or `3 days later`; empty if the figure is the same, or a run has no value."""
        old, new = self.before.value, self.now.value
        if isinstance(old, date) and isinstance(new, date) and old != new:
            return f"{counted(abs(new - old).days, 'day')} {'later' if new > old else 'earlier'}"
        if not (isinstance(old, float | int) and isinstance(new, float | int)):
            return ""
        direction, step = "up" if new > old else "down", abs(new - old)
        if step <= _LEAST_CHANGE * abs(old):
            return ""
        if self.now.share:
            return f"{direction} {100 * step:.2g} points" if step < 0.995 else f"{direction} 100 points"
        if isinstance(new, int) or not old:
            return f"{direction} {step:,.6g}"
        return f"{direction} {step / abs(old):,.{1 if step < 0.1 * abs(old) else 0}%}"

    @property
    def moved(self) -> bool:
        """Whether the figure changed. One that has no estimate in either run is judged by its bounds."""
        old, new = self.before, self.now
        if old.value is None and new.value is None:
            return (old.lower, old.upper) != (new.lower, new.upper)
        return bool(self.size) or (old.value is None) != (new.value is None)


class PriorityChange(NamedTuple):
    """A unit or group whose priority changed, or that joined or left the worklist."""

    name: str
    before: str
    now: str

    @property
    def direction(self) -> str:
        """One of `_DIRECTIONS`."""
        if self.before == _NOT_LISTED:
            return "joined"
        if self.now == _NO_LONGER_LISTED:
            return "left"
        if self.now == "unknown":
            return "lost its forecast"
        return "more urgent" if PRIORITIES.index(self.now) < PRIORITIES.index(self.before) else "less urgent"


@dataclass(frozen=True)
class RunChanges:
    """The last run's record beside this run's."""

    before: Record
    now: Record
    headlines: Mapping[str, Headline]  # this run's figures by heading, for their labels and units
    inventory: Inventory | None  # of this run's data, if it is known

    @cached_property
    def data(self) -> list[UnitChange] | None:
        """The units whose rows changed; None unless both runs recorded what their table held."""
        if self.inventory and self.before.units:
            return self.inventory.changes_since(self.before.units)
        return None

    @cached_property
    def figures(self) -> list[FigureChange]:
        """The figures that both runs have, moved or not."""
        # An earlier record may have its unit with the header's capital, as in "B10, Hours".
        old = {name.lower(): figure for name, figure in self.before.figures.items()}
        now = self.now.figures.items()
        return [FigureChange(name, old[name.lower()], new) for name, new in now if name.lower() in old]

    @cached_property
    def priorities(self) -> list[PriorityChange]:
        """The priorities that changed: the worst news first, and otherwise in the worklist's order."""
        renamed = {each.was: each.unit for each in self.data or () if each.was}
        old = {renamed.get(name, name): priority for name, priority in self.before.priorities.items()}
        new = self.now.priorities
        changed = (
            PriorityChange(name, old.get(name, _NOT_LISTED), new.get(name, _NO_LONGER_LISTED))
            for name in {**new, **old}
            if old.get(name) != new.get(name)
        )
        return sorted(changed, key=lambda change: _DIRECTIONS.index(change.direction))

    @cached_property
    def settings(self) -> list[tuple[str, str, str]]:
        """The name, old value and new value of each setting that changed, other than `today`."""
        old = self.before.settings
        return [
            (name, old[name], value)
            for name, value in self.now.settings.items()
            if old.get(name, value) != value and name != "today"
        ]


def _figure_sentence(change: FigureChange, headline: Headline) -> str:
    """Says what a figure was and is, rounded as in its tile unless that would hide the change."""
    runs = [
        replace(headline, value=value, lower=lower, upper=upper)
        for value, lower, upper, _ in (change.before, change.now)
    ]
    if runs[0].large_print() == runs[1].large_print():
        runs = [replace(run, kind="setting") for run in runs]
    return f"{headline.label} went from {runs[0].large_print()} to {runs[1].large_print()}."


def _priority_sentences(changed: list[PriorityChange]) -> list[str]:
    """Names the units that became more urgent, and counts the other changes of priority."""
    words = {
        "lost its forecast": "with no forecast now",
        "joined": "new on the list",
        "less urgent": "less urgent",
        "left": "off the list",
    }
    counts = Counter(each.direction for each in changed)
    worse = [f"{unit_name(each.name)} (now {each.now})" for each in changed if each.direction not in words]
    sentences = [f"More urgent: {listing(worse, 4)}."] if worse else []
    if others := [f"{counts[direction]:,} {text}" for direction, text in words.items() if counts[direction]]:
        sentences.append(f"{'Also' if worse else 'Priorities:'} {listing(others)}.")
    return sentences


def _data_sentences(changes: RunChanges) -> list[str]:
    """Says which readings and units were added, removed, corrected or renamed."""
    if changes.data is None or changes.inventory is None:
        return []
    by_kind, noun = defaultdict(list), changes.inventory.noun
    for each in changes.data:
        by_kind[each.change].append(each)

    def names(kind: str) -> str:
        return listing([unit_name(each.unit) for each in by_kind[kind]], 4)

    def of_units(kind: str) -> str:
        return "" if by_kind[kind][0].unit == inventory.ALL else f" ({names(kind)})"

    def rows(kind: str) -> str:
        return counted(sum(each.rows for each in by_kind[kind]), noun)

    sentences = [
        f"{kind.capitalize()}: {rows(kind)}{of_units(kind)}."
        for kind in (inventory.ADDED, inventory.REMOVED)
        if by_kind[kind]
    ]
    if by_kind[inventory.NEW_UNIT]:
        sentences.append(f"New: {names(inventory.NEW_UNIT)}, with {rows(inventory.NEW_UNIT)}.")
    of_another_column = any(name == inventory.MEASURE for name, _, _ in changes.settings)
    if by_kind[inventory.CORRECTED] and not of_another_column:
        sentences.append(f"Earlier {noun}s were changed{of_units(inventory.CORRECTED)}.")
    if by_kind[inventory.GONE]:
        sentences.append(f"No longer in the table: {names(inventory.GONE)}.")
    if by_kind[inventory.RENAMED]:
        sentences.append(f"Renamed: {names(inventory.RENAMED)}.")
    return sentences if changes.data else [f"The {noun}s are the same."]


def summary(changes: RunChanges) -> list[str]:
    """One paragraph on what changed: the data, the priorities, the first two figures and the settings."""
    before = changes.before
    named = f', under the name "{before.study}"' if before.study != changes.now.study else ""
    sentences = [f"The last run was on {day_text(before.day)}{named}."]
    sentences += _data_sentences(changes) + _priority_sentences(changes.priorities)
    if changes.now.priorities and not changes.priorities:
        sentences.append("No priority has changed.")
    if moved := [change for change in changes.figures if change.moved]:
        sentences += [_figure_sentence(each, changes.headlines[each.heading]) for each in moved[:2]]
    elif changes.figures:
        sentences.append("No estimate has moved.")
    else:
        sentences.append("It has no figure in common with this one.")
    if changes.settings:
        differing = [f"{setting_name(name)} was {shortened(old, 30)}" for name, old, _ in changes.settings]
        sentences.append(f"The settings, yours or those that xldeg chose, differ: {listing(differing, 3)}.")
    return [" ".join(sentences)]


def data_table(changes: RunChanges) -> Table | None:
    """A row for each unit whose readings changed."""
    now = changes.inventory
    if now is None or not changes.data:
        return None

    def row(each: UnitChange) -> tuple[Value, ...]:
        detail = f"was {each.was}" if each.was else ""
        if each.change in (inventory.NEW_UNIT, inventory.ADDED) and each.unit != inventory.ALL:
            detail = f"the latest {inventory.when(now.rows[each.unit][-1][0], now.time_unit)}"
        return each.unit or "The table", each.change, each.rows or None, detail

    return Table.of(("Unit", "Change", f"{now.noun.capitalize()}s", "Detail"), map(row, changes.data))


def figures_table(changes: RunChanges) -> Table:
    """Each figure of the last run beside that of this run. Dates and shares are text."""

    def cell(value: Kept, share: bool) -> Value:
        if isinstance(value, date):
            return str(value)
        return share_text(value, 1) if share and value is not None else value

    def row(change: FigureChange) -> tuple[Value, ...]:
        old, new = change.before, change.now
        values = (cell(each, new.share) for each in (old.value, new.value, new.lower, new.upper))
        return change.heading, *values, change.size or ("changed" if change.moved else "same")

    header = "Figure", "Last run", "This run", "Lower", "Upper", "Change"
    table = Table.of(header, map(row, changes.figures), ("Lower", "Upper"))
    runs = (run[:3] for change in changes.figures for run in (change.before, change.now))
    return RoundedTable(table.header, table.rows, digits_by_value=digits_of_estimates(runs))


def priorities_table(changes: RunChanges) -> Table:
    """The priorities that changed. A forecast's always has a row, so that formulas on it never break."""
    rows: list[tuple[Value, ...]] = [(*each, each.direction) for each in changes.priorities]
    if changes.now.priorities and not rows:
        rows = [("Every unit", None, None, "same")]
    return Table.of(("Name", "Was", "Now", "Change"), rows)


def settings_table(changes: RunChanges) -> Table:
    rows = ((setting_name(name), old, new) for name, old, new in changes.settings)
    return Table.of(("Setting", "Last run", "This run"), rows)


def chart(changes: RunChanges) -> Picture | None:
    """A panel for each of the first numbers that moved, with its value and bounds in both runs."""
    moved = [
        change
        for change in changes.figures
        if change.moved and not any(isinstance(each, date) for each in (*change.before, *change.now))
    ][:_MOST_PANELS]
    if not moved or len(changes.priorities) > _MANY_PRIORITIES:
        return None

    def paint(figure: Figure) -> None:
        for axes, change in zip(figure.subplots(1, len(moved), squeeze=False)[0], moved, strict=True):
            runs = np.array([change.before[:3], change.now[:3]], float)
            for place, colour in enumerate((f"#{GREY}", SERIES[0])):
                value, lower, upper = runs[place]
                axes.plot([place] * 3, [lower, value, upper], "_-", color=colour, ms=10)
                axes.plot(place, value, "o", color=colour, ms=7)
            axes.set_xticks([0, 1], ["Last run", "This run"])
            highest = np.nanmax(runs)
            axes.set(xlim=(-0.6, 1.6), ylim=(0, 1.08 * highest if highest > 0 else 1))
            axes.set_title(fill(shortened(change.heading, 60), 68 // len(moved)), size=8.5)
            axes.grid(False, axis="x")
            rule_axis(axes.yaxis, "", 5)
            if change.now.share:
                axes.yaxis.set_major_formatter(PercentFormatter(1))

    return Picture(2.6, paint)
