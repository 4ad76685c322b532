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

from xldeg.maintenance.results import PRIORITIES
from xldeg.report.glance import Headline
from xldeg.report.inventory import UnitTally

MARK = "xldeg record 1: "  # opens each cell, so that no spreadsheet takes it for a number or a formula
BLANK = "xldeg report"  # in place of a record
_CELL = 8000  # characters
_LARGEST = 200_000_000  # bytes, unpacked
Kept = float | date | None


class KeptFigure(NamedTuple):
    value: Kept
    lower: Kept
    upper: Kept
    share: bool


def _kept(value: object) -> Kept:
    if isinstance(value, str):
        return date.fromisoformat(value)
    if isinstance(value, float | int):
        return value if math.isfinite(value) else None
    return value if isinstance(value, date) else None


@dataclass(frozen=True)
class Record:
    kind: str
    study: str
    day: date
    figures: Mapping[str, KeptFigure]  # by heading, so that one in another unit is another figure
    priorities: Mapping[str, str]
    settings: Mapping[str, str]
    units: Mapping[str, UnitTally]  # empty unless the run was of a study

    @classmethod
    def of(
        cls,
        kind: str,
        study: str,
        day: date,
        figures: Iterable[Headline],
        priorities: Mapping[str, str],
        settings: Iterable[tuple[str, str]],
        units: Mapping[str, UnitTally],
    ) -> "Record":
        kept = {
            each.heading: KeptFigure(
                _kept(each.value), _kept(each.lower), _kept(each.upper), each.unit == "%"
            )
            for each in figures
            if not isinstance(each.value, str)
        }
        return cls(kind, study, day, kept, priorities, dict(settings), units)

    def cells(self) -> list[str]:
        """JSON, deflated, in base 64."""
        names = defaultdict(list)
        for name, priority in self.priorities.items():
            names[priority].append(name)
        plain = json.dumps(vars(self) | {"priorities": names}, default=date.isoformat, separators=(",", ":"))
        text = base64.b64encode(zlib.compress(plain.encode())).decode()
        return [MARK + text[start : start + _CELL] for start in range(0, len(text), _CELL)]

    @classmethod
    def read(cls, cells: Iterable[object]) -> "Record | None":
        """None if the cells were edited or cut short, or hold something else."""
        text = "".join(str(cell).removeprefix(MARK) for cell in cells)
        try:
            unpacker = zlib.decompressobj()
            found = json.loads(unpacker.decompress(base64.b64decode(text, validate=True), _LARGEST))
            record = cls(
                str(found["kind"]),
                str(found["study"]),
                date.fromisoformat(found["day"]),
                {
                    heading: KeptFigure(_kept(value), _kept(lower), _kept(upper), bool(share))
                    for heading, (value, lower, upper, share) in found["figures"].items()
                },
                {str(name): each for each in PRIORITIES for name in found["priorities"].get(each, ())},
                {name: str(value) for name, value in found["settings"].items()},
                {name: UnitTally(*map(int, tally)) for name, tally in found.get("units", {}).items()},
            )
        except (ValueError, TypeError, KeyError, AttributeError, zlib.error):
            return None
        return record if unpacker.eof else None
