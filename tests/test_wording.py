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
