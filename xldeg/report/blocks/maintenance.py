"""The blocks of a forecast or a backtest."""

from xldeg.maintenance.results import Backtest, Forecast, periods_table, scores_table, trials_table
from xldeg.report.blocks.block import Block, blocks_of
from xldeg.report.plots.fleet import backtest as backtest_plots
from xldeg.report.plots.fleet import forecast as forecast_plots
from xldeg.report.plots.fleet.map import fleet_map
from xldeg.report.plots.fleet.timeline import timeline
from xldeg.report.study import Run, scores_of
from xldeg.report.subjects.maintenance import BacktestReport, ForecastReport
from xldeg.report.text import maintenance_sentences
from xldeg.report.text import tables as own_tables

SUBJECTS = {Forecast: ForecastReport, Backtest: BacktestReport}
BLOCKS: dict[str, Block] = {
    **blocks_of(
        Forecast,
        horizon=("value", "How far a forecast looks", lambda f: f.horizon),
        replacements=("value", "Replacements expected within the horizon", lambda f: f.fleet.expected),
        spares=("value", "Spares for the service level", lambda f: f.fleet.spares),
        plan=("text", "What is overdue, what is next, and how many spares", maintenance_sentences.plan),
        worklist_key=("text", "What the worklist's colours mean", maintenance_sentences.worklist_key),
        worklist=("table", "The units or groups, most urgent first", own_tables.worklist),
        group_members=("table", "With groups: each unit's own forecast", own_tables.group_members),
        periods=(
            "table",
            "Replacements and spares, period by period",
            lambda f: periods_table(f.periods, f.level, f.service_level),
        ),
        fan_chart=("picture", "One unit's readings and forecast", forecast_plots.fan_chart),
        timeline=("picture", "The soonest due dates, or remaining lives, with bounds", timeline),
        fleet_map=("picture", "Each unit's priority, by vehicle and position", fleet_map),
        urgent_fans=(
            "picture",
            "Readings and forecasts of the most urgent units",
            forecast_plots.urgent_fans,
        ),
        wear_chart=(
            "picture",
            "The learned rate of wear, from new to the limit",
            forecast_plots.wear_chart,
        ),
        forecast_chart=("picture", "Replacements with bounds", forecast_plots.forecast_chart),
    ),
    **blocks_of(
        Run,
        verdict=("text", "How the bounds did in a backtest", maintenance_sentences.verdict),
        scores=("table", "A backtest's scores", lambda r: scores_table(scores_of(r))),
    ),
    **blocks_of(
        Backtest,
        trials=(
            "table",
            "Each forecast of a backtest",
            lambda b: trials_table(b.trials, b.level),
        ),
        backtest_chart=("picture", "Forecasts against outcomes", backtest_plots.backtest_chart),
    ),
    **blocks_of(
        Run, scores_chart=("picture", "The scores, beside a trendline's", backtest_plots.scores_chart)
    ),
}
