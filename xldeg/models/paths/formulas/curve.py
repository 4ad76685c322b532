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


def at_time_zero(formula: PathFormula) -> Node | None:
    """None if it has no value then."""
    tree = substitute(formula.tree, TIME, ZERO)
    return None if tree.number is not None and not np.isfinite(tree.number) else tree


@dataclass(frozen=True, eq=False)
class Curve:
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
        """Parameters in which the rise is linear, all at once."""
        found: list[str] = []
        for name in self.names:
            if name not in self.sizes.in_exponents and linear_parts(self.rise, [*found, name]):
                found.append(name)
        return found

    @cached_property
    def nonlinear(self) -> list[str]:
        return [name for name in self.names if name not in self.linear]

    @cached_property
    def parts(self) -> list[Node]:
        """Of the rise: the coefficient of each of `linear`, and the remainder."""
        parts = linear_parts(self.rise, self.linear)
        assert parts is not None
        return parts

    def origin(self, start: Array | float) -> Array | float:
        return self.setting.threshold + self.setting.unit * start

    def level_of(self, tree: Node, tau: Array | float, values: Values) -> Array:
        """The rise, or a part of it, on the scale of the level."""
        return tree.value({**values, TIME: tau * self.setting.span}) / self.setting.unit


def _added_on(formula: PathFormula, sizes: Sizes, time: float) -> tuple[Node, dict[str, Node]] | None:
    """The rise from `time`, if a parameter only shifts the whole formula up or down."""
    for name in formula.parameters:
        parts = linear_parts(formula.tree, [name])
        if parts and parts[0].number and name not in sizes.in_exponents:
            first = substitute(parts[1], TIME, constant(time))
            return apply("-", parts[1], first), {
                name: apply("/", apply("-", Node(name=ORIGIN), first), parts[0])
            }
    return None


def _through_baseline(
    formula: PathFormula, sizes: Sizes, new: Node, origin: Node
) -> tuple[Node, dict[str, Node]]:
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
    record = setting.span * (setting.tau.max(initial=0) or 1)
    sizes = Sizes(formula, record, max(abs(setting.threshold), abs(setting.threshold - setting.unit)))
    new, baseline = at_time_zero(formula), setting.baseline
    if new is None and baseline is not None:
        raise formula.refusal(
            "has no value at time zero, so it cannot start at a baseline. Leave out the baseline, or shift "
            "the time, as in LN(1 + c*t)."
        )
    if added := _added_on(formula, sizes, 0 if new else setting.span):
        curve = Curve(formula, setting, sizes, *added)
    elif new and baseline is not None:
        origin = constant(baseline) if isinstance(baseline, float) else Node(name=ORIGIN)
        curve = Curve(formula, setting, sizes, *_through_baseline(formula, sizes, new, origin))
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
