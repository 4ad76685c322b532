"""The XLDEG functions as Calc calls them. One process of xldeg's Python answers them all."""

from __future__ import annotations

import queue
import struct
import textwrap
import time
import uuid
from functools import partial
from typing import Any, Iterator

from . import cells as reading
from .interpreter import Child
from .office import REGISTRY, Component, Refused, own_interface

WORKER = "xldeg_udfs.calc.worker"
# The worker stops a long formula itself, between steps. This is for a step that never ends.
PATIENCE_SECONDS = 180
REST_SECONDS = 20  # after that, so that the sheet's other formulas do not each wait as long
NO_ANSWER = (
    f"xldeg gave no answer in {PATIENCE_SECONDS} seconds. Use Refresh or an analysis on the xldeg menu, "
    "which show progress and can be cancelled."
)
REASON_WIDTH = 255
HANDLE = uuid.uuid4().hex  # begins the text that stands for a range


def _error_value(number: int) -> float:
    """The float by which Calc stands for the error of this number: a NaN with the number in its last bits."""
    return struct.unpack("<d", struct.pack("<Q", 0x7FF8000000000000 | number))[0]


ERROR_VALUES = {"#VALUE!": _error_value(519), "#NUM!": _error_value(503), "#N/A": _error_value(32767)}


class _Worker:
    """The Python process that answers formulas. `reasons` collects why they fail, while it is a list."""

    def __init__(self) -> None:
        self.wanted = False
        self.reasons: list[str] | None = None
        self._child: Child | None = None
        self._resting_until = 0.0

    def ask(self, formula: str, arguments: dict[str, Any]) -> dict[str, Any]:
        """Sends one formula to the process, starting that if need be, and waits for its reply."""
        if time.monotonic() < self._resting_until:
            raise Refused(NO_ANSWER)
        if self._child is None or not self._child.is_alive:
            self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
            self._child = Child(WORKER, on_message=self._replies.put)
        child = self._child
        child.send({"version": REGISTRY["version"], "formula": formula, "arguments": arguments})
        try:
            reply = self._replies.get(timeout=PATIENCE_SECONDS)
        except queue.Empty:
            child.stop()
            self._child, self._resting_until = None, time.monotonic() + REST_SECONDS
            raise Refused(NO_ANSWER) from None
        if reply is None:
            raise Refused(child.failure_message())
        return reply


worker = _Worker()


def _argument(document: Any, sent: Any) -> dict[str, Any]:
    """One argument from Calc as the worker takes it: its cells, and their address if it is a range."""
    if isinstance(sent, str) and sent.startswith(HANDLE):
        sheet, *corners = map(int, sent.split()[1:])
        sent = reading.block_at(document.Sheets.getByIndex(sheet), *corners)
    if hasattr(sent, "RangeAddress"):
        return reading.read(document, sent)
    if isinstance(sent, tuple):
        end = len(sent)
        while end > reading.SMALL and sent[end - 1].count("") == len(sent[0]):  # whole columns, not yet bound
            end -= 1
        sent = [[None if value == "" else value for value in row] for row in sent[:end]]
    return {"origin": None, "cells": sent}


class Functions(Component, own_interface()):  # type: ignore[misc]
    """The object whose methods Calc calls for XLDEG formulas. Calc makes it when it first meets one."""

    _elements: Iterator[Any] = iter(())

    def __init__(self, context: Any) -> None:
        worker.wanted = True
        for name in REGISTRY["formulas"]:
            setattr(self, name, partial(self._calculate, name))

    def _calculate(self, name: str, document: Any, *sent: Any) -> Any:
        """One formula's answer in Calc's form. Its values are also kept for `element`."""
        formula = REGISTRY["formulas"][name]
        try:
            given = {key: _argument(document, value) for key, value in zip(formula["arguments"], sent)}
            reply = worker.ask(name, given)
        except Refused as refusal:
            reply = {"reason": str(refusal)}
        if reply["reason"] and worker.reasons is not None:
            worker.reasons.append(reply["reason"])
        rows = reply.get("rows") or [["#VALUE!"]]
        if "rows" not in reply and formula["table"]:
            lines = textwrap.wrap(reply["reason"], REASON_WIDTH, break_on_hyphens=False)
            rows = [["" if number else "#VALUE!", line] for number, line in enumerate(lines)]
        Functions._elements = (
            value for column in zip(*rows) for value in column if value not in ERROR_VALUES
        )
        answer = tuple(tuple(ERROR_VALUES.get(value, value) for value in row) for row in rows)
        return answer if formula["array"] else answer[0][0]

    def cells(self, cells: Any) -> str:
        """A range as a short text. Calc would copy out every cell of one that is an optional argument."""
        if reading.spans_sheets(cells):
            raise ValueError(cells.AbsoluteName)
        address = cells.RangeAddress
        return " ".join(map(str, (HANDLE, address.Sheet, *reading.bounds(address))))

    def element(self, shown: str) -> Any:
        """The next value of the answer just given. Calc asks column by column, and passes over errors.

        Text that arrives in a table with numbers is not entered in Calc's pool of strings, so that it
        equals any other such text, and no lookup finds it. Text that arrives alone is.
        """
        value = next(Functions._elements)
        if isinstance(value, str) and value != shown:
            raise ValueError(shown)
        return value
