"""What the analyses return. Results are immutable, print as tables and have `to_dict()`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from xldeg.analysis import tables
from xldeg.analysis.estimation import Estimation
from xldeg.analysis.records import Figure, Parameter, Sensitivity, TermTest, Unit, as_plain
from xldeg.data.cells.option_values import Parser, elapsed, fraction
from xldeg.data.cells.text import listing
from xldeg.errors import XldegError


class _Printable:
    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return dict(as_plain(self))

    def __repr__(self) -> str:
        return str(self)


def _text(*parts: object, warnings: tuple[str, ...]) -> str:
    return "\n\n".join(filter(None, [*map(str, parts), "\n".join(f"Warning: {each}" for each in warnings)]))


@dataclass(frozen=True, repr=False)
class PseudoTimes(_Printable):
    """The first stage alone."""

    path: str
    equation: str
    units: tuple[Unit, ...]
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        return _text(f"Path: {self.equation}", tables.units(self), warnings=self.warnings)


@dataclass(frozen=True, repr=False)
class Result(_Printable):
    method: str
    path: str | None
    equation: str | None
    distribution: str
    interval: str
    level: float
    sides: str
    loglik: float | None
    aic: float | None
    parameters: Mapping[str, Parameter]
    figures: tuple[Figure, ...]
    units: tuple[Unit, ...]
    term_tests: tuple[TermTest, ...]
    acceleration: tuple[Figure, ...]
    priors: Mapping[str, str] | None
    dic: float | None
    draws: int | None
    sensitivity: tuple[Sensitivity, ...]
    covariance: Mapping[str, Mapping[str, float | None]] | None  # of the path parameters, between units
    transformations: tuple[str, ...]
    replicates: int | None
    failed_replicates: int | None
    seed: int
    columns: tuple[str, ...]
    warnings: tuple[str, ...]
    version: str
    _estimation: Estimation = field(compare=False)

    def figure(self, kind: str, at: Any = None) -> tuple[Figure, ...]:
        """Any other figure, one for each condition, from the same fit and the same simulation."""
        parsers: dict[str, Parser] = {"mttf": lambda *_: None, "quantile": fraction, "reliability": elapsed}
        if kind not in parsers:
            raise XldegError(f'There is no figure "{kind}". The kinds are {listing(list(parsers))}.')
        return self._estimation.figures([(kind, parsers[kind](at, "p" if kind == "quantile" else "t"))])

    def _warned(self, *warnings: str) -> "Result":
        return replace(self, warnings=warnings + self.warnings)

    def __str__(self) -> str:
        model = [
            f"Method {self.method}",
            self.path and f"{self.path} path",
            f"{self.distribution} distribution",
        ]
        bounds = (
            "no bounds" if self.interval == "none" else f"{tables.percent(self.level)} {self.interval} bounds"
        )
        return _text(
            "\n".join([", ".join(filter(None, [*model, bounds])), *self.columns]),
            tables.figures(self),
            tables.parameters(self),
            tables.term_tests(self),
            tables.acceleration(self),
            tables.posterior(self),
            tables.priors(self),
            tables.sensitivity(self.sensitivity),
            tables.units(self).head(40),
            warnings=self.warnings,
        )


@dataclass(frozen=True)
class Entry:
    """One method and distribution of a comparison: its result, or why there is none."""

    method: str
    distribution: str
    result: Result | None
    refusal: str | None


@dataclass(frozen=True, repr=False)
class Comparison(_Printable):
    entries: tuple[Entry, ...]
    advice: str
    warnings: tuple[str, ...]
    _trusted: Result = field(compare=False)

    def _warned(self, *warnings: str) -> "Comparison":
        trusted = self._trusted._warned(*warnings)
        entries = tuple(replace(e, result=trusted) if e.result is self._trusted else e for e in self.entries)
        return Comparison(entries, self.advice, warnings + self.warnings, trusted)

    def __str__(self) -> str:
        return _text(tables.comparison(self), self.advice, warnings=self.warnings)
