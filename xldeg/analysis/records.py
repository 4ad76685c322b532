"""The records of a life analysis, and the tables that show them. A value that does not exist is None."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NoReturn, TypeVar

from xldeg.analysis.table import Column, Table, bound_names, table_of, with_bounds
from xldeg.data.conditions import condition_name
from xldeg.methods.fit import ACCUMULATING_WEAR, ModelWeight
from xldeg.methods.life.ranking import DistributionRank
from xldeg.methods.paths.choice import PathRank
from xldeg.notices import Check

Record = TypeVar("Record")
Item = TypeVar("Item")


def from_columns(record: type[Record], **columns: Iterable[Any]) -> tuple[Record, ...]:
    """A record for each row, made in half the time that a frozen dataclass's own constructor takes."""
    assert list(columns) == [each.name for each in fields(record)]  # type: ignore[arg-type]
    records = []
    for row in zip(*columns.values(), strict=True):
        records.append(new := object.__new__(record))
        vars(new).update(zip(columns, row, strict=False))
    return tuple(records)


class FrozenDict(dict[str, Item]):
    """A dict that cannot be changed. Unlike a mapping proxy, it pickles, and pandas takes it for a dict."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A result cannot be changed. Change what to_dict() returns instead.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Item]]]:
        return type(self), (dict(self),)


@dataclass(frozen=True)
class Parameter:
    """One parameter of the fitted model.

    Attributes
    ----------
    estimate : float or None
        Its value.
    lower, upper : float or None
        Its bounds.
    se : float or None
        Its standard error.
    p_value : float or None
        For a term's coefficient, the p-value of its being zero.
    """

    estimate: float | None
    lower: float | None
    upper: float | None
    se: float | None
    p_value: float | None


@dataclass(frozen=True)
class Figure:
    """One life figure under one condition.

    Attributes
    ----------
    kind : str
        "mttf" (the mean life), "quantile" (a B-life), "reliability" or "hazard".
    at : float or None
        The fraction failed by a B-life, or the time of a reliability or hazard rate.
    condition : dict
        The working condition and the group, by column name.
    estimate : float or None
        The figure.
    lower, upper : float or None
        Its bounds.
    """

    kind: str
    at: float | None
    condition: Mapping[str, float | str]
    estimate: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class _Posterior:
    """What a Bayesian estimate, which is the posterior median, has beside it.

    Attributes
    ----------
    mean, sd : float or None
        The posterior's mean and standard deviation.
    hpd_lower, hpd_upper : float or None
        The highest posterior density interval.
    ess, rhat, geweke : float or None
        The sampler's effective sample size, R-hat and Geweke z.
    """

    mean: float | None
    sd: float | None
    hpd_lower: float | None
    hpd_upper: float | None
    ess: float | None
    rhat: float | None
    geweke: float | None


@dataclass(frozen=True)
class PosteriorParameter(_Posterior, Parameter):
    """A `Parameter` with its posterior's mean, sd, hpd_lower, hpd_upper, ess, rhat and geweke."""


@dataclass(frozen=True)
class PosteriorFigure(_Posterior, Figure):
    """A `Figure` with its posterior's mean, sd, hpd_lower, hpd_upper, ess, rhat and geweke."""


@dataclass(frozen=True)
class Sensitivity:
    """B10 under one change to the priors.

    Attributes
    ----------
    priors : str
        The change, in words.
    estimate : float or None
        B10 after it.
    lower, upper : float or None
        Its bounds.
    note : str
        Says so if the posterior is not sound.
    """

    priors: str
    estimate: float | None
    lower: float | None
    upper: float | None
    note: str


@dataclass(frozen=True)
class Unit:
    """One unit's path, and when it reaches the limit.

    Attributes
    ----------
    unit : str
        Its name.
    status : str
        "ok", "failed", or why it has no pseudo failure time.
    pseudo_failure_time : float or None
        The age at which its path reaches the limit.
    lower, upper : float or None
        Its bounds.
    readings : int
        How many readings it has.
    last_time, last_reading : float or None
        Its last inspection.
    parameters : dict
        Those of its path, by name.
    note : str
        What is odd about it, in words.
    governing : str or None
        Of several measures, the first to reach its limit.
    """

    unit: str
    status: str
    pseudo_failure_time: float | None
    lower: float | None
    upper: float | None
    readings: int
    last_time: float | None
    last_reading: float | None
    parameters: Mapping[str, float | None]
    note: str
    governing: str | None


@dataclass(frozen=True)
class TermTest:
    """The likelihood-ratio test for dropping a term.

    Attributes
    ----------
    term : str
        The term.
    chi_squared, p_value : float or None
        The statistic and its p-value, if the model could be fitted without the term.
    df : int
        The degrees of freedom.
    """

    term: str
    chi_squared: float | None
    df: int
    p_value: float | None


@dataclass(frozen=True)
class CurvePoint(Figure):
    """A `Figure` of the reliability at an age, with the hazard rate there.

    Attributes
    ----------
    hazard, hazard_lower, hazard_upper : float or None
        The hazard rate and its bounds.
    """

    hazard: float | None
    hazard_lower: float | None
    hazard_upper: float | None


@dataclass(frozen=True)
class Mode:
    """One failure mode under one condition.

    Attributes
    ----------
    mode : str
        Its name.
    condition : dict
        The working condition and the group, by column name.
    failures : int
        How many were seen, under all conditions.
    distribution : str
        That of its own fit.
    parameters : dict
        Those of its own fit; empty if it shares a fit with other modes.
    early_share : float or None
        Its share of the first tenth of failures.
    share, share_lower, share_upper : float or None
        Its share of all failures in the end, with bounds. With many suspensions this is an extrapolation.
    b10, b10_lower, b10_upper : float or None
        B10 if it were the only mode, with bounds.
    b10_without, b10_without_lower, b10_without_upper : float or None
        B10 if it were designed out, with bounds.
    note : str
        A remark on its fit.
    """

    mode: str
    condition: Mapping[str, float | str]
    failures: int
    distribution: str
    parameters: Mapping[str, float | None]
    early_share: float | None
    share: float | None
    share_lower: float | None
    share_upper: float | None
    b10: float | None
    b10_lower: float | None
    b10_upper: float | None
    b10_without: float | None
    b10_without_lower: float | None
    b10_without_upper: float | None
    note: str


@dataclass(frozen=True)
class ModeShare:
    """What one failure mode has done by one age.

    Attributes
    ----------
    mode : str
        Its name.
    condition : dict
        The working condition and the group, by column name.
    time : float
        The age.
    failed : float or None
        The fraction of all units that have failed by this mode.
    share : float or None
        Its share of the failures until then.
    """

    mode: str
    condition: Mapping[str, float | str]
    time: float
    failed: float | None
    share: float | None


@dataclass(frozen=True)
class Ratio:
    """A life figure of the group with the later B10, divided by that of another group.

    Attributes
    ----------
    group, against : str
        The two groups. Over five groups are each set against the best alone.
    kind : str
        "mttf" or "quantile".
    at : float or None
        The fraction failed by a B-life.
    condition : dict
        The working condition, by column name.
    estimate : float or None
        The ratio.
    lower, upper : float or None
        Its bounds.
    """

    group: str
    against: str
    kind: str
    at: float | None
    condition: Mapping[str, float | str]
    estimate: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class GroupTest:
    """A test of whether the groups of ``by`` are alike.

    Attributes
    ----------
    hypothesis : str
        "equal shape" or "equal life".
    mode : str or None
        The failure mode, or None for all failures together.
    distribution : str
        The distribution that the test assumes.
    groups, df : int
        How many groups have enough failures to be in it, and the degrees of freedom.
    chi_squared, p_value : float
        The statistic, and its p-value, which allows for a small sample.
    """

    hypothesis: str
    mode: str | None
    distribution: str
    groups: int
    chi_squared: float
    df: int
    p_value: float


SUBJECTS = {
    "contradicts-failures": "Failures seen",
    "path-misfit": "Path",
    "distribution-misfit": "Distribution",
    ACCUMULATING_WEAR: "Accumulating wear",
    "noise-bias": "Measurement error",
    "growing-scatter": "Even scatter",
    "never-fail": "All units fail",
    "unequal-shapes": "Common shape",
    "batches-differ": "Batches alike",
}
_CONDITION = Column("Condition", lambda record: condition_name(record.condition), optional=True)
_TEST = Column("Chi-squared", "chi_squared"), Column("df", "df"), Column("p-value", "p_value")
_SIGNIFICANCE = 0.05  # the conventional level, which the tables' headings state


def figure_name(figure: Figure | Ratio) -> str:
    """A figure's short name, such as MTTF, B10 or R(500)."""
    if figure.at is None:
        return "MTTF"
    return f"B{100 * figure.at:.10g}" if figure.kind == "quantile" else f"R({figure.at:,.10g})"


def posterior_table(figures: Sequence[Figure], parameters: Mapping[str, Parameter]) -> Table:
    """Summaries and convergence diagnostics of each figure and parameter that has a posterior."""

    def whole(value: float | None) -> int | None:
        return None if value is None else round(value)

    named = [(f"{figure_name(f)} {condition_name(f.condition)}".strip(), f) for f in figures]
    rows = (
        (name, s.mean, s.estimate, s.sd, s.hpd_lower, s.hpd_upper, whole(s.ess), s.rhat, s.geweke)
        for name, s in [*named, *parameters.items()]
        if isinstance(s, PosteriorFigure | PosteriorParameter)
    )
    header = "Posterior", "Mean", "Median", "SD", "HPD lower", "HPD upper"
    return Table.of((*header, "Effective size", "R-hat", "Geweke z"), rows)


def priors_table(
    used: Mapping[str, str] | None, dic: float | None, draws: int | None, bic: float | None = None
) -> Table:
    """Each parameter's prior, followed by the model's DIC and BIC where they are known."""
    rows = list((used or {}).items())
    if dic is not None:
        rows.append(("DIC", f"{dic:.1f}, from {draws:,} draws"))
        if bic is not None:
            rows.append(("BIC", f"{bic:.1f}"))
    return Table.of(("Parameter", "Prior"), rows)


def modes_table(modes: Sequence[Mode], level: float) -> Table:
    """Four rows for each failure mode: its two shares of the failures, and its two B10 lives."""
    rows = (
        (mode.mode if first else None, mode.failures if first else None, name, *values)
        + (condition_name(mode.condition), (mode.note or mode.distribution) if first else None)
        for mode in modes
        for first, name, values in (
            (True, "Share of all failures", (mode.share, mode.share_lower, mode.share_upper)),
            (False, "Share of the first tenth", (mode.early_share, None, None)),
            (False, "B10 by itself", (mode.b10, mode.b10_lower, mode.b10_upper)),
            (False, "B10 without it", (mode.b10_without, mode.b10_without_lower, mode.b10_without_upper)),
        )
    )
    header = "Mode", "Failures", "Figure", "Estimate", *bound_names(level), "Condition", "Fit"
    return Table.of(header, rows, optional=["Condition"], estimates=["Estimate"])


def figures_table(figures: Sequence[Figure], level: float) -> Table:
    return table_of(
        figures,
        Column("Figure", figure_name),
        *with_bounds("Estimate", "estimate", bound_names(level)),
        _CONDITION,
    )


def parameters_table(parameters: Mapping[str, Parameter], level: float) -> Table:
    table = table_of(
        parameters.values(),
        *with_bounds("Estimate", "estimate", bound_names(level)),
        Column("Std. error", "se"),
        Column("p-value", "p_value", optional=True),
    )
    return table.labelled("Parameter", parameters)


def acceleration_table(factors: Sequence[Figure], level: float) -> Table:
    return table_of(
        factors,
        Column("Stress level", _CONDITION.source),
        *with_bounds("Acceleration factor", "estimate", bound_names(level)),
    )


def never_fail_table(shares: Sequence[Figure], level: float) -> Table:
    return table_of(
        shares,
        Column("Share", lambda _: "Never fail"),
        *with_bounds("Estimate", "estimate", bound_names(level)),
        _CONDITION,
    )


def sensitivity_table(changes: Sequence[Sensitivity]) -> Table:
    return table_of(
        changes,
        Column("Priors", "priors"),
        *with_bounds("B10", "estimate"),
        Column("Note", "note", optional=True),
    )


def term_tests_table(tests: Sequence[TermTest]) -> Table:
    def verdict(test: TermTest) -> str:
        if test.p_value is None:
            return "no test"
        return "keep" if test.p_value < _SIGNIFICANCE else "may go"

    return table_of(tests, Column("Term dropped", "term"), *_TEST, Column("At the 5% level", verdict))


def units_table(units: Sequence[Unit]) -> Table:
    """Each unit's path parameters and pseudo failure time, or its life if the model gives it no path."""

    def parameter(name: str) -> Column:
        return Column(name, lambda unit: unit.parameters[name])

    names = list(units[0].parameters) if units else []
    life = "Life" if units and not names else "Pseudo failure time"
    return table_of(
        units,
        Column("Unit", "unit"),
        *map(parameter, names),
        *with_bounds(life, "pseudo_failure_time"),
        Column("Status", "status"),
        Column("Governing", "governing", optional=True),
        Column("Note", "note"),
    )


def paths_table(ranks: Sequence[PathRank]) -> Table:
    return table_of(
        ranks,
        Column("Path", "path"),
        Column("AICc", "aicc"),
        Column("Behind best", "delta"),
        Column("Residual sd", "residual_sd"),
        Column("Median life", "median_life"),
        Column("Equation", "equation"),
        Column("Note", "note"),
    )


def distributions_table(ranks: Sequence[DistributionRank]) -> Table:
    return table_of(
        ranks,
        Column("Distribution", "distribution"),
        Column("Log likelihood", "loglik"),
        Column("AICc", "aicc"),
        Column("Behind best", "delta"),
        Column("Anderson-Darling", "anderson_darling"),
        Column("Largest gap", "largest_gap"),
        Column("B10", "b10"),
        Column("MTTF", "mttf"),
        Column("Note", "note"),
    )


def checks_table(checks: Sequence[Check]) -> Table:
    return table_of(
        checks,
        Column("Check", lambda check: SUBJECTS.get(check.code, check.code)),
        Column("Verdict", lambda check: "pass" if check.passed else "doubt"),
        Column("What was found", "text"),
    )


def models_table(weights: Sequence[ModelWeight]) -> Table:
    return table_of(weights, Column("Model", "model"), Column("Weight", "weight"), Column("B10", "b10"))


def mode_shares_table(shares: Sequence[ModeShare]) -> Table:
    return table_of(
        shares,
        Column("Mode", "mode"),
        Column("Time", "time"),
        Column("Failed by it", "failed"),
        Column("Share so far", "share"),
        _CONDITION,
    )


def ratios_table(ratios: Sequence[Ratio], level: float) -> Table:
    return table_of(
        ratios,
        Column("Group", "group"),
        Column("Against", "against"),
        Column("Figure", figure_name),
        *with_bounds("Ratio", "estimate", bound_names(level)),
        _CONDITION,
    )


def group_tests_table(tests: Sequence[GroupTest]) -> Table:
    all_modes = "all" if any(test.mode for test in tests) else None
    return table_of(
        tests,
        Column("Test", "hypothesis"),
        Column("Mode", lambda test: test.mode or all_modes, optional=True),
        Column("Groups", "groups"),
        *_TEST,
        Column(
            "At the 5% level", lambda test: "they differ" if test.p_value < _SIGNIFICANCE else "may be alike"
        ),
    )


def curve_table(points: Sequence[CurvePoint], level: float) -> Table:
    return table_of(
        points,
        Column("Time", "at"),
        *with_bounds("Reliability", "estimate", bound_names(level)),
        *with_bounds("Hazard rate", "hazard", ("Hazard lower", "Hazard upper"), "hazard_"),
        _CONDITION,
    )
