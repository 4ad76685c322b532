"""What a formula is, the table of them all, and the time limit on their answers."""

import hashlib
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from xldeg import progress
from xldeg.errors import XldegError
from xldeg_udfs.arguments import Argument, DataKind
from xldeg_udfs.cell_values import VALUE_ERROR, Cell, CellRange, Grid, message_rows
from xldeg_udfs.data import MEMO_SIZE, Data
from xldeg_udfs.job import reason_for

Answer = Cell | list[Cell] | Grid
Compute = TypeVar("Compute", bound=Callable[..., Answer])

ONE_CELL = (1, 1)
NO_WARNINGS = "No warnings."

# A spreadsheet can neither cancel a formula nor show its progress, so a formula has a time limit.
# It is in the processor's time, so that a busy PC fails no formula.
SECONDS = 30.0
QUICK_SECONDS = 1.0  # in the function wizard, and on data that has already run out of time
_clock = getattr(time, "thread_time", time.monotonic)  # a browser's Python has no processor time
_timed_out: deque[bytes] = deque(maxlen=MEMO_SIZE)


@dataclass(frozen=True)
class Formula:
    """A worksheet formula. `compute` takes a CellRange for each of `leading`, then any Data of `kind`.

    `block` is the rows and columns that Insert formula reserves in an Excel that cannot spill.
    """

    name: str
    summary: str
    compute: Callable[..., Answer]
    kind: DataKind | None
    leading: tuple[Argument, ...]
    block: tuple[int, int]

    @property
    def arguments(self) -> tuple[Argument, ...]:
        return self.leading + (self.kind.arguments if self.kind else ())

    @property
    def spills(self) -> bool:
        return self.block != ONE_CELL

    def answer(self, given: dict[str, CellRange]) -> Answer:
        """The formula's value for these arguments. It never raises: a failure gives #VALUE!."""
        try:
            inputs: list[object] = [given[argument.name] for argument in self.leading]
            if self.kind:
                inputs.append(Data.of(self.kind, given))
            return self.compute(*inputs)
        except Exception as fault:
            return self.error(reason_for(fault))

    def error(self, reason: str) -> Answer:
        """#VALUE!, with the reason beside it if the formula returns a table."""
        return message_rows(VALUE_ERROR, [reason]) if self.spills else VALUE_ERROR


FORMULAS: dict[str, Formula] = {}


def formula(
    name: str, kind: DataKind | None, *leading: Argument, block: tuple[int, int] = ONE_CELL
) -> Callable[[Compute], Compute]:
    """Register a formula. The function's docstring is its help in Excel: at most 255 characters."""

    def register(compute: Compute) -> Compute:
        summary = " ".join((compute.__doc__ or "").split())
        FORMULAS[name] = Formula(name, summary, compute, kind, leading, block)
        return compute

    return register


def shown_part(data: Data, choices: tuple[str, ...]) -> str:
    """The value of the option `show`, which must be among `choices`. The first is the default."""
    shown = str(data.show or choices[0]).strip().lower()
    if shown not in choices:
        raise XldegError(f'The option show is "{data.show}". Use one of: {", ".join(choices)}.')
    return shown


class _OutOfTime(BaseException):
    """Not an Exception, which would be caught as one method's failure, or as a fault."""


def _data_digest(formula: Formula, given: Mapping[str, CellRange]) -> bytes:
    """A hash of a formula's data and options, which other formulas on the sheet may share."""
    shared = [given.get(argument.name) for argument in (formula.kind.arguments if formula.kind else ())]
    return hashlib.blake2b(ascii(shared).encode()).digest()


def answer_in_time(formula: Formula, given: dict[str, CellRange], *, in_wizard: bool = False) -> Answer:
    """The formula's answer, or an error with the reason if it runs past its time limit."""
    timed_out_before = bool(_timed_out) and _data_digest(formula, given) in _timed_out
    deadline = _clock() + (QUICK_SECONDS if in_wizard or timed_out_before else SECONDS)

    def watcher(step: str, fraction: float) -> None:
        if _clock() > deadline:
            raise _OutOfTime

    try:
        with progress.watch(watcher):
            return formula.answer(given)
    except _OutOfTime:
        if in_wizard and not timed_out_before:
            return formula.error("This takes too long to preview while it is being entered. Click OK.")
        if not timed_out_before:
            _timed_out.append(_data_digest(formula, given))
        return formula.error(
            f"This needs more than the {SECONDS:.0f} seconds that a formula may take. Use Refresh or an "
            "analysis button, which have no time limit, or lower the option replicates or draws."
        )


def answer_or_reason(formula: Formula, given: dict[str, CellRange]) -> Answer:
    """As `answer_in_time`, but a one-cell formula too gives the reason for an error, beside #VALUE!."""
    return answer_in_time(replace(formula, block=(1, 2)), given)
