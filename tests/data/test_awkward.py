"""The sheets of awkward/cases.json give their whole right answer, or a message that names the cause."""

import io
import json
import shlex
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import xldeg
from benchmarks import sheets
from tests.helpers import SHEETS, data, shared
from xldeg.data.cells.values import Conventions
from xldeg.data.files import plain
from xldeg.data.files.reading import read_file

# Remaining lives are R's straight lines, unit by unit. A forecast pools the units, so it agrees to 5%.
REMAINING = {
    "renewal_after_first_reading.csv": [50271, 25149, 62845, 31997, 50271],
    "measure_per_row.csv": [294308, 191811, 405323],
    "columns_as_units.csv": [1124, 269, 164, 694],
    "sap_yyyymmdd.csv": [212, 107, 326, 171],
    "km_since_last.csv": [67075, 32610, 104186, 53589],
    "date_tonnes_thickness.csv": [162],
    "vehicle_by_corner.csv": {"Van 2 / FR": 8256, "Van 2 / FL": 12000, "Van 3 / FR": 39000},
    "year_headers_and_rate.csv": {"CML-03": 5.6, "CML-02": 43},
    "replaced_newest_first.csv": {"W1": 132000, "W2": 92400},
    "sheet_per_inspection.xlsx": {"CML-03": 2019},
}
PARAMETERS = {
    "failure_mode_blank.csv": {"shape": 3.028, "scale": 8865},
    "failed_in_german.csv": {"shape": 3.028, "scale": 8865},
    "runout_flag.csv": {"shape": 2.063, "scale": 371347 / (-np.log(0.9)) ** (1 / 2.063)},
    "failed_and_running_columns.csv": {"scale": 617.5},
    "left_interval_right.csv": {"shape": 1.301, "scale": 16.74},
    "nevada.csv": {"shape": 2.649, "scale": 6.807},
    "life_table.csv": {"shape": 3.549, "scale": 34.81},
}
B50 = {"odometer_not_zero.csv": 55667, "hours_as_duration.xlsx": 561.7, "lm80_flux_at_zero.xlsx": 50502}
# What must be said beside the figures.
SAYS = {
    "renewal_after_first_reading.csv": "P1 from 4.2 to 12.03",
    "measure_per_row.csv": 'Only the rows with "Diameter"',
    "km_since_last.csv": "added up",
    "failure_mode_blank.csv": "a blank was taken to mark a survivor",
    "runout_flag.csv": "1 was read as not failed",
    "nevada.csv": "life is in months",
    "odometer_not_zero.csv": '"Fitted at km" was taken',
    "hours_as_duration.xlsx": "life is in hours",
    "lm80_flux_at_zero.xlsx": 'Not used: "Flux (lm)"',
    "na_and_dash.csv": "2 cells were taken as missing",
    "year_headers_and_rate.csv": '--threshold "Tmin"',
    "limit_per_unit.xlsx": '--threshold "T-min (mm)"',
    "below_quantitation.csv": 'C2 ("<0.05")',
    "portuguese_specimens.csv": '"MÉDIA" and "DESVIO PADRÃO"',
    "install_date_readings.csv": "days from installation",
}


def sheet(file):
    return pd.read_csv(file) if file.endswith("csv") else pd.read_excel(file, engine="openpyxl")


def days(dates):
    return (pd.to_datetime(dates, format="mixed") - pd.Timestamp(2000, 1, 1)) / pd.Timedelta(days=1)


def across(table, first, last, clock=days):
    long = table.melt(table.columns[0], list(table.columns[first:last]))
    return long.iloc[:, 0], clock(long.variable), pd.to_numeric(long.value, errors="coerce")


def corners(table):
    long = table.melt(["Vehicle", "Odometer"], ["FL", "FR", "RL", "RR"])
    return long.Vehicle + " / " + long.variable, long.Odometer, long.value


def pairs(table):
    long = pd.wide_to_long(table, ["Date", "Thk"], "CML", "visit", sep=" ").reset_index()
    return long.CML, days(long.Date), long.Thk


def nested(table):
    return across(table[1:].iloc[:, [0, 1, 3, 5, 7]], 1, 5, lambda km: km.str[:-3].astype(int))


def stacked(_):
    long = pd.concat(
        pd.read_excel("sheet_per_inspection.xlsx", None, engine="openpyxl").values(), ignore_index=True
    )
    return long.iloc[:, 0], days(long.iloc[:, 1]), long.iloc[:, 2]


def specimens(table):
    long = table.melt("GRUPO", ["CP1", "CP2", "CP3"])
    return long.variable, long.GRUPO.str[8:-1].astype(int), long.value


# Each sheet's units, times and readings, as pandas is told to find them.
TABLES = {
    "inspect_by_dates.csv": lambda t: (t.CML, days(t["Inspection date"]), t["Thickness mm"]),
    "limit_per_unit.xlsx": lambda t: across(t, 3, 7),
    "vehicle_by_corner.csv": corners,
    "year_headers_and_rate.csv": lambda t: across(t, 3, 7, pd.to_numeric),
    "replaced_newest_first.csv": lambda t: (t.Wheel, t.km, t["Flange mm"]),
    "month_year_headers.csv": lambda t: across(t, 1, 5),
    "two_measures_per_inspection.xlsx": nested,
    "date_reading_pairs.csv": pairs,
    "na_and_dash.csv": lambda t: across(t, 1, 5),
    "thirty_seconds.csv": lambda t: (t.Tire, t.Miles, t.Tread.str[:-3].astype(int)),
    "sheet_per_inspection.xlsx": stacked,
}
LIVES = {
    "portuguese_specimens.csv": specimens,
    "r_row_names.csv": lambda t: (t.Batch, t.Month, t.Potency),
    "below_quantitation.csv": lambda t: (t.Batch, t.Month, pd.to_numeric(t["Impurity %"], errors="coerce")),
    "install_date_readings.csv": lambda t: (
        t.CML,
        days(t["Inspection date"]) - days(t["Install date"]),
        t["Thickness mm"],
    ),
}
# Each of these has a test of its own.
OTHERS = [
    "reading_or_wear.csv",
    "one_item_three_measures.csv",
    "measure_as_unit_name.csv",
    "negative_suspensions.csv",
    "install_and_failure_dates.csv",
    "zero_failures.csv",
    "scrapped_unit.csv",
]


@pytest.fixture
def cases(monkeypatch):
    path = SHEETS / "awkward" / "cases.json"
    monkeypatch.chdir(path.parent)
    held = json.loads(path.read_text("utf-8"))
    return {case["file"]: shlex.split(case["command"])[1:] for case in held}


@pytest.fixture
def run(cases, xldeg_command):
    def run(file, *flags):
        quick = [] if cases[file][0] == "forecast" else ["--interval", "none"]
        done = xldeg_command(*cases[file], *flags, *quick, "--json")
        assert SAYS.get(file, "") in (done.err or " ".join(done.json["warnings"]))
        return done

    return run


def lines(file, columns, limit):
    """For each unit, when its straight line reaches the limit, and when it was last read."""
    table = sheet(file)
    long = pd.DataFrame(dict(zip(("unit", "time", "value"), columns(table), strict=True))).dropna()
    fits = {unit: (np.polyfit(own.time, own.value, 1), own.time.max()) for unit, own in long.groupby("unit")}
    return {unit: ((limit - start) / slope, last) for unit, ((slope, start), last) in fits.items()}


def each(result, field):
    return {unit["unit"]: unit[field] for unit in result["units"]}


def estimates(result):
    return {name: parameter["estimate"] for name, parameter in result["parameters"].items()}


def test_every_case_is_tested(cases):
    assert sorted(cases) == sorted({*REMAINING, *PARAMETERS, *B50, *TABLES, *LIVES, *OTHERS})


@pytest.mark.parametrize("file", REMAINING)
def test_remaining_lives_are_those_stated(run, file):
    found, wanted = each(run(file).json, "remaining"), REMAINING[file]
    found = list(found.values()) if isinstance(wanted, list) else {name: found[name] for name in wanted}
    assert found == approx(wanted, 0.05)


def from_first(rows):
    """Each unit's readings, with their times from its first."""
    long = pd.DataFrame(rows, columns=["unit", "time", "value"]).dropna().sort_values(["unit", "time"])
    long["time"] -= long.groupby("unit").time.transform("min")
    return long.to_numpy().tolist()


@pytest.mark.parametrize("file", TABLES)
def test_every_reading_is_where_pandas_finds_it(cases, xldeg_command, tmp_path, file):
    flags = cases[file][2 : 6 if "--value" in cases[file] else 4]
    found = xldeg_command("inspect", file, *flags, "--json", "--out", tmp_path / "t.csv").json
    unit, time, value = (pd.Series([row[i] for row in found["rows"]]) for i in range(3))
    time = days(time) if found["header"][1] == "date" else time
    wanted = TABLES[file](sheet(file))
    assert from_first(zip(unit, time, value, strict=True)) == from_first(zip(*wanted, strict=True))
    assert SAYS.get(file, "") in " ".join(found["warnings"])
    assert xldeg_command("inspect", tmp_path / "t.csv", *flags, "--json").json["rows"] == found["rows"]


@pytest.mark.parametrize("file", LIVES)
def test_lives_are_those_of_each_units_line(run, cases, file):
    wanted = lines(file, LIVES[file], float(cases[file][3]))
    assert each(run(file).json, "pseudo_failure_time") == approx({u: end for u, (end, _) in wanted.items()})


@pytest.mark.parametrize("file", PARAMETERS)
def test_parameters(run, file):
    assert estimates(run(file).json) == approx(PARAMETERS[file], 1e-3)


@pytest.mark.parametrize("file", B50)
def test_median_life(run, file):
    assert run(file).json["figures"][3]["estimate"] == approx(B50[file], 1e-4)


def test_with_dates_as_times_inspect_by_is_the_last_date_and_the_safe_wait(run):
    """The case's own dates hold for straight paths. The default also allows for a change of pace."""
    default, straight = (run("inspect_by_dates.csv", *flags).json for flags in ([], ["--path", "linear"]))
    for unit in default["units"] + straight["units"]:
        assert unit["inspect_by"] == str(date(2024, 5, 21) + timedelta(int(unit["inspect_within"])))
        assert unit["usage"] == 1
        assert unit["priority"] == ("green" if unit["inspect_by"] >= "2028-01-01" else "red")
    assert set(each(straight, "priority").values()) == {"green"}
    table = pd.read_csv("inspect_by_dates.csv").assign(t=lambda t: days(t["Inspection date"]))
    fits = {name: np.polyfit(own.t, own["Thickness mm"], 1, full=True) for name, own in table.groupby("CML")}
    noise, t = np.sqrt(sum(fit[1][0] for fit in fits.values()) / 10), table.t[:4]

    def lowest(day, name):  # the line's one-sided 95% bound, less the limit
        error = noise * np.sqrt(1 / 4 + (day - t.mean()) ** 2 / ((t - t.mean()) ** 2).sum())
        return np.polyval(fits[name][0], day) - stats.t.ppf(0.95, 10) * error - 6.4

    for name, stated in (("CML-03", date(2029, 3, 21)), ("CML-02", date(2062, 12, 30))):
        wait, ours = (
            optimize.brentq(lowest, t.max(), 1e5, (name,)) - t.max(),
            each(straight, "inspect_within")[name],
        )
        assert ours == approx(wait, 0.05) and ours == approx((stated - date(2024, 5, 21)).days, 0.01)
        assert each(default, "inspect_within")[name] < ours


def test_a_column_of_limits(cases, xldeg_command):
    found = xldeg_command("forecast", "limit_per_unit.xlsx", "--threshold", "T-min", "--json").json["units"]
    for unit, days_left in zip(found, [6516, 15864, 5663, 177, 12827], strict=True):
        assert unit["lower"] < days_left < unit["upper"]
        # CML-04 is one digit of the gauge from its limit, so its days left are judged by its life.
        assert unit["limit_at"] == approx(4390 + days_left, 0.05)


def test_two_measures_that_suit_the_limit_are_asked_about(run):
    assert '--value "Lining (mm)", or --value "Wear (mm)"' in run("reading_or_wear.csv").err
    found = each(run("reading_or_wear.csv", "--value", "Lining").json, "remaining")
    assert list(found.values()) == approx([49791, 29117, 72154, 41650], 0.05)


def test_one_item_with_three_measures(run):
    assert '--value "Reading (inches)"' in run("one_item_three_measures.csv").err
    (tank,) = run("one_item_three_measures.csv", "--value", "inches").json["units"]
    # It drains ever faster, so the forecast may be shorter than the straight line's 53 days.
    assert tank["renewals"] == 1 and tank["lower"] < 53 < tank["upper"] and 30 < tank["remaining"] < 56


def test_a_survey_with_no_names_is_sent_to_destructive(run, cases, xldeg_command):
    assert "xldeg destructive" in run("measure_as_unit_name.csv").err
    found = xldeg_command(
        "destructive", *cases["measure_as_unit_name.csv"][1:], "--interval", "none", "--json"
    )
    assert found.json["figures"][3]["estimate"] == approx(522534, 0.05)


def test_negative_times_may_be_suspensions(run):
    assert "marks a suspension" in run("negative_suspensions.csv").err
    hours = [f"{-each}+" if each < 0 else each for each in pd.read_csv("negative_suspensions.csv").Hours]
    found = xldeg.fit_life(hours, interval="none").to_dict()
    assert estimates(found) == approx({"shape": 1.759, "scale": 546.8}, 1e-3)


def test_ages_from_dates(run):
    assert "--today" in run("install_and_failure_dates.csv").err
    found = run("install_and_failure_dates.csv", "--today", "2024-01-01").json
    assert estimates(found) == approx({"shape": 2.712, "scale": 1435}, 1e-3)
    assert "Life is in days" in found["warnings"][0]


def test_no_failures_give_a_lower_bound(cases, xldeg_command):
    mean = xldeg_command(*cases["zero_failures.csv"], "--json").json["figures"][0]
    assert mean["estimate"] is None and mean["lower"] == approx(10_000 / -np.log(0.05))


def test_a_scrapped_unit_is_learned_from_and_not_forecast(run):
    found = run("scrapped_unit.csv").json
    wanted = lines("scrapped_unit.csv", lambda t: (t.Wheel, t.km, t["Flange mm"]), 26)
    wanted, remaining = (
        {unit: end - last for unit, (end, last) in wanted.items() if unit != "W2"},
        each(found, "remaining"),
    )
    assert remaining.pop("W2") is None and each(found, "status")["W2"] == "retired"
    assert remaining == approx(wanted, 0.05)
    assert each(found, "readings")["W2"] > 1
    assert found["periods"][-1]["cumulative"]["expected"] == approx(
        sum(filter(None, each(found, "probability").values())), abs=0.1
    )


def test_a_terminal_offers_the_answers(run, monkeypatch):
    typed = io.StringIO("1\n")
    typed.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", typed)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert run("reading_or_wear.csv").json["units"][0]["remaining"] == pytest.approx(49791, 0.05)


def test_a_survey_is_forecast_on_both_measures(xldeg_command):
    file = shared("data/rail_wheel_survey.csv")
    found = xldeg_command("forecast", file, "--threshold", "height=36, thickness=22", "--json").json
    table, wanted = data("rail_wheel_survey"), {}
    for measure, limit in (("height", 36), ("thickness", 22)):  # each wheel goes on at its own pace so far
        readings = table[f"flange {measure} mm"]
        new = np.polyfit(table.km, readings, 1)[1]
        share = (readings - new) / (limit - new)
        wanted[measure] = np.where(share > 0, np.maximum(table.km / share - table.km, 0), np.inf)
    soonest, remaining = np.minimum(*wanted.values()), [unit["remaining"] for unit in found["units"]]
    assert np.median(remaining) == approx(np.median(soonest), 0.2)
    assert np.all(np.array(remaining)[soonest <= np.quantile(soonest, 0.1)] < np.median(remaining))
    past = (table["flange height mm"] >= 36) | (table["flange thickness mm"] <= 22)
    assert [unit["status"] == "failed" for unit in found["units"]] == past.tolist()
    assert {unit["governing"] for unit in found["units"]} == {"height", "thickness"}
    assert [notice["code"] for notice in found["notices"]].count("survey-baseline") == 2


@pytest.mark.parametrize("seed", [55192, 58094])
def test_a_column_of_mixed_measures_does_not_lose_to_the_weather(seed):
    assert sheets.outcome(sheets.simulate(seed)) == "right"


def test_simulated_sheets_give_the_clean_table_or_a_question():
    outcomes = [sheets.outcome(sheets.simulate(seed)) for seed in range(150)]
    assert "wrong" not in outcomes and outcomes.count("right") >= 135


def test_unknown_texts_are_refused_together():
    with pytest.raises(xldeg.XldegError, match='row 2 holds "worn".*row 4 \\("<2"\\)'):
        xldeg.analyze([0, 1, 2, 3], [9, "worn", 5, "<2"], 3)


def test_pandas_gives_the_careful_readers_cells(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("unit,date,km,mm\nW1,2024-01-02,0,1.234\nW2,2024-03-02,,-2\nNA,,5,3.5\n")
    careful = read_file(tmp_path / "a.csv", None, None, Conventions())
    monkeypatch.setattr(plain, "LEAST_SIZE", 0)
    quick = plain.read_plain((tmp_path / "a.csv").read_text(), "a.csv", Conventions())
    assert (quick.kinds == careful.kinds).all() and np.array_equal(quick.numbers, careful.numbers, True)
    assert plain.read_plain("unit,km\n007,1\n7,2\n", "a.csv", Conventions()) is None
