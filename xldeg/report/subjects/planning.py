"""The report of a test plan."""

from collections.abc import Iterable

from xldeg.analysis.outcome import options_of
from xldeg.analysis.records import SUBJECTS
from xldeg.data.conditions import condition_name
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.options import OPTIONS, Options
from xldeg.planning.demonstration import LIKELY
from xldeg.planning.results import Planning, b_life_name, demonstration_lines, plan_lines
from xldeg.report.glance import Headline, Verdict
from xldeg.report.plots import planning as plots
from xldeg.report.plots.canvas import Picture
from xldeg.report.subjects.subject import Subject
from xldeg.wording import listing, percent, plain, significant


class PlanningReport(Subject[Planning]):
    def title(self) -> str:
        return "Test plan" if self.outcome.plan else "Demonstration plan"

    def options(self) -> Options:
        return options_of(self.outcome)

    def _cost(self, cost: float | None) -> list[Headline]:
        unit = self.outcome.currency or ""
        return [] if cost is None else [Headline("cost", "Cost", cost, unit=unit, note="Of the whole test")]

    def _of_demonstration(self) -> list[Headline]:
        planning, test = self.outcome, self.outcome.demonstration
        assert test is not None
        allowed = f"At most {test.failures} may fail" if test.failures else "None may fail"
        shown = f"With {percent(planning.level)} confidence"
        found = [Headline("test_units", "Units", test.units, note=allowed)]
        if test.duration:
            found.append(
                Headline("duration", "Test time", test.duration, unit=self.time_unit, note="Of each unit")
            )
        if test.pass_chance is not None:
            note, low = "If the planning values hold", test.pass_chance < LIKELY
            found.append(
                Headline("pass_chance", "Chance of passing", test.pass_chance, unit="%", note=note, alarm=low)
            )
        found += self._cost(test.cost)
        return [
            *found,
            Headline("reliability", "Reliability shown", planning.reliability, unit="%", note=shown),
        ][:4]

    def headlines(self) -> list[Headline]:
        planning, plan = self.outcome, self.outcome.plan
        if plan is None:
            return self._of_demonstration()
        label = f"{b_life_name(planning.quantile)} precision"
        aim = (
            "Half of such tests do better" if planning.aim is None else f"The aim is {percent(planning.aim)}"
        )
        return [
            Headline("test_units", "Units", plan.units, note=f"Each read {plan.readings} times"),
            Headline("duration", "Duration", plan.duration, unit=self.time_unit, note="To the last reading"),
            Headline("precision", label, plan.precision, unit="%", note=aim, alarm=plan.reaches is False),
            *self._cost(plan.cost),
        ]

    def basis(self) -> str:
        values, plan = self.outcome.values, self.outcome.plan
        if values is None or plan is None:
            return "From the binomial distribution. The confidence is one-sided."
        source = f"a pilot of {values.pilot_units:,} units" if values.pilot_units else "planning values"
        life = f"{plain(significant(values.median_life, 4))} {self.time_unit}".strip()
        gauge = f"{values.gauge_error:.3g} {self.reading_unit}".strip()
        where = f" at {condition_name(values.condition)}" if values.condition else ""
        return f"From {source}: median life {life}{where}, spread {values.spread:.0%}, gauge error {gauge}."

    def what_to_do(self) -> list[str]:
        plan, shown = plan_lines(self.outcome), demonstration_lines(self.outcome)
        if not plan:
            return shown
        return list(filter(None, [plan[0], " ".join(plan[1:]), *shown[:1]]))

    def checks(self) -> list[Verdict]:
        planning, codes = self.outcome, {notice.code for notice in self.outcome.warnings}
        found = []
        if planning.plan and planning.aim is not None:
            found.append(
                Verdict("Aim", planning.plan.reaches, "reached" if planning.plan.reaches else "not reached")
            )
        if planning.values and planning.values.pilot_units:
            found.append(Verdict("Pilot's size", "small-pilot" not in codes))
            found.append(Verdict("Pilot's model", not codes & SUBJECTS.keys()))
        if any(test.pass_chance is not None for test in planning.demonstrations):
            likely = "unlikely-to-pass" not in codes
            found.append(Verdict("Demonstration", likely, "likely to pass" if likely else "unlikely to pass"))
        return found

    def assumptions(self) -> str:
        planning, assumed = self.outcome, []
        if planning.plan and planning.values:
            assumed = [
                f"that wear keeps to the {planning.path} path",
                "that readings have independent errors",
                f"that lives are {DISTRIBUTIONS[planning.values.distribution].title}",
            ]
            if planning.plan.levels:
                assumed.append("that the terms describe how stress affects life")
        return f"The plan assumes {listing([*assumed, 'that the units on test are like those in service'])}."

    def chart(self) -> Picture | None:
        return plots.precision_chart(self.outcome) or plots.demonstration_chart(self.outcome)

    def settings(self) -> Iterable[tuple[str, object]]:
        planning, options = self.outcome, self.options()
        used: dict[str, object] = {"level": planning.level}
        if planning.plan and planning.values:
            used |= {"threshold": planning.threshold, "path": planning.path, "quantiles": planning.quantile}
            used |= {"distribution": planning.values.distribution, "seed": planning.seed}
        return ({name: getattr(options, name) for name in OPTIONS if name in options.given} | used).items()

    def terms(self) -> dict[str, str]:
        planning, terms = self.outcome, {}
        if planning.plan:
            terms = {
                b_life_name(
                    planning.quantile
                ): f"The age by which {percent(planning.quantile)} of the units have failed.",
                "Precision": f"How far apart the test's {percent(planning.level)} bounds will be. At 20%, "
                "each is a factor of 1.2 from their middle. Half of all tests do better than the figure, and "
                "half worse.",
                "Spread": "How much lives differ from unit to unit: the standard deviation of their "
                "logarithm.",
                "Gauge error": "The standard deviation of the error in one reading.",
                "Pilot": "Earlier readings of like units, from which life, spread and gauge error are taken.",
            }
        if planning.demonstrations:
            terms |= {
                "Demonstration": "A pass-or-fail test of a reliability, which needs no readings.",
                "Confidence": "A product that falls short of the reliability fails the test at least this "
                "often.",
                "Chance of passing": "That of a product as good as the planning values. A good one can still "
                "fail.",
                "Shape": "Of the Weibull distribution. Above 1, units wear out, and a longer test counts for "
                "more.",
            }
        return terms
