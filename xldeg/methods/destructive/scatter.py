"""Chooses between constant scatter and a random rate, on one path."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.destructive.diagnostics import Residuals
from xldeg.methods.destructive.growth import Growth, growth_of, scattered
from xldeg.methods.destructive.model import DestructiveModel
from xldeg.methods.destructive.paths import ways_to_vary
from xldeg.methods.destructive.random_rate import RandomRateModel
from xldeg.methods.likelihood_model import LikelihoodFit, fit_model
from xldeg.numerics.linalg import Array

_SHOWN = 1.645  # the evidence of growth from which a random rate is fitted: a one-sided test at 5%
_GROSS = 0.001  # the risk for slips behind a random rate, whose tails pass for slips more often
_PLAIN_MISFIT = 0.001
ModelFit = tuple[DestructiveModel, LikelihoodFit]


@dataclass(frozen=True, eq=False)
class SpecimenScatter:
    constant: DestructiveModel

    @cached_property
    def constant_fit(self) -> LikelihoodFit | None:
        with suppress(XldegError):
            return fit_model(self.constant)
        return None

    @cached_property
    def growths(self) -> list[Growth]:
        """For each way in which specimens can be seen to differ, from the best supported down."""
        model, rows = self.constant, scattered(self.constant)
        found = (growth_of(model, model.start, varies, rows) for varies in ways_to_vary(model.scaling))
        return sorted((each for each in found if each), key=lambda each: -each.evidence)

    @property
    def growth(self) -> Growth | None:
        return self.growths[0] if self.growths else None

    def slips_behind_growth(self) -> Array:
        """Specimens far off the path under constant scatter, without which no growth would be shown."""
        model, rows = self.constant, scattered(self.constant)
        slips = Residuals(model, model.start).slips(_GROSS)
        if not (self.growth and len(slips)):
            return slips
        rows[slips] = False
        without = growth_of(model, model.start, self.growth.varies, rows)
        return slips if without is None or without.evidence < _SHOWN else slips[:0]

    def random_model(self, growth: Growth) -> RandomRateModel:
        scatter, spread = growth.at(np.zeros(()))
        return RandomRateModel(self.constant, growth.varies, (float(scatter), float(spread)))

    @cached_property
    def random_fits(self) -> list[ModelFit]:
        """Those that the data shows, from the most likely down."""
        found: list[ModelFit] = []
        for growth in self.growths:
            if growth.evidence > _SHOWN:
                with suppress(XldegError):
                    model = self.random_model(growth)
                    found.append((model, fit_model(model)))
        return sorted(found, key=lambda each: -(each[1].loglik or 0))

    @cached_property
    def path_is_wrong(self) -> bool:
        """Whether the path plainly misfits even with a random rate, which would then soak up its error."""
        model, fit = self.random_fits[0]
        p_value = Residuals(model, fit.theta).bend_p_value()
        return p_value is not None and p_value < _PLAIN_MISFIT

    @property
    def is_random(self) -> bool:
        return bool(self.random_fits) and not self.path_is_wrong

    @property
    def has_maximum(self) -> bool:
        return self.is_random or self.constant_fit is not None

    @property
    def model(self) -> DestructiveModel:
        return self.random_fits[0][0] if self.is_random else self.constant

    @property
    def fit(self) -> LikelihoodFit:
        """By maximum likelihood, or its refusal."""
        return self.random_fits[0][1] if self.is_random else self.constant_fit or fit_model(self.constant)
