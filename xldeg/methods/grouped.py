"""The fits of several groups, set side by side as one so that a report can draw them together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from xldeg.data.conditions import Condition, Design, condition_name
from xldeg.data.life import LifeData
from xldeg.methods.competing import SideBySide
from xldeg.methods.fit import Basis, Fit, LifeDistribution, Specimens
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.models.quantity import Quantity
from xldeg.models.terms import Variable
from xldeg.numerics.linalg import Array

Level = float | str


def stacked(designs: Sequence[Design]) -> Design:
    """One design for the units of several that have the same terms."""
    first = designs[0]
    values = {name: np.concatenate([each.values[name] for each in designs]) for name in first.values}
    levels = {
        name: tuple(dict.fromkeys(level for each in designs for level in each.levels[name]))
        for name in first.levels
    }
    return Design(first.terms, values, levels, sum(each.size for each in designs))


@dataclass(frozen=True, eq=False)
class _GroupedDesign(Design):
    """Its row is the number of the group, followed by the row of that group's own design."""

    by: str
    designs: tuple[Design, ...]

    def row(self, condition: Condition) -> Array:
        group = [*self.levels[self.by]].index(condition[self.by])  # type: ignore[arg-type]
        return np.r_[group, self.designs[group].row(condition)]


class _GroupedSpecimens:
    """Residuals are on the first group's scale."""

    def __init__(self, fit: "GroupedFit") -> None:
        self.fit = fit
        self.models = [each.specimens for each in fit.fits if each.specimens]
        scalings = [each.basis.scaling for each in fit.fits]
        units = np.array([scaling.noise_unit for scaling in scalings if scaling])
        self.stretch = np.repeat(units / units[0], [len(each.aged) for each in self.models])
        self.aged = np.concatenate([each.aged for each in self.models])
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(each.data, name) for each in self.models])
            for name in ("unit", "times", "readings", "cell")
        }
        self.data = replace(self.models[0].data, **columns)

    def _each(self, theta: Array) -> list[tuple[Specimens, Array]]:
        return [(model, own) for model, (_, own) in zip(self.models, self.fit.each(theta), strict=True)]

    def residuals(self, theta: Array) -> Array:
        return self.stretch * np.hstack([model.residuals(own) for model, own in self._each(theta)])

    def deviations(self, theta: Array) -> Array:
        return self.stretch * np.hstack([model.deviations(own[0]) for model, own in self._each(theta[None])])

    def readings_at(self, theta: Array, row: Array, times: Array) -> Array:
        model, own = self._each(theta)[int(row[0])]
        return model.readings_at(own, row[1:], times)


class GroupedFit(SideBySide):
    """For readings, `whole` gives the first stage of all the groups' units."""

    def __init__(self, by: str, fits: Mapping[Level, Fit], whole: Callable[[], FirstStage] | None) -> None:
        super().__init__(list(fits.values()))
        self.by, self.levels, self.stage = by, tuple(fits), whole() if whole else None
        self.has_estimate = any(fit.has_estimate for fit in self.fits)
        self.design = self._joined([fit.design for fit in self.fits])
        self.specimens = _GroupedSpecimens(self) if self.fits[0].specimens else None

    @property
    def basis(self) -> Basis:
        return replace(
            super().basis,
            lives=lambda: self._lives,
            scaling=self.stage.scaling if self.stage else self.fits[0].basis.scaling,
        )

    def _joined(self, designs: list[Design]) -> Design:
        joint = stacked(designs)
        levels = np.array(self.levels, object if isinstance(self.levels[0], str) else float)
        return _GroupedDesign(
            ((Variable(self.by),), *joint.terms),
            {self.by: np.repeat(levels, [each.size for each in designs])} | joint.values,
            {self.by: self.levels} | joint.levels,  # type: ignore[arg-type]
            joint.size,
            self.by,
            tuple(fit.design for fit in self.fits),
        )

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        fit, own = self.each(theta)[int(row[0])]
        return fit.life_distribution(own, row[1:])

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return {
            f"{name}[{condition_name({self.by: level})}]": quantity
            for level, (fit, own) in zip(self.levels, self.each(theta), strict=True)
            for name, quantity in fit.parameters(own).items()
        }

    @cached_property
    def _lives(self) -> tuple[LifeData, Design]:
        lives, designs = zip(*(fit.basis.lives() for fit in self.fits), strict=True)
        columns = (
            np.concatenate([getattr(each, name) for each in lives]) for name in ("low", "high", "counts")
        )
        low, high, counts = columns
        return LifeData(low, high, counts, time_name=lives[0].time_name), self._joined(list(designs))

    @property
    def observations(self) -> float:
        return sum(fit.observations for fit in self.fits)

    @property
    def rests_on_stage(self) -> bool:
        return any(fit.rests_on_stage for fit in self.fits)

    def paths_ahead(self, units: Array, points: int) -> tuple[Array, Array]:
        assert self.stage is not None
        wanted, found = {self.stage.data.labels[unit] for unit in units}, []
        for fit in self.fits:
            assert fit.stage is not None
            if own := [unit for unit, label in enumerate(fit.stage.data.labels) if label in wanted]:
                found.append(fit.paths_ahead(np.array(own), points))
        times, readings = map(np.concatenate, zip(*found, strict=True))
        return times, readings
