"""Why a first stage gives nothing to fit a life distribution to."""

import numpy as np

from xldeg.errors import XldegError
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.status import TOO_FEW
from xldeg.wording import plain


def refuse_without_failures(stage: FirstStage) -> None:
    if len(stage.data.labels) == 1 and stage.options.distribution != "exponential":
        reaches = f" It reaches the limit at {plain(stage.times[0])}." if np.isfinite(stage.times[0]) else ""
        raise XldegError(
            f"The readings are of one unit, and a life distribution needs several.{reaches} "
            "If they are of several, give the column of unit names as units (--unit)."
        )
    if stage.life.failures:
        return
    if np.isfinite(stage.times).any():
        raise XldegError(
            f"suspend_after={plain(stage.options.suspend_after or 0)} is before every pseudo failure time "
            f"(the first is {plain(np.nanmin(stage.times))}), so there are no failures. "
            "Raise it or leave it out."
        )
    statuses, counts = np.unique(stage.status, return_counts=True)
    remedy = (
        "Give a baseline or more inspections, or use method=mixed."
        if statuses[np.argmax(counts)] == TOO_FEW
        else "Check that the threshold is in the readings' own units and on the side they move to, "
        "and check the path."
    )
    raise XldegError(
        f"No unit's path reaches the threshold of {plain(stage.data.threshold)} "
        f"({', '.join(f'{n} {s}' for s, n in zip(statuses, counts, strict=True))}), "
        f"so there are no failures to fit. {remedy}"
    )
