"""The first stage, simulated: from true lives to the pseudo failure times that readings would give."""

from dataclasses import dataclass, replace

import numpy as np

from xldeg.methods.life_fit import LifeFit
from xldeg.methods.likelihood import split
from xldeg.methods.pseudo import TREND, Stage
from xldeg.models.linalg import Array
from xldeg.models.paths import ALPHA, BETA, GAMMA, STRAIGHT

_ENDLESS = 10


def noise_share(fit: LifeFit) -> float:
    """The variance that measurement error adds to a log pseudo failure time, over that of the fitted log life."""
    stage = fit.stage
    if stage is None or not stage.pooled_df:
        return 0.0
    errors = (stage.own_sigma * stage.sensitivity[stage.counted])[fit.data.exact]
    sigma = np.exp(split(fit.theta[None], fit.distribution)[1][0])
    spread = np.diff(fit.distribution.deviation(np.log([0.84, 0.16]), sigma))[0] / 2
    if not fit.distribution.logged:
        spread /= np.median(fit.data.low[fit.data.exact])
    return float(np.mean(np.nan_to_num(errors) ** 2) / spread**2) if errors.size else 0.0


class StageNoise:
    """A simulated unit takes the inspection times and path shape of the real unit of the same rank in life,
    with its rate set to give the simulated life. Its fitted parameters are then drawn from their sampling
    distribution, which is exact for a path that is linear in them.

    A slow unit's pseudo failure time can be anything up to never. So real and simulated times alike are
    softened, 1 / t becoming hypot(1 / t, its standard error), and it is the softened fits that are
    matched. That keeps the match smooth, and lets a unit whose trend is lost in noise count as long-lived.
    """

    def __init__(self, fit: LifeFit) -> None:
        stage = fit.stage
        assert stage is not None
        self.stage, self.distribution, units = stage, fit.distribution, stage.counted
        self.floor = self._floors(stage)
        lives = np.where(stage.projected, stage.times, np.where(stage.crossing > 0, stage.crossing, np.inf))
        lost = np.isin(stage.status, ("no-trend", "moving-away")) & stage.fits.converged
        lost &= np.abs(stage.trend[0]) < 2 * TREND * stage.trend[1]
        lost &= 1 / lives + TREND * self.floor > 1 / (3 * np.nanmax(stage.times))
        cut = stage.options.suspend_after or np.inf
        self.noisy = (stage.projected | lost)[units]
        self.late = self.noisy & (lives[units] > cut)
        y = fit.distribution.to_y(np.where(self.late, cut, self._soften(lives[units], units)))
        exact = np.where(self.noisy, ~self.late, fit.sample.exact)
        self.sample = replace(fit.sample, y=np.where(self.noisy, y, fit.sample.y), exact=exact)
        self.donors = units[self.noisy][np.argsort(lives[units][self.noisy], kind="stable")]
        # With one life distribution the cut is simulated too, as one more unit: see `measure`.
        self.floating_cut = self.late.any() and not fit.design.terms
        if self.floating_cut:
            failures = int((self.noisy & ~self.late).sum())
            self.donors = np.insert(self.donors, failures, self.donors[failures])

    @staticmethod
    def _floors(stage: Stage) -> Array:
        """The standard error of each unit's 1 / life."""
        own = stage.own_sigma * stage.sensitivity / stage.times
        if stage.frame.shape is STRAIGHT and stage.frame.time_scale == "linear":
            slope = stage.own_sigma * np.linalg.norm(stage.fits.root[:, BETA], axis=1)
            own = np.where(
                stage.projected, own, slope / np.abs(stage.fits.theta[:, ALPHA]) / stage.frame.span
            )
        return np.where(np.isfinite(own), own, np.nanmedian(own))

    def _soften(self, lives: Array, units: Array) -> Array:
        return 1 / np.sqrt(lives**-2.0 + self.floor[units] ** 2)

    def draw(self, rows: Array, hazard: Array, generator: np.random.Generator) -> "Noise":
        """`rows` says which row of the sample each column of `hazard` is."""
        early, late = np.flatnonzero((self.noisy & ~self.late)[rows]), np.flatnonzero(self.late[rows])
        latent = hazard[:, early]
        if self.floating_cut:
            further = hazard[:, late] + generator.exponential(size=(len(hazard), len(late)))
            latent = np.hstack([latent, hazard[:, late[:1]], further])
        # The error's size is itself an estimate, so each replicate draws its own.
        df = self.stage.pooled_df
        sigma = self.stage.own_sigma * np.sqrt(df / generator.chisquare(df, (len(hazard), 1, 1)))
        return Noise(early, late, latent, sigma * generator.standard_normal((*latent.shape, 3)))

    def measure(self, y: Array, noise: "Noise", replicates: Array, mu: Array, sigma: Array) -> Array:
        """`y` with its true lives replaced by softened pseudo failure times."""
        frame, fits, distribution = self.stage.frame, self.stage.fits, self.distribution
        true = y[:, noise.early]
        if self.floating_cut:
            true = mu[:, :1] + distribution.deviation(-noise.latent[replicates], sigma)
        donor = self.donors[np.argsort(np.argsort(true, axis=1), axis=1)]
        life, offset, theta = distribution.to_time(true), frame.offsets[donor], fits.theta[donor]
        theta[..., BETA] = frame.shape.rate(-theta[..., ALPHA], frame.tau(life, offset), theta[..., GAMMA])
        placed = np.abs(frame.life(theta, offset) / life - 1) < 1e-6
        errors = noise.errors[replicates]
        for i, j in np.argwhere(fits.root[self.donors].any(0)):
            theta[..., i] += fits.root[:, i, j][donor] * errors[..., j]
        pseudo = frame.life(theta, offset)
        pseudo = np.where(placed & (pseudo > 0), pseudo, life)
        y = y.copy()
        if self.floating_cut:
            # The next time after the last failure stands for the cut, so the number of failures stays put.
            order = np.argsort(pseudo, axis=1)[:, : len(noise.early) + 1]
            pseudo, donor = np.take_along_axis(pseudo, order, 1), np.take_along_axis(donor, order, 1)
            y[:, noise.late] = distribution.to_y(
                np.minimum(pseudo[:, -1:], _ENDLESS / self.floor[donor[:, -1:]])
            )
            pseudo, donor = pseudo[:, :-1], donor[:, :-1]
        y[:, noise.early] = distribution.to_y(np.where(pseudo > 0, self._soften(pseudo, donor), pseudo))
        return y


@dataclass(frozen=True, eq=False)
class Noise:
    """The random numbers of a batch of replicates, which stay fixed while their parameters are sought."""

    early: Array  # columns that are measured failures
    late: Array  # columns suspended by suspend_after
    latent: Array
    errors: Array
