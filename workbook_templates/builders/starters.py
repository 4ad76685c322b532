"""Builds the starter workbooks. From workbook_templates/: `python -m builders.starters`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from xlsxwriter.utility import quote_sheetname, xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from builders import fleet_sample, samples, self_test, wheelset_sample
from builders.live_book import NAVY, LiveBook, Reference
from builders.samples import Rows
from xldeg.data.cells.grid import column_number
from xldeg_udfs import settings
from xldeg_udfs.actions import ANALYSES
from xldeg_udfs.arguments import FLEET, INSPECTIONS, LIVES, SPECIMENS, THRESHOLD, DataKind
from xldeg_udfs.data import CellRange

FOLDER = Path(__file__).resolve().parents[1] / "xldeg_templates" / "starters"
DATA = "Data"
CURVE = (0.001, 0.005, 0.01, 0.02, *(step / 20 for step in range(1, 20)), 0.98, 0.99)
ANY_NUMBER = {"validate": "decimal", "criteria": "between", "minimum": -1e300, "maximum": 1e300}
RULES: dict[str, dict[str, object]] = {
    "times": {**ANY_NUMBER, "minimum": 0, "error_message": "Enter a time or a date, counted from new."},
    "readings": {
        **ANY_NUMBER,
        "error_message": "Enter a number, or leave the cell blank if it was not read.",
    },
    "failed": {"validate": "list", "source": [1, 0], "error_message": "Enter 1 for failed, 0 for working."},
    "counts": {"validate": "integer", "criteria": ">=", "value": 0, "error_message": "Enter a whole number."},
}


@dataclass(frozen=True)
class Starter:
    """`columns` gives each argument's whole columns on the Data sheet, so that any amount can be pasted.

    `tables` maps a sheet's name to its formula; the first is the front page's.
    """

    title: str
    source: str
    layout: str
    rows: Callable[[], Rows]
    kind: DataKind
    columns: Mapping[str, str]
    settings: Mapping[str, float | str]
    tables: Mapping[str, str]
    asks: bool = False  # questions and a curve, which need a single working condition


READINGS_TABLES = {
    "Live results": "XLDEG_LIFE",
    "Live units": "XLDEG_PSEUDO",
    "Live model": "XLDEG_PARAMS",
}
EXPLANATIONS = {
    "XLDEG_PSEUDO": "Each unit's fitted path, and when it reaches the limit: its pseudo failure time.",
    "XLDEG_PARAMS": "The fitted model's parameters, with their bounds.",
    "XLDEG_PATHS": "The paths, best first. Lower AICc is better; within 2 of the best is as good.",
    "XLDEG_DISTS": "The distributions, best first. Lower AICc is better; within 2 of the best is as good.",
    "XLDEG_FORECAST": "Replacements in each period and so far, and the spares that cover them.",
    "XLDEG_BACKTEST": "Later readings were hidden and forecast. Coverage is how often the bounds held.",
}
STARTERS = {
    "wheel-wear": Starter(
        "Wheel wear",
        "Simulated diameters (mm) of 14 train wheels, wearing at the rates in Freitas et al. (2010).",
        "the distance in column A, then a column for each wheel",
        samples.wheels,
        INSPECTIONS,
        {"times": "A:A", "readings": "B:XFD"},
        {"threshold": 889, "baseline": 966, "at": 300_000},
        READINGS_TABLES,
        asks=True,
    ),
    "lab-test": Starter(
        "Laboratory degradation test",
        "Simulated readings of 15 lasers, degrading at the rates of those in Meeker and Escobar (1998).",
        "a row for each reading, with its specimen and time",
        samples.lasers,
        INSPECTIONS,
        {"units": "A:A", "times": "B:B", "readings": "C:C"},
        {"threshold": 10, "baseline": 0, "at": 4000},
        {**READINGS_TABLES, "Live paths": "XLDEG_PATHS"},
        asks=True,
    ),
    "life-data": Starter(
        "Life data",
        "The pseudo failure distances (km) of 14 train wheels, from Freitas et al. (2010).",
        "each age, 1 if it failed or 0 if it still works, and how many units",
        samples.wheel_lives,
        LIVES,
        {"times": "A:A", "failed": "B:B", "counts": "C:C"},
        {"at": 300_000},
        {"Live results": "XLDEG_FIT", "Live distributions": "XLDEG_DISTS"},
    ),
    "accelerated-life-test": Starter(
        "Accelerated life test, with a prior",
        "Simulated lives (hours) of devices at three temperatures, from the model for Device-A.",
        "each age, 1 if it failed or 0 if it still works, how many units, and the stresses from column D on",
        samples.heated_devices,
        LIVES,
        {"times": "A:A", "failed": "B:B", "counts": "C:C", "covariates": "D:XFD"},
        {
            "method": "bayes",
            "distribution": "lognormal",
            "priors": "ea=normal99(0.5, 0.8)",
            "terms": "arrhenius(temp_c)",
            "use": "temp_c=10",
        },
        {"Live results": "XLDEG_FIT"},
    ),
    "accelerated-degradation-test": Starter(
        "Accelerated degradation test",
        "Simulated drift (%) of 24 resistors, each read repeatedly at one of three temperatures.",
        "a row for each reading, with its unit and time, and the stresses from column D on",
        samples.heated_resistors,
        INSPECTIONS,
        {"units": "A:A", "times": "B:B", "readings": "C:C", "covariates": "D:XFD"},
        {
            "threshold": 2,
            "baseline": 0,
            "time_scale": "sqrt",
            "method": "mixed",
            "terms": "arrhenius(temp_c)",
            "use": "temp_c=50",
            "at": 50_000,
        },
        READINGS_TABLES,
        asks=True,
    ),
    "destructive-test": Starter(
        "Destructive degradation test",
        "Simulated strengths of an adhesive aged at three temperatures, from the model for Adhesive Bond B.",
        "a row for each specimen, with its age, its reading, and the stresses from column C on",
        samples.adhesive,
        SPECIMENS,
        {"times": "A:A", "readings": "B:B", "covariates": "C:XFD"},
        {
            "threshold": 40,
            "at": 208,
            "terms": "arrhenius(temp_c)",
            "use": "temp_c=25",
            "path": "exponential",
            "time_scale": "sqrt",
        },
        {"Live results": "XLDEG_DESTRUCTIVE"},
    ),
    "wheels-by-position": Starter(
        "Wheel wear by position",
        "Simulated wear (mm) of 110 train wheels, from the model in Ferreira (2011).",
        "a row for each reading, with the working conditions from column D on",
        samples.wheels_by_position,
        INSPECTIONS,
        {"units": "A:A", "times": "B:B", "readings": "C:C", "covariates": "D:XFD"},
        {"threshold": 77, "method": "mixed", "terms": "side*axle"},
        READINGS_TABLES,
    ),
    "fleet-maintenance": Starter(
        "Fleet maintenance",
        "Simulated flange thicknesses (mm) of 24 wheels, restored by re-profiling.",
        "the unit, distance, reading, 1 if just renewed, and the date",
        fleet_sample.flanges,
        FLEET,
        {"units": "A:A", "times": "B:B", "readings": "C:C", "renewed": "D:D", "dates": "E:E"},
        {"threshold": 26, "level": 0.9, "horizon": 70_000, "calendar": "month", "periods": 12},
        {"Live results": "XLDEG_RUL", "Live forecast": "XLDEG_FORECAST", "Live backtest": "XLDEG_BACKTEST"},
    ),
    "wheelsets": Starter(
        "Wheelsets",
        "Simulated diameters, flange heights and flange thicknesses (mm) of 20 wheelsets.",
        "the columns of the example, in its order; any from F to I may be left blank",
        wheelset_sample.wheelsets,
        FLEET,
        {
            "units": "A:A",
            "times": "B:B",
            "readings": "C:E",
            "renewed": "F:F",
            "dates": "G:G",
            "installed": "H:H",
            "retired": "I:I",
            "covariates": "J:XFD",
        },
        {
            "threshold": "diameter=scrap size, height=36, thickness=26",
            "level": 0.9,
            "calendar": "quarter",
            "periods": 4,
            "group": "wheelset",
            "max_difference": "diameter=2",
        },
        {"Live results": "XLDEG_RUL", "Live forecast": "XLDEG_FORECAST", "Live backtest": "XLDEG_BACKTEST"},
    ),
}


def build(starter: Starter) -> bytes:
    book = LiveBook(starter.title)
    (front_name, front_formula), *others = starter.tables.items()
    front = book.page(
        front_name,
        starter.title,
        f"Example data: {starter.source}",
        f"To use your own, clear the {DATA} sheet and paste at A1, with a header row: {starter.layout}.",
        f"Check the {settings.SHEET} sheet. For a report with charts, click Refresh on the xldeg tab.",
    )
    given = _data_sheet(book, starter)
    given |= _settings_sheet(book, starter)
    if THRESHOLD.name in given:
        _show_limits(book, front, given, starter)
    if starter.asks:
        _questions(book, front, given, float(starter.settings["at"]))
    book.table(front, 23 if starter.asks else 7, front_formula, given)
    for name, formula in others:
        page = book.page(name, name.removeprefix("Live ").capitalize(), EXPLANATIONS[formula])
        book.table(page, 4, formula, given)
    if starter.asks:
        _curve(book, front, given)
    # With this and the names on the Data sheet, Refresh works at once.
    analysis = next(name for name, analysis in ANALYSES.items() if analysis.kind is starter.kind)
    book.workbook.define_name("xldeg_last_run", f'="{analysis}"')
    return book.finish()


def _data_sheet(book: LiveBook, starter: Starter) -> dict[str, Reference]:
    header, *body = rows = starter.rows()
    sheet = book.workbook.add_worksheet(DATA)
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)
    if len(header) > 8:
        sheet.set_landscape()
    for column, title in enumerate(header):
        style = book.style["date" if isinstance(body[0][column], datetime) else "right"]
        sheet.set_column(column, column, max(11, len(str(title)) + 3), style)
    sheet.write_row(0, 0, header, book.style["header right"])
    for number, row in enumerate(body, 1):
        sheet.write_row(number, 0, row)
    given = {}
    for argument, columns in starter.columns.items():
        first, last = columns.split(":")
        address = f"{DATA}!${first}:${last}"
        book.workbook.define_name(f"xldeg_{starter.kind.name}_{argument}", f"={address}")
        values = [row[column_number(first) : column_number(last) + 1] for row in rows]
        given[argument] = Reference(address, CellRange(values, f"'{DATA}'!${first}:${last}"))
        if argument in RULES:
            sheet.data_validation(f"{first}2:{last}1048576", RULES[argument])
    return given


def _settings_sheet(book: LiveBook, starter: Starter) -> dict[str, Reference]:
    places = settings.add_sheet(book.workbook, starter.settings)
    sheet = quote_sheetname(settings.SHEET)
    options = [[name, value] for name, value in starter.settings.items() if name != THRESHOLD.name]
    given = {"options": Reference(f"{sheet}!{places[f'{starter.kind.name}_options']}", CellRange(options))}
    if THRESHOLD in starter.kind.arguments:
        limit = CellRange(starter.settings[THRESHOLD.name])
        given[THRESHOLD.name] = Reference(f"{sheet}!{places[THRESHOLD.name]}", limit)
    return given


def _show_limits(book: LiveBook, sheet: Worksheet, given: dict[str, Reference], starter: Starter) -> None:
    """In plain sight, as the example's limit would give new data a wrong life without any error."""
    baseline = f'VLOOKUP("baseline",{given["options"].text},2,FALSE)'
    text = f'"Limit: "&{given[THRESHOLD.name].text}&"     Baseline: "&IF({baseline}="","none",{baseline})'
    shown = (
        f"Limit: {starter.settings[THRESHOLD.name]}     Baseline: {starter.settings.get('baseline', 'none')}"
    )
    sheet.write_formula("A5", text, book.style["heading"], shown)


def _questions(book: LiveBook, sheet: Worksheet, given: dict[str, Reference], time: float) -> None:
    share = book.workbook.add_format({**settings.STYLES["input"], "align": "right", "num_format": "0.0%"})
    sheet.write_column(
        "A7", ("Fraction failed", "Life to that fraction", None, "Time", "Reliability at that time")
    )
    sheet.write("B7", 0.1, share)
    sheet.data_validation("B7", {**ANY_NUMBER, "minimum": 1e-9, "maximum": 1 - 1e-9})
    sheet.write("B10", time, book.style["question"])
    sheet.data_validation("B10", RULES["times"])
    book.formula(sheet, "B8", "XLDEG_BLIFE", {"p": Reference("B7", CellRange(0.1)), **given}, "answer")
    book.formula(
        sheet, "B11", "XLDEG_RELIABILITY", {"t": Reference("B10", CellRange(time)), **given}, "answer"
    )
    sheet.write("A13", "Mean life")
    book.formula(sheet, "B13", "XLDEG_MTTF", given, "answer")
    book.numbers(sheet, "B8:B13")
    sheet.write_column(
        "A15",
        ("These are best estimates.", "Plan on the lower bounds", "in the table below."),
        book.style["note"],
    )


def _curve(book: LiveBook, front: Worksheet, given: dict[str, Reference]) -> None:
    name = "Live curve"
    sheet = book.page(name, "Fraction failed over time", "The numbers behind the chart on the first sheet.")
    sheet.set_column("A:B", 16)
    sheet.write_row("A4", ("Fraction failed", "Time"), book.style["header right"])
    sheet.write_column("A5", CURVE, book.workbook.add_format({"num_format": "0.0%"}))
    last = 4 + len(CURVE)
    fractions = Reference(f"A5:A{last}", CellRange([[p] for p in CURVE]))
    book.formula(sheet, "B5", "XLDEG_BLIFE", {"p": fractions, **given})
    book.numbers(sheet, f"B5:B{last}")
    chart = book.workbook.add_chart({"type": "scatter", "subtype": "straight"})
    x, y = (f"='{name}'!${xl_col_to_name(c)}$5:${xl_col_to_name(c)}${last}" for c in (1, 0))
    chart.add_series({"categories": x, "values": y, "line": {"color": NAVY, "width": 2}})
    faint = {"visible": True, "line": {"color": "#E5E5E5"}}
    chart.set_x_axis(
        {"name": "Time", "num_format": "[>=1000]#,##0;General", "min": 0, "major_gridlines": faint}
    )
    chart.set_y_axis(
        {"name": "Fraction failed", "num_format": "0%", "min": 0, "max": 1, "major_gridlines": faint}
    )
    chart.set_title({"none": True})
    chart.set_legend({"none": True})
    chart.set_size({"width": 560, "height": 290})
    front.insert_chart("C7", chart, {"x_offset": 30})


BUILDERS: dict[str, Callable[[], bytes]] = {
    **{name: partial(build, starter) for name, starter in STARTERS.items()},
    "self-test": self_test.build,
}

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, builder in BUILDERS.items():
        (FOLDER / f"{name}.xlsx").write_bytes(builder())
        print(f"Wrote {name}.xlsx")
