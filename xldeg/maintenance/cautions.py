"""The warnings of forecasts and decisions, and which options they use."""

from collections.abc import Collection, Iterator

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.conditions import unused_conditions
from xldeg.data.renewals import Lives
from xldeg.errors import OptionError
from xldeg.methods.fit import FAR
from xldeg.methods.paths.first_stage import MOVING_AWAY, NO_FIT, NO_TREND, TOO_FEW
from xldeg.methods.wear.cautions import (
    fast_units_notice,
    little_data_cautions,
    shock_cautions,
    time_text,
    unmarked_jump_cautions,
)
from xldeg.methods.wear.fleet import FleetModel
from xldeg.models.processes import PROCESSES
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import OPTIONS, RANDOM_EXPONENT, Options, unused_notice
from xldeg.wording import counted, listing

NO_FORECAST_REASONS = {
    NO_TREND: "no wear, unlike the rest",
    MOVING_AWAY: "moving away from the limit",
    TOO_FEW: "no usable reading since it was new or renewed",
    NO_FIT: "its latest readings were left out",
}
MODEL_OPTIONS = ("baseline", "path", "time_scale", "start", "terms", "level", "sides", "replicates", "seed")
FORECAST_OPTIONS = (
    *MODEL_OPTIONS,
    *(name for name, option in OPTIONS.items() if option.scope == "forecast" and name != "hide"),
)
BACKTEST_OPTIONS = (*MODEL_OPTIONS, "cut_every", "hide")


def refuse_unsupported_options(options: Options) -> None:
    """Raises for options that the model of wear lacks, and that it would be misleading to ignore."""
    if options.renormalise:
        raise OptionError(
            "A forecast cannot renormalise. Leave that option out, and give the threshold in the readings' "
            "own units."
        )
    if options.path == RANDOM_EXPONENT:
        raise OptionError("In a forecast all units share one exponent. Use path=power.")


def unused_options(options: Options, used: Collection[str], user: str) -> list[Notice]:
    """Warns of given options that are not `used` by the task that `user` names, such as "a forecast"."""
    if options.interval == "none":
        used = (*used, "interval")
    if options.method in PROCESSES:
        used = (*used, "method")
    return unused_notice(options, tuple(used), user)


def unused_cuts(lives: Lives, options: Options) -> list[Notice]:
    """Warns if `cut_every` is given but no cut is marked, since the depth of a cut is then unknown."""
    if lives.cut.any() or not isinstance(options.cut_every, float):
        return []
    text = (
        "The option cut_every was ignored: no marked renewal moves a reading towards the limit, so the "
        "depth of a cut is not known. Mark past re-profilings in a renewed column."
    )
    return [Notice("unused-option", text)]


def _cut_cautions(model: FleetModel) -> Iterator[Notice]:
    """Says how many cuts were marked, and whether the forecast allows for more."""
    lives, cuts, options = model.lives, model.cuts, model.options
    if not lives.cut.any():
        yield from unused_cuts(lives, options)
        return
    marked = (
        f"The records have {counted(lives.cut.sum(), 're-profiling')}, whose cuts are not counted as wear."
    )
    if cuts is not None:
        gap = time_text(cuts.gaps[np.searchsorted(cuts.cdf, 0.5)], lives.data, options)
        yield Notice(
            "renewals",
            f"{marked} The forecast allows for more cuts of the same depth, about every {gap}. Give the "
            "option cut_every for another interval, or cut_every=never for wear alone.",
        )
    elif options.cut_every != "never":
        yield Notice(
            "renewals",
            f"{marked} They do not show how often cuts recur, so the forecast is for wear alone, and each "
            "further cut will shorten these lives. Give the option cut_every to allow for them.",
        )


def _covariates_beside_group(model: FleetModel) -> dict[str, tuple[Cells, Array]]:
    """The covariates, but for those that name the group."""
    parts = [part.strip().casefold() for part in (model.options.group or "").split(",") if part.strip()]
    covariates = model.lives.data.covariates
    return {
        name: column
        for name, column in covariates.items()
        if not any(part in name.casefold() for part in parts)
    }


def model_cautions(model: FleetModel) -> Iterator[Notice]:
    """Yields the warnings about a model's data, its fit and the cuts that it expects."""
    yield from fit_cautions(model, *_cut_cautions(model))


def fit_cautions(model: FleetModel, *about_cuts: Notice) -> Iterator[Notice]:
    """Yields the warnings about a model's data and fit, with the caller's own about its cuts."""
    yield from model.screened.warnings
    yield from about_cuts
    yield from model.cautions
    yield from little_data_cautions(model)
    yield from shock_cautions(model)
    yield from unmarked_jump_cautions(model.without_offsets, model.options)
    if model.far_faster.size:
        yield fast_units_notice(
            [model.lives.data.name(life) for life in model.far_faster],
            "New units are assumed to wear so fast about as often, which raises their risk of early failure.",
        )
    yield from unused_conditions(_covariates_beside_group(model), model.options)


def unit_cautions(model: FleetModel, status: Array, remaining: Array) -> Iterator[Notice]:
    """Names the units with no forecast by this measure, and those forecast far beyond the oldest age."""
    lives = model.lives

    def names(which: Array) -> str:
        return listing([lives.names[i] for i in np.flatnonzero(which)])

    for name, reason in NO_FORECAST_REASONS.items():
        if not (left_out := status == name).any():
            continue
        if lives.data.one_of_several:
            text = f"This measure gives no forecast for {names(left_out)} ({reason})."
        else:
            text = (
                f"There is no forecast for {names(left_out)} ({reason}). Such a unit is left out of the "
                "fleet's count, which may be too low."
            )
        yield Notice(
            "units-left-out", f"{text} Compare the readings with the inspection records, or take a new one."
        )
    if (far := model.last_age[lives.current] + remaining > FAR * lives.data.times.max()).any():
        yield Notice(
            "extrapolation",
            f"The forecast for {names(far)} is a life over {FAR} times as long as any unit has yet run. If "
            "wear speeds up with age, that is too long. Keep to your usual inspections.",
        )
