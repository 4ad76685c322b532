"""Reads the limit in each of its forms, and with it one set of readings for each measure."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from xldeg.data import unit_facts
from xldeg.data.cells.grid import Cells, label_of, one_number
from xldeg.data.cells.ranges import header_names, optional
from xldeg.data.cells.values import Kind
from xldeg.data.inspections import Inspections
from xldeg.data.layouts import read_inspections
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.wording import listing, plain, roughly

Measures = dict[str, Inspections]  # a lone measure that was not named has the name ""


# Readings whose highest is within this factor of their lowest are nowhere near falling to a tenth.
_NARROW_RANGE = 1.25
# A line through single readings is trusted only with this many units, and a slope of this many standard
# errors. With less, its intercept is too unsure to stand for the reading of a new unit.
_SURVEY_UNITS = 20
_SURVEY_SLOPE = 3


def named_values(text: str, name: str) -> dict[str, str]:
    """The names and values in text such as `flange=26, diameter=840`. `name` is for a refusal."""
    pairs = [part.partition("=") for part in re.split(r"[,;](?=[^,;]*=)", text)]
    values = {key.strip(): value.strip() for key, _, value in pairs}
    if len(values) < len(pairs) or not all(key and value for key, value in values.items()):
        raise XldegError(f'{name} is "{text[:60]}". Name each measure once, as in flange=26, diameter=840.')
    return values


def _limits(threshold: Any) -> dict[str, Any] | None:
    """Each measure's limit, from a mapping, text, or a range of names and values; None for one measure."""
    if isinstance(threshold, Mapping):
        if not threshold:
            raise XldegError('threshold is empty. Give a limit for each measure, as in {"flange": 26}.')
        return {label_of(name): limit for name, limit in threshold.items()}
    cells = Cells.of(threshold, "threshold")
    if cells.filled.sum() == 1:
        text = label_of(cells.values[cells.filled][0])
        return named_values(text, "threshold") if "=" in text else None
    if min(len(cells), cells.width) < 2:
        return None
    if (
        cells.column_names is None
        and cells.width == 2
        and (cells.kinds[cells.filled[:, 0], 0] == Kind.TEXT).all()
    ):
        rows = np.flatnonzero(cells.filled[:, 0] & (cells.kinds[:, 1] != Kind.TEXT))
        if rows.size:
            return {cells.label(row): cells.take([row], [1]) for row in rows}
    return {
        name: column.take(slice(-1, None)) if len(column) <= 2 else column
        for name, column in _columns_by_name(cells).items()
    }


def _columns_by_name(readings: Any) -> dict[str, Cells]:
    """The columns of a block or a mapping, by name.

    Each keeps its header row, so that it lines up with the times.
    """
    if isinstance(readings, Mapping):
        return {label_of(name): Cells.of(column, label_of(name)) for name, column in readings.items()}
    cells = Cells.of(readings, "readings")
    names = cells.column_names
    if names is None:
        names = np.array(header_names(cells.take(slice(cells.header_length()))))
    if not any(names):
        raise XldegError(
            f"With a limit for each measure, the columns of {cells.name} ({cells.extent()}) need names. "
            "Select them with their header row."
        )
    return {str(name): cells.take(columns=[i]) for i, name in enumerate(names) if name}


def _far_limit_warning(data: Inspections) -> list[Notice]:
    """A warning if the limit is far below readings that hardly vary, as when a flange's is given for
    diameters.
    """
    low, high = data.readings.min(), data.readings.max()
    if not 0 < 10 * data.threshold < low or high > _NARROW_RANGE * low:
        return []
    return [
        Notice(
            "far-limit",
            f"The limit, {plain(data.threshold)}, is under a tenth of the readings, which lie between "
            f"{plain(low)} and {plain(high)}. If it is wrong, the lives are far too long. Check that it is "
            "this measure's limit, in the same units.",
        )
    ]


def _read_measure(
    times: Any, readings: Any, limit: Any, units: Any, covariates: Any, more: dict[str, Any]
) -> Inspections:
    """One measure's readings, with its units' limits, retirements and installation times.

    `limit` is one number, a column of limits, or the header of a covariate that holds them.
    """
    cells = Cells.of(limit, "threshold")
    beside: dict[str, Any] = {name: more.get(name) for name in ("renewed", "dates", "modes")}
    lone = cells.filled.sum() < 2
    header = label_of(cells.values[cells.filled][0]) if lone and (cells.kinds == Kind.TEXT).any() else ""
    if lone and not (header and covariates is not None and not re.match(r"[-+.]?\d", header)):
        data = read_inspections(times, readings, one_number(cells, "threshold"), units, covariates, **beside)
        data = data.warn(*_far_limit_warning(data))
    else:
        data = read_inspections(times, readings, 0.0, units, covariates, **beside)
        if lone:
            name = unit_facts.match_column(
                header, data.covariates, "threshold", "Give a number, or a column's header."
            )
            others = {key: covariate for key, covariate in data.covariates.items() if key != name}
            cells, data = data.covariates[name][0].named([name]), replace(data, covariates=others)
        data = unit_facts.with_limits(data, cells)
    for name, add in (("retired", unit_facts.with_retired), ("installed", unit_facts.with_installed)):
        if (column := optional(more.get(name), name)) is not None:
            data = add(data, column)
    return data.warn(*unit_facts.late_start_warnings(data))


def read_measures(
    times: Any, readings: Any, threshold: Any, units: Any = None, covariates: Any = None, **more: Any
) -> Measures:
    """The readings of each measure that `threshold` gives a limit for. All have the same units.

    `more` are the ranges renewed, dates, installed, retired and modes.
    """
    if (limits := _limits(threshold)) is None:
        data = _read_measure(times, readings, threshold, units, covariates, more)
        unused = unit_facts.unused_limits(data.covariates, data.threshold) if data.limits is None else []
        return {"": data.warn(*unused)}
    columns, remedy = (
        _columns_by_name(readings),
        "Name each measure by its header in readings, or by a part of it.",
    )
    headers = {name: unit_facts.match_column(name, columns, "The measure", remedy) for name in limits}
    if len(set(headers.values())) < len(headers):
        raise XldegError(f"Two of {listing(list(headers))} name the same column. Give each name in full.")
    measures = {
        name: _read_measure(times, columns[headers[name]], limit, units, covariates, more)
        for name, limit in limits.items()
    }
    labels = next(iter(measures.values())).labels
    conditions = set.intersection(*(set(data.covariates) for data in measures.values()))  # less the limits
    for name, data in measures.items():  # without `units` there is one unit, whatever its measures are called
        labels = labels if len(labels) > 1 or optional(units, "units") is not None else ("unit 1",)
        kept = {key: covariate for key, covariate in data.covariates.items() if key in conditions}
        measures[name] = replace(
            data,
            covariates=kept,
            labels=labels,
            measure=name,
            reading_name=headers[name],
            one_of_several=len(measures) > 1,
        )
    return measures


def value_for(text: str, measure: str, measures: Measures, name: str) -> float | None:
    """One measure's number in an option such as `baseline="flange=32, diameter=920"`; None if it has none."""
    known = {data.reading_name: key for key, data in measures.items() if key} | {
        key: key for key in measures if key
    }
    values = {}
    for key, value in named_values(text, name).items():
        matches = {candidate for header, candidate in known.items() if key.casefold() in header.casefold()}
        matches = {key} if key in measures else matches
        if len(matches) != 1:
            remedy = f"The measures are {listing(list(measures))}." if known else "Give one number."
            raise XldegError(f'{name} names "{key}", which is not one measure of the threshold. {remedy}')
        values[matches.pop()] = one_number(value, name)
    return values.get(measure)


def limits_text(measures: Measures) -> str:
    """The limits as a result shows them, such as `flange=26, diameter=840`."""

    def limit(data: Inspections) -> str:
        if data.limits is None:
            return label_of(data.threshold)
        return f"each unit's own, from {label_of(data.limits.min())} to {label_of(data.limits.max())}"

    return ", ".join(f"{name}={limit(data)}" if name else limit(data) for name, data in measures.items())


def _survey_intercept(data: Inspections) -> tuple[float, float] | None:
    """The reading of a new unit and its standard error, from a straight line through a survey.

    A survey reads each unit once. None if the data is no survey, or does not clearly move towards one limit.
    """
    times, readings = data.times, data.readings
    if data.counts.max() > 1 or len(times) < _SURVEY_UNITS or data.limits is not None or not np.ptp(times):
        return None
    (slope, start), cov = np.polyfit(times / times.max(), readings, 1, cov=True)
    towards = slope * np.sign(data.threshold - start) > _SURVEY_SLOPE * np.sqrt(cov[0, 0])
    return (float(start), float(np.sqrt(cov[1, 1]))) if towards else None


def with_survey_baselines(
    measures: Measures, baseline: float | str | None
) -> tuple[Measures, float | str | None]:
    """Estimates the baseline of each measure that has none and whose units were each read once.

    Returns the measures, with a warning on each of those, and the completed baseline option.
    """
    if baseline is not None and "=" not in str(baseline):
        return measures, baseline
    measures, parts = dict(measures), [str(baseline)] if baseline else []
    for name, data in measures.items():
        if (intercept := _survey_intercept(data)) is None:
            continue
        if baseline and value_for(str(baseline), name, measures, "baseline") is not None:
            continue
        new, standard_error = intercept
        measures[name] = data.warn(
            Notice(
                "survey-baseline",
                f"Each unit was read once, so a new one is taken to read {plain(new)} (standard error "
                f"{roughly(standard_error)}), from a straight line through all units. The bounds leave out "
                'this error, and any units already removed. Give the option "baseline" if you know it.',
            )
        )
        if not name:
            return measures, new
        parts.append(f"{name}={new:.10g}")
    return measures, ", ".join(parts) or None
