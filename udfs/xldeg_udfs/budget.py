"""Stops a formula that takes too long, since a spreadsheet can neither cancel it nor show its progress."""

import hashlib
import time
from collections import deque
from collections.abc import Mapping

from xldeg import progress
from xldeg_udfs.answers import VALUE_ERROR, labelled
from xldeg_udfs.data import MEMO_SIZE, CellRange
from xldeg_udfs.formulas import Answer, Formula

# Of the processor's time, so that a busy PC fails no formula.
SECONDS = 30.0
GLANCE_SECONDS = 1.0  # in the function wizard, and on data that has already run out of time
_clock = getattr(time, "thread_time", time.monotonic)  # a browser's Python has no processor time
_overrun: deque[bytes] = deque(maxlen=MEMO_SIZE)


class _OutOfTime(BaseException):
    """No Exception, which would be taken for one method's failure, or for a fault."""


def _digest(formula: Formula, given: Mapping[str, CellRange]) -> bytes:
    """Of the data and options, which the formulas on a sheet share."""
    shared = [given.get(each.name) for each in (formula.kind.arguments if formula.kind else ())]
    return hashlib.blake2b(ascii(shared).encode()).digest()


def answer_in_time(formula: Formula, given: dict[str, CellRange], *, glance: bool = False) -> Answer:
    """The formula's answer, or an error with the reason."""
    hopeless = bool(_overrun) and _digest(formula, given) in _overrun
    deadline = _clock() + (GLANCE_SECONDS if glance or hopeless else SECONDS)

    def watcher(step: str, fraction: float) -> None:
        if _clock() > deadline:
            raise _OutOfTime

    try:
        with progress.watch(watcher):
            return formula.answer(given)
    except _OutOfTime:
        if glance and not hopeless:
            reason = "This takes too long to show while it is being entered. Enter it to see the answer."
        else:
            if not hopeless:
                _overrun.append(_digest(formula, given))
            reason = (
                f"This needs more than the {SECONDS:.0f} seconds that a formula may take. Use Refresh or an "
                "analysis button, which show progress and can be cancelled, or lower replicates or draws."
            )
    return labelled(VALUE_ERROR, [reason]) if formula.spills else VALUE_ERROR
