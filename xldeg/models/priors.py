"""Prior distributions, from text such as `lognormal99(1.5, 3)`. The text is parsed, never evaluated."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xldeg.errors import XldegError
from xldeg.numerics import special
from xldeg.numerics.linalg import Array

_Z99 = 2.5758293035489004
LogDensity = Callable[[Array], Array]  # up to a constant


def _normal(mean: float, sd: float) -> LogDensity:
    return lambda x: -(((x - mean) / sd) ** 2) / 2


def _of_log(density: LogDensity) -> LogDensity:
    return lambda x: density(np.log(x)) - np.log(x)


def _uniform(low: float, high: float) -> LogDensity:
    return lambda x: np.where((x >= low) & (x <= high), 0.0, -np.inf)


def _within(low: float, high: float) -> LogDensity:
    return _normal((low + high) / 2, (high - low) / (2 * _Z99))


@dataclass(frozen=True)
class _Form:
    arguments: str
    valid: Callable[[float, float], bool]
    density: Callable[[float, float], LogDensity]


FORMS = {
    "uniform": _Form("low, high", lambda a, b: a < b, _uniform),
    "loguniform": _Form(
        "low, high; both above zero",
        lambda a, b: 0 < a < b,
        lambda a, b: _of_log(_uniform(np.log(a), np.log(b))),
    ),
    "normal": _Form("mean, sd", lambda _, b: b > 0, _normal),
    "lognormal": _Form("mu, sigma", lambda _, b: b > 0, lambda a, b: _of_log(_normal(a, b))),
    "normal99": _Form("low, high", lambda a, b: a < b, _within),
    "lognormal99": _Form(
        "low, high; both above zero",
        lambda a, b: 0 < a < b,
        lambda a, b: _of_log(_within(np.log(a), np.log(b))),
    ),
    "gamma": _Form(
        "shape, rate", lambda a, b: min(a, b) > 0, lambda a, b: lambda x: (a - 1) * np.log(x) - b * x
    ),
    "inversegamma": _Form(
        "shape, scale", lambda a, b: min(a, b) > 0, lambda a, b: lambda x: -(a + 1) * np.log(x) - b / x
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
        return np.maximum(special.gammainccinv(self.shape, special.ndtr(-score)) / self.rate, 1e-300)


@dataclass(frozen=True)
class Prior:
    text: str
    density: LogDensity
    proper: bool = True
    smooth: LogDensity | None = None  # a stand-in without edges, which a search can follow
    pole: Pole | None = None

    def log_density(self, values: Array) -> Array:
        """Minus infinity outside the prior's range."""
        return np.nan_to_num(self.density(values), nan=-np.inf, neginf=-np.inf, posinf=-np.inf)


def _read(text: str) -> tuple[str, str]:
    """The form's name and the text of its arguments; both empty if the text has no such shape."""
    found = re.fullmatch(r"([a-z _-]++(?:99)?)\s*(?:\((.*)\))?", text.strip().lower())
    if not found:
        return "", ""
    return re.sub(r"[ _-]", "", found[1]).replace("invgamma", "inversegamma"), found[2] or ""


def looks_like_prior(text: str) -> bool:
    form, arguments = _read(text)
    return form in _IMPROPER or bool(arguments and form in FORMS)


def parse_prior(name: str, text: str) -> Prior:
    form, arguments = _read(text)
    if form in _IMPROPER and not arguments:
        return Prior(form, _IMPROPER[form], proper=False)
    if form not in FORMS:
        raise XldegError(
            f'The prior for {name} is "{text[:60]}". Choose from {", ".join([*_IMPROPER, *FORMS])}, '
            "as in lognormal99(1.5, 3)."
        )
    try:
        parts = arguments.replace(",", ".").split(";") if ";" in arguments else arguments.split(",")
        first, second = map(float, parts)
        if ";" in arguments and re.search(r"(?<!\d)[1-9]\d{0,2},\d{3}(?!\d)", arguments):
            first = np.nan  # the comma may part off thousands
    except ValueError:
        first = second = np.nan
    if not (np.isfinite([first, second]).all() and FORMS[form].valid(first, second)):
        raise XldegError(
            f'The prior for {name} is "{text[:60]}". Write {form}({FORMS[form].arguments}), '
            "with a decimal point and no thousands separator."
        )
    rounded = {"uniform": "normal99", "loguniform": "lognormal99"}.get(form)
    smooth = FORMS[rounded].density(first, second) if rounded else None
    pole = Pole(first, second) if form == "gamma" and first < 1 else None
    return Prior(
        f"{form}({first:.10g}, {second:.10g})", FORMS[form].density(first, second), smooth=smooth, pole=pole
    )
