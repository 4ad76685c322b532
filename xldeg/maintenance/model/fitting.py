"""Chooses between the learned shape and a named path."""

import numpy as np

from xldeg import progress
from xldeg.data.renewals import Lives
from xldeg.maintenance.model.fleet import FleetModel
from xldeg.maintenance.model.learned.fit import fit_learned
from xldeg.maintenance.model.named_path.fit import fit_path
from xldeg.numerics.linalg import Array
from xldeg.options import Options


def learns_shape(options: Options) -> bool:
    """A time scale names a path too: the one that is straight on it."""
    return options.time_scale == "linear" and (options.path == "auto" or "path" not in options.given)


def fit_fleet(
    lives: Lives, options: Options, generator: np.random.Generator, held_out: Array | None = None
) -> FleetModel:
    """The units `held_out` teach nothing of the shape of wear or of the scatter about it."""
    progress.tell("Fitting the fleet", 0.0)
    teaching = ~np.isin(lives.owner, [] if held_out is None else held_out)
    return (fit_learned if learns_shape(options) else fit_path)(lives, options, generator, teaching)
