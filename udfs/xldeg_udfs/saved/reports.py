"""Writes the reports of saved workbooks. One that fails stops no other."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xldeg import progress
from xldeg.errors import XldegError
from xldeg.output import check_target
from xldeg.wording import listing, nearest
from xldeg_udfs.job import reason_for
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.saved.earlier_report import EarlierReport, notes_in_workbook
from xldeg_udfs.saved.studies import SavedStudy, parse_saved_table, studies_of, usual_runs
from xldeg_udfs.study.format_one import settings_sheet
from xldeg_udfs.study.notes import WORKLIST, write_report
from xldeg_udfs.study.results import last_record, result_name
from xldeg_udfs.study.tasks import TASKS, Task

ENDINGS = (".xlsx", ".xlsm", ".ods")
NOTHING_TO_DO = "There is no .xlsx, .xlsm or .ods workbook with an xldeg study there."
_NO_STUDY = (
    "It has no xldeg study. Copy the table into a starter workbook (xldeg template wheel-wear), "
    "or click Study in the spreadsheet, and save."
)


@dataclass(frozen=True)
class Report:
    book: Path
    study: str
    analysis: str
    path: Path
    outcome: Any
    remarks: tuple[str, ...]  # on the template, and on a copy that was kept of the earlier report


@dataclass(frozen=True)
class Failure:
    book: Path
    reason: str

    def __str__(self) -> str:
        return f"{self.book.name}: {self.reason}"


@dataclass(frozen=True)
class Skipped:
    """A workbook in a folder that is neither a report nor set up for xldeg."""

    book: Path


Event = Report | Failure | Skipped


def _workbooks_in(folder: Path) -> list[Path]:
    """The workbooks in a folder, without the lock files of Excel (~$) and other programs."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise XldegError(
            f"{folder} cannot be listed ({error.strerror}). Give a folder that you can read."
        ) from None
    return [
        path
        for path in paths
        if path.suffix.lower() in ENDINGS and not path.name.startswith(("~$", ".")) and not path.is_dir()
    ]


def _default_name(book: Path) -> str:
    """`NAME-report.xlsx`, or for instance `NAME-ods-report.xlsx` if NAME.xlsx lies beside NAME.ods."""
    ending = book.suffix.lower()
    earlier = ENDINGS[: ENDINGS.index(ending)] if ending in ENDINGS else ()
    shares_its_name = any(book.with_suffix(other).exists() for other in earlier)
    return f"{book.stem}{ending.replace('.', '-') if shares_its_name else ''}-report.xlsx"


def _is_workbook_that(path: Path, test: Callable[[SavedBook], object]) -> bool:
    """Whether the file is a readable workbook that passes the test."""
    try:
        return bool(test(SavedBook(path)))
    except XldegError:
        return False


class _Run:
    """One `xldeg run`, which remembers the reports that it has written so as not to overwrite them."""

    def __init__(self, out: Path | None, asked: Sequence[Task]) -> None:
        self.out, self.asked = out, asked
        self.written: set[Path] = set()

    def target(self, book: Path, ending: str) -> Path:
        """The path of a workbook's report, with `ending` added to its name. An unsafe path is refused."""
        path = book.with_name(_default_name(book))
        if self.out is not None:
            path = self.out / path.name if self.out.is_dir() else self.out
        if ending:
            path = path.with_name(f"{path.stem}-{ending}{path.suffix}")
        check_target(path, [book])
        if path in self.written:
            raise XldegError(
                f"{path} was just written for another workbook of the same name. Rename one of them."
            )
        if path == self.out:
            if _is_workbook_that(path, lambda other: other.has_studies):
                raise XldegError(f"{path} has a study, so it is not overwritten. Give another name.")
        elif path.exists() and not _is_workbook_that(path, lambda other: other.is_report):
            raise XldegError(
                f"{path} exists and is not an xldeg report, so it is not overwritten. Rename it."
            )
        return path

    def report(
        self, book: SavedBook, saved: SavedStudy, task: Task, studies: Sequence[SavedStudy], path: Path
    ) -> Report:
        """Runs one task, and writes its report with the notes and changes since the last run.

        The last run is that of the report at `path` or, until there is one, that in the workbook.
        """
        progress.tell(f"Reading {book.path.name}", 0)
        study, results = saved.stored.study, saved.stored.state(task).results
        template = study.template(book.folder)
        outcome, inventory = study.run(task, parse_saved_table(book, saved, studies))
        earlier = EarlierReport.at(path)
        notes, remarks = notes_in_workbook(book, book.area(result_name(results, WORKLIST)))
        previous = last_record(book, results)
        if _is_workbook_that(path, lambda other: other.is_report):
            previous = SavedBook(path).record
            newer = path.stat().st_mtime >= book.path.stat().st_mtime
            notes = earlier.notes.merged_over(notes) if newer else notes.merged_over(earlier.notes)
        remarks += write_report(outcome, inventory, path, template, previous, notes, earlier.finish)
        if earlier.kept:
            remarks += (
                f"Someone may have typed in the earlier report, so it is kept as {earlier.kept.name}.",
            )
        self.written.add(path)
        return Report(book.path, study.name, task.name, path, outcome, remarks)

    def workbook(self, path: Path, *, in_folder: bool) -> Iterator[Event]:
        """Writes all the reports of one workbook, yielding what became of each."""
        try:
            book = SavedBook(path)
            if not book.has_studies:
                if in_folder:
                    if not book.is_report:
                        yield Skipped(path)
                    return
                raise XldegError(
                    "It is a report. Give the workbook with the data." if book.is_report else _NO_STUDY
                )
            studies, refusals = studies_of(book, self.asked)
            usual = usual_runs(book, studies)
        except Exception as fault:
            yield Failure(path, reason_for(fault))
            return
        yield from (Failure(path, str(refusal)) for refusal in refusals)
        runs = [
            (saved, task)
            for task in self.asked
            for saved in studies
            if saved.stored.study.kind in task.tables
        ]
        for task in self.asked:
            if not refusals and all(task is not other for _, other in runs):
                yield Failure(path, f"{task.label} needs a study of {task.tables[0].label}, and it has none.")
        runs = runs if self.asked else usual
        if not studies and not refusals:
            yield Failure(path, _NO_STUDY)
        # One that was asked for must not take the name of the workbook's usual report, unless told to.
        first = runs[:1] if self.out and not self.out.is_dir() else usual[:1]
        for saved, task in runs:
            try:
                with progress.bar():
                    ending = "" if (saved, task) in first else _name_ending(book, saved, task, studies)
                    report = self.report(book, saved, task, studies, self.target(path, ending))
            except Exception as fault:
                about = [saved.stored.study.name] if len(studies) > 1 else []
                if len(runs) > 1:
                    about.append(task.label)
                reason = reason_for(fault)
                yield Failure(path, f"{', '.join(about)}: {reason}" if about else reason)
            else:
                yield report


def _name_ending(book: SavedBook, saved: SavedStudy, task: Task, studies: Sequence[SavedStudy]) -> str:
    """What tells a further report's file name from the first: its task, after its study if not the first.

    Format 1 had one report for each task, and those keep their names.
    """
    stored = saved.stored
    candidates = sorted((other.stored for other in studies), key=lambda other: other.number)
    if settings_sheet(book):
        candidates = [other for other in candidates if other.study.kind in task.tables]
        candidates.sort(key=lambda other: other.state(task).results != task.name)
    study_name = "" if candidates[0] is stored else stored.study.name
    if sum(other.study.name.lower() == study_name.lower() for other in candidates) > 1:
        study_name += f" {stored.number}"
    return re.sub(r"[\W_]+", "-", f"{study_name} {task.name}".lower()).strip("-")


def write(paths: Sequence[Path], out: Path | None = None, asked: Sequence[str] = ()) -> Iterator[Event]:
    """Writes the reports of workbooks, or of folders of them. `asked` are tasks to run in place of theirs."""
    keys = {name.replace("_", "-"): name for name in TASKS}
    spelled = [name.lower().replace("_", "-").replace("analyze", "analyse") for name in asked]
    if unknown := [name for name in spelled if name not in keys]:
        choices = nearest(unknown[0], keys) or list(keys)
        raise XldegError(f'There is no analysis "{unknown[0]}". Use {listing(choices, len(choices), "or")}.')
    if out is not None and not out.is_dir() and (len(paths) > 1 or paths[0].is_dir()):
        raise XldegError(f"For several workbooks --out must be a folder, and {out} is not one. Create it.")
    run = _Run(out, [TASKS[keys[name]] for name in dict.fromkeys(spelled)])
    for path in dict.fromkeys(paths):
        for book in _workbooks_in(path) if path.is_dir() else [path]:
            yield from run.workbook(book, in_folder=book != path)
