"""Which column of a table of life data is the time, the status, the count and the interval's end."""

import re

import numpy as np

from xldeg.data.cells.values import Kind
from xldeg.data.statuses import heads_failures, holds_statuses, says_failed
from xldeg.data.tables.columns import TIME, UNIT, Flags, Selection, headed, repeats, says, the_one, the_rest
from xldeg.data.tables.table import SheetTable
from xldeg.errors import XldegError
from xldeg.notices import Notice

_STATUS = r"fail\w*|status|state|event|cens\w*|susp\w*|f s|survived|delta"
_COUNT = r"counts?|n|qty|quantity|freq\w*|number in \w+|number of \w+|^number$|^weights?$"
_UPPER = r"upper|end|to|right|high|stop|until"


def _refuse_two_lists(table: SheetTable) -> None:
    """Headed as "Failure km" and "Suspension km" are: with nothing but a status and words for time."""
    if any(holds_statuses(table.column(i)) for i in range(table.body.width)):
        return
    meanings = {
        i: says_failed(re.sub(rf"\b({TIME})\b|\(.*\)", "", table.names[i].lower().replace("_", " ")))
        for i in np.flatnonzero(table.numeric).tolist()
        if len(table.names[i]) > 1
    }
    failures, suspensions = ([i for i in meanings if meanings[i] is kind] for kind in (True, False))
    if failures and suspensions:
        raise XldegError(
            f"{table.titles(failures[:1] + suspensions[:1])} hold failures and suspensions apart. Put all "
            "the times in one column, with 1 or 0 beside each for failed and, if needed, a count."
        )


def _refuse_remarked_suspensions(table: SheetTable, columns: list[int]) -> None:
    """With no status column, every row would count as a failure."""
    for column in (table.column(i) for i in columns if not table.numeric[i]):
        texts, codes = column.only(column.kinds[:, 0] == Kind.TEXT).coded()
        column.refuse_any(
            np.array([*(len(text) > 4 and says_failed(text) is False for text in texts), False])[codes],
            ", but no column gives every row's status. Add one headed failed, with 1 for a failure and 0 for "
            "a suspension.",
        )


def _status_column(table: SheetTable, free: list[int], warnings: list[Notice]) -> int | None:
    holding = [i for i in free if holds_statuses(table.column(i))]
    named = [i for i in headed(table, free, _STATUS) if not says(table.names[i], f"{TIME}|mode|{_COUNT}")]
    named = named or [i for i in holding if heads_failures(table.names[i]) is not None]
    found = (
        [i for i in named if i in holding]
        or named
        or [i for i in holding if not says(table.names[i], _COUNT)]
    )
    if not found:
        _refuse_remarked_suspensions(table, free)
        return None
    status = the_one(table, found, "failure flags", "--failed")
    if not named and table.numeric[status]:
        warnings.append(
            Notice("reading-guess", f"{table.titles(found)} was taken as the status, with 1 for a failure.")
        )
    return status


def select_life(table: SheetTable, flags: Flags) -> Selection:
    stated = {"times": ("time", flags.time), "failed": ("failed", flags.failed)}
    stated |= {"counts": ("count", flags.count), "upper": ("upper", flags.upper)}
    chosen = {role: table.one(name, f"--{flag}") for role, (flag, name) in stated.items() if name}
    warnings: list[Notice] = []

    def free(numeric: bool = True) -> list[int]:
        usable = table.numeric | ~table.body.filled.any(0)
        return [i for i in range(table.body.width) if i not in chosen.values() and (usable[i] or not numeric)]

    if not chosen:
        _refuse_two_lists(table)
    if "failed" not in chosen and (status := _status_column(table, free(False), warnings)) is not None:
        chosen["failed"] = status
    if "counts" not in chosen and (found := headed(table, free(), _COUNT)):
        chosen["counts"] = the_one(table, found, "counts", "--count")
    measured = [i for i in free() if not says(table.names[i], UNIT) or says(table.names[i], TIME)]
    if (
        "upper" not in chosen
        and len(measured) + ("times" in chosen) > 1
        and (found := headed(table, measured, _UPPER))
    ):
        chosen["upper"] = the_one(table, found, "interval ends", "--upper")
    if "times" not in chosen:
        measured = [i for i in measured if i in free()]
        named = headed(table, measured, f"{TIME}|lower|from|start|left|low")
        chosen["times"] = the_one(table, named or measured, "times", "--time")
    unread = [i for i in free() if not says(table.names[i], UNIT) and not repeats(table.column(i))]
    if unread:
        warnings.append(
            Notice(
                "cells-left-out",
                f"Not used: {table.titles(unread)}. For counts or interval ends, give --count or --upper.",
            )
        )
    ranges = {role: table.column(i) for role, i in chosen.items()}
    return Selection(ranges, the_rest(table, list(chosen.values())), warnings)
