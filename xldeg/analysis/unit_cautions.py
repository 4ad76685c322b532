"""What became of the units that have no pseudo failure time, or only a far one."""

import numpy as np

from xldeg.methods.fit import FAR
from xldeg.methods.never_failing import are_few
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.odd_units import odd_unit_notice
from xldeg.methods.paths.status import FAILED, MOVING_AWAY, NO_FIT, NO_TREND, TOO_FEW
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing, plain

_REASONS = {
    NO_TREND: "No trend that reaches the limit",
    MOVING_AWAY: "Moving away from the limit",
    TOO_FEW: "Too few readings for a path",
    NO_FIT: "The path could not be fitted",
}


def _names(stage: FirstStage, which: Array) -> str:
    return listing([stage.data.name(i) for i in np.flatnonzero(which)])


def _mean_life(stage: FirstStage) -> str:
    few = are_few(int(stage.never.sum()), len(stage.counted))
    return "The MTTF is that of the others. If it is a spare or had other duty, leave it out." if few else ""


def unit_cautions(stage: FirstStage, *, suspends: bool = True) -> list[Notice]:
    """`suspends` says that units with no pseudo failure time count as suspensions."""
    found = []
    counted = np.isin(np.arange(len(stage.status)), stage.counted)
    never = stage.never & (stage.options.suspend_after is None)
    for status, reason in _REASONS.items() if suspends else ():
        when = (
            "at its last reading"
            if status in (TOO_FEW, NO_FIT)
            else "at the age that its readings show it will reach"
        )
        remedy = "; method=mixed can use its readings." if status == TOO_FEW else "."
        fates = {
            f"a suspension {when}{remedy}": ~never,
            f"a unit that never fails. {_mean_life(stage)}".strip(): never,
        }
        for fate, these in fates.items():
            if (which := (stage.status == status) & counted & these).any():
                found.append(
                    Notice("suspended-units", f"{reason}: {_names(stage, which)}. Each counts as {fate}")
                )
    if suspends and stage.odd.any():
        found.append(
            odd_unit_notice([stage.data.name(i) for i in np.flatnonzero(stage.odd)], "Each is left out")
        )
    if suspends and not (counted | stage.odd).all():
        found.append(
            Notice(
                "units-left-out",
                "Left out for having no reading after time zero, or being past the limit when new: "
                f"{_names(stage, ~counted & ~stage.odd)}.",
            )
        )
    if (which := (stage.status == FAILED) & ~stage.projected & counted).any():
        found.append(
            Notice(
                "no-path",
                "Past the limit with no usable path, so the readings give the failure time: "
                f"{_names(stage, which)}.",
            )
        )
    reach = np.nan_to_num(stage.times / stage.last_time)
    if (reach > FAR).any():
        found.append(
            Notice(
                "extrapolation",
                f"Extrapolated far beyond the readings (up to {plain(round(reach.max(), 1))} times the last "
                f"inspection): {_names(stage, reach > FAR)}. These lives rest on the path's shape holding.",
            )
        )
    return found
