"""The one registry of formulas. It drives the Python functions, the hosts' wrappers and the docs."""

from importlib import import_module

from xldeg.version import __version__
from xldeg_udfs.formulas.registry import FORMULAS, NO_WARNINGS, Answer, Formula, formula

__all__ = ["FORMULAS", "NO_WARNINGS", "Answer", "Formula"]

for _family in ("life", "decisions"):  # in the order of the menus
    import_module(f"{__name__}.{_family}")


@formula("XLDEG_VERSION", None)
def version() -> str:
    """The version of xldeg that calculates the formulas."""
    return __version__
