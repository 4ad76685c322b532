"""The one table of options. It drives parsing, command-line flags, the settings sheet and the docs."""

import difflib
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from xldeg.data import limits
from xldeg.data.cells import Cells, label_of, one_number
from xldeg.data.text import listing, tidy
from xldeg.data.values import Kind
from xldeg.errors import XldegError
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.models.exponent_laws import SKEWED
from xldeg.models.paths import PATHS
from xldeg.models.priors import looks_like_prior, parse_prior

DEGRADATION_METHODS = ("approximate", "analytical", "two-stage", "iterative", "bias-reduction", "mixed")
LIFE_METHODS = ("mle", "rrx", "rry")
BOOTSTRAPS = ("bootstrap", "bootstrap-bc", "bootstrap-bca")
INTERVALS = ("calibrated", "wald", "likelihood", *BOOTSTRAPS, "none")
RANDOM_EXPONENT = "power-exponent"
_METHODS = {
    "degradation readings": (*DEGRADATION_METHODS, "bayes"),
    "life data": (*LIFE_METHODS, "bayes"),
    "a destructive test": ("mle", "bayes"),
}
_MOST_FIGURES = 1000
Parser = Callable[[Any, str], Any]


def _number(value: Any, name: str) -> float:
    """`one_number`, without its cost for the plain number that each of many formulas sends."""
    return value if type(value) is float and math.isfinite(value) else one_number(value, name)


def _share(value: Any, name: str) -> float:
    if isinstance(value, str) and (found := re.fullmatch(r"[bB](.+)|(.+)%", value.strip())):
        return float(f"{one_number(found[1] or found[2], name) / 100:.15g}")
    return _number(value, name)


def _level(value: Any, name: str) -> float:
    level = _share(value, name)
    level = level / 100 if 50 <= level < 100 else level
    if not 0.5 <= level < 1:
        raise XldegError(
            f"level is {label_of(value)}. Give a confidence from 50% to under 100%, such as 0.95."
        )
    return level


def _items(value: Any, name: str) -> list[Any]:
    if isinstance(value, str):
        items = []
        for word in re.split(r"[;\s]+", re.sub(r"\s+%", "%", value.strip("[]() "))):
            word = word.strip(",")
            # 300,000 is one number: no list has an item that is written 000.
            whole = re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", word) and ",0" in word
            items += [word.replace(",", "")] if whole else [part for part in word.split(",") if part]
    else:
        cells = Cells.of(value, name)
        items = list(cells.values[cells.filled])
    if len(items) > _MOST_FIGURES:
        raise XldegError(f"{name} has {len(items):,} values and the limit is {_MOST_FIGURES:,}. Give fewer.")
    return items


def fraction(value: Any, name: str) -> float:
    """A share of the fleet, strictly between none and all."""
    share = _share(value, name)
    if not 0 < share < 1:
        raise XldegError(f"{name} has {share:g}. Give a fraction between 0 and 1: 0.1 or 10% for B10.")
    return share


def elapsed(value: Any, name: str) -> float:
    time = _number(value, name)
    if time < 0:
        raise XldegError(f"{name} has {time:g}, and a time cannot be negative. Give zero or more.")
    return time


def _each(parse: Parser) -> Parser:
    return lambda value, name: tuple(dict.fromkeys(parse(item, name) for item in _items(value, name)))


def _whole(least: int, most: int) -> Parser:
    def parse(value: Any, name: str) -> int:
        number = one_number(_items(value, name), name)
        if not least <= number <= most or number % 1:
            raise XldegError(
                f"{name} is {number:,.15g}. Give a whole number from {least:,} to the limit of {most:,}."
            )
        return int(number)

    return parse


def _baseline(value: Any, name: str) -> float | str | None:
    word = value.strip().lower() if isinstance(value, str) else None
    return {"none": None, "first": "first"}[word] if word in ("none", "first") else one_number(value, name)


def _flag(value: Any, name: str) -> bool:
    word = label_of(value).lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise XldegError(f'{name} is "{word}". Give true or false.')
    return word in ("true", "yes", "1")


def _words(value: Any, name: str) -> str:
    return label_of(value)


def _condition(value: Any, name: str) -> tuple[tuple[str, Any], ...]:
    if isinstance(value, Mapping):
        return tuple((label_of(column), level) for column, level in value.items())
    pairs = [part.partition("=") for part in re.split(r"[,;](?=[^,;]*=)", label_of(value))]
    if not all(column.strip() and level.strip() for column, _, level in pairs):
        raise XldegError(f'{name} is "{label_of(value)}". Write it as temp_c=40, current_ma=20.')
    return tuple((column.strip(), level.strip()) for column, _, level in pairs)


def _priors(value: Any, name: str) -> tuple[tuple[str, str], ...]:
    """From a mapping, a two-column table, or text such as `B10=loguniform(1000, 50000), shape=flat`."""
    if isinstance(value, str):
        parts = filter(str.strip, re.split(r"[,;\n](?![^()]*\))", value))
        value = [[*re.split(r"[=~]|:(?!.*[=~])", part, maxsplit=1), ""][:2] for part in parts]
    if not isinstance(value, Mapping):
        cells = Cells.of(value, name)
        cells = cells.take(cells.filled.any(1))
        if len(cells) and cells.width != 2:
            raise XldegError("priors needs a name and a prior for each, as in shape=lognormal99(1.5, 3).")
        value = [(cells.label(row, 0), cells.label(row, 1)) for row in range(len(cells))]
    pairs = value.items() if isinstance(value, Mapping) else value
    return tuple((label_of(key), parse_prior(label_of(key), label_of(text)).text) for key, text in pairs)


def _length(value: Any, name: str) -> float:
    time = one_number(value, name)
    if time <= 0:
        raise XldegError(
            f"{name} is {time:g}. Give a time or distance above zero, in the units of the times."
        )
    return time


def _cut_every(value: Any, name: str) -> float | str:
    return "never" if label_of(value).lower() == "never" else _length(value, name)


def _date(value: Any, name: str) -> str:
    cell = Cells.of(value, name)
    if cell.values.size != 1 or cell.kinds[0, 0] > Kind.DATE or not 10_000 < cell.numbers[0, 0] < 100_000:
        raise XldegError(f'{name} is "{label_of(value)[:60]}". Give a date, such as 2026-03-31.')
    return (date(1899, 12, 30) + timedelta(int(cell.numbers[0, 0]))).isoformat()


def _option(default: Any, kind: Parser | tuple[str, ...], help: str, scope: str = "degradation") -> Any:
    return field(default=default, metadata={"kind": kind, "help": help, "scope": scope})


@dataclass(frozen=True)
class Options:
    baseline: float | str | None = _option(
        None,
        _baseline,
        "The reading of a new unit, where every path starts; or first, for each unit's first reading.",
    )
    path: str = _option(
        "linear",
        (*PATHS, RANDOM_EXPONENT, "auto"),
        "The shape of the readings over time; auto chooses by AICc.",
    )
    fit_scale: str | None = _option(
        None,
        ("raw", "log"),
        "Fit the readings or their logarithms. Exponential, power and Paris paths default to log.",
    )
    time_scale: str = _option(
        "linear", ("linear", "sqrt", "log"), "Fit the path to time, its square root or its logarithm."
    )
    start: float | None = _option(None, elapsed, "Readings before this time are run-in and are left out.")
    renormalise: bool = _option(
        False,
        _flag,
        "Divide each unit's readings by its first one after start. The threshold is then a fraction, "
        "such as 0.7.",
    )
    method: str = _option(
        "approximate",
        (*DEGRADATION_METHODS, "bayes", *LIFE_METHODS),
        "How life is estimated. For life data: mle (its default), rrx, rry or bayes; "
        "for a destructive test: mle or bayes.",
        "both",
    )
    distribution: str = _option(
        "weibull", (*DISTRIBUTIONS, SKEWED, "auto"), "The life distribution; auto chooses by AICc.", "both"
    )
    interval: str = _option("calibrated", INTERVALS, "How the confidence bounds are found.", "both")
    level: float = _option(0.95, _level, "The confidence level, such as 0.9 or 90%.", "both")
    sides: str = _option(
        "two", ("two", "lower", "upper"), "Both bounds, or one at the full confidence level.", "both"
    )
    quantiles: tuple[float, ...] = _option(
        (0.01, 0.1, 0.5), _each(fraction), "The B-lives to give, as fractions failed: 0.1 is B10.", "both"
    )
    at: tuple[float, ...] = _option((), _each(elapsed), "Times at which to give reliability.", "both")
    replicates: int = _option(
        2000,
        _whole(20, limits.REPLICATES),
        "Simulated fleets behind calibrated and bootstrap bounds.",
        "both",
    )
    draws: int = _option(
        4000,
        _whole(400, limits.REPLICATES),
        "For bayes: posterior draws, or more if they fail the diagnostics.",
        "both",
    )
    priors: tuple[tuple[str, str], ...] = _option(
        (),
        _priors,
        "For bayes: what is known beforehand, such as B10=loguniform(1000, 50000), "
        "shape=lognormal99(1.5, 3).",
        "both",
    )
    sensitivity: bool = _option(
        False, _flag, "For bayes: also show how B10 moves when each prior is set aside.", "both"
    )
    seed: int = _option(
        1, _whole(0, 2**53), "Fixes the simulations, so that a rerun gives the same numbers.", "both"
    )
    terms: str | None = _option(
        None, _words, "Working conditions that affect life, such as side*axle or arrhenius(temp_c).", "both"
    )
    use: tuple[tuple[str, Any], ...] = _option(
        (),
        _condition,
        "The condition to report, such as temp_c=40. Default: each condition in the data.",
        "both",
    )
    effects: str = _option(
        "lognormal", ("lognormal", "normal"), "For mixed: how the rate varies from unit to unit."
    )
    random: str = _option(
        "rate", ("rate", "all"), "For mixed: whether the rate alone or every path parameter varies."
    )
    reml: bool = _option(True, _flag, "For mixed: restricted (true) or plain (false) maximum likelihood.")
    cluster: str | None = _option(None, _words, "For mixed: a column that groups the units, such as train.")
    suspend_after: float | None = _option(
        None, elapsed, "Pseudo failure times beyond this count as suspensions."
    )
    horizon: float | None = _option(
        None,
        _length,
        "How far to look past each unit's last reading, in the units of the times. Default: the longest "
        "record.",
        "forecast",
    )
    risk: float = _option(
        0.05, fraction, "The accepted chance of passing the limit before the next inspection.", "forecast"
    )
    service_level: float = _option(0.95, fraction, "The chance that the spares are enough.", "forecast")
    periods: int = _option(6, _whole(1, 120), "How many periods to count replacements in.", "forecast")
    calendar: str = _option(
        "none",
        ("none", "week", "month", "quarter"),
        "With dates: calendar periods from today, instead of equal parts of the horizon.",
        "forecast",
    )
    today: str | None = _option(
        None, _date, "With dates: the day to plan from. Default: the latest inspection.", "forecast"
    )
    cut_every: float | str | None = _option(
        None,
        _cut_every,
        "The time between future re-profilings that step towards the limit, or never. Default: as so far.",
        "forecast",
    )
    chart_unit: str | None = _option(
        None, _words, "The unit for the report's fan chart. Default: the most urgent not overdue.", "forecast"
    )
    hide: tuple[float, ...] = _option(
        (0.25, 0.5, 0.75),
        _each(fraction),
        "For a backtest: the shares of each unit's readings to hide, one trial each.",
        "forecast",
    )
    given: frozenset[str] = frozenset()  # the options the user stated; a default may give way, these may not

    def but(self, **changes: Any) -> "Options":
        return replace(self, **changes)


@dataclass(frozen=True)
class Option:
    name: str
    default: Any
    choices: tuple[str, ...]
    help: str
    scope: str  # "degradation", "forecast", or "both" if life data takes it too
    parser: Parser | None

    def parse(self, value: Any) -> Any:
        if self.parser:
            return self.parser(value, self.name)
        word = re.sub(r"[ _]", "-", label_of(value).lower())
        for choice in self.choices:
            if word.replace("-", "") == choice.replace("-", ""):
                return choice
        raise _unknown(f"{self.name} cannot be", word, self.choices)


def _describe(name: str, default: Any, kind: Parser | tuple[str, ...], help: str, scope: str) -> Option:
    if isinstance(kind, tuple):
        return Option(name, default, kind, help, scope, None)
    return Option(name, default, ("true", "false") if kind is _flag else (), help, scope, kind)


OPTIONS = {f.name: _describe(f.name, f.default, **f.metadata) for f in fields(Options) if f.metadata}


def _unknown(lead: str, word: str, known: tuple[str, ...]) -> XldegError:
    close = difflib.get_close_matches(word, known, 1)
    hint = f" Did you mean {close[0]}?" if close else ""
    return XldegError(f'{lead} "{word[:60]}".{hint} Choose from {", ".join(known)}.')


def _key(name: str) -> str:
    return re.sub(r"[ -]+", "_", name.strip(" -:").lower())


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _split(text: str) -> list[tuple[str, object]]:
    pairs = []
    for part in filter(str.strip, re.split(r"[;\n]", text)):
        name, equals, value = tidy(part).partition("=")
        if not equals:
            raise XldegError(
                f'The option "{name[:60]}" has no value. Write options as baseline=966; level=90%.'
            )
        pairs.append((name, value.strip()))
    return list(pairs)


def option_pairs(value: object) -> dict[str, object]:
    """Names and unparsed values from text such as `baseline=966; level=90%`, or from a two-column range."""
    if isinstance(value, Mapping):
        pairs = [(str(name), setting) for name, setting in value.items()]
    else:
        cells = Cells.of(value, "options")
        cells.refuse_any(cells.kinds == Kind.ERROR)
        if cells.flat and len(cells) == 2 and "=" not in cells.label(0):
            cells = cells.turn()
        pairs = []
        for row in np.flatnonzero(cells.filled.any(1)):
            used = np.flatnonzero(cells.filled[row])
            name = cells.label(row)
            if "=" in name or cells.width == 1:
                pairs += [pair for column in used for pair in _split(str(cells.values[row, column]))]
            elif not name or used[-1] > 1:
                raise cells.refusal(
                    row, used[-1], ", outside a name and value pair. Give options as two columns."
                )
            elif used[-1] == 1 and _key(name) not in ("option", "options", "setting", "settings", "name"):
                pairs.append((name, cells.values[row, 1]))
    found: dict[str, object] = {}
    priors = []
    for name, setting in pairs:
        if _key(name) not in OPTIONS and isinstance(setting, str) and looks_like_prior(setting):
            priors.append(
                f"{re.sub(r'(?i)^priors?[ _.:]+', '', name.strip())}={setting}"
            )  # a row of a table of priors
        elif not _is_blank(setting):
            if _key(name) in found:
                raise XldegError(f"The option {_key(name)} is given twice. Keep one.")
            found[_key(name)] = setting
    if priors:
        found["priors"] = ", ".join([str(found.get("priors", "")), *priors])
    return found


def parse_options(raw: Mapping[str, object], data: str = "degradation readings") -> Options:
    """Validated options for one of the kinds of data in _METHODS."""
    parsed = {}
    for name, value in option_pairs(raw).items():
        if name not in OPTIONS:
            raise _unknown("There is no option", name, tuple(OPTIONS))
        if (
            data == "life data"
            and OPTIONS[name].scope != "both"
            and (name, value) != ("path", RANDOM_EXPONENT)
        ):
            raise XldegError(f"The option {name} is for degradation readings, not life data. Leave it out.")
        parsed[name] = OPTIONS[name].parse(value)
    methods = _METHODS[data]
    given = frozenset(parsed)
    if parsed.setdefault("method", methods[0]) not in methods:
        raise XldegError(
            f"method={parsed['method']} is not for {data}. The methods are {listing(list(methods), 10)}."
        )
    if parsed.get("priors") and parsed["method"] != "bayes":
        raise XldegError("Priors need method=bayes. Set it, or leave the priors out.")
    return Options(**parsed, given=given)


def option_text(value: Any) -> str:
    """A parsed option as text that parses back to it."""
    if isinstance(value, tuple):
        return ", ".join("=".join(map(label_of, v)) if isinstance(v, tuple) else label_of(v) for v in value)
    return "" if value is None else label_of(value).lower() if isinstance(value, bool) else label_of(value)


def stated_options(options: Options, *always: str) -> str:
    """The options that the user gave, and those in `always`, as text that reproduces the run."""
    names = [name for name in OPTIONS if name in options.given or name in always]
    return "; ".join(f"{name}={option_text(getattr(options, name)) or 'none'}" for name in names)
