"""The add-in's VBA: the modules in vba/, and two more written from the registries."""

import textwrap
from collections.abc import Iterable
from importlib import metadata, resources

from xldeg.version import __version__
from xldeg_udfs import job
from xldeg_udfs.excel import launch
from xldeg_udfs.formulas import FORMULAS, Formula


def modules() -> dict[str, str]:
    """The source of each VBA module of the add-in, by its name."""
    xlwings_version = metadata.version("xlwings")
    sources = {
        file.name.rpartition(".")[0]: file.read_text("ascii").replace("{xlwings}", xlwings_version)
        for file in sorted(
            (resources.files("xldeg_udfs.excel") / "vba").iterdir(), key=lambda file: file.name
        )
    }
    wrappers = "\n".join(["Option Explicit\n", *map(_wrapper, FORMULAS.values())])
    return {**sources, "XldegFormulas": wrappers, "Registry": _registry(xlwings_version)}


def _quoted(content: str) -> str:
    return '"' + content.replace('"', '""') + '"'


def _array(items: Iterable[str]) -> str:
    return f"Array({', '.join(items)})"


def _long_array(items: Iterable[str]) -> str:
    """A VBA array with an item on each line, since VBA allows a line only 1,023 characters."""
    return "Array( _\n            " + ", _\n            ".join(items) + ")"


def _wrapper(formula: Formula) -> str:
    """The VBA function that a cell calls for this formula, which passes its arguments to Python."""
    name = formula.name
    declared = ", ".join(
        f"{argument.name} As Variant"
        if argument.need == "required"
        else f"Optional {argument.name} As Variant"
        for argument in formula.arguments
    )
    sent = [f"OriginOf({argument.name}), ValuesOf({argument.name})" for argument in formula.arguments]
    return f"""\
Public Function {name}({declared}) As Variant
Attribute {name}.VB_Description = {_quoted(formula.summary)}
    On Error GoTo unreachable
    {name} = AskPython({_array([_quoted(name), *sent])})
    Exit Function
unreachable:
    {name} = Unanswered(Err.Description, {formula.spills})
End Function
"""


def _description(formula: Formula) -> str:
    """The VBA statement that gives the function wizard this formula's help."""
    call = f'    Application.MacroOptions Macro:={_quoted(formula.name)}, Category:="xldeg", _\n'
    call += f"        Description:={_quoted(formula.summary)}"
    if formula.arguments:
        helps = _long_array(_quoted(argument.help) for argument in formula.arguments)
        call += f", _\n        ArgumentDescriptions:={helps}"
    return call + "\n"


def _registry(xlwings_version: str) -> str:
    """The VBA module with the constants, file names and formula help that must agree with Python's."""
    constants = {
        "ADDIN_VERSION": __version__,
        "XLWINGS_VERSION": xlwings_version,
        **{name: value for name, value in vars(launch).items() if name.endswith("_ARGUMENTS")},
        **{name: value for name, value in vars(job).items() if name.endswith("_FILE")},
    }
    files = [value for name, value in constants.items() if name.endswith("_FILE")]
    formulas = FORMULAS.values()
    return "\n".join(
        [
            "' Written by xldeg_udfs.excel.vba_source.\nOption Explicit\nOption Private Module\n",
            *(f"Public Const {name} As String = {_quoted(value)}" for name, value in constants.items()),
            "",
            _list_function("JobFileNames", files),
            _list_function("FormulaNames", FORMULAS),
            f"Public Sub DescribeFormulas()\n{''.join(map(_description, formulas))}End Sub\n",
        ]
    )


def _list_function(function: str, items: Iterable[str]) -> str:
    """A VBA function that returns these words. Several go on a line, since a statement has at most 25."""
    words = " & _\n        ".join(
        map(_quoted, textwrap.wrap(" ".join(items), 100, drop_whitespace=False, break_on_hyphens=False))
    )
    return f'Public Function {function}() As Variant\n    {function} = Split({words}, " ")\nEnd Function\n'
