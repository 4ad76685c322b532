"""What a study's result tabs and their names are called, and which sheets of a workbook are those."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

from xldeg_udfs.book import PREFIX, Book
from xldeg_udfs.study.sheet import DONE, WAITING, StudySheet
from xldeg_udfs.study.tasks import Task, tasks_of

RUN_MARK = "run"  # on each result tab, the name of the text "task/tab"
PAGE_MARK = "page"  # and of "study's number/checksum of its cells/its title in the report"
RECORD = "record"  # the block in which a report keeps what the next one is compared with
FIRST_PAGE = "Summary"
_LONGEST_NAME = 31  # of a sheet, in Excel
_SHORTEST_STEM = 6
# Format 1 gave these names to the data, and users' formulas may hold them.
_TAKEN = re.compile(
    r"(life|destructive)_(times|readings|failed|counts|upper|covariates|options|threshold|choices)"
)


class ResultTab(NamedTuple):
    """What a result tab's hidden names say about it. One of format 1 has no study and no checksum."""

    task: str
    study: int | None
    checksum: str
    title: str


def result_tab(book: Book, sheet: str, *, or_kept: bool = False) -> ResultTab | None:
    """The marks of a sheet that is a result tab. A renamed or copied one counts only with `or_kept`."""
    task, _, name = book.text(RUN_MARK, sheet).partition("/")
    if not task or (name != sheet and not or_kept):
        return None
    if match := re.fullmatch(r"(\d+)/(\w*)/(.*)", book.text(PAGE_MARK, sheet)):
        return ResultTab(task, int(match[1]), match[2], match[3])
    return ResultTab(task, None, "", re.sub(r" \(\d+\)$", "", name))


def result_tabs(book: Book, stored: StudySheet, task: Task) -> dict[str, ResultTab]:
    """One task's result tabs for this study, by sheet. Those of format 1 go to the study with plain names."""
    numbers = (stored.number, None) if stored.state(task).results == task.name else (stored.number,)
    tabs = {sheet: tab for sheet in book.names.sheets if (tab := result_tab(book, sheet))}
    return {sheet: tab for sheet, tab in tabs.items() if tab.task == task.name and tab.study in numbers}


def result_name(results: str, block: str) -> str:
    """The name, without its prefix, that a report's `xldeg_<block>` has in the user's workbook."""
    name = f"{results}_{block}"
    return f"{name}_result" if _TAKEN.fullmatch(name) else name


def result_names(book: Book, results: str) -> list[str]:
    """The defined names of one task's results that the workbook has, without their prefix."""
    names = (name.removeprefix(PREFIX) for sheet, name in book.names.definitions if not sheet)
    return [name for name in names if name.startswith(f"{results}_") and not _TAKEN.fullmatch(name)]


def last_record(book: Book, results: str) -> list[list[Any]]:
    """The cells in which a task's last run is recorded in this workbook; none if it has not run."""
    record = book.area(result_name(results, RECORD))
    return book.rows(record) if record else []


def results_prefix(stored: StudySheet, task: Task, studies: Sequence[StudySheet]) -> str:
    """The word that begins a task's result names: `forecast`, or `forecast2` if another study has that."""
    taken = any(other.state(task).results == task.name for other in studies if other.number != stored.number)
    return stored.state(task).results or (f"{task.name}{stored.number}" if taken else task.name)


def due_tasks(book: Book, stored: StudySheet) -> list[Task]:
    """The tasks that Refresh runs: those with results in the workbook, or whose form has been filled in."""

    def is_due(task: Task) -> bool:
        state = stored.state(task)
        if state.state == WAITING:
            return not stored.study.missing_inputs(task)
        recorded = book.area(result_name(state.results, RECORD)) is not None
        return state.state == DONE and (recorded or bool(result_tabs(book, stored, task)))

    return [task for task in tasks_of(stored.study.kind) if is_due(task)]


def _numbered_names(stem: str, ending: str) -> Iterator[str]:
    """Sheet names `stem ending`, `stem ending (2)` and so on, with the stem cut to fit Excel's limit."""
    for number in count(1):
        mark = f" ({number})" if number > 1 else ""
        room = _LONGEST_NAME - len(mark)
        start = stem[: max(room - len(ending) - 1, _SHORTEST_STEM)].rstrip()
        yield f"{start} {ending}"[:room].strip(" '") + mark


def free_name(stem: str, ending: str, taken: Collection[str]) -> str:
    """A valid sheet name that is not yet taken. The `stem` is cut short if need be, so the ending shows."""
    stem, folded = " ".join(re.sub(r"[\\/?*:\[\]]", " ", stem).split()), {name.casefold() for name in taken}
    return next(name for name in _numbered_names(stem, ending) if name.casefold() not in folded)


def tab_name(study: str, task: Task, title: str, taken: Collection[str]) -> str:
    """A free name for the tab that holds the report's page `title`, such as `Wheels forecast worklist`."""
    return free_name(study, task.tab if title == FIRST_PAGE else f"{task.tab} {title.lower()}", taken)
