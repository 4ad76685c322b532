"""Degradation and life-data analysis. The names listed here are the public interface."""

from xldeg.analysis.results import Comparison, Result
from xldeg.api import analyze, compare, fit_life, write_report
from xldeg.errors import XldegError
from xldeg.version import __version__

__all__ = [
    "Comparison",
    "Result",
    "XldegError",
    "__version__",
    "analyze",
    "compare",
    "fit_life",
    "write_report",
]
