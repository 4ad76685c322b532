"""The report of a test plan, and its blocks."""

from collections.abc import Iterable

from xldeg.analysis.records import SUBJECTS as MODEL_CHECKS
from xldeg.data.conditions import condition_name
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.options import OPTIONS
from xldeg.planning.demonstration import LIKELY
from xldeg.planning.results import (
    Planning,
    b_life_name,
    chance_text,
    demonstration_lines,
    demonstrations_table,
    plan_lines,
    plan_table,
    plans_table,
    values_table,
)
from xldeg.report.plots import planning as plots
from xldeg.report.plots.canvas import Picture
from xldeg.report.subjects.subject import Block, Subject, blocks_of
from xldeg.report.tiles import Headline, Verdict
from xldeg.wording import counted, listing, percent, roughly, time_span, with_unit


class PlanningReport(Subject[Planning]):
    def title(self) -> str:
        return "Test plan" if self.outcome.plan else "Demonstration plan"

    def _cost_headline(self, cost: float | None) -> list[Headline]:
        if cost is None:
            return []
        return [
            Headline(
                "cost",
                "Cost",
                cost,
                unit=self.outcome.currency or "",
                note="Of the whole test",
                kind="setting",
            )
        ]

    def _duration_headline(self, label: str, duration: float | None, note: str) -> Headline:
        return Headline("duration", label, duration, unit=self.time_unit, note=note, kind="setting")

    def _demonstration_headlines(self) -> list[Headline]:
        """The first four that apply of: units, test time, chance of passing, cost and reliability."""
        planning, test = self.outcome, self.outcome.demonstration
        assert test is not None
        allowed = f"At most {test.failures} may fail" if test.failures else "None may fail"
        tiles = [
            Headline("test_units", "Units", test.units, note=allowed, kind="count", title="Units to test")
        ]
        if test.duration:
            tiles.append(self._duration_headline("Test time", test.duration, "For each unit"))
        if (chance := test.pass_chance) is not None:
            note = "If units are as good as you expect"
            tiles.append(
                Headline(
                    "pass_chance",
                    "Chance of passing",
                    chance,
                    unit="%",
                    note=note,
                    alarm=chance < LIKELY,
                    share_words=chance_text,
                )
            )
        tiles += self._cost_headline(test.cost)
        note = f"With {percent(planning.level)} confidence"
        tiles.append(
            Headline(
                "reliability", "Reliability shown", planning.reliability, unit="%", note=note, kind="setting"
            )
        )
        return tiles[:4]

    def headlines(self) -> list[Headline]:
        planning, plan = self.outcome, self.outcome.plan
        if plan is None:
            return self._demonstration_headlines()
        read = f"Each is read {counted(plan.readings, 'time')}"
        label = f"{b_life_name(planning.quantile)} precision"
        aim = (
            "Half of such tests do better"
            if planning.aim is None
            else f"The aim is {percent(planning.aim)} or less"
        )
        return [
            Headline("test_units", "Units", plan.units, note=read, kind="count", title="Units to test"),
            self._duration_headline("Duration", plan.duration, "From the start to the last reading"),
            Headline(
                "precision",
                label,
                plan.precision,
                unit="%",
                note=aim,
                alarm=plan.reaches is False,
                share_words="{:.1%}".format,
            ),
            *self._cost_headline(plan.cost),
        ]

    def basis(self) -> str:
        values, plan = self.outcome.values, self.outcome.plan
        if plan is None or values is None or values.gauge_error is None:
            return "From the binomial distribution. The confidence is one-sided."
        source = f"a pilot of {values.pilot_units:,} units" if values.pilot_units else "your planning values"
        life = time_span(values.median_life, self.time_unit, 3)
        gauge = with_unit(roughly(values.gauge_error, 3), self.reading_unit)
        where = f" at {condition_name(values.condition)}" if values.condition else ""
        return f"From {source}: median life {life}{where}, spread {values.spread:.0%}, gauge error {gauge}."

    def what_to_do(self) -> list[str]:
        plan, demonstration = plan_lines(self.outcome), demonstration_lines(self.outcome)
        test = self.outcome.demonstration
        if test and test.pass_chance is not None and test.pass_chance < LIKELY:
            demonstration[0] = (
                "The demonstration is more likely to fail than to pass, even if the units are as good as you "
                f"expect. Read the warning before you run it. {demonstration[0]}"
            )
        if not plan:
            return demonstration
        details = [" ".join(plan[1:])] if plan[1:] else []
        return [plan[0], *details, *demonstration[:1]]

    def checks(self) -> list[Verdict]:
        planning, codes = self.outcome, {notice.code for notice in self.outcome.warnings}
        verdicts = []
        if planning.plan and planning.aim is not None:
            verdicts.append(
                Verdict(
                    "Aim for precision",
                    planning.plan.reaches,
                    "reached" if planning.plan.reaches else "not reached",
                )
            )
        if planning.values and planning.values.pilot_units:
            verdicts.append(Verdict("Pilot large enough", "small-pilot" not in codes))
            verdicts.append(Verdict("Model fits the pilot", not codes & MODEL_CHECKS.keys()))
        if any(test.pass_chance is not None for test in planning.demonstrations):
            likely = "unlikely-to-pass" not in codes
            verdicts.append(
                Verdict("Demonstration", likely, "likely to pass" if likely else "unlikely to pass")
            )
        return verdicts

    def assumptions(self) -> str:
        planning, assumed = self.outcome, []
        if planning.plan and planning.values:
            assumed = [
                f"that wear keeps to the {planning.path} path",
                "that readings have independent errors",
                f"that lives follow the {DISTRIBUTIONS[planning.values.distribution].title} distribution",
            ]
            if planning.plan.levels:
                assumed.append("that stress affects life as the model's terms say")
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

    def glossary(self) -> dict[str, str]:
        planning, terms = self.outcome, {}
        if planning.plan:
            b_life = b_life_name(planning.quantile)
            terms = {
                b_life: f"The age by which {percent(planning.quantile)} of the units have failed.",
                "Precision": f"How far the test's {percent(planning.level)} bounds lie from their middle. "
                "At 20%, each is a factor of 1.2 from it. Half of all tests do better, and half worse.",
                "Spread": "How much lives differ from unit to unit: the standard deviation of log life.",
                "Gauge error": "The standard deviation of the error in one reading.",
                "Pilot": "Earlier readings of similar units. They give the life, spread and gauge error.",
            }
        if planning.demonstrations:
            terms |= {
                "Demonstration": "A pass-or-fail test of a reliability, which needs no readings.",
                "Confidence": "A product below the required reliability fails the test at least this often.",
                "Chance of passing": "The chance for a product as good as you expect. It can still fail.",
                "Shape": "The Weibull shape. Above 1, units wear out, and a longer test counts for more.",
            }
        return terms


SUBJECTS = {Planning: PlanningReport}
BLOCKS = blocks_of(
    Planning,
    precision_chart=Block("picture", "A test's precision against its number of units", plots.precision_chart),
    schedule_chart=Block(
        "picture", "A test's precision against its readings and its duration", plots.schedule_chart
    ),
    test_plan=Block("table", "The test that was chosen", lambda p: plan_table(p.plan)),
    test_plans=Block(
        "table",
        "Tests that differ from the chosen one in one respect",
        lambda p: plans_table(p.plans, p.plan),
    ),
    planning_values=Block("table", "What a test plan assumes", lambda p: values_table(p.values, p.quantile)),
    demonstrations=Block(
        "table",
        "The tests that demonstrate the reliability",
        lambda p: demonstrations_table(p.demonstrations, p.demonstration),
    ),
    demonstration_chart=Block(
        "picture", "The units that a demonstration needs, by test time", plots.demonstration_chart
    ),
    passing_chart=Block("picture", "The chance of passing each demonstration", plots.passing_chart),
)
