"""The rows of a result. A value that does not exist is None."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NoReturn, TypeVar

Record = TypeVar("Record")
Value = TypeVar("Value")


def from_columns(record: type[Record], **columns: Iterable[Any]) -> tuple[Record, ...]:
    """A record for each row, made in half the time that a frozen dataclass's own constructor takes."""
    assert list(columns) == [each.name for each in fields(record)]  # type: ignore[arg-type]
    records = []
    for row in zip(*columns.values(), strict=True):
        records.append(new := object.__new__(record))
        vars(new).update(zip(columns, row, strict=False))
    return tuple(records)


class FrozenDict(dict[str, Value]):
    """Unlike a mapping proxy, it can be pickled and copied, and pandas takes it for a dict."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A result cannot be changed. Change what to_dict() returns instead.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Value]]]:
        return type(self), (dict(self),)


@dataclass(frozen=True)
class Parameter:
    estimate: float | None
    lower: float | None
    upper: float | None
    se: float | None
    p_value: float | None  # of a term's coefficient being zero


@dataclass(frozen=True)
class Figure:
    kind: str  # mttf, quantile or reliability
    at: float | None
    condition: Mapping[str, float | str]
    estimate: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class _Posterior:
    """What a Bayesian estimate, which is the posterior median, has beside it."""

    mean: float | None
    sd: float | None
    hpd_lower: float | None
    hpd_upper: float | None
    ess: float | None
    rhat: float | None
    geweke: float | None


@dataclass(frozen=True)
class PosteriorParameter(_Posterior, Parameter):
    pass


@dataclass(frozen=True)
class PosteriorFigure(_Posterior, Figure):
    pass


@dataclass(frozen=True)
class Sensitivity:
    """B10 under one change to the priors."""

    priors: str
    estimate: float | None
    lower: float | None
    upper: float | None
    note: str


@dataclass(frozen=True)
class Unit:
    unit: str
    status: str
    pseudo_failure_time: float | None
    lower: float | None
    upper: float | None
    readings: int
    last_time: float | None
    last_reading: float | None
    parameters: Mapping[str, float | None]
    note: str
    governing: str | None  # of several measures, the first to reach its limit


@dataclass(frozen=True)
class TermTest:
    """The likelihood-ratio test for dropping a term."""

    term: str
    chi_squared: float | None
    df: int
    p_value: float | None


@dataclass(frozen=True)
class CurvePoint(Figure):
    """The reliability at an age, with the hazard rate there."""

    hazard: float | None
    hazard_lower: float | None
    hazard_upper: float | None


@dataclass(frozen=True)
class Mode:
    """One failure mode under one condition."""

    mode: str
    condition: Mapping[str, float | str]
    failures: int  # seen, under all conditions
    distribution: str
    parameters: Mapping[str, float | None]  # empty if it shares a fit with other modes
    early_share: float | None  # of the first tenth of failures
    share: float | None  # of all failures, in the end
    share_lower: float | None
    share_upper: float | None
    b10: float | None  # were it the only mode
    b10_lower: float | None
    b10_upper: float | None
    b10_without: float | None  # were it designed out
    b10_without_lower: float | None
    b10_without_upper: float | None
    note: str


@dataclass(frozen=True)
class ModeShare:
    mode: str
    condition: Mapping[str, float | str]
    time: float
    failed: float | None  # the fraction of all units that this mode has failed by then
    share: float | None  # of the failures until then


@dataclass(frozen=True)
class Ratio:
    """A life figure of one group, over that of another."""

    group: str
    against: str
    kind: str  # mttf or quantile
    at: float | None
    condition: Mapping[str, float | str]
    estimate: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class GroupTest:
    """Whether the groups of `by` are alike. The p-value allows for a small sample."""

    hypothesis: str  # "equal shape" or "equal life"
    mode: str | None  # None for all failures together
    distribution: str
    groups: int  # those with enough failures to be in it
    chi_squared: float
    df: int
    p_value: float
