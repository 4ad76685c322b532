"""A path that the user types as a formula in t."""

import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from xldeg.models.paths.formulas.curve import Curve, at_time_zero, curve_of
from xldeg.models.paths.formulas.redundancy import refuse_redundant
from xldeg.models.paths.formulas.syntax import PathFormula, parse
from xldeg.models.paths.formulas.tree import TIME, ZERO
from xldeg.models.paths.formulas.typed_shape import TypedShape
from xldeg.models.paths.path import Form, Natural, Path, Setting
from xldeg.models.paths.shape import Shape
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

_SIGN_FIRST = Notice(
    "formula-sign",
    "As in Excel, a minus sign in the path is applied before a power: -t^2 is (-t)^2. "
    "If the power should come first, write -(t^2).",
)


def read_formula(text: str) -> str | None:
    """The formula as it is kept in the options; None if the text is a name and no formula."""
    if re.fullmatch(r"[\w\s-]*", text) and TIME not in re.split(r"[\s-]+", text.lower()):
        return None
    return parse(text).text


class _Unscaled(Shape):
    """What is known of a formula's shape before there are readings to scale it to."""

    def __init__(self, formula: PathFormula) -> None:
        self.from_first = at_time_zero(formula) is None
        self.zero_at_first = at_time_zero(formula) == ZERO

    def rise(self, tau: Array, theta: Array) -> Array:
        raise TypeError("A typed path has a rise only once it is `scaled_to` readings.")


def _as_typed(shape: TypedShape, natural: Natural) -> dict[str, Array]:
    curve = shape.curve
    start = (natural.start - curve.setting.threshold) / natural.unit
    values = shape.rate.values(np.stack([start, natural.rate / natural.unit, *natural.curvatures], -1))
    values |= {name: tree.value(values) + 0 * start for name, tree in curve.solved.items()}
    return {name: values[name] for name in curve.formula.parameters}


def _rate_label(shape: TypedShape) -> str:
    """What is proportional to the rate: b, or 1/b in EXP(-t/b), or ln(b) in b^t."""
    rate = shape.rate
    label = f"ln({rate.name})" if rate.name in rate.sizes.logged else rate.name
    return label if rate.power == 1 else f"1/{label}"


def _as_fitted(shape: TypedShape, natural: Natural) -> dict[str, Array]:
    typed, rate, curve = _as_typed(shape, natural), shape.rate, shape.curve
    own = np.log(typed[rate.name]) if rate.name in rate.sizes.logged else typed[rate.name]
    start = {name: typed[name] for name in curve.solved if curve.setting.baseline is None}
    return start | {_rate_label(shape): own**rate.power} | {name: typed[name] for name in rate.units}


def _equation(curve: Curve) -> str:
    text = curve.formula.text
    if curve.setting.baseline is None:
        return f"y = {text}"
    if curve.solved:
        return f"y = {text}, with {next(iter(curve.solved))} set by the baseline"
    return (
        f"y = baseline + {text}" if at_time_zero(curve.formula) == ZERO else f"y = {text}, from the baseline"
    )


@dataclass(frozen=True)
class TypedPath(Path):
    formula: PathFormula = field(kw_only=True)

    def scaled_to(self, setting: Setting) -> Path:
        curve = curve_of(self.formula, setting)
        refuse_redundant(self.formula, curve.sizes.record)
        shape = TypedShape(curve)
        if not np.isfinite(shape.typical).all():
            raise self.formula.refusal("cannot follow these readings. Check it, or try path=auto.")
        form = Form(
            shape, _equation(curve), _rate_label(shape), partial(_as_fitted, shape), partial(_as_typed, shape)
        )
        # Beside an amplitude, a lone speed is a pace of time, and so keeps its sign.
        paces = [curve.sizes.pace_power(name, shape.fleet.scaled) == 1 for name in shape.rate.units]
        lone_speed = shape.linear_in_rate and len(curve.linear) == 1 and paces == [True]
        cautions = (_SIGN_FIRST,) if self.formula.raises_a_sign else ()
        return Path(self.name, form, form, lognormal_curvature=lone_speed, cautions=cautions)


def typed_path(text: str) -> Path:
    formula = parse(text)
    form = Form(_Unscaled(formula), f"y = {formula.text}", "", lambda _: {})
    return TypedPath(formula.text, form, form, takes_log_time=not form.shape.from_first, formula=formula)
