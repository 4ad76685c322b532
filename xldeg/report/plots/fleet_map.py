"""A map of the fleet, with a cell for each unit in the colour and the shape of its priority."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from xldeg.analysis.outcome import time_unit_of
from xldeg.maintenance.records import PRIORITIES, GroupForecast, UnitForecast, name_of
from xldeg.maintenance.results import Forecast
from xldeg.methods.paths.first_stage import FAILED
from xldeg.report.naming import short_names
from xldeg.report.plots.canvas import Picture, in_points, widest
from xldeg.wording import day_text, time_span

Row = UnitForecast | GroupForecast


class Mark(NamedTuple):
    """How a priority is drawn. Each has its own shape and lightness, so colour is never the only sign."""

    fill: str
    ink: str  # of what is written on the fill
    line: str  # on white
    shape: str


MARKS: Mapping[str, Mark] = {
    "overdue": Mark("#6B0000", "white", "#6B0000", "X"),
    "red": Mark("#D93B2B", "white", "#D93B2B", "^"),
    "amber": Mark("#F7BE45", "#262626", "#C98A00", "D"),
    "unknown": Mark("#D0D0D0", "#262626", "#6E6E6E", "s"),
    "green": Mark("#E1F2E3", "#1E5B2A", "#2E8540", "o"),
}


def due_text(row: Row, unit: str) -> str:
    """When a unit or group is due, in a few letters: its due date, or else its remaining life."""
    if row.status == FAILED:
        return "past the limit"
    if row.due_date:
        return day_text(row.due_date)
    if row.remaining is None:
        return "no forecast" if row.priority == "unknown" else "not expected"
    return time_span(row.remaining, unit)


_PART = re.compile(r"\d+|[^\W\d_]+")
_JOINTS = " /-_.:,|#"
_MOST_PARTS = 6
_MOST_POSITIONS, _USUAL_POSITIONS = 64, 32  # on one vehicle; more would not fit across a page
_LEAST_PLACED = 0.8  # of the names must split into a vehicle and a position
_FULL_ENOUGH = 0.6  # of the places that vehicles and positions make


@dataclass(frozen=True)
class MapLayout:
    """Where each unit lies on the map: a row for each vehicle, and a column for each position."""

    vehicles: list[str]
    positions: list[str]
    places: list[tuple[int, int]]  # each unit's vehicle and position

    @classmethod
    def of(cls, pairs: Sequence[tuple[str, str]]) -> "MapLayout":
        """The layout of units given as (vehicle, position), with both sorted by name."""
        vehicles, positions = (sorted(set(each), key=_natural_order) for each in zip(*pairs, strict=True))
        row, column = ({name: i for i, name in enumerate(each)} for each in (vehicles, positions))
        return cls(vehicles, positions, [(row[vehicle], column[position]) for vehicle, position in pairs])


def _natural_order(name: str) -> list[str]:
    """The sort key by which car 9 comes before car 10."""
    parts = [part.zfill(20) if part.isdigit() else part.casefold() for part in _PART.findall(name)]
    return [*parts, "", name]


def _splits(names: Sequence[str]) -> list[list[tuple[str, str]]]:
    """Each way to cut the names in two: before their last part, before their last two, and so on."""
    starts = [[part.start() for part in _PART.finditer(name)] for name in names]
    return [
        [
            (name[: at[-count]], name[at[-count] :]) if len(at) > count else (name, "")
            for name, at in zip(names, starts, strict=True)
        ]
        for count in range(1, min(max(map(len, starts)), _MOST_PARTS + 1))
    ]


def layout_by_name(names: Sequence[str]) -> MapLayout | None:
    """The layout of names such as `car 12 2L`, whose endings recur; None if they have no such pattern."""
    best_merit, best_pairs = None, None
    for split in _splits(names):
        pairs = [(start.rstrip(_JOINTS), end) for start, end in split]
        placed = [pair for pair in pairs if pair[1]]  # a few may be spares, with a name of one word
        vehicles, positions = len({start for start, _ in placed}), len({end for _, end in placed})
        least = max(_FULL_ENOUGH * vehicles * positions, _LEAST_PLACED * len(pairs))
        regular = len(set(pairs)) == len(pairs) and len(placed) >= least
        if regular and vehicles > 1 and 1 < positions <= _MOST_POSITIONS and len(placed) >= 1.5 * vehicles:
            at_a_joint = sum(start[-1:] in _JOINTS for start, _ in split) > len(split) / 2
            merit = at_a_joint, positions <= _USUAL_POSITIONS, positions
            if best_merit is None or merit >= best_merit:
                best_merit, best_pairs = merit, pairs
    return MapLayout.of(best_pairs) if best_pairs else None


def layout_by_group(names: Sequence[str], groups: Sequence[str]) -> MapLayout | None:
    """A row for each group. Its positions are the endings that tell its units apart, or else numbers."""
    members: dict[str, list[str]] = {}
    for name, group in sorted(zip(names, groups, strict=True), key=lambda pair: _natural_order(pair[0])):
        members.setdefault(group, []).append(name)
    largest = max(map(len, members.values()))
    if not 1 < largest <= _MOST_POSITIONS:
        return None
    for split in _splits(names):
        pairs = [(group, end) for group, (_, end) in zip(groups, split, strict=True)]
        positions = len({end for _, end in pairs})
        if len(set(pairs)) == len(pairs) and positions <= min(1.5 * largest, _MOST_POSITIONS):
            return MapLayout.of(pairs)
    number = {name: str(i) for units in members.values() for i, name in enumerate(units, 1)}
    return MapLayout.of([(group, number[name]) for name, group in zip(names, groups, strict=True)])


# Sizes are in points.
_PAGE = 495, 630  # the most that a map may count on
_KEY, _CAPTION, _GAP, _HEAD = 24.0, 17.0, 10.0, 14.0
_LOWEST, _NARROWEST, _TALLEST = 10.0, 7.0, 40.0  # of a cell
_DATED_CELL = 82.0, 14.0  # the least cell that holds a date
_SMALL_TYPE = 7.5
_LONGEST_NAME, _LONGEST_POSITION = 22, 12
_WHOLE = "Whole"


class _Cell(NamedTuple):
    x: float
    y: float
    row: Row


class _Grid(NamedTuple):
    """The sizes of a map whose lines of cells are set in `banks` that stand side by side."""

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
        """The room for the names at the left of a bank."""
        return widest(self.names) + 7

    @cached_property
    def _position_width(self) -> float:
        return widest(self.positions)

    def grid(self, banks: int, width: float, height: float) -> _Grid:
        """The sizes of the cells if the lines are set in so many banks, in this room."""
        cell = (width + _GAP - banks * (self.margin + _GAP)) / (banks * len(self.positions))
        head = _HEAD if self._position_width else 0
        if self._position_width and self._position_width + 1 >= cell:  # the names are then turned upright
            head = max(self._position_width + 4, _HEAD + 1)
        return _Grid(banks, cell, min((height - head) / math.ceil(len(self.names) / banks), _TALLEST), head)

    def grids(self, width: float, height: float) -> list[_Grid]:
        """The grids whose cells are wide enough to read, from one bank up."""
        sizes = [self.grid(banks, width, height) for banks in range(1, min(len(self.names), 12) + 1)]
        return [sizes[0], *(each for each in sizes[1:] if each.width >= _NARROWEST + 3)]

    def best(self, width: float, height: float) -> _Grid | None:
        """The grid with the largest cells, best of all one that holds dates; None if none can be read."""
        legible = [each for each in self.grids(width, height) if each.height >= _LOWEST]

        def merit(grid: _Grid) -> tuple[bool, float]:
            return _holds_dates(grid), min(grid.height, grid.width / (3.5 if _holds_dates(grid) else 1))

        return max(legible, key=merit, default=None)

    def most_urgent(self, count: int) -> "_Lines":
        """Only the `count` lines with the most urgent units, worst first."""

        def urgency(line: int) -> list[int]:
            counts = Counter(row.priority for _, row in self.cells[line])
            return [-counts[priority] for priority in PRIORITIES[:-1]]

        kept = sorted(range(len(self.names)), key=urgency)[:count]
        return _Lines([self.names[i] for i in kept], self.positions, [self.cells[i] for i in kept])


def _holds_dates(grid: _Grid) -> bool:
    return grid.width >= _DATED_CELL[0] and grid.height >= _DATED_CELL[1]


def _lines_of(forecast: Forecast) -> _Lines:
    """The forecast's units in lines: by group, or by the pattern of their names, or else one to a line."""
    rows: Sequence[Row] = forecast.worklist
    units, groups = {unit.unit: unit for unit in forecast.units}, forecast.groups
    members = [(name, group.group) for group in groups for name in group.units]
    if members and (layout := layout_by_group(*zip(*members, strict=True))):
        whole = {group.group: group for group in groups}
        cells: list[list[tuple[int, Row]]] = [[(0, whole[name])] for name in layout.vehicles]
        for (name, _), (line, position) in zip(members, layout.places, strict=True):
            cells[line].append((position + 1, units[name]))
        return _Lines(layout.vehicles, [_WHOLE, *layout.positions], cells)
    if layout := layout_by_name([name_of(row) for row in rows]):
        cells = [[] for _ in layout.vehicles]
        for row, (line, position) in zip(rows, layout.places, strict=True):
            cells[line].append((position, row))
        return _Lines(layout.vehicles, layout.positions, cells)
    rows = sorted(rows, key=lambda row: _natural_order(name_of(row)))
    return _Lines([name_of(row) for row in rows], [""], [[(0, row)] for row in rows])


def _draw_cells(
    axes: Axes, priority: str, corners: list[tuple[float, float]], size: tuple[float, float], at: float
) -> None:
    """Draws the cells of one priority, each with its mark `at` so far from its left edge."""
    mark, (width, height), origins = MARKS[priority], size, np.array(corners)
    outline = np.array([(0, 0), (width, 0), (width, height), (0, height)])
    edge = min(width, height, 25) / 12
    axes.add_collection(PolyCollection(list(origins[:, None] + outline), fc=mark.fill, ec="white", lw=edge))
    points = min(0.52 * min(size), 8) * {"green": 0.45, "amber": 0.8}.get(priority, 1.05)
    axes.plot(*(origins + (at, height / 2)).T, mark.shape, color=mark.ink, ms=points, mew=0)


def _draw_lines(axes: Axes, lines: _Lines, grid: _Grid, top: float, width: float, unit: str) -> None:
    """Draws the named lines of cells from `top` down, with due dates if the cells can hold them."""
    down, cells, with_dates = math.ceil(len(lines.names) / grid.banks), [], _holds_dates(grid)
    size = 8.5 if grid.height >= 13 else _SMALL_TYPE
    mark_at = 10 if with_dates else grid.width / 2
    for index, (name, in_line) in enumerate(zip(lines.names, lines.cells, strict=True)):
        left = index // down * (width + _GAP) / grid.banks + lines.margin
        y = top + grid.head + index % down * grid.height
        axes.text(left - 4, y + grid.height / 2, name, ha="right", va="center", size=size)
        cells += [_Cell(left + position * grid.width, y, row) for position, row in in_line]
        for position, label in enumerate(lines.positions if index % down == 0 else ()):
            x, turn = left + (position + 0.5) * grid.width, 90 if grid.head > _HEAD else 0
            axes.text(x, y - 3, label, ha="center", va="bottom", rotation=turn, size=min(size, grid.width))
    for priority in PRIORITIES:
        if corners := [(cell.x, cell.y) for cell in cells if cell.row.priority == priority]:
            _draw_cells(axes, priority, corners, (grid.width, grid.height), mark_at)
    for x, y, row in cells if with_dates else ():
        text = due_text(row, unit)
        if widest([text]) > grid.width - 20:
            text = due_text(row, "")
        axes.text(x + 18, y + grid.height / 2, text, va="center", color=MARKS[row.priority].ink, size=8.5)


def _draw_overview(axes: Axes, lines: _Lines, top: float, width: float, height: float) -> None:
    """Draws every cell, however small. Vehicles run across in bands, each named by its first."""
    count, deep, width = len(lines.names), len(lines.positions), width - lines.margin
    gap = 1 if deep > 1 else 0  # an empty row between bands
    bands = min(math.ceil(math.sqrt(count * height / (width * (deep + gap)))), count)
    across = math.ceil(count / bands)
    bands = math.ceil(count / across)
    shades = np.full((bands * (deep + gap), across), len(PRIORITIES))
    for index, in_line in enumerate(lines.cells):
        for position, row in in_line:
            shades[index // across * (deep + gap) + position, index % across] = PRIORITIES.index(row.priority)
    colours = np.array([*(to_rgb(MARKS[priority].fill) for priority in PRIORITIES), (1, 1, 1)])
    extent = lines.margin, lines.margin + width, top + height, top
    axes.imshow(colours[shades], extent=extent, aspect="auto", interpolation="nearest")
    for band in range(0, bands, math.ceil(1.2 * _LOWEST * bands / height)):
        y, name = top + (band + 0.5) * height / bands, lines.names[band * across]
        axes.text(lines.margin - 4, y, name, ha="right", va="center", size=_SMALL_TYPE)


def _draw_key(axes: Axes, forecast: Forecast, width: float) -> None:
    """Draws the key to the priorities, with the count of each."""
    counts = Counter(row.priority for row in forecast.worklist)
    shown = [priority for priority in PRIORITIES if counts[priority] or priority != "unknown"]
    axes.text(0, 9, "Groups" if forecast.groups else "Units", va="center", weight="bold")
    for index, priority in enumerate(shown):
        x = 48 + index * (width - 48) / len(shown)
        _draw_cells(axes, priority, [(x, 1)], (16, 16), 8)
        axes.text(x + 20, 9, f"{counts[priority]:,} {priority}", va="center")


def _least_height(lines: _Lines) -> float:
    """The height at which cells hold dates, if 60% of a page will do, or else at which they are legible."""
    width, most = _PAGE
    grids = {
        height: grid for height in range(150, most + 1, 30) if (grid := lines.best(width, height - _KEY))
    }
    with_dates = (height for height, grid in grids.items() if _holds_dates(grid) and height <= 0.6 * most)
    legible = (height for height, grid in grids.items() if grid.height >= 12)
    return next(with_dates, None) or next(legible, most)


def fleet_map(forecast: Forecast) -> Picture | None:
    """The map. A fleet too large to name is shown whole in small cells, above its most urgent part."""
    if not forecast.worklist:
        return None
    named, unit = _lines_of(forecast), time_unit_of(forecast)
    lines = _Lines(
        short_names(named.names, _LONGEST_NAME), short_names(named.positions, _LONGEST_POSITION), named.cells
    )

    def paint(figure: Figure) -> None:
        axes, width, height = in_points(figure)
        _draw_key(axes, forecast, width)
        if grid := lines.best(width, height - _KEY):
            _draw_lines(axes, lines, grid, _KEY, width, unit)
            return
        half = (height - _KEY) / 2
        axes.text(
            0, _KEY + 11, "The whole fleet in order of name: the darker, the more urgent", weight="bold"
        )
        _draw_overview(axes, lines, _KEY + _CAPTION, width, half - _CAPTION - _GAP)
        grid = lines.grids(width, half)[:6][-1]
        urgent = lines.most_urgent(grid.banks * max(int((half - _CAPTION - grid.head) / (_LOWEST + 2)), 1))
        shown = len(urgent.names) if _WHOLE in urgent.positions else sum(map(len, urgent.cells))
        noun = "groups" if forecast.groups else "units"
        caption = f"The most urgent part: {shown:,} of the {len(forecast.worklist):,} {noun}"
        axes.text(0, _KEY + half + 11, caption, weight="bold")
        grid = urgent.grid(grid.banks, width, half - _CAPTION)
        _draw_lines(axes, urgent, grid, _KEY + half + _CAPTION, width, unit)

    # A page may squeeze a picture to three quarters of its height.
    return Picture(_least_height(lines) / 0.75 / 72, paint)
