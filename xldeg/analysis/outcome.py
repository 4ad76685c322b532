"""What every result can do: print, show in a notebook, and give dicts, DataFrames and plots."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

from xldeg.analysis.table import Table
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.wording import listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

T = TypeVar("T")
Rows = Iterable[Any] | Mapping[str, Any]  # records or dicts; a mapping's keys become the index
# Loaded by name, as pandas loads its plotting backend: results need nothing of the report until then.
_PLOTTING_BACKEND = "xldeg.report.plotting"


class Remade(Generic[T]):
    """A fitted model that is left out of a pickle, and made again from its data and seed when needed."""

    def __init__(self, make: Callable[[], T], made: T | None = None) -> None:
        self._make, self._made = make, made

    def get(self) -> T:
        if self._made is None:
            self._made = self._make()
        return self._made

    def __reduce__(self) -> tuple[type, tuple[Callable[[], T]]]:
        return type(self), (self._make,)

    def __deepcopy__(self, memo: object) -> Self:
        return self


def _fields(record: Any) -> dict[str, Any]:
    return {f.name: as_plain(getattr(record, f.name)) for f in fields(record) if not f.name.startswith("_")}


def as_plain(value: Any) -> Any:
    """As dicts, lists, numbers and text, ready for JSON."""
    if is_dataclass(value):
        return value.to_dict() if isinstance(value, Outcome) else _fields(value)
    if isinstance(value, Mapping):
        return {key: as_plain(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [as_plain(each) for each in value]
    return value.text if isinstance(value, Notice) else value


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    """A nested dict gives a column for each key, under a longer name only if the short one is taken."""
    flat: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, dict):
            flat |= {
                f"{name}_{key}" if key in row or key in flat else key: each for key, each in value.items()
            }
        else:
            flat[name] = value
    return flat


class Outcome(ABC):
    """Each subclass is a frozen dataclass."""

    warnings: tuple[Notice, ...]

    @abstractmethod
    def _parts(self) -> Iterable[str | Table]:
        """What is printed, above the warnings."""

    @abstractmethod
    def _tables(self) -> dict[str, Callable[[], Rows]]:
        """What `to_frame` offers. The first is its default."""

    def _warned(self, warnings: tuple[Notice, ...]) -> Self:
        return replace(self, warnings=warnings + self.warnings)  # type: ignore[type-var]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings, each of which is a string with a `code` and a `text`."""
        return self.warnings

    def _notices(self) -> list[dict[str, str]]:
        return [{"code": notice.code, "text": notice.text} for notice in self.warnings]

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return _fields(self) | {"notices": self._notices()}

    def to_frame(self, name: str | None = None) -> "DataFrame":
        """A table as a pandas DataFrame, such as "figures", "parameters" or "units"; by default the main one.

        The columns are named as in `to_dict()`. An unknown name is refused with a list of the known ones.
        """
        import pandas as pd

        tables = self._tables() | {"notices": self._notices}
        if name is not None and name not in tables:
            raise XldegError(f'There is no table "{name}". Choose from {listing(list(tables), len(tables))}.')
        rows = tables[name or next(iter(tables))]()
        index, rows = (list(rows), rows.values()) if isinstance(rows, Mapping) else (None, rows)
        frame = pd.DataFrame([_flat(as_plain(row)) for row in rows], index=index)
        return frame.astype(dict.fromkeys(frame.columns[frame.isna().all()], float))

    def plot(self, name: str | None = None) -> "Figure":
        """A chart of the report as a matplotlib Figure, such as "probability_plot"; by default the first.

        An unknown name is refused with a list of the charts that this result has.
        """
        return import_module(_PLOTTING_BACKEND).plot(self, name)

    def __str__(self) -> str:
        warnings = "\n".join(f"Warning: {each}" for each in self.warnings)
        return "\n\n".join(filter(None, [*map(str, self._parts()), warnings]))

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        parts = [
            part.html()
            if isinstance(part, Table)
            else f"<p>{'<br>'.join(map(escape, part.splitlines()))}</p>"
            for part in self._parts()
        ]
        parts += [f"<p><b>Warning:</b> {escape(each)}</p>" for each in self.warnings]
        return f"<div>{''.join(parts)}</div>"


AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)


def with_warnings(outcome: AnyOutcome, *warnings: Notice) -> AnyOutcome:
    """A copy with these warnings first, such as those about the file that the data came from."""
    return outcome._warned(warnings)
