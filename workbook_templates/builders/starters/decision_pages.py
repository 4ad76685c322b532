"""The front pages of the starters that choose: when to replace, and when to re-profile."""

from collections.abc import Sequence

from builders.live_book import Area
from builders.starters import charts, phrases
from builders.starters.front import Card, Front, Panel
from builders.starters.live_table import LiveTable


class _Row:
    """The row of a table that has this name in its first column."""

    def __init__(self, table: LiveTable, label: str, name: str) -> None:
        self.table, self.label = table, label
        found = f'IFERROR(MATCH({name},{table.column(table.header[0])},0),"")'
        self.row = table.work.cell(f"{label}: row", f'IF({table.filled},{found},"")')

    def cell(self, title: str, scale: object = 1) -> Area:
        value = self.table.value(title, self.row)
        return self.table.work.cell(
            f"{self.label}: {title}", f"IF(ISNUMBER({value}),{value}*{scale},{value})"
        )

    def card(
        self, label: str, titles: Sequence[str], scale: object = 1, say: phrases.Wording | None = None
    ) -> Card:
        """`titles` are of the estimate and its bounds."""
        value, lower, upper = (self.cell(title, scale) for title in titles)
        say = say or phrases.justified(lower, upper)
        return Card(label, say(value), phrases.bounds(self.table.level, lower, upper, say), value)


def _marks(present: Area) -> str:
    return f'": ● best"&IF(ISNUMBER({present}),", ◆ present","")'


def _legible_time(front: Front, life: Area) -> Area:
    """1, 1,000 or 1,000,000, as in the advice: the time for which a cost is given."""
    return front.work.cell("Costs are per", f"IFERROR(1000^MAX(0,INT((LOG10({life})-1)/3)),1)")


def _cost_name(front: Front, per: Area, unit: Area) -> Area:
    currency = f'IFERROR({front.inputs.setting("currency")}&"","")'
    named = f'IF({currency}="","Cost",{currency})&" per "&FIXED({per},0)'
    return front.work.cell("A cost's name", f'{named}&SUBSTITUTE(SUBSTITUTE({unit},"(",""),")","")')


def policy_page(front: Front) -> None:
    work, unit = front.work, front.time_unit()
    table = front.table(front.starter.listings[0])
    model = table.lines.cell(0)
    name = work.cell("The best policy", f'IFERROR(MID({model},FIND("best=",{model})+5,40),"")')
    best, aged, inspected, present = (
        _Row(table, label, key)
        for label, key in {
            "Best": str(name),
            "Age": '"age"',
            "Condition": '"condition"',
            "Present": '"present"',
        }.items()
    )
    per = _legible_time(front, best.cell("Service life"))
    cost = _cost_name(front, per, unit)
    every, age, limit, risk = map(best.cell, ("Inspect every", "Replace at", "Action limit", "Risk"))
    when = work.cell("Best: interval or age", f"IF(ISNUMBER({every}),{every},{age})")
    cards = [
        Card(
            f'IF(ISNUMBER({every}),"Inspect every"&{unit},'
            f'IF(ISNUMBER({age}),"Replace at age"&{unit},"Best policy"))',
            f'IF({name}="run-to-limit","Run until worn out",{phrases.number(when)})',
            f'IF({limit}="","with no inspections","and replace at a reading of "&{limit})',
            when,
        ),
        best.card(str(cost), table.header[1:4], per),
        best.card(
            f'"Saving against "&IF({present.row}="","running until worn out","present practice")',
            ("Share saved", "Saved, lower", "Saved, upper"),
            say=phrases.share,
        ),
        Card('"Risk"', phrases.share(risk), '"of units reach the limit in service"', risk),
    ]
    panels = []
    for listing, chosen in zip(front.starter.listings[1:], (aged, inspected), strict=True):
        curve = front.table(listing)
        along, now = curve.header[0], present.cell(curve.header[0])
        titles = [title for title in curve.header if title.startswith(("Cost rate", "Lower", "Upper"))]
        lines = [charts.series(curve, title, per) for title in titles]
        marks = [(row.cell(along), row.cell("Cost rate", per)) for row in (chosen, present)]
        axes = {"min": 0, "num_format": charts.AGES}, {"min": 0}
        chart = charts.curve(work, charts.series(curve, along), lines, marks, *axes)
        drawn = f'{cost}&", {listing.title.lower()}"&{_marks(now)}'
        heading = f'IF({curve.filled},{drawn},"{listing.title}: see the sheet {listing.sheet}")'
        panels.append(Panel(heading, chart, f'"{along}"&{unit}'))
    scope = '"Long-run figures for one unit. The policies are: run until worn out, replace by age, inspect."'
    front.show(table, scope, cards, panels, advice=9)


def reprofiling_page(front: Front) -> None:
    work, unit = front.work, front.time_unit()
    table, curve = (front.table(listing) for listing in front.starter.listings)
    best, present = _Row(table, "Best", '"best"'), _Row(table, "Present", '"present"')
    limit, now, cuts, risk = (
        best.cell("Action limit"),
        present.cell("Action limit"),
        best.cell("Re-profilings"),
        best.cell("Risk"),
    )
    distances = table.header[2:5]
    cards = [
        Card(
            '"Re-profile at a flange of"',
            phrases.number(limit),
            f'{phrases.percent(risk)}&" wear out in service"',
            limit,
        ),
        best.card(f'"A wheel then runs"&{unit}', distances),
        present.card(f'"At the present limit"&IF({now}="",""," of "&{now})&{unit}', distances),
        Card('"Re-profilings"', phrases.count(cuts), '"in a wheel\'s life, on average"', cuts),
    ]
    limits = charts.series(curve, "Action limit")

    costs = "Cost rate", "Cost, lower", "Cost, upper"
    priced, per = f"ISNUMBER({best.cell(costs[0])})", _legible_time(front, best.cell("Distance"))

    def aimed_at(cost: Area, distance: Area) -> Area:
        return work.array("Chart: cost or distance", f"IF({priced},{cost},{distance})", cost.height)

    lines = [
        aimed_at(charts.series(curve, cost, per), charts.series(curve, distance))
        for cost, distance in zip(costs, distances, strict=True)
    ]
    points = (limit, best), (now, present)
    marks = [(x, aimed_at(row.cell(costs[0], per), row.cell(distances[0]))) for x, row in points]
    aim = charts.curve(work, limits, lines, marks, {}, {})
    marks, shares = [(x, row.cell("Risk")) for x, row in points], {"min": 0, "num_format": "0%"}
    risks = charts.curve(work, limits, [charts.series(curve, "Risk")], marks, {}, shares)
    heading = f'IF({priced},{_cost_name(front, per, unit)},"A wheel\'s life"&{unit})&", with bounds"'
    caption = '"Flange limit for re-profiling"'
    panels = [
        Panel(f"{heading}&{_marks(now)}", aim, caption),
        Panel(f'"Flanges that wear out in service"&{_marks(now)}', risks, caption),
    ]
    scope = (
        '"Re-profiling restores the flange and uses up diameter. The best limit gives "'
        f'&IF({priced},"the least cost","the most distance")&" within the accepted risk."'
    )
    front.show(table, scope, cards, panels, advice=9)
