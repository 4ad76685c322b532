"""A study's sheet in a workbook that is being written, as a first click on its table would leave it."""

from collections.abc import Mapping
from dataclasses import replace

from xlsxwriter import Workbook

from xldeg_udfs.book import PREFIX, Area
from xldeg_udfs.study.model import Understanding
from xldeg_udfs.study.page import StudyPage
from xldeg_udfs.study.sheet import StudySheet
from xldeg_udfs.study.tasks import TASKS


def add_study_sheet(
    workbook: Workbook,
    held: StudySheet,
    understood: Understanding | None,
    elsewhere: Mapping[str, Area] | None = None,
) -> StudyPage:
    """`held.sheet` is its name, which needs no quotes. The inputs in `elsewhere` are typed in those cells."""
    page = StudyPage(workbook, held.sheet, held.study, [TASKS[name] for name in held.tasks], elsewhere)
    held = replace(held, rows=page.rows, names=page.names)

    def define(name: str, meaning: object) -> None:
        spelled = meaning.absolute if isinstance(meaning, Area) else f'"{meaning}"'
        workbook.define_name(f"{held.sheet}!{name}", f"={spelled}")

    for name, area in held.names.items():
        define(PREFIX + name, area)
    steps = held.marks()
    if understood:
        held, written = held.columns_written(understood.table.columns)
        steps += [*held.table_written(False), *written]
    for step in [*steps, *held.understanding_written(understood)]:  # a new sheet has nothing to clear
        if step.verb == "define":
            define(*step.arguments[0][1:])
        elif step.verb == "write":
            area, rows = step.arguments
            for row, values in enumerate(rows, area.top):
                for column, value in enumerate(values, area.left):
                    page.put(row, column, value)
    return page
