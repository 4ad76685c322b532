"""The cells that Excel sent, on their way to an analysis."""

import hashlib
import io
import pickle
import re
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from xldeg import api
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import COM_ERRORS, Conventions, Hours
from xldeg.errors import XldegError
from xldeg.option_pairs import option_pairs
from xldeg_udfs import study_range, whole_table
from xldeg_udfs.answers import VALUE_ERROR
from xldeg_udfs.arguments import DataKind
from xldeg_udfs.roles import TableColumn

T = TypeVar("T")

COM_FAILURES = range(-0x80000000, -0x7FF00000)
ELAPSED = re.compile(r"PT(-?\d+(\.\d+)?(E[+-]?\d+)?)H")  # how a host sends a cell in the format [h]:mm
MEMO_SIZE = 32
Memo = OrderedDict[bytes, Any]
_memo: Memo = OrderedDict()
_option_memo: Memo = OrderedDict()


def _native(values: Any) -> Any:
    """Lists for COM's tuples, and plain dates for its own, which claim to be in UTC."""
    if hasattr(values, "tolist") and not hasattr(values, "index"):  # numpy, from a Python caller
        values = values.tolist()
    if isinstance(values, list | tuple):
        return [value if type(value) is float else _native(value) for value in values]
    if isinstance(values, datetime):
        return datetime.combine(values.date(), values.time())
    if isinstance(values, str) and (elapsed := ELAPSED.fullmatch(values)):
        return Hours(elapsed[1])
    if type(values) is int and values in COM_FAILURES and values not in COM_ERRORS:
        return VALUE_ERROR  # an error newer than xldeg: Excel's numbers are never integers
    return values


@dataclass(frozen=True)
class CellRange:
    """One argument's values, and its address if it was a range."""

    values: Any = None
    origin: str | None = None

    @classmethod
    def of(cls, sent: Any, origin: str | None = None) -> "CellRange":
        return cls(_native(sent), origin or None)

    @property
    def is_blank(self) -> bool:
        """Left out, or a single empty cell."""
        lone = self.values
        while isinstance(lone, list | tuple) and len(lone) == 1:
            lone = lone[0]
        return lone is None or (isinstance(lone, str) and not lone.strip())

    @property
    def address(self) -> str:
        """The origin as a message gives it."""
        sheet, mark, cell = (self.origin or "").rpartition("!")
        return sheet + mark + cell.replace("$", "")

    def cells(self, name: str) -> Cells:
        return Cells.of(self.values, name, self.origin, Conventions(typed=True))


def _digest(content: object) -> bytes:
    stream = io.BytesIO()
    pickler = pickle.Pickler(stream)
    pickler.fast = True  # no back-references: equal content must give equal bytes
    pickler.dump(content)
    return hashlib.blake2b(stream.getbuffer()).digest()


def _recalled(memo: Memo, content: object, compute: Callable[[], T]) -> T:
    """What `compute` gives or refuses, remembered by `content` while it is among the latest."""
    key = _digest(content)
    if key in memo:
        memo.move_to_end(key)
    else:
        try:
            memo[key] = compute()
        except XldegError as refusal:
            # A fresh exception, since the raised one holds the data through its traceback.
            memo[key] = XldegError(str(refusal))
        if len(memo) > MEMO_SIZE:
            memo.popitem(last=False)
    outcome = memo[key]
    if isinstance(outcome, XldegError):
        raise XldegError(str(outcome))
    return outcome


def _options(block: CellRange) -> tuple[dict[str, object], Mapping[str, TableColumn] | None]:
    """And, if they are a study's, its columns."""

    def read() -> tuple[Mapping[str, object], Mapping[str, TableColumn] | None]:
        if not study_range.is_study_range(block.values):
            return option_pairs(block.cells("options")), None
        held = study_range.read_study_range(block.cells("options"))
        return held.inputs, held.columns

    options, columns = _recalled(_option_memo, block, read)
    return dict(options), columns


@dataclass(frozen=True)
class Data:
    """The blocks that are not blank, the analysis' options, and the formulas' own option `show`."""

    kind: DataKind
    blocks: Mapping[str, CellRange]
    options: Mapping[str, object]
    show: object = None
    shared: bool = False  # the options are a range, which other analyses may use too
    columns: Mapping[str, TableColumn] | None = None  # if that range is a study's

    @classmethod
    def of(cls, kind: DataKind, given: Mapping[str, CellRange]) -> "Data":
        blocks = {}
        for argument in kind.arguments:
            block = given.get(argument.name, CellRange())
            if not block.is_blank:
                blocks[argument.name] = block
            elif argument.need == "required":
                where = f" ({block.address})" if block.origin else ""
                raise XldegError(f"{argument.name}{where} is empty. Fill it in. {argument.help}")
        settings = blocks.pop("options", None)
        options, columns = ({}, None) if settings is None else _options(settings)
        shared = settings is not None and isinstance(settings.values, list) and len(settings.values) > 1
        show = options.pop("show", None)
        return cls(kind, blocks, options, show, shared, columns)

    def run(self, analysis: Callable[..., T]) -> T:
        ranges = {name: block.cells(name) for name, block in self.blocks.items()}
        options, whole = self.options, whole_table.is_whole_table(ranges)
        if self.columns is not None:
            flags = study_range.flags_in(options) if whole else {}
            options = {name: text for name, text in flags.items() if name != "threshold"}
            options |= study_range.options_in(self.options, self.kind, analysis)
        elif self.shared:
            options = api.own_settings(analysis, options)
        for name in self.kind.names:
            if name in options and not (whole and name in whole_table.FLAGS - {"threshold"}):
                raise XldegError(f"{name} is an argument, not an option. Take it out of the options.")
        if not whole:
            return whole_table.run_on_ranges(analysis, ranges, options)
        return whole_table.run_on_table(analysis, self.kind.names, ranges, options, self.columns)

    def recall(self, analysis: Callable[..., T]) -> T:
        """`run`, remembering the latest outcomes by content so that many formulas share one fit."""
        # The blocks' origins count too, because messages name cells.
        content = (
            analysis.__qualname__,
            sorted(self.blocks.items()),
            sorted(self.options.items()),
            self.shared,
            self.columns,
        )
        return _recalled(_memo, content, lambda: self.run(analysis))
