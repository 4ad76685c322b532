"""Each starter, and the front page that it has."""

from collections.abc import Callable

from builders import fleet_sample, lathe_sample, samples, wheelset_sample
from builders.starters import data_charts
from builders.starters.decision_pages import policy_page, reprofiling_page
from builders.starters.fleet_page import fleet_page
from builders.starters.front import Front
from builders.starters.life_page import LifePage, Lives
from builders.starters.planning_pages import demonstration_page, precision_page
from builders.starters.starter import Listing, Starter

Page = Callable[[Front], None]

_FIGURES = "Live figures", "Life figures"
_FITTED = "Mean life (MTTF), B-lives and reliability (R), then the model's parameters."
_BY_AICC = "Best fit first. A lower AICc is a better fit, and a difference under 2 does not matter."
LIFE = Listing(*_FIGURES, "Mean life (MTTF), B-lives and reliability (R), with their bounds.", "XLDEG_LIFE")
FIT = Listing(*_FIGURES, _FITTED, "XLDEG_FIT")
DESTRUCTIVE = Listing(*_FIGURES, _FITTED, "XLDEG_DESTRUCTIVE")
UNITS = Listing(
    "Live units",
    "Units",
    "Each unit's wear curve, and when it reaches the limit: its pseudo failure time.",
    "XLDEG_PSEUDO",
    1000,
    without=("at", "method", "terms", "use"),
)
MODEL = Listing(
    "Live model", "Model", "The fitted model's parameters, with their bounds.", "XLDEG_PARAMS", 60
)
PATHS = Listing("Live paths", "Paths", _BY_AICC, "XLDEG_PATHS", 40, without=("at",))
DISTRIBUTIONS = Listing(
    "Live distributions", "Distributions", _BY_AICC, "XLDEG_DISTS", 40, without=("at", "distribution")
)
CONTRASTS = (
    Listing(
        "Live ratios",
        "Which is better",
        "One group's life divided by another's. If the bounds include 1, either may be the better.",
        "XLDEG_FIT",
        60,
        "ratios",
    ),
    Listing(
        "Live tests",
        "Are the groups alike",
        "A p-value under 0.05 suggests that the groups differ. Equal life means one distribution.",
        "XLDEG_FIT",
        40,
        "tests",
    ),
    Listing(
        "Live modes",
        "Failure modes",
        "B10 without a mode is the life if that mode were designed out.",
        "XLDEG_FIT",
        200,
        "modes",
    ),
)
FLEET = (
    Listing(
        "Live worklist",
        "Worklist",
        "Most urgent first. Probability is the chance of reaching the limit within the period planned for.",
        "XLDEG_RUL",
        1000,
        "worklist",
    ),
    Listing(
        "Live forecast",
        "Forecast",
        "Replacements in each period and so far, and the spares that cover them.",
        "XLDEG_FORECAST",
        120,
    ),
    Listing(
        "Live backtest",
        "Backtest",
        "Later readings were hidden and forecast. Coverage is how often the truth was inside the bounds.",
        "XLDEG_BACKTEST",
        40,
    ),
)
_RATE = "Cost rate is one unit's cost per unit of time. Risk is the share that reach the limit in service."
POLICY = (
    Listing("Live policies", "Policies", _RATE, "XLDEG_POLICY", 40),
    Listing("Live ages", "Replacing by age", _RATE, "XLDEG_POLICY", 50, "curve"),
    Listing("Live intervals", "Inspecting", _RATE, "XLDEG_POLICY", 70, "intervals"),
)
_LIFE = "Distance is a wheel's mean life. Risk is the share of flanges that wear out in service."
REPROFILING = (
    Listing("Live choices", "The best limit", _LIFE, "XLDEG_REPROFILE", 40),
    Listing("Live limits", "Every limit", _LIFE, "XLDEG_REPROFILE", 50, "curve"),
)
PLANS = (
    Listing(
        "Live plan", "The plan", "The cheapest test that is precise enough.", "XLDEG_PLAN_TEST", 40, "plan"
    ),
    Listing(
        "Live plans",
        "Other plans",
        "Each differs from the chosen plan in one thing, which the column Varied names.",
        "XLDEG_PLAN_TEST",
        100,
        "plans",
    ),
)
DEMONSTRATIONS = (
    Listing(
        "Live tests",
        "Tests",
        "Choose one test before you start. Passing it demonstrates the reliability.",
        "XLDEG_PLAN_TEST",
        100,
        "demonstrations",
    ),
)

_LONG = {"units": "A:A", "times": "B:B", "readings": "C:C"}
_AGES = {"times": "A:A", "failed": "B:B", "counts": "C:C"}
_WEAR_INPUTS = ("threshold", "baseline", "method", "level")
_STRESS_INPUTS = ("threshold", "terms", "use", "level")
_READINGS_PAGE = LifePage(lambda lives: data_charts.readings(lives.front))

CATALOGUE: dict[str, tuple[Page, Starter]] = {
    "wheel-wear": (
        _READINGS_PAGE,
        Starter(
            "Wheels",
            "Wheel wear",
            "How far do the wheels run before they wear down to the limit?",
            "Simulated diameters (mm) of 14 train wheels, wearing at the rates in Freitas et al. (2010).",
            "the distance in column A, then a column for each wheel",
            samples.wheels,
            "analyse",
            {"times": "A:A", "readings": "B:XFD"},
            {"threshold": 889, "at": 300_000},
            _WEAR_INPUTS,
            (LIFE, UNITS, MODEL),
        ),
    ),
    "lab-test": (
        _READINGS_PAGE,
        Starter(
            "Lab test",
            "Laboratory degradation test",
            "How long do the specimens last, though few have yet failed?",
            "Simulated readings of 15 lasers, degrading at the rates of those in Meeker and Escobar (1998).",
            "a row for each reading, with the specimen, the time and the reading in columns A to C",
            samples.lasers,
            "analyse",
            _LONG,
            {"threshold": 10, "baseline": 0, "at": 4000},
            _WEAR_INPUTS,
            (LIFE, UNITS, MODEL, PATHS),
        ),
    ),
    "life-data": (
        LifePage(Lives.curve, Lives.by_distribution),
        Starter(
            "Failures",
            "Life data",
            "How long do the units last, judging by those that failed and those still working?",
            "The pseudo failure distances (km) of 14 train wheels, from Freitas et al. (2010).",
            "each age, 1 if it failed or 0 if it still works, and how many units, in columns A to C",
            samples.wheel_lives,
            "life",
            _AGES,
            {"at": 300_000},
            ("distribution", "method", "shape", "level"),
            (FIT, DISTRIBUTIONS),
        ),
    ),
    "two-suppliers": (
        LifePage(Lives.by_condition),
        Starter(
            "Pumps",
            "Two suppliers, two failure modes",
            "Whose units last longer, and what makes them fail?",
            "Simulated lives (hours) of 168 pumps from two suppliers, which fail by their seals or bearings.",
            "each age, 1 if it failed or 0 if it still works, how many units, the group, and the mode of "
            "each failure, in columns A to E",
            samples.pumps,
            "life",
            {**_AGES, "covariates": "D:D", "modes": "E:E"},
            {"by": "supplier", "method": "mle", "at": 5000},
            ("by", "method", "level"),
            (FIT, *CONTRASTS),
        ),
    ),
    "accelerated-life-test": (
        LifePage(lambda lives: data_charts.lives_by_stress(lives.front)),
        Starter(
            "Heat test",
            "Accelerated life test, with a prior",
            "How long do the units last in service, judging by failures at higher stress?",
            "Simulated lives (hours) of devices at three temperatures, from the model for Device-A.",
            "each age, 1 if it failed or 0 if it still works, and how many units, then the stresses in "
            "columns D to M",
            samples.heated_devices,
            "life",
            {**_AGES, "covariates": "D:M"},
            {
                "method": "bayes",
                "distribution": "lognormal",
                "priors": "ea=normal99(0.5, 0.8)",
                "terms": "arrhenius(temp_c)",
                "use": "temp_c=10",
                "at": 30_000,
            },
            ("terms", "use", "priors", "level"),
            (FIT,),
        ),
    ),
    "accelerated-degradation-test": (
        _READINGS_PAGE,
        Starter(
            "Drift test",
            "Accelerated degradation test",
            "How long do the units last in service, judging by their drift at higher stress?",
            "Simulated drift (%) of 24 resistors, each read repeatedly at one of three temperatures.",
            "a row for each reading, with the unit, the time and the reading, then the stresses in columns "
            "D to M",
            samples.heated_resistors,
            "analyse",
            {**_LONG, "covariates": "D:M"},
            {
                "threshold": 2,
                "baseline": 0,
                "time_scale": "sqrt",
                "method": "mixed",
                "terms": "arrhenius(temp_c)",
                "use": "temp_c=50",
                "at": 50_000,
            },
            ("threshold", "baseline", "terms", "use"),
            (LIFE, UNITS, MODEL),
        ),
    ),
    "destructive-test": (
        _READINGS_PAGE,
        Starter(
            "Specimens",
            "Destructive degradation test",
            "How long does the product keep its strength, when each specimen can be tested only once?",
            "Simulated strengths of an adhesive at three temperatures, from the model for Adhesive Bond B.",
            "a row for each specimen, with its age and its reading, then the stresses in columns C to L",
            samples.adhesive,
            "destructive",
            {"times": "A:A", "readings": "B:B", "covariates": "C:L"},
            {
                "threshold": 40,
                "at": 208,
                "terms": "arrhenius(temp_c)",
                "use": "temp_c=25",
                "path": "exponential",
                "time_scale": "sqrt",
            },
            _STRESS_INPUTS,
            (DESTRUCTIVE,),
        ),
    ),
    "wheels-by-position": (
        LifePage(_READINGS_PAGE.left, Lives.by_condition),
        Starter(
            "Positions",
            "Wheel wear by position",
            "Which positions wear their wheels out first, and how soon?",
            "Simulated wear (mm) of 110 train wheels, from the model in Ferreira (2011).",
            "a row for each reading, with the wheel, the distance and the reading, then the working "
            "conditions in columns D to M",
            samples.wheels_by_position,
            "analyse",
            {**_LONG, "covariates": "D:M"},
            {"threshold": 77, "method": "mixed", "terms": "side*axle", "at": 300_000},
            ("threshold", "terms", "method", "level"),
            (LIFE, UNITS, MODEL),
        ),
    ),
    "fleet-maintenance": (
        fleet_page,
        Starter(
            "Fleet",
            "Fleet maintenance",
            "Which wheel is next, and how many replacements are coming?",
            "Simulated flange thicknesses (mm) of 24 wheels, restored by re-profiling.",
            "the unit, the distance, the reading, 1 if just renewed, and the date, in columns A to E",
            fleet_sample.flanges,
            "forecast",
            {**_LONG, "renewed": "D:D", "dates": "E:E"},
            {"threshold": 26, "level": 0.9, "horizon": 70_000, "calendar": "month", "periods": 12},
            ("threshold", "horizon", "calendar", "periods", "level", "service_level"),
            FLEET,
        ),
    ),
    "wheelsets": (
        fleet_page,
        Starter(
            "Wheelsets",
            "Wheelsets",
            "Which wheelset is next, on which measure, and how many spares are needed?",
            "Simulated diameters, flange heights and flange thicknesses (mm) of 20 wheelsets.",
            "the columns of the example, in its order; any from F to I may be left blank",
            wheelset_sample.wheelsets,
            "forecast",
            {
                **_LONG,
                "readings": "C:E",
                "renewed": "F:F",
                "dates": "G:G",
                "installed": "H:H",
                "retired": "I:I",
                "covariates": "J:S",
            },
            {
                "threshold": "diameter=scrap size, height=36, thickness=26",
                "level": 0.9,
                "calendar": "quarter",
                "periods": 4,
                "group": "wheelset",
                "max_difference": "diameter=2",
            },
            ("threshold", "max_difference", "calendar", "periods", "level"),
            FLEET,
        ),
    ),
    "replacement-policy": (
        policy_page,
        Starter(
            "Fleet",
            "Replacement policy",
            "When to replace, how often to inspect, and what does that save?",
            "Simulated flange thicknesses (mm) of 24 wheels, with made-up costs.",
            "the unit, the distance, the reading, 1 if just renewed, and the date, in columns A to E",
            fleet_sample.flanges,
            "policy",
            {**_LONG, "renewed": "D:D", "dates": "E:E"},
            {
                "threshold": 26,
                "level": 0.9,
                "time_unit": "km",
                "cost_replace": 1000,
                "cost_failure": 10_000,
                "cost_inspect": 40,
                "inspect_every": 25_000,
                "action_limit": 26.9,
            },
            ("threshold", "cost_replace", "cost_failure", "cost_inspect", "inspect_every", "action_limit"),
            POLICY,
        ),
    ),
    "wheel-reprofiling": (
        reprofiling_page,
        Starter(
            "Wheels",
            "Wheel re-profiling",
            "At what flange thickness should wheels go to the lathe?",
            "Simulated flange thicknesses and diameters (mm) of 12 wheels, read before and after each cut.",
            "the wheel, the distance, the flange, the diameter, and 1 if just re-profiled, in columns A to E",
            lathe_sample.turned_wheels,
            "reprofile",
            {**_LONG, "readings": "C:D", "renewed": "E:E"},
            {
                "threshold": "flange=25, diameter=840",
                "level": 0.9,
                "time_unit": "km",
                "reading_unit": "mm",
                "max_risk": 0.01,
                "inspect_every": 20_000,
                "action_limit": 27,
            },
            ("threshold", "inspect_every", "action_limit", "max_risk", "cost_reprofile", "level"),
            REPROFILING,
        ),
    ),
    "test-planning": (
        precision_page,
        Starter(
            "Test",
            "Planning a degradation test",
            "How many units, read how often and for how long, give B10 closely enough?",
            "Made-up planning values and costs, for wheels that wear from 966 mm to 889 mm.",
            "There is nothing to paste. Enter the life and spread that you expect, and the costs. Clear "
            "the durations and readings to try to let xldeg choose them.",
            list,
            "plan_test",
            {},
            {
                "threshold": 889,
                "baseline": 966,
                "level": 0.9,
                "median_life": 900_000,
                "spread": 0.3,
                "gauge_error": 1,
                "precision": 0.25,
                "test_duration": 600_000,
                "test_readings": 5,
                "cost_unit": 500,
                "cost_reading": 20,
                "cost_time": 0.005,
            },
            (
                "threshold",
                "baseline",
                "median_life",
                "spread",
                "gauge_error",
                "precision",
                "test_duration",
                "test_readings",
                "cost_unit",
                "cost_reading",
                "cost_time",
                "level",
            ),
            PLANS,
        ),
    ),
    "reliability-demonstration": (
        demonstration_page,
        Starter(
            "Demonstration",
            "Reliability demonstration",
            "How many units must survive a test, and for how long, to show a reliability?",
            "Made-up planning values and costs, for a pump.",
            "There is nothing to paste. Give the reliability to show. Keep the shape only if you know it: it "
            "lets a longer test stand for more units.",
            list,
            "plan_test",
            {},
            {
                "reliability": 0.9,
                "at": 2000,
                "level": 0.9,
                "time_unit": "hours",
                "shape": 2,
                "median_life": 15_000,
                "cost_unit": 1500,
                "cost_time": 3,
            },
            (
                "reliability",
                "at",
                "level",
                "shape",
                "median_life",
                "failures",
                "test_duration",
                "test_units",
                "cost_unit",
                "cost_time",
                "time_unit",
                "currency",
            ),
            DEMONSTRATIONS,
        ),
    ),
}
