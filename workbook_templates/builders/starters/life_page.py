"""The front page of a starter that asks how long units last."""

from collections.abc import Callable
from dataclasses import dataclass

from builders.live_book import Area, Reference
from builders.starters import charts, phrases
from builders.starters.front import Card, Front, Panel
from builders.starters.starter import Listing

PERCENTS = (1, 2, 5, 10, 15, 20, 30, 40, 50, 60, 70, 80, 90)  # the curve's points
_BARS = 4


class Lives:
    """The life figures of the working condition with the shortest B-life, since it is the one to plan on.

    Each condition has a run of rows in the table: the mean, the B-lives, then the reliability.
    """

    def __init__(self, front: Front) -> None:
        self.front, work = front, front.work
        self.unit = front.time_unit()
        self.fractions = work.block("Fractions failed", len(PERCENTS))
        for row, percent in enumerate(PERCENTS):
            front.book.write(self.fractions.cell(row), percent / 100, {"num_format": "0%"})
        front.book.workbook.define_name("live_fractions", f"={self.fractions}")
        choices = {"validate": "list", "source": "=live_fractions"}
        self.fraction = front.ask("Fraction failed", 0.1, choices, "0%")
        self.time = front.inputs.boxes["at"]
        changes = {"quantiles": Reference.constant("; ".join(f"{percent}%" for percent in PERCENTS))}
        formula = front.starter.listings[0].formula
        self.table = table = front.table(Listing("", "Front page", "", formula, 800), changes)
        self.step = work.cell(
            "The fraction's place", f'IFERROR(MATCH({self.fraction},{self.fractions},0),"")'
        )
        self.name = work.cell(
            "The B-life's name", f'IF({self.step}="","B-life","B"&ROUND(100*{self.fraction},0))'
        )
        self.lower, self.upper = table.header[2:4]
        estimates = table.column("Estimate")
        # The row breaks ties. A B-life with no value comes first, rather than be passed over.
        rank = f"IF(ISNUMBER({estimates}),{estimates},-1)*(1+ROW({table.shown.rows(1, table.rows)})/1E+12)"
        self.ranks = work.array(
            "B-lives to rank", f'IFERROR(IF({table.column("Figure")}={self.name},{rank},""),"")', table.rows
        )
        self.row = work.cell("Row of the shortest", self.row_ranked(1))
        self.chosen = self._figure("B-life", 0)

    def row_ranked(self, place: int) -> str:
        return f'IFERROR(MATCH(SMALL({self.ranks},{place}),{self.ranks},0),"")'

    def _figure(self, label: str, rows_on: object, start: str = "B") -> list[Area]:
        """The estimate and bounds so many rows after the B-life, if that row's name has this `start`."""
        row = f"{self.row}+{rows_on}"
        right = f'LEFT({self.table.value("Figure", row)})="{start}"'
        return [
            self.front.work.cell(f"{label}: {title}", f'IF({right},{self.table.value(title, row)},"")')
            for title in ("Estimate", self.lower, self.upper)
        ]

    def _card(self, label: str, figure: list[Area], say: phrases.Wording | None = None) -> Card:
        estimate, lower, upper = figure
        say = say or phrases.justified(lower, upper)
        return Card(label, say(estimate), phrases.bounds(self.table.level, lower, upper, say), estimate)

    def cards(self) -> list[Card]:
        _, lower, upper = self.chosen
        meaning = f'IF(ISNUMBER({lower}),"the lower bound of "&{self.name},"there is no lower bound")'
        reliability = self._figure("Reliability", f"{len(PERCENTS) + 1}-{self.step}", "R")
        return [
            self._card(f'{self.name}&" life"&{self.unit}', self.chosen),
            Card(f'"Life to plan on"&{self.unit}', phrases.justified(lower, upper)(lower), meaning, lower),
            self._card(
                f'"Reliability at "&{phrases.count(self.time)}&{self.unit}', reliability, phrases.percent
            ),
            self._card(f'"Mean life"&{self.unit}', self._figure("Mean life", f"-{self.step}", "M")),
        ]

    def scope(self) -> str:
        condition, many = self.table.value("Condition", self.row), f"COUNT({self.ranks})"
        first = f'IF({self.table.count}>{self.table.rows},"the first ","")'
        worst = f'IF({many}>1,", the shortest-lived of "&{first}&{many}&" conditions","")'
        meaning = f'{self.name}&" is the age by which "&ROUND(100*{self.fraction},0)&"% of units fail."'
        where = f'IF({condition}="",""," These figures are for "&{condition}&{worst}&".")'
        return f'IF({self.step}="","Choose a fraction failed from the list.",{meaning}&{where})'

    def curve(self) -> Panel:
        work, table = self.front.work, self.table

        def points(title: str) -> tuple[Area, Area]:
            def age(row: int) -> str:
                return charts.plotted(table.value(title, f"{self.row}-{self.step}+{row + 1}"))

            ages = work.column(f"Chart: {title}", len(PERCENTS), age)
            return ages, work.array("Chart: fractions", charts.beside(ages, self.fractions), ages.height)

        chart = charts.scatter(
            work,
            {"min": 0, "num_format": charts.AGES},
            {"min": 0, "max": 1, "major_unit": 0.2, "num_format": "0%"},
        )
        for title in (self.lower, self.upper):
            charts.add_bound(chart, *points(title))
        charts.add_line(chart, *points("Estimate"))
        charts.add_mark(work, chart, (self.chosen[0], self.fraction))
        heading = f'"Fraction failed"&IF(ISNUMBER({self.chosen[0]}),"; "&{self.name}&" marked","")'
        heading += (
            f'&IF(COUNT({self.chosen[1]},{self.chosen[2]})>0,"; "&{self.table.level}&" bounds dashed","")'
        )
        return Panel(heading, chart, f'"Age"&{self.unit}')

    def by_condition(self) -> Panel:
        work, table = self.front.work, self.table
        rows = work.column("Chart: rows", _BARS, lambda row: self.row_ranked(row + 1))
        labels = work.column("Chart: conditions", _BARS, lambda row: table.value("Condition", rows.cell(row)))

        def values(title: str) -> Area:
            return work.column(
                f"Chart: {title}", _BARS, lambda row: charts.plotted(table.value(title, rows.cell(row)))
            )

        whiskers = [values(title) for title in ("Estimate", self.lower, self.upper)]
        chart = charts.bars(work, labels, {charts.LIGHT: whiskers[0]}, whiskers)
        which = f'IF(COUNT({self.ranks})>{_BARS}," of the {_BARS} shortest-lived conditions"," by condition")'
        return Panel(f'{self.name}&{which}&", with bounds"', chart, f'{self.name}&" life"&{self.unit}')

    def by_distribution(self) -> Panel:
        work = self.front.work
        listing = next(each for each in self.front.starter.listings if each.formula == "XLDEG_DISTS")
        table = self.front.table(listing)
        height = len(table.body)
        labels = work.column("Chart: distributions", height, lambda row: table.value("Distribution", row + 1))
        behind = work.column("Chart: behind", height, lambda row: table.value("Behind best", row + 1))

        def lives(test: str) -> Area:
            def life(row: int) -> str:
                return f"IF({behind.cell(row)}{test},{charts.plotted(table.value('B10', row + 1))},NA())"

            return work.column("Chart: B10", height, life)

        chart = charts.bars(work, labels, {charts.DARK: lives("<=2"), charts.LIGHT: lives(">2")})
        told = (
            f'IF({table.filled},"; the dark ones fit as well as the best",": see the sheet {listing.sheet}")'
        )
        return Panel(f'"B10 by distribution"&{told}', chart, f'"B10 life"&{self.unit}')


@dataclass(frozen=True)
class LifePage:
    """`left` and `right` make the two charts."""

    left: Callable[[Lives], Panel]
    right: Callable[[Lives], Panel] = Lives.curve

    def __call__(self, front: Front) -> None:
        lives = Lives(front)
        front.show(lives.table, lives.scope(), lives.cards(), [self.left(lives), self.right(lives)])
