"""The blocks of a posterior."""

from xldeg.analysis.records import posterior_table, priors_table, sensitivity_table
from xldeg.report.blocks.block import blocks_of
from xldeg.report.plots import bayes as bayes_plots
from xldeg.report.study import Study

BLOCKS = blocks_of(
    Study,
    posterior=(
        "table",
        "Posterior summaries and convergence",
        lambda s: posterior_table(s.result.figures, s.result.parameters),
    ),
    priors=(
        "table",
        "The priors used, with the DIC and BIC",
        lambda s: priors_table(s.result.priors, s.result.dic, s.result.draws, s.result.bic),
    ),
    sensitivity=(
        "table",
        "B10 with each prior set aside",
        lambda s: sensitivity_table(s.workings.sensitivity),
    ),
    posterior_plot=("picture", "Posteriors, beside their priors", bayes_plots.posterior_plot),
    life_histograms=("picture", "Posteriors of the MTTF, B10 and reliability", bayes_plots.life_histograms),
    contour_plot=("picture", "Prior and posterior draws over likelihood contours", bayes_plots.contour_plot),
    trace_plot=("picture", "Traces and autocorrelations", bayes_plots.trace_plot),
)
