"""Charts of the Data sheet itself, which follow a paste even without the add-in."""

from builders.live_book import BLUE, Area
from builders.starters import charts
from builders.starters.front import Front, Panel
from builders.starters.inputs import EVERY_CELL, data_cells
from xldeg.data.cells.grid import column_number

_LONG, _WIDE = (3000, 1), (100, 40)  # the most rows and columns drawn


def _copy(front: Front, x: str, y: str, height: int, width: int = 1) -> tuple[Area, Area]:
    """The numbers in two arguments' columns."""
    across = data_cells(1, front.inputs.column_of(x), height)
    up = data_cells(1, front.inputs.column_of(y), height, width)
    along = front.work.array(f"Chart: {x}", charts.plotted(across), height)
    return along, front.work.array(f"Chart: {y}", charts.beside(along, up), height, width)


def _if_partial(front: Front, argument: str, drawn: Area) -> str:
    whole = f"COUNT({front.inputs.whole_column(argument)})"
    if drawn.width > 1:  # every column but the times
        whole = f"COUNT({EVERY_CELL})-COUNT({front.inputs.whole_column('times')})"
    return f'IF({whole}>COUNT({drawn})+{drawn.width},", in part","")'


def readings(front: Front) -> Panel:
    """A line for each column of a wide table, or a point for each row of a long one; and the limit."""
    work, inputs = front.work, front.inputs
    first, last = map(column_number, front.starter.columns["readings"].split(":"))
    height, width = _WIDE if last > first else _LONG
    times, values = _copy(front, "times", "readings", height, width)
    chart = charts.scatter(work, {}, {})
    for column in range(width):
        if width > 1:
            charts.add_line(chart, times, values.columns(column), width=0.75)
        else:
            charts.add_points(chart, times, values)
    chart.show_blanks_as("span")
    ends = [f"IFERROR({end}({inputs.whole_column('times')}),0)" for end in ("MIN", "MAX")]
    # A renormalised limit is a fraction, and not on the readings' scale.
    plain = f'OR({inputs.setting("renormalise")}&""="",{inputs.setting("renormalise")}=FALSE)'
    limit = work.cell(
        "Chart: limit",
        f"IF(AND({plain},COUNT({values})>0),{charts.plotted(inputs.setting('threshold'))},NA())",
    )
    x = work.column("Chart: limit from, to", 2, lambda row: ends[row])
    charts.add_line(chart, x, work.column("Chart: limit", 2, lambda _: str(limit)), charts.RED, 1.5)
    header = '""' if width > 1 else inputs.header_of("readings")
    name = f'"Readings"&IF({header}="",""," of "&{header})'
    heading = (
        f'{name}&{_if_partial(front, "readings", values)}&IF(ISNUMBER({limit}),", with the limit in red","")'
    )
    return Panel(heading, chart, front.inputs.header_of("times"))


def lives_by_stress(front: Front) -> Panel:
    work, height = front.work, _LONG[0]
    stresses, ages = _copy(front, "covariates", "times", height)
    status = data_cells(1, front.inputs.column_of("failed"), height)
    chart = charts.scatter(work, {}, {"min": 0})
    for digit, word, look in ((1, "TRUE", (BLUE, 5, "circle")), (0, "FALSE", (charts.ORANGE, 8, "triangle"))):
        marked = f'IF(({status}&""="{digit}")+({status}&""={word}&""),{ages},NA())'
        charts.add_points(chart, stresses, work.array(f"Chart: failed is {digit}", marked, height), *look)
    heading = f'"Ages"&{front.time_unit()}&{_if_partial(front, "times", ages)}&": ● failed, ▲ still working"'
    return Panel(heading, chart, front.inputs.header_of("covariates"))
