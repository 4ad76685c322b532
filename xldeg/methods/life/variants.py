"""Fits the three-parameter Weibull, the mixture of two Weibulls and the limited failure population.

None of their likelihoods has just one peak. The estimate is the highest sound peak that is found from several
starts. Each model says where its likelihood is unbounded or flat, and refuses or warns there.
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
from xldeg.models.distributions import LOGNORMAL, Distribution
from xldeg.models.weibull_variants import (
    LIMITED,
    MIXTURE,
    THREE_PARAMETER,
    VARIANTS,
    WEIBULL,
    LimitedFailure,
    ThreeParameterWeibull,
    WeibullMixture,
)
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import plain

_EDGE = 14  # log odds beyond which a share is zero or one, and no peak
_EVEN = 1.8  # the standard deviation of the log odds of a share that is uniform
# The gain in log likelihood over the Weibull that one parameter, tested at the edge of its range, reaches
# by chance in 5% of samples: half the 10% point of chi-squared.
_SHOWN = 1.353
# The gain that a second Weibull reaches by chance in about 1 of 40 simulated samples of 30 to 200 units.
_MIXTURE_SHOWN = 6.0
_MIXTURE_SURE = 8.0  # which none of 360 such samples reached: method=auto takes up a mixture only then
_DYING_AWAY = 3.317  # half of chi-squared's 1% point
_REGULAR = 2  # the shape above which the threshold's estimate is asymptotically normal (Smith 1985)
_FEWEST_WEIGHED = 12  # failures, for method=auto to look for two groups
_QUICK = 300  # rows; in any more the search is slow, and two groups would show as a misfit
_STEEPEST, _FEWEST_IN_GROUP = 40, 3  # a shape, and failures: past these a group is a chance cluster


class VariantModel(DistributionModel):
    calibration = "matching"
    fewest: int  # failures at different times

    def __init__(self, lives: LifeData, design: Design, options: Options) -> None:
        super().__init__(lives, design, options.but(distribution=WEIBULL.name))
        self.options, self.name, self.weibull = options, options.distribution, self.start
        self.start = self.starts()[0]
        self.scale = np.r_[self.scale, np.ones(len(self.start) - len(self.scale))]
        if self.has_enough and self.highest is not None:
            self.start = self.highest

    @abstractmethod
    def starts(self) -> Array: ...

    @abstractmethod
    def without_peak(self) -> Notice:
        """What to say beside the plain Weibull, if that is the best of this family. Otherwise it refuses."""

    def is_sound(self, theta: Array) -> bool:
        return bool(abs(theta[-1]) < _EDGE)

    @property
    def has_enough(self) -> bool:
        return len(np.unique(self.lives.high[self.lives.failed])) >= self.fewest

    def gain(self, theta: Array) -> float:
        """In log likelihood, over the plain Weibull."""
        plainly = log_likelihood(WEIBULL, self.sample, self.weibull[None])
        return float(self.log_likelihood(theta[None])[0] - on_time_scale(plainly, WEIBULL, self.sample)[0])

    @cached_property
    def highest(self) -> Array | None:
        """The highest sound peak, if there is one above the plain Weibull."""
        peaks = self.climb(lambda theta, _: self.log_likelihood(theta), self.starts())
        for peak in sorted(peaks[np.isfinite(peaks).all(1)], key=self.gain, reverse=True):
            sound = self.gain(peak) > 1e-6 and self.is_sound(peak)
            if sound and np.isfinite(self.curvature(self.log_likelihood, peak)).all():
                return np.asarray(peak)
        return None

    def with_design(self, design: Design) -> "VariantModel":
        return type(self)(self.lives, design, self.options)

    def _with(self, *entries: float) -> Array:
        return np.r_[self.weibull, entries]


class ThresholdModel(VariantModel):
    """The last entry is the log odds of the threshold, as a share of the first failure's time.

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

    def bound(self, theta: Array) -> tuple[Distribution, Array]:
        rows, first = self._first_failures
        earliest = (first - mu_and_sigma(theta[:, :-1], WEIBULL, rows)[0]).min(1, keepdims=True)
        free = special.expit(theta[:, -1:]) * np.exp(np.minimum(earliest, 0))
        return ThreeParameterWeibull(free), theta[:, :-1]

    def starts(self) -> Array:
        return np.array([self._with(log_odds) for log_odds in (0, -2, 2, 4)])

    def without_peak(self) -> Notice:
        if self.gain(self._with(-9)) > 0:
            raise XldegError(
                f"{THREE_PARAMETER} has no estimate for this data: its likelihood rises without end as the "
                f"threshold nears the first failure ({plain(self.lives.high.min())}), as it does when the "
                "shape is near one or less. Use distribution=weibull or lognormal."
            )
        return Notice(
            "unidentified",
            "The data shows no failure-free time: the best threshold is zero. These are the figures of the "
            "two-parameter Weibull.",
        )

    def warnings(self, theta: Array) -> tuple[Notice, ...]:
        named, found = self.parameters(theta[None]), []
        if self.gain(theta) < _SHOWN:
            text = (
                f"The data cannot tell the threshold ({plain(named['threshold'].value.item())}) from zero, "
                "so do not promise a failure-free time. distribution=weibull is safer for early B-lives."
            )
            found.append(Notice("unidentified", text))
        if named["shape"].value.item() < _REGULAR:
            text = (
                f"The shape is under {_REGULAR}, where the likelihood has a spike at the first failure and "
                "the estimate is only a local peak. Wald, likelihood and bootstrap bounds do not hold there. "
                "Go by the default bounds on the B-lives, not by the threshold."
            )
            found.append(Notice("unbounded-likelihood", text))
        return tuple(found)

    def default_priors(self) -> list[DefaultPrior]:
        threshold = DefaultPrior("threshold", 0, _EVEN, self.named("threshold"), vital=False)
        return [*super().default_priors(), threshold]


class LimitedModel(VariantModel):
    """The last entry is the log odds that a unit can fail.

    Until failures die away, few units that fail soon look just like many that fail late, and the likelihood
    is flat along that ridge.
    """

    fewest, some_never_fail = 3, True

    def bound(self, theta: Array) -> tuple[Distribution, Array]:
        return LimitedFailure(theta[:, -1:]), theta[:, :-1]

    def starts(self) -> Array:
        """From the units that have failed being nearly all that will, and from their being a part of them."""
        lives, sample = self.lives, self.sample
        failed = max(lives.failures, 0.5) / lives.counts.sum()
        times = sample.upper[0][lives.failed] if lives.failures else sample.y[0]
        found = []
        for seen in (0.9, 0.6, 0.3):
            start = self._with(special.logit(min(failed / seen, 0.9)))
            start[0] = min(start[0], times.mean() - np.log(seen) * np.exp(self.weibull[-1]))
            found.append(start)
        found[0][-2] = np.log(times.std() + 0.01)
        return np.array([*found, self._with(2)])

    def without_peak(self) -> Notice:
        return Notice(
            "unidentified",
            "The failures show no sign of dying away, so the best share of units that can fail is all of "
            "them. These are the figures of the plain Weibull.",
        )

    def warnings(self, theta: Array) -> tuple[Notice, ...]:
        if self.gain(theta) >= _SHOWN:
            return ()
        text = (
            "The failures have not yet died away, so the data cannot tell a small share that fails soon from "
            "all units failing in the end. Beyond the longest time seen, these lives may be far too long. "
            "distribution=weibull is the cautious choice."
        )
        return (Notice("unidentified", text),)

    def default_priors(self) -> list[DefaultPrior]:
        """Wider than uniform, since the share of defective units may well be one in a thousand."""
        share = DefaultPrior("failing_share", 0, 2 * _EVEN, self.named("failing_share"), vital=False)
        return [*super().default_priors(), share]


class MixtureModel(VariantModel):
    """The last entries are the early group's log sigma, the log ratio of the scales, and its log odds.

    The likelihood is unbounded where one group shrinks onto a single failure, so such peaks are passed over.
    Where the lives are of one group, the other's parameters are unidentified.
    """

    fewest = 2 * _FEWEST_IN_GROUP + 2

    def bound(self, theta: Array) -> tuple[Distribution, Array]:
        return WeibullMixture(*np.split(theta[:, -3:], 3, axis=1)), theta[:, :-3]

    @cached_property
    def _failures(self) -> tuple[Array, Array]:
        """The failures' rows of the design, and their log times."""
        return self.design.matrix[self.lives.failed], self.sample.upper[0][self.lives.failed]

    def starts(self) -> Array:
        """Each cuts the failures in two, at another place."""
        (matrix, times), counts = self._failures, self.lives.counts[self.lives.failed]
        log_sigma, found = self.weibull[-1], []
        deviations = times - matrix @ self.weibull[:-1]
        order = np.argsort(deviations)
        passed = (np.cumsum(counts[order]) - counts[order] / 2) / counts.sum()
        for cut in (0.3, 0.1, 0.2, 0.5, 0.7, 0.85):
            early, late = deviations[order][passed < cut], deviations[order][passed >= cut]
            if min(len(early), len(late)) < 2:
                continue
            spreads = [np.log(each.std() + np.exp(log_sigma) / 10) for each in (late, early)]
            scales = late.mean() + np.exp(spreads[0]) / 2, early.mean() + np.exp(spreads[1]) / 2
            log_odds = special.logit(cut * counts.sum() / self.lives.counts.sum())
            found.append(np.r_[self.weibull[:-1], spreads, scales[0] - scales[1], log_odds])
            found[-1][0] += scales[0]
        return np.array([*found, self._with(log_sigma, np.exp(log_sigma), -1)])

    @cached_property
    def highest(self) -> Array | None:
        """With the groups named so that the early one has the smaller scale."""
        peak = super().highest
        if peak is not None and peak[-2] < 0:
            late_sigma, early_sigma, gap, log_odds = peak[-4:]
            peak = np.r_[peak[0] - gap, peak[1:-4], early_sigma, late_sigma, -gap, -log_odds]
        return peak

    def is_sound(self, theta: Array) -> bool:
        (matrix, times), counts = self._failures, self.lives.counts[self.lives.failed]
        mixture, (mu, sigma) = WeibullMixture(*theta[-3:]), mu_and_sigma(theta[None, :-3], WEIBULL, matrix)
        log_early, log_late = mixture.log_densities(times - mu[0], sigma[0])
        early = special.expit(theta[-1] + log_early - log_late) @ counts
        enough = min(early, counts.sum() - early) > _FEWEST_IN_GROUP - 0.5
        return bool(enough and theta[-4:-2].min() > -np.log(_STEEPEST) and super().is_sound(theta))

    def without_peak(self) -> Notice:
        raise XldegError(
            f"{MIXTURE} has no estimate for this data: the failures do not fall in two groups of at least "
            f"{_FEWEST_IN_GROUP}, and the likelihood rises without end as one group shrinks onto a single "
            "failure. Use distribution=weibull. If you know what sets the groups apart, name it in by."
        )

    def warnings(self, theta: Array) -> tuple[Notice, ...]:
        if self.gain(theta) >= _MIXTURE_SHOWN:
            return ()
        text = (
            "One Weibull fits these lives about as well as two, so the groups may be chance, and their "
            "shares and shapes mean little. Prefer distribution=weibull."
        )
        return (Notice("unidentified", text),)

    def default_priors(self) -> list[DefaultPrior]:
        """Those on the spreads and the gap keep each group from the spikes, and under its own name."""
        late_sigma, early_sigma, gap = self.start[-4:-1]
        return [
            DefaultPrior("late_scale", self.centre, VAGUE, self.named("late_scale"), takes_lives=True),
            *self.term_priors(VAGUE),
            DefaultPrior("late_shape", late_sigma, 1, self.named("late_shape"), vital=False),
            DefaultPrior("early_shape", early_sigma, 1, self.named("early_shape"), vital=False),
            DefaultPrior("early_scale", gap, 2, self.named("early_scale"), vital=False),
            DefaultPrior("early_share", 0, _EVEN, self.named("early_share"), vital=False),
        ]


_MODELS: dict[str, type[VariantModel]] = {
    THREE_PARAMETER: ThresholdModel,
    MIXTURE: MixtureModel,
    LIMITED: LimitedModel,
}


def life_model(lives: LifeData, design: Design, options: Options) -> DistributionModel:
    return _MODELS.get(options.distribution, DistributionModel)(lives, design, options)


def two_weibulls(lives: LifeData, design: Design, options: Options) -> OtherDistribution | None:
    """With its gain over the better of the Weibull and the lognormal, if it clearly shows two groups."""
    if design.terms or lives.failures < _FEWEST_WEIGHED or len(lives.low) > MOST_SIMULATED:
        return None
    with suppress(XldegError):
        plain_fits = [fit_distribution(lives, design, each) for each in (WEIBULL, LOGNORMAL)]
        one = max(plain_fits, key=lambda each: each.lives_loglik)
        if len(lives.low) > _QUICK and not one.diagnostics.misfit():
            return None
        fit = fit_variant(lives, design, options.but(distribution=MIXTURE))
        if (gain := (fit.loglik or 0.0) - one.lives_loglik) >= _MIXTURE_SURE:
            return OtherDistribution(f"distribution={MIXTURE}", gain - 3, fit, 0)
    return None


def dying_away(fit: Fit) -> OtherDistribution | None:
    """The limited failure population, if it fits life data surely better.

    It is tried only where `fit` expects some failures after the last that was seen.
    """
    lives, design = fit.basis.lives()
    if fit.stage or fit.specimens or design.terms or fit.some_never_fail or fit.loglik is None:
        return None
    last = lives.high[lives.failed].max()
    later = ~lives.failed & (lives.low > last)
    surviving = (
        fit.life_distribution(fit.theta[None], design.average)
        .reliability(np.r_[last, lives.low[later]])
        .value[0]
    )
    if not lives.counts[later] @ np.log(surviving[0] / surviving[1:]) > _DYING_AWAY / 2:
        return None
    with suppress(XldegError):
        other = fit_variant(lives, design, Options(distribution=LIMITED))
        if (gain := (other.loglik or 0.0) - fit.loglik) > _DYING_AWAY and other.some_never_fail:
            return OtherDistribution(f"distribution={LIMITED}", gain - 1, other, 0)
    return None


def fit_variant(lives: LifeData, design: Design, options: Options) -> Fit:
    """By maximum likelihood."""
    weibull = fit_distribution(lives, design, WEIBULL)
    model = _MODELS[options.distribution](lives, design, options)
    if not model.has_enough:
        raise XldegError(
            f"The {VARIANTS[model.name]} distribution needs failures at {model.fewest} or more different "
            "times. Use distribution=weibull."
        )
    if model.highest is None:
        weibull.warnings += (model.without_peak(),)
        return weibull
    fit = LikelihoodFit(model, model.highest)
    if fit.some_never_fail and not design.terms:
        fit.least_life = float(lives.low.max())
    return fit
