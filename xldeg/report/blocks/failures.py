"""The blocks of a forecast of failures."""

from xldeg.analysis import model_tables
from xldeg.analysis import tables as life_tables
from xldeg.maintenance import tables
from xldeg.maintenance.failures import FailureForecast, cohort_table, life_behind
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
        lambda f: tables.periods(f.periods, f.level, f.service_level),
    ),
    failure_cohorts=("table", "The running units by age, with their chance of failing", cohort_table),
    failure_parameters=(
        "table",
        "The parameters of the life distribution behind the failures to come",
        lambda f: life_tables.parameters(f.parameters, f.level),
    ),
    failure_checks=("table", "The checks on that distribution", lambda f: model_tables.checks(f.checks)),
    failure_fit_plot=(
        "picture",
        "That distribution on its probability paper",
        lambda f: probability_plot(Study(life_behind(f))),
    ),
)
