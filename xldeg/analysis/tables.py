"""Results as tables. Formulas, reports and the terminal all show these same tables."""

from collections.abc import Mapping, Sequence

from xldeg.analysis.records import (
    Figure,
    Parameter,
    PosteriorFigure,
    PosteriorParameter,
    Ratio,
    Sensitivity,
    TermTest,
    Unit,
)
from xldeg.analysis.table import Table
from xldeg.data.conditions import condition_name
from xldeg.methods.life.ranking import DistributionRank
from xldeg.methods.paths.choice import PathRank
from xldeg.wording import percent


def figure_name(figure: Figure | Ratio) -> str:
    if figure.at is None:
        return "MTTF"
    return f"B{100 * figure.at:.10g}" if figure.kind == "quantile" else f"R({figure.at:,.10g})"


def bound_names(level: float) -> tuple[str, str]:
    return f"Lower {percent(level)}", f"Upper {percent(level)}"


def figures(found: Sequence[Figure], level: float) -> Table:
    rows = ((figure_name(f), f.estimate, f.lower, f.upper, condition_name(f.condition)) for f in found)
    return Table.of(("Figure", "Estimate", *bound_names(level), "Condition"), rows, ["Condition"])


def parameters(found: Mapping[str, Parameter], level: float) -> Table:
    rows = ((name, p.estimate, p.lower, p.upper, p.se, p.p_value) for name, p in found.items())
    return Table.of(
        ("Parameter", "Estimate", *bound_names(level), "Std. error", "p-value"), rows, ["p-value"]
    )


def acceleration(factors: Sequence[Figure], level: float) -> Table:
    rows = ((condition_name(f.condition), f.estimate, f.lower, f.upper) for f in factors)
    return Table.of(("Stress level", "Acceleration factor", *bound_names(level)), rows)


def posterior(found: Sequence[Figure], fitted: Mapping[str, Parameter]) -> Table:
    named = [(f"{figure_name(f)} {condition_name(f.condition)}".strip(), f) for f in found]
    rows = (
        (name, s.mean, s.estimate, s.sd, s.hpd_lower, s.hpd_upper, s.ess and round(s.ess), s.rhat, s.geweke)
        for name, s in [*named, *fitted.items()]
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


def priors(
    used: Mapping[str, str] | None, dic: float | None, draws: int | None, bic: float | None = None
) -> Table:
    rows = list((used or {}).items())
    if dic is not None:
        rows.append(("DIC", f"{dic:.1f}, from {draws:,} draws"))
        if bic is not None:
            rows.append(("BIC", f"{bic:.1f}"))
    return Table.of(("Parameter", "Prior"), rows)


def sensitivity(changes: Sequence[Sensitivity]) -> Table:
    rows = ((s.priors, s.estimate, s.lower, s.upper, s.note) for s in changes)
    return Table.of(("Priors", "B10", "Lower", "Upper", "Note"), rows, ["Note"])


def term_tests(tests: Sequence[TermTest]) -> Table:
    rows = (
        (
            t.term,
            t.chi_squared,
            t.df,
            t.p_value,
            "no test" if t.p_value is None else "keep" if t.p_value < 0.05 else "may go",
        )
        for t in tests
    )
    return Table.of(("Term dropped", "Chi-squared", "df", "p-value", "At the 5% level"), rows)


def units(found: Sequence[Unit]) -> Table:
    names = list(found[0].parameters) if found else []
    rows = (
        (
            u.unit,
            *u.parameters.values(),
            u.pseudo_failure_time,
            u.lower,
            u.upper,
            u.status,
            u.governing,
            u.note,
        )
        for u in found
    )
    return Table.of(
        (
            "Unit",
            *names,
            "Pseudo failure time" if names or not found else "Life",
            "Lower",
            "Upper",
            "Status",
            "Governing",
            "Note",
        ),
        rows,
        ["Governing"],
    )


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
