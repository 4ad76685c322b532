"""The first page's answers in plain words: how long, how sure, and what to distrust."""

from xldeg.analysis.records import Figure
from xldeg.analysis.tables import percent
from xldeg.data.conditions import condition_name
from xldeg.data.text import listing, plain
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.report.study import Study

_SHOWN_WARNINGS = 5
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


def worst_condition(study: Study) -> int:
    early = study.headline[0]
    return min(range(len(early)), key=lambda i: early[i].estimate or float("inf"))


def how_long(study: Study) -> list[str]:
    b10, median, mttf = (figures[worst_condition(study)] for figures in study.headline)
    event = f"reach the limit of {study.frame.threshold:,.10g}" if study.frame else "fail"
    if b10.estimate is None:
        return [f"Fewer than one unit in ten is expected ever to {event}."]
    text = (
        f"One unit in ten{_where(b10)} is expected to {event} by {_time(study, b10.estimate)} (the B10 life)"
    )
    text += f", and half by {_time(study, median.estimate)}." if median.estimate is not None else "."
    text += f" The mean life (MTTF) is {_time(study, mttf.estimate)}." if mttf.estimate is not None else ""
    best = max(study.headline[0], key=lambda figure: figure.estimate or 0)
    if best is not b10 and best.estimate is not None:
        text += (
            f" That is the worst condition; the best is {condition_name(best.condition)}, "
            f"with a B10 of {_time(study, best.estimate)}."
        )
    return [text]


def how_sure(study: Study) -> list[str]:
    result, b10 = study.result, study.headline[0][worst_condition(study)]
    if study.destructive is not None:
        basis = f"{len(study.destructive.groups):,} specimens"
    elif study.stage is None:
        lives = study.lives[0]
        basis = (
            f"{lives.failures:,} failure{'s' * (lives.failures != 1)} among {lives.counts.sum():,.0f} units"
        )
    else:
        basis = (
            f"{len(study.stage.data.times):,} readings of {int((study.stage.data.counts > 0).sum()):,} units"
        )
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
    return [
        f"With {percent(result.level)} confidence, "
        f"that B10 life is {span} ({_INTERVALS[result.interval]}, from {basis}).{plan}"
    ]


def next_units(study: Study) -> list[str]:
    if study.stage is None:
        return []
    units = {study.stage.data.name(i): unit for i, unit in enumerate(study.result.units)}
    failed = [name for name, unit in units.items() if unit.status == "failed"]
    text = [f"Already past the limit: {listing(failed)}."] if failed else []
    left = [
        (unit.pseudo_failure_time - unit.last_time, name)
        for name, unit in units.items()
        if unit.status == "ok" and unit.pseudo_failure_time and unit.last_time is not None
    ]
    if left:
        remaining, name = min(left)
        when = (
            f"about {_time(study, remaining)} after its last reading"
            if remaining > 0
            else "whose path is at the limit already"
        )
        text.append(f"The next to reach it is {name}, {when}.")
    return [" ".join(text)] if text else []


def warnings(study: Study) -> list[str]:
    return list((study.comparison or study.result).warnings)


def distrust(study: Study) -> list[str]:
    found = list(study.result.warnings)
    if len(found) > _SHOWN_WARNINGS + 1:
        found = [
            *found[:_SHOWN_WARNINGS],
            f"There are {len(found) - _SHOWN_WARNINGS} more warnings beside the settings.",
        ]
    name = study.result.distribution
    title = DISTRIBUTIONS[name].title if name in DISTRIBUTIONS else name
    model = f"wear keeps to the {study.result.path} path" if study.frame else f"lives are {title}"
    return [
        *found,
        f"The bounds allow for chance alone. They assume that {model} and that future units are like these.",
    ]
