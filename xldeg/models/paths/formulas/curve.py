"""A formula as  reading = origin + rise(t),  where the origin is the reading of a new unit.

With a baseline, one parameter is solved for so that the formula starts there. Without one, a parameter that
is simply added on gives a fitted origin. Any other formula is measured from a fixed origin.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xldeg.models.paths.formulas.sizes import Sizes
from xldeg.models.paths.formulas.syntax import PathFormula
from xldeg.models.paths.formulas.tree import (
    TIME,
    ZERO,
    Node,
    Values,
    apply,
    constant,
    linear_parts,
    solved_for,
    substitute,
)
from xldeg.models.paths.path import Setting
from xldeg.numerics.linalg import Array

ORIGIN = "(origin)"  # a name that no user can type
_NOMINAL = -0.987654321  # a level near a new unit's, which no reading will seem to restate
_POINTS = 60  # random sets of parameters, enough that some give the formula a value
_STEP = 1e-5  # of central differences, whose error is then about 1e-10
_DEPENDENT = 1e-8  # a singular value under this is zero but for that error


def at_time_zero(formula: PathFormula) -> Node | None:
    """The formula with t = 0, simplified; None if it has no value then."""
    tree = substitute(formula.tree, TIME, ZERO)
    return None if tree.number is not None and not np.isfinite(tree.number) else tree


@dataclass(frozen=True, eq=False)
class Curve:
    """A formula split into its origin and its rise, for one set of readings."""

    formula: PathFormula
    setting: Setting
    sizes: Sizes
    rise: Node
    solved: dict[str, Node]  # the parameter, if any, that follows from the origin and the others
    own_start: float | None = None  # the origin's level, where the formula fixes it
    leaves_origin: bool = True  # the rise is zero at first

    @cached_property
    def names(self) -> list[str]:
        """The parameters of the rise."""
        return [name for name in self.formula.parameters if name not in self.solved]

    @cached_property
    def linear(self) -> list[str]:
        """The parameters in which the rise is jointly linear."""
        linear: list[str] = []
        for name in self.names:
            if name not in self.sizes.in_exponents and linear_parts(self.rise, [*linear, name]):
                linear.append(name)
        return linear

    @cached_property
    def nonlinear(self) -> list[str]:
        return [name for name in self.names if name not in self.linear]

    @cached_property
    def parts(self) -> list[Node]:
        """The rise's coefficient of each `linear` parameter, and lastly its remainder."""
        parts = linear_parts(self.rise, self.linear)
        assert parts is not None
        return parts

    def origin(self, start: Array | float) -> Array | float:
        """The reading, in the user's units, of a path whose level begins at `start`."""
        return self.setting.threshold + self.setting.unit * start

    def level_of(self, tree: Node, tau: Array | float, values: Values) -> Array:
        """Evaluates the rise, or a part of it, at `tau` and on the unit-free scale of the level."""
        return tree.value({**values, TIME: tau * self.setting.span}) / self.setting.unit


def _split_off_intercept(
    formula: PathFormula, sizes: Sizes, time: float
) -> tuple[Node, dict[str, Node]] | None:
    """The rise since `time`, and the intercept in terms of the origin; None if there is no intercept."""
    for name in formula.parameters:
        parts = linear_parts(formula.tree, [name])
        if parts and parts[0].number and name not in sizes.in_exponents:
            first = substitute(parts[1], TIME, constant(time))
            return apply("-", parts[1], first), {
                name: apply("/", apply("-", Node(name=ORIGIN), first), parts[0])
            }
    return None


def _split_at_baseline(
    formula: PathFormula, sizes: Sizes, new: Node, origin: Node
) -> tuple[Node, dict[str, Node]]:
    """The rise from `origin`, and any parameter solved so that `new`, the value at t = 0, equals it."""
    if new.number is not None:
        if new.number and origin.number is not None and not np.isclose(new.number, origin.number, 1e-9, 0):
            raise formula.refusal(
                f"starts at {new.number:g}, and the baseline is {origin.number:g}. Change one, or leave out "
                "the baseline."
            )
        return apply("-", formula.tree, new), {}
    names = [name for name in new.names if name not in sizes.in_exponents]
    for name in sorted(names, key=lambda name: linear_parts(formula.tree, [name]) is None):
        if value := solved_for(name, new, origin):
            return apply("-", substitute(formula.tree, name, value), origin), {name: value}
    raise formula.refusal(
        "cannot be made to start at a baseline. Write its start as a parameter, as a is in a + b*t or "
        "a*EXP(b*t), or leave out the baseline."
    )


def curve_of(formula: PathFormula, setting: Setting) -> Curve:
    """Splits a formula into origin and rise. Refuses one that cannot describe wear from the baseline."""
    record = setting.span * (setting.tau.max(initial=0) or 1)
    sizes = Sizes(formula, record, max(abs(setting.threshold), abs(setting.threshold - setting.unit)))
    new, baseline = at_time_zero(formula), setting.baseline
    if new is None and baseline is not None:
        raise formula.refusal(
            "has no value at time zero, so it cannot start at a baseline. Leave out the baseline, or shift "
            "the time, as in LN(1 + c*t)."
        )
    if added := _split_off_intercept(formula, sizes, 0 if new else setting.span):
        curve = Curve(formula, setting, sizes, *added)
    elif new and baseline is not None:
        origin = constant(baseline) if isinstance(baseline, float) else Node(name=ORIGIN)
        curve = Curve(formula, setting, sizes, *_split_at_baseline(formula, sizes, new, origin))
    elif new and new.number is not None:
        start = (new.number - setting.threshold) / setting.unit
        curve = Curve(formula, setting, sizes, apply("-", formula.tree, new), {}, start)
    else:
        rise = apply("-", formula.tree, constant(setting.threshold + setting.unit * _NOMINAL))
        curve = Curve(formula, setting, sizes, rise, {}, _NOMINAL, leaves_origin=False)
    if not curve.names:
        raise formula.refusal(
            "has no parameter that sets how fast a unit wears. Add one, as b is in a + b*t."
        )
    if curve.rise.number is not None and np.isnan(curve.rise.number):
        raise formula.refusal("has no value at the first inspection. Check it, or give a later start.")
    if not {TIME, *curve.names} <= set(curve.rise.names):
        raise formula.refusal(
            "cannot move away from this baseline. Leave out the baseline, or add a constant."
        )
    return curve


def refuse_redundant(formula: PathFormula, record: float) -> None:
    """Refuses a formula whose parameters no readings could tell apart, such as a*b*t.

    They are redundant if the formula's derivatives in them are linearly dependent at every point tried.
    `record` is the length of time that the readings cover.
    """
    names, sizes, generator = formula.parameters, Sizes(formula, record, 1), np.random.default_rng(0)
    shape = _POINTS, len(names)
    points = np.exp(generator.uniform(-1.5, 1.5, shape)) * generator.choice([1, 1, -1], shape)
    moved = points[:, None] + _STEP * np.array([1, -1])[:, None, None, None] * np.eye(len(names))
    values = sizes.in_user_units({name: moved[..., [j]] for j, name in enumerate(names)})
    up, down = formula.tree.value({**values, TIME: record * np.linspace(0.025, 1, 40)})
    slopes = (up - down) / np.abs(up).max((1, 2), keepdims=True) / (2 * _STEP)
    slopes = slopes[np.isfinite(slopes).all((1, 2))]
    if not len(slopes):
        return  # it has a value in too few places to say
    directions, singular_values, _ = np.linalg.svd(slopes, full_matrices=False)
    if singular_values[:, -1].max() > _DEPENDENT:
        return
    clearest = np.argmax(np.log(np.maximum(singular_values, _DEPENDENT)).sum(1))
    null_shares = np.linalg.norm(directions[clearest][:, singular_values[clearest] <= _DEPENDENT], axis=1)
    *others, last = (name for name, share in zip(names, null_shares, strict=True) if share > 1e-3)
    if not others:
        raise formula.refusal(f"does not depend on {last} at these times. Take it out.")
    hint = " For the exponential, write EXP(x) and not e^x." if "e" in (*others, last) else ""
    raise formula.refusal(
        f"has more parameters than any readings can tell apart: {', '.join(others)} and {last} can make up "
        f"for one another. Merge them, or put a number in place of one.{hint}"
    )
