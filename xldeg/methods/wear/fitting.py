"""Fits a model of wear to a fleet: with the learned shape, or along a named path."""

from dataclasses import replace

import numpy as np

from xldeg import progress
from xldeg.data.renewals import Lives
from xldeg.errors import XldegError
from xldeg.methods.wear.fleet import FleetModel
from xldeg.methods.wear.learned.fit import ShapeNotFound, fit_learned
from xldeg.methods.wear.learned.model import LEARNED
from xldeg.methods.wear.named_path.fit import fit_path
from xldeg.methods.wear.rounds import Rounds
from xldeg.methods.wear.shocks import find_shocks, fit_shocks
from xldeg.models.processes import PROCESSES, Monotone
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options

# The spread of log remaining life that stands for a shape that could not be learned: about what the learned
# shape's prior leaves when half of the wear is unseen.
_UNKNOWN_SHAPE_SD = 0.5


def learns_shape(options: Options) -> bool:
    """Whether the shape of wear is to be learned. Naming a path, a time scale or a process fixes it."""
    if options.method in PROCESSES:
        return False
    return options.time_scale == "linear" and (options.path == "auto" or "path" not in options.given)


def _fit_learned_or_straight(
    lives: Lives, options: Options, generator: np.random.Generator, training: Array
) -> FleetModel:
    """The learned model or, if it does not converge, straight wear with wider bounds and a warning."""
    try:
        return fit_learned(lives, options, generator, training)
    except (ShapeNotFound, np.linalg.LinAlgError):
        model = fit_path(
            lives, options.but(path="linear", given=options.given | {"path"}), generator, training
        )
    text = (
        "The shape of wear could not be found from these readings, so wear is taken to be steady and the "
        "bounds are widened. Look for wrong readings and unmarked renewals, or choose a wear curve with the "
        'option "path".'
    )
    return replace(
        model, cautions=(Notice("not-converged", text), *model.cautions), extra_sd=_UNKNOWN_SHAPE_SD
    )


def fit_fleet(
    lives: Lives, options: Options, generator: np.random.Generator, held_out: Array | None = None
) -> FleetModel:
    """Finds the shocks, and fits the model of wear that the options ask for.

    The units `held_out` get rates and futures, but do not inform the shape of wear or the scatter about it.
    """
    progress.tell("Fitting the fleet", 0.0)
    training = ~np.isin(lives.owner, [] if held_out is None else held_out)
    rows, sizes = find_shocks(lives, options)
    if isinstance(PROCESSES.get(options.method), Monotone):  # its wear is all jumps already
        rows = rows[:0]
    lives = replace(lives, shock_cells=lives.data.cell[rows])
    fit = _fit_learned_or_straight if learns_shape(options) else fit_path
    model = fit(lives, options, generator, training)
    if rows.size:
        return replace(model, shocks=fit_shocks(lives, rows, sizes, len(model.rates.beta), generator))
    residuals = model.chord_residuals[1]
    if residuals.size and not residuals.any() and model.path in (LEARNED, "linear"):  # exactly on lines
        exact = fit_path(lives, options.but(path="linear"), generator, training, rounded=False)
        return replace(model, exact=exact)
    return model


def fit_with_rounds(lives: Lives, options: Options, generator: np.random.Generator) -> FleetModel:
    """As `fit_fleet`, but a named path is fitted to the readings less their dated rounds' offsets.

    It would otherwise take an offset for wear. The offsets come from the learned shape, which does not blame
    a round for a path that misfits.
    """
    rounds = Rounds.of(lives)
    if learns_shape(options) or not rounds.dated or not rounds.starts.size:
        return fit_fleet(lives, options, generator)
    try:
        unnamed = options.but(path="auto", time_scale="linear", method="auto")
        learned = fit_fleet(lives, unnamed, np.random.default_rng(options.seed))
    except XldegError:
        return fit_fleet(lives, options, generator)
    round_notices = [notice for notice in learned.cautions if notice.code == "round-effect"]
    if not round_notices:
        return fit_fleet(lives, options, generator)
    offsets = np.zeros(len(lives.data.cell))
    offsets[np.isin(lives.data.cell, learned.lives.data.cell)] = learned.offsets
    data = replace(lives.data, readings=lives.data.readings - offsets)
    model = fit_fleet(replace(lives, data=data), options, generator)
    as_read = lives.data.keep(np.isin(data.cell, model.screened.cell))
    screened = replace(as_read, warnings=model.screened.warnings)
    return replace(model, screened=screened, cautions=(*model.cautions, *round_notices))
