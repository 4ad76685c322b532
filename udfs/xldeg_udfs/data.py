"""The cells that Excel sent, on their way to an analysis."""

import hashlib
import io
import pickle
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.values import COM_ERRORS
from xldeg.errors import XldegError
from xldeg.options import option_pairs
from xldeg_udfs.answers import VALUE_ERROR
from xldeg_udfs.arguments import DataKind

T = TypeVar("T")

COM_FAILURES = range(-0x80000000, -0x7FF00000)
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
        return Cells.of(self.values, name, self.origin)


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


def _options(block: CellRange) -> dict[str, object]:
    return dict(_recalled(_option_memo, block, lambda: option_pairs(block.cells("options"))))


@dataclass(frozen=True)
class Data:
    """The blocks that are not blank, the analysis' options, and the formulas' own option `show`."""

    blocks: Mapping[str, CellRange]
    options: Mapping[str, object]
    show: object = None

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
        options = _options(blocks.pop("options")) if "options" in blocks else {}
        for argument in kind.arguments:
            if argument.name in options:
                raise XldegError(
                    f"{argument.name} is an argument, not an option. Take it out of the options."
                )
        show = options.pop("show", None)
        return cls(blocks, options, show)

    def run(self, analysis: Callable[..., T]) -> T:
        return analysis(**{name: block.cells(name) for name, block in self.blocks.items()}, **self.options)

    def recall(self, analysis: Callable[..., T]) -> T:
        """`run`, remembering the latest outcomes by content so that many formulas share one fit."""
        # The blocks' origins count too, because messages name cells.
        content = (analysis.__qualname__, sorted(self.blocks.items()), sorted(self.options.items()))
        return _recalled(_memo, content, lambda: self.run(analysis))
