"""The analysis of life data."""

from dataclasses import replace
from functools import partial

import numpy as np

from xldeg.analysis import tables
from xldeg.analysis.checks.distribution import distribution_checks
from xldeg.analysis.results import Ranking, Result
from xldeg.analysis.summary import summarise, work_out
from xldeg.data.conditions import build_design, unused_conditions
from xldeg.data.life import LifeData
from xldeg.methods.life import ranking
from xldeg.methods.method import LIVES, DesignedLives
from xldeg.options import Options, unused_notice

DISTRIBUTION_RANK_OPTIONS = frozenset({"terms", "seed"})


def _designed(data: LifeData, options: Options) -> DesignedLives:
    """Sorted, so that a seed gives the same bounds whatever the order of the rows."""
    design = build_design(data.covariates, options, np.arange(len(data.low)))
    order = np.lexsort((*np.round(design.matrix.T, 9), data.counts, data.high, data.low))
    values = {name: column[order] for name, column in design.values.items()}
    return DesignedLives(data.take(order), replace(design, values=values))


def rank_distributions(data: LifeData, options: Options) -> Ranking[ranking.DistributionRank]:
    ranks = ranking.rank(*_designed(data, options))
    warnings = (
        *data.warnings,
        *unused_notice(options, DISTRIBUTION_RANK_OPTIONS, "the ranking of distributions"),
    )
    return Ranking("distributions", ranks, warnings, tables.distributions(ranks))


@np.errstate(all="ignore")
def analyse_life(data: LifeData, options: Options) -> Result:
    prepare = partial(_designed, data, options)
    warnings = [*data.warnings, *unused_conditions(data.covariates, options, data.failed)]
    workings = work_out(LIVES, prepare, options)
    return summarise(workings, prepare, data.columns, warnings, distribution_checks(workings.estimation))
