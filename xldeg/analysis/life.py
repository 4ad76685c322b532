"""The analysis of life data."""

from dataclasses import replace

import numpy as np

from xldeg.analysis.ranking import fit_chosen
from xldeg.analysis.results import Result
from xldeg.analysis.summary import drop_terms, summarise
from xldeg.data.conditions import Design, build_design, unused_conditions
from xldeg.data.life import LifeData
from xldeg.data.options import Options
from xldeg.methods.life_fit import fit_distribution


def prepare(data: LifeData, options: Options) -> tuple[LifeData, Design]:
    """Sorted, so that a seed gives the same bounds whatever the order of the rows."""
    design = build_design(data.covariates, options, np.arange(len(data.low)))
    order = np.lexsort((*np.round(design.matrix.T, 9), data.counts, data.high, data.low))
    values = {name: column[order] for name, column in design.values.items()}
    return data.take(order), replace(design, values=values)


@np.errstate(all="ignore")
def analyse_life(data: LifeData, options: Options) -> Result:
    ordered, design = prepare(data, options)
    fit = fit_chosen(ordered, design, options, options.method)
    tests = drop_terms(design, lambda terms: fit_distribution(ordered, terms, fit.distribution, "mle").loglik)
    warnings = [*data.warnings, *unused_conditions(data.covariates, options, data.failed)]
    return summarise(fit, options, None, (), tests, data.columns, warnings)
