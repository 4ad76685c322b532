"""Model averaging: one fit gives the estimates, and the bounds allow for the others that the data allows.

With Akaike weights w_k, proportional to exp(-AIC_k / 2), a figure's bounds are percentiles of the mixture
sum of w_k P_k, where P_k is its distribution over model k's calibrated draws (Buckland et al. 1997).
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from xldeg.data.conditions import Condition
from xldeg.methods.fit import Description, ExtendedFit, Fit, LifeDistribution, ModelWeight
from xldeg.models.quantity import Quantity, number
from xldeg.notices import Notice
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.wording import listing, plural

NEGLIGIBLE = 0.01  # a weight too small to move a 95% bound much
_CLOSE_RATIO = np.e  # of two models' weights: a difference of 2 in AIC, which is usually taken as a tie


@dataclass(frozen=True)
class _BatchOfModels:
    """A batch of life distributions whose rows come from different models.

    Its figures have no working scale, since only their percentiles are taken.
    """

    parts: list[tuple[Array, LifeDistribution]]  # some rows of the batch, and their distributions
    floor: float  # zero, unless the base is a normal distribution, whose negative lives are warned of

    def _gather(self, figure: Callable[[LifeDistribution, Array], Quantity]) -> Quantity:
        """Computes a figure for each model's rows, and puts the values back in the batch's order."""
        values = np.concatenate(
            [np.maximum(figure(part, rows).value, self.floor) for rows, part in self.parts]
        )
        return Quantity(values[np.argsort(np.concatenate([rows for rows, _ in self.parts]))])

    def mean(self) -> Quantity:
        return self._gather(lambda part, rows: part.mean())

    def quantile(self, p: Array) -> Quantity:
        return self._gather(lambda part, rows: part.quantile(p[rows] if p.ndim > 1 else p))

    def reliability(self, times: Array) -> Quantity:
        return self._gather(lambda part, rows: part.reliability(times))


def model_name(fit: Fit) -> str:
    """A fit's path, if it has one, and its label or distribution, such as `linear path, weibull`."""
    name, scaling = fit.description.label or fit.description.distribution_name, fit.basis.scaling
    return f"{scaling.path.name} path, {name}" if scaling else name


class AveragedFit(ExtendedFit):
    """A base fit that gives the estimates, with the other `members` that its bounds allow for.

    theta is the base's theta, then the index of a member, then that member's theta. The base is member zero.
    """

    def __init__(
        self, fits: Sequence[Fit], log_weights: Sequence[float] | Array, base: int | None = None
    ) -> None:
        """Keeps the fits whose weight is not negligible. `base` is an index, by default the heaviest's."""
        weights = special.softmax(np.round(np.asarray(log_weights) - np.max(log_weights), 5))
        base = int(np.argmax(weights)) if base is None else base
        others = [i for i in np.argsort(-weights, kind="stable") if i != base and weights[i] >= NEGLIGIBLE]
        kept = [base, *others]
        self.members, self.weights = [fits[i] for i in kept], weights[kept] / weights[kept].sum()
        blank = np.zeros(1 + max(len(fit.theta) for fit in self.members))
        super().__init__(fits[base], blank, blank, "averaged")

    def _describe(self) -> Description:
        return replace(super()._describe(), averaged=self.members, model_weights=self._model_weights)

    def life_distribution(self, theta: Array, row: Array) -> LifeDistribution:
        """For each row of theta, the life distribution of the member that the row names."""
        parts = []
        for index, member in enumerate(self.members):
            if (rows := np.flatnonzero(theta[:, self.size] == index)).size:
                member_theta = theta[rows, self.size + 1 :] if index else theta[rows]
                parts.append((rows, member.life_distribution(member_theta[:, : len(member.theta)], row)))
        return _BatchOfModels(parts, -np.inf if self.description.distribution_name == "normal" else 0.0)

    def resample(self, weights: Array) -> Array:
        return np.c_[self.base.resample(weights), np.zeros((len(weights), len(self.variances)))]

    def _model_weights(self, condition: Condition) -> tuple[ModelWeight, ...]:
        pairs = zip(self.members, self.weights, strict=True)
        return tuple(
            ModelWeight(model_name(fit), float(weight), number(fit.b10(condition))) for fit, weight in pairs
        )

    def without_averaging(self) -> Fit:
        """The base fit alone, with a warning if other models fit about as well."""
        base = copy(self.base.without_averaging())
        added = tuple(notice for notice in base.warnings if notice not in self.warnings)
        base.warnings, base.unused_options = self.warnings + added, self.unused_options
        pairs = zip(self.members[1:], self.weights[1:], strict=True)
        if close := [
            f"({model_name(fit)})" for fit, weight in pairs if weight > self.weights[0] / _CLOSE_RATIO
        ]:
            text = (
                f"The data fits {plural(len(close), 'another model', 'other models')} about as well: "
                f"{listing(close, 4)}. Bounds that ignore this may be too narrow, most of all for early "
                "lives such as B10. Use the option interval=calibrated, which allows for it."
            )
            base.warnings += (Notice("close-models", text),)
        return base
