"""What every kind of report says of itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cached_property
from typing import Any, Generic, TypeVar

from xldeg.analysis.outcome import Outcome
from xldeg.options import Options, option_text
from xldeg.report import naming
from xldeg.report.changes import RunChanges
from xldeg.report.glance import Headline, Verdict
from xldeg.report.inventory import MEASURE, Inventory
from xldeg.report.phrases import first_warnings
from xldeg.report.plots.canvas import Picture
from xldeg.report.plots.chart import Chart
from xldeg.report.record import Record
from xldeg.time_units import time_unit

AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)


class Subject(ABC, Generic[AnyOutcome]):
    """From this come the first page and much of Details. Every number must be the outcome's own."""

    needs_own_blocks = True  # a template with none of them gives way to the built-in one
    always_stated: tuple[str, ...] = ("seed",)  # among the options that reproduce the run

    def __init__(
        self, outcome: AnyOutcome, previous: Record | None = None, inventory: Inventory | None = None
    ) -> None:
        self.outcome, self.previous, self.inventory = outcome, previous, inventory

    @abstractmethod
    def title(self) -> str:
        """The kind of analysis, such as "Fleet forecast"."""

    @abstractmethod
    def options(self) -> Options: ...

    @abstractmethod
    def headlines(self) -> list[Headline]:
        """The two to four figures that matter."""

    @abstractmethod
    def what_to_do(self) -> list[str]:
        """Two to four short paragraphs, the decision first."""

    @abstractmethod
    def chart(self) -> Chart | Picture | None:
        """The first page's. It is stretched or squeezed to fill the page."""

    @abstractmethod
    def settings(self) -> Iterable[tuple[str, object]]:
        """Each setting's name, and the value that was used."""

    def basis(self) -> str:
        """A line under the headlines: what they rest on, and what their bounds are."""
        return ""

    def checks(self) -> list[Verdict]:
        return []

    def assumptions(self) -> str:
        """A sentence to follow the warnings."""
        return ""

    def terms(self) -> dict[str, str]:
        """The report's terms of art, each with its meaning."""
        return {}

    def headers(self) -> tuple[str, str]:
        """Of the times and of the readings, from which their units are guessed."""
        return getattr(self.outcome, "time_name", ""), ""

    def columns(self) -> Sequence[str]:
        """Which cells were used."""
        return getattr(self.outcome, "columns", ())

    def path(self) -> str | None:
        return getattr(self.outcome, "path", None)

    def threshold(self) -> float | None:
        """None unless all units have one and the same limit."""
        return getattr(self.outcome, "threshold", None)

    def recorded(self) -> list[Headline]:
        """The figures that the next run is compared with, where it has one of the same heading."""
        return self.headlines()

    def priorities(self) -> dict[str, str]:
        """Of each unit or group on a worklist."""
        return {}

    def source(self) -> Any:
        """What this kind's own blocks are given."""
        return self.outcome

    def unwarned(self, code: str) -> bool:
        return all(notice.code != code for notice in self.outcome.warnings)

    def fleet_checks(self) -> list[Verdict]:
        """Of a report that rests on the forecast's model of a fleet."""
        labels = {"young-fleet": "Fleet's age", "weak-trend": "Clear trend", "little-data": "Enough data"}
        return [Verdict(label, self.unwarned(code)) for code, label in labels.items()]

    def distrust(self) -> list[str]:
        return [*first_warnings(self.outcome.warnings), *filter(None, [self.assumptions()])]

    @property
    def study(self) -> str:
        return naming.study_name(self.options(), self.columns(), self.headers()[1]) or self.title()

    @property
    def time_unit(self) -> str:
        return time_unit(self.headers()[0], self.options().time_unit)

    @property
    def reading_unit(self) -> str:
        return naming.reading_unit(self.headers()[1], self.options())

    def settings_text(self) -> list[tuple[str, str]]:
        return [
            (name, option_text(value) or "none")
            for name, value in self.settings()
            if name not in naming.LABELS
        ]

    @cached_property
    def record(self) -> Record:
        units = self.inventory.tallies if self.inventory else {}
        measure = [(MEASURE, self.inventory.measure)] if self.inventory and self.inventory.measure else []
        parts = self.recorded(), self.priorities(), [*measure, *self.settings_text()], units
        return Record.of(self.title(), self.study, date.today(), *parts)

    @cached_property
    def changes(self) -> RunChanges | None:
        """None without an earlier run of the same kind."""
        before = self.previous
        if before is None or before.kind != self.title():
            return None
        return RunChanges(before, self.record, self.inventory)
