"""The failures to come from life data."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import xldeg
import xldeg_udfs
from builders import samples
from xldeg.cli import main
from xldeg.report.contents import subject_of

ROWS = samples.pumps()
PUMPS = pd.DataFrame(ROWS[1:], columns=ROWS[0])
LIVES = PUMPS.hours, PUMPS.failed, PUMPS["count"]


def printed(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main([*map(str, arguments), "--json"])
    assert ended.value.code == 0
    return json.loads(capsys.readouterr().out)


def test_with_a_constant_rate_the_count_is_negative_binomial():
    """Ten failures in a million hours leave a gamma for the rate, and the count is Poisson given that."""
    data = [50] * 10 + [100], [1] * 10 + [0], [1] * 10 + [9995]
    fleet = xldeg.forecast_failures(*data, horizon=200, distribution="exponential", replicates=20_000).fleet
    count = stats.nbinom(10.5, 1e6 / (1e6 + 9995 * 200))
    assert fleet.expected == pytest.approx(9995 * -np.expm1(-200 * 1e-5))
    assert (fleet.lower, fleet.upper, fleet.spares) == pytest.approx(count.ppf([0.025, 0.975, 0.95]), abs=1)


@pytest.mark.parametrize("options", [{"by": "supplier"}, {"terms": "supplier"}])
def test_each_unit_runs_on_under_its_own_condition_and_all_modes(options):
    data = *LIVES, None, PUMPS[["supplier"]], PUMPS["mode"]
    forecast, life = xldeg.forecast_failures(*data, horizon=3000, **options), xldeg.fit_life(*data, **options)

    def surviving(age, supplier):
        return next(
            f.estimate for f in life.figure("reliability", age) if f.condition["supplier"] == supplier
        )

    running = PUMPS.query("failed == 0")[["hours", "count", "supplier"]].to_numpy()
    expected = sum(n * (1 - surviving(t + 3000, s) / surviving(t, s)) for t, n, s in running)
    assert forecast.fleet.expected == pytest.approx(expected)
    assert sum(each.count.expected for each in forecast.periods) == pytest.approx(expected)
    assert forecast.fleet.lower < expected < forecast.fleet.spares <= forecast.fleet.upper < forecast.running


def test_no_unit_fails_twice():
    forecast = xldeg.forecast_failures(*LIVES, horizon=1e6)
    assert forecast.fleet.upper == forecast.running == pytest.approx(forecast.fleet.expected)
    assert any(notice.code == "extrapolation" for notice in forecast.warnings)


def test_many_ages_give_the_bounds_of_the_same_ages_rounded():
    random = np.random.default_rng(0)
    lives, ages = 3000 * random.weibull(2, 2000), random.uniform(0, 1000, 2000)
    each, rounded = (
        xldeg.forecast_failures(np.where(lives < ages, lives, own), lives < ages, horizon=300).fleet
        for own in (ages, ages // 20 * 20 + 10)
    )
    assert (each.expected, each.lower, each.upper) == pytest.approx(
        (rounded.expected, rounded.lower, rounded.upper), rel=0.06
    )


@pytest.mark.parametrize(
    ("failed", "options", "words"),
    [
        ([1, 1, 0], {}, "Give horizon"),
        ([1, 1, 1], {"horizon": 5}, "none is left"),
        ([0, 0, 0], {"horizon": 5, "shape": 2}, "Nothing has failed yet"),
    ],
)
def test_what_is_refused(failed, options, words):
    with pytest.raises(xldeg.XldegError, match=words):
        xldeg.forecast_failures([10, 20, 30], failed, **options)


def test_a_warranty_chart_of_a_constant_rate_foretells_that_rate(tmp_path, capsys):
    months = [f"2025-{month:02}" for month in range(1, 10)]
    returns = [round(100_000 * 0.99**age * 0.01) for age in range(8)]
    rows = [[month, 100_000, *[None] * i, *returns[: 8 - i]] for i, month in enumerate(months[:-1])]
    pd.DataFrame(rows, columns=["Month", "Shipped", *months[1:]]).to_csv(tmp_path / "chart.csv", index=False)
    found = printed(capsys, "failures", tmp_path / "chart.csv", "--horizon", 3, "--periods", 3)
    assert found["fleet"]["expected"] == pytest.approx(found["running"] * (1 - 0.99**3), rel=0.005)


def test_command_line_formula_and_report_give_the_same_count(tmp_path, capsys):
    PUMPS.to_csv(tmp_path / "pumps.csv", index=False)
    fleet = xldeg.forecast_failures(*LIVES, modes=PUMPS["mode"], horizon=2000).fleet
    found = printed(
        capsys, "failures", tmp_path / "pumps.csv", "--horizon", 2000, "--out", tmp_path / "f.xlsx"
    )
    assert found["fleet"] == vars(fleet)
    assert xldeg_udfs.XLDEG_FAILURES(ROWS, options="horizon=2000")[6][5:9] == list(vars(fleet).values())
    book = openpyxl.load_workbook(tmp_path / "f.xlsx")
    ((sheet, cell),) = book.defined_names["xldeg_failures"].destinations
    assert book[sheet][cell].value == pytest.approx(fleet.expected) and "Failures" in book.sheetnames


def doors(ages, counts):
    """Five failures, and units still running at these ages in years."""
    failed = [1] * 5 + [0] * len(ages)
    return xldeg.forecast_failures(
        [2, 3.5, 4, 5, 6.5, *ages], failed, [1] * 5 + counts, horizon=0.5, time_unit="years"
    )


def test_print_has_months_and_percentages():
    forecast = doors([7.77, 3], [1, 1])
    text = str(forecast)
    lines = [line.split() for line in text.splitlines()]
    assert "runs for another 6 months. Keep " in text and "to be 95% sure of having enough." in text
    first = next(i for i, line in enumerate(lines) if line[:4] == ["From", "(months)", "To", "(months)"]) + 2
    assert [line[1] for line in lines[first : first + 6]] == list("123456")
    assert forecast.periods[0].end == pytest.approx(1 / 12)
    chance = forecast.cohorts[0].probability
    assert "Chance of failing (%)" in text and ["7.77", "1", f"{100 * chance:.2g}", f"{chance:.2g}"] in lines


def test_the_report_names_a_second_age_only_if_it_gives_many_of_the_failures():
    few, many = (subject_of(doors([7.77, 3], [1, count])) for count in (1, 60))
    assert few.what_to_do()[1].endswith("%, for the unit aged 7.77 years.")
    share = many.outcome.cohorts[0].expected / many.outcome.fleet.expected
    assert many.what_to_do()[1].endswith(
        f"aged 7.77 years. About {share:.0%} of the failures should come from the 60 units aged 3 years."
    )
    chart = few.chart()
    assert chart.x_title.endswith("(months)") and chart.traces[0].x == pytest.approx(range(7))
