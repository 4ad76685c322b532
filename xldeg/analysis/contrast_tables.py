"""Tables of the failure modes, of the groups that `by` compares, and of the reliability curve."""

from collections.abc import Sequence

from xldeg.analysis.records import CurvePoint, GroupTest, Mode, ModeShare, Ratio
from xldeg.analysis.table import Table
from xldeg.analysis.tables import bound_names, figure_name
from xldeg.data.conditions import condition_name


def modes(found: Sequence[Mode], level: float) -> Table:
    """Four rows for each mode."""
    rows = (
        (mode.mode if first else None, mode.failures if first else None, name, *values)
        + (condition_name(mode.condition), (mode.note or mode.distribution) if first else None)
        for mode in found
        for first, name, values in (
            (True, "Share of all failures", (mode.share, mode.share_lower, mode.share_upper)),
            (False, "Share of the first tenth", (mode.early_share, None, None)),
            (False, "B10 by itself", (mode.b10, mode.b10_lower, mode.b10_upper)),
            (False, "B10 without it", (mode.b10_without, mode.b10_without_lower, mode.b10_without_upper)),
        )
    )
    header = "Mode", "Failures", "Figure", "Estimate", *bound_names(level), "Condition", "Fit"
    return Table.of(header, rows, ["Condition"])


def mode_shares(found: Sequence[ModeShare]) -> Table:
    rows = ((each.mode, each.time, each.failed, each.share, condition_name(each.condition)) for each in found)
    return Table.of(("Mode", "Time", "Failed by it", "Share so far", "Condition"), rows, ["Condition"])


def ratios(found: Sequence[Ratio], level: float) -> Table:
    rows = (
        (each.group, each.against, figure_name(each), each.estimate, each.lower, each.upper)
        + (condition_name(each.condition),)
        for each in found
    )
    return Table.of(
        ("Group", "Against", "Figure", "Ratio", *bound_names(level), "Condition"), rows, ["Condition"]
    )


def group_tests(found: Sequence[GroupTest]) -> Table:
    together = "all" if any(each.mode for each in found) else None
    rows = (
        (each.hypothesis, each.mode or together, each.groups, each.chi_squared, each.df, each.p_value)
        + ("they differ" if each.p_value < 0.05 else "may be alike",)
        for each in found
    )
    return Table.of(
        ("Test", "Mode", "Groups", "Chi-squared", "df", "p-value", "At the 5% level"), rows, ["Mode"]
    )


def curve(points: Sequence[CurvePoint], level: float) -> Table:
    rows = (
        (each.at, each.estimate, each.lower, each.upper, each.hazard, each.hazard_lower, each.hazard_upper)
        + (condition_name(each.condition),)
        for each in points
    )
    header = "Time", "Reliability", *bound_names(level), "Hazard rate", "Hazard lower", "Hazard upper"
    return Table.of((*header, "Condition"), rows, ["Condition"])
