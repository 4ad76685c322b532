"""What keeps xldeg quick to answer. The timings themselves are in benchmarks/."""

import contextlib
import os
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import xldeg
import xldeg_udfs
from tests.helpers import WHEELS
from xldeg import templates
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.text import read_number, read_plain_numbers

CELLS = WHEELS.km.tolist(), WHEELS.iloc[:, 1:].replace(np.nan, None).values.tolist(), 889
ANALYZE = [sys.executable, "-m", "xldeg", "analyze", str(templates.DEMO_DATA), "--threshold", "889"]


def loaded(code):
    script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); {code}"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return set(run.stderr.split())


@pytest.mark.parametrize("arguments", [["--help"], ["forecast", "--help"]])
def test_help_loads_no_heavy_library(arguments):
    modules = loaded(f"from xldeg.cli import main; main({arguments})")
    assert "typer" in modules
    assert not modules & {"scipy", "pandas", "matplotlib", "openpyxl"}


@pytest.mark.parametrize("show", ["estimate", "lower", "upper"])
@pytest.mark.parametrize("method", ["approximate", "analytical", "two-stage", "mixed", "bayes"])
def test_the_short_way_to_one_number_gives_the_full_result_s(method, show):
    options = f"baseline=966; method={method}; replicates=50; show={show}"
    result = xldeg.analyze(*CELLS, baseline=966, method=method, replicates=50, quantiles=0.1, at=[0, 3e5])
    answers = [
        xldeg_udfs.XLDEG_MTTF(*CELLS, None, options),
        xldeg_udfs.XLDEG_BLIFE(0.1, *CELLS, None, options),
        *xldeg_udfs.XLDEG_RELIABILITY([0.0, 3e5], *CELLS, None, options),
    ]
    assert answers == pytest.approx([getattr(figure, show) for figure in result.figures], rel=1e-12)


def test_texts_read_at_once_are_read_as_one_by_one():
    wholes, parts = ["0", "00", "1", "12", "012", "123", "1234"], ["5", "00", "000", "007", "250", "1234"]
    texts = [*wholes, *(a + mark + b for a, mark, b in product(wholes, ".,", parts))]
    texts += ["", *("-" + text for text in texts)]
    alone = np.array([read_number(text) for text in texts], float)
    assert_array_equal(np.transpose(read_plain_numbers(texts)), alone)


@pytest.mark.parametrize("odd", ["1,234.5", "1\n2", "1e3", " 1", "1.", "nan", "\u0661"])
def test_an_odd_text_among_plain_ones_is_left_to_be_read_alone(odd):
    assert read_plain_numbers(["1", odd, "2.5"]) is None


def test_a_decimal_mark_far_down_a_column_settles_the_cells_above_it():
    cells = Cells.of([["1,250", "1"]] * 5000 + [["0,5", None]], "readings")
    assert_array_equal(cells.floats()[[0, 4999, 5000]], [[1.25, 1], [1.25, 1], [0.5, np.nan]])


def test_a_terminal_shows_progress_and_the_result_is_unchanged():
    reader, terminal = pytest.importorskip("pty").openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(ANALYZE, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError), open(reader, "rb", buffering=0) as screen:  # until it closes
            while chunk := screen.read(4096):
                shown += chunk
        printed = run.stdout.read()
    piped = subprocess.run(ANALYZE, capture_output=True, check=True)
    assert b"0:00:0" in shown
    assert (printed, piped.stderr) == (piped.stdout, b"")
