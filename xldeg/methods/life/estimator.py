# LATER
# ruff: noqa
from xldeg.methods.life.maximum_likelihood import MAXIMUM_LIKELIHOOD, Estimator

__all__ = ["MAXIMUM_LIKELIHOOD", "Estimator"]
