"""The analysis of inspection readings, by any method."""

from dataclasses import replace
from functools import partial

import numpy as np

from xldeg.analysis.checks.readings import reading_checks
from xldeg.analysis.checks.shapes import shape_checks
from xldeg.analysis.group_contrasts import life_tests
from xldeg.analysis.groups import Groups, analyse_each, joined
from xldeg.analysis.outcome import Remade
from xldeg.analysis.records import paths_table
from xldeg.analysis.results import PseudoTimes, Ranking, Result, workings_of
from xldeg.analysis.summary import summarise, work_out
from xldeg.analysis.unit_cautions import unit_cautions
from xldeg.analysis.units import unit_records
from xldeg.data.conditions import find_changes, unused_conditions
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.methods.method import READINGS
from xldeg.methods.paths import choice
from xldeg.methods.paths.cautions import path_cautions, start_cautions
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.registry import METHODS, PATH_OPTIONS
from xldeg.notices import Notice
from xldeg.options import Options, unused_notice
from xldeg.wording import listing

_STAGE_OPTIONS = PATH_OPTIONS | {"renormalise", "seed"}
PSEUDO_TIME_OPTIONS = _STAGE_OPTIONS | {"level", "sides", "suspend_after"}
PATH_RANK_OPTIONS = _STAGE_OPTIONS - {"path"}


@np.errstate(all="ignore")
def pseudo_times(data: Inspections, options: Options) -> PseudoTimes:
    stage = choice.stage_of(data, options)
    warnings = [*stage.data.warnings, *unit_cautions(stage), *path_cautions(stage)]
    warnings += unused_notice(options, PSEUDO_TIME_OPTIONS, "pseudo failure times")
    remade = Remade(partial(choice.stage_of, data, options), stage)
    return PseudoTimes(
        stage.scaling.path.name, stage.scaling.equation, unit_records(stage), tuple(warnings), remade
    )


def rank_paths(data: Inspections, options: Options) -> Ranking[choice.PathRank]:
    screened, fitted_with = choice.screened_readings(data, options)
    ranks = choice.rank_paths(screened, fitted_with)
    warnings = *screened.warnings, *unused_notice(options, PATH_RANK_OPTIONS, "the ranking of paths")
    return Ranking("paths", ranks, warnings, paths_table(ranks))


def _for_changes(data: Inspections, options: Options) -> Options:
    """Where conditions change during a unit's life, the default method gives way to one that follows them."""
    methods = METHODS[READINGS]
    if methods[options.method].follows_changes or not (changes := find_changes(data, options)):
        return options
    if "method" not in options.given:
        return options.but(method="auto", given=options.given | {"path"})
    able = [name for name, method in methods.items() if method.follows_changes]
    raise XldegError(
        f"{changes.first} differs from the same unit's earlier rows, and method={options.method} gives a "
        "unit one working condition. Correct the cell or, if the condition did change, choose from "
        f"{listing(able, 10)}."
    )


def _by_group(data: Inspections, options: Options) -> Result:
    known = (data.counts > 0) | (data.damage.failed if data.damage else False)
    groups = Groups.of(data.covariates, options, np.flatnonzero(known), len(data.labels))
    results, left_out = analyse_each(
        groups, lambda units: analyse_readings(data.of_units(units), groups.options)
    )
    tests = life_tests([workings_of(result).fit for result in results.values()])
    fitted = data.of_units(np.any([groups.members[level] for level in results], axis=0))
    return joined(groups, results, options, left_out, tests, partial(choice.stage_of, fitted, groups.options))


@np.errstate(all="ignore")
def analyse_readings(data: Inspections, options: Options, fitted: FirstStage | None = None) -> Result:
    """`fitted` is the first stage of that data under those options, if it is at hand."""
    if options.by:
        return _by_group(data, options)
    options = _for_changes(data, options)
    prepare = partial(choice.stage_of, data, options)
    workings = work_out(READINGS, lambda: fitted or prepare(), options)
    stage = workings.fit.stage
    assert stage is not None
    fit, of_paths = workings.fit, start_cautions(stage)
    warnings = list(stage.data.warnings)
    if fit.rests_on_stage:
        of_paths = path_cautions(stage.own)
        warnings += unit_cautions(stage, suspends=fit.description.suspends_units)
    bends = [notice for notice in of_paths if notice.code == "path-misfit"]
    warnings += [
        *(each for each in of_paths if each not in bends),
        *unused_conditions(data.covariates, options),
    ]
    of_wear = workings.estimation.of_part(0)
    checks = [*reading_checks(data, of_wear, bends=bool(bends)), *shape_checks(of_wear.fit)]
    if fit.parts:
        left_out = ("units-left-out", "no-path")
        warnings = [Notice(x.code, f"Of wear alone: {x}") if x.code in left_out else x for x in warnings]
        checks = [
            each if each.passed else replace(each, text=f"Of wear alone: {each.text}") for each in checks
        ]
    return summarise(workings, prepare, stage.data.columns, warnings, checks)
