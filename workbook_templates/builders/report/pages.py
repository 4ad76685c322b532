"""The template's pages in their order, by the name of their sheet, and the sections of its Details page."""

from builders.report.toolkit import Page, Section

PAGES = {
    "Comparison": Page(
        "Methods side by side",
        [
            Section(
                "comparison",
                note="Use AIC only to compare distributions fitted by the same method.",
                filters=True,
            )
        ],
        (11, 15, 13, 11, 11, 11, 10, 14),
        row=15,
    ),
    "Figures": Page(
        "Life figures",
        [
            Section("how_long how_sure"),
            Section(
                "figures",
                note="B10 is the time by which 10% of units have failed, MTTF the mean life, "
                "and R(t) the share still running at t.",
            ),
            Section("never_fail", "Units that never reach the limit"),
            Section("parameters", "Parameters"),
            Section("covariance", "Covariance between units"),
            Section(
                "probability_plot",
                "Probability plot",
                "Where there are points, the closer they follow the line, the better the model fits.",
            ),
            Section("paths_chart", "Paths"),
        ],
        (22, 14, 14, 14, 20, 12),
    ),
    "Groups": Page(
        "The groups compared",
        [
            Section(
                "ratios",
                "The ratio of one group's life to another's",
                "If 1 lies between the bounds, the data cannot tell which lasts longer.",
            ),
            Section(
                "group_tests",
                "Are the groups alike?",
                "A small p-value means that they differ. With unequal shapes, the better one depends on age.",
            ),
        ],
        (16, 16, 9, 12, 12, 12, 14),
    ),
    "Modes": Page(
        "Failure modes",
        [
            Section(
                "modes",
                "The effect of each mode on a new unit",
                "Each mode is fitted with the other modes' failures counted as suspensions. B10 without it "
                "is the life if that mode were designed out and the others stayed as they are.",
            ),
            Section("modes_chart", "Failed by each mode", "The top of the stack is the fraction failed."),
        ],
        (11, 8, 21, 9, 10, 10, 14, 9),
    ),
    "Posterior": Page(
        "Posterior",
        [
            Section(
                "posterior",
                note="HPD is the shortest interval with the stated probability. "
                "Trust the simulation if R-hat is under 1.01 and the effective size is over 400.",
            ),
            Section("priors", "Priors"),
            Section(
                "sensitivity",
                "How much the priors matter",
                "If B10 moves a lot without a prior, it rests on that prior. With terms, it is B10 at the "
                "use condition, or else at the average one.",
            ),
            Section("posterior_plot"),
            Section(
                "life_histograms",
                "Life and reliability",
                "The solid line is the posterior median, and the dashed lines are the credible bounds.",
            ),
            Section(
                "contour_plot",
                "What the priors and the data each say",
                "On the 0.01 line the data is a hundredth as likely as at the best fit.  "
                "The posterior lies where prior and likelihood overlap.",
            ),
            Section(
                "trace_plot",
                "Convergence",
                "The chains should overlap like a fuzzy band, and the autocorrelation should die away.",
            ),
        ],
        (22, *[10] * 5, 9, 7, 8),
    ),
    "Test": Page(
        "The test",
        [
            Section("specimen_plot"),
            Section(
                "stress_plot",
                note="If a stress level's points leave their line, units may fail in another way there.",
            ),
            Section(
                "acceleration",
                "Acceleration factors",
                "How many times longer the median life is in use than at each level of the test.",
            ),
        ],
        (30, 22, 22, 22),
    ),
    "Conditions": Page(
        "Working conditions",
        [
            Section(
                "term_tests",
                "Does each condition affect life?",
                "A small p-value means that the term matters. "
                "Keep a term that is part of an interaction for as long as you keep the interaction.",
            ),
            Section("conditions_chart"),
            Section("beside_approximate", "Beside the approximate method"),
            Section(
                "interaction_plot",
                "Mean life by condition",
                "Where there are several lines and they are not parallel, "
                "one condition's effect depends on the other.",
            ),
        ],
        (20, 11, 10, 10, 11, 12, 11, 11),
    ),
    "Units": Page(
        "Units",
        [
            Section(
                "units",
                note="A pseudo failure time is when the unit's wear curve, {{equation}}, reaches the limit.",
                filters=True,
            ),
            Section("units_chart"),
        ],
        (14, *[11] * 6, 16),
        row=15,
    ),
}
DETAILS = [
    Section(
        "checks",
        "Model checks",
        "A pass means that the data does not contradict the model. It does not prove the model right.",
        wide=True,
    ),
    Section(
        "models",
        "The models tried",
        "A model's weight is how well the data supports it, and the bounds allow for each by its weight. "
        "B10 is at the first condition reported.",
    ),
    Section(
        "residual_plot",
        "Residuals",
        "These are the readings' gaps from the wear curves. They should scatter evenly about zero. "
        "A curve in them means that the path has the wrong shape.",
    ),
    Section(
        "survival_plot",
        "The distribution against the lives",
        "The steps are the lives themselves, real or extrapolated. They should follow the fitted curve.",
    ),
    Section(
        "hazard_chart",
        "Hazard rate",
        "If it rises with age, units wear out, and replacing old ones can pay. If it falls, they fail young.",
    ),
    Section("curve", "Reliability and hazard rate by age"),
    Section(
        "increments_plot",
        "Wear that accumulates",
        "If the points on the left slope upward, the scatter is real wear and not just gauge error.",
    ),
    Section(
        "exposure_plot",
        "Conditions that change",
        "If the model is right, the paths on the right have no kinks where conditions changed.",
    ),
    Section(
        "paths",
        "Paths ranked",
        "Lower AICc is better. A path within 2 of the best is about as good.",
        wide=True,
    ),
    Section(
        "distributions",
        "Distributions ranked",
        "Each is fitted to the failure times, real or extrapolated, by maximum likelihood. Lower is "
        "better for AICc, Anderson-Darling and the largest gap from the observed fraction failed.",
    ),
    Section("probability_papers"),
    Section("distributions_chart"),
]


_LIST = (10,) * 14  # narrow, so that each column takes what it needs
PAGES |= {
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
                "Overdue units count in the first period. Spares are the total up to that period. "
                "Calendar periods may run past the horizon, and so need more spares than page 1 gives.",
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
    "Units in groups": Page("Each unit on its own", [Section("group_members", filters=True)], _LIST, row=15),
    "Backtest": Page(
        "Each forecast",
        [
            Section(
                "trials",
                note="The target is the limit if the unit reached it, and otherwise its last reading. "
                "Actual and Forecast are the time to the target from the last reading shown.",
                filters=True,
            )
        ],
        (18, *[12] * 6, 6),
    ),
}
DETAILS += [
    Section("verdict", "Backtest"),
    Section(
        "scores",
        note="Later readings were hidden and forecast. Coverage is the share of cases in which the "
        "bounds held, at the level given above. Width, error and bias are medians; a "
        "positive bias is a forecast that was too high.",
    ),
    Section("scores_chart"),
]


PAGES |= {
    "Other plans": Page(
        "Other plans",
        [
            Section("schedule_chart"),
            Section(
                "test_plans",
                note="Each differs from the Summary's plan in one respect. Precisions are simulated, so "
                "a difference such as 40% against 42% can be chance.",
            ),
        ],
        (10, 7, 9, 9, 9, 9, 9, 9, 15, 10),
    ),
    "Demonstration": Page(
        "Tests that demonstrate the reliability",
        [
            Section(
                "demonstrations",
                note="Any one of these is enough, if it is chosen before the test begins. Allowing a failure "
                "takes more units, but a good product is then likelier to pass.",
            ),
            Section("passing_chart"),
        ],
        (16, 14, 18, 21, 14, 13),
    ),
}


PAGES |= {
    "Policies": Page(
        "The policies side by side",
        [
            Section("policies", note="Costs are for one unit in the long run. A negative saving is a loss."),
            Section("cost_curve"),
        ],
        (36, *[15] * 4),
    ),
    "Inspections": Page(
        "How often to inspect",
        [
            Section("cost_surface"),
            Section(
                "intervals",
                "If another interval suits the depot",
                "The longer the interval, the earlier you must replace. These rows come from a smaller "
                "simulation than the policies do, so their costs may be off by about 3%.",
            ),
        ],
        (20, 28, 20, 16, 12),
    ),
    "Flange limits": Page("Each flange limit", [Section("risk_chart"), Section("flange_limits")], (12,) * 8),
}
