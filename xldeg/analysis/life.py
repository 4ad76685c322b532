"""The analysis of life data."""

from dataclasses import replace
from functools import partial

import numpy as np

from xldeg.analysis.checks.distribution import distribution_checks
from xldeg.analysis.checks.shapes import shape_checks
from xldeg.analysis.estimation import Estimation
from xldeg.analysis.group_contrasts import life_tests
from xldeg.analysis.groups import Groups, analyse_each, joined
from xldeg.analysis.measures import merged_checks
from xldeg.analysis.records import distributions_table
from xldeg.analysis.results import Ranking, Result, workings_of
from xldeg.analysis.summary import summarise, work_out
from xldeg.data.conditions import build_design, unused_conditions
from xldeg.data.life import LifeData
from xldeg.methods.life import ranking
from xldeg.methods.method import LIVES, DesignedLives
from xldeg.notices import Check
from xldeg.options import Options, unused_notice

DISTRIBUTION_RANK_OPTIONS = frozenset({"terms", "seed"})


def _designed(data: LifeData, options: Options) -> DesignedLives:
    """Sorted, so that a seed gives the same bounds whatever the order of the rows."""
    design = build_design(data.covariates, options, np.arange(len(data.low)))
    modes = [] if data.modes is None else [np.unique(data.modes, return_inverse=True)[1]]
    order = np.lexsort((*modes, *np.round(design.matrix.T, 9), data.counts, data.high, data.low))
    values = {name: column[order] for name, column in design.values.items()}
    return DesignedLives(data.take(order), replace(design, values=values))


def rank_distributions(data: LifeData, options: Options) -> Ranking[ranking.DistributionRank]:
    ranks = ranking.rank(*_designed(data, options))
    warnings = (
        *data.warnings,
        *unused_notice(options, DISTRIBUTION_RANK_OPTIONS, "the ranking of distributions"),
    )
    return Ranking("distributions", ranks, warnings, distributions_table(ranks))


def _checks(estimation: Estimation) -> list[Check]:
    """Of each mode's fit. One with a borrowed shape has too few failures to be checked."""
    fit = estimation.fit
    if not fit.parts:
        return [*distribution_checks(estimation), *shape_checks(fit)]
    own = (part for part, each in enumerate(fit.parts) if each.basis.sample_size.number > 2)
    return merged_checks({fit.part_name(part): _checks(estimation.of_part(part)) for part in own})


def _by_group(data: LifeData, options: Options) -> Result:
    groups = Groups.of(data.covariates, options, np.arange(len(data.low)), len(data.low))
    results, left_out = analyse_each(groups, lambda rows: analyse_life(data.of_units(rows), groups.options))
    tests = life_tests([workings_of(result).fit for result in results.values()])
    return joined(groups, results, options, left_out, tests)


@np.errstate(all="ignore")
def analyse_life(data: LifeData, options: Options) -> Result:
    named = f"{options.terms or ''} {options.by or ''}".casefold()
    if data.mode_name in data.covariates and data.mode_name.casefold() in named:  # as a working condition
        data = replace(data, modes=None)
    if options.by:
        return _by_group(data, options)
    prepare = partial(_designed, data, options)
    conditions = {name: each for name, each in data.covariates.items() if name != data.mode_name}
    warnings = [*data.warnings, *unused_conditions(conditions, options, data.failed)]
    workings = work_out(LIVES, prepare, options)
    return summarise(workings, prepare, data.columns, warnings, _checks(workings.estimation))
