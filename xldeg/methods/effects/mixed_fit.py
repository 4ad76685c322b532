"""Mixed effects by linearisation: one model for all readings, with parameters that vary from unit to unit.

The rate (or its logarithm) is linear in the terms, unless they scale time instead, plus
a normal effect for the unit and one for its
cluster. The other path parameters are shared, or with random=all vary too, correlated with the rate.

    reading = path(t; rate_i, others) + N(0, sigma_e^2),    log rate_i = x_i'beta + N(0, sd^2)

(Ferreira 2011, fitted as in Lindstrom and Bates 1990).
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from xldeg.data.conditions import Design
from xldeg.errors import XldegError
from xldeg.methods.coefficients import spread_parameters
from xldeg.methods.effects.alternating import Evidence, MixedModel, State, alternate
from xldeg.methods.effects.paced import paced
from xldeg.methods.effects.population import Population, PopulationFit, pack
from xldeg.methods.effects.transforms import NONE, logarithm
from xldeg.methods.fit import Basis, Description, Diagnostics, SampleSize
from xldeg.methods.hierarchical.exposure import Exposure
from xldeg.methods.hierarchical.fit import HierarchicalFit
from xldeg.methods.hierarchical.starts import paced_stage
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.shared import shared_columns, shared_start
from xldeg.models.paths.shape import CURVATURE, RATE
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array, cholesky, diagonal, inverse, times_vector, transpose
from xldeg.numerics.newton import hessian_at_zero
from xldeg.options import Options


class MixedFit(PopulationFit):
    twin: HierarchicalFit | None = None  # the same linear model, whose bounds cost less

    def __init__(
        self, stage: FirstStage, units: Array, cluster: Array | None, design: Design, options: Options
    ) -> None:
        scaling = stage.scaling
        self.stage, self.units, self.design, self.options = stage, units, design, options
        self.lognormal, self.p = options.effects == "lognormal", len(design.names)
        self.scales_time = bool(design.terms) and not scaling.rate_is_pace
        self.paths_scaling = paced(scaling) if self.scales_time else scaling
        self.readings = replace(stage.fits.readings.subset(units), scaling=self.paths_scaling)
        self.columns = [RATE, *shared_columns(self.paths_scaling)]

        begun, paces = stage, np.zeros(self.p - 1)
        if self.scales_time:
            exposure = Exposure.of(stage, units, np.ones(len(stage.data.times), bool))
            begun, paces = paced_stage(replace(exposure, design=design))
        theta = np.c_[shared_start(begun)[units], design.matrix[:, 1:] @ paces]
        self.rate = logarithm(float(np.sign(theta[0, RATE]))) if self.lognormal else NONE
        self.logged = [0] if self.lognormal else []  # the entries of phi that are logarithms
        if (
            self.lognormal
            and options.random == "all"
            and scaling.path.lognormal_curvature
            and theta[0, CURVATURE] > 0
        ):
            self.logged.append(self.columns.index(CURVATURE))
        phi = self._transformed(theta)
        self.evidence = self._evidence(phi[None])
        self.model = self._model(phi, cluster, begun)

        fixed = np.r_[phi[:, 0].mean(), paces, phi[:, 1 : len(scaling.free)].mean(0)]
        x = np.r_[np.eye(self.model.q)[np.tril_indices(self.model.q)], [0.5] * (cluster is not None)]
        everyone = np.ones((1, len(units)))
        self.state, self.estimate = alternate(
            self.model, self.evidence, State(phi[None], fixed[None], x[None]), everyone, 1e-6
        )
        self.theta = self.estimate.theta[0]
        self.linear = self.model.linearise(self.evidence, self.state, np.zeros(1, int), everyone)
        self.loglik = self._loglik(options.reml)

    def _describe(self) -> Description:
        return Description(
            "lognormal" if self.lognormal and self.is_power_of_rate else "simulated",
            len(self.theta),
            estimator_name="restricted maximum likelihood" if self.options.reml else "maximum likelihood",
            allows_for=frozenset({"noise-bias"} if self.model.linear else ()),
            shared_sigma=float(np.exp(self.theta[-1])) if self.model.q == 1 else None,
            details=self.details,
        )

    @property
    def basis(self) -> Basis:
        return replace(
            super().basis,
            sample_size=SampleSize(len(self.groups), "clusters" if self.options.cluster else "units"),
            replicate_cost=self._replicate_cost(),
            pooled_paths=self._pooled_paths,
        )

    @property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics(self._loglik_with)

    def _transformed(self, theta: Array) -> Array:
        phi = theta[:, self.columns]
        phi[:, 0], phi[:, self.logged[1:]] = self.rate.forward(phi[:, 0]), np.log(phi[:, self.logged[1:]])
        return phi

    def _rows(self, terms: Array) -> Array:
        """From the fixed effects to phi, at each row of a design. The terms act on the rate or pace."""
        others = len(self.stage.scaling.free) - 1
        matrix = np.zeros((len(terms), len(self.columns), self.p + others))
        matrix[:, 0, 0], matrix[:, 1 : 1 + others, self.p :] = 1, np.eye(others)
        matrix[:, -1 if self.scales_time else 0, 1 : self.p] = terms[:, 1:]
        return matrix

    def _phi(self, intercept: Array, fixed: Array) -> Array:
        return np.column_stack([intercept, fixed[:, self.p :], np.zeros((len(fixed), int(self.scales_time)))])

    def _model(self, phi: Array, cluster: Array | None, stage: FirstStage) -> MixedModel:
        """With the sizes that the optimiser works in taken from `phi`, each unit's starting parameters."""
        scaling, counts = self.paths_scaling, self.readings.counts
        k, matrix = len(scaling.free) - self.scales_time, self._rows(self.design.matrix)
        q = k if self.options.random == "all" else 1

        gram, _, rss = (a[0] for a in self.evidence(phi[None], np.zeros(1, int)))
        sigma = stage.pooled_sigma if stage.pooled_df >= 3 else np.sqrt(rss.sum() / counts.sum())
        own = np.pad(stage.fits.theta[self.units][stage.projected[self.units]], ((0, 0), (0, 1)))
        own = self._transformed(own)[:, 1:]
        own = own[np.isfinite(own).all(1)]
        spread = np.r_[phi[:, 0].std(), own.std(0) if len(own) > 1 else np.zeros(own.shape[1])]
        rate_reach = 1.0 if self.lognormal else np.abs(phi[:, 0]).max()
        return MixedModel(
            design=matrix,
            counts=counts,
            cluster=cluster,
            q=q,
            linear=scaling.is_linear and not self.lognormal,
            curved=not scaling.is_linear,
            reml=self.options.reml,
            scale=np.hypot(spread / max(sigma, 1e-7), diagonal(gram).mean(0) ** -0.5)[:q],
            reach=np.r_[rate_reach, np.maximum(np.abs(phi[0, 1:]), 1) / 2],
        )

    def _evidence(self, centre: Array, noise: tuple[Array, Array] | Array | None = None) -> Evidence:
        """The real readings, or with `noise` simulated ones about the paths `centre`."""
        readings, scaling = self.readings, self.paths_scaling
        anchor = self.paths(centre, self.units)
        if scaling.is_linear:
            # Each unit's readings reduce to sufficient statistics, which give any other path's fit exactly.
            gram, score, rss = readings.normal_equations(anchor[:1], self.columns)
            if noise is not None:
                score, rss = noise
        elif noise is not None:
            response = scaling.predict(anchor[:, readings.unit], readings.tau) + noise

        def evidence(phi: Array, fits: Array) -> tuple[Array, Array, Array]:
            theta, own = self.paths(phi, self.units), fits if noise is not None else slice(1)
            if scaling.is_linear:
                moved = (theta - anchor[own])[..., self.columns]
                slope = score[own] - times_vector(gram, moved)
                found = (
                    np.broadcast_to(gram, (*phi.shape, phi.shape[-1])),
                    slope,
                    rss[own] - (moved * (score[own] + slope)).sum(-1),
                )
            else:
                found = readings.normal_equations(
                    theta, self.columns, None if noise is None else response[fits]
                )
            if not self.lognormal:
                return found
            chain = np.ones_like(phi)
            chain[..., self.logged] = theta[..., np.array(self.columns)[self.logged]]
            return found[0] * chain[..., None] * chain[..., None, :], found[1] * chain, found[2]

        return evidence

    def _loglik(self, restricted: bool) -> float:
        """In the user's units: those of the readings and, for REML, of the reported fixed effects."""
        white = self.linear.whiten(*self.model.spreads(self.state.x))
        value = self.linear.log_likelihood(white, restricted)[0]
        value -= self.linear.count[0] * np.log(self.stage.scaling.noise_unit)
        if restricted:
            size = self.state.fixed.shape[1]
            up, down = (
                np.hstack(list(self._fixed(self.state.fixed + 1e-6 * s * np.eye(size)).values()))
                for s in (1, -1)
            )
            value += np.linalg.slogdet(np.nan_to_num(up - down) / 2e-6)[1]
        return float(value)

    def _readable(self, phi: Array) -> Array:
        """Simulated units placed so that none runs away before its last reading, as a Paris crack can.

        Fast units were taken out of service sooner, so the real records go to simulated units by rank.
        """
        if np.isfinite(self.readings.rss(self.paths(phi, self.units))).all():
            return phi
        cluster = np.zeros(len(self.units)) if self.model.cluster is None else self.model.cluster
        cell = np.unique(np.c_[self.design.matrix, cluster], axis=0, return_inverse=True)[1].ravel()
        ranked = np.lexsort((phi[..., 0], np.broadcast_to(cell, phi.shape[:2])), axis=1)
        phi[:, np.lexsort((self.state.phi[0, :, 0], cell))] = np.take_along_axis(phi, ranked[..., None], 1)
        for _ in range(20):
            broken = ~np.isfinite(self.readings.rss(self.paths(phi, self.units)))
            if not broken.any():
                break
            phi = np.where(broken[..., None], 0.75 * phi + 0.25 * self.state.phi, phi)
        return phi

    def from_twin(self, theta: Array) -> Array:
        assert self.twin is not None
        parts, root = self.twin.model.structure.parts(theta), np.zeros((len(theta), 2, 2))
        root[:, :1, 0], root[:, 1:, 0], root[:, 1:, 1:] = parts.sigma, parts.loadings, parts.root
        cluster = [] if self.model.cluster is None else [parts.cluster_sd[..., None] ** 2]
        fixed = np.c_[parts.beta, parts.others]
        return pack(fixed, [root @ transpose(root), *cluster], np.log(parts.noise[:, 0]))

    def simulate(self, generator: np.random.Generator, count: int) -> Population:
        model, readings, scaling = self.model, self.readings, self.paths_scaling
        fixed, roots, log_sigma = self.estimate.unpack(self.theta[None])
        sigma, units = np.exp(log_sigma[0, 0]), len(self.units)
        phi = np.tile(model.design @ fixed[0], (count, 1, 1))
        phi[..., : model.q] += generator.standard_normal((count, units, model.q)) @ roots[0][0].T
        if model.cluster is not None:
            scores = generator.standard_normal((count, model.cluster[-1] + 1))
            phi[..., 0] += roots[1][0, 0, 0] * scores[:, model.cluster]
        if scaling.is_linear:
            # The sufficient statistics are drawn in place of the readings: J'r normal, the rest chi-squared.
            lower = cholesky(
                readings.gram(self.paths(self.state.phi, self.units), self.columns),
                semidefinite=True,
            )
            draws = sigma * generator.standard_normal(phi.shape) * (diagonal(lower) > 0)
            spare = sigma**2 * generator.gamma(
                (readings.counts - (diagonal(lower) > 0).sum(-1)) / 2, 2, (count, units)
            )
            evidence = self._evidence(phi, (times_vector(lower, draws), (draws**2).sum(-1) + spare))
        else:
            phi = self._readable(phi)
            evidence = self._evidence(phi, sigma * generator.standard_normal((count, len(readings.tau))))
        return alternate(
            model, evidence, State(phi, self.state.fixed, self.state.x), np.ones((count, units)), 1e-3
        )[1]

    @property
    def groups(self) -> Array:
        return np.ones(len(self.units) if self.model.cluster is None else self.model.cluster[-1] + 1)

    def _replicate_cost(self) -> int:
        return self.model.design.size + (0 if self.paths_scaling.is_linear else 3 * len(self.readings.tau))

    def resample(self, weights: Array) -> Array:
        weights = weights if self.model.cluster is None else weights[:, self.model.cluster]
        return alternate(self.model, self.evidence, self.state, weights, 1e-3)[1].theta

    @cached_property
    def covariance(self) -> Array:
        """From the linearised model, in which fixed effects and variances are independent."""
        size, model = self.state.fixed.shape[1], self.model
        scale = np.r_[model.scale[np.tril_indices(model.q)[0]], model.scale[:1]][: len(self.theta) - size - 1]
        scale = np.r_[scale * np.exp(self.theta[-1]), 1]

        def objective(x: Array) -> Array:
            _, roots, log_sigma = self.estimate.unpack(np.c_[self.state.fixed, self.theta[size:] + scale * x])
            sigma = np.exp(log_sigma[:, 0])
            white = self.linear.whiten(roots[0] / sigma, roots[-1][:, 0, 0] / sigma)
            return self.linear.log_likelihood(white, model.restricted, sigma**2)

        information = -hessian_at_zero(objective, len(scale), 1e-3)
        spread = inverse(information)
        if not np.isfinite(spread).all():
            spread = np.diag(1 / np.where(diagonal(information) > 0, diagonal(information), np.inf))
        covariance = np.zeros((len(self.theta),) * 2)
        covariance[:size, :size] = self.estimate.fixed_root[0] @ self.estimate.fixed_root[0].T
        covariance[size:, size:] = spread * np.outer(scale, scale)
        return covariance

    @property
    def rate_stays_positive(self) -> bool:
        return self.lognormal

    def restore(self, phi: Array) -> Array:
        theta = np.concatenate([self.rate.back(phi[..., :1]), phi[..., 1:]], -1)
        theta[..., self.logged[1:]] = np.exp(phi[..., self.logged[1:]])
        return theta

    def population(self, theta: Array, row: Array) -> tuple[Array, Array]:
        fixed, roots, _ = self.estimate.unpack(theta)
        covariance = roots[0] @ transpose(roots[0])
        covariance[:, 0, 0] += sum(root[:, 0, 0] ** 2 for root in roots[1:])
        root = np.zeros((len(theta), len(self.columns), self.model.q))
        root[:, : self.model.q] = cholesky(covariance, semidefinite=True)
        return fixed @ self._rows(row[None])[0].T, root

    def _natural(self, phi: Array) -> dict[str, Array]:
        """The path's parameters in the user's units, with a lognormal rate as its logarithm."""
        scaling = self.stage.scaling
        named = scaling.parameters(self.paths(phi, self.units[0])[..., : scaling.shape.size])
        if self.logged[1:]:
            name, value = named.popitem()
            named[f"log_{name}"] = np.log(value)
        if self.lognormal:
            named[self._rate_label] = np.log(np.abs(named.pop(scaling.rate_name)))
        return named

    @cached_property
    def _rate_label(self) -> str:
        return "log_" * self.lognormal + self.stage.scaling.rate_name

    def _slopes(self, fixed: Array) -> dict[str, Array]:
        """Derivatives of the user's parameters in the transformed ones, at the average condition."""
        phi = self._phi(fixed[:, 0], fixed)[:, None]
        up, down = (self._natural(phi + 1e-5 * sign * np.eye(phi.shape[-1])) for sign in (1, -1))
        return {name: (up[name] - down[name]) / 2e-5 for name in up}

    def _fixed(self, fixed: Array) -> dict[str, Array]:
        """The fixed effects in the user's units: the path's parameters, then the terms' coefficients."""
        p = self.design.matrix.shape[1]
        raw = fixed[:, :p] @ self.design.to_raw.T
        named = self._natural(self._phi((fixed if self.scales_time else raw)[:, 0], fixed))
        if not self.scales_time:
            raw = raw * self._slopes(fixed)[self._rate_label][:, :1]
        terms = {name: raw[:, [i]] for i, name in enumerate(self.design.names) if i}
        return {name: value[:, None] for name, value in named.items()} | terms

    def between_units(self, theta: Array) -> tuple[list[str], Array]:
        fixed, roots, _ = self.estimate.unpack(theta)
        slopes = self._slopes(fixed)
        names = list(slopes) if self.model.q > 1 else [self._rate_label]
        root = np.stack([slopes[name][:, : self.model.q] for name in names], 1) @ roots[0]
        return names, root @ transpose(root)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        fixed, roots, _ = self.estimate.unpack(theta)
        found = {name: Quantity(value) for name, value in self._fixed(fixed).items()}
        found |= spread_parameters(*self.between_units(theta))
        if self.options.cluster:
            root = roots[1] * self._slopes(fixed)[self._rate_label][:, :1, None]
            found |= spread_parameters([self.options.cluster], root**2)
        found |= self.measurement_error(theta)
        if self.description.distribution_name == "lognormal" and not self.design.terms:
            logs = self.life_distribution(theta, np.ones(1)).quantile(special.ndtr([0.0, 1.0])).working
            found |= {"mu": Quantity(logs[:, :1]), "sigma": Quantity.from_log(np.log(np.diff(logs)))}
        return found

    def _pooled_paths(self) -> Array | None:
        if self.scales_time:
            return None
        paths = np.full_like(self.stage.fits.theta, np.nan)
        paths[self.units] = self.paths(self.state.phi[0], self.units)
        return paths

    def _loglik_with(self, design: Design) -> float | None:
        """By ML, since restricted likelihoods of different fixed effects cannot be compared."""
        other = MixedFit(self.stage, self.units, self.model.cluster, design, self.options.but(reml=False))
        if not np.isfinite(other.theta).all():
            raise XldegError("The mixed model did not converge by ML. Try fewer terms, or a simpler path.")
        return other.loglik
