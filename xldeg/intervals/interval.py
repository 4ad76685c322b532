# LATER
# ruff: noqa
from xldeg.intervals.bounds import ConfidenceInterval, Interval

__all__ = ["ConfidenceInterval", "Interval"]
