"""Paths typed as formulas, and how path=auto treats those that level off or turn back."""

import json
import pickle

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, curve_fit

import xldeg
from tests.helpers import WHEEL_DATA, WHEELS, data, lives, numbers
from xldeg import XldegError
from xldeg.analysis.results import stage_behind
from xldeg.cli import main
from xldeg.models.paths.formulas.syntax import parse

X = np.linspace(0, 1, 15)


def public(name):
    """The arguments of `analyze`, and the baseline."""
    table, time, reading, limit, new = {
        "lasers": ("gaas_laser", "hours", "current_increase_pct", 10, 0),
        "alloy": ("alloy_a_crack", "megacycles", "crack_in", 1.6, 0.9),
        "devices": ("device_b_simulated", "hours", "power_change_db", -0.5, 0),
    }[name]
    d = data(table)
    return (d[time], d[reading], limit, d.unit), new


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("=-t^2 + a", 11),
        ("y = a - t^2", -7),
        ("a^t^2", 64),
        ("a*t^-1*50%", 1 / 3),
        ("a/t/2 - -1", 4 / 3),
        ('"a*LOG(t*100/3) + Log(8; a) + log10(1E3)"', 10),
        ("MAX(0,5; a; T) + POWER(T; 0,5)^2", 6),
        ("min(a, t, 1.5)*Pi() + ABS(-a)*SQRT(t + 1)", 1.5 * np.pi + 4),
        ("SIN(t)^2 + COS(t)^2 + TANH(a)*ATAN(t) + LN(EXP(a))", 3 + np.tanh(2) * np.arctan(3)),
    ],
)
def test_a_formula_reads_as_in_excel(text, value):
    formula = parse(text)
    assert formula.tree.value({"t": 3, "a": 2}) == pytest.approx(value)
    assert parse(formula.text).tree == formula.tree


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a + * t", r'"\*" at character 5'),
        ("a + b t", '"t" at character 7. Put one of'),
        ("a + b*(t", "Close the bracket"),
        ("a + b*t**2", r"with \^"),
        ("0,5*a*t", "decimal point"),
        ("__import__('os')*t", "The functions are"),
        ("a*EPX(b*t)", "not a function. Did you mean EXP"),
        ("a*POWER(t)", "takes 2 arguments, and was given 1"),
        ("a + b*x", "Write t for the time"),
        ("2*t", "no parameter to fit"),
        ("a + t", "how fast"),
        ("A + a*t", "only in case"),
        ("sigma*t", "for something else"),
        ("a + b*t/0", "division by zero"),
        ("(" * 25 + "a*t" + ")" * 25, "at most 20 deep"),
        ("a*t" + "+1" * 200, "the limit is 300"),
        ("t*" + "*".join("abcdfghij"), "at most 8 parameters"),
        ("c + a*b*t", "a and b can make up"),
        ("a*EXP(b*t + c)", "a and c can make up"),
        ("a*e^(b*t)", r"write EXP\(x\)"),
        ("linaer", "Did you mean linear"),
    ],
)
def test_a_refusal_says_where_and_why(text, message):
    with pytest.raises(XldegError, match=message):
        xldeg.pseudo_times(*WHEEL_DATA, path=text)


@pytest.mark.parametrize(
    ("text", "message"), [("a + b*LN(t)", "no value at time zero"), ("900 - b*t", "starts at 900")]
)
def test_a_baseline_that_the_formula_cannot_start_at_is_refused(text, message):
    with pytest.raises(XldegError, match=message):
        xldeg.pseudo_times(*WHEEL_DATA, path=text, baseline=966)


@pytest.mark.parametrize(
    ("text", "path", "name"),
    [
        ("a + b*t", "linear", "lasers"),
        ("a*EXP(b*t)", "exponential", "alloy"),
        ("a*EXP(-t/k)", "exponential", "alloy"),
        ("EXP(a + b*t)", "exponential", "alloy"),
        ("a*t^b", "power", "lasers"),
        ("a + b*(1 - EXP(-c*t))", "asymptotic", "devices"),
        ("top + (a - top)*EXP(-c*t)", "asymptotic", "lasers"),
        ("a + b*t + c*t^2", "quadratic", "devices"),
        ("a*b^(c^t)", "gompertz", "alloy"),
        ("a*(1 - a^m*c*m*t)^(-1/m)", "paris", "alloy"),
    ],
)
def test_a_typed_copy_gives_the_built_in_paths_lives_and_bounds(text, path, name):
    arguments, new = public(name)
    for baseline in (None, new, "first"):
        typed, own = (
            xldeg.pseudo_times(*arguments, path=p, baseline=baseline, fit_scale="raw") for p in (text, path)
        )
        assert_allclose(lives(typed), lives(own), 1e-6)
        if (path, baseline) == ("power", "first"):
            continue  # the named path leaves the first reading out of its scatter, and the formula does not
        assert_allclose(*(np.array([unit.lower for unit in r.units], float) for r in (typed, own)), 1e-3)


@pytest.mark.parametrize(
    ("text", "path", "options"),
    [
        ("a + b*t", "linear", {"time_scale": "log"}),
        ("a + b*t", "linear", {"time_scale": "sqrt", "baseline": 0}),
        ("a + b*LN(t)", "logarithmic", {}),
        ("a*t^b", "power", {"fit_scale": "log"}),
    ],
)
def test_a_typed_copy_takes_the_other_scales(text, path, options):
    typed, own = (xldeg.pseudo_times(*public("lasers")[0], path=p, **options) for p in (text, path))
    assert_allclose(lives(typed), lives(own), 1e-6)


CURVES = {
    "L/(1 + EXP(-k*(t - t0)))": (lambda x, a, k, c: a / (1 + np.exp(-k * (x - c))), [10, 6, 0.6], 8),
    "a + b*t^c": (lambda x, a, b, c: a + b * x**c, [5, 4, 0.6], 12),
    "a*EXP(-b*t^c)": (lambda x, a, b, c: a * np.exp(-b * x**c), [10, 0.5, 1.6], 4),
    "a*EXP(b*t) + c*EXP(d*t)": (
        lambda x, a, b, c, d: a * np.exp(b * x) + c * np.exp(d * x),
        [10, -0.3, 3, -8],
        5,
    ),
    "a + b*t + c*SIN(d*t)": (lambda x, a, b, c, d: a + b * x + c * np.sin(d * x), [1, 4, 1, 14], 7),
    "1/(a + b*t)": (lambda x, a, b: 1 / (a + b * x), [0.1, 0.1], 3),
    "a + b*MAX(0, t - c)": (lambda x, a, b, c: a + b * np.maximum(0, x - c), [1, 6, 0.4], 7),
}


@pytest.mark.parametrize("text", CURVES)
def test_lives_match_scipy_started_at_the_truth_in_any_units(text):
    (curve, typical, limit), generator = CURVES[text], np.random.default_rng(0)
    readings, expected, grid = [], [], np.linspace(0, 30, 30001)
    for truth in typical * generator.lognormal(0, 0.07, (6, len(typical))):
        readings.append(curve(X, *truth) + generator.normal(0, 0.03, len(X)))
        best = curve_fit(curve, X, readings[-1], truth, xtol=1e-13, ftol=1e-13)[0]
        side = np.sign(curve(grid, *best) - limit)
        past = np.argmax(side != side[0])
        expected.append(brentq(lambda x, best=best: curve(x, *best) - limit, grid[past - 1], grid[past]))
    for time, size in ((3e6, 1e-5), (1e-3, -1e6)):
        result = xldeg.pseudo_times(X * time, np.transpose(readings) * size, limit * size, path=text)
        assert_allclose(lives(result) / time, expected, 1e-3 if "MAX" in text else 1e-6)


def test_parameters_have_the_users_names_and_units():
    times = 2e6 * X[:, None]
    readings = 5 - np.array([2e-9, 3e-9]) * times**1.4
    units = xldeg.pseudo_times(times, readings, 1, path="New - Wear*t^n").units
    assert dict(units[1].parameters) == pytest.approx({"New": 5, "Wear": 3e-9, "n": 1.4}, rel=1e-6)
    stage = stage_behind(xldeg.pseudo_times(times, 5 * np.exp(-times / [4e6, 3e6]), 1, path="a*EXP(-t/k)"))
    assert_allclose(stage.scaling.parameters(stage.fits.theta)["1/k"], [1 / 4e6, 1 / 3e6], 1e-6)
    assert_allclose(stage.scaling.written_parameters(stage.fits.theta)["k"], [4e6, 3e6], 1e-6)


@pytest.mark.parametrize(
    ("text", "rate", "linear", "pace", "straight"),
    [
        ("a + b*t", "b", True, True, True),
        ("a + b*SQRT(t)", "b", True, True, False),
        ("a + b*t^c", "b", True, True, False),
        ("a + b*(1 - EXP(-c*t))", "b", True, False, False),
        ("a*EXP(b*t)", "b", False, True, False),
        ("a*b^t", "ln(b)", False, True, False),
        ("a + b*t + 20*t^2", "b", False, False, False),
    ],
)
def test_the_shape_declares_what_the_formula_shows(text, rate, linear, pace, straight):
    stage = stage_behind(xldeg.pseudo_times(*public("alloy")[0], path=text))
    shape, theta = stage.scaling.shape, stage.fits.theta[:1]
    assert (stage.scaling.rate_name, shape.linear_in_rate, shape.rate_scales_time) == (rate, linear, pace)
    assert shape.is_straight == straight
    assert_allclose(shape.rate_through(theta, shape.crossing(theta), -theta[:, 0]), theta[:, 1], 1e-8)


def test_a_path_that_only_just_passes_the_limit_has_failed():
    peaks = np.linspace(2, 3, 9)
    readings = 10.01 * (1 - (1 - X[:, None] / peaks) ** 2)
    result = xldeg.pseudo_times(X, readings, 10, path="a + b*t + c*t^2")
    assert_allclose(lives(result), peaks * (1 - np.sqrt(1 - 10 / 10.01)), 1e-6)


@pytest.mark.parametrize("method", ["two-stage", "mixed", "bayes"])
@pytest.mark.parametrize(("text", "path"), [("a*EXP(b*t)", "exponential"), ("a + b*t + c*t^2", "quadratic")])
def test_pooled_methods_match_the_built_in_path(method, text, path):
    options = {"method": method, "fit_scale": "raw"} | ({} if method == "bayes" else {"interval": "none"})
    typed, own = (xldeg.analyze(*public("alloy")[0], path=p, **options) for p in (text, path))
    assert_allclose(numbers(typed)[2:, 0], numbers(own)[2:, 0], 0.02 if method == "bayes" else 2e-3)


def test_a_destructive_test_takes_a_typed_path():
    d = data("adhesive_bond_b")
    options = {"time_scale": "sqrt", "fit_scale": "log", "terms": "arrhenius(temp_c)", "use": "temp_c=25"}
    typed, own = (
        xldeg.analyze_destructive(
            d.weeks, d.strength_n, 40, d[["temp_c"]], path=p, interval="wald", **options
        )
        for p in ("a*EXP(b*t)", "exponential")
    )
    assert_allclose(numbers(typed), numbers(own), 2e-3)


def test_a_parameter_called_b1_is_no_b_life():
    options = {"path": "b0 + b1*t + b2*t^2", "method": "bayes", "priors": {"b0": "uniform(0.85, 0.95)"}}
    assert "b0" in xldeg.analyze(*public("alloy")[0], **options).priors
    with pytest.raises(XldegError, match='no parameter "b1"'):
        xldeg.analyze(*WHEEL_DATA, path="b0 + b1*t", method="bayes", priors={"b1": "uniform(-1, 0)"})


def test_a_sign_before_a_power_is_pointed_out():
    assert "formula-sign" in codes(xldeg.pseudo_times(*WHEEL_DATA, path="a*EXP(-t^2/b)"))
    assert "formula-sign" not in codes(xldeg.pseudo_times(*WHEEL_DATA, path="a*EXP(-b*t^2) - t^-1"))


def test_a_typed_path_pickles_and_reaches_the_command_line_and_report(tmp_path, capsys):
    result = xldeg.analyze(
        WHEELS.km, WHEELS.iloc[:, 1:], 889, path="= a - b*t^c", baseline=966, interval="wald"
    )
    assert pickle.loads(pickle.dumps(result)).to_frame("curve").equals(result.to_frame("curve"))
    WHEELS.to_csv(tmp_path / "wheels.csv", index=False)
    flags = ["--threshold", "889", "--baseline", "966", "--interval", "wald", "--path", "a - b*t^c"]
    out = ["--json", "--out", str(tmp_path / "r.xlsx")]
    with pytest.raises(SystemExit, match="0"):
        main(["analyze", str(tmp_path / "wheels.csv"), *flags, *out])
    assert json.loads(capsys.readouterr().out)["figures"][0]["estimate"] == result.figures[0].estimate
    cells = [
        cell for sheet in openpyxl.load_workbook(tmp_path / "r.xlsx") for row in sheet.values for cell in row
    ]
    assert any("y = a - b*t^c" in str(cell) for cell in cells)


def bending(wear, noise, seed):
    """Simulated units read to 40% of a median life of 1000."""
    generator, times = np.random.default_rng(seed), np.linspace(0, 400, 11)[:, None]
    worn = wear(times / generator.lognormal(np.log(1000), 0.25, 12))
    return times, 10 + 50 * worn + generator.normal(0, noise, worn.shape), 60


def test_auto_does_not_take_a_slight_bend_for_units_that_never_fail():
    notes = set()
    for seed in range(8):
        fleet = bending(lambda x: np.expm1(-x) / np.expm1(-1), 0.6, seed)
        assert np.isnan(lives(xldeg.pseudo_times(*fleet, path="quadratic", baseline=10))).any()
        chosen = xldeg.pseudo_times(*fleet, path="auto", baseline=10)
        assert np.isfinite(lives(chosen)).all() or "unseen-plateau" in codes(chosen)
        notes |= {rank.note[:10] for rank in xldeg.rank_paths(*fleet, baseline=10)}
    assert {"turns back", "levels off"} <= notes


def test_auto_warns_of_a_plateau_only_where_the_readings_do_not_show_it():
    unseen = xldeg.pseudo_times(*bending(lambda x: np.log1p(3 * x) / np.log(4), 0.1, 0), path="auto")
    seen = xldeg.pseudo_times(
        *bending(lambda x: -np.linspace(0.8, 1.3, 12) * np.expm1(-9 * x), 0.1, 0), path="auto"
    )
    assert unseen.path == seen.path == "asymptotic" and np.isnan(lives(seen)).any()
    assert "unseen-plateau" in codes(unseen) - codes(seen)
