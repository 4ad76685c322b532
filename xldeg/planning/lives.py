"""The life distribution that a plan assumes: a pilot's, but for any planning value that is stated."""

from dataclasses import dataclass, replace

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.data.cells.grid import Cells, one_number
from xldeg.data.conditions import Condition, Design, build_design
from xldeg.errors import XldegError
from xldeg.methods.laws import ParametricLaw
from xldeg.models.distributions import DISTRIBUTIONS, Distribution
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.numerics.roots import first_root
from xldeg.options import Options

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_WIDEST = 3.0  # spread


def log_spread(distribution: Distribution, sigma: Array | float) -> Array:
    """The standard deviation of log life, by quadrature over its normal score."""
    logs = distribution.deviation(special.log_ndtr(_NODES), np.asarray(sigma)[..., None])
    weights = _WEIGHTS / _WEIGHTS.sum()
    return np.sqrt((logs - (logs @ weights)[..., None]) ** 2 @ weights)


@dataclass(frozen=True, eq=False)
class AssumedLives:
    """Log life is `beta` times a row of `design`, plus a deviation with `sigma`."""

    distribution: Distribution
    design: Design
    beta: Array
    sigma: float
    use: Condition
    sigma_upper: float | None = None  # if sigma is a pilot's
    tested: tuple[Condition, ...] = ({},)  # the pilot's conditions

    def life_distribution(self, condition: Condition) -> ParametricLaw:
        mu = self.design.row(condition) @ self.beta
        return ParametricLaw(self.distribution, np.full((1, 1), mu), np.full((1, 1), self.sigma))

    def matrix(self, conditions: list[Condition]) -> Array:
        return np.array([self.design.row(condition) for condition in conditions])

    def quantiles(self, shares: Array, condition: Condition) -> Array:
        return self.life_distribution(condition).quantile(shares).value[0]

    def median(self, condition: Condition) -> float:
        return float(self.quantiles(np.array([0.5]), condition)[0])

    @property
    def spread(self) -> float:
        return float(log_spread(self.distribution, self.sigma))

    def with_median(self, median: float) -> "AssumedLives":
        beta = self.beta.copy()
        beta[0] += np.log(median / self.median(self.use))
        return replace(self, beta=beta)

    def with_sigma(self, sigma: float) -> "AssumedLives":
        """At the same median."""
        return replace(self, sigma=sigma, sigma_upper=None).with_median(self.median(self.use))


def can_plan_with(distribution: str) -> bool:
    family = DISTRIBUTIONS.get(distribution)
    return family is not None and family.logged and family.has_spread


def _family(name: str) -> Distribution:
    if not can_plan_with(name):
        raise XldegError(
            f"A test cannot be planned with distribution={name}. Use weibull (with shape=1 for the "
            "exponential) or lognormal."
        )
    return DISTRIBUTIONS[name]


def states_acceleration(options: Options) -> bool:
    return options.activation_energy is not None or options.acceleration is not None


def _stated_sigma(distribution: Distribution, options: Options) -> float | None:
    if options.shape is not None and options.spread is not None:
        raise XldegError("shape and spread both say how much lives differ. Give one of them.")
    if options.shape is not None:
        if distribution.name != "weibull":
            raise XldegError(f"shape is a Weibull's. With distribution={distribution.name}, give spread.")
        return 1 / options.shape
    if (spread := options.spread) is None:
        return None
    sigma = first_root(lambda sigma: log_spread(distribution, sigma) - spread, (1,)).item()
    if spread > _WIDEST or not np.isfinite(sigma):
        raise XldegError(
            f"spread is {spread:g}. Give the standard deviation of lives as a share of their mean, such as "
            "30%."
        )
    return float(sigma)


def _accelerated(lives: AssumedLives, options: Options) -> AssumedLives:
    """With the stated effect of one stress, at the same life in use."""
    if options.activation_energy is not None and options.acceleration is not None:
        raise XldegError(
            "activation_energy and acceleration both say what the stress does. Give one of them."
        )
    stresses: list[float | str] = [*options.stresses]
    stresses = stresses or [level for each in lives.tested for level in each.values()]
    if len(options.use) != 1 or len(lives.use) > 1 or lives.design.levels or not stresses:
        raise XldegError(
            "An accelerated test needs one stress in use and its levels on test, as in use=temp_c=40 and "
            "stresses=80, 100, 120."
        )
    column, level = next(iter(lives.use.items())) if lives.use else options.use[0]
    use = one_number(level, f"use: {column}")
    if set(stresses) == {use}:
        raise XldegError(f"stresses has only the use level ({use:g}). Give a harsher one.")
    if options.terms is None and options.activation_energy is None:
        raise XldegError(
            f"acceleration needs terms to say how life depends on {column}, as in terms=log({column}) for a "
            "power law."
        )
    levels = np.array([use, *stresses], float)
    named = {column: (Cells.of(levels, column), np.arange(len(levels)))}
    design = build_design(named, options.but(terms=options.terms or f"arrhenius({column})"), named[column][1])
    if len(design.names) != 2:
        raise XldegError(f"Without a pilot at several levels, terms takes one term, such as log({column}).")
    if options.activation_energy is not None:
        if design.arrhenius is None:
            raise XldegError(
                f"activation_energy goes with terms=arrhenius({column}). Else give acceleration."
            )
        slope = options.activation_energy / design.to_raw[1, 1]
    else:
        assert options.acceleration is not None
        moves = design.matrix[:, 1] - design.matrix[0, 1]
        slope = -np.log(options.acceleration) / moves[np.argmax(np.abs(moves))]
    tested: tuple[Condition, ...] = tuple({column: level} for level in stresses)
    changed = replace(lives, design=design, beta=np.array([0, slope]), use={column: use}, tested=tested)
    return changed.with_median(lives.median(lives.use))


def _with_stated(lives: AssumedLives, options: Options) -> AssumedLives:
    if (sigma := _stated_sigma(lives.distribution, options)) is not None:
        lives = lives.with_sigma(sigma)
    if options.median_life is not None:
        lives = lives.with_median(options.median_life)
    return _accelerated(lives, options) if states_acceleration(options) else lives


def stated_lives(options: Options) -> AssumedLives | None:
    """None if the planning values do not make a distribution."""
    if options.median_life is None or (options.shape is None and options.spread is None):
        return None
    if (options.terms or options.stresses) and not states_acceleration(options):
        raise XldegError(
            "An accelerated test needs the effect of the stress. Give activation_energy or acceleration, or "
            "pilot readings at several levels."
        )
    family = _family("weibull" if options.distribution == "auto" else options.distribution)
    return _with_stated(AssumedLives(family, Design((), {}, {}, 1), np.zeros(1), 1.0, {}), options)


def pilot_lives(pilot: Estimation, options: Options) -> AssumedLives:
    """Where `use` leaves several conditions, the plan is for the one with the shortest life.

    The median of the calibrated draws has neither the measurement error that widens the fitted spread, nor
    the bias of a small sample that narrows it.
    """
    fit, draws = pilot.fit, pilot.interval.draws
    family, last = _family(fit.description.distribution_name), len(fit.design.names)
    if draws is None:
        theta = fit.theta
        log_upper = theta[last] + special.ndtri(1 - options.tail) * np.sqrt(fit.covariance[last, last])
    else:
        theta, log_upper = np.median(draws, 0), np.quantile(draws[:, last], 1 - options.tail)
    lives = AssumedLives(family, fit.design, theta[:last], np.exp(theta[last]), {}, np.exp(log_upper))
    return _with_stated(
        replace(lives, use=min(pilot.conditions, key=lives.median), tested=tuple(fit.design.conditions())),
        options,
    )
