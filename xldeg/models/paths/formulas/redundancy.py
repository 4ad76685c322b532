"""Refuses a formula whose parameters no readings could tell apart, such as a*b*t.

The parameters are redundant if the derivatives in them are linearly dependent at every point.
"""

import numpy as np

from xldeg.models.paths.formulas.sizes import Sizes
from xldeg.models.paths.formulas.syntax import PathFormula
from xldeg.models.paths.formulas.tree import TIME

_POINTS, _STEP, _DEPENDENT = 60, 1e-5, 1e-8


def refuse_redundant(formula: PathFormula, record: float) -> None:
    names, sizes, generator = formula.parameters, Sizes(formula, record, 1), np.random.default_rng(0)
    shape = _POINTS, len(names)
    points = np.exp(generator.uniform(-1.5, 1.5, shape)) * generator.choice([1, 1, -1], shape)
    moved = points[:, None] + _STEP * np.array([1, -1])[:, None, None, None] * np.eye(len(names))
    values = sizes.natural({name: moved[..., [j]] for j, name in enumerate(names)})
    up, down = formula.tree.value({**values, TIME: record * np.linspace(0.025, 1, 40)})
    slopes = (up - down) / np.abs(up).max((1, 2), keepdims=True) / (2 * _STEP)
    slopes = slopes[np.isfinite(slopes).all((1, 2))]
    if not len(slopes):
        return  # it has a value in too few places to say
    directions, strengths, _ = np.linalg.svd(slopes, full_matrices=False)
    if strengths[:, -1].max() > _DEPENDENT:
        return
    clearest = np.argmax(np.log(np.maximum(strengths, _DEPENDENT)).sum(1))
    lost = np.linalg.norm(directions[clearest][:, strengths[clearest] <= _DEPENDENT], axis=1)
    *others, last = (name for name, share in zip(names, lost, strict=True) if share > 1e-3)
    if not others:
        raise formula.refusal(f"does not depend on {last} at these times. Take it out.")
    hint = " For the exponential, write EXP(x) and not e^x." if "e" in (*others, last) else ""
    raise formula.refusal(
        f"has more parameters than any readings can tell apart: {', '.join(others)} and {last} can make up "
        f"for one another. Merge them, or put a number in place of one.{hint}"
    )
