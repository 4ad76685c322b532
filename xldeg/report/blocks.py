"""Everything a template can ask for by name. A new analysis adds its blocks here."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from types import UnionType
from typing import Any

from xldeg.analysis import tables
from xldeg.analysis.results import Result
from xldeg.analysis.table import Table
from xldeg.analysis.tables import percent
from xldeg.maintenance import tables as maintenance_tables
from xldeg.maintenance.results import Backtest, Forecast, options_of
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.numerics.linalg import Array
from xldeg.options import stated_options
from xldeg.report.plots import bayes as bayes_plots
from xldeg.report.plots import life as life_plots
from xldeg.report.plots import maintenance as maintenance_plots
from xldeg.report.plots import model as model_plots
from xldeg.report.plots import native_charts
from xldeg.report.plots import stress as stress_plots
from xldeg.report.plots.canvas import Picture
from xldeg.report.plots.chart import Chart
from xldeg.report.study import Run, Study, Subject, scores_of
from xldeg.report.text import maintenance_sentences, sentences
from xldeg.report.text import tables as own_tables

# A value can stand inside a sentence. Paragraphs (a list) and the others take rows of their own.
Content = float | str | list[str] | Table | Chart | Picture | None
MOST_ROWS = 50_000


@dataclass(frozen=True)
class Block:
    kind: str
    help: str
    make: Callable[[Any], Content]
    subject: type | UnionType = Study  # the kinds of report that have it


def _result(subject: Subject) -> Result | Run:
    return subject.result if isinstance(subject, Study) else subject


def _title(subject: Subject) -> str:
    if not isinstance(subject, Study):
        return "Fleet forecast" if isinstance(subject, Forecast) else "Backtest of the forecast"
    if subject.comparison:
        return "Comparison of methods"
    return "Degradation analysis" if subject.fit.scaling else "Life data analysis"


def _threshold(subject: Subject) -> float | None:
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


def _headline(name: str, label: str) -> dict[str, Block]:
    def block(part: str, wording: str) -> Block:
        help = f"{wording}{label}, under the worst condition if there are several"
        return Block("value", help, lambda study: getattr(study.worst[name], part))

    return {
        name: block("estimate", ""),
        f"{name}_lower": block("lower", "The lower bound of "),
        f"{name}_upper": block("upper", "The upper bound of "),
    }


def _of_paths(draw: Callable[[FirstStage, Array], Content]) -> Callable[[Study], Content]:
    """With each unit's own path, or the one that a pooled model predicts for it."""

    def make(study: Study) -> Content:
        stage, pooled = study.fit.stage, study.fit.pooled_paths
        return draw(stage, stage.fits.theta if pooled is None else pooled) if stage else None

    return make


def _of(subject: type | UnionType, **blocks: tuple[str, str, Callable[[Any], Content]]) -> dict[str, Block]:
    return {name: Block(kind, help, make, subject) for name, (kind, help, make) in blocks.items()}


BLOCKS: dict[str, Block] = {
    **_of(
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
    **_headline("b10", "B10"),
    **_headline("b50", "B50"),
    **_headline("mttf", "MTTF"),
    **_of(
        Study,
        method=("value", "The method", lambda s: s.result.method),
        equation=("value", "The path's equation", lambda s: s.result.equation),
        distribution=("value", "The life distribution", lambda s: s.result.distribution),
        interval=("value", "The kind of bounds", lambda s: s.result.interval),
        how_long=("text", "How long the units last", sentences.how_long),
        how_sure=("text", "How sure that is", sentences.how_sure),
        next_units=("text", "Which units are past the limit, and which is next", sentences.next_units),
        advice=("text", "Which method to trust, in a comparison", sentences.advice),
        figures=(
            "table",
            "MTTF, B-lives and reliability with bounds",
            lambda s: tables.figures(s.result.figures, s.result.level),
        ),
        parameters=(
            "table",
            "Parameters and coefficients",
            lambda s: tables.parameters(s.result.parameters, s.result.level),
        ),
        covariance=("table", "Covariance of the path parameters between units", own_tables.covariance),
        units=("table", "A row a unit", lambda s: tables.units(s.result.units)),
        paths=("table", "The paths, ranked", lambda s: tables.paths(s.workings.path_ranks)),
        distributions=(
            "table",
            "The distributions, ranked",
            lambda s: tables.distributions(s.workings.distributions),
        ),
        term_tests=("table", "Tests for dropping terms", lambda s: tables.term_tests(s.result.term_tests)),
        beside_approximate=("table", "Mixed and approximate figures", own_tables.beside_approximate),
        comparison=("table", "Methods and distributions side by side", own_tables.comparison),
        acceleration=(
            "table",
            "Acceleration factors",
            lambda s: tables.acceleration(s.result.acceleration, s.result.level),
        ),
        posterior=(
            "table",
            "Posterior summaries and convergence",
            lambda s: tables.posterior(s.result.figures, s.result.parameters),
        ),
        priors=(
            "table",
            "The priors used, and the DIC",
            lambda s: tables.priors(s.result.priors, s.result.dic, s.result.draws),
        ),
        sensitivity=(
            "table",
            "B10 with each prior set aside",
            lambda s: tables.sensitivity(s.workings.sensitivity),
        ),
        paths_chart=(
            "chart",
            "Paths with the limit and the extrapolation",
            _of_paths(native_charts.paths_chart),
        ),
        fraction_chart=("chart", "F(t) with its band", native_charts.fraction_chart),
        probability_plot=("picture", "The fit on its probability paper", life_plots.probability_plot),
        probability_papers=("picture", "The lives on four papers", life_plots.probability_papers),
        survival_plot=("picture", "Kaplan-Meier against the fit", life_plots.survival_plot),
        residual_plot=(
            "picture",
            "Residuals over time, normal plot, histogram",
            _of_paths(model_plots.residual_plot),
        ),
        interaction_plot=("picture", "Mean life for each pair of conditions", model_plots.interaction_plot),
        interval_chart=("picture", "Each method's bounds, in a comparison", model_plots.interval_chart),
        stress_plot=("picture", "Lives by stress level, and life against stress", stress_plots.stress_plot),
        specimen_plot=("picture", "A destructive test's readings and residuals", stress_plots.specimen_plot),
        posterior_plot=("picture", "Posteriors, beside their priors", bayes_plots.posterior_plot),
        trace_plot=("picture", "Traces and autocorrelations", bayes_plots.trace_plot),
    ),
    **_of(
        Forecast,
        horizon=("value", "How far a forecast looks", lambda f: f.horizon),
        replacements=("value", "Replacements expected within the horizon", lambda f: f.fleet.expected),
        spares=("value", "Spares for the service level", lambda f: f.fleet.spares),
        plan=("text", "What is overdue, what is next, and how many spares", maintenance_sentences.plan),
        worklist_key=("text", "What the worklist's colours mean", maintenance_sentences.worklist_key),
        worklist=("table", "The units, most urgent first", own_tables.worklist),
        periods=(
            "table",
            "Replacements and spares, period by period",
            lambda f: maintenance_tables.periods(f.periods, f.level, f.service_level),
        ),
        fan_chart=("picture", "One unit's readings and forecast", maintenance_plots.fan_chart),
        forecast_chart=("picture", "Replacements with bounds", maintenance_plots.forecast_chart),
    ),
    **_of(
        Run,
        verdict=("text", "How the bounds did in a backtest", maintenance_sentences.verdict),
        scores=("table", "A backtest's scores", lambda r: maintenance_tables.scores(scores_of(r))),
    ),
    **_of(
        Backtest,
        trials=(
            "table",
            "Each forecast of a backtest",
            lambda b: maintenance_tables.trials(b.trials, b.level),
        ),
        backtest_chart=("picture", "Forecasts against outcomes", maintenance_plots.backtest_chart),
    ),
}


def _for_the_page(table: Table) -> Table | None:
    """Without empty columns at the right. The others stay, as a template's formulas may count on them."""
    if not table.rows:
        return None
    table, width = table.head(MOST_ROWS), len(table.header)
    while width > 1 and all(row[width - 1] in (None, "") for row in table.rows):
        width -= 1
    return Table(table.header[:width], tuple(row[:width] for row in table.rows))


class Contents:
    """Each block's content, made once and only if the template asks. None where a block does not apply."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.made: dict[str, Content] = {}

    def __getitem__(self, name: str) -> Content:
        if name not in self.made:
            block = BLOCKS[name]
            content = block.make(self.subject) if isinstance(self.subject, block.subject) else None
            if isinstance(content, Table):
                content = _for_the_page(content)
            self.made[name] = None if content == [] else content
        return self.made[name]
