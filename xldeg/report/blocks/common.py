"""The blocks that every report has."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

from xldeg.analysis.table import Table
from xldeg.options import stated_options
from xldeg.report import naming
from xldeg.report.blocks.block import Block, Content, blocks_of
from xldeg.report.changes import RunChanges
from xldeg.report.glance import Headlines, Verdicts
from xldeg.report.plots.changes import changes_chart
from xldeg.report.subjects.subject import Subject
from xldeg.report.text import changes as changes_text
from xldeg.version import __version__
from xldeg.wording import percent

# A template with one of these has something to say of any kind of result.
FIRST_PAGE = {"headlines", "what_to_do", "main_chart"}


def _version(subject: Subject[Any]) -> str:
    return getattr(subject.outcome, "version", __version__)


def _options(subject: Subject[Any]) -> str:
    options = subject.options()
    return stated_options(replace(options, given=options.given - {*naming.LABELS}), *subject.always_stated)


def _kind(subject: Subject[Any]) -> str:
    return "xldeg report" if subject.study == subject.title() else subject.title()


def _byline(subject: Subject[Any]) -> str:
    parts = [naming.author(subject.options()), f"{date.today():%d %B %Y}".lstrip("0")]
    if subject.time_unit:
        parts.append(f"Times in {subject.time_unit}")
    if subject.reading_unit:
        parts.append(f"Readings in {subject.reading_unit}")
    if (limit := subject.threshold()) is not None:
        parts.append(f"Limit {limit:,.10g} {subject.reading_unit}".strip())
    return "   |   ".join(filter(None, parts))


def _settings(subject: Subject[Any]) -> Table:
    rows = [(naming.setting_name(name), value) for name, value in subject.settings_text()]
    return Table.of(("Setting", "Value"), [("xldeg version", _version(subject)), *rows])


def _basis(subject: Subject[Any]) -> list[str]:
    """One paragraph, so that a study's report has its rows where any other has."""
    table = f"The table: {subject.inventory.summary}." if subject.inventory else ""
    text = " ".join(filter(None, [table, subject.basis()]))
    return [text] if text else []


def _of_changes(make: Callable[[RunChanges], Content]) -> Callable[[Subject[Any]], Content]:
    return lambda subject: make(subject.changes) if subject.changes else None


CHANGES = blocks_of(
    Subject,
    what_changed=("text", "What changed since the last run, in brief", _of_changes(changes_text.summary)),
    data_changes=(
        "table",
        "Of a study: the readings and units that came and went",
        _of_changes(changes_text.data),
    ),
    figure_changes=("table", "The figures of the last run and of this", _of_changes(changes_text.figures)),
    changes_chart=("picture", "The figures that moved, with their bounds", _of_changes(changes_chart)),
    priority_changes=("table", "The units whose priority changed", _of_changes(changes_text.priorities)),
    setting_changes=("table", "The settings that changed", _of_changes(changes_text.settings)),
)
BLOCKS: dict[str, Block] = {
    **blocks_of(
        Subject,
        study=("value", "The study's name", lambda s: s.study),
        author=("value", "Its author", lambda s: naming.author(s.options())),
        time_unit=("value", "The unit of the times", lambda s: s.time_unit),
        reading_unit=("value", "The unit of the readings", lambda s: s.reading_unit),
        byline=("value", "The author, date, units and limit on one line", _byline),
        title=("value", "The kind of analysis", lambda s: s.title()),
        kind=("value", "The same, unless the study has no other name", _kind),
        date=("value", "The day the report was written", lambda _: date.today().isoformat()),
        version=("value", "xldeg's version", _version),
        path=("value", "The path", lambda s: s.path()),
        level=("value", "The confidence level", lambda s: percent(s.options().level)),
        threshold=("value", "The limit", lambda s: s.threshold()),
        seed=("value", "The seed", lambda s: str(s.options().seed)),
        options=("value", "The options as text that reproduces the run", _options),
        headlines=(
            "tiles",
            "The few figures that matter, large, with their bounds",
            lambda s: Headlines(tuple(found)) if (found := s.headlines()) else None,
        ),
        basis=("text", "What those figures rest on", _basis),
        what_to_do=("text", "What to do", lambda s: s.what_to_do()),
        main_chart=("chart", "The chart that says most about this kind of result", lambda s: s.chart()),
        verdicts=(
            "tiles",
            "The model checks at a glance",
            lambda s: Verdicts(tuple(found)) if (found := s.checks()) else None,
        ),
        distrust=("text", "The first warnings, and what is assumed", lambda s: s.distrust()),
        warnings=("text", "Every warning", lambda s: list(s.outcome.warnings) or ["There are no warnings."]),
        columns=("text", "Which cells were used", lambda s: list(s.columns())),
        settings=("table", "The settings, version and seed", _settings),
        glossary=("table", "The terms used", lambda s: Table.of(("Term", "Meaning"), s.terms().items())),
    ),
    **CHANGES,
}
