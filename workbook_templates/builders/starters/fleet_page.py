"""The front page of a starter that asks which unit is next."""

from builders.live_book import Area
from builders.starters import charts, phrases
from builders.starters.front import Card, Front, Panel
from builders.starters.live_table import LiveTable
from xldeg.report.palette import PRIORITY

_BARS = 10
# A fill and an outline: the worklist's colours, but light enough to show a whisker.
_LOOKS = {word: (f"#{fill}", f"#{ink}") for word, (ink, fill) in PRIORITY.items()}
_LOOKS["overdue"] = "#E0605E", _LOOKS["overdue"][0]


def fleet_page(front: Front) -> None:
    worklist, periods = (front.table(listing) for listing in front.starter.listings[:2])
    unit = front.time_unit()
    cards = [*_urgent(front, worklist, unit), *_demand(front, periods)]
    scope = (
        '"Red means a chance of 50% or more of reaching the limit in the period, or an overdue inspection."'
    )
    front.show(worklist, scope, cards, [_most_urgent(front, worklist, unit), _replacements(front, periods)])


def _urgent(front: Front, table: LiveTable, unit: Area) -> list[Card]:
    work, (lower, upper) = front.work, table.header[2:4]
    counts = {word: f'COUNTIF({table.column("Priority")},"{word}")' for word in PRIORITY}
    due = work.cell("Overdue or red", f'IF({table.filled},{counts["overdue"]}+{counts["red"]},"")')
    among = f'IF({table.count}>{table.rows},"of the first {table.rows:,}","of "&{table.count}&" in service")'
    unknown = f'IF({counts["unknown"]}>0,", "&{counts["unknown"]}&" unknown","")'
    first = [
        work.cell(f"Most urgent: {title}", table.value(title, 1)) for title in ("Remaining", lower, upper)
    ]
    name = table.shown.cell(1)
    return [
        Card(
            '"Overdue or red"', phrases.count(due), f'{among}&"; "&{counts["amber"]}&" amber"&{unknown}', due
        ),
        Card(
            f'IF({name}="","Least life left","Life left in "&{name})&{unit}',
            phrases.justified(first[1], first[2])(first[0]),
            phrases.bounds(table.level, first[1], first[2], phrases.justified(first[1], first[2])),
            first[0],
        ),
    ]


def _demand(front: Front, table: LiveTable) -> list[Card]:
    titles = "To", "Total so far", "Total lower", "Total upper", table.header[-2]
    end, total, lower, upper, spares = (
        front.work.cell(f"Last period: {title}", f'IF({table.count}=0,"",{table.value(title, table.count)})')
        for title in titles
    )
    until = f'IF({end}="","",IF(ISNUMBER({end})," within "&{phrases.number(end)}," by "&{end}))'
    service = f'"enough, with a chance of "&MID({table.value(titles[-1], 0)},12,20)'
    return [
        Card(
            f'"Replacements"&{until}',
            phrases.count(total),
            phrases.bounds(table.level, lower, upper, phrases.count),
            total,
        ),
        Card(f'"Spares to hold"&{until}', phrases.count(spares), service, spares),
    ]


def _most_urgent(front: Front, table: LiveTable, unit: Area) -> Panel:
    work = front.work
    whiskers = [charts.series(table, title, height=_BARS) for title in table.header[1:4]]
    words = work.column("Chart: priority", _BARS, lambda row: table.value("Priority", row + 1))

    def label(row: int) -> str:
        named = f'TRIM({table.shown.cell(row + 1)}&" "&{table.value("Governing", row + 1)})'
        return f'{named}&IF({words.cell(row)}="","",", "&{words.cell(row)})'

    labels = work.column("Chart: names", _BARS, label)
    series = {
        look: work.array(f"Chart: {word}", f'IF({words}="{word}",{whiskers[0]},NA())', _BARS)
        for word, look in _LOOKS.items()
    }
    chart = charts.bars(work, labels, series, whiskers)
    return Panel('"The most urgent: remaining life, with bounds"', chart, f'"Since the last reading"&{unit}')


def _replacements(front: Front, table: LiveTable) -> Panel:
    work, height = front.work, int(front.starter.settings["periods"])
    ends = work.column("Chart: ends", height, lambda row: table.value("To", row + 1))
    labels = work.column(
        "Chart: periods",
        height,
        lambda row: f"IF(ISNUMBER({ends.cell(row)}),{phrases.number(ends.cell(row))},{ends.cell(row)})",
    )
    whiskers = [charts.series(table, title, height=height) for title in table.header[2:5]]
    chart = charts.bars(work, labels, {charts.LIGHT: whiskers[0]}, whiskers, upright=True)
    which = f'IF({table.count}>{height},"each of the first {height} periods","each period")'
    return Panel(f'"Replacements in "&{which}&", with bounds"', chart, '"End of the period"')
