"""Newton's method for a batch of independent problems at once."""

from collections.abc import Callable

import numpy as np

from xldeg.numerics.linalg import Array, cholesky, inverse_root, solve, times_vector, transpose

# Both take the points (problems, parameters) and the numbers of the problems that those points belong to.
Objective = Callable[[Array, Array], Array]
Derivatives = Callable[[Array, Array], tuple[Array, Array]]


def differences(objective: Objective, step: float = 1e-4) -> Derivatives:
    """Gradient and Hessian by central differences, for parameters scaled to be of order one."""

    def derivatives(x: Array, rows: Array) -> tuple[Array, Array]:
        size = x.shape[-1]
        moves = step * np.eye(size)
        centre = objective(x, rows)
        up = [objective(x + move, rows) - centre for move in moves]
        down = [objective(x - move, rows) - centre for move in moves]
        hessian = np.empty((*x.shape, size))
        for i in range(size):
            hessian[:, i, i] = up[i] + down[i]
            for j in range(i):
                both = moves[i] + moves[j]
                along = objective(x + both, rows) + objective(x - both, rows) - 2 * centre
                hessian[:, i, j] = hessian[:, j, i] = (along - hessian[:, i, i] - hessian[:, j, j]) / 2
        return (np.stack(up, -1) - np.stack(down, -1)) / (2 * step), hessian / step**2

    return derivatives


def _stencil(function: Callable[[Array], Array], x: Array, step: float) -> tuple[Array, Array]:
    """Gradient and Hessian at a point from one call. For several values, they are on a last axis."""
    size = x.shape[-1]
    moves, (i, j) = step * np.eye(size), np.tril_indices(size, -1)
    moves = np.r_[moves, moves[i] + moves[j]]
    values = function(np.r_[x, x + moves, x - moves])
    up, down = np.split(values[1:] - values[0], 2)
    bends, hessian = up + down, np.empty((size, size, *values.shape[1:]))
    hessian[range(size), range(size)] = bends[:size]
    hessian[i, j] = hessian[j, i] = (bends[size:] - bends[i] - bends[j]) / 2
    return (up - down)[:size] / (2 * step), hessian / step**2


def hessian_at_zero(function: Callable[[Array], Array], size: int, step: float) -> Array:
    """Of one problem, whose function takes a batch of points."""
    return differences(lambda x, _: function(x), step)(np.zeros((1, size)), np.zeros(1))[1][0]


def _ascent(gradient: Array, hessian: Array) -> tuple[Array, Array]:
    """The Newton step, turned uphill where the surface is not concave, and where it is concave."""
    step = solve(-hessian, gradient)
    concave: Array = np.asarray(np.isfinite(step).all(-1))
    mend = ~concave & np.isfinite(hessian).all((-2, -1)) & np.isfinite(gradient).all(-1)
    if mend.any():
        values, vectors = np.linalg.eigh(-hessian[mend])
        size = np.abs(values)
        size = np.maximum(size, 1e-8 * size.max(-1, keepdims=True) + 1e-300)
        along = times_vector(transpose(vectors), gradient[mend]) / size
        # On a saddle the gradient is zero, so a nudge has to start the way off it.
        along = np.where((values < -size / 2) & (np.abs(along) < 0.1), np.copysign(0.1, along), along)
        step[mend] = times_vector(vectors, along)
    return step, concave


@np.errstate(all="ignore")
def maximise(
    objective: Objective,
    start: Array,
    derivatives: Derivatives | None = None,
    *,
    tolerance: float = 1e-6,
    iterations: int = 100,
    reach: float = 2,
) -> tuple[Array, Array]:
    """Return each problem's best point and whether it is a true maximum.

    A problem converges when a Newton step on a concave surface has become short. A small gain would not
    do as the test, since the gain also vanishes on the way to a maximum at infinity.
    """
    derivatives = derivatives or differences(objective)
    x = np.array(start, dtype=float)
    value = objective(x, np.arange(len(x)))
    converged = np.zeros(len(x), dtype=bool)
    rows = np.flatnonzero(np.isfinite(value))
    for _ in range(iterations):
        if not rows.size:
            break
        gradient, hessian = derivatives(x[rows], rows)
        step, concave = _ascent(gradient, hessian)
        length = (np.abs(step) / (1 + np.abs(x[rows]))).max(-1)
        done = concave & (length < tolerance)
        x[rows[done]] += step[done]
        converged[rows[done]] = True
        going = ~done & np.isfinite(length)
        rows, step = rows[going], step[going] / np.maximum(length[going, None] / reach, 1)
        # Armijo's rule: a step to an equally good point, such as a mirror image, is no progress.
        needed = 1e-4 * (gradient[going] * step).sum(-1)
        waiting = np.arange(len(rows))
        for _ in range(30):
            if not waiting.size:
                break
            trying = rows[waiting]
            trial = x[trying] + step[waiting]
            gained = objective(trial, trying)
            better = gained >= value[trying] + needed[waiting] - 1e-12 * (1 + np.abs(value[trying]))
            x[trying[better]], value[trying[better]] = trial[better], gained[better]
            waiting = waiting[~better]
            step[waiting] /= 2
            needed[waiting] /= 2
        rows = np.delete(rows, waiting)
    return x, converged


def reweighted_peaks(terms: Callable[[Array], Array], size: int, weights: Array) -> Array:
    """For each row of weights, the peak of the weighted sum of `terms`; NaN where it is not reached.

    The even sum peaks at zero, with about unit curvature. Each term's derivatives there give every problem
    its first step and its first Hessian, which the rule of Broyden, Fletcher, Goldfarb and Shanno improves.
    """
    slopes, bends = _stencil(terms, np.zeros((1, size)), 0.02)
    gradient, curvature = weights @ slopes.T, -np.tensordot(weights, bends, (1, 2))
    even = -bends.sum(-1)
    curvature = np.where(
        np.isfinite(cholesky(curvature - even / 10)).all((1, 2), keepdims=True), curvature, even
    )
    x, rows, value = (
        np.zeros(gradient.shape),
        np.arange(len(weights)),
        weights @ terms(np.zeros((1, size)))[0],
    )
    found, pace = np.full(x.shape, np.nan), np.ones((len(x), 1))
    for _ in range(80):
        step = solve(curvature, gradient)
        done = (step * gradient).sum(1) < 1e-4
        found[rows[done]] = (x + step)[done]
        going = ~done & np.isfinite(step).all(1) & (pace[:, 0] > 1e-4)
        rows, x, value, gradient, curvature, step, pace = (
            a[going] for a in (rows, x, value, gradient, curvature, step, pace)
        )
        if not rows.size:
            break
        step *= pace / np.maximum(np.abs(step).max(1, keepdims=True) / 4, 1)
        points = (x + step)[:, None] + 1e-4 * np.r_[np.zeros((1, size)), np.eye(size)]
        values = times_vector(terms(points.reshape(-1, size)).reshape(len(rows), size + 1, -1), weights[rows])
        better = (values[:, 0] > value) & np.isfinite(values).all(1)
        change = gradient - (values[:, 1:] - values[:, :1]) / 1e-4
        bent, along = times_vector(curvature, step), (change * step).sum(1)[:, None, None]
        update = (
            change[:, :, None] * change[:, None] / along
            - bent[:, :, None] * bent[:, None] / (bent * step).sum(1)[:, None, None]
        )
        curvature += np.where(better[:, None, None] & (along > 0), update, 0)
        x[better], value[better], gradient[better] = (
            (x + step)[better],
            values[better, 0],
            (gradient - change)[better],
        )
        pace = np.where(better[:, None], 1, pace / 3)
    return found


def climb_once(
    objective: Callable[[Array], Array], start: Array, root: Array, step: float, iterations: int
) -> tuple[Array, Array, bool]:
    """One problem, in steps along the columns of `root`: the point reached, a root of the inverse of minus
    the Hessian there, and whether it is the peak. The point is NaN if the start has no value."""
    hessians = []

    def moved(x: Array, _: Array | None = None) -> Array:
        return objective(start + x @ root.T)

    def derivatives(x: Array, _: Array) -> tuple[Array, Array]:
        gradient, hessian = _stencil(moved, x, step)
        hessians.append(hessian)
        return gradient[None], hessian[None]

    x, converged = maximise(
        moved, np.zeros((1, len(start))), derivatives, tolerance=3e-3, iterations=iterations, reach=30
    )
    if not hessians:
        return start * np.nan, root, False
    return start + root @ x[0], root @ inverse_root(-hessians[-1]), bool(converged[0])
