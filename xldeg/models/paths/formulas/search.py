"""Starting values for a formula, by variable projection (Golub and Pereyra 1973).

For given values of the other parameters, the linear ones follow by least squares. The others are tried over
a grid of their likely sizes, and the best few trials are improved by Levenberg-Marquardt steps.
Arrays of parameters are (trials, units, parameters).
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from xldeg.models.paths.formulas.curve import ORIGIN, Curve
from xldeg.numerics.linalg import Array, diagonal, solve

# Multiples of a parameter's likely size, closest together near one.
_SIZES = np.array([1e-3, 0.03, 0.1, 0.3, 0.55, 0.8, 1.1, 1.6, 2.5, 4.5, 9, 20, 100])
_RANDOM_TRIALS = 2000  # in place of a full grid, which for three parameters would have 17,576 points
_AT_ONCE = 300_000  # trials times readings, which bounds the memory
_STEPS = 40  # of Levenberg-Marquardt; these are only starting values, which the fit itself refines
_FLEET_READINGS = 300  # evenly chosen, which is enough to show a typical curve
BEST_TRIALS = 12  # more would miss fewer optima, and take longer


def grid(curve: Curve) -> Array:
    """Trial values of the nonlinear parameters, (trials, parameters); random if many or periodic."""
    count, generator = len(curve.nonlinear), np.random.default_rng(0)
    periodic = curve.rise.uses("SIN", "COS")
    if not count or (count < 3 and not periodic):
        return np.array(list(product(np.r_[_SIZES, -_SIZES], repeat=count)))
    shape = _RANDOM_TRIALS, count
    if not periodic:
        return np.exp(generator.normal(0, 1.5, shape)) * generator.choice([1, 1, -1], shape)
    # Any wave with under two inspections to a cycle has the same readings as a slower one.
    fastest = np.pi * np.clip(len(np.unique(curve.setting.tau)) - 1, 1, 100)
    sizes = fastest * generator.random(shape) ** 2
    powers = np.array(
        [curve.sizes.time_exponent(name, dict.fromkeys(curve.names, 1.0)) for name in curve.nonlinear]
    )
    return np.where(powers < 0, 2 * np.pi / sizes, sizes) * generator.choice([1, 1, 1, -1], shape)


@dataclass(frozen=True, eq=False)
class Search:
    """The least-squares search for each unit. The units' readings lie end to end, `counts` for each."""

    curve: Curve
    tau: Array
    level: Array
    counts: Array
    pins: Array | None  # the start beside each reading, if it is fixed

    def _sum_by_unit(self, values: Array) -> Array:
        return np.add.reduceat(values, np.cumsum(self.counts) - self.counts, axis=-1)

    def _per_reading(self, values: Array) -> Array:
        return values if values.shape[-1] == 1 else np.repeat(values, self.counts, -1)

    def project(self, trials: Array) -> tuple[Array, Array]:
        """Solves for the linear parameters by least squares, given trials of the others.

        Returns those in the user's units, followed by any fitted start; and the residuals, (trials,
        readings).
        """
        curve, shape = self.curve, (len(trials), len(self.tau))
        scaled = {name: trials[..., j] for j, name in enumerate(curve.nonlinear)}
        values = {name: self._per_reading(value) for name, value in curve.sizes.in_user_units(scaled).items()}
        start = 0.0 if self.pins is None else self.pins
        values[ORIGIN] = np.asarray(curve.origin(start))
        *columns, rest = (
            np.broadcast_to(curve.level_of(part, self.tau, values), shape) for part in curve.parts
        )
        if self.pins is None:
            columns.append(np.ones(shape))
        response = self.level - start - rest
        if not columns:
            return np.zeros((len(trials), len(self.counts), 0)), response
        design = np.array(columns)
        linear = self._regression(design, response, 0.0)
        return linear, response - (design * self._per_reading(np.moveaxis(linear, -1, 0))).sum(0)

    def _regression(self, design: Array, response: Array, damping: Array | float) -> Array:
        """Each unit's least-squares coefficients, with Marquardt's damping of the diagonal."""
        products = np.array([self._sum_by_unit(column * design) for column in design])
        gram = np.moveaxis(products, (0, 1), (-2, -1))
        gram = gram + np.eye(len(design)) * (damping * diagonal(gram))[..., None]
        return solve(gram, np.moveaxis(self._sum_by_unit(design * response), 0, -1))

    def _rss(self, residuals: Array) -> Array:
        """Each unit's residual sum of squares; infinite where the formula has no value."""
        return np.nan_to_num(self._sum_by_unit(residuals**2), nan=np.inf, posinf=np.inf)

    def scores(self, trials: Array) -> Array:
        """Each unit's residual sum of squares at each row of a grid."""
        pieces = np.array_split(trials, min(len(trials), 1 + len(trials) * len(self.tau) // _AT_ONCE))
        return np.concatenate([self._rss(self.project(piece[:, None])[1]) for piece in pieces])

    def best(self, trials: Array) -> Array:
        """Improves the trials by Levenberg-Marquardt, and returns each unit's best: the first, in a tie."""
        residuals = self.project(trials)[1]
        rss = self._rss(residuals)
        damping, active = np.full(rss.shape, 1e-3), np.isfinite(rss)
        for _ in range(_STEPS if trials.shape[-1] else 0):
            moves = 1e-6 * (np.abs(trials) + 1e-3)
            slopes = [
                (residuals - self.project(trials + moves * one)[1]) / self._per_reading(moves @ one)
                for one in np.eye(trials.shape[-1])
            ]
            moved = trials + self._regression(np.array(slopes), residuals, damping[..., None])
            after = self.project(moved)[1]
            gain = rss - self._rss(after)
            better = active & (gain > 0)
            active &= np.where(better, gain > 1e-6 * rss, (damping < 1e3) & ~(gain > -1e-9 * rss))
            trials = np.where(better[..., None], moved, trials)
            residuals = np.where(self._per_reading(better), after, residuals)
            rss, damping = self._rss(residuals), np.where(better, damping / 10, damping * 10)
            if not active.any():
                break
        chosen = np.argmax(rss <= rss.min(0) * (1 + 1e-4) + 1e-20, axis=0)
        return trials[chosen, np.arange(len(chosen))]

    def solution(self, nonlinear: Array) -> tuple[dict[str, Array], Array]:
        """Each unit's parameters over their sizes, and its start, given its nonlinear parameters."""
        curve, linear = self.curve, self.project(nonlinear[None])[0][0]
        scaled = dict(zip(curve.nonlinear, nonlinear.T, strict=True))
        scaled |= {name: linear[:, j] / curve.sizes.size(name, scaled) for j, name in enumerate(curve.linear)}
        return scaled, linear[:, -1] if self.pins is None else self._sum_by_unit(self.pins) / self.counts


@dataclass(frozen=True, eq=False)
class FleetFit:
    """One curve through all the readings, which says what is typical."""

    scaled: dict[str, Array]
    start: float
    trials: Array  # the grid, best first


def fit_fleet(curve: Curve) -> FleetFit:
    """Fits one curve to an even sample of all units' readings."""
    setting = curve.setting
    rows = np.lexsort((setting.level, setting.tau))
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _FLEET_READINGS).astype(int))]
    pins = None if setting.pins is None else setting.pins[rows]
    if curve.own_start is not None:
        pins = np.full(len(rows), curve.own_start)
    search = Search(curve, setting.tau[rows], setting.level[rows], np.array([len(rows)]), pins)
    trials = grid(curve)
    rss = search.scores(trials)[:, 0]
    if not np.isfinite(rss).any():
        raise curve.formula.refusal(
            "could not be fitted for any values of its parameters that were tried. See that it has a value "
            "at every inspection, and that there are as many different times as parameters."
        )
    trials = trials[np.argsort(np.round(np.log(rss), 8), kind="stable")[: np.isfinite(rss).sum()]]
    scaled, start = search.solution(search.best(trials[:BEST_TRIALS, None]))
    return FleetFit({name: value[0] for name, value in scaled.items()}, float(start[0]), trials)
