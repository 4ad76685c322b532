"""Keeps each spreadsheet's XLDEG formulas bound: on opening, as they are entered, and before saving."""

from __future__ import annotations

import time
from contextlib import ExitStack, contextmanager
from typing import Any, Iterator

from . import binding, names
from .functions import worker
from .office import Component, api

# Looking through a whole document after each edit may take this share of the time, and this much at once.
# Past that, or where one look would be felt, only the selection is looked at.
SHARE, RESERVE_SECONDS, FELT_SECONDS = 0.05, 2.0, 0.2
_paused = 0


@contextmanager
def paused() -> Iterator[None]:
    """Edits in this block do not set off binding."""
    global _paused
    _paused += 1
    try:
        yield
    finally:
        _paused -= 1


@contextmanager
def own_edits(document: Any) -> Iterator[None]:
    """A block for xldeg's edits. Nothing is drawn or calculated until it ends and the formulas are bound."""
    document.addActionLock()
    with paused(), ExitStack() as afterwards:
        afterwards.callback(document.removeActionLock)
        afterwards.callback(binding.bind, document)
        yield


class _Edits(Component, api("util.XModifyListener")):  # type: ignore[misc]
    """Binds the formulas after each edit. Calc tells of an edit before it calculates, but not where."""

    def __init__(self) -> None:
        self._allowance, self._since, self._cost = RESERVE_SECONDS, time.monotonic(), 0.0

    def modified(self, event: Any) -> None:
        """Binds the whole document's formulas if that is quick enough, and otherwise only the selection's."""
        if _paused or not worker.wanted:
            return
        document, now = event.Source, time.monotonic()
        self._allowance = min(RESERVE_SECONDS, self._allowance + SHARE * (now - self._since))
        self._since = now
        with paused():
            if self._cost < min(self._allowance, FELT_SECONDS):
                started = time.process_time()
                binding.bind(document)
                self._cost = time.process_time() - started
                self._allowance -= self._cost
            elif hasattr(document.CurrentSelection, "queryContentCells"):
                binding.bind(document, document.CurrentSelection)

    def disposing(self, event: Any) -> None:
        pass


class Watcher(Component, api("task.XJob")):  # type: ignore[misc]
    """Binds a spreadsheet's formulas when it is opened or saved, and starts listening for edits."""

    def __init__(self, context: Any) -> None:
        pass

    def execute(self, arguments: tuple[Any, ...]) -> None:
        (environment,) = (argument.Value for argument in arguments if argument.Name == "Environment")
        event: Any = {item.Name: item.Value for item in environment}
        document, opening = event.get("Model"), event.get("EventName") in names.OPENING
        if not hasattr(document, "Sheets"):
            return
        if opening:
            document.addModifyListener(_Edits())
        if opening or worker.wanted:
            with paused():
                binding.bind(document, opening=opening)
