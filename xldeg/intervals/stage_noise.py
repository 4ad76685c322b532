"""The first stage, simulated: from true lives to the pseudo failure times that readings would give."""

from dataclasses import replace

import numpy as np

from xldeg.methods.life_fit import LifeFit
from xldeg.methods.likelihood import Sample, split
from xldeg.methods.pseudo import TREND
from xldeg.models.linalg import Array
from xldeg.models.paths import ALPHA, BETA, GAMMA


def noise_share(fit: LifeFit) -> float:
    """The variance that measurement error adds to a log pseudo failure time, over that of the fitted log life."""
    stage = fit.stage
    if stage is None or not stage.pooled_df:
        return 0.0
    errors = (stage.pooled_sigma * stage.sensitivity[stage.counted])[fit.data.exact]
    sigma = np.exp(split(fit.theta[None], fit.distribution)[1][0])
    spread = np.diff(fit.distribution.deviation(np.log([0.84, 0.16]), sigma))[0] / 2
    if not fit.distribution.logged:
        spread /= np.median(fit.data.low[fit.data.exact])
    return float(np.mean(np.nan_to_num(errors) ** 2) / spread**2) if errors.size else 0.0


class StageNoise:
    """A simulated unit takes the inspection times and path shape of the real unit of the same rank in life,
    with its rate set to give the simulated life. Its fitted parameters are then drawn from their sampling
    distribution, which is exact for a path that is linear in them, and the rules for a status are applied.
    """

    @staticmethod
    def lost_in_noise(fit: LifeFit) -> Array:
        """Units suspended for showing no trend although an ordinary life, badly measured, would look the same."""
        stage = fit.stage
        if stage is None or not stage.frame.is_linear or not stage.projected.any():
            return np.zeros(len(fit.groups), bool)
        hopeful = stage.fits.theta.copy()
        hopeful[:, BETA] += TREND * stage.trend[1]
        near = stage.frame.life(hopeful, stage.frame.offsets) < 3 * np.nanmax(stage.times)
        return ((stage.status == "no-trend") & near)[stage.counted]

    def __init__(
        self, fit: LifeFit, rows: Array, fails: Array, hazard: Array, generator: np.random.Generator
    ) -> None:
        stage = fit.stage
        assert stage is not None
        self.stage, self.distribution = stage, fit.distribution
        units = stage.counted[rows]
        self.cut = stage.options.suspend_after
        self.late = np.flatnonzero(~fails & np.isfinite(stage.times[units]))
        self.members = np.r_[np.flatnonzero(fails), self.late]
        donors = units[self.members]
        self.donors = donors[
            np.argsort(np.where(np.isnan(stage.times), np.inf, stage.times)[donors], kind="stable")
        ]
        count, size = len(hazard), len(self.members)
        self.further = hazard[:, self.late] + generator.exponential(size=(count, len(self.late)))
        # The error's size is itself an estimate, so each replicate draws its own.
        self.sigma = stage.pooled_sigma * np.sqrt(
            stage.pooled_df / generator.chisquare(stage.pooled_df, (count, 1))
        )
        self.errors = generator.standard_normal((count, size, 3))
        self.pooled = not fit.design.terms

    def measure(self, sample: Sample, replicates: Array, mu: Array, sigma: Array) -> Sample:
        stage, frame, distribution = self.stage, self.stage.frame, self.distribution
        y, exact = sample.y.copy(), np.repeat(sample.exact, len(replicates), 0)
        true = y[:, self.members]
        if self.late.size:
            true[:, -len(self.late) :] = mu[:, self.late] + distribution.deviation(
                -self.further[replicates], sigma
            )
        donor = self.donors[np.argsort(np.argsort(true, axis=1), axis=1)]
        life, offset, theta = distribution.to_time(true), frame.offsets[donor], stage.fits.theta[donor]
        theta[..., BETA] = frame.shape.rate(-theta[..., ALPHA], frame.tau(life, offset), theta[..., GAMMA])
        placed = np.abs(frame.life(theta, offset) / life - 1) < 1e-6
        root, noise = stage.fits.root[donor], self.sigma[replicates]
        theta += noise[..., None] * np.einsum("...ij,...j->...i", root, self.errors[replicates])
        pseudo, last = frame.life(theta, offset), stage.last_time[donor]
        reaches = (pseudo > 0) & np.isfinite(pseudo)
        if frame.is_linear:
            error = noise * np.sqrt((root[..., BETA, :] ** 2).sum(-1))
            reaches &= (theta[..., BETA] > TREND * error) | (pseudo <= last)
        measured = np.where(placed, distribution.to_y(np.where(reaches, pseudo, last)), true)
        failed = reaches | ~placed
        if self.late.size:
            if self.pooled:
                cut = y[:, self.late[:1]]
                measured, failed = (
                    np.where(failed, np.minimum(measured, cut), measured),
                    failed & (measured <= cut),
                )
            else:
                measured[:, -len(self.late) :], failed[:, -len(self.late) :] = y[:, self.late], False
        y[:, self.members], exact[:, self.members] = measured, failed
        return replace(sample, y=y, exact=exact)
