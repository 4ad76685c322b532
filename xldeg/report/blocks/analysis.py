"""The blocks of an analysis or a comparison."""

from collections.abc import Callable

from xldeg.analysis.records import (
    acceleration_table,
    checks_table,
    distributions_table,
    figures_table,
    never_fail_table,
    parameters_table,
    paths_table,
    term_tests_table,
    units_table,
)
from xldeg.analysis.results import Comparison, Result
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.numerics.linalg import Array
from xldeg.report.blocks.block import Block, Content, blocks_of
from xldeg.report.plots import life as life_plots
from xldeg.report.plots import lives as lives_plots
from xldeg.report.plots import model as model_plots
from xldeg.report.plots import native_charts
from xldeg.report.plots import stress as stress_plots
from xldeg.report.plots import wear as wear_plots
from xldeg.report.study import Study
from xldeg.report.subjects.analysis import AnalysisReport
from xldeg.report.text import sentences
from xldeg.report.text import tables as own_tables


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
        stage, pooled = study.fit.stage, study.fit.basis.pooled_paths()
        if stage is None or not study.fit.rests_on_stage:
            return None
        return draw(stage, stage.fits.theta if pooled is None else pooled)

    return make


SUBJECTS = {Result: AnalysisReport, Comparison: AnalysisReport}
BLOCKS: dict[str, Block] = {
    **_headline("b10", "B10"),
    **_headline("b50", "B50"),
    **_headline("mttf", "MTTF"),
    **blocks_of(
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
            lambda s: figures_table(s.result.figures, s.result.level),
        ),
        parameters=(
            "table",
            "Parameters and coefficients",
            lambda s: parameters_table(s.result.parameters, s.result.level),
        ),
        covariance=("table", "Covariance of the path parameters between units", own_tables.covariance),
        units=("table", "A row a unit", lambda s: units_table(s.result.units)),
        paths=("table", "The paths, ranked", lambda s: paths_table(s.workings.path_ranks)),
        distributions=(
            "table",
            "The distributions, ranked",
            lambda s: distributions_table(s.workings.distributions),
        ),
        term_tests=("table", "Tests for dropping terms", lambda s: term_tests_table(s.result.term_tests)),
        beside_approximate=("table", "Mixed and approximate figures", own_tables.beside_approximate),
        comparison=("table", "Methods and distributions side by side", own_tables.comparison),
        acceleration=(
            "table",
            "Acceleration factors",
            lambda s: acceleration_table(s.result.acceleration, s.result.level),
        ),
        checks=(
            "table",
            "The model checks, each passed or in doubt",
            lambda s: checks_table(s.result.checks),
        ),
        models=("table", "The models that the bounds allow for", own_tables.models),
        never_fail=(
            "table",
            "The share of units that never fails",
            lambda s: never_fail_table(s.result.never_fail, s.result.level),
        ),
        paths_chart=(
            "chart",
            "Paths with the limit and the extrapolation",
            lambda s: _of_paths(native_charts.paths_chart)(s) or native_charts.forecasts_chart(s),
        ),
        fraction_chart=("chart", "F(t) with its band", native_charts.fraction_chart),
        probability_plot=("picture", "The fit on its probability paper", life_plots.probability_plot),
        probability_papers=("picture", "The lives on four papers", life_plots.probability_papers),
        survival_plot=("picture", "Kaplan-Meier against the fit", life_plots.survival_plot),
        residual_plot=(
            "picture",
            "Residuals over time, normal plot, histogram",
            lambda s: _of_paths(model_plots.residual_plot)(s) or model_plots.specimen_residuals(s),
        ),
        units_chart=("picture", "Each unit's life with bounds, for up to 20 units", lives_plots.units_chart),
        conditions_chart=("picture", "The spread of life under each condition", lives_plots.conditions_chart),
        distributions_chart=(
            "picture",
            "With terms: the distributions by AICc",
            model_plots.distributions_chart,
        ),
        increments_plot=("picture", "Whether departures from the paths last", wear_plots.increments_plot),
        exposure_plot=("picture", "Readings by time and by equivalent age", wear_plots.exposure_plot),
        interaction_plot=("picture", "Mean life for each pair of conditions", model_plots.interaction_plot),
        interval_chart=("picture", "Each method's bounds, in a comparison", model_plots.interval_chart),
        stress_plot=("picture", "Lives by stress level, and life against stress", stress_plots.stress_plot),
        specimen_plot=("picture", "A destructive test's readings and residuals", stress_plots.specimen_plot),
    ),
}
