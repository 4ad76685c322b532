"""The blocks of a posterior."""

from xldeg.analysis import tables
from xldeg.report.blocks.block import blocks_of
from xldeg.report.plots import bayes as bayes_plots
from xldeg.report.study import Study

BLOCKS = blocks_of(
    Study,
    posterior=(
        "table",
        "Posterior summaries and convergence",
        lambda s: tables.posterior(s.result.figures, s.result.parameters),
    ),
    priors=(
        "table",
        "The priors used, with the DIC and BIC",
        lambda s: tables.priors(s.result.priors, s.result.dic, s.result.draws, s.result.bic),
    ),
    sensitivity=(
        "table",
        "B10 with each prior set aside",
        lambda s: tables.sensitivity(s.workings.sensitivity),
    ),
    posterior_plot=("picture", "Posteriors, beside their priors", bayes_plots.posterior_plot),
    life_histograms=("picture", "Posteriors of the MTTF, B10 and reliability", bayes_plots.life_histograms),
    contour_plot=("picture", "Prior and posterior draws over likelihood contours", bayes_plots.contour_plot),
    trace_plot=("picture", "Traces and autocorrelations", bayes_plots.trace_plot),
)
