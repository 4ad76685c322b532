import pytest

from xldeg import wording


@pytest.mark.parametrize(
    ("figure", "shown"),
    [
        ((383_327, 137_060, 612_047), "380,000"),
        ((383_327, 380_100, 386_900), "383,300"),
        ((383_327, 360_000, None), "383,000"),
        ((383_327, None, None), "383,000"),
        ((0.31642, 0.29, 0.34), "0.316"),
        ((12.345, 1, 900), "12"),
        ((12.345678, 12.3456, 12.3457), "12.35"),
    ],
)
def test_a_figure_has_the_digits_that_its_bounds_justify(figure, shown):
    assert wording.roughly(figure[0], wording.justified_digits(*figure)) == shown


@pytest.mark.parametrize(
    ("value", "unit", "shown"),
    [
        (0.09307, "years", "5 weeks"),
        (0.5, "years", "6 months"),
        (0.02, "years", "7 days"),
        (0.25, "days", "6 hours"),
        (0.9999, "years", "1 year"),
        (2.349, "years", "2.3 years"),
        (0.31, "hours", "0.31 hours"),
        (0.31, "thousand hours", "0.31 thousand hours"),
        (383_327, "km", "380,000 km"),
        (0, "years", "0 years"),
        (7.2, "", "7.2"),
    ],
)
def test_times_are_as_people_say_them(value, unit, shown):
    assert wording.time_span(value, unit) == shown


@pytest.mark.parametrize(
    ("figure", "shown"),
    [
        ((383_327, 137_060, 612_047, "km"), "380,000 km (140,000 to 610,000)"),
        ((383_327, None, 612_047, "km"), "380,000 km (at most 610,000)"),
        ((None, 137_060, None, "km"), "at least 140,000 km"),
        ((0.09307, 0.071, 0.114, "years"), "5 weeks (4 to 6)"),
        ((0.0996, 0.0, 0.21, "years"), "5 weeks (0 to 11)"),
        ((0.35, 0.21, 1.2, "years"), "4 months (2.5 to 14)"),
        ((0.0996, 0.005, 9.0, "years"), "5 weeks (44 hours to 9 years)"),
        ((2.002, 2, 2, ""), "2 (very likely 2)"),
        ((0.85, 0.84, 0.87, "years"), "10.2 months (10.1 to 10.4)"),
        ((1.02, 0.5, 3.04, "years"), "1 year (6 months to 3 years)"),
        ((7.26, None, None, ""), "7.26"),
    ],
)
def test_an_estimate_and_its_bounds_are_rounded_together(figure, shown):
    assert str(wording.rounded(*figure)) == shown


def test_a_deadline_is_never_rounded_up():
    times = (
        (0.09307, "years"),
        (19_990, "km"),
        (3_000, "km"),
        (0.29, "hours"),
        (0.999, "years"),
        (0.25, "years"),
    )
    shown = ["4 weeks", "19,000 km", "3,000 km", "0.29 hours", "0.99 years", "3 months"]
    assert [wording.deadline(*time) for time in times] == shown


def test_a_stated_time_keeps_its_value():
    times = (62_500, "km"), (0.2, "years"), (0.5, "years"), (1, "years")
    assert [wording.stated_time(*time) for time in times] == ["62,500 km", "2.4 months", "6 months", "1 year"]


@pytest.mark.parametrize(
    ("step", "unit", "factor", "shown"),
    [
        (1 / 12, "years", 12, "months"),
        (0.25, "days", 24, "hours"),
        (2, "years", 1, "years"),
        (0.1, "km", 1, "km"),
    ],
)
def test_steps_are_in_the_longest_unit_that_they_fill(step, unit, factor, shown):
    assert wording.unit_for_steps(step, unit) == (factor, shown)


def test_a_percentage_does_not_look_certain_too_soon():
    assert [wording.in_percent(chance) for chance in (0.004395, 0.8398, 0.9956, 1)] == [0.44, 84, 99.6, 100]


def test_a_rate_is_per_one_unit():
    assert [wording.per(unit) for unit in ("hours", "km", "ms", "")] == [
        "per hour",
        "per km",
        "per ms",
        "per unit of time",
    ]


def test_the_nearest_names_are_few():
    names = ["baseline", "cost_replace", "cost_failure", "cost_inspect", "cost_unit", "level"]
    assert wording.nearest("basline", names) == ["baseline"]
    assert len(wording.nearest("cost", names)) == 3
    assert wording.nearest("zzz", names) == []
