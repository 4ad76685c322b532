"""Working conditions as the pace of time, for a path on which that is not the same as its rate.

    reading = start + rate basis(time exp(x'gamma)),

so harder conditions bring a plateau sooner and do not move it (Meeker and Escobar 1998, chapter 21).
"""

import numpy as np

from xldeg.methods.wear.named_path.tracking import Records
from xldeg.numerics.linalg import Array


def learn_speeds(records: Records, design: Array) -> Array:
    """Each life's pace, as a multiple of that at the mean condition, by least squares on one curve."""
    from scipy.optimize import least_squares  # slow to load, and seldom needed

    scale, life = records.scale, np.repeat(np.arange(len(design)), records.counts)
    terms = design[:, 1:] - design[life, 1:].mean(0)
    terms /= np.maximum(terms[life].std(0), 1e-300)
    low, high = scale.bend_range

    def residuals(guess: Array) -> Array:
        speed, bend = np.exp(terms @ guess[1:])[life], scale.bend(np.clip(guess[:1], low, high))
        tau = scale.scaling.tau(records.ages * speed, scale.scaling.offsets[life]) / scale.longest
        clock = np.nan_to_num(scale.shape.basis(tau, bend), posinf=0, neginf=0)
        if (records.start_variance[life] == 0).all():
            columns, rise = clock[:, None], records.levels - records.start[life]
        else:
            columns, rise = np.c_[np.ones(len(life)), clock], records.levels
        return rise - columns @ np.linalg.lstsq(columns, rise, rcond=None)[0]

    starts = (np.r_[axis, np.zeros(terms.shape[1])] for axis in np.linspace(low, high, 5)[1:-1])
    best = min((least_squares(residuals, start, max_nfev=60) for start in starts), key=lambda fit: fit.cost)
    return np.exp(terms @ best.x[1:])
