"""The methods for life data."""

from collections.abc import Callable
from functools import partial

from xldeg.errors import XldegError
from xldeg.methods.fit import Fit
from xldeg.methods.life.distribution_fit import DistributionFit, fit_distribution
from xldeg.methods.life.known_shape import NoFailureFit
from xldeg.methods.life.maximum_likelihood import MAXIMUM_LIKELIHOOD, Estimator
from xldeg.methods.life.model import DistributionModel
from xldeg.methods.life.rank_regression import RankRegression
from xldeg.methods.life.ranking import fit_chosen
from xldeg.methods.life.variants import fit_variant
from xldeg.methods.likelihood_model import fit_model
from xldeg.methods.method import BOUNDS, LIVES, DesignedLives, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.distributions import DISTRIBUTIONS, Distribution, weibull_of_shape
from xldeg.models.random_exponent import SKEWED
from xldeg.models.weibull_variants import VARIANTS
from xldeg.options import RANDOM_EXPONENT, Options

LIFE_OPTIONS = BOUNDS | {"distribution", "shape"}


def _fixed_shape_distribution(estimator: Estimator, options: Options) -> Distribution | None:
    """The exponential or the Weibull of a stated shape, if the options ask for one of those."""
    if options.shape is None or not estimator.takes_shape:
        exponential = options.distribution == "exponential" and options.path != RANDOM_EXPONENT
        return DISTRIBUTIONS["exponential"] if exponential else None
    if options.path == RANDOM_EXPONENT:
        conflict = f"path={options.path}"
    elif options.distribution not in ("weibull", "auto"):
        conflict = f"distribution={options.distribution}"
    else:
        return weibull_of_shape(options.shape)
    raise XldegError(
        f"shape sets the Weibull shape, so it does not go with {conflict}. Leave one of them out."
    )


def fit_lives(
    estimator: Estimator,
    data: DesignedLives,
    options: Options,
    stage: FirstStage | None = None,
    finish: Callable[[DistributionFit], Fit] = lambda fit: fit,
) -> Fit:
    """Fits real or pseudo failure times by the distribution that the options ask for.

    `finish` may turn each fit of an ordinary distribution into the caller's kind of fit.
    """
    if fixed_shape := _fixed_shape_distribution(estimator, options):
        if stage is None and not data.lives.failures:
            return NoFailureFit(fixed_shape, *data, options)
        return finish(fit_distribution(*data, fixed_shape, estimator, stage))
    if options.distribution in VARIANTS and options.path != RANDOM_EXPONENT:
        if not estimator.maximises:
            raise XldegError(f"Rank regression cannot fit {options.distribution}. Use method=mle.")
        return fit_variant(*data, options)
    if options.distribution != SKEWED and options.path != RANDOM_EXPONENT:
        return fit_chosen(*data, options, estimator, stage, finish)
    if not data.lives.failures:
        raise XldegError(
            "There are no failures, only suspensions. Use method=bayes with priors, or wait for a failure."
        )
    return fit_model(DistributionModel(*data, options, stage))


MLE = Method(
    "mle",
    LIVES,
    partial(fit_lives, MAXIMUM_LIKELIHOOD),
    LIFE_OPTIONS,
    takes_skewed=True,
    takes_random_exponent=True,
)
RRX = Method("rrx", LIVES, partial(fit_lives, RankRegression(on_time=True)), LIFE_OPTIONS)
RRY = Method("rry", LIVES, partial(fit_lives, RankRegression(on_time=False)), LIFE_OPTIONS)
