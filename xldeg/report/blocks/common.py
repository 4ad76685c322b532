"""The blocks that every report has."""

from datetime import date

from xldeg.analysis.results import Result
from xldeg.analysis.tables import percent
from xldeg.maintenance.results import Forecast, options_of
from xldeg.options import stated_options
from xldeg.report.blocks.block import Block, blocks_of
from xldeg.report.study import Run, Study, Subject
from xldeg.report.text import maintenance_sentences, sentences
from xldeg.report.text import tables as own_tables


def _result(subject: Subject) -> Result | Run:
    return subject.result if isinstance(subject, Study) else subject


def _title(subject: Subject) -> str:
    if not isinstance(subject, Study):
        return "Fleet forecast" if isinstance(subject, Forecast) else "Backtest of the forecast"
    if subject.comparison:
        return "Comparison of methods"
    return "Degradation analysis" if subject.fit.scaling else "Life data analysis"


def _threshold(subject: Subject) -> float | None:
    if isinstance(subject, Study) and subject.several_limits:
        return None
    source = subject.fit.scaling if isinstance(subject, Study) else subject
    return source.threshold if source else None


def _options(subject: Subject) -> str:
    if isinstance(subject, Study):
        return stated_options(subject.options, "method", "seed")
    return stated_options(options_of(subject), "seed")


def _distrust(subject: Subject) -> list[str]:
    return (
        sentences.distrust(subject) if isinstance(subject, Study) else maintenance_sentences.distrust(subject)
    )


def _warnings(subject: Subject) -> list[str]:
    if isinstance(subject, Study):
        return list((subject.comparison or subject.result).warnings)
    return list(subject.warnings) or ["There are no warnings."]


BLOCKS: dict[str, Block] = {
    **blocks_of(
        Subject,
        title=("value", "The kind of analysis", _title),
        date=("value", "The day the report was written", lambda _: date.today().isoformat()),
        version=("value", "xldeg's version", lambda s: _result(s).version),
        path=("value", "The path", lambda s: _result(s).path),
        level=("value", "The confidence level", lambda s: percent(_result(s).level)),
        threshold=("value", "The limit", _threshold),
        seed=("value", "The seed", lambda s: str(_result(s).seed)),
        options=("value", "The options as text that reproduces the run", _options),
        distrust=("text", "The first warnings, and what is assumed", _distrust),
        warnings=("text", "Every warning", _warnings),
        columns=("text", "Which cells were used", lambda s: list(_result(s).columns)),
        settings=("table", "The settings, version and seed", own_tables.settings),
    ),
}
