"""The study's name and its units: as the options give them, or else from the sheet and its headers."""

import re
from collections.abc import Sequence
from os.path import commonprefix

from xldeg.options import Options, names_in
from xldeg.time_units import time_unit

LABELS = names_in("report")  # the options that change no number
_UNITS = (
    r"[cmnµμu]?m|mils?|thou|inch(?:es)?|in|[kMG]?Pa|bar|psi|k?Nm?"
    r"|dB|[mkM]?(?:[VAWΩ]|ohms?|Hz)|m?Ah|[mk]?g|ppm|°[CF]|%"
)
_READING_UNIT = re.compile(rf"(?:[(\[]\s*({_UNITS})\s*[)\]]|[ _,]((?![AVWNgm]$)(?:{_UNITS})))\s*$")
_SHEET = re.compile(r'(?:" in |^\w+: (?!"))(.+)![A-Z]+\d')
_FILE_TYPE = re.compile(r"\.(csv|tsv|txt|dat)$", re.I)
_NO_NAME = re.compile(
    r"(sheet|tabelle|feuil|hoja|foglio|blad|planilha|data|readings?|values?|table|input)?\W*\d*", re.I
)
_LONGEST_NAME, _LONGEST_UNIT = 120, 24


def setting_name(option: str) -> str:
    """A report says limit, where formulas and flags say threshold."""
    return "limit" if option == "threshold" else option


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"


def shortened_within(name: str, most: int) -> str:
    """Units' names tend to differ at their ends."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def short_names(names: Sequence[str], most: int) -> list[str]:
    """For a picture. Names that are too long first lose the words with which they all begin or end."""
    if len(set(names)) > 1 and max(map(len, names)) > most:
        words = [name.split(" ") for name in names]
        front = min(len(commonprefix(words)), min(map(len, words)) - 1)
        back = min(len(commonprefix([each[::-1] for each in words])), min(map(len, words)) - 1 - front)
        names = [
            "…" * bool(front) + " ".join(each[front : len(each) - back]) + "…" * bool(back) for each in words
        ]
    return [shortened_within(name, most) for name in names]


def _given(text: str | None, most: int) -> str:
    return shortened(" ".join((text or "").split()), most)


def reading_unit(header: str, options: Options) -> str:
    """A lone letter counts only in brackets, since it may as well be a position."""
    found = _READING_UNIT.search(header)
    return _given(options.reading_unit, _LONGEST_UNIT) or (found[1] or found[2] if found else "")


def _with_unit(name: str, unit: str) -> str:
    said = re.search(rf"(?<![a-z]){re.escape(unit)}(?![a-z])", name, re.I)
    return name if said or not unit else f"{name} ({unit})"


def time_axis(header: str, options: Options) -> str:
    return _with_unit(header or "Time", time_unit(header, options.time_unit))


def reading_axis(header: str, options: Options) -> str:
    return _with_unit(header or "Reading", reading_unit(header, options))


def author(options: Options) -> str:
    return _given(options.author, _LONGEST_NAME)


def sheet_title(name: str) -> str:
    """A sheet's or a column's name as a title; empty if it is one such as Sheet1 or Data."""
    name = name.replace("_", " ").strip()
    return "" if _NO_NAME.fullmatch(name) else shortened(name[:1].upper() + name[1:], _LONGEST_NAME)


def study_name(options: Options, columns: Sequence[str], reading_header: str) -> str:
    """By default the sheet or file that `columns` address, unless it is a Sheet1; or else what was read."""
    sheets = [_FILE_TYPE.sub("", found[1].strip("'")) for line in columns if (found := _SHEET.search(line))]
    measure = _READING_UNIT.sub("", reading_header)
    titles = map(sheet_title, [*sheets[:1], measure])
    return _given(options.study, _LONGEST_NAME) or next(filter(None, titles), "")
