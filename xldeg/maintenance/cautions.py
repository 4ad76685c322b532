"""What to distrust in a forecast."""

from collections.abc import Collection, Iterator

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.conditions import unused_conditions
from xldeg.data.renewals import Lives
from xldeg.errors import XldegError
from xldeg.methods.fit import FAR
from xldeg.methods.paths.status import MOVING_AWAY, NO_FIT, NO_TREND, TOO_FEW
from xldeg.methods.wear.cautions import evidence_cautions, far_faster_units, shock_cautions, unmarked_jumps
from xldeg.methods.wear.fleet import FleetModel
from xldeg.models.processes import PROCESSES
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import OPTIONS, RANDOM_EXPONENT, Options, unused_notice
from xldeg.wording import listing, plain

REASONS = {
    NO_TREND: "no wear, unlike the rest",
    MOVING_AWAY: "moving away from the limit",
    TOO_FEW: "no usable reading since it was new or renewed",
    NO_FIT: "its latest readings were left out",
}
MODEL_OPTIONS = ("baseline", "path", "time_scale", "start", "terms", "level", "sides", "replicates", "seed")
FORECAST_OPTIONS = (
    *MODEL_OPTIONS,
    *(name for name, each in OPTIONS.items() if each.scope == "forecast" and name != "hide"),
)
BACKTEST_OPTIONS = (*MODEL_OPTIONS, "cut_every", "hide")


def refuse_other_meanings(options: Options) -> None:
    """Options that cannot just be ignored, since they change what the threshold or the path means."""
    if options.renormalise:
        raise XldegError(
            "A forecast cannot renormalise. Leave that option out, and give the threshold in the readings' "
            "own units."
        )
    if options.path == RANDOM_EXPONENT:
        raise XldegError("In a forecast all units share one exponent. Use path=power.")


def idle_options(options: Options, used: Collection[str], user: str) -> list[Notice]:
    """Of the kinds of interval, a fleet's model heeds only none; and of the methods, the processes."""
    heeded = {"interval": options.interval == "none", "method": options.method in PROCESSES}
    return unused_notice(options, (*used, *filter(heeded.get, heeded)), user)


def unused_cuts(lives: Lives, options: Options) -> list[Notice]:
    if lives.cut.any() or not isinstance(options.cut_every, float):
        return []
    text = "cut_every was not used: no renewal steps towards the limit, so a cut's depth is unknown."
    return [Notice("unused-option", text)]


def _cuts(model: FleetModel) -> Iterator[Notice]:
    lives, cuts, every = model.lives, model.cuts, model.options.cut_every
    if not lives.cut.any():
        yield from unused_cuts(lives, model.options)
        return
    lead = f"Marked steps towards the limit, as on a lathe: {lives.cut.sum():,}."
    if cuts is not None:
        gap = cuts.gaps[np.searchsorted(cuts.cdf, 0.5)]
        yield Notice(
            "renewals",
            f"{lead} The forecast allows for more of the same depth, about every {plain(gap)}. "
            "Give cut_every for another interval, or cut_every=never for wear alone.",
        )
    elif every != "never":
        yield Notice(
            "renewals",
            f"{lead} The data does not show how often they recur, so the forecast is for wear alone, "
            "and each further cut will shorten it. Give cut_every to allow for them.",
        )


def _conditions(model: FleetModel) -> dict[str, tuple[Cells, Array]]:
    """The covariates, but for those that name the group."""
    parts = [part.strip().casefold() for part in (model.options.group or "").split(",") if part.strip()]
    covariates = model.lives.data.covariates
    return {
        name: each for name, each in covariates.items() if not any(part in name.casefold() for part in parts)
    }


def model_cautions(model: FleetModel) -> Iterator[Notice]:
    yield from fit_cautions(model, *_cuts(model))


def fit_cautions(model: FleetModel, *about_cuts: Notice) -> Iterator[Notice]:
    yield from model.screened.warnings
    yield from about_cuts
    yield from model.cautions
    yield from evidence_cautions(model)
    yield from shock_cautions(model)
    yield from unmarked_jumps(model.without_offsets, model.options)
    yield from far_faster_units(model)
    yield from unused_conditions(_conditions(model), model.options)


def unit_cautions(model: FleetModel, status: Array, remaining: Array) -> Iterator[Notice]:
    lives = model.lives

    def names(which: Array) -> str:
        return listing([lives.names[i] for i in np.flatnonzero(which)])

    left = (
        "No forecast by this measure"
        if lives.data.one_of_several
        else "No forecast, and left out of the fleet's count"
    )
    for name, reason in REASONS.items():
        if (status == name).any():
            yield Notice(
                "units-left-out",
                f"{left} ({reason}): {names(status == name)}.",
            )
    if (far := model.last_age[lives.current] + remaining > FAR * lives.data.times.max()).any():
        yield Notice(
            "extrapolation",
            f"The limit lies more than {FAR} times beyond the oldest age in the data, or is never reached: "
            f"{names(far)}. These forecasts rest on wear going on as it has.",
        )
