"""The better model that a doubt names, with its B10."""

from functools import cached_property

import numpy as np

from xldeg.data.conditions import Condition
from xldeg.data.inspections import Inspections
from xldeg.errors import XldegError
from xldeg.methods.advice import better_fit
from xldeg.methods.fit import Fit
from xldeg.methods.method import READINGS
from xldeg.methods.paths.choice import stage_of
from xldeg.methods.paths.pooling import unshared_ratio
from xldeg.methods.registry import METHODS
from xldeg.methods.wear.contradiction import contradiction
from xldeg.numerics.linalg import Array
from xldeg.options import Options

_MOST_READINGS = 6000  # of a larger fleet, an even sample of units is refitted
_MOVED = 0.15  # in log life
_CHOSEN = frozenset({"path", "fit_scale", "distribution", "effects", "random"})


class BetterModels:
    """Each is fitted only if a check asks for it."""

    def __init__(self, data: Inspections, order: Array, options: Options, condition: Condition) -> None:
        self.data, self.order, self.options, self.condition = data, order, options, condition

    def _fit(self, method: str, forget: frozenset[str], **named: object) -> Fit | None:
        data, defaults = self.data, Options()
        if (every := 1 + len(data.times) // _MOST_READINGS) > 1:
            data = data.keep(np.isin(data.unit, self.order[:: min(every, max(len(self.order) // 20, 1))]))
        changes = {
            name: getattr(defaults, name)
            for name in forget | {"priors", "shape", "suspend_after", "likelihood"}
        }
        options = self.options.but(
            method=method, interval="none", given=self.options.given - forget, **changes | named
        )
        try:
            fit = METHODS[READINGS][method].fit(stage_of(data, options), options)
            return None if contradiction(fit) else fit
        except (XldegError, np.linalg.LinAlgError):
            return None

    @cached_property
    def best(self) -> Fit | None:
        """What method=auto would choose, with nothing held."""
        fit = self._fit("auto", _CHOSEN)
        return fit if fit and fit.as_options else None

    def moves_b10(self, own: Fit) -> bool:
        if self.best is None:
            return False
        return not abs(np.log(self.best.b10(self.condition)) - np.log(own.b10(self.condition))) < _MOVED

    def noise_sentence(self, fault: str, own: Fit) -> str:
        """The better model has the same path and kind of distribution, and allows for the noise."""
        assert own.scaling is not None and own.stage is not None
        path = own.scaling.path.name if self.options.path == "auto" else self.options.path
        if own.ignores_noise and own.scaling.shape.curvatures:
            return self._told(
                fault, "method=bias-reduction", self._fit("bias-reduction", frozenset(), path=path)
            )
        named = {"path": path, "effects": "weibull" if own.distribution_name == "weibull" else "lognormal"}
        fit = self._fit("mixed", frozenset(), random="rate", **named)
        if fit and fit.shared_sigma and unshared_ratio(own.stage, fit.shared_sigma):
            fit = self._fit("mixed", frozenset(), random="all", **named)
        return self._told(fault, fit.as_options if fit else "", fit)

    def sentence(self, fault: str, better: Fit | None, own: Fit) -> str:
        other = better.as_options if better and better.as_options != own.as_options else ""
        return self._told(fault, other, better)

    def _told(self, fault: str, options: str, better: Fit | None) -> str:
        if better is None or not options:
            remedy = "look at the residuals, the baseline and any run-in"
            return f"{fault}, and no model on offer does better: {remedy}."
        return f"{fault}: {better_fit(options, better, self.condition)}."
