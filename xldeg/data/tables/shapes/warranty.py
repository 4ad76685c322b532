"""A warranty (Nevada) chart: a row for each shipment, and a column for each period's returns."""

from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.rearranged import derived_column, end_to_end, ravelled, rows_of
from xldeg.data.cells.text import date_of, is_summary, split_label
from xldeg.data.cells.time_labels import date_in, is_quarter, is_year, month_number
from xldeg.data.cells.vocabulary import says
from xldeg.data.tables.across import with_header
from xldeg.data.tables.columns import headed, only_candidate
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.data.tables.shapes.life_tables import CUMULATIVE, counts_in
from xldeg.data.tables.shapes.spans import days_in
from xldeg.data.tables.table import SheetTable
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

SHIPPED = (
    r"ship\w*|sold|sales|produced|production|built|delivered|volume|population|vendas|ventas|vendid[ao]s|"
    r"enviad[ao]s|expedi\w+|vendus|ventes|livres|(aus)?geliefert|verkauft|absatz|spediti|venduti|vendite"
)


def _period_form(label: str) -> str | None:
    """How a label gives a period: "date", "name" of a month, "year", or its words with # for the number."""
    if date_in(label):
        return "date"
    if month_number(label):
        return "name"
    parts = split_label(label)
    if not parts or not parts[1].isdigit():
        return None
    return "year" if is_year(label) else f"{parts[0]} # {parts[2].removesuffix('s')}"


def _period_columns(table: SheetTable) -> tuple[str, list[int]]:
    """The commonest form of period among the headers, and the columns that are headed so."""
    forms: dict[str, list[int]] = {}
    for i in range(table.body.width if len(table.header) else 0):
        if form := _period_form(table.header.label(-1, i)):
            forms.setdefault(form, []).append(i)
    return max(forms.items(), key=lambda item: len(item[1]), default=("", []))


def _dated_periods(batches: Cells, heads: Cells) -> tuple[Array, str]:
    """The shipments' dates, then the columns', counted in quarters, months or weeks; and which of those."""
    both = end_to_end([batches, heads])
    days = np.r_[days_in(both.take(slice(len(batches)))), days_in(both.take(slice(len(batches), None)))]
    months = np.array([12 * day.year + day.month for day in map(date_of, days.astype(int).tolist())])
    if is_quarter(heads.label(0)):
        return months // 3, "quarter"
    if len(set(months[len(batches) :])) == len(heads):
        return months, "month"
    if ((days - days[0]) % 7).any():
        raise XldegError(
            "A warranty (Nevada) chart needs one column for each month or week. Add up those of one month."
        )
    return (days - days[0]) // 7, "week"


def _calendar(form: str, batches: Cells, heads: Cells) -> tuple[Array, str] | None:
    """The shipments' periods, then the columns', on one count; None if the columns are ages."""
    labels = [*batches.labels(), *heads.labels()]
    batches.refuse_any(~batches.filled, ". Enter when these units were shipped.")
    if form == "date":
        return _dated_periods(batches, heads)
    if form == "name":
        months = np.array([month_number(label) or 0 for label in labels])
        batches.refuse_any(months[: len(batches)] == 0, ". Enter the month.")
        down, along = (np.r_[0, np.cumsum(np.diff(x) % 12)] for x in np.split(months, [len(batches)]))
        return np.r_[down, along + (months[len(batches)] - months[0]) % 12], "month"
    if any(_period_form(label) != form for label in labels):
        return None
    return np.array([int(parts[1]) for x in labels if (parts := split_label(x))]), _period_of(form)


def _period_of(text: str) -> str:
    """The period that a text names, such as "month"; or "period" if it names none."""
    periods = {"year": words.YEARS, "month": words.MONTHS, "week": words.WEEKS, "quarter": "q|quarters?"}
    return next((name for name, vocabulary in periods.items() if says(text, vocabulary)), "period")


def _ages(table: SheetTable, form: str, columns: list[int], batch: int) -> tuple[Array, str]:
    """The age at each cell of returns (shipments, columns), and the name of the period that it counts.

    It is not positive where the units were not yet, or not that long, in use.
    """
    heads, returns = table.header.take([-1], columns).turn(), table.body.take(columns=columns)
    seen = returns.filled & ~returns.missing
    left_aligned = seen[:, 0].all() and not seen[-1, -1]
    calendar = None if left_aligned and "#" in form else _calendar(form, table.column(batch), heads)
    if calendar is not None:
        starts, ends = np.split(calendar[0], [len(returns)])
        return ends - starts[:, None], calendar[1]
    ages = np.array([int(parts[1]) for label in heads.labels() if (parts := split_label(label))])
    watched = np.maximum.accumulate(seen[:, ::-1], 1)[:, ::-1]
    if (np.diff(watched.sum(1)) > 0).any() or not watched[:, 0].all() or watched.all():
        raise XldegError(
            f"{table.titles(columns)} seem to be ages in a warranty (Nevada) chart. Put the oldest shipment "
            "first, enter 0 where none came back, and leave blank the ages that a shipment has not reached."
        )
    return np.where(watched, ages, -1), _period_of(f"{form} {table.names[columns[0]]}")


def _chart_notice(period: str, *, from_shipment: bool, cumulative: bool) -> Notice:
    """Says how a warranty chart was read, and what that means for the figures."""
    text = f"This was read as a warranty (Nevada) chart, so life is in {period}s from shipment"
    if from_shipment:
        text += f", with the {period} of shipment as the first"
    returns = (
        "The returns are cumulative" if cumulative else f"Each column holds that {period}'s returns alone"
    )
    return Notice(
        "layout",
        f"{text}. {returns}, and units not returned are suspensions at the last {period}. A life analysis "
        f"puts each return at the end of its {period}, as other programs do. That makes the shape too steep "
        f"and lives such as B10 too long if the chart has few {period}s.",
    )


def warranty_chart(table: SheetTable, flags: Flags) -> Selection | None:
    """The lives in a warranty (Nevada) chart, or None if the table is not one.

    Returns are failures at their age in periods, and the rest of each shipment is suspended at its last.
    """
    table = with_header(table)
    form, columns = _period_columns(table)
    others = [i for i in range(table.body.width) if i not in columns and not is_summary(table.names[i])]
    if len(columns) < 2 or not others or flags.time or flags.failed or flags.upper:
        return None
    batch = next((i for i in others if _period_form(table.body.label(0, i)) == form != " # "), others[0])
    sizes = [i for i in others if table.numeric[i] and i != batch]
    named = headed(table, sizes, SHIPPED) or headed(table, sizes, f"{words.COUNT}|{words.MAY_BE_COUNT}")
    if "#" in form and not (named and columns[0] > named[0]):
        return None
    if not sizes:
        raise XldegError(
            f"{table.titles(columns)} are periods, as in a warranty (Nevada) chart. Such a chart needs one "
            "column with the month of each shipment, and one with the number shipped."
        )
    if flags.count:
        size = table.one(flags.count, "--count")
    else:
        size = only_candidate(table, named or sizes, "numbers shipped", "count")
    table = replace(table, body=table.body.take(table.body.filled.any(1)))
    returns, shipped = table.body.take(columns=columns), table.column(size)
    (ages, period), counts = _ages(table, form, columns, batch), counts_in(returns)
    summed = any(says(text, CUMULATIVE) for text in (*table.title_lines, table.names[columns[0]]))
    if summed:
        counts = np.where(returns.numeric, np.diff(counts, prepend=0), 0)
        returns.refuse_any(
            counts < 0, ", fewer than before it, though the returns are cumulative. Correct it."
        )
    returns.refuse_any((ages < 0) & (counts > 0), ", returns before the units were shipped. Correct it.")
    at_once = bool(((ages == 0) & (counts > 0)).any())
    if at_once:  # no life is zero, so the period of shipment counts as the first
        ages = ages + 1
    left = counts_in(shipped)[:, 0] - counts.sum(1)
    shipped.refuse_any(~shipped.numeric, ". Enter how many were shipped.")
    shipped.refuse_any(left < 0, ", fewer than were returned. Correct the row.")
    source = end_to_end([ravelled(returns, ""), shipped])
    age, count = np.r_[ages.ravel(), ages.max(1)], np.r_[counts.ravel(), left]
    kept = (count > 0) & (age > 0)
    source = rows_of(source, kept)
    ranges = {
        "times": derived_column(age[kept], source, f"{period}s"),
        "failed": derived_column((np.arange(len(age)) < ages.size).astype(int)[kept], source, "failed"),
        "counts": derived_column(count[kept], source, "count"),
    }
    notice = _chart_notice(period, from_shipment=at_once, cumulative=summed)
    read_from = ("time", table.column(batch)), ("shipped", shipped), ("failures", returns)
    return Selection(ranges, {}, [notice], sources=read_from)


def by_period(selection: Selection) -> Selection:
    """A warranty chart with each return within its period, not at the period's end. Any other table as it is.

    A forecast needs that: at the period's end, returns seem to speed up with age when they do not.
    """
    if not any(role == "shipped" for role, _ in selection.sources):
        return selection
    times, failed = selection.ranges["times"], selection.ranges["failed"].numbers[:, 0] == 1
    ages = times.numbers[:, 0]
    ranges = {
        "times": derived_column(np.where(failed, ages - 1, ages), times, times.heading),
        "upper": derived_column(np.where(failed, ages, np.nan), times, times.heading),
    }
    text = "In a forecast of failures, each return counts as falling at some time within its period."
    return replace(selection, ranges=selection.ranges | ranges).warn(Notice("layout", text))
