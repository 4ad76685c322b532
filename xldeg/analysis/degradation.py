"""The analysis of inspection readings, by any method."""

from functools import partial

import numpy as np

from xldeg.analysis import tables
from xldeg.analysis.outcome import Remade
from xldeg.analysis.results import PseudoTimes, Ranking, Result
from xldeg.analysis.stage_cautions import path_cautions, unit_cautions
from xldeg.analysis.summary import summarise, work_out
from xldeg.analysis.units import unit_records
from xldeg.data.conditions import unused_conditions
from xldeg.data.inspections import Inspections
from xldeg.methods.method import READINGS
from xldeg.methods.paths import choice
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.registry import PATH_OPTIONS
from xldeg.options import Options, unused_notice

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
    return Ranking("paths", ranks, warnings, tables.paths(ranks))


@np.errstate(all="ignore")
def analyse_readings(data: Inspections, options: Options, fitted: FirstStage | None = None) -> Result:
    """`fitted` is the first stage of that data under those options, if it is at hand."""
    prepare = partial(choice.stage_of, data, options)
    workings = work_out(READINGS, lambda: fitted or prepare(), options)
    stage = workings.fit.stage
    assert stage is not None
    warnings = [*stage.data.warnings, *unit_cautions(stage, suspends=workings.fit.suspends_units)]
    warnings += [*path_cautions(stage), *unused_conditions(stage.data.covariates, options)]
    return summarise(workings, prepare, stage.data.columns, warnings)
