"""What the command line says of its own flags and their values."""

import re

import pytest


@pytest.mark.parametrize("typed", ["--limit", "--treshold"])
def test_a_mistyped_flag_gets_the_likeliest_first(xldeg_command, typed):
    done = xldeg_command("forecast", "wheels.csv", typed, 6)
    assert done.code == 2 and done.err.startswith(
        f"This command has no option {typed}. Did you mean --threshold"
    )


def test_a_forecasts_help_has_its_own_flags_and_true_default(xldeg_command, monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 1000)
    text = re.sub(r"\x1b\[[\d;]*m", "", xldeg_command("forecast", "--help").out)
    assert "--horizon" in text and "--priors" not in text
    assert re.search(r"--path .*Default: ([^.]*)", text)[1] == "learned from the fleet"


def test_a_flag_that_the_help_omits_is_still_accepted(xldeg_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    xldeg_command("examples")
    done = xldeg_command("forecast", "wheels_simulated.csv", "--threshold", 889, "--draws", 900, "--json")
    assert "unused-option" in [notice["code"] for notice in done.json["notices"]]


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (["--horizon", "6 months"], "give the number in the same unit as the times in your table.\n"),
        (["--horizon", 6, "--service-level", 5], "Did you mean 5%?\n"),
        (["--horizon", 6, "--by", "suplier"], "Did you mean supplier?\n"),
    ],
)
def test_a_wrong_value_ends_in_what_to_type(xldeg_command, tmp_path, monkeypatch, flags, remedy):
    monkeypatch.chdir(tmp_path)
    xldeg_command("examples")
    done = xldeg_command("failures", "pumps_simulated.csv", *flags)
    assert done.code == 2 and done.err.endswith(remedy)
