"""Where a table begins and ends on its sheet, which cells hold numbers, and which rows head sections."""

import re

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.ranges import header_words
from xldeg.data.cells.readings import is_bound
from xldeg.data.cells.rearranged import derived_column, rows_of
from xldeg.data.cells.text import is_summary, read_fraction, split_label
from xldeg.data.cells.time_labels import date_in, is_duration, is_start, period_in, time_in
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import UNIT, VEHICLE, is_word, says, words_of
from xldeg.data.statuses import is_endless, survivor_time
from xldeg.data.tables.rules import MOST, MOST_WORDINGS
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing

TOP_ROWS = 20  # in which a title is looked for
FOOT_ROWS = 12  # in which totals and averages are looked for
_TITLE_ROWS = 8  # that may hold numbers, above the header
_LABEL_ROWS = 3  # such as "Date: 2024-05-21", above the header
# Rows that stand among the units' or the inspections', and are neither.
_ASIDE = (
    rf"({words.NOMINAL}|{words.INSPECTOR}|{words.REMARK}|"
    r"(ambient |room )?temp(eratur[ae]?)?|ambient|humidity)( [cf]| mm)?"
)


def _is_number_in_text(text: str) -> bool:
    """Whether a text stands for a number: a bound such as <0.05, a fraction, or a survivor's time."""
    if text.isalnum() and text[-1].isdigit():  # a name such as W101, which is the common case
        return False
    return is_bound(text) or read_fraction(text) is not None or bool(survivor_time(text)) or is_endless(text)


def _is_age(text: str) -> bool:
    """Whether a text is an age such as 3M, 1Y or Initial, and not a header such as "Aged 3 months"."""
    return is_start(text) or (text[0].isdigit() and period_in(text) is not None)


def number_like(cells: Cells) -> Array:
    """A mask of the cells with a number, counting 11/32, <0.05, and `12 mm` in a column all written so."""
    like = cells.numeric
    odd = cells.texts_that(_is_number_in_text)
    if odd.any():  # a name such as 1/2 stands among others such as 1/3
        like |= odd & (odd.sum(0) > 2 * ((cells.kinds == Kind.TEXT) & ~odd & ~cells.missing).sum(0) - 2)
    worded = (cells.kinds == Kind.TEXT) & ~cells.missing & ~like
    for column in np.flatnonzero(worded.sum(0) > like.sum(0)):
        rows = np.flatnonzero(worded[:, column])
        last = split_label(cells.label(rows[-1], column))
        if len(rows) > 2 and period_in(cells.label(rows[-1], column)) and last and not last[0]:
            like[:, [column]] |= cells.take(columns=[column]).texts_that(_is_age)
        elif last and not last[0] and len(rows) > 2:
            for row in rows:
                parts = split_label(cells.label(row, column))
                like[row, column] = bool(
                    parts and not parts[0] and parts[2].rstrip("s") == last[2].rstrip("s")
                )
    return like if like.any() else cells.texts_that(lambda text: bool(is_duration(text) or period_in(text)))


def numeric_columns(cells: Cells, like: Array) -> Array:
    """A mask of the columns in which at least half the entries, from the first number down, are numbers."""
    below = np.arange(len(cells))[:, None] >= like.argmax(0)
    return (2 * like.sum(0) >= (cells.filled & ~cells.missing & below).sum(0)) & like.any(0)


def main_block(cells: Cells, warnings: list[Notice]) -> Cells:
    """The sheet without empty columns, and without remarks that stand beside the table across one."""
    used = np.flatnonzero(cells.filled.any(0))
    blocks = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
    heights = [int(cells.filled[:, block].any(1).sum()) for block in blocks]
    main = int(np.argmax([cells.numeric[:, block].sum() for block in blocks]))
    if len(blocks) == 1:
        return cells if len(used) == cells.width else cells.take(columns=used)
    kept = []
    for block, height in zip(blocks, heights, strict=True):
        aside = cells.take(columns=block)
        labelled = (aside.kinds[:, 0] == Kind.TEXT).sum() > 1 and block[0] > blocks[main][0]
        header = header_words(aside)
        same_header = bool(header) and header == header_words(cells.take(columns=blocks[main]))
        if same_header or (2 * height >= heights[main] and not labelled):
            kept += list(block)
        elif aside.numeric.any():
            text = (
                f"{aside.take(aside.filled.any(1)).extent()} stands apart from the table and was left out. "
                "If it belongs to the table, remove the empty columns between them."
            )
            warnings.append(Notice("cells-left-out", text))
    return cells.take(columns=kept)


def _spans_blocks(cells: Cells, like: Array, row: int) -> bool:
    """Whether a row has a time over each block of columns, and the next names the same measures in each."""
    starts = np.flatnonzero(like[row])
    if row + 2 >= len(cells) or len(starts) < 2 or like[row + 1].any() or (np.diff(starts) < 2).any():
        return False
    below = {cells.label(row + 1, column) for column in starts}
    return len(below) == 1 and "" not in below


def _below_labels(cells: Cells, like: Array) -> int | None:
    """The header's row, if lines such as `Date: 2024-05-21` stand above it."""
    top = cells.take(slice(TOP_ROWS))
    counts, numbered = top.filled.sum(1), np.asarray(like[:TOP_ROWS].any(1))
    for row in np.flatnonzero((counts > 1) & ~numbered & (np.cumsum(numbered) > 0))[:1].tolist():
        above = np.flatnonzero(numbered[:row])
        labels = [top.label(i, int(np.argmax(top.filled[i]))) for i in above]
        apart = not counts[row - 1] and not (
            (counts[: above[0]] >= counts[row]).any() or len(above) > _LABEL_ROWS
        )
        if like[row:].any() and (
            all(label.endswith(":") for label in labels) or (apart and not like[above, 0].any())
        ):
            return int(row)
    return None


def _named_alike(cells: Cells, row: int) -> bool:
    """Whether the row above is data too, as its name is like this row's: P-101 above P-102."""
    above, name = cells.label(row - 1), cells.label(row)
    alike = re.sub(r"\d+", "0", above) == re.sub(r"\d+", "0", name) != name or above == name
    return bool(
        row > 1
        and alike
        and cells.kinds[row, 0] == Kind.TEXT
        and cells.filled[row - 1].sum() > 1
        and cells.filled[: row - 1].sum(1).max() > 1
    )


def first_row(cells: Cells, like: Array) -> int:
    """The row in which the body begins, below titles and headers. `like` marks the cells with a number."""
    numeric = numeric_columns(cells, like) if like.any() else like.any(0)
    if not numeric.any():
        raise XldegError(f"{cells.name} holds no rows of numbers. Check the file, --sheet and --range.")
    numbers, texts = like[:, numeric].sum(1), (cells.filled & ~like & ~cells.missing)[:, numeric].sum(1)
    gaps = cells.missing[:, numeric].sum(1)
    full = (numbers >= min(2, np.median(numbers[numbers > 0]))) & (numbers > texts) & (numbers > 0)
    first = int(np.argmax(full)) if full.any() else int(np.argmax(like.any(1)))
    for row in range(min(first + 1, _TITLE_ROWS)):
        if _spans_blocks(cells, like, row):
            return row + 2
    if (below := _below_labels(cells, like)) is not None:
        return below + first_row(cells.take(slice(below, None)), like[below:])
    # Numbers above a header, such as "Limit 889", belong to the title.
    headers = np.flatnonzero((numbers == 0) & (texts >= max(2, MOST * numeric.sum())))
    headers = headers[(headers > first) & (headers <= first + _TITLE_ROWS)]
    if headers.size and (cells.kinds[first : headers[0], 0] != Kind.NUMBER).all():
        labels = {cells.label(headers[0], column) for column in np.flatnonzero(numeric)}
        if len(labels) >= MOST * numeric.sum() and (texts[:first] < 2).all():
            first = int(headers[0] + np.argmax(numbers[headers[0] :] > 0))
    # A first row with one number, or with a mistyped one, is data still: its faults must be named.
    entries = np.where((texts == 0) & (np.cumsum(texts) > 0), numbers + gaps, numbers)
    entries[~(cells.filled & ~cells.missing).any(1)] = 0  # dashes alone are a row of units of measure
    while first and (entries[first - 1] >= max(texts[first - 1], 1) or _named_alike(cells, first)):
        first -= 1
    return first


def last_row(cells: Cells, like: Array, warnings: list[Notice]) -> int:
    """The last row of the body. Adds a warning if text under it is left out."""
    last = int(np.flatnonzero(like.any(1))[-1])
    while last + 1 < len(cells) and cells.filled[last + 1].sum() > 1:
        last += 1
    if cells.width == 1:
        last += int(np.argmin(np.r_[cells.filled[last + 1 :, 0], False]))
    for row, column in np.argwhere(cells.filled[last + 1 :])[:1] + [last + 1, 0]:
        text = f"The text under the table, from {cells.address(row, column)}, was left out"
        warnings.append(Notice("cells-left-out", f'{text}: "{cells.label(row, column)[:40]}".'))
    return last


def header_rows(cells: Cells, like: Array, first: int) -> slice:
    """The rows of the header above a body that begins in row `first`. There may be none."""
    top = bottom = int(np.flatnonzero((cells.filled & ~cells.missing)[:first].any(1)).max(initial=-1)) + 1
    if bottom and (cells.filled[bottom - 1].sum() > 1 or cells.width == 1):
        top -= 1
        # Stacked headers have several cells a row; a title has one.
        while top and cells.filled[top - 1].sum() > 1:
            if like[top - 1].any() and not _spans_blocks(cells, like, top - 1):
                break
            if cells.filled[top - 1].sum() == 2 < cells.width and cells.label(top - 1).endswith(":"):
                break
            top -= 1
    return slice(top, bottom)


def without_other_rows(header: Cells, body: Cells, warnings: list[Notice]) -> Cells:
    """The body without repeats of the header, as in files joined end to end, and rows such as averages."""
    kept = np.ones(len(body), bool)
    if len(header) and (header.kinds[-1] == Kind.TEXT).any():
        for row in np.flatnonzero((body.kinds == header.kinds[-1]).all(1)):
            kept[row] = any(body.label(row, i) != header.label(-1, i) for i in range(body.width))
    # Among names it is left out with the other summaries; among times it would be refused.
    worded = date_in(body.label(len(body) // 2)) and not body.numeric[len(body) // 2, 0]
    timed = body.numeric[:, 0]
    timed = timed | body.take(columns=[0]).texts_that(lambda x: bool(date_in(x)))[:, 0] if worded else timed
    ends = sorted({*range(min(len(body), _LABEL_ROWS + 1)), *range(max(len(body) - FOOT_ROWS, 0), len(body))})
    labels = {row: body.label(row) for row in ends if kept[row] and not timed[row]}
    if not len(header) and body.width > 1 and body.kinds[0, 1] == Kind.TEXT:
        labels.pop(0, None)  # a header of numbers, which is not yet known as one
    aside = [
        row
        for row, label in labels.items()
        if is_word(label, _ASIDE) and [*labels.values()].count(label) == 1
    ]
    if 2 * timed.sum() > len(body):
        aside += [row for row, label in labels.items() if is_summary(label) and row not in aside]
    if aside:
        kept[aside] = False
        places = [f'"{labels[row]}" at {body.address(row)}' for row in aside]
        text = f"These rows do not look like inspections, and were left out: {listing(places)}."
        warnings.append(Notice("cells-left-out", f"{text} If one is an inspection, correct its time."))
    return body if kept.all() else body.take(kept)


def check_row_lengths(header: Cells, body: Cells) -> None:
    """Refuses a text file's row that is longer than the header, as when a number is split at its comma."""
    if header.conventions.separator is None or not len(header):
        return
    beyond = np.array([all(value is None for value in column) for column in header.values.T], bool)
    extra = body.take(columns=beyond)
    numbers = extra.numbers[extra.kinds == Kind.NUMBER]
    if numbers.size and (extra.width == 1 or (np.floor(numbers) == numbers).all()):
        extra.refuse_any(
            extra.kinds == Kind.NUMBER,
            ", beyond the header's last column, as when a number is split at a decimal or thousands comma. "
            "Put such numbers in quotation marks, or give every column a header.",
        )


def _row_text(cells: Cells, row: int) -> str:
    return " ".join(cells.label(row, i) for i in np.flatnonzero(cells.filled[row]))


def _heading_kind(text: str) -> str:
    """What headings of one kind share: their first word, or the words beside their date."""
    dated = date_in(text)
    return f"date {words_of(dated[1])}" if dated else words_of(text).partition(" ")[0]


def section_headings(cells: Cells, like: Array) -> Array | None:
    """The rows that head sections, if any: worded alike, with rows of numbers under each and none above."""
    counts = cells.filled.sum(1)
    if cells.width < 2 or not ((counts == 1) | (counts == 2)).sum() > 1:
        return None
    lone = (counts == 1) & ((cells.kinds[:, 0] == Kind.TEXT) | cells.dated[:, 0])
    for row in np.flatnonzero((counts == 2) & (cells.kinds[:, 0] == Kind.TEXT))[:MOST_WORDINGS]:
        lone[row] = cells.label(row).endswith(":")
    data = like.any(1) & (counts > 1) & ~lone
    if lone.sum() < 2 or not data.any() or not (above := np.flatnonzero(lone[: np.argmax(data)])).size:
        return None
    texts = {row: _row_text(cells, row) for row in np.flatnonzero(lone).tolist()}
    rows = np.array(
        [row for row, text in texts.items() if _heading_kind(text) == _heading_kind(texts[above[-1]])]
    )
    sizes = np.add.reduceat(data, rows, dtype=int)
    different = len({texts[row] for row in rows}) == len(rows) > 1
    # A unit or an inspection that has no readings also stands alone in its row, but is named as the rest are.
    named_so = _heading_kind(cells.label(int(np.argmax(data)))) == _heading_kind(texts[above[-1]])
    return rows if different and sizes.min() > 1 and not (named_so and not like[np.argmax(data), 0]) else None


def section_column(heads: Cells, body: Cells, warnings: list[Notice]) -> Cells:
    """A column that gives each row of the body the unit or the time in the heading above it."""
    texts = [_row_text(heads, row) for row in range(len(heads))]
    times = [time_found for text in texts if (time_found := time_in(text))]
    timed = len(times) == len(texts) and len({name for _, name in times}) == 1
    word = texts[0].split()[0].strip(":")
    name = word if says(word, VEHICLE) or says(word, UNIT) else "unit name"
    if timed:
        name = times[0][1]
    section = np.maximum(np.searchsorted(heads.rows, body.rows) - 1, 0)
    values = np.array([time for time, _ in times] if timed else texts, object)[section]
    values[~body.filled.any(1)] = None
    warnings.append(Notice("layout", f"{listing(texts, 3)} were read as headings of the rows under them."))
    return derived_column(values, rows_of(heads.take(columns=[0]), section), name)
