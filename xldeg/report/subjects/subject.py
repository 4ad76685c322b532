"""What every kind of report says of itself, and the blocks by which a template asks for it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import accumulate
from types import UnionType
from typing import Any, Generic, TypeVar

from xldeg.analysis.outcome import Outcome, options_of
from xldeg.analysis.records import SUBJECTS
from xldeg.analysis.table import Table
from xldeg.notices import Check, Notice, one_per_cause
from xldeg.options import Options, option_text
from xldeg.report import naming
from xldeg.report.changes import RunChanges
from xldeg.report.inventory import MEASURE, Inventory
from xldeg.report.plots.canvas import Chart, Picture
from xldeg.report.record import Record, kept_figures
from xldeg.report.tiles import Headline, Headlines, Verdict, Verdicts
from xldeg.time_units import time_unit
from xldeg.wording import counted

# A value can stand inside a sentence. Paragraphs (a list) and the others take rows of their own.
Content = float | str | list[str] | Table | Chart | Picture | Headlines | Verdicts | None


@dataclass(frozen=True)
class Block:
    """What a placeholder stands for, and how that is made."""

    kind: str  # value, text, table, chart, picture or tiles
    help: str
    make: Callable[[Any], Content]
    digits: Callable[[Any], int] | None = None  # to which a value is rounded when it stands inside other text
    takes: type | UnionType = object  # the class that `make` is given: Subject, or that of its `source`


def blocks_of(takes: type | UnionType, **blocks: Block) -> dict[str, Block]:
    """The blocks by name, each marked as taking that class."""
    return {name: replace(block, takes=takes) for name, block in blocks.items()}


_MOST_WARNINGS, _MOST_LETTERS = 5, 1100  # beyond these, warnings crowd the chart off the first page


def first_warnings(notices: Sequence[Notice]) -> list[str]:
    """The most harmful warnings, with each cause said once: as many as the first page has room for."""
    warnings = one_per_cause(notices)
    room = sum(letters <= _MOST_LETTERS for letters in accumulate(map(len, warnings[:_MOST_WARNINGS])))
    if len(warnings) <= max(room, 2):
        return list(warnings)
    shown = max(min(room, _MOST_WARNINGS - 1), 1)
    return [*warnings[:shown], f"The Details sheet has {counted(len(warnings) - shown, 'more warning')}."]


def check_label(check: Check) -> str:
    """A check's name on the first page. The table's "All units fail" would read there as a finding."""
    if check.code == "never-fail":
        return "Wear goes on to the limit"
    return SUBJECTS.get(check.code, check.code)


def model_verdicts(checks: Iterable[Check]) -> list[Verdict]:
    """A tile for each of a result's model checks."""
    return [Verdict(check_label(check), check.passed) for check in checks]


AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)


class Subject(ABC, Generic[AnyOutcome]):
    """One kind of report: its first page and much of its Details. Every number must be the outcome's own."""

    needs_own_blocks = True  # a template with none of them gives way to the built-in one
    always_stated: tuple[str, ...] = ("seed",)  # among the options that reproduce the run

    def __init__(
        self, outcome: AnyOutcome, previous: Record | None = None, inventory: Inventory | None = None
    ) -> None:
        self.outcome, self.previous, self.inventory = outcome, previous, inventory

    @abstractmethod
    def title(self) -> str:
        """The kind of analysis, such as "Fleet forecast"."""

    def options(self) -> Options:
        return options_of(self.outcome)  # type: ignore[arg-type]

    @abstractmethod
    def headlines(self) -> list[Headline]:
        """The two to four figures that matter."""

    @abstractmethod
    def what_to_do(self) -> list[str]:
        """Two to four short paragraphs, the decision first."""

    @abstractmethod
    def assumptions(self) -> str:
        """What the figures assume, in a sentence or two to follow the warnings."""

    @abstractmethod
    def basis(self) -> str:
        """A line under the headlines: what they rest on, and what their bounds are."""

    @abstractmethod
    def checks(self) -> list[Verdict]: ...

    @abstractmethod
    def glossary(self) -> dict[str, str]:
        """The report's technical terms, each with its meaning."""

    @abstractmethod
    def chart(self) -> Chart | Picture | None:
        """The first page's chart, which is stretched or squeezed to fill the page."""

    @abstractmethod
    def settings(self) -> Iterable[tuple[str, object]]:
        """Each setting's name, and the value that was used."""

    def headers(self) -> tuple[str, str]:
        """The headers of the times and of the readings, from which their units are taken."""
        return getattr(self.outcome, "time_name", ""), ""

    def columns(self) -> Sequence[str]:
        """Lines that say which cells the data came from."""
        return getattr(self.outcome, "columns", ())

    def path(self) -> str | None:
        return getattr(self.outcome, "path", None)

    def threshold(self) -> float | None:
        """The limit, if all units have the same one; otherwise None."""
        return getattr(self.outcome, "threshold", None)

    def recorded(self) -> list[Headline]:
        """The figures that the next run is compared with, where it has one of the same heading."""
        return self.headlines()

    def priorities(self) -> dict[str, str]:
        """The priority of each unit or group on the worklist, by name."""
        return {}

    def source(self) -> Any:
        """What the makers of this kind's own blocks are given."""
        return self.outcome

    def has_warning(self, code: str) -> bool:
        return any(notice.code == code for notice in self.outcome.warnings)

    def fleet_checks(self) -> list[Verdict]:
        """The checks of the model of a fleet's wear. Each passes unless its warning was given."""
        labels = {
            "young-fleet": "Fleet old enough",
            "weak-trend": "Clear trend",
            "little-data": "Enough data",
        }
        return [Verdict(label, not self.has_warning(code)) for code, label in labels.items()]

    def used_settings(self, names: Iterable[str], **chosen: object) -> list[tuple[str, object]]:
        """Each named option with its value, or with the value `chosen` for it from the data."""
        return [(name, chosen.get(name) or getattr(self.options(), name)) for name in names]

    @property
    def study_name(self) -> str:
        return naming.study_name(self.options(), self.columns(), self.headers()[1]) or self.title()

    @property
    def time_unit(self) -> str:
        return time_unit(self.headers()[0], self.options().time_unit)

    @property
    def reading_unit(self) -> str:
        return naming.reading_unit(self.headers()[1], self.options())

    def settings_text(self) -> list[tuple[str, str]]:
        """The settings that can change a number, each with its value as text."""
        return [
            (name, option_text(value) or "none")
            for name, value in self.settings()
            if name not in naming.LABELS
        ]

    @cached_property
    def record(self) -> Record:
        """What the report keeps of this run, for the next one to be compared with."""
        settings = dict(self.settings_text())
        if self.inventory and self.inventory.measure:
            settings = {MEASURE: self.inventory.measure} | settings
        figures = kept_figures(self.recorded())
        units = self.inventory.tallies if self.inventory else {}
        return Record(
            self.title(), self.study_name, date.today(), figures, self.priorities(), settings, units
        )

    @cached_property
    def changes(self) -> RunChanges | None:
        """What changed since the previous run; None unless that was of the same kind."""
        before = self.previous
        if before is None or before.kind != self.title():
            return None
        return RunChanges(
            before, self.record, {each.heading: each for each in self.recorded()}, self.inventory
        )
