"""Lists of numbers in one text, where a comma may part the items, the decimals or the thousands.

Each way of reading the text is tried, and the text is refused unless those that make sense agree.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise

from xldeg.data.cells.text import read_number, tidy
from xldeg.errors import XldegError

_MOST = 1000
_ITEM = re.compile(r"([bB]?)(.*?)(%?)")
Item = Callable[[str], float]


def check_length(count: int, name: str) -> None:
    if count > _MOST:
        raise XldegError(f"{name} has {count:,} values and the limit is {_MOST:,}. Give fewer.")


def split_outside_brackets(text: str, separators: str, opening: str = "(") -> list[str]:
    """At each separator, unless a closing bracket follows it before the next `opening` does."""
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
    found = []
    for word in words:
        parts = _ITEM.fullmatch(word)
        if parts is None or (number := read_number(parts[2])[decimal_comma]) is None:
            return None
        found.append(f"{parts[1]}{number!r}{parts[3]}")
    return found


def _is_round(word: str) -> bool:
    """As in 300,000: nobody writes an item, or decimals, that way."""
    return re.fullmatch(r"[1-9]\d{0,2}([, ]\d{3})*[, ]000(\.\d*)?", word) is not None


def _is_series(word: str) -> bool:
    """As in 100,200,300 or 500,1000, which would be a strange way to write one number."""
    if re.fullmatch(r"[1-9]\d\d([, ][1-9]\d\d){2,}", word):
        return all(a < b for a, b in pairwise(re.split("[, ]", word)))
    return re.fullmatch(r"\d+,[1-9]\d{2,}0", word) is not None


def _ways(text: str) -> Iterator[list[str] | None]:
    pieces = [piece for piece in (each.strip(" ,") for each in text.split(";")) if piece]
    if ";" in text:
        comma = _as_numbers(pieces, decimal_comma=True) if "," in text else None
        point = _as_numbers(pieces, decimal_comma=False)
        if comma or point:
            yield point
            if not (point and any(map(_is_round, pieces))):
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
            if any("," in word for word in each) and not any(map(_is_round, each)):
                yield _as_numbers(each, decimal_comma=True)


def read_list(text: str, name: str, item: Item) -> tuple[float, ...]:
    """`item` reads one value, and refuses what the option cannot be."""
    text = re.sub(r" %", "%", tidy(text.replace("\n", ";")).strip("[]() "))
    ways = [way for way in _ways(text) if way is not None]
    check_length(min(map(len, ways), default=0), name)
    readings = []
    for way in ways:
        with suppress(XldegError):
            readings.append(tuple(map(item, way)))
    if len(set(readings)) == 1:
        return readings[0]
    if ways and not readings:
        return tuple(map(item, ways[0]))  # for its refusal
    shown = ("; ".join(f"{value:.12g}" for value in each[:4]) for each in dict.fromkeys(readings))
    problem = f"could mean {' or '.join(f'({each})' for each in shown)}" if readings else "cannot be read"
    raise XldegError(
        f'{name} is "{text[:60]}", which {problem}. Put semicolons between the values, '
        "with a decimal point and no thousands separator, as in 1.5; 312500."
    )
