"""The reports of a policy and of re-profiling."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from xldeg.analysis.outcome import options_of
from xldeg.data.cells.grid import label_of
from xldeg.maintenance.policy import results
from xldeg.maintenance.policy.of_lives import AGE_OPTIONS
from xldeg.maintenance.policy.of_readings import POLICY_OPTIONS
from xldeg.maintenance.policy.results import FLAT, RUN_TO_LIMIT, THAN, Policy
from xldeg.maintenance.reprofiling import results as reprofiling
from xldeg.maintenance.reprofiling.reprofile import REPROFILE_OPTIONS
from xldeg.maintenance.reprofiling.results import Reprofiling
from xldeg.maintenance.results import limits_of
from xldeg.options import Options
from xldeg.report.glance import Headline, Verdict
from xldeg.report.plots import policy as plots
from xldeg.report.plots.canvas import Picture
from xldeg.report.subjects.subject import Subject
from xldeg.wording import percent, significant

Decision = TypeVar("Decision", Policy, Reprofiling)
_RISK = "The share of units that fail, or pass the limit, in service instead of being replaced in time."


def _scaled(time: float, *rates: float | None) -> list[float | None]:
    return [None if rate is None else significant(rate * time, 3) for rate in rates]


def _risk(risk: float, upper: float | None, note: str, *, allowed: bool) -> Headline:
    return Headline("risk", "Risk", risk if risk >= 1e-5 else "< 0.001%", None, upper, "%", note, not allowed)


class _DecisionReport(Subject[Decision]):
    def options(self) -> Options:
        return options_of(self.outcome)

    def headers(self) -> tuple[str, str]:
        return self.outcome.time_name, self.outcome.reading_name

    def basis(self) -> str:
        run = self.outcome
        return f"From {run.basis}. Ranges are {percent(run.level)} bounds, for the doubt about the fit."

    def checks(self) -> list[Verdict]:
        # A fleet that is too young has not passed a backtest; it has had none that tells.
        held = self.unwarned("backtest-failed") and (self.unwarned("young-fleet") or None)
        return [Verdict("Backtest", held), *self.fleet_checks()]

    def _settings(self, names: Iterable[str], **chosen: object) -> list[tuple[str, object]]:
        chosen = {"path": self.outcome.path, **chosen}
        return [(name, chosen.get(name) or getattr(self.options(), name)) for name in names]

    def _cost(self, *rates: float | None) -> Headline:
        (time, name), item = plots.cost_axis(self.outcome), plots.units_of(self.outcome).item
        cost, lower, upper = _scaled(time, *rates)
        return Headline("cost", "Cost", cost, lower, upper, note=f"{name}, for each {item}")

    def _recorded(self, rate: float | None) -> list[Headline]:
        """The cost's heading has its scale, which may differ from run to run."""
        time, name = plots.cost_axis(self.outcome)
        cost: list[Headline] = [] if rate is None else [Headline("cost", name, time * rate)]
        return [*(each for each in self.headlines() if each.name != "cost"), *cost]


class PolicyReport(_DecisionReport[Policy]):
    def title(self) -> str:
        return "Replacement policy" if self.outcome.path else "Replacement age"

    def _rule(self) -> list[Headline]:
        best, units = self.outcome[self.outcome.best], plots.units_of(self.outcome)
        if best.name == RUN_TO_LIMIT:
            return [
                Headline("best", "Best policy", "Run to limit", note="Replacing earlier does not pay"),
                Headline(
                    "service_life",
                    "Mean life",
                    best.service_life,
                    unit=units.time,
                    note="From new to the limit",
                ),
            ]
        if best.action_limit is None:
            return [
                Headline(
                    "replace_at",
                    "Replace at",
                    best.replace_at,
                    unit=units.time,
                    note="The age, counted from new",
                )
            ]
        limit: float | str
        if isinstance(best.action_limit, Mapping):
            limit, unit = " / ".join(map(label_of, best.action_limit.values())), ""
            note = " / ".join(best.action_limit)
        else:
            limit, unit, note = best.action_limit, units.reading, "When an inspection reads this or worse"
        return [
            Headline(
                "inspect_every", "Inspect every", best.inspect_every, unit=units.time, note="Counted from new"
            ),
            Headline("action_limit", "Replace at", limit, unit=unit, note=note),
        ]

    def headlines(self) -> list[Headline]:
        policy = self.outcome
        best, found = policy[policy.best], self._rule()
        cost, saved = self._cost(best.cost_rate, best.lower, best.upper), []
        if policy.reference != best.name and best.saving > 0:
            shares = best.saving_share, best.share_lower, best.share_upper
            saved = [Headline("saving", "Saving", *shares, "%", f"On {THAN[policy.reference]}")]
        note = f"Units that {plots.units_of(policy).fail} in service"
        if best.damage_risk:
            note = f"Units that fail in service: {percent(round(best.damage_risk, 3))} by damage"
        risk = _risk(best.risk, best.risk_upper, note, allowed=best.allowed)
        rest = [*saved, *[risk] * (best.name != RUN_TO_LIMIT)]
        return [*found, *[cost] * (len(found) + len(rest) < 4), *rest]

    def recorded(self) -> list[Headline]:
        return self._recorded(self.outcome[self.outcome.best].cost_rate)

    def what_to_do(self) -> list[str]:
        first, second, *rest = results.advice_of(self.outcome, plots.units_of(self.outcome))
        return [f"{first} {second}", *rest]

    def chart(self) -> Picture:
        return (
            plots.comparison(self.outcome)
            if self.outcome.best != RUN_TO_LIMIT
            else plots.age_curve(self.outcome)
        )

    def checks(self) -> list[Verdict]:
        if self.outcome.path:
            return super().checks()
        return [
            Verdict(
                "Distribution",
                all(check.passed for check in self.outcome.checks) if self.outcome.checks else None,
            )
        ]

    def settings(self) -> Iterable[tuple[str, object]]:
        if self.outcome.path:
            return [("threshold", limits_of(self.outcome)), *self._settings(POLICY_OPTIONS)]
        names = "method", "distribution", "interval", "level", "sides", "replicates", "seed", *AGE_OPTIONS
        return self._settings(names, distribution=self.outcome.distribution)

    def assumptions(self) -> str:
        return (
            "Assumed: new units are like these, one that fails is replaced at once, and the "
            "costs are as given, with no discounting."
        )

    def terms(self) -> dict[str, str]:
        found = {
            "Cost rate": "The long-run cost of keeping one unit in service for one unit of time.",
            "Risk": _RISK,
            "Service life": "The mean time from new to replacement, planned or not.",
            "Flat optimum": f"Settings within {FLAT:.0%} of the least cost are as good: choose the handiest.",
        }
        return found | (
            {"Action limit": "The reading at which an inspection sends a unit for replacement."}
            if self.outcome.intervals
            else {}
        )


class ReprofilingReport(_DecisionReport[Reprofiling]):
    def title(self) -> str:
        return "Re-profiling limit"

    def headlines(self) -> list[Headline]:
        result, units = self.outcome, plots.units_of(self.outcome)
        best, gain = result.best, result.gain
        cuts = f"From new to scrap, with {best.reprofilings:.1f} re-profilings"
        distance, lower, upper = _scaled(1, best.distance, best.lower, best.upper)
        found = [
            Headline(
                "action_limit",
                "Re-profile at",
                best.action_limit,
                unit=units.reading,
                note=f"When {result.flange} reads this or worse",
            ),
            Headline("distance", "Wheel life", distance, lower, upper, units.time, cuts),
        ]
        if gain is not None and gain.estimate > 0:
            label = "Saving" if result.aim == "cost" else "Distance gained"
            found.append(
                Headline("gain", label, gain.estimate, gain.lower, gain.upper, "%", "On present practice")
            )
        elif result.aim == "cost":
            found.append(self._cost(best.cost_rate, best.cost_lower, best.cost_upper))
        return [
            *found,
            _risk(best.risk, None, "Flanges that wear out in service", allowed=best.allowed),
        ]

    def recorded(self) -> list[Headline]:
        return self._recorded(self.outcome.best.cost_rate)

    def what_to_do(self) -> list[str]:
        first, second, *rest, cuts = reprofiling.advice_of(self.outcome, plots.units_of(self.outcome))
        return list(filter(None, [f"{first} {second}", " ".join(rest), cuts]))

    def chart(self) -> Picture:
        return plots.limit_chart(self.outcome)

    def settings(self) -> Iterable[tuple[str, object]]:
        result = self.outcome
        used = self._settings(REPROFILE_OPTIONS, inspect_every=result.inspect_every, max_risk=result.max_risk)
        return [("threshold", limits_of(result)), *used]

    def assumptions(self) -> str:
        return (
            "Assumed: each cut restores the flange in full, wear alone sends a wheel to the lathe (not "
            "flats or cracks), and a wheel is scrapped when the cut that is due would pass its limit."
        )

    def terms(self) -> dict[str, str]:
        return {
            "Action limit": "The flange reading at which an inspection sends a wheel to the lathe.",
            "Distance": "The mean from new to scrap, through every re-profiling.",
            "Risk": "The share of a flange's lives that end past its limit in service.",
        }
