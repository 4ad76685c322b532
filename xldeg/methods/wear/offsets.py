"""The rounds' offsets, for a named path."""

from dataclasses import replace

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.errors import XldegError
from xldeg.methods.wear.fitting import fit_fleet, learns_shape
from xldeg.methods.wear.fleet import FleetModel
from xldeg.methods.wear.rounds import Rounds
from xldeg.options import Options


def fit_with_rounds(lives: Lives, options: Options, generator: np.random.Generator) -> FleetModel:
    """A named path would take a round's offset for wear, so it is given the readings without any.

    They come from the learned shape, which does not blame a round for a path that misfits.
    """
    rounds = Rounds.of(lives)
    if learns_shape(options) or not rounds.dated or not rounds.starts.size:
        return fit_fleet(lives, options, generator)
    try:
        unnamed = options.but(path="auto", time_scale="linear", method="auto")
        free = fit_fleet(lives, unnamed, np.random.default_rng(options.seed))
    except XldegError:
        return fit_fleet(lives, options, generator)
    found = [notice for notice in free.cautions if notice.code == "round-effect"]
    if not found:
        return fit_fleet(lives, options, generator)
    offsets = np.zeros(len(lives.data.cell))
    offsets[np.isin(lives.data.cell, free.lives.data.cell)] = free.offsets
    data = replace(lives.data, readings=lives.data.readings - offsets)
    model = fit_fleet(replace(lives, data=data), options, generator)
    as_read = lives.data.keep(np.isin(data.cell, model.screened.cell))
    screened = replace(as_read, warnings=model.screened.warnings)
    return replace(model, screened=screened, cautions=(*model.cautions, *found))
