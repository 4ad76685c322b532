"""The page's questions and fields, from the registries of tasks and options."""

from collections.abc import Sequence
from typing import Any

from xldeg.data.cells.grid import label_of
from xldeg.methods.registry import option_table
from xldeg.options import SCOPES
from xldeg_udfs.browser.reading import Edits, PageStudy
from xldeg_udfs.browser.sources import TableSource
from xldeg_udfs.inputs import NAME, TEMPLATE, input_of, label_with_unit
from xldeg_udfs.study.model import ADVISED
from xldeg_udfs.study.tasks import TABLE_KINDS, tasks_of

_HELP = {NAME: "Used as the report's title, and in the names of the files that you download."}
# A study's sheet folds these away. On the page they would be out of sight, and the headline depends on them.
_ALSO_ASKED = {"forecast": ("today",), "policy": ("inspect_every", "action_limit")}


def _field(current: PageStudy, name: str) -> dict[str, Any]:
    """One input's field for the page: its label, help, value and choices."""
    study, described, option = current.study, input_of(name), option_table().get(name)
    units = study.units(current.parsed)
    label, help = label_with_unit(name, units), _HELP.get(name, described.help)
    if name == "distribution" and study.inputs.get("method") == ADVISED["method"]:
        help = f"{help.partition(' Blank is')[0]} Leave it blank to let xldeg choose."
    return {
        "name": name,
        "label": label[:1].upper() + label[1:],
        "unit": "" if described.unit in study.units() else units.get(described.unit, ""),  # the table's own
        "help": help,
        "value": label_of(study.inputs.get(name, "")),
        "choices": list(option.choices) if option else [],
        "needed": any(name == choices[0] for choices in current.task.needs),
    }


def _reading_settings(current: PageStudy, edits: Edits) -> list[dict[str, Any]]:
    """The page's own fields for reading a file: which cells, the decimal mark and the order of dates."""
    if current.source is None or not current.study.kind.reader:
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
        for name, label, help, choices in (settings[:1] if current.source.studies else settings)
    ]


def _main_inputs(current: PageStudy) -> list[str]:
    """The inputs shown unfolded: the task's, and any other set in the workbook, so that none acts unseen."""
    study, task = current.study, current.task
    given = current.source.stored.study.inputs if current.source else {}
    preset = [
        name
        for name, value in given.items()
        if name not in (NAME, TEMPLATE) and ADVISED.get(name) != value and study.uses(task, name)
    ]
    same_kind = current.source is not None and current.source.stored.study.kind is study.kind
    preset = [name for name in preset if same_kind or name in study.inputs]
    return list(dict.fromkeys([*study.form_inputs(task), *_ALSO_ASKED.get(task.name, ()), *preset]))


def _other_inputs(current: PageStudy, edits: Edits, main: Sequence[str]) -> list[dict[str, Any]]:
    """The fields under More options, in titled groups."""
    study, task = current.study, current.task
    flags = [_field(current, name) for name in study.kind.flags if name not in main]
    groups = {"How the table is read": [*_reading_settings(current, edits), *flags]}
    taken = [option for option in option_table().values() if task.kind.takes(option)]
    for scope in SCOPES:
        names = [option.name for option in taken if option.scope == scope]
        groups[SCOPES[scope]] = [
            _field(current, name)
            for name in names
            if name not in (*main, *study.kind.flags) and study.uses(task, name)
        ]
    return [{"title": title, "fields": fields} for title, fields in groups.items() if fields]


def form_of(current: PageStudy, edits: Edits, sources: Sequence[TableSource]) -> dict[str, Any]:
    """What the page needs to draw its form: the tables, kinds and tasks to choose from, and the fields."""
    study, main = current.study, _main_inputs(current)
    remark = ""
    if TEMPLATE in study.inputs and not edits.template:
        remark = (
            f'This study names the template "{label_of(study.inputs[TEMPLATE])}", which this page cannot '
            "open by itself. "
            "Add it here, or the built-in report is used."
        )
    return {
        "sources": [source.label for source in sources],
        "source_label": "Study" if current.source and current.source.studies else "Sheet",
        "kinds": [[kind.name, kind.label[:1].upper() + kind.label[1:]] for kind in TABLE_KINDS.values()],
        "kind": study.kind.name,
        "tasks": [{"name": task.name, "label": task.label, "tip": task.tip} for task in tasks_of(study.kind)],
        "task": current.task.name,
        "fields": [_field(current, name) for name in main],
        "more": _other_inputs(current, edits, main),
        "template_remark": remark,
    }
