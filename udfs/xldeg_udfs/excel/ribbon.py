"""The xldeg tab. A button's tag is the command that XldegRibbon.bas hands to Python."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from xldeg import templates
from xldeg_udfs.formulas import FORMULAS
from xldeg_udfs.study.tasks import TASKS

NAMESPACE = "http://schemas.microsoft.com/office/2006/01/customui"


def ribbon_xml() -> bytes:
    root = Element("customUI", xmlns=NAMESPACE)
    tabs = SubElement(SubElement(root, "ribbon"), "tabs")
    tab = SubElement(tabs, "tab", id="xldeg_tab", label="xldeg")

    group = _group(tab, "Analysis")
    for task in sorted(TASKS.values(), key=lambda task: not task.main):
        size = "large" if task.main else "normal"  # the others stand three high, so that the tab fits
        _button(group, f"run:{task.name}", task.label, task.tip, imageMso=task.icon, size=size)
    tip = "Add a sheet that shows how xldeg reads the table around the cursor."
    _button(group, "preview", "Preview", tip, imageMso="TableInsert", size="large")

    group = _group(tab, "Results")
    tip = "Show this table's study: the sheet with the limit, the other inputs, and what each column is."
    _button(group, "settings", "Study", tip, imageMso="PropertySheet", size="large")
    tip = "Run every study again, on its table as it is now."
    _button(group, "refresh", "Refresh", tip, imageMso="RefreshAll", size="large")
    _button(
        group, "cancel", "Cancel run", "Stop the run and keep the last results.", imageMso="CancelRequest"
    )
    _button(group, "pdf", "Export PDF", "Save the result sheets as one PDF.", imageMso="FileSaveAsPdfOrXps")

    group = _group(tab, "Workbook")
    menu = _menu(group, "Insert formula", "FunctionWizard")
    for name, formula in FORMULAS.items():
        _button(menu, f"insert:{name}", name, formula.summary)
    menu = _menu(group, "New from template", "FileNew")
    for name in templates.names():
        _button(menu, f"new:{name}", name.replace("-", " ").capitalize(), "Open a new, unsaved copy.")

    group = _group(tab, "Help")
    tip = "Make the XLDEG formulas in a colleague's workbook use the add-in on this PC."
    _button(group, "repair", "Repair links", tip, imageMso="FileLinksToFiles")
    _button(group, "check", "Check installation", "Find out why xldeg does not work.", imageMso="Info")

    indent(root)
    return tostring(root, encoding="utf-8")


def _id(role: str, name: str) -> str:
    return re.sub(r"\W", "_", f"xldeg_{role}_{name}").lower()


def _group(tab: Element, label: str) -> Element:
    return SubElement(tab, "group", id=_id("group", label), label=label)


def _menu(group: Element, label: str, icon: str) -> Element:
    return SubElement(group, "menu", id=_id("menu", label), label=label, imageMso=icon, size="large")


def _button(parent: Element, tag: str, label: str, tip: str, **look: str) -> None:
    common = {"id": _id("button", tag), "tag": tag, "label": label, "screentip": label, "supertip": tip}
    SubElement(parent, "button", {**common, **look, "onAction": "XldegRibbon.XldegClick"})
