"""The .oxt file: the modules in extension/, and what LibreOffice is told of the registries."""

import io
import json
import zipfile
from collections.abc import Iterable, Mapping
from importlib import resources
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from xldeg import templates
from xldeg.data import limits
from xldeg.version import __version__
from xldeg_udfs import job
from xldeg_udfs.arguments import THRESHOLD, Argument
from xldeg_udfs.calc.extension import names
from xldeg_udfs.calc.type_library import Signature, type_library
from xldeg_udfs.formulas import FORMULAS, Formula
from xldeg_udfs.study.tasks import TASKS

RANGE, DOCUMENT = "com.sun.star.table.XCellRange", "com.sun.star.beans.XPropertySet"
SPREADSHEET = "com.sun.star.sheet.SpreadsheetDocument"
MEDIA_TYPES = {
    ".rdb": "application/vnd.sun.star.uno-typelibrary;type=RDB",
    ".py": "application/vnd.sun.star.uno-component;type=Python",
    ".xcu": "application/vnd.sun.star.configuration-data",
}
COMPONENT = f"from {names.PACKAGE}.components import g_ImplementationHelper\n"
TABLE_HELP = " It fills a block of cells: enter it with Ctrl+Shift+Enter, or use xldeg > Insert formula."
HELPER_HELP = "For xldeg's own use. Do not type it in a formula."
SEPARATOR = ("", "")

# A label, and a command or the entries of a submenu.
Entry = tuple[str, "str | list[Entry]"]


def build(python: Path | None = None) -> bytes:
    """The extension's .oxt file. It will use this `python`, or else search for xldeg's."""
    registered = {
        "types.rdb": type_library(names.INTERFACE, _signatures()),
        "component.py": COMPONENT.encode(),
        "CalcAddIns.xcu": _functions_xml(),
        "Addons.xcu": _menu_xml(),
        "ProtocolHandler.xcu": _protocol_xml(),
        "Jobs.xcu": _events_xml(),
    }
    folder = f"pythonpath/{names.PACKAGE}"
    parts = {
        "META-INF/manifest.xml": _manifest(registered),
        "description.xml": _description(),
        **registered,
        f"{folder}/{names.REGISTRY_FILE}": json.dumps(_registry(python), indent=1).encode(),
    }
    for file in sorted(resources.files("xldeg_udfs.calc.extension").iterdir(), key=lambda file: file.name):
        if file.name.endswith(".py"):
            parts[f"{folder}/{file.name}"] = file.read_bytes()
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as package:
        for name, content in parts.items():
            entry = zipfile.ZipInfo(name)  # with no date, so that two builds are the same bytes
            entry.external_attr = 0o644 << 16
            package.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def _is_range(formula: Formula, argument: Argument) -> bool:
    """Whether Calc is to pass this argument as a reference, which cannot be left out or be a constant."""
    return argument.need == "required" and argument not in (THRESHOLD, *formula.leading)


def _is_array(formula: Formula) -> bool:
    """Whether the answer may be an array. If so it is always one, since UNO's `any` cannot carry an array."""
    return formula.spills or bool(formula.leading)


def _registry(python: Path | None) -> dict[str, object]:
    """What the extension must know of xldeg, which it cannot import: its version, limits and formulas."""
    return {
        "version": __version__,
        "python": str(python) if python else None,
        "most_cells": limits.FILE_CELLS,
        "files": {"request": job.REQUEST_FILE, "progress": job.PROGRESS_FILE, "reply": job.REPLY_FILE},
        "formulas": {
            name: {
                "arguments": [argument.name for argument in formula.arguments],
                "ranges": [_is_range(formula, argument) for argument in formula.arguments],
                "table": formula.spills,
                "array": _is_array(formula),
            }
            for name, formula in FORMULAS.items()
        },
    }


def _signatures() -> dict[str, Signature]:
    """The UNO signature of each formula, and of the two helper functions."""
    signatures = {
        names.CELLS_METHOD: Signature("string", {"cells": RANGE}),
        names.ELEMENT_METHOD: Signature("any", {"element": "string"}),
    }
    for name, formula in FORMULAS.items():
        parameters = {
            argument.name: RANGE if _is_range(formula, argument) else "any" for argument in formula.arguments
        }
        returns = "[][]any" if _is_array(formula) else "any"
        signatures[name] = Signature(returns, {"document": DOCUMENT, **parameters})
    return signatures


def _xml(root: Element) -> bytes:
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _configuration(name: str) -> Element:
    namespace = {"xmlns:oor": "http://openoffice.org/2001/registry"}
    return Element(
        "oor:component-data", {**namespace, "oor:name": name, "oor:package": "org.openoffice.Office"}
    )


def _group(parent: Element, name: str) -> Element:
    return SubElement(parent, "node", {"oor:name": name})


def _member(parent: Element, name: str, operation: str = "replace", **properties: str) -> Element:
    """Adds a node with these properties to a set in LibreOffice's configuration."""
    node = SubElement(parent, "node", {"oor:name": name, "oor:op": operation})
    for key, text in properties.items():
        language = {"xml:lang": "en-US"} if key in ("DisplayName", "Description", "Title") else {}
        SubElement(SubElement(node, "prop", {"oor:name": key}), "value", language).text = text
    return node


def _functions_xml() -> bytes:
    """The formulas' names and help for Calc's function wizard.

    They have no compatibility names, by which a newer Calc would calculate a file before `binding` saw it.
    """
    root = _configuration("CalcAddIns")
    functions = _group(_member(_group(root, "AddInInfo"), names.FUNCTIONS), "AddInFunctions")
    for method, shown in ((names.CELLS_METHOD, names.CELLS), (names.ELEMENT_METHOD, names.ELEMENT)):
        _member(functions, method, DisplayName=shown, Description=HELPER_HELP, Category="Add-In")
    for name, formula in FORMULAS.items():
        summary = formula.summary + TABLE_HELP if formula.spills else formula.summary
        function = _member(functions, name, DisplayName=name, Description=summary, Category="Add-In")
        parameters = _group(function, "Parameters")
        for argument in formula.arguments:
            # The wizard calls every argument optional that may be a constant.
            needed = argument.need == "required" and not _is_range(formula, argument)
            explanation = f"Required. {argument.help}" if needed else argument.help
            _member(parameters, argument.name, DisplayName=argument.name, Description=explanation)
    return _xml(root)


def menu_entries() -> list[Entry]:
    """The xldeg menu: each label with its command, or with the entries of its submenu."""
    return [
        *((task.label, f"run:{name}") for name, task in TASKS.items()),
        ("Preview", "preview"),
        SEPARATOR,
        ("Study", "settings"),
        ("Refresh", "refresh"),
        ("Cancel run", names.CANCEL),
        ("Export PDF", "pdf"),
        SEPARATOR,
        ("Insert formula", [(name, f"insert:{name}") for name in FORMULAS]),
        (
            "New from template",
            [(name.replace("-", " ").capitalize(), f"new:{name}") for name in templates.names()],
        ),
        SEPARATOR,
        ("Explain error", "explain"),
        ("Check installation", "check"),
    ]


def _menu_xml() -> bytes:
    def add(parent: Element, entries: Iterable[Entry]) -> None:
        submenu = _group(parent, "Submenu")
        for number, (label, content) in enumerate(entries):
            key = f"m{number:03}"  # LibreOffice sorts by it
            if isinstance(content, list):
                add(_member(submenu, key, Title=label), content)
            elif content:
                _member(submenu, key, Title=label, URL=names.PROTOCOL + content, Target="_self")
            else:
                _member(submenu, key, URL="private:separator")

    root = _configuration("Addons")
    bar = _group(_group(root, "AddonUI"), "OfficeMenuBar")
    add(_member(bar, names.IDENTIFIER, Title="~xldeg", Context=SPREADSHEET), menu_entries())
    return _xml(root)


def _protocol_xml() -> bytes:
    """Tells LibreOffice to send the menu's commands to the extension."""
    root = _configuration("ProtocolHandler")
    _member(_group(root, "HandlerSet"), names.MENU, Protocols=f"{names.PROTOCOL}*")
    return _xml(root)


def _events_xml() -> bytes:
    root = _configuration("Jobs")
    _member(_group(root, "Jobs"), names.WATCHER, Service=names.WATCHER)
    events = _group(root, "Events")
    for event in (*names.OPENING, *names.SAVING):
        _member(_group(_member(events, event, "fuse"), "JobList"), names.WATCHER)
    return _xml(root)


def _manifest(registered: Mapping[str, bytes]) -> bytes:
    root = Element("manifest:manifest", {"xmlns:manifest": "http://openoffice.org/2001/manifest"})
    for name in registered:
        entry = {"manifest:media-type": MEDIA_TYPES[Path(name).suffix], "manifest:full-path": name}
        SubElement(root, "manifest:file-entry", entry)
    return _xml(root)


def _description() -> bytes:
    root = Element("description", xmlns="http://openoffice.org/extensions/description/2006")
    SubElement(root, "identifier", value=names.IDENTIFIER)
    SubElement(root, "version", value=__version__)
    SubElement(SubElement(root, "display-name"), "name", lang="en").text = "xldeg"
    return _xml(root)
