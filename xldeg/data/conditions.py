"""Working conditions: the design matrix of the `terms` option, and conditions that change during a life."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from xldeg.data.cells.grid import Cells, label_of, one_number
from xldeg.data.cells.values import Kind
from xldeg.data.inspections import DataOptions, Inspections
from xldeg.errors import OptionError, XldegError
from xldeg.models.terms import CATEGORY, EYRING, PER_EV, TRANSFORMS, Term, Variable, parse_terms, term_name
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import did_you_mean, listing, nearest, plain

Condition = dict[str, float | str]
Covariates = dict[str, tuple[Cells, Array]]
# A column's coefficient may not take these names.
_PARAMETERS = {"intercept", "slope", "a", "b", "c", "m", "D", "R", "y0", "shape", "sigma"}
_MOST_CONDITIONS = 50  # each gets its own rows of results, and more could not be read
_MOST_COEFFICIENTS = 40  # more suggest that a column of names was given as a term


def natural_key(label: str) -> list[Any]:
    """Sorts `wheel 2` before `wheel 10`."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d{1,18})", label.lower()))]


def condition_name(condition: Any) -> str:
    """A condition as text, such as `temp_c=40, side=left`."""
    return ", ".join(f"{name}={label_of(level)}" for name, level in condition.items())


def suggest_columns(typed: str, names: Collection[str]) -> str:
    """A sentence with the column names nearest to `typed`, or else with the first few of them."""
    if similar := nearest(typed[:60], names):
        return did_you_mean(similar)
    return f"The columns are {listing(list(names), 20)}."


def find_column(covariates: Covariates, name: str, option: str) -> str:
    """The covariate called `name`, in any letter case. A refusal cites the `option` that named it."""
    for known in covariates:
        if known.lower() == name.lower():
            return known
    remedy = suggest_columns(name, covariates) if covariates else "Give the covariates too."
    message = f'The option {option} names "{name}", and there is no such column. {remedy}'
    # With no other columns at all, the one that is meant may have been read as something else.
    raise OptionError(message) if covariates else XldegError(message)


def unit_values(covariate: tuple[Cells, Array], used: Array, category: bool) -> Array:
    """A covariate's value for each unit in `used`: numbers, or text for a category.

    Refuses a unit with no value, or with two different ones.
    """
    cells, unit = covariate
    rows = np.flatnonzero(np.isin(unit, used))
    cells, unit = cells.take(rows), unit[rows]
    cells = cells if category else cells.without_wording()
    worded = (cells.kinds == Kind.TEXT) | (cells.kinds == Kind.BOOLEAN)
    values = cells.labels() if category or 2 * worded.sum() >= cells.filled.sum() else cells.floats()[:, 0]
    filled = np.flatnonzero(cells.filled[:, 0])
    source = np.full(int(used.max()) + 1, -1)
    source[unit[filled[::-1]]] = filled[::-1]
    cells.refuse_any(source[unit] < 0, ". Enter the unit's working condition.")
    cells.refuse_any(
        cells.filled[:, 0] & (values != values[source[unit]]),
        ", unlike the same unit's earlier rows. A unit has one working condition: correct it, "
        "or give it a new name.",
    )
    return values[source[used]]


@dataclass(frozen=True, eq=False)
class Design:
    """The design matrix of the working conditions: a row for each unit, and a column for each coefficient.

    With no terms it is one column of ones.
    """

    terms: tuple[Term, ...]
    values: dict[str, Array]
    levels: dict[str, tuple[str, ...]]  # of the categories; the first is the reference
    size: int

    def _columns(self, variable: Variable, values: Array) -> list[tuple[str, Array]]:
        """A variable's named columns: one for a number, or an indicator for each level but the first."""
        if variable.column in self.levels:
            return [
                (f"{variable.column}[{level}]", values == level) for level in self.levels[variable.column][1:]
            ]
        with np.errstate(all="ignore"):
            column = variable.transformed(values)
        if not np.isfinite(column).all():
            bad = values[~np.isfinite(column)][0]
            raise XldegError(
                f"{variable} has no value where {variable.column} is {bad:g}. Correct it, or change terms."
            )
        return [(f"effect of {variable}" if str(variable) in _PARAMETERS else str(variable), column)]

    def _expand(self, values: dict[str, Array], size: int) -> dict[str, Array]:
        """The unscaled columns by name: the intercept, then the products of each term's variables."""
        columns = {"intercept": np.ones(size)}
        for term in self.terms:
            for parts in product(*(self._columns(variable, values[variable.column]) for variable in term)):
                columns[":".join(name for name, _ in parts)] = np.prod([part for _, part in parts], 0, float)
        return columns

    @cached_property
    def _raw(self) -> dict[str, Array]:
        return self._expand(self.values, self.size)

    @property
    def names(self) -> list[str]:
        return list(self._raw)

    @cached_property
    def to_raw(self) -> Array:
        """The square matrix that turns coefficients of `matrix` into those of the terms as the user wrote
        them.
        """
        raw = np.column_stack(list(self._raw.values()))
        spread = np.r_[1, raw[:, 1:].std(0)]
        scaling = np.diag(1 / np.where(spread > 0, spread, 1))
        scaling[0, 1:] = -raw[:, 1:].mean(0) * np.diag(scaling)[1:]
        return scaling

    @cached_property
    def matrix(self) -> Array:
        """The design matrix (units, coefficients), centred and scaled so that fits do not depend on units of
        measure.
        """
        return np.column_stack(list(self._raw.values())) @ self.to_raw

    def row(self, condition: Condition) -> Array:
        """The row that `matrix` would have for a unit in this condition."""
        values = {name: np.array([level]) for name, level in condition.items()}
        return np.concatenate(list(self._expand(values, 1).values())) @ self.to_raw

    def without(self, term: Term) -> "Design":
        return replace(self, terms=tuple(other for other in self.terms if other != term))

    def with_shift(self, condition: Condition) -> "Design":
        """The design with one more term, an indicator of this condition, which lets it depart from the
        others.
        """
        values = self.values | {"(shift)": self.members(condition).astype(float)}
        return replace(self, terms=(*self.terms, (Variable("(shift)"),)), values=values)

    @property
    def arrhenius(self) -> str | None:
        """The name of the coefficient that is an activation energy, if there is exactly one."""
        found = [name for name in self.names if re.search(rf"(^|:)(arrhenius|{EYRING})\(", name)]
        return found[0] if len(found) == 1 else None

    @cached_property
    def _eyring(self) -> list[int]:
        """The columns of Eyring terms."""
        names = [term_name(term) for term in self.terms if len(term) == 1 and term[0].transform == EYRING]
        return [self.names.index(name) for name in names]

    def offsets(self, matrix: Array) -> Array | None:
        """The part of log life that has no coefficient, for each row like those of `matrix`.

        Eyring's life is exp(a + Ea / kT) / T, so it is -log T, here counted from the average condition.
        """
        if not self._eyring:
            return None
        raw, average = (np.linalg.solve(self.to_raw.T, rows.T).T for rows in (matrix, self.average[None]))
        return np.log(raw[:, self._eyring] / average[:, self._eyring]).sum(1)

    @property
    def average(self) -> Array:
        """The row of the average condition."""
        return np.eye(len(self.names))[0]

    @cached_property
    def offset_at_average(self) -> float:
        """The -log T of Eyring's model at the average condition, from which `offsets` are counted."""
        return float(np.log(np.linalg.solve(self.to_raw.T, self.average)[self._eyring] / PER_EV).sum())

    def droppable(self) -> list[Term]:
        """The terms that no interaction contains."""
        return [term for term in self.terms if not any(set(term) < set(other) for other in self.terms)]

    def conditions(self) -> list[Condition]:
        """Each combination of conditions that occurs in the data, in the order of the levels."""
        present = set(zip(*(column.tolist() for column in self.values.values()), strict=True)) or {()}
        ranked = sorted(
            present,
            key=lambda row: [
                self.levels[name].index(v) if name in self.levels else v
                for name, v in zip(self.values, row, strict=True)
            ],
        )
        return [dict(zip(self.values, row, strict=True)) for row in ranked]

    def members(self, condition: Condition) -> Array:
        """A mask of the units that are in this condition."""
        return np.all(
            [np.ones(self.size, bool), *(self.values[k] == v for k, v in condition.items())], axis=0
        )


def _check_estimable(design: Design) -> None:
    """Refuses terms whose effects the data cannot separate, or that need too many coefficients."""
    for name, values in design.values.items():
        if len(set(values)) < 2:
            raise XldegError(
                f"{name} is the same for every unit, so its effect cannot be estimated. Take it out of terms."
            )
    count = sum(
        math.prod(len(design.levels[v.column]) - 1 for v in term if v.column in design.levels)
        for term in design.terms
    )
    if count >= _MOST_COEFFICIENTS:
        raise XldegError(
            f"terms needs {count + 1} coefficients and the limit is {_MOST_COEFFICIENTS}. Use fewer terms."
        )
    for end, name in enumerate(design.names, 1):
        if np.linalg.matrix_rank(design.matrix[:, :end], tol=1e-8 * design.size**0.5) < end:
            raise XldegError(
                f"The effect of {name} cannot be separated from the terms before it, because the data lacks "
                "some "
                f"combination of conditions. Simplify terms ({' + '.join(map(term_name, design.terms))})."
            )


def build_design(
    covariates: Covariates, options: DataOptions, used: Array, names: list[str] | None = None
) -> Design:
    """The design for the units in `used`. A category's reference is the level of the first unit by name."""
    if options.terms is None:
        return Design((), {}, {}, len(used))
    if not covariates:
        raise XldegError(
            f"terms={options.terms} needs the working conditions. Give covariates with a header row."
        )
    terms = parse_terms(options.terms, list(covariates))
    variables = [variable for term in terms for variable in term]
    categories = {variable.column for variable in variables if variable.transform == CATEGORY}
    values = {
        column: unit_values(covariates[column], used, column in categories)
        for column in dict.fromkeys(variable.column for variable in variables)
    }
    first = None if names is None else min(range(len(used)), key=lambda i: natural_key(names[used[i]]))
    levels = {}
    for column, column_values in values.items():
        if column_values.dtype == object:
            ordered = sorted(set(column_values), key=lambda level: (natural_key(level), level))
            if len({level.casefold() for level in ordered}) < len(ordered):
                raise XldegError(
                    f"{column} has levels that differ only in case ({listing(ordered)}). Spell them alike."
                )
            levels[column] = tuple(
                dict.fromkeys(ordered if first is None else [column_values[first], *ordered])
            )
    for variable in variables:
        if variable.transform in TRANSFORMS and variable.column in levels:
            raise XldegError(
                f"{variable} needs numbers, but {variable.column} holds words. Write it without the function."
            )
    design = Design(terms, values, levels, len(used))
    _check_estimable(design)
    return design


def reported_conditions(design: Design, options: DataOptions) -> tuple[list[Condition], list[Notice]]:
    """The conditions to give figures for, and warnings. Columns that `use` leaves open take each value."""
    if options.use and not design.terms:
        raise XldegError(
            "use names a working condition, but terms is blank. Give terms too: the columns that affect life."
        )
    fixed: Condition = {}
    warnings = []
    for name, value in options.use:
        column = next((known for known in design.values if known.lower() == name.lower()), None)
        if column is None:
            raise OptionError(
                f'The option "use" names "{name}", which is not in terms. '
                f"Choose from {listing(list(design.values))}."
            )
        if column in design.levels:
            known = {level.casefold(): level for level in design.levels[column]}
            if label_of(value).casefold() not in known:
                raise XldegError(
                    f'use gives {column}="{value}". The data has {listing(list(known.values()), 20)}.'
                )
            fixed[column] = known[label_of(value).casefold()]
        else:
            fixed[column] = number = one_number(value, f"use: {column}")
            low, high = design.values[column].min(), design.values[column].max()
            if not low <= number <= high:
                warnings.append(
                    Notice(
                        "outside-conditions",
                        f"{column}={plain(number)} is outside the data ({plain(low)} to {plain(high)}), so "
                        "these figures are an extrapolation. They are right only if the same relationship "
                        "holds there. Confirm them with units run at that condition.",
                    )
                )
    conditions = list(
        {tuple((condition | fixed).items()): condition | fixed for condition in design.conditions()}.values()
    )
    if len(conditions) > _MOST_CONDITIONS:
        raise XldegError(
            f"The data has {len(conditions)} different conditions. Say which to report, as in "
            f"use={condition_name(conditions[0])}."
        )
    return conditions, warnings


def prior_row(design: Design, options: DataOptions) -> Array:
    """The design row for a prior on a life: the one reported condition, or else the average."""
    conditions, _ = reported_conditions(design, options)
    return design.row(conditions[0]) if len(conditions) == 1 else design.average


def unused_conditions(
    covariates: Covariates, options: DataOptions, failed: Array | None = None
) -> list[Notice]:
    """A warning if units differ in conditions that the analysis does not know about."""
    if options.terms is not None:
        return []
    differing = []
    for name, covariate in covariates.items():
        units = np.unique(covariate[1][covariate[1] >= 0])
        if not units.size:
            continue
        try:
            values = unit_values(covariate, units, True)
        except XldegError:
            continue  # it changes within a unit, or has gaps: not a working condition
        if failed is not None and not failed.all() and not set(values[failed]) & set(values[~failed]):
            continue  # it describes the outcome, as a failure mode does
        if 1 < len(set(values)) <= len(units) / 2 and name.lower() != (options.cluster or "").lower():
            differing.append(name)
    if not differing:
        return []
    return [
        Notice(
            "pooled-conditions",
            f"The units differ in {listing(differing)} but are pooled as one group. If that affects life, "
            'name the column in the option "terms". A life analysis can also compare them, with the '
            'option "by".',
        )
    ]


@dataclass(frozen=True, eq=False)
class Changes:
    """Working conditions that change during a unit's life, as in a step-stress test.

    The condition beside a reading is the one under which the unit ran since its previous reading. A blank
    means no change.
    """

    covariates: Covariates  # with a row for each reading
    first: str  # the address of the first change


def _filled_rows(data: Inspections, filled: Array) -> Array:
    """For each reading, the index of its unit's latest `filled` reading so far, or else of the next one."""
    place = np.arange(len(filled))
    before = np.maximum.accumulate(np.where(filled, place, -1))
    after = np.minimum.accumulate(np.where(filled, place, len(place) - 1)[::-1])[::-1]
    return np.where(
        before >= data.starts[data.unit], before, np.where(data.unit[after] == data.unit, after, place)
    )


def find_changes(data: Inspections, options: DataOptions) -> Changes | None:
    """The working conditions at each reading, if any column in `terms` changes within a unit.

    None if none does, or if the only change is one odd cell, which is more likely a typing error.
    """
    if options.terms is None or not data.covariates or data.source.width > 1:
        return None
    columns = {
        variable.column for term in parse_terms(options.terms, list(data.covariates)) for variable in term
    }
    covariates = {}
    changed = np.zeros(len(data.unit) - 1, bool)
    first = ""
    for name in (name for name in data.covariates if name in columns):
        cells, unit = data.covariates[name]
        if len(cells) == len(data.source) and (unit[data.cell] == data.unit).all():
            cells = cells.take(data.cell[_filled_rows(data, cells.filled[data.cell, 0])])
            labels = cells.labels()
            steps = data.same_unit & (labels[1:] != labels[:-1])
            changed |= steps
            if steps.any() and not first:
                first = cells.address(np.argmax(steps) + 1, 0)
        else:  # a row for each unit
            rows = np.flatnonzero(unit >= 0)
            first_row = np.zeros(len(data.labels), int)
            first_row[unit[rows[::-1]]] = rows[::-1]
            cells = cells.take(first_row[data.unit])
        covariates[name] = cells, np.arange(len(data.unit))
    places = np.flatnonzero(changed)
    if not places.size:
        return None
    unit_rows = data.rows(data.unit[places[0]])
    one_odd_cell = len(places) == 2 and places[1] == places[0] + 1
    at_an_end = len(places) == 1 and places[0] in (unit_rows.start, unit_rows.stop - 2)
    return None if one_odd_cell or at_an_end else Changes(covariates, first)
