"""What changed since the last run, in sentences and tables."""

from collections import Counter, defaultdict
from datetime import date

from xldeg.analysis.table import Table, Value
from xldeg.report import inventory
from xldeg.report.changes import Move, RunChanges, Switch
from xldeg.report.naming import setting_name, shortened
from xldeg.report.record import Kept, KeptFigure
from xldeg.wording import counted, listing, plain, unit_name

_COUNTED = {
    "lost its forecast": "with no forecast now",
    "joined": "new on the list",
    "less urgent": "less urgent",
    "left": "off the list",
}


def _said(value: Kept, share: bool) -> str:
    if value is None or isinstance(value, date):
        return str(value or "none")
    return f"{100 * value:.4g}%" if share else plain(value)


def _figure(figure: KeptFigure) -> str:
    if figure.value is None and figure.lower is not None:
        return f"at least {_said(figure.lower, figure.share)}"
    return _said(figure.value, figure.share)


def _move(move: Move) -> str:
    return f"{move.heading}: from {_figure(move.before)} to {_figure(move.now)}."


def _switches(switches: list[Switch]) -> list[str]:
    """Bad news is named, and the rest counted."""
    counts = Counter(each.way for each in switches)
    worse = [f"{unit_name(each.name)} (now {each.now})" for each in switches if each.way not in _COUNTED]
    rest = [f"{counts[way]:,} {words}" for way, words in _COUNTED.items() if counts[way]]
    lead = "Also" if worse else "Priorities:"
    return [f"More urgent: {listing(worse, 4)}."] * bool(worse) + [f"{lead} {listing(rest)}."] * bool(rest)


def _data(changes: RunChanges) -> list[str]:
    if changes.data is None or changes.inventory is None:
        return []
    by_kind, noun = defaultdict(list), changes.inventory.noun
    for each in changes.data:
        by_kind[each.change].append(each)

    def names(kind: str) -> str:
        return listing([unit_name(each.unit) for each in by_kind[kind]], 4)

    def of_units(kind: str) -> str:
        return "" if by_kind[kind][0].unit == inventory.ALL else f" ({names(kind)})"

    text = []
    for kind in (inventory.ADDED, inventory.REMOVED):
        if by_kind[kind]:
            rows = counted(sum(each.rows for each in by_kind[kind]), noun)
            text.append(f"{kind.capitalize()}: {rows}{of_units(kind)}.")
    if by_kind[inventory.NEW_UNIT]:
        rows = counted(sum(each.rows for each in by_kind[inventory.NEW_UNIT]), noun)
        text.append(f"New: {names(inventory.NEW_UNIT)}, with {rows}.")
    of_another_column = any(name == inventory.MEASURE for name, _, _ in changes.settings)
    if by_kind[inventory.CORRECTED] and not of_another_column:
        text.append(f"Earlier {noun}s were changed{of_units(inventory.CORRECTED)}.")
    leads = {
        inventory.GONE: "No longer in the table",
        inventory.RENAMED: "Renamed",
    }
    text += [f"{lead}: {names(kind)}." for kind, lead in leads.items() if by_kind[kind]]
    return text if changes.data else [f"The {noun}s are the same."]


def data(changes: RunChanges) -> Table | None:
    held = changes.inventory
    if held is None or not changes.data:
        return None

    def row(each: inventory.UnitChange) -> tuple[Value, ...]:
        detail = f"was {each.was}" if each.was else ""
        if each.change in (inventory.NEW_UNIT, inventory.ADDED) and each.unit != inventory.ALL:
            detail = f"the latest {inventory.when(held.rows[each.unit][-1][0], held.time_unit)}"
        return each.unit or "The table", each.change, each.rows or None, detail

    return Table.of(("Unit", "Change", f"{held.noun.capitalize()}s", "Detail"), map(row, changes.data))


def summary(changes: RunChanges) -> list[str]:
    before = changes.before
    named = f', "{before.study}"' if before.study != changes.now.study else ""
    text = [f"The last run was on {before.day}{named}."]
    text += _data(changes) + _switches(changes.switches)
    if changes.now.priorities and not changes.switches:
        text.append("No priority has changed.")
    text += [_move(move) for move in changes.figures if move.moved][:2]
    if not changes.figures:
        text.append("It has no figure in common with this one.")
    elif not any(move.moved for move in changes.figures):
        text.append("No estimate has moved.")
    if changes.settings:
        differing = [f"{setting_name(name)} was {shortened(old, 30)}" for name, old, _ in changes.settings]
        text.append(f"The settings, or what xldeg chose, differ: {listing(differing, 3)}.")
    return [" ".join(text)]


def figures(changes: RunChanges) -> Table:
    def shown(value: Kept, share: bool) -> Value:
        return _said(value, share) if isinstance(value, date) or (share and value is not None) else value

    def row(move: Move) -> tuple[Value, ...]:
        old, new = move.before, move.now
        values = (shown(each, new.share) for each in (old.value, new.value, new.lower, new.upper))
        return move.heading, *values, move.change or ("changed" if move.moved else "same")

    header = "Figure", "Last run", "This run", "Lower", "Upper", "Change"
    return Table.of(header, map(row, changes.figures), ("Lower", "Upper"))


def priorities(changes: RunChanges) -> Table:
    """A worklist's always has a row, since a formula on a table that comes and goes would break."""
    rows: list[tuple[Value, ...]] = [(*each, each.way) for each in changes.switches]
    if changes.now.priorities and not rows:
        rows = [("Every unit", None, None, "same")]
    return Table.of(("Name", "Was", "Now", "Change"), rows)


def settings(changes: RunChanges) -> Table:
    rows = ((setting_name(name), old, new) for name, old, new in changes.settings)
    return Table.of(("Setting", "Last run", "This run"), rows)
