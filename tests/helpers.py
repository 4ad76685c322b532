"""Data and small tools that the tests share."""

import json
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks import data_sets
from xldeg import XldegError, templates

ROOT = Path(__file__).parent.parent
SHEETS = ROOT / "tests" / "data" / "sheets"
NO_PUBLIC_DATA = "public data is not kept in the repository, and is not in ../shared"
WHEELS = pd.read_csv(templates.DEMO_DATA)
# Thousand km, as the paper has them.
WHEEL_DATA = (WHEELS.km / 1000, WHEELS.iloc[:, 1:], 889)


def _public(path):
    if not path.exists():
        pytest.skip(f"{NO_PUBLIC_DATA}: {path.relative_to(data_sets.SHARED)}")
    return path


def shared(name):
    """A file of public data. The test is skipped if it is absent."""
    return _public(data_sets.SHARED / name)


def data_file(name):
    return _public(data_sets.data_file(name))


def data(name):
    return pd.read_csv(data_file(name))


def reference(name):
    return data_sets.reference(name)


def program(name):
    if shutil.which(name) is None:
        pytest.skip(f"{name} is not installed")
    return name


@cache
def _succeeds(*command):
    return bool(shutil.which(command[0])) and subprocess.run(command, capture_output=True).returncode == 0


def has_calc():
    """LibreOffice may be installed without it. On a Mac it is one program."""
    soffice = shutil.which("soffice")
    return bool(soffice) and (sys.platform == "darwin" or any(Path(soffice).resolve().parent.glob("scalc*")))


def soffice():
    if not has_calc():
        pytest.skip("LibreOffice Calc is not installed")
    return "soffice"


def run_r(folder, table, code):
    """The value of R code that sees the table as `d`."""
    libraries = "suppressMessages({library(survival); library(nlme); library(jsonlite)})"
    if not _succeeds("Rscript", "-e", libraries):
        pytest.skip("R is not installed with survival, nlme and jsonlite")
    table.to_csv(folder / "d.csv", index=False)
    script = f"{libraries}\nd <- read.csv('d.csv')\ncat(toJSON({{{code}}}, digits = NA, auto_unbox = TRUE))"
    (folder / "check.R").write_text(script)
    done = subprocess.run(["Rscript", "check.R"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def _processor_seconds(work, size):
    start = time.process_time()
    with suppress(XldegError):
        work(size)
    return time.process_time() - start


def assert_linear(work, size):
    """`work(size)` takes at most four times as long as 16 runs of about a sixteenth; a square takes 16 times.

    It may refuse. The times are the processor's, and only a ratio that is too high three times over fails,
    so other work on the machine does not. Each run has a size of its own, which no cache has seen.
    """
    too_short_to_measure = 0.05
    for attempt in range(3):
        whole = _processor_seconds(work, size + attempt)
        if whole < too_short_to_measure:
            return
        parts = sum(_processor_seconds(work, size // 16 + 16 * attempt + part) for part in range(16))
        if whole < 4 * parts:
            return
    pytest.fail(f"A size of {size:,} took {whole:.2f} s, and 16 sixteenths took {parts:.2f} s")


def numbers(result):
    """Each figure's estimate, lower and upper bound."""
    return np.array([(f.estimate, f.lower, f.upper) for f in result.figures], float)


def estimates(result, *names):
    return [result.parameters[name].estimate for name in names]


def b_life(result, share):
    return result.figure("quantile", share)[0]


def lives(result):
    return np.array([unit.pseudo_failure_time for unit in result.units], float)


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result.warnings)


def long_wheels():
    return WHEELS.melt("km", var_name="wheel", value_name="diameter").dropna()


def fleet(seed=0, units=8, noise=0.5):
    """Simulated wheels: times, and a column of diameters for each."""
    generator = np.random.default_rng(seed)
    times = np.arange(0.0, 501, 50)
    true = generator.lognormal(np.log(900), 0.25, units)
    return times, 966 - 77 * times[:, None] / true + generator.normal(0, noise, (len(times), units))
