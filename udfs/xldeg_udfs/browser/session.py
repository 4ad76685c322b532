"""Answers the page's requests. Each carries all the user's edits, and what is kept here only saves time."""

import base64
import json
import re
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
    """The edits that affect the result, as text for a cache's key."""
    return json.dumps(asdict(replace(edits, template="", report="")))


@lru_cache(1)
def _sources_in(file: str, decimal: str, date_order: str) -> list[sources.TableSource]:
    return sources.sources_in(Path(file), Conventions(decimal or None, date_order or None)) if file else []


def _sources(edits: Edits) -> list[sources.TableSource]:
    return _sources_in(edits.file, edits.decimal, edits.date_order)


@lru_cache(1)
def _study(key: str) -> PageStudy:
    edits = Edits(**json.loads(key))
    candidates = _sources(edits)
    return read_study(candidates[min(edits.source, len(candidates) - 1)] if candidates else None, edits)


@lru_cache(_REMEMBERED_RESULTS)
def _result(key: str) -> tuple[Outcome, Inventory | None]:
    current = _study(key)
    current.require_table()
    return current.study.run(current.task, current.parsed)


def _file(current: PageStudy, ending: str, content: bytes) -> Reply:
    """A download for the page: a file name made from the study's, and the content in base64."""
    name = " ".join(re.sub(r'[<>:"/\\|?*]', " ", current.study.name).split())[:80]
    return {"name": f"{name} {ending}.xlsx", "content": base64.b64encode(content).decode()}


def _identify(_: Edits, path: str) -> Reply:
    """Says whether a file is a table, a report or a template. An unreadable table is refused at once."""
    purpose = sources.purpose_of(Path(path))
    if purpose == sources.TABLE:
        _sources_in(path, "", "")
    return {"purpose": purpose}


def _example(_: Edits, name: str) -> Reply:
    return {"path": str(templates.path_of(name))}


def _view(edits: Edits, _: str) -> Reply:
    """The form and the table, for the page to draw."""
    current = _study(_key(edits))
    return {"form": form_of(current, edits, _sources(edits)), "table": table_of(current)}


def _chart(edits: Edits, _: str) -> Reply:
    from xldeg_udfs.browser.pictures import table_picture

    parsed = _study(_key(edits)).parsed
    return table_picture(parsed) if parsed else {}


def _prepare(*_: object) -> Reply:
    """Loads the code for results ahead of time, while the user looks at the table."""
    import_module(_RESULTS)
    return {}


def _results(edits: Edits, sheet: str) -> Reply:
    """Runs the task, and returns one sheet of its report for the page to draw: by default the first."""
    from xldeg.report.contents import Contents, subject_of
    from xldeg.report.writer import last_run_of
    from xldeg_udfs.browser.downloads import earlier_run
    from xldeg_udfs.browser.results import parts_of, sheet_names

    outcome, inventory = _result(_key(edits))
    progress.tell("Drawing the charts", 0)
    previous, _, _ = earlier_run(_study(_key(edits)), edits.report)
    contents = Contents(subject_of(outcome, last_run_of(previous, Path())[0], inventory))
    sheets = sheet_names(contents)
    sheet = sheet if sheet in sheets else sheets[0]
    return {"sheets": sheets, "sheet": sheet, "parts": list(parts_of(sheet, contents))}


def _report(edits: Edits, _: str) -> Reply:
    from xldeg_udfs.browser.downloads import report_workbook

    current = _study(_key(edits))
    content, remarks = report_workbook(current, edits, *_result(_key(edits)))
    return _file(current, f"{current.task.tab} report", content) | {"remarks": remarks}


def _save(edits: Edits, _: str) -> Reply:
    from xldeg_udfs.browser.downloads import study_workbook

    current = _study(_key(edits))
    return _file(current, "study", study_workbook(current))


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
    """Answers the page's request, both in JSON. It has the `action`, `edits`, and what it is `about`."""
    last_report = 0.0

    def watcher(step: str, fraction: float) -> None:
        nonlocal last_report
        if not fraction or time.monotonic() - last_report > _PROGRESS_SECONDS:
            last_report = time.monotonic()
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
