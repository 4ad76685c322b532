"""The reports of a forecast and of a backtest, with their tables and blocks."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from typing import TypeVar

from xldeg.analysis.outcome import options_of, time_unit_of
from xldeg.analysis.table import Table, Value, bound_names
from xldeg.maintenance.backtest.backtest import CHECKED_LEVEL
from xldeg.maintenance.backtest.trials import HELD_OUT, LIFE, OURS
from xldeg.maintenance.cautions import BACKTEST_OPTIONS, FORECAST_OPTIONS
from xldeg.maintenance.records import (
    GroupForecast,
    UnitForecast,
    name_of,
    reported_periods,
    scores_table,
    trials_table,
)
from xldeg.maintenance.results import (
    Backtest,
    Forecast,
    advice,
    calendar_spares_lines,
    horizon_text,
    limits_of,
    model_of,
    next_to_limit,
    time_until_due,
)
from xldeg.report.naming import shortened_within
from xldeg.report.plots import forecast as plots
from xldeg.report.plots.canvas import Picture
from xldeg.report.plots.fleet_map import Row, fleet_map
from xldeg.report.plots.forecast import Run, scores_of
from xldeg.report.subjects import forecast_text as sentences
from xldeg.report.subjects.subject import Block, Subject, blocks_of
from xldeg.report.tiles import Headline, Verdict
from xldeg.wording import counted, percent, unit_name

AnyRun = TypeVar("AnyRun", Forecast, Backtest)


class _RunReport(Subject[AnyRun]):
    """What the reports of a forecast and of a backtest share."""

    option_names: tuple[str, ...]

    def assumptions(self) -> str:
        return sentences.assumptions(self.outcome)

    def settings(self) -> Iterable[tuple[str, object]]:
        from_data: dict[str, object] = {
            name: getattr(self.outcome, name, None) for name in ("path", "horizon", "today")
        }
        return [("threshold", limits_of(self.outcome)), *self.used_settings(self.option_names, **from_data)]

    def _coverage_verdicts(self, label: str, target: str, level: float) -> list[Verdict]:
        """The tile for how often the bounds on `target` held in the backtest; none if it was not scored."""
        verdicts = []
        for score in scores_of(self.outcome):
            if (score.target, score.method) == (target, OURS) and score.coverage is not None:
                passed = True if score.coverage >= level - sentences.COVERAGE_SHORTFALL else None
                if self.has_warning("backtest-failed"):
                    passed = False
                verdicts.append(Verdict(label, passed, f"{score.coverage:.0%} in bounds"))
        return verdicts


def _day(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None


class ForecastReport(_RunReport[Forecast]):
    option_names = FORECAST_OPTIONS

    def title(self) -> str:
        return "Fleet forecast"

    def _next_due(self) -> list[Headline]:
        """The tile of the next unit to reach the limit: its due date, or without dates its remaining life."""
        if (row := next_to_limit(self.outcome)) is None:
            return []
        name = shortened_within(unit_name(name_of(row)), 30)
        if row.due_date:
            days = _day(row.due_date), _day(row.due_earliest), _day(row.due_latest)
            note = f"{name} reaches the limit {time_until_due(self.outcome, row)}".rstrip()
            return [Headline("next_due", "Next due", *days, note=note)]
        life, note = (row.remaining, row.lower, row.upper), f"From the last reading of {name} to the limit"
        return [
            Headline("next_remaining", "Next due", *life, self.time_unit, note, title="Next due in about")
        ]

    def headlines(self) -> list[Headline]:
        forecast, fleet = self.outcome, self.outcome.fleet
        counts = Counter(self.priorities().values())
        urgent = counts["overdue"] + counts["red"]
        among = (
            f"Overdue or red, out of {counted(counts.total(), 'group' if self.options().group else 'unit')}"
        )
        within = f"Expected within {horizon_text(forecast)} of each last reading"
        enough = f"Enough for that time in {percent(forecast.service_level)} of cases"
        replacements = fleet.expected, fleet.lower, fleet.upper
        return [
            Headline("urgent", "Need action", urgent, note=among, alarm=urgent > 0, kind="count"),
            *self._next_due(),
            Headline("replacements", "Replacements", *replacements, note=within, kind="count"),
            Headline("spares", "Spares to hold", fleet.spares, note=enough, kind="count"),
        ]

    def basis(self) -> str:
        return sentences.basis(self.outcome)

    def what_to_do(self) -> list[str]:
        return [*advice(self.outcome), *calendar_spares_lines(self.outcome)]

    def checks(self) -> list[Verdict]:
        backtest = self._coverage_verdicts("Backtest", LIFE, CHECKED_LEVEL) or [Verdict("Backtest", None)]
        return [*backtest, *self.fleet_checks()]

    def chart(self) -> Picture | None:
        return plots.timeline(self.outcome) or plots.forecast_chart(self.outcome)

    def glossary(self) -> dict[str, str]:
        return sentences.forecast_glossary(self.outcome)

    def headers(self) -> tuple[str, str]:
        """The headers of the times and readings. With several measures, the second is empty."""
        data = model_of(self.outcome).screened
        return self.outcome.time_name, "" if data.one_of_several else data.reading_name

    def priorities(self) -> dict[str, str]:
        return {name_of(row): row.priority for row in self.outcome.worklist}


class BacktestReport(_RunReport[Backtest]):
    option_names = BACKTEST_OPTIONS

    def title(self) -> str:
        return "Backtest of the forecast"

    def headlines(self) -> list[Headline]:
        life = {score.method: score for score in self.outcome.scores if score.target == LIFE}
        if OURS not in life:
            return []
        ours, unit, failed = life[OURS], self.time_unit, self.has_warning("backtest-failed")
        aim = f"Of {counted(ours.cases, 'forecast')}; aim {percent(self.outcome.level)}"
        headlines = [
            Headline("coverage", "Bounds held", ours.coverage, unit="%", note=aim, alarm=failed),
            Headline("error", "Typical error", ours.error, unit=unit, note="Of the remaining life"),
            Headline(
                "width", "Typical width", ours.width, unit=unit, note="From the lower bound to the upper"
            ),
        ]
        if trend := life.get("trendline"):
            note = f"A straight line's typical error, in {counted(trend.cases, 'forecast')}"
            headlines.append(
                Headline("trendline_error", "Trendline error", trend.error, unit=unit, note=note)
            )
        return headlines

    def basis(self) -> str:
        return "Each unit's later readings were hidden, forecast from its earlier ones, and compared."

    def what_to_do(self) -> list[str]:
        return [sentences.backtest_advice(self.outcome), *sentences.backtest_findings(self.outcome)[1:3]]

    def checks(self) -> list[Verdict]:
        targets = {LIFE: "Remaining life", "readings": "Readings", HELD_OUT: "Held-out units"}
        return [
            each
            for name, label in targets.items()
            for each in self._coverage_verdicts(label, name, self.outcome.level)
        ]

    def chart(self) -> Picture:
        return plots.backtest_chart(self.outcome)

    def glossary(self) -> dict[str, str]:
        return sentences.backtest_glossary(self.outcome)


def _worklist(forecast: Forecast) -> Table:
    return _worklist_table(forecast, forecast.worklist, "Group" if options_of(forecast).group else "Unit")


def _group_members(forecast: Forecast) -> Table:
    """The forecast of each unit in a group, in the worklist's order of groups."""
    units = {unit.unit: unit for unit in forecast.units}
    groups = [row for row in forecast.worklist if isinstance(row, GroupForecast)]
    return _worklist_table(forecast, [units[name] for group in groups for name in group.units], "Unit")


def _worklist_table(forecast: Forecast, rows: Sequence[Row], name: str) -> Table:
    """A row for each unit or group, under the heading `name`. Empty optional columns are left out."""
    own_limits = forecast.threshold is None

    def row(each: Row) -> tuple[Value, ...]:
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
    return Table.of(
        (*header, *optional), map(row, rows), (*state, *optional), ["Remaining"], ["Inspect within"]
    )


SUBJECTS = {Forecast: ForecastReport, Backtest: BacktestReport}
BLOCKS = blocks_of(
    Forecast,
    horizon=Block("value", "How far a forecast looks", lambda f: f.horizon),
    replacements=Block("value", "Replacements expected within the horizon", lambda f: f.fleet.expected),
    spares=Block("value", "Spares for the service level", lambda f: f.fleet.spares),
    plan=Block("text", "What is overdue, what is next, and how many spares", sentences.plan),
    worklist_key=Block("text", "What the worklist's colours mean", sentences.worklist_key),
    worklist=Block("table", "The units or groups, most urgent first", _worklist),
    group_members=Block("table", "Each unit's own forecast, if units are in groups", _group_members),
    periods=Block(
        "table",
        "Replacements and spares, period by period",
        lambda f: reported_periods(f.periods, f.level, f.service_level, time_unit_of(f)),
    ),
    fan_chart=Block("picture", "One unit's readings and forecast", plots.fan_chart),
    timeline=Block("picture", "The soonest due dates, or remaining lives, with bounds", plots.timeline),
    fleet_map=Block("picture", "Each unit's priority, by vehicle and position", fleet_map),
    urgent_fans=Block("picture", "Readings and forecasts of the most urgent units", plots.urgent_fans),
    wear_chart=Block("picture", "The learned rate of wear, from new to the limit", plots.wear_chart),
    forecast_chart=Block("picture", "Replacements with bounds", plots.forecast_chart),
)
BLOCKS |= blocks_of(
    Run,
    verdict=Block("text", "How the bounds did in a backtest", sentences.backtest_findings),
    scores=Block("table", "A backtest's scores", lambda r: scores_table(scores_of(r))),
)
BLOCKS |= blocks_of(
    Backtest,
    trials=Block("table", "Each forecast of a backtest", lambda b: trials_table(b.trials, b.level)),
    backtest_chart=Block("picture", "Forecasts against outcomes", plots.backtest_chart),
)
BLOCKS |= blocks_of(
    Run,
    scores_chart=Block(
        "picture", "The backtest's scores, beside those of simpler methods", plots.scores_chart
    ),
)
