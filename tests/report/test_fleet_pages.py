"""A forecast's map, timeline, fans and worklist. Simulated data."""

from dataclasses import replace
from datetime import date, datetime
from itertools import combinations
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib.colors import to_rgb
from openpyxl.worksheet.cell_range import CellRange

import xldeg
from builders import fleet_sample
from tests.helpers import fleet
from tests.report.tools import faults, named
from xldeg.analysis.table import Table
from xldeg.maintenance.records import PRIORITIES
from xldeg.report.contents import Contents, subject_of
from xldeg.report.inventory import Inventory, when
from xldeg.report.plots.fleet_map import MARKS, layout_by_group, layout_by_name
from xldeg.report.workbook.table_writer import with_distinct_headers
from xldeg.wording import day_text


def test_the_worklist_is_a_valid_excel_table_with_a_frozen_header_and_real_dates(flanges, flange_report):
    book = openpyxl.load_workbook(flange_report)
    sheet, (header, *rows) = book["Worklist"], named(book, "xldeg_worklist")
    table = sheet.tables["Worklist"]
    assert (
        table.autoFilter.ref
        == table.ref
        == book.defined_names["xldeg_worklist"].value.split("!")[1].replace("$", "")
    )
    assert [column.name for column in table.tableColumns] == header
    assert sheet.freeze_panes == f"A{sheet[table.ref][0][0].row + 1}"
    assert all(area.isdisjoint(CellRange(table.ref)) for area in sheet.merged_cells.ranges)
    due = [(row[1], row[header.index("Due")]) for row in rows]
    assert due == [(unit.unit, datetime.fromisoformat(unit.due_date)) for unit in flanges.worklist]
    assert not faults(flange_report)


def test_an_excel_tables_headers_differ_whatever_a_typed_path_calls_its_parameters():
    assert with_distinct_headers(Table(("Unit", "unit", "", "a\nb"), ())).header == (
        "Unit",
        "unit 2",
        "Column",
        "a b",
    )


@pytest.mark.parametrize(
    ("names", "vehicles", "positions"),
    [
        (
            [f"car {c} {a}{s}" for c in (10, 9) for a in "12" for s in "LR"],
            ["car 9", "car 10"],
            ["1L", "1R", "2L", "2R"],
        ),
        (
            [f"train {t} / wheel {w}" for t in "12" for w in "12"],
            ["train 1", "train 2"],
            ["wheel 1", "wheel 2"],
        ),
        (["A1", "A2", "A3", "B1", "B3"], ["A", "B"], ["1", "2", "3"]),
        (
            ["T1-L", "T1-R", "T2-L", "T2-R", "T3-L", "T3-R", "spare"],
            ["spare", "T1", "T2", "T3"],
            ["", "L", "R"],
        ),
    ],
)
def test_names_give_vehicles_and_positions(names, vehicles, positions):
    found = layout_by_name(names)
    assert (found.vehicles, found.positions) == (vehicles, positions) and len(set(found.places)) == len(names)


@pytest.mark.parametrize(
    "names",
    [[f"wheel {i}" for i in range(14)], ["7"], ["?", "!"], [f"SN-{2020 + i % 4}-{i}" for i in range(40)]],
)
def test_serial_numbers_make_no_vehicles(names):
    assert layout_by_name(names) is None


def test_a_groups_positions_are_its_units_endings_or_else_numbers():
    assert layout_by_group(["a L", "a R", "b L"], "aab").positions == ["L", "R"]
    assert layout_by_group(["901", "417", "655", "102"], "aabb").places == [(0, 1), (0, 0), (1, 1), (1, 0)]


def cells(axes):
    """Each cell of a map, with its priority."""
    fills = {to_rgb(mark.fill): priority for priority, mark in MARKS.items()}
    return [
        (path.get_extents(), fills[tuple(each.get_facecolor()[0, :3])])
        for each in axes.collections
        for path in each.get_paths()
    ]


def test_the_map_has_each_unit_at_its_car_and_position_in_its_priority(flanges):
    (axes,) = flanges.plot("fleet_map").axes
    labels = {text.get_text(): text.get_position() for text in axes.texts}
    for unit in flanges.units:
        car, position = unit.unit.rsplit(" ", 1)
        assert [p for box, p in cells(axes) if box.contains(labels[position][0], labels[car][1])] == [
            unit.priority
        ]


def test_priorities_differ_in_shape_and_in_grey():
    greys = [np.dot(to_rgb(MARKS[priority].fill), [0.3, 0.59, 0.11]) for priority in PRIORITIES]
    assert min(np.diff(greys)) > 0.04 and len({mark.shape for mark in MARKS.values()}) == len(PRIORITIES)


@pytest.mark.parametrize("name", [lambda i: f"car {i // 8} {i % 8}", lambda i: f"{7919 * i}"])
def test_a_map_of_ten_thousand_shows_them_all_and_names_the_worst_legibly(flanges, name):
    priorities = ["overdue" if i == 9001 else "red" if i % 97 == 0 else "green" for i in range(10_000)]
    units = tuple(replace(flanges.units[0], unit=name(i), priority=each) for i, each in enumerate(priorities))
    figure = replace(flanges, units=units).plot("fleet_map")
    (axes,) = figure.axes
    shades = axes.images[0].get_array().reshape(-1, 3)
    for priority in ("overdue", "red", "green"):
        assert (shades == to_rgb(MARKS[priority].fill)).all(1).sum() == priorities.count(priority)
    assert name(9001).removesuffix(" 1") in {text.get_text() for text in axes.texts}
    assert min(text.get_size() for text in axes.texts) >= 7
    boxes = [text.get_window_extent().padded(-1) for text in axes.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)


def test_the_timeline_draws_the_soonest_due_dates_and_their_bounds(flanges):
    (axes,) = flanges.plot("timeline").axes
    bars = [line.get_xdata() for line in axes.lines if line.get_linewidth() > 5]
    soonest = sorted(flanges.units, key=lambda unit: unit.due_date)[: len(bars)]
    named = {unit.unit: unit for unit in flanges.units}
    shown = [named[text.get_text()] for text in axes.texts[::2]]  # those due on one day come in any order
    assert len(bars) > 10 and [unit.due_date for unit in shown] == [unit.due_date for unit in soonest]
    for bar, unit in zip(bars, shown, strict=True):
        assert unit.due_earliest < unit.due_date < unit.due_latest
        assert [dates.num2date(end).date() for end in bar] == [
            date.fromisoformat(unit.due_earliest),
            date.fromisoformat(unit.due_latest),
        ]


def test_the_fans_start_with_the_unit_asked_for_and_every_picture_copes_with_no_bounds():
    forecast = xldeg.forecast(
        *fleet(units=3), 889, ["a", "b", "c"], chart_unit="c", interval="none", replicates=100
    )
    fans, drawn = forecast.to_frame("fans"), forecast.plot("urgent_fans").axes
    assert [axes.get_title()[0] for axes in drawn] == list(fans.unit.unique()) and fans.unit[0] == "c"
    np.testing.assert_allclose(drawn[0].lines[0].get_ydata(), fans["median"][fans.unit == "c"])
    assert "bounds" not in " ".join(text.get_text() for text in forecast.plot("timeline").legends[0].texts)


def test_a_stored_template_with_fleet_sheets_still_fills(flanges, tmp_path):
    """The stored file is never rebuilt."""
    template = Path(__file__).parents[1] / "stored" / "report-template-v1-fleet.xlsx"
    assert xldeg.write_report(flanges, tmp_path / "r.xlsx", template) == ()
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.sheetnames == ["Summary", "Worklist", "Forecast", "Backtest", "Settings used"]
    assert [row[1] for row in named(book, "xldeg_worklist")[1:]] == [unit.unit for unit in flanges.worklist]
    assert book["Worklist"]["A3"].value == "Priority" and not book["Worklist"].tables


@pytest.fixture(scope="module")
def pipes():
    """One pipe is weeks from its limit, and the others are years from it."""
    years = np.arange(0.0, 11, 2)
    walls = 10 - np.outer(years, [0.396, 0.33, 0.3, 0.25, 0.21, 0.18])
    walls += np.random.default_rng(0).normal(0, 0.01, walls.shape)
    return xldeg.forecast(years, walls, 6, list("abcdef"), horizon=1, time_unit="years", replicates=200)


def test_print_gives_the_reports_advice_above_the_table(pipes):
    text, advice = str(pipes), "\n".join(subject_of(pipes).what_to_do())
    assert advice.startswith("Book work on a.") and " weeks (" in advice
    assert text.index(advice) < text.index("Lower 95%")


def test_a_certain_count_has_no_range(pipes):
    assert "Expect 1 replacement (95% sure to be exactly 1) within 1 year" in str(pipes)
    (tile,) = (each for each in subject_of(pipes).headlines() if each.name == "replacements")
    assert tile.text().bounds == "very likely 1"


def test_periods_are_shown_in_months_and_kept_in_years(pipes):
    ticks = pipes.plot("forecast_chart").axes[0]
    assert [label.get_text() for label in ticks.get_xticklabels()] == ["4", "8", "12"]
    assert "months" in ticks.get_xlabel() and "From (months)" in str(pipes)
    first = Contents(subject_of(pipes))["periods"].rows[0]
    assert (first[1], first[-1]) == (pytest.approx(1 / 6), "2 months")


def test_the_printed_worklist_has_matching_digits_and_percentages(flanges):
    unit = replace(
        flanges.units[0],
        unit="w",
        status="ok",
        priority="overdue",
        remaining=19_200.0,
        lower=9_100.0,
        upper=30_000.0,
        probability=0.004395,
        limit_at=267_781.0,
        inspect_within=9_195.0,
    )
    (line,) = (line for line in str(replace(flanges, units=(unit,))).splitlines() if line.startswith("w "))
    assert line.split()[1:8] == ["19,000", "9,100", "30,000", "0.44", "overdue", "268,000", "9,100"]


def test_each_time_says_from_when_it_counts(flanges):
    unit = replace(flanges.worklist[0], priority="red", due_date="2027-01-29")
    subject = subject_of(replace(flanges, units=(unit,), today="2026-12-20"))
    notes = {each.name: each.note for each in subject.headlines()}
    assert notes["next_due"].endswith("reaches the limit about 6 weeks after 20 Dec 2026")
    assert notes["replacements"] == "Expected within 70,000 km of each last reading"
    assert (
        "29 Jan 2027, about 6 weeks after 20 Dec 2026. Counted from its last reading, that is "
        in subject.what_to_do()[1]
    )
    header, *rows = fleet_sample.flanges()
    last = pd.to_datetime(pd.DataFrame(rows, columns=header).groupby("wheel").date.max())
    assert (
        "as of 20 Dec 2026. Remaining lives and replacements count from each unit's last reading "
        f"({day_text(last.min())} to {day_text(last.max())})."
    ) in subject.basis()


def test_calendar_periods_that_need_other_spares_are_explained(flanges):
    last = replace(
        flanges.periods[-1],
        start="2026-11-01",
        end="2026-11-30",
        cumulative=replace(flanges.fleet, spares=170),
    )
    longer = replace(flanges, periods=(last,))
    words = "not the horizon of 70,000 km. It runs to 30 Nov 2026, and until then you need 170 spares in all."
    assert words in str(longer) and subject_of(longer).what_to_do()[-1].endswith(words)
    assert "follows the calendar" not in str(flanges)


def test_the_caption_gives_each_count_once_and_dates_in_one_style(flanges):
    count, last = len(flanges.units), f"the latest {when(date(2025, 12, 19), 'km')}"
    inventory = Inventory((f"{count} units", "276 readings"), last, "reading", {})
    (caption,) = Contents(subject_of(flanges, inventory=inventory))["basis"]
    assert caption.count(f"{count} units") == 1
    assert caption.endswith(" The table has 276 readings, the latest on 19 Dec 2025.")
    assert (
        inventory.sentence_after(f"276 readings of {count} units") == "The latest reading is on 19 Dec 2025."
    )
    assert "276 readings" in inventory.sentence_after(f"1,276 readings of {count} units")
