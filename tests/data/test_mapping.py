"""What the user states is obeyed or refused, and histories that do not look like wear are asked about."""

import math
import re
import shlex

import numpy as np
import pytest

import xldeg
import xldeg_udfs
from benchmarks import sheets
from benchmarks.sheets_lives import tallied
from tests.data.test_depot_sheets import (
    BY_DATE,
    BY_KM,
    FAILED,
    FLANGE,
    FOUR,
    GROUPED,
    HOURS,
    KM,
    PUMPS,
    TODAY,
    VISITS,
    beside_km,
    clean,
    long,
    pumps,
    read,
    said,
    selected,
)
from tests.helpers import SHEETS, lives
from xldeg.data.cells.grid import Cells
from xldeg.data.questions import Question
from xldeg.data.tables.mapping import Flags, flags_to_type
from xldeg.data.tables.reader import read_as, read_fleet, read_lives
from xldeg.data.tables.table import find_table

LIVES = tallied((h, h if failed else math.inf, 1) for h, failed in zip(HOURS, FAILED, strict=True))


def asked(rows, **flags):
    with pytest.raises(Question) as question:
        read(rows, **flags)
    return question.value.answers


def roles(selection):
    return {column.header: column.role for column in selection.mapping}


def test_each_column_has_one_role():
    rows = long(["km", "Fitted km", "Status", "Min", "Shift"], lambda u, k: [KM[k], 0, "OK", 26, k % 2])
    assert roles(selected(rows, threshold="Min", ignore="Status")) == {
        "Wheel": "unit",
        "Flange": "value",
        "km": "time",
        "Fitted km": "installed",
        "Status": "ignore",
        "Min": "threshold",
        "Shift": "other",
    }


def test_none_switches_a_proposal_off():
    rows = pumps(["Hours", "Failed", "Qty"], lambda h, f: [h, f, 2])
    assert read(rows, count="none") == read(rows, ignore="Qty") == LIVES != read(rows)
    assert read(rows, count="none", failed="none") == tallied((h, h, 1) for h in HOURS)
    rows = long(["Fitted at km", "km"], lambda u, k: [100 * u, 500 + KM[k]])
    assert read(rows, threshold="26", installed="none") == clean([500 + km for km in KM])
    assert not selected(rows, threshold="26", installed="none").warnings


def test_a_column_headed_none_is_named_by_its_letter():
    rows = pumps(["Hours", "Failed", "none"], lambda h, f: [h, f, 2])
    assert read(rows, count="none") == LIVES
    assert read(rows, count="D") == [(ends, 2 * count) for ends, count in LIVES]


def test_an_ignored_column_is_not_asked_about():
    rows = beside_km("Gx", lambda u, k: FLANGE[u][k] + 1)
    assert {"value": "Gx"} in asked(rows, threshold="26")
    assert not selected(rows, threshold="26", ignore="Gx").warnings
    assert read(rows, threshold="26", ignore="D") == clean(KM)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"value": "Flange", "ignore": "B"}, '--value and --ignore both name "Flange"'),
        ({"time": "km", "value": "km"}, 'both name "km"'),
        ({"ignore": "Gauge"}, '--ignore "Gauge" matches no column'),
        ({"time": "none"}, "the headers must be the times"),
        ({"value": "none"}, "readings"),
    ],
)
def test_flags_that_cannot_be_obeyed_are_refused(flags, message):
    with pytest.raises(xldeg.XldegError, match=message):
        read(long(["km"], lambda u, k: [KM[k]]), threshold="26", **flags)


@pytest.mark.parametrize("name", [*BY_KM, *BY_DATE, *PUMPS, *GROUPED])
def test_the_proposed_mapping_can_be_given_back(name):
    rows = (BY_KM | BY_DATE | PUMPS | GROUPED)[name]
    if isinstance(rows, dict):
        rows = next(iter(rows.values())) if name == "a sheet a train" else BY_KM["subtotals"]
    reader, flags = (read_fleet, {"threshold": "26"}) if name in BY_KM | BY_DATE else (read_lives, {})
    flags["today"] = str(TODAY)
    proposed, table = selected(rows, reader, **flags), find_table(Cells.of(rows, "S", "S!A1"))
    again = read_as(reader, table, {x.letter: x.role for x in proposed.mapping}, Flags(**flags))
    assert again.mapping == proposed.mapping
    assert read(rows, **flags | flags_to_type(proposed.mapping, Flags(**flags))) == read(rows, **flags)


def test_a_changed_role_is_obeyed():
    table = find_table(Cells.of(beside_km("Diameter", lambda u, k: 920 - k * (5 + u)), "S", "S!A1"))
    given = {"A": "unit", "B": "other", "C": "time", "D": "value"}
    assert read_as(read_fleet, table, given, Flags(threshold="26")).ranges["readings"].names == ["Diameter"]
    with pytest.raises(xldeg.XldegError):
        read_as(read_fleet, table, given | {"C": "other"}, Flags(threshold="26"))


def test_inspect_shows_the_mapping_as_flags_that_give_the_same_table(xldeg_command):
    file = SHEETS / "plain" / "insert_parts.csv"
    shown = xldeg_command("inspect", file, "--threshold", 0.3).out
    assert re.search(r"B +Parts +Time\n", shown) and re.search(r"C +Shift +Other\n", shown)
    flags = shlex.split(re.search("with your changes: (.*)", shown)[1])
    assert flags[:6] == ["--unit", "A", "--time", "B", "--value", "D"]
    assert xldeg_command("inspect", file, *flags).out == shown


def test_a_formula_takes_none_and_ignore():
    rows = pumps(["Hours", "Failed", "Qty"], lambda h, f: [h, f, 1 + 9 * (1 - f)])
    for options in ("count=none", "ignore=Qty"):
        fit = xldeg_udfs.XLDEG_FIT(rows, options=f"distribution=exponential; {options}")
        assert fit[1][1] == pytest.approx(sum(HOURS) / sum(FAILED))


def test_a_status_whose_header_does_not_settle_it_says_how_it_was_read():
    def warnings(header, **flags):
        return selected(pumps(["Hours", header], lambda h, f: [h, f]), read_lives, **flags).warnings

    for header in ("Status", "delta", "Gx"):
        assert "1 was read as a failure (4 of 7 rows)" in warnings(header)[0]
    assert not warnings("Failed") and not warnings("Status (1=failed)")
    assert not warnings("Status", failed="Status=1")


@pytest.mark.parametrize(
    ("header", "cell", "flag"),
    [
        ("Gx", lambda u, k: 700 - k * (u + 1), '--value "Gx"'),
        ("Gx", lambda u, k: 1000 * k * (u + 2), '--time "Gx"'),
        ("Gx", lambda u, k: 700 + (u + k) % 2, None),
    ],
)
def test_an_unused_number_is_named_with_its_flag_if_it_could_change_the_answer(header, cell, flag):
    found = said(beside_km(header, cell))
    assert flag in found if flag else not found


def test_names_that_repeat_between_depots_are_asked_about():
    def rows(header, start):
        body = [
            [f"W{u % 2}", start * (u // 2) + KM[k], FLANGE[u][k] - 2 * (u // 2), "NS"[u // 2]]
            for u, k in VISITS
        ]
        return [["Wheel", "km", "Flange", "Yard"][:header], *(row[:header] for row in body)]

    assert asked(rows(4, 700), threshold="26") == [{"unit": "Wheel,Yard"}, {"unit": "Wheel"}]
    assert len(read(rows(4, 0), threshold="26")) == 4
    for start in (0, 700):  # repeated times; and a clock that starts again
        assert asked(rows(3, start), threshold="26") == [{"unit": "Wheel"}]


def test_units_that_read_as_new_far_from_zero_need_installed():
    rows = long(["Odometer"], lambda u, k: [61_200 + KM[k]])
    assert asked(rows, threshold="26") == [{"installed": "first"}, {"installed": "none"}]
    assert read(rows, threshold="26", installed="first") == clean(KM)
    worn_by_then = [
        ["Wheel", "km", "Flange"],
        *([f"W{u}", 61_200 + KM[k], 32 - (61_200 + KM[k]) * (2 + u) / 2e5] for u, k in VISITS),
    ]
    assert read(worn_by_then, threshold="26")[0][0][0] == 61_200
    times, readings = 61_200 + np.array(KM), np.transpose(FLANGE)
    assert "late-start" in [notice.code for notice in xldeg.pseudo_times(times, readings, 26).warnings]
    found = xldeg.analyze(times, readings, 26, installed="first", interval="none")
    lines = [np.polyfit(KM, wheel, 1) for wheel in FLANGE]
    assert lives(found) == pytest.approx([(26 - start) / slope for slope, start in lines])


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("km", [[0, 100, 30], [0, 100, 200, 50], [0, 100, 200, 30, 130]])
def test_a_clock_that_falls_while_wear_goes_on_is_not_sorted_in(tmp_path, xldeg_command, km, newest_first):
    rates = (0.4, 0.5, 0.6)
    rows = [f"P{u},{t},{10 - rate * k}" for u, rate in enumerate(rates) for k, t in enumerate(km)]
    (tmp_path / "a.csv").write_text("\n".join(["Pad,km,Lining", *(rows[::-1] if newest_first else rows)]))
    done = xldeg_command("analyze", tmp_path / "a.csv", "--threshold", 3, "--interval", "none", "--json")
    found = sorted(unit["pseudo_failure_time"] for unit in done.json["units"])
    assert found == pytest.approx(sorted(700 / rate for rate in rates))
    assert "time-falls" in [notice["code"] for notice in done.json["notices"]]


def test_a_control_that_does_not_wear_is_no_unit():
    rows = long(["km"], lambda u, k: [KM[k]]) + [["Control", 32 - k % 2 / 50, KM[k]] for k in FOUR]
    assert read(rows, threshold="26") == clean(KM) and "Control" in said(rows)
    rows[-1][1] = 29
    assert len(read(rows, threshold="26")) == 5


def test_simulated_sheets_read_the_same_with_their_mapping_stated():
    checked = 0
    for seed in range(120):
        sheet = sheets.simulate(seed)
        if len(sheet.sheets) == 1 and sheets.outcome(sheet) == "right":
            (rows,) = sheet.sheets.values()
            reader = read_fleet if "threshold" in sheet.flags else read_lives
            stated = flags_to_type(selected(rows, reader, **sheet.flags).mapping, Flags(**sheet.flags))
            assert read(rows, **sheet.flags | stated) == sheet.clean, seed
            checked += bool(stated)
    assert checked > 60


def test_inspect_keeps_what_was_stated_beyond_the_columns(xldeg_command):
    shown = xldeg_command("inspect", SHEETS / "plain" / "censura.csv", "--failed", "censura=0", "--json")
    assert shown.json["flags"] == {
        "time": "B",
        "failed": "censura=0",
        "count": "none",
        "upper": "none",
        "mode": "none",
    }
    refused = xldeg_command("inspect", SHEETS / "plain" / "count_n_events.csv", "--life", "--retired", "C")
    assert "life data, which has no use for --retired" in refused.err


def test_lives_between_two_readings_of_a_meter():
    rows = pumps(["Odometer at fitting", "Odometer", "Failed"], lambda h, f: [2 * h, 3 * h, f])
    assert read(rows) == read(rows, time="Odometer at fitting", upper="Odometer") == LIVES
    (warning,) = selected(rows, read_lives, time="Odometer").warnings
    assert '--time "Odometer at fitting" --upper "Odometer"' in warning


def test_serial_numbers_and_marks_are_no_counts():
    rows = [["No.", "Hours", "Failed"], *zip([1, 2, 3, 5, 8, 9, 12], HOURS, FAILED, strict=True)]
    assert {"count": "none"} in asked(rows)
    assert read(pumps(["Hours", "Removed", "Failed"], lambda h, f: [h, int(h < 8000), f])) == LIVES


def test_two_units_of_one_name_are_noticed_in_a_log_by_date():
    rows = [["Region", "Pump", "km", "Flange"]]
    for k in range(1, 6):
        for u in range(6):
            km = 20_000 * k + 900 * u
            rows.append([["North", "South"][u // 3], f"T{u % 3}", km, round(32 - km * (20 + u) / 1e6, 2)])
    assert {"unit": "Region,Pump"} in asked(rows, threshold="26")


def test_unmarked_replacements_of_every_unit_are_not_taken_for_scatter():
    rates, km = np.array([0.8, 0.9, 1.0, 0.85]), 30_000 * np.arange(6)
    found = xldeg.analyze(km, 32 - np.outer([0, 1, 2, 0, 1, 2], rates), 26, interval="none")
    assert lives(found) == pytest.approx(180_000 / rates)


def test_dates_show_a_reset_in_rows_that_were_sorted_by_the_odometer(tmp_path, xldeg_command):
    rows = [(f"T{u}", f"2022-0{k + 1}-15", 300 * k, 32 - k * (1 + u / 10)) for u in FOUR for k in range(1, 5)]
    rows[3] = (*rows[3][:2], 200, rows[3][3])
    lines = [",".join(map(str, row)) for row in sorted(rows, key=lambda row: row[2])]
    (tmp_path / "a.csv").write_text("\n".join(["Truck,Date,Odometer,Flange", *lines]))
    done = xldeg_command("analyze", tmp_path / "a.csv", "--threshold", 26, "--interval", "none", "--json")
    assert done.json["units"][0]["pseudo_failure_time"] == pytest.approx(1800)
