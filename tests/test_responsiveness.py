"""What keeps xldeg quick to answer. The timings themselves are in benchmarks/."""

import contextlib
import os
import subprocess
import sys

import numpy as np
import pytest

import xldeg
import xldeg_udfs
from tests.helpers import WHEELS
from xldeg import templates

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


@pytest.mark.parametrize("method", ["approximate", "analytical", "two-stage", "mixed", "bayes"])
def test_the_short_way_to_an_estimate_gives_the_full_result_s_number(method):
    options = f"baseline=966; method={method}; replicates=50"
    result = xldeg.analyze(*CELLS, baseline=966, method=method, replicates=50, quantiles=0.1, at=[0, 3e5])
    answers = [
        xldeg_udfs.XLDEG_MTTF(*CELLS, None, options),
        xldeg_udfs.XLDEG_BLIFE(0.1, *CELLS, None, options),
        *xldeg_udfs.XLDEG_RELIABILITY([0.0, 3e5], *CELLS, None, options),
    ]
    assert answers == pytest.approx([figure.estimate for figure in result.figures], rel=1e-12)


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
