"""The life distribution that a plan assumes: a pilot's, but for any planning value that is stated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.data.cells.grid import Cells, one_number
from xldeg.data.conditions import Condition, Design, build_design
from xldeg.errors import OptionError
from xldeg.methods.life_distributions import ParametricDistribution
from xldeg.models.distributions import DISTRIBUTIONS, Distribution
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.numerics.optimise import first_root
from xldeg.options import Options

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_LARGEST_SPREAD = 3.0  # of log life; a larger one is more likely a percentage typed without its sign


def log_spread(distribution: Distribution, sigma: Array | float) -> Array:
    """The standard deviation of log life, by quadrature over its normal score."""
    logs = distribution.deviation(special.log_ndtr(_NODES), np.asarray(sigma)[..., None])
    weights = _WEIGHTS / _WEIGHTS.sum()
    return np.sqrt((logs - (logs @ weights)[..., None]) ** 2 @ weights)


@dataclass(frozen=True, eq=False)
class AssumedLives:
    """The assumed model of life: log life = design row @ `beta` + a deviation of scale `sigma`."""

    distribution: Distribution
    design: Design
    beta: Array
    sigma: float
    use: Condition
    sigma_upper: float | None = None  # its upper bound, if sigma is from a pilot
    tested: tuple[Condition, ...] = ({},)  # the pilot's conditions

    def life_distribution(self, condition: Condition) -> ParametricDistribution:
        mu = self.design.row(condition) @ self.beta
        return ParametricDistribution(self.distribution, np.full((1, 1), mu), np.full((1, 1), self.sigma))

    def matrix(self, conditions: list[Condition]) -> Array:
        """(condition, coefficient): the design's row for each condition."""
        return np.array([self.design.row(condition) for condition in conditions])

    def quantiles(self, shares: Array, condition: Condition) -> Array:
        return self.life_distribution(condition).quantile(shares).value[0]

    def median(self, condition: Condition) -> float:
        return float(self.quantiles(np.array([0.5]), condition)[0])

    @property
    def spread(self) -> float:
        return float(log_spread(self.distribution, self.sigma))

    def with_median(self, median: float) -> "AssumedLives":
        """The same lives, rescaled to have this median at the use condition."""
        beta = self.beta.copy()
        beta[0] += np.log(median / self.median(self.use))
        return replace(self, beta=beta)

    def with_sigma(self, sigma: float) -> "AssumedLives":
        """The same median life, with another `sigma` that is taken as known."""
        return replace(self, sigma=sigma, sigma_upper=None).with_median(self.median(self.use))


def can_plan_with(distribution: str) -> bool:
    """Whether a distribution is one of log life with a free spread, as a plan needs."""
    family = DISTRIBUTIONS.get(distribution)
    return family is not None and family.logged and family.has_spread


def _plannable_distribution(name: str) -> Distribution:
    if not can_plan_with(name):
        raise OptionError(
            f"A test cannot be planned with distribution={name}. Use weibull (with shape=1 for the "
            "exponential) or lognormal."
        )
    return DISTRIBUTIONS[name]


def states_acceleration(options: Options) -> bool:
    return options.activation_energy is not None or options.acceleration is not None


def require_harsher_level(stresses: Sequence[float | str], use: float | str) -> None:
    if set(stresses) == {use}:
        raise OptionError(
            f"stresses has only the level in service ({use:g}). Give a harsher level to test at."
        )


def _stated_sigma(distribution: Distribution, options: Options) -> float | None:
    """The distribution's sigma, from the option shape or spread; None if neither is given."""
    if options.shape is not None and options.spread is not None:
        raise OptionError("shape and spread both say how much lives differ. Give one of them.")
    if options.shape is not None:
        if distribution.name != "weibull":
            raise OptionError(
                f"shape is only for the Weibull. With distribution={distribution.name}, give spread."
            )
        return 1 / options.shape
    if (spread := options.spread) is None:
        return None
    sigma = first_root(lambda sigma: log_spread(distribution, sigma) - spread, (1,)).item()
    if spread > _LARGEST_SPREAD or not np.isfinite(sigma):
        raise OptionError(
            f"spread is {spread:g}, which is out of range. Give the standard deviation of lives as a share "
            "of their mean, such as 30%."
        )
    return float(sigma)


def _with_stated_acceleration(lives: AssumedLives, options: Options) -> AssumedLives:
    """The lives with the effect of one stress set by activation_energy or acceleration.

    The median life in service stays the same. `acceleration` is the ratio of that life to the life at the
    level furthest from service.
    """
    if options.activation_energy is not None and options.acceleration is not None:
        raise OptionError(
            "activation_energy and acceleration both say what the stress does. Give one of them."
        )
    stresses: list[float | str] = [*options.stresses]
    stresses = stresses or [level for each in lives.tested for level in each.values()]
    if len(options.use) != 1 or len(lives.use) > 1 or lives.design.levels or not stresses:
        raise OptionError(
            "An accelerated test needs one stress, with its level in service and its levels on test. Give "
            "them as in use=temp_c=40 and stresses=80, 100, 120."
        )
    column, level = next(iter(lives.use.items())) if lives.use else options.use[0]
    use = one_number(level, f"use: {column}")
    require_harsher_level(stresses, use)
    if options.terms is None and options.activation_energy is None:
        raise OptionError(
            f"acceleration needs terms to say how life depends on {column}, as in terms=log({column}) for a "
            "power law."
        )
    levels = np.array([use, *stresses], float)
    named = {column: (Cells.of(levels, column), np.arange(len(levels)))}
    design = build_design(named, options.but(terms=options.terms or f"arrhenius({column})"), named[column][1])
    if len(design.names) != 2:
        raise OptionError(
            f"With activation_energy or acceleration, give one term only, such as terms=log({column})."
        )
    if options.activation_energy is not None:
        if design.arrhenius is None:
            raise OptionError(
                f"activation_energy needs terms=arrhenius({column}). With other terms, give acceleration."
            )
        slope = options.activation_energy / design.to_raw[1, 1]
    else:
        assert options.acceleration is not None
        offsets = design.matrix[:, 1] - design.matrix[0, 1]
        slope = -np.log(options.acceleration) / offsets[np.argmax(np.abs(offsets))]
    tested: tuple[Condition, ...] = tuple({column: level} for level in stresses)
    changed = replace(lives, design=design, beta=np.array([0, slope]), use={column: use}, tested=tested)
    return changed.with_median(lives.median(lives.use))


def _with_planning_values(lives: AssumedLives, options: Options) -> AssumedLives:
    """The lives with any stated spread, median and effect of stress in place of their own."""
    if (sigma := _stated_sigma(lives.distribution, options)) is not None:
        lives = lives.with_sigma(sigma)
    if options.median_life is not None:
        lives = lives.with_median(options.median_life)
    return _with_stated_acceleration(lives, options) if states_acceleration(options) else lives


def stated_lives(options: Options) -> AssumedLives | None:
    """The lives that the planning values describe; None without a median, or without a spread or shape."""
    if options.median_life is None or (options.shape is None and options.spread is None):
        return None
    if (options.terms or options.stresses) and not states_acceleration(options):
        raise OptionError(
            "An accelerated test needs the effect of the stress. Give activation_energy or acceleration, or "
            "pilot readings at several levels."
        )
    family = _plannable_distribution("weibull" if options.distribution == "auto" else options.distribution)
    return _with_planning_values(AssumedLives(family, Design((), {}, {}, 1), np.zeros(1), 1.0, {}), options)


def pilot_lives(pilot: Estimation, options: Options) -> AssumedLives:
    """The lives that a pilot shows, with any planning values in place of its own.

    The parameters are the medians of the calibrated draws. They have neither the measurement error that
    widens the fitted spread, nor the bias of a small sample that narrows it. Where `use` leaves several
    conditions, the plan is for the one with the shortest life.
    """
    fit, draws = pilot.fit, pilot.interval.draws
    family = _plannable_distribution(fit.description.distribution_name)
    last = len(fit.design.names)  # the index of log sigma in theta
    if draws is None:
        theta = fit.theta
        log_upper = theta[last] + special.ndtri(1 - options.tail) * np.sqrt(fit.covariance[last, last])
    else:
        theta = np.median(draws, 0)
        log_upper = np.quantile(draws[:, last], 1 - options.tail)
    lives = AssumedLives(family, fit.design, theta[:last], np.exp(theta[last]), {}, np.exp(log_upper))
    return _with_planning_values(
        replace(lives, use=min(pilot.conditions, key=lives.median), tested=tuple(fit.design.conditions())),
        options,
    )
