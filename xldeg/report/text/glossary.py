"""The terms of art in a report, for a reader who is no statistician."""

from xldeg.maintenance.results import Backtest, Forecast
from xldeg.report.study import Study
from xldeg.wording import percent

_PATH = "The curve that a unit's readings follow as it wears."
_SEED = "Fixes the simulations, so that the same data and settings give the same numbers."
_BACKTEST = {
    "Backtest": "Later readings are hidden, forecast from the earlier ones, and compared with the forecast.",
    "Coverage": "The share of those forecasts whose bounds held what happened.",
    "Trendline": "A straight line through each unit's own readings, as a spreadsheet would draw it.",
    "Age alone": "A forecast from the ages at which other units reached the limit, without this one's wear.",
}


def of_analysis(study: Study) -> dict[str, str]:
    result, level = study.result, percent(study.result.level)
    terms = {
        "B10": "The age by which one unit in ten has failed. B1 is one in a hundred, and B50 the median.",
        "MTTF": "The mean time to failure. Many units fail before it, so it is no safe life.",
        "Reliability, R(t)": "The share of units still running at the age t. F(t) is the share failed.",
    }
    if result.interval == "credible":
        terms["Bounds"] = (
            f"Given the model and the priors, they hold the true figure with a chance of {level}."
        )
        terms["Prior, posterior"] = "What was believed of a figure before the data, and after it."
    elif result.interval != "none":
        terms["Bounds"] = (
            f"If the model is right, bounds found this way hold the true figure in {level} of studies. "
            "They are about the fleet's figure: single units vary more."
        )
    if study.fit.basis.scaling:
        terms["Limit"] = "The reading at which a unit counts as failed."
        terms["Path"] = _PATH
    if study.fit.stage:
        terms["Pseudo failure time"] = "The age at which a unit's fitted path reaches the limit."
    elif not study.fit.basis.scaling:
        terms["Suspension"] = (
            "A unit that had not failed when last seen. It counts as having lasted that long."
        )
    if result.modes:
        terms["Mode"] = "A cause of failure. A life ends with whichever mode comes first."
    terms["Hazard rate"] = "How fast the units that are still running fail, at each age."
    if study.options.terms:
        terms["Term"] = "A working condition, such as a temperature or a position, that may affect life."
    return terms | {
        "Distribution": "How lives vary from unit to unit.",
        "AIC, AICc": "How well a model fits, less a charge for each parameter. Lower is better.",
        "Seed": _SEED,
    }


def of_forecast(forecast: Forecast) -> dict[str, str]:
    return {
        "Remaining life": "From a unit's last reading to the limit. It is as likely to be shorter as longer.",
        "Bounds": f"They should hold what happens in {percent(forecast.level)} of cases.",
        "Horizon": "How far past each unit's last reading the priorities and the counts look.",
        "Risk": "The accepted chance that a unit passes the limit before it is next inspected.",
        "Service level": "The chance that the spares are enough.",
        "Learned path": "A curve of wear whose shape comes from the units that have gone furthest.",
        **{term: _BACKTEST[term] for term in ("Trendline", "Age alone")},
    }


def of_backtest(backtest: Backtest) -> dict[str, str]:
    return {
        **_BACKTEST,
        "Bounds": f"They should hold what happens in {percent(backtest.level)} of cases.",
        "Error": "The median distance between forecast and outcome.",
        "Bias": "The median of forecast less outcome. Above zero, forecasts of life were too long.",
        "Width": "The median distance between the two bounds. Narrower is better, as long as they hold.",
        "Path": _PATH,
        "Seed": _SEED,
    }
