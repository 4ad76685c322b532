"""What a user does in a workbook, in the same words for Calc and for the model of Excel."""

import openpyxl
from openpyxl.utils import get_column_letter

from xldeg_udfs.study.page import OUT_OF_DATE


def brief_template(path):
    """A company's template with no pictures, since those take seconds to draw and to copy."""
    book = openpyxl.Workbook()
    book.active.title = "Summary"
    for text in ("{{title}}", "{{headlines}}", "{{basis}}", "{{what_changed}}", "{{warnings}}"):
        book.active.append([text])
    book.add_named_style(openpyxl.styles.NamedStyle("xldeg filter header"))
    worklist = book.create_sheet("Worklist")
    worklist["A1"], worklist["A2"] = "Worklist", "{{worklist}}"
    worklist["A2"].style = "xldeg filter header"
    book.save(path)
    return path


class User:
    """A host adds: open, save, sheets, active, values, named, put, enter, select, insert, delete, sort,
    filter, rename, copy_sheet, comment, and `click(command, inputs, *answers)`, which returns any message.

    `inputs` are what a task's form is given, by the start of each label. An answer is words of the choice to
    make, None for the one that Enter gives, or False to cancel.
    """

    def words(self, sheet):
        return " ".join(value for row in self.values(sheet) for value in row if isinstance(value, str))

    def figure(self, name):
        return self.named(f"xldeg_{name}")[0][0]

    def row_of(self, sheet, label):
        """Counted from 1. By an option's name, the start of an input's label, or a column's header."""
        rows = self.values(sheet)
        if label in (keys := [row[1] for row in rows]):
            return 1 + keys.index(label)
        labels = [str(row[0]) for row in rows]
        return 1 + next(
            i for i, text in enumerate(labels) if text.startswith(label) or text.endswith(f"  {label}")
        )

    def set(self, sheet, **inputs):
        """On a study's sheet."""
        for label, value in inputs.items():
            self.put(sheet, f"C{self.row_of(sheet, label)}", [[value]])

    def input(self, sheet, label):
        return self.values(sheet)[self.row_of(sheet, label) - 1][2]

    def is_stale(self, sheet):
        return self.values(sheet)[0][0].startswith(OUT_OF_DATE)

    def _worklist(self, sheet):
        rows = self.values(sheet)
        top = next(i for i, row in enumerate(rows) if "Priority" in row)
        return rows, top, list(rows[top])

    def worklist(self, sheet):
        """Each unit's row, by its headers."""
        rows, top, header = self._worklist(sheet)
        listed = (dict(zip(header, row, strict=True)) for row in rows[top + 1 :])
        return {row["Unit"]: row for row in listed if row["Unit"]}

    def worklist_cell(self, sheet, unit, column):
        """A column that the worklist lacks is added at its right."""
        rows, top, header = self._worklist(sheet)
        if column not in header:
            header = [
                *header[: 1 + max(i for i, title in enumerate(header) if title and len(title) < 40)],
                column,
            ]
            self.put(sheet, f"{get_column_letter(len(header))}{top + 1}", [[column]])
        row = next(i for i, row in enumerate(rows) if row[header.index("Unit")] == unit)
        return f"{get_column_letter(header.index(column) + 1)}{row + 1}"

    def note(self, sheet, unit, column, value):
        self.put(sheet, self.worklist_cell(sheet, unit, column), [[value]])


def block(first, rows):
    """The address of these rows from the cell `first` on."""
    row, column = openpyxl.utils.cell.coordinate_to_tuple(first)
    return f"{first}:{get_column_letter(column + len(rows[0]) - 1)}{row + len(rows) - 1}"


def is_simulating(progress):
    """Of a long run's steps, only that and the writing of the report say how much is done."""
    return "%" in progress and "Writing" not in progress
