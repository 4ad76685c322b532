"""What changed since the last run. Simulated data."""

from dataclasses import replace

import openpyxl
import pytest

import xldeg
from tests.helpers import fleet
from tests.report.tools import flange_forecast, named

BLOCKS = "what_changed", "figure_changes", "priority_changes", "setting_changes", "warnings"


def brief(book):
    return book["what_changed"]["A1"].value


def life(scale=1.0, **options):
    return xldeg.fit_life([scale * time for time in (310, 420, 505, 640)], interval="wald", **options)


def test_a_rerun_lists_the_units_whose_priority_changed_and_the_settings_behind_it(report, flanges):
    earlier = flange_forecast("2025-10-01", horizon=60_000, replicates=200)
    assert "what_changed" not in report(earlier, *BLOCKS).sheetnames
    book = report(flanges, *BLOCKS)
    was, now = ({unit.unit: unit.priority for unit in run.units} for run in (earlier, flanges))
    rows = named(book, "xldeg_priority_changes")[1:]
    assert {tuple(row[:3]) for row in rows} == {
        (name, was[name], now[name]) for name in now if was[name] != now[name]
    }
    ways = [row[3] for row in rows]
    assert ways[0] == "more urgent" and ways == sorted(ways, reverse=True)
    urgency = ["green", "amber", "red", "overdue"].index
    assert all((urgency(row[2]) > urgency(row[1])) == (row[3] == "more urgent") for row in rows)
    assert rows[0][0] in brief(book) and "horizon was 60000" in brief(book)
    figures = {row[0]: row[1:3] for row in named(book, "xldeg_figure_changes")}
    assert figures["Replacements"] == pytest.approx([earlier.fleet.expected, flanges.fleet.expected])


def test_units_that_join_leave_or_lose_their_forecast(report, flanges):
    report(flanges, *BLOCKS)
    gone, lost, *rest = flanges.units
    units = replace(gone, unit="=new"), replace(lost, priority="unknown"), *rest
    rows = named(report(replace(flanges, units=units), *BLOCKS), "xldeg_priority_changes")[1:]
    assert [(row[0], row[3]) for row in rows] == [
        (lost.unit, "lost its forecast"),
        ("=new", "joined"),
        (gone.unit, "left"),
    ]


def test_figures_that_moved_and_a_run_that_repeats_the_last(report):
    report(life(), *BLOCKS)
    book = report(life(0.8), *BLOCKS, "changes_chart")
    assert {row[-1] for row in named(book, "xldeg_figure_changes")[1:]} == {"down 20%"}
    assert "B10 went from 310 to 250." in brief(book) and book["changes_chart"]._images
    book = report(life(0.8), *BLOCKS)
    assert "No estimate has moved" in brief(book)
    assert {row[-1] for row in named(book, "xldeg_figure_changes")[1:]} == {"same"}


def test_a_change_that_rounding_would_hide_is_given_in_full(report):
    before, now = life(time_unit="km"), life(1.002, time_unit="km")
    report(before, *BLOCKS)
    old, new = (run.figure("quantile", 0.1)[0].estimate for run in (before, now))
    assert f"B10 went from {old:.4g} km to {new:.4g} km." in brief(report(now, *BLOCKS))


def test_figures_in_other_units_and_other_analyses_are_not_compared(report):
    report(life(time_unit="km"), *BLOCKS)
    assert "no figure in common" in brief(report(life(0.62, time_unit="miles"), *BLOCKS))
    assert "what_changed" not in report(xldeg.analyze(*fleet(), 889, interval="none"), *BLOCKS).sheetnames


def test_the_last_run_comes_from_cells_or_a_file_or_nowhere(report, tmp_path):
    record = named(report(life(), *BLOCKS), "xldeg_record")
    (tmp_path / "r.xlsx").rename(tmp_path / "march.xlsx")
    for previous in (record, record[0][0], tmp_path / "march.xlsx", str(tmp_path / "march.xlsx")):
        assert named(report(life(2), *BLOCKS, previous=previous), "xldeg_figure_changes")[1][-1] == "up 100%"
    assert "what_changed" not in report(life(), *BLOCKS, previous=[]).sheetnames and not report.warnings


def test_a_record_that_cannot_be_read_costs_only_the_comparison(report, tmp_path):
    ((record,),) = named(report(life(), *BLOCKS), "xldeg_record")
    for previous in ([[record[:-8]]], [["note", 3.0]], tmp_path / "absent.xlsx"):
        assert "what_changed" not in report(life(), *BLOCKS, previous=previous).sheetnames
        assert ["does not say what changed" in warning for warning in report.warnings] == [True]
    (tmp_path / "r.xlsx").write_text("not a workbook")
    assert "warnings" in report(life(), *BLOCKS).sheetnames and not report.warnings


def test_a_large_record_spans_hidden_cells(report, flanges):
    units = tuple(replace(flanges.units[0], unit=str(7919**2 * i), priority="green") for i in range(3000))
    book = report(replace(flanges, units=units), "what_changed", "warnings")
    ((sheet, area),) = book.defined_names["xldeg_record"].destinations
    assert len(named(book, "xldeg_record")) > 1 and book[sheet].column_dimensions[area.split("$")[1]].hidden
    later = replace(flanges, units=(*units[:-1], replace(units[-1], priority="red")))
    assert named(report(later, *BLOCKS), "xldeg_priority_changes")[1:] == [
        [units[-1].unit, "green", "red", "more urgent"]
    ]


def test_only_a_template_that_shows_changes_keeps_the_run(report, flanges, flange_report):
    assert named(report(flanges, "spares", "warnings"), "xldeg_record") == [["xldeg report"]]
    assert "No priority has changed" in brief(report(flanges, *BLOCKS, previous=flange_report))
    first = openpyxl.load_workbook(flange_report, read_only=True)
    assert not any("priority has changed" in str(row) for sheet in first for row in sheet.values)


def test_both_runs_figures_are_rounded_to_their_bounds(report):
    report(life(0.01), *BLOCKS)
    _, before, now, *_ = report(life(0.008), *BLOCKS)["figure_changes"][2]
    assert before.value == pytest.approx(life(0.01).figure("quantile", 0.1)[0].estimate)
    assert (before.number_format, now.number_format) == ("#,##0.0", "#,##0.0")
