"""What the first formula waits for. Each test runs in a new Python."""

import subprocess
import sys
from pathlib import Path

import pytest

WAYS_IN = {
    "from Python": "import xldeg_udfs; answer = xldeg_udfs.XLDEG_FIT([1, 2, 4])",
    "from Excel": (
        "from xldeg_udfs.excel import server; server.load_xlwings(); from xldeg_udfs import bridge;"
        "answer = bridge.evaluate('XLDEG_FIT', '', [1, 2, 4], *['', None] * 6)"
    ),
}
REPORT_CODE = ("xldeg.report", "matplotlib", "openpyxl", "xlsxwriter", "pandas")


def printed(code):
    project = Path(__file__).parents[2]
    return subprocess.check_output([sys.executable, "-c", code], cwd=project, text=True).split()


@pytest.mark.parametrize("way", WAYS_IN)
def test_a_formula_loads_neither_the_report_nor_its_libraries(way):
    modules = printed(f"import sys; {WAYS_IN[way]}; assert 'B10' in str(answer); print(*sys.modules)")
    assert "xldeg.api" in modules
    assert [name for name in modules if name.startswith(REPORT_CODE)] == []


def test_the_formulas_process_can_still_load_the_report():
    code = f"{WAYS_IN['from Excel']}; import xldeg.report.writer, matplotlib; print(matplotlib.__name__)"
    assert printed(code) == ["matplotlib"]


def test_xlwings_can_call_a_formula_that_was_used_before_it_loaded():
    code = f"{WAYS_IN['from Python']}; from tests.udfs.excel.com_server import call_udf;"
    assert printed(code + "print(call_udf('XLDEG_FIT', [1, 2, 4]) == answer)") == ["True"]
