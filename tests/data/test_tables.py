"""Tables that hold more than readings, or hold them awkwardly, give the clean result or say why not."""

import json

import numpy as np
import pandas as pd
import pytest

import xldeg
from tests.helpers import WHEELS, fleet, long_wheels, warned
from xldeg.cli import main

LONG, READINGS = long_wheels(), WHEELS.iloc[:, 1:]
NUMBER = LONG.wheel.str.removeprefix("wheel ").astype(int)
HOLED = WHEELS.mask((np.arange(13)[:, None] == 3) & (np.arange(15) == 2))
TERSE = HOLED.rename(columns=lambda name: name.replace("wheel ", "w"))
PAIRS = pd.concat([WHEELS[["km", name]] for name in READINGS], axis=1)


def csv(table, **how):
    return table.to_csv(index=False, **how)


@pytest.fixture
def analyse(tmp_path, xldeg_command):
    def run(text, *flags):
        (tmp_path / "w.csv").write_text(text)
        options = ("--threshold", 889, "--baseline", 966, "--interval", "none", "--json")
        done = xldeg_command("analyze", tmp_path / "w.csv", *options, *flags)
        return done.err if done.code else json.loads(done.out)

    return run


def lives(result):
    assert isinstance(result, dict), result
    return sorted(unit["pseudo_failure_time"] for unit in result["units"])


def clean(table):
    """Each wheel's life by the closed form for a line from the baseline."""
    wear, km = 966 - table.iloc[:, 1:].to_numpy(), table[["km"]].to_numpy(float)
    return pytest.approx(sorted(77 * np.nansum(km**2 + 0 * wear, 0) / np.nansum(km * wear, 0)))


OTHERS = {
    "StDev": csv(WHEELS.assign(StDev=READINGS.std(axis=1))),
    "Ambient": csv(WHEELS.assign(Ambient=np.linspace(15, 22, 13))),
    "Inspection": csv(WHEELS.assign(Inspection=range(1, 14))),
    "column A": WHEELS.to_csv(),
    "Mean": csv(pd.concat([LONG, LONG.groupby("km", as_index=False).diameter.mean().assign(wheel="Mean")])),
    '"Average" at w.csv!A15': csv(WHEELS) + ",".join(["Average", *map(str, READINGS.mean())]),
}


@pytest.mark.parametrize("name", OTHERS)
def test_what_is_no_unit_is_left_out_by_name(analyse, name):
    result = analyse(OTHERS[name])
    assert lives(result) == clean(WHEELS)
    assert any("were left out" in warning and name in warning for warning in result["warnings"])


def test_a_value_that_leaves_one_time_is_refused(tmp_path, capsys):
    sheet = tmp_path / "wear.csv"
    sheet.write_text("unit,Reading 1,Reading 2,Reading 3\nA,1,2,3.1\nB,1.1,2.3,3.3\nC,0.9,1.8,2.9\n")
    with pytest.raises(SystemExit):
        main(["analyze", str(sheet), "--threshold", "10", "--value", "ing 1"])
    assert 'only one time, "Reading 1"' in capsys.readouterr().err


def test_a_row_counter_is_left_out_though_it_looks_like_wear():
    wear = (966 - READINGS).assign(Visit=range(13))
    result = xldeg.analyze(WHEELS.km, wear, 77, interval="none")
    assert len(result.units) == 14 and warned(result, "were left out", "Visit")


def test_a_unit_whose_readings_count_up_is_kept():
    wear = pd.DataFrame({"a": [1, 2, 3, 4], "b": [1, 2.2, 3.1, 4.4], "c": [0.9, 1.7, 2.8, 3.5]})
    assert len(xldeg.analyze([10, 20, 30, 40], wear, 10, interval="none").units) == 3


def test_a_unit_with_an_odd_name_is_kept_with_a_warning(analyse):
    result = analyse(csv(WHEELS.rename(columns={"wheel 3": "Spare"})))
    assert lives(result) == clean(WHEELS)
    assert any("still counted among them" in warning and "Spare" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    "text", [csv(LONG[:80]) + csv(LONG[80:]), csv(PAIRS)], ids=["header again", "times beside each unit"]
)
def test_what_only_repeats_is_passed_over(analyse, text):
    assert lives(analyse(text)) == clean(WHEELS)


SPACED = {
    "lined up": TERSE.to_string(index=False, na_rep=""),
    "lined up, under a title": "Depot 4\n\n" + TERSE.to_string(index=False, na_rep=""),
    "lined up, spaces in the headers": HOLED.to_string(index=False, na_rep=""),
    "lined up, spaces in the names": LONG.drop(16).to_string(index=False),
    "one space": csv(TERSE, sep=" "),
    "one space, long": csv(LONG.drop(16).replace("wheel ", "w", regex=True), sep=" "),
}


@pytest.mark.parametrize("name", SPACED)
def test_a_gap_between_spaced_columns_is_a_missing_reading(analyse, name):
    assert lives(analyse(SPACED[name])) == clean(HOLED)


def test_a_gap_that_cannot_be_placed_is_refused(analyse):
    text = "km a b c\n0 966 966 966\n5000 960.25 961 959.5\n10000   955 952\n150000 948 950.125 945\n"
    assert "row 4 has fewer values" in analyse(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (csv(LONG).replace(".", ","), 'w.csv!D2 holds "0", beyond the header'),
        (csv(WHEELS.assign(km=WHEELS.km.map("{}:00:00".format))), 'w.csv!A2 holds "0:00:00"'),
        (csv(PAIRS).replace(",50000,", ",51000,", 1), 'w.csv!C3 holds "51000", unlike the other times'),
        (csv(WHEELS.assign(**{"wheel 2": "1e400"})), 'w.csv!C2 holds "1e400"'),
    ],
    ids=["split at decimal commas", "times that are no numbers", "times of a unit's own", "infinite"],
)
def test_what_would_be_misread_is_refused_by_its_cell(analyse, text, message):
    assert message in analyse(text)


def test_names_that_repeat_in_each_train_are_joined_with_the_train(analyse):
    text = csv(LONG.assign(wheel=NUMBER % 4, train=NUMBER // 4))
    guessed = analyse(text)
    assert lives(guessed) == clean(WHEELS) and "taken together" in guessed["warnings"][0]
    named = analyse(text, "--unit", "train, wheel", "--terms", "train")
    assert lives(named) == clean(WHEELS) and named["units"][0]["unit"] == "train 0 / wheel 1"
    assert len(analyse(text, "--unit", "wheel")["units"]) == 4


def test_repeated_measurements_of_one_unit_stay_one_unit(analyse):
    assert lives(analyse(csv(pd.concat([LONG.assign(repeat=1), LONG.assign(repeat=2)])))) == clean(WHEELS)


def test_the_whole_table_is_not_taken_for_the_units_names():
    with pytest.raises(xldeg.XldegError, match="every row a name of its own"):
        xldeg.analyze(LONG.km, LONG.diameter, 889, LONG, baseline=966)


@pytest.mark.parametrize(
    ("analysis", "stand_in"), [(xldeg.analyze, 0), (xldeg.analyze, 9999), (xldeg.forecast, -999)]
)
def test_stand_ins_for_missing_readings_are_named(analysis, stand_in):
    times, readings = fleet()
    assert not warned(analysis(times, readings, 889), "far from all the others")
    readings[-2:, 3] = stand_in
    assert warned(analysis(times, readings, 889), "2 readings lie far", "row 10, column 4")


def test_units_in_rows_are_named_by_all_the_columns_that_tell_them_apart(analyse):
    names = pd.MultiIndex.from_product([["A", "B"], range(1, 8)], names=["train", "wheel"])
    result = analyse(WHEELS.set_index("km").T.set_axis(names).to_csv())
    assert lives(result) == clean(WHEELS) and result["units"][7]["unit"] == "B / wheel 1"


def test_names_that_differ_by_a_leading_zero_are_pointed_out():
    names = [f"{number:0{1 + row % 2}}" for row, number in enumerate(NUMBER)]
    assert warned(xldeg.analyze(LONG.km, LONG.diameter, 889, names, interval="none"), "01", "same name")


HOURS, FAILED = np.array([120, 340, 410, 560, 700, 820, 900, 950]), np.array([1, 1, 0, 1, 1, 0, 0, 1])


@pytest.fixture
def mean_life(tmp_path, xldeg_command):
    def run(columns):
        (tmp_path / "l.csv").write_text(csv(pd.DataFrame(columns)))
        done = xldeg_command("life", tmp_path / "l.csv", "--distribution", "exponential", "--json")
        return done.err if done.code else (done.json["figures"][0]["estimate"], done.json["warnings"])

    return run


@pytest.mark.parametrize(
    ("header", "failure", "suspension"),
    [
        ("Censored (1=yes)", 0, 1),
        ("Status (1=censored)", 0, 1),
        ("Censor (1=failed, 0=censored)", 1, 0),
        ("Failed (0=failed)", 0, 1),
        ("Not failed", 0, 1),
        ("Uncensored", 1, 0),
        ("Failed/censored", 1, 0),
        ("In service", 0, 1),
        ("Still running", "No", "Yes"),
        ("Result", "Broken", "Good"),
        ("Status", "Failed", "In service"),
    ],
)
def test_a_status_is_read_as_its_header_and_words_say(mean_life, header, failure, suspension):
    found, _ = mean_life({"hours": HOURS, header: np.where(FAILED, failure, suspension)})
    assert found == pytest.approx(HOURS.sum() / FAILED.sum())


@pytest.mark.parametrize(("header", "values"), [("Operating temperature", 20 + HOURS % 7), ("Check", "OK")])
def test_a_column_that_only_sounds_like_a_status_is_none(mean_life, header, values):
    assert mean_life({"Failure hours": HOURS, header: values})[0] == pytest.approx(HOURS.mean())


def test_a_status_header_that_could_mean_either_is_warned_of(mean_life):
    found, warnings = mean_life({"hours": HOURS, "Censoring indicator": FAILED})
    assert found == pytest.approx(HOURS.sum() / FAILED.sum()) and "(1=censored)" in warnings[0]
    assert warned(xldeg.fit_life(HOURS, pd.Series(FAILED, name="censored")), "1 was read as a failure")


@pytest.mark.parametrize(
    "marks",
    [{"Mode": np.where(FAILED, "wear", "censored")}, {"Remark": np.where(FAILED, "", "still running")}],
)
def test_suspensions_are_never_taken_for_failures(mean_life, marks):
    found, warnings = mean_life({"hours": HOURS, **marks})
    assert found == pytest.approx(HOURS.sum() / FAILED.sum()) and "mark a survivor" in warnings[0]


def test_two_full_lists_of_times_are_read_unless_the_rows_name_units(mean_life):
    columns = {"Failure hours": HOURS[:4], "Still running": HOURS[4:]}
    assert mean_life(columns)[0] == pytest.approx(HOURS.sum() / 4)
    assert "failures and suspensions apart" in mean_life({"Pump": list("abcd"), **columns})


def test_life_data_says_when_every_row_is_a_failure(mean_life):
    assert "every row was taken as a failure" in mean_life({"hours": HOURS})[1][0]


def test_a_forecast_that_stand_ins_make_impossible_names_them():
    times, readings = fleet()
    readings[-2:, 3] = 9999
    with pytest.raises(xldeg.XldegError, match="nothing to forecast.*2 readings lie far"):
        xldeg.forecast(times, readings, 889, path="linear")
    result = xldeg.forecast(times, readings, 889)  # the default sets that unit aside
    assert result.units[3].status == "moving-away" and "2 readings lie far" in " ".join(result.warnings)
