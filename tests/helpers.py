"""Data and small tools that the tests share."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks import data_sets
from xldeg import templates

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


def run_r(folder, table, code):
    """The value of R code that sees the table as `d`."""
    table.to_csv(folder / "d.csv", index=False)
    libraries = "suppressMessages({library(survival); library(nlme); library(jsonlite)})"
    script = f"{libraries}\nd <- read.csv('d.csv')\ncat(toJSON({{{code}}}, digits = NA, auto_unbox = TRUE))"
    (folder / "check.R").write_text(script)
    done = subprocess.run([program("Rscript"), "check.R"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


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
