"""The blocks of failure modes, of the groups that `by` compares, and of the hazard rate."""

from xldeg.analysis.records import curve_table, group_tests_table, modes_table, ratios_table
from xldeg.analysis.table import Table
from xldeg.report.blocks.block import blocks_of
from xldeg.report.plots import contrasts
from xldeg.report.study import Study

_EVERY = 3  # of the curve's times is in its table


def _curve(study: Study) -> Table:
    times = set(study.workings.curve_times[::-_EVERY].tolist())
    points = [each for each in study.workings.curve_with_hazard if each.at in times]
    return curve_table(points, study.result.level)


BLOCKS = blocks_of(
    Study,
    findings=("text", "Which group is better, and which mode matters", lambda s: list(s.result.findings)),
    ratios=(
        "table",
        "With by: the ratios of the groups' lives",
        lambda s: ratios_table(s.result.ratios, s.result.level),
    ),
    group_tests=(
        "table",
        "With by: tests of equal shape and equal life",
        lambda s: group_tests_table(s.result.group_tests),
    ),
    modes=(
        "table",
        "Each failure mode's share, its life, and life without it",
        lambda s: modes_table(s.result.modes, s.result.level),
    ),
    curve=("table", "Reliability and the hazard rate by age", _curve),
    modes_chart=("picture", "The units that each mode has failed, by age", contrasts.modes_chart),
    hazard_chart=("chart", "The hazard rate with its band", contrasts.hazard_chart),
)
