"""A parser for each kind of value that an option takes. Each is given the value and the option's name."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from xldeg.data.cells.grid import Cells, label_of, one_number
from xldeg.data.cells.lists import check_length, read_list, split_outside_brackets
from xldeg.data.cells.text import date_of
from xldeg.data.cells.values import Kind
from xldeg.errors import XldegError
from xldeg.models.priors import parse_prior


@dataclass(frozen=True)
class Parser:
    read: Callable[[Any, str], Any]
    annotation: str  # the type of what Python callers may give
    choices: tuple[str, ...] = ()
    is_list: bool = False


def _takes(annotation: str, *choices: str) -> Callable[[Callable[[Any, str], Any]], Parser]:
    return lambda read: Parser(read, annotation, choices)


def _number(value: Any, name: str) -> float:
    """`one_number`, without its cost for the plain number that each of many formulas sends."""
    return value if type(value) is float and math.isfinite(value) else one_number(value, name)


def _share(value: Any, name: str) -> float:
    if isinstance(value, str) and (found := re.fullmatch(r"[bB](.+)|(.+)%", value.strip())):
        return float(f"{one_number(found[1] or found[2], name) / 100:.15g}")
    return _number(value, name)


@_takes("float | str")
def confidence(value: Any, name: str) -> float:
    level = _share(value, name)
    level = level / 100 if 50 <= level < 100 else level
    if not 0.5 <= level < 1:
        raise XldegError(
            f"level is {label_of(value)[:60]}. Give a confidence from 50% to under 100%, such as 0.95."
        )
    return level


@_takes("float | str")
def fraction(value: Any, name: str) -> float:
    """A share of the fleet, strictly between none and all."""
    share = _share(value, name)
    if not 0 < share < 1:
        raise XldegError(f"{name} has {share:g}. Give a fraction between 0 and 1: 0.1 or 10% for B10.")
    return share


@_takes("float | str")
def elapsed(value: Any, name: str) -> float:
    time = _number(value, name)
    if time < 0:
        raise XldegError(f"{name} has {time:g}, and a time cannot be negative. Give zero or more.")
    return time


@_takes("float | str")
def amount(value: Any, name: str) -> float:
    number = one_number(value, name)
    if number < 0:
        raise XldegError(f"{name} is {number:g}. Give zero or more.")
    return number


def list_of(item: Parser) -> Parser:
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
    """Such as 4:2:1, or 50%, 25%, 25%. Unlike other lists, it keeps a value that repeats."""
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
    """Such as 0.3 or 30%."""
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
    word = value.strip().lower() if isinstance(value, str) else None
    return (
        {"none": None, "first": "first"}[word] if word in ("none", "first") else by_measure.read(value, name)
    )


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
    """From a mapping, a two-column table, or text such as `B10=loguniform(1000, 50000), shape=flat`."""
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
    time = one_number(value, name)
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
    cell = Cells.of(value, name)
    if cell.values.size != 1 or cell.kinds[0, 0] > Kind.DATE or not 10_000 < cell.numbers[0, 0] < 100_000:
        raise XldegError(f'{name} is "{label_of(value)[:60]}". Give a date, such as 2026-03-31.')
    return date_of(int(cell.numbers[0, 0])).isoformat()
