"""The report of a forecast of failures."""

from collections.abc import Iterable

import numpy as np

from xldeg.analysis.outcome import options_of, time_unit_of
from xldeg.analysis.records import SUBJECTS
from xldeg.data.conditions import condition_name
from xldeg.maintenance.failures import FAILURE_OPTIONS, FailureForecast
from xldeg.options import OPTIONS, Options
from xldeg.report.glance import Headline, Verdict
from xldeg.report.palette import COLOURS
from xldeg.report.plots.chart import Chart, Trace
from xldeg.report.subjects.subject import Subject
from xldeg.wording import counted, percent, plain

_FEW_FAILURES = 10  # under which the fit, and not chance, makes most of the doubt


def failures_chart(forecast: FailureForecast) -> Chart:
    ends = np.array([0, *(period.end for period in forecast.periods)], float)
    totals = [
        (each.cumulative.expected, each.cumulative.lower, each.cumulative.upper) for each in forecast.periods
    ]
    expected, lower, upper = np.array([(0, 0, 0), *totals], float).T
    traces = [Trace("Expected", ends, expected, COLOURS[0], weight=2)]
    if forecast.interval != "none":
        x, y = np.r_[ends, np.nan, ends], np.r_[lower, np.nan, upper]
        traces.append(Trace(f"{percent(forecast.level)} bounds", x, y, COLOURS[0], "dash"))
    unit = time_unit_of(forecast)
    return Chart("Failures to come", f"Further running, {unit}".rstrip(", "), "Failures so far", traces)


class FailuresReport(Subject[FailureForecast]):
    always_stated = ("method", "horizon", "seed")

    def title(self) -> str:
        return "Failures to come"

    def options(self) -> Options:
        return options_of(self.outcome)

    def _time(self, value: float) -> str:
        return f"{plain(value)} {self.time_unit}".strip()

    def headlines(self) -> list[Headline]:
        forecast, fleet = self.outcome, self.outcome.fleet
        note, enough = (
            f"In each unit's next {self._time(forecast.horizon)}",
            f"Enough in {percent(forecast.service_level)} of cases",
        )
        return [
            Headline(
                "failures",
                "Failures expected",
                fleet.expected,
                fleet.lower,
                fleet.upper,
                note=note,
                decimals=1,
            ),
            Headline("spares", "Spares to hold", fleet.spares, note=enough, decimals=0),
            Headline("running", "Units running", forecast.running, note="All the suspensions", decimals=0),
        ]

    def basis(self) -> str:
        forecast = self.outcome
        text = f"From {counted(forecast.failed, 'failure')} so far, as {forecast.distribution} lives."
        if forecast.interval == "none":
            return text
        return (
            f"{text} The {percent(forecast.level)} bounds allow for chance and for the doubt about that fit."
        )

    def what_to_do(self) -> list[str]:
        forecast, first = self.outcome, self.outcome.cohorts[0]
        where = f" with {condition_name(first.condition)}" if first.condition else ""
        riskiest = max(forecast.cohorts, key=lambda each: each.probability)
        found = [
            f"Hold {counted(forecast.fleet.spares, 'spare')} for the next {self._time(forecast.horizon)} of "
            f"running. The number of failures to expect is {plain(round(forecast.fleet.expected, 1))}.",
            f"The largest part of that, {plain(round(first.expected, 2))}, falls to the "
            f"{counted(first.units, 'unit')} aged {self._time(first.age)}{where}. The greatest chance for "
            f"any one unit is {plain(round(100 * riskiest.probability, 1))}%, at {self._time(riskiest.age)}.",
        ]
        if forecast.failed < _FEW_FAILURES and not (self.options().priors or self.options().shape):
            found.append(
                "So few failures leave the shape in doubt. If you know it from like parts, give it as shape, "
                "or as a prior with method=bayes."
            )
        return found

    def checks(self) -> list[Verdict]:
        return [Verdict(SUBJECTS.get(check.code, check.code), check.passed) for check in self.outcome.checks]

    def chart(self) -> Chart:
        return failures_chart(self.outcome)

    def assumptions(self) -> str:
        return (
            "The count assumes that every suspension is still in service and runs the whole period, and "
            "that no new mode of failure appears. New and replaced units are not counted."
        )

    def terms(self) -> dict[str, str]:
        return {
            "Suspension": "A unit that had not failed when last seen.",
            "Horizon": "How much longer each unit is to run.",
            "Bounds": f"They should hold the number that fail in {percent(self.outcome.level)} of cases.",
            "Service level": "The chance that the spares are enough.",
        }

    def settings(self) -> Iterable[tuple[str, object]]:
        used = {"distribution": self.outcome.distribution, "interval": self.outcome.interval}
        names = (name for name in OPTIONS if name in FAILURE_OPTIONS - {"path"})
        return [(name, used.get(name) or getattr(self.options(), name)) for name in names]
