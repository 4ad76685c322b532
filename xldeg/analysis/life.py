"""The analysis of life data."""

from dataclasses import replace

import numpy as np

from xldeg.analysis.bayesian import fit_bayes
from xldeg.analysis.ranking import fit_chosen
from xldeg.analysis.results import Result
from xldeg.analysis.summary import Fitted, summarise
from xldeg.data.conditions import Design, build_design, unused_conditions
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.life.distribution_fit import RANK_REGRESSIONS, fit_distribution
from xldeg.methods.life.model import DistributionModel, needs_model
from xldeg.methods.likelihood_model import LikelihoodFit, fit_model
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.options import Options


def prepare(data: LifeData, options: Options) -> tuple[LifeData, Design]:
    """Sorted, so that a seed gives the same bounds whatever the order of the rows."""
    design = build_design(data.covariates, options, np.arange(len(data.low)))
    order = np.lexsort((*np.round(design.matrix.T, 9), data.counts, data.high, data.low))
    values = {name: column[order] for name, column in design.values.items()}
    return data.take(order), replace(design, values=values)


def check_method(options: Options) -> None:
    if needs_model(options) and options.method not in ("mle", "approximate", "bayes"):
        raise XldegError(
            f"method={options.method} does not go with a random exponent or its distributions. "
            "Use method=bayes."
        )


def fit_lives(
    lives: LifeData, design: Design, options: Options, estimator: str, stage: FirstStage | None = None
) -> Fitted:
    """Real or pseudo failure times, by the options' distribution."""
    if not needs_model(options):
        fit = fit_chosen(lives, design, options, estimator, stage)
        tested = "mle" if estimator in RANK_REGRESSIONS else estimator
        return fit, lambda terms: fit_distribution(lives, terms, fit.distribution, tested, stage).loglik
    if not lives.failures and options.method != "bayes":
        raise XldegError(
            "There are no failures, only suspensions. Use method=bayes with priors, or wait for a failure."
        )

    def likeliest(terms: Design) -> LikelihoodFit:
        return fit_model(
            DistributionModel(lives, terms, options, stage), "Use method=bayes with a prior on the shape."
        )

    bayes = options.method == "bayes"
    fitted = fit_bayes(DistributionModel(lives, design, options), options) if bayes else likeliest(design)
    return fitted, lambda terms: likeliest(terms).loglik


@np.errstate(all="ignore")
def analyse_life(data: LifeData, options: Options) -> Result:
    check_method(options)
    fit, loglik_of = fit_lives(*prepare(data, options), options, options.method)
    warnings = [*data.warnings, *unused_conditions(data.covariates, options, data.failed)]
    return summarise(fit, options, None, (), loglik_of, data.columns, warnings)
