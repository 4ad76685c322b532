"""A fit that adds entries to the theta of another, and otherwise describes itself as that one does."""

from collections.abc import Sequence

import numpy as np

from xldeg.data.conditions import Condition, Design
from xldeg.data.life import LifeData
from xldeg.methods.fit import Details, Fit, ModelWeight, OtherLaw, SampleSize
from xldeg.methods.paths.scaling import Scaling
from xldeg.models.distributions import Distribution
from xldeg.models.quantity import Quantity
from xldeg.numerics.linalg import Array


class ExtendedFit(Fit):
    def __init__(self, lead: Fit, added: Array, variances: Array) -> None:
        """The `added` entries have these `variances`, and are independent of the lead's."""
        self.lead, self.size, self.variances = lead, len(lead.theta), variances
        self.theta, self.design, self.loglik, self.step = (
            np.r_[lead.theta, added],
            lead.design,
            lead.loglik,
            lead.step,
        )
        self.warnings, self.unused_options, self.models = lead.warnings, lead.unused_options, lead.models
        self.shared_sigma, self.label = lead.shared_sigma, lead.label
        self.estimator_name = lead.estimator_name
        self.stage, self.specimens, self.suspends_units = lead.stage, lead.specimens, lead.suspends_units

    @property
    def covariance(self) -> Array:
        covariance = np.diag(np.r_[np.zeros(self.size), self.variances])
        covariance[: self.size, : self.size] = self.lead.covariance
        return covariance

    def parameters(self, theta: Array) -> dict[str, Quantity]:
        return self.lead.parameters(theta[:, : self.size])

    def loglik_with(self, design: Design) -> float | None:
        return self.lead.loglik_with(design)

    def details(self) -> Details:
        return self.lead.details()

    def weighed(self, condition: Condition) -> tuple[ModelWeight, ...]:
        return self.lead.weighed(condition)

    @property
    def averaged(self) -> Sequence[Fit]:
        return self.lead.averaged

    def misfit(self) -> str | None:
        return self.lead.misfit()

    def other_law(self) -> OtherLaw | None:
        return self.lead.other_law()

    @property
    def distribution_name(self) -> str:
        return self.lead.distribution_name

    @property
    def as_options(self) -> str:
        return self.lead.as_options

    @property
    def groups(self) -> Array:
        return self.lead.groups

    @property
    def life_distribution(self) -> Distribution | None:
        return self.lead.life_distribution

    @property
    def noise_share(self) -> float:
        return self.lead.noise_share

    @property
    def ignores_noise(self) -> bool:
        return self.lead.ignores_noise

    @property
    def scaling(self) -> Scaling | None:
        return self.lead.scaling

    @property
    def lives(self) -> tuple[LifeData, Design]:
        return self.lead.lives

    @property
    def pooled_paths(self) -> Array | None:
        return self.lead.pooled_paths

    @property
    def sample_size(self) -> SampleSize:
        return self.lead.sample_size

    @property
    def parameter_count(self) -> int:
        return self.lead.parameter_count

    @property
    def cost(self) -> int:
        return self.lead.cost
