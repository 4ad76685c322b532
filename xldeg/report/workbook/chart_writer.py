"""Writes a chart that Excel draws itself, from numbers on the same sheet."""

import numpy as np
from matplotlib.ticker import MaxNLocator
from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties, Paragraph, ParagraphProperties
from openpyxl.styles import Font
from openpyxl.worksheet.worksheet import Worksheet

from xldeg.report.palette import GREY, GRID, ROUND_STEPS
from xldeg.report.plots.canvas import Chart, Trace
from xldeg.report.workbook.cells import clean, put
from xldeg.report.workbook.geometry import EMU
from xldeg.wording import significant


def _text_style(size: int, bold: bool = False) -> ParagraphProperties:
    return ParagraphProperties(defRPr=CharacterProperties(sz=100 * size, b=bold, solidFill="404040"))


def _small_text() -> RichText:
    return RichText(p=[Paragraph(pPr=_text_style(10), endParaRPr=CharacterProperties())])


def _set_title(owner: ScatterChart, text: str, size: int, bold: bool = False) -> None:
    """Gives a chart, or one of its axes, a title."""
    owner.title = clean(text)
    owner.title.overlay = False
    owner.title.tx.rich.p[0].pPr = _text_style(size, bold)


def _tick_format(step: float) -> str:
    """The number format of an axis whose ticks are `step` apart."""
    if not 1e-4 <= step < 1e8:
        return "0.00E+00"
    return "#,##0" if step >= 10 else "General"


def _format_axes(chart: ScatterChart, spec: Chart) -> None:
    """Gives both axes their titles, grid lines and round limits that take in every point."""
    for axis, title, values in (
        (chart.x_axis, spec.x_title, np.concatenate([[0], *(t.x for t in spec.traces)])),
        (chart.y_axis, spec.y_title, np.concatenate([t.y for t in spec.traces])),
    ):
        values = values[np.isfinite(values)]
        ticks = MaxNLocator(6, steps=ROUND_STEPS).tick_values(values.min(), values.max())
        axis.scaling.min, axis.scaling.max, axis.majorUnit = (
            significant(v, 12) for v in (ticks[0], ticks[-1], ticks[1] - ticks[0])
        )
        _set_title(axis, title, 10)
        axis.delete, axis.tickLblPos, axis.crosses = False, "low", "min"
        axis.number_format = _tick_format(axis.majorUnit)
        axis.txPr = _small_text()
        axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill=GRID))
    chart.x_axis.axPos = "b"
    if spec.y_format != "General":
        chart.y_axis.number_format = spec.y_format


def _write_series(trace: Trace, sheet: Worksheet, left: int) -> Series:
    """Writes a trace's x and y in two columns from `left`, and returns the series that draws them."""
    put(sheet.cell(2, left + 1), trace.name)
    for row, point in enumerate(zip(trace.x, trace.y, strict=True), 3):
        if np.isfinite(point).all():
            sheet.cell(row, left, float(point[0]))
            sheet.cell(row, left + 1, float(point[1]))
    x, y = (Reference(sheet, col, top, col, 2 + len(trace.x)) for col, top in ((left, 3), (left + 1, 2)))
    # Named by its cell: LibreOffice loses a name given as text when it copies the sheet.
    series = Series(y, x, title_from_data=True)
    series.smooth = False
    line = series.graphicalProperties.line
    if trace.line is None:
        line.noFill = True
        series.marker.symbol, series.marker.size = "circle", 3
        series.marker.graphicalProperties = GraphicalProperties(
            solidFill=trace.colour, ln=LineProperties(noFill=True)
        )
    else:
        line.solidFill, line.prstDash, line.width = trace.colour, trace.line, int(EMU * trace.weight)
        series.marker.symbol = "none"
    return series


def write_chart(spec: Chart, sheet: Worksheet, column: int) -> ScatterChart:
    """Write the chart's numbers from `column` on, two columns a trace, and return the chart."""
    chart = ScatterChart(scatterStyle="lineMarker")
    chart.graphical_properties = GraphicalProperties(solidFill="FFFFFF", ln=LineProperties(noFill=True))
    chart.display_blanks = "gap"
    chart.visible_cells_only = chart.roundedCorners = chart.varyColors = False
    put(sheet.cell(1, column), f"Chart data: {spec.title}")
    for index, trace in enumerate(spec.traces):
        left = column + 2 * index
        put(sheet.cell(2, left), spec.x_title)
        chart.series.append(_write_series(trace, sheet, left))
    sheet.cell(1, column).font = Font(italic=True, color=GREY)
    _set_title(chart, spec.title, 12, True)
    _format_axes(chart, spec)
    chart.legend.position, chart.legend.overlay = "b", False
    chart.legend.txPr = _small_text()
    chart.legend.legendEntry = [
        LegendEntry(idx=i, delete=True) for i, t in enumerate(spec.traces) if not t.in_legend
    ]
    return chart
