"""Made-up sheets as other depots would word them: each gives the clean table, and no needless warning."""

import csv
import math
from datetime import date, timedelta

import pytest

import xldeg
import xldeg_udfs
from benchmarks.sheets import understood
from benchmarks.sheets_lives import tallied
from benchmarks.sheets_readings import Simulated
from tests.udfs.wheels import save
from xldeg import templates
from xldeg.data.cells.grid import Cells
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.reader import read_fleet, read_lives, read_sheets
from xldeg.data.tables.tidy import tidy_table

KM, FITTED = [0, 20_000, 40_000, 60_000], [0, 45_000, 120_000, 80_000]
DATES = [date(2022, 1, 17), date(2022, 7, 19), date(2023, 1, 16), date(2023, 7, 24)]
DAYS = [(day - DATES[0]).days for day in DATES]
FLANGE = [[32, 31.2, 30.4, 29.6], [32, 31, 30.1, 29], [32, 31.4, 30.8, 30.2], [32, 31.1, 30.2, 29.3]]
DIAMETER = [[920 - 7 * (32 - mm) for mm in wheel] for wheel in FLANGE]
FOUR = range(4)
VISITS = [(u, k) for u in FOUR for k in FOUR]


def long(headers, cells):
    return [["Wheel", "Flange", *headers], *([f"W{u}", FLANGE[u][k], *cells(u, k)] for u, k in VISITS)]


def across(headers):
    return [["Point", "Nominal", *headers], *([f"W{u}", 33, *FLANGE[u]] for u in FOUR)]


def clock(header, times):
    return long([header], lambda u, k: [times[k]])


def read(sheets, **flags):
    return understood(Simulated("", "", sheets if isinstance(sheets, dict) else {"S": sheets}, flags, []))


def clean(ages):
    return sorted(list(zip(ages, wheel, strict=True)) for wheel in FLANGE)


def selected(rows, reader=read_fleet, **flags):
    return read_sheets(reader, {"S": Cells.of(rows, "S", "S!A1")}, Flags(**flags))


def said(rows):
    return " ".join(tidy_table(selected(rows, threshold="26"), 26).warnings)


BY_MONTH = [0, 90, 212, 334]
CLOCKS = {
    "3M beside 1Y": (["Initial", "3M", "6M", "1Y"], [0, 3, 6, 12]),
    "in Spanish": (["T0", "3 meses", "6 meses", "1 año"], [0, 3, 6, 12]),
    "the period first": (["Week 0", "Week 2", "Week 10", "Day 100"], [0, 14, 70, 100]),
    "new": (["New", "500 h", "1000 h", "2000 h"], [0, 500, 1000, 2000]),
    "thousands": (["0", "20k", "40k", "60k"], KM),
    "yyyymm": ([202301, 202304, 202308, 202312], BY_MONTH),
    "German months": (["Jan 23", "Apr 23", "Aug 23", "Dez 23"], BY_MONTH),
    "mm.yyyy": (["01.2023", "04.2023", "08.2023", "12.2023"], BY_MONTH),
    "SAS": (["01JAN2023", "01APR2023", "01AUG2023", "01DEC2023"], BY_MONTH),
    "quarters": (["Q1 2023", "Q2 2023", "Q3 2023", "Q4 2023"], [0, 90, 181, 273]),
    "weeks": (["2023-W01", "2023-W10", "2023-W20", "2023-W31"], [0, 63, 133, 210]),
    "months alone": (["Nov", "Dec", "Jan", "Mar"], [0, 1, 2, 4]),
    "fiscal years": (["2019/20", "2020/21", "2021/22", "2023/24"], [0, 1, 2, 4]),
    "years": ([2012, 2016, 2020, 2024], [0, 4, 8, 12]),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_a_clock_down_a_column_or_along_the_headers(name):
    times, ages = CLOCKS[name]
    assert read(clock("Period", times), threshold="26") == clean(ages)
    assert read(across(times), threshold="26") == clean(ages)


STEPS = [0, 19_000, 21_500, 19_500]
BLOCK = [[[KM[k], FLANGE[u][k]] for k in FOUR] for u in FOUR]
BY_KM = {
    "fitted, by its header": long(["Install hrs", "Hour meter"], lambda u, k: [FITTED[u], FITTED[u] + KM[k]]),
    "fitted, by its values": long(["CNT0", "Odometer"], lambda u, k: [FITTED[u], FITTED[u] + KM[k]]),
    "fitted, as a date too": long(
        ["Fitted date", "Fitted km", "Odometer"], lambda u, k: [DATES[0], FITTED[u], FITTED[u] + KM[k]]
    ),
    "total beside steps": long(["Total km", "km since last inspection"], lambda u, k: [KM[k], STEPS[k]]),
    "steps, by their values": long(["km run"], lambda u, k: [20_000 * (k > 0)]),
    "a record number": long(["Record ID", "km"], lambda u, k: [900 + 4 * u + k, KM[k]]),
    "subtotals": [*clock("km", KM), ["W1 Average", 30.5, 30_000], ["Grand Total", 491, 480_000]],
    "ditto marks": [
        ["Wheel", "km", "Flange"],
        *([f"W{u}" if not k else '"', *BLOCK[u][k]] for u, k in VISITS),
    ],
    "a merged time": [
        ["km", "Wheel", "Flange"],
        *([None if u else KM[k], f"W{u}", FLANGE[u][k]] for k in FOUR for u in FOUR),
    ],
    "positions in a grid": [
        ["Placa", "Km", "DE", "DD", "TE", "TD"],
        *(["ABC-1", KM[k], *(wheel[k] for wheel in FLANGE)] for k in FOUR),
    ],
    "measures by code": [
        ["Wheel", "Test", "Km", "Actual"],
        *(
            [f"W{u}", code, KM[k], x[u][k]]
            for u, k in VISITS
            for code, x in (("T01", DIAMETER), ("T02", FLANGE))
        ),
    ],
    "times under each measure": [
        ["Wheel", "Diameter", None, None, None, "Flange"],
        [None, *KM, *KM],
        *([f"W{u}", *DIAMETER[u], *FLANGE[u]] for u in FOUR),
    ],
    "tyres T1 to T4": [["km", "T1", "T2", "T3", "T4"], *([KM[k], *(x[k] for x in FLANGE)] for k in FOUR)],
    "sections": [row for u in FOUR for row in ([f"Wheel {u}"], ["km", "Flange"], *BLOCK[u], [])],
    "a sheet a train": {
        f"Train {t}": [
            ["Wheel", "km", "Flange"],
            *([w + 1, *row] for w in (0, 1) for row in BLOCK[2 * t + w]),
        ]
        for t in (0, 1)
    },
}
SURVEYS = [[["CML", "Wall"], *([f"W{u}", FLANGE[u][k]] for u in FOUR)] for k in FOUR]
BY_DATE = {
    "the year beside the date": long(["Year", "Date"], lambda u, k: [DATES[k].year, DATES[k]]),
    "three columns": long(["Year", "Month", "Day"], lambda u, k: DATES[k].timetuple()[:3]),
    "rows that are no units": [*across(DATES), ["Temperature", None, 12, 25, 3, 21], ["By", None, *"ABCD"]],
    "worded pairs": [
        [
            "TML",
            *(f"{when} {what}" for when in ("Original", "Older", "Prior", "Now") for what in ("Date", "Thk")),
        ],
        *([f"W{u}", *(x for k in FOUR for x in (DATES[k], FLANGE[u][k]))] for u in FOUR),
    ],
    "dates in titles": {f"Survey {k}": [["Date:", DATES[k]], [], *SURVEYS[k]] for k in FOUR},
    "a summary sheet": {"Summary": [["CML", "Rate"], ["W0", 1]]} | {str(DATES[k]): SURVEYS[k] for k in FOUR},
}


@pytest.mark.parametrize("name", [*BY_KM, *BY_DATE])
def test_a_layout(name):
    assert read((BY_KM | BY_DATE)[name], threshold="26") == clean(KM if name in BY_KM else DAYS)


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (clock("Date", [230115, 230415, 230815, 231215]), "cannot be read safely as a date"),
        (long(["Date", "Labour hours"], lambda u, k: [DATES[k], 1 + (u + k) % 3]), '--time "Date"'),
        (
            [["Tyre", "Miles", "Tread"], *(["a", KM[k], f"{8 - 2 * k}/{16 * (1 + k % 2)}"] for k in FOUR)],
            "a fraction too",
        ),
        ({"Wheels": clock("km", KM), "Wheels (2)": clock("km", KM)}, "Which sheet"),
    ],
)
def test_what_cannot_be_told_is_asked(sheet, message):
    with pytest.raises(xldeg.XldegError, match=message):
        read(sheet, threshold="26")


def beside_km(header, cell):
    return long(["km", header], lambda u, k: [KM[k], cell(u, k)])


@pytest.mark.parametrize(
    ("header", "cell", "warning"),
    [
        ("Discard at", lambda u, k: 25 + u, '--threshold "Discard at"'),
        ("Gx", lambda u, k: [26, 26, 28, 24][u], '--threshold "Gx"'),
        ("Remarks", lambda u, k: "scrapped, flat spot" if u + k == 6 else "", "--retired"),
        ("Status", lambda u, k: "Afgekeurd" if u + k == 6 else "Actief", "--retired"),
        ("Max speed", lambda u, k: 40 + 10 * u, None),
        ("Year built", lambda u, k: 1990 + u, None),
        ("Remarks", lambda u, k: ["", "grease removed", "gauge changed", "to be replaced"][k], None),
        ("Status", lambda u, k: "Worn" if u + k == 6 else "OK", None),
    ],
)
def test_an_unused_column_is_named_only_if_it_matters(header, cell, warning):
    found = said(beside_km(header, cell))
    assert warning in found if warning else not found


@pytest.mark.parametrize(
    ("header", "stays", "left"),
    [("Estado", "Activo", "Baja"), ("Active", "Y", "N"), ("Date removed", None, DATES[3])],
)
def test_a_unit_that_has_left(header, stays, left):
    found = selected(beside_km(header, lambda u, k: left if (u, k) == (1, 3) else stays), threshold="26")
    marks = found.ranges["retired"].numbers[:, 0]
    assert [row for row, mark in enumerate(marks) if mark > 0] == [7]


@pytest.mark.parametrize(("words", "at"), [("Tausch", 2), ("new pads fitted", 2), ("Replaced", 1), (None, 2)])
def test_a_replacement_is_told_by_its_words_or_by_a_clock_that_restarts(words, at):
    rows = [["Wheel", "Date", "km", "Flange", "Work"]]
    for u, k in sorted(VISITS, key=lambda visit: -visit[1]):
        age = k % 2 if u == 0 else k
        rows.append([f"W{u}", DATES[k], KM[age], FLANGE[u][age], words if (u, k) == (0, at) else "seen"])
    marks = selected(rows, threshold="26").ranges["renewed"]
    assert [rows[1 + row][:2] for row in marks.filled[:, 0].nonzero()[0]] == [["W0", DATES[2]]]


def test_an_odometer_that_is_not_the_units_age_is_warned_of():
    def warned(readings):
        times = [FITTED[u] + KM[k] for u, k in VISITS]
        result = xldeg.pseudo_times(times, readings, 20, [u for u, _ in VISITS])
        return any("--installed" in warning for warning in result.warnings)

    assert warned([FLANGE[u][k] for u, k in VISITS])
    assert not warned([FLANGE[u][k] - FITTED[u] / 25_000 for u, k in VISITS])


def test_a_reading_just_after_the_lathe_is_no_duplicate():
    km, mm, wheel = [0, 10, 10, 20] * 2, [920, 915, 905, 900] * 2, [*"aaaabbbb"]
    for marks, repeats in (([0, 0, 1, 0] * 2, False), ([0, 0, 0, 1] * 2, True)):
        codes = [notice.code for notice in xldeg.pseudo_times(km, mm, 840, wheel, renewed=marks).warnings]
        assert ("repeated-time" in codes) is repeats


HOURS, FAILED = [4100, 8000, 5200, 7700, 8100, 6900, 3000], [1, 0, 1, 0, 0, 1, 1]
TODAY = date(2024, 6, 30)


def pumps(headers, cells):
    return [
        ["Pump", *headers],
        *([f"P{i}", *cells(*life)] for i, life in enumerate(zip(HOURS, FAILED, strict=True))),
    ]


def status(header, failure, survivor):
    return pumps(["Hours", header], lambda hours, failed: [hours, failure if failed else survivor])


PUMPS = {
    "S for sim": status("Falhou", "S", "N"),
    "F for false": status("Failed", "T", "F"),
    "active": status("Active", "FALSE", "TRUE"),
    "a cross for a failure": status("Bruch", "x", None),
    "a cross for a survivor": status("Durchläufer", None, "x"),
    "ones and blanks": status("Failed", 1, None),
    "a remark": status("Bemerkung", None, "läuft noch"),
    "a reason": status("Reason for removal", "Seal leak", "Planned overhaul"),
    "what failed": status("Failed component", "hub", None),
    "a comment on failures": status("Comment", "failed at the weld", None),
    "a plus sign": pumps(["Hours"], lambda h, f: [h if f else f"{h}+"]),
    "a note": pumps(["Cycles"], lambda h, f: [h if f else f"{h} (runout)"]),
    "a serial number": pumps(["S/N", "Hours", "Failed"], lambda h, f: [h + 17, h, f]),
    "a force": pumps(["Load (N)", "Hours", "Failed"], lambda h, f: [5 + f, h, f]),
    "a total": [*status("Failed", 1, 0), ["Total", 43_000, 4]],
    "apart": pumps(["Failure mileage", "Mileage to date"], lambda h, f: [h, None] if f else [None, h]),
    "apart, with zeros": pumps(["Hours to failure", "Running hours"], lambda h, f: [h * f, h - h * f]),
    "apart, with totals": pumps(
        ["Hours at failure", "Total hours"], lambda h, f: [h, 9000] if f else [None, h]
    ),
    "apart, as h:mm": pumps(
        ["Time to failure", "Running time"], lambda h, f: [timedelta(hours=h), None][:: 1 if f else -1]
    ),
    "a meter": pumps(["Km fitted", "Km removed", "Failed"], lambda h, f: [2 * h, 3 * h, f]),
    "no end date": pumps(
        ["Valid from", "Valid to"], lambda h, f: [TODAY - timedelta(h), TODAY if f else "9999-12-31"]
    ),
}


@pytest.mark.parametrize("name", PUMPS)
def test_failures_and_survivors(name):
    lives = [(hours, hours if failed else math.inf, 1) for hours, failed in zip(HOURS, FAILED, strict=True)]
    assert read(PUMPS[name], today=str(TODAY)) == tallied(lives)


def test_the_date_of_the_records_may_stand_in_the_title():
    rows = [[f"Pumps as of {TODAY}"], [], *PUMPS["no end date"]]
    assert read(rows) == read(rows, today=str(TODAY)) != read(rows, today="2025-01-01")


RETURNS = [(1, 1, 13), (2, 2, 12), (3, 3, 9), (1, math.inf, 304), (2, math.inf, 250), (3, math.inf, 182)]
CHART = [[200, 4, 5, 9], [260, None, 3, 7], [310, None, None, 6]]


def chart(periods, rows=CHART, heads=None):
    return [
        ["Shipped in", "Sold", *(heads or periods[1:])],
        *([periods[i], *row] for i, row in enumerate(rows)),
    ]


MONTHS = ["Jun 2024", "Jul 2024", "Aug 2024", "Sep 2024"]
GROUPED = {
    "years": chart([2021, 2022, 2023, 2024]),
    "quarters": chart(["Q1 2024", "Q2 2024", "Q3 2024", "Q4 2024"]),
    "month names": chart(["Nov", "Dec", "Jan", "Feb"]),
    "from the month of shipment": chart(MONTHS, heads=MONTHS[:3]),
    "by age": chart(MONTHS, [[200, 4, 5, 9], [260, 3, 7], [310, 6]], ["1 MIS", "2 MIS", "3 MIS"]),
    "cumulative": [["Cumulative returns"], *chart(MONTHS, [[200, 4, 9, 18], [260, None, 3, 10], CHART[2]])],
    "at risk": [["Months", "At risk", "Failures"], [1, 770, 13], [2, 453, 12], [3, 191, 9]],
    "turned": [["Months", 1, 2, 3], ["Failures", 13, 12, 9], ["Suspensions", 304, 250, 182]],
}


@pytest.mark.parametrize("name", GROUPED)
def test_warranty_charts_and_life_tables(name):
    assert read(GROUPED[name]) == tallied(RETURNS)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Hours", "Failures", "Gx"], [100, 2, 30], [200, 5, 22]], '"Gx" counts is not clear'),
        (pumps(["Hours", "Gx"], lambda h, f: [h if f else 9000, 1 - f]), r"\(1=censored\)"),
        (pumps(["Hours"], lambda h, f: ["about 4100" if h == 4100 else h]), 'B2 holds "about 4100"'),
        (
            pumps(["Hours", "Mode"], lambda h, f: [None if h == 5200 else h, "Seal" if f else ""]),
            "B4 is blank",
        ),
    ],
)
def test_life_data_that_cannot_be_told_is_refused(rows, message):
    with pytest.raises(xldeg.XldegError, match=message):
        read(rows)


def test_a_column_that_may_count_units_is_named():
    rows = [["Hours", "State", "Gx"], [100, "F", 1], [150, "F", 1], [200, "F", 1], [300, "S", 40]]
    with pytest.raises(xldeg.XldegError, match='--count "Gx", or --count "none"'):
        read(rows)
    rows[1][0] = 107  # so the rows are no tally at set ages
    assert '--count "Gx"' in selected(rows, read_lives).warnings[0]


@pytest.mark.parametrize(
    ("names", "tables", "times"),
    [
        ([f"{day:%Y%m%d}_survey" for day in DATES], SURVEYS, list(map(str, DATES))),
        ([f"pads_{km}km" for km in KM], SURVEYS, KM),
        ([f"W{u}" for u in FOUR], [[["km", "Flange"], *BLOCK[u]] for u in FOUR], KM),
    ],
    ids=["a file a date", "a file a distance", "a file a unit"],
)
def test_several_files_are_one_table(tmp_path, xldeg_command, names, tables, times):
    paths = [tmp_path / f"{name}.csv" for name in names]
    for path, rows in zip(paths, tables, strict=True):
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    found = xldeg_command("inspect", *paths, "--threshold", 26, "--json").json["rows"]
    assert found == [[f"W{u}", times[k], FLANGE[u][k]] for u, k in VISITS]
    paths[0].write_text("Pump,Hours\na,1\nb,2\n")
    assert "cannot be read as one table" in xldeg_command("inspect", *paths, "--threshold", 26).err


def test_hours_and_minutes_in_a_workbook_and_as_text(tmp_path, xldeg_command):
    hours = [0, 5.5, 30.25, 410.5]
    book = save(tmp_path / "a.xlsx", {"S": clock("Run time", [timedelta(hours=each) for each in hours])})
    found = xldeg_command("inspect", book, "--threshold", 26, "--json").json
    assert [row[1] for row in found["rows"]] == pytest.approx(4 * hours) and "hours" in found["warnings"][0]
    assert read(clock("Run time", ["0:00", "5:30", "30:15", "410:30"]), threshold="26") == clean(hours)
    mean = xldeg_udfs.XLDEG_FIT(["Runtime", "410:30", "12:00", "77:30"], options="distribution=exponential")
    assert mean[1][1] == pytest.approx(500 / 3)


def test_a_sheet_with_few_readings_is_not_passed_over(tmp_path, xldeg_command):
    sheets = {
        f"Visit {k}": [["CML", "Date", "Wall"], *([f"W{u}", DATES[k], FLANGE[u][k]] for u in FOUR[k:])]
        for k in FOUR
    }
    assert len(xldeg_command("inspect", save(tmp_path / "a.xlsx", sheets), "--json").json["rows"]) == 10


def test_a_starter_is_read_from_the_sheet_that_it_remembers(tmp_path, xldeg_command):
    templates.write("wheel-wear", tmp_path / "w.xlsx")
    found = xldeg_command("inspect", tmp_path / "w.xlsx", "--threshold", 889, "--json")
    assert found.json["columns"][0]["cells"].startswith("Data!"), found.err
