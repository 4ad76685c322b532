"""The units of times and of readings: as the user names them, or as a header shows them."""

import re

_IN_HEADER = re.compile(
    r"(?<![a-z])((thousand |million |k|mega)?(km|miles|hours|days|weeks|months|years|cycles))(?![a-z])", re.I
)
_WHOLE_HEADER = ("quarters", "periods")  # units only where they are the whole header, as of a warranty chart
_LONGEST = 24  # letters, so that a unit fits beside a figure
_READING_UNITS = (
    r"[cmnµμu]?m|mils?|thou|inch(?:es)?|in|[kMG]?Pa|bar|psi|k?Nm?"
    r"|dB|[mkM]?(?:[VAWΩ]|ohms?|Hz)|m?Ah|[mk]?g|ppm|°[CF]|%"
)
_READING_UNIT = re.compile(
    rf"(?:[(\[]\s*({_READING_UNITS})\s*[)\]]|[ _,]((?![AVWNgm]$)(?:{_READING_UNITS})))\s*$"
)


def time_unit(header: str, stated: str | None) -> str:
    """The `stated` unit, or else the header's in small letters; empty if neither gives one.

    A header with a digit, such as `km/1000`, gives none, since its times are scaled.
    """
    if unit := " ".join((stated or "").split()):
        return unit if len(unit) <= _LONGEST else unit[: _LONGEST - 1].rstrip() + "…"
    if header.lower() in _WHOLE_HEADER:
        return header.lower()
    match = None if re.search(r"\d", header) else _IN_HEADER.search(header)
    return match[1].lower() if match else ""


def reading_unit_in(header: str) -> str:
    """The unit that ends a header of readings, such as `mm` in `flange (mm)`; empty if there is none.

    A lone letter such as A counts only in brackets, since it may as well be a position.
    """
    match = _READING_UNIT.search(header)
    return (match[1] or match[2]) if match else ""


def without_reading_unit(header: str) -> str:
    """The header of readings without the unit that ends it."""
    return _READING_UNIT.sub("", header)
