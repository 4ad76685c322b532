import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from pyopenvba.apps.excel import Range

from tests.udfs.excel.simulator import Excel
from tests.udfs.wheels import TABLE, save
from xldeg.report import writer


@pytest.fixture
def mac_excel(addin, tmp_path, monkeypatch):
    return Excel(addin, tmp_path / "home", monkeypatch, mac=True)


@pytest.fixture
def brief(monkeypatch):
    """A report of just the figures, since the model takes seconds to copy and read the real one."""

    def write(outcome, path, template, previous, inventory, finish):
        book = openpyxl.Workbook()
        book.active.title = "Summary"
        for row in [["Figures"], *([f.kind, f.estimate, f.lower] for f in getattr(outcome, "figures", ()))]:
            book.active.append(row)
        book.create_sheet("Units").append([len(getattr(outcome, "units", ()))])
        book.defined_names.add(DefinedName("xldeg_units", attr_text="Units!$A$1"))
        finish(book)
        book.save(path)
        return ()

    monkeypatch.setattr(writer, "write", write)


@pytest.fixture
def start(excel_user, tmp_path):
    """Opens a workbook with the cursor in its table. With `inputs`, it has a study by the papers' method."""

    def start(rows=TABLE, **inputs):
        excel_user.open(save(tmp_path / "mine.xlsx", {"Wheels": rows}))
        excel_user.select("Wheels", "A2")
        if inputs:
            assert excel_user.click("settings") == ""
            excel_user.set("Wheels study", **{"interval": "wald", "method": None, **inputs})
        return excel_user

    return start


@pytest.fixture
def analysed(start, brief):
    user = start(Limit=889, Reading=966)
    assert user.click("run:analyse") == ""
    return user


@pytest.fixture
def entered(excel):
    """XLDEG formulas as they are entered: the model would try to calculate them, and cannot call VBA."""
    log = []
    for member in ("Formula", "Formula2", "FormulaArray"):
        real = Range._vba_members[member.lower()]

        def record(cells, text, member=member, real=real):
            if "XLDEG_" not in text:
                return real.setter(cells, text)
            return log.append((member, cells.vba_get("Address"), text))

        excel.define(Range, member, getter=real.getter, setter=lambda cells, text, r=record: r(cells, text))
    return log
