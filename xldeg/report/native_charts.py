"""Charts that Excel draws itself, from numbers on the same sheet."""

from dataclasses import dataclass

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

from xldeg.analysis.tables import percent
from xldeg.data.conditions import condition_name
from xldeg.models.linalg import Array
from xldeg.report.cells import clean, put
from xldeg.report.palette import COLOURS, GREY, GRID, LIMIT
from xldeg.report.study import Study

_MOST_UNITS, _MOST_POINTS = 40, 50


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


def _spaced(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def paths_chart(study: Study) -> Chart | None:
    stage = study.stage
    if stage is None:
        return None
    data, frame = stage.data, stage.frame
    lives = frame.life(study.paths, frame.offsets)
    read = np.flatnonzero(data.counts)
    units = read[np.argsort(lives[read])][_spaced(len(read), _MOST_UNITS)]
    reached = lives[units][np.isfinite(lives[units])]
    end = max(data.times.max(), min(reached.max(initial=0), 2.5 * np.median(reached) if reached.size else 0))
    parts: dict[str, list[Array]] = {"read": [], "fitted": [], "beyond": []}
    for unit in units:
        times, readings = data.times[data.rows(unit)], data.readings[data.rows(unit)]
        parts["read"].append(np.c_[times, readings][_spaced(len(times), _MOST_POINTS)])
        begin = 0 if isinstance(stage.options.baseline, float) else times[0]
        spans = {"fitted": (begin, times[-1]), "beyond": (times[-1], min(lives[unit], end))}
        for name, (first, last) in spans.items():
            if last > first and (name == "fitted" or np.isfinite(lives[unit])):
                grid = np.linspace(first, last, 12)
                path = frame.reading(frame.curve(study.paths[unit], frame.tau(grid, frame.offsets[unit])))
                parts[name] += [np.c_[grid, path], np.full((1, 2), np.nan)]
    points = {name: np.concatenate(found or [np.empty((0, 2))]) for name, found in parts.items()}
    traces = [
        Trace("Readings", points["read"][:, 0], points["read"][:, 1], COLOURS[0], None),
        Trace("Fitted path", points["fitted"][:, 0], points["fitted"][:, 1], COLOURS[0], weight=0.75),
        Trace("Extrapolation", points["beyond"][:, 0], points["beyond"][:, 1], GREY, "dash", 0.75),
        Trace("Limit", np.array([0, end]), np.full(2, data.threshold), LIMIT, weight=1.75),
    ]
    some = f" ({len(units)} of {len(read):,} units, fastest to slowest)" if len(units) < len(read) else ""
    return Chart(
        f"Paths to the limit{some}",
        study.time_name,
        data.reading_name or "Reading",
        [t for t in traces if t.x.size],
    )


def fraction_chart(study: Study) -> Chart:
    times, curves = study.curves
    traces, band = [], f"{percent(study.result.level)} bounds"
    for colour, condition, curve in zip(COLOURS, study.estimation.conditions, curves, strict=False):
        traces.append(Trace(condition_name(condition) or "Estimate", times, curve[:, 0], colour, weight=2))
    for colour, curve in zip(COLOURS, curves, strict=False):
        if np.isfinite(curve[:, 1:]).any() and len(curves) <= 4:
            x, y = np.r_[times, np.nan, times], np.r_[curve[:, 1], np.nan, curve[:, 2]]
            traces.append(Trace(band, x, y, colour, "dash", 1 if len(curves) == 1 else 0.5, len(curves) == 1))
    title = "Fraction failed, F(t)" + f", with {band} dashed" * (len(traces) > len(curves) > 1)
    if len(curves) < len(study.estimation.conditions):
        title += f" (first {len(curves)} conditions)"
    return Chart(title, study.time_name, "Fraction failed", traces, "0%")


def _style(size: int, bold: bool = False) -> ParagraphProperties:
    return ParagraphProperties(defRPr=CharacterProperties(sz=100 * size, b=bold, solidFill="404040"))


def _name(owner: ScatterChart, text: str, size: int, bold: bool = False) -> None:
    owner.title = clean(text)
    owner.title.overlay = False
    owner.title.tx.rich.p[0].pPr = _style(size, bold)


def _axes(chart: ScatterChart, spec: Chart) -> None:
    for axis, title, values in (
        (chart.x_axis, spec.x_title, np.concatenate([[0], *(t.x for t in spec.traces)])),
        (chart.y_axis, spec.y_title, np.concatenate([t.y for t in spec.traces])),
    ):
        values = values[np.isfinite(values)]
        ticks = MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(values.min(), values.max())
        axis.scaling.min, axis.scaling.max, axis.majorUnit = (
            float(f"{v:.12g}") for v in (ticks[0], ticks[-1], ticks[1] - ticks[0])
        )
        _name(axis, title, 9)
        axis.delete, axis.tickLblPos, axis.crosses = False, "low", "min"
        axis.number_format = "#,##0" if 10 <= axis.majorUnit < 1e9 else "General"
        axis.txPr = RichText(p=[Paragraph(pPr=_style(9), endParaRPr=CharacterProperties())])
        axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill=GRID))
    chart.x_axis.axPos = "b"
    if spec.y_format != "General":
        chart.y_axis.number_format = spec.y_format


def draw(spec: Chart, sheet: Worksheet, column: int) -> ScatterChart:
    """Write the chart's numbers from `column` on, two columns a trace, and return the chart."""
    chart = ScatterChart(scatterStyle="lineMarker")
    chart.display_blanks, chart.visible_cells_only, chart.roundedCorners, chart.varyColors = (
        "gap",
        False,
        False,
        False,
    )
    put(sheet.cell(1, column), f"Chart data: {spec.title}")
    for index, trace in enumerate(spec.traces):
        left = column + 2 * index
        put(sheet.cell(2, left), spec.x_title)
        put(sheet.cell(2, left + 1), trace.name)
        for row, point in enumerate(zip(trace.x, trace.y, strict=True), 3):
            if np.isfinite(point).all():
                sheet.cell(row, left, float(point[0]))
                sheet.cell(row, left + 1, float(point[1]))
        x, y = (Reference(sheet, col, 3, col, 2 + len(trace.x)) for col in (left, left + 1))
        series = Series(y, x, title=clean(trace.name))
        series.smooth = False
        line = series.graphicalProperties.line
        if trace.line is None:
            line.noFill = True
            series.marker.symbol, series.marker.size = "circle", 3
            series.marker.graphicalProperties = GraphicalProperties(
                solidFill=trace.colour, ln=LineProperties(noFill=True)
            )
        else:
            line.solidFill, line.prstDash, line.width = trace.colour, trace.line, int(12700 * trace.weight)
            series.marker.symbol = "none"
        chart.series.append(series)
    sheet.cell(1, column).font = Font(italic=True, color=GREY)
    _name(chart, spec.title, 11, True)
    _axes(chart, spec)
    chart.legend.position, chart.legend.overlay = "b", False
    chart.legend.txPr = RichText(p=[Paragraph(pPr=_style(9), endParaRPr=CharacterProperties())])
    chart.legend.legendEntry = [
        LegendEntry(idx=i, delete=True) for i, t in enumerate(spec.traces) if not t.in_legend
    ]
    return chart
