"""The names that a report shows, of the study, its units and its axes: from the options or the headers."""

import re
from collections.abc import Sequence
from os.path import commonprefix

from xldeg.options import Options, names_in
from xldeg.time_units import reading_unit_in, time_unit, without_reading_unit
from xldeg.wording import percent

LABELS = names_in("report")  # the options that change no number
_SHEET = re.compile(r'(?:" in |^\w+: (?!"))(.+)![A-Z]+\d')
_FILE_TYPE = re.compile(r"\.(csv|tsv|txt|dat)$", re.I)
_NO_NAME = re.compile(
    r"(sheet|tabelle|feuil|hoja|foglio|blad|planilha|data|readings?|values?|table|input)?\W*\d*", re.I
)
_LONGEST_NAME, _LONGEST_UNIT = 120, 24  # letters, so that they fit a page's heading


def setting_name(option: str) -> str:
    """An option's name in a report, which says limit where formulas and flags say threshold."""
    return "limit" if option == "threshold" else option


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"


def shortened_within(name: str, most: int) -> str:
    """A name cut to `most` letters in its middle, since units' names tend to differ at their ends."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def bounds_name(level: float, sides: str, of: str = " on life") -> str:
    """What a legend calls the bounds, such as `95% bounds` or `95% lower bound on life`."""
    return f"{percent(level)} bounds" if sides == "two" else f"{percent(level)} {sides} bound{of}"


def short_names(names: Sequence[str], most: int) -> list[str]:
    """Names cut to `most` letters for a picture. They first lose the words that all begin or end with."""
    if len(set(names)) > 1 and max(map(len, names)) > most:
        words = [name.split(" ") for name in names]
        front = min(len(commonprefix(words)), min(map(len, words)) - 1)
        back = min(len(commonprefix([each[::-1] for each in words])), min(map(len, words)) - 1 - front)
        before, after = "…" if front else "", "…" if back else ""
        names = [before + " ".join(each[front : len(each) - back]) + after for each in words]
    return [shortened_within(name, most) for name in names]


def _one_line(text: str | None, most: int) -> str:
    return shortened(" ".join((text or "").split()), most)


def reading_unit(header: str, options: Options) -> str:
    """The unit of the readings: the option's, or else the header's; empty if neither gives one."""
    return _one_line(options.reading_unit, _LONGEST_UNIT) or reading_unit_in(header)


def axis_title(name: str, unit: str) -> str:
    """A name with its unit in brackets, unless the unit is unknown or the name already has it."""
    has_unit = re.search(rf"(?<![a-z]){re.escape(unit)}(?![a-z])", name, re.I)
    return name if has_unit or not unit else f"{name} ({unit})"


def time_axis(header: str, options: Options) -> str:
    return axis_title(header or "Time", time_unit(header, options.time_unit))


def reading_axis(header: str, options: Options) -> str:
    return axis_title(header or "Reading", reading_unit(header, options))


def author(options: Options) -> str:
    return _one_line(options.author, _LONGEST_NAME)


def sheet_title(name: str) -> str:
    """A sheet's or a column's name as a title; empty if it is one such as Sheet1 or Data."""
    name = name.replace("_", " ").strip()
    return "" if _NO_NAME.fullmatch(name) else shortened(name[:1].upper() + name[1:], _LONGEST_NAME)


def study_name(options: Options, columns: Sequence[str], reading_header: str) -> str:
    """The study's name: the option's, or the sheet or file that `columns` cite, or else what was read."""
    sheets = [_FILE_TYPE.sub("", match[1].strip("'")) for line in columns if (match := _SHEET.search(line))]
    measure = without_reading_unit(reading_header)
    titles = map(sheet_title, [*sheets[:1], measure])
    return _one_line(options.study, _LONGEST_NAME) or next((title for title in titles if title), "")
