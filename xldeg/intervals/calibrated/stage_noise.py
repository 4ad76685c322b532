"""The first stage, simulated: from true lives to the pseudo failure times that readings would give."""

from dataclasses import dataclass, replace

import numpy as np

from xldeg.methods.life.distribution_fit import DistributionFit
from xldeg.methods.paths.first_stage import MOVING_AWAY, NO_TREND, TREND, FirstStage
from xldeg.models.distributions import NORMAL
from xldeg.models.paths.shape import RATE, START
from xldeg.numerics.linalg import Array

_ENDLESS = 10  # a simulated cut is capped at this many times the longest life that readings can resolve


def _reciprocal_errors(stage: FirstStage) -> Array:
    """The standard error of each unit's 1 / life; the median one where a unit has none."""
    errors = stage.independent_sigma * stage.sensitivity / stage.times
    if stage.scaling.shape.is_straight and stage.scaling.time_scale == "linear":
        slope = stage.independent_sigma * np.linalg.norm(stage.fits.root[:, RATE], axis=1)
        from_slope = slope / np.abs(stage.fits.theta[:, START]) / stage.scaling.span
        errors = np.where(stage.projected, errors, from_slope)
    return np.where(np.isfinite(errors), errors, np.nanmedian(errors))


@dataclass(frozen=True, eq=False)
class RandomNumbers:
    """The random numbers of a batch of replicates, which stay fixed while their parameters are sought."""

    early: Array  # columns that are measured failures
    late: Array  # columns suspended by suspend_after
    total: Array  # each unit's normal score, with life and error together
    split: Array  # a second score, which divides the total between the two
    others: Array  # errors of the fitted path, of which those that leave its life alone are used
    size: Array  # of the measurement error, over its estimate


class StageNoise:
    """Adds the first stage's measurement error to simulated lives.

    A simulated unit takes the inspection times and path shape of its donor, the real unit of the same rank in
    life, with its rate set to give the simulated life. Its fitted parameters are then drawn from their
    sampling distribution, which is exact for a path that is linear in them.

    A slow unit's pseudo failure time can be anything up to never. So real and simulated times alike are
    softened, 1 / t becoming hypot(1 / t, its standard error), and it is the softened fits that are
    matched. That keeps the match smooth, and lets a unit whose trend is lost in noise count as long-lived.
    """

    def __init__(self, fit: DistributionFit) -> None:
        """Sets `sample`, the real lives softened, and `donors`, the measured units in order of life."""
        stage = fit.stage
        assert stage is not None
        self.fit, self.stage = fit, stage
        self.reciprocal_error, units = _reciprocal_errors(stage), stage.counted
        self.typical_error = float(np.sqrt(np.mean(np.minimum(fit.errors, 0.5) ** 2)))  # softening caps it
        # The direction, among each fit's independent errors, in which its life lengthens.
        lengthening = np.where(np.isfinite(stage.gradient), stage.gradient, -stage.fits.root[:, RATE])
        self.lengthening = lengthening / np.linalg.norm(lengthening, axis=1, keepdims=True)

        lives = np.where(stage.crossing > 0, stage.crossing, np.inf)
        cut = stage.options.suspend_after or np.inf
        self.noisy = (stage.projected | self._lost_in_noise(lives))[units]
        self.late = self.noisy & (lives[units] > cut)
        y = fit.distribution.to_y(np.where(self.late, cut, self._soften(lives[units], units)))
        exact = np.where(self.noisy, ~self.late, fit.sample.exact)
        self.sample = replace(fit.sample, y=np.where(self.noisy, y, fit.sample.y), exact=exact)

        failures = int((self.noisy & ~self.late).sum())
        ranked = units[self.noisy][np.argsort(lives[units][self.noisy], kind="stable")]
        # With one life distribution the cut is simulated too, as one more unit: see `measure`.
        self.floating_cut = bool(self.late.any()) and not fit.design.terms
        self.donors = np.insert(ranked, failures, ranked[failures]) if self.floating_cut else ranked
        if not self.floating_cut:
            self.late[:] = False  # they are measured like the others, and suspended afterwards

    def _lost_in_noise(self, lives: Array) -> Array:
        """Which units have no pseudo failure time, but may have an ordinary life that their noise hides."""
        stage = self.stage
        lost = np.isin(stage.status, (NO_TREND, MOVING_AWAY)) & stage.fits.converged
        lost &= np.abs(stage.trend[0]) < 2 * TREND * stage.trend[1]
        return lost & (1 / lives + TREND * self.reciprocal_error > 1 / (3 * np.nanmax(stage.times)))

    def _soften(self, lives: Array, units: Array) -> Array:
        """1 / hypot(1 / life, its standard error), which caps a life at what its unit can resolve."""
        return 1 / np.sqrt(lives**-2.0 + self.reciprocal_error[units] ** 2)

    def draw(self, rows: Array, hazard: Array, generator: np.random.Generator) -> RandomNumbers:
        """Draws the fixed random numbers for `hazard`, (replicates, columns).

        `rows` says which row of the sample each column is.
        """
        early, late = np.flatnonzero((self.noisy & ~self.late)[rows]), np.flatnonzero(self.late[rows])
        drawn = hazard[:, early]
        if self.floating_cut:
            further = hazard[:, late] + generator.exponential(size=(len(hazard), len(late)))
            drawn = np.hstack([drawn, hazard[:, late[:1]], further])
        # At least three errors are drawn even for a straight path. Fewer would change each seed's bounds.
        normals = generator.standard_normal((1 + max(self.stage.scaling.shape.size, 3), *drawn.shape))
        size = np.sqrt(self.stage.pooled_df / generator.chisquare(self.stage.pooled_df, (len(hazard), 1)))
        return RandomNumbers(early, late, NORMAL.from_log_sf(-drawn), normals[0], normals[1:], size)

    def _pseudo_times(self, life: Array, donor: Array, along: Array, others: Array, size: Array) -> Array:
        """The pseudo failure times of donors whose paths are set to give `life`, and then given errors.

        `along` is the normal error in the direction that lengthens life, `others` are those across it, and
        `size` scales them all.
        """
        scaling, fits = self.stage.scaling, self.stage.fits
        offset, theta = scaling.offsets[donor], fits.theta[donor]
        theta[..., RATE] = scaling.shape.rate_through(theta, scaling.tau(life, offset), -theta[..., START])
        placed = np.abs(scaling.life(theta, offset) / life - 1) < 1e-6
        entries = np.argwhere(fits.root[self.donors].any(0))
        lengthening = {j: self.lengthening[:, j][donor] for j in set(entries[:, 1])}
        along = along - sum(lengthening[j] * others[j] for j in lengthening)
        for i, j in entries:
            theta[..., i] += (
                self.stage.independent_sigma
                * size
                * fits.root[:, i, j][donor]
                * (others[j] + lengthening[j] * along)
            )
        pseudo = scaling.life(theta, offset)
        return np.where(placed & (pseudo > 0), pseudo, life)

    def measure(self, y: Array, noise: RandomNumbers, replicates: Array, mu: Array, sigma: Array) -> Array:
        """`y` with its true lives replaced by softened pseudo failure times.

        Life and error are independent normal scores, got by turning `total` and `split` through the angle at
        which they add up to `total` whatever sigma is. With even, normal errors that gives Student's exact
        bounds; holding life and error themselves fixed would give bounds that are too short.
        """
        distribution, total, size = self.fit.distribution, noise.total[replicates], noise.size[replicates]
        angle = np.arctan2(self.typical_error * size, self.fit.log_spread(sigma))
        score = np.cos(angle) * total + np.sin(angle) * noise.split[replicates]
        error = np.sin(angle) * total - np.cos(angle) * noise.split[replicates]
        true = mu[:, :1] if self.floating_cut else mu[:, noise.early]
        true = true + distribution.deviation(NORMAL.log_sf(score), sigma)
        donor = self.donors[np.argsort(np.argsort(true, axis=1), axis=1)]
        pseudo = self._pseudo_times(
            distribution.to_time(true), donor, error, noise.others[:, replicates], size
        )
        y = y.copy()
        if self.floating_cut:
            # The next time after the last failure stands for the cut, so the number of failures stays put.
            order = np.argsort(pseudo, axis=1)[:, : len(noise.early) + 1]
            pseudo, donor = np.take_along_axis(pseudo, order, 1), np.take_along_axis(donor, order, 1)
            y[:, noise.late] = distribution.to_y(
                np.minimum(pseudo[:, -1:], _ENDLESS / self.reciprocal_error[donor[:, -1:]])
            )
            pseudo, donor = pseudo[:, :-1], donor[:, :-1]
        y[:, noise.early] = distribution.to_y(np.where(pseudo > 0, self._soften(pseudo, donor), pseudo))
        return y
