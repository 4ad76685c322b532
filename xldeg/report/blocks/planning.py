"""The blocks of a test plan."""

from xldeg.planning.results import Planning, demonstrations_table, plan_table, plans_table, values_table
from xldeg.report.blocks.block import blocks_of
from xldeg.report.plots import planning as plots
from xldeg.report.subjects.planning import PlanningReport

SUBJECTS = {Planning: PlanningReport}
BLOCKS = blocks_of(
    Planning,
    precision_chart=("picture", "A test's precision against its number of units", plots.precision_chart),
    schedule_chart=("picture", "The same against its readings and its duration", plots.schedule_chart),
    test_plan=("table", "The test that was chosen", lambda p: plan_table(p.plan)),
    test_plans=("table", "The tests around it", lambda p: plans_table(p.plans, p.plan)),
    planning_values=("table", "What a test plan assumes", lambda p: values_table(p.values, p.quantile)),
    demonstrations=(
        "table",
        "The tests that demonstrate it",
        lambda p: demonstrations_table(p.demonstrations, p.demonstration),
    ),
    demonstration_chart=("picture", "Their units against their test time", plots.demonstration_chart),
    passing_chart=("picture", "Their chance of passing", plots.passing_chart),
)
