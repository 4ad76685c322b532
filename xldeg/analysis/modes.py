"""What each failure mode does: its share of the failures, its own life, and life with it designed out.

All of these count from new, whatever `survived` is.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from xldeg.analysis.estimation import Estimation
from xldeg.analysis.records import FrozenDict, Mode, ModeShare
from xldeg.data.conditions import condition_name
from xldeg.methods.derived_laws import CompetingLaw
from xldeg.methods.fit import FailureMode
from xldeg.models.quantity import Quantity, number
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.wording import plain

_ALL, _EARLY = 1 - 1e-5, 0.1  # fractions failed
_B10 = np.array([0.1])


def _quantities(estimation: Estimation, condition: int, theta: Array) -> list[Quantity]:
    """For each mode in turn: its share, its own B10, and B10 without it."""
    causes, found = estimation.causes(theta, condition), []
    shares = np.clip(causes.shares(_ALL), 1e-12, 1 - 1e-12)
    for mode in estimation.fit.failure_modes:
        alone = mode.fraction * np.eye(len(causes.laws))[mode.part]
        found.append(Quantity(special.logit(mode.fraction * shares[:, [mode.part]]), special.expit))
        for weights in (alone, 1 - alone):
            law = causes.weighted(weights if weights.any() else alone)
            found.append(law.quantile(_B10))
    return found


def _row(estimation: Estimation, condition: int, mode: FailureMode, bounded: Array) -> Mode:
    fit, modes = estimation.fit, estimation.fit.failure_modes
    part = fit.parts[mode.part] if fit.parts else fit
    share, b10, without = ((number(each[0]), number(each[1]), number(each[2])) for each in bounded)
    note = ""
    if len(modes) == 1:
        share, without = (1.0, None, None), (None, None, None)
    elif mode.fraction < 1:  # the bounds would leave out the doubt about that fraction
        share, b10, without = ((each[0], None, None) for each in (share, b10, without))
        note = "shares a fit"
    named = part.parameters(part.theta[None]) if mode.fraction == 1 else {}
    early = estimation.causes(fit.theta[None], condition).shares(_EARLY)[0, mode.part]
    return Mode(
        mode.name,
        FrozenDict(estimation.conditions[condition]),
        mode.failures,
        part.description.distribution_name,
        FrozenDict({name: number(each.value.item()) for name, each in named.items()}),
        number(mode.fraction * early),
        *share,
        *b10,
        *without,
        note,
    )


@np.errstate(all="ignore")
def mode_rows(estimation: Estimation) -> tuple[Mode, ...]:
    modes, rows = estimation.fit.failure_modes, []
    for condition in range(len(estimation.conditions) if modes else 0):
        bounded = np.split(estimation.bounded(partial(_quantities, estimation, condition)), len(modes))
        rows += [_row(estimation, condition, *each) for each in zip(modes, bounded, strict=True)]
    return tuple(rows)


@np.errstate(all="ignore")
def shares_over_time(estimation: Estimation, times: Array) -> Iterator[ModeShare]:
    """At the estimate."""
    fit = estimation.fit
    for index, condition in enumerate(estimation.conditions if fit.failure_modes else ()):
        causes: CompetingLaw = estimation.causes(fit.theta[None], index)
        failed = 1 - causes.reliability(times).value[0]
        shares = [causes.shares(p)[0] for p in np.clip(failed, 1e-9, _ALL)]
        for mode in fit.failure_modes:
            for time, p, of_parts in zip(times.tolist(), failed, shares, strict=True):
                share = mode.fraction * of_parts[mode.part]
                yield ModeShare(mode.name, FrozenDict(condition), time, number(p * share), number(share))


def _life(value: float | None) -> str:
    return "never" if value is None else plain(value)


def mode_findings(rows: Sequence[Mode], b10s: dict[str, float | None], name: str) -> Iterator[str]:
    """One for each condition, for which `b10s` has the B10 of all modes. It is called `name`."""
    for where, b10 in b10s.items():
        own = [row for row in rows if condition_name(row.condition) == where and row.share is not None]
        if len(own) < 2:
            continue
        early, most = (max(own, key=lambda row: getattr(row, key) or 0) for key in ("early_share", "share"))
        text = f'"{early.mode}" causes {early.early_share or 0:.0%} of the first tenth of failures'
        if most is early:
            text += f", and {most.share:.0%} of all"
        else:
            text += f', but "{most.mode}" causes {most.share:.0%} of all'
        change = f"from {_life(b10)} to {_life(early.b10_without)}"
        text += f'. With "{early.mode}" designed out, {name} would go {change}.'
        yield f"With {where}, {text}" if where else text
