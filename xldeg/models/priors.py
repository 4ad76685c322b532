"""Prior distributions, from text such as `lognormal99(1.5, 3)`. The text is parsed, never evaluated."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xldeg.errors import XldegError
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.wording import did_you_mean, nearest

_Z99 = 2.5758293035489004  # 99% of a normal lies within this many standard deviations of its mean
LogDensity = Callable[[Array], Array]  # up to a constant


def _normal(mean: float, sd: float) -> LogDensity:
    return lambda x: -(((x - mean) / sd) ** 2) / 2


def _of_log(density: LogDensity) -> LogDensity:
    """The log density of x, given that of log x."""
    return lambda x: density(np.log(x)) - np.log(x)


def _uniform(low: float, high: float) -> LogDensity:
    return lambda x: np.where((x >= low) & (x <= high), 0.0, -np.inf)


def _normal99(low: float, high: float) -> LogDensity:
    """The normal that has 99% of its probability between low and high (Li and Meeker 2013)."""
    return _normal((low + high) / 2, (high - low) / (2 * _Z99))


@dataclass(frozen=True)
class _Form:
    """A family of priors with two arguments."""

    arguments: str
    requirement: str  # `valid`, in words
    valid: Callable[[float, float], bool]
    density: Callable[[float, float], LogDensity]


_RANGE = "low, high", "low must be less than high", lambda low, high: low < high
_POSITIVE_RANGE = "low, high", "low must be above zero and less than high", lambda low, high: 0 < low < high
_BOTH_POSITIVE = "both numbers must be above zero", lambda a, b: min(a, b) > 0
FORMS = {
    "uniform": _Form(*_RANGE, _uniform),
    "loguniform": _Form(*_POSITIVE_RANGE, lambda a, b: _of_log(_uniform(np.log(a), np.log(b)))),
    "normal": _Form("mean, sd", "sd must be above zero", lambda _, sd: sd > 0, _normal),
    "lognormal": _Form(
        "mu, sigma", "sigma must be above zero", lambda _, sd: sd > 0, lambda a, b: _of_log(_normal(a, b))
    ),
    "normal99": _Form(*_RANGE, _normal99),
    "lognormal99": _Form(*_POSITIVE_RANGE, lambda a, b: _of_log(_normal99(np.log(a), np.log(b)))),
    "gamma": _Form("shape, rate", *_BOTH_POSITIVE, lambda a, b: lambda x: (a - 1) * np.log(x) - b * x),
    "inversegamma": _Form(
        "shape, scale", *_BOTH_POSITIVE, lambda a, b: lambda x: -(a + 1) * np.log(x) - b / x
    ),
}
_IMPROPER: dict[str, LogDensity] = {"flat": np.zeros_like, "logflat": _of_log(np.zeros_like)}


@dataclass(frozen=True)
class Pole:
    """A gamma prior with a shape under one, whose density is infinite at zero."""

    shape: float
    rate: float

    def score(self, value: Array) -> Array:
        """The standard normal value with the same probability below it."""
        return np.clip(-special.ndtri(special.gammaincc(self.shape, self.rate * value)), -8, 8)

    def at_score(self, score: Array) -> Array:
        """The inverse of `score`."""
        return np.maximum(special.gammainccinv(self.shape, special.ndtr(-score)) / self.rate, 1e-300)


@dataclass(frozen=True)
class Prior:
    """A prior on one parameter. `text` is its standard spelling."""

    text: str
    density: LogDensity
    proper: bool = True
    smooth: LogDensity | None = None  # a stand-in without edges, which a search can follow
    pole: Pole | None = None

    def log_density(self, values: Array) -> Array:
        """The log density up to a constant; minus infinity outside the prior's range."""
        return np.nan_to_num(self.density(values), nan=-np.inf, neginf=-np.inf, posinf=-np.inf)


def _name_and_arguments(text: str) -> tuple[str, str]:
    """The form's name and the text of its arguments; both empty if the text has no such shape."""
    match = re.fullmatch(r"([a-z _-]++(?:99)?)\s*(?:\((.*)\))?", text.strip().lower())
    if not match:
        return "", ""
    return re.sub(r"[ _-]", "", match[1]).replace("invgamma", "inversegamma"), match[2] or ""


def looks_like_prior(text: str) -> bool:
    """Whether the text names a prior, or has two numbers in brackets after nearly such a name."""
    form, arguments = _name_and_arguments(text)
    if form in _IMPROPER or (arguments and form in FORMS):
        return True
    return bool(np.isfinite(_two_numbers(arguments)).all() and nearest(form[:60], FORMS))


def _two_numbers(arguments: str) -> tuple[float, float]:
    """Reads `1.5, 3` or `1,5; 3`. Gives NaN for anything else, and where a comma may mark thousands."""
    if ";" in arguments:
        if re.search(r"(?<!\d)[1-9]\d{0,2},\d{3}(?!\d)", arguments):
            return np.nan, np.nan
        arguments = arguments.replace(",", ".").replace(";", ",")
    try:
        first, second = map(float, arguments.split(","))
    except ValueError:
        return np.nan, np.nan
    return first, second


def parse_prior(name: str, text: str) -> Prior:
    """The prior that `text` states. `name` is the parameter's, for refusals."""
    form, arguments = _name_and_arguments(text)
    quoted = f'The prior for {name} is "{text[:60]}".'
    if form in _IMPROPER:
        if arguments:
            raise XldegError(f"{quoted} Write {form} by itself, with no numbers.")
        return Prior(form, _IMPROPER[form], proper=False)
    if form not in FORMS:
        known = [*_IMPROPER, *FORMS]
        typed = text[:60].partition("(")[0].strip()
        if typed.lower() not in known and (similar := nearest(typed, known)):
            raise XldegError(f"{quoted} {did_you_mean(similar)}")
        raise XldegError(f"{quoted} Choose from {', '.join(known)}, as in lognormal99(1.5, 3).")
    family = FORMS[form]
    first, second = _two_numbers(arguments)
    if not np.isfinite([first, second]).all():
        raise XldegError(
            f"{quoted} Write {form}({family.arguments}), with a decimal point and no thousands separator."
        )
    if not family.valid(first, second):
        raise XldegError(f"{quoted} In {form}({family.arguments}), {family.requirement}.")
    smooth_form = {"uniform": "normal99", "loguniform": "lognormal99"}.get(form)
    smooth = FORMS[smooth_form].density(first, second) if smooth_form else None
    pole = Pole(first, second) if form == "gamma" and first < 1 else None
    return Prior(
        f"{form}({first:.10g}, {second:.10g})", family.density(first, second), smooth=smooth, pole=pole
    )
