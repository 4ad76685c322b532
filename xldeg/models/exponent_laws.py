# LATER
# ruff: noqa
from xldeg.models.random_exponent import LOGISTIC_EXPONENT, SKEWED, LogSkewNormal

__all__ = ["LOGISTIC_EXPONENT", "SKEWED", "LogSkewNormal"]
