"""What the life analyses return. Their records are in `records`, which the estimation itself needs."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar, overload

from xldeg.analysis.estimation import KINDS
from xldeg.analysis.outcome import Outcome, Remade, Rows, as_plain, frame, times_note, with_warnings
from xldeg.analysis.records import (
    Figure,
    GroupTest,
    Mode,
    Parameter,
    Ratio,
    Sensitivity,
    TermTest,
    Unit,
    acceleration_table,
    figure_name,
    figures_table,
    group_tests_table,
    models_table,
    modes_table,
    never_fail_table,
    parameters_table,
    posterior_table,
    priors_table,
    ratios_table,
    sensitivity_table,
    term_tests_table,
    units_table,
)
from xldeg.analysis.table import Table, Value
from xldeg.analysis.workings import Workings
from xldeg.data.cells.option_values import elapsed, fraction
from xldeg.data.conditions import condition_name
from xldeg.errors import XldegError
from xldeg.methods.fit import ModelWeight
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.notices import Check, Notice
from xldeg.wording import listing, percent, plain, with_unit

Rank = TypeVar("Rank")


@dataclass(frozen=True, repr=False)
class PseudoTimes(Outcome):
    """Each unit's path and the time at which it reaches the limit, with no life distribution.

    Attributes
    ----------
    path, equation : str
        The path's name and equation.
    units : tuple of Unit
        A row for each unit.
    {shared: warnings}

    Examples
    --------
    >>> km = [100, 200, 300, 400]
    >>> mm = [[958, 961, 955, 959, 957], [951, 955, 945, 953, 947],
    ...       [943, 950, 933, 946, 939], [936, 944, 923, 940, 929]]
    >>> result = xldeg.pseudo_times(km, mm, 889, baseline=966)
    >>> result.equation
    'y = baseline + slope t'
    """

    path: str
    equation: str
    units: tuple[Unit, ...]
    warnings: tuple[Notice, ...]
    _stage: Remade[FirstStage] = field(compare=False)

    _FRAMES = ("units",)

    def _printed(self) -> Iterable[str | Table]:
        return f"Path: {self.equation}", units_table(self.units)


@dataclass(frozen=True, repr=False)
class Ranking(Outcome, Sequence[Rank]):
    """Paths or distributions, best first. It can be indexed and looped over.

    Attributes
    ----------
    of : str
        "paths" or "distributions".
    ranks : tuple of Rank
        A `PathRank` or a `DistributionRank` for each.
    {shared: warnings}

    Examples
    --------
    >>> ranking = xldeg.rank_distributions([310, 420, 505, 640, 700, 980])
    >>> ranking.of, ranking[0].delta
    ('distributions', 0.0)
    """

    of: str
    ranks: tuple[Rank, ...]
    warnings: tuple[Notice, ...]
    _table: Table = field(compare=False)

    @overload
    def __getitem__(self, index: int) -> Rank: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Rank, ...]: ...

    def __getitem__(self, index: int | slice) -> Rank | tuple[Rank, ...]:
        return self.ranks[index]

    def __len__(self) -> int:
        return len(self.ranks)

    def _printed(self) -> Iterable[str | Table]:
        return [self._table]

    def _frames(self) -> dict[str, Callable[[], Rows]]:
        return {self.of: lambda: self.ranks, "ranks": lambda: self.ranks} | super()._frames()


@dataclass(frozen=True, repr=False)
class Result(Outcome):
    """Life figures with bounds, and the model behind them.

    It cannot be changed, and None means no value. A pickle holds the data too, and fits the model again
    when it is asked for a further figure, chart or report. Beside the fields' tables, ``to_frame`` works
    out "headlines" (MTTF, B10 and B50), "curve" (reliability and hazard rate), "mode_shares", "paths",
    "distributions", "sensitivity" and "beside_approximate".

    Attributes
    ----------
    figures : tuple of Figure
        The MTTF, the B-lives and the reliabilities, for each condition.
    parameters : dict
        The model's, each a `Parameter`. A group's or a mode's is named as in ``shape[seal]``.
    units : tuple of Unit
        For readings, a row for each unit.
    method, interval : str
        The method, and the kind of bounds.
    estimator : str
        How the estimates were found, such as "maximum likelihood".
    path, equation : str or None
        For readings, the path's name and equation.
    distribution : str
        That of life. "simulated" has no closed form, "nonparametric" follows the lives themselves, and
        "normal-scatter" is a destructive test's.
    {shared: level, sides}
    loglik, aic, bic : float or None
        The log likelihood and its criteria. They are of the lives, but for ``analytical`` of the reciprocal
        rates, and for ``mixed`` and the processes of the readings. None where ``auto`` uses the model of
        wear.
    checks : tuple of Check
        The model's assumptions, tried on the data.
    models : tuple of ModelWeight
        The models that the bounds allow for, if there are several.
    never_fail : tuple of Figure
        For each condition, the share of units that never fails; empty if there is none.
    term_tests : tuple of TermTest
        Whether each term is needed.
    acceleration : tuple of Figure
        The acceleration factor of each stress level, if ``use`` names one condition.
    survived : float or None
        The age from which the figures count, if they are for used units.
    modes : tuple of Mode
        A row for each failure mode and condition.
    ratios : tuple of Ratio
        The figures of the groups of ``by``, each divided by another's.
    group_tests : tuple of GroupTest
        Whether those groups are alike.
    findings : tuple of str
        Which group is better and which mode matters, in sentences.
    priors : dict or None
        For ``bayes``, each parameter's prior in words.
    dic : float or None
        For ``bayes``, the deviance information criterion.
    draws : int or None
        For ``bayes``, how many posterior draws were kept.
    sensitivity : tuple of Sensitivity
        For ``bayes`` with the option ``sensitivity``, B10 under other priors.
    covariance : dict or None
        For ``mixed`` and ``two-stage``, that of the path parameters between units.
    transformations : tuple of str
        How those parameters were made normal.
    replicates, failed_replicates : int or None
        For simulated bounds, how many were tried, and how many gave no fit.
    {shared: seed, columns, warnings, version}

    Examples
    --------
    >>> result = xldeg.fit_life([310, 420, 505, 640, 700], failed=[1, 1, 1, 1, 0])
    >>> round(result.parameters["shape"].estimate, 1)
    3.4
    >>> [(figure.kind, figure.at) for figure in result.figures]
    [('mttf', None), ('quantile', 0.01), ('quantile', 0.1), ('quantile', 0.5)]
    """

    method: str
    estimator: str
    path: str | None
    equation: str | None
    distribution: str
    interval: str
    level: float
    sides: str
    loglik: float | None
    aic: float | None
    bic: float | None
    parameters: Mapping[str, Parameter]
    figures: tuple[Figure, ...]
    units: tuple[Unit, ...]
    term_tests: tuple[TermTest, ...]
    acceleration: tuple[Figure, ...]
    priors: Mapping[str, str] | None
    dic: float | None
    draws: int | None
    sensitivity: tuple[Sensitivity, ...]
    covariance: Mapping[str, Mapping[str, float | None]] | None
    transformations: tuple[str, ...]
    replicates: int | None
    failed_replicates: int | None
    seed: int
    columns: tuple[str, ...]
    never_fail: tuple[Figure, ...]
    models: tuple[ModelWeight, ...]
    survived: float | None
    modes: tuple[Mode, ...]
    ratios: tuple[Ratio, ...]
    group_tests: tuple[GroupTest, ...]
    findings: tuple[str, ...]
    checks: tuple[Check, ...]
    warnings: tuple[Notice, ...]
    version: str
    _workings: Remade[Workings] = field(compare=False)
    _time_unit: str = field(default="", compare=False)

    _FRAMES = (
        "figures",
        "parameters",
        "units",
        "never_fail",
        "models",
        "checks",
        "term_tests",
        "acceleration",
        "covariance",
        "modes",
        "ratios",
        "group_tests",
    )

    def figure(self, kind: str, at: Any = None, without: str | None = None) -> tuple[Figure, ...]:
        """Work out any other figure, from the same fit and the same simulation.

        Parameters
        ----------
        kind : {"mttf", "quantile", "reliability", "hazard"}
            The mean life, a B-life, the chance of surviving, or the hazard rate.
        at : float, optional
            The fraction failed by a B-life, or the time of a reliability or hazard rate.
        without : str, optional
            A failure mode that is taken to be designed out.

        Returns
        -------
        tuple of Figure
            One for each condition.

        Examples
        --------
        >>> result = xldeg.fit_life([310, 420, 505, 640, 700], failed=[1, 1, 1, 1, 0])
        >>> (b5,) = result.figure("quantile", 0.05)
        >>> round(b5.estimate)
        246
        """
        if kind not in KINDS:
            raise XldegError(f'There is no figure "{kind}". The kinds are {listing(list(KINDS))}.')
        known = list(dict.fromkeys(each.mode for each in self.modes))
        if without is not None and without not in known:
            there = f"The modes are {listing(known, 20)}." if known else "Give the column of modes."
            raise XldegError(f'There is no mode "{without}". {there}')
        if kind == "mttf":
            at = None
        elif kind == "quantile":
            at = fraction.read(at, "p")
        else:
            at = elapsed.read(at, "t")
        return self._workings.get().estimation.figures([(kind, at)], without=without)

    def _printed(self) -> Iterable[str | Table]:
        path = f", {self.path} path" if self.path else ""
        model = f"Method {self.method}{path}, {self.distribution} distribution"
        bounds = "no bounds" if self.interval == "none" else f"{percent(self.level)} {self.interval} bounds"
        heading = f"{model}, {bounds}", f"Estimator: {self.estimator}"
        return (
            "\n".join([*heading, *self.columns, *times_note(self._time_unit)]),
            "\n".join([*self.findings, *survived_note(self)]),
            figures_table(self.figures, self.level),
            ratios_table(self.ratios, self.level),
            group_tests_table(self.group_tests),
            modes_table(self.modes, self.level),
            parameters_table(self.parameters, self.level),
            never_fail_table(self.never_fail, self.level),
            models_table(self.models),
            term_tests_table(self.term_tests),
            acceleration_table(self.acceleration, self.level),
            posterior_table(self.figures, self.parameters),
            priors_table(self.priors, self.dic, self.draws, self.bic),
            sensitivity_table(self.sensitivity),
            units_table(self.units).head(40),
        )

    @frame("priors")
    def _priors_rows(self) -> Rows:
        return {name: {"prior": text} for name, text in (self.priors or {}).items()}

    @frame("sensitivity")
    def _sensitivity_rows(self) -> Rows:
        return workings_of(self).sensitivity

    @frame("headlines")
    def _headlines_rows(self) -> Rows:
        return [figure for figures in workings_of(self).headlines for figure in figures.values()]

    @frame("curve")
    def _curve_rows(self) -> Rows:
        return workings_of(self).curve_with_hazard

    @frame("mode_shares")
    def _mode_shares_rows(self) -> Rows:
        return workings_of(self).mode_shares

    @frame("paths")
    def _paths_rows(self) -> Rows:
        return workings_of(self).path_ranks

    @frame("distributions")
    def _distributions_rows(self) -> Rows:
        return workings_of(self).distributions

    @frame("beside_approximate")
    def _beside_approximate_rows(self) -> Rows:
        return workings_of(self).cross_check


@dataclass(frozen=True)
class Entry:
    """One method and distribution of a comparison.

    Attributes
    ----------
    method, distribution : str
        What was tried.
    result : Result or None
        Its result, if it has one.
    refusal : str or None
        Otherwise, why it has none.
    trusted : bool
        Whether the advice names it.
    """

    method: str
    distribution: str
    result: Result | None
    refusal: str | None
    trusted: bool = False


@dataclass(frozen=True, repr=False)
class Comparison(Outcome):
    """The same readings by several methods and distributions, and which to trust.

    Attributes
    ----------
    entries : tuple of Entry
        Each method and distribution.
    advice : str
        Which to trust for this data, and why.
    {shared: warnings}

    Examples
    --------
    >>> km = [100, 200, 300, 400]
    >>> mm = [[958, 961, 955, 959, 957], [951, 955, 945, 953, 947],
    ...       [943, 950, 933, 946, 939], [936, 944, 923, 940, 929]]
    >>> result = xldeg.compare(km, mm, 889, baseline=966, interval="none")
    >>> result.entries[0].method
    'approximate'
    """

    entries: tuple[Entry, ...]
    advice: str
    warnings: tuple[Notice, ...]

    @property
    def trusted(self) -> Result:
        """The result that the advice names."""
        return next(entry.result for entry in self.entries if entry.trusted and entry.result)

    def _warned(self, warnings: tuple[Notice, ...]) -> Self:
        trusted = with_warnings(self.trusted, *warnings)
        entries = tuple(replace(entry, result=trusted) if entry.trusted else entry for entry in self.entries)
        return replace(self, entries=entries, warnings=warnings + self.warnings)

    def _printed(self) -> Iterable[str | Table]:
        return comparison_table(self), "\n".join([*times_note(self.trusted._time_unit), self.advice])

    @frame("figures")
    def _figures(self) -> Iterator[dict[str, Any]]:
        for entry in self.entries:
            model = {"method": entry.method, "distribution": entry.distribution}
            for figure in entry.result.figures if entry.result else ():
                yield model | as_plain(figure) | {"trusted": entry.trusted}

    @frame("entries")
    def _entries(self) -> Iterator[dict[str, Any]]:
        for entry in self.entries:
            row = {name: value for name, value in vars(entry).items() if name != "result"}
            yield row | {name: getattr(entry.result, name, None) for name in ("loglik", "aic", "interval")}

    def _frames(self) -> dict[str, Callable[[], Rows]]:
        """The trusted result's tables, with the comparison's own in the place of any of the same name."""
        return self.trusted._frames() | super()._frames()


def survived_note(result: Result) -> list[str]:
    """The sentence that says from which age the figures count, unless they count from new."""
    if not result.survived:
        return []
    age = with_unit(plain(result.survived), result._time_unit)
    return [f"Lives and reliabilities count from the age {age}, for units that reach it."]


def workings_of(result: Result) -> Workings:
    """The fit behind a result. After unpickling, it is made again."""
    return result._workings.get()


def stage_behind(times: PseudoTimes) -> FirstStage:
    """The fitted paths behind pseudo failure times. After unpickling, they are made again."""
    return times._stage.get()


def comparison_table(compared: Comparison) -> Table:
    """A row for each method, distribution and condition."""
    shown = compared.trusted.figures
    conditions = list(dict.fromkeys(condition_name(f.condition) for f in shown))
    names = [figure_name(f) for f in shown[: len(shown) // len(conditions)]]
    header = ["Method", "Distribution", "Condition"]
    header += [name + end for name in names for end in ("", " lower", " upper")]
    rows: list[list[Value]] = []
    for entry in compared.entries:
        model, result = (entry.method, entry.distribution), entry.result
        if result is None:
            rows.append([*model, *[None] * len(header), entry.refusal])
            continue
        note = "trust this one" if entry.trusted else ""
        if any(notice.code == "contradicts-failures" for notice in result.warnings):
            note = "contradicts the failures"
        for condition in conditions:
            figures = [f for f in result.figures if condition_name(f.condition) == condition]
            values = [v for f in figures for v in (f.estimate, f.lower, f.upper)] or [None] * 3 * len(names)
            rows.append([*model, condition, *values, result.aic, result.interval, note])
    return Table.of([*header, "AIC", "Interval", "Note"], rows, optional=["Condition"], estimates=names)
