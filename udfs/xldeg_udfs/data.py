"""Runs an analysis on a formula's arguments, and remembers the result so that formulas can share it."""

import hashlib
import io
import pickle
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from xldeg import api
from xldeg.errors import XldegError
from xldeg.option_pairs import option_pairs
from xldeg_udfs import whole_table
from xldeg_udfs.arguments import DataKind
from xldeg_udfs.cell_values import CellRange
from xldeg_udfs.inputs import FLAGS, flags_in, is_study_range, options_in, read_study_range
from xldeg_udfs.roles import TableColumn

T = TypeVar("T")


MEMO_SIZE = 32  # results; enough for the formulas of a workbook, and a limit on the memory that they hold
Memo = OrderedDict[bytes, Any]
_memo: Memo = OrderedDict()
_option_memo: Memo = OrderedDict()


def _digest(content: object) -> bytes:
    stream = io.BytesIO()
    pickler = pickle.Pickler(stream)
    pickler.fast = True  # no back-references: equal content must give equal bytes
    pickler.dump(content)
    return hashlib.blake2b(stream.getbuffer()).digest()


def _cached(memo: Memo, content: object, compute: Callable[[], T]) -> T:
    """The result of `compute`, or its XldegError, from `memo` if the same `content` was computed lately."""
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


def _read_options(block: CellRange) -> tuple[dict[str, object], Mapping[str, TableColumn] | None]:
    """The options in a formula's last argument and, if that is a study's range, the columns' roles too."""

    def read() -> tuple[Mapping[str, object], Mapping[str, TableColumn] | None]:
        if not is_study_range(block.values):
            return option_pairs(block.cells("options")), None
        study = read_study_range(block.cells("options"))
        return study.inputs, study.columns

    options, columns = _cached(_option_memo, block, read)
    return dict(options), columns


@dataclass(frozen=True)
class Data:
    """A formula's arguments: the ranges that are not blank, the analysis' options, and the option `show`."""

    kind: DataKind
    blocks: Mapping[str, CellRange]
    options: Mapping[str, object]
    show: object = None
    shared: bool = False  # the options are a range, which other analyses may use too
    columns: Mapping[str, TableColumn] | None = None  # if that range is a study's

    @classmethod
    def of(cls, kind: DataKind, given: Mapping[str, CellRange]) -> "Data":
        """Sorts a formula's arguments into ranges and options. A required one that is blank is refused."""
        blocks = {}
        for argument in kind.arguments:
            block = given.get(argument.name, CellRange())
            if not block.is_blank:
                blocks[argument.name] = block
            elif argument.need == "required":
                where = f" ({block.address})" if block.origin else ""
                raise XldegError(f"The argument {argument.name}{where} is empty. {argument.help}")
        settings = blocks.pop("options", None)
        options, columns = ({}, None) if settings is None else _read_options(settings)
        shared = settings is not None and isinstance(settings.values, list) and len(settings.values) > 1
        show = options.pop("show", None)
        return cls(kind, blocks, options, show, shared, columns)

    def run(self, analysis: Callable[..., T]) -> T:
        """Runs the analysis on these ranges, or on the whole table that they are, with its options."""
        ranges = {name: block.cells(name) for name, block in self.blocks.items()}
        options, whole = self.options, whole_table.is_whole_table(ranges)
        if self.columns is not None:
            flags = flags_in(options) if whole else {}
            options = {name: text for name, text in flags.items() if name != "threshold"}
            options |= options_in(self.options, self.kind, analysis)
        elif self.shared:
            options = api.own_settings(analysis, options)
        for name in self.kind.names:
            if name in options and not (whole and name in FLAGS - {"threshold"}):
                raise XldegError(
                    f"{name} is an argument, not an option. Give it in its own place in the formula."
                )
        if not whole:
            return whole_table.run_on_ranges(analysis, ranges, options)
        return whole_table.run_on_table(analysis, self.kind.names, ranges, options, self.columns)

    def run_cached(self, analysis: Callable[..., T]) -> T:
        """As `run`, but formulas with the same cells and options share one result."""
        # The blocks' origins count too, because messages name cells.
        content = (
            analysis.__qualname__,
            sorted(self.blocks.items()),
            sorted(self.options.items()),
            self.shared,
            self.columns,
        )
        return _cached(_memo, content, lambda: self.run(analysis))
