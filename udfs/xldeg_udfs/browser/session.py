"""Answers the page's requests. Each carries all the user's edits, and what is kept here only saves time."""

import base64
import json
import re
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from xldeg import progress, templates
from xldeg.analysis.outcome import Outcome
from xldeg.data.cells.values import Conventions
from xldeg.errors import XldegError
from xldeg.report.inventory import Inventory
from xldeg_udfs.browser import sources
from xldeg_udfs.browser.form import form_of
from xldeg_udfs.browser.reading import Edits, PageStudy, in_page_words, read_study
from xldeg_udfs.browser.table import table_of
from xldeg_udfs.job import reason_for

Reply = dict[str, Any]
# What only results need, with matplotlib, loads after the table has been shown.
_RESULTS = "xldeg_udfs.browser.results"
_REMEMBERED_RESULTS = 4
_PROGRESS_SECONDS = 0.1  # between two reports to the page


def _key(edits: Edits) -> str:
    """Without what bears only on the report."""
    return json.dumps(asdict(replace(edits, template="", report="")))


@lru_cache(1)
def _sources_in(file: str, decimal: str, date_order: str) -> list[sources.TableSource]:
    return sources.sources_in(Path(file), Conventions(decimal or None, date_order or None)) if file else []


def _sources(edits: Edits) -> list[sources.TableSource]:
    return _sources_in(edits.file, edits.decimal, edits.date_order)


@lru_cache(1)
def _study(key: str) -> PageStudy:
    edits = Edits(**json.loads(key))
    found = _sources(edits)
    return read_study(found[min(edits.source, len(found) - 1)] if found else None, edits)


@lru_cache(_REMEMBERED_RESULTS)
def _result(key: str) -> tuple[Outcome, Inventory | None]:
    seen = _study(key)
    seen.require_table()
    return seen.study.run(seen.task, seen.understood)


def _file(seen: PageStudy, ending: str, content: bytes) -> Reply:
    name = " ".join(re.sub(r'[<>:"/\\|?*]', " ", seen.study.name).split())[:80]
    return {"name": f"{name} {ending}.xlsx", "content": base64.b64encode(content).decode()}


def _identify(_: Edits, path: str) -> Reply:
    """A file that cannot be read is refused here, so that it does not displace the one on show."""
    purpose = sources.purpose_of(Path(path))
    if purpose == sources.TABLE:
        _sources_in(path, "", "")
    return {"purpose": purpose}


def _example(_: Edits, name: str) -> Reply:
    return {"path": str(templates.path_of(name))}


def _view(edits: Edits, _: str) -> Reply:
    seen = _study(_key(edits))
    return {"form": form_of(seen, edits, _sources(edits)), "table": table_of(seen)}


def _chart(edits: Edits, _: str) -> Reply:
    from xldeg_udfs.browser.pictures import table_picture

    understood = _study(_key(edits)).understood
    return table_picture(understood) if understood else {}


def _prepare(*_: object) -> Reply:
    import_module(_RESULTS)
    return {}


def _results(edits: Edits, sheet: str) -> Reply:
    """One of the report's sheets, by default its first."""
    from xldeg.report.blocks.contents import Contents, subject_of
    from xldeg.report.writer import last_run_of
    from xldeg_udfs.browser.earlier import earlier_run
    from xldeg_udfs.browser.results import parts_of, sheet_names

    outcome, inventory = _result(_key(edits))
    progress.tell("Drawing the charts", 0)
    previous, _, _ = earlier_run(_study(_key(edits)), edits.report)
    contents = Contents(subject_of(outcome, last_run_of(previous, Path())[0], inventory))
    sheets = sheet_names(contents)
    sheet = sheet if sheet in sheets else sheets[0]
    return {"sheets": sheets, "sheet": sheet, "parts": list(parts_of(sheet, contents))}


def _report(edits: Edits, _: str) -> Reply:
    from xldeg_udfs.browser.earlier import earlier_run
    from xldeg_udfs.saved.earlier_report import EarlierReport
    from xldeg_udfs.study.reporting import write_report

    seen, (outcome, inventory) = _study(_key(edits)), _result(_key(edits))
    previous, notes, remarks = earlier_run(seen, edits.report)
    template = Path(edits.template) if edits.template else templates.REPORT
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.xlsx")
        remarks += write_report(
            outcome, inventory, path, template, previous, notes, EarlierReport(path).finish
        )
        return _file(seen, f"{seen.task.tab} report", path.read_bytes()) | {"remarks": remarks}


def _save(edits: Edits, _: str) -> Reply:
    from xldeg_udfs.browser.saving import study_workbook

    seen = _study(_key(edits))
    return _file(seen, "study", study_workbook(seen))


ACTIONS: dict[str, Callable[[Edits, str], Reply]] = {
    "identify": _identify,
    "example": _example,
    "view": _view,
    "chart": _chart,
    "prepare": _prepare,
    "results": _results,
    "report": _report,
    "save": _save,
}


def answer(request: str, tell: Callable[[str, float], object]) -> str:
    """JSON in and out. The request has the `action`, the `edits`, and what the action is `about`."""
    told = 0.0

    def watcher(step: str, fraction: float) -> None:
        nonlocal told
        if not fraction or time.monotonic() - told > _PROGRESS_SECONDS:
            told = time.monotonic()
            tell(step, float(fraction))

    asked = json.loads(request)
    try:
        with progress.watch(watcher), np.errstate(all="ignore"):
            reply = ACTIONS[asked["action"]](Edits(**asked["edits"]), asked.get("about", ""))
    except MemoryError:
        reply = {"error": "The browser has too little memory for this. Use fewer rows, or install xldeg."}
    except XldegError as refusal:
        reply = {"error": in_page_words(refusal)}
    except Exception as fault:
        reply = {"error": reason_for(fault)}
    return json.dumps(reply)
