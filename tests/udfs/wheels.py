"""The 14 simulated wheels, and what Freitas et al. (2010) print for them, in km."""

from datetime import timedelta

import xlsxwriter
from pytest import approx

from builders import samples

TABLE = samples.wheels()
TIMES, READINGS = [row[:1] for row in TABLE], [row[1:] for row in TABLE]
LONG = [["wheel", "km", "diameter"]] + [
    [name, row[0], row[column]]
    for column, name in enumerate(TABLE[0][1:], 1)
    for row in TABLE[1:]
    if row[column] is not None
]
WALD = "baseline=966; interval=wald"


def printed(km):
    return approx(km, abs=100)


B10, B10_LOWER, B10_UPPER, MTTF = map(printed, (383_300, 207_900, 706_800, 1_060_900))
R300 = approx(0.937, abs=0.0005)


def save(path, sheets):
    """A plain workbook, from rows by sheet name."""
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        hours = book.add_format({"num_format": "[h]:mm"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                for c, value in enumerate(row):
                    sheet.write(r, c, value, hours if isinstance(value, timedelta) else None)
    return path


def row_of(grid, label):
    return next(list(row) for row in grid if row[0] == label)


def holds(cells, expected):
    return any(isinstance(cell, float | int) and cell == expected for cell in cells)
