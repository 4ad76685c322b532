"""The formulas, called directly and through xlwings' real call_udf."""

import inspect
import math
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from pytest import approx

import xldeg_udfs
from builders import samples, wheelset_sample
from tests.udfs import wheels
from tests.udfs.excel.com_server import MISSING, call_udf
from tests.udfs.wheels import B10, B10_LOWER, B10_UPPER, LONG, MTTF, R300, READINGS, TIMES, WALD, row_of
from xldeg import api
from xldeg.analysis.table import Table
from xldeg_udfs import cell_values, data
from xldeg_udfs.formulas import FORMULAS

WHEELS = (TIMES, READINGS, 889, None, WALD)
LIVES = ([row[:1] for row in samples.wheel_lives()], None, None, "interval=wald")
PILOT = "times, readings, threshold, units=None, options=None, covariates=None, renewed=None, "
PILOT += "installed=None, retired=None"
DATA = f"{PILOT}, modes=None"
LIFE = "times, failed=None, counts=None, options=None, covariates=None, upper=None, modes=None"
FLEET = DATA.replace("installed", "dates=None, installed")
COSTS = "cost_replace=100; cost_failure=900; replicates=100"
WHEEL, KM, TWO_MEASURES, MARKS = (
    [[row[i] for i in columns] for row in wheelset_sample.wheelsets()[:200]]
    for columns in ([0], [1], [2, 4], [5])
)
SIGNATURES = {
    **dict.fromkeys(["PSEUDO", "LIFE", "MTTF", "PARAMS", "PATHS", "COMPARE", "CHECK"], (DATA, WHEELS)),
    "BLIFE": (f"p, {DATA}", (0.1, *WHEELS)),
    "RELIABILITY": (f"t, {DATA}", (3e5, *WHEELS)),
    "DESTRUCTIVE": (
        "times, readings, threshold, options=None, covariates=None",
        ([[0.0], [1.0], [2.0], [3.0], [4.0]], [[9.0], [8.2], [6.9], [6.1], [5.0]], 2.0),
    ),
    **dict.fromkeys(["RUL", "FORECAST", "BACKTEST"], (FLEET, WHEELS)),
    "POLICY": (FLEET, (TIMES, READINGS, 889, None, f"baseline=966; {COSTS}; cost_inspect=2")),
    "AGE_POLICY": (LIFE, (*LIVES[:3], COSTS)),
    "REPROFILE": (
        FLEET,
        (KM, TWO_MEASURES, "diameter=850, thickness=26", WHEEL, "replicates=100", None, MARKS),
    ),
    "FIT": (LIFE, LIVES),
    "DISTS": (LIFE, LIVES),
    "FAILURES": (LIFE, ([3.0, 5.0, 8.0, 6.0], [1, 1, 1, 0], None, "horizon=2")),
    "PLAN_TEST": (
        PILOT.replace("times, readings, threshold", "times=None, readings=None, threshold=None"),
        (None, None, None, None, "reliability=90%; at=100; shape=2"),
    ),
    "VERSION": ("", ()),
}


@pytest.fixture
def fits(monkeypatch):
    """The limits with which `analyze` really ran."""
    limits, analyze = [], api.analyze

    def counted(**arguments):
        limits.append(arguments["threshold"].numbers.item())
        return analyze(**arguments)

    monkeypatch.setattr(api, "analyze", counted)
    monkeypatch.setattr(data, "_memo", type(data._memo)())
    return limits


@pytest.mark.parametrize("name", FORMULAS)
def test_signature_and_the_same_plain_answer_through_xlwings(name):
    signature, arguments = SIGNATURES[name.removeprefix("XLDEG_")]
    function = getattr(xldeg_udfs, name)
    assert str(inspect.signature(function)) == f"({signature})"
    assert name in dir(xldeg_udfs)
    direct = function(*arguments)
    left_out = [MISSING] * (len(FORMULAS[name].arguments) - len(arguments))
    grid = call_udf(name, *arguments, *left_out)
    assert grid == (direct if FORMULAS[name].spills else [[direct]])
    assert not str(grid[0][0]).startswith("#")
    height, width = FORMULAS[name].block
    assert len(grid) <= height and len(grid[0]) <= width
    for cell in (cell for row in grid for cell in row):
        assert (type(cell) is float and math.isfinite(cell)) or (type(cell) is str and len(cell) <= 255)


@pytest.mark.parametrize(
    ("name", "show", "first"),
    [
        ("POLICY", "curve", "Replace at"),
        ("POLICY", "intervals", "Inspect every"),
        ("POLICY", "surface", "Inspect every"),
        ("AGE_POLICY", "curve", "Replace at"),
        ("REPROFILE", "curve", "Action limit"),
    ],
)
def test_a_decisions_curves_fit_their_block(name, show, first):
    arguments = list(SIGNATURES[name][1])
    arguments[3 if name == "AGE_POLICY" else 4] += f"; show={show}"
    grid, (height, width) = getattr(xldeg_udfs, f"XLDEG_{name}")(*arguments), FORMULAS[f"XLDEG_{name}"].block
    assert grid[0][0] == first and 20 < len(grid) <= height and len(grid[0]) <= width


@pytest.mark.parametrize("name", FORMULAS)
def test_help_fits_excel(name):
    arguments = FORMULAS[name].arguments
    assert all(0 < len(text) <= 255 for text in (FORMULAS[name].summary, *(a.help for a in arguments)))
    assert len(",".join(a.name for a in arguments)) <= 254


def test_one_number_formulas_give_the_paper_figures():
    b10 = xldeg_udfs.XLDEG_BLIFE(0.1, *WHEELS)
    assert type(b10) is float and b10 == B10
    assert xldeg_udfs.XLDEG_BLIFE(0.1, TIMES, READINGS, 889, options=f"{WALD}; show=lower") == B10_LOWER
    as_range = [["baseline", 966], ["interval", "wald"], ["show", "Upper"], ["level", None]]
    assert xldeg_udfs.XLDEG_BLIFE(0.1, TIMES, READINGS, [[889]], "", as_range) == B10_UPPER
    assert xldeg_udfs.XLDEG_MTTF(*WHEELS) == MTTF
    assert xldeg_udfs.XLDEG_RELIABILITY(300_000, *WHEELS) == R300


def test_tables_give_the_paper_figures():
    assert row_of(xldeg_udfs.XLDEG_LIFE(*WHEELS), "B10")[1:4] == [B10, B10_LOWER, B10_UPPER]
    assert wheels.printed(2_296_140) in row_of(xldeg_udfs.XLDEG_PSEUDO(*WHEELS), "wheel 1")
    assert row_of(xldeg_udfs.XLDEG_PARAMS(*WHEELS), "shape")[1] == approx(1.9765, abs=1e-4)
    assert xldeg_udfs.XLDEG_PATHS(*WHEELS)[1][0] == "linear"
    fit = xldeg_udfs.XLDEG_FIT(*LIVES)
    assert row_of(fit, "B10")[1:4] == [B10, B10_LOWER, B10_UPPER]
    assert row_of(fit, "shape")[1] == approx(1.9765, abs=1e-4)
    assert wheels.printed(426_300) in row_of(xldeg_udfs.XLDEG_DISTS(*LIVES), "lognormal")
    compared = xldeg_udfs.XLDEG_COMPARE(*WHEELS)
    assert {"approximate", "analytical", "two-stage", "mixed"} <= {row[0] for row in compared}
    assert MTTF in row_of(compared, "approximate") and compared[1][-1].startswith("Trust")


def test_long_layout_with_blank_rows_and_currency_cells():
    rows = [*LONG[:20], [None] * 3, *LONG[20:], [None] * 3, [None] * 3]
    units, times, readings = ([[row[i]] for row in rows] for i in range(3))
    readings[1] = [Decimal("966.0000")]
    assert call_udf("XLDEG_BLIFE", 0.1, times, readings, 889.0, units, WALD) == [[B10]]


def test_dates_from_com_are_elapsed_days():
    dates = [["date"], *([datetime(2020, 1, 1, tzinfo=UTC) + timedelta(km / 1000)] for (km,) in TIMES[1:])]
    assert call_udf("XLDEG_BLIFE", 0.1, dates, *WHEELS[1:]) == [[approx(383.3, abs=0.1)]]


def test_a_range_of_fractions_keeps_its_shape_and_a_bad_cell_spoils_only_itself():
    assert xldeg_udfs.XLDEG_BLIFE([[0.1], [0.1]], *WHEELS) == [[B10], [B10]]
    assert xldeg_udfs.XLDEG_BLIFE([0.1, "10%"], *WHEELS) == [B10, B10]
    assert call_udf("XLDEG_BLIFE", [[0.1, None], [10.0, -2146826246]], *WHEELS) == [
        [B10, "#N/A"],
        ["#NUM!"] * 2,
    ]
    assert xldeg_udfs.XLDEG_RELIABILITY([[0, -1]], *WHEELS) == [[1.0, "#NUM!"]]


def test_a_bound_that_does_not_exist_is_not_available():
    options = "baseline=966; interval=none; show=lower"
    assert xldeg_udfs.XLDEG_MTTF(TIMES, READINGS, 889, None, options) == "#N/A"


def test_one_number_is_never_picked_from_several_conditions():
    rows = samples.wheels_by_position()
    units, times, readings = ([row[i] for row in rows] for i in range(3))

    def b10(extra):
        options = f"terms=side*axle; interval=wald; {extra}"
        return xldeg_udfs.XLDEG_BLIFE(0.1, times, readings, 77, units, options, [row[3:] for row in rows])

    assert b10("") == "#VALUE!"
    assert b10("use=side=right, axle=outer") < 0.8 * b10("use=side=right, axle=inner")


@pytest.mark.parametrize(
    "cell", [-2146826246, -2146826243, -2146826200, "9O1.2"], ids=["#N/A", "#SPILL!", "unknown", "typo"]
)
def test_a_bad_cell_is_an_error_with_its_reason(cell):
    readings = [list(row) for row in READINGS]
    readings[3][1] = cell
    ((marker, reason),) = call_udf("XLDEG_LIFE", TIMES, readings, *WHEELS[2:])
    assert marker == "#VALUE!" and "row 4, column 2" in reason
    assert call_udf("XLDEG_MTTF", TIMES, readings, *WHEELS[2:]) == [["#VALUE!"]]
    assert call_udf("XLDEG_CHECK", TIMES, readings, *WHEELS[2:]) == [["Problem", reason]]


@pytest.mark.parametrize(
    ("threshold", "options", "words"),
    [
        (None, WALD, "threshold is empty"),
        (889, "show=middle", "estimate, lower, upper"),
        (889, "threshold=900", "not an option"),
        (889, "basline=966", "baseline"),
    ],
)
def test_check_explains_a_value_error(threshold, options, words):
    assert xldeg_udfs.XLDEG_MTTF(TIMES, READINGS, threshold, None, options) == "#VALUE!"
    assert words in xldeg_udfs.XLDEG_CHECK(TIMES, READINGS, threshold, None, options)[0][1]


@pytest.mark.parametrize(
    "name", ["XLDEG_LIFE", "XLDEG_PSEUDO", "XLDEG_PARAMS", "XLDEG_COMPARE", "XLDEG_CHECK"]
)
def test_warnings_are_shown_in_full(name):
    readings = [[*row, 966.0 if i else "flat"] for i, row in enumerate(READINGS)]
    warnings = api.pseudo_times(TIMES, readings, 889, baseline=966).warnings
    assert any("flat" in warning for warning in warnings)
    shown = " ".join(row[-1] for row in getattr(xldeg_udfs, name)(TIMES, readings, *WHEELS[2:]))
    assert all(warning in shown for warning in warnings)


def test_values_that_excel_cannot_show():
    grid = cell_values.tabulate(Table(("a", "b", "c"), ((math.inf, math.nan, "x" * 300),)), ["word " * 30])
    assert grid[1][:2] == ["#NUM!", ""] and len(grid[1][2]) == 255
    assert [len(row) for row in grid] == [4, 4, 4]


def test_a_fault_in_the_analysis_is_still_an_excel_error(monkeypatch):
    monkeypatch.setattr(api, "analyze", lambda **_: 1 / 0)
    ((marker, reason),) = xldeg_udfs.XLDEG_LIFE(*WHEELS)
    assert marker == "#VALUE!" and "ZeroDivisionError" in reason


def test_formulas_on_the_same_cells_share_one_fit(fits):
    for p in (0.01, 0.1, 0.5):
        xldeg_udfs.XLDEG_BLIFE(p, TIMES, READINGS, 889, None, f"{WALD}; show=lower")
    xldeg_udfs.XLDEG_LIFE(*WHEELS)
    assert len(fits) == 1
    edited = [list(row) for row in READINGS]
    edited[5][0] -= 3
    assert xldeg_udfs.XLDEG_MTTF(TIMES, edited, *WHEELS[2:]) != xldeg_udfs.XLDEG_MTTF(*WHEELS)
    assert len(fits) == 2


def test_the_memo_forgets_the_least_recently_used(fits, monkeypatch):
    monkeypatch.setattr(data, "MEMO_SIZE", 2)
    for limit in (880, 881, 880, 882, 880, 881):
        xldeg_udfs.XLDEG_MTTF(TIMES, READINGS, limit, None, WALD)
    assert fits == [880, 881, 882, 881]
