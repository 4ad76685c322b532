# LATER
# ruff: noqa
from xldeg.intervals.analytic import Wald

__all__ = ["Wald"]
