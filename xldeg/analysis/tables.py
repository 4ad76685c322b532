"""Results as tables. Formulas, reports and the terminal all show these same tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from xldeg.analysis.records import DistributionRank, Figure, PosteriorFigure, PosteriorParameter, Sensitivity
from xldeg.data.cells.text import plain
from xldeg.data.conditions import condition_name
from xldeg.methods.paths.choice import PathRank

if TYPE_CHECKING:
    from xldeg.analysis.results import Comparison, PseudoTimes, Result

Value = float | str | None


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    rows: tuple[tuple[Value, ...], ...]

    @classmethod
    def of(
        cls, header: Iterable[str], rows: Iterable[Iterable[Value]], optional: Sequence[str] = ()
    ) -> Table:
        """Columns named in `optional` are dropped if they are empty."""
        names, body = tuple(header), [tuple(row) for row in rows]
        kept = [
            i
            for i, name in enumerate(names)
            if name not in optional or any(row[i] not in (None, "") for row in body)
        ]
        return cls(tuple(names[i] for i in kept), tuple(tuple(row[i] for i in kept) for row in body))

    def head(self, count: int) -> Table:
        if len(self.rows) <= count:
            return self
        rest = (f"({len(self.rows) - count:,} more)", *[None] * (len(self.header) - 1))
        return Table(self.header, (*self.rows[:count], rest))

    def __str__(self) -> str:
        if not self.rows:
            return ""
        columns = []
        for name, *values in zip(self.header, *self.rows, strict=True):
            texts = [name, *("" if v is None else v if isinstance(v, str) else plain(v) for v in values)]
            pad = str.ljust if any(isinstance(v, str) for v in values) else str.rjust
            width = max(map(len, texts))
            columns.append([pad(texts[0], width), "-" * width, *(pad(text, width) for text in texts[1:])])
        return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def figure_name(figure: Figure) -> str:
    if figure.at is None:
        return "MTTF"
    return f"B{100 * figure.at:.10g}" if figure.kind == "quantile" else f"R({figure.at:,.10g})"


def bound_names(level: float) -> tuple[str, str]:
    return f"Lower {percent(level)}", f"Upper {percent(level)}"


def figures(result: Result) -> Table:
    rows = (
        (figure_name(f), f.estimate, f.lower, f.upper, condition_name(f.condition)) for f in result.figures
    )
    return Table.of(("Figure", "Estimate", *bound_names(result.level), "Condition"), rows, ["Condition"])


def parameters(result: Result) -> Table:
    rows = ((name, p.estimate, p.lower, p.upper, p.se, p.p_value) for name, p in result.parameters.items())
    return Table.of(
        ("Parameter", "Estimate", *bound_names(result.level), "Std. error", "p-value"), rows, ["p-value"]
    )


def acceleration(result: Result) -> Table:
    rows = ((condition_name(f.condition), f.estimate, f.lower, f.upper) for f in result.acceleration)
    return Table.of(("Stress level", "Acceleration factor", *bound_names(result.level)), rows)


def posterior(result: Result) -> Table:
    named = [(f"{figure_name(f)} {condition_name(f.condition)}".strip(), f) for f in result.figures]
    rows = (
        (name, s.mean, s.estimate, s.sd, s.hpd_lower, s.hpd_upper, s.ess and round(s.ess), s.rhat, s.geweke)
        for name, s in [*named, *result.parameters.items()]
        if isinstance(s, PosteriorFigure | PosteriorParameter)
    )
    header = (
        "Posterior",
        "Mean",
        "Median",
        "SD",
        "HPD lower",
        "HPD upper",
        "Effective size",
        "R-hat",
        "Geweke z",
    )
    return Table.of(header, rows)


def priors(result: Result) -> Table:
    rows = list((result.priors or {}).items())
    if result.dic is not None:
        rows.append(("DIC", f"{result.dic:.1f}, from {result.draws:,} draws"))
    return Table.of(("Parameter", "Prior"), rows)


def sensitivity(changes: Sequence[Sensitivity]) -> Table:
    rows = ((s.priors, s.estimate, s.lower, s.upper, s.note) for s in changes)
    return Table.of(("Priors", "B10", "Lower", "Upper", "Note"), rows, ["Note"])


def term_tests(result: Result) -> Table:
    rows = (
        (
            t.term,
            t.chi_squared,
            t.df,
            t.p_value,
            "no test" if t.p_value is None else "keep" if t.p_value < 0.05 else "may go",
        )
        for t in result.term_tests
    )
    return Table.of(("Term dropped", "Chi-squared", "df", "p-value", "At the 5% level"), rows)


def units(result: Result | PseudoTimes) -> Table:
    names = list(result.units[0].parameters) if result.units else []
    rows = (
        (u.unit, *u.parameters.values(), u.pseudo_failure_time, u.lower, u.upper, u.status, u.note)
        for u in result.units
    )
    return Table.of(("Unit", *names, "Pseudo failure time", "Lower", "Upper", "Status", "Note"), rows)


def paths(ranks: Sequence[PathRank]) -> Table:
    rows = ((r.path, r.aicc, r.delta, r.residual_sd, r.median_life, r.equation, r.note) for r in ranks)
    return Table.of(("Path", "AICc", "Behind best", "Residual sd", "Median life", "Equation", "Note"), rows)


def distributions(ranks: Sequence[DistributionRank]) -> Table:
    header = (
        "Distribution",
        "Log likelihood",
        "AICc",
        "Behind best",
        "Anderson-Darling",
        "Largest gap",
        "B10",
        "MTTF",
        "Note",
    )
    rows = (
        (r.distribution, r.loglik, r.aicc, r.delta, r.anderson_darling, r.largest_gap, r.b10, r.mttf, r.note)
        for r in ranks
    )
    return Table.of(header, rows)


def comparison(compared: Comparison) -> Table:
    """A row for each method, distribution and condition."""
    shown = compared._trusted.figures
    conditions = list(dict.fromkeys(condition_name(f.condition) for f in shown))
    names = [figure_name(f) for f in shown[: len(shown) // len(conditions)]]
    header = [
        "Method",
        "Distribution",
        "Condition",
        *(n + end for n in names for end in ("", " lower", " upper")),
    ]
    rows: list[list[Value]] = []
    for entry in compared.entries:
        if entry.result is None:
            rows.append([entry.method, entry.distribution, *[None] * len(header), entry.refusal])
            continue
        for condition in conditions:
            own = [f for f in entry.result.figures if condition_name(f.condition) == condition]
            values = [v for f in own for v in (f.estimate, f.lower, f.upper)] or [None] * 3 * len(names)
            note = "trust this one" if entry.result is compared._trusted else ""
            rows.append(
                [
                    entry.method,
                    entry.distribution,
                    condition,
                    *values,
                    entry.result.aic,
                    entry.result.interval,
                    note,
                ]
            )
    return Table.of([*header, "AIC", "Interval", "Note"], rows, ["Condition"])
