"""What to distrust in the first stage: warnings about the readings and their paths."""

import numpy as np

from xldeg.methods.paths.first_stage import FirstStage
from xldeg.notices import Notice
from xldeg.wording import listing, plain


def _outliers(stage: FirstStage) -> list[Notice]:
    """Readings far off their path, by the standards of both their own unit and the fleet."""
    size, df = np.abs(stage.residuals), stage.fits.readings.each(stage.df)
    others = np.sqrt((stage.fits.readings.each(stage.fits.rss) - size**2) / (df - 1))
    spare = size[(df > 1) & (size != 0)]
    if not spare.size:
        return []
    typical = 1.4826 * np.median(spare)
    usual = np.maximum(np.fmax(others, typical), 1e-3)
    # A slip at either end drags the path along, and so stands out less from its own unit.
    dragging = (size > 2.5 * usual) & (size > max(13 * typical, 0.05))
    wild = np.flatnonzero((size > 5 * usual) | dragging)
    if not wild.size:
        return []
    places = [stage.data.cited(i) for i in wild]
    return [
        Notice(
            "outlier",
            f"Far off the unit's path, and fitted all the same: {listing(places, 4)}. Check for slips.",
        )
    ]


def _bends(stage: FirstStage) -> list[Notice]:
    """Residuals that tilt or bow the same way in unit after unit."""
    data, readings, residuals = stage.data, stage.fits.readings, stage.residuals
    first, last = data.first(readings.tau), data.last(readings.tau)
    place = (readings.tau - readings.each((first + last) / 2)) * readings.each(2 / (last - first))  # -1 to 1
    judged = stage.projected & (stage.df >= 2) & (last > first)
    for pattern in (place, 3 * place**2 - 1) if judged.any() else ():
        leans = readings.total(residuals * pattern) / np.sqrt(readings.total(pattern**2) * stage.fits.rss)
        lean = leans[judged]
        error = max(lean.std(ddof=1) / np.sqrt(len(lean)) if len(lean) > 2 else np.inf, 1e-9)
        error = min(error, 1 / np.sqrt(stage.df[judged].sum()))
        if abs(lean.mean()) > max(0.4, 4 * error) and stage.pooled_sigma > 1e-4:
            return [
                Notice(
                    "path-misfit",
                    f"The readings bend away from the {stage.scaling.path.name} path in a regular way, so "
                    "its extrapolation is biased. Look at the residuals, and try path=auto, another "
                    "baseline, or start to leave out run-in.",
                )
            ]
    return []


def _shared_errors(stage: FirstStage) -> list[Notice]:
    if stage.shared_scatter < 0.3 or stage.pooled_sigma < 0.01:
        return []
    return [
        Notice(
            "shared-scatter",
            f"About {stage.shared_scatter:.0%} of the scatter is common to all units at an inspection, "
            "as when a gauge drifts or the path has the wrong shape. It shifts every life alike, "
            "which the bounds do not allow for.",
        )
    ]


def path_cautions(stage: FirstStage) -> list[Notice]:
    return _outliers(stage) + (_bends(stage) or _shared_errors(stage)) + start_cautions(stage)


def start_cautions(stage: FirstStage) -> list[Notice]:
    """These hold whatever the path."""
    found = []
    baseline, data = stage.options.baseline, stage.screened
    begun = data.first(data.times)
    if stage.options.start is None and np.nanmin(begun) > 3 * max(
        np.nanmax(stage.last_time - begun), 0 if data.counts.max() > 1 else np.ptp(data.times)
    ):
        found.append(
            Notice(
                "late-start",
                f"The first readings are at {plain(np.nanmin(begun))} or later, "
                "and life is counted from time zero. "
                "If the clock was not zero when the units were new, subtract its value then.",
            )
        )
    if isinstance(baseline, float) and (data.times == 0).any():
        new = float(np.median(data.readings[data.times == 0]))
        if abs(new - baseline) > 0.1 * stage.scaling.spread:
            found.append(
                Notice(
                    "baseline-mismatch",
                    f"The readings at time zero are about {plain(new)}, "
                    f"but the baseline is {plain(baseline)}. Check it.",
                )
            )
    return found
