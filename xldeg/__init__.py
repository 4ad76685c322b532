"""Degradation and life-data analysis. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from xldeg.errors import XldegError
from xldeg.version import __version__

if TYPE_CHECKING:
    from xldeg.api import (
        Backtest,
        Comparison,
        FailureForecast,
        Forecast,
        Planning,
        Policy,
        PseudoTimes,
        Ranking,
        Reprofiling,
        Result,
        analyze,
        analyze_destructive,
        backtest,
        compare,
        fit_life,
        forecast,
        forecast_failures,
        plan_test,
        policy,
        pseudo_times,
        rank_distributions,
        rank_paths,
        reprofile,
        write_report,
    )

__all__ = [
    "Backtest",
    "Comparison",
    "FailureForecast",
    "Forecast",
    "Policy",
    "Planning",
    "PseudoTimes",
    "Ranking",
    "Reprofiling",
    "Result",
    "XldegError",
    "__version__",
    "analyze",
    "analyze_destructive",
    "backtest",
    "compare",
    "fit_life",
    "forecast",
    "forecast_failures",
    "policy",
    "plan_test",
    "pseudo_times",
    "rank_distributions",
    "rank_paths",
    "reprofile",
    "write_report",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `xldeg-addin doctor` still runs where numpy is broken.
    if name in __all__:
        return getattr(import_module("xldeg.api"), name)
    raise AttributeError(f"module 'xldeg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
