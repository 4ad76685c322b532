"""Which column says why units failed: beside the failures of life data, or among readings."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import says
from xldeg.data.life import read_life
from xldeg.data.modes import labels_where, mode_labels, names_no_failure, names_wear
from xldeg.data.statuses import describes_failure, is_status
from xldeg.data.tables import rules
from xldeg.data.tables.columns import count_distinct, is_whole, unit_keys
from xldeg.data.tables.mapping import Flags, Selection
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing

MARKING = "marking"  # in `sources`: a column whose words or blanks told the survivors from the failures
_MOST_PROPOSED = 15  # modes; a column with more holds remarks
_OF_USE = r"operat\w+|driv\w+|duty|test|load\w*|control\w*|run\w*|measur\w+|inspect\w+|betrieb\w*"
_CODED = r"modes?|codes?|cause|modo|causa"  # under other words, numbers are sizes or counts
_FAILURE = r"fail\w*|falha|fall[ao]|averia|guasto|panne|ausfall\w*"
_DAMAGE = r"damaged?|schaden|dommage|danos?|danno"


def _could_be_modes(cells: Cells, vocabulary: str) -> bool:
    """Whether a column's header has a word of this vocabulary, and its entries could name failure modes."""
    name = cells.heading
    if not says(name, vocabulary) or (says(name, _OF_USE) and not says(name, _FAILURE)):
        return False
    if (cells.dated | (cells.kinds == Kind.ERROR)).any() or not cells.filled.any():
        return False
    if (cells.kinds == Kind.TEXT).any():
        return not all(map(is_status, cells.coded()[0][: rules.MOST_SEARCHED]))
    return says(name, _CODED) and is_whole(cells) and cells.numbers[cells.filled].max() > 1


def _candidates(selection: Selection, vocabulary: str) -> Iterator[Cells]:
    """The columns that could be the failure modes, those headed "mode" first."""
    columns = [*selection.covariates.values()][: rules.MOST_SEARCHED]
    columns += [cells for role, cells in selection.sources if role == MARKING]
    possible = [cells for cells in columns if _could_be_modes(cells, vocabulary)]
    yield from sorted(possible, key=lambda cells: not says(cells.heading, r"modes?|modo|ausfallart"))


def _with_modes(selection: Selection, cells: Cells, labels: Array, meaning: str) -> Selection:
    """The selection with this column as its modes, and a warning if that is a guess that matters."""
    named = listing([f'"{label[:30]}"' for label in sorted(set(labels))], 4)
    text = f'"{cells.heading}" was taken to say {meaning}: {named}. If that is wrong, give --mode none.'
    selection = replace(selection, ranges=selection.ranges | {"modes": cells})
    plain = cells.heading.casefold() in ("mode", "modes", "failure mode")
    changes_nothing = len(set(labels)) < 2 and "readings" not in selection.ranges
    return selection if plain or changes_nothing else selection.warn(Notice("reading-guess", text))


def _with_unused_warning(selection: Selection, cells: Cells, why: str) -> Selection:
    text = f'"{cells.heading}" seems to say why units failed, and was not used, since {why}.'
    return selection.warn(Notice("column-unused", f'{text} To use it, give --mode "{cells.heading}".'))


def with_life_modes(selection: Selection, flags: Flags) -> Selection:
    """The selection of life data with a column of failure modes, if one is found and none was stated.

    A column that gives both the modes and the statuses is listed in the role of the modes.
    """
    selection = selection if flags.mode else _with_proposed_modes(selection)
    sources = []
    for role, cells in selection.sources:
        marking = "mode" if cells is selection.ranges.get("modes") else "failed"
        sources.append((marking if role == MARKING else role, cells))
    return replace(selection, sources=tuple(sources))


def _with_proposed_modes(selection: Selection) -> Selection:
    """The selection with the first likely column as its modes.

    A column whose words also stand beside the survivors is a working condition, and is passed over.
    """
    for cells in _candidates(selection, words.MODE):
        with suppress(XldegError):  # the analysis will say what is wrong with the data
            data = read_life(**selection.ranges, covariates={"mode": cells})
            labels = mode_labels(cells)[data.covariates["mode"][1] >= 0, 0]
            named = (labels != "") & ~labels_where(labels, names_no_failure)
            modes, others = labels[named & data.failed], labels[named & ~data.failed]
            if not modes.size or np.isin(others, modes).sum() > (1 - rules.MOST) * (~data.failed).sum():
                continue
            if len(set(modes)) > _MOST_PROPOSED:
                return _with_unused_warning(selection, cells, f"it has {len(set(modes)):,} different entries")
            return _with_modes(selection, cells, modes, "why units failed")
    return selection


def _ends_a_life(selection: Selection, marked: Array) -> Array:
    """For each marked row: is it its unit's last, or at a renewal, or before a step back towards new?"""
    times, readings = (as_numbers(selection.ranges[role])[:, 0] for role in ("times", "readings"))
    unit = unit_keys(selection.ranges["units"])
    order = np.lexsort((times, unit))
    read = order[np.isfinite(readings[order])]
    steps = np.diff(readings[read])[np.diff(unit[read]) == 0]
    sign, usual = np.sign(np.sign(steps).sum()), np.median(np.abs(steps)) if steps.size else 0
    renewed = np.zeros(len(times), bool)
    if "renewed" in selection.ranges:
        renewed = selection.ranges["renewed"].filled[:, 0] & (selection.ranges["renewed"].numbers[:, 0] != 0)
    ends = []
    for row in np.flatnonzero(marked)[: rules.MOST_SEARCHED]:
        unit_rows = read[unit[read] == unit[row]]
        # A replacement's first reading may be at the very time of the damage, on the row below.
        later = (times[unit_rows] > times[row]) | ((times[unit_rows] == times[row]) & (unit_rows > row))
        before, after = unit_rows[~later], unit_rows[later]
        if not (before.size and after.size) or renewed[row] or renewed[after[0]]:
            ends.append(not after.size or bool(before.size))
        else:
            ends.append(sign * (readings[before[-1]] - readings[after[0]]) > usual)
    return np.array(ends)


def with_damage_modes(selection: Selection, flags: Flags) -> Selection:
    """The selection of readings with a column of the damage that ended lives, if it has one.

    Damage that is noted while the unit runs on is a remark, and no mode.
    """
    times, readings = selection.ranges["times"], selection.ranges["readings"]
    if flags.mode or times.width > 1 or selection.positions or "units" not in selection.ranges:
        return selection
    if readings.width > 1 and not isinstance(selection.threshold, dict):
        return selection
    for cells in _candidates(selection, f"{words.MODE}|{_DAMAGE}"):
        labels = mode_labels(cells)[:, 0]
        marked = (labels != "") & ~labels_where(labels, names_no_failure) & ~labels_where(labels, names_wear)
        marked &= ~labels_where(labels, lambda label: describes_failure(label) is False)
        if not marked.any() or len(cells) != len(times):
            continue
        if count_distinct(cells) <= _MOST_PROPOSED and _ends_a_life(selection, marked).mean() >= rules.MOST:
            others = {name: other for name, other in selection.covariates.items() if other is not cells}
            return _with_modes(
                replace(selection, covariates=others), cells, labels[marked], "what damage ended a life"
            )
        if says(cells.heading, f"{_FAILURE}|{_DAMAGE}|removal|modes"):
            return _with_unused_warning(selection, cells, "the readings go on after its entries")
    return selection
