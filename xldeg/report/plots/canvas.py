"""Pictures and charts, and the drawing helpers that they share.

Matplotlib is used without pyplot, which Excel's Python server cannot load.
"""

import io
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator, PercentFormatter

from xldeg.numerics.linalg import Array
from xldeg.report.palette import COLOURS, GRID, ROUND_STEPS

WIDTH = 7.0  # inches
_LETTERS_PER_INCH = 16  # of a legend
SERIES = [f"#{colour}" for colour in COLOURS]


# Letters that matplotlib's own font lacks come from the first of these that the computer has.
_WIDER_FONTS = ("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Arial Unicode MS", "Noto Sans CJK JP")
_STYLE = {
    "font.family": ["DejaVu Sans", *(name for name in _WIDER_FONTS if name in fontManager.get_font_names())],
    "text.parse_math": False,  # a $ in a user's header is a dollar sign
    "text.usetex": False,
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": f"#{GRID}",
    "legend.frameon": False,
}


@contextmanager
def _styled() -> Iterator[None]:
    """Within this, matplotlib draws in the report's style."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", category=UserWarning)  # glyphs that the font lacks
        yield


def _png(figure: Figure) -> bytes:
    png = io.BytesIO()
    with _styled():
        FigureCanvasAgg(figure).print_png(png, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    return png.getvalue()


class _NotebookFigure(Figure):
    """A Figure that a notebook can show, which it does for a plain one only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return _png(self)


@dataclass(frozen=True)
class Picture:
    """A drawing that is put off until its size on the page is known."""

    height: float  # inches
    paint: Callable[[Figure], None]  # must suit any size that a page gives it
    width: float = WIDTH

    def _painted(self) -> Figure:
        with _styled():
            figure = _NotebookFigure((self.width, self.height), dpi=150, layout="constrained")
            self.paint(figure)
        return figure

    def png(self) -> bytes:
        return _png(self._painted())

    def figure(self) -> Figure:
        """The matplotlib Figure, drawn once so that its ticks and layout keep this style wherever it goes."""
        figure = self._painted()
        _png(figure)
        return figure


def is_tall(figure: Figure) -> bool:
    """Whether the figure is tall enough that its panels are better stacked than side by side."""
    return figure.get_figheight() > 0.8 * figure.get_figwidth()


def widest(texts: Iterable[str]) -> float:
    """The width in points of the widest of the texts, at the usual size of type."""
    longest = sorted(set(texts), key=len)[-20:]
    with _styled():
        return max(
            text_to_path.get_text_width_height_descent(each, FontProperties(), False)[0] if each else 0
            for each in longest
        )


def placed_axes(figure: Figure, left: float, bottom: float, right: float, top: float) -> Axes:
    """Adds axes with these margins in points, which spares the cost of an automatic layout."""
    figure.set_layout_engine("none")
    width, height = 72 * figure.get_size_inches()
    return figure.add_axes(
        (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height)
    )


def in_points(figure: Figure) -> tuple[Axes, float, float]:
    """Bare axes that fill the figure, measured in points from its top left; and their width and height."""
    axes, (width, height) = placed_axes(figure, 0, 0, 0, 0), 72 * figure.get_size_inches()
    axes.set(xlim=(0, width), ylim=(height, 0), autoscale_on=False)
    axes.set_axis_off()
    return axes, float(width), float(height)


def rule_axis(axis: Axis, name: str, ticks: int = 6) -> None:
    """Gives an axis its title, and about so many ticks at round numbers with their thousands marked."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log" and high > 5 * low:
        steps = (1, 2, 5) if high < 10 ** max(ticks / 3, 1.7) * low else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=ticks))
    else:
        axis.set_major_locator(MaxNLocator(ticks, steps=ROUND_STEPS, min_n_ticks=2))
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:,.10g}" if high < 1e9 else f"{value:.3g}")
    )
    axis.set_minor_locator(NullLocator())  # ticks are most of the cost of a picture
    axis.set_label_text(name[:60])


def panel_grid(figure: Figure, count: int, across: int, sharey: bool = False) -> np.ndarray:
    """So many panels, in rows of `across`. Places left over in the last row are hidden."""
    grid = figure.subplots(math.ceil(count / across), across, sharey=sharey, squeeze=False).flatten()
    for axes in grid[count:]:
        axes.set_visible(False)
    return np.asarray(grid[:count])


def legend_below(figure: Figure, *panels: Axes) -> None:
    """Puts one legend for all the panels under the figure, in as many columns as fit."""
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    labels = [label[:100] for label in entries]
    columns = max(int(_LETTERS_PER_INCH * figure.get_figwidth()) // (max(map(len, labels), default=0) + 9), 1)
    figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns)


def thinned(count: int, most: int) -> Array:
    """The indices of at most `most` of `count` points. Random, since every nth could be one inspection."""
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def spaced(count: int, most: int) -> Array:
    """The indices of at most `most` of `count` items, evenly spaced from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


_LINES = {None: "o", "solid": "-", "dash": "--"}


@dataclass(frozen=True, eq=False)
class Trace:
    """One series of a chart. A NaN breaks the line, so that one series can draw many paths."""

    name: str
    x: Array
    y: Array
    colour: str
    line: str | None = "solid"  # None for markers alone
    weight: float = 1.0
    in_legend: bool = True


def bounds_trace(name: str, x: Array, lower: Array, upper: Array, colour: str) -> Trace:
    """A lower and an upper bound as one dashed trace."""
    return Trace(name, np.r_[x, np.nan, x], np.r_[lower, np.nan, upper], colour, "dash")


@dataclass(frozen=True)
class Chart:
    """A chart of lines and points, which a spreadsheet can draw itself."""

    title: str
    x_title: str
    y_title: str
    traces: list[Trace]
    y_format: str = "General"

    def as_picture(self) -> Picture:
        def paint(figure: Figure) -> None:
            axes = figure.subplots()
            for trace in self.traces:
                label, colour = trace.name if trace.in_legend else None, f"#{trace.colour}"
                axes.plot(
                    trace.x, trace.y, _LINES[trace.line], color=colour, lw=trace.weight, ms=2.5, label=label
                )
            axes.set(title=self.title, ylabel=self.y_title[:60], xlim=(0, None))
            if self.y_format == "0%":
                axes.yaxis.set_major_formatter(PercentFormatter(1))
            rule_axis(axes.xaxis, self.x_title)
            legend_below(figure, axes)

        return Picture(3.6, paint)
