"""How a life distribution is estimated from a batch of samples."""

from collections.abc import Sequence

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.methods.life.likelihood import Sample, log_likelihood
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.distributions import DISTRIBUTIONS, Distribution
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array


class Estimator:
    """Maximum likelihood. Each other estimator overrides what it does differently."""

    name = "maximum likelihood"
    maximises = True  # the estimate is the peak of `log_likelihood`; if not, that of ML stands in for it
    corrects_noise = False
    takes_shape = True  # it can hold a Weibull's shape at the option `shape`
    concave = True  # for a location-scale family the likelihood has no ridge to mistake for a peak
    profiled = simulated = True  # it is quick enough for likelihood-ratio bounds, and for calibrated ones
    leads_by_weight = False  # among distributions; if not, the best by AICc gives the estimates
    models: frozenset[str] = frozenset()  # as for a `Fit`
    cost = 4  # numbers held at once for each row

    @property
    def judge(self) -> "Estimator":
        """The estimator by whose likelihood distributions are compared."""
        return MAXIMUM_LIKELIHOOD

    def candidates(self) -> Sequence[str]:
        """The distributions that `distribution=auto` chooses from."""
        return list(DISTRIBUTIONS)

    def rows(self, data: LifeData, design: Design, distribution: Distribution) -> tuple[LifeData, Design]:
        """The data as the estimator needs it; a refusal if it cannot be used."""
        return data, design

    def with_stage(self, sample: Sample, stage: FirstStage) -> Sample:
        return sample

    def estimate(self, distribution: Distribution, sample: Sample, start: Array | None) -> Array:
        return maximum_likelihood(distribution, sample, start)

    def scored(self, distribution: Distribution, sample: Sample, theta: Array) -> Sample:
        """The lives whose likelihood was maximised."""
        return sample

    def log_likelihood(self, distribution: Distribution, sample: Sample, theta: Array) -> Array:
        return log_likelihood(distribution, sample, theta)

    def warnings(self, distribution: Distribution, sample: Sample, theta: Array) -> tuple[Notice, ...]:
        return ()

    def explain_failure(self, distribution: Distribution, sample: Sample) -> None:
        """Raises a refusal if the estimator, and not the data, is why there is no estimate."""


MAXIMUM_LIKELIHOOD = Estimator()
