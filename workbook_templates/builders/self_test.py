"""The self-test workbook: every formula against a figure that does not come from xldeg.

It is saved as "not run", so a PC where nothing calculates can never show a pass.
"""

from builders import samples
from builders.live_book import (
    HEADER,
    NOTE,
    RIGHT,
    RULE,
    TITLE,
    TONES,
    Area,
    LiveBook,
    Reference,
    formula_text,
    quoted,
    set_page,
)
from xldeg_udfs.cell_values import CellRange

FIRST_ROW = 8
TOLERANCE = 0.001
WALD = "baseline=966; interval=wald"
_CUTS = "cut_ratio=2; cut_fixed=0; inspect_every=20000"
NOT_RUN = "not run"
PASSED, FAILED = "All formulas work on this PC", "Some formulas FAIL"
MISSING = "The xldeg add-in is missing or not running"


def _call(name: str, **arguments: float | str) -> str:
    """The formula on the Wheels or Lives sheet; `arguments` are constants."""
    life = name in ("XLDEG_FIT", "XLDEG_DISTS")
    ranges = {"times": "Lives!$A:$A"} if life else {"times": "Wheels!$A:$A", "readings": "Wheels!$B:$O"}
    constants: dict[str, float | str] = (
        {"options": "interval=wald"} if life else {"threshold": 889, "options": WALD}
    )
    given = {key: Reference(text, CellRange()) for key, text in ranges.items()}
    given |= {key: Reference.constant(value) for key, value in (constants | arguments).items()}
    return formula_text(name, given)


def _lookup(key: str, name: str, column: int) -> str:
    return _in_row(key, _call(name), column)


def _in_row(key: str, table: str, column: int) -> str:
    """LibreOffice's VLOOKUP does not find an add-in's text."""
    return f'INDEX({table},MATCH("{key}",INDEX({table},0,1),0),{column})'


def _flange(name: str, row: int, column: int) -> str:
    """A flange that loses 1 mm in 20,000 km, and is restored to 32 mm at 80,000 km."""
    return f'INDEX({name}(Flange!$A:$A,Flange!$B:$B,26,"","horizon=90000","",Flange!$C:$C),{row},{column})'


def _lathe(name: str, last: str, limit: str, options: str, column: int) -> str:
    """The first row for twelve like wheels, whose flange and diameter each lose 1 mm in 20,000 km."""
    ranges = f"Lathe!$B:$B,Lathe!$C:${last},{limit},Lathe!$A:$A"
    return f'INDEX({name}({ranges},"path=linear; {options}","",Lathe!$E:$E),2,{column})'


def checks() -> list[tuple[str, str, str, float | str]]:
    """The formula's name, what is asked, the expression and its expected value."""
    return [
        ("XLDEG_VERSION", "Python answers", 'IF(ISTEXT(XLDEG_VERSION()),"yes","no")', "yes"),
        ("XLDEG_MTTF", "Mean life", _call("XLDEG_MTTF"), 1_060_900),
        ("XLDEG_BLIFE", "B10", _call("XLDEG_BLIFE", p=0.1), 383_300),
        (
            "XLDEG_BLIFE",
            "Lower bound of B10",
            _call("XLDEG_BLIFE", p=0.1, options=f"{WALD}; show=lower"),
            207_900,
        ),
        ("XLDEG_RELIABILITY", "Reliability at 300,000 km", _call("XLDEG_RELIABILITY", t=300_000), 0.937),
        ("XLDEG_LIFE", "Upper bound of B10", _lookup("B10", "XLDEG_LIFE", 4), 706_800),
        (
            "XLDEG_PSEUDO",
            "Pseudo failure distance of wheel 1",
            _lookup("wheel 1", "XLDEG_PSEUDO", 3),
            2_296_140,
        ),
        ("XLDEG_PARAMS", "Weibull shape", _lookup("shape", "XLDEG_PARAMS", 2), 1.9767),
        ("XLDEG_PATHS", "The best path", f"INDEX({_call('XLDEG_PATHS')},2,1)", "linear"),
        (
            "XLDEG_COMPARE",
            "Mean life, approximate method",
            _lookup("approximate", "XLDEG_COMPARE", 3),
            1_060_900,
        ),
        (
            "XLDEG_CHECK",
            "A bad option is named",
            f"INDEX({_call('XLDEG_CHECK', options='path=bent')},1,1)",
            "Problem",
        ),
        ("XLDEG_FIT", "B10 from life data", _lookup("B10", "XLDEG_FIT", 2), 383_300),
        # Wheel 1's readings taken as specimens: their line reaches the limit at its pseudo failure distance.
        (
            "XLDEG_DESTRUCTIVE",
            "Median life on wheel 1's line",
            _in_row("B50", f'XLDEG_DESTRUCTIVE(Wheels!$A:$A,Wheels!$B:$B,889,"{WALD}")', 2),
            2_296_140,
        ),
        ("XLDEG_DISTS", "Lognormal B10", _lookup("lognormal", "XLDEG_DISTS", 7), 426_300),
        # One failure in 1,000 hours on test, so each of nine survivors fails within 100 with 1 - exp(-0.1).
        (
            "XLDEG_FAILURES",
            "Failures among nine survivors",
            "INDEX(XLDEG_FAILURES(Bench!$A:$A,Bench!$B:$B,Bench!$C:$C,"
            '"shape=1; horizon=100; periods=1"),2,3)',
            0.8565,
        ),
        ("XLDEG_RUL", "Distance from 29 mm to 26 mm", _flange("XLDEG_RUL", 2, 2), 60_000),
        ("XLDEG_FORECAST", "Spares for 75,000 km", _flange("XLDEG_FORECAST", 6, 9), 1),
        ("XLDEG_BACKTEST", "Forecasts tested", _flange("XLDEG_BACKTEST", 2, 3), 3),
        (
            "XLDEG_POLICY",
            "Cost a km of 12,000 in 120,000 km",
            _lathe("XLDEG_POLICY", "C", "26", "cost_replace=1000; cost_failure=12000", 2),
            0.1,
        ),
        # Renewal theory for the paper's Weibull: the least of (1,000 + 9,000 F(T)) / the integral of R to T.
        (
            "XLDEG_AGE_POLICY",
            "Cost a km at the best age",
            'INDEX(XLDEG_AGE_POLICY(Lives!$A:$A,Lives!$B:$B,"","cost_replace=1000; cost_failure=10000"),3,2)',
            0.005126,
        ),
        # Two rounds of 80,000 km take 12 mm each, with their cuts. The last 2.5 mm last 50,000 km.
        (
            "XLDEG_REPROFILE",
            "A wheel's life, to 10,000 km",
            f"ROUND({_lathe('XLDEG_REPROFILE', 'D', quoted('flange=26, diameter=893.5'), _CUTS, 3)},-4)",
            210_000,
        ),
        # ln 0.1 / ln 0.9, rounded up.
        (
            "XLDEG_PLAN_TEST",
            "Units to show 90% at 90%",
            'INDEX(XLDEG_PLAN_TEST("","","","","reliability=90%; level=90%"),2,2)',
            22,
        ),
        ("XLDEG_BLIFE", "A bad fraction is a real #NUM!", f"ERROR.TYPE({_call('XLDEG_BLIFE', p=10)})", 6),
    ]


def build() -> bytes:
    book = LiveBook("xldeg self-test")
    book.workbook.define_name("xldeg_self_test", "=1")  # by which the add-in knows a workbook of its own
    sheet, line = book.page("Self-test", landscape=False), {"bottom": 1, "bottom_color": RULE}
    for column, width in enumerate((21, 36, 12, 12, 10)):
        sheet.set_column(column, column, width)
    sheet.set_row(0, 30)
    sheet.write("A1", "xldeg self-test", book.format(TITLE))
    notes = (
        "Each formula is run on simulated wheels, against Freitas et al. (2010) or plain arithmetic.",
        "If it has not run, install the add-in and enable editing. If a row fails, click Check installation.",
    )
    sheet.write_column("A2", notes, book.format(NOTE))
    sheet.write_row("A7", ("Formula", "Check"), book.format(HEADER))
    sheet.write_row("C7", ("Expected", "This PC", "Result"), book.format(HEADER | RIGHT))
    plain, right = book.format(line), book.format(line | RIGHT)
    absent = f'$D${FIRST_ROW}<>"yes"'
    for row, (name, asked, expression, expected) in enumerate(checks(), FIRST_ROW):
        agrees = f"D{row}=C{row}" if isinstance(expected, str) else f"ABS(D{row}/C{row}-1)<{TOLERANCE}"
        sheet.write_row(f"A{row}", (name, asked), plain)
        sheet.write(f"C{row}", expected, right)
        answer = f'IFERROR({expression},"an error")'
        shown = answer if row == FIRST_ROW else f'IF({absent},"{NOT_RUN}",{answer})'
        sheet.write_formula(f"D{row}", shown, right, NOT_RUN)
        result = f'IF({absent},"{NOT_RUN}",IF(IFERROR({agrees},FALSE),"pass","FAIL"))'
        sheet.write_formula(f"E{row}", result, right, NOT_RUN)
    results = Area(sheet, FIRST_ROW - 1, 4, row - FIRST_ROW + 1)
    verdict = f'IF({absent},"{MISSING}",IF(COUNTIF({results},"pass")=ROWS({results}),"{PASSED}","{FAILED}"))'
    banner = Area(sheet, 4, 0, 1, 5)
    style = {"bold": True, "font_size": 14, "valign": "vcenter", "indent": 1, **TONES["amber"]}
    book.write(banner, None, style)
    sheet.set_row(banner.top, 30)
    sheet.write_formula(banner.first, verdict, book.format(style), "The test has not run")
    book.numbers(results.columns(-2, 2))
    for area, good, bad in ((results, "pass", "FAIL"), (banner, PASSED, FAILED)):
        book.when(area, f'{{0}}="{good}"', TONES["green"])
        book.when(area, f'{{0}}="{bad}"', TONES["red"])
    for name, rows in _data().items():
        data = book.workbook.add_worksheet(name)
        set_page(data, landscape=len(rows[0]) > 7)
        data.write_row(0, 0, rows[0], book.format(HEADER | RIGHT))
        book.fill(Area(data, 1, 0), rows[1:])
    return book.finish()


def _data() -> dict[str, samples.Rows]:
    flange: samples.Rows = [["km", "flange", "renewed"]]
    flange += [[20_000 * i, 32 - i % 4, int(i == 4)] for i in range(8)]
    lathe: samples.Rows = [["wheel", "km", "flange", "diameter", "renewed"]]
    for wheel in "ABCDEFGHIJKL":
        lathe += [[wheel, 20_000 * i, 32 - i % 7, 920 - i - 14 * (i // 7), int(i == 7)] for i in range(14)]
    bench: samples.Rows = [["hours", "failed", "count"], [100, 1, 1], [100, 0, 9]]
    return {
        "Wheels": samples.wheels(),
        "Lives": samples.wheel_lives(),
        "Flange": flange,
        "Lathe": lathe,
        "Bench": bench,
    }
