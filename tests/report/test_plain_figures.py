"""Figures read the same in tiles, sentences and tables, and are safe to plan on. The data is made up."""

from dataclasses import replace

import pytest

import xldeg
from tests.report.tools import named
from xldeg.notices import Check
from xldeg.report.contents import subject_of
from xldeg.report.tiles import Headline, safe_life, share_text
from xldeg.report.workbook import cells, geometry

YEARS = [0.41, 0.53, 0.62, 0.7, 0.85]
PRICES = {"cost_replace": 100, "cost_failure": 1000, "time_unit": "years", "currency": "EUR"}


def tiles(result):
    return {each.name: each.text() for each in subject_of(result).headlines()}


def advice(result):
    return " ".join(subject_of(result).what_to_do())


@pytest.fixture(scope="module")
def policy():
    return xldeg.policy(YEARS, **PRICES)


@pytest.fixture(scope="module")
def capped():
    return xldeg.policy(YEARS, cost_replace=100, cost_failure=110, max_risk=0.01, time_unit="years")


@pytest.fixture(scope="module")
def unfailed():
    return xldeg.fit_life([1000, 2000, 3000], [0, 0, 0], shape=2, at=1000, time_unit="hours")


def test_one_failure_gives_no_life_to_plan_on():
    result = xldeg.fit_life([1500, 2000, 2500, 3000], [1, 0, 0, 0], replicates=400)
    assert advice(result).startswith("There are too few failures to give a life to plan on. If you know")
    assert tiles(result)["b10"].bounds == "no useful lower bound"
    assert Headline("b10", "", 1263.0, 1e-37, 7e5, kind="life").large_print() == "1,300"
    assert Headline("mttf", "", 7600.0, 2460.0, 7e206, kind="life").text().bounds == "at least 2,400"


def test_a_bound_to_plan_on_is_rounded_down(unfailed):
    assert unfailed.figure("mttf")[0].lower == pytest.approx(1726, abs=1)
    assert tiles(unfailed)["mttf"].figure == "≥ 1,700 hours"
    assert Headline("r", "", None, 0.8589, unit="%").large_print() == "≥ 85%"
    assert safe_life(383_327, 207_888, 706_818, "km") == "200,000 km"
    assert safe_life(1100, 1096.7, 1250, "km") == "1,090 km"


def test_a_lone_bound_is_given_its_own_confidence(unfailed):
    assert subject_of(unfailed).basis().endswith("only a lower bound, with 97.5% confidence.")
    assert subject_of(unfailed).source().bounds_name == "97.5% lower bound on life"


def test_long_figures_leave_a_gap_between_tiles(report, unfailed):
    sheet = report(unfailed)["Summary"]
    figures = [cell for row in sheet.iter_rows() for cell in row if cell.style == cells.FIGURE and cell.value]
    assert len(figures) == 4 and len({cell.font.sz for cell in figures}) == 1
    room = geometry.span(sheet, figures[0].column, figures[1].column - 1)
    for cell in figures:
        assert geometry.TextMetrics(cell.font).width(cell.value) < 0.9 * room


def test_each_group_gets_a_life_to_plan_on():
    lives = [310, 420, 505, 640, 700, 620, 840, 1010, 1280, 1400]
    result = xldeg.fit_life(lives, covariates={"Make": [*"AAAAABBBBB"]}, by="Make", interval="wald")
    first, second = (figure.lower // 10 * 10 for figure in result.figure("quantile", 0.1))
    assert f"Plan on a life of {first:.0f} where Make is A" in advice(result)
    assert f"Plan on {second:.0f} where Make is B." in advice(result)
    assert "where Make is A, the shortest-lived of 2 groups" in subject_of(result).basis()


def test_a_passed_check_does_not_read_as_bad_news(unfailed):
    result = replace(unfailed, checks=(Check("never-fail", True, ""),))
    assert subject_of(result).checks()[0].text() == "✓ Wear goes on to the limit: pass"


def test_a_policys_tiles_have_the_figures_of_its_sentences(policy):
    close = {"saving_share": 0.9546, "share_lower": 0.939, "share_upper": 0.963}
    result = replace(policy, policies=(policy["run-to-limit"], replace(policy["age"], **close)))
    assert tiles(result)["saving"][1:] == ("95%", "94% to 96%") and "costs 95% less" in advice(result)
    assert tiles(result)["replace_at"].figure == "0.322 years" and "0.322 years (117 days)" in advice(result)
    assert "lives follow the Weibull distribution" in subject_of(result).basis()


def test_a_risk_that_may_break_max_risk_is_said_to(capped, policy):
    assert capped["age"].risk <= 0.01 < capped["age"].risk_upper
    assert "over the 1% that you allow. For a margin of safety, run again with a lower" in advice(capped)
    assert "that you allow" not in advice(policy)


def test_a_policy_that_is_not_allowed_says_so_wherever_it_is_shown(report, capped):
    assert "not allowed: risk too high" in str(capped).split("\nRun to failure")[1].splitlines()[0]
    assert named(report(capped, "policies"), "xldeg_policies")[-1][1:] == ["no", "yes"]
    texts = [text.get_text() for text in capped.plot("policy_chart").axes[0].texts]
    assert any(text.replace("\n", " ").endswith("Not allowed: the risk is over 1%") for text in texts)


def test_a_long_caption_is_wrapped_and_not_cut(capped):
    rule = replace(capped["age"], inspect_every=0.85, action_limit=7.25)
    figure = replace(capped, policies=(capped["run-to-limit"], rule)).plot("policy_chart")
    (caption,) = (text for text in figure.axes[0].texts if text.get_text().startswith("By age"))
    assert caption.get_text().endswith("service") and caption.get_window_extent().x1 < figure.bbox.x1


def test_a_practice_that_is_nearly_the_best_comes_first():
    near, far = (xldeg.policy(YEARS, replace_at=age, **PRICES).advice[0] for age in (0.35, 0.6))
    assert near.startswith("Your present practice is to replace at an age of 0.35 years (127 days). It costs")
    assert far.startswith("The best policy is")


def test_the_printed_table_has_the_reports_words_and_units(policy):
    header, _, running, _ = str(policy).split("\n\n")[1].splitlines()
    assert "EUR per year" in header and "Replace at, years" in header and "Inspect" not in header
    assert running.startswith("Run to failure") and " 100% " in running


def test_the_policy_table_rounds_by_format_alone(report, policy):
    rows = {row[0].value: row[2] for row in report(policy, "policies")["policies"].iter_rows()}
    risk, cost = rows["Risk, per cent"], rows["EUR per year"]
    assert (risk.value, risk.number_format) == (pytest.approx(100 * policy["age"].risk), "#,##0.0")
    assert (cost.value, cost.number_format) == (pytest.approx(policy["age"].cost_rate), "#,##0")


@pytest.mark.parametrize(
    ("value", "shown"), [(5.0, "#,##0"), (7.77, "#,##0.00"), (4.20001, "#,##0.0"), (0.21794, "#,##0.0000")]
)
def test_a_table_shows_no_trailing_zeros(value, shown):
    assert cells.table_number_format(value, None) == shown


def test_chances_are_percentages_and_small_expected_counts_have_hundredths():
    assert cells.column_format("Chance", 0.08894) == "0.0%"
    assert [cells.column_format("Expected", count) for count in (0.35, 2.1)] == ["#,##0.00", "#,##0.0"]


def test_a_hopeless_demonstration_says_so_first():
    aim = {"reliability": 0.999, "level": 0.9, "at": 2, "shape": 2, "test_duration": 0.5}
    hopeless, hopeful = (xldeg.plan_test(median_life=life, **aim) for life in (10, 1000))
    assert advice(hopeless).startswith("The demonstration is more likely to fail than to pass")
    assert advice(hopeful).startswith("To show a reliability")
    assert tiles(hopeless)["pass_chance"].figure == "under 1%" and share_text(1e-30) == "under 0.000001%"


def test_a_plans_precision_is_the_same_in_its_tile_and_its_sentence():
    result = xldeg.plan_test(threshold=6, baseline=10, median_life=12, spread=0.25, gauge_error=0.05)
    assert f"a precision of {tiles(result)['precision'].figure}." in advice(result)
