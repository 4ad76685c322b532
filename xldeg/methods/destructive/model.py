"""Destructive degradation: one reading a specimen, scattered about one path for each condition.

    y = path(a t) + sigma e,  with e standard normal, and log a linear in the terms

(Escobar et al. 2003). Where accelerating time is only a change of rate, the coefficients are those of the log
rate. A reading beyond the gauge's range, such as <0.05, contributes its probability, as in Tobit regression.
Arrays over a batch of theta are (batch, specimens); those for one estimate are (specimens,).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from xldeg.data.conditions import Design
from xldeg.data.inspections import Inspections
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.destructive.lives import BY_RATE, ConstantScatterLife, Paths, RandomRateLife
from xldeg.methods.fit import LifeDistribution, term_coefficients
from xldeg.methods.likelihood_model import (
    VAGUE,
    VAGUE_SPREAD,
    DefaultPrior,
    LikelihoodModel,
    in_pieces,
    spread_forms,
)
from xldeg.methods.paths.least_squares import PathFits, Readings, fit_paths
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.paths.shared import shared_columns, shared_names
from xldeg.models.paths.shape import RATE, START
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.numerics.optimise import BatchFunction, Objective, jacobian, least_squares, maximise_one
from xldeg.wording import counted

LEAST_SIGMA = 1e-5  # of the way to the limit; it gives readings that lie exactly on a path a maximum
GOLDEN = 0.618034  # the fractional parts of its multiples are evenly spread, in any number
_SAME_FIT = 1e-4  # in log sigma: two starts that end this close together have found one minimum
_SIGMA_BARRIER = 1e-3  # of the whole scatter. Beside a random rate, sigma may be zero, which has no maximum.
# Specimens times thetas: few enough for the memory and, for the quadrature, for the processor's cache.
_NUMBERS_AT_ONCE, _INTEGRALS_AT_ONCE = 400_000, 8000
_MOST_SCORE = 30  # beyond about 38, a normal tail underflows to zero


def _pooled_paths(readings: Readings, matrix: Array) -> Iterator[tuple[Array, PathFits]]:
    """Rough coefficients of log acceleration, each with one path through all specimens at the ages they give.

    The first ignores the conditions. That can mislead: where mild conditions ran longest, the path may even
    move away from the limit. The second regresses log wear on the terms and log time.
    """
    yield np.zeros(matrix.shape[1] - 1), fit_paths(readings)
    if matrix.shape[1] == 1:
        return
    scaling = readings.scaling
    times = scaling.time(readings.tau, scaling.offsets[0])
    wear = readings.level - (np.quantile(readings.level, 0.05) if readings.pins is None else readings.pins[0])
    worn = (wear > 0) & (times > 0)
    columns = np.column_stack([matrix[worn], np.log(times[worn]) / scaling.time_power])
    fitted = np.linalg.lstsq(columns * wear[worn, None], np.log(wear[worn]) * wear[worn], rcond=None)[0]
    acceleration = fitted[1:-1] / np.clip(fitted[-1], 0.2, 5)
    tau = scaling.accelerated(readings.tau, matrix[:, 1:] @ acceleration)
    order = np.argsort(tau)
    by_age = tau[order], readings.level[order], readings.response[order]
    yield acceleration, fit_paths(Readings(scaling, readings.unit, *by_age, 1))


class DestructiveModel(LikelihoodModel):
    """Constant scatter. theta is the log rate, the terms' coefficients, the path's others, and log sigma.

    `data` holds all specimens as one unit. `design` covers only the `aged`: at time zero it has no effect.
    """

    scaling: Scaling
    name = "normal-scatter"
    varies: str | None = None  # what differs at random between specimens, beside the scatter
    remedy = (
        "Some conditions may show no wear yet. Try fewer terms, another path, or method=bayes with priors."
    )

    def __init__(self, scaling: Scaling, data: Inspections, design: Design, aged: Array) -> None:
        self.scaling, self.data, self.design, self.aged = scaling, data, design, aged
        self.readings = Readings.of(scaling, data)
        self.columns = shared_columns(scaling)
        self.p = design.matrix.shape[1]  # the entries of theta for the rate and the terms
        self.size = self.p + len(self.columns)  # those that make the median paths
        self.matrix = np.zeros((len(aged), self.p))
        self.matrix[:, 0], self.matrix[aged] = 1, design.matrix
        self.lives = LifeData(
            data.times[aged], np.full(aged.sum(), np.inf), np.ones(aged.sum()), time_name=data.time_name
        )
        self.sign, self.start = self._least_squares_start()
        self.scale = np.r_[np.ones(self.p), 0.3 * np.maximum(np.abs(self.start[self.p : -1]), 1), 1]
        # 1 where the true response is beyond its entry of `bounds`, and -1 where it is short of it.
        self.sides = np.zeros(len(aged))
        if data.censoring is not None:
            self.sides = data.censoring[data.cell] * scaling.direction
        self.censored, self.bounds = np.flatnonzero(self.sides), self.readings.response
        if self.censored.size:
            self._impute()

    def _impute(self) -> None:
        """For the model checks and the plots of residuals, gives each censored reading a likely value.

        The values are spread evenly over the fitted scatter beyond the bound. The likelihood ignores them.
        """
        if (measured := len(self.aged) - len(self.censored)) < self.size + 2:
            raise XldegError(
                f"The gauge gave a number for only {counted(measured, 'specimen')}; the other readings are "
                f"like <0.05. The fit needs {self.size + 2} or more. Add specimens that the gauge can read."
            )
        estimate = self.maximum(self.log_likelihood, self.start)
        if np.isfinite(estimate).all():
            self.start = estimate
        rows, sides, sigma = self.censored, self.sides[self.censored], np.exp(self.start[-1])
        residuals = self.residuals(self.start[None])[0, rows]
        shares = (np.arange(len(rows)) * GOLDEN + 0.5) % 1
        scores = -sides * special.ndtri_exp(np.log(shares) + special.log_ndtr(-sides * residuals / sigma))
        response = self.bounds.copy()
        response[rows] += np.nan_to_num(sigma * scores - residuals)
        self.readings = replace(self.readings, response=response)

    def _least_squares_start(self) -> tuple[float, Array]:
        """The sign of the rate, and theta by least squares from the better of the pooled paths."""
        scaling, count = self.scaling, len(self.aged)
        pooled = list(_pooled_paths(self.readings, self.matrix))
        if count < self.size + 2 or not any(path.enough[0] for _, path in pooled):
            raise XldegError(
                f"There are too few specimens or different ages to fit the {scaling.path.name} path. "
                "Add specimens, give a baseline, or use a simpler path or fewer terms."
            )
        starts = []
        for acceleration, path in pooled:
            theta = path.theta[0]
            if np.isfinite(scaling.life(theta, scaling.offsets[0])) or theta[RATE] > 0:
                self.sign = float(np.sign(theta[RATE]))  # which `residuals` reads
                rough = np.r_[np.log(abs(theta[RATE])), acceleration, theta[self.columns]]
                best, rss = least_squares(self.residuals, rough)
                # Least squares that runs off along a ridge leaves no place to start or to centre priors.
                if not (np.abs(best - rough)[: self.p] < VAGUE / 2).all():
                    best, rss = rough, path.rss[0]
                starts.append((self.sign, np.r_[best, np.log(rss / count + LEAST_SIGMA**2) / 2]))
        if not starts:
            raise XldegError(
                f"On the {scaling.path.name} path, the readings do not move towards the threshold. "
                "Check the threshold, or try another path."
            )
        first, closest = starts[0], min(starts, key=lambda start: start[1][-1])
        return first if first[1][-1] - closest[1][-1] < _SAME_FIT and scaling.rate_scales_time else closest

    def paths(self, theta: Array, matrix: Array) -> Paths:
        """The median path under each theta and at each row of a design matrix: (batch, rows)."""
        scaling, terms = self.scaling, theta[:, 1 : self.p] @ matrix[:, 1:].T
        on_rate, on_time = (terms, 0 * terms) if scaling.rate_scales_time else (0, terms)
        paths = np.empty((*terms.shape, scaling.shape.size))
        paths[..., START] = 0 if scaling.pins is None else scaling.pins[0]
        paths[..., RATE] = self.sign * np.exp(theta[:, :1] + on_rate)
        paths[..., self.columns] = theta[:, None, self.p : self.size]
        return Paths(scaling, paths, on_time, self.varies or BY_RATE)

    def life_paths(self, theta: Array, row: Array) -> Paths:
        """The median path under each theta at one condition, (batch,), kept from turning back."""
        return self.paths(theta, row[None])[:, 0].held_at_peak()

    def residuals(self, theta: Array) -> Array:
        """Each reading less its median path, on the fit scale: (batch, specimens)."""
        return self.readings.response - self.paths(theta, self.matrix).response(self.data.times)

    def reaches_limit(self, theta: Array) -> bool:
        """Whether the test goes on until the median specimen fails, under any condition."""
        return bool((self.paths(theta[None], self.matrix).response(self.data.times) >= 0).any())

    def slopes(self, theta: Array) -> Array:
        """The derivatives of the fitted readings in the median paths' parameters: (specimens, size)."""
        return np.nan_to_num(jacobian(self.residuals, theta[: self.size]))

    def effect_slopes(self, theta: Array, varies: str) -> Array:
        """The derivative of each specimen's fitted reading in its own log rate, or log speed of ageing."""
        paths = replace(self.paths(theta[None], self.matrix)[0], varies=varies)
        up, down = (paths.with_effect(effect).response(self.data.times) for effect in (1e-5, -1e-5))
        return np.nan_to_num((up - down) / 2e-5)

    def deviations(self, theta: Array) -> Array:
        """The standard deviation of each specimen's reading, to first order in any random rate."""
        return np.full(len(self.aged), np.exp(theta[self.size]))

    def scores(self, theta: Array) -> Array:
        """Each reading's place in its fitted distribution, as a normal score that rises with wear."""
        return np.asarray(self.residuals(theta[None])[0] / np.exp(theta[-1]))

    def readings_at(self, theta: Array, row: Array, times: Array) -> Array:
        """The median reading at `times` and the condition `row`, in the user's units."""
        paths = self.paths(theta, row[None])[0]
        return self.scaling.reading(self.scaling.curve(paths.theta, paths.tau(times)))

    @property
    def specimens(self) -> "DestructiveModel":
        return self

    def with_design(self, design: Design) -> "DestructiveModel":
        return DestructiveModel(self.scaling, self.data, design, self.aged)

    def _log_densities(self, theta: Array) -> Array:
        """The log density of each response on the fit scale, plus log sqrt(2 pi)."""
        log_sigma = theta[:, -1:]
        return -log_sigma - (self.residuals(theta) ** 2 + LEAST_SIGMA**2) / (2 * np.exp(2 * log_sigma))

    def _scores_past_bounds(self, theta: Array) -> Array:
        """For each censored specimen, the normal score of the chance that it reads beyond its bound."""
        rows = self.censored
        median = self.paths(theta, self.matrix[rows]).response(self.data.times[rows])
        return np.asarray((median - self.bounds[rows]) / np.exp(theta[:, -1:]))

    def _specimen_log_likelihoods(self, theta: Array) -> Array:
        """Each reading's log density in the user's units or, if it is censored, its log probability."""
        logs = self._log_densities(theta) - np.log(np.sqrt(2 * np.pi) * self.scaling.noise_unit)
        if self.censored.size:
            scores = self.sides[self.censored] * self._scores_past_bounds(theta)
            logs[:, self.censored] = special.log_ndtr(scores)
        return logs

    def log_likelihood(self, theta: Array, weights: Array | None = None) -> Array:
        logs = in_pieces(
            self._specimen_log_likelihoods, theta, len(theta) * len(self.aged) // _NUMBERS_AT_ONCE
        )
        return np.asarray((logs if weights is None else weights * logs).sum(1))

    def maximise_each(self, objective: Objective, starts: Array) -> Array:
        """As the base class's, but a single problem has all its differences taken in one quick call."""
        if len(starts) > 1:
            return super().maximise_each(objective, starts)
        peak, _, converged = maximise_one(
            lambda theta: objective(theta, np.zeros(len(theta), int)),
            starts[0],
            np.diag(self.scale) / 30,
            3e-3,
            80,
        )
        return peak[None] if converged else np.full_like(starts, np.nan)

    def covariance_at(self, objective: BatchFunction, peak: Array) -> Array:
        root = maximise_one(objective, peak, np.diag(self.scale), 1e-3, 1)[1]
        return np.asarray(root @ root.T)

    @property
    def groups(self) -> Array:
        return np.ones(len(self.aged))

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        return ConstantScatterLife(self.life_paths(theta, row), np.exp(theta[:, -1]))

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        """The median path's parameters at the average condition, the terms' coefficients, and sigma."""
        path = self.scaling.parameters(self.paths(theta, np.eye(self.p)[:1]).theta)
        return (
            {name: Quantity(value) for name, value in path.items()}
            | term_coefficients(self.design, theta[:, : self.p], energy=-1)
            | {"sigma": Quantity.from_log(theta[:, -1:] + np.log(self.scaling.noise_unit))}
        )

    def default_priors(self) -> list[DefaultPrior]:
        rate = self.scaling.rate_name
        others = self.path_priors(shared_names(self.scaling), self.start[self.p : self.size])
        return [
            DefaultPrior(rate, self.start[0], VAGUE, self.named(rate), takes_lives=True),
            *self.term_priors(VAGUE),
            *(replace(prior, sd=prior.sd * max(abs(prior.centre), 1)) for prior in others),
            DefaultPrior("sigma", self.start[-1], VAGUE, spread_forms("sigma", self.named("sigma")["sigma"])),
        ]


def spread_name(varies: str) -> str:
    """The name under which the standard deviation of the specimens' effect is reported."""
    return f"sd_log_{varies}"


def _effect_modes(residual: Callable[[Array], Array], sd: Array) -> tuple[Array, Array]:
    """The z that minimises residual(sd z)^2 + z^2, by Newton's method, and the integrand's width there."""
    z = step = np.zeros(1)
    h = 1e-3  # in the effect, for the differences
    for _ in range(40):
        down, at, up = (residual(sd * z + move) for move in (-h, 0, h))
        slope, second = sd * (up - down) / (2 * h), (up + down - 2 * at) * (sd / h) ** 2
        curvature = 1 + slope**2 + np.maximum(at * second, 0)
        newton = np.clip(-(z + at * slope) / curvature, -0.7 / sd, 0.7 / sd)  # at most doubles the rate
        # Where the path has run away, go half the way back, or to a slower specimen if there is none.
        step = np.where(np.isnan(newton), np.where(step > 0, -step / 2, -0.1 / sd), newton)
        z = z + step
        if not ((step**2 * curvature > 1e-3) | (np.isnan(newton) & np.isfinite(sd))).any():
            break
    return z, curvature**-0.5


class RandomRateModel(DestructiveModel):
    """Specimens that differ in rate or in speed of ageing, so that their scatter grows as they wear.

        y = path(t; rate exp(s z)) + sigma e,   or   y = path(exp(s z) t) + sigma e

    Each specimen's standard normal z is integrated out by adaptive Gauss-Hermite quadrature (Liu and Pierce
    1994). theta is the `constant` model's, with log s before log sigma. sigma and s start at `rough`
    multiples of that model's sigma.
    """

    varies: str
    name = "random-rate"

    def __init__(self, constant: DestructiveModel, varies: str, rough: tuple[float, float]) -> None:
        vars(self).update(vars(constant))
        self.varies, self.rough = varies, rough
        whole = np.exp(constant.start[-1])
        slopes = np.abs(self.effect_slopes(constant.start, varies))
        # Neither starts near zero, where the likelihood is flat in its logarithm.
        sigma = whole * max(rough[0], 0.15)
        effect_sd = min(whole * max(rough[1], 0.3 / slopes.max()), 1)
        self.start = np.r_[constant.start[:-1], np.log(effect_sd), np.log(sigma)]
        self.scale = np.r_[constant.scale, 1]
        self.least_sigma = max(_SIGMA_BARRIER * whole, LEAST_SIGMA)
        self.floors = np.log(sigma / slopes.max()), np.log(effect_sd * slopes.min())  # each hides the other
        # The wider the rates, the more skewed the integrand.
        self.nodes, self.weights = np.polynomial.hermite_e.hermegauss(9 if effect_sd < 0.35 else 31)

    def with_design(self, design: Design) -> "RandomRateModel":
        return RandomRateModel(super().with_design(design), self.varies, self.rough)

    def _integrate(self, theta: Array, rows: slice) -> Array:
        """`_log_densities` for some of the specimens, with each one's effect integrated out."""
        sd, sigma = np.exp(theta[:, -2:-1]), np.exp(theta[:, -1:])
        path = self.paths(theta, self.matrix[rows]).response_by_effect(self.data.times[rows])
        response = self.readings.response[rows]

        def residual(effect: Array) -> Array:
            return np.asarray((path(effect) - response) / sigma)

        mode, width = _effect_modes(residual, sd)
        least = residual(sd * mode) ** 2 + mode**2
        total = np.zeros(mode.shape)
        for node, weight in zip(self.nodes, self.weights, strict=True):
            z = mode + width * node
            total += np.fmax(weight * np.exp((node**2 + least - residual(sd * z) ** 2 - z**2) / 2), 0)
        return np.asarray(np.log(total * width / (sigma * np.sqrt(2 * np.pi))) - least / 2)

    def _log_densities(self, theta: Array) -> Array:
        """The integrated log densities, in blocks, less a barrier that keeps sigma off zero."""
        count = len(self.aged)
        logs = np.empty((len(theta), count))
        thetas_at_once = max(_INTEGRALS_AT_ONCE // count, 1)
        for i in range(0, len(theta), thetas_at_once):
            for j in range(0, count, _INTEGRALS_AT_ONCE):
                batch, rows = slice(i, i + thetas_at_once), slice(j, j + _INTEGRALS_AT_ONCE)
                logs[batch, rows] = self._integrate(theta[batch], rows)
        return np.asarray(logs - (self.least_sigma / np.exp(theta[:, -1:])) ** 8 / count)

    def _scores_past_bounds(self, theta: Array) -> Array:
        """For each censored specimen, the normal score of reading beyond its bound, over all rates."""
        rows, count = self.censored, len(self.censored)
        batch, specimen = np.divmod(np.arange(len(theta) * count), count)
        paths = self.paths(theta, self.matrix[rows])[batch, specimen]
        life = RandomRateLife(paths, np.exp(theta[batch, -1]), np.exp(theta[batch, -2]))
        scores = life.score_past(self.data.times[rows][specimen], self.bounds[rows][specimen])
        return np.clip(scores, -_MOST_SCORE, _MOST_SCORE).reshape(len(theta), count)

    def deviations(self, theta: Array) -> Array:
        effect_sd, sigma = np.exp(theta[self.size : self.size + 2])
        return np.asarray(np.hypot(sigma, effect_sd * self.effect_slopes(theta, self.varies)))

    def scores(self, theta: Array) -> Array:
        effect_sd, sigma = np.exp(theta[-2:, None]) * np.ones(len(self.aged))
        life = RandomRateLife(self.paths(theta[None], self.matrix)[0], sigma, effect_sd)
        return np.clip(-life.score_past(self.data.times, self.readings.response), -_MOST_SCORE, _MOST_SCORE)

    def life_distribution(self, theta: Array, row: Array) -> RandomRateLife:
        return RandomRateLife(self.life_paths(theta, row), np.exp(theta[:, -1]), np.exp(theta[:, -2]))

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return super().parameters(theta) | {spread_name(self.varies): Quantity.from_log(theta[:, -2:-1])}

    def default_priors(self) -> list[DefaultPrior]:
        *others, sigma = super().default_priors()
        name = spread_name(self.varies)
        forms = spread_forms(name, self.named(name)[name])
        spread = DefaultPrior(name, self.start[-2], VAGUE_SPREAD, forms, floor=self.floors[0], vital=False)
        return [*others, spread, replace(sigma, floor=self.floors[1], vital=False)]
