"""The advice that ends a failed check: which model fits better, and how it changes B10."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.data.inspections import Inspections
from xldeg.errors import FIT_FAILURES
from xldeg.methods.advice import better_fit_advice
from xldeg.methods.auto.methods import by_wear, describes_readings
from xldeg.methods.auto.named import ADVICE_BUDGET, weigh_named_models
from xldeg.methods.fit import Fit
from xldeg.methods.hierarchical.fit import Budget
from xldeg.methods.method import READINGS
from xldeg.methods.paths.cautions import unshared_ratio
from xldeg.methods.paths.choice import stage_of
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.registry import METHODS
from xldeg.methods.wear.crossings import contradiction
from xldeg.options import Options
from xldeg.wording import listing, plural

# So that advice does not hold up the result, a larger fleet is refitted on every so many of its units.
_MOST_READINGS = 6000
_FEWEST_SAMPLED_UNITS = 20  # but on no fewer than these, which still show how units differ
_NOTABLE_CHANGE = 0.15  # in log B10. A judgement: a smaller change seldom alters a plan.
_SEARCHED_OPTIONS = frozenset({"path", "fit_scale", "distribution", "effects", "random"})
# If any of these is given, method=auto does not learn the shape of wear.
_MODEL_OPTIONS = _SEARCHED_OPTIONS | {"time_scale", "cluster"}


def try_instead(options: str, better: Fit, estimation: Estimation) -> str:
    """The sentence that advises `options`, with the B10 of their fit `better` beside the present one."""
    condition = estimation.conditions[0]
    b10, present = better.b10(condition), estimation.fit.b10(condition)
    return better_fit_advice(options, b10, present, condition, estimation.time_unit)


class BetterModels:
    """Other models of the same readings, fitted only when a failed check needs one for its advice."""

    def __init__(self, data: Inspections, estimation: Estimation) -> None:
        self.data, self.estimation = data, estimation
        self.present, self.options = estimation.fit, estimation.options

    def _refit(
        self, fitter: Callable[[FirstStage, Options], Fit | None], reset: frozenset[str], **changes: object
    ) -> Fit | None:
        """Fits the readings with the options in `reset` at their defaults, and with `changes`.

        None if that fails: advice is a side calculation, whose failure must not lose the result.
        """
        assert self.present.stage is not None
        data, order = self.data, self.present.stage.order
        if (step := 1 + len(data.times) // _MOST_READINGS) > 1:
            step = min(step, max(len(order) // _FEWEST_SAMPLED_UNITS, 1))
            data = data.keep(np.isin(data.unit, order[::step]))
        defaulted = reset | {"priors", "shape", "suspend_after", "likelihood"}
        changes = {name: getattr(Options(), name) for name in defaulted} | changes
        options = self.options.but(interval="none", given=self.options.given - reset, **changes)
        with suppress(*FIT_FAILURES):
            return fitter(stage_of(data, options), options)
        return None

    def _by_method(self, method: str, **changes: object) -> Fit | None:
        return self._refit(METHODS[READINGS][method].fit, frozenset(), method=method, **changes)

    @cached_property
    def best(self) -> Fit | None:
        """The best fit among all the models that options can name, whatever model the user gave."""
        search = partial(weigh_named_models, budget=Budget(ADVICE_BUDGET), processes=True)
        fit = self._refit(search, _SEARCHED_OPTIONS)
        return fit if fit and fit.description.as_options else None

    @cached_property
    def _learned(self) -> Fit | None:
        """The fit of method=auto, which learns the shape of wear from the fleet."""
        return self._refit(by_wear, _MODEL_OPTIONS, method="auto")

    def best_changes_b10(self) -> bool:
        """Whether the best model's B10 differs notably from the present fit's."""
        if self.best is None:
            return False
        best, present = (np.log(fit.b10(self.estimation.conditions[0])) for fit in (self.best, self.present))
        return not abs(best - present) < _NOTABLE_CHANGE

    def advise_on_noise(self) -> str:
        """Advises a model that allows for measurement error, and keeps the path and kind of distribution."""
        scaling, stage, description = self.present.basis.scaling, self.present.stage, self.present.description
        assert scaling is not None and stage is not None
        path = scaling.path.name if self.options.path == "auto" else self.options.path
        if description.ignores_noise and scaling.shape.curvatures:
            return self.advise("method=bias-reduction", self._by_method("bias-reduction", path=path))
        effects = "weibull" if description.distribution_name == "weibull" else "lognormal"
        fit = self._by_method("mixed", random="rate", path=path, effects=effects)
        if fit and fit.description.shared_sigma and unshared_ratio(stage, fit.description.shared_sigma):
            fit = self._by_method("mixed", random="all", path=path, effects=effects)
        return self.advise(fit.description.as_options if fit else "", fit)

    def advise_best(self) -> str:
        """Advises the best model, unless it is the present one or does not describe the readings."""
        best, present = self.best, self.present.description.as_options
        if best and best.description.as_options != present and describes_readings(best):
            return self.advise(best.description.as_options, best)
        return self.advise()

    def advise(self, options: str = "", better: Fit | None = None) -> str:
        """Advises `options`, whose fit is `better`; or else method=auto; or else a look at the data.

        A model that contradicts the failures that were seen is never advised.
        """
        # Two groups of lives go by "method=auto", whose own fit may be another. That is tried next.
        if better and options and options != "method=auto" and not contradiction(better):
            return try_instead(options, better, self.estimation)
        if self.present.rests_on_stage and (learned := self._learned) and not contradiction(learned):
            advice = try_instead(learned.description.as_options, learned, self.estimation)
            if in_the_way := sorted(self.options.given & _MODEL_OPTIONS):
                advice += (
                    f" For that, leave out the {plural(len(in_the_way), 'option')} {listing(in_the_way)}."
                )
            return advice
        return (
            "xldeg found no better model. Compare the readings and the baseline with the inspection "
            'records. If new units wear fast at first, leave that out with the option "start".'
        )
