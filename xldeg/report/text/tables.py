"""The tables that only a report has. The others are those of the formulas and the terminal."""

from collections.abc import Sequence

from xldeg.analysis.outcome import options_of
from xldeg.analysis.records import figure_name, models_table
from xldeg.analysis.table import Table, Value, bound_names
from xldeg.data.conditions import condition_name
from xldeg.maintenance.results import Forecast, GroupForecast, UnitForecast, name_of
from xldeg.report.study import Study


def beside_approximate(study: Study) -> Table | None:
    rows = (
        (condition_name(own.condition), figure_name(own), own.estimate, own.lower, own.upper)
        + (other.estimate, other.lower, other.upper)
        for own, other in zip(study.result.figures, study.workings.cross_check, strict=False)
        if own.condition == other.condition
    )
    return Table.of(
        (
            "Condition",
            "Figure",
            study.result.method.capitalize(),
            "Lower",
            "Upper",
            "Approximate",
            "Lower",
            "Upper",
        ),
        rows,
    )


def comparison(study: Study) -> Table | None:
    """A figure at a time, which fits on a page where the formula's one row a method would not."""
    if study.comparison is None:
        return None
    entries = study.comparison.entries
    rows: list[tuple[Value, ...]] = [
        (figure_name(own), condition_name(own.condition), result.method, result.distribution)
        + (own.estimate, own.lower, own.upper, result.aic, "trust this one" if result is study.result else "")
        for shown in study.result.figures
        for result in study.compared
        for own in result.figures
        if (own.kind, own.at, own.condition) == (shown.kind, shown.at, shown.condition)
    ]
    rows += [(None, None, e.method, e.distribution, *[None] * 4, e.refusal) for e in entries if e.refusal]
    header = ("Figure", "Condition", "Method", "Distribution", "Estimate", "Lower", "Upper", "AIC", "Note")
    return Table.of(header, rows, ["Condition"])


def covariance(study: Study) -> Table | None:
    matrix = study.result.covariance
    if matrix is None or len(matrix) < 2:
        return None
    return Table.of(("Parameter", *matrix), ((name, *row.values()) for name, row in matrix.items()))


def worklist(forecast: Forecast) -> Table:
    return _work(forecast, forecast.worklist, "Group" if options_of(forecast).group else "Unit")


def group_members(forecast: Forecast) -> Table | None:
    """In the order of the worklist."""
    units = {unit.unit: unit for unit in forecast.units}
    groups = [row for row in forecast.worklist if isinstance(row, GroupForecast)]
    return (
        _work(forecast, [units[name] for group in groups for name in group.units], "Unit") if groups else None
    )


def _work(forecast: Forecast, rows: Sequence[UnitForecast | GroupForecast], name: str) -> Table:
    own_limits = forecast.threshold is None

    def row(each: UnitForecast | GroupForecast) -> tuple[Value, ...]:
        state: tuple[Value, ...]
        if isinstance(each, UnitForecast):
            state = None, each.governing, each.last_reading, each.limit if own_limits else None, None
        else:
            state = each.unit, each.governing, None, None, each.difference
        life = each.remaining, each.lower, each.upper
        chance = None if each.probability is None else round(100 * each.probability)
        due = each.due_date, each.inspect_by, None if each.inspect_by else each.inspect_within
        return each.priority, name_of(each), *state, *life, chance, *due, each.note

    state = "First unit", "Governing", "Last reading", "Limit", "Difference"
    header = "Priority", name, *state, "Remaining", *bound_names(forecast.level), "Chance (%)"
    optional = "Due", "Inspect by", "Inspect within", "Note"
    return Table.of((*header, *optional), map(row, rows), (*state, *optional))


def models(study: Study) -> Table | None:
    return models_table(study.result.models) if len(study.result.models) > 1 else None
