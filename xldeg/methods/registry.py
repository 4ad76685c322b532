"""The methods, and the options that each kind of data and each method takes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from xldeg.errors import XldegError
from xldeg.methods.auto import methods as auto
from xldeg.methods.bayes import methods as bayes
from xldeg.methods.destructive import methods as destructive
from xldeg.methods.effects.mixed import MIXED
from xldeg.methods.effects.two_stage import TWO_STAGE
from xldeg.methods.failure_modes import fit_by_mode, fit_with_damage
from xldeg.methods.fit import Fit
from xldeg.methods.life import methods as life
from xldeg.methods.method import LIVES, READINGS, SPECIMENS, Method
from xldeg.methods.processes import PROCESSES
from xldeg.methods.pseudo.analytical import ANALYTICAL
from xldeg.methods.pseudo.approximate import APPROXIMATE
from xldeg.methods.pseudo.corrections import BIAS_REDUCTION, ITERATIVE
from xldeg.models.random_exponent import SKEWED
from xldeg.models.terms import EYRING
from xldeg.option_pairs import option_pairs
from xldeg.options import FOR_LIVES, LIFE_DATA_ONLY, OPTIONS, RANDOM_EXPONENT, Option, Options, unknown_option
from xldeg.wording import listing

# By kind of data, then by name. The first of a kind is its default.
METHODS: dict[str, dict[str, Method]] = {READINGS: {}, LIVES: {}, SPECIMENS: {}}
PATH_OPTIONS = frozenset({"baseline", "path", "fit_scale", "time_scale", "start"})
_ANY_DATA = frozenset(
    {"method", "level", "sides", "quantiles", "at", "survived", "seed", "terms", "use", "by"}
)
_COMMON = {
    READINGS: _ANY_DATA | PATH_OPTIONS | {"renormalise"},
    LIVES: _ANY_DATA | {"path"},
    SPECIMENS: _ANY_DATA | PATH_OPTIONS,
}


def register(*methods: Method) -> None:
    for method in methods:
        METHODS[method.data][method.name] = method


register(APPROXIMATE, ANALYTICAL, TWO_STAGE, ITERATIVE, BIAS_REDUCTION, MIXED)
register(life.MLE, life.RRX, life.RRY, destructive.MLE)
register(bayes.FOR_READINGS, bayes.FOR_LIVES, bayes.FOR_SPECIMENS)
register(*PROCESSES, auto.FOR_READINGS, auto.FOR_LIVES, destructive.AUTO)


def used_options(*methods: Method) -> frozenset[str]:
    """The names of the options that at least one of `methods` uses."""
    return frozenset().union(*(_COMMON[method.data] | method.options for method in methods))


def method_of(data: str, options: Options) -> Method:
    """The method that the options name for this kind of data. Refuses a model that it cannot fit."""
    method = METHODS[data][options.method]
    if options.path == RANDOM_EXPONENT and not (method.takes_skewed and method.takes_random_exponent):
        raise XldegError(f"method={method.name} does not go with path={RANDOM_EXPONENT}. Use method=bayes.")
    if options.distribution == SKEWED and not method.takes_skewed:
        raise XldegError(f"method={method.name} does not go with distribution={SKEWED}. Use method=bayes.")
    return method


def fit_by(method: Method, given: Any, options: Options) -> Fit:
    """Fits the data `given` by `method`, allowing for any failure modes or damage that it records."""
    if method.data == SPECIMENS:
        return method.fit(given, options)
    return (fit_by_mode if method.data == LIVES else fit_with_damage)(method, given, options)


def option_table(data: str | None = None) -> dict[str, Option]:
    """Every option, with the choices of method for one kind of data or for all."""
    names = tuple(dict.fromkeys(name for kind in ([data] if data else METHODS) for name in METHODS[kind]))
    method = replace(OPTIONS["method"], choose=lambda: names, default=names[0])
    if data is None:
        default, *others = METHODS[LIVES]
        help = f" For life data: {listing([f'{default} (its default)', *others], 20, 'or')}; "
        help += f"for a destructive test: {' or '.join(METHODS[SPECIMENS])}."
        method = replace(method, help=method.help + help)
    return OPTIONS | {"method": method}


def _refuse_life_data_models(parsed: Mapping[str, Any], data: str) -> None:
    if parsed.get("distribution") in LIFE_DATA_ONLY:
        raise XldegError(
            f"distribution={parsed['distribution']} is for life data, not {data}. Choose another, such as "
            "weibull or lognormal."
        )
    if re.search(rf"\b{EYRING}\s*\(", parsed.get("terms") or "", re.IGNORECASE):
        raise XldegError(f"An {EYRING} term is for life data, not {data}. Use arrhenius in its place.")


def parse_options(
    raw: Mapping[str, object], data: str = READINGS, *, fits: bool = True, also: Collection[str] = ()
) -> Options:
    """Reads and validates the user's options for a kind of data, and fills in its default method.

    `fits` is False if the method will not be run, so that it need not take the priors. `also` names options
    for readings that this analysis of life data takes as well.
    """
    parsed, table = {}, option_table()
    for name, value in option_pairs(raw).items():
        if name not in table:
            raise unknown_option(name, tuple(table))
        for_lives = (
            table[name].scope in FOR_LIVES or name in also or (name, value) == ("path", RANDOM_EXPONENT)
        )
        if data == LIVES and not for_lives:
            raise XldegError(f"The option {name} is for degradation readings, not life data. Leave it out.")
        parsed[name] = table[name].parse(value)
    if data != LIVES:
        _refuse_life_data_models(parsed, data)
    methods, given = METHODS[data], frozenset(parsed)
    if parsed.setdefault("method", next(iter(methods))) not in methods:
        raise XldegError(
            f"method={parsed['method']} is not for {data}. Choose {listing(list(methods), 20, 'or')}."
        )
    if fits and parsed.get("priors") and "priors" not in methods[parsed["method"]].options:
        raise XldegError("Priors need method=bayes. Set it, or leave the priors out.")
    return Options(**parsed, given=given)
