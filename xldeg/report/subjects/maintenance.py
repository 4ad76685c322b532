"""The reports of a forecast and of a backtest."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import TypeVar

from xldeg.analysis.outcome import options_of
from xldeg.maintenance.backtest.self_check import CHECKED_LEVEL
from xldeg.maintenance.backtest.trials import HELD_OUT, LIFE, OURS
from xldeg.maintenance.cautions import BACKTEST_OPTIONS, FORECAST_OPTIONS
from xldeg.maintenance.results import Backtest, Forecast, limits_of, model_of, name_of
from xldeg.options import Options
from xldeg.report.glance import Headline, Verdict
from xldeg.report.naming import shortened_within
from xldeg.report.plots.canvas import Picture
from xldeg.report.plots.fleet.backtest import backtest_chart
from xldeg.report.plots.fleet.forecast import forecast_chart
from xldeg.report.plots.fleet.timeline import timeline
from xldeg.report.study import scores_of
from xldeg.report.subjects.subject import Subject
from xldeg.report.text import glossary
from xldeg.report.text import maintenance_sentences as sentences
from xldeg.wording import counted, percent, unit_name

AnyRun = TypeVar("AnyRun", Forecast, Backtest)
_SHORT = 0.1  # of coverage: no pass, even where the cases are too few for a warning


class _RunReport(Subject[AnyRun]):
    option_names: tuple[str, ...]

    def options(self) -> Options:
        return options_of(self.outcome)

    def assumptions(self) -> str:
        return sentences.assumptions(self.outcome)

    def settings(self) -> Iterable[tuple[str, object]]:
        run = self.outcome
        chosen = {name: getattr(run, name, None) for name in ("path", "horizon", "today")}  # from the data
        rows: list[tuple[str, object]] = [
            (name, chosen.get(name) or getattr(self.options(), name)) for name in self.option_names
        ]
        return [("threshold", limits_of(run)), *rows]

    def _held(self, label: str, target: str, level: float) -> list[Verdict]:
        found = []
        for score in scores_of(self.outcome):
            if (score.target, score.method) == (target, OURS) and score.coverage is not None:
                passed = True if score.coverage >= level - _SHORT else None
                finding = f"{score.coverage:.0%} held"
                found.append(Verdict(label, self.unwarned("backtest-failed") and passed, finding))
        return found


def _day(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None


class ForecastReport(_RunReport[Forecast]):
    option_names = FORECAST_OPTIONS

    def title(self) -> str:
        return "Fleet forecast"

    def _next(self) -> list[Headline]:
        if (row := sentences.next_to_limit(self.outcome)) is None:
            return []
        name = shortened_within(unit_name(name_of(row)), 30)
        if row.due_date:
            days = _day(row.due_date), _day(row.due_earliest), _day(row.due_latest)
            return [Headline("next_due", "Next due", *days, note=f"{name} reaches the limit")]
        life, note = (row.remaining, row.lower, row.upper), f"{name} reaches the limit"
        return [Headline("next_remaining", "Next due", *life, self.time_unit, note)]

    def headlines(self) -> list[Headline]:
        forecast, fleet = self.outcome, self.outcome.fleet
        counts = Counter(self.priorities().values())
        urgent = counts["overdue"] + counts["red"]
        among = counted(counts.total(), "group" if self.options().group else "unit")
        within = f"Expected within {sentences.time(forecast, forecast.horizon)}"
        enough = f"Enough with a chance of {percent(forecast.service_level)}"
        tally = f"Overdue or red, of {among}"
        return [
            Headline("urgent", "Need action", urgent, note=tally, alarm=urgent > 0),
            *self._next(),
            Headline(
                "replacements",
                "Replacements",
                fleet.expected,
                fleet.lower,
                fleet.upper,
                note=within,
                decimals=1,
            ),
            Headline("spares", "Spares to hold", fleet.spares, note=enough),
        ]

    def basis(self) -> str:
        return sentences.basis(self.outcome)

    def what_to_do(self) -> list[str]:
        return sentences.what_to_do(self.outcome)

    def checks(self) -> list[Verdict]:
        held = self._held("Backtest", LIFE, CHECKED_LEVEL) or [Verdict("Backtest", None)]
        return [*held, *self.fleet_checks()]

    def chart(self) -> Picture | None:
        return timeline(self.outcome) or forecast_chart(self.outcome)

    def terms(self) -> dict[str, str]:
        return glossary.of_forecast(self.outcome)

    def headers(self) -> tuple[str, str]:
        """Several measures have no one header."""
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
        ours, unit = life[OURS], self.time_unit
        aim = f"Of {counted(ours.cases, 'forecast')}; the aim is {percent(self.outcome.level)}"
        failed = not self.unwarned("backtest-failed")
        found = [
            Headline("coverage", "Bounds held", ours.coverage, unit="%", note=aim, alarm=failed),
            Headline("error", "Typical error", ours.error, unit=unit, note="Of the remaining life"),
            Headline("width", "Typical width", ours.width, unit=unit, note="Of the bounds"),
        ]
        if trend := life.get("trendline"):
            note = f"A straight line's, in {counted(trend.cases, 'case')}"
            found.append(Headline("trendline_error", "Trendline error", trend.error, unit=unit, note=note))
        return found

    def basis(self) -> str:
        return "Each unit's later readings were hidden, forecast from its earlier ones, and compared."

    def what_to_do(self) -> list[str]:
        return sentences.after_backtest(self.outcome, _SHORT)

    def checks(self) -> list[Verdict]:
        targets = {LIFE: "Remaining life", "readings": "Readings", HELD_OUT: "Held-out units"}
        return [
            each for name, label in targets.items() for each in self._held(label, name, self.outcome.level)
        ]

    def chart(self) -> Picture:
        return backtest_chart(self.outcome)

    def terms(self) -> dict[str, str]:
        return glossary.of_backtest(self.outcome)
