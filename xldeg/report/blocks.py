"""Everything a template can ask for by name. A new analysis adds its blocks here."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from xldeg.analysis import tables
from xldeg.analysis.tables import Table, figure_name, percent
from xldeg.data.conditions import condition_name
from xldeg.data.options import OPTIONS, option_text, stated_options
from xldeg.report import (
    bayes_plots,
    life_plots,
    maintenance_blocks,
    model_plots,
    native_charts,
    sentences,
    stress_plots,
)
from xldeg.report.canvas import Picture
from xldeg.report.native_charts import Chart
from xldeg.report.study import Study

# A value can stand inside a sentence. Paragraphs (a list), tables, charts and pictures take rows of their
# own.
Content = float | str | list[str] | Table | Chart | Picture | None
_MOST_ROWS = 50_000
_METHOD_ONLY = {"effects", "random", "reml", "cluster"}


@dataclass(frozen=True)
class Block:
    kind: str
    help: str
    make: Callable[[Study], Content]


def _settings(study: Study) -> Table:
    result, frame = study.result, study.frame
    used = {"path": result.path, "distribution": result.distribution, "interval": result.interval}
    rows: list[tuple[str, str]] = [("xldeg version", result.version)]
    if frame is not None:
        used["fit_scale"] = "log" if frame.log_fit else "raw"
        rows += [("threshold", option_text(frame.threshold)), ("equation", result.equation or "")]
    for name, option in OPTIONS.items():
        if option.scope == "forecast":
            continue
        if option.scope == "both" or (frame and (name not in _METHOD_ONLY or result.method == "mixed")):
            rows.append((name, option_text(used.get(name) or getattr(study.options, name)) or "none"))
    rows += [("transformation", text) for text in result.transformations]
    if result.replicates:
        rows.append(("replicates not fitted", str(result.failed_replicates)))
    return Table.of(("Setting", "Value"), rows)


def _beside(study: Study) -> Table | None:
    if study.approximate is None:
        return None
    pairs = zip(study.result.figures, study.approximate.figures, strict=False)
    rows = (
        (
            condition_name(own.condition),
            figure_name(own),
            own.estimate,
            own.lower,
            own.upper,
            other.estimate,
            other.lower,
            other.upper,
        )
        for own, other in pairs
        if own.condition == other.condition
    )
    return Table.of(("Condition", "Figure", "Mixed", "Lower", "Upper", "Approximate", "Lower", "Upper"), rows)


def _comparison(study: Study) -> Table | None:
    """A figure at a time, which fits on a page where the formula's one row a method would not."""
    if study.comparison is None:
        return None
    entries, rows = study.comparison.entries, list[tuple[tables.Value, ...]]()
    for shown in study.result.figures:
        for entry in entries:
            for own in entry.result.figures if entry.result else ():
                if (own.kind, own.at, own.condition) == (shown.kind, shown.at, shown.condition):
                    names = figure_name(own), condition_name(own.condition), entry.method, entry.distribution
                    note = "trust this one" if entry.result is study.result else ""
                    rows.append(
                        (
                            *names,
                            own.estimate,
                            own.lower,
                            own.upper,
                            entry.result.aic if entry.result else None,
                            note,
                        )
                    )
    rows += [(None, None, e.method, e.distribution, *[None] * 4, e.refusal) for e in entries if e.refusal]
    header = ("Figure", "Condition", "Method", "Distribution", "Estimate", "Lower", "Upper", "AIC", "Note")
    return Table.of(header, rows, ["Condition"])


def _covariance(study: Study) -> Table | None:
    matrix = study.result.covariance
    if matrix is None or len(matrix) < 2:
        return None
    return Table.of(("Parameter", *matrix), ((name, *row.values()) for name, row in matrix.items()))


def _headline(index: int, part: str) -> Callable[[Study], Content]:
    return lambda study: getattr(study.headline[index][sentences.worst_condition(study)], part)


def _title(study: Study) -> str:
    return (
        "Comparison of methods"
        if study.comparison
        else "Degradation analysis"
        if study.frame
        else "Life data analysis"
    )


BLOCKS: dict[str, Block] = {
    "title": Block("value", "The kind of analysis", _title),
    "date": Block("value", "The day the report was written", lambda _: date.today().isoformat()),
    "version": Block("value", "xldeg's version", lambda s: s.result.version),
    "method": Block("value", "The method", lambda s: s.result.method),
    "path": Block("value", "The path", lambda s: s.result.path),
    "equation": Block("value", "The path's equation", lambda s: s.result.equation),
    "distribution": Block("value", "The life distribution", lambda s: s.result.distribution),
    "interval": Block("value", "The kind of bounds", lambda s: s.result.interval),
    "level": Block("value", "The confidence level", lambda s: percent(s.result.level)),
    "threshold": Block("value", "The limit", lambda s: s.frame.threshold if s.frame else None),
    "seed": Block("value", "The seed", lambda s: str(s.result.seed)),
    "options": Block(
        "value",
        "The options as text that reproduces the run",
        lambda study: stated_options(study.options, "method", "seed"),
    ),
    **{
        name + suffix: Block(
            "value",
            f"{wording}{label}, under the worst condition if there are several",
            _headline(index, part),
        )
        for index, (name, label) in enumerate({"b10": "B10", "b50": "B50", "mttf": "MTTF"}.items())
        for suffix, part, wording in (
            ("", "estimate", ""),
            ("_lower", "lower", "The lower bound of "),
            ("_upper", "upper", "The upper bound of "),
        )
    },
    "how_long": Block("text", "How long the units last", sentences.how_long),
    "how_sure": Block("text", "How sure that is", sentences.how_sure),
    "next_units": Block("text", "Which units are past the limit, and which is next", sentences.next_units),
    "distrust": Block("text", "The first warnings, and what is assumed", sentences.distrust),
    "warnings": Block("text", "Every warning", sentences.warnings),
    "columns": Block("text", "Which cells were used", lambda s: list(s.result.columns)),
    "advice": Block(
        "text",
        "Which method to trust, in a comparison",
        lambda s: [s.comparison.advice] if s.comparison else None,
    ),
    "figures": Block(
        "table", "MTTF, B-lives and reliability with bounds", lambda s: tables.figures(s.result)
    ),
    "parameters": Block("table", "Parameters and coefficients", lambda s: tables.parameters(s.result)),
    "covariance": Block("table", "Covariance of the path parameters between units", _covariance),
    "units": Block("table", "A row a unit", lambda s: tables.units(s.result).head(_MOST_ROWS)),
    "paths": Block("table", "The paths, ranked", lambda s: tables.paths(s.path_ranks)),
    "distributions": Block(
        "table", "The distributions, ranked", lambda s: tables.distributions(s.distributions)
    ),
    "term_tests": Block("table", "Tests for dropping terms", lambda s: tables.term_tests(s.result)),
    "beside_approximate": Block("table", "A mixed model's figures beside the approximate method's", _beside),
    "comparison": Block(
        "table",
        "Methods and distributions side by side",
        _comparison,
    ),
    "settings": Block("table", "The settings, version and seed", _settings),
    "acceleration": Block(
        "table", "Acceleration factors against the use condition", lambda s: tables.acceleration(s.result)
    ),
    "posterior": Block("table", "Posterior summaries and convergence", lambda s: tables.posterior(s.result)),
    "priors": Block("table", "The priors used, and the DIC", lambda s: tables.priors(s.result)),
    "sensitivity": Block(
        "table", "B10 with each prior set aside", lambda s: tables.sensitivity(s.sensitivity)
    ),
    "stress_plot": Block(
        "picture", "Lives by stress level, and life against stress", stress_plots.stress_plot
    ),
    "specimen_plot": Block(
        "picture", "A destructive test's readings and residuals", stress_plots.specimen_plot
    ),
    "posterior_plot": Block("picture", "Posteriors, beside their priors", bayes_plots.posterior_plot),
    "trace_plot": Block("picture", "Traces and autocorrelations", bayes_plots.trace_plot),
    "paths_chart": Block("chart", "Paths with the limit and the extrapolation", native_charts.paths_chart),
    "fraction_chart": Block("chart", "F(t) with its band", native_charts.fraction_chart),
    "probability_plot": Block("picture", "The fit on its probability paper", life_plots.probability_plot),
    "probability_papers": Block("picture", "The lives on four papers", life_plots.probability_papers),
    "survival_plot": Block("picture", "Kaplan-Meier against the fit", life_plots.survival_plot),
    "residual_plot": Block(
        "picture", "Residuals over time, normal plot and histogram", model_plots.residual_plot
    ),
    "interaction_plot": Block(
        "picture", "Mean life for each pair of conditions", model_plots.interaction_plot
    ),
    "interval_chart": Block("picture", "Each method's bounds, in a comparison", model_plots.interval_chart),
}
BLOCKS |= {
    name: Block(kind, help, lambda _: None) for name, (kind, help, *_) in maintenance_blocks.OWN.items()
}


class Contents:
    """Each block's content, made once and only if the template asks. None where a block does not apply."""

    def __init__(self, study: Study | maintenance_blocks.Run) -> None:
        self.study = study
        self.made: dict[str, Content] = {}

    def __getitem__(self, name: str) -> Content:
        if name not in self.made:
            if isinstance(self.study, Study):
                content = BLOCKS[name].make(self.study)
            else:
                content = maintenance_blocks.content(name, self.study)
            self.made[name] = (
                None if content == [] or (isinstance(content, Table) and not content.rows) else content
            )
        return self.made[name]
