"""The paths that are worth a full fit, by least squares with a rate for each unit and all else shared."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.data.inspections import Inspections
from xldeg.errors import FIT_FAILURES
from xldeg.methods.paths.choice import guesses_a_stop
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.least_squares import PathFits, Readings, fit_paths
from xldeg.methods.paths.scaling import make_scaling
from xldeg.methods.paths.shared import fit_shared, shared_columns
from xldeg.models.paths.path import Path
from xldeg.models.paths.registry import PATHS
from xldeg.models.paths.shape import CURVATURE, RATE, START
from xldeg.numerics import special
from xldeg.numerics.linalg import ROUNDING, Array
from xldeg.options import Options

_OTHER_PATH = np.log(0.5)  # its weight beforehand, beside that of a straight line
_UNSHARED = 0.01  # the level at which units are taken to differ in more than rate
_EXACT = 1e-8  # a mean square that is only rounding
_GUESSED_STOP = -3  # the same, for a path on which wear stops where the readings do not show it


@dataclass(frozen=True, eq=False)
class PathCandidate:
    """A path on a fit scale. `stage` has shared fits, which are quick; `own_stage` has each unit's own."""

    stage: FirstStage
    units: Array

    @cached_property
    def own_stage(self) -> FirstStage:
        stage = self.stage
        fits = fit_paths(stage.fits.readings, noisy_pins=stage.options.baseline == "first")
        return FirstStage(stage.screened, stage.data, fits, stage.options)

    @cached_property
    def rows(self) -> Array:
        return np.isin(self.stage.data.unit, self.units)

    @cached_property
    def handicap(self) -> float:
        """Added to a log likelihood on the fit scale: the Jacobian to the readings, and the prior weight."""
        scaling, data = self.stage.scaling, self.stage.data
        prior = 0.0 if scaling.path.name == "linear" else _OTHER_PATH
        if guesses_a_stop(self.stage):
            prior += _GUESSED_STOP
        if not scaling.log_fit:
            return prior
        origins = (
            scaling.reading(scaling.pins)[data.unit]
            if scaling.shape.from_origin and scaling.pins is not None
            else 0.0
        )
        measured = self.rows & (
            (self.stage.fits.readings.tau != 0)
            | (scaling.pins is None)
            | (self.stage.options.baseline == "first")
        )
        return prior - float(np.log(np.abs(data.readings - origins))[measured].sum())

    @cached_property
    def sigma(self) -> float:
        return float(np.sqrt(self.stage.fits.rss[self.units].sum() / self.rows.sum() + ROUNDING))

    @cached_property
    def own_score(self) -> float:
        """As `score`, with a path for each unit. One that cannot be fitted keeps the shared path."""
        scaling, count = self.stage.scaling, self.rows.sum()
        rss = np.fmin(self.own_stage.fits.rss, self.stage.fits.rss)[self.units].sum()
        sigma = np.sqrt(rss / count + ROUNDING) * scaling.noise_unit
        return float(self.handicap - count * np.log(sigma) - len(self.units) * len(scaling.free))

    def _left(self, columns: list[int]) -> tuple[float, int]:
        """The sum of squares and its degrees of freedom, if each unit had these parameters of its own."""
        fits = self.stage.fits
        gram, score, rss = (each[self.units] for each in fits.readings.normal_equations(fits.theta, columns))
        sizes, axes = np.linalg.eigh(np.nan_to_num(gram))
        seen = sizes > 1e-10 * sizes[:, -1:]
        gains = np.einsum("uij,ui->uj", axes, score)[seen] ** 2 / sizes[seen]
        return float(rss.sum() - gains.sum()), int(self.rows.sum() - seen.sum())

    @cached_property
    def differs_in_shape(self) -> bool:
        """Whether the units surely differ in more than their rates, by an F test on the linearised paths."""
        scaling = self.stage.scaling
        start = [START] if self.stage.options.baseline == "first" and not scaling.shape.from_origin else []
        if len(scaling.free) == 1:
            return False
        (shared, more), (own, df) = self._left([*start, RATE]), self._left([*start, *scaling.free])
        freed = more - df - len(scaling.free) + 1
        if freed < 1 or df < 1 or shared < _EXACT * more:
            return False
        return bool(
            special.fdtrc(freed, df, max(shared - own, 0) / freed / max(own / df, 1e-300)) < _UNSHARED
        )

    @cached_property
    def may_accumulate(self) -> bool:
        """Whether successive residuals are at all more alike than chance would make them."""
        fits, data = self.stage.fits, self.stage.data
        misses = np.where(self.rows, fits.readings.residuals(fits.theta), 0)
        alike = (misses[1:] * misses[:-1])[data.same_unit].sum() / (misses @ misses + ROUNDING)
        count = self.rows.sum()
        return bool((alike + len(self.units) / count) * np.sqrt(count) > 0.5 and self.sigma**2 > _EXACT)

    @cached_property
    def score(self) -> float:
        """Minus half the AIC, but for a constant."""
        scaling = self.stage.scaling
        return float(
            self.handicap
            - self.rows.sum() * np.log(self.sigma * scaling.noise_unit)
            - len(shared_columns(scaling))
        )


def _shared_stage(screened: Inspections, options: Options, path: Path) -> FirstStage:
    scaling, data = make_scaling(screened, options, path)
    readings, size = Readings.of(scaling, data), scaling.shape.size
    blank, no = np.full((readings.size, size), np.nan), np.zeros(readings.size, bool)
    unfitted = PathFits(
        readings, blank, blank[:, 0], np.zeros((readings.size, size, size)), np.zeros(readings.size), no, no
    )
    return FirstStage(screened, data, fit_shared(FirstStage(screened, data, unfitted, options)), options)


def with_restated_baseline(data: Inspections, units: Array, options: Options) -> Options:
    """First readings that are all at time zero and all alike state the baseline, and measure nothing."""
    firsts = data.starts[units]
    if options.baseline is None and not data.times[firsts].any() and not np.ptp(data.readings[firsts]):
        return options.but(baseline=float(data.readings[firsts[0]]))
    return options


def candidates(stage: FirstStage, units: Array, named: bool) -> list[PathCandidate]:
    """Best first, among those that can use the same readings. With `named`, the stage's path alone."""
    options, screened = stage.options, stage.screened
    options = with_restated_baseline(screened, units, options)
    if isinstance(options.baseline, float):  # which some paths cannot use, and which tell no rate
        screened = screened.keep(screened.times > 0)
    found = []
    for path in [stage.scaling.path] if named else PATHS.values():
        own = "log" if path.logged else "raw"
        for scale in [options.fit_scale] if options.fit_scale else dict.fromkeys([own, path.fit_scale]):
            with suppress(*FIT_FAILURES):
                found.append(
                    PathCandidate(_shared_stage(screened, options.but(fit_scale=scale), path), units)
                )
    most = max((each.rows.sum() for each in found), default=0)

    def sound(each: PathCandidate) -> bool:
        """Fitted to wear that speeds up, a path that is meant to slow down runs away; but for the asymptotic,
        which then grows exponentially."""
        theta = each.stage.fits.theta[units]
        shape = each.stage.scaling.shape
        backwards = not named and shape.slows and not shape.saturates and theta[0, CURVATURE] < 0
        return bool(
            each.rows.sum() == most and np.isfinite(theta).all() and np.isfinite(each.score) and not backwards
        )

    return sorted(filter(sound, found), key=lambda each: -round(each.score, 5))
