"""A hierarchical model's parameters, under the names that users know. Each is a column over a batch."""

from functools import cached_property

import numpy as np

from xldeg.data.conditions import Design
from xldeg.methods.coefficients import spread_parameters, term_coefficients
from xldeg.methods.fit import LifeDistribution
from xldeg.methods.hierarchical.laws import Laws
from xldeg.methods.hierarchical.structure import Parts, Structure
from xldeg.methods.laws import ParametricLaw
from xldeg.models.paths.shape import START
from xldeg.models.processes import WIENER
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array, transpose


class Naming:
    """Where terms scale time, the path's parameters are those at the average condition."""

    def __init__(self, structure: Structure, design: Design, laws: Laws, cluster: str | None) -> None:
        self.structure, self.design, self.laws, self.cluster = structure, design, laws, cluster
        self.scaling, self.rate = structure.scaling, structure.scaling.rate_name
        self.logged = not structure.normal and structure.varies
        self.rate_label = f"log_{self.rate}" if self.logged else self.rate

    @cached_property
    def other_names(self) -> list[str]:
        """In the order of theta."""
        if self.structure.variation.exponent:
            return ["phi"]
        names = [*self._natural(np.ones(1), np.ones((1, len(self.structure.columns))))]
        names.remove(self.rate)
        return names[len(names) - len(self.structure.columns) :]  # a start that is pinned comes first

    def _natural(self, size: Array, others: Array) -> dict[str, Array]:
        paths = self.structure.paths(size, others)
        named = self.scaling.parameters(paths)
        if self.structure.pins is None and self.scaling.pins is not None:
            named = {"baseline": self.scaling.reading(paths[..., START]), **named}
        return named

    def _rate_unit(self, parts: Parts) -> Array:
        """The rate in the user's units, at a size of one."""
        return self._natural(np.ones((1, 1)), parts.others[:, None])[self.rate]

    def _as_they_vary(self, first: Array, others: Array) -> dict[str, Array]:
        """The path's parameters, as logarithms where they are lognormal."""
        named = self._natural(self.structure.size_of(first), others)
        if self.structure.log_curvature:
            name = self.other_names[-1]
            named[f"log_{name}"] = np.log(named.pop(name))
        if self.logged:
            named[self.rate_label] = np.log(np.abs(named.pop(self.rate)))
        return named

    def _slopes(self, parts: Parts) -> dict[str, Array]:
        """Of each of those in the first effect and the others that vary, at the average condition."""
        moves = 1e-5 * np.eye(1 + parts.others.shape[1])[: 1 + self.structure.varying]
        up, down = (
            self._as_they_vary(parts.beta[:, :1] + step[:, 0], parts.others[:, None] + step[:, 1:])
            for step in (moves, -moves)
        )
        return {name: (up[name] - down[name]) / 2e-5 for name in up}

    def between_units(self, parts: Parts) -> tuple[list[str], Array]:
        """The varying parameters' names and covariance."""
        structure, slopes = self.structure, self._slopes(parts)
        names = [self.other_names[0]] if structure.random_start else []
        names += [self.rate_label] if structure.varies else []
        names = list(slopes) if structure.variation.random == "all" else names
        root = np.zeros((len(parts.beta), 1 + structure.varying, 1 + structure.varying))
        root[:, :1, 0] = parts.sigma * _SD.get(structure.variation.effects, 1)
        root[:, 1:, 0], root[:, 1:, 1:] = parts.loadings, parts.root
        root = np.stack([slopes[name] for name in names], 1) @ root if names else root[:, :0]
        return names, root @ transpose(root)

    def _terms(self, parts: Parts) -> Array:
        """Coefficients of the first effect. Those of log pace are carried to the rate, if it is the pace."""
        structure = self.structure
        if structure.scales_time and self.scaling.rate_is_pace:
            return parts.beta / self.scaling.shape.life_power(
                structure.paths(np.ones((1, 1)), parts.others[:, None])
            )
        return (
            parts.beta * self._rate_unit(parts)
            if structure.normal and not structure.scales_time
            else parts.beta
        )

    def _spreads(self, parts: Parts, *, of_rate: bool) -> dict[str, Quantity]:
        """Between units and clusters, of the process, and of the gauge."""
        structure, found = self.structure, {}
        if of_rate or structure.varying:
            found = spread_parameters(*self.between_units(parts))
            if not of_rate:
                found.pop(f"sd_{self.rate_label}", None)
        if self.cluster:
            sd = parts.cluster_sd * (np.abs(self._rate_unit(parts)) if structure.normal else 1)
            found[f"sd_{self.cluster}"] = Quantity.from_log(np.log(sd))
        if structure.variation.process:
            # The user's mean function is the path at a rate of one in the user's units.
            per_time = np.abs(self._rate_unit(parts)) / self.scaling.noise_unit
            if structure.variation.process is WIENER:
                found["sigma_b"] = Quantity.from_log(
                    np.log(parts.diffusion * per_time) / 2 + np.log(self.scaling.noise_unit)
                )
            else:
                found["shape_rate"] = Quantity.from_log(np.log(per_time / parts.diffusion))
        if structure.variation.noise:
            found["sigma_e"] = Quantity.from_log(np.log(parts.noise * self.scaling.noise_unit))
        return found

    def _life(self, parts: Parts) -> dict[str, Quantity]:
        """The life distribution's own, at the average condition, if it has a closed form."""
        if self.laws.name != self.structure.variation.effects:
            return {}
        life: LifeDistribution = self.laws.at(parts, np.eye(len(self.design.names))[0])
        assert isinstance(life, ParametricLaw)
        return parts.law.parameters(life.mu, np.log(life.sigma))

    def of_reciprocal_rate(self, parts: Parts, term_sign: float = 1) -> dict[str, Quantity]:
        """As the Bayesian papers have them: the law of the reciprocal rate, on whose log the terms act."""
        structure, mu, log_sigma = self.structure, parts.beta[:, :1], np.log(parts.sigma)
        natural = self._natural(structure.size_of(mu), parts.others[:, None])
        rate, unit = natural.pop(self.rate), np.abs(self._rate_unit(parts))
        found = {name: Quantity(value) for name, value in natural.items()}
        terms = term_coefficients(self.design, term_sign * self._terms(parts), self._energy * term_sign)
        if structure.variation.exponent:
            found = {"phi": Quantity(rate)} | parts.law.parameters(mu, log_sigma)
        elif not self.logged:
            found[self.rate] = Quantity(rate)
        else:
            own = parts.law.parameters(mu - np.log(unit), log_sigma)
            found |= self._life(parts) | {f"reciprocal_rate_{name}": value for name, value in own.items()}
        spreads = self._spreads(parts, of_rate=structure.normal)
        first = {name: spreads.pop(name) for name in [f"sd_{self.rate}"] if name in spreads}
        return found | first | terms | spreads

    @property
    def _energy(self) -> float:
        """The sign that makes the first effect's Arrhenius coefficient an activation energy, or 0."""
        structure = self.structure
        if structure.normal:
            return -1 if structure.scales_time else 0
        return 0 if structure.variation.exponent else 1

    def of_rate(self, parts: Parts) -> dict[str, Quantity]:
        """As in nlme: the mean of the rate or its log, on which the terms act, and standard deviations."""
        structure, sign = self.structure, 1 if self.structure.normal else -1
        if structure.variation.effects not in ("normal", "lognormal") and structure.varies:
            return self.of_reciprocal_rate(parts, sign)
        intercept = parts.beta[:, :1] if structure.scales_time else parts.beta @ self.design.to_raw[:1].T
        found = {
            name: Quantity(value)
            for name, value in self._as_they_vary(intercept, parts.others[:, None]).items()
        }
        terms = term_coefficients(self.design, sign * self._terms(parts), self._energy * sign)
        energy = {"ea": terms.pop("ea")} if "ea" in terms else {}
        return (
            found | terms | self._spreads(parts, of_rate=True) | ({} if terms else self._life(parts)) | energy
        )


# Standard deviations of the standard families that are not normal.
_SD = {"weibull": np.pi / np.sqrt(6), "loglogistic": np.pi / np.sqrt(3)}
