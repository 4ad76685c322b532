"""The blocks of a forecast of failures."""

from xldeg.analysis.records import checks_table, parameters_table
from xldeg.maintenance.failures import FailureForecast, cohort_table, life_behind
from xldeg.maintenance.results import periods_table
from xldeg.report.blocks.block import blocks_of
from xldeg.report.plots.life import probability_plot
from xldeg.report.study import Study
from xldeg.report.subjects.failures import FailuresReport, failures_chart

SUBJECTS = {FailureForecast: FailuresReport}
BLOCKS = blocks_of(
    FailureForecast,
    failures_chart=("chart", "The failures to come, with their bounds", failures_chart),
    failure_periods=(
        "table",
        "The failures in each period, and the spares",
        lambda f: periods_table(f.periods, f.level, f.service_level),
    ),
    failure_cohorts=("table", "The running units by age, with their chance of failing", cohort_table),
    failure_parameters=(
        "table",
        "The parameters of the life distribution behind the failures to come",
        lambda f: parameters_table(f.parameters, f.level),
    ),
    failure_checks=("table", "The checks on that distribution", lambda f: checks_table(f.checks)),
    failure_fit_plot=(
        "picture",
        "That distribution on its probability paper",
        lambda f: probability_plot(Study(life_behind(f))),
    ),
)
