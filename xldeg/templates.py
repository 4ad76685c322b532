"""The files that ship with xldeg: the starter workbooks, their example data, and the report template."""

import csv
import io
import os
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from xldeg.errors import XldegError
from xldeg.output import check_target, write_whole
from xldeg.wording import did_you_mean, nearest

_FOLDER = Path(str(files("xldeg_templates")))
REPORT = _FOLDER / "report.xlsx"
DEMO_DATA = _FOLDER / "wheels_14_simulated.csv"


class Example(NamedTuple):
    """An example table. It is the Data sheet of a starter workbook, so no data is shipped twice."""

    starter: str
    description: str


# The files that the manual's commands read. Each name says that the data is simulated, since a title in the
# file itself would get in the way of other programs.
EXAMPLES = {
    "wheels_simulated.csv": Example("wheel-wear", "diameters of 14 wheels"),
    "positions_simulated.csv": Example("wheels-by-position", "wear of 110 wheels, with their positions"),
    "flanges_simulated.csv": Example("fleet-maintenance", "flanges of 24 wheels, with dates and renewals"),
    "wheelsets_simulated.csv": Example("wheelsets", "three measures on 20 wheelsets"),
    "lathe_simulated.csv": Example("wheel-reprofiling", "flanges and diameters of 12 re-profiled wheels"),
    "pumps_simulated.csv": Example("two-suppliers", "lives of 168 pumps from two suppliers"),
    "devices_simulated.csv": Example("accelerated-life-test", "lives of devices at three temperatures"),
    "resistors_simulated.csv": Example("accelerated-degradation-test", "drift of 24 heated resistors"),
    "adhesive_simulated.csv": Example("destructive-test", "strengths of 75 heated bonds, each tested once"),
}


def _workbooks() -> dict[str, Path]:
    return {path.stem: path for path in [*sorted(_FOLDER.glob("starters/*.xlsx")), REPORT]}


def names() -> list[str]:
    """The names of the starter workbooks, followed by "report" for the report template."""
    return list(_workbooks())


def path_of(name: str) -> Path:
    """Return the shipped workbook of this name. Case is ignored, and "_" may stand for "-"."""
    source = _workbooks().get(name.lower().replace("_", "-"))
    if source is not None:
        return source
    if similar := nearest(name, names()):
        raise XldegError(f'There is no template "{name}". {did_you_mean(similar)}')
    raise XldegError(f'There is no template "{name}". Choose from {", ".join(names())}.')


def write(name: str, path: str | Path) -> None:
    """Copy a shipped workbook to `path`, which must not exist: it may hold somebody's readings by now."""
    source, path = path_of(name), Path(path)
    check_target(path)
    if path.exists():
        raise XldegError(f"{path} exists already, and is not overwritten. Give another name.")
    write_whole(path, source.read_bytes())


def write_example(name: str, folder: Path) -> bool:
    """Write one of `EXAMPLES` into `folder`. Return False, and write nothing, if the name is taken there."""
    path = folder / name
    if os.path.lexists(path):
        return False
    write_whole(path, _data_as_csv(EXAMPLES[name].starter).encode("utf-8"))
    return True


def _data_as_csv(starter: str) -> str:
    """Return a starter workbook's Data sheet as comma-separated text, with dates as YYYY-MM-DD."""
    from python_calamine import CalamineWorkbook  # loaded only here, as no formula needs it

    text = io.StringIO()
    writer = csv.writer(text)
    for row in CalamineWorkbook.from_path(path_of(starter)).get_sheet_by_name("Data").to_python():
        writer.writerow(int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row)
    return text.getvalue()
