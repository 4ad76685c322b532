"""Pictures by matplotlib, without pyplot, which Excel's Python server cannot use."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from xldeg.data.cells.text import plain
from xldeg.numerics.linalg import Array
from xldeg.report.palette import COLOURS, GRID, ROUND_STEPS

WIDTH = 7.0  # inches
SERIES = [f"#{colour}" for colour in COLOURS]


@dataclass(frozen=True)
class Picture:
    png: bytes
    height: float  # inches, at WIDTH


def picture(height: float, paint: Callable[[Figure], None]) -> Picture:
    style = {
        "text.parse_math": False,  # a $ in a user's header is a dollar sign
        "text.usetex": False,
        "font.size": 8,
        "axes.titlesize": 9,
        "axes.titleweight": "bold",
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "grid.color": f"#{GRID}",
        "legend.frameon": False,
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", category=UserWarning)  # glyphs that the font lacks
        figure = Figure((WIDTH, height), dpi=170, layout="constrained")
        paint(figure)
        png = io.BytesIO()
        FigureCanvasAgg(figure).print_png(png, metadata={"Software": None})
    return Picture(png.getvalue(), height)


def rule_axis(axis: Axis, name: str, ticks: int = 6) -> None:
    """Plain, round numbers, and few enough of them to be read."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log" and high > 5 * low:
        steps = (1, 2, 5) if high < 10 ** max(ticks / 3, 1.7) * low else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=ticks))
    else:
        axis.set_major_locator(MaxNLocator(ticks, steps=ROUND_STEPS, min_n_ticks=2))
    axis.set_major_formatter(FuncFormatter(lambda value, _: plain(value) if high < 1e9 else f"{value:.3g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.set_label_text(name[:60])


def legend_below(figure: Figure, *panels: Axes) -> None:
    """Where it can hide no point, in as many columns as fit."""
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    labels = [label[:100] for label in entries]
    columns = max(120 // (max(map(len, labels), default=0) + 9), 1)  # 120 letters span the picture
    figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns)


def thinned(count: int, most: int) -> Array:
    """Which points to draw. At random, since every nth could be the same inspection of each unit."""
    return np.sort(np.random.default_rng(0).permutation(count)[:most])
