"""What each failure mode does: its share of the failures, its own life, and life with it designed out.

All of these count from new, whatever `survived` is.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from xldeg.analysis.estimation import B10, Estimation
from xldeg.analysis.records import FrozenDict, Mode, ModeShare
from xldeg.data.conditions import condition_name
from xldeg.methods.fit import FailureMode
from xldeg.models.quantity import Quantity, number
from xldeg.numerics import special
from xldeg.numerics.linalg import Array
from xldeg.wording import time_span

_ALL_FAILED = 1 - 1e-5  # as a fraction; the last unit may take forever
_FIRST_TENTH = 0.1


def _mode_quantities(estimation: Estimation, condition: int, theta: Array) -> list[Quantity]:
    """For each mode in turn: its share of all failures, B10 by it alone, and B10 without it."""
    causes, quantities = estimation.causes(theta, condition), []
    shares = np.clip(causes.shares(_ALL_FAILED), 1e-12, 1 - 1e-12)
    for mode in estimation.fit.failure_modes:
        alone = (
            mode.fraction * np.eye(len(causes.distributions))[mode.part]
        )  # a weight on each cause's hazard
        quantities.append(Quantity(special.logit(mode.fraction * shares[:, [mode.part]]), special.expit))
        for weights in (alone, 1 - alone):
            quantities.append(causes.weighted(weights if weights.any() else alone).quantile(B10))
    return quantities


def _mode_row(estimation: Estimation, condition: int, mode: FailureMode, bounded: Array) -> Mode:
    """One mode's record. `bounded` has a row of estimate, lower and upper for each of `_mode_quantities`."""
    fit = estimation.fit
    part = fit.parts[mode.part] if fit.parts else fit
    share, b10, without = ((number(row[0]), number(row[1]), number(row[2])) for row in bounded)
    note = ""
    if len(fit.failure_modes) == 1:
        share, without = (1.0, None, None), (None, None, None)
    elif mode.fraction < 1:  # bounds would leave out the uncertainty of that fraction
        share, b10, without = ((row[0], None, None) for row in (share, b10, without))
        note = "shares a fit"
    parameters = part.parameters(part.theta[None]) if mode.fraction == 1 else {}
    early = estimation.causes(fit.theta[None], condition).shares(_FIRST_TENTH)[0, mode.part]
    return Mode(
        mode.name,
        FrozenDict(estimation.conditions[condition]),
        mode.failures,
        part.description.distribution_name,
        FrozenDict({name: number(each.value.item()) for name, each in parameters.items()}),
        number(mode.fraction * early),
        *share,
        *b10,
        *without,
        note,
    )


@np.errstate(all="ignore")
def mode_rows(estimation: Estimation) -> tuple[Mode, ...]:
    """A record for each condition and failure mode; none if the data names no modes."""
    modes, rows = estimation.fit.failure_modes, []
    for condition in range(len(estimation.conditions) if modes else 0):
        bounded = np.split(estimation.bounded(partial(_mode_quantities, estimation, condition)), len(modes))
        rows += [_mode_row(estimation, condition, *each) for each in zip(modes, bounded, strict=True)]
    return tuple(rows)


@np.errstate(all="ignore")
def shares_over_time(estimation: Estimation, times: Array) -> Iterator[ModeShare]:
    """For each condition, mode and time: the fraction of units failed by that mode, and its share."""
    fit = estimation.fit
    for index, condition in enumerate(estimation.conditions if fit.failure_modes else ()):
        causes = estimation.causes(fit.theta[None], index)
        failed = 1 - causes.reliability(times).value[0]
        shares = [causes.shares(p)[0] for p in np.clip(failed, 1e-9, _ALL_FAILED)]
        for mode in fit.failure_modes:
            for time, p, of_parts in zip(times.tolist(), failed, shares, strict=True):
                share = mode.fraction * of_parts[mode.part]
                yield ModeShare(mode.name, FrozenDict(condition), time, number(p * share), number(share))


def mode_findings(estimation: Estimation, modes: Sequence[Mode]) -> Iterator[str]:
    """For each condition, says which mode causes the early failures, and what B10 would be without it."""

    def life(value: float | None) -> str:
        return "never" if value is None else time_span(value, estimation.time_unit, 3)

    name = "B10 from new" if estimation.options.survived else "B10"
    for b10 in estimation.figures([("quantile", 0.1)], from_new=True) if modes else ():
        where = condition_name(b10.condition)
        rows = [row for row in modes if condition_name(row.condition) == where and row.share is not None]
        if len(rows) < 2:
            continue
        early = max(rows, key=lambda row: row.early_share or 0)
        commonest = max(rows, key=lambda row: row.share or 0)
        text = f'"{early.mode}" causes {early.early_share or 0:.0%} of the first tenth of failures'
        if commonest is early:
            text += f", and {commonest.share:.0%} of all failures."
        else:
            text += f', but "{commonest.mode}" causes {commonest.share:.0%} of all failures.'
        change = f"from {life(b10.estimate)} to {life(early.b10_without)}"
        text += f' With "{early.mode}" designed out, {name} would go {change}.'
        yield f"With {where}, {text}" if where else text
