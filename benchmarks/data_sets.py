"""Where tests and benchmarks find their data. Public data is not kept in the repository, but beside it."""

import json
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
SIMULATED = {
    "wheels_14_simulated": ROOT / "workbook_templates/xldeg_templates/wheels_14_simulated.csv",
    "wheels_110_simulated": ROOT / "workbook_templates/builders/wheels_110_simulated.csv",
}


def data_file(name: str) -> Path:
    """The project's own simulated table of that name, or else the public one, which may be absent."""
    return SIMULATED.get(name, SHARED / "data" / f"{name}.csv")


def data(name: str) -> pd.DataFrame:
    return pd.read_csv(data_file(name))


def reference(name: str) -> dict:
    """What R's survival and nlme, and JAGS, gave on a data set."""
    return json.loads(Path(__file__).with_name("reference.json").read_text())[name]
