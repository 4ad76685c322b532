"""Fits the models that readings could have come from, passing over those that are sure to have no weight."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

from xldeg import progress
from xldeg.errors import FIT_FAILURES
from xldeg.methods.auto.paths import PathCandidate
from xldeg.methods.hierarchical.budget import Budget
from xldeg.methods.hierarchical.fit import HierarchicalFit
from xldeg.methods.hierarchical.model import HierarchicalModel
from xldeg.methods.hierarchical.structure import Variation
from xldeg.methods.processes.variants import can_accumulate, score, with_noise_if_shown, with_units_alike
from xldeg.models.processes import GAMMA, INVERSE_GAUSSIAN, WIENER
from xldeg.numerics.linalg import Array

_MOST_PATHS = 3  # beside the straight line
_BEHIND = 5  # in log weight: no longer worth following
_LEAST_WORK = 8000  # of setting a model up
_SHOWN = 1  # in log weight: what a process must gain before it is followed


@dataclass(frozen=True, eq=False)
class Tried:
    path: PathCandidate
    fit: HierarchicalFit

    @property
    def score(self) -> float:
        return score(self.fit) + self.path.handicap


@dataclass
class ModelSearch:
    paths: list[PathCandidate]
    effects: list[str]  # the first is tried on every path
    random: str | None  # as the user named it
    clusters: Array | None
    processes: bool
    budget: Budget
    tried: list[Tried] = field(default_factory=list)

    @property
    def best(self) -> Tried:
        return max(self.tried, key=lambda each: round(each.score, 5))

    def close(self) -> list[Tried]:
        """Best first."""
        close = [each for each in self.tried if each.score > self.best.score - _BEHIND]
        return sorted(close, key=lambda each: -round(each.score, 5))

    def _try(self, path: PathCandidate, variation: Variation) -> None:
        progress.tell("Weighing models", min(len(self.tried) / 20, 0.95))
        if self.budget.left < _LEAST_WORK:
            return
        self.budget.left -= _LEAST_WORK
        stage = path.own_stage if variation.random == "all" else path.stage
        with suppress(*FIT_FAILURES):
            self.tried.append(
                Tried(
                    path,
                    HierarchicalFit(
                        HierarchicalModel(stage, path.units, variation, self.clusters), self.budget
                    ),
                )
            )

    def _named(self, *names: str) -> Iterable[PathCandidate]:
        return (path for path in self.paths if path.stage.scaling.path.name in names)

    def _paths(self) -> None:
        """Least squares cannot rank paths whose time the terms scale, so then all are fitted."""
        close = [path for path in self.paths if path.score > self.paths[0].score - 2 * _BEHIND][:_MOST_PATHS]
        chosen = self.paths if self.paths[0].stage.options.terms else [*close, *self._named("linear")]
        for path in dict.fromkeys(chosen):
            self._try(path, Variation(self.effects[0], self.random or "rate"))

    def _all_vary(self) -> None:
        """If units differ in shape even on the leading path: for the paths that best suit each unit."""
        plain = [each for each in self.tried if not each.fit.model.variation.process]
        leading = max(plain, key=lambda each: round(each.score, 5)).path
        free = [path for path in self.paths if len(path.stage.scaling.free) > 1]
        if not free or not (leading if leading in free else free[0]).differs_in_shape:
            return
        ranked = sorted(free, key=lambda path: -round(path.own_score, 5))
        close = [path for path in ranked if path.own_score > ranked[0].own_score - 2 * _BEHIND]
        # Wear that accumulates also makes paths differ, and then one is enough to tell which it is.
        for path in dict.fromkeys(
            [*close[:_MOST_PATHS], *(each for each in self._named("linear") if each in free)]
        ):
            self._try(path, Variation(self.effects[0], "all"))
            if self.best.fit.model.variation.process and self.tried[-1].score < self.best.score - 2 * _BEHIND:
                return

    def _accumulating(self) -> None:
        """Least squares overrates curves in wear that accumulates, so the plainest paths are tried too."""
        leading = [each.path for each in sorted(self.tried, key=lambda each: -each.score)]
        paths = [
            path
            for path in dict.fromkeys([*leading[:1], *self._named("linear", "power")])
            if can_accumulate(path.stage)
        ]
        without = max(each.score for each in self.tried if each.fit.model.variation.random == "rate")
        if not paths or not paths[0].may_accumulate:
            return
        count, variation = len(self.tried), Variation("lognormal", process=WIENER)
        self._try(paths[0], variation)
        if len(self.tried) == count or self.tried.pop().score < without + _SHOWN:
            return
        first = next((path for path in paths if path.stage.scaling.shape.is_straight), paths[0])
        noisy = True
        for process in (WIENER, GAMMA, INVERSE_GAUSSIAN):
            with suppress(*FIT_FAILURES):
                fit = with_noise_if_shown(
                    first.stage, first.units, replace(variation, process=process), self.budget, likely=noisy
                )
                self.tried.append(Tried(first, fit))
                noisy = fit.model.variation.noise
        found = self.tried[count:]
        for each in found:
            if each.score > max(other.score for other in found) - _BEHIND / 2:
                for path in paths:
                    if path is not first:
                        self._try(path, each.fit.model.variation)
        best, straight = self.best, max((each.score for each in found), default=0.0)
        if best.fit.model.variation.process and best.score > straight + _BEHIND:  # its mean is surely curved
            for path in leading[:_MOST_PATHS]:
                if path not in paths and can_accumulate(path.stage):
                    self._try(path, best.fit.model.variation)
        for each in self.close() if self.random is None else ():
            if each.fit.model.variation.process:
                self.tried += [Tried(each.path, fit) for fit in with_units_alike(each.fit, self.budget)[1:]]

    def _other_effects(self, effects: str) -> None:
        """What another law of the rates gains is much the same on every path."""
        gain = float(_BEHIND)
        for each in self.close():
            varies = each.fit.model.structure.varies and "sigma" not in each.fit.zeros
            if varies and each.score + gain > self.best.score - _BEHIND:
                with suppress(*FIT_FAILURES):
                    self.tried.append(Tried(each.path, each.fit.with_effects(effects, self.budget)))
                    gain = self.tried[-1].score - each.score

    def run(self) -> list[Tried]:
        self._paths()
        if not self.tried:
            return []
        if self.processes and self.random != "all":
            self._accumulating()
        if self.random is None:
            self._all_vary()
        for effects in self.effects[1:]:
            self._other_effects(effects)
        return self.tried
