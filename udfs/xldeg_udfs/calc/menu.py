"""The commands of the xldeg menu that are Calc's alone. Each returns what the user is to be told."""

import sys

import xldeg
from xldeg import templates
from xldeg.errors import XldegError
from xldeg.version import __version__
from xldeg_udfs import job
from xldeg_udfs.calc.book import CalcBook
from xldeg_udfs.calc.pipes import Pipes
from xldeg_udfs.live import commands


def _new(book: CalcBook, name: str) -> str:
    templates.write(name, book.output)
    book.ask("open_copy", str(book.output))
    return ""


def _explain(book: CalcBook, _: str) -> str:
    reasons = book.ask("reasons")
    if reasons is None:
        raise XldegError("Select a cell with an XLDEG formula, and click Explain error again.")
    return "\n\n".join(reasons) or "xldeg finds no error in this formula."


def _check(book: CalcBook, _: str) -> str:
    if reasons := book.ask("try_formulas"):
        raise XldegError(reasons)
    xldeg.write_report(xldeg.fit_life([1, 2, 4], interval="wald"), book.output)
    return f"xldeg {__version__} is installed, and its menu and formulas reach {sys.executable}."


_OWN = {"new": _new, "explain": _explain, "check": _check}


def obey(request: job.Request, pipes: Pipes) -> job.Reply:
    command, book = request.members["action"], CalcBook(pipes, request.output)
    verb, _, subject = command.partition(":")
    return {"notice": _OWN[verb](book, subject)} if verb in _OWN else commands.obey(book, command)
