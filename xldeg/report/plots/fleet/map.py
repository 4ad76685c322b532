"""A map of the fleet, with a cell for each unit in the colour and the mark of its priority."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from xldeg.analysis.outcome import time_unit_of
from xldeg.maintenance.results import PRIORITIES, Forecast, name_of
from xldeg.report.naming import short_names
from xldeg.report.plots.canvas import Picture, in_points, widest
from xldeg.report.plots.fleet import layout
from xldeg.report.plots.fleet.marks import MARKS, Row, when

# Sizes are in points.
_PAGE = 495, 630  # the most that a map may count on
_KEY, _CAPTION, _GAP, _HEAD = 24.0, 17.0, 10.0, 14.0
_LOWEST, _NARROWEST, _TALLEST = 10.0, 7.0, 40.0  # of a cell
_WORDED = 82.0, 14.0  # the least cell that holds a date
_SMALL = 7.5  # type
_LONGEST_NAME, _LONGEST_POSITION = 22, 12
_WHOLE = "Whole"


class _Cell(NamedTuple):
    x: float
    y: float
    row: Row


class _Fit(NamedTuple):
    """Lines of cells, in banks that stand side by side."""

    banks: int
    width: float  # of a cell
    height: float
    head: float  # the room for the positions' names


@dataclass(frozen=True)
class _Lines:
    """A line of cells for each vehicle. Without vehicles, a line is a single unit."""

    names: list[str]
    positions: list[str]
    cells: list[list[tuple[int, Row]]]  # with each one's position

    @cached_property
    def margin(self) -> float:
        return widest(self.names) + 7

    @cached_property
    def _label(self) -> float:
        return widest(self.positions)

    def fit(self, banks: int, width: float, height: float) -> _Fit:
        cell = (width + _GAP - banks * (self.margin + _GAP)) / (banks * len(self.positions))
        head = 0 if not self._label else _HEAD if self._label + 1 < cell else max(self._label + 4, _HEAD + 1)
        return _Fit(banks, cell, min((height - head) / math.ceil(len(self.names) / banks), _TALLEST), head)

    def fits(self, width: float, height: float) -> list[_Fit]:
        """Those wide enough to read, from one bank up."""
        found = [self.fit(banks, width, height) for banks in range(1, min(len(self.names), 12) + 1)]
        return [found[0], *(each for each in found[1:] if each.width >= _NARROWEST + 3)]

    def best(self, width: float, height: float) -> _Fit | None:
        """With dates in the cells if they can hold them; None if the lines cannot all be read."""
        legible = [each for each in self.fits(width, height) if each.height >= _LOWEST]

        def merit(fit: _Fit) -> tuple[bool, float]:
            return _is_worded(fit), min(fit.height, fit.width / (3.5 if _is_worded(fit) else 1))

        return max(legible, key=merit, default=None)

    def most_urgent(self, count: int) -> "_Lines":
        def urgency(line: int) -> list[int]:
            counts = Counter(row.priority for _, row in self.cells[line])
            return [-counts[priority] for priority in PRIORITIES[:-1]]

        kept = sorted(range(len(self.names)), key=urgency)[:count]
        return _Lines([self.names[i] for i in kept], self.positions, [self.cells[i] for i in kept])


def _is_worded(fit: _Fit) -> bool:
    return fit.width >= _WORDED[0] and fit.height >= _WORDED[1]


def _lines(forecast: Forecast) -> _Lines:
    rows: Sequence[Row] = forecast.worklist
    units, groups = {unit.unit: unit for unit in forecast.units}, forecast.groups
    members = [(name, group.group) for group in groups for name in group.units]
    if members and (found := layout.by_group(*zip(*members, strict=True))):
        whole = {group.group: group for group in groups}
        cells: list[list[tuple[int, Row]]] = [[(0, whole[name])] for name in found.vehicles]
        for (name, _), (line, position) in zip(members, found.places, strict=True):
            cells[line].append((position + 1, units[name]))
        return _Lines(found.vehicles, [_WHOLE, *found.positions], cells)
    if found := layout.by_name([name_of(row) for row in rows]):
        cells = [[] for _ in found.vehicles]
        for row, (line, position) in zip(rows, found.places, strict=True):
            cells[line].append((position, row))
        return _Lines(found.vehicles, found.positions, cells)
    rows = sorted(rows, key=lambda row: layout.natural(name_of(row)))
    return _Lines([name_of(row) for row in rows], [""], [[(0, row)] for row in rows])


def _fill(
    axes: Axes, priority: str, corners: list[tuple[float, float]], size: tuple[float, float], at: float
) -> None:
    """Cells of one priority, each with its mark `at` so far from its left edge."""
    mark, (width, height), found = MARKS[priority], size, np.array(corners)
    outline = np.array([(0, 0), (width, 0), (width, height), (0, height)])
    edge = min(width, height, 25) / 12
    axes.add_collection(PolyCollection(list(found[:, None] + outline), fc=mark.fill, ec="white", lw=edge))
    points = min(0.52 * min(size), 8) * {"green": 0.45, "amber": 0.8}.get(priority, 1.05)
    axes.plot(*(found + (at, height / 2)).T, mark.shape, color=mark.ink, ms=points, mew=0)


def _draw_lines(axes: Axes, lines: _Lines, fit: _Fit, top: float, width: float, unit: str) -> None:
    down, cells, worded = math.ceil(len(lines.names) / fit.banks), [], _is_worded(fit)
    size = 8.5 if fit.height >= 13 else _SMALL
    for index, (name, own) in enumerate(zip(lines.names, lines.cells, strict=True)):
        left = index // down * (width + _GAP) / fit.banks + lines.margin
        y = top + fit.head + index % down * fit.height
        axes.text(
            left - 4,
            y + fit.height / 2,
            name,
            ha="right",
            va="center",
            size=size,
        )
        cells += [_Cell(left + position * fit.width, y, row) for position, row in own]
        for position, label in enumerate(lines.positions if index % down == 0 else ()):
            x, turn = left + (position + 0.5) * fit.width, 90 * (fit.head > _HEAD)
            axes.text(x, y - 3, label, ha="center", va="bottom", rotation=turn, size=min(size, fit.width))
    for priority in PRIORITIES:
        if corners := [(cell.x, cell.y) for cell in cells if cell.row.priority == priority]:
            _fill(axes, priority, corners, (fit.width, fit.height), 10 if worded else fit.width / 2)
    for x, y, row in cells if worded else ():
        text = when(row, unit)
        text = when(row, "") if widest([text]) > fit.width - 20 else text
        axes.text(x + 18, y + fit.height / 2, text, va="center", color=MARKS[row.priority].ink, size=8.5)


def _draw_overview(axes: Axes, lines: _Lines, top: float, width: float, height: float) -> None:
    """Every cell, however small. Vehicles run across in bands, each named by its first."""
    count, deep, width = len(lines.names), len(lines.positions), width - lines.margin
    gap = int(deep > 1)
    bands = min(math.ceil(math.sqrt(count * height / (width * (deep + gap)))), count)
    across = math.ceil(count / bands)
    bands = math.ceil(count / across)
    shades = np.full((bands * (deep + gap), across), len(PRIORITIES))
    for index, own in enumerate(lines.cells):
        for position, row in own:
            shades[index // across * (deep + gap) + position, index % across] = PRIORITIES.index(row.priority)
    colours = np.array([*(to_rgb(MARKS[priority].fill) for priority in PRIORITIES), (1, 1, 1)])
    extent = lines.margin, lines.margin + width, top + height, top
    axes.imshow(colours[shades], extent=extent, aspect="auto", interpolation="nearest")
    for band in range(0, bands, math.ceil(1.2 * _LOWEST * bands / height)):
        y, name = (
            top + (band + 0.5) * height / bands,
            lines.names[band * across],
        )
        axes.text(lines.margin - 4, y, name, ha="right", va="center", size=_SMALL)


def _draw_key(axes: Axes, forecast: Forecast, width: float) -> None:
    counts = Counter(row.priority for row in forecast.worklist)
    shown = [priority for priority in PRIORITIES if counts[priority] or priority != "unknown"]
    lead = "Groups" if forecast.groups else "Units"
    axes.text(0, 9, lead, va="center", weight="bold")
    for index, priority in enumerate(shown):
        x = 48 + index * (width - 48) / len(shown)
        _fill(axes, priority, [(x, 1)], (16, 16), 8)
        axes.text(x + 20, 9, f"{counts[priority]:,} {priority}", va="center")


def _least_height(lines: _Lines) -> float:
    """At which the cells hold dates, if half a page will do; or else at which every line is easily read."""
    width, most = _PAGE
    fits = {height: fit for height in range(150, most + 1, 30) if (fit := lines.best(width, height - _KEY))}
    worded = (height for height, fit in fits.items() if _is_worded(fit) and height <= 0.6 * most)
    return next(worded, None) or next((height for height, fit in fits.items() if fit.height >= 12), most)


def fleet_map(forecast: Forecast) -> Picture | None:
    """A fleet too large to name is shown whole in small cells, and its most urgent part in large ones."""
    if not forecast.worklist:
        return None
    found, unit = _lines(forecast), time_unit_of(forecast)
    lines = _Lines(
        short_names(found.names, _LONGEST_NAME), short_names(found.positions, _LONGEST_POSITION), found.cells
    )

    def paint(figure: Figure) -> None:
        axes, width, height = in_points(figure)
        _draw_key(axes, forecast, width)
        if fit := lines.best(width, height - _KEY):
            _draw_lines(axes, lines, fit, _KEY, width, unit)
            return
        half = (height - _KEY) / 2
        axes.text(
            0, _KEY + 11, "The whole fleet in order of name: the darker, the more urgent", weight="bold"
        )
        _draw_overview(axes, lines, _KEY + _CAPTION, width, half - _CAPTION - _GAP)
        fit = lines.fits(width, half)[:6][-1]
        urgent = lines.most_urgent(fit.banks * max(int((half - _CAPTION - fit.head) / (_LOWEST + 2)), 1))
        shown = len(urgent.names) if _WHOLE in urgent.positions else sum(map(len, urgent.cells))
        noun = "groups" if forecast.groups else "units"
        caption = f"The most urgent part: {shown:,} of the {len(forecast.worklist):,} {noun}"
        axes.text(0, _KEY + half + 11, caption, weight="bold")
        _draw_lines(
            axes, urgent, urgent.fit(fit.banks, width, half - _CAPTION), _KEY + half + _CAPTION, width, unit
        )

    # A page may squeeze a picture to three quarters of its height.
    return Picture(_least_height(lines) / 0.75 / 72, paint)
