"""The numbers behind the chart on a study's sheet, which shows the table as it was understood."""

from dataclasses import replace
from datetime import date

from xldeg.data.tables.tidy import Entry
from xldeg_udfs.study import page
from xldeg_udfs.study.model import Understanding
from xldeg_udfs.study.tasks import OF_LIVES

Points = list[list[float | None]]


def chart_of(understood: Understanding) -> tuple[str, list[Points]]:
    """A caption and two series: the readings and the limit, or the failures and the units still working."""
    held = understood.inventory
    times = [row[0] for rows in held.rows.values() for row in rows]
    start = min((time for time in times if isinstance(time, date)), key=date.toordinal, default=None)

    def number(entry: Entry) -> float | None:
        if isinstance(entry, date) and start:
            return float(entry.toordinal() - start.toordinal())
        return entry if isinstance(entry, float) else None

    clock = f"days since {start:%Y-%m-%d}" if start else understood.tidy.header[1]
    if understood.kind is OF_LIVES:
        rows = sorted((row for own in held.rows.values() for row in own), key=lambda row: number(row[0]) or 0)
        ranked = list(enumerate(rows, 1))[:: 1 + len(rows) // page.MOST_POINTS]
        series: list[Points] = [
            [[number(row[0]), rank] for rank, row in ranked if bool(row[1]) == failed]
            for failed in (True, False)
        ]
        return f"Each row's age ({held.time_unit or 'time'}), in order: ● failed, ▲ still working", series
    points: Points = []
    # Beyond this many units a line each would hide the others, and a point each is spared for their readings.
    units = list(held.rows.values())[:: 1 + 4 * len(held.rows) // page.MOST_POINTS]
    step = 1 + (sum(map(len, units)) - 1) // (page.MOST_POINTS - 2 * len(units))
    for own in units:
        pairs = ([number(row[0]), number(row[1])] for row in own[::-step][::-1])
        points += [*(pair for pair in pairs if None not in pair), [None, None]]
    measure = understood.measures[0] if understood.measures else held.measure
    limits = understood.table.selection.threshold
    limit = (
        replace(understood.flags, threshold=str(limits[measure])).limit
        if isinstance(limits, dict)
        else understood.flags.limit
    )
    along = [x for x, _ in points if x is not None]
    line: Points = [[min(along), limit], [max(along), limit]] if along and limit is not None else []
    caption = f"{measure or 'Readings'} against {clock}"
    if step > 1 or len(units) < len(held.rows):
        caption += ", in part"
    return caption + (", with the limit in red" if line else ""), [points, line]
