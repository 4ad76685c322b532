"""Convergence diagnostics for draws of shape (quantities, chains, length).

R-hat and the effective sample size are the rank-normalised split ones of Vehtari et al. (2021).
"""

import numpy as np

from xldeg.numerics import special
from xldeg.numerics.linalg import Array


def _split(draws: Array) -> Array:
    half = draws.shape[-1] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)


def _normal_scores(draws: Array) -> Array:
    """Tied draws, which every rejection makes, share their mean rank."""
    scores = np.empty(draws.shape)
    for values, target in zip(draws, scores, strict=True):
        _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
        ranks = np.cumsum(counts) - (counts - 1) / 2
        target[:] = special.ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[place].reshape(values.shape)
    return scores


def autocovariance(draws: Array) -> Array:
    from scipy import fft  # here, for the same reason as `special`

    length = draws.shape[-1]
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - draws.mean(-1, keepdims=True), padded)
    return fft.irfft(spectrum.real**2 + spectrum.imag**2, padded)[..., :length] / length


def _r_hat(draws: Array) -> Array:
    length, within = draws.shape[-1], draws.var(-1, ddof=1).mean(-1)
    return np.sqrt((length - 1) / length + draws.mean(-1).var(-1, ddof=1) / within)


def _effective_size(draws: Array) -> Array:
    """Geyer's initial monotone sequence."""
    chains, length = draws.shape[1:]
    covariance = autocovariance(draws).mean(1)
    within = covariance[:, :1] * length / (length - 1)
    total = covariance[:, :1] + draws.mean(-1).var(-1, ddof=1)[:, None]
    correlation = 1 - (within - covariance) / total
    correlation[:, 0] = 1
    pairs = np.minimum.accumulate(correlation[:, : length - 1 : 2] + correlation[:, 1::2], axis=1)
    return chains * length / np.maximum(2 * np.maximum(pairs, 0).sum(1) - 1, 1 / np.log10(chains * length))


def diagnose(draws: Array) -> tuple[Array, Array, Array]:
    """Each quantity's effective size, R-hat, and Geweke's z for the first tenth against the last half."""
    halves = _split(draws)
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    size, (chains, length) = _effective_size(scores), draws.shape[1:]
    whole = np.concatenate([scores[:, :chains], scores[:, chains:]], axis=2)
    drift = whole[..., : length // 10].mean((1, 2)) - whole[..., length // 2 :].mean((1, 2))
    return size, np.fmax(_r_hat(scores), _r_hat(folded)), drift / np.sqrt((10 + 2) / size)


def highest_density(ordered: Array, level: float) -> tuple[Array, Array]:
    """The shortest interval that holds `level` of each row of sorted draws."""
    inside = int(level * ordered.shape[1])
    widths = np.nan_to_num(ordered[:, inside:] - ordered[:, :-inside], nan=np.inf)
    first, rows = widths.argmin(1), np.arange(len(ordered))
    return ordered[rows, first], ordered[rows, first + inside]
