"""The report, and templates that a company has edited."""

import os
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from openpyxl.chart import BarChart, Reference
from openpyxl.drawing.image import Image
from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.workbook.defined_name import DefinedName
from PIL import Image as Bitmap

import xldeg
from builders.report import book as builder
from tests.helpers import WHEELS, data, fleet, program, soffice
from tests.report.tools import faults
from xldeg import XldegError, templates
from xldeg.report.contents import BLOCKS

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def wheels():
    return xldeg.analyze(WHEELS.km, WHEELS.iloc[:, 1:], 889, baseline=966, interval="wald", at=300_000)


def written(folder, result, template=None):
    warnings = xldeg.write_report(result, folder / "report.xlsx", template)
    return openpyxl.load_workbook(folder / "report.xlsx"), warnings


def text(*sheets):
    return "\n".join(
        str(value) for sheet in sheets for row in sheet.values for value in row if value is not None
    )


def find(sheet, value):
    return next(cell for row in sheet.iter_rows() for cell in row if cell.value == value)


def template(folder, **cells):
    book = openpyxl.Workbook()
    for address, value in {"H40": "{{warnings}}", **cells}.items():
        book.active[address] = value
    book.save(folder / "template.xlsx")
    return book, folder / "template.xlsx"


def only(folder, name):
    """One sheet of the built-in template."""
    book = openpyxl.load_workbook(templates.REPORT)
    for other in set(book.sheetnames) - {name}:
        del book[other]
    book.save(folder / "template.xlsx")
    return folder / "template.xlsx"


def test_the_first_page_answers_in_plain_sentences(reports):
    book = openpyxl.load_workbook(reports / "wheels.xlsx")
    assert book.sheetnames == ["Summary", "Figures", "Units", "Details"]
    first = text(book.worksheets[0])
    for words in ("Plan on a life of 200,000 km", "wheel 11, wheel 12 and wheel 14", "extrapolated far"):
        assert words in first
    for words in ("by 380,000 km", "between 210,000 km and 710,000 km"):
        assert words in text(book["Figures"])
    assert "{{" not in text(*book.worksheets)
    b10 = find(book["Figures"], "B10")
    assert [b10.offset(0, i).value for i in (1, 2, 3)] == pytest.approx([383326.93, 207888.62, 706818.56])
    assert [(len(s._charts), len(s._images)) for s in book] == [(1, 0), (1, 1), (0, 1), (1, 3)]


def test_the_charts_draw_the_fit_from_their_own_sheet(reports):
    book = openpyxl.load_workbook(reports / "wheels.xlsx")

    def points(sheet, index):
        series = sheet._charts[0].series[index]
        references = [source.numRef.f.split("!") for source in (series.xVal, series.yVal)]
        assert {name.strip("'") for name, _ in references} == {sheet.title}
        return np.array(
            [[cell.value for (cell,) in sheet[area.replace("$", "")]] for _, area in references], float
        )

    times, failed = points(book["Summary"], 0)
    np.testing.assert_allclose(failed, 1 - np.exp(-((times / 1196843) ** 1.976513)), 1e-4)
    assert points(book["Figures"], 0).shape == (2, 171) and list(points(book["Figures"], 3)[1]) == [889, 889]
    assert np.nanmax(points(book["Figures"], 2)[0]) == pytest.approx(2296145.4)


def test_the_settings_reproduce_the_run(tmp_path):
    result = xldeg.analyze(*fleet(), 889, level="90%", seed=77, at=[600, 700.5], path="auto", replicates=300)
    sheet = written(tmp_path, result, only(tmp_path, "Details"))[0].active
    assert find(sheet, "xldeg version").offset(0, 1).value == xldeg.__version__
    line = next(line for line in text(sheet).splitlines() if "seed=77" in line)
    assert xldeg.analyze(*fleet(), 889, **dict(pair.split("=") for pair in line.split("; "))) == result


def test_users_text_stays_text(tmp_path):
    times, readings = fleet()
    names = ["=1+1", "@SUM(A1)", "-2+3", "{{seed}}", r"$\frac$", "a\x07b", "<b>&", "007"]
    grid = [[r"$\nonsense$ =km", *times], names]
    book, _ = written(
        tmp_path, xldeg.analyze(grid[0], readings, 889, grid[1], {"=lot": ["=a", r"$\b$"] * 4}, terms="=lot")
    )
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell.coordinate for cell in cells if cell.data_type in "fe"]
    assert {*names[:5], *names[6:]} <= {cell.value for cell in cells}


@pytest.fixture(scope="module")
def studies(wheels):
    p, quick = data("wheels_110_simulated"), {"replicates": 200}
    return {
        "wheels": wheels,
        "positions": xldeg.analyze(
            p.km,
            p.wear_mm,
            77,
            p.wheel,
            p[["side", "axle"]],
            method="mixed",
            terms="side*axle",
            interval="bootstrap-bc",
            **quick,
        ),
        "comparison": xldeg.compare(WHEELS.km, WHEELS.iloc[:, 1:], 889, baseline=966, **quick),
        "tiny": xldeg.fit_life([1e-9, 2e-9], distribution="normal", interval="none"),
    }


@pytest.fixture
def public_studies():
    a, cage, turbine = data("alloy_a_crack"), data("bearing_cage"), data("turbine_wheel_interval")
    quick = {"replicates": 200}
    return {
        "two-stage": xldeg.analyze(
            a.megacycles, a.crack_in, 1.6, a.unit, path="paris", baseline=0.9, method="two-stage", **quick
        ),
        "suspended": xldeg.fit_life(cage.hours, cage.failed, cage["count"], sides="lower", **quick),
        "intervals": xldeg.fit_life(
            turbine.lower_hours, None, turbine["count"], turbine.upper_hours, distribution="gamma"
        ),
    }


def write_reports(studies, folder):
    for name, result in studies.items():
        assert xldeg.write_report(result, folder / f"{name}.xlsx") == ()
    return folder


@pytest.fixture(scope="module")
def reports(studies, tmp_path_factory):
    return write_reports(
        {name: studies[name] for name in ("wheels", "positions")}, tmp_path_factory.mktemp("reports")
    )


@pytest.mark.slow
@pytest.mark.parametrize("which", ["studies", "public_studies"])
def test_every_kind_of_report_is_a_valid_workbook_that_prints(tmp_path, request, which):
    studies = request.getfixturevalue(which)
    reports = write_reports(studies, tmp_path)
    for name in studies:
        assert not faults(reports / f"{name}.xlsx"), name
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        [soffice(), profile, "--headless", "--convert-to", "pdf", *map(str, reports.glob("*.xlsx"))],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    for name in studies:
        pages = subprocess.check_output(
            [program("pdftotext"), "-layout", f"{name}.pdf", "-"], cwd=tmp_path, text=True
        ).split("\f")[:-1]
        assert "What to do" in pages[0] and "Warnings and assumptions" in pages[0], name
        assert not [page for page in pages if "###" in page or "Chart data" in page], name
        assert min(len(page.split()) for page in pages) > 18, name  # more than a title and a footer
        assert len(pages) <= len(openpyxl.load_workbook(reports / f"{name}.xlsx").worksheets) + 8, name


def test_ferreiras_study_comes_out_of_one_run(reports):
    book = openpyxl.load_workbook(reports / "positions.xlsx")
    conditions = text(book["Conditions"])
    assert "side:axle" in conditions and "Approximate" in conditions and len(book["Conditions"]._images) == 2
    assert "side[right]:axle[inner]" in text(book["Figures"]) and "p-value" in text(book["Figures"])
    assert len(book["Summary"]._charts[0].series) == 8 and "side is right and axle is outer" in text(
        book["Summary"]
    )


def test_a_table_pushes_down_all_that_lies_below(tmp_path, wheels):
    book, path = template(
        tmp_path,
        A1="ACME: B10 is {{b10}} at {{level}}",
        B2="{{b10}}",
        A3="{{units}}",
        A5="Signed",
        B6=2,
        C6="=B6*B2",
    )
    sheet = book.active
    sheet["A3"].fill, sheet["A5"].font = PatternFill("solid", fgColor="FF0000"), Font(italic=True)
    sheet.merge_cells("A5:D5")
    sheet.row_dimensions[5].height = 44
    sheet.conditional_formatting.add("B6", CellIsRule("greaterThan", ["$B$6"], font=Font(bold=True)))
    sheet.oddFooter.center.text = "seed {{seed}}"
    Bitmap.new("RGB", (20, 20), "red").save(tmp_path / "logo.png")
    sheet.add_image(Image(tmp_path / "logo.png"), "A7")
    chart = BarChart()
    chart.add_data(Reference(sheet, 2, 6))
    sheet.add_chart(chart, "A9")
    book.create_sheet("Other")["A1"] = "=Sheet!C6+SUM(B6:B7)"
    book.defined_names["factor"] = DefinedName("factor", attr_text="Sheet!$B$6")
    book.save(path)

    book, warnings = written(tmp_path, wheels, path)
    sheet = book.active
    assert (
        not warnings
        and sheet["A1"].value == "ACME: B10 is 380,000 at 95%"
        and sheet["B2"].value == pytest.approx(383326.93)
    )
    assert sheet["A17"].value == "wheel 14" and sheet["C3"].fill.fgColor.rgb.endswith("FF0000")
    assert (sheet["A19"].value, sheet["A19"].font.i, sheet.row_dimensions[19].height) == ("Signed", True, 44)
    assert "A19:D19" in sheet.merged_cells and sheet["C20"].value == "=B20*B2"
    assert [(str(each.sqref), each.rules[0].formula) for each in sheet.conditional_formatting] == [
        ("B20", ["$B$20"])
    ]
    assert (sheet._images[0].anchor._from.row, sheet._charts[0].anchor._from.row) == (20, 22)
    assert (
        sheet._charts[0].series[0].val.numRef.f == "'Sheet'!$B$20" and sheet.oddFooter.center.text == "seed 1"
    )
    assert (
        book["Other"]["A1"].value == "=Sheet!C20+SUM(B6:B7)"
        and book.defined_names["factor"].value == "Sheet!$B$20"
    )


def test_a_row_that_is_left_out_takes_its_height_with_it(tmp_path, wheels):
    book, path = template(tmp_path, A1="{{method}} " + "word " * 30, B1="{{if posterior}}", A2="below")
    book.active["A1"].alignment = Alignment(wrap_text=True)
    book.save(path)
    sheet = written(tmp_path, wheels, path)[0].active
    assert sheet["A1"].value == "below" and sheet.row_dimensions[1].height is None


def test_a_table_never_overwrites_its_neighbour(tmp_path, wheels):
    sheet = written(
        tmp_path, wheels, template(tmp_path, A1="{{figures}}", C1="{{parameters}}", J1="note", A2="below")[1]
    )[0].active
    assert sheet["J1"].value == "note" and find(sheet, "shape").row == 2
    assert (
        find(sheet, "scale").row
        < find(sheet, "Figure").row
        < find(sheet, "R(300,000)").row
        < find(sheet, "below").row
    )


def test_unknown_placeholders_and_hidden_warnings_are_reported(tmp_path, wheels, xldeg_command):
    path = template(tmp_path, A1="{{figures}}", B9="{{b1O}}", A10="See {{units}}", H40=None)[1]
    book, warnings = written(tmp_path, wheels, path)
    assert "Sheet!B9" in warnings[0] and "{{b10}}" in warnings[0] and "{{b1O}}" in text(book.active)
    assert "cell of its own" in warnings[1] and "will not see" in warnings[2]
    assert (
        "{{b1O}}"
        in xldeg_command(
            "analyze",
            templates.DEMO_DATA,
            "--threshold",
            889,
            "--template",
            path,
            "--out",
            tmp_path / "r.xlsx",
        ).err
    )


def test_content_that_would_be_lost_is_reported(tmp_path, wheels):
    with xlsxwriter.Workbook(tmp_path / "template.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["{{distrust}}", 1, 2, 3])
        sheet.insert_textbox("D2", "Confidential")
        sheet.add_sparkline("B2", {"range": "A2:A4"})
    warnings = written(tmp_path, wheels, tmp_path / "template.xlsx")[1]
    assert len(warnings) == 2 and "text boxes" in warnings[0] and "sparklines" in warnings[1]


def test_templates_that_cannot_be_used_leave_the_last_report(tmp_path, wheels, monkeypatch):
    (tmp_path / "report.xlsx").write_bytes(b"earlier")
    book, path = template(tmp_path, H40="nothing")
    with pytest.raises(XldegError, match="no placeholder"):
        written(tmp_path, wheels, path)
    book.defined_names["xldeg_template_version"] = DefinedName("xldeg_template_version", attr_text="2")
    book.save(path)
    with pytest.raises(XldegError, match="format version 2"):
        written(tmp_path, wheels, path)
    path.write_text("not a workbook")
    with pytest.raises(XldegError, match="cannot be read"):
        written(tmp_path, wheels, path)

    def locked(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(XldegError, match="Close it in Excel"):
        written(tmp_path, wheels, template(tmp_path)[1])
    assert (tmp_path / "report.xlsx").read_bytes() == b"earlier" and len(list(tmp_path.iterdir())) == 2


def test_a_stored_version_1_template_still_fills(tmp_path, wheels):
    """The stored file is never rebuilt. Its guide lists every placeholder of version 1."""
    book = openpyxl.load_workbook(STORED / "report-template-v1.xlsx")
    names = {value[2:-2] for (value, kind, *_) in book["Guide"].values if kind}
    assert len(names) > 40 and names <= BLOCKS.keys()
    filled, warnings = written(tmp_path, wheels, STORED / "report-template-v1.xlsx")
    assert not warnings and "380,000 km" in text(filled.worksheets[0])


def test_the_shipped_template_is_the_builders(tmp_path):
    builder.build(tmp_path / "built.xlsx")
    assert text(*openpyxl.load_workbook(tmp_path / "built.xlsx")) == text(
        *openpyxl.load_workbook(templates.REPORT)
    )


def test_the_checks_and_the_models_weighed_are_among_the_details(tmp_path):
    result = xldeg.analyze(WHEELS.km, WHEELS.iloc[:, 1:], 889, method="auto", replicates=200)
    rows = [row[:2] for row in written(tmp_path, result, only(tmp_path, "Details"))[0].active.values]
    assert ("Path", "pass") in rows and ("learned path, weibull lives", result.models[0].weight) in [
        (name, pytest.approx(weight)) for name, weight in rows if isinstance(weight, float)
    ]
