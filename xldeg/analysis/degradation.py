"""The analysis of inspection readings, by any method."""

from dataclasses import replace
from functools import partial

import numpy as np

from xldeg.analysis.checks.pooling import shape_checks
from xldeg.analysis.checks.readings import reading_checks
from xldeg.analysis.group_contrasts import life_tests
from xldeg.analysis.groups import Groups, analyse_groups, join_results
from xldeg.analysis.outcome import Remade
from xldeg.analysis.records import paths_table
from xldeg.analysis.results import PseudoTimes, Ranking, Result, workings_of
from xldeg.analysis.summary import fit_with_bounds, summarise
from xldeg.analysis.units import unit_warnings, units_of_stage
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
    """Fits each unit's path and finds when it reaches the limit, with no life distribution."""
    stage = choice.stage_of(data, options)
    warnings = [*stage.data.warnings, *unit_warnings(stage), *path_cautions(stage)]
    warnings += unused_notice(options, PSEUDO_TIME_OPTIONS, "the calculation of pseudo failure times")
    remade = Remade(partial(choice.stage_of, data, options), stage)
    return PseudoTimes(
        stage.scaling.path.name, stage.scaling.equation, units_of_stage(stage), tuple(warnings), remade
    )


def rank_paths(data: Inspections, options: Options) -> Ranking[choice.PathRank]:
    screened, fitted_with = choice.screened_readings(data, options)
    ranks = choice.rank_paths(screened, fitted_with)
    warnings = *screened.warnings, *unused_notice(options, PATH_RANK_OPTIONS, "the ranking of paths")
    return Ranking("paths", ranks, warnings, paths_table(ranks))


def _with_method_for_changes(data: Inspections, options: Options) -> Options:
    """The options with method=auto for the default, if a unit's conditions change during its life.

    If the user named a method that cannot follow such changes, the data is refused.
    """
    methods = METHODS[READINGS]
    if methods[options.method].follows_changes or not (changes := find_changes(data, options)):
        return options
    if "method" not in options.given:
        return options.but(method="auto", given=options.given | {"path"})
    able = [name for name, method in methods.items() if method.follows_changes]
    raise XldegError(
        f"{changes.first} differs from the same unit's earlier rows, but method={options.method} needs one "
        "working condition for each unit. Correct the cell. If the condition really changed, set method to "
        f"{listing(able, 10, last='or')}."
    )


def _by_group(data: Inspections, options: Options) -> Result:
    """Analyses each group of the option `by` alone, and joins the results."""
    known = data.counts > 0
    if data.damage:
        known |= data.damage.failed
    groups = Groups.of(data.covariates, options, np.flatnonzero(known), len(data.labels))
    results, left_out = analyse_groups(
        groups, lambda units: analyse_readings(data.of_units(units), groups.options)
    )
    tests = life_tests([workings_of(result).fit for result in results.values()])
    fitted = data.of_units(np.any([groups.members[level] for level in results], axis=0))
    stage = partial(choice.stage_of, fitted, groups.options)
    return join_results(groups, results, options, left_out, tests, stage)


@np.errstate(all="ignore")
def analyse_readings(data: Inspections, options: Options, fitted: FirstStage | None = None) -> Result:
    """Fits and checks a life model for readings. `fitted` is their first stage, if that is already made."""
    if options.by:
        return _by_group(data, options)
    options = _with_method_for_changes(data, options)
    prepare = partial(choice.stage_of, data, options)
    workings = fit_with_bounds(READINGS, lambda: fitted or prepare(), options)
    fit, stage = workings.fit, workings.fit.stage
    assert stage is not None

    warnings = list(stage.data.warnings)
    if fit.rests_on_stage:
        warnings += unit_warnings(stage, fit.description.suspends_units)
    path_warnings = path_cautions(stage.unshared) if fit.rests_on_stage else start_cautions(stage)
    # A bend is reported by the path's check instead, which can name a better model.
    bent = any(notice.code == "path-misfit" for notice in path_warnings)
    warnings += [notice for notice in path_warnings if notice.code != "path-misfit"]
    warnings += unused_conditions(data.covariates, options)

    wear = workings.estimation.of_part(0)
    checks = [*reading_checks(data, wear, bent=bent), *shape_checks(wear)]
    if fit.parts:  # damage ends lives too
        label, of_wear = "For wear alone, apart from damage:", ("units-left-out", "no-path")
        warnings = [Notice(x.code, f"{label} {x}") if x.code in of_wear else x for x in warnings]
        checks = [x if x.passed else replace(x, text=f"{label} {x.text}") for x in checks]
    return summarise(workings, prepare, stage.data.columns, warnings, checks)
