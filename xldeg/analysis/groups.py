"""The option `by`: a whole analysis of each group, and the results joined as one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from xldeg import progress
from xldeg.analysis.estimation import Estimation, Wanted
from xldeg.analysis.group_contrasts import compare_groups
from xldeg.analysis.modes import mode_findings
from xldeg.analysis.outcome import Remade
from xldeg.analysis.records import Figure, FrozenDict, GroupTest, Mode
from xldeg.analysis.results import Result, workings_of
from xldeg.analysis.summary import information_criteria
from xldeg.analysis.workings import Workings
from xldeg.data.cells.grid import label_of
from xldeg.data.conditions import Condition, Covariates, condition_name, find_column, natural_key, unit_values
from xldeg.data.modes import may_be_misspelt
from xldeg.errors import OptionError, XldegError
from xldeg.methods.grouped import GroupedFit, Level
from xldeg.methods.life.ranking import DistributionRank
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.terms import parse_terms
from xldeg.notices import Notice, merge_checks, merge_warnings
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import listing

_MOST_GROUPS = 30  # each is a whole analysis, and a column with more values is seldom meant as groups
Row = TypeVar("Row", Figure, Mode)


@dataclass(frozen=True, eq=False)
class Groups:
    """The groups into which the column `by` sorts the units."""

    by: str
    members: dict[Level, Array]  # a mask of each group's units
    reported: tuple[Level, ...]  # all, or the one that `use` names
    options: Options  # for each group's own analysis

    @classmethod
    def of(cls, covariates: Covariates, options: Options, used: Array, size: int) -> "Groups":
        """Sorts `size` units by the column `options.by`. Only those with indices in `used` need a value."""
        assert options.by is not None
        by = find_column(covariates, options.by, "by")
        terms = parse_terms(options.terms, list(covariates)) if options.terms else ()
        if any(variable.column == by for term in terms for variable in term):
            raise OptionError(
                f"{by} is in both by and terms. To fit each group by itself, take it out of terms."
            )
        values = unit_values(covariates[by], used, False)
        levels = _levels(by, values)
        members = {level: np.isin(np.arange(size), used[values == level]) for level in levels}
        named = [label_of(value) for name, value in options.use if name.casefold() == by.casefold()]
        reported = [each for each in levels if not named or label_of(each).casefold() == named[0].casefold()]
        if not reported:
            known = listing([*map(label_of, levels)], last="or")
            raise OptionError(f'use gives {by}="{named[0]}", which is not in the data. Choose {known}.')
        use = tuple(pair for pair in options.use if pair[0].casefold() != by.casefold())
        return cls(by, members, tuple(reported), options.but(by=None, use=use))

    def name(self, level: Level) -> str:
        return condition_name({self.by: level})


def _levels(by: str, values: Array) -> list[Level]:
    """The distinct `values` of the column `by`, in natural order. Refuses any that make no groups."""
    worded = values.dtype == object
    levels = sorted(set(values.tolist()), key=lambda level: (natural_key(level), level) if worded else level)
    if len(levels) < 2:
        raise XldegError(f"{by} is the same for every unit, so there are no groups to compare. Leave out by.")
    if len(levels) > _MOST_GROUPS:
        raise XldegError(
            f'{by} has {len(levels):,} different values, but the option "by" takes at most {_MOST_GROUPS} '
            "groups. Name a column with fewer values, or give this one in terms."
        )
    folded = [label_of(level).casefold() for level in levels]
    if twins := [level for level, key in zip(levels, folded, strict=True) if folded.count(key) > 1]:
        raise XldegError(
            f"{by} has values that differ only in capitals ({listing(twins)}). Spell them alike."
        )
    return levels


def _in_group(group: Condition, rows: Iterable[Row]) -> list[Row]:
    """The rows with their group added to their condition."""
    return [replace(row, condition=FrozenDict({**group, **row.condition})) for row in rows]


@dataclass(frozen=True, eq=False)
class _GroupedEstimation(Estimation):
    """The estimations of several groups as one. Each group keeps its own figures and bounds."""

    members: Sequence[tuple[Condition, Estimation]] = ()

    def figures(
        self, wanted: list[Wanted], *, from_new: bool = False, without: str | None = None
    ) -> tuple[Figure, ...]:
        return tuple(
            figure
            for group, member in self.members
            for figure in _in_group(group, member.figures(wanted, from_new=from_new, without=without))
        )

    def field_of(self, kind: str, at: float | None, name: str) -> float | None:
        return self.members[0][1].field_of(kind, at, name)


@dataclass(frozen=True, eq=False)
class _GroupedWorkings(Workings):
    """The workings of several groups as one."""

    members: Sequence[tuple[Condition, Workings]]

    @property
    def groups(self) -> Sequence[tuple[Condition, Workings]]:
        return self.members

    @cached_property
    def distributions(self) -> tuple[DistributionRank, ...]:
        """No ranking, since one would give all groups the same shape."""
        return ()

    @cached_property
    def cross_check(self) -> tuple[Figure, ...]:
        return tuple(row for group, each in self.members for row in _in_group(group, each.cross_check))


@np.errstate(all="ignore")
def _join_workings(
    groups: Groups, results: Mapping[Level, Result], options: Options, stage: Callable[[], FirstStage] | None
) -> Workings:
    """The workings behind `join_results`: a fit of all the groups, and the figures of the reported ones."""
    members = {level: workings_of(result) for level, result in results.items()}
    fit = GroupedFit(groups.by, {level: member.fit for level, member in members.items()}, stage)
    shown: list[tuple[Condition, Workings]] = [
        ({groups.by: level}, member) for level, member in members.items() if level in groups.reported
    ]
    conditions = [group | condition for group, member in shown for condition in member.estimation.conditions]
    first = shown[0][1]
    estimation = _GroupedEstimation(
        fit,
        first.estimation.interval,
        first.options.but(by=groups.by, use=options.use),
        conditions,
        [],
        members=[(group, member.estimation) for group, member in shown],
    )
    return _GroupedWorkings(first.method, estimation, shown)


def _is_mistyped(level: Level, other: Level) -> bool:
    return isinstance(level, str) and isinstance(other, str) and may_be_misspelt(level, other)


def analyse_groups(
    groups: Groups, analyse: Callable[[Array], Result]
) -> tuple[dict[Level, Result], list[Notice]]:
    """Calls `analyse` with each group's mask. Gives the results, and a warning for each group that failed.

    If none of the groups to be reported can be fitted, the first one's refusal is raised.
    """
    results, refusals = {}, {}
    for done, (level, members) in enumerate(groups.members.items()):
        try:
            with progress.part(f"Fitting {groups.name(level)}", done, len(groups.members)):
                results[level] = analyse(members)
        except XldegError as refusal:
            refusals[level] = refusal
    if all(level in refusals for level in groups.reported):
        raise XldegError(f"{groups.name(groups.reported[0])}: {refusals[groups.reported[0]]}")
    left_out = []
    for level in refusals:
        reason = str(refusals[level])
        if meant := [each for each in results if _is_mistyped(level, each)]:
            reason = f'Is it a typing mistake for "{meant[0]}"? If so, correct it in the column {groups.by}.'
        text = f"{groups.name(level)} could not be fitted, and is left out. {reason}"
        left_out.append(Notice("group-left-out", text))
    return results, left_out


def _distinct(names: Iterable[str | None]) -> str:
    """The names joined by commas, without repeats or blanks."""
    return ", ".join(dict.fromkeys(filter(None, names)))


def join_results(
    groups: Groups,
    results: Mapping[Level, Result],
    options: Options,
    warnings: Sequence[Notice],
    tests: Sequence[GroupTest],
    stage: Callable[[], FirstStage] | None = None,
) -> Result:
    """The groups' results as one, with the ratios of their lives and the `tests` of whether they differ.

    For readings, `stage` gives the first stage of all these groups' units. It must pickle.
    """
    remake = partial(_join_workings, groups, results, options, stage)
    workings, first = remake(), next(iter(results.values()))
    fit, by_name = workings.fit, {groups.name(level): result for level, result in results.items()}

    def rows(field: str) -> tuple[Any, ...]:
        """The reported groups' rows of a field, each with its group in its condition."""
        reported = {level: getattr(results[level], field) for level in results if level in groups.reported}
        return tuple(row for level in reported for row in _in_group({groups.by: level}, reported[level]))

    def keyed(field: str) -> FrozenDict[Any]:
        """All groups' items of a dict field, under keys such as `shape[supplier=A]`."""
        items = {name: (getattr(result, field) or {}).items() for name, result in by_name.items()}
        return FrozenDict({f"{key}[{name}]": value for name in items for key, value in items[name]})

    def labelled(field: str, label: str) -> tuple[Any, ...]:
        """All groups' rows of a field, each with its group's name in front of its `label`."""
        pairs = ((name, row) for name, result in by_name.items() for row in getattr(result, field))
        return tuple(replace(row, **{label: f"{name}: {getattr(row, label)}"}) for name, row in pairs)

    units = {unit.unit: unit for result in results.values() for unit in result.units}
    estimations = {name: workings_of(result).estimation for name, result in by_name.items()}
    ratios, findings = compare_groups(estimations, tests)
    modes: tuple[Mode, ...] = rows("modes")
    aic, bic = information_criteria(fit)
    return replace(
        first,
        path=_distinct(result.path for result in results.values()) or None,
        equation=_distinct(result.equation for result in results.values()) or None,
        interval=_distinct(result.interval for result in results.values()),
        distribution=fit.description.distribution_name,
        loglik=fit.loglik,
        aic=None if first.aic is None else aic,
        bic=bic,
        dic=None if first.dic is None else sum(result.dic or 0.0 for result in results.values()),
        parameters=keyed("parameters"),
        priors=keyed("priors") or None,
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
        findings=(*findings, *mode_findings(workings.estimation, modes)),
        checks=tuple(merge_checks({name: result.checks for name, result in by_name.items()})),
        warnings=(*warnings, *merge_warnings({name: result.warnings for name, result in by_name.items()})),
        _workings=Remade(remake, workings),
    )
