"""Reads names and values from options given as text, as a range of two columns, or as a mapping."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.option_values import split_outside_brackets
from xldeg.data.cells.text import tidy
from xldeg.data.cells.values import Kind
from xldeg.errors import XldegError
from xldeg.models.priors import looks_like_prior
from xldeg.options import OPTIONS


def _option_name(name: str) -> str:
    """A typed name as the table of options spells it: `--Time scale` is `time_scale`."""
    return re.sub(r"[ -]+", "_", name.strip(" -:").lower())


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _takes_list(name: str) -> bool:
    parser = OPTIONS[_option_name(name)].parser if _option_name(name) in OPTIONS else None
    return parser is not None and parser.is_list


def _pairs_in_text(text: str) -> list[tuple[str, object]]:
    """The names and values in text such as `at=100; 200; level=90%`."""
    pairs: list[tuple[str, list[str]]] = []
    in_list = False
    parts = (line for part in split_outside_brackets(text, ";", opening="=") for line in part.split("\n"))
    for part in filter(str.strip, parts):
        name, equals, value = tidy(part).partition("=")
        if equals:
            pairs.append((name, [value.strip()]))
            in_list = _takes_list(name)
        elif in_list and re.match(r"[bB]?[\d.,]", name):
            pairs[-1][1].append(name)  # a list goes on past its semicolons
        else:
            raise XldegError(
                f'The option "{name[:60]}" has no value. Write options as baseline=966; level=90%.'
            )
    return [(name, "; ".join(values)) for name, values in pairs]


def _pairs_in_cells(cells: Cells) -> Iterator[tuple[str, object]]:
    """The names and values in a range: two columns with an optional header, or cells of `name=value`."""
    cells.refuse_any(cells.kinds == Kind.ERROR)
    if cells.flat and len(cells) == 2 and "=" not in cells.label(0):
        cells = cells.turn()
    for row in np.flatnonzero(cells.filled.any(1)):
        used, name = np.flatnonzero(cells.filled[row]), cells.label(row)
        if "=" in name or cells.width == 1:
            for column in used:
                yield from _pairs_in_text(str(cells.values[row, column]))
        elif not name or used[-1] > 1:
            raise cells.refusal(
                row,
                used[-1],
                ", which is not part of an option. Give options as two columns: the name, then the value.",
            )
        elif used[-1] == 1 and _option_name(name) not in ("option", "options", "setting", "settings", "name"):
            yield name, cells.values[row, 1]


def option_pairs(value: object) -> dict[str, object]:
    """Names and unparsed values from text such as `baseline=966; level=90%`, or from a two-column range."""
    pairs = value.items() if isinstance(value, Mapping) else _pairs_in_cells(Cells.of(value, "options"))
    settings: dict[str, object] = {}
    priors = []
    for label, setting in pairs:
        name = str(label)
        may_be_prior = (
            _option_name(name) not in OPTIONS or _option_name(name) == "shape"
        )  # an option and a parameter
        if may_be_prior and isinstance(setting, str) and looks_like_prior(setting):
            parameter = re.sub(r"(?i)^priors?[ _.:]+", "", name.strip())  # a row of a table of priors
            priors.append(f"{parameter}={setting}")
        elif not _is_blank(setting):
            if _option_name(name) in settings:
                raise XldegError(f"The option {_option_name(name)} is given twice. Keep one.")
            settings[_option_name(name)] = setting
    if priors:
        settings["priors"] = ", ".join([str(settings.get("priors", "")), *priors])
    return settings
