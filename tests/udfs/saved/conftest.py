import openpyxl
import pytest
import xlsxwriter
from openpyxl.workbook.defined_name import DefinedName

from xldeg.options import OPTIONS
from xldeg.report import writer

SHEET = "xldeg Settings"
PAPER = {"threshold": 889, "baseline": 966, "interval": "wald"}


def add_settings(workbook, values):
    """With the limit in B5, the template in B6 and the options from row 8 on, as format 1 had them."""
    sheet, last = workbook.add_worksheet(SHEET), 7 + len(OPTIONS)
    for row, name in [(4, "threshold"), (5, "template"), *enumerate(OPTIONS, 7)]:
        sheet.write_row(row, 0, [name, values.get(name)])
    sheet.write_row(last + 1, 0, ["Sheet format", 1])
    parts = {
        "threshold": "$B$5",
        "template": "$B$6",
        "format": f"$B${last + 2}",
        "pilot_options": f"$A$8:$B${last}",
    }
    for part, cells in parts.items():
        workbook.define_name(f"'{SHEET}'!xldeg_{part}", f"='{SHEET}'!{cells}")


@pytest.fixture
def book(tmp_path):
    """Writes a workbook of format 1 from rows by sheet name, its names without `xldeg_`, and settings."""

    def write(sheets, names=(), values=PAPER, file="mine.xlsx"):
        with xlsxwriter.Workbook(tmp_path / file, {"default_date_format": "yyyy-mm-dd"}) as workbook:
            for title, rows in sheets.items():
                sheet = workbook.add_worksheet(title)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            if values is not None:
                add_settings(workbook, values)
            for name, place in dict(names).items():
                sheet, mark, name = name.rpartition("!")
                workbook.define_name(f"{sheet}{mark}xldeg_{name}", f"={place}")
        return tmp_path / file

    return write


@pytest.fixture
def brief(monkeypatch):
    """A report of just its record, as the real one takes seconds. Gives what each was compared with."""
    earlier = []

    def write(outcome, path, template, previous, inventory, finish):
        earlier.append(previous)
        report = openpyxl.Workbook()
        report.active["A1"] = f"run {len(earlier)}"
        report.defined_names.add(DefinedName("xldeg_record", attr_text="Sheet!$A$1"))
        finish(report)
        report.save(path)
        return ()

    monkeypatch.setattr(writer, "write", write)
    monkeypatch.setattr(writer, "last_run_of", lambda *_: (None, []))
    return earlier
