"""The pages of an analysis or a comparison."""

from builders.report.toolkit import Page, Section

PAGES = {
    "Comparison": Page(
        "Methods side by side",
        [Section("comparison", note="AIC compares distributions within one method only.", filters=True)],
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
                "One group's life over another's",
                "Where the bounds lie either side of 1, the data cannot tell which lasts longer.",
            ),
            Section(
                "group_tests",
                "Are the groups alike?",
                "Equal life means one distribution for all. With unequal shapes, the best changes with age.",
            ),
        ],
        (16, 16, 9, 12, 12, 12, 14),
    ),
    "Modes": Page(
        "Failure modes",
        [
            Section(
                "modes",
                "What each mode does, from new",
                "Each is fitted with the others as suspensions. B10 without it is the life if it were "
                "designed out and the others stayed as they are.",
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
                note="HPD is the shortest interval. "
                "Sound draws have R-hat under 1.01 and an effective size over 400.",
            ),
            Section("priors", "Priors"),
            Section(
                "sensitivity",
                "How much the priors matter",
                "With terms, this is B10 at the use condition, or else at the average one.",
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
                "The data is a hundredth as likely on the 0.01 contour as at its best. "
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
                note="Where there are points, a stress level whose points leave its line "
                "suggests another failure mechanism.",
            ),
            Section(
                "acceleration",
                "Acceleration factors",
                "The median life at the use condition over that at each level.",
            ),
        ],
        (30, 22, 22, 22),
    ),
    "Conditions": Page(
        "Working conditions",
        [
            Section(
                "term_tests",
                "Tests for dropping terms",
                "A small p-value means that the term matters. "
                "A term inside an interaction stays as long as the interaction does.",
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
                note="A pseudo failure time is when the unit's fitted path, {{equation}}, reaches the limit.",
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
        "A pass means that the data does not contradict the model, and is no proof.",
        wide=True,
    ),
    Section(
        "models",
        "Models weighed",
        "The first model has the most weight. The bounds allow for each by its weight, "
        "which is the support that the data gives it. B10 is at the first condition reported.",
    ),
    Section(
        "residual_plot",
        "Residuals",
        "They should scatter evenly about zero. A bow means that the path has the wrong shape.",
    ),
    Section(
        "survival_plot",
        "The distribution against the lives",
        "The steps are the lives themselves, real or pseudo. They should follow the fitted curve.",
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
        "Gauge noise alone leaves no upward slope on the left. Wear that comes at random does.",
    ),
    Section(
        "exposure_plot",
        "Conditions that change",
        "If the model holds, the paths have no kinks on the right.",
    ),
    Section("paths", "Paths ranked", "Lower AICc is better; within 2 of the best is as good.", wide=True),
    Section(
        "distributions",
        "Distributions ranked",
        "Each is fitted to the failure times, real or pseudo, by maximum likelihood. Lower is "
        "better for AICc, Anderson-Darling and the largest gap from the observed fraction failed.",
    ),
    Section("probability_papers"),
    Section("distributions_chart"),
]
