"""A report as its reader meets it: true sentences, honest pictures and legible pages. Simulated data."""

import numpy as np
import openpyxl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import xldeg
from tests.helpers import WHEELS, fleet
from tests.report.tools import flange_forecast
from xldeg.report import contents
from xldeg.wording import day_text

WHEEL_DATA = WHEELS.km, WHEELS.iloc[:, 1:], 889


@pytest.fixture
def drawn(report, monkeypatch):
    """The first panel of a picture."""
    figures, save = [], FigureCanvasAgg.print_png

    def keep(canvas, *arguments, **options):
        figures.append(canvas.figure)
        save(canvas, *arguments, **options)

    monkeypatch.setattr(FigureCanvasAgg, "print_png", keep)
    return lambda result, name: report(result, name) and figures[-1].axes[0]


def test_an_inspection_that_is_late_is_not_asked_for_in_the_past(said, flanges):
    first = flanges.worklist[0]
    assert first.inspect_by < flanges.today
    assert f"was due by {day_text(first.inspect_by)}, so inspect it now" in said(flanges, "plan")


def test_the_plan_says_when_the_horizon_is_not_the_users(said, flanges):
    assert "No horizon was given" in said(flange_forecast(), "plan")
    assert "No horizon" not in said(flanges, "plan")


def test_the_worklist_has_the_forecasts_own_numbers_and_coverage_is_a_percentage(report, flanges):
    book = report(flanges, "worklist", "scores")
    assert book["worklist"]["D2"].value == pytest.approx(flanges.worklist[0].remaining)
    coverage = book["scores"]["D2"]
    assert (coverage.value, coverage.number_format) == (pytest.approx(flanges.backtest[0].coverage), "0%")


def test_sentences_claim_only_what_was_worked_out(said):
    result = xldeg.analyze(*fleet(), 889, interval="none")
    assert "bounds" not in said(result, "distrust") and "lives follow the Weibull" in said(result, "distrust")
    assert said(result, "next_units").startswith("The next to reach the limit is")


def test_a_condition_that_never_fails_is_the_best(said):
    generator, times = np.random.default_rng(0), np.arange(0.0, 501, 50)
    rates = np.repeat([0.1, 0.05, -0.02], 10) + generator.normal(0, 0.005, 30)
    wear = rates * times[:, None] + generator.normal(0, 0.3, (11, 30))
    lots = {"lot": np.repeat(["fast", "slow", "still"], 10)}
    result = xldeg.analyze(
        times, wear, 77, None, lots, terms="lot", method="mixed", effects="normal", interval="wald"
    )
    assert "the best is lot=still, where fewer than one in ten ever does" in said(result, "how_long")


@pytest.mark.parametrize("direction", [1, -1])
def test_a_lower_bound_on_life_is_drawn_on_the_worn_side(drawn, direction):
    times, readings = fleet(noise=2)
    forecast = xldeg.forecast(times, direction * readings, direction * 889, sides="lower")
    axes = drawn(forecast, "fan_chart")
    end, median = axes.lines[0].get_xydata()[-1]
    band = axes.collections[0].get_paths()[0].vertices
    beyond = direction * (median - band[band[:, 0] == end, 1])
    assert beyond.min() == 0 < beyond.max()


def test_next_to_no_replacements_do_not_make_a_tall_bar(drawn):
    forecast = xldeg.forecast(*fleet(), 889, horizon=1)
    assert forecast.fleet.expected < 0.01 and drawn(forecast, "forecast_chart").get_ylim()[1] >= 1


def test_thinned_residuals_show_every_inspection(drawn):
    times, readings = fleet(units=2900)  # every 11th reading would be one and the same inspection
    axes = drawn(xldeg.analyze(times, readings, 889, interval="none"), "residual_plot")
    shown = axes.lines[1].get_xdata()
    assert len(shown) <= 3000 and set(shown) == set(times)


def test_the_probability_plot_is_filled_by_the_fit_and_its_legend_hides_nothing(drawn):
    lives = np.random.default_rng(0).weibull(12, 20) * 1000
    axes = drawn(xldeg.fit_life(lives, interval="wald"), "probability_plot")
    left, right = axes.get_xlim()
    assert lives.min() / 2 < left < lives.min() and lives.max() < right < 2 * lives.max()
    (legend,) = axes.figure.legends
    assert not legend.get_window_extent().overlaps(axes.get_window_extent())


def test_sheets_print_near_full_size(report, flange_report):
    bayes = report(xldeg.analyze(*WHEEL_DATA, baseline=966, method="bayes"))
    for book in (bayes, openpyxl.load_workbook(flange_report)):
        for sheet in book:
            last = openpyxl.utils.range_boundaries(sheet.print_area.split("!")[1])[2]
            columns = map(openpyxl.utils.get_column_letter, range(1, last + 1))
            points = 5.25 * sum(sheet.column_dimensions[letter].width for letter in columns)
            page = (
                842 if sheet.page_setup.orientation == "landscape" else 595
            ) - 2 * sheet.page_margins.left * 72
            assert page / points > 0.9, sheet.title


def test_a_long_table_is_cut_short_and_says_so(report, monkeypatch):
    monkeypatch.setattr(contents, "MOST_ROWS", 5)
    sheet = report(xldeg.analyze(*fleet(), 889, interval="none"), "units")["units"]
    assert sheet.max_row == 7 and sheet["A7"].value == "(3 more)"
