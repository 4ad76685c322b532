"""What the analyses return. docs/scripting.md describes each field."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar, overload

from xldeg.analysis import contrast_tables, model_tables, tables
from xldeg.analysis.estimation import KINDS
from xldeg.analysis.outcome import Outcome, Remade, Rows, as_plain, with_warnings
from xldeg.analysis.records import Figure, GroupTest, Mode, Parameter, Ratio, Sensitivity, TermTest, Unit
from xldeg.analysis.table import Table, Value
from xldeg.analysis.tables import figure_name
from xldeg.analysis.workings import Workings
from xldeg.data.cells.option_values import elapsed, fraction
from xldeg.data.conditions import condition_name
from xldeg.errors import XldegError
from xldeg.methods.fit import ModelWeight
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.notices import Check, Notice
from xldeg.wording import listing, percent, plain

Rank = TypeVar("Rank")


@dataclass(frozen=True, repr=False)
class PseudoTimes(Outcome):
    """The first stage alone: in `units`, each unit's path and the time at which it reaches the limit."""

    path: str
    equation: str
    units: tuple[Unit, ...]
    warnings: tuple[Notice, ...]
    _stage: Remade[FirstStage] = field(compare=False)

    def _parts(self) -> Iterable[str | Table]:
        return f"Path: {self.equation}", tables.units(self.units)

    def _tables(self) -> dict[str, Callable[[], Rows]]:
        return {"units": lambda: self.units}


@dataclass(frozen=True, repr=False)
class Ranking(Outcome, Sequence[Rank]):
    """Paths or distributions, best first. It can be indexed and looped over, as `ranks` can."""

    of: str  # "paths" or "distributions"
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

    def _parts(self) -> Iterable[str | Table]:
        return [self._table]

    def _tables(self) -> dict[str, Callable[[], Rows]]:
        return {self.of: lambda: self.ranks, "ranks": lambda: self.ranks}


@dataclass(frozen=True, repr=False)
class Result(Outcome):
    """Life figures with bounds, and the model behind them. It cannot be changed, and None means no value.

    `figures` has the MTTF, the B-lives and the reliabilities, and `parameters` the model's, each with an
    `estimate`, a `lower` and an `upper` bound. `units` has a row for each unit. Read `warnings` first.

    >>> result = xldeg.fit_life([310, 420, 505, 640, 700], [1, 1, 1, 1, 0])
    >>> (b5,) = result.figure("quantile", 0.05)
    >>> table, chart = result.to_frame("figures"), result.plot("probability_plot")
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
    covariance: Mapping[str, Mapping[str, float | None]] | None  # of the path parameters, between units
    transformations: tuple[str, ...]
    replicates: int | None
    failed_replicates: int | None
    seed: int
    columns: tuple[str, ...]
    never_fail: tuple[Figure, ...]
    models: tuple[ModelWeight, ...]
    survived: float | None  # the age from which the figures count
    modes: tuple[Mode, ...]
    ratios: tuple[Ratio, ...]  # between the groups of `by`
    group_tests: tuple[GroupTest, ...]
    findings: tuple[str, ...]  # which group is better and which mode matters, in sentences
    checks: tuple[Check, ...]
    warnings: tuple[Notice, ...]
    version: str
    _workings: Remade[Workings] = field(compare=False)

    def figure(self, kind: str, at: Any = None, without: str | None = None) -> tuple[Figure, ...]:
        """Any other figure, one for each condition, from the same fit and the same simulation.

        `without` names a failure mode that is designed out.
        """
        if kind not in KINDS:
            raise XldegError(f'There is no figure "{kind}". The kinds are {listing(list(KINDS))}.')
        known = list(dict.fromkeys(each.mode for each in self.modes))
        if without is not None and without not in known:
            there = f"The modes are {listing(known, 20)}." if known else "Give the column of modes."
            raise XldegError(f'There is no mode "{without}". {there}')
        at = (
            None
            if kind == "mttf"
            else fraction.read(at, "p")
            if kind == "quantile"
            else elapsed.read(at, "t")
        )
        return self._workings.get().estimation.figures([(kind, at)], without=without)

    def _parts(self) -> Iterable[str | Table]:
        model = [
            f"Method {self.method}",
            self.path and f"{self.path} path",
            f"{self.distribution} distribution",
        ]
        bounds = "no bounds" if self.interval == "none" else f"{percent(self.level)} {self.interval} bounds"
        return (
            "\n".join(
                [", ".join(filter(None, [*model, bounds])), f"Estimator: {self.estimator}", *self.columns]
            ),
            "\n".join([*self.findings, *survived_note(self)]),
            tables.figures(self.figures, self.level),
            contrast_tables.ratios(self.ratios, self.level),
            contrast_tables.group_tests(self.group_tests),
            contrast_tables.modes(self.modes, self.level),
            tables.parameters(self.parameters, self.level),
            model_tables.never_fail(self.never_fail, self.level),
            model_tables.models(self.models),
            tables.term_tests(self.term_tests),
            tables.acceleration(self.acceleration, self.level),
            tables.posterior(self.figures, self.parameters),
            tables.priors(self.priors, self.dic, self.draws, self.bic),
            tables.sensitivity(self.sensitivity),
            tables.units(self.units).head(40),
        )

    def _tables(self) -> dict[str, Callable[[], Rows]]:
        workings = self._workings.get
        return {
            "figures": lambda: self.figures,
            "parameters": lambda: self.parameters,
            "units": lambda: self.units,
            "never_fail": lambda: self.never_fail,
            "models": lambda: self.models,
            "checks": lambda: self.checks,
            "term_tests": lambda: self.term_tests,
            "acceleration": lambda: self.acceleration,
            "covariance": lambda: self.covariance or {},
            "priors": lambda: {name: {"prior": text} for name, text in (self.priors or {}).items()},
            "sensitivity": lambda: workings().sensitivity,
            "headlines": lambda: [figure for each in workings().headlines for figure in each.values()],
            "curve": lambda: workings().curve_with_hazard,
            "modes": lambda: self.modes,
            "mode_shares": lambda: workings().mode_shares,
            "ratios": lambda: self.ratios,
            "group_tests": lambda: self.group_tests,
            "paths": lambda: workings().path_ranks,
            "distributions": lambda: workings().distributions,
            "beside_approximate": lambda: workings().cross_check,
        }


@dataclass(frozen=True)
class Entry:
    """One method and distribution of a comparison: its result, or why there is none."""

    method: str
    distribution: str
    result: Result | None
    refusal: str | None
    trusted: bool = False


@dataclass(frozen=True, repr=False)
class Comparison(Outcome):
    """Each method and distribution in `entries`, and in `advice` which to trust for this data."""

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

    def _parts(self) -> Iterable[str | Table]:
        return comparison_table(self), self.advice

    def _figures(self) -> Iterator[dict[str, Any]]:
        for entry in self.entries:
            own = {"method": entry.method, "distribution": entry.distribution}
            for figure in entry.result.figures if entry.result else ():
                yield own | as_plain(figure) | {"trusted": entry.trusted}

    def _entries(self) -> Iterator[dict[str, Any]]:
        for entry in self.entries:
            own = {name: value for name, value in vars(entry).items() if name != "result"}
            yield own | {name: getattr(entry.result, name, None) for name in ("loglik", "aic", "interval")}

    def _tables(self) -> dict[str, Callable[[], Rows]]:
        return self.trusted._tables() | {"figures": self._figures, "entries": self._entries}


def survived_note(result: Result) -> list[str]:
    if not result.survived:
        return []
    return [f"Lives and reliabilities count from the age {plain(result.survived)}, for units that reach it."]


def workings_of(result: Result) -> Workings:
    return result._workings.get()


def stage_behind(times: PseudoTimes) -> FirstStage:
    return times._stage.get()


def comparison_table(compared: Comparison) -> Table:
    """A row for each method, distribution and condition."""
    shown = compared.trusted.figures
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
            denied = any(notice.code == "contradicts-failures" for notice in entry.result.warnings)
            note = "contradicts the failures" if denied else "trust this one" if entry.trusted else ""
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
