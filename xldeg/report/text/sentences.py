"""The first page's answers in plain words: how long, how sure, and what to distrust."""

from xldeg.analysis.records import Figure
from xldeg.analysis.tables import percent
from xldeg.data.cells.text import listing, plain
from xldeg.data.conditions import condition_name
from xldeg.methods.paths.status import FAILED, OK
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.report.phrases import first_warnings
from xldeg.report.study import Study

_INTERVALS = {
    "calibrated": "calibrated by simulation",
    "credible": "Bayesian credible bounds",
    "wald": "Wald bounds",
    "likelihood": "likelihood-ratio bounds",
    "bootstrap": "percentile bootstrap bounds",
    "bootstrap-bc": "bias-corrected bootstrap bounds",
    "bootstrap-bca": "BCa bootstrap bounds",
}


def _time(study: Study, value: float) -> str:
    return plain(float(f"{value:.4g}")) + study.time_unit


def _where(figure: Figure) -> str:
    return f" with {condition_name(figure.condition)}" if figure.condition else ""


def how_long(study: Study) -> list[str]:
    b10, median, mttf = (study.worst[name] for name in ("b10", "b50", "mttf"))
    event = f"reach the limit of {study.fit.scaling.threshold:,.10g}" if study.fit.scaling else "fail"
    event = "reach a limit of its own" if study.several_limits else event
    if b10.estimate is None:
        return [f"Fewer than one unit in ten is expected ever to {event}."]
    text = (
        f"One unit in ten{_where(b10)} is expected to {event} by {_time(study, b10.estimate)} (the B10 life)"
    )
    text += f", and half by {_time(study, median.estimate)}." if median.estimate is not None else "."
    text += f" The mean life (MTTF) is {_time(study, mttf.estimate)}." if mttf.estimate is not None else ""
    if len(study.workings.headlines) > 1:
        best = study.workings.headlines[-1]["b10"]
        life = "where fewer than one in ten ever does"
        if best.estimate is not None:
            life = f"with a B10 of {_time(study, best.estimate)}"
        text += f" That is the worst condition; the best is {condition_name(best.condition)}, {life}."
    if never := max((each.estimate or 0 for each in study.result.never_fail), default=0):
        text += f" About {never:.0%} of the units are expected never to reach it."
    return [text]


def _basis(study: Study) -> str:
    if study.fit.specimens is not None:
        return f"{len(study.fit.specimens.aged):,} specimens"
    if study.fit.stage is not None:
        data = study.fit.stage.data
        return f"{len(data.times):,} readings of {(data.counts > 0).sum():,} units"
    lives = study.lives[0]
    return f"{lives.failures:,} failure{'s' * (lives.failures != 1)} among {lives.counts.sum():,.0f} units"


def how_sure(study: Study) -> list[str]:
    result, b10, basis = study.result, study.worst["b10"], _basis(study)
    if b10.lower is not None and b10.upper is not None:
        span = f"between {_time(study, b10.lower)} and {_time(study, b10.upper)}"
    elif b10.lower is not None:
        span = f"at least {_time(study, b10.lower)}"
    elif b10.upper is not None:
        span = f"at most {_time(study, b10.upper)}"
    else:
        return [
            f"The estimate rests on {basis}. It has no bounds here, so nothing says how far off it may be."
        ]
    plan = " For a cautious plan, use the lower figure." * (b10.lower is not None and b10.lower > 0)
    sureness = "probability" if result.interval == "credible" else "confidence"
    return [
        f"With {percent(result.level)} {sureness}, "
        f"that B10 life is {span} ({_INTERVALS[result.interval]}, from {basis}).{plan}"
    ]


def next_units(study: Study) -> list[str]:
    if study.fit.stage is None:
        return []
    units = {study.fit.stage.data.name(i): unit for i, unit in enumerate(study.result.units)}
    failed = [name for name, unit in units.items() if unit.status == FAILED]
    text = [f"Already past the limit: {listing(failed)}."] if failed else []
    left = [
        (unit.pseudo_failure_time - unit.last_time, name)
        for name, unit in units.items()
        if unit.status == OK and unit.pseudo_failure_time and unit.last_time is not None
    ]
    if left:
        remaining, name = min(left)
        when = (
            f"about {_time(study, remaining)} after its last reading"
            if remaining > 0
            else "whose path is at the limit already"
        )
        text.append(f"The next to reach the limit is {name}, {when}.")
    return [" ".join(text)] if text else []


def advice(study: Study) -> list[str]:
    return [study.comparison.advice] if study.comparison else []


def distrust(study: Study) -> list[str]:
    result = study.result
    weighed, assumed = len(result.models) > 1, []
    if weighed:
        assumed.append("that one of the models weighed is close to the truth")
    elif study.fit.scaling:
        assumed.append(f"that wear keeps to the {result.path} path")
    if result.distribution in DISTRIBUTIONS and not weighed:
        assumed.append(f"that lives are {DISTRIBUTIONS[result.distribution].title}")
    if study.options.terms:
        assumed.append("that the terms describe how conditions affect life")
    if study.options.priors:
        assumed.append("that the priors are sound")
    assumed.append("that future units are like these")
    allowed = f"chance, and for the choice among {len(result.models)} models" if weighed else "chance alone"
    opening = "The figures" if result.interval == "none" else f"The bounds allow for {allowed}. They"
    passed, tried = sum(check.passed for check in result.checks), len(result.checks)
    checked = f" Model checks passed: {passed} of {tried}." if tried else ""
    return [*first_warnings(result.warnings), f"{opening} assume {listing(assumed)}.{checked}"]
