"""The front pages of the starters that size a test. They have no data, only planning values."""

from builders.live_book import Area
from builders.starters import charts, phrases
from builders.starters.front import Card, Front, Panel


def precision_page(front: Front) -> None:
    work, unit = front.work, front.time_unit()
    plan, plans = (front.table(listing) for listing in front.starter.listings)
    # The plan's rows keep their places.
    units, readings, duration, precision, lower, upper, cost = (
        work.cell(f"The plan: {row[0]}", plan.value("Value", number))
        for number, row in enumerate(plan.body[:7], 1)
    )
    say = phrases.justified(lower, upper)
    typical = f'"typical bounds: "&{say(lower)}&" to "&{say(upper)}'
    cards = [
        Card('"Units to test"', phrases.count(units), f'"each read "&{readings}&" times"', units),
        Card(f'"Duration"&{unit}', phrases.number(duration), '"with evenly spaced readings"', duration),
        Card('"Precision of the B-life"', phrases.per_hundred(precision), typical, precision),
        Card('"Cost"', phrases.number(cost), '"of units, readings and time"', cost),
    ]

    def by_units(title: str, scale: float = 1) -> Area:
        values = charts.series(plans, title, scale)
        kept = f'IFERROR(IF({plans.column("Varied")}="units",{values},NA()),NA())'
        return work.array(f"Chart: {title} by units", kept, values.height)

    sizes, share = by_units("Units"), work.cell("Precision as a share", f'IFERROR({precision}/100,"")')
    shares = {"min": 0, "num_format": "0%"}
    falling = charts.curve(
        work, sizes, [by_units("Precision (%)", 0.01)], [(units, share)], {"min": 0}, shares
    )
    funnel = charts.scatter(work, {"min": 0}, {})
    for title, bound in (("Typical lower", lower), ("Typical upper", upper)):
        charts.add_line(funnel, sizes, by_units(title))
        charts.add_mark(work, funnel, (units, bound))
    panels = [
        Panel('"Precision against the number of units: ● the plan"', falling, '"Units"'),
        Panel(f'"The B-life\'s typical bounds"&{unit}&": ● the plan"', funnel, '"Units"'),
    ]
    scope = '"A precision of 25% means that each bound is a factor of 1.25 from the middle of the two."'
    front.show(plan, scope, cards, panels, advice=4)


def demonstration_page(front: Front) -> None:
    work, unit = front.work, front.time_unit()
    table = front.table(front.starter.listings[0])
    row = work.cell("The plan's row", f'IFERROR(MATCH("?*",{table.column("Note")},0),"")')
    failures, units, time, chance, cost = (
        work.cell(f"The plan: {title}", table.value(title, row)) for title in table.header[:5]
    )
    cards = [
        Card(
            '"Units to test"',
            phrases.count(units),
            f'"of which "&IF({failures}=0,"none",{failures})&" may fail"',
            units,
        ),
        Card(f'"Time for each"&{unit}', phrases.number(time), '"or until it fails"', time),
        Card('"Chance of passing"', phrases.per_hundred(chance), '"if the units are as you expect"', chance),
        Card('"Cost"', phrases.number(cost), '"of units and time"', cost),
    ]
    height = len(table.body)
    times = work.column("Chart: times", height, lambda row: table.value(table.header[2], row + 1))

    def label(row: int) -> str:
        allowed, lasting = table.shown.cell(row + 1), times.cell(row)
        return (
            f'IF({allowed}="","",{allowed}&" may fail"&IF({lasting}="",""," in "&{phrases.number(lasting)}))'
        )

    labels = work.column("Chart: tests", height, label)
    chosen = work.column("Chart: 1 for the plan", height, lambda place: f"1*({row}={place + 1})")
    which = f'IF({table.count}>{height}," in the first {height} tests","")&"; the plan is dark"'

    def panel(title: str, heading: str, most: int | None = None) -> Panel:
        values = charts.series(table, title, height=height)
        series = {
            look: work.array(f"Chart: {title}", f"IF({chosen}={flag},{values},NA())", height)
            for flag, look in enumerate((charts.LIGHT, charts.DARK))
        }
        return Panel(f'"{heading}"&{which}', charts.bars(work, labels, series, most=most), f'"{title}"')

    panels = [panel("Units", "Units needed"), panel("Chance of passing (%)", "Chance of passing", 100)]
    scope = (
        '"Choose a test below before you start. Passing it demonstrates the reliability, at this confidence."'
    )
    front.show(table, scope, cards, panels, advice=4)
