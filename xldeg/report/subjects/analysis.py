"""The report of an analysis or a comparison."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from xldeg.analysis.records import SUBJECTS, Figure, figure_name
from xldeg.analysis.results import Comparison, Result
from xldeg.data.conditions import condition_name
from xldeg.methods.bayes.posterior import UNSOUND
from xldeg.methods.registry import used_options
from xldeg.options import OPTIONS, Options
from xldeg.report.glance import Headline, Verdict
from xldeg.report.phrases import first_warnings
from xldeg.report.plots.canvas import Picture
from xldeg.report.plots.chart import Chart
from xldeg.report.plots.model import interval_chart
from xldeg.report.plots.native_charts import fraction_chart
from xldeg.report.study import Study
from xldeg.report.subjects.subject import Subject
from xldeg.report.text import glossary, sentences


class AnalysisReport(Subject[Result | Comparison]):
    needs_own_blocks = False
    always_stated = ("method", "seed")

    @cached_property
    def _study(self) -> Study:
        outcome = self.outcome
        return Study(outcome.trusted, outcome) if isinstance(outcome, Comparison) else Study(outcome)

    def source(self) -> Study:
        return self._study

    def title(self) -> str:
        if self._study.comparison:
            return "Comparison of methods"
        return "Degradation analysis" if self._study.fit.basis.scaling else "Life data analysis"

    def options(self) -> Options:
        return self._study.options

    def _headline(self, name: str, label: str, figure: Figure, note: str = "") -> Headline:
        unit = self.time_unit if figure.kind in ("mttf", "quantile") else "%"
        return Headline(name, label, figure.estimate, figure.lower, figure.upper, unit, note)

    def _asked_for(self) -> list[Headline]:
        """What else the user wants to know, under the same condition, the likeliest first."""
        study, event = self._study, sentences.event(self._study)
        condition = study.worst["b10"].condition
        own = [figure for figure in study.result.figures if figure.condition == condition]
        running = "Still running after a further" if study.result.survived else "Still running at"
        found = [
            self._headline("reliability", "Reliability", f, f"{running} {sentences.time(study, f.at)}")
            for f in own
            if f.kind == "reliability" and f.at is not None
        ]
        found += [
            self._headline("never_fail_share", "Never fail", f, f"The share that will never {event}")
            for f in study.result.never_fail
            if f.condition == condition and f.estimate
        ]
        return found + [
            self._headline("b_life", f"{figure_name(f)} life", f, f"{100 * f.at:.10g}% {event} by then")
            for f in own
            if f.kind == "quantile" and f.at and f.at not in (0.1, 0.5) and "quantiles" in study.options.given
        ]

    def headlines(self) -> list[Headline]:
        worst, event = self._study.worst, sentences.event(self._study)
        return [
            self._headline("b10", "B10 life", worst["b10"], f"10% {event} by then"),
            self._headline("b50", "Median life", worst["b50"], f"Half {event} by then"),
            self._headline("mttf", "Mean life", worst["mttf"], "The average life (MTTF)"),
            *self._asked_for()[:1],
        ]

    def recorded(self) -> list[Headline]:
        """B10 first, as on the first page."""
        figures = [*self._study.worst.values(), *self._study.result.figures]
        figures.sort(key=lambda figure: figure != self._study.worst["b10"])
        return [
            replace(each, label=f"{each.label} with {where}")
            if (where := condition_name(f.condition))
            else each
            for f in figures
            for each in [self._headline("", figure_name(f), f)]
        ]

    def basis(self) -> str:
        return sentences.basis(self._study)

    def what_to_do(self) -> list[str]:
        return sentences.what_to_do(self._study)

    def checks(self) -> list[Verdict]:
        result = self._study.result
        found = [Verdict(SUBJECTS.get(check.code, check.code), check.passed) for check in result.checks]
        if result.draws:
            found.append(
                Verdict("Posterior draws", not any(each.code in UNSOUND for each in result.warnings))
            )
        return found

    def chart(self) -> Chart | Picture:
        return interval_chart(self._study) or fraction_chart(self._study)

    def distrust(self) -> list[str]:
        return [*first_warnings(self._study.result.warnings), sentences.assumptions(self._study)]

    def terms(self) -> dict[str, str]:
        return glossary.of_analysis(self._study)

    def headers(self) -> tuple[str, str]:
        return self._study.lives[0].time_name, self._study.reading_header

    def columns(self) -> Sequence[str]:
        return self._study.result.columns

    def path(self) -> str | None:
        return self._study.result.path

    def threshold(self) -> float | None:
        scaling = self._study.fit.basis.scaling
        return scaling.threshold if scaling and not self._study.several_limits else None

    def settings(self) -> Iterable[tuple[str, object]]:
        study = self._study
        result, scaling = study.result, study.fit.basis.scaling
        used = {"path": result.path, "distribution": result.distribution, "interval": result.interval}
        rows: list[tuple[str, object]] = [("estimator", result.estimator)]
        if scaling is not None:
            used["fit_scale"] = "log" if scaling.log_fit else "raw"
            rows += [("threshold", study.several_limits or scaling.threshold), ("equation", result.equation)]
        taken = used_options(study.workings.method) - (set() if scaling else {"path"})
        for name in OPTIONS:
            if name in taken or used.get(name):
                rows.append((name, used.get(name) or getattr(study.options, name)))
        rows += [("transformation", text) for text in result.transformations]
        if result.replicates:
            rows.append(("replicates not fitted", str(result.failed_replicates)))
        return rows
