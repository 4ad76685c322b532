"""Degradation with one random effect a unit, integrated out so that the sampler moves in a few dimensions.

The reciprocal rate (or the reciprocal X of a power path's exponent) has a life-type distribution whose
location is linear in the terms; or the rate itself is normal. theta is the terms' coefficients, log sigma,
a skew-normal's shape, the shared path parameters, and log sigma_e. Unit i's likelihood is

    integral over r of  prod_j N(reading_ij; path(t_ij; r), sigma_e^2) g(r; x_i'beta, sigma)

(Freitas et al. 2010; Ba Dakhn et al. 2024 for the random exponent).
"""

import numpy as np

from xldeg.data.conditions import Design
from xldeg.errors import XldegError
from xldeg.methods.bayes.rate_law import RateLaw
from xldeg.methods.coefficients import term_coefficients
from xldeg.methods.fit import Law
from xldeg.methods.laws import ParametricLaw
from xldeg.methods.life.model import exponent_law
from xldeg.methods.likelihood_model import (
    VAGUE,
    VAGUE_SHAPE,
    VAGUE_SPREAD,
    DefaultPrior,
    LikelihoodModel,
    spread_forms,
)
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.pooling import sharing_cautions, stray_cautions
from xldeg.methods.paths.shared import read_after_zero, shared_names
from xldeg.methods.paths.status import MOVING_AWAY
from xldeg.methods.paths.unit_rates import UnitRates
from xldeg.models.distributions import DISTRIBUTIONS, Distribution
from xldeg.models.exponent_laws import LOGISTIC_EXPONENT, SKEWED, LogSkewNormal
from xldeg.models.quantity import Quantity
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import ROUNDING, Array
from xldeg.options import RANDOM_EXPONENT, Options

_NODES, _FEW_NODES = 21, 3  # of the quadrature; the few where every unit's rate is known closely
_EFFECTS = ("weibull", "lognormal", "loglogistic", "normal")


def _effects(options: Options) -> str:
    if options.path == RANDOM_EXPONENT:
        return exponent_law(options)
    # `effects` has a default, so it counts only when given; and then a named distribution refines lognormal.
    by_effects = options.effects == "normal" or "distribution" not in options.given
    name = options.effects if "effects" in options.given and by_effects else options.distribution
    if name not in _EFFECTS or options.random == "all" or options.cluster:
        raise XldegError(
            f"method=bayes lets the rate alone vary, with distribution {', '.join(_EFFECTS)}, and has no "
            "clusters. For several random effects or a cluster, use method=mixed."
        )
    return name


def usable_units(stage: FirstStage, options: Options) -> Array:
    usable = read_after_zero(stage.fits.readings)
    if _effects(options) != "normal":
        usable &= stage.status != MOVING_AWAY
    if not usable.any():
        raise XldegError(
            "No unit has a reading after time zero that moves towards the threshold. Add inspections."
        )
    return stage.order[usable[stage.order]]


class HierarchicalModel(LikelihoodModel):
    stage: FirstStage

    def __init__(self, stage: FirstStage, units: Array, design: Design, options: Options) -> None:
        scaling, self.effects = stage.scaling, _effects(options)
        self.stage, self.design, self.offset = stage, design, float(scaling.offsets[units[0]])
        self.units, self.options = units, options
        # Both name the law of the effects, so where they differ one gives way.
        self.unused_options = frozenset(
            name for name in ("effects", "distribution") if getattr(options, name) != self.effects
        )
        if np.ptp(scaling.offsets[units]) or (scaling.pins is not None and np.ptp(scaling.pins[units])):
            raise XldegError(
                "method=bayes needs all paths to start at one time and reading. Give a number as baseline, "
                "or none, or use renormalise=true with one first inspection; or use method=mixed."
            )
        self.rates = rates = UnitRates(stage, units, exponent=options.path == RANDOM_EXPONENT)
        spare = rates.count - len(units) - len(rates.shared)
        if spare < 1 or not np.isfinite(rates.rss):
            raise XldegError(
                "There are too few readings to tell measurement error from wear. Add inspections."
            )
        self.lives, self.skewed, self.p = stage.life, self.effects == SKEWED, design.matrix.shape[1]
        # Whether life is a power of the reciprocal rate, and so of the same family.
        self.closed = scaling.shape.is_straight and scaling.time_scale != "log" and not self.offset
        self.name = "simulated" if self.effects == "normal" or not self.closed else self.effects
        if rates.exponent:
            self.name = SKEWED if self.skewed else LOGISTIC_EXPONENT.name
            self.cautions = (
                Notice(
                    "random-exponent",
                    "All power-exponent paths meet at time 1, so the result depends on the unit of time.",
                ),
            )

        self.floor = ROUNDING * rates.count
        self._set_out(spare)
        self.cautions += tuple(stray_cautions(stage, units, design))
        self.cautions += tuple(sharing_cautions(stage, float(np.exp(self.start[-1]))))

    def _set_out(self, spare: int) -> None:
        """The start, the scales and the quadrature, from the units' least-squares rates."""
        rates, design = self.rates, self.design
        noise = np.sqrt((rates.rss + self.floor) / spare)
        errors = noise / np.sqrt(rates.information)
        reciprocal = 1 / np.maximum(rates.rates, errors)
        own = rates.rates if self.effects == "normal" else reciprocal if self.skewed else np.log(reciprocal)
        self.unit = float(np.abs(own).mean()) if self.effects == "normal" or self.skewed else 1.0
        beta = np.linalg.lstsq(design.matrix, own, rcond=None)[0]
        sigma = max(float((own - design.matrix @ beta).std()), 0.02 * self.unit)
        self.start = np.r_[beta, np.log(sigma), [0.5] * self.skewed, rates.shared, np.log(noise)]
        shared_scale = noise * np.sqrt(np.diag(np.linalg.pinv(rates.reduced))) if len(rates.shared) else []
        self.scale = np.r_[np.full(self.p, sigma), np.ones(1 + self.skewed), shared_scale, 1]
        blur = errors if self.effects == "normal" else errors * reciprocal ** (1 + self.skewed)
        self.hidden = float(np.log(np.median(blur)))  # the log sigma below which noise hides the spread
        self.precise = (errors * reciprocal).max() < 0.1 * min(sigma / self.unit, 1)
        self.nodes, weights = special.roots_hermitenorm(_FEW_NODES if self.precise else _NODES)
        self.weights = weights * np.exp(self.nodes**2 / 2)

    def with_design(self, design: Design) -> "HierarchicalModel":
        return HierarchicalModel(self.stage, self.units, design, self.options)

    def _parts(self, theta: Array) -> tuple[Distribution, Array, Array, Array]:
        """The effects' distribution, the coefficients, sigma, and the shared parameters."""
        law = LogSkewNormal(theta[:, [self.p + 1]]) if self.skewed else DISTRIBUTIONS[self.effects]
        return law, theta[:, : self.p], np.exp(theta[:, [self.p]]), theta[:, self.p + 1 + self.skewed : -1]

    def _integral(self, law: Distribution, mu: Array, sigma: Array, best: Array, error: Array) -> Array:
        """log of the integral of exp(-(r - best)^2 / 2 error^2) over the law of r, for each unit.

        Gauss-Hermite in v = -log r, centred on each unit's own mode.
        """
        centre, width = (np.log(np.abs(mu)), sigma / np.abs(mu)) if self.skewed else (mu, sigma)
        v = -np.log(np.maximum(best, error))
        for _ in range(1 if self.precise else 6):
            rate = np.exp(-v)
            information = (rate / error) ** 2 + width**-2
            step = ((rate - best) * rate / error**2 - (v - centre) / width**2) / information
            v = v + np.clip(step, -1, 1)
        spread = information**-0.5
        points = v + spread * self.nodes[:, None, None]
        logs = (
            law.log_density(np.exp(points) - mu, sigma) + points
            if self.skewed
            else law.log_density(points - mu, sigma)
        )
        logs -= ((np.exp(-points) - best) / error) ** 2 / 2
        top = logs.max(0)
        return top + np.log(np.tensordot(self.weights, np.exp(logs - top), 1) * spread)

    def log_likelihood(self, theta: Array, weights: Array | None = None) -> Array:
        law, beta, sigma, shared = self._parts(theta)
        best, information, rss = self.rates.profile(shared)
        noise, mu = np.exp(theta[:, -1:]), beta @ self.design.matrix.T
        error = noise / np.sqrt(information)
        if self.effects == "normal":
            total = np.hypot(sigma, error)
            units = np.log(error / total) - ((best - mu) / total) ** 2 / 2
        else:
            units = self._integral(law, mu, sigma, best, error)
        size = self.rates.count * np.log(np.sqrt(2 * np.pi) * noise[:, 0] * self.stage.scaling.noise_unit)
        return units.sum(1) - (rss + self.floor) / (2 * noise[:, 0] ** 2) - size

    def law(self, theta: Array, row: Array) -> Law:
        law, beta, sigma, shared = self._parts(theta)
        scaling, mu = self.stage.scaling, beta @ row[:, None]
        power = scaling.time_power
        if self.name != "simulated":
            log_life = np.log(scaling.life(self.rates.paths(shared, np.ones_like(mu)), 0.0))  # at a rate of 1
            if not self.rates.exponent:
                return ParametricLaw(law, log_life + power * mu, power * sigma)
            if self.skewed:
                return ParametricLaw(law, log_life * mu, log_life * sigma)
            return ParametricLaw(LOGISTIC_EXPONENT, np.log(log_life) + mu, sigma)
        return RateLaw(scaling, self.offset, self.rates.paths(shared, np.ones_like(mu)), law, mu, sigma)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        """With terms, the distribution's own parameters are those at the average condition."""
        law, beta, sigma, shared = self._parts(theta)
        scaling, mu, log_sigma = self.stage.scaling, beta[:, :1], np.log(sigma)
        natural = scaling.parameters(self.rates.paths(shared, np.ones_like(mu)))
        unit = natural.pop(scaling.rate_name)
        found = {name: Quantity(value) for name, value in natural.items()}
        if self.rates.exponent:
            found = (
                {"phi": Quantity(unit)} | law.parameters(mu, log_sigma) | term_coefficients(self.design, beta)
            )
        elif self.effects == "normal":
            found |= {
                scaling.rate_name: Quantity(unit * mu),
                f"sd_{scaling.rate_name}": Quantity.from_log(np.log(np.abs(unit) * sigma)),
            }
            found |= term_coefficients(self.design, beta * unit)
        else:
            life = self.law(theta, np.eye(self.p)[0]) if self.closed else None
            if isinstance(life, ParametricLaw):
                found |= law.parameters(life.mu, np.log(life.sigma))
            own = law.parameters(mu - np.log(np.abs(unit)), log_sigma)
            found |= {f"reciprocal_rate_{name}": value for name, value in own.items()}
            found |= term_coefficients(self.design, beta, energy=1)
        return found | {"sigma_e": Quantity.from_log(theta[:, -1:] + np.log(scaling.noise_unit))}

    def default_priors(self) -> list[DefaultPrior]:
        rate, own = self.stage.scaling.rate_name, "reciprocal_rate_"
        location = self.named("scale", "mu", f"{own}scale", f"{own}mu", *[rate] * (self.effects == "normal"))
        spread = self.named("shape", f"{own}shape") if not self.skewed else {}
        if self.effects == "weibull":
            scale, shape = location[f"{own}scale"], spread[f"{own}shape"]
            location["lambda"] = lambda theta: scale(theta) ** -shape(theta)
        for name, sd in self.named("sigma", f"{own}sigma", f"sd_{rate}").items():
            spread |= spread_forms(name, sd)
        others = ["phi"] if self.rates.exponent else shared_names(self.stage.scaling)
        return [
            DefaultPrior(next(iter(location)), self.start[0], VAGUE * self.unit, location, takes_lives=True),
            *self.term_priors(VAGUE * self.unit),
            DefaultPrior(next(iter(spread)), np.log(self.unit) - 1, VAGUE_SPREAD, spread, floor=self.hidden),
            *[DefaultPrior("shape", 0, VAGUE_SHAPE, self.named("shape"), vital=False)] * self.skewed,
            *self.path_priors(others, self.rates.shared),
            self.noise_prior("sigma_e"),
        ]
