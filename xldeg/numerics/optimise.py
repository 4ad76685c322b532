"""Maxima, least squares and roots. Unlike scipy's, these routines evaluate many points in one call.

Newton's method, Armijo's rule, BFGS and Levenberg-Marquardt are as in Nocedal and Wright (2006), Numerical
Optimization. Parameters are expected to be scaled to about one, and the step sizes assume it.
"""

from collections.abc import Callable

import numpy as np

from xldeg.numerics.linalg import Array, cholesky, inverse_root, solve, times_vector, transpose

BatchFunction = Callable[[Array], Array]  # of one problem, at points of shape (batch, parameters)
# These two take a point for each of several problems, (problems, parameters), and those problems' indices.
Objective = Callable[[Array, Array], Array]
Derivatives = Callable[[Array, Array], tuple[Array, Array]]

_ARMIJO = 1e-4  # the share of the predicted gain that a step must achieve: the textbook's value
_DAMPINGS = np.r_[0, np.geomspace(1e-5, 1e3, 9)]  # from a Gauss-Newton step to a short one down the gradient
# For `smoothed_peak`, in standard errors. A wider cloud smooths more, but is further from a quadratic.
_CLOUD_SD, _LONGEST_STEP = 0.6, 3.0
_VARIANCE_CHANGE = 4.0  # the most that a round may multiply a variance by, since its curvatures are noisy
_NEGLIGIBLE_GAIN = 0.05  # in log likelihood: that of a move of about a third of a standard error
# Closely spaced where the root of a unit-free problem is expected, and ever more widely beyond.
_ROOT_GRID = np.r_[1e-12, 1e-8, 1e-5, np.geomspace(1e-3, 1e3, 37), 1e4, 1e5, 1e6, 1e8, 1e12]


def differences(objective: Objective, step: float = 1e-4) -> Derivatives:
    """A function that gives each problem's gradient and Hessian by central differences."""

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


def _differences_in_one_call(function: BatchFunction, x: Array, step: float) -> tuple[Array, Array]:
    """The gradient and Hessian at `x`, (1, parameters). A vector function's values stay on the last axis."""
    size = x.shape[-1]
    i, j = np.tril_indices(size, -1)
    moves = step * np.eye(size)
    moves = np.r_[moves, moves[i] + moves[j]]
    values = function(np.r_[x, x + moves, x - moves])
    up, down = np.split(values[1:] - values[0], 2)
    second = up + down
    hessian = np.empty((size, size, *values.shape[1:]))
    hessian[range(size), range(size)] = second[:size]
    hessian[i, j] = hessian[j, i] = (second[size:] - second[i] - second[j]) / 2
    return (up - down)[:size] / (2 * step), hessian / step**2


def hessian_at_zero(function: BatchFunction, size: int, step: float) -> Array:
    """The Hessian at the origin of a function of `size` parameters, by central differences."""
    return differences(lambda x, _: function(x), step)(np.zeros((1, size)), np.zeros(1))[1][0]


def _uphill_step(gradient: Array, hessian: Array) -> tuple[Array, Array]:
    """Each problem's Newton step, and whether it is concave. If not, absolute eigenvalues turn it uphill."""
    step = solve(-hessian, gradient)
    concave: Array = np.asarray(np.isfinite(step).all(-1))
    indefinite = ~concave & np.isfinite(hessian).all((-2, -1)) & np.isfinite(gradient).all(-1)
    if indefinite.any():
        values, vectors = np.linalg.eigh(-hessian[indefinite])
        size = np.abs(values)
        size = np.maximum(size, 1e-8 * size.max(-1, keepdims=True) + 1e-300)
        along = times_vector(transpose(vectors), gradient[indefinite]) / size
        # On a saddle the gradient is zero, so a small step has to start the way off it.
        along = np.where((values < -size / 2) & (np.abs(along) < 0.1), np.copysign(0.1, along), along)
        step[indefinite] = times_vector(vectors, along)
    return step, concave


def _backtrack(
    objective: Objective, x: Array, value: Array, rows: Array, step: Array, gradient: Array
) -> Array:
    """Moves `x` and `value` in place, halving each step until Armijo's rule holds. Returns the rows moved."""
    needed = _ARMIJO * (gradient * step).sum(-1)  # or a step to a mirror image would pass for progress
    waiting = np.arange(len(rows))
    for _ in range(30):
        if not waiting.size:
            break
        trying = rows[waiting]
        trial = x[trying] + step[waiting]
        reached = objective(trial, trying)
        better = reached >= value[trying] + needed[waiting] - 1e-12 * (1 + np.abs(value[trying]))
        x[trying[better]], value[trying[better]] = trial[better], reached[better]
        waiting = waiting[~better]
        step[waiting] /= 2
        needed[waiting] /= 2
    return np.delete(rows, waiting)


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
    """Newton's method from each row of `start`: the best points, and which of them are true maxima.

    Steps are measured relative to 1 + |x|, and none is longer than `reach`. A problem converges when its
    step on a concave surface is under `tolerance`. A small gain would not do as the test, since the gain
    also vanishes on the way to a maximum at infinity.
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
        step, concave = _uphill_step(gradient, hessian)
        length = (np.abs(step) / (1 + np.abs(x[rows]))).max(-1)
        done = concave & (length < tolerance)
        x[rows[done]] += step[done]
        converged[rows[done]] = True
        going = ~done & np.isfinite(length)
        step = step[going] / np.maximum(length[going, None] / reach, 1)
        rows = _backtrack(objective, x, value, rows[going], step, gradient[going])
    return x, converged


def maximise_one(
    objective: BatchFunction, start: Array, root: Array, step: float, iterations: int
) -> tuple[Array, Array, bool]:
    """Newton's method for one problem, with differences of `step` times the columns of `root`.

    Returns the point reached (NaN if the start has no value), a square root of the inverse of minus the
    Hessian there, and whether it is a maximum.
    """
    hessians = []

    def rescaled(x: Array, _: Array | None = None) -> Array:
        return objective(start + x @ root.T)

    def derivatives(x: Array, _: Array) -> tuple[Array, Array]:
        gradient, hessian = _differences_in_one_call(rescaled, x, step)
        hessians.append(hessian)
        return gradient[None], hessian[None]

    # x is in rough standard errors, so this tolerance is fine and this reach is seldom met.
    x, converged = maximise(
        rescaled, np.zeros((1, len(start))), derivatives, tolerance=3e-3, iterations=iterations, reach=30
    )
    if not hessians:
        return start * np.nan, root, False
    return start + root @ x[0], root @ inverse_root(-hessians[-1]), bool(converged[0])


def _bfgs_update(curvature: Array, step: Array, change: Array) -> Array:
    """What BFGS adds to minus each Hessian, after a `step` over which the gradient fell by `change`."""
    predicted = times_vector(curvature, step)
    along = (change * step).sum(1)[:, None, None]
    removed = predicted[:, :, None] * predicted[:, None] / (predicted * step).sum(1)[:, None, None]
    return np.where(along > 0, change[:, :, None] * change[:, None] / along - removed, 0)


def reweighted_peaks(terms: BatchFunction, size: int, weights: Array) -> Array:
    """For a bootstrap: the maximum of each weighted sum of `terms`, (replicates, size); NaN if not reached.

    `terms` maps (batch, size) to (batch, groups), and `weights` is (replicates, groups). The unweighted sum
    must peak at zero, with about unit curvature. The terms' derivatives there give every replicate its
    first step and its first Hessian, which BFGS then improves.
    """
    origin = np.zeros((1, size))
    gradients, hessians = _differences_in_one_call(terms, origin, 0.02)
    gradient, curvature = weights @ gradients.T, -np.tensordot(weights, hessians, (1, 2))
    unweighted = -hessians.sum(-1)
    well_curved = np.isfinite(cholesky(curvature - unweighted / 10)).all((1, 2), keepdims=True)
    curvature = np.where(well_curved, curvature, unweighted)
    value = weights @ terms(origin)[0]
    x, peaks = np.zeros(gradient.shape), np.full(gradient.shape, np.nan)
    rows, step_share = np.arange(len(x)), np.ones((len(x), 1))
    for _ in range(80):
        step = solve(curvature, gradient)
        done = (step * gradient).sum(1) < 1e-4
        peaks[rows[done]] = (x + step)[done]
        going = ~done & np.isfinite(step).all(1) & (step_share[:, 0] > 1e-4)
        rows, x, value, gradient, curvature, step, step_share = (
            array[going] for array in (rows, x, value, gradient, curvature, step, step_share)
        )
        if not rows.size:
            break
        step *= step_share / np.maximum(np.abs(step).max(1, keepdims=True) / 4, 1)
        points = (x + step)[:, None] + 1e-4 * np.r_[origin, np.eye(size)]
        values = times_vector(terms(points.reshape(-1, size)).reshape(len(rows), size + 1, -1), weights[rows])
        better = (values[:, 0] > value) & np.isfinite(values).all(1)
        change = gradient - (values[:, 1:] - values[:, :1]) / 1e-4
        curvature[better] += _bfgs_update(curvature, step, change)[better]
        x[better] += step[better]
        gradient[better] -= change[better]
        value[better] = values[better, 0]
        step_share = np.where(better[:, None], 1, step_share / 3)
    return peaks


def limited_root(root: Array, scale: Array) -> Array:
    """A square root of a covariance, with each column shortened so that no entry exceeds its `scale`."""
    return root / np.maximum(np.abs(root / scale[:, None]).max(0), 1)


def smoothed_peak(objective: BatchFunction, start: Array, scale: Array) -> tuple[Array, Array] | None:
    """The maximum and covariance of a log likelihood that is too rough for differences; None if not found.

    Each round fits a quadratic response surface (Box and Wilson 1951) to a cloud of points about a standard
    error wide, which smooths away the ripples of an approximate integral. `scale` caps the standard errors.
    """
    size = len(start)
    i, j = np.tril_indices(size)
    half = _CLOUD_SD * np.random.default_rng(0).standard_normal((len(i) + 2 * size, size))
    cloud = np.r_[np.zeros((1, size)), half, -half]
    regression = np.linalg.pinv(np.c_[np.ones(len(cloud)), cloud, cloud[:, i] * cloud[:, j]])
    root = np.diag(scale) / 10
    least, most = 1 / _VARIANCE_CHANGE, _VARIANCE_CHANGE
    for _ in range(60):
        points = start + cloud @ root.T
        values = objective(points)
        if not np.isfinite(values[0]):
            return None
        if not np.isfinite(values).all():
            root = root / 2
            continue
        gradient, squares = np.split(regression[1:] @ values, [size])
        hessian = np.zeros((size, size))
        hessian[i, j] = squares
        curvatures, axes = np.linalg.eigh(-hessian - hessian.T)
        step = axes @ (gradient @ axes / np.maximum(curvatures, least))
        trials = start + np.outer([1, 1 / 3], root @ step / max(np.linalg.norm(step) / _LONGEST_STEP, 1))
        gains = np.r_[values, objective(trials)] - values[0]
        start = np.r_[points, trials][np.nanargmax(gains)]
        root = limited_root(root @ axes / np.sqrt(np.clip(curvatures, least, most)), scale)
        if np.nanmax(gains) < _NEGLIGIBLE_GAIN and curvatures.max() < most and np.median(curvatures) > least:
            return start, root @ root.T
    return None


def jacobian(residuals: BatchFunction, x: Array) -> Array:
    """The derivatives of the fitted values (minus those of `residuals`) at `x`: (values, parameters)."""
    steps = 1e-6 * (1 + np.abs(x))
    down, up = np.split(residuals(x + np.r_[-np.diag(steps), np.diag(steps)]), 2)
    return (down - up).T / (2 * steps)


def least_squares(residuals: BatchFunction, x: Array) -> tuple[Array, float]:
    """Levenberg-Marquardt from `x`, trying every damping at once: the best point, and its sum of squares."""
    current = residuals(x[None])[0]
    rss = float(np.nan_to_num(current @ current, nan=np.inf, posinf=np.inf))
    for _ in range(40):
        slopes = jacobian(residuals, x)
        gram = slopes.T @ slopes
        steps = solve(gram + _DAMPINGS[:, None, None] * np.diag(np.diag(gram)), slopes.T @ current)
        trials = x + steps / np.maximum(np.abs(steps / (1 + np.abs(x))).max(1, keepdims=True), 1)
        tried = residuals(trials)
        sums = np.nan_to_num((tried**2).sum(1), nan=np.inf, posinf=np.inf)
        best = np.argmin(sums)
        if not sums[best] < rss * (1 - 1e-9):
            break
        x, current, rss = trials[best], tried[best], float(sums[best])
    return x, rss


def first_root(function: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
    """The first x > 0 at which each element of `function`, of this shape, rises through zero; else NaN.

    A value that is not a number after a negative one counts as past zero only if a root is found before
    it, as when a crack runs away. The bracket is closed by the Illinois rule (Dowell and Jarratt 1971).
    """
    low, high, below, above = np.full((4, *shape), np.nan)  # the bracket's ends, and the values there
    for point in _ROOT_GRID:
        value, unbracketed = function(np.full(shape, point)), np.isnan(high)
        passed = unbracketed & ~(value < 0) & (below < 0)
        short = unbracketed & (value < 0)
        high, above = np.where(passed, point, high), np.where(passed, value, above)
        low, below = np.where(short, point, low), np.where(short, value, below)
        if not np.isnan(high).any():
            break
    x, last_side = high, np.zeros(shape)
    for _ in range(80):
        secant = (low * above - high * below) / (above - below)
        before, x = x, np.where((secant > low) & (secant <= high), secant, np.sqrt(low * high))
        value = function(x)
        short = value < 0
        below = np.where(short, value, np.where(last_side > 0, below / 2, below))
        above = np.where(short, np.where(last_side < 0, above / 2, above), value)
        low, high, last_side = np.where(short, x, low), np.where(short, high, x), np.where(short, -1, 1)
        if not (np.abs(x - before) > 1e-14 * x).any():
            break
    return np.where(np.isnan(above), np.nan, x)
