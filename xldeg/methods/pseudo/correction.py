"""What the estimators that correct pseudo failure times for measurement error share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.life.estimator import Estimator
from xldeg.methods.life.likelihood import Sample, split
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.distributions import Distribution
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

_COLLAPSED = 0.5  # of the uncorrected sigma


class Correction(Estimator):
    corrects_noise, takes_shape = True, False

    def candidates(self) -> Sequence[str]:
        return "lognormal", "weibull", "gamma", "inverse-gaussian", "birnbaum-saunders"

    def with_stage(self, sample: Sample, stage: FirstStage) -> Sample:
        """With each pseudo failure time's standard error, and the inspections on either side of it."""
        if not stage.pooled_df:
            raise XldegError(
                "No unit has more readings than its path has parameters, so the measurement error that this "
                "method corrects for is unknown. Give a baseline, or use method=mixed."
            )
        data, time = stage.data, stage.times[stage.data.unit]
        earliest, latest = np.zeros(len(data.labels)), np.full(len(data.labels), np.inf)
        np.maximum.at(earliest, data.unit, np.where(data.times <= time, data.times, 0))
        np.minimum.at(latest, data.unit, np.where(data.times > time, data.times, np.inf))
        error = np.nan_to_num(stage.pooled_sigma * stage.sensitivity)
        error, earliest, latest = (values[stage.counted][None] for values in (error, earliest, latest))
        return replace(sample, error=error, earliest=earliest, latest=latest)

    def warnings(self, distribution: Distribution, sample: Sample, theta: Array) -> tuple[Notice, ...]:
        """They are right to first order only, and large errors can make them take all the spread."""
        direct = maximum_likelihood(distribution, sample)
        corrected, uncorrected = (np.exp(split(each, distribution)[1]) for each in (theta, direct))
        if not corrected.item() < _COLLAPSED * uncorrected.item():
            return ()
        text = (
            "The correction for measurement error took away over half of the spread in lives, which is "
            "more than it can be trusted with: early B-lives may be too long. Use method=mixed."
        )
        return (Notice("over-corrected", text),)

    def explain_failure(self, distribution: Distribution, sample: Sample) -> None:
        if np.isfinite(maximum_likelihood(distribution, sample)).all():
            raise XldegError(
                f"method={self.name} did not converge: measurement error is too large beside the spread of "
                "the pseudo failure times to be corrected for. Use method=mixed."
            )
