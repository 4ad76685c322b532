"""What a study's result tabs and their names are called, and which sheets of a workbook are those."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import count
from typing import NamedTuple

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
    """One of format 1 has no study's number and no checksum."""

    task: str
    study: int | None
    checksum: str
    title: str


def result_tab(book: Book, sheet: str, *, or_kept: bool = False) -> ResultTab | None:
    """A result tab that was renamed or copied is the user's to keep, and no longer counts as one."""
    task, _, name = book.text(RUN_MARK, sheet).partition("/")
    if not task or (name != sheet and not or_kept):
        return None
    if found := re.fullmatch(r"(\d+)/(\w*)/(.*)", book.text(PAGE_MARK, sheet)):
        return ResultTab(task, int(found[1]), found[2], found[3])
    return ResultTab(task, None, "", re.sub(r" \(\d+\)$", "", name))


def result_tabs(book: Book, held: StudySheet, task: Task) -> dict[str, ResultTab]:
    """Tabs of format 1 go with the study that has their names."""
    own = (held.number, None) if held.state(task).results == task.name else (held.number,)
    tabs = {sheet: tab for sheet in book.names.sheets if (tab := result_tab(book, sheet))}
    return {sheet: tab for sheet, tab in tabs.items() if tab.task == task.name and tab.study in own}


def result_name(results: str, block: str) -> str:
    """Without the prefix: the lasting name, in the user's workbook, of a report's `xldeg_<block>`."""
    name = f"{results}_{block}"
    return f"{name}_result" if _TAKEN.fullmatch(name) else name


def result_names(book: Book, results: str) -> list[str]:
    """Those that the workbook has, without the prefix."""
    names = (name.removeprefix(PREFIX) for sheet, name in book.names.definitions if not sheet)
    return [name for name in names if name.startswith(f"{results}_") and not _TAKEN.fullmatch(name)]


def results_word(held: StudySheet, task: Task, studies: Sequence[StudySheet]) -> str:
    """The first study to run a task has the plain names for good. Any other adds its number."""
    taken = any(each.state(task).results == task.name for each in studies if each.number != held.number)
    return held.state(task).results or (f"{task.name}{held.number}" if taken else task.name)


def due_tasks(book: Book, held: StudySheet) -> list[Task]:
    """Those that Refresh runs: with results still in the workbook, or with a form that has been filled in."""

    def is_due(task: Task) -> bool:
        state = held.state(task)
        if state.state == WAITING:
            return not held.study.lacks(task)
        recorded = book.area(result_name(state.results, RECORD)) is not None
        return state.state == DONE and (recorded or bool(result_tabs(book, held, task)))

    return [task for task in tasks_of(held.study.kind) if is_due(task)]


def _variants(stem: str, ending: str) -> Iterator[str]:
    for number in count(1):
        mark = f" ({number})" if number > 1 else ""
        room = _LONGEST_NAME - len(mark)
        start = stem[: max(room - len(ending) - 1, _SHORTEST_STEM)].rstrip()
        yield f"{start} {ending}"[:room].strip(" '") + mark


def free_name(stem: str, ending: str, taken: Collection[str]) -> str:
    """A sheet's name. It is the `stem` that is cut short, so that the ending still tells sheets apart."""
    stem, folded = " ".join(re.sub(r"[\\/?*:\[\]]", " ", stem).split()), {name.casefold() for name in taken}
    return next(name for name in _variants(stem, ending) if name.casefold() not in folded)


def tab_name(study: str, task: Task, title: str, taken: Collection[str]) -> str:
    return free_name(study, task.tab if title == FIRST_PAGE else f"{task.tab} {title.lower()}", taken)
