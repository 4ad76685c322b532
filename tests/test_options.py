"""Lists are never misread, and no option is ignored without a word."""

import re

import numpy as np
import pytest

import xldeg
from tests.helpers import fleet
from xldeg import XldegError
from xldeg.api import TAKEN
from xldeg.methods.registry import option_table, parse_options
from xldeg.option_pairs import option_pairs
from xldeg.options import FOR_LIVES, names_in


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("at", "1,5; 2,5", (1.5, 2.5)),
        ("at", "1,5;2", (1.5, 2)),
        ("at", "1,5; 2,125", (1.5, 2.125)),
        ("at", "1.000,5; 2.000", (1000.5, 2000)),
        ("at", "1.500; 2.5", (1.5, 2.5)),
        ("at", "300,000", (3e5,)),
        ("at", "300,000; 312,500", (3e5, 312_500)),
        ("at", "300,000, 600,000", (3e5, 6e5)),
        ("at", "300 000; 450 500", (3e5, 450_500)),
        ("at", "300 000", (3e5,)),
        ("at", "1,200,000", (1.2e6,)),
        ("at", "1,000.5", (1000.5,)),
        ("at", "312, 500", (312, 500)),
        ("at", "100,200,300", (100, 200, 300)),
        ("at", "100 200 300", (100, 200, 300)),
        ("at", "500,1000", (500, 1000)),
        ("at", "300000,600000", (3e5, 6e5)),
        ("at", "1,2,3", (1, 2, 3)),
        ("at", "[1.5,2.5]", (1.5, 2.5)),
        ("at", "10, 20; 30", (10, 20, 30)),
        ("at", "1e3 2e3", (1000, 2000)),
        ("quantiles", "0,1", (0.1,)),
        ("quantiles", "0,01; 0,1", (0.01, 0.1)),
        ("quantiles", "0.1,0.5", (0.1, 0.5)),
        ("quantiles", "B0,1; 2,5 %", (0.001, 0.025)),
        ("quantiles", "1%,10%", (0.01, 0.1)),
        ("quantiles", "B1,B10", (0.01, 0.1)),
        ("hide", "0,25; 0,5", (0.25, 0.5)),
        ("use", "temp=40,5; load=2", (("temp", "40,5"), ("load", "2"))),
        ("priors", "shape=lognormal99(1,5; 3)", (("shape", "lognormal99(1.5, 3)"),)),
    ],
)
def test_a_list_as_it_was_meant(name, text, values):
    assert getattr(parse_options({name: text}, fits=False), name) == values
    if name != "use":
        in_a_formula = parse_options(option_pairs(f"seed=2; {name}={text}; level=90%"), fits=False)
        assert (getattr(in_a_formula, name), in_a_formula.level) == (values, 0.9)


@pytest.mark.parametrize(
    "text",
    [
        "312,500",
        "1,5",
        "0,5",
        "1,050",
        "1,312,500",
        "312 500",
        "1,5 2,5",
        "1,5, 2,5",
        "312,500; 400,250",
        "1.5; 2,5",
    ],
)
def test_an_ambiguous_list_is_refused(text):
    for given in (text, [text], [[text]]):
        with pytest.raises(XldegError, match="could mean .* or .*Put semicolons"):
            parse_options({"at": given})


@pytest.mark.parametrize("given", [{"levle": 0.9}, "seed=2; levle=90%", [["seed", 2], ["Levle", 0.9]]])
def test_a_mistyped_option_gets_only_the_nearest_names(given):
    with pytest.raises(XldegError, match='no option "levle". Did you mean level.*lists all') as refusal:
        parse_options(option_pairs(given))
    assert "baseline" not in str(refusal.value)


def test_a_part_of_a_name_gets_names_that_contain_it():
    with pytest.raises(XldegError, match=r"Did you mean cost_\w+, cost_\w+ or cost_\w+\?"):
        parse_options({"cost_": 1})


def test_a_mistyped_choice_gets_the_whole_list_only_if_it_is_short_or_none_is_near():
    with pytest.raises(XldegError, match="Did you mean weibull.*lists all the choices") as refusal:
        parse_options({"distribution": "weibul"})
    assert "lognormal" not in str(refusal.value)
    with pytest.raises(XldegError, match=r"Did you mean lower\? Choose from two, lower, upper\.$"):
        parse_options({"sides": "lowr"})
    with pytest.raises(XldegError, match='"zzz". Choose from .*lognormal'):
        parse_options({"distribution": "zzz"})


def test_a_mistyped_column_gets_the_nearest_names():
    with pytest.raises(
        XldegError, match=r'by names "trian", and there is no such column. Did you mean train\?'
    ):
        xldeg.analyze(**WHEELS, by="trian")


def test_a_prior_whose_comma_may_mark_thousands_is_refused():
    with pytest.raises(XldegError, match="no thousands separator"):
        parse_options({"method": "bayes", "priors": "B10=loguniform(1,000; 50,000)"})


TIMES, READINGS = fleet(units=9, noise=2)
CONDITIONS = {"load": np.arange(9.0), "train": np.arange(9) // 3}
WHEELS = {"times": TIMES, "readings": READINGS, "threshold": 889, "covariates": CONDITIONS}
SPECIMENS = {"times": np.repeat(TIMES, 9), "readings": READINGS.ravel(), "threshold": 889}
LIVES = {"times": [310, 420, 505, 640, 700, 880]}
# For each option, a value that must show in any result that takes notice of it.
VALUES = {
    "baseline": 967, "path": "exponential", "fit_scale": "log", "time_scale": "sqrt", "start": 60,
    "method": "iterative", "distribution": "loglogistic", "interval": "none", "level": 0.8, "sides": "lower",
    "quantiles": 0.2, "at": 100, "replicates": 520, "draws": 500, "priors": "B10=lognormal99(300, 400)",
    "sensitivity": True, "terms": "load", "use": "load=1", "effects": "normal", "random": "all",
    "reml": False, "cluster": "train", "suspend_after": 1000, "horizon": 170, "risk": 0.2,
    "service_level": 0.5, "periods": 2, "calendar": "month", "today": "2026-01-01", "cut_every": 100,
    "hide": 0.4, "renormalise": True, "likelihood": "linearised", "alpha": 0.5,
    "shape": 3, "survived": 50, "by": "train", "group": "train", "max_difference": 2,
    "cost_replace": 300, "cost_failure": 5000, "cost_inspect": 9, "max_risk": 0.001, "replace_at": 200,
    "inspect_every": 33, "action_limit": 910, "cost_reprofile": 50, "cut_ratio": 2, "cut_fixed": 1,

}  # fmt: skip
ONE_BY_ONE = {"renormalise", "priors", "method", "use", "interval"}
CALLS = [
    *((xldeg.analyze, WHEELS, {"method": m}) for m in ("approximate", "two-stage", "bayes")),
    *((xldeg.analyze, WHEELS, {"method": m, "reml": True}) for m in ("mixed", "wiener", "auto")),
    (xldeg.analyze, WHEELS, {"method": "mixed", "likelihood": "linearised"}),
    (xldeg.analyze, WHEELS, {"interval": "wald"}),
    (xldeg.analyze, WHEELS, {"method": "bayes", "effects": "normal"}),
    *((xldeg.analyze_destructive, SPECIMENS, {"method": m}) for m in ("mle", "bayes")),
    *((xldeg.fit_life, LIVES, {"method": m}) for m in ("mle", "rrx", "bayes")),
    (xldeg.compare, WHEELS, {"interval": "wald", "likelihood": "linearised"}),
    *(
        (function, WHEELS, {})
        for function in (xldeg.pseudo_times, xldeg.rank_paths, xldeg.forecast, xldeg.backtest)
    ),
    (xldeg.rank_distributions, LIVES, {}),
    (xldeg.policy, LIVES, {"cost_replace": 100, "cost_failure": 900}),
]


def test_every_option_has_a_value_here():
    assert option_table().keys() - VALUES.keys() == {"seed", "chart_unit", *names_in("report", "planning")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "data", "own"), CALLS, ids=[f"{f.__name__} {own}" for f, _, own in CALLS]
)
def test_an_option_changes_the_result_or_is_named_as_unused(function, data, own):
    def run(**options):
        found = function(**data, **{"replicates": 40, "draws": 400, **own, **options}).to_dict()
        unused = " ".join(each["text"] for each in found.pop("notices") if each["code"] == "unused-option")
        # A failed check's advice quotes another method's B10, and that method may use the option.
        verdicts = [(check["code"], check["passed"]) for check in found.get("checks", [])]
        return found | {"warnings": None, "checks": verdicts}, unused

    # Those that the function does not list are tried at once, but for the few that it may refuse or heed.
    others = VALUES.keys() - own.keys()
    unlisted = others - {option.name for option in TAKEN[function.__name__]} - ONE_BY_ONE
    if data is LIVES:
        unlisted &= set(names_in(*FOR_LIVES))
    plain, wrong = run()[0], []
    for names in (unlisted, *({name} for name in others - unlisted)):
        try:
            found, unused = run(**{name: VALUES[name] for name in names})
        except XldegError:
            assert len(names) == 1
            continue
        named = re.findall(r"\w+", " ".join(re.findall("The options? (.*?) (?:was|were) ignored", unused)))
        wrong += [name for name in names if (found == plain) != (name in named)]
    assert wrong == []


@pytest.mark.parametrize("distribution", ["lognormal", "auto"])
def test_mixed_names_any_distribution_as_unused(distribution):
    result = xldeg.analyze(
        **WHEELS, method="mixed", effects="normal", distribution=distribution, interval="none"
    )
    assert "The option distribution was ignored, because method=mixed does not use it." in result.warnings


def test_compare_names_a_method_with_its_priors():
    compared = xldeg.compare(**WHEELS, method="bayes", priors="shape=flat", interval="none")
    assert (
        compared.warnings[-1]
        == "The options method and priors were ignored, because a comparison does not use them."
    )


@pytest.mark.parametrize("name", ["use", "priors", "at"])
def test_an_empty_list_is_taken_where_it_is_the_default(name):
    plain, empty = (xldeg.fit_life([310, 420, 505], interval="none", **given) for given in ({}, {name: ()}))
    assert empty.figures == plain.figures


def test_a_mistyped_flag_points_to_its_own_commands_help(xldeg_command):
    done = xldeg_command("life", "lives.csv", "--levle", "90%")
    assert done.code == 2 and done.err.endswith("See xldeg life --help.\n")


def test_guessed_columns_are_named_in_a_refusal_of_the_data_not_of_an_option(xldeg_command, tmp_path):
    (lives := tmp_path / "lives.csv").write_text("hours\n310\n420\n505\n640\n")
    of_option = xldeg_command("life", lives, "--level", "high")
    of_data = xldeg_command("life", lives, "--survived", "1e6")
    assert of_option.code == 2 and "level" in of_option.err and "--time" not in of_option.err
    assert "survived is 1,000,000 hours" in of_data.err and '"hours" for --time' in of_data.err
