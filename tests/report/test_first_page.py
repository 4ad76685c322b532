"""The first page, the study's names and units, and the names that formulas use. Simulated data."""

from dataclasses import replace
from itertools import pairwise

import openpyxl
import pandas as pd
import pytest
from xldeg.report.study import first_warnings

import xldeg
from tests.helpers import fleet
from tests.report.tools import named
from xldeg import XldegError, templates
from xldeg.notices import Check, Notice
from xldeg.options import Options
from xldeg.report import naming
from xldeg.report.workbook import geometry
from xldeg.time_units import time_unit

QUICK = {"interval": "wald"}


@pytest.fixture(scope="module")
def result():
    return xldeg.analyze(*fleet(), 889, at=600, **QUICK)


def test_each_headline_and_its_bounds_are_the_results_own_numbers(report, result):
    book = report(result, "headlines")
    wanted = {
        "b10": ("quantile", 0.1),
        "b50": ("quantile", 0.5),
        "mttf": ("mttf",),
        "reliability": ("reliability", 600),
    }
    for name, which in wanted.items():
        (figure,) = result.figure(*which)
        shown = [named(book, f"xldeg_{name}{part}") for part in ("", "_lower", "_upper")]
        assert shown == pytest.approx([figure.estimate, figure.lower, figure.upper])
    assert book["headlines"]["A2"].font.sz > 20


def test_a_lower_bound_alone_is_never_named_or_shown_as_an_estimate(report):
    result = xldeg.fit_life([1000], [0], [10], shape=2)
    book = report(result, "headlines")
    assert "xldeg_b10" not in book.defined_names and "≥" in book["headlines"]["A2"].number_format
    assert named(book, "xldeg_b10_lower") == pytest.approx(result.figure("quantile", 0.1)[0].lower)


def test_a_reliability_near_one_is_not_rounded_to_certainty(report):
    result = xldeg.fit_life([310, 420, 505, 640, 700], at=50, **QUICK)
    (cell,) = [cell for cell in report(result, "headlines")["headlines"][2] if cell.value and cell.value < 1]
    decimals = len(cell.number_format.partition(".")[2]) - 1
    assert cell.value > 0.9995 and round(100 * cell.value, decimals) < 100


def test_the_plan_is_the_lower_bound_and_a_doubt_comes_before_it(said, result):
    assert said(result, "what_to_do").startswith(
        f"Plan on a life of {result.figure('quantile', 0.1)[0].lower:.4g}"
    )
    bent = replace(result, checks=(Check("path-misfit", False, "The readings bend."),))
    assert said(bent, "what_to_do").startswith("First settle the check") and "! Path: doubt" in said(
        bent, "verdicts"
    )
    assert "✓ Path: pass" in said(result, "verdicts")


def test_names_follow_their_blocks_down_a_template_and_a_second_copy_has_none(tmp_path, result):
    book = openpyxl.Workbook()
    book.active.title = "Bob's page"
    for text in ("{{units}}", "{{figures}}", "{{b10}}", "{{figures}}", "{{warnings}}"):
        book.active.append([None, text])
    book.save(tmp_path / "t.xlsx")
    xldeg.write_report(result, tmp_path / "r.xlsx", tmp_path / "t.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.defined_names["xldeg_figures"].value == "'Bob''s page'!$B$10:$E$15"
    assert [row[1] for row in named(book, "xldeg_figures")] == pytest.approx(
        ["Estimate", *(f.estimate for f in result.figures)]
    )
    assert named(book, "xldeg_b10") == pytest.approx(result.figure("quantile", 0.1)[0].estimate)


def test_the_heading_options_reach_the_page_and_the_charts_and_change_no_number(said, result):
    given = {"study": "=Depot; 2026", "author": "A & B", "time_unit": "trips", "reading_unit": "mm"}
    own = xldeg.analyze(*fleet(), 889, at=600, **QUICK, **given)
    assert own.figures == result.figures and own.warnings == result.warnings
    assert said(own, "study") == "=Depot; 2026" and "Depot" not in said(own, "options")
    assert all(words in said(own, "byline") for words in ("A & B", "Times in trips", "Limit 889 mm"))
    (axes,) = own.plot("paths_chart").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Time (trips)", "Reading (mm)")


@pytest.mark.parametrize(
    ("columns", "header", "name"),
    [
        (['Times: "km" in north_depot.csv!A2:A9'], "flange (mm)", "North depot"),
        (["Times: Class 158!A2:A9"], "", "Class 158"),
        (['Times: "km" in Sheet1!A2:A9'], "flange height (mm)", "Flange height"),
        (['Times: "Look!A1"'], "wear_mm", "Wear"),
        (["Times: 11 cells"], "Reading", ""),
    ],
)
def test_a_study_is_named_after_its_sheet_or_what_was_read(columns, header, name):
    assert naming.study_name(Options(), columns, header) == name


def test_units_are_guessed_only_where_a_header_states_them():
    headers = {
        "flange (mm)": "mm",
        "wear_mm": "mm",
        "drift [%]": "%",
        "size (2)": "",
        "depth (left side)": "",
        "width (left)": "",
        "loss": "",
    }
    assert {header: naming.reading_unit(header, Options()) for header in headers} == headers
    assert [time_unit(header, None) for header in ("odometer km", "km/1000")] == ["km", ""]


def test_the_command_line_names_the_study_after_the_file(tmp_path, xldeg_command):
    book = openpyxl.Workbook()
    book.active.append(["{{study}}", "{{author}}", "{{warnings}}"])
    book.save(tmp_path / "t.xlsx")
    pd.read_csv(templates.DEMO_DATA).to_excel(tmp_path / "north_depot.xlsx", index=False)
    flags = "--threshold", 889, "--interval", "none", "--author", "Jo", "--template", tmp_path / "t.xlsx"
    xldeg_command("analyze", tmp_path / "north_depot.xlsx", *flags, "--out", tmp_path / "r.xlsx")
    assert next(openpyxl.load_workbook(tmp_path / "r.xlsx").active.values)[:2] == ("North depot", "Jo")


def test_warnings_that_do_not_fit_are_counted():
    short, long = Notice("outlier", "a"), Notice("outlier", "a" * 2000)
    assert first_warnings([short] * 5) == ["a"] * 5
    assert first_warnings([short] * 7) == [*"aaaa", "Under Details: 3 more warnings."]
    assert first_warnings([long] * 3) == ["a" * 2000, "Under Details: 2 more warnings."]


def test_pages_with_a_picture_are_full_and_not_overfull(flange_report):
    book = openpyxl.load_workbook(flange_report)
    for name in ("Summary", "Fleet"):
        sheet = book[name]
        last = openpyxl.utils.range_boundaries(sheet.print_area.split("!")[1])[3]
        room = 842 - 72 * (sheet.page_margins.top + sheet.page_margins.bottom)
        for top, end in pairwise([0, *(each.id for each in sheet.row_breaks.brk), last]):
            assert 0.95 < sum(geometry.row_height(sheet, row + 1) for row in range(top, end)) / room <= 1, (
                name
            )


def test_what_has_no_report_is_refused(tmp_path):
    with pytest.raises(XldegError, match="A report needs"):
        xldeg.write_report(xldeg.pseudo_times(*fleet(), 889), tmp_path / "r.xlsx")
