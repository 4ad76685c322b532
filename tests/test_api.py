"""xldeg as a Python library: help, pickles, DataFrames, plots and notebooks. The data is simulated."""

import copy
import doctest
import inspect
import io
import json
import pickle
import pydoc
import subprocess
import sys
from operator import attrgetter
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import xldeg
from builders import keywords
from tests.helpers import ROOT, fleet
from xldeg import api

WHEELS = (*fleet(units=9), 889)
LOADS = {"covariates": {"load": np.arange(9) % 3}, "terms": "load", "use": "load=1"}
CALLS = {
    "approximate": lambda: xldeg.analyze(*WHEELS, ["<b>&", *"abcdefgh"], replicates=50),
    "mixed": lambda: xldeg.analyze(*WHEELS, method="mixed", replicates=50, quantiles=0.2, **LOADS),
    "two-stage": lambda: xldeg.analyze(*WHEELS, method="two-stage", interval="wald"),
    "bayes": lambda: xldeg.analyze(*WHEELS, method="bayes", priors="shape=lognormal99(1, 9)", draws=800),
    "life": lambda: xldeg.fit_life([310, 420, 505, 640, 700], [1, 1, 1, 1, 0], replicates=50),
    "destructive": lambda: xldeg.analyze_destructive(np.repeat(WHEELS[0], 9), WHEELS[1].ravel(), 889),
    "compare": lambda: xldeg.compare(*WHEELS, interval="wald"),
    "forecast": lambda: xldeg.forecast(*WHEELS, replicates=256),
    "backtest": lambda: xldeg.backtest(*WHEELS, replicates=256),
    "pseudo": lambda: xldeg.pseudo_times(*WHEELS),
    "paths": lambda: xldeg.rank_paths(*WHEELS),
    "distributions": lambda: xldeg.rank_distributions([310, 420, 505, 640, 700]),
}


@pytest.fixture(scope="module", params=CALLS)
def result(request):
    return CALLS[request.param]()


def offered(ask):
    with pytest.raises(xldeg.XldegError, match="Choose from") as refusal:
        ask("nothing")
    return str(refusal.value).partition("Choose from ")[2].rstrip(".").replace(" and ", ", ").split(", ")


def test_a_pickled_result_is_equal_and_works_out_the_same_tables(result):
    for other in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result), copy.copy(result)):
        assert other == result and other.to_dict() == result.to_dict()
        for name in offered(result.to_frame):
            pd.testing.assert_frame_equal(other.to_frame(name), result.to_frame(name))


def test_warnings_are_strings_with_codes(result):
    found = json.loads(json.dumps(result.to_dict()))
    assert [notice["text"] for notice in found["notices"]] == found["warnings"] == list(result.warnings)
    assert [notice["code"] for notice in found["notices"]] == [notice.code for notice in result.notices]


@pytest.mark.slow
def test_every_chart_is_a_figure_with_something_on_it(result):
    for name in [None, *offered(result.plot)]:
        figure = result.plot(name)
        assert isinstance(figure, Figure) and any(axes.has_data() for axes in figure.axes)
    figure.savefig(io.BytesIO(), format="svg")
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_notebook_gets_well_formed_tables_and_every_warning(result):
    page = ElementTree.fromstring(result._repr_html_().replace("<br>", "<br/>"))
    assert page.findall("table/tbody/tr") and page.find(".//td/b") is None
    assert all(warning in "".join(page.itertext()) for warning in result.warnings)


def test_frames_have_the_fields_as_columns():
    result = CALLS["mixed"]()
    assert list(result.to_frame()) == ["kind", "at", "load", "estimate", "lower", "upper"]
    assert result.to_frame("parameters").loc["load", "p_value"] == result.parameters["load"].p_value
    assert result.to_frame("units").slope.tolist() == [unit.parameters["slope"] for unit in result.units]
    assert pd.DataFrame(result.units).status.tolist() == ["ok"] * 9
    periods = CALLS["forecast"]().to_frame("periods")
    assert periods.expected.sum() == pytest.approx(periods.cumulative_expected.iloc[-1])
    with pytest.raises(TypeError, match="cannot be changed"):
        result.parameters.pop("load")


@pytest.mark.parametrize("name", ["mixed", "bayes", "destructive", "compare", "forecast", "backtest"])
def test_every_number_in_a_report_s_tables_is_in_the_result(name, tmp_path):
    result = CALLS[name]()
    xldeg.write_report(pickle.loads(pickle.dumps(result)), tmp_path / "r.xlsx")
    frames = [result.to_frame(each).select_dtypes("number") for each in offered(result.to_frame)]
    known = np.concatenate([frame.to_numpy(float).ravel() for frame in frames])
    shown = [
        cell.value
        for sheet in openpyxl.load_workbook(tmp_path / "r.xlsx")
        for row in sheet[
            sheet.print_area.rpartition("!")[2].replace("$", "") if sheet.print_area else sheet.dimensions
        ]
        for cell in row
        if isinstance(cell.value, float)
    ]
    assert (
        len(shown) > 20 and [value for value in shown if not np.isclose(known, value, 1e-12, 0).any()] == []
    )


def test_a_pickle_opens_in_a_new_python_which_loads_pandas_only_when_asked():
    result = CALLS["approximate"]()
    code = (
        "import pickle, sys; r = pickle.load(sys.stdin.buffer); print(r.figure('quantile', 0.3)[0].lower);"
        "r.to_dict(); r._repr_html_(); r.plot(); assert 'pandas' not in sys.modules; r.to_frame()"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(result))
    assert float(printed) == result.figure("quantile", 0.3)[0].lower


def test_help_lists_each_function_s_own_options():
    text = pydoc.render_doc(xldeg.analyze, renderer=pydoc.plaintext)
    assert "baseline : float | str" in text and "One of calibrated, wald" in text and "horizon" not in text
    assert inspect.signature(xldeg.fit_life).parameters["method"].default == "mle"
    assert "horizon" in inspect.signature(xldeg.forecast).parameters


PUBLIC = [name for name in xldeg.__all__ if name != "__version__"]
METHODS = ["Result.figure", "Result.to_dict", "Result.to_frame", "Result.plot"]


@pytest.mark.parametrize("name", PUBLIC + METHODS)
def test_the_examples_in_the_help_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(attrgetter(name)(xldeg))
    examples = doctest.DocTestParser().get_doctest(text, {"xldeg": xldeg}, name, None, 0)
    assert any(example.want for example in examples.examples)
    assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.parametrize("name", api.TAKEN)
def test_the_defaults_in_a_signature_are_those_that_are_used(name, monkeypatch):
    """Each function's example gives the same with all its other options spelt out."""
    function, results = getattr(xldeg, name), []
    parameters = inspect.signature(function).parameters.values()
    defaults = {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}

    def both_ways(*args, **options):
        results.extend(function(*args, **given) for given in (options, defaults | options))
        return results[0]

    monkeypatch.setattr(xldeg, name, both_ways)
    examples = doctest.DocTestParser().get_examples(function.__doc__)
    exec("".join(example.source for example in examples), {"xldeg": xldeg})
    left_out, spelt_out = (without_warnings(result.to_dict()) for result in results)
    assert left_out == spelt_out


def without_warnings(value):
    """Spelling out an option that has no effect adds a warning."""
    if isinstance(value, dict):
        return {
            key: without_warnings(item) for key, item in value.items() if key not in ("warnings", "notices")
        }
    return [without_warnings(item) for item in value] if isinstance(value, list) else value


def test_the_keywords_for_editors_are_current():
    assert keywords.MODULE.read_text("utf-8") == keywords.source()
    assert (ROOT / "xldeg" / "py.typed").exists()
