"""Mixed effects by linearisation: one model for all readings, with parameters that vary from unit to unit.

    reading_ij = path(t_ij; rate_i, others) + N(0, sigma_e^2),    log rate_i = x_i'beta + N(0, sd^2)

This is Ferreira's (2011) model, fitted as in Lindstrom and Bates (1990). With normal effects the rate stands
in place of its logarithm. A cluster adds a normal effect on the rate. The other parameters are shared, or
with random=all vary too. Where a faster clock is more than a higher rate, the terms x_i accelerate time.

phi, (fits, units, parameters), holds each unit's transformed parameters: the rate, the others, and any log
acceleration. The fixed effects are beta, which has p entries, followed by the means of the others.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from xldeg.data.conditions import Design
from xldeg.errors import XldegError
from xldeg.methods.effects.lindstrom_bates import LinearMixed, MixedModel, NormalEquations, State, alternate
from xldeg.methods.effects.population import IDENTITY, Population, RandomEffectsFit, logarithm, pack
from xldeg.methods.fit import Basis, Description, Diagnostics, SampleSize, spread_parameters
from xldeg.methods.hierarchical.fit import HierarchicalFit
from xldeg.methods.hierarchical.starts import stage_on_equivalent_ages
from xldeg.methods.hierarchical.structure import Exposure
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.paths.shared import shared_columns, shared_start
from xldeg.models.paths.shape import CURVATURE, RATE, Shape
from xldeg.models.quantity import Quantity
from xldeg.numerics import special
from xldeg.numerics.linalg import Array, cholesky, diagonal, inverse, times_vector, transpose
from xldeg.numerics.optimise import hessian_at_zero
from xldeg.options import Options

_TOLERANCE, _REPLICATE_TOLERANCE = 1e-6, 1e-3  # a replicate's error need only be small beside their spread
_MIN_POOLED_DF = 3  # for the first stage's sigma to set the optimiser's scale; a rough value is enough


class _AcceleratedShape(Shape):
    """A path's shape with one more parameter, last in theta: the log of the acceleration of time."""

    def __init__(self, scaling: Scaling) -> None:
        self.scaling, self.inner = scaling, scaling.shape
        self.trials = ((*self.inner.trials[0], 0.0),)
        self.from_origin = self.inner.from_origin

    def rise(self, tau: Array, theta: Array) -> Array:
        return self.inner.rise(self.scaling.accelerated(tau, theta[..., -1]), theta[..., :-1])

    def derivative(self, tau: Array, theta: Array, entry: int) -> Array:
        if entry == self.inner.size:
            return super().derivative(tau, theta, entry)
        return self.inner.derivative(self.scaling.accelerated(tau, theta[..., -1]), theta[..., :-1], entry)

    def crossing(self, theta: Array) -> Array:
        return self.scaling.accelerated(self.inner.crossing(theta[..., :-1]), -theta[..., -1])

    def begins_past(self, theta: Array) -> Array:
        return self.inner.begins_past(theta[..., :-1])


class MixedFit(RandomEffectsFit):
    """The linearised mixed model of the readings of `units`. Its theta is NaN if it does not converge."""

    hierarchical: HierarchicalFit | None = (
        None  # the same linear model in another form, whose bounds cost less
    )

    def __init__(
        self, stage: FirstStage, units: Array, cluster: Array | None, design: Design, options: Options
    ) -> None:
        self.stage, self.units, self.design, self.options = stage, units, design, options
        self.lognormal = options.effects == "lognormal"
        self.p = len(design.names)
        self.paths_scaling = scaling = stage.scaling
        self.scales_time = bool(design.terms) and not scaling.rate_scales_time
        if self.scales_time:
            self.paths_scaling = replace(
                scaling, form=replace(scaling.form, shape=_AcceleratedShape(scaling))
            )
        self.readings = replace(stage.fits.readings.subset(units), scaling=self.paths_scaling)
        self.columns = [RATE, *shared_columns(self.paths_scaling)]

        # Starting values, which also decide the transformations.
        start_stage, coefficients = stage, np.zeros(self.p - 1)
        if self.scales_time:
            exposure = Exposure.of(stage, units, np.ones(len(stage.data.times), bool))
            start_stage, coefficients = stage_on_equivalent_ages(replace(exposure, design=design))
        theta = np.c_[shared_start(start_stage)[units], design.matrix[:, 1:] @ coefficients]
        self.rate = logarithm(float(np.sign(theta[0, RATE]))) if self.lognormal else IDENTITY
        self.logged = [0] if self.lognormal else []  # the entries of phi that are logarithms
        curvature_varies = options.random == "all" and scaling.path.lognormal_curvature
        if self.lognormal and curvature_varies and theta[0, CURVATURE] > 0:
            self.logged.append(self.columns.index(CURVATURE))
        phi = self._transformed(theta)
        self.equations_at = self._equations(phi[None])
        self.model = self._model(phi, cluster, start_stage)
        fixed = np.r_[phi[:, 0].mean(), coefficients, phi[:, 1 : len(scaling.free)].mean(0)]
        variances = np.eye(self.model.q)[np.tril_indices(self.model.q)]
        if cluster is not None:
            variances = np.r_[variances, 0.5]

        # The fit, and the linear model at its end.
        start, weights = State(phi[None], fixed[None], variances[None]), np.ones((1, len(units)))
        self.state, self.estimate = alternate(self.model, self.equations_at, start, weights, _TOLERANCE)
        self.theta = self.estimate.theta[0]
        self.linear = LinearMixed.at(self.model, self.equations_at, self.state, np.zeros(1, int), weights)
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
        """Converts paths' theta, (units, parameters), to phi: the inverse of `restore`."""
        phi = theta[:, self.columns]
        phi[:, 0], phi[:, self.logged[1:]] = self.rate.forward(phi[:, 0]), np.log(phi[:, self.logged[1:]])
        return phi

    def _fixed_design(self, terms: Array) -> Array:
        """The matrices that turn the fixed effects into phi, (rows, parameters, fixed effects).

        There is one for each row of `terms`. The terms act on the rate, or on the log acceleration.
        """
        others = len(self.stage.scaling.free) - 1
        matrix = np.zeros((len(terms), len(self.columns), self.p + others))
        matrix[:, 0, 0], matrix[:, 1 : 1 + others, self.p :] = 1, np.eye(others)
        matrix[:, -1 if self.scales_time else 0, 1 : self.p] = terms[:, 1:]
        return matrix

    def _typical_phi(self, rate: Array, fixed: Array) -> Array:
        """phi with this transformed rate, the means of the other parameters, and no acceleration."""
        phi = np.column_stack([rate, fixed[:, self.p :]])
        return np.pad(phi, ((0, 0), (0, 1))) if self.scales_time else phi

    def _model(self, phi: Array, cluster: Array | None, stage: FirstStage) -> MixedModel:
        """Describes the model to the optimiser, with scales taken from the starting values `phi`."""
        scaling, counts = self.paths_scaling, self.readings.counts
        q = len(self.stage.scaling.free) if self.options.random == "all" else 1
        gram, _, rss = (batch[0] for batch in self.equations_at(phi[None], np.zeros(1, int)))
        sigma = stage.pooled_sigma if stage.pooled_df >= _MIN_POOLED_DF else np.sqrt(rss.sum() / counts.sum())

        # The spread of the parameters other than the rate comes from the units' own paths.
        own_paths = np.pad(stage.fits.theta[self.units][stage.projected[self.units]], ((0, 0), (0, 1)))
        others = self._transformed(own_paths)[:, 1:]
        others = others[np.isfinite(others).all(1)]
        spread = np.r_[phi[:, 0].std(), others.std(0) if len(others) > 1 else np.zeros(others.shape[1])]
        max_rate_step = 1.0 if self.lognormal else np.abs(phi[:, 0]).max()
        return MixedModel(
            design=self._fixed_design(self.design.matrix),
            counts=counts,
            cluster=cluster,
            q=q,
            linear=scaling.is_linear and not self.lognormal,
            curved=not scaling.is_linear,
            reml=self.options.reml,
            scale=np.hypot(spread / max(sigma, 1e-7), diagonal(gram).mean(0) ** -0.5)[:q],
            max_step=np.r_[max_rate_step, np.maximum(np.abs(phi[0, 1:]), 1) / 2],
        )

    def _equations(self, centre: Array, noise: tuple[Array, Array] | Array | None = None) -> NormalEquations:
        """A function that gives each unit's J'J, J'r and r'r at any phi, for real or simulated readings.

        Simulated readings are the paths `centre` plus `noise`, which for a linear path is given as its J'r
        and r'r. Without `noise` the readings are the real ones, and `centre` is any one phi.
        """
        readings, scaling = self.readings, self.paths_scaling
        anchor = self.paths(centre, self.units)
        if scaling.is_linear:
            # Each unit's readings reduce to sufficient statistics, which give any other path's fit exactly.
            anchor_gram, anchor_score, anchor_rss = readings.normal_equations(anchor[:1], self.columns)
            if noise is not None:
                anchor_score, anchor_rss = noise
        elif noise is not None:
            response = scaling.predict(anchor[:, readings.unit], readings.tau) + noise

        def equations_at(phi: Array, fits: Array) -> tuple[Array, Array, Array]:
            theta = self.paths(phi, self.units)
            if scaling.is_linear:
                rows = slice(1) if noise is None else fits
                shift = (theta - anchor[rows])[..., self.columns]
                gram = np.broadcast_to(anchor_gram, (*phi.shape, phi.shape[-1]))
                score = anchor_score[rows] - times_vector(anchor_gram, shift)
                rss = anchor_rss[rows] - (shift * (anchor_score[rows] + score)).sum(-1)
            else:
                simulated = None if noise is None else response[fits]
                gram, score, rss = readings.normal_equations(theta, self.columns, simulated)
            if not self.lognormal:
                return gram, score, rss
            chain = np.ones_like(phi)  # d theta / d phi
            chain[..., self.logged] = theta[..., np.array(self.columns)[self.logged]]
            return gram * chain[..., None] * chain[..., None, :], score * chain, rss

        return equations_at

    def _loglik(self, restricted: bool) -> float:
        """The log likelihood, in the user's units for the readings and (with REML) the fixed effects."""
        whitened = self.linear.whiten(*self.model.relative_sds(self.state.x))
        value = self.linear.log_likelihood(whitened, restricted)[0]
        value -= self.linear.count[0] * np.log(self.stage.scaling.noise_unit)
        if restricted:
            size = self.state.fixed.shape[1]
            up, down = (
                np.hstack(list(self._reported_effects(self.state.fixed + 1e-6 * s * np.eye(size)).values()))
                for s in (1, -1)
            )
            value += np.linalg.slogdet(np.nan_to_num(up - down) / 2e-6)[1]
        return float(value)

    def _within_domain(self, phi: Array) -> Array:
        """Rearranges simulated units so that every path has a value at all of its readings.

        A Paris crack can run away before its last reading. Fast units were taken out of service sooner, so
        the real inspection times go to the simulated units by rank. Any that still run away are shrunk.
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

    def from_hierarchical(self, theta: Array) -> Array:
        """Converts a batch of the `hierarchical` fit's theta to this fit's theta."""
        assert self.hierarchical is not None
        parts, root = self.hierarchical.model.structure.parts(theta), np.zeros((len(theta), 2, 2))
        root[:, :1, 0], root[:, 1:, 0], root[:, 1:, 1:] = parts.sigma, parts.loadings, parts.root
        cluster = [] if self.model.cluster is None else [parts.cluster_sd[..., None] ** 2]
        fixed = np.c_[parts.beta, parts.others]
        return pack(fixed, [root @ transpose(root), *cluster], np.log(parts.noise[:, 0]))

    def simulate(self, generator: np.random.Generator, count: int) -> Population:
        """Simulates `count` fleets from this fit, read at the real times, and refits each."""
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
            gram = readings.gram(self.paths(self.state.phi, self.units), self.columns)
            lower = cholesky(gram, semidefinite=True)
            identified = diagonal(lower) > 0
            draws = np.where(identified, sigma * generator.standard_normal(phi.shape), 0)
            df = readings.counts - identified.sum(-1)
            unexplained = sigma**2 * generator.gamma(df / 2, 2, (count, units))
            equations_at = self._equations(
                phi, (times_vector(lower, draws), (draws**2).sum(-1) + unexplained)
            )
        else:
            phi = self._within_domain(phi)
            equations_at = self._equations(phi, sigma * generator.standard_normal((count, len(readings.tau))))
        start = State(phi, self.state.fixed, self.state.x)
        return alternate(model, equations_at, start, np.ones((count, units)), _REPLICATE_TOLERANCE)[1]

    @property
    def groups(self) -> Array:
        return np.ones(len(self.units) if self.model.cluster is None else self.model.cluster[-1] + 1)

    def _replicate_cost(self) -> int:
        return self.model.design.size + (0 if self.paths_scaling.is_linear else 3 * len(self.readings.tau))

    def resample(self, weights: Array) -> Array:
        weights = weights if self.model.cluster is None else weights[:, self.model.cluster]
        return alternate(self.model, self.equations_at, self.state, weights, _REPLICATE_TOLERANCE)[1].theta

    @cached_property
    def covariance(self) -> Array:
        """theta's covariance in the linearised model, where fixed effects and variances are independent."""
        size, model = self.state.fixed.shape[1], self.model
        scale = np.r_[model.scale[np.tril_indices(model.q)[0]], model.scale[:1]][: len(self.theta) - size - 1]
        scale = np.r_[scale * np.exp(self.theta[-1]), 1]

        def objective(x: Array) -> Array:
            _, roots, log_sigma = self.estimate.unpack(np.c_[self.state.fixed, self.theta[size:] + scale * x])
            sigma = np.exp(log_sigma[:, 0])
            whitened = self.linear.whiten(roots[0] / sigma, roots[-1][:, 0, 0] / sigma)
            return self.linear.log_likelihood(whitened, model.restricted, sigma**2)

        information = -hessian_at_zero(objective, len(scale), 1e-3)
        of_variances = inverse(information)
        if not np.isfinite(of_variances).all():
            of_variances = np.diag(1 / np.where(diagonal(information) > 0, diagonal(information), np.inf))
        covariance = np.zeros((len(self.theta),) * 2)
        covariance[:size, :size] = self.estimate.fixed_root[0] @ self.estimate.fixed_root[0].T
        covariance[size:, size:] = of_variances * np.outer(scale, scale)
        return covariance

    @property
    def rate_stays_positive(self) -> bool:
        return self.lognormal

    def restore(self, phi: Array) -> Array:
        theta = np.concatenate([self.rate.back(phi[..., :1]), phi[..., 1:]], -1)
        theta[..., self.logged[1:]] = np.exp(phi[..., self.logged[1:]])
        return theta

    def population(self, theta: Array, row: Array) -> tuple[Array, Array]:
        """The mean of phi at a row of the design, and a root of its covariance with the clusters' added."""
        fixed, roots, _ = self.estimate.unpack(theta)
        covariance = roots[0] @ transpose(roots[0])
        covariance[:, 0, 0] += sum(root[:, 0, 0] ** 2 for root in roots[1:])
        root = np.zeros((len(theta), len(self.columns), self.model.q))
        root[:, : self.model.q] = cholesky(covariance, semidefinite=True)
        return fixed @ self._fixed_design(row[None])[0].T, root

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
        name = self.stage.scaling.rate_name
        return f"log_{name}" if self.lognormal else name

    def _slopes(self, fixed: Array) -> dict[str, Array]:
        """Derivatives of the user's parameters in the transformed ones, at the average condition."""
        phi = self._typical_phi(fixed[:, 0], fixed)[:, None]
        up, down = (self._natural(phi + 1e-5 * sign * np.eye(phi.shape[-1])) for sign in (1, -1))
        return {name: (up[name] - down[name]) / 2e-5 for name in up}

    def _reported_effects(self, fixed: Array) -> dict[str, Array]:
        """The fixed effects in the user's units: the path's parameters, then the terms' coefficients."""
        p = self.design.matrix.shape[1]
        raw = fixed[:, :p] @ self.design.to_raw.T
        named = self._natural(self._typical_phi((fixed if self.scales_time else raw)[:, 0], fixed))
        if not self.scales_time:
            raw = raw * self._slopes(fixed)[self._rate_label][:, :1]
        terms = {name: raw[:, [i]] for i, name in enumerate(self.design.names) if i}
        return {name: value[:, None] for name, value in named.items()} | terms

    def between_units(self, theta: Array) -> tuple[list[str], Array]:
        """The varying parameters' names, and their covariance in the user's units by the delta method."""
        fixed, roots, _ = self.estimate.unpack(theta)
        slopes = self._slopes(fixed)
        names = list(slopes) if self.model.q > 1 else [self._rate_label]
        root = np.stack([slopes[name][:, : self.model.q] for name in names], 1) @ roots[0]
        return names, root @ transpose(root)

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        """The fixed effects, the spreads, sigma_e and, if life is one lognormal, its mu and sigma."""
        fixed, roots, _ = self.estimate.unpack(theta)
        reported = {name: Quantity(value) for name, value in self._reported_effects(fixed).items()}
        reported |= spread_parameters(*self.between_units(theta))
        if self.options.cluster:
            root = roots[1] * self._slopes(fixed)[self._rate_label][:, :1, None]
            reported |= spread_parameters([self.options.cluster], root**2)
        reported |= self.measurement_error(theta)
        if self.description.distribution_name == "lognormal" and not self.design.terms:
            logs = self.life_distribution(theta, np.ones(1)).quantile(special.ndtr([0.0, 1.0])).working
            reported |= {"mu": Quantity(logs[:, :1]), "sigma": Quantity.from_log(np.log(np.diff(logs)))}
        return reported

    def _pooled_paths(self) -> Array | None:
        """Each unit's predicted theta, NaN if it was not fitted; None if the terms accelerate time."""
        if self.scales_time:
            return None
        paths = np.full_like(self.stage.fits.theta, np.nan)
        paths[self.units] = self.paths(self.state.phi[0], self.units)
        return paths

    def _loglik_with(self, design: Design) -> float | None:
        """Refits with another design and gives the ML log likelihood, since REML ones cannot be compared."""
        other = MixedFit(self.stage, self.units, self.model.cluster, design, self.options.but(reml=False))
        if not np.isfinite(other.theta).all():
            raise XldegError(
                "The mixed model did not converge when it was refitted to test its terms. Try fewer terms, "
                "or a simpler path."
            )
        return other.loglik
