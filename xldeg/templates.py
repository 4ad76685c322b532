"""The workbooks that ship with xldeg: the starters and the report template."""

from importlib.resources import files
from pathlib import Path

from xldeg.errors import XldegError
from xldeg.output import check_target, write_whole

_FOLDER = Path(str(files("xldeg_templates")))
REPORT = _FOLDER / "report.xlsx"
DEMO_DATA = _FOLDER / "wheels_14_simulated.csv"


def _workbooks() -> dict[str, Path]:
    return {path.stem: path for path in [*sorted(_FOLDER.glob("starters/*.xlsx")), REPORT]}


def names() -> list[str]:
    return list(_workbooks())


def path_of(name: str) -> Path:
    source = _workbooks().get(name.lower().replace("_", "-"))
    if source is None:
        raise XldegError(f'There is no template "{name}". Choose from {", ".join(names())}.')
    return source


def write(name: str, path: str | Path) -> None:
    """Copy a workbook to `path`, which must not exist: it may hold somebody's readings by now."""
    source, path = path_of(name), Path(path)
    check_target(path)
    if path.exists():
        raise XldegError(f"{path} exists already, and is not overwritten. Give another name.")
    write_whole(path, source.read_bytes())
