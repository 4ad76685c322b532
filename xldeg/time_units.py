"""The unit in which times are counted: as the user names it, or as the header of the times shows it."""

import re

_IN_HEADER = re.compile(
    r"(?<![a-z])((thousand |million |k|mega)?(km|miles|hours|days|weeks|months|years|cycles))(?![a-z])", re.I
)
_WHOLE_HEADER = ("quarters", "periods")  # units only where they are the whole header, as of a warranty chart
_LONGEST = 24  # letters, so that a unit fits beside a figure


def time_unit(header: str, stated: str | None) -> str:
    """The `stated` unit, or else the one in the header; empty if neither gives one.

    A header with a digit, such as `km/1000`, gives none, since its times are scaled.
    """
    if unit := " ".join((stated or "").split()):
        return unit if len(unit) <= _LONGEST else unit[: _LONGEST - 1].rstrip() + "…"
    if header.lower() in _WHOLE_HEADER:
        return header
    match = None if re.search(r"\d", header) else _IN_HEADER.search(header)
    return match[1] if match else ""
