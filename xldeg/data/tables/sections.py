"""A sheet in sections, each under a heading that names its unit or its inspection."""

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.rearranged import rows_of, worked_out
from xldeg.data.cells.time_labels import date_in, time_in
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import UNIT, VEHICLE, says, words_of
from xldeg.data.tables.rules import MOST_WORDINGS
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing


def _text(cells: Cells, row: int) -> str:
    return " ".join(cells.label(row, i) for i in np.flatnonzero(cells.filled[row]))


def _wording(text: str) -> str:
    """What headings of one kind share."""
    dated = date_in(text)
    return f"date {words_of(dated[1])}" if dated else words_of(text).partition(" ")[0]


def headings(cells: Cells, like: Array) -> Array | None:
    """The rows that head sections: worded alike, with rows of numbers under each and above none."""
    counts = cells.filled.sum(1)
    if cells.width < 2 or not ((counts == 1) | (counts == 2)).sum() > 1:
        return None
    lone = (counts == 1) & ((cells.kinds[:, 0] == Kind.TEXT) | cells.dated[:, 0])
    for row in np.flatnonzero((counts == 2) & (cells.kinds[:, 0] == Kind.TEXT))[:MOST_WORDINGS]:
        lone[row] = cells.label(row).endswith(":")
    data = like.any(1) & (counts > 1) & ~lone
    if lone.sum() < 2 or not data.any() or not (above := np.flatnonzero(lone[: np.argmax(data)])).size:
        return None
    texts = {row: _text(cells, row) for row in np.flatnonzero(lone).tolist()}
    rows = np.array([row for row, text in texts.items() if _wording(text) == _wording(texts[above[-1]])])
    sizes = np.add.reduceat(data, rows, dtype=int)
    different = len({texts[row] for row in rows}) == len(rows) > 1
    # A unit or an inspection that has no readings also stands alone in its row, but is named as the rest are.
    named_so = _wording(cells.label(int(np.argmax(data)))) == _wording(texts[above[-1]])
    return rows if different and sizes.min() > 1 and not (named_so and not like[np.argmax(data), 0]) else None


def section_column(heads: Cells, body: Cells, warnings: list[Notice]) -> Cells:
    """For each row of the body, what the heading above it says."""
    texts = [_text(heads, row) for row in range(len(heads))]
    times = [found for text in texts if (found := time_in(text))]
    timed = len(times) == len(texts) and len({name for _, name in times}) == 1
    word = texts[0].split()[0].strip(":")
    name = times[0][1] if timed else word if says(word, VEHICLE) or says(word, UNIT) else "unit name"
    section = np.maximum(np.searchsorted(heads.rows, body.rows) - 1, 0)
    values = np.array([time for time, _ in times] if timed else texts, object)[section]
    values[~body.filled.any(1)] = None
    warnings.append(Notice("layout", f"{listing(texts, 3)} were read as headings of the rows under them."))
    return worked_out(values, rows_of(heads.take(columns=[0]), section), name)
