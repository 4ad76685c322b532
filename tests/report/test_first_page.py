"""The first page, the study's names and units, and the names that formulas use. Simulated data."""

from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest

import xldeg
from tests.helpers import fleet
from tests.report.tools import named
from xldeg import XldegError, templates
from xldeg.notices import Check, Notice
from xldeg.options import Options
from xldeg.report import naming
from xldeg.report.subjects.subject import first_warnings
from xldeg.report.tiles import Headline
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
    assert book["headlines"]["A4"].font.sz > 20


def test_a_lower_bound_alone_is_never_named_or_shown_as_an_estimate(report):
    result = xldeg.fit_life([1000], [0], [10], shape=2)
    book = report(result, "headlines")
    assert "xldeg_b10" not in book.defined_names and book["headlines"]["A4"].value == "≥ 530"
    assert named(book, "xldeg_b10_lower") == pytest.approx(result.figure("quantile", 0.1)[0].lower)


def test_a_reliability_near_one_is_not_rounded_to_certainty(report):
    result = xldeg.fit_life([310, 420, 505, 640, 700], at=50, **QUICK)
    sheet = report(result, "headlines")["headlines"]
    assert sheet["G2"].value == pytest.approx(0.99996, abs=5e-6) and sheet["G4"].value == "99.996%"


def test_the_plan_is_the_lower_bound_and_a_failed_check_comes_before_it(said, result):
    (b10,) = result.figure("quantile", 0.1)
    assert said(result, "what_to_do").startswith(f"Plan on a life of {b10.lower // 10 * 10:.0f}, the lower")
    bent = replace(result, checks=(Check("path-misfit", False, "The readings bend."),))
    assert said(bent, "what_to_do").startswith('These figures may be wrong: the check "Path" did not pass.')
    assert "! Path: in doubt" in said(bent, "verdicts") and "✓ Path: pass" in said(result, "verdicts")


@pytest.mark.parametrize(
    ("figures", "more", "shown"),
    [
        ((383_327.0, 137_060.0, 612_047.0), {"unit": "km"}, ("Life", "380,000 km", "140,000 to 610,000")),
        ((0.09307, 0.04, 0.3), {"unit": "years"}, ("Life", "5 weeks", "2 to 16")),
        ((7.26, 3.1, None), {"unit": "thousand hours"}, ("Life, thousand hours", "7.3", "at least 3.1")),
        ((None, 5_876.0, None), {"unit": "hours"}, ("Life", "≥ 5,800 hours", "")),
        ((None, None, None), {"unit": "km"}, ("Life", "none", "")),
        ((0.9372, 0.761, 0.99971), {"unit": "%"}, ("Life", "94%", "76% to 99.97%")),
        (("< 0.001%", None, 0.00031), {"unit": "%"}, ("Life", "< 0.001%", "at most 0.031%")),
        ((27.25,), {"unit": "mm", "kind": "setting"}, ("Life", "27.25 mm", "")),
        ((0.985,), {"unit": "%", "kind": "setting"}, ("Life", "98.5%", "")),
        ((7.43, 6, 8), {"kind": "count"}, ("Life", "7.4", "6 to 8")),
        ((1234,), {"kind": "count"}, ("Life", "1,234", "")),
        (
            (date(2026, 3, 4), date(2026, 2, 1), date(2026, 5, 9)),
            {},
            ("Life", "4 Mar 2026", "1 Feb 2026 to 9 May 2026"),
        ),
        ((date(2026, 3, 4), date(2025, 2, 1), None), {}, ("Life", "4 Mar 2026", "not before 1 Feb 2025")),
    ],
)
def test_a_tile_shows_the_digits_that_its_bounds_justify(figures, more, shown):
    assert Headline("life", "Life", *figures, **more).text() == shown


def test_a_unit_due_in_weeks_is_shown_in_weeks_and_named_in_years(report, said):
    years = np.arange(0, 2.01, 0.25)
    wear = np.outer(years, [4.78, 4.6, 4.2, 3.5, 3, 3.2]) + np.random.default_rng(1).normal(0, 0.08, (9, 6))
    forecast = xldeg.forecast(years, wear, 10, horizon=0.5, time_unit="years", replicates=200)
    first, book = forecast.worklist[0], report(forecast, "headlines")
    title, full, _, figure = (cell.value for (cell,) in book["headlines"]["C1:C4"])
    assert (title, figure) == ("Next due in about", f"{first.remaining * 365.25 / 7:.0f} weeks")
    assert full == pytest.approx(first.remaining)
    assert named(book, "xldeg_next_remaining") == pytest.approx(first.remaining)
    assert f"Inspect it within {int(first.inspect_within * 365.25 / 7)} weeks" in said(forecast, "what_to_do")


def test_other_figures_add_no_number_format(report):
    """Excel keeps about 200 in a workbook, and never drops those of a replaced tab."""

    def formats(scale):
        result = xldeg.fit_life(scale * np.array([310, 420, 505, 640, 700]), time_unit="km", **QUICK)
        sheet = report(result, "headlines")["headlines"]
        assert [row for row in range(1, 7) if sheet.row_dimensions[row].hidden] == [2, 3]
        return {cell.number_format for row in sheet.iter_rows() for cell in row}

    assert formats(1000) == formats(1200)


def test_a_table_rounds_by_format_and_keeps_its_full_values(report):
    result = xldeg.fit_life([310_000, 420_000, 505_000, 640_000, 700_000], at=4e5, **QUICK)
    cells = {row[0].value: row[1] for row in report(result, "figures")["figures"].iter_rows()}
    assert cells["B10"].value == pytest.approx(result.figure("quantile", 0.1)[0].estimate)
    assert '0," 000"' in cells["B10"].number_format and cells["R(400,000)"].number_format == "#,##0.00"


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
    assert first_warnings([short] * 7) == [*"aaaa", "The Details sheet has 3 more warnings."]
    assert first_warnings([long] * 3) == ["a" * 2000, "The Details sheet has 2 more warnings."]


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
