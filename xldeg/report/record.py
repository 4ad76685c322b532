"""What a report keeps of its run, so that the next one can say what changed."""

import base64
import json
import math
import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from xldeg.maintenance.records import PRIORITIES
from xldeg.report.inventory import UnitTally
from xldeg.report.tiles import Headline

MARK = "xldeg record 1: "  # opens each cell, so that no spreadsheet takes it for a number or a formula
BLANK = "xldeg report"  # in place of a record
_CELL_LENGTH = 8000  # characters, well within the 32,767 that a cell holds
_LARGEST = 200_000_000  # bytes when unpacked, so that a damaged record cannot fill the memory
Kept = float | date | None


class KeptFigure(NamedTuple):
    value: Kept
    lower: Kept
    upper: Kept
    share: bool  # it is shown as a percentage


def _as_kept(value: object) -> Kept:
    """A finite number or a date, which may come as ISO text; None for anything else."""
    if isinstance(value, str):
        return date.fromisoformat(value)
    if isinstance(value, float | int):
        return value if math.isfinite(value) else None
    return value if isinstance(value, date) else None


def kept_figures(figures: Iterable[Headline]) -> dict[str, KeptFigure]:
    """The figures that are numbers or dates, by heading, as a record keeps them."""
    return {
        each.heading: KeptFigure(
            _as_kept(each.value), _as_kept(each.lower), _as_kept(each.upper), each.unit == "%"
        )
        for each in figures
        if not isinstance(each.value, str)
    }


@dataclass(frozen=True)
class Record:
    """One run's figures, priorities, settings and data, as its report stores them in hidden cells."""

    kind: str
    study: str
    day: date
    figures: Mapping[str, KeptFigure]  # by heading, so that one in another unit is another figure
    priorities: Mapping[str, str]
    settings: Mapping[str, str]
    units: Mapping[str, UnitTally]  # empty unless the run was of a study

    def cells(self) -> list[str]:
        """The record as the text of cells: JSON, deflated, in base 64."""
        names = defaultdict(list)
        for name, priority in self.priorities.items():
            names[priority].append(name)
        unpacked = json.dumps(
            vars(self) | {"priorities": names}, default=date.isoformat, separators=(",", ":")
        )
        text = base64.b64encode(zlib.compress(unpacked.encode())).decode()
        return [MARK + text[start : start + _CELL_LENGTH] for start in range(0, len(text), _CELL_LENGTH)]

    @classmethod
    def read(cls, cells: Iterable[object]) -> "Record | None":
        """The record that `cells` wrote; None if they were edited or cut short, or hold something else."""
        text = "".join(str(cell).removeprefix(MARK) for cell in cells)
        try:
            unpacker = zlib.decompressobj()
            fields = json.loads(unpacker.decompress(base64.b64decode(text, validate=True), _LARGEST))
            record = cls(
                str(fields["kind"]),
                str(fields["study"]),
                date.fromisoformat(fields["day"]),
                {
                    heading: KeptFigure(_as_kept(value), _as_kept(lower), _as_kept(upper), bool(share))
                    for heading, (value, lower, upper, share) in fields["figures"].items()
                },
                {str(name): each for each in PRIORITIES for name in fields["priorities"].get(each, ())},
                {name: str(value) for name, value in fields["settings"].items()},
                {name: UnitTally(*map(int, tally)) for name, tally in fields.get("units", {}).items()},
            )
        except (ValueError, TypeError, KeyError, AttributeError, zlib.error):
            return None
        return record if unpacker.eof else None
