"""The page's charts, which matplotlib draws as it does the report's."""

import base64

import numpy as np
from matplotlib.figure import Figure

from xldeg.report.palette import LIMIT
from xldeg.report.plots.canvas import SERIES, Picture, rule_axis
from xldeg_udfs.study.model import ParsedTable
from xldeg_udfs.study.page import chart_of
from xldeg_udfs.study.tasks import OF_LIVES, OF_READINGS

_WIDTH, _HEIGHT = 9.0, 2.3  # inches, so that the chart and the table's first rows fit a laptop's screen


def as_address(picture: Picture) -> str:
    """The picture as a data URL, for an <img> element."""
    return f"data:image/png;base64,{base64.b64encode(picture.png()).decode()}"


def table_picture(parsed: ParsedTable) -> dict[str, str]:
    """The chart of a study's table, as on its sheet: a caption and a picture."""
    caption, series = chart_of(parsed)
    first, second = (np.array(points, float).reshape(-1, 2).T for points in series)

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        if parsed.kind is OF_LIVES:
            axes.plot(*first, "o", color=SERIES[0], ms=3.5)
            axes.plot(*second, "^", color=SERIES[1], ms=4.5)
        else:
            style = "o-" if parsed.kind is OF_READINGS else "o"
            axes.plot(*first, style, color=SERIES[0], lw=0.7, ms=2.5)
            axes.plot(*second, color=f"#{LIMIT}", lw=1.75)
        rule_axis(axes.xaxis, "", 8)
        rule_axis(axes.yaxis, "")

    return {"caption": caption, "picture": as_address(Picture(_HEIGHT, paint, _WIDTH))}
