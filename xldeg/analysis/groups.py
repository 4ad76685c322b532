"""The option `by`: a whole analysis of each group, and the results joined as one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from xldeg import progress
from xldeg.analysis.estimation import Estimation, Wanted
from xldeg.analysis.group_contrasts import compared
from xldeg.analysis.measures import merged, merged_checks
from xldeg.analysis.outcome import Remade
from xldeg.analysis.records import Figure, FrozenDict, GroupTest, Mode
from xldeg.analysis.results import Result, workings_of
from xldeg.analysis.summary import findings_on_modes
from xldeg.analysis.workings import Workings
from xldeg.data.cells.grid import label_of
from xldeg.data.conditions import Condition, Covariates, condition_name, find_column, natural_key, unit_values
from xldeg.errors import XldegError
from xldeg.methods.grouped import GroupedFit, Level
from xldeg.methods.life.ranking import DistributionRank
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.information import aic, bic
from xldeg.models.terms import parse_terms
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import listing

_MOST_GROUPS = 30
Row = TypeVar("Row", Figure, Mode)


@dataclass(frozen=True, eq=False)
class Groups:
    """`options` are those for each group's own analysis."""

    by: str
    members: dict[Level, Array]  # a mask of each group's units
    reported: tuple[Level, ...]  # all, or the one that `use` names
    options: Options

    @classmethod
    def of(cls, covariates: Covariates, options: Options, used: Array, size: int) -> "Groups":
        """`used` are the units, out of `size`, that must have a group."""
        assert options.by is not None
        by = find_column(covariates, options.by, "by")
        terms = parse_terms(options.terms, list(covariates)) if options.terms else ()
        if any(variable.column == by for term in terms for variable in term):
            raise XldegError(
                f"{by} is in both by and terms. To fit each group by itself, take it out of terms."
            )
        values = unit_values(covariates[by], used, False)
        levels = _levels(by, values)
        members = {level: np.isin(np.arange(size), used[values == level]) for level in levels}
        named = [label_of(value) for name, value in options.use if name.casefold() == by.casefold()]
        reported = [each for each in levels if not named or label_of(each).casefold() == named[0].casefold()]
        if not reported:
            raise XldegError(
                f'use gives {by}="{named[0]}". The data has {listing([*map(label_of, levels)])}.'
            )
        use = tuple(pair for pair in options.use if pair[0].casefold() != by.casefold())
        return cls(by, members, tuple(reported), options.but(by=None, use=use))

    def name(self, level: Level) -> str:
        return condition_name({self.by: level})


def _levels(by: str, values: Array) -> list[Level]:
    worded = values.dtype == object
    levels = sorted(set(values.tolist()), key=lambda level: (natural_key(level), level) if worded else level)
    if len(levels) < 2:
        raise XldegError(f"{by} is the same for every unit, so there are no groups to compare. Leave out by.")
    if len(levels) > _MOST_GROUPS:
        raise XldegError(
            f"{by} has {len(levels):,} different values, and by takes up to {_MOST_GROUPS} groups. Name a "
            "column with fewer, or give this one as terms."
        )
    folded = [label_of(level).casefold() for level in levels]
    if twins := [level for level, own in zip(levels, folded, strict=True) if folded.count(own) > 1]:
        raise XldegError(f"{by} has levels that differ only in case ({listing(twins)}). Spell them alike.")
    return levels


def _in_group(group: Condition, rows: Iterable[Row]) -> list[Row]:
    return [replace(row, condition=FrozenDict({**group, **row.condition})) for row in rows]


@dataclass(frozen=True, eq=False)
class _GroupedEstimation(Estimation):
    """Each group's figures and bounds are those of its own estimation."""

    members: Sequence[tuple[Condition, Estimation]] = field(default=(), kw_only=True)

    def figures(
        self, wanted: list[Wanted], *, from_new: bool = False, without: str | None = None
    ) -> tuple[Figure, ...]:
        return tuple(
            figure
            for group, own in self.members
            for figure in _in_group(group, own.figures(wanted, from_new=from_new, without=without))
        )

    def field_of(self, kind: str, at: float | None, name: str) -> float | None:
        return self.members[0][1].field_of(kind, at, name)


@dataclass(frozen=True, eq=False)
class _GroupedWorkings(Workings):
    members: Sequence[tuple[Condition, Workings]]

    @property
    def groups(self) -> Sequence[tuple[Condition, Workings]]:
        return self.members

    @cached_property
    def distributions(self) -> tuple[DistributionRank, ...]:
        """A ranking would give all groups one shape."""
        return ()

    @cached_property
    def cross_check(self) -> tuple[Figure, ...]:
        return tuple(each for group, own in self.members for each in _in_group(group, own.cross_check))


@np.errstate(all="ignore")
def _workings(
    groups: Groups, results: Mapping[Level, Result], options: Options, whole: Callable[[], FirstStage] | None
) -> Workings:
    each = {level: workings_of(result) for level, result in results.items()}
    fit = GroupedFit(groups.by, {level: own.fit for level, own in each.items()}, whole)
    shown: list[tuple[Condition, Workings]] = [
        ({groups.by: level}, own) for level, own in each.items() if level in groups.reported
    ]
    conditions = [group | condition for group, own in shown for condition in own.estimation.conditions]
    first = shown[0][1]
    estimation = _GroupedEstimation(
        fit,
        first.estimation.interval,
        first.options.but(by=groups.by, use=options.use),
        conditions,
        [],
        members=[(group, own.estimation) for group, own in shown],
    )
    return _GroupedWorkings(first.method, estimation, shown)


def analyse_each(
    groups: Groups, analyse: Callable[[Array], Result]
) -> tuple[dict[Level, Result], list[Notice]]:
    """A group that cannot be fitted is left out with a warning, unless it is the only one wanted."""
    results, refusals = {}, {}
    for done, (level, members) in enumerate(groups.members.items()):
        try:
            with progress.part(f"Fitting {groups.name(level)}", done, len(groups.members)):
                results[level] = analyse(members)
        except XldegError as refusal:
            refusals[level] = refusal
    if all(level in refusals for level in groups.reported):
        raise XldegError(f"{groups.name(groups.reported[0])}: {refusals[groups.reported[0]]}")
    left_out = [
        Notice("group-left-out", f"{groups.name(level)} could not be fitted, and is left out. {refusal}")
        for level, refusal in refusals.items()
    ]
    return results, left_out


def _distinct(names: Iterable[str | None]) -> str:
    return ", ".join(dict.fromkeys(filter(None, names)))


def joined(
    groups: Groups,
    results: Mapping[Level, Result],
    options: Options,
    warnings: Sequence[Notice],
    tests: Sequence[GroupTest],
    whole: Callable[[], FirstStage] | None = None,
) -> Result:
    """For readings, `whole` gives the first stage of the units of these groups. It must pickle."""
    remake = partial(_workings, groups, results, options, whole)
    workings, first = remake(), next(iter(results.values()))
    fit, named = workings.fit, {groups.name(level): result for level, result in results.items()}

    def rows(name: str) -> tuple[Any, ...]:
        shown = [(level, result) for level, result in results.items() if level in groups.reported]
        return tuple(row for level, own in shown for row in _in_group({groups.by: level}, getattr(own, name)))

    def by_group(name: str) -> FrozenDict[Any]:
        pairs = ((group, each) for group, own in named.items() for each in (getattr(own, name) or {}).items())
        return FrozenDict({f"{key}[{group}]": value for group, (key, value) in pairs})

    def labelled(name: str, label: str) -> tuple[Any, ...]:
        pairs = ((group, row) for group, own in named.items() for row in getattr(own, name))
        return tuple(replace(row, **{label: f"{group}: {getattr(row, label)}"}) for group, row in pairs)

    units = {unit.unit: unit for result in results.values() for unit in result.units}
    estimations = {name: workings_of(result).estimation for name, result in named.items()}
    ratios, sentences = compared(estimations, tests)
    modes: tuple[Mode, ...] = rows("modes")
    return replace(
        first,
        path=_distinct(result.path for result in results.values()) or None,
        equation=_distinct(result.equation for result in results.values()) or None,
        interval=_distinct(result.interval for result in results.values()),
        distribution=fit.description.distribution_name,
        loglik=fit.loglik,
        aic=None
        if first.aic is None or fit.loglik is None
        else aic(fit.loglik, fit.description.parameter_count),
        bic=None
        if fit.loglik is None
        else float(bic(fit.loglik, fit.description.parameter_count, fit.observations)),
        dic=None if first.dic is None else sum(result.dic or 0.0 for result in results.values()),
        parameters=by_group("parameters"),
        priors=by_group("priors") or None,
        covariance=None,
        figures=rows("figures"),
        acceleration=rows("acceleration"),
        never_fail=rows("never_fail"),
        modes=modes,
        units=tuple(units[label] for label in fit.stage.data.labels) if fit.stage else (),
        term_tests=labelled("term_tests", "term"),
        sensitivity=labelled("sensitivity", "priors"),
        models=labelled("models", "model"),
        ratios=ratios,
        group_tests=tuple(tests),
        findings=(*sentences, *findings_on_modes(workings.estimation, modes)),
        checks=tuple(merged_checks({name: result.checks for name, result in named.items()})),
        warnings=(*warnings, *merged({name: result.warnings for name, result in named.items()})),
        _workings=Remade(remake, workings),
    )
