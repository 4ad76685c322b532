"""A block of cells that remembers where it came from, so that a refusal can name the cell."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from xldeg.data import limits
from xldeg.data.cells.text import marks_missing, read_fraction, split_label, tidy
from xldeg.data.cells.values import COM_ERRORS, UNSAVED, Conventions, Kind, classify
from xldeg.errors import XldegError
from xldeg.numerics.linalg import Array, Index
from xldeg.wording import listing

SPAN = 2**24  # more than a sheet's rows or columns
_ROWS = (list, tuple)
_MOST_CITED = 40  # bad cells in one refusal: enough to mend a sheet in one go, and few enough to read
_ORIGIN = re.compile(r"(?:(.*)!)?\$?([A-Za-z]{1,3})?\$?(\d+)?(?::.*)?", re.DOTALL)
# What starts like a number is one gone wrong, unless a word follows, as in the header "1000 hours".
_NOT_A_HEADER = re.compile(
    r"[-+.<>~?]?\d(?!.*[a-z]{4}).*|n/?a|nan|inf(inity)?|null|none|[-?*–—]+", re.IGNORECASE
)


def column_letters(column: int) -> str:
    """A for 0, AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def column_number(letters: str) -> int:
    """0 for A, 26 for AA."""
    return sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(letters.upper()))) - 1


def _is_sequence(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _as_list(value: Any) -> list[Any]:
    return list(value) if _is_sequence(value) else [value]


def _as_grid(value: Any, name: str) -> tuple[Array, bool]:
    """The value as a two-dimensional array, and whether it was a plain list or scalar, which becomes a
    column.
    """
    if isinstance(value, Mapping | set | frozenset):
        raise XldegError(f"{name} must be a list, an array or a range, not a {type(value).__name__}.")
    if isinstance(value, np.ma.MaskedArray):
        value = value.tolist()
    if hasattr(value, "__array__"):
        grid = np.asarray(value)
        if grid.ndim > 2:
            raise XldegError(f"{name} has {grid.ndim} dimensions. Give a column or a table.")
        limits.check_cells(grid.size, name)
        return (grid, False) if grid.ndim == 2 else (grid.reshape(-1, 1), True)
    rows = _as_list(value)
    if not (rows and _is_sequence(rows[0])):
        return np.fromiter(rows, object, len(rows))[:, None], True
    rows = [row if isinstance(row, _ROWS) else _as_list(row) for row in rows]
    width = max(map(len, rows))
    limits.check_cells(width * len(rows), name)
    padded = (row if len(row) == width else [*row, *[None] * (width - len(row))] for row in rows)
    grid = np.fromiter(chain.from_iterable(padded), object, width * len(rows))
    return grid.reshape(len(rows), width), False


class Texts(NamedTuple):
    """The different texts in a block of cells, and which of them each cell holds."""

    labels: list[str]
    codes: Array  # each cell's place among the labels, or -1 if it holds no text


@dataclass(frozen=True, eq=False)
class Cells:
    """A block of cells with their addresses. `values` are as given; `kinds` and `numbers` are as read.

    All three have the shape (rows, columns). `name` is the argument's, for a refusal where there is no sheet.
    """

    name: str
    values: Array
    kinds: Array
    numbers: Array
    rows: Array  # each row's and column's place in the sheet, or in the argument if there is no sheet
    columns: Array
    sheet: str | None = None
    turned: bool = False  # transposed, so that its rows are the sheet's columns
    flat: bool = False  # came as a plain list, so it is neither a row nor a column
    row_names: Array | None = None
    column_names: Array | None = None
    conventions: Conventions = Conventions()
    places: Array | None = None  # of cells that were rearranged: (sheet * SPAN + row) * SPAN + column
    sheets: tuple[str, ...] = ()  # the names of the sheets that `places` numbers

    @classmethod
    def of(
        cls, value: Any, name: str, origin: str | None = None, conventions: Conventions | None = None
    ) -> "Cells":
        """Wrap a scalar, list, array or pandas object. `origin` is its address, such as `Readings!B2`."""
        if isinstance(value, Cells):
            return value
        grid, flat = _as_grid(value, name)
        conventions = conventions or Conventions()
        sheet, top, left = None, 0, 0
        if origin and (found := _ORIGIN.fullmatch(origin)):
            sheet, left, top = found[1] or "", column_number(found[2] or "A"), int(found[3] or 1) - 1
        row_names = column_names = None
        if hasattr(value, "columns") and hasattr(value, "index"):
            row_names, column_names = (
                None if type(axis).__name__ == "RangeIndex" else np.array([label_of(x) for x in axis], object)
                for axis in (value.index, value.columns)
            )
        elif isinstance(getattr(value, "name", None), str):
            column_names = np.array([value.name], object)
        places = top + np.arange(grid.shape[0]), left + np.arange(grid.shape[1])
        kinds, numbers = classify(grid, conventions)
        return cls(
            name, grid, kinds, numbers, *places, sheet, False, flat, row_names, column_names, conventions
        )

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def from_sheet(self) -> bool:
        """Whether the cells came from a file or a formula, where a header can change their meaning.

        From Python an argument means what its name says, whatever its header.
        """
        return self.sheet is not None or self.conventions.typed

    @cached_property
    def filled(self) -> Array:
        return self.kinds != Kind.BLANK

    @property
    def numeric(self) -> Array:
        """A mask of the cells that hold a number, a date or an error."""
        return self.filled & (self.kinds != Kind.TEXT) & (self.kinds != Kind.BOOLEAN)

    @property
    def dated(self) -> Array:
        return (self.kinds == Kind.DATE) | (self.kinds == Kind.UNSURE_DATE)

    @cached_property
    def texts(self) -> Texts:
        """The different texts, and each cell's code.

        A long table has millions of names but few different ones.
        """
        worded = self.kinds == Kind.TEXT
        entries, codes = self.values[worded].tolist(), np.full(self.kinds.shape, -1, np.int32)
        if not set(map(type, entries)) <= {str}:  # a cell that holds a list, say
            entries = list(map(label_of, entries))
        order = {text: code for code, text in enumerate(dict.fromkeys(entries))}
        codes[worded] = np.fromiter(map(order.__getitem__, entries), np.int32, len(entries))
        return Texts(list(map(label_of, order)), codes)

    def with_texts(self, texts: Texts) -> "Cells":
        """Caches `texts`, so that they need not be searched for, and returns the cells."""
        vars(self)["texts"] = texts
        return self

    def texts_that(self, test: Callable[[str], bool]) -> Array:
        """A mask of the cells whose text passes `test`. Each different text is tested once."""
        labels, codes = self.texts
        passing = np.zeros(len(labels) + 1, bool)
        passing[codes] = True
        present = np.flatnonzero(passing[:-1]).tolist()
        passing[present], passing[-1] = [bool(test(labels[code])) for code in present], False
        return passing[codes] if passing.any() else np.zeros(codes.shape, bool)

    @cached_property
    def missing(self) -> Array:
        """A mask of the cells that mark a missing value, such as N/A."""
        return self.texts_that(marks_missing)

    @property
    def names(self) -> list[str]:
        return [""] * self.width if self.column_names is None else list(map(str, self.column_names))

    @property
    def heading(self) -> str:
        """The name of a single column, if it has one."""
        return "" if self.column_names is None or self.width != 1 else str(self.column_names[0])

    def take(self, rows: Any = slice(None), columns: Any = slice(None)) -> "Cells":
        """Some rows and columns, each given as a slice, a list of positions or a mask."""
        taken = replace(
            self,
            values=self.values[rows][:, columns],
            kinds=self.kinds[rows][:, columns],
            numbers=self.numbers[rows][:, columns],
            rows=self.rows[rows],
            columns=self.columns[columns],
            places=None if self.places is None else self.places[rows][:, columns],
            row_names=None if self.row_names is None else self.row_names[rows],
            column_names=None if self.column_names is None else self.column_names[columns],
        )
        if "missing" in vars(self):  # slow to find again
            vars(taken)["missing"] = self.missing[rows][:, columns]
        if "texts" in vars(self):
            taken.with_texts(Texts(self.texts.labels, self.texts.codes[rows][:, columns]))
        return taken

    def only(self, rows: Array) -> "Cells":
        """A copy in which the rows outside the mask count as blank."""
        return self.blanked(~rows)

    def blanked(self, which: Array) -> "Cells":
        """A copy in which the cells, or the rows, in the mask count as blank."""
        if not which.any():
            return self
        kinds, numbers = self.kinds.copy(), self.numbers.copy()
        kinds[which], numbers[which] = Kind.BLANK, np.nan
        return replace(self, kinds=kinds, numbers=numbers)

    def turn(self) -> "Cells":
        """The block transposed. Each cell keeps its address."""
        return replace(
            self,
            values=self.values.T,
            kinds=self.kinds.T,
            numbers=self.numbers.T,
            rows=self.columns,
            columns=self.rows,
            turned=not self.turned,
            places=None if self.places is None else self.places.T,
            row_names=self.column_names,
            column_names=self.row_names,
        )

    def as_column(self) -> "Cells":
        """One row or one column as a column. Refuses a block."""
        if min(len(self), self.width) > 1:
            raise XldegError(f"{self.name} ({self.extent()}) must be one row or one column.")
        return self.turn() if self.width != 1 else self

    def named(self, names: list[str]) -> "Cells":
        """A copy with these column names."""
        named = replace(self, column_names=np.array(names, object))
        vars(named).update({name: vars(self)[name] for name in ("missing", "texts") if name in vars(self)})
        return named

    def resized(self, length: int) -> "Cells":
        """A copy with `length` rows: cut short, or lengthened with blanks."""
        extra = length - len(self)
        if extra <= 0:
            return self.take(slice(length))
        below = ((0, extra), (0, 0))
        return replace(
            self,
            values=np.concatenate([self.values.astype(object), np.full((extra, self.width), None)]),
            kinds=np.pad(self.kinds, below),
            numbers=np.pad(self.numbers, below, constant_values=np.nan),
            rows=np.r_[self.rows, self.rows.max(initial=-1) + 1 + np.arange(extra)],
            row_names=None,
            places=None if self.places is None else np.pad(self.places, below, "edge"),
        )

    def used_length(self) -> int:
        """The number of rows up to the last one that is not blank."""
        return int(np.flatnonzero(self.filled.any(1)).max(initial=-1)) + 1

    def header_length(self) -> int:
        """How many leading rows hold nothing but words. A mistyped number is not a word."""
        if self.column_names is not None:
            return 0
        length = int(np.argmax(np.r_[(self.filled & (self.kinds != Kind.TEXT)).any(1), True]))
        for row in np.flatnonzero(self.filled[:length, 0]) if self.width == 1 else ():
            if _NOT_A_HEADER.fullmatch(self.label(row)):
                return int(row)
        return length

    def _place(self, row: Index, column: Index) -> tuple[int, int]:
        """A cell's row and column in its sheet or argument, counted from zero."""
        if self.places is not None:
            return divmod(int(self.places[row, column]) % SPAN**2, SPAN)
        place = int(self.rows[row]), int(self.columns[column])
        return (place[1], place[0]) if self.turned else place

    def _reference(self, row: Index, column: Index) -> str:
        row, column = self._place(row, column)
        return f"{column_letters(column)}{row + 1}"

    def address(self, row: Index, column: Index = 0) -> str:
        """A cell's address for a message: `Data!B7`, or `readings row 7` if there is no sheet."""
        if self.sheet is not None:
            sheet = self.sheet if self.places is None else self.sheets[self.places[row, column] // SPAN**2]
            return (f"{sheet}!" if sheet else "") + self._reference(row, column)
        row, column = self._place(row, column)
        alone = self.flat or (column == 0 and (len(self) if self.turned else self.width) == 1)
        return f"{self.name} row {row + 1}" + ("" if alone else f", column {column + 1}")

    def extent(self) -> str:
        """The block's address for a message, such as `Data!B2:D9`, or its size if there is no sheet."""
        if self.sheet is None or not self.values.size:
            return f"{len(self):,} by {self.width:,} cells" if self.width > 1 else f"{len(self):,} cells"
        if self.places is None:
            return f"{self.address(0, 0)}:{self._reference(-1, -1)}"
        first, last = (
            np.unravel_index(at, self.places.shape) for at in (self.places.argmin(), self.places.argmax())
        )
        if self.places[first] // SPAN**2 != self.places[last] // SPAN**2:
            return f"{self.address(*first)} to {self.address(*last)}"
        return f"{self.address(*first)}:{self._reference(*last)}"

    def label(self, row: Index, column: Index = 0) -> str:
        """A cell's value as text; empty if the cell is blank."""
        return label_of(self.values[row, column]) if self.kinds[row, column] != Kind.BLANK else ""

    def coded(self) -> tuple[list[str], Array]:
        """The first column's different texts as they appear, and each row's index among them, or -1."""
        self.refuse_any(self.kinds == Kind.ERROR)
        filled = self.filled[:, 0]
        worded = "texts" in vars(self) and (self.kinds[filled, 0] == Kind.TEXT).all()
        values = (self.texts.codes if worded else self.values)[filled, 0]
        alike = values.dtype.kind in "iufU" or set(map(type, values)) in ({str}, {float}, {int})
        if alike:  # equal values mostly lie together, so only a run's first is read
            changes = np.r_[True, values[1:] != values[:-1]][: len(values)]
            firsts, run = values[changes].tolist(), np.cumsum(changes) - 1
            known = self.texts.labels if worded else {value: label_of(value) for value in set(firsts)}
            texts = [known[value] for value in firsts]
        else:
            texts, run = list(map(label_of, values)), np.arange(len(values))
        order: dict[str, int] = {}
        codes = np.full(len(self), -1)
        codes[filled] = np.array([order.setdefault(text, len(order)) for text in texts], int)[run]
        return list(order), codes

    def labels(self) -> Array:
        """The first column as text, blank cells as empty text."""
        texts, codes = self.coded()
        return np.array([*texts, ""], object)[codes]

    def refusal(self, row: Index, column: Index, problem: str | None = None) -> XldegError:
        """The error that names a cell and what it holds, followed by `problem`.

        `problem` continues that sentence, so it starts with a space or a punctuation mark. By default it says
        why the cell is not a number.
        """
        kind, content = self.kinds[row, column], self.label(row, column)[:60]
        if kind == Kind.BLANK:
            return XldegError(f"{self.address(row, column)} is blank{problem}")
        if content == UNSAVED:
            return XldegError(
                f"{self.address(row, column)} is a formula with no saved value. "
                "Open the workbook in Excel, let it calculate, and save it."
            )
        if kind == Kind.ERROR:
            content = COM_ERRORS.get(int(np.nan_to_num(self.numbers[row, column])), content)
            problem = ", an error. Correct it or leave the cell blank."
        problem = problem or {
            Kind.UNSURE_NUMBER: ", in which the point or comma could be a decimal or a thousands separator. "
            "Enter it as a number or, for a file, say which with --decimal point or --decimal comma.",
            Kind.UNSURE_DATE: ", which could be day first or month first. "
            "Enter it as a date or, for a file, say which with --date-order dmy or --date-order mdy.",
            Kind.DATE: ", a date where a number is needed. Enter the number, in a number format.",
        }.get(kind, ", which is not a number. Correct it or leave the cell blank.")
        return XldegError(f'{self.address(row, column)} holds "{content}"{problem}')

    def refuse_any(self, bad: Array, problem: str | None = None) -> None:
        """Raises the `refusal` of the first cell, or row, in the mask `bad`, if there is one."""
        if bad.any():
            row, column = np.argwhere(bad.reshape(len(self), -1))[0]
            raise self.refusal(row, column, problem)

    def without_wording(self, *, prefixes: bool = False) -> "Cells":
        """The cells with `12 mm` read as 12, if all have the same words.

        With `prefixes`, also `h_452` as 452.
        """
        worded = self.kinds == Kind.TEXT
        # A bare zero needs no unit.
        if worded.sum() < 2 or (self.filled & ~worded & (self.numbers != 0)).any():
            return self
        values = self.values.astype(object)
        wordings = set()
        for row, column in np.argwhere(worded):
            parts = split_label(self.label(row, column))
            if parts is None or (parts[0] and not prefixes):
                return self
            values[row, column] = parts[1]
            wordings.add((parts[0], parts[2].removesuffix("s")))
            if len(wordings) > 1:
                return self
        kinds, numbers = classify(values, self.conventions)
        return replace(self, kinds=kinds, numbers=numbers)

    def _no_numbers(self, places: Array) -> XldegError:
        """One refusal that cites all the cells at `places` that are not numbers, so that all are mended at
        once.
        """
        refusal = self.refusal(*places[0])
        others = [place for place in places[1:] if self.kinds[tuple(place)] < Kind.UNSURE_NUMBER]
        cited = [f'{self.address(*place)} ("{self.label(*place)[:20]}")' for place in others[:_MOST_CITED]]
        if len(others) > _MOST_CITED:
            cited.append(f"{len(others) - _MOST_CITED:,} more")
        return XldegError(f"{refusal} Also correct {listing(cited, len(cited))}.") if cited else refusal

    def floats(self) -> Array:
        """Every cell as a number, blanks as NaN; anything else is refused by address."""
        cells = self.without_wording()
        if (bad := cells.filled & ((cells.kinds != Kind.NUMBER) | np.isinf(cells.numbers))).any():
            raise cells._no_numbers(np.argwhere(bad))
        sizes = np.where(cells.filled, np.abs(cells.numbers), 0)
        cells.refuse_any(
            sizes > limits.MAGNITUDE,
            ", past the limit of 1e50. Correct it, or use a larger unit.",
        )
        if not (sizes >= 1 / limits.MAGNITUDE).any():
            cells.refuse_any(
                sizes > 0, ", and all the numbers with it are below the limit of 1e-50. Use a smaller unit."
            )
        return cells.numbers


def label_of(value: object) -> str:
    """A cell's value as text, the same however it was stored: 101.0 is `101`."""
    if type(value) is int or (type(value) is str and value.isascii() and value.isalnum()):
        return str(value)
    if isinstance(value, float | np.floating):
        return f"{value:.15g}"
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, tuple):
        return " ".join(map(label_of, value))
    return _text_label(str(value))


@lru_cache(1024)  # a file may repeat one long text in every row
def _text_label(text: str) -> str:
    text = tidy(text)
    return text[:-2] if re.fullmatch(r"\d+\.0", text) else text


def one_number(value: object, name: str) -> float:
    """A single number, from a value, a text or a one-cell range."""
    cells = Cells.of(value, name)
    if cells.filled.sum() != 1:
        raise XldegError(
            f"{name} must be one number, but it has {cells.filled.sum()}. Give one number or one cell."
        )
    row, column = np.argwhere(cells.filled)[0]
    if fraction := read_fraction(cells.label(row, column)):
        return fraction[0]
    number = float(cells.numbers[row, column])
    if cells.kinds[row, column] != Kind.NUMBER or np.isinf(number):
        message = str(cells.refusal(row, column)).replace(" or leave the cell blank", "")
        raise XldegError(
            f"{name}: {message}" if cells.sheet is not None else message.replace(" row 1", "", 1)
        )
    return number
