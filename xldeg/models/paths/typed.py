"""A path that the user types as a formula in t."""

import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from xldeg.models.paths.formulas.curve import Curve, at_time_zero, curve_of, refuse_redundant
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
    """The formula's tidied text; None if the text is only a name, and no formula."""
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


def _typed_parameters(shape: TypedShape, natural: Natural) -> dict[str, Array]:
    """The value of each name in the formula, from a fitted path."""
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


def _fitted_parameters(shape: TypedShape, natural: Natural) -> dict[str, Array]:
    """The parameters in the order of theta: any fitted start, the rate (see `_rate_label`), the rest."""
    typed, rate, curve = _typed_parameters(shape, natural), shape.rate, shape.curve
    rate_parameter = np.log(typed[rate.name]) if rate.name in rate.sizes.logged else typed[rate.name]
    start = {name: typed[name] for name in curve.solved if curve.setting.baseline is None}
    others = {name: typed[name] for name in rate.units}
    return start | {_rate_label(shape): rate_parameter**rate.power} | others


def _equation(curve: Curve) -> str:
    """The formula as a result shows it, with how the baseline enters."""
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
    """A formula that is not yet scaled to readings, and so cannot yet be fitted."""

    formula: PathFormula = field(kw_only=True)

    def scaled_to(self, setting: Setting) -> Path:
        """The path that can be fitted to these readings. Refuses a formula that does not suit them."""
        curve = curve_of(self.formula, setting)
        refuse_redundant(self.formula, curve.sizes.record)
        shape = TypedShape(curve)
        if not np.isfinite(shape.typical).all():
            raise self.formula.refusal("cannot be fitted to these readings. Check it, or try path=auto.")
        fitted, typed = partial(_fitted_parameters, shape), partial(_typed_parameters, shape)
        form = Form(shape, _equation(curve), _rate_label(shape), fitted, typed)
        # In the like of b*(1 - EXP(-c*t)), c only rescales time, and so has one sign for all units.
        is_speed = [curve.sizes.time_exponent(name, shape.fleet.scaled) == 1 for name in shape.rate.units]
        has_one_speed = shape.linear_in_rate and len(curve.linear) == 1 and is_speed == [True]
        cautions = (_SIGN_FIRST,) if self.formula.raises_a_sign else ()
        return Path(self.name, form, form, lognormal_curvature=has_one_speed, cautions=cautions)


def typed_path(text: str) -> Path:
    """The path of a formula, which must be `scaled_to` readings before it is fitted."""
    formula = parse(text)
    form = Form(_Unscaled(formula), f"y = {formula.text}", "", lambda _: {})
    return TypedPath(formula.text, form, form, takes_log_time=not form.shape.from_first, formula=formula)
