"""The methods for life data."""

from collections.abc import Callable
from functools import partial

from xldeg.errors import XldegError
from xldeg.methods.fit import Fit
from xldeg.methods.life.distribution_fit import DistributionFit, fit_distribution
from xldeg.methods.life.estimator import MAXIMUM_LIKELIHOOD, Estimator
from xldeg.methods.life.known_shape import NoFailureFit
from xldeg.methods.life.model import DistributionModel
from xldeg.methods.life.rank_regression import RankRegression
from xldeg.methods.life.ranking import fit_chosen
from xldeg.methods.life.variants import fit_variant
from xldeg.methods.likelihood_model import fit_model
from xldeg.methods.method import BOUNDS, LIVES, DesignedLives, Method
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.distributions import DISTRIBUTIONS, Distribution, weibull_of_shape
from xldeg.models.exponent_laws import SKEWED
from xldeg.models.weibull_variants import VARIANTS
from xldeg.options import RANDOM_EXPONENT, Options

LIFE_OPTIONS = BOUNDS | {"distribution", "shape"}


def _held(estimator: Estimator, options: Options) -> Distribution | None:
    """The distribution that the options name, if it has only a scale to estimate."""
    if options.shape is None or not estimator.takes_shape:
        exponential = options.distribution == "exponential" and options.path != RANDOM_EXPONENT
        return DISTRIBUTIONS["exponential"] if exponential else None
    if options.distribution not in ("weibull", "auto") or options.path == RANDOM_EXPONENT:
        other = (
            f"path={options.path}"
            if options.path == RANDOM_EXPONENT
            else f"distribution={options.distribution}"
        )
        raise XldegError(f"shape is a Weibull's, and does not go with {other}. Leave one of them out.")
    return weibull_of_shape(options.shape)


def fit_lives(
    estimator: Estimator,
    data: DesignedLives,
    options: Options,
    stage: FirstStage | None = None,
    finish: Callable[[DistributionFit], Fit] = lambda fit: fit,
) -> Fit:
    """Real or pseudo failure times, by the options' distribution."""
    if held := _held(estimator, options):
        if stage is None and not data.lives.failures:
            return NoFailureFit(held, *data, options)
        return finish(fit_distribution(*data, held, estimator, stage))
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
