"""The better model that a doubt names, with its B10."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from xldeg.data.conditions import Condition
from xldeg.data.inspections import Inspections
from xldeg.errors import FIT_FAILURES
from xldeg.methods.advice import b10_phrase, better_fit, fits_better
from xldeg.methods.auto.alternative import describes_readings
from xldeg.methods.auto.methods import by_wear
from xldeg.methods.auto.named import FOR_ADVICE, weigh_named_models
from xldeg.methods.fit import Fit
from xldeg.methods.hierarchical.budget import Budget
from xldeg.methods.method import READINGS
from xldeg.methods.paths.choice import stage_of
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.pooling import unshared_ratio
from xldeg.methods.registry import METHODS
from xldeg.methods.wear.contradiction import contradiction
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import listing

_MOST_READINGS = 6000  # of a larger fleet, an even sample of units is refitted
_MOVED = 0.15  # in log life
_CHOSEN = frozenset({"path", "fit_scale", "distribution", "effects", "random"})
_NAMING = _CHOSEN | {"time_scale", "cluster"}  # with any of these, method=auto learns no shape


class BetterModels:
    """Each is fitted only if a check asks for it."""

    def __init__(self, data: Inspections, order: Array, options: Options, condition: Condition) -> None:
        self.data, self.order, self.options, self.condition = data, order, options, condition

    def _fitted(
        self, fitter: Callable[[FirstStage, Options], Fit | None], forget: frozenset[str], **named: object
    ) -> Fit | None:
        """None if it cannot be had. Advice is a side calculation, whose failure must not sink the result."""
        data, defaults = self.data, Options()
        if (every := 1 + len(data.times) // _MOST_READINGS) > 1:
            data = data.keep(np.isin(data.unit, self.order[:: min(every, max(len(self.order) // 20, 1))]))
        changes = {
            name: getattr(defaults, name)
            for name in forget | {"priors", "shape", "suspend_after", "likelihood"}
        }
        options = self.options.but(interval="none", given=self.options.given - forget, **changes | named)
        with suppress(*FIT_FAILURES):
            return fitter(stage_of(data, options), options)
        return None

    def _fit(self, method: str, **named: object) -> Fit | None:
        return self._fitted(METHODS[READINGS][method].fit, frozenset(), method=method, **named)

    @cached_property
    def best(self) -> Fit | None:
        """The named model that suits the readings best, with nothing held."""
        fit = self._fitted(partial(weigh_named_models, budget=Budget(FOR_ADVICE), processes=True), _CHOSEN)
        return fit if fit and fit.description.as_options else None

    @cached_property
    def _learned(self) -> Fit | None:
        return self._fitted(by_wear, _NAMING, method="auto")

    def moves_b10(self, own: Fit) -> bool:
        if self.best is None:
            return False
        return not abs(np.log(self.best.b10(self.condition)) - np.log(own.b10(self.condition))) < _MOVED

    def noise_sentence(self, fault: str, own: Fit) -> str:
        """The better model has the same path and kind of distribution, and allows for the noise."""
        assert own.basis.scaling is not None and own.stage is not None
        path = own.basis.scaling.path.name if self.options.path == "auto" else self.options.path
        if own.description.ignores_noise and own.basis.scaling.shape.curvatures:
            return self.told(fault, "method=bias-reduction", self._fit("bias-reduction", path=path), own)
        named = {
            "path": path,
            "effects": "weibull" if own.description.distribution_name == "weibull" else "lognormal",
        }
        fit = self._fit("mixed", random="rate", **named)
        if fit and fit.description.shared_sigma and unshared_ratio(own.stage, fit.description.shared_sigma):
            fit = self._fit("mixed", random="all", **named)
        return self.told(fault, fit.description.as_options if fit else "", fit, own)

    def sentence(self, fault: str, better: Fit | None, own: Fit) -> str:
        other = (
            better.description.as_options
            if better and better.description.as_options != own.description.as_options
            else ""
        )
        return self.told(fault, other if better and describes_readings(better) else "", better, own)

    def told(self, fault: str, options: str, better: Fit | None, own: Fit) -> str:
        """A model that contradicts the failures is never named: method=auto is, if it does better."""
        # Two groups of lives have no name of their own: method=auto follows them.
        if better and options and options != "method=auto" and not contradiction(better):
            return f"{fault}: {better_fit(options, better, self.condition)}."
        if own.rests_on_stage and (learned := self._learned) and not contradiction(learned):
            named = self.options.given & _NAMING
            without = f", if you leave out {listing(sorted(named))}" if named else ""
            b10 = b10_phrase(learned.b10(self.condition), self.condition)
            return f"{fault}: {fits_better(learned.description.as_options, b10)}{without}."
        remedy = "look at the readings, the baseline and any run-in"
        return f"{fault}, and no model on offer does better: {remedy}."
