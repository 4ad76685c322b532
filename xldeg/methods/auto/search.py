"""Searches the named models of readings, without fitting those that are sure to have no weight.

Paths are first ranked cheaply, by least squares with a rate for each unit. The best are then fitted by their
likelihood, with each way in which units can vary. A score is a log weight: minus half an AIC, plus the log of
the model's prior weight.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np

from xldeg import progress
from xldeg.data.inspections import Inspections
from xldeg.errors import FIT_FAILURES
from xldeg.methods.hierarchical.fit import Budget, HierarchicalFit
from xldeg.methods.hierarchical.model import HierarchicalModel
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.paths.choice import extrapolates_to_a_stop
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.least_squares import PathFits, Readings, fit_paths
from xldeg.methods.paths.scaling import make_scaling
from xldeg.methods.paths.shared import fit_shared, shared_columns
from xldeg.methods.processes import can_accumulate, log_akaike_weight, with_noise_if_shown, with_units_alike
from xldeg.models.paths.path import Path
from xldeg.models.paths.registry import PATHS
from xldeg.models.paths.shape import CURVATURE, RATE, START
from xldeg.models.processes import GAMMA, INVERSE_GAUSSIAN, WIENER
from xldeg.numerics import special
from xldeg.numerics.linalg import ROUNDING, Array
from xldeg.options import Options

# Log prior weights, beside a straight line's zero. They are judgements: a curve has to earn its place, and
# one on which wear stops unseen has to earn more, because it errs on the unsafe side.
_CURVED_PRIOR, _STOPPING_PRIOR = np.log(0.5), -3
_DIFFERENT_SHAPES_LEVEL = 0.01  # of the F test; strict, because fits in which all parameters vary are slow
_ROUNDING_VARIANCE = 1e-8  # a mean square that is only rounding
_MIN_CORRELATION_Z = 0.5  # lenient, as it only decides whether a process is worth trying
_MAX_PATHS = 3  # fitted in full beside the straight line, to limit the time
_TOO_FAR_BEHIND = 5  # in score: a weight under 1% of the best. Least-squares scores are allowed twice this.
_SETUP_COST = 8000  # of one model, in the units of `Budget`
_PROCESS_GAIN = 1  # in score: what a Wiener process must gain before the other processes are tried


@dataclass(frozen=True, eq=False)
class PathCandidate:
    """A path on a fit scale, with a least-squares fit in which units differ in rate alone."""

    stage: FirstStage
    units: Array  # the indices of those to be modelled

    @cached_property
    def unshared_stage(self) -> FirstStage:
        """The first stage on this path with all parameters fitted to each unit separately."""
        stage = self.stage
        fits = fit_paths(stage.fits.readings, noisy_pins=stage.options.baseline == "first")
        return FirstStage(stage.screened, stage.data, fits, stage.options)

    @cached_property
    def rows(self) -> Array:
        """Whether each reading belongs to one of `units`."""
        return np.isin(self.stage.data.unit, self.units)

    @cached_property
    def score_offset(self) -> float:
        """What turns a log likelihood on the fit scale into a score: the log prior weight and Jacobian."""
        scaling, data = self.stage.scaling, self.stage.data
        prior = 0.0 if scaling.path.name == "linear" else _CURVED_PRIOR
        if extrapolates_to_a_stop(self.stage):
            prior += _STOPPING_PRIOR
        if not scaling.log_fit:
            return prior
        logged, measured = data.readings, self.rows
        if scaling.pins is not None:
            if scaling.shape.from_origin:
                logged = logged - scaling.reading(scaling.pins)[data.unit]
            if self.stage.options.baseline != "first":
                measured = measured & (self.stage.fits.readings.tau != 0)
        return prior - float(np.log(np.abs(logged))[measured].sum())

    @cached_property
    def sigma(self) -> float:
        return float(np.sqrt(self.stage.fits.rss[self.units].sum() / self.rows.sum() + ROUNDING))

    @cached_property
    def unshared_score(self) -> float:
        """The score with separate parameters for each unit, or the shared ones where those fit better."""
        scaling, count = self.stage.scaling, self.rows.sum()
        rss = np.fmin(self.unshared_stage.fits.rss, self.stage.fits.rss)[self.units].sum()
        sigma = np.sqrt(rss / count + ROUNDING) * scaling.noise_unit
        return float(self.score_offset - count * np.log(sigma) - len(self.units) * len(scaling.free))

    def _rss_if_unshared(self, columns: list[int]) -> tuple[float, int]:
        """The linearised residual sum of squares and its degrees of freedom, if `columns` vary by unit."""
        fits = self.stage.fits
        gram, score, rss = (
            by_unit[self.units] for by_unit in fits.readings.normal_equations(fits.theta, columns)
        )
        eigenvalues, axes = np.linalg.eigh(np.nan_to_num(gram))
        identified = eigenvalues > 1e-10 * eigenvalues[:, -1:]
        gains = np.einsum("uij,ui->uj", axes, score)[identified] ** 2 / eigenvalues[identified]
        return float(rss.sum() - gains.sum()), int(self.rows.sum() - identified.sum())

    @cached_property
    def differs_in_shape(self) -> bool:
        """Whether the units surely differ in more than their rates, by an F test on the linearised paths."""
        scaling = self.stage.scaling
        if len(scaling.free) == 1:
            return False
        start = [START] if self.stage.options.baseline == "first" and not scaling.shape.from_origin else []
        shared_rss, shared_df = self._rss_if_unshared([*start, RATE])
        rss, df = self._rss_if_unshared([*start, *scaling.free])
        extra = shared_df - df - len(scaling.free) + 1
        if extra < 1 or df < 1 or shared_rss < _ROUNDING_VARIANCE * shared_df:
            return False
        statistic = max(shared_rss - rss, 0) / extra / max(rss / df, 1e-300)
        return bool(special.fdtrc(extra, df, statistic) < _DIFFERENT_SHAPES_LEVEL)

    @cached_property
    def may_accumulate(self) -> bool:
        """Whether successive residuals are at all more alike than chance would make them."""
        fits, data = self.stage.fits, self.stage.data
        residuals = np.where(self.rows, fits.readings.residuals(fits.theta), 0)
        correlation = (residuals[1:] * residuals[:-1])[data.same_unit].sum() / (
            residuals @ residuals + ROUNDING
        )
        count = self.rows.sum()
        z = (correlation + len(self.units) / count) * np.sqrt(count)
        return bool(z > _MIN_CORRELATION_Z and self.sigma**2 > _ROUNDING_VARIANCE)

    @cached_property
    def score(self) -> float:
        """The path's log weight by least squares, but for a constant."""
        scaling = self.stage.scaling
        misfit = self.rows.sum() * np.log(self.sigma * scaling.noise_unit)
        return float(self.score_offset - misfit - len(shared_columns(scaling)))


def _shared_stage(screened: Inspections, options: Options, path: Path) -> FirstStage:
    """A first stage in which units differ in rate alone, made without first fitting each unit's path."""
    scaling, data = make_scaling(screened, options, path)
    readings = Readings.of(scaling, data)
    theta, none = np.full((readings.size, scaling.shape.size), np.nan), np.zeros(readings.size, bool)
    root = np.zeros((*theta.shape, scaling.shape.size))
    unfitted = PathFits(readings, theta, theta[:, 0], root, np.zeros(readings.size), none, none)
    return FirstStage(screened, data, fit_shared(FirstStage(screened, data, unfitted, options)), options)


def with_restated_baseline(data: Inspections, units: Array, options: Options) -> Options:
    """Sets the baseline in the options, if all `units` start with one same reading at time zero."""
    firsts = data.starts[units]
    if options.baseline is None and not data.times[firsts].any() and not np.ptp(data.readings[firsts]):
        return options.but(baseline=float(data.readings[firsts[0]]))
    return options


def path_candidates(stage: FirstStage, units: Array, named: bool) -> list[PathCandidate]:
    """Each path and fit scale that can use all readings, best first. If `named`, only the stage's path."""
    screened = stage.screened
    options = with_restated_baseline(screened, units, stage.options)
    if isinstance(options.baseline, float):
        # Readings at time zero then tell no rate, and some paths cannot use them.
        screened = screened.keep(screened.times > 0)
    candidates = []
    for path in [stage.scaling.path] if named else PATHS.values():
        level_scale = "log" if path.logged else "raw"
        scales = [options.fit_scale] if options.fit_scale else [level_scale, path.fit_scale]
        for scale in dict.fromkeys(scales):
            with suppress(*FIT_FAILURES):
                shared = _shared_stage(screened, options.but(fit_scale=scale), path)
                candidates.append(PathCandidate(shared, units))
    most_readings = max((candidate.rows.sum() for candidate in candidates), default=0)

    def is_usable(candidate: PathCandidate) -> bool:
        theta, shape = candidate.stage.fits.theta[units], candidate.stage.scaling.shape
        # A path that is meant to slow down runs away if it is fitted to wear that speeds up. One that
        # saturates only grows exponentially.
        runs_away = not named and shape.slows and not shape.saturates and theta[0, CURVATURE] < 0
        uses_all = candidate.rows.sum() == most_readings
        return bool(uses_all and np.isfinite(theta).all() and np.isfinite(candidate.score) and not runs_away)

    return sorted(filter(is_usable, candidates), key=_rank)


def _rank(model: "PathCandidate | FittedModel") -> float:
    """A key that sorts the highest score first. It is rounded so that rounding error cannot break a tie."""
    return -round(model.score, 5)


@dataclass(frozen=True, eq=False)
class FittedModel:
    """A model that the search has fitted by its likelihood."""

    path: PathCandidate
    fit: HierarchicalFit

    @property
    def score(self) -> float:
        return log_akaike_weight(self.fit) + self.path.score_offset

    @property
    def variation(self) -> Variation:
        return self.fit.model.variation


@dataclass
class ModelSearch:
    """Fits promising models until none is left or the budget is spent. `run` starts it."""

    paths: list[PathCandidate]
    effects: list[str]  # the distributions of the rate to try; the first is tried on every path
    random: str | None  # which parameters vary, if the user said
    clusters: Array | None
    processes: bool  # whether to try stochastic processes
    budget: Budget
    tried: list[FittedModel] = field(default_factory=list)

    @property
    def best(self) -> FittedModel:
        return min(self.tried, key=_rank)

    def close(self) -> list[FittedModel]:
        """The fitted models whose score is near the best, best first."""
        return sorted(
            (model for model in self.tried if model.score > self.best.score - _TOO_FAR_BEHIND), key=_rank
        )

    def _try(self, path: PathCandidate, variation: Variation) -> None:
        """Fits one model and adds it to `tried`, unless the fit fails or the budget is spent."""
        progress.tell("Weighing models", min(len(self.tried) / 20, 0.95))
        if self.budget.left < _SETUP_COST:
            return
        self.budget.left -= _SETUP_COST
        stage = path.unshared_stage if variation.random == "all" else path.stage
        with suppress(*FIT_FAILURES):
            model = HierarchicalModel(stage, path.units, variation, self.clusters)
            self.tried.append(FittedModel(path, HierarchicalFit(model, self.budget)))

    def _paths_named(self, *names: str) -> Iterable[PathCandidate]:
        return (path for path in self.paths if path.stage.scaling.path.name in names)

    def _try_paths(self) -> None:
        """Fits the best few paths and the straight line; or all, with terms, which least squares ignores."""
        close = [path for path in self.paths if path.score > self.paths[0].score - 2 * _TOO_FAR_BEHIND][
            :_MAX_PATHS
        ]
        chosen = self.paths if self.paths[0].stage.options.terms else [*close, *self._paths_named("linear")]
        for path in dict.fromkeys(chosen):
            self._try(path, Variation(self.effects[0], self.random or "rate"))

    def _try_all_varying(self) -> None:
        """Tries models in which every parameter varies, if units differ in shape even on the best path."""
        best_path = min((model for model in self.tried if not model.variation.process), key=_rank).path
        paths = [path for path in self.paths if len(path.stage.scaling.free) > 1]
        if not paths or not (best_path if best_path in paths else paths[0]).differs_in_shape:
            return
        ranked = sorted(paths, key=lambda path: -round(path.unshared_score, 5))
        close = [
            path for path in ranked if path.unshared_score > ranked[0].unshared_score - 2 * _TOO_FAR_BEHIND
        ]
        straight = [path for path in self._paths_named("linear") if path in paths]
        for path in dict.fromkeys([*close[:_MAX_PATHS], *straight]):
            self._try(path, Variation(self.effects[0], "all"))
            # Wear that accumulates also makes paths differ, and one fit is enough to tell which it is.
            if self.best.variation.process and self.tried[-1].score < self.best.score - 2 * _TOO_FAR_BEHIND:
                return

    def _process_gains(self, path: PathCandidate) -> bool:
        """Whether a trial Wiener process on `path` beats all fits in which the rate alone varies."""
        to_beat = max(model.score for model in self.tried if model.variation.random == "rate")
        if not path.may_accumulate:
            return False
        count = len(self.tried)
        self._try(path, Variation("lognormal", process=WIENER))
        return len(self.tried) > count and not self.tried.pop().score < to_beat + _PROCESS_GAIN

    def _fit_each_process(self, path: PathCandidate) -> list[FittedModel]:
        """Fits the three processes on one path, each with measurement error if the readings show any."""
        fitted, noisy = [], True
        for process in (WIENER, GAMMA, INVERSE_GAUSSIAN):
            with suppress(*FIT_FAILURES):
                variation = Variation("lognormal", process=process)
                fit = with_noise_if_shown(path.stage, path.units, variation, self.budget, likely=noisy)
                fitted.append(FittedModel(path, fit))
                noisy = fit.model.variation.noise
        return fitted

    def _try_processes(self) -> None:
        """Tries stochastic processes, in which wear comes in random steps, if the readings suggest one."""
        ranked = [model.path for model in sorted(self.tried, key=lambda model: -model.score)]
        # Least squares overrates curves in such wear, so the plainest paths are tried beside the best.
        paths = list(dict.fromkeys([ranked[0], *self._paths_named("linear", "power")]))
        paths = [path for path in paths if can_accumulate(path.stage)]
        if not paths or not self._process_gains(paths[0]):
            return
        first = next((path for path in paths if path.stage.scaling.shape.is_straight), paths[0])
        on_first = self._fit_each_process(first)
        self.tried += on_first
        best_on_first = max((model.score for model in on_first), default=0.0)
        for model, path in product(on_first, paths):
            if model.score > best_on_first - _TOO_FAR_BEHIND / 2 and path is not first:
                self._try(path, model.variation)

        best = self.best
        if best.variation.process and best.score > best_on_first + _TOO_FAR_BEHIND:
            # Its mean is surely curved.
            for path in ranked[:_MAX_PATHS]:
                if path not in paths and can_accumulate(path.stage):
                    self._try(path, best.variation)
        if self.random is None:
            for model in self.close():
                if model.variation.process:
                    alike = with_units_alike(model.fit, self.budget)[1:]
                    self.tried += [FittedModel(model.path, fit) for fit in alike]

    def _try_effects(self, effects: str) -> None:
        """Refits the leading models with this distribution of rates.

        Its gain is much the same on every path, so models that would stay far behind are skipped.
        """
        gain = float(_TOO_FAR_BEHIND)
        for model in self.close():
            varies = model.fit.model.structure.rate_varies and "sigma" not in model.fit.zeros
            if varies and model.score + gain > self.best.score - _TOO_FAR_BEHIND:
                with suppress(*FIT_FAILURES):
                    self.tried.append(FittedModel(model.path, model.fit.with_effects(effects, self.budget)))
                    gain = self.tried[-1].score - model.score

    def run(self) -> list[FittedModel]:
        """Tries paths, processes, further varying parameters and distributions, and returns all the fits."""
        self._try_paths()
        if not self.tried:
            return []
        if self.processes and self.random != "all":
            self._try_processes()
        if self.random is None:
            self._try_all_varying()
        for effects in self.effects[1:]:
            self._try_effects(effects)
        return self.tried
