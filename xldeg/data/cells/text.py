"""Numbers and dates as people type them."""

import contextlib
import re
import unicodedata
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from xldeg.numerics.linalg import Array

_PLAIN = re.compile(r"[+-]?(\d++(\.\d*+)?|\.\d++)([eE][+-]?\d++)?", re.ASCII)
_PLAIN_LINES = re.compile(r"(?:(?:-?\d++(?:[.,]\d++)?)?\n)*", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(([, '])\d{3}(\2\d{3})*|(,\d\d)+,\d{3})(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '])\d{3}(\1\d{3})*(,\d*)?", re.ASCII),
}
_LABELLED = re.compile(r"(\D*?)(-?\d(?:[\d.,' ]*\d)?(?:[eE][+-]?\d+)?)(\D*)")
_SHORT_DATE = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d\d)(?:[ T](\d{1,2}):(\d\d)(?::(\d\d))?)?")
_YEAR_FIRST = re.compile(r"(\d{4})([./-])(\d{1,2})\2(\d{1,2})([ T].*)?")
_NAMED_MONTHS = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_AVERAGE = r"mean( value)?|average|avg|m[eé]di[ao]|promedio|moyenne|moy|mittel(wert)?|mw|durchschnitt"
_TOTAL = r"(sub.?)?total[e]?|totals|sum|summe|gesamt(ergebnis)?|somm[ae]|soma|suma"
_SUMMARY = re.compile(
    rf"(fleet |grand |overall )?({_AVERAGE}|{_TOTAL}|median|min(imum)?|max(imum)?|limit|threshold|count|"
    r"st(an)?d(ard)?\.? ?dev(iation)?|stdev|variance|desv(io|\.)?[ -]padr[aã]o|desv\.? est|"
    r"desviaci[oó]n (est[aá]ndar|t[ií]pica)|[eé]cart[ -]type|standardabweichung|deviazione standard|"
    r"l[ií]mite|grenzwert)( g[eé]n[eé]rale?| geral)?\b(\W*+|[^\w(]*+\(.*\))",
    re.IGNORECASE,
)
_SUBTOTAL = re.compile(
    rf"(.+) (?:{_AVERAGE}|{_TOTAL}|min|max|count|ergebnis)|(?:{_AVERAGE}|{_TOTAL}):? (.+)", re.I
)
_SPREAD = re.compile(r"(sd|s|σ|dp|ds|cv|rsd|cov|range)\W*", re.IGNORECASE)
_MISSING = re.compile(
    r"[-–—_]{1,4}|[*?/.]|n[./]? ?[admrt]\.?|n[./] ?[bcgisvz]\.?|k\. ?a\.?|s/[di]|nan|null|missing|tbd|"
    r"not (measured|available|taken|recorded|inspected|tested|read|accessible|done)|inaccessible|"
    r"no (reading|data|access)|"
    r"nicht (gemessen|gepr[uü]ft|zug[aä]nglich)|fehlt|non (mesur|relev)[eé]e?|(n[aã]o|no) medid[ao]|"
    r"s(in|em) (da[dt]os?|medi(da|r|ção|ción)|acces+o|acesso)|non (misurat|rilevat)[ao]",
    re.IGNORECASE,
)
_FRACTION = re.compile(
    r"(?:(\d{1,9})[ -])?(\d{1,9})/(2|4|8|16|32|64)(?:nds?|ths?)?(?: ?(?:\"|''|in))?", re.ASCII
)
_UNSHOWABLE = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_PLAIN = 40  # characters; no program writes more of a number, and longer texts are costly to join
_EPOCH = datetime(1899, 12, 30)


class Either(NamedTuple):
    """A text's value under two conventions; None under one that cannot read it.

    For a number these are a decimal point and a decimal comma; for a date, day first and month first.
    """

    first: float | None
    second: float | None


def tidy(text: str) -> str:
    """The text without the odd spaces, minus signs and wide digits that pasting brings along.

    A character that no workbook can hold is spelled out by its code.
    """
    if not text.isascii():
        # Superscripts stay as they are: folded, 10² would become 102.
        text = re.sub(r"(?<=\d)(?=[¼-¾⅛-⅞])", " ", text)  # or 1½ would become 11/2
        text = "".join(c if c in "⁰¹²³⁴⁵⁶⁷⁸⁹" else unicodedata.normalize("NFKC", c) for c in text)
        text = text.translate({0x2044: "/", 0x2212: "-", 0x2019: "'", 0x200B: None, 0xFEFF: None})
    text = " ".join(text.split())
    return text if text.isprintable() else _UNSHOWABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def _number(text: str, mark: str) -> float | None:
    """The number in a text whose decimal mark is `mark`, with any thousands separators; None if it is no
    number.
    """
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^\d{mark}+-]", "", text)
    elif ("," if mark == "." else ".") in text:
        return None
    text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def read_number(text: str) -> Either:
    """A text's value with a decimal point, and with a decimal comma."""
    if text.isdigit() and text.isascii():
        return Either(float(text), float(text))
    return Either(_number(text, "."), _number(text, ","))


def read_plain_numbers(texts: list[str]) -> tuple[Array, Array] | None:
    """`read_number` of many texts at once, if each is empty or as plain as -12.5 or 12,5. None is NaN."""
    if max(map(len, texts)) > _LONGEST_PLAIN:
        return None
    joined = "\n".join(texts) + "\n"
    if not _PLAIN_LINES.fullmatch(joined) or joined.count("\n") != len(texts):
        return None
    values = np.array([line or "nan" for line in joined.replace(",", ".").splitlines()], float)
    characters = np.frombuffer(joined.encode(), np.uint8)
    ends = np.flatnonzero(characters == ord("\n"))
    readings = values.copy(), values.copy()
    for mark, other in zip(",.", readings, strict=True):
        # Where the mark is not the decimal one, it can only part off the thousands.
        places = np.flatnonzero(characters == ord(mark))
        line = np.searchsorted(ends, places)
        start = np.r_[0, ends + 1][line] + np.signbit(values[line])
        grouped = (ends[line] - places == 4) & (places - start <= 3) & (characters[start] != ord("0"))
        other[line] = np.where(grouped, np.round(1000 * values[line]), np.nan)
    return readings


def split_label(text: str) -> tuple[str, str, str] | None:
    """The words before a label's one number, the number, and the words after: `h_452`, `50,000 km`."""
    found = _LABELLED.fullmatch(text)
    if found is None:
        return None
    before, number, after = found.groups()
    if before and number.startswith("-"):
        number = number[1:]
    return before.strip().lower(), number, after.strip().lower()


def is_summary(label: str) -> bool:
    """Whether a label such as "Average" or "Total" heads a row or column that stands among the units but is
    none.
    """
    return _SUMMARY.fullmatch(label) is not None


def summaries_among(names: list[str]) -> list[bool]:
    """For each name, whether it is a summary. SD, CV and the like count only if another summary is there."""
    summaries = list(map(is_summary, names))
    if any(summaries):
        summaries = [
            summary or bool(_SPREAD.fullmatch(name)) for summary, name in zip(summaries, names, strict=True)
        ]
    return summaries


def subtotal_of(label: str) -> str | None:
    """The name in `W1 Average` or `Total W1`, as Excel's subtotals have it."""
    found = _SUBTOTAL.fullmatch(label)
    return (found[1] or found[2]) if found else None


def marks_missing(label: str) -> bool:
    """Whether it stands for a value that was not taken: N/A, a dash, or Minitab's *."""
    return not label[-1:].isdigit() and _MISSING.fullmatch(label) is not None


def read_fraction(text: str) -> tuple[float, int] | None:
    """The value of `11/32` or `1 3/8`, and its denominator."""
    found = _FRACTION.fullmatch(text)
    return (int(found[1] or 0) + int(found[2]) / int(found[3]), int(found[3])) if found else None


def day_number(moment: date) -> float:
    """A date as Excel counts it: the days since 30 December 1899, with the time of day as a fraction."""
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return (moment.replace(tzinfo=None) - _EPOCH).total_seconds() / 86400


def date_of(day: int) -> date:
    """The inverse of `day_number`."""
    return (_EPOCH + timedelta(day)).date()


def full_year(year: int) -> int:
    """The year with its century. One of two digits is taken to be from 1970 to 2069."""
    if year > 99:
        return year
    return year + (2000 if year < 70 else 1900)


def _day(*parts: int) -> float | None:
    """The day number of a year, month, day, hour, minute and second; None if there is no such date."""
    year, month, day, hour, minute, second = parts
    try:
        return day_number(datetime(year, month, day, hour, minute, second))
    except ValueError:
        return None


def read_date(text: str) -> Either:
    """A text's day number with the day first, and with the month first. They agree unless it is ambiguous."""
    if found := _SHORT_DATE.fullmatch(text):
        a, b, year, *clock = (int(found[i] or 0) for i in (1, 3, 4, 5, 6, 7))
        year = full_year(year)
        day_first = _day(year, b, a, *clock)
        # Nobody who writes dates with points puts the month first.
        return Either(day_first, day_first if found[2] == "." else _day(year, a, b, *clock))
    day = None
    if found := _YEAR_FIRST.fullmatch(text):
        with contextlib.suppress(ValueError):
            iso = f"{found[1]}-{found[3]:0>2}-{found[4]:0>2}{found[5] or ''}"
            day = day_number(datetime.fromisoformat(iso))
    elif re.fullmatch(r"(\d\d?[ -][A-Za-z]{3,9}|[A-Za-z]{3,9} \d\d?,?)[ -]\d{2,4}", text):
        first, second, last = text.replace("-", " ").replace(",", "").split()
        if first.isdigit() and len(last) == 2:
            last = str(full_year(int(last)))
        for pattern in _NAMED_MONTHS:
            with contextlib.suppress(ValueError):
                day = day_number(datetime.strptime(f"{first} {second} {last}", pattern))
    return Either(day, day)
