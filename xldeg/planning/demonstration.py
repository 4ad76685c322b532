"""The units and time that demonstrate a reliability.

A test of n units that allows r failures shows a reliability R at confidence C if a product just as good as
that would seldom pass:

    P(binomial(n, 1 - R_test) <= r) <= 1 - C,    R_test = R^((duration / at)^shape)

With r = 0 and no extension that is the success run, n = ln(1 - C) / ln R. Lives are Weibull with a known
shape (Meeker and Escobar 1998, chapter 10).
"""

from collections.abc import Sequence

import numpy as np

from xldeg.errors import OptionError
from xldeg.numerics import special
from xldeg.options import Options
from xldeg.planning.lives import AssumedLives
from xldeg.planning.results import Demonstration
from xldeg.planning.schedules import cost_of_test
from xldeg.wording import plain, significant

LIKELY = 0.5  # the least chance of passing for a test to be recommended
_EXTENSIONS = (
    1,
    1.5,
    2,
    3,
)  # default durations, in multiples of `at`; longer ones rest too much on the shape
_MOST_UNITS = 10**9  # where the search for the number of units starts
_MOST_ROWS = 100  # so that the table stays readable


def _pass_chance(failures: int, units: int, failing: float) -> float:
    """The chance that at most `failures` of the `units` fail, if each does so with the chance `failing`."""
    return float(special.betaincc(failures + 1, units - failures, failing))


def _units_needed(failures: int, failing: float, level: float) -> int:
    """The fewest units for which the chance of passing is at most 1 - `level`, by bisection.

    A tolerance keeps rounding error from costing a unit where a test is just enough.
    """
    few, enough = failures, _MOST_UNITS
    if _pass_chance(failures, enough, failing) > 1 - level:
        raise OptionError(
            f"That demonstration would take over {_MOST_UNITS:,} units. Lower reliability, or raise "
            "test_duration."
        )
    while enough - few > 1:
        middle = (few + enough) // 2
        if _pass_chance(failures, middle, failing) <= (1 - level) * (1 + 1e-9):
            enough = middle
        else:
            few = middle
    return enough


def _rounded_up(time: float) -> float:
    """A test time rounded up to four digits, so that the time as it is shown is enough."""
    step = 10.0 ** (np.floor(np.log10(time)) - 3)
    return significant(np.ceil(time / step - 1e-9) * step, 4)


def _mission_time(options: Options) -> float | None:
    """The one time at which the reliability is to be shown; None if `at` is not given."""
    if len(options.at) > 1 or 0 in options.at:
        raise OptionError(
            "A demonstration is of the reliability at one time. Give at as one time above zero."
        )
    return options.at[0] if options.at else None


def known_shape(options: Options) -> float | None:
    """The Weibull shape that the user states. A pilot's is never used, as its error is not allowed for."""
    return options.shape or (1.0 if options.distribution == "exponential" else None)


def demonstrations(options: Options, lives: AssumedLives | None) -> tuple[Demonstration, ...]:
    """The tests that show the reliability, for each number of failures that is allowed.

    Each duration gets the units that it needs, and each stated number of units the duration that it needs.
    """
    assert options.reliability is not None
    at = _mission_time(options)
    shape = known_shape(options)
    hazard = -np.log(options.reliability)  # cumulative, by the time `at`
    tests: list[tuple[int, int, float | None]] = []
    for failures in sorted(options.failures):
        if at is None or shape is None:
            tests.append((failures, _units_needed(failures, 1 - options.reliability, options.level), at))
            continue
        default = [] if options.test_units else [at * times for times in _EXTENSIONS]
        for duration in sorted(options.test_duration or default):
            failing = -np.expm1(-hazard * np.float64(duration / at) ** shape)
            tests.append((failures, _units_needed(failures, failing, options.level), duration))
        for units in sorted((each for each in options.test_units if each > failures), reverse=True):
            failing = special.betaincinv(failures + 1, units - failures, options.level)
            tests.append((failures, units, _rounded_up(at * (-np.log1p(-failing) / hazard) ** (1 / shape))))
    if not tests:
        most = plain(max(options.test_units))
        raise OptionError(
            f"A test needs more units than it allows failures, and test_units is at most {most}. Raise "
            "test_units, or lower failures."
        )
    if len(tests) > _MOST_ROWS:
        raise OptionError(
            f"That makes {len(tests)} demonstrations, and the limit is {_MOST_ROWS}. Give fewer values of "
            "failures, test_units or test_duration."
        )

    def row(failures: int, units: int, duration: float | None) -> Demonstration:
        chance = None
        if lives is not None and duration is not None:
            surviving = lives.life_distribution(lives.use).reliability(np.array([duration])).value.item()
            chance = _pass_chance(failures, units, 1 - surviving)
        return Demonstration(
            failures, units, duration, chance, cost_of_test(units, 0, duration or 0, options)
        )

    return tuple(row(*test) for test in tests)


def chosen_demonstration(tests: Sequence[Demonstration]) -> Demonstration:
    """The cheapest, or else the first, of those that are likely to pass; if none is, the likeliest."""
    likely = [test for test in tests if test.pass_chance is None or test.pass_chance >= LIKELY]
    if not likely:
        return max(tests, key=lambda test: test.pass_chance or 0)
    return min(likely, key=lambda test: test.cost or 0)
