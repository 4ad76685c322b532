"""The date or the length of time in one label: Aug-23, `UT 14/05/2012`, 3M. `clocks` judges whole columns."""

import re
from datetime import date, timedelta
from functools import lru_cache

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.text import full_year, read_date, split_label
from xldeg.data.cells.vocabulary import is_word, says, unaccented

_MONTH_NAMES = (
    r"jan(uary?|eiro|v|vier)?|ene(ro)?|gen(naio)?",
    r"feb(ruary?|rero|braio)?|fev(r|rier|ereiro)?",
    r"mar(ch|co|zo|s|z)?|mrz",
    r"apr(ile?)?|a[bv]r(il)?",
    r"mayo?|maio?|mag(gio)?",
    r"jun(e|i|ho|io)?|juin|giu(gno)?",
    r"jul(y|i|ho|io)?|juil(let)?|lug(lio)?",
    r"aug(ust)?|ago(sto)?|aout",
    r"sep(t|tember|tembre|tiembre)?|set(embro|tembre)?",
    r"o[ck]t(ober|obre|ubre)?|out(ubro)?|ott(obre)?",
    r"nov(ember|embr[eo]|iembre)?",
    r"de[cz](ember|embr[eo])?|dic(i?embre)?",
)
_NAME = rf"(?P<name>{'|'.join(_MONTH_NAMES)})\.?"
_YEAR = r"(?P<year>(?:19|20)\d\d)"
MONTH = re.compile(
    rf"(?<![a-z\d])(?:(?P<day>\d\d?)(?:\.|st|nd|rd|th|er)?[ /-]?(?:de )?)?{_NAME}"
    rf"(?:(?:[ /_-]| de )?{_YEAR}|(?:[/-]| ?'| )?(?P<short>\d\d))(?![\d/-]|,? \d)"
)
_OTHER_MONTHS = (
    re.compile(rf"(?<![a-z\d]){_NAME} (?P<day>\d\d?)(?:st|nd|rd|th)?,? {_YEAR}(?!\d)"),
    re.compile(rf"(?<!\d){_YEAR}[ /_-]{_NAME}(?:[ /-](?P<day>\d\d?))?(?![a-z\d])"),
)
_NUMBERED_MONTHS = (
    re.compile(rf"(?<![\w./-]){_YEAR}[/m-](?P<month>\d\d)(?![\w./-])"),
    re.compile(rf"(?<![\w./-])(?P<month>\d\d?(?=/)|\d\d)[/.-]{_YEAR}(?![\w./-])"),
    re.compile(r"^(?P<year>199\d|20[0-6]\d)(?P<month>\d\d)$"),
)
_QUARTERS = (
    re.compile(rf"(?<![a-z\d])[qt](?P<quarter>[1-4])[ /-]?{_YEAR}(?!\d)"),
    re.compile(rf"(?<![a-z\d])(?P<quarter>[1-4])[qt][ /-]?{_YEAR}(?!\d)"),
    re.compile(rf"(?<!\d){_YEAR}[ /-]?[qt](?P<quarter>[1-4])(?!\d)"),
)
_WEEKS = (
    re.compile(rf"^{_YEAR}[ -]?[kc]?w ?(?P<week>\d\d?)$"),
    re.compile(rf"^(?:[kc]w|wk|week) ?(?P<week>\d\d?)[ /-]{_YEAR}$"),
)
YEAR_ALONE = re.compile(r"\D*(?P<year>19[5-9]\d|20[0-6]\d)(?P<next>[/-](?:\d\d)?\d\d)?\D*")
_DAY = re.compile(r"(?<![\d./-])(\d{4}([./-])\d\d?\2\d\d?|\d\d?([./-])\d\d?\3(\d{4}|\d\d))(?![\d./-])")
_COMPACT = re.compile(r"(?<![\d.,])(19[5-9]\d|20\d\d)(\d\d)(\d\d)(?:\d{4}|\d{6})?(?![\d.,])")
DURATION = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?")
PERIODS = {  # each one's words, and its length in days
    "hours": (words.HOURS, 1 / 24),
    "days": (rf"d|{words.DAYS}", 1.0),
    "weeks": (rf"w|{words.WEEKS}", 7.0),
    "months": (rf"m|mos?|{words.MONTHS}", 365.25 / 12),
    "years": (rf"y|an|{words.YEARS}", 365.25),
}
_START = re.compile(
    r"0|t ?0|(time )?zero|ini[tcz]ial[e]?|in[ií]cio|start|new|baseline|unaged|control[eo]?|"
    r"as received|release|"
    r"anfang|neu|anlieferung|ausgang\w*|neuf|nov[ao]|nuev[ao]|nuov[ao]",
    re.IGNORECASE,
)


def month_number(name: str) -> int | None:
    """The number, from 1 to 12, of a month's name in any of the languages; None for another word."""
    folded = unaccented(name).lower().rstrip(".")
    return next((i for i, names in enumerate(_MONTH_NAMES, 1) if re.fullmatch(names, folded)), None)


def _first_day(parts: dict[str, str]) -> str:
    """The first day of the week, month or other period that a pattern's groups name, as year-month-day."""
    year = full_year(int(parts["year"] or parts["short"]))
    if "week" in parts:
        return str(date.fromisocalendar(year, 1, 1) + timedelta(weeks=int(parts["week"]) - 1))
    month = (
        3 * int(parts["quarter"]) - 2
        if "quarter" in parts
        else parts.get("month") or month_number(parts["name"])
    )
    return f"{year}-{month}-{parts.get('day') or 1}"


@lru_cache(4096)
def date_in(label: str) -> tuple[str, str] | None:
    """The date in a label, as text that `read_date` takes, and the label's other words."""
    folded = unaccented(label).lower()
    periods = (*_OTHER_MONTHS, MONTH, *_NUMBERED_MONTHS, *_QUARTERS, *_WEEKS)
    if found := _DAY.search(folded) or _COMPACT.search(folded):
        text = found[0] if found.re is _DAY else "-".join(found.groups())
    elif found := next(filter(None, (pattern.search(folded) for pattern in periods)), None):
        text = _first_day(found.groupdict())
    else:
        return None
    rest = (label[: found.start()] + label[found.end() :]).strip(" -_,:()")
    return (text, rest) if any(read_date(text)) else None


def is_quarter(label: str) -> bool:
    return any(pattern.search(label.lower()) for pattern in _QUARTERS)


def is_year(text: str) -> bool:
    return len(text) == 4 and text.isascii() and text.isdigit() and 1950 <= int(text) < 2070


def period_in(label: str) -> tuple[float, str, str] | None:
    """From `3M`, `aged 2 years` or `Week 4`: the number, the period's name, and the words before."""
    parts = split_label(label)
    if parts is None or not re.fullmatch(r"\d+(\.\d{1,2})?|\d+", parts[1]):
        return None
    before, number, after = parts
    if not after and len(before) > 2 and not is_year(number):  # W1 and M2 are names
        before, after = "", before
    name = next((name for name, (names, _) in PERIODS.items() if is_word(after, names)), None)
    return (float(number), name, before) if name else None


def time_in(name: str) -> tuple[str, str] | None:
    """The time in a title, or in the name of a sheet or a file, and a header for it."""
    if found := date_in(name) or date_in(name.replace("_", " ")) or date_in(name.replace("_", "-")):
        return found[0], "date"
    parts = split_label(name)
    if (
        parts
        and is_year(parts[1])
        and not says(name, f"{words.UNIT}|{words.VEHICLE}|{words.USAGE}|{words.HOURS}")
    ):
        return parts[1], "year"
    return (name, "time") if parts and (says(name, words.TIME) or period_in(name)) else None


def has_year(label: str) -> bool:
    return YEAR_ALONE.fullmatch(label) is not None


def is_duration(label: str) -> bool:
    return DURATION.fullmatch(label) is not None


def is_start(label: str) -> bool:
    return _START.fullmatch(label) is not None
