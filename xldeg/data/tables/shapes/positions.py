"""A row for each vehicle or axle, with a column for each position, as a row for each reading."""

from dataclasses import replace

import numpy as np

from xldeg.data.cells.rearranged import ravelled, side_by_side, worked_out
from xldeg.data.tables.families import split_position
from xldeg.data.tables.mapping import Selection
from xldeg.notices import Notice
from xldeg.wording import listing


def by_position(selection: Selection) -> Selection:
    """The readings hold each measure's positions in turn."""
    if not (positions := selection.positions):
        return selection
    readings, count = selection.ranges["readings"], len(positions)
    long = selection.with_rows(np.repeat(np.arange(len(readings)), count))
    named = isinstance(long.threshold, dict) and list(long.threshold)
    stems = {split_position(name)[0] for name in readings.names}
    names = named or [(len(stems) == 1 and stems.pop()) or "reading"]
    measures = [
        ravelled(readings.take(columns=slice(i * count, (i + 1) * count)), name)
        for i, name in enumerate(names)
    ]
    place = worked_out(positions * len(readings), measures[0], "position")
    units = side_by_side([long.ranges["units"], place])
    ranges = long.ranges | {"readings": side_by_side(measures), "units": units}
    marks = " A row's marks hold for all its positions." if {"renewed", "retired"} & set(ranges) else ""
    notice = Notice(
        "layout", f"{listing(list(positions))} were read as positions, each a unit of its own.{marks}"
    )
    return replace(long, ranges=ranges, positions=()).warn(notice)
