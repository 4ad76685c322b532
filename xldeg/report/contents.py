"""All the blocks that a template can name, and their content for one report."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

from xldeg.analysis.outcome import Outcome
from xldeg.analysis.table import Table
from xldeg.errors import XldegError
from xldeg.options import stated_options
from xldeg.report import changes, naming
from xldeg.report.inventory import Inventory
from xldeg.report.record import Record
from xldeg.report.subjects import analysis, failures, forecast, planning, policy
from xldeg.report.subjects.subject import Block, Content, Subject, blocks_of, first_warnings
from xldeg.report.tiles import Headlines, Verdicts
from xldeg.version import __version__
from xldeg.wording import percent, plain, roughly

# Each offers its own `BLOCKS`, and in `SUBJECTS` the Subject for each class of result.
_FAMILIES = analysis, failures, forecast, planning, policy
SUBJECTS: dict[type, type[Subject[Any]]] = {
    result: subject for family in _FAMILIES for result, subject in family.SUBJECTS.items()
}
FIRST_PAGE = {"headlines", "what_to_do", "main_chart"}  # with one of these, a template suits any result
MOST_ROWS = 50_000  # of a table; more would make the report slow to write and to open


def _version(subject: Subject[Any]) -> str:
    return getattr(subject.outcome, "version", __version__)


def _options_text(subject: Subject[Any]) -> str:
    """The options that reproduce the run, without those that only label it."""
    options = subject.options()
    return stated_options(replace(options, given=options.given - {*naming.LABELS}), *subject.always_stated)


def _kind(subject: Subject[Any]) -> str:
    """The line above the study's name: the kind of analysis, unless that is the name too."""
    return "xldeg report" if subject.study_name == subject.title() else subject.title()


def _byline(subject: Subject[Any]) -> str:
    """The author, the date, the units and the limit on one line, as far as they are known."""
    author = naming.author(subject.options())
    parts = [author] if author else []
    parts.append(f"{date.today():%d %B %Y}".lstrip("0"))
    if subject.time_unit:
        parts.append(f"Times in {subject.time_unit}")
    if subject.reading_unit:
        parts.append(f"Readings in {subject.reading_unit}")
    if (limit := subject.threshold()) is not None:
        parts.append(f"Limit {limit:,.10g} {subject.reading_unit}".strip())
    return "   |   ".join(parts)


def _settings_table(subject: Subject[Any]) -> Table:
    rows = [(naming.setting_name(name), value) for name, value in subject.settings_text()]
    return Table.of(("Setting", "Value"), [("xldeg version", _version(subject)), *rows])


def _basis(subject: Subject[Any]) -> list[str]:
    """What the figures rest on. It is always one paragraph, so the rows below it never move."""
    basis = subject.basis()
    return [f"{basis} {subject.inventory.sentence_after(basis)}".rstrip() if subject.inventory else basis]


def _if_changes(make: Callable[[changes.RunChanges], Content]) -> Callable[[Subject[Any]], Content]:
    """The maker of a block that applies only when there is an earlier run to compare with."""
    return lambda subject: make(subject.changes) if subject.changes else None


CHANGES = blocks_of(
    Subject,
    what_changed=Block("text", "What changed since the last run, in brief", _if_changes(changes.summary)),
    data_changes=Block(
        "table", "The readings and units added or removed since", _if_changes(changes.data_table)
    ),
    figure_changes=Block(
        "table", "The figures of the last run and this one", _if_changes(changes.figures_table)
    ),
    changes_chart=Block("picture", "The figures that moved, with their bounds", _if_changes(changes.chart)),
    priority_changes=Block(
        "table", "The units whose priority changed", _if_changes(changes.priorities_table)
    ),
    setting_changes=Block("table", "The settings that changed", _if_changes(changes.settings_table)),
)
_COMMON = blocks_of(
    Subject,
    study=Block("value", "The study's name", lambda s: s.study_name),
    author=Block("value", "The study's author", lambda s: naming.author(s.options())),
    time_unit=Block("value", "The unit of the times", lambda s: s.time_unit),
    reading_unit=Block("value", "The unit of the readings", lambda s: s.reading_unit),
    byline=Block("value", "The author, date, units and limit on one line", _byline),
    title=Block("value", "The kind of analysis", lambda s: s.title()),
    kind=Block("value", "The kind of analysis, unless that is also the study's name", _kind),
    date=Block("value", "The day the report was written", lambda _: date.today().isoformat()),
    version=Block("value", "xldeg's version", _version),
    path=Block("value", "The path: the shape of curve that the wear follows", lambda s: s.path()),
    level=Block("value", "The confidence level", lambda s: percent(s.options().level)),
    threshold=Block("value", "The limit", lambda s: s.threshold()),
    seed=Block("value", "The seed of the simulations", lambda s: str(s.options().seed)),
    options=Block("value", "The options as text that reproduces the run", _options_text),
    headlines=Block(
        "tiles",
        "The main figures in large print, with their bounds",
        lambda s: Headlines(tuple(figures)) if (figures := s.headlines()) else None,
    ),
    basis=Block("text", "What the main figures rest on", _basis),
    what_to_do=Block("text", "What to do", lambda s: s.what_to_do()),
    main_chart=Block("chart", "The main chart for this kind of result", lambda s: s.chart()),
    verdicts=Block(
        "tiles",
        "The model checks at a glance",
        lambda s: Verdicts(tuple(checks)) if (checks := s.checks()) else None,
    ),
    distrust=Block(
        "text",
        "The most serious warnings, and what is assumed",
        lambda s: [*first_warnings(s.outcome.warnings), s.assumptions()],
    ),
    warnings=Block("text", "Every warning", lambda s: list(s.outcome.warnings) or ["There are no warnings."]),
    columns=Block("text", "Which cells were used", lambda s: list(s.columns())),
    settings=Block("table", "The settings, version and seed", _settings_table),
    glossary=Block("table", "The terms used", lambda s: Table.of(("Term", "Meaning"), s.glossary().items())),
)
_ALL = _COMMON, CHANGES, *(family.BLOCKS for family in _FAMILIES)
BLOCKS: dict[str, Block] = {name: block for blocks in _ALL for name, block in blocks.items()}
assert len(BLOCKS) == sum(map(len, _ALL)), "two blocks have the same name"


def subject_of(
    outcome: Outcome, previous: Record | None = None, inventory: Inventory | None = None
) -> Subject[Any]:
    """The kind of report that suits a result. A result that has no report is refused."""
    if type(outcome) not in SUBJECTS:
        raise XldegError(
            "A report needs the result of a whole analysis, such as xldeg.analyze or xldeg.forecast."
        )
    return SUBJECTS[type(outcome)](outcome, previous, inventory)


def _trimmed(table: Table) -> Table | None:
    """A table cut to `MOST_ROWS`, without the empty columns at its right; None if it has no rows.

    Other empty columns stay, since a template's formulas may count on their places.
    """
    if not table.rows:
        return None
    table, width = table.head(MOST_ROWS), len(table.header)
    while width > 1 and all(row[width - 1] in (None, "") for row in table.rows):
        width -= 1
    return replace(table, header=table.header[:width], rows=tuple(row[:width] for row in table.rows))


class Contents:
    """Each block's content, made once and only if the template asks. None where a block does not apply."""

    def __init__(self, subject: Subject[Any]) -> None:
        self.subject = subject
        self.made: dict[str, Content] = {}

    def is_own(self, name: str) -> bool:
        """Whether a block belongs to this kind of report in particular, and not to all or to another."""
        return isinstance(self.subject.source(), BLOCKS[name].takes)

    def number_text(self, name: str, value: float) -> str:
        """A block's number for a sentence. An estimate is rounded to the digits that its bounds justify."""
        digits = BLOCKS[name].digits
        return roughly(value, digits(self.subject.source())) if digits else plain(value)

    def __getitem__(self, name: str) -> Content:
        if name not in self.made:
            block = BLOCKS[name]
            given = self.subject if block.takes is Subject else self.subject.source()
            content = block.make(given) if isinstance(given, block.takes) else None
            if isinstance(content, Table):
                content = _trimmed(content)
            self.made[name] = None if content == [] else content
        return self.made[name]
