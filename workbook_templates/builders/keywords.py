"""Writes xldeg/keywords.py, from which an editor lists each function's options.

From workbook_templates/: `python -m builders.keywords`.
"""

import textwrap
from pathlib import Path

from xldeg import api
from xldeg.options import Option

MODULE = Path(api.__file__).with_name("keywords.py")
_HEAD = '''\
"""Each function's options, for editors and type checkers. Written by `python -m builders.keywords`."""

# fmt: off
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Literal, TypedDict
'''


def _member(option: Option) -> str:
    annotation = f"{option.annotation} | None"
    if option.parser is None or option.formula:  # any spelling of a choice is taken, so any string is allowed
        choices = textwrap.fill(", ".join(f'"{each}"' for each in option.choices), 96, break_on_hyphens=False)
        annotation = f"Literal[\n{textwrap.indent(choices, '    ')}\n] | {annotation}"
    help = textwrap.fill(f'"""{option.help}"""', 100, break_on_hyphens=False)
    return textwrap.indent(f"{option.name}: {annotation}\n{help}", "    ")


def source() -> str:
    """Options that the same functions take share a private class, so that each is written once."""
    members = {function: [_member(option) for option in options] for function, options in api.TAKEN.items()}
    shared: dict[tuple[str, ...], list[str]] = {}
    for member in dict.fromkeys(member for each in members.values() for member in each):
        shared.setdefault(tuple(name for name in members if member in members[name]), []).append(member)
    parts = [_HEAD]
    for number, held in enumerate(shared.values(), 1):
        parts.append("\n".join([f"class _Group{number}(TypedDict, total=False):", *held, ""]))
    for function in members:
        bases = ", ".join(f"_Group{number}" for number, users in enumerate(shared, 1) if function in users)
        head = textwrap.fill(
            f"class {function.title().replace('_', '')}({bases}):", 106, subsequent_indent="    "
        )
        parts.append(f'{head}\n    """The options of `{function}`."""\n')
    return "\n\n".join(parts)


if __name__ == "__main__":
    MODULE.write_text(source(), "utf-8")
