"""A toy method: lognormal lives by the moments of the log pseudo failure times."""

import numpy as np

from xldeg.methods.fit import Description, Fit
from xldeg.methods.life.likelihood import distribution_at
from xldeg.methods.method import READINGS, Method
from xldeg.methods.registry import register
from xldeg.models.distributions import LOGNORMAL


class Moments(Fit):
    def __init__(self, stage, options):
        units = np.flatnonzero(stage.projected)
        self.stage, self.design, self.logs = stage, stage.design(units), np.log(stage.times[units])
        self.theta = self.resample(self.groups[None])[0]

    def _describe(self):
        return Description("lognormal", parameter_count=2)

    @property
    def groups(self):
        return np.ones(len(self.logs))

    @property
    def covariance(self):
        return np.diag([np.exp(2 * self.theta[1]), 0.5]) / len(self.logs)

    def resample(self, weights):
        mean, square = (weights @ self.logs**power / weights.sum(1) for power in (1, 2))
        return np.c_[mean, np.log(square - mean**2) / 2]

    def life_distribution(self, theta, row):
        return distribution_at(LOGNORMAL, theta, row)

    def parameters(self, theta):
        return LOGNORMAL.parameters(theta[:, :1], theta[:, 1:])


register(Method("moments", READINGS, Moments))
