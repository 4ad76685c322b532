"""Made-up sheets from other trades, whose meaning shows in their numbers more than in their words."""

import math
from datetime import date

import pytest

import xldeg
from benchmarks.sheets_lives import tallied
from tests.data.test_depot_sheets import (
    DATES,
    DAYS,
    FAILED,
    FLANGE,
    FOUR,
    HOURS,
    KM,
    VISITS,
    across,
    beside_km,
    clean,
    clock,
    pumps,
    read,
    said,
    selected,
    status,
)
from xldeg.data.questions import Question
from xldeg.data.tables.reader import read_lives

LIVES = tallied((h, h if failed else math.inf, 1) for h, failed in zip(HOURS, FAILED, strict=True))
STOPPED = tallied((h, h, 1) if f else (9000, math.inf, 1) for h, f in zip(HOURS, FAILED, strict=True))
DAY_NUMBERS = [(day - date(1899, 12, 30)).days for day in DATES]


def stopped(header, failure, survivor):
    return pumps(["Hours", header], lambda h, f: [h, failure] if f else [9000, survivor])


def answers(rows):
    with pytest.raises(Question) as asked:
        read(rows)
    return [answer["failed"] for answer in asked.value.answers]


@pytest.mark.parametrize(
    "rows",
    [
        status("Esito", "grippato", "integro"),
        status("Gx", "leaking", "no leak"),
        status("Befund", "Pitting", "i.O."),
        status("Status", "seized", "OK"),
        pumps(["Burnt out after (h)", "Still lit at (h)"], lambda h, f: [h, None] if f else [None, h]),
    ],
)
def test_failures_told_by_the_state_of_the_units(rows):
    assert read(rows) == LIVES


@pytest.mark.parametrize(
    ("rows", "answer", "lives"),
    [
        (status("End state", "welded", "functional"), "End state=welded", LIVES),
        (status("As found", "Leaking", "Dry"), "As found=Leaking", LIVES),
        (stopped("Toestand", "stuk", "draait"), "Toestand=stuk", STOPPED),
        (stopped("Gx", 0, 1), "Gx=0", STOPPED),
        (stopped("Status", 0, 1), "Status=0", STOPPED),
    ],
)
def test_a_doubtful_status_is_asked_about_and_the_answer_settles_it(rows, answer, lives):
    assert answer in answers(rows)
    assert read(rows, failed=answer) == lives


def test_what_is_no_doubtful_status_is_not_asked_about():
    assert read(stopped("Status", 1, 0)) == read(stopped("Gx (1=censored)", 0, 1)) == STOPPED
    assert read(stopped("Gx (0=failed)", 0, 1), failed="Gx (0=failed)") == STOPPED
    assert read(status("Supplier", "Acme", "Brill")) == tallied((h, h, 1) for h in HOURS)
    assert "Lot" in selected(stopped("Lot", "old", "new"), read_lives, failed="Lot=old,new").covariates
    with pytest.raises(xldeg.XldegError, match='no row has "bust"'):
        read(status("Gx", "stuk", "draait"), failed="Gx=bust")


def test_a_test_with_no_failures():
    assert read([["Units on test", "Hours", "Failures"], [59, 1500, 0]]) == tallied([(1500, math.inf, 59)])
    passed = pumps(["Hours", "Result"], lambda h, f: [h, "Pass"])
    assert read(passed) == tallied((h, math.inf, 1) for h in HOURS)
    with pytest.raises(xldeg.XldegError, match='"Units on test" counts is not clear'):
        read([["Units on test", "Hours", "Failures"], [59, 1500, 1]])


def test_intervals_under_other_headers():
    lives = tallied([(0, 6, 3), (6, 12, 5), (12, math.inf, 40)])
    lettered = [[6, 6, "L", 3], [6, 12, "I", 5], [12, 12, "R", 40]]
    assert read([["Last good", "Found failed", "Type", "Units"], *lettered]) == lives
    assert read([["Inspected OK at", "Cracked by", "Qty"], [0, 6, 3], [6, 12, 5], [12, None, 40]]) == lives


def test_day_numbers_are_dates_unless_something_says_that_they_are_ages():
    assert read(across(DAY_NUMBERS), threshold="26") == clean(DAYS)
    assert read(clock("Checked", DAY_NUMBERS), threshold="26") == clean(DAYS)
    assert "2023-07-24" in said(across(DAY_NUMBERS))
    for rows in (
        clock("km", DAY_NUMBERS),
        across([f"{each} km" for each in DAY_NUMBERS]),
        [["Flange by odometer"], [], *across(DAY_NUMBERS)],
    ):
        assert read(rows, threshold="26", installed="none") == clean(DAY_NUMBERS)
    round_ages = [40_000, 42_500, 45_000, 47_500]
    assert read(across(round_ages), threshold="26", installed="none") == clean(round_ages)


def test_a_first_reading_in_other_units_is_left_out():
    def sheet(first):
        heads = [["Cell", "Delivered", "Aged"], [None, "0 h", *(f"{age} h" for age in KM[1:])]]
        return [*heads, *([f"C{u}", first(u), *FLANGE[u][1:]] for u in FOUR)]

    assert read(sheet(lambda u: 3050 + u), threshold="26") == [unit[1:] for unit in clean(KM)]
    assert read(sheet(lambda u: 32), threshold="26") == clean(KM)


def test_vehicles_with_no_names_are_not_joined_into_histories():
    rows = [["Date", "km", "Bank", "End", "Flange"]]
    rows += [
        [DATES[0], 9000 + KM[k], 1 + u // 2, "AB"[u % 2], FLANGE[u][k]] for k in (2, 0, 3, 1) for u in FOUR
    ]
    with pytest.raises(xldeg.XldegError, match="No column names a unit"):
        read(rows, threshold="26")


@pytest.mark.parametrize(
    "rows",
    [
        [["Obs", "Coupon", "km", "Gx"], *([4 * u + k + 1, f"c{u}", KM[k], FLANGE[u][k]] for u, k in VISITS)],
        [["hours", "height_m", "gx", "steam"], *([KM[k], u + 0.5, FLANGE[u][k], 7 * k] for u, k in VISITS)],
        [
            ["Truck", "km", "Steer L", "Steer R", "Drive LO", "Drive RI"],
            *(["T1", KM[k], *(wheel[k] for wheel in FLANGE)] for k in FOUR),
        ],
        [
            ["Brush", *(f"Check {k + 1} {what}" for k in FOUR for what in ("hrs", "length"))],
            *([f"B{u}", *(x for k in FOUR for x in (KM[k], FLANGE[u][k]))] for u in FOUR),
        ],
    ],
    ids=["a row counter", "places as names", "twin tyres", "numbered checks"],
)
def test_a_layout_of_another_trade(rows):
    assert read(rows, threshold="26") == clean(KM)


def test_trips_that_happen_to_grow_are_added_up():
    assert read(clock("Trip km", [0, 20_000, 20_500, 21_000]), threshold="26") == clean(
        [0, 20_000, 40_500, 61_500]
    )


def test_a_limit_whose_header_begins_with_t_is_named():
    assert '--threshold "t-lim"' in said(beside_km("t-lim", lambda u, k: [26, 26, 28, 24][u]))


@pytest.mark.parametrize("cranes", [("North", "South"), (101, 102)])
def test_vehicles_beside_positions_that_are_headed_as_units(cranes):
    header = ["Crane", "Hours", "Wheel A", "Wheel B", "Wheel C", "Wheel D"]
    rows = [[crane, KM[k], *(wheel[k] for wheel in FLANGE)] for crane in cranes for k in FOUR]
    assert read([header, *rows], threshold="26") == sorted(2 * clean(KM))


def nested_under(unit):
    return [
        ["Insert", *(cell for k in FOUR for cell in (f"{10 * k} {unit}", None))],
        [None, *["VB", "KT"] * 4],
        *([f"I{u}", *(cell for k in FOUR for cell in (FLANGE[u][k], k + u / 10))] for u in FOUR),
    ]


def test_measures_nested_under_minutes_or_under_an_unknown_clock():
    assert read(nested_under("min"), threshold="26", value="VB") == clean([0, 10, 20, 30])
    with pytest.raises(xldeg.XldegError, match="seem to head several measures"):
        read(nested_under("holes"), threshold="26", value="VB")


def test_samples_are_counts_only_where_they_cannot_be_names():
    header = ["Cycles", "Failures", "Samples"]
    assert read([header, [5000, 0, 12]]) == tallied([(5000, math.inf, 12)])
    with pytest.raises(xldeg.XldegError, match="Samples"):
        read([header, [5000, 1, 12]])
    numbered = [[h, f, 1 + i % 3] for i, (h, f) in enumerate(zip(HOURS, FAILED, strict=True))]
    assert read([["Cycles", "Failed", "Samples"], *numbered]) == LIVES


def test_work_done_is_offered_as_the_clock():
    steps = [0, 19_000, 21_500, 19_500]
    rows = [["Roll", "Date", "Tonnes this period", "Flange"]]
    rows += [[f"R{u}", DATES[k], steps[k], FLANGE[u][k]] for u, k in VISITS]
    assert 'give --time "Tonnes this period"' in said(rows)
    assert read(rows, threshold="26", time="Tonnes this period") == clean([0, 19_000, 40_500, 60_000])


def test_a_survey_without_names_takes_no_position_for_its_clock():
    rows = [["Survey date", "Tonnage", "Curve", "Rail", "Side wear", "Top wear"]]
    for site, tonnes in enumerate([70_600, 141_648, 181_737, 37_126, 103_767, 146_272]):
        for at, (curve, rail) in enumerate([(1, "L"), (1, "R"), (2, "L"), (2, "R")]):
            scatter = (site + at) % 3 / 10
            rows.append([DATES[site // 2], tonnes, curve, rail, tonnes / 4e4 + scatter, 5.05 - scatter])
    with pytest.raises(xldeg.XldegError, match="No column names a unit"):
        read(rows, threshold="12", value="Side wear")
