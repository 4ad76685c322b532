"""Fits the three-parameter Weibull, the mixture of two Weibulls and the limited failure population.

None of their likelihoods has just one peak. The estimate is the highest acceptable one from several starts.
Each model says where its likelihood is unbounded or flat, and refuses or warns there.
theta is that of the Weibull, followed by the model's own entries.
"""

from abc import abstractmethod
from contextlib import suppress
from functools import cached_property

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.fit import MOST_SIMULATED, Fit, OtherDistribution
from xldeg.methods.life.distribution_fit import fit_distribution
from xldeg.methods.life.likelihood import log_likelihood, mu_and_sigma, on_time_scale
from xldeg.methods.life.model import DistributionModel
from xldeg.methods.likelihood_model import VAGUE, DefaultPrior, LikelihoodFit
from xldeg.models.distributions import LOGNORMAL, WEIBULL, Distribution
from xldeg.models.weibull_variants import (
    LIMITED,
    MIXTURE,
    THREE_PARAMETER,
    VARIANTS,
    LimitedFailure,
    ThreeParameterWeibull,
    WeibullMixture,
)
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import plain, roughly

_EDGE = 14  # log odds beyond which a share is zero or one, and no peak
_UNIFORM_SD = 1.8  # the standard deviation of the log odds of a share that is uniform
# The gain in log likelihood over the Weibull that one parameter, tested at the edge of its range, reaches
# by chance in 5% of samples: half the 10% point of chi-squared.
_SIGNIFICANT_GAIN = 1.353
# The gain that a second Weibull reaches by chance in about 1 of 40 simulated samples of 30 to 200 units.
_MIXTURE_GAIN = 6.0
_MIXTURE_SURE_GAIN = 8.0  # which none of 360 such samples reached: method=auto takes up a mixture only then
_LIMITED_GAIN = 3.317  # half of chi-squared's 1% point
_REGULAR = 2  # the shape above which the threshold's estimate is asymptotically normal (Smith 1985)
_FEWEST_FOR_SEARCH = 12  # failures, for method=auto to look for two groups
_MOST_FOR_SEARCH = 300  # rows; in any more the search is slow, and two groups would show as a misfit
_STEEPEST, _FEWEST_IN_GROUP = 40, 3  # a shape, and failures: past these a group is a chance cluster


class VariantModel(DistributionModel):
    """A Weibull with further parameters. `weibull` is the theta of the plain Weibull's fit."""

    calibration = "matching"
    fewest: int  # failures at different times

    def __init__(self, lives: LifeData, design: Design, options: Options) -> None:
        super().__init__(lives, design, options.but(distribution=WEIBULL.name))
        self.options, self.name = options, options.distribution
        self.weibull = self.start
        self.start = self.starts()[0]
        self.scale = np.r_[self.scale, np.ones(len(self.start) - len(self.scale))]
        if self.has_enough_failures and self.best_peak is not None:
            self.start = self.best_peak

    @abstractmethod
    def starts(self) -> Array:
        """Starting values for the search, (starts, entries of theta)."""

    @abstractmethod
    def explain_no_peak(self) -> Notice:
        """With no peak, returns the warning under which the plain Weibull is reported, or refuses."""

    def is_acceptable(self, theta: Array) -> bool:
        """Whether a peak is a real one, and not at the edge of a parameter's range."""
        return bool(abs(theta[-1]) < _EDGE)

    @property
    def has_enough_failures(self) -> bool:
        return len(np.unique(self.lives.high[self.lives.failed])) >= self.fewest

    def gain(self, theta: Array) -> float:
        """How much greater theta's log likelihood is than the plain Weibull's."""
        weibull = log_likelihood(WEIBULL, self.sample, self.weibull[None])
        return float(self.log_likelihood(theta[None])[0] - on_time_scale(weibull, WEIBULL, self.sample)[0])

    @cached_property
    def best_peak(self) -> Array | None:
        """The theta of the highest acceptable peak, if one is above the plain Weibull's."""
        peaks = self.maximise_each(lambda theta, _: self.log_likelihood(theta), self.starts())
        for peak in sorted(peaks[np.isfinite(peaks).all(1)], key=self.gain, reverse=True):
            acceptable = self.gain(peak) > 1e-6 and self.is_acceptable(peak)
            if acceptable and np.isfinite(self.covariance_at(self.log_likelihood, peak)).all():
                return np.asarray(peak)
        return None

    def with_design(self, design: Design) -> "VariantModel":
        return type(self)(self.lives, design, self.options)

    def _weibull_with(self, *entries: float) -> Array:
        """The plain Weibull's theta, followed by these entries."""
        return np.r_[self.weibull, entries]


class ThresholdModel(VariantModel):
    """The three-parameter Weibull. theta ends with the logit of the threshold over the first failure's time.

    With a shape under one the density is infinite at the threshold, so the likelihood always rises without
    end as the threshold nears the first failure. The estimate is the local peak before that, if there is one.
    A negative threshold would give some units a negative life, and is not considered.
    """

    fewest = 5

    @cached_property
    def _first_failures(self) -> tuple[Array, Array]:
        """Each condition's row of the design, and the log time of its first failure."""
        rows, condition = np.unique(self.design.matrix, axis=0, return_inverse=True)
        first = np.full(len(rows), np.inf)
        np.minimum.at(first, condition.ravel(), self.sample.upper[0])
        return rows, first

    def split_distribution(self, theta: Array) -> tuple[Distribution, Array]:
        rows, first = self._first_failures
        earliest = (first - mu_and_sigma(theta[:, :-1], WEIBULL, rows)[0]).min(1, keepdims=True)
        threshold_share = special.expit(theta[:, -1:]) * np.exp(np.minimum(earliest, 0))
        return ThreeParameterWeibull(threshold_share), theta[:, :-1]

    def starts(self) -> Array:
        return np.array([self._weibull_with(log_odds) for log_odds in (0, -2, 2, 4)])

    def explain_no_peak(self) -> Notice:
        if self.gain(self._weibull_with(-9)) > 0:
            raise XldegError(
                f"{THREE_PARAMETER} has no estimate for this data: the fit keeps improving as the "
                f"failure-free time nears the first failure ({plain(self.lives.high.min())}). That happens "
                "when the shape is near one or less. Use distribution=weibull or lognormal."
            )
        return Notice(
            "unidentified",
            "You asked for a model with a failure-free time at the start, but the data shows none. "
            "The ordinary Weibull was used instead, so no action is needed.",
        )

    def warnings(self, theta: Array) -> tuple[Notice, ...]:
        named, notices = self.parameters(theta[None]), []
        if self.gain(theta) < _SIGNIFICANT_GAIN:
            threshold = roughly(named["threshold"].value.item())
            text = (
                f"The failure-free time (threshold) is estimated to end at age {threshold}, but it may well "
                "be zero, so do not promise one. Use the option distribution=weibull, which is safer for "
                "lives such as B10."
            )
            notices.append(Notice("unidentified", text))
        if named["shape"].value.item() < _REGULAR:
            text = (
                f"The shape is under {_REGULAR}, so the failure-free time (threshold) is unreliable. Plan "
                'on lives such as B10. Leave out the option "interval", since only the default bounds hold.'
            )
            notices.append(Notice("unbounded-likelihood", text))
        return tuple(notices)

    def default_priors(self) -> list[DefaultPrior]:
        threshold = DefaultPrior("threshold", 0, _UNIFORM_SD, self.named("threshold"), vital=False)
        return [*super().default_priors(), threshold]


class LimitedModel(VariantModel):
    """The limited failure population (Meeker 1987). theta ends with the log odds that a unit can fail.

    Until failures die away, few units that fail soon look just like many that fail late, and the likelihood
    is flat along that ridge.
    """

    fewest = 3
    some_never_fail = True

    def split_distribution(self, theta: Array) -> tuple[Distribution, Array]:
        return LimitedFailure(theta[:, -1:]), theta[:, :-1]

    def starts(self) -> Array:
        """Starts at which 90%, 60% or 30% of the units that can fail have done so, and one where most can."""
        lives, sample = self.lives, self.sample
        failed = max(lives.failures, 0.5) / lives.counts.sum()
        times = sample.upper[0][lives.failed] if lives.failures else sample.y[0]
        starts = []
        for seen in (0.9, 0.6, 0.3):
            start = self._weibull_with(special.logit(min(failed / seen, 0.9)))
            start[0] = min(start[0], times.mean() - np.log(seen) * np.exp(self.weibull[-1]))
            starts.append(start)
        starts[0][-2] = np.log(times.std() + 0.01)
        return np.array([*starts, self._weibull_with(2)])

    def explain_no_peak(self) -> Notice:
        return Notice(
            "unidentified",
            "You asked for a model in which some units never fail, but the data shows no sign of such units. "
            "The ordinary Weibull was used instead, so no action is needed.",
        )

    def warnings(self, theta: Array) -> tuple[Notice, ...]:
        if self.gain(theta) >= _SIGNIFICANT_GAIN:
            return ()
        text = (
            "The failures have not yet clearly died away, so every unit may still fail in the end. If so, "
            "lives beyond the oldest unit's age may be far too long. Use the option distribution=weibull, "
            "which is safer."
        )
        return (Notice("unidentified", text),)

    def default_priors(self) -> list[DefaultPrior]:
        """Adds a prior on the share that is wider than uniform, since it may well be one in a thousand."""
        share = DefaultPrior("failing_share", 0, 2 * _UNIFORM_SD, self.named("failing_share"), vital=False)
        return [*super().default_priors(), share]


class MixtureModel(VariantModel):
    """Two Weibulls. theta ends with the early one's log sigma, the log ratio of the scales, and its log odds.

    The likelihood is unbounded where one group shrinks onto a single failure, so such peaks are passed over.
    Where the lives are of one group, the other's parameters are unidentified.
    """

    fewest = 2 * _FEWEST_IN_GROUP + 2

    def split_distribution(self, theta: Array) -> tuple[Distribution, Array]:
        return WeibullMixture(*np.split(theta[:, -3:], 3, axis=1)), theta[:, :-3]

    @cached_property
    def _failures(self) -> tuple[Array, Array]:
        """The failures' rows of the design, and their log times."""
        return self.design.matrix[self.lives.failed], self.sample.upper[0][self.lives.failed]

    def starts(self) -> Array:
        """Starts that split the failures into an early and a late group, each at another place."""
        (matrix, times), counts = self._failures, self.lives.counts[self.lives.failed]
        log_sigma, starts = self.weibull[-1], []
        deviations = times - matrix @ self.weibull[:-1]
        order = np.argsort(deviations)
        passed = (np.cumsum(counts[order]) - counts[order] / 2) / counts.sum()
        for cut in (0.3, 0.1, 0.2, 0.5, 0.7, 0.85):
            early, late = deviations[order][passed < cut], deviations[order][passed >= cut]
            if min(len(early), len(late)) < 2:
                continue
            spreads = [np.log(group.std() + np.exp(log_sigma) / 10) for group in (late, early)]
            scales = late.mean() + np.exp(spreads[0]) / 2, early.mean() + np.exp(spreads[1]) / 2
            log_odds = special.logit(cut * counts.sum() / self.lives.counts.sum())
            starts.append(np.r_[self.weibull[:-1], spreads, scales[0] - scales[1], log_odds])
            starts[-1][0] += scales[0]
        return np.array([*starts, self._weibull_with(log_sigma, np.exp(log_sigma), -1)])

    @cached_property
    def best_peak(self) -> Array | None:
        """The highest peak, with the groups ordered so that the early one has the smaller scale."""
        peak = super().best_peak
        if peak is not None and peak[-2] < 0:
            late_sigma, early_sigma, gap, log_odds = peak[-4:]
            peak = np.r_[peak[0] - gap, peak[1:-4], early_sigma, late_sigma, -gap, -log_odds]
        return peak

    def is_acceptable(self, theta: Array) -> bool:
        """Whether each group accounts for enough failures, and neither has shrunk to a spike."""
        (matrix, times), counts = self._failures, self.lives.counts[self.lives.failed]
        mixture, (mu, sigma) = WeibullMixture(*theta[-3:]), mu_and_sigma(theta[None, :-3], WEIBULL, matrix)
        log_early, log_late = mixture.log_densities(times - mu[0], sigma[0])
        early = special.expit(theta[-1] + log_early - log_late) @ counts
        enough = min(early, counts.sum() - early) > _FEWEST_IN_GROUP - 0.5
        return bool(enough and theta[-4:-2].min() > -np.log(_STEEPEST) and super().is_acceptable(theta))

    def explain_no_peak(self) -> Notice:
        raise XldegError(
            f"{MIXTURE} has no estimate for this data: the failures do not fall in two groups of at least "
            f"{_FEWEST_IN_GROUP}. Use distribution=weibull. If a column tells the groups apart, name it in "
            'the option "by".'
        )

    def warnings(self, theta: Array) -> tuple[Notice, ...]:
        if self.gain(theta) >= _MIXTURE_GAIN:
            return ()
        text = (
            "One Weibull fits these lives about as well as two, so the groups may be chance, and their "
            "shares and shapes mean little. Use the option distribution=weibull."
        )
        return (Notice("unidentified", text),)

    def default_priors(self) -> list[DefaultPrior]:
        """Priors that keep each shape away from the spikes, and the early group before the late one."""
        late_sigma, early_sigma, gap = self.start[-4:-1]
        return [
            DefaultPrior("late_scale", self.centre, VAGUE, self.named("late_scale"), takes_lives=True),
            *self.term_priors(VAGUE),
            DefaultPrior("late_shape", late_sigma, 1, self.named("late_shape"), vital=False),
            DefaultPrior("early_shape", early_sigma, 1, self.named("early_shape"), vital=False),
            DefaultPrior("early_scale", gap, 2, self.named("early_scale"), vital=False),
            DefaultPrior("early_share", 0, _UNIFORM_SD, self.named("early_share"), vital=False),
        ]


_MODELS: dict[str, type[VariantModel]] = {
    THREE_PARAMETER: ThresholdModel,
    MIXTURE: MixtureModel,
    LIMITED: LimitedModel,
}


def life_model(lives: LifeData, design: Design, options: Options) -> DistributionModel:
    """The likelihood of lives under the options' distribution, for method=bayes."""
    return _MODELS.get(options.distribution, DistributionModel)(lives, design, options)


def two_weibulls(lives: LifeData, design: Design, options: Options) -> OtherDistribution | None:
    """The mixture of two Weibulls, if it fits clearly better than both the Weibull and the lognormal."""
    if design.terms or lives.failures < _FEWEST_FOR_SEARCH or len(lives.low) > MOST_SIMULATED:
        return None
    with suppress(XldegError):
        single_fits = [fit_distribution(lives, design, family) for family in (WEIBULL, LOGNORMAL)]
        single = max(single_fits, key=lambda fit: fit.lives_loglik)
        if len(lives.low) > _MOST_FOR_SEARCH and not single.diagnostics.misfit():
            return None
        fit = fit_variant(lives, design, options.but(distribution=MIXTURE))
        if (gain := (fit.loglik or 0.0) - single.lives_loglik) >= _MIXTURE_SURE_GAIN:
            return OtherDistribution(f"distribution={MIXTURE}", gain - 3, fit, 0)
    return None


def dying_away(fit: Fit) -> OtherDistribution | None:
    """The limited failure population, if it fits life data clearly better than `fit` does.

    It is tried only where `fit` expects some failures after the last that was seen.
    """
    lives, design = fit.basis.lives()
    if fit.stage or fit.specimens or design.terms or fit.some_never_fail or fit.loglik is None:
        return None
    last = lives.high[lives.failed].max()
    later = ~lives.failed & (lives.low > last)
    life = fit.life_distribution(fit.theta[None], design.average)
    surviving = life.reliability(np.r_[last, lives.low[later]]).value[0]
    expected_failures = lives.counts[later] @ np.log(surviving[0] / surviving[1:])
    if not expected_failures > _LIMITED_GAIN / 2:
        return None
    with suppress(XldegError):
        other = fit_variant(lives, design, Options(distribution=LIMITED))
        if (gain := (other.loglik or 0.0) - fit.loglik) > _LIMITED_GAIN and other.some_never_fail:
            return OtherDistribution(f"distribution={LIMITED}", gain - 1, other, 0)
    return None


def fit_variant(lives: LifeData, design: Design, options: Options) -> Fit:
    """Fits the options' variant by maximum likelihood, or falls back to the Weibull with a warning."""
    weibull = fit_distribution(lives, design, WEIBULL)
    model = _MODELS[options.distribution](lives, design, options)
    if not model.has_enough_failures:
        raise XldegError(
            f"The {VARIANTS[model.name]} distribution needs failures at {model.fewest} or more different "
            "times. Use distribution=weibull."
        )
    if model.best_peak is None:
        weibull.warnings += (model.explain_no_peak(),)
        return weibull
    fit = LikelihoodFit(model, model.best_peak)
    if fit.some_never_fail and not design.terms:
        fit.least_life = float(lives.low.max())
    return fit
