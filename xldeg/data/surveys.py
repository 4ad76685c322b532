"""A survey reads each unit once. The line through all of them gives the reading of a new one."""

import numpy as np

from xldeg.data.inspections import Inspections
from xldeg.data.measures import Measures, value_for
from xldeg.notices import Notice
from xldeg.wording import plain

_LEAST_UNITS = 20
_LEAST_SLOPE = 3  # standard errors


def _new_reading(data: Inspections) -> tuple[float, float] | None:
    """The intercept and its standard error, if units of many ages clearly move towards one limit."""
    times, readings = data.times, data.readings
    if data.counts.max() > 1 or len(times) < _LEAST_UNITS or data.limits is not None or not np.ptp(times):
        return None
    (slope, start), cov = np.polyfit(times / times.max(), readings, 1, cov=True)
    towards = slope * np.sign(data.threshold - start) > _LEAST_SLOPE * np.sqrt(cov[0, 0])
    return (float(start), float(np.sqrt(cov[1, 1]))) if towards else None


def with_survey_baselines(
    measures: Measures, baseline: float | str | None
) -> tuple[Measures, float | str | None]:
    """The baseline, filled in for each surveyed measure that has none, and the measures with a warning."""
    if baseline is not None and "=" not in str(baseline):
        return measures, baseline
    measures, parts = dict(measures), [str(baseline)] if baseline else []
    for name, data in measures.items():
        if (found := _new_reading(data)) is None:
            continue
        if baseline and value_for(str(baseline), name, measures, "baseline") is not None:
            continue
        measures[name] = data.warn(
            Notice(
                "survey-baseline",
                f"Each unit was read once, so a new one is taken to read {plain(found[0])} (standard error "
                f"{found[1]:.2g}), where the line through all units begins. The bounds do not allow for "
                "that, nor for units already removed. Give baseline if you know it.",
            )
        )
        if not name:
            return measures, found[0]
        parts.append(f"{name}={found[0]:.10g}")
    return measures, ", ".join(parts) or None
