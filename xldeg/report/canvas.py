"""Pictures by matplotlib, without pyplot, which Excel's Python server cannot use."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from xldeg.data.text import plain
from xldeg.report.palette import COLOURS, GRID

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


def time_axis(axes: Axes, name: str, ticks: int = 6) -> None:
    """Plain numbers, and few enough of them to be read."""
    low, high = axes.get_xlim()
    if axes.get_xscale() == "log" and high > 5 * low:
        axes.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if high < 10 ** (ticks / 3) * low else (1,), numticks=ticks)
        )
    else:
        axes.xaxis.set_major_locator(MaxNLocator(ticks - 1))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda value, _: plain(value) if abs(value) < 1e8 else f"{value:.3g}")
    )
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(name[:80])
