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
    values = {name: np.concatenate([design.values[name] for design in designs]) for name in first.values}
    levels = {
        name: tuple(dict.fromkeys(level for design in designs for level in design.levels[name]))
        for name in first.levels
    }
    return Design(first.terms, values, levels, sum(design.size for design in designs))


@dataclass(frozen=True, eq=False)
class _GroupedDesign(Design):
    """The groups' designs as one. A row is the group's number, followed by a row of its design."""

    by: str
    designs: tuple[Design, ...]

    def row(self, condition: Condition) -> Array:
        group = [*self.levels[self.by]].index(condition[self.by])  # type: ignore[arg-type]
        return np.r_[group, self.designs[group].row(condition)]


class _GroupedSpecimens:
    """All the groups' `Specimens` as one, with residuals on the first group's scale."""

    def __init__(self, fit: "GroupedFit") -> None:
        self.fit = fit
        self.models = [group.specimens for group in fit.fits if group.specimens]
        scalings = [group.basis.scaling for group in fit.fits]
        units = np.array([scaling.noise_unit for scaling in scalings if scaling])
        self.rescale = np.repeat(units / units[0], [len(model.aged) for model in self.models])
        self.aged = np.concatenate([model.aged for model in self.models])
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(model.data, name) for model in self.models])
            for name in ("unit", "times", "readings", "cell")
        }
        self.data = replace(self.models[0].data, **columns)

    def _split_theta(self, theta: Array) -> list[tuple[Specimens, Array]]:
        pairs = zip(self.models, self.fit.split_theta(theta), strict=True)
        return [(model, part) for model, (_, part) in pairs]

    def residuals(self, theta: Array) -> Array:
        return self.rescale * np.hstack([model.residuals(part) for model, part in self._split_theta(theta)])

    def deviations(self, theta: Array) -> Array:
        pairs = self._split_theta(theta[None])
        return self.rescale * np.hstack([model.deviations(part[0]) for model, part in pairs])

    def readings_at(self, theta: Array, row: Array, times: Array) -> Array:
        model, part = self._split_theta(theta)[int(row[0])]
        return model.readings_at(part, row[1:], times)


class GroupedFit(SideBySide):
    """A separate fit for each level of the column `by`. For readings, `whole` makes their joint stage."""

    def __init__(self, by: str, fits: Mapping[Level, Fit], whole: Callable[[], FirstStage] | None) -> None:
        super().__init__(list(fits.values()))
        self.by, self.levels = by, tuple(fits)
        self.stage = whole() if whole else None
        self.has_estimate = any(fit.has_estimate for fit in self.fits)
        self.design = self._joined_design([fit.design for fit in self.fits])
        self.specimens = _GroupedSpecimens(self) if self.fits[0].specimens else None

    @property
    def basis(self) -> Basis:
        return replace(
            super().basis,
            lives=lambda: self._lives,
            scaling=self.stage.scaling if self.stage else self.fits[0].basis.scaling,
        )

    def _joined_design(self, designs: list[Design]) -> Design:
        """One design for the groups' designs, with `by` as its first term."""
        joint = stacked(designs)
        levels = np.array(self.levels, object if isinstance(self.levels[0], str) else float)
        return _GroupedDesign(
            ((Variable(self.by),), *joint.terms),
            {self.by: np.repeat(levels, [design.size for design in designs])} | joint.values,
            {self.by: self.levels} | joint.levels,  # type: ignore[arg-type]
            joint.size,
            self.by,
            tuple(fit.design for fit in self.fits),
        )

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        fit, part = self.split_theta(theta)[int(row[0])]
        return fit.life_distribution(part, row[1:])

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return {
            f"{name}[{condition_name({self.by: level})}]": quantity
            for level, (fit, part) in zip(self.levels, self.split_theta(theta), strict=True)
            for name, quantity in fit.parameters(part).items()
        }

    @cached_property
    def _lives(self) -> tuple[LifeData, Design]:
        lives, designs = zip(*(fit.basis.lives() for fit in self.fits), strict=True)
        low, high, counts = (
            np.concatenate([getattr(group, name) for group in lives]) for name in ("low", "high", "counts")
        )
        return LifeData(low, high, counts, time_name=lives[0].time_name), self._joined_design(list(designs))

    @property
    def observations(self) -> float:
        return sum(fit.observations for fit in self.fits)

    @property
    def rests_on_stage(self) -> bool:
        return any(fit.rests_on_stage for fit in self.fits)

    def paths_ahead(self, units: Array, points: int) -> tuple[Array, Array]:
        assert self.stage is not None
        wanted, paths = {self.stage.data.labels[unit] for unit in units}, []
        for fit in self.fits:
            assert fit.stage is not None
            if group_units := [unit for unit, label in enumerate(fit.stage.data.labels) if label in wanted]:
                paths.append(fit.paths_ahead(np.array(group_units), points))
        times, readings = map(np.concatenate, zip(*paths, strict=True))
        return times, readings
