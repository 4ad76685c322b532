"""The report of the failures to come, and its blocks."""

from collections.abc import Iterable

import numpy as np

from xldeg.analysis.outcome import time_unit_of
from xldeg.analysis.records import checks_table, parameters_table
from xldeg.data.conditions import condition_name
from xldeg.maintenance.failures import FAILURE_OPTIONS, Cohort, FailureForecast, cohort_table, life_behind
from xldeg.maintenance.records import period_unit, reported_periods
from xldeg.maintenance.results import expected_text, spares_sentence
from xldeg.options import OPTIONS
from xldeg.report.analysis_view import AnalysisView
from xldeg.report.naming import axis_title
from xldeg.report.palette import COLOURS
from xldeg.report.plots.canvas import Chart, Trace, bounds_trace
from xldeg.report.plots.life import probability_plot
from xldeg.report.subjects.analysis_text import TITLES
from xldeg.report.subjects.subject import Block, Subject, blocks_of, model_verdicts
from xldeg.report.tiles import Headline, Verdict, share_text
from xldeg.wording import counted, percent, stated_time

_FEW_FAILURES = 10  # with fewer, the uncertainty of the fit matters more than chance in the count
_LARGE_PART = 0.2  # of the expected failures; units of one age that give less are not worth singling out


def failures_chart(forecast: FailureForecast) -> Chart:
    """The expected total of failures against further running, with its bounds."""
    factor, unit = period_unit(forecast.periods, time_unit_of(forecast))
    ends = factor * np.array([0, *(period.end for period in forecast.periods)], float)
    totals = [
        (each.cumulative.expected, each.cumulative.lower, each.cumulative.upper) for each in forecast.periods
    ]
    expected, lower, upper = np.array([(0, 0, 0), *totals], float).T
    traces = [Trace("Expected", ends, expected, COLOURS[0], weight=2)]
    if forecast.interval != "none":
        traces.append(bounds_trace(f"{percent(forecast.level)} bounds", ends, lower, upper, COLOURS[0]))
    time_title = axis_title("Further running from now", unit)
    return Chart("Failures to come", time_title, "Total failures from now", traces)


def _where_failures_come(forecast: FailureForecast) -> str:
    """Names the age with the highest chance of failing, and any other that gives much of the total."""

    def units(cohort: Cohort) -> str:
        where = f" with {condition_name(cohort.condition)}" if cohort.condition else ""
        count = "unit" if cohort.units == 1 else counted(cohort.units, "unit")
        return f"the {count} aged {stated_time(cohort.age, time_unit_of(forecast))}{where}"

    riskiest = max(forecast.cohorts, key=lambda each: each.probability)
    largest, total = forecast.cohorts[0], forecast.fleet.expected
    chance = share_text(riskiest.probability)
    if len(forecast.cohorts) == 1:
        return f"Each unit's chance of failing in that time is {chance}."
    text = f"The highest chance of failing in that time is {chance}, for {units(riskiest)}."
    if largest is not riskiest and largest.expected > _LARGE_PART * total:
        text += f" About {largest.expected / total:.0%} of the failures should come from {units(largest)}."
    return text


class FailuresReport(Subject[FailureForecast]):
    always_stated = ("method", "horizon", "seed")

    def title(self) -> str:
        return "Failures to come"

    def headlines(self) -> list[Headline]:
        forecast, fleet = self.outcome, self.outcome.fleet
        within = f"In each unit's next {stated_time(forecast.horizon, self.time_unit)}"
        enough = f"Enough in {percent(forecast.service_level)} of cases"
        failures = fleet.expected, fleet.lower, fleet.upper
        return [
            Headline("failures", "Failures expected", *failures, note=within, kind="count"),
            Headline("spares", "Spares to hold", fleet.spares, note=enough, kind="count"),
            Headline(
                "running", "Units running", forecast.running, note="All that have not failed", kind="count"
            ),
        ]

    def basis(self) -> str:
        forecast = self.outcome
        distribution = TITLES.get(forecast.distribution, forecast.distribution)
        text = f"From {counted(forecast.failed, 'failure')} so far, with {distribution} lives."
        if forecast.interval != "none":
            text += (
                f" The {percent(forecast.level)} bounds allow for chance and for the uncertainty of that fit."
            )
        return text

    def what_to_do(self) -> list[str]:
        forecast = self.outcome
        horizon = stated_time(forecast.horizon, self.time_unit)
        paragraphs = [
            f"Expect {expected_text(forecast.fleet, 'failure', forecast.level)} in the next {horizon} of "
            f"running. {spares_sentence(forecast.fleet.spares, forecast.service_level)}",
            _where_failures_come(forecast),
        ]
        if forecast.failed < _FEW_FAILURES and not (self.options().priors or self.options().shape):
            paragraphs.append(
                "So few failures say little about how the risk grows with age. If you know the Weibull shape "
                "from similar parts, give it as shape, or as a prior with method=bayes."
            )
        return paragraphs

    def checks(self) -> list[Verdict]:
        return model_verdicts(self.outcome.checks)

    def chart(self) -> Chart:
        return failures_chart(self.outcome)

    def assumptions(self) -> str:
        return (
            "The count assumes that every unit that has not failed is still in service and runs the whole "
            "period, and that no new kind of failure appears. New and replaced units are not counted."
        )

    def glossary(self) -> dict[str, str]:
        return {
            "Suspension": "A unit that had not failed when last seen.",
            "Horizon": "How much longer each unit is to run.",
            "Bounds": f"The failures should be within them in {percent(self.outcome.level)} of cases.",
            "Service level": "The chance that the spares are enough.",
        }

    def settings(self) -> Iterable[tuple[str, object]]:
        names = (name for name in OPTIONS if name in FAILURE_OPTIONS - {"path"})
        return self.used_settings(
            names, distribution=self.outcome.distribution, interval=self.outcome.interval
        )


SUBJECTS = {FailureForecast: FailuresReport}
BLOCKS = blocks_of(
    FailureForecast,
    failures_chart=Block("chart", "The failures to come, with their bounds", failures_chart),
    failure_periods=Block(
        "table",
        "The failures in each period, and the spares",
        lambda f: reported_periods(f.periods, f.level, f.service_level, time_unit_of(f)),
    ),
    failure_cohorts=Block(
        "table", "The running units by age, with their chance of failing", lambda f: cohort_table(f.cohorts)
    ),
    failure_parameters=Block(
        "table",
        "The parameters of the life distribution behind the failures to come",
        lambda f: parameters_table(f.parameters, f.level),
    ),
    failure_checks=Block("table", "The checks on the life distribution", lambda f: checks_table(f.checks)),
    failure_fit_plot=Block(
        "picture",
        "The life distribution on its probability paper",
        lambda f: probability_plot(AnalysisView(life_behind(f))),
    ),
)
