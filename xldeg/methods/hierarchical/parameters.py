"""A hierarchical model's parameters under the names and in the units that users know, and their priors."""

from functools import cached_property

import numpy as np

from xldeg.data.conditions import Design
from xldeg.methods.fit import ParameterFunction, spread_parameters, term_coefficients
from xldeg.methods.hierarchical.lives import LifeModel
from xldeg.methods.hierarchical.starts import StartingValues
from xldeg.methods.hierarchical.structure import Parts, Structure
from xldeg.methods.life_distributions import ParametricDistribution
from xldeg.methods.likelihood_model import (
    VAGUE,
    VAGUE_SHAPE,
    VAGUE_SPREAD,
    DefaultPrior,
    LikelihoodModel,
    spread_forms,
)
from xldeg.models.paths.shape import START
from xldeg.models.processes import WIENER
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array, transpose

# Of the first effect at a sigma of one, where that is not one: the extreme value and the logistic.
_STANDARD_SD = {"weibull": np.pi / np.sqrt(6), "loglogistic": np.pi / np.sqrt(3)}


class ParameterNames:
    """Each parameter is (batch, 1). Where terms scale time, the path's are those at the average condition."""

    def __init__(self, structure: Structure, design: Design, life: LifeModel, cluster: str | None) -> None:
        self.structure, self.design, self.life, self.cluster = structure, design, life, cluster
        self.scaling, self.rate = structure.scaling, structure.scaling.rate_name
        self.rate_is_logged = structure.rate_varies and not structure.normal
        self.rate_label = f"log_{self.rate}" if self.rate_is_logged else self.rate

    @cached_property
    def others(self) -> list[str]:
        """The names of the path's parameters other than the rate, in the order of theta."""
        if self.structure.variation.exponent:
            return ["phi"]
        names = [*self._path_parameters(np.ones(1), np.ones((1, len(self.structure.columns))))]
        names.remove(self.rate)
        return names[len(names) - len(self.structure.columns) :]  # a start that is fixed comes first

    def _path_parameters(self, size: Array, others: Array) -> dict[str, Array]:
        """The parameters of the path's equation in the user's units, with the baseline if it is estimated."""
        paths = self.structure.paths(size, others)
        parameters = self.scaling.parameters(paths)
        if self.structure.fixed_starts is None and self.scaling.pins is not None:
            return {"baseline": self.scaling.reading(paths[..., START]), **parameters}
        return parameters

    def _rate_unit(self, parts: Parts) -> Array:
        """The rate in the user's units, at a size of one."""
        return self._path_parameters(np.ones((1, 1)), parts.others[:, None])[self.rate]

    def _logged_parameters(self, first: Array, others: Array) -> dict[str, Array]:
        """The path's parameters, with the logarithms of those that vary between units on a log scale."""
        parameters = self._path_parameters(self.structure.size_of(first), others)
        if self.structure.log_curvature:
            parameters[f"log_{self.others[-1]}"] = np.log(parameters.pop(self.others[-1]))
        if self.rate_is_logged:
            parameters[self.rate_label] = np.log(np.abs(parameters.pop(self.rate)))
        return parameters

    def between_units(self, parts: Parts) -> tuple[list[str], Array]:
        """The names of the parameters that vary between units, and their covariance by the delta method."""
        structure, effects = self.structure, 1 + self.structure.random_others
        moves = 1e-5 * np.eye(1 + parts.others.shape[1])[:effects]
        up, down = (
            self._logged_parameters(parts.beta[:, :1] + step[:, 0], parts.others[:, None] + step[:, 1:])
            for step in (moves, -moves)
        )
        names = [self.others[0]] if structure.random_start else []
        if structure.all_vary:
            names = list(up)
        elif structure.rate_varies:
            names.append(self.rate_label)
        if not names:
            return names, np.zeros((len(parts.beta), 0, 0))
        root = np.zeros((len(parts.beta), effects, effects))
        root[:, :1, 0] = parts.sigma * _STANDARD_SD.get(structure.variation.effects, 1)
        root[:, 1:, 0], root[:, 1:, 1:] = parts.loadings, parts.root
        root = np.stack([(up[name] - down[name]) / 2e-5 for name in names], 1) @ root
        return names, root @ transpose(root)

    def _terms(self, parts: Parts, sign: float) -> dict[str, Quantity]:
        """The terms' coefficients on the first effect, times `sign`, and the activation energy if any.

        Where they scale time, they are carried to the rate if that comes to the same thing.
        """
        structure, beta = self.structure, parts.beta
        if structure.scales_time and self.scaling.rate_scales_time:
            beta = beta / self.scaling.shape.life_power(
                structure.paths(np.ones((1, 1)), parts.others[:, None])
            )
        elif structure.normal and not structure.scales_time:
            beta = beta * self._rate_unit(parts)
        # The sign that makes an Arrhenius coefficient an activation energy; 0 if it acts on no logarithm.
        if structure.normal:
            energy_sign = -1 if structure.scales_time else 0
        else:
            energy_sign = 0 if structure.variation.exponent else 1
        return term_coefficients(self.design, sign * beta, sign * energy_sign)

    def _spreads(self, parts: Parts, *, with_rate: bool) -> dict[str, Quantity]:
        """The spreads of the units (in rate, only if asked), the clusters, the process and the gauge."""
        structure, noise_unit = self.structure, self.scaling.noise_unit
        spreads = {}
        if with_rate or structure.random_others:
            spreads = spread_parameters(*self.between_units(parts))
            if not with_rate:
                spreads.pop(f"sd_{self.rate_label}", None)
        if self.cluster:
            sd = parts.cluster_sd * (np.abs(self._rate_unit(parts)) if structure.normal else 1)
            spreads[f"sd_{self.cluster}"] = Quantity.from_log(np.log(sd))
        if structure.variation.process:
            # The user's mean function is the path at a rate of one in the user's units.
            per_time = np.abs(self._rate_unit(parts)) / noise_unit
            if structure.variation.process is WIENER:
                log_sigma = np.log(parts.diffusion * per_time) / 2 + np.log(noise_unit)
                spreads["sigma_b"] = Quantity.from_log(log_sigma)
            else:
                spreads["shape_rate"] = Quantity.from_log(np.log(per_time / parts.diffusion))
        if structure.variation.noise:
            spreads["sigma_e"] = Quantity.from_log(np.log(parts.noise * noise_unit))
        return spreads

    def _life_parameters(self, parts: Parts) -> dict[str, Quantity]:
        """The life distribution's parameters at the average condition, if it is of the effects' family."""
        if self.life.name != self.structure.variation.effects:
            return {}
        life = self.life.at(parts, np.eye(len(self.design.names))[0])
        assert isinstance(life, ParametricDistribution)
        return parts.distribution.parameters(life.mu, np.log(life.sigma))

    def by_reciprocal_rate(self, parts: Parts, term_sign: float = 1) -> dict[str, Quantity]:
        """All parameters as Freitas et al. (2010) give them: with the distribution of the reciprocal rate."""
        structure, mu, log_sigma = self.structure, parts.beta[:, :1], np.log(parts.sigma)
        path = self._path_parameters(structure.size_of(mu), parts.others[:, None])
        rate = path.pop(self.rate)
        parameters = {name: Quantity(value) for name, value in path.items()}
        if structure.variation.exponent:
            parameters = {"phi": Quantity(rate)} | parts.distribution.parameters(mu, log_sigma)
        elif self.rate_is_logged:
            reciprocal = parts.distribution.parameters(mu - np.log(np.abs(self._rate_unit(parts))), log_sigma)
            parameters |= self._life_parameters(parts)
            parameters |= {f"reciprocal_rate_{name}": value for name, value in reciprocal.items()}
        else:
            parameters[self.rate] = Quantity(rate)
        spreads = self._spreads(parts, with_rate=structure.normal)
        if (rate_sd := f"sd_{self.rate}") in spreads:  # it is listed beside the rate
            parameters[rate_sd] = spreads.pop(rate_sd)
        return parameters | self._terms(parts, term_sign) | spreads

    def by_rate(self, parts: Parts) -> dict[str, Quantity]:
        """All parameters as nlme gives them: the mean of the rate or its log, the terms, and the spreads."""
        structure = self.structure
        sign = 1 if structure.normal else -1
        if structure.rate_varies and structure.variation.effects not in ("normal", "lognormal"):
            return self.by_reciprocal_rate(parts, sign)
        intercept = parts.beta[:, :1] if structure.scales_time else parts.beta @ self.design.to_raw[:1].T
        means = self._logged_parameters(intercept, parts.others[:, None])
        terms = self._terms(parts, sign)
        energy = {"ea": terms.pop("ea")} if "ea" in terms else {}  # it is listed last
        life = {} if terms else self._life_parameters(parts)
        parameters = {name: Quantity(mean) for name, mean in means.items()}
        return parameters | terms | self._spreads(parts, with_rate=True) | life | energy


def _spread_functions(model: LikelihoodModel, *names: str) -> dict[str, ParameterFunction]:
    """Those of the named standard deviations that the model has, each with its variance and precision."""
    functions: dict[str, ParameterFunction] = {}
    for name, sd in model.named(*names).items():
        functions |= spread_forms(name, sd)
    return functions


def _first_effect_priors(
    model: LikelihoodModel, names: ParameterNames, initial: StartingValues
) -> list[DefaultPrior]:
    """The default priors of the first effect's location, terms, scale and skewness."""
    structure, magnitude = names.structure, initial.magnitude
    location = model.named("scale", "mu", "reciprocal_rate_scale", "reciprocal_rate_mu")
    if not names.rate_is_logged:
        location |= model.named(names.rate)
    spread = {} if structure.skewed else model.named("shape", "reciprocal_rate_shape")
    if structure.variation.effects == "weibull" and structure.rate_varies:
        scale, shape = location["reciprocal_rate_scale"], spread["reciprocal_rate_shape"]
        location["lambda"] = lambda theta: scale(theta) ** -shape(theta)  # the Weibull rate of BUGS
    spread |= _spread_functions(model, "sigma", "reciprocal_rate_sigma", f"sd_{names.rate}")
    priors = [
        DefaultPrior(next(iter(location)), initial.theta[0], VAGUE * magnitude, location, takes_lives=True)
    ]
    priors += model.term_priors(VAGUE if structure.scales_time else VAGUE * magnitude)
    if structure.rate_varies:
        floor = initial.floor[structure.blocks["sigma"]].item()
        priors.append(
            DefaultPrior(next(iter(spread)), np.log(magnitude) - 1, VAGUE_SPREAD, spread, floor=floor)
        )
    if structure.skewed:
        priors.append(DefaultPrior("shape", 0, VAGUE_SHAPE, model.named("shape"), vital=False))
    return priors


def default_priors(
    model: LikelihoodModel, names: ParameterNames, initial: StartingValues
) -> list[DefaultPrior]:
    """A weak prior for each entry of theta. Users can state none on correlations or correlated spreads."""
    structure, blocks = names.structure, names.structure.blocks

    def spread_prior(label: str, index: int, functions: dict[str, ParameterFunction]) -> DefaultPrior:
        centre, floor = initial.theta[index], initial.floor[index]
        if np.isfinite(floor):
            return DefaultPrior(label, centre, VAGUE_SPREAD, functions, floor=floor, vital=False)
        return DefaultPrior(label, centre, VAGUE, functions, floor=floor)

    def correlation_priors(block: str) -> list[DefaultPrior]:
        scales = initial.scale[blocks[block]]
        return [DefaultPrior("correlations", 0, 3 * scale, vital=False) for scale in scales]

    priors = _first_effect_priors(model, names, initial)
    priors += model.path_priors(names.others, initial.theta[blocks["others"]])
    priors += correlation_priors("loadings")
    for index, name in enumerate(names.others[: structure.random_others], blocks["sds"].start):
        functions = {} if structure.all_vary else _spread_functions(model, f"sd_{name}")
        priors.append(spread_prior(f"sd_{name}", index, functions))
    priors += correlation_priors("off_diagonal")
    reported = {
        "cluster": [f"sd_{names.cluster}"],
        "diffusion": ["sigma_b", "shape_rate"],
        "noise": ["sigma_e"],
    }
    for block, candidates in reported.items():
        if functions := _spread_functions(model, *candidates):
            priors.append(spread_prior(next(iter(functions)), blocks[block].start, functions))
    return priors
