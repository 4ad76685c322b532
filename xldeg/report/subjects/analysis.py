"""The report of an analysis or a comparison, with its tables and blocks."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

from xldeg.analysis.records import (
    Figure,
    acceleration_table,
    checks_table,
    curve_table,
    distributions_table,
    figure_name,
    figures_table,
    group_tests_table,
    models_table,
    modes_table,
    never_fail_table,
    parameters_table,
    paths_table,
    posterior_table,
    priors_table,
    ratios_table,
    sensitivity_table,
    term_tests_table,
    units_table,
)
from xldeg.analysis.results import Comparison, Result
from xldeg.analysis.table import Table, Value
from xldeg.data.conditions import condition_name
from xldeg.methods.bayes.posterior import UNSOUND
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.registry import used_options
from xldeg.numerics.linalg import Array
from xldeg.options import OPTIONS, Options
from xldeg.report.analysis_view import AnalysisView
from xldeg.report.plots import bayes as bayes_plots
from xldeg.report.plots import life as life_plots
from xldeg.report.plots import lives as lives_plots
from xldeg.report.plots import model as model_plots
from xldeg.report.plots import paths as path_plots
from xldeg.report.plots import stress as stress_plots
from xldeg.report.plots.canvas import Chart, Picture
from xldeg.report.subjects import analysis_text as sentences
from xldeg.report.subjects.subject import Block, Content, Subject, blocks_of, model_verdicts
from xldeg.report.tiles import Headline, Verdict
from xldeg.wording import justified_digits, percent, stated_time

_CURVE_STRIDE = 3  # the table has every third time of the chart's curve, so that it fits on a page


class AnalysisReport(Subject[Result | Comparison]):
    needs_own_blocks = False
    always_stated = ("method", "seed")

    @cached_property
    def _view(self) -> AnalysisView:
        outcome = self.outcome
        return (
            AnalysisView(outcome.trusted, outcome)
            if isinstance(outcome, Comparison)
            else AnalysisView(outcome)
        )

    def source(self) -> AnalysisView:
        return self._view

    def title(self) -> str:
        if self._view.comparison:
            return "Comparison of methods"
        return "Degradation analysis" if self._view.fit.basis.scaling else "Life data analysis"

    def options(self) -> Options:
        return self._view.options

    def _headline(self, name: str, label: str, figure: Figure, note: str = "") -> Headline:
        values = figure.estimate, figure.lower, figure.upper
        if figure.kind in ("mttf", "quantile"):
            return Headline(name, label, *values, self.time_unit, note, kind="life")
        return Headline(name, label, *values, "%", note)

    def _further_headlines(self) -> list[Headline]:
        """The fourth tile's candidates: reliability, the share that never fails, other B-lives."""
        view, end = self._view, sentences.end_of_life(self._view)
        condition = view.worst["b10"].condition
        figures = [figure for figure in view.result.figures if figure.condition == condition]
        running = "Still running after a further" if view.result.survived else "Still running at"
        headlines = [
            self._headline("reliability", "Reliability", f, f"{running} {stated_time(f.at, self.time_unit)}")
            for f in figures
            if f.kind == "reliability" and f.at is not None
        ]
        headlines += [
            self._headline("never_fail_share", "Never fail", f, f"The share of units that will never {end}")
            for f in view.result.never_fail
            if f.condition == condition and f.estimate
        ]
        return headlines + [
            self._headline("b_life", f"{figure_name(f)} life", f, f"{percent(f.at)} {end} by then")
            for f in figures
            if f.kind == "quantile" and f.at and f.at not in (0.1, 0.5) and "quantiles" in view.options.given
        ]

    def headlines(self) -> list[Headline]:
        worst, end = self._view.worst, sentences.end_of_life(self._view)
        return [
            self._headline("b10", "B10 life", worst["b10"], f"10% {end} by then"),
            self._headline("b50", "Median life", worst["b50"], f"Half {end} by then"),
            self._headline("mttf", "Mean life", worst["mttf"], "The average life (MTTF)"),
            *self._further_headlines()[:1],
        ]

    def recorded(self) -> list[Headline]:
        """Every figure, named with its condition. The worst B10 is first, as on the first page."""
        figures = [*self._view.worst.values(), *self._view.result.figures]
        figures.sort(key=lambda figure: figure != self._view.worst["b10"])
        return [self._headline("", figure_name(f) + sentences.with_condition(f), f) for f in figures]

    def basis(self) -> str:
        return sentences.basis(self._view)

    def what_to_do(self) -> list[str]:
        return sentences.what_to_do(self._view)

    def checks(self) -> list[Verdict]:
        result = self._view.result
        verdicts = model_verdicts(result.checks)
        if result.draws:
            converged = not any(each.code in UNSOUND for each in result.warnings)
            verdicts.append(Verdict("Posterior draws", converged))
        return verdicts

    def chart(self) -> Chart | Picture:
        return model_plots.interval_chart(self._view) or life_plots.fraction_chart(self._view)

    def assumptions(self) -> str:
        return sentences.assumptions(self._view)

    def glossary(self) -> dict[str, str]:
        return sentences.glossary(self._view)

    def headers(self) -> tuple[str, str]:
        return self._view.lives[0].time_name, self._view.reading_header

    def columns(self) -> Sequence[str]:
        return self._view.result.columns

    def path(self) -> str | None:
        return self._view.result.path

    def threshold(self) -> float | None:
        scaling = self._view.fit.basis.scaling
        return scaling.threshold if scaling and not self._view.several_limits else None

    def settings(self) -> Iterable[tuple[str, object]]:
        view = self._view
        result, scaling = view.result, view.fit.basis.scaling
        used = {"path": result.path, "distribution": result.distribution, "interval": result.interval}
        rows: list[tuple[str, object]] = [("estimator", result.estimator)]
        if scaling is not None:
            used["fit_scale"] = "log" if scaling.log_fit else "raw"
            rows += [("threshold", view.several_limits or scaling.threshold), ("equation", result.equation)]
        used_by_method = used_options(view.workings.method) - (set() if scaling else {"path"})
        for name in OPTIONS:
            if name in used_by_method or used.get(name):
                rows.append((name, used.get(name) or getattr(view.options, name)))
        rows += [("transformation", text) for text in result.transformations]
        if result.replicates:
            rows.append(("replicates not fitted", str(result.failed_replicates)))
        return rows


def _beside_approximate_table(view: AnalysisView) -> Table:
    """Each figure beside the same figure by the approximate method, as a cross-check."""
    rows = (
        (condition_name(ours.condition), figure_name(ours), ours.estimate, ours.lower, ours.upper)
        + (other.estimate, other.lower, other.upper)
        for ours, other in zip(view.result.figures, view.workings.cross_check, strict=False)
        if ours.condition == other.condition
    )
    method = view.result.method.capitalize()
    header = "Condition", "Figure", method, "Lower", "Upper", "Approximate", "Lower", "Upper"
    return Table.of(header, rows, estimates=[method, "Approximate"])


def _comparison_table(view: AnalysisView) -> Table | None:
    """A row for each figure and method. The formula's one row for each method would not fit a page."""
    if view.comparison is None:
        return None
    rows: list[tuple[Value, ...]] = [
        (figure_name(f), condition_name(f.condition), result.method, result.distribution)
        + (f.estimate, f.lower, f.upper, result.aic, "trust this one" if result is view.result else "")
        for shown in view.result.figures
        for result in view.compared
        for f in result.figures
        if (f.kind, f.at, f.condition) == (shown.kind, shown.at, shown.condition)
    ]
    refused = (entry for entry in view.comparison.entries if entry.refusal)
    rows += [(None, None, entry.method, entry.distribution, *[None] * 4, entry.refusal) for entry in refused]
    header = ("Figure", "Condition", "Method", "Distribution", "Estimate", "Lower", "Upper", "AIC", "Note")
    return Table.of(header, rows, ["Condition"], ["Estimate"])


def _covariance_table(view: AnalysisView) -> Table | None:
    """The covariance of the path parameters between units, if there are two or more parameters."""
    matrix = view.result.covariance
    if matrix is None or len(matrix) < 2:
        return None
    return Table.of(("Parameter", *matrix), ((name, *row.values()) for name, row in matrix.items()))


def _models_table(view: AnalysisView) -> Table | None:
    """The weight of each model that the bounds allow for, if there are several."""
    return models_table(view.result.models) if len(view.result.models) > 1 else None


def _curve_table(view: AnalysisView) -> Table:
    """Reliability and the hazard rate at some of the chart's ages."""
    times = set(view.workings.curve_times[::-_CURVE_STRIDE].tolist())
    points = [each for each in view.workings.curve_with_hazard if each.at in times]
    return curve_table(points, view.result.level)


def _value_blocks(name: str, label: str) -> dict[str, Block]:
    """The three blocks that give a life figure and its bounds as single values."""

    def block(part: str, wording: str) -> Block:
        def value(view: AnalysisView) -> Any:
            return getattr(view.worst[name], part)

        def digits(view: AnalysisView) -> int:
            return justified_digits(value(view), view.worst[name].lower, view.worst[name].upper)

        help = f"{wording}{label}, under the worst condition if there are several"
        return Block("value", help, value, digits, AnalysisView)

    return {
        name: block("estimate", ""),
        f"{name}_lower": block("lower", "The lower bound of "),
        f"{name}_upper": block("upper", "The upper bound of "),
    }


def _with_paths(draw: Callable[[FirstStage, Array], Content]) -> Callable[[AnalysisView], Content]:
    """The maker of a chart of the units' paths: their own, or those that a pooled model predicts."""

    def make(view: AnalysisView) -> Content:
        stage, pooled = view.fit.stage, view.fit.basis.pooled_paths()
        if stage is None or not view.fit.rests_on_stage:
            return None
        return draw(stage, stage.fits.theta if pooled is None else pooled)

    return make


SUBJECTS = {Result: AnalysisReport, Comparison: AnalysisReport}
BLOCKS = _value_blocks("b10", "B10") | _value_blocks("b50", "B50") | _value_blocks("mttf", "MTTF")
BLOCKS |= blocks_of(
    AnalysisView,
    method=Block("value", "The method", lambda s: s.result.method),
    equation=Block("value", "The path's equation", lambda s: s.result.equation),
    distribution=Block("value", "The life distribution", lambda s: s.result.distribution),
    interval=Block("value", "The method by which the bounds were found", lambda s: s.result.interval),
    how_long=Block("text", "How long the units last", sentences.how_long),
    how_sure=Block("text", "How sure the B10 life is", sentences.how_sure),
    next_units=Block("text", "Which units are past the limit, and which is next", sentences.next_units),
    advice=Block("text", "Which method to trust, in a comparison", sentences.method_to_trust),
    figures=Block(
        "table",
        "MTTF, B-lives and reliability with bounds",
        lambda s: figures_table(s.result.figures, s.result.level),
    ),
    parameters=Block(
        "table",
        "Parameters and coefficients",
        lambda s: parameters_table(s.result.parameters, s.result.level),
    ),
    covariance=Block("table", "Covariance of the path parameters between units", _covariance_table),
    units=Block(
        "table",
        "A row for each unit, with its fitted path and its life",
        lambda s: units_table(s.result.units),
    ),
    paths=Block("table", "The paths, ranked", lambda s: paths_table(s.workings.path_ranks)),
    distributions=Block(
        "table", "The distributions, ranked", lambda s: distributions_table(s.workings.distributions)
    ),
    term_tests=Block(
        "table", "Tests of whether each term affects life", lambda s: term_tests_table(s.result.term_tests)
    ),
    beside_approximate=Block("table", "Mixed and approximate figures", _beside_approximate_table),
    comparison=Block("table", "Methods and distributions side by side", _comparison_table),
    acceleration=Block(
        "table", "Acceleration factors", lambda s: acceleration_table(s.result.acceleration, s.result.level)
    ),
    checks=Block(
        "table", "The model checks, each passed or in doubt", lambda s: checks_table(s.result.checks)
    ),
    models=Block("table", "The models that the bounds allow for", _models_table),
    never_fail=Block(
        "table",
        "The share of units that never fails",
        lambda s: never_fail_table(s.result.never_fail, s.result.level),
    ),
    paths_chart=Block(
        "chart",
        "Paths with the limit and the extrapolation",
        lambda s: _with_paths(path_plots.paths_chart)(s) or path_plots.forecasts_chart(s),
    ),
    fraction_chart=Block("chart", "The fraction failed by each age, with bounds", life_plots.fraction_chart),
    probability_plot=Block("picture", "The fit on its probability paper", life_plots.probability_plot),
    probability_papers=Block(
        "picture", "The lives on four kinds of probability paper", life_plots.probability_papers
    ),
    survival_plot=Block("picture", "Kaplan-Meier against the fit", life_plots.survival_plot),
    residual_plot=Block(
        "picture",
        "Residuals over time, normal plot, histogram",
        lambda s: _with_paths(model_plots.residual_plot)(s) or model_plots.specimen_residuals(s),
    ),
    units_chart=Block("picture", "Each unit's life with bounds, for up to 20 units", lives_plots.units_chart),
    conditions_chart=Block(
        "picture", "The spread of life under each condition", lives_plots.conditions_chart
    ),
    distributions_chart=Block(
        "picture", "The distributions ranked by AICc, if there are terms", model_plots.distributions_chart
    ),
    increments_plot=Block(
        "picture", "Whether random wear adds up from reading to reading", path_plots.increments_plot
    ),
    exposure_plot=Block("picture", "Readings by time and by equivalent age", path_plots.exposure_plot),
    interaction_plot=Block("picture", "Mean life for each pair of conditions", model_plots.interaction_plot),
    interval_chart=Block("picture", "Each method's bounds, in a comparison", model_plots.interval_chart),
    stress_plot=Block("picture", "Lives by stress level, and life against stress", stress_plots.stress_plot),
    specimen_plot=Block("picture", "A destructive test's readings and residuals", stress_plots.specimen_plot),
    posterior=Block(
        "table",
        "Posterior summaries and convergence",
        lambda s: posterior_table(s.result.figures, s.result.parameters),
    ),
    priors=Block(
        "table",
        "The priors used, with the DIC and BIC",
        lambda s: priors_table(s.result.priors, s.result.dic, s.result.draws, s.result.bic),
    ),
    sensitivity=Block(
        "table", "B10 with each prior set aside", lambda s: sensitivity_table(s.workings.sensitivity)
    ),
    posterior_plot=Block("picture", "Posteriors, beside their priors", bayes_plots.posterior_plot),
    life_histograms=Block(
        "picture", "Posteriors of the MTTF, B10 and reliability", bayes_plots.life_histograms
    ),
    contour_plot=Block(
        "picture", "Prior and posterior draws over likelihood contours", bayes_plots.contour_plot
    ),
    trace_plot=Block("picture", "Traces and autocorrelations", bayes_plots.trace_plot),
    findings=Block(
        "text", "Which group is better, and which mode matters", lambda s: list(s.result.findings)
    ),
    ratios=Block(
        "table", "The ratios of the groups' lives", lambda s: ratios_table(s.result.ratios, s.result.level)
    ),
    group_tests=Block(
        "table",
        "Tests of whether the groups have equal shape and life",
        lambda s: group_tests_table(s.result.group_tests),
    ),
    modes=Block(
        "table",
        "Each failure mode's share, its life, and life without it",
        lambda s: modes_table(s.result.modes, s.result.level),
    ),
    curve=Block("table", "Reliability and the hazard rate by age", _curve_table),
    modes_chart=Block("picture", "The fraction failed by each mode, by age", life_plots.modes_chart),
    hazard_chart=Block("chart", "The hazard rate by age, with bounds", life_plots.hazard_chart),
)
