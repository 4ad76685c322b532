"""The pages of a forecast and of a backtest."""

from builders.report.toolkit import Page, Section

_LIST = (10,) * 14  # narrow, so that each column takes what it needs
PAGES = {
    "Failures": Page(
        "Failures to come",
        [
            Section("failure_periods", note="The periods count from each unit's present age."),
            Section("failure_parameters", "The life distribution"),
            Section(
                "failure_fit_plot",
                note="The closer the points follow the line, the better the distribution fits.",
            ),
            Section("failure_checks", "Model checks", wide=True),
            Section("failure_cohorts", "The running units, most failures first"),
        ],
        (16, *[9] * 8),
    ),
    "Fleet": Page(
        "The fleet at a glance",
        [
            Section(
                "fleet_map",
                note="Where there is room, a cell gives the due date, or without dates the remaining life. "
                "The Worklist says what the priorities mean.",
            ),
            Section(
                "urgent_fans",
                "The most urgent units",
                "Each one's latest readings, and where its wear may go from there.",
            ),
            Section("forecast_chart", "Replacements and spares"),
            Section(
                "periods",
                note="Each unit is replaced on reaching the limit, and its replacement wears in turn. "
                "Overdue units count in the first period. Spares are cumulative.",
            ),
            Section("wear_chart", "How fast a typical unit wears"),
        ],
        (12, 13, 11, *[10] * 6),
    ),
    "Worklist": Page(
        "Worklist, most urgent first",
        [Section("worklist_key worklist", filters=True, style="xldeg note")],
        _LIST,
        row=15,
    ),
    "Units in groups": Page(
        "Each unit on its own",
        [Section("group_members", filters=True)],
        _LIST,
        row=15,
    ),
    "Backtest": Page(
        "Each forecast",
        [
            Section(
                "trials",
                note="The target is the limit if the unit reached it, and otherwise its last reading. "
                "Actual and Forecast are the time to the target from the last reading shown.",
                filters=True,
            ),
        ],
        (18, *[12] * 6, 6),
    ),
}
DETAILS = [
    Section("verdict", "Backtest"),
    Section(
        "scores",
        note="Later readings were hidden and forecast. Coverage is the share of cases in which the "
        "bounds held, at the level given above. Width, error and bias are medians; a "
        "positive bias is a forecast that was too high.",
    ),
    Section("scores_chart"),
]
