"""The tables of plain/cases.json give their right answer, or a question whose answers include it."""

import json
import re
import shlex

import pytest

from tests.helpers import SHEETS

CASES = json.loads((SHEETS / "plain" / "cases.json").read_text("utf-8"))
COMMANDS = {case["command"].removeprefix("xldeg "): case["expected"] for case in CASES}
# For the tables that are truly in doubt, the right one among the answers that must be offered.
ASKED = {
    "life censura.csv": '--failed "censura=0"',
    "life status_1_2.csv": '--failed "status=2"',
    "analyze sections_by_region.csv --threshold 30": '--unit "Region,Section ID"',
    "analyze ir_1_and_10_min.csv --threshold 100": '--value "IR 1 min"',
    "analyze creep_crash.csv --threshold 2": '--value "Creep 24 h"',
}
# Each of these has a test of its own.
OTHERS = [command for command in COMMANDS if re.search("celsius|two_measures|failed_before", command)]
QUIET = [
    "stopping_distance",
    "response_time",
    "insert_parts",
    "drill_holes",
    "count_n",
    "month_or_ph",
    "mean_and",
]


@pytest.fixture
def run(xldeg_command, monkeypatch):
    monkeypatch.chdir(SHEETS / "plain")
    return lambda command: xldeg_command(*shlex.split(command), "--interval", "none", "--json")


def b10(done):
    assert not done.code, done.err
    return next(x["estimate"] for x in done.json["figures"] if x["kind"] == "quantile" and x["at"] == 0.1)


@pytest.mark.parametrize("command", [command for command in COMMANDS if command not in OTHERS])
def test_a_case(run, command):
    done = run(command)
    if command in ASKED:
        assert ASKED[command] in done.err
        done = run(f"{command} {ASKED[command]}")
    assert b10(done) == pytest.approx(float(re.match(r"B10 = ([\d.]+)", COMMANDS[command])[1]), 1e-3)
    if any(name in command for name in QUIET):
        assert not {"reading-guess", "cells-left-out"} & {notice["code"] for notice in done.json["notices"]}


def test_two_measures_that_both_approach_the_limit_are_a_question(run):
    asked = run("analyze two_measures.csv --threshold 80").err
    assert '--value "Bearing temperature", or --value "Vibration"' in asked


def test_a_temperature_is_no_unit(run, xldeg_command):
    shown = xldeg_command("inspect", "celsius_as_unit.csv", "--json").json["mapping"]
    assert [column["role"] for column in shown] == ["time", "value", "other"]
    refusal = run("analyze celsius_as_unit.csv --threshold 8").err
    assert 'xldeg destructive with --terms "arrhenius(Celsius)"' in refusal and "--unit" not in refusal
    followed = run(
        'destructive celsius_as_unit.csv --threshold 8 --terms "arrhenius(Celsius)" --use Celsius=5'
    )
    assert b10(followed) == pytest.approx(178.7, 0.01)


def test_lives_after_the_failures_that_were_seen_are_warned_of(run):
    done = run("analyze failed_before_life.csv --threshold 160")
    assert "contradicts-failures" in [notice["code"] for notice in done.json["notices"]]
