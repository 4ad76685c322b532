"""What a mistyped term or prior is told."""

import re

import pytest

from xldeg import XldegError
from xldeg.methods.registry import parse_options
from xldeg.models.priors import parse_prior
from xldeg.models.terms import parse_terms
from xldeg.option_pairs import option_pairs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("side*axel", 'at "axel". Did you mean the column axle?'),
        ("log(laod)", 'at "laod)". Did you mean the column load?'),
        ("Temperatur (C)", "Did you mean the column Temperature (C)?"),
        ("arhenius(load)", "Did you mean the function arrhenius?"),
        ("cube(side)", "The functions are arrhenius, eyring, log, inverse_power, sqrt, inverse and factor."),
        ("side, axle", "Join columns with +, * or :"),
        ("xyz", "The columns are Temperature (C), axle, load and side."),
        ("log(load", "at its end. A closing bracket belongs there."),
    ],
)
def test_unreadable_terms_get_the_likely_remedy(text, message):
    with pytest.raises(XldegError, match=re.escape(message)):
        parse_terms(text, ["side", "axle", "load", "Temperature (C)"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unifrom(1, 2)", "Did you mean uniform"),
        ("xyz(1, 2)", "Choose from flat, logflat, uniform"),
        ("flat(1, 2)", "Write flat by itself, with no numbers."),
        ("uniform(2, 1)", "In uniform(low, high), low must be less than high."),
        ("lognormal99(0, 3)", "low must be above zero and less than high."),
        ("normal(1, 0)", "sd must be above zero."),
        ("normal(1,000; 2)", "Write normal(mean, sd), with a decimal point and no thousands separator."),
    ],
)
def test_each_fault_in_a_prior_has_its_own_message(text, message):
    with pytest.raises(XldegError, match=re.escape(message)):
        parse_prior("shape", text)


def test_a_prior_may_have_decimal_commas():
    assert parse_prior("shape", "Lognormal99(1,5; 3)").text == "lognormal99(1.5, 3)"


def test_a_mistyped_prior_among_the_options_is_not_taken_for_an_unknown_option():
    with pytest.raises(XldegError, match="prior for B10.*Did you mean lognormal99"):
        parse_options(option_pairs({"method": "bayes", "B10": "lognromal99(300, 400)"}))
