"""How a result is declared, and what every result can then do: print, and give dicts, DataFrames and plots.

A result is a frozen dataclass under `Outcome`, whose public fields are its `to_dict()`. It names in `_FRAMES`
the fields that `to_frame` offers, marks with `@frame` the tables that are worked out on demand, and gives its
printed form in `_printed`. Its records and their tables (see `table.table_of`) are in the same module.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from functools import partial
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, Self, TypeVar

from xldeg.analysis.table import Table
from xldeg.docstrings import with_shared_attributes
from xldeg.errors import XldegError
from xldeg.notices import Notice, by_harm, one_per_cause
from xldeg.options import Options
from xldeg.time_units import time_unit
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
        """The model, made first if this is an unpickled copy."""
        if self._made is None:
            self._made = self._make()
        return self._made

    def __reduce__(self) -> tuple[type, tuple[Callable[[], T]]]:
        return type(self), (self._make,)

    def __deepcopy__(self, memo: object) -> Self:
        return self


def _fields(record: Any) -> dict[str, Any]:
    """A record's public fields as plain values."""
    return {f.name: as_plain(getattr(record, f.name)) for f in fields(record) if not f.name.startswith("_")}


def as_plain(value: Any) -> Any:
    """A result, record or value as dicts, lists, numbers and text, ready for JSON."""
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


def frame(name: str) -> Callable[[T], T]:
    """Marks the method of a result that works out the rows of `to_frame(name)`."""

    def mark(method: Any) -> Any:
        method.frame_name = name
        return method

    return mark


class Outcome(ABC):
    """What all results share. Each is immutable, can be copied and pickled, and has None for no value."""

    warnings: tuple[Notice, ...]
    _FRAMES: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if cls.__doc__:
            cls.__doc__ = with_shared_attributes(cls.__doc__)

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", by_harm(self.warnings))

    @abstractmethod
    def _printed(self) -> Iterable[str | Table]:
        """What is printed, above the warnings."""

    def _frames(self) -> dict[str, Callable[[], Rows]]:
        """What makes each table of `to_frame`, by name. The first is the default."""
        frames: dict[str, Callable[[], Rows]] = {
            name: partial(self._field_rows, name) for name in self._FRAMES
        }
        for owner in reversed(type(self).__mro__):
            for member in vars(owner).values():
                if name := getattr(member, "frame_name", None):
                    frames[name] = partial(member, self)
        frames["notices"] = frames.pop("notices")  # last, so that it is never the default
        return frames

    def _field_rows(self, name: str) -> Rows:
        """A field as the rows of a table: one record is one row, and None is no row."""
        value = getattr(self, name)
        return [value] if is_dataclass(value) else value or ()

    def _warned(self, warnings: tuple[Notice, ...]) -> Self:
        return replace(self, warnings=warnings + self.warnings)  # type: ignore[type-var]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings, most harmful first. Each is a string with a ``code`` and a ``text``."""
        return self.warnings

    @frame("notices")
    def _notices(self) -> list[dict[str, str]]:
        return [{"code": notice.code, "text": notice.text} for notice in self.warnings]

    def to_dict(self) -> dict[str, Any]:
        """Give the fields as plain dicts, lists, numbers and text, as ``--json`` prints them.

        Returns
        -------
        dict
            Each field at its full precision, and in ``notices`` each warning's code and text.

        Examples
        --------
        >>> result = xldeg.fit_life([310, 420, 505, 640, 700])
        >>> result.to_dict()["distribution"]
        'weibull'
        """
        return _fields(self) | {"notices": self._notices()}

    def to_frame(self, name: str | None = None) -> "DataFrame":
        """Give one of the result's tables as a pandas DataFrame.

        Parameters
        ----------
        name : str, optional
            Such as "figures", "parameters" or "units". By default, the main table. An unknown name is
            refused with a list of those that this result has.

        Returns
        -------
        pandas.DataFrame
            Its columns are named as in ``to_dict()``.

        Examples
        --------
        >>> result = xldeg.fit_life([310, 420, 505, 640, 700])
        >>> result.to_frame("parameters")["estimate"].round(1).to_dict()
        {'shape': 4.2, 'scale': 568.7}
        """
        import pandas as pd

        tables = self._frames()
        if name is not None and name not in tables:
            raise XldegError(f'There is no table "{name}". Choose from {listing(list(tables), len(tables))}.')
        rows = tables[name or next(iter(tables))]()
        index, rows = (list(rows), rows.values()) if isinstance(rows, Mapping) else (None, rows)
        frame = pd.DataFrame([_flat(as_plain(row)) for row in rows], index=index)
        return frame.astype(dict.fromkeys(frame.columns[frame.isna().all()], float))

    def plot(self, name: str | None = None) -> "Figure":
        """Draw one of the report's charts.

        Parameters
        ----------
        name : str, optional
            The chart's placeholder, such as "probability_plot". By default, the first chart. An unknown
            name is refused with a list of those that this result has.

        Returns
        -------
        matplotlib.figure.Figure
            The chart, which ``savefig`` writes to a file.

        Examples
        --------
        >>> result = xldeg.fit_life([310, 420, 505, 640, 700])
        >>> chart = result.plot("probability_plot")
        >>> chart.savefig("lives.png")
        >>> len(chart.axes) > 0
        True
        """
        return import_module(_PLOTTING_BACKEND).plot(self, name)

    def __str__(self) -> str:
        warnings = "\n".join(f"Warning: {each}" for each in one_per_cause(self.warnings))
        return "\n\n".join(filter(None, [*map(str, self._printed()), warnings]))

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        parts = [
            part.html()
            if isinstance(part, Table)
            else f"<p>{'<br>'.join(map(escape, part.splitlines()))}</p>"
            for part in self._printed()
        ]
        parts += [f"<p><b>Warning:</b> {escape(each)}</p>" for each in one_per_cause(self.warnings)]
        return f"<div>{''.join(parts)}</div>"


AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)


def with_warnings(outcome: AnyOutcome, *warnings: Notice) -> AnyOutcome:
    """A copy of a result with further warnings, such as those about the file that the data came from."""
    return outcome._warned(warnings)


class _Run(Protocol):
    """A result that keeps its options, and the header of its times."""

    @property
    def _options(self) -> Options: ...

    @property
    def time_name(self) -> str: ...


def options_of(run: _Run) -> Options:
    """The options with which a result was made. They are not among its public fields."""
    return run._options


def time_unit_of(run: _Run) -> str:
    """The unit of a result's times; empty if it is not known."""
    return time_unit(run.time_name, run._options.time_unit)


def times_note(unit: str) -> list[str]:
    """The printed line that states the unit of times, if it is known."""
    return [f"Times are in {unit}."] if unit else []
