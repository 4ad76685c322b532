"""Numbers, times and lists as a sentence shows them. Results and cells keep their full values."""

import difflib
import math
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

DAYS_IN = {"year": 365.25, "month": 30.4375, "week": 7.0}
# The units of the calendar, longest first, with their lengths in hours.
_HOURS_IN = {name: 24 * days for name, days in DAYS_IN.items()} | {"day": 24.0, "hour": 1.0}
# Two digits of the bounds' width keep the error of rounding under 5% of that width.
_DIGITS_OF_WIDTH = 2
_MOST_DIGITS = 4  # of a figure that has no bounds, or very close ones
_NEARLY_WHOLE = 0.2  # under three weeks or months, a time further than this from a whole keeps its tenths
_MOST_IN_SHORTER_UNIT = 100  # a bound of more weeks or months is easier to read in years


def significant(value: float, digits: int) -> float:
    """The value rounded to that many significant digits."""
    return float(f"{value:.{digits}g}")


def rounded_down(value: float) -> float:
    """The value cut to two significant digits, for a wait that must not be overstated."""
    step = 10.0 ** (math.floor(math.log10(value or 1)) - 1)
    return significant(step * math.floor(significant(value / step, 12)), 2)


def plain(value: float) -> str:
    """A number for a sentence: four significant digits, and whole numbers with their thousands marked."""
    if 1000 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def roughly(value: float, digits: int = 2) -> str:
    """An estimate whose bounds are not at hand: 383,327 is `380,000`."""
    return plain(significant(value, digits))


def justified_digits(value: float, lower: float | None, upper: float | None) -> int:
    """How many significant digits of `value` these bounds justify: from two to four.

    The last digit is in the place of the second digit of the bounds' width. With one bound, the width is
    twice its distance from the value. Bounds on a count, which are integers, are at least 1 wide.
    """
    ends = [end for end in (lower, upper) if end is not None and math.isfinite(end)]
    if len(ends) == 2:
        width = abs(ends[1] - ends[0])
    elif ends:
        width = 2 * abs(ends[0] - value)
    else:
        return _MOST_DIGITS - 1
    if all(isinstance(end, int) for end in ends):
        width = max(width, 1)
    if not (0 < width < math.inf and 0 < abs(value) < math.inf):
        return _MOST_DIGITS
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(width)) + _DIGITS_OF_WIDTH
    return min(max(digits, 2), _MOST_DIGITS)


def digits_to_show(number: float, estimate: float, lower: float | None, upper: float | None) -> int:
    """The significant digits of `number`, which is an estimate or one of its bounds.

    With two bounds each number has its own. With one, the bound has as many as the estimate.
    """
    one_sided = lower is None or upper is None
    return justified_digits(estimate if one_sided else number, lower, upper)


def percent(share: float) -> str:
    """A share that was stated, such as a confidence level, with all its digits: 0.975 is `97.5%`."""
    return f"{100 * share:.10g}%"


def in_percent(chance: float) -> float:
    """A chance as a number for a column of percentages: 0.08894 is 8.9, and 0.9956 is 99.6 and not 100."""
    return round(100 * chance, 1) if chance > 0.99 else significant(100 * chance, 2)


def day_text(day: date | str) -> str:
    """A date, or its ISO text, in a form that reads the same in every country: `4 Mar 2026`."""
    day = date.fromisoformat(day) if isinstance(day, str) else day
    return f"{day.day} {day:%b %Y}"


def plural(count: float, one: str, several: str | None = None) -> str:
    """The word that agrees with a count: `plural(n, "unit")`, `plural(n, "is", "are")`."""
    if count == 1:
        return one
    return f"{one}s" if several is None else several


def counted(count: float, noun: str, several: str | None = None) -> str:
    """A count with its noun, such as `1 unit` or `1,200 units`."""
    return f"{count:,.0f} {plural(count, noun, several)}"


def singular(unit: str) -> str:
    """`hour` for `hours`. Symbols such as `km` and `ms` stay as they are."""
    return unit[:-1] if len(unit) > 3 and unit.endswith("s") and unit[-3:].islower() else unit


def with_unit(number: str, unit: str) -> str:
    """`5 hours`, `1 hour`, or the bare number if the unit is not known."""
    return f"{number} {singular(unit) if number == '1' else unit}".strip()


def per(unit: str) -> str:
    """The words after a rate, such as `per hour`."""
    return f"per {singular(unit) or 'unit of time'}"


def _in_shorter_unit(value: float, unit: str, digits: int) -> tuple[float, str] | None:
    """A time under one year, month, week or day, in the longest unit of which it makes two or more."""
    hours_in_unit = _HOURS_IN.get(singular(unit).lower())
    if hours_in_unit and 0 < significant(value, digits) < 1:
        for name, hours in _HOURS_IN.items():
            if (count := value * hours_in_unit / hours) >= 2:
                return count, name
    return None


def unit_for_steps(step: float, unit: str) -> tuple[float, str]:
    """The unit in which to show multiples of `step`, after the factor that turns times into it.

    It is the longest unit that a step fills: steps of 0.08333 years give `(12, "months")`.
    """
    hours_in_unit = _HOURS_IN.get(singular(unit).lower())
    if hours_in_unit and significant(step, 3) < 1:
        for name, hours in _HOURS_IN.items():
            if significant(step * hours_in_unit / hours, 3) >= 1:
                return hours_in_unit / hours, f"{name}s"
    return 1, unit


def time_span(value: float, unit: str, digits: int = 2) -> str:
    """A length of time as people say it: 0.09307 years is `5 weeks`, and 383,327 km is `380,000 km`.

    Only a time of less than one year, month, week or day is put in a shorter unit: the longest of which
    it makes two or more. Longer times stay in the user's own unit.
    """
    if shorter := _in_shorter_unit(value, unit, digits):
        return counted(*shorter)
    return with_unit(roughly(value, digits), unit)


def deadline(value: float, unit: str) -> str:
    """A time within which to act, worded as by `time_span` but rounded down: 0.09307 years is `4 weeks`."""
    if shorter := _in_shorter_unit(value, unit, 2):
        count, name = shorter
        return counted(math.floor(significant(count, 12)), name)
    return with_unit(plain(rounded_down(value)), unit)


def stated_time(value: float, unit: str, digits: int = 3) -> str:
    """A time that is set and not estimated, such as a horizon: `62,500 km`, or `2.4 months` for 0.2 years."""
    if shorter := _in_shorter_unit(value, unit, digits):
        count, name = shorter
        return with_unit(roughly(count, digits), f"{name}s")
    return with_unit(plain(value), unit)


class Rounded(NamedTuple):
    """An estimate and its bounds as text, each with its unit. One that is missing is empty."""

    value: str
    lower: str
    upper: str

    @property
    def bounds(self) -> str:
        """Such as `140,000 to 610,000` or `at least 140,000`. The estimate's own unit is not repeated."""
        lower, upper = self.lower, self.upper
        if self.value and len({singular(text.partition(" ")[2]) for text in self if text}) == 1:
            lower, upper = lower.partition(" ")[0], upper.partition(" ")[0]
        if lower and upper:
            return f"very likely {lower}" if lower == upper else f"{lower} to {upper}"
        if lower:
            return f"at least {lower}"
        return f"at most {upper}" if upper else ""

    def __str__(self) -> str:
        return f"{self.value} ({self.bounds})" if self.value and self.bounds else self.value or self.bounds


def rounded(value: float | None, lower: float | None, upper: float | None, unit: str = "") -> Rounded:
    """An estimate and its bounds, to the digits that the bounds justify: `380,000 km (140,000 to 610,000)`.

    Times are worded as by `time_span`, unless whole weeks or months would make two of them read alike.
    If the estimate is put in a shorter unit, so are its bounds, unless they are far from it in size.
    """

    def digits(number: float) -> int:
        if lower is not None and upper is not None:
            return justified_digits(number, lower, upper)
        return _DIGITS_OF_WIDTH if value is None else justified_digits(value, lower, upper)

    shorter = _in_shorter_unit(value, unit, digits(value)) if value else None

    def text(number: float, whole: bool) -> str:
        if value and shorter:
            count, name = number / value * shorter[0], shorter[1]
            if count == 0 or 1 <= count < _MOST_IN_SHORTER_UNIT:
                if whole and (count >= 3 or abs(count - round(count)) < _NEARLY_WHOLE):
                    return counted(round(count), name)
                return with_unit(roughly(count, 2 if whole else digits(number)), f"{name}s")
        if not whole and _in_shorter_unit(number, unit, digits(number)):
            return stated_time(number, unit, digits(number))
        return time_span(number, unit, digits(number))

    numbers = {number for number in (value, lower, upper) if number is not None}
    texts = {number: text(number, whole=True) for number in numbers}
    if len(set(texts.values())) < len(numbers):
        texts = {number: text(number, whole=False) for number in numbers}
    return Rounded(*("" if number is None else texts[number] for number in (value, lower, upper)))


def unit_name(label: str) -> str:
    """A unit's label for a sentence: `7` becomes `unit 7`, and `wheel 7` stays as it is."""
    return f"unit {label}" if label.isdigit() else label


def listing(names: Sequence[str], most: int = 6, last: str = "and") -> str:
    """`a, b and c`, cut short when long. `last` may be "or"."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} {last} {len(names) - most + 1:,} more"
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} {last} {names[-1]}"


def did_you_mean(names: Sequence[str], kind: str = "") -> str:
    """Such as `Did you mean a or b?`. `kind` goes before the names, as "the column" does."""
    choices = listing(names, last="or")
    return f"Did you mean {kind} {choices}?" if kind else f"Did you mean {choices}?"


def nearest(typed: str, names: Iterable[str], most: int = 3) -> list[str]:
    """The names that a mistyped one may have been meant for: those spelt alike, or that contain it."""
    known, typed = {name.lower(): name for name in names}, typed.lower()
    alike = difflib.get_close_matches(typed, known, most)
    containing = [name for name in known if len(typed) > 2 and typed in name]
    return [known[name] for name in dict.fromkeys([*alike, *containing])][:most]
