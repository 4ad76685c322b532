"""A chart of lines and points, which a spreadsheet can draw itself."""

from dataclasses import dataclass

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from xldeg.numerics.linalg import Array
from xldeg.report.plots.canvas import Picture, legend_below, rule_axis

_LINES = {None: "o", "solid": "-", "dash": "--"}


@dataclass(frozen=True, eq=False)
class Trace:
    """A NaN breaks the line, so that one series can draw many paths."""

    name: str
    x: Array
    y: Array
    colour: str
    line: str | None = "solid"  # None for markers alone
    weight: float = 1.0
    in_legend: bool = True


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    traces: list[Trace]
    y_format: str = "General"

    def as_picture(self) -> Picture:
        def paint(figure: Figure) -> None:
            axes = figure.subplots()
            for trace in self.traces:
                label = trace.name if trace.in_legend else None
                axes.plot(
                    trace.x,
                    trace.y,
                    _LINES[trace.line],
                    color=f"#{trace.colour}",
                    lw=trace.weight,
                    ms=2.5,
                    label=label,
                )
            axes.set(title=self.title, ylabel=self.y_title[:60], xlim=(0, None))
            if self.y_format == "0%":
                axes.yaxis.set_major_formatter(PercentFormatter(1))
            rule_axis(axes.xaxis, self.x_title)
            legend_below(figure, axes)

        return Picture(3.6, paint)
