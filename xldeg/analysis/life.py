"""The analysis of life data."""

from dataclasses import replace
from functools import partial

import numpy as np

from xldeg.analysis.checks.distribution import distribution_checks
from xldeg.analysis.checks.pooling import shape_checks
from xldeg.analysis.estimation import Estimation
from xldeg.analysis.group_contrasts import life_tests
from xldeg.analysis.groups import Groups, analyse_groups, join_results
from xldeg.analysis.records import distributions_table
from xldeg.analysis.results import Ranking, Result, workings_of
from xldeg.analysis.summary import fit_with_bounds, summarise
from xldeg.data.conditions import build_design, unused_conditions
from xldeg.data.life import LifeData
from xldeg.methods.life import ranking
from xldeg.methods.method import LIVES, DesignedLives
from xldeg.notices import Check, merge_checks
from xldeg.options import Options, unused_notice

DISTRIBUTION_RANK_OPTIONS = frozenset({"terms", "seed"})


def _sorted_with_design(data: LifeData, options: Options) -> DesignedLives:
    """The lives and their design, sorted so that a seed gives the same bounds in any order of rows."""
    design = build_design(data.covariates, options, np.arange(len(data.low)))
    modes = [] if data.modes is None else [np.unique(data.modes, return_inverse=True)[1]]
    order = np.lexsort((*modes, *np.round(design.matrix.T, 9), data.counts, data.high, data.low))
    values = {name: column[order] for name, column in design.values.items()}
    return DesignedLives(data.take(order), replace(design, values=values))


def rank_distributions(data: LifeData, options: Options) -> Ranking[ranking.DistributionRank]:
    ranks = ranking.rank(*_sorted_with_design(data, options))
    warnings = (
        *data.warnings,
        *unused_notice(options, DISTRIBUTION_RANK_OPTIONS, "the ranking of distributions"),
    )
    return Ranking("distributions", ranks, warnings, distributions_table(ranks))


def _checks(estimation: Estimation) -> list[Check]:
    """The checks on the distribution and its shape, for each mode that has over two failures."""
    fit = estimation.fit
    if not fit.parts:
        return [*distribution_checks(estimation), *shape_checks(estimation)]
    checked = (part for part, each in enumerate(fit.parts) if each.basis.sample_size.number > 2)
    return merge_checks({fit.part_name(part): _checks(estimation.of_part(part)) for part in checked})


def _by_group(data: LifeData, options: Options) -> Result:
    """Analyses each group of the option `by` alone, and joins the results."""
    groups = Groups.of(data.covariates, options, np.arange(len(data.low)), len(data.low))
    results, left_out = analyse_groups(groups, lambda rows: analyse_life(data.of_units(rows), groups.options))
    tests = life_tests([workings_of(result).fit for result in results.values()])
    return join_results(groups, results, options, left_out, tests)


@np.errstate(all="ignore")
def analyse_life(data: LifeData, options: Options) -> Result:
    """Fits and checks a life model for failures and suspensions."""
    named = f"{options.terms or ''} {options.by or ''}".casefold()
    # The column that was taken for failure modes is a working condition, if terms or by names it.
    if data.mode_name in data.covariates and data.mode_name.casefold() in named:
        data = replace(data, modes=None)
    if options.by:
        return _by_group(data, options)
    prepare = partial(_sorted_with_design, data, options)
    conditions = {name: each for name, each in data.covariates.items() if name != data.mode_name}
    warnings = [*data.warnings, *unused_conditions(conditions, options, data.failed)]
    workings = fit_with_bounds(LIVES, prepare, options)
    return summarise(workings, prepare, data.columns, warnings, _checks(workings.estimation))
