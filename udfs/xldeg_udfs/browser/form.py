"""The page's questions and fields, from the registries of tasks and options."""

from collections.abc import Sequence
from typing import Any

from xldeg.data.cells.grid import label_of
from xldeg.methods.registry import option_table
from xldeg.options import SCOPES
from xldeg_udfs.browser.reading import Edits, PageStudy
from xldeg_udfs.browser.sources import TableSource
from xldeg_udfs.inputs import NAME, TEMPLATE, input_of
from xldeg_udfs.study.model import ADVISED
from xldeg_udfs.study.sheet import labelled
from xldeg_udfs.study.tasks import TABLE_KINDS, tasks_of

_HELP = {NAME: "It heads the report, and names the files that you download."}
# A study's sheet folds these away. On the page they would be out of sight, and the headline depends on them.
_ALSO_ASKED = {"forecast": ("today",), "policy": ("inspect_every", "action_limit")}


def _field(seen: PageStudy, name: str) -> dict[str, Any]:
    study, described, option = seen.study, input_of(name), option_table().get(name)
    units = study.units | (seen.understood.units if seen.understood else {})
    label, help = described.label[:1].upper() + described.label[1:], _HELP.get(name, described.help)
    if name == "distribution" and study.inputs.get("method") == ADVISED["method"]:
        help = f"{help.partition(' Blank is')[0]} Blank lets the method auto choose."
    return {
        "name": name,
        "label": labelled(label, units.get(described.unit)),
        "unit": "" if described.unit in study.units else units.get(described.unit, ""),  # the table's own
        "help": help,
        "value": label_of(study.inputs.get(name, "")),
        "choices": list(option.choices) if option else [],
        "needed": any(name == choices[0] for choices in seen.task.needs),
    }


def _reading_settings(seen: PageStudy, edits: Edits) -> list[dict[str, Any]]:
    """Those that a study's sheet has no need of, since a spreadsheet has read the cells already."""
    if seen.source is None or not seen.study.kind.reader:
        return []
    settings = [
        ("cells", "Cells to use", "Such as A3:F40, if the sheet holds more than this table.", {}),
        ("decimal", "Decimal mark", "For text such as 1,234.", {".": "Point", ",": "Comma"}),
        (
            "date_order",
            "Order of dates",
            "For text such as 01/02/2026.",
            {"dmy": "Day first", "mdy": "Month first"},
        ),
    ]
    return [
        {
            "setting": name,
            "label": label,
            "help": help,
            "value": getattr(edits, name),
            "list": [["", "As xldeg finds it"], *map(list, choices.items())] if choices else None,
        }
        for name, label, help, choices in (settings[:1] if seen.source.studies else settings)
    ]


def _main_inputs(seen: PageStudy) -> list[str]:
    """The task's own, and any other that the workbook sets, so that none bears on the result unseen."""
    study, task = seen.study, seen.task
    given = seen.source.held.study.inputs if seen.source else {}
    stored = [
        name
        for name, value in given.items()
        if name not in (NAME, TEMPLATE) and ADVISED.get(name) != value and study.uses(task, name)
    ]
    same_kind = seen.source is not None and seen.source.held.study.kind is study.kind
    stored = [name for name in stored if same_kind or name in study.inputs]
    return list(dict.fromkeys([*study.asks(task), *_ALSO_ASKED.get(task.name, ()), *stored]))


def _other_inputs(seen: PageStudy, edits: Edits, main: Sequence[str]) -> list[dict[str, Any]]:
    study, task = seen.study, seen.task
    flags = [_field(seen, name) for name in study.kind.flags if name not in main]
    groups = {"How the table is read": [*_reading_settings(seen, edits), *flags]}
    taken = [option for option in option_table().values() if task.kind.takes(option)]
    for scope in SCOPES:
        names = [option.name for option in taken if option.scope == scope]
        groups[SCOPES[scope]] = [
            _field(seen, name)
            for name in names
            if name not in (*main, *study.kind.flags) and study.uses(task, name)
        ]
    return [{"title": title, "fields": fields} for title, fields in groups.items() if fields]


def form_of(seen: PageStudy, edits: Edits, sources: Sequence[TableSource]) -> dict[str, Any]:
    study, main = seen.study, _main_inputs(seen)
    remark = ""
    if TEMPLATE in study.inputs and not edits.template:
        remark = (
            f'This study names the template "{label_of(study.inputs[TEMPLATE])}", which a page cannot fetch. '
            "Add it here, or the built-in report is used."
        )
    return {
        "sources": [source.label for source in sources],
        "source_label": "Study" if seen.source and seen.source.studies else "Sheet",
        "kinds": [[kind.name, kind.label[:1].upper() + kind.label[1:]] for kind in TABLE_KINDS.values()],
        "kind": study.kind.name,
        "tasks": [{"name": task.name, "label": task.label, "tip": task.tip} for task in tasks_of(study.kind)],
        "task": seen.task.name,
        "fields": [_field(seen, name) for name in main],
        "more": _other_inputs(seen, edits, main),
        "template_remark": remark,
    }
