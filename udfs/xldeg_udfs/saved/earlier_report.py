"""The report that a run is about to replace: the notes beside its worklist, and whether more was typed."""

import re
import shutil
import warnings
from dataclasses import dataclass, field
from datetime import date
from itertools import count
from pathlib import Path

import openpyxl
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.workbook.workbook import Workbook

from xldeg_udfs.book import PREFIX, Area, text_of
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.study.notes import Notes, SheetContent, checksum, content_of, worklist_in

_WRITTEN = f"{PREFIX}written"  # the report's name for the checksums of its sheets
_READS_ELSEWHERE = re.compile(r"[!\[]|xldeg_", re.IGNORECASE)  # another sheet, a table or a name


def _notes_and_checksums(report: Workbook) -> tuple[Notes, str]:
    """The notes beside a report's worklist, and its sheets' checksums, cut to fit in a defined name."""
    contents = {sheet.title: content_of(sheet) for sheet in report.worksheets}
    worklist = worklist_in(report)
    notes = Notes.beside(worklist, contents[worklist.sheet]) if worklist else Notes()
    sums = [
        checksum(content, notes if worklist and title == worklist.sheet else None)
        for title, content in contents.items()
    ]
    return notes, "".join(sums)[:250]


def notes_in_workbook(book: SavedBook, worklist: Area | None) -> tuple[Notes, tuple[str, ...]]:
    """The notes beside a worklist in a saved workbook, with a warning if any formula lost its link."""
    if worklist is None:
        return Notes(), ()
    rows = enumerate(book.rows(Area.whole(worklist.sheet)))
    values = {(r, c): value for r, row in rows for c, value in enumerate(row) if value is not None}
    if book.path.suffix.lower() == ".ods":  # whose formulas are not read
        notes = Notes.beside(worklist, SheetContent(values))
        values_only = any(isinstance(values.get(place), float) for place in notes.places)
    else:
        with warnings.catch_warnings(), book.path.open("rb") as file:
            warnings.simplefilter("ignore")
            formulas = content_of(openpyxl.load_workbook(file, read_only=True)[worklist.sheet]).formulas
        portable = {place: text for place, text in formulas.items() if not _READS_ELSEWHERE.search(text)}
        notes = Notes.beside(worklist, SheetContent(values, portable))
        values_only = not notes.places.isdisjoint(formulas.keys() - portable.keys())
    remark = f"Formulas beside '{worklist.sheet}' were copied as their last values, and may be out of date."
    return notes, (remark,) if values_only else ()


@dataclass
class EarlierReport:
    """The report at `path` before it is replaced. `kept` is the copy made of it, if it was `typed_in`."""

    path: Path
    notes: Notes = field(default_factory=Notes)
    typed_in: bool = False
    kept: Path | None = None

    @classmethod
    def at(cls, path: Path) -> "EarlierReport":
        """Reads any report at this path. One that is damaged or has no checksums counts as typed in."""
        if not path.exists():
            return cls(path)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                report = openpyxl.load_workbook(path)
        except Exception:  # a damaged workbook fails in openpyxl with almost any exception
            return cls(path, typed_in=True)
        notes, sums = _notes_and_checksums(report)
        written = report.defined_names.get(_WRITTEN)
        return cls(path, notes, written is None or text_of(written.attr_text) != sums)

    def finish(self, report: Workbook, note_formulas: dict[Area, str] | None) -> None:
        """Completes the new report, and keeps a copy of this one if that would lose anything."""
        for cell, text in (note_formulas or {}).items():
            report[cell.sheet].cell(cell.top + 1, cell.left + 1).value = text
        report.defined_names[_WRITTEN] = DefinedName(
            _WRITTEN, attr_text=f'"{_notes_and_checksums(report)[1]}"', hidden=True
        )
        if self.typed_in or (note_formulas is None and self.notes.by_unit):
            dated = f"{self.path.stem} {date.today()}"
            stems = (f"{dated} ({number})" if number > 1 else dated for number in count(1))
            self.kept = next(path for stem in stems if not (path := self.path.with_stem(stem)).exists())
            shutil.copyfile(self.path, self.kept)
