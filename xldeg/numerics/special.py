"""scipy.special, loaded on first use: `xldeg --help` lists the distributions without waiting for scipy."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("__"):  # tools that inspect modules ask for these
        raise AttributeError(name)
    globals()[name] = getattr(import_module("scipy.special"), name)
    return globals()[name]
