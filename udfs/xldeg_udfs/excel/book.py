"""The workbook that is open in Excel: its steps go through the job's folder, and it has no dialogs.

Steps.bas reads one line: a serial number and then the steps, parted by tabs. Commas part a step's verb and
arguments, and semicolons a list's items. Each item begins with a letter for its type.
"""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from xldeg import templates
from xldeg_udfs import job
from xldeg_udfs.book import Area
from xldeg_udfs.formulas import Formula
from xldeg_udfs.live import commands
from xldeg_udfs.live.book import Field, OpenBook
from xldeg_udfs.study.edits import NewName, Step

_POLL_SECONDS = 0.01  # short, since one click takes dozens of exchanges


def _refers_to(meaning: Area | str | None) -> str:
    """A defined name's formula in Excel's syntax: for a text, for cells, or #N/A."""
    if isinstance(meaning, str):
        return '="' + meaning.replace('"', '""') + '"'
    return f"={meaning.absolute}" if meaning else "=NA()"


def _items(argument: Any) -> Iterator[str]:
    """A step's argument as items for Steps.bas, each after a letter for its type. Lists are flattened."""
    if isinstance(argument, NewName):
        yield from _items([argument.sheet, argument.name, _refers_to(argument.meaning)])
    elif isinstance(argument, list | tuple):
        for item in argument:
            yield from _items(item)
    elif isinstance(argument, str):
        yield "s" + job.escaped(argument, ",;")
    elif isinstance(argument, bool):
        yield f"b{int(argument)}"
    else:
        yield "e" if argument is None else f"n{float(argument)!r}"


class ExcelBook(OpenBook):
    def __init__(self, output: Path) -> None:
        self._serials = count(1)
        super().__init__(output)

    def _exchange(self, steps: Sequence[Step]) -> Mapping[str, Any]:
        """Sends the steps in a file, and waits for the answer. It retries a file that Excel has open."""
        serial, folder = next(self._serials), self.output.parent
        spelled = (
            ",".join([step.verb, *(";".join(_items(argument)) for argument in step.arguments)])
            for step in steps
        )
        line = "\t".join([str(serial), *spelled])
        sent = False
        while (folder / job.REQUEST_FILE).exists():
            with suppress(OSError, ValueError):  # or the answer is still being written
                if not sent:
                    job.publish_line(folder / job.STEPS_FILE, line)
                    sent = True
                answer = job.decode((folder / job.ANSWER_FILE).read_text("ascii"))
                if answer["serial"] == serial:
                    with suppress(OSError):
                        (folder / job.ANSWER_FILE).unlink()
                    return answer
            time.sleep(_POLL_SECONDS)
        raise job.Withdrawn

    def form(
        self, title: str, notes: str, fields: Mapping[str, Field], check: Callable[[dict[str, Any]], object]
    ) -> None:
        return None

    def insert(self, formula: Formula, cell: Area, arguments: Mapping[str, Area]) -> None:
        spelled = {name: area.absolute for name, area in arguments.items()}
        spelled |= {
            argument.name: f"{self.ask_user('number', argument.help):.15g}" for argument in formula.leading
        }
        listed = ",".join(spelled.get(argument.name, "") for argument in formula.arguments).rstrip(",")
        self.ask("insert", cell, f"={formula.name}({listed})", *formula.block)


def obey(request: job.Request) -> job.Reply:
    """Carries out the command of a button on Excel's ribbon."""
    verb, _, subject = request.members["action"].partition(":")
    if verb == "new":
        templates.write(subject, request.output)
        return {}
    return commands.run_command(ExcelBook(request.output), request.members["action"])
