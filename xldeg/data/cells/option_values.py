"""A parser for each kind of value that an option takes. Each is given the value and the option's name."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from xldeg.data.cells.grid import Cells, label_of, one_number
from xldeg.data.cells.text import date_of, read_number, tidy
from xldeg.data.cells.values import Kind
from xldeg.errors import XldegError
from xldeg.models.priors import parse_prior

_WITH_TIME_UNIT = re.compile(r"\d[\d., ]*+(?:year|month|week|day|hour|cycle|mile|km)s?", re.IGNORECASE)
_MOST_VALUES = 1000  # in a list option; each may add a row to the results
_ITEM = re.compile(r"([bB]?)(.*?)(%?)")
Item = Callable[[str], float]


def check_length(count: int, name: str) -> None:
    if count > _MOST_VALUES:
        raise XldegError(f"{name} has {count:,} values and the limit is {_MOST_VALUES:,}. Give fewer.")


def split_outside_brackets(text: str, separators: str, opening: str = "(") -> list[str]:
    """Splits text at the separators that are outside brackets.

    A separator is inside if a closing bracket follows it before the next `opening` does.
    """
    parts, end, inside = [], len(text), False
    for place in reversed(range(len(text))):
        if text[place] in (opening, ")"):
            inside = text[place] == ")"
        elif text[place] in separators and not inside:
            parts.append(text[place + 1 : end])
            end = place
    return [text[:end], *reversed(parts)]


def _as_numbers(words: list[str], *, decimal_comma: bool) -> list[str] | None:
    """Each word as one number, rewritten with a point and no grouping; None if one is no number."""
    numbers = []
    for word in words:
        parts = _ITEM.fullmatch(word)
        if parts is None:
            return None
        with_point, with_comma = read_number(parts[2])
        if (number := with_comma if decimal_comma else with_point) is None:
            return None
        numbers.append(f"{parts[1]}{number!r}{parts[3]}")
    return numbers


def _ends_in_thousands(word: str) -> bool:
    """Whether a word ends like 300,000.

    Its comma then marks thousands: nobody writes 000 as an item or as decimals.
    """
    return re.fullmatch(r"[1-9]\d{0,2}([, ]\d{3})*[, ]000(\.\d*)?", word) is not None


def _is_series(word: str) -> bool:
    """Whether a word such as 100,200,300 or 500,1000 is clearly several numbers, and not one."""
    if re.fullmatch(r"[1-9]\d\d([, ][1-9]\d\d){2,}", word):
        return all(a < b for a, b in pairwise(re.split("[, ]", word)))
    return re.fullmatch(r"\d+,[1-9]\d{2,}0", word) is not None


def _interpretations(text: str) -> Iterator[list[str] | None]:
    """Each way of splitting the text into numbers that may have been meant; None for one that fails."""
    pieces = [piece for piece in (each.strip(" ,") for each in text.split(";")) if piece]
    if ";" in text:
        comma = _as_numbers(pieces, decimal_comma=True) if "," in text else None
        point = _as_numbers(pieces, decimal_comma=False)
        if comma or point:
            yield point
            if not (point and any(map(_ends_in_thousands, pieces))):
                yield comma
            return
        yield _as_numbers([piece.replace(",", ".") for piece in pieces], decimal_comma=False)
    words = [word for piece in pieces for word in piece.split(", ")]
    parted = [part for word in words for part in re.split("[, ]", word) if part]
    spaced = [part for word in words for part in word.split()]
    # No item is written 000 or 050, unless it stands alone.
    splits = [
        each for each in (parted, spaced) if each == words or not any(re.match(r"0\d", x) for x in each)
    ]
    if parted in splits:
        yield parted
    if not any(map(_is_series, words)):
        for each in (words, *splits):
            yield _as_numbers(each, decimal_comma=False)
            if any("," in word for word in each) and not any(map(_ends_in_thousands, each)):
                yield _as_numbers(each, decimal_comma=True)


def read_list(text: str, name: str, item: Item) -> tuple[float, ...]:
    """The numbers in a text, in which a comma may separate items, decimals or thousands.

    Each interpretation is tried, and the text is refused unless the valid ones agree. `item` reads one value,
    and refuses what the option cannot be.
    """
    text = re.sub(r" %", "%", tidy(text.replace("\n", ";")).strip("[]() "))
    ways = [way for way in _interpretations(text) if way is not None]
    check_length(min(map(len, ways), default=0), name)
    valid = []
    for way in ways:
        with suppress(XldegError):
            valid.append(tuple(map(item, way)))
    if len(set(valid)) == 1:
        return valid[0]
    if ways and not valid:
        return tuple(map(item, ways[0]))  # for its refusal
    shown = ("; ".join(f"{value:.12g}" for value in each[:4]) for each in dict.fromkeys(valid))
    problem = f"could mean {' or '.join(f'({each})' for each in shown)}" if valid else "cannot be read"
    raise XldegError(
        f'{name} is "{text[:60]}", which {problem}. Put semicolons between the values, '
        "with a decimal point and no thousands separator, as in 1.5; 312500."
    )


@dataclass(frozen=True)
class Parser:
    """Reads one kind of option value. `read` takes the value and the option's name."""

    read: Callable[[Any, str], Any]
    annotation: str  # the type of what Python callers may give
    choices: tuple[str, ...] = ()
    is_list: bool = False


def _takes(annotation: str, *choices: str) -> Callable[[Callable[[Any, str], Any]], Parser]:
    """A decorator that makes a function a `Parser`, with the type that Python callers may give and any
    choices.
    """
    return lambda read: Parser(read, annotation, choices)


def _number(value: Any, name: str) -> float:
    """As `one_number`, but quick for a plain float, which is what most formulas send."""
    if type(value) is float and math.isfinite(value):
        return value
    try:
        return one_number(value, name)
    except XldegError:
        if not (isinstance(value, str) and _WITH_TIME_UNIT.fullmatch(value.strip())):
            raise
    raise XldegError(
        f'{name} holds "{value[:60]}", which is not a number. '
        "Leave out the unit, and give the number in the same unit as the times in your table."
    )


def _share(value: Any, name: str) -> float:
    """A number that may be written as 0.1, 10% or B10."""
    if isinstance(value, str) and (found := re.fullmatch(r"[bB](.+)|(.+)%", value.strip())):
        return float(f"{one_number(found[1] or found[2], name) / 100:.15g}")
    return _number(value, name)


@_takes("float | str")
def confidence(value: Any, name: str) -> float:
    """A confidence level as a fraction, from 0.95, 95 or 95%."""
    level = _share(value, name)
    level = level / 100 if 50 <= level < 100 else level
    if not 0.5 <= level < 1:
        raise XldegError(
            f"level is {label_of(value)[:60]}. Give a confidence from 50% to under 100%, such as 0.95."
        )
    return level


@_takes("float | str")
def fraction(value: Any, name: str) -> float:
    """A share strictly between 0 and 1."""
    share = _share(value, name)
    if not 0 < share < 1:
        remedy = "Give a fraction between 0 and 1, such as 0.1 or 10%."
        if 1 < share < 100:
            remedy = f"Give a fraction between 0 and 1. Did you mean {share:g}%?"
        raise XldegError(f"{name} has the value {share:g}. {remedy}")
    return share


@_takes("float | str")
def elapsed(value: Any, name: str) -> float:
    time = _number(value, name)
    if time < 0:
        raise XldegError(f"{name} has the value {time:g}, but a time cannot be negative. Give zero or more.")
    return time


@_takes("float | str")
def amount(value: Any, name: str) -> float:
    number = one_number(value, name)
    if number < 0:
        raise XldegError(f"{name} is {number:g}. Give zero or more.")
    return number


def list_of(item: Parser) -> Parser:
    """A parser of a list of such items, from text or a range. Repeats are dropped."""

    def parse(value: Any, name: str) -> tuple[Any, ...]:
        if isinstance(value, str):
            return tuple(dict.fromkeys(read_list(value, name, lambda text: item.read(text, name))))
        cells = Cells.of(value, name)
        check_length(int(cells.filled.sum()), name)
        if cells.filled.sum() == 1 and isinstance(only := cells.values[cells.filled][0], str):
            return parse(only, name)
        return tuple(dict.fromkeys(item.read(each, name) for each in cells.values[cells.filled]))

    return Parser(parse, "float | str | Iterable[float | str]", is_list=True)


@_takes("str | Iterable[float | str]")
def proportions(value: Any, name: str) -> tuple[float, ...]:
    """Positive shares, written as 4:2:1 or 50%, 25%, 25%. Unlike other lists, it keeps repeats."""
    if not isinstance(value, str):
        cells = Cells.of(value, name)
        value = "; ".join(map(label_of, cells.values[cells.filled]))
    return tuple(read_list(value.replace(":", "; "), name, lambda text: positive.read(text, name)))


def between(least: float, most: float) -> Parser:
    @_takes("float | str")
    def parse(value: Any, name: str) -> float:
        number = one_number(value, name)
        if not least <= number <= most:
            raise XldegError(f"{name} is {number:,.15g}. Give a number from {least:,g} to {most:,g}.")
        return number

    return parse


@_takes("float | str")
def positive(value: Any, name: str) -> float:
    """A number above zero, such as 0.3 or 30%."""
    number = _share(value, name)
    if number <= 0:
        raise XldegError(f"{name} is {number:g}. Give a number above zero.")
    return number


def whole(least: int, most: int) -> Parser:
    @_takes("int | str")
    def parse(value: Any, name: str) -> int:
        number = one_number(value, name)
        if not least <= number <= most or number % 1:
            raise XldegError(
                f"{name} is {number:,.15g}. Give a whole number from {least:,} to the limit of {most:,}."
            )
        return int(number)

    return parse


@_takes("float | str | Mapping[str, float]")
def by_measure(value: Any, name: str) -> float | str:
    """A number; or one for each of several measures, which is kept as text until they are known."""
    if isinstance(value, Mapping):
        return ", ".join(f"{label_of(key)}={label_of(one_number(each, name))}" for key, each in value.items())
    return label_of(value) if isinstance(value, str) and "=" in value else one_number(value, name)


@_takes("float | str | Mapping[str, float]")
def baseline(value: Any, name: str) -> float | str | None:
    """The reading of a new unit: as `by_measure` takes it, or the word first, or none."""
    word = value.strip().lower() if isinstance(value, str) else None
    if word == "none":
        return None
    return word if word == "first" else by_measure.read(value, name)


@_takes("bool | str", "true", "false")
def flag(value: Any, name: str) -> bool:
    word = label_of(value).lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise XldegError(f'{name} is "{word[:60]}". Give true or false.')
    return word in ("true", "yes", "1")


@_takes("str")
def words(value: Any, name: str) -> str:
    return label_of(value)


@_takes("str | Mapping[str, float | str]")
def condition(value: Any, name: str) -> tuple[tuple[str, Any], ...]:
    """Pairs of a column and its level, from a mapping or text such as `temp_c=40, current_ma=20`."""
    if isinstance(value, Mapping):
        return tuple((label_of(column), level) for column, level in value.items())
    pairs = [part.partition("=") for part in re.split(r"[,;](?=[^,;]*=)", label_of(value))]
    if not all(column.strip() and level.strip() for column, _, level in pairs):
        raise XldegError(f'{name} is "{label_of(value)[:60]}". Write it as temp_c=40, current_ma=20.')
    return tuple((column.strip(), level.strip()) for column, _, level in pairs)


def _name_and_prior(text: str) -> tuple[str, str]:
    mark = re.search("[=~]", text) or re.search(":", text)
    return (text[: mark.start()], text[mark.end() :]) if mark else (text, "")


@_takes("str | Mapping[str, str]")
def priors(value: Any, name: str) -> tuple[tuple[str, str], ...]:
    """Pairs of a name and its prior, from a mapping, two columns, or text such as `B10=loguniform(1000,
    50000)`.
    """
    if isinstance(value, str):
        parts = filter(str.strip, split_outside_brackets(value, ",;\n"))
        value = list(map(_name_and_prior, parts))
    if not isinstance(value, Mapping):
        cells = Cells.of(value, name)
        cells = cells.take(cells.filled.any(1))
        if len(cells) and cells.width != 2:
            raise XldegError("priors needs a name and a prior for each, as in shape=lognormal99(1.5, 3).")
        value = [(cells.label(row, 0), cells.label(row, 1)) for row in range(len(cells))]
    pairs = value.items() if isinstance(value, Mapping) else value
    return tuple((label_of(key), parse_prior(label_of(key), label_of(text)).text) for key, text in pairs)


@_takes("float | str")
def length(value: Any, name: str) -> float:
    time = _number(value, name)
    if time <= 0:
        raise XldegError(
            f"{name} is {time:g}. Give a time or distance above zero, in the units of the times."
        )
    return time


@_takes("float | str")
def length_or_never(value: Any, name: str) -> float | str:
    return "never" if label_of(value).lower() == "never" else length.read(value, name)


@_takes("str | date")
def day(value: Any, name: str) -> str:
    """A date as ISO text, from a date, a date in text, or Excel's day number."""
    cell = Cells.of(value, name)
    if cell.values.size != 1 or cell.kinds[0, 0] > Kind.DATE or not 10_000 < cell.numbers[0, 0] < 100_000:
        raise XldegError(f'{name} is "{label_of(value)[:60]}". Give a date, such as 2026-03-31.')
    return date_of(int(cell.numbers[0, 0])).isoformat()
