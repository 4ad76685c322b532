"""Binds a document's XLDEG formulas to the extension, in a form that Calc saves as Excel reads it.

Calc resolves a function's name when it calculates, and saves a name that it has no table for as it stands.
So a call is bound by giving its token the plain name, whatever a file or the keyboard gave it. Two
functions with blank names, which show and save as brackets, go around each reference that Calc would
otherwise copy out in full, and around each table, for the reasons that functions.py gives.
"""

from __future__ import annotations

import re
from contextlib import contextmanager
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, Collection, Iterator, List

from . import names
from .cells import formulas_with
from .office import REGISTRY, api, service, unrecorded

MARK = "XLDEG_"
# After Calc's ORG.XLDEG.FUNCTIONS., or Excel's _xludf., [1]! or 'path\xldeg.xlam'!.
CALL = re.compile(r"(?:.*[.!])?(XLDEG_\w+)", re.IGNORECASE | re.DOTALL)
TEXT_OR_TABLE = re.compile(r"""("[^"]*"|'[^']*')|[^\W\d][\w.]*\[(?:'.|[^][']|\[(?:'.|[^]['])*\])*\]""")
ODFF, SPECIAL = 0, 0  # FormulaLanguage, FormulaMapGroup
SPECIAL_OFFSETS = {"push": 0, "external": 3, "name": 4, "spaces": 8, "database": 10}
SYMBOLS = {"open": "(", "close": ")", "separator": ";", "span": ":", "bang": "!"}
FUNCTIONS = ("IFERROR", "IFNA", "VLOOKUP", "HLOOKUP", "ERROR.TYPE", "INDEX", "OFFSET", "INDIRECT")
DEEPEST_NAME = 8  # names may refer to each other in a circle

Items = List[Any]  # tokens and _Brackets


@lru_cache(maxsize=None)
def _codes() -> Any:
    """The operation codes of the formula tokens that binding needs, as this Calc numbers them."""
    mapper = service("sheet.FormulaOpCodeMapper")
    special = mapper.getAvailableMappings(ODFF, SPECIAL)
    codes = {key: special[offset].Token.OpCode for key, offset in SPECIAL_OFFSETS.items()}
    codes.update(zip(SYMBOLS, (token.OpCode for token in mapper.getMappings(tuple(SYMBOLS.values()), ODFF))))
    functions = {token.OpCode: name for name, token in zip(FUNCTIONS, mapper.getMappings(FUNCTIONS, ODFF))}
    return SimpleNamespace(functions=functions, **codes)


def _token(code: int, data: object = None) -> Any:
    return api("sheet.FormulaToken")(code, data)


class _Brackets:
    """A pair of brackets, and the arguments between them."""

    OpCode = Data = None

    def __init__(self, *arguments: Items) -> None:
        self.arguments = list(arguments)


def _nested(tokens: tuple[Any, ...]) -> Items | None:
    """A formula's tokens as a tree of brackets and arguments. None if the brackets do not match."""
    stack = [_Brackets([])]
    for token in tokens:
        if token.OpCode == _codes().open:
            stack[-1].arguments[-1].append(_Brackets([]))
            stack.append(stack[-1].arguments[-1][-1])
        elif token.OpCode not in (_codes().close, _codes().separator):
            stack[-1].arguments[-1].append(token)
        elif len(stack) == 1:
            return None
        elif token.OpCode == _codes().close:
            stack.pop()
        else:
            stack[-1].arguments.append([])
    return stack[0].arguments[0] if len(stack) == 1 else None


def _flat(items: Items) -> Iterator[Any]:
    """The tokens of a tree that `_nested` made."""
    for item in items:
        if not isinstance(item, _Brackets):
            yield item
            continue
        for number, argument in enumerate(item.arguments):
            yield _token(_codes().separator if number else _codes().open)
            yield from _flat(argument)
        yield _token(_codes().close)


def _function_name(token: Any) -> str:
    """The name of the XLDEG formula, or of one of `FUNCTIONS`, that a token stands for; or else empty."""
    name = token.Data if token.OpCode != _codes().push else getattr(token.Data, "Reference", None)
    match = isinstance(name, str) and CALL.fullmatch(name)
    if match and match[1].upper() in REGISTRY["formulas"]:
        return match[1].upper()
    return _codes().functions.get(token.OpCode, "")


def _without_files(tokens: tuple[Any, ...]) -> tuple[Any, ...]:
    """Drops the file from [1]!XLDEG_LIFE or 'xldeg.xlam'!XLDEG_LIFE, where Calc took ! for an operator."""
    kept: list[Any] = []
    for token in tokens:
        if (
            len(kept) > 1
            and kept[-1].OpCode == _codes().bang
            and _function_name(token) in REGISTRY["formulas"]
        ):
            del kept[-2 if isinstance(kept[-2].Data, str) else -4 :]
        kept.append(token)
    return tuple(kept)


def _is_blank(item: Any) -> bool:
    """Whether an item is spaces, a line break, or the name of one of the two blank functions."""
    worded = isinstance(item.Data, str) and item.OpCode != _codes().push
    return item.OpCode == _codes().spaces or (worded and not item.Data.strip())


def _stripped(items: Items) -> Items:
    """The items without blanks, and without brackets around the whole."""
    items = [item for item in items if not _is_blank(item)]
    if len(items) == 1 and isinstance(items[0], _Brackets) and len(items[0].arguments) == 1:
        return _stripped(items[0].arguments[0])
    return items


def _sole_call(core: Items) -> str:
    """The function's name if the items are one call and nothing else; otherwise empty."""
    return _function_name(core[0]) if len(core) == 2 and isinstance(core[1], _Brackets) else ""


def _wrapped_in(function: str, items: Items) -> Items:
    return [_token(_codes().external, function), _Brackets(items)]


def _is_call_of(item: Any, function: str) -> bool:
    return item.OpCode == _codes().external and item.Data == function


def _token_type(token: Any) -> str:
    return getattr(token.Data, "typeName", "").rpartition(".")[2]


class _Binder:
    """Rewrites the tokens of one formula so that its XLDEG calls reach the extension."""

    def __init__(self, document: Any) -> None:
        self._document = document
        self.looks_up = False  # in a table, which goes through ELEMENT whole only in an array formula

    def bound(self, items: Items, wanted: str = "") -> Items:
        """The items with each XLDEG call bound, and wrapped in ELEMENT where its values are `wanted` singly.

        `wanted` is `table` where a table's text will be looked up or shown, and `value` for one value.
        """
        core = _stripped(items)
        call = _sole_call(core)
        formula = REGISTRY["formulas"].get(call)
        if formula and wanted and formula["table" if wanted == "table" else "array"]:
            return _wrapped_in(names.ELEMENT, self.bound(core))
        rebuilt: Items = []
        for item in items:
            if isinstance(item, _Brackets):
                name = _function_name(rebuilt[-1]) if rebuilt else ""
                if name in REGISTRY["formulas"]:
                    rebuilt[-1] = _token(_codes().external, name)
                passed = wanted if call and call == name else ""
                item = _Brackets(
                    *(self._argument(name, *numbered, passed) for numbered in enumerate(item.arguments))
                )
            rebuilt.append(item)
        return rebuilt

    def _argument(self, function: str, number: int, items: Items, wanted: str) -> Items:
        """One argument of a call, bound. A reference that Calc would copy out in full is wrapped in CELLS."""
        ranges = REGISTRY["formulas"].get(function, {}).get("ranges", ())
        if number < len(ranges) and not ranges[number]:
            if self._is_reference(_stripped(items)):
                return _wrapped_in(names.CELLS, self.bound(_stripped(items)))
            if items and _is_call_of(items[0], names.CELLS):
                items = _stripped(items)  # a name that was a range
        if (function, number) in (("VLOOKUP", 1), ("HLOOKUP", 1)):
            table = self.bound(items, "table")
            self.looks_up |= any(_is_call_of(token, names.ELEMENT) for token in _flat(table))
            return table
        if function == "ERROR.TYPE":
            return self.bound(items, "value")
        return self.bound(items, wanted if (function, number) in (("IFERROR", 0), ("IFNA", 0)) else "")

    def _is_reference(self, core: Items, depth: int = 0) -> bool:
        """Whether the items refer to cells: directly, by a name, or through INDEX, OFFSET or INDIRECT."""
        for number, item in enumerate(core):
            if item.OpCode == _codes().span:
                return all(
                    self._is_reference(_stripped(end), depth) for end in (core[:number], core[number + 1 :])
                )
        if _sole_call(core) == "INDEX":
            return self._is_reference(_stripped(core[1].arguments[0]), depth)
        if len(core) != 1:
            return _sole_call(core) in ("OFFSET", "INDIRECT")
        if core[0].OpCode == _codes().name and depth < DEEPEST_NAME:
            return self._is_reference(_stripped(self._definition(core[0].Data)), depth + 1)
        return core[0].OpCode == _codes().database or _token_type(core[0]) in (
            "SingleReference",
            "ComplexReference",
        )

    def _definition(self, name: Any) -> Items:
        """The items of a defined name's formula."""
        owner = self._document if name.Sheet < 0 else self._document.Sheets.getByIndex(name.Sheet)
        definitions = (entry.getTokens() for entry in owner.NamedRanges if entry.TokenIndex == name.Index)
        return _nested(next(definitions, ())) or []


def _has_table_reference(tokens: tuple[Any, ...]) -> bool:
    """Whether the tokens hold a reference such as Table[Column]."""
    plain = (_codes().name, _codes().database)
    return any(
        _token_type(token) in ("NameToken", "TableRefToken") and token.OpCode not in plain for token in tokens
    )


def _as_indirect(match: re.Match[str]) -> str:
    """Wraps a matched Table[Column] in INDIRECT, as Calc cannot take it back as tokens. Text is unchanged."""
    return match[1] or 'INDIRECT("' + match[0].replace('"', '""').replace("];[", "],[") + '")'


def _outline(tokens: tuple[Any, ...]) -> list[tuple[int, str]]:
    """The tokens' codes and names, by which to tell whether binding changed anything."""
    return [(token.OpCode, token.Data if isinstance(token.Data, str) else "") for token in tokens]


class Definition:
    """A cell's formula, an array formula or a name's definition, which UNO reaches in three ways."""

    def __init__(self, holder: Any) -> None:
        self._holder = holder
        self._is_name = hasattr(holder, "Content")
        self._is_array = not self._is_name and bool(holder.getArrayFormula())

    @property
    def text(self) -> str:
        if self._is_array:
            return self._holder.getArrayFormula()[1:-1]
        return self._holder.Content if self._is_name else self._holder.Formula

    @text.setter
    def text(self, formula: str) -> None:
        if self._is_array:
            self._holder.setArrayFormula(formula)
        else:
            setattr(self._holder, "Content" if self._is_name else "Formula", formula)

    @property
    def tokens(self) -> tuple[Any, ...]:
        return self._holder.getArrayTokens() if self._is_array else self._holder.getTokens()

    @tokens.setter
    def tokens(self, tokens: tuple[Any, ...]) -> None:
        (self._holder.setArrayTokens if self._is_array else self._holder.setTokens)(tokens)

    def bind(self, document: Any) -> None:
        """Rewrites this formula so that its XLDEG calls reach the extension, if it has any."""
        tokens = self.tokens
        if not any(_function_name(token) in REGISTRY["formulas"] for token in tokens):
            return
        if _has_table_reference(tokens):
            self.text = TEXT_OR_TABLE.sub(_as_indirect, self.text)
            tokens = self.tokens
        items = _nested(_without_files(tokens))
        if items and not _has_table_reference(tokens):
            binder = _Binder(document)
            bound = tuple(_flat(binder.bound(items, "" if self._is_name else "table")))
            if binder.looks_up and not (
                self._is_name or self._is_array or self._holder.Spreadsheet.isProtected()
            ):
                self._is_array, self.tokens = True, bound
            elif _outline(bound) != _outline(tokens):
                self.tokens = bound


def formulas_holding(document: Any, text: str, but_on: Collection[str] = ()) -> list[Definition]:
    """The formulas that hold `text`. Defined names come first, as changing one unbinds cells that use any."""
    sheets = [sheet for sheet in document.Sheets if sheet.Name not in but_on]
    defined = (name for owner in (document, *sheets) for name in owner.NamedRanges)
    holders = [name for name in defined if text.upper() in name.Content.upper()]
    holders += [cells for sheet in sheets for cells in formulas_with(sheet, text)]
    return [Definition(holder) for holder in holders]


@contextmanager
def _unnoticed_edits(document: Any) -> Iterator[None]:
    """Edits in this block work in a read-only file, cannot be undone, and leave nothing to save."""
    modified, changeable = document.isModified(), document.IsChangeReadOnlyEnabled
    document.IsChangeReadOnlyEnabled = True
    try:
        with unrecorded(document):
            yield
    finally:
        document.IsChangeReadOnlyEnabled = changeable
        if document.isModified() and not modified:
            document.setModified(False)


def bind(document: Any, cells: Any = None, *, opening: bool = False) -> None:
    """Binds the XLDEG formulas among `cells`, or all of them. On `opening` it also recalculates."""
    formulas = (
        formulas_holding(document, MARK)
        if cells is None
        else list(map(Definition, formulas_with(cells, MARK)))
    )
    if formulas:
        with _unnoticed_edits(document):
            for entry in formulas:
                entry.bind(document)
            if opening:
                document.calculateAll()


def calculate_again(document: Any, entry: Definition) -> None:
    """Makes Calc calculate one formula again, by giving it its own tokens."""
    with _unnoticed_edits(document):
        if not _has_table_reference(entry.tokens):
            entry.tokens = entry.tokens
