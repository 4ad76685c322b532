"""What differs between two runs of the same kind."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from xldeg.maintenance.results import PRIORITIES
from xldeg.report.inventory import Inventory, UnitChange
from xldeg.report.record import KeptFigure, Record

NEW, GONE = "not listed", "no longer listed"
_NOTICED = 0.0005  # of a figure; a smaller move does not show in its four digits
_MOVES_BY_ITSELF = ("today",)


class Move(NamedTuple):
    heading: str
    before: KeptFigure
    now: KeptFigure

    @property
    def change(self) -> str:
        """Empty if the figure has not moved, or has no value to move from or to."""
        old, new = self.before.value, self.now.value
        if isinstance(old, date) and isinstance(new, date):
            days = (new - old).days
            return (
                f"{abs(days):,} day{'s' * (abs(days) != 1)} {'later' if days > 0 else 'earlier'}"
                if days
                else ""
            )
        if not (isinstance(old, float | int) and isinstance(new, float | int)):
            return ""
        if abs(new - old) <= _NOTICED * abs(old):
            return ""
        way, size = "up" if new > old else "down", abs(new - old)
        if self.now.share:
            return f"{way} {100 * size:.2g} points" if size < 0.995 else f"{way} 100 points"
        if isinstance(new, int) or not old:
            return f"{way} {size:,.6g}"
        return f"{way} {size / abs(old):,.{1 if size < 0.1 * abs(old) else 0}%}"

    @property
    def moved(self) -> bool:
        """A figure that has only a bound moves with it."""
        old, new = self.before, self.now
        if old.value is None and new.value is None:
            return (old.lower, old.upper) != (new.lower, new.upper)
        return bool(self.change) or (old.value is None) != (new.value is None)


class Switch(NamedTuple):
    """A unit or group whose priority changed, or that joined or left the worklist."""

    name: str
    before: str
    now: str

    @property
    def way(self) -> str:
        if self.before == NEW or self.now == GONE:
            return "joined" if self.before == NEW else "left"
        if self.now == "unknown":
            return "lost its forecast"
        return "more urgent" if PRIORITIES.index(self.now) < PRIORITIES.index(self.before) else "less urgent"


WAYS = ("more urgent", "lost its forecast", "joined", "less urgent", "left")


@dataclass(frozen=True)
class RunChanges:
    before: Record
    now: Record
    inventory: Inventory | None = None

    @cached_property
    def data(self) -> list[UnitChange] | None:
        """None unless both runs say what their table held."""
        return (
            self.inventory.changes_since(self.before.units) if self.inventory and self.before.units else None
        )

    @cached_property
    def figures(self) -> list[Move]:
        """Those that both runs have, moved or not."""
        old = self.before.figures
        return [Move(name, old[name], new) for name, new in self.now.figures.items() if name in old]

    @cached_property
    def switches(self) -> list[Switch]:
        """The worst news first, and otherwise in the worklist's order."""
        renamed = {each.was: each.unit for each in self.data or () if each.was}
        old = {renamed.get(name, name): priority for name, priority in self.before.priorities.items()}
        new = self.now.priorities
        found = (Switch(name, old.get(name, NEW), new.get(name, GONE)) for name in {**new, **old})
        return sorted((each for each in found if each.before != each.now), key=lambda s: WAYS.index(s.way))

    @cached_property
    def settings(self) -> list[tuple[str, str, str]]:
        old = self.before.settings
        return [
            (name, old[name], value)
            for name, value in self.now.settings.items()
            if old.get(name, value) != value and name not in _MOVES_BY_ITSELF
        ]

    @property
    def any(self) -> bool:
        return bool(self.switches) or any(move.moved for move in self.figures)
