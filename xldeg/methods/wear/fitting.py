"""Chooses between the learned shape and a named path."""

from dataclasses import replace

import numpy as np

from xldeg import progress
from xldeg.data.renewals import Lives
from xldeg.methods.wear.fleet import FleetModel
from xldeg.methods.wear.learned.fit import Unsettled, fit_learned
from xldeg.methods.wear.learned.model import LEARNED
from xldeg.methods.wear.named_path.fit import fit_path
from xldeg.methods.wear.shocks import find_shocks, learn_shocks
from xldeg.models.processes import PROCESSES, Monotone
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.options import Options

# The spread of log remaining life that stands for a shape that could not be learned: about what the learned
# shape's prior leaves when half of the wear is unseen.
_UNKNOWN_SHAPE = 0.5


def learns_shape(options: Options) -> bool:
    """A time scale names a path too: the one that is straight on it. So does a process."""
    if options.method in PROCESSES:
        return False
    return options.time_scale == "linear" and (options.path == "auto" or "path" not in options.given)


def _learned(lives: Lives, options: Options, generator: np.random.Generator, teaching: Array) -> FleetModel:
    try:
        return fit_learned(lives, options, generator, teaching)
    except (Unsettled, np.linalg.LinAlgError):
        model = fit_path(
            lives, options.but(path="linear", given=options.given | {"path"}), generator, teaching
        )
    text = (
        "No shape of wear could be learned from these readings, so it is taken to be straight, with wider "
        "bounds. Look for wrong readings and unmarked renewals, or name a path."
    )
    return replace(model, cautions=(Notice("not-converged", text), *model.cautions), slack=_UNKNOWN_SHAPE)


def fit_fleet(
    lives: Lives, options: Options, generator: np.random.Generator, held_out: Array | None = None
) -> FleetModel:
    """The units `held_out` teach nothing of the shape of wear or of the scatter about it."""
    progress.tell("Fitting the fleet", 0.0)
    teaching = ~np.isin(lives.owner, [] if held_out is None else held_out)
    rows, sizes = find_shocks(lives, options)
    if isinstance(PROCESSES.get(options.method), Monotone):  # its wear is all jumps already
        rows = rows[:0]
    lives = replace(lives, shock_cells=lives.data.cell[rows])
    model = (_learned if learns_shape(options) else fit_path)(lives, options, generator, teaching)
    if rows.size:
        return replace(model, shocks=learn_shocks(lives, rows, sizes, len(model.rates.beta), generator))
    kinks = model.kinks[1]
    if not kinks.size or kinks.any() or model.path not in (LEARNED, "linear"):
        return model
    return replace(
        model, exact=fit_path(lives, options.but(path="linear"), generator, teaching, rounded=False)
    )
