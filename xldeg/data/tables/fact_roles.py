"""The columns beside the readings: limits, installation, retirement, renewals and inspection dates.

They are set aside while `roles` chooses among the rest.
"""

import re
from dataclasses import replace

import numpy as np

from xldeg.data.cells import vocabulary as words
from xldeg.data.cells.clocks import holds_years, worded_clock
from xldeg.data.cells.grid import Cells
from xldeg.data.cells.readings import as_numbers
from xldeg.data.cells.rearranged import derived_column
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import (
    is_clock,
    is_derived,
    is_word,
    reports,
    says,
    says_done,
    says_installed,
)
from xldeg.data.measures import named_values
from xldeg.data.renewals import mark_of
from xldeg.data.statuses import is_yes
from xldeg.data.tables import rules
from xldeg.data.tables.column_sets import split_position
from xldeg.data.tables.columns import is_constant_per_unit, only_candidate, unit_keys
from xldeg.data.tables.histories import History
from xldeg.data.tables.mapping import ROLES, Flags, Selection, stated_columns
from xldeg.data.tables.mode_roles import with_damage_modes
from xldeg.data.tables.roles import select_readings
from xldeg.data.tables.table import SheetTable
from xldeg.data.unit_facts import retired_mark
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.wording import listing

_RENEWED = r"renew(ed|al)|re[- _]?profil|reperfil"
# In a life test "replaced" may as well say how a unit's record ended, so only a forecast reads it as a mark.
_REPLACED = rf"replace|turned|lathe|\b({words.REPLACEMENT})\b"
_MEANINGS = {"installed": "when each unit was new", "retired": "which units have left service"}


def _limit_column(table: SheetTable, text: str) -> int | None:
    """The column that the text of a limit names, or None if the text is a number."""
    if re.match(r"[-+−.,\s]*\d|\s*$", text) and text.strip().casefold() not in map(str.casefold, table.names):
        return None
    try:
        table.find(text, "--threshold")
    except XldegError as refusal:
        raise XldegError(f'threshold holds "{text[:60]}", which is not a number, and {refusal}') from None
    return table.one(text, "--threshold")


def _columns_of(table: SheetTable, measure: str) -> list[int]:
    """The column of the measure with this name, or its column for each position."""
    columns = table.find(measure, "--threshold")
    parts = [split_position(table.names[i]) for i in columns]
    if len(columns) > 1 and len({stem for stem, _ in parts}) == 1 and all(position for _, position in parts):
        return columns
    return [table.one(measure, "--threshold")]


def _named_measures(
    table: SheetTable, text: str
) -> tuple[list[list[int]], dict[str, Cells | str], list[int]]:
    """Reads a threshold such as `Flange=22, Diameter=Min`.

    Returns each measure's columns, each measure's limit by name, and the columns that hold limits.
    """
    given = named_values(text, "threshold")
    limits = {name: _limit_column(table, value) for name, value in given.items()}
    limit_columns = [i for i in limits.values() if i is not None]
    rest, kept = table.without(limit_columns), table.other_than(limit_columns)
    columns, thresholds = [], dict[str, Cells | str]()
    for name, limit in limits.items():
        columns.append(measure := [kept[i] for i in _columns_of(rest, name)])
        key = name if name.casefold() in table.names[measure[0]].casefold() else table.title(measure[0])
        thresholds[key] = given[name] if limit is None else table.column(limit)
    if (
        len(
            {
                tuple(split_position(table.names[i])[1] for i in measure if len(measure) > 1)
                for measure in columns
            }
        )
        > 1
    ):
        raise XldegError(
            "The measures in --threshold are not read at the same positions, in the same order. "
            "Give each the same columns, or take one measure at a time with --value."
        )
    return columns, thresholds, limit_columns


def _retirement_marks(cells: Cells) -> Cells | None:
    """Marks for the units that have left service, if the column's header and entries both say so."""
    name = cells.heading
    if name.casefold() == "retired":
        return cells
    gone, stays = (
        says(name, f"{words.LEFT}|removal|disposal"),
        is_word(name, f"(still )?({words.IN_SERVICE})"),
    )
    if not (gone or stays or says(name, words.STATUS)) or (cells.kinds == Kind.ERROR).any():
        return None
    if cells.dated.any():
        return cells if gone and (cells.dated | ~cells.filled).all() and not is_derived(name) else None
    labels, codes = cells.coded()
    if (gone or stays) and (not labels or None in map(retired_mark, labels)):
        return None
    if gone:
        return cells
    if stays:
        left = [not is_yes(label) and not is_word(label, words.IN_SERVICE) for label in labels]
    else:
        left = [says_done(label, words.LEFT) for label in labels]
    return derived_column(np.array([*left, False])[codes].astype(int), cells, name) if any(left) else None


def _headed_installed(table: SheetTable, free: list[int]) -> list[int]:
    """The one free column that is headed as when units were new, in a list; otherwise an empty list."""
    names = table.names
    columns = [
        i for i in free if says_installed(names[i]) or (i in table.dated and says(names[i], words.IN_SERVICE))
    ]
    columns = [i for i in columns if table.numeric[i] and not says(names[i], "|".join(words.MEASURES))]
    if len(columns) > 1:  # both a date and a meter reading: the one on the clock that will be used
        metered = any(is_clock(names[i]) for i in table.other_than(columns + table.dates))
        columns = [i for i in columns if (i in table.dated) != metered]
    leaves_time_and_readings = table.numeric.sum() > 2
    return columns if len(columns) == 1 and leaves_time_and_readings else []


def _headed_renewed(table: SheetTable, free: list[int], pattern: str) -> list[int]:
    """The free column whose header matches `pattern` and that holds renewal marks, in a list; or none."""
    columns = []
    for i in free:
        if re.search(pattern, words.unaccented(table.names[i]), re.I):
            cells = table.column(i)
            rows = np.flatnonzero(cells.filled)[: rules.MOST_SEARCHED]
            marks = [mark_of(cells.label(row)) is not None for row in rows]
            # Not "km since renewal"; but an odd word among marks must be named, not passed over.
            if table.names[i].lower() == "renewed" or 2 * sum(marks) >= len(marks):
                columns.append(i)
    return [only_candidate(table, columns, "renewal marks", "renewed")] if columns else []


def _propose_facts(table: SheetTable, flags: Flags, taken: list[int], forecast: bool) -> dict[str, int]:
    """The columns whose headers make them installed, retired or renewed, where no flag states the role."""
    proposed: dict[str, int] = {}
    for role in ("installed", "retired", "renewed"):
        if getattr(flags, role):
            continue
        free = table.other_than([*taken, *proposed.values()])[: rules.MOST_SEARCHED]
        if role == "installed":
            columns = _headed_installed(table, free)
        elif role == "retired":
            columns = [i for i in free if _retirement_marks(table.column(i)) is not None]
        else:
            columns = _headed_renewed(table, free, f"{_RENEWED}|{_REPLACED}" if forecast else _RENEWED)
        if columns:
            proposed[role] = columns[0]
    return proposed


def _begins_histories(column: Cells, selection: Selection) -> bool:
    """Whether a column has one number for each unit, at or just before the time of its first reading."""
    times, units = selection.ranges["times"], selection.ranges.get("units")
    if units is None or times.width > 1 or times.dated.any() or not (column.kinds == Kind.NUMBER).all():
        return False
    start, clock = column.numbers[:, 0], times.numbers[:, 0]
    if (
        not (start <= clock).all()
        or not np.ptp(start)
        or not is_constant_per_unit(column, unit := unit_keys(units))
    ):
        return False
    first, age = np.full((2, unit.max() + 1), np.inf)
    np.minimum.at(first, unit, clock)
    np.minimum.at(age, unit, clock - start)
    follows = len(first) > 2 and np.ptp(age) < rules.FROM_NEW * np.ptp(first)
    return bool((follows or 2 * ((age == 0) & (first > 0)).sum() > len(age)) and 2 * len(age) <= len(unit))


def _is_on_time_scale(column: Cells, selection: Selection) -> bool:
    """Whether a column could say when units were new on the times' scale. A year beside km cannot."""
    times = selection.ranges["times"]
    if times.width > 1:  # the headers
        times = worded_clock(times.as_column()).cells
        alike = times.dated.any() or (holds_years(times) and holds_years(column))
        alike = alike or words.same_clock(column.heading, times.label(0))
        before = not (column.numbers > np.nanmin(as_numbers(times), initial=np.inf)).any()
        return bool(column.dated.any() == times.dated.any() and alike and before)
    if column.dated.any() != times.dated.any() or (column.numbers > times.numbers).any():
        return False
    return bool(
        column.dated.any()
        or column.heading.lower() == "installed"
        or words.same_clock(column.heading, times.heading)
        or (holds_years(column) and holds_years(times))
        or _begins_histories(column, selection)
    )


def _fits_layout(role: str, selection: Selection) -> bool:
    """Whether the layout has a place for this role's column: a row for each unit, or for each inspection."""
    across, readings = selection.ranges["times"].width > 1, selection.ranges["readings"]
    if role == "mode":
        return not across and readings.width == 1
    if role in ("renewed", "date"):
        return not across
    return across or readings.width == 1 or bool(selection.positions)


def _with_role(selection: Selection, argument: str, cells: Cells, notice: str = "") -> Selection:
    """The selection with a column moved from the covariates to `argument`, and a warning if one is given."""
    covariates = {name: other for name, other in selection.covariates.items() if name != cells.heading}
    selection = replace(selection, ranges=selection.ranges | {argument: cells}, covariates=covariates)
    return selection.warn(Notice("reading-guess", notice)) if notice else selection


def _with_proposal(selection: Selection, role: str, cells: Cells) -> Selection:
    """The selection with a column in a guessed role, and a warning unless its header leaves no choice."""
    if role not in _MEANINGS or cells.heading.lower() == role:
        return _with_role(selection, role, cells)
    taken = f'"{cells.heading}" was taken to say {_MEANINGS[role]}. If that is wrong, give --{role} none.'
    return _with_role(selection, role, cells, taken)


def _with_dates(table: SheetTable, selection: Selection) -> Selection:
    """The selection with the inspections' dates beside its other times, for a forecast's due dates."""
    times = selection.ranges["times"]
    if times.width > 1 or times.columns[0] in table.body.columns[table.dates]:
        return selection
    dated = [i for i in table.dates if not (is_derived(table.names[i]) or says_installed(table.names[i]))]
    if len(dated) > 1 and "units" in selection.ranges:
        unit, filled = unit_keys(selection.ranges["units"]), table.body.filled.mean(0)
        dated = [
            i for i in dated if not is_constant_per_unit(table.column(i), unit) and 2 * filled[i] > 1
        ] or dated
    if not dated:
        return selection
    return _with_role(
        selection, "dates", table.column(only_candidate(table, dated, "inspection dates", "date"))
    )


def _mark_in(text: str) -> str | None:
    """The mark, "replaced" or "renewed", that a word or a remark reports; None if it reports neither."""
    if says_done(text, rf"{words.REPLACEMENT}|new \w+ (fitted|installed)|(fitted|installed) new"):
        return "replaced"
    return "renewed" if reports(text, words.WORK) else None


def _marks_in(selection: Selection, column: Cells) -> Cells | None:
    """Renewal marks made from a column of remarks, or None if it cannot safely be read so.

    "Replaced" may as well end a unit's record, so it counts only if the readings step back towards new in
    that row or the next.
    """
    if not column.texts_that(lambda text: _mark_in(text) is not None).any():
        return None
    if (column.filled & (column.kinds != Kind.TEXT)).any() or (history := History.of(selection)) is None:
        return None
    labels, codes = column.coded()
    marks = np.array([*map(_mark_in, labels), None], object)[codes]
    replaced, back = marks[history.order] == "replaced", history.same_unit & (history.wear < 0)
    at, before = replaced[1:] & history.same_unit, replaced[:-1] & history.same_unit
    if selection.positions or np.delete(marks, history.order).any():
        return None
    if (at & back).sum() < rules.MOST * at.sum():
        if not before.any() or (before & back).sum() < rules.MOST * before.sum():
            return None
        marks[history.order[replaced]], marks[history.order[1:][before]] = None, "replaced"
    return derived_column(marks, column, column.heading)


def _with_actions(selection: Selection) -> Selection:
    """The selection with renewal marks from a column such as Action, if some of its words name a renewal."""
    for name, cells in selection.covariates.items():
        advice = is_derived(name) or says(name, r"recommend\w*|verdict|advice")
        if not advice and (marks := _marks_in(selection, cells)) is not None:
            examples = listing([f'"{text[:30]}"' for text in cells.coded()[0] if _mark_in(text)], 3)
            text = f'"{name}" was taken to mark renewals, with {examples}.'
            return _with_role(selection, "renewed", marks, f"{text} If that is wrong, give --renewed none.")
    return selection


def _as_marks(role: str, cells: Cells, selection: Selection) -> Cells:
    """A column of retirements or renewals with its words turned into marks. Any other column as it is."""
    if role == "retired":
        marks = _retirement_marks(cells)
    elif role == "renewed" and cells.texts_that(lambda text: mark_of(text) is None).any():
        marks = _marks_in(selection, cells)
    else:
        marks = None
    return cells if marks is None else marks


def _select_beside_facts(
    table: SheetTable, flags: Flags, reserved: list[int], proposed: dict[str, int]
) -> tuple[SheetTable, Selection, dict[str, int]]:
    """Chooses the readings with the `reserved` and `proposed` columns set aside.

    A proposed role that does not suit the layout is given up, and the choice is made again. Returns the
    table that was chosen from, the selection, and the proposals that remain.
    """
    rest = table.without([*reserved, *proposed.values()])
    selection = select_readings(rest, flags)
    kept = {role: i for role, i in proposed.items() if _fits_layout(role, selection)}
    if "installed" in kept and not _is_on_time_scale(table.column(kept["installed"]), selection):
        del kept["installed"]
    if kept != proposed:
        rest = table.without([*reserved, *kept.values()])
        selection = select_readings(rest, flags)
    return rest, selection, kept


def _with_starts(selection: Selection) -> Selection:
    """The selection with a covariate as `installed`, if its numbers show that, whatever its header."""
    for cells in selection.covariates.values():
        if _begins_histories(cells, selection):
            return _with_proposal(selection, "installed", cells)
    return selection


def select_units(table: SheetTable, flags: Flags, *, forecast: bool) -> Selection:
    """The times, names and readings of a table of inspections, with its limits, dates and marks."""
    threshold: Cells | dict[str, Cells | str] | None = None
    measures: list[list[int]] = []
    reserved: list[int] = []  # the columns of limits, and of every measure but the first
    if flags.threshold and "=" in flags.threshold:
        if flags.value:
            raise XldegError("--threshold names the measures, so leave out --value.")
        measures, threshold, reserved = _named_measures(table, flags.threshold)
        reserved += [i for measure in measures[1:] for i in measure]
        flags = replace(flags, value=table.flag_for(measures[0]))
    elif flags.threshold and (limit := _limit_column(table, flags.threshold)) is not None:
        threshold, reserved = table.column(limit), [limit]
        limits = threshold.numbers[threshold.kinds == Kind.NUMBER]
        flags = replace(flags, threshold=f"{np.median(limits):e}" if limits.size else None)  # as evidence

    roles = ["installed", "retired", "renewed", "mode", *(["date"] if forecast else [])]
    stated = {role: table.one(text, f"--{role}") for role in roles if (text := flags.column_text(role))}
    named = [i for columns in stated_columns(table, flags).values() for i in columns]
    if flags.column_text("time") and stated.get("date") in table.find(flags.time or "", "--time"):
        del stated["date"]
    proposed = _propose_facts(table, flags, [*reserved, *named, *stated.values()], forecast)
    rest, selection, proposed = _select_beside_facts(table, flags, [*reserved, *stated.values()], proposed)
    block = selection.ranges["readings"].width > 1 and not selection.positions
    needed = [*stated, "threshold"] if reserved else stated
    if (measures and block) or not all(_fits_layout(role, selection) for role in needed):
        raise XldegError(
            "Several measures, and columns of limits, dates, installation, renewal, retirement or modes, "
            "need a row for each inspection. Lay the table out with the columns unit, time and reading."
        )

    for role, i in stated.items():
        selection = _with_role(selection, ROLES[role].argument, _as_marks(role, table.column(i), selection))
    for role, i in proposed.items():
        selection = _with_proposal(selection, role, _as_marks(role, table.column(i), selection))
    if not flags.installed and "installed" not in proposed:
        selection = _with_starts(selection)
    if forecast and not flags.date:
        selection = _with_dates(rest, selection)
    if not flags.renewed and "renewed" not in proposed:
        selection = _with_actions(selection)
    if measures:
        selection.ranges["readings"] = table.body.take(columns=[i for measure in measures for i in measure])
    groups = table.several(flags.group, "--group") if flags.group else []
    covariates = selection.covariates | {table.title(i): table.column(i) for i in groups}
    return with_damage_modes(replace(selection, covariates=covariates, threshold=threshold), flags)
