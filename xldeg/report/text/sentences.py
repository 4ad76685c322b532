"""The first page's answers in plain words: how long, how sure, and what to distrust."""

from xldeg.analysis.records import SUBJECTS, Figure
from xldeg.analysis.results import survived_note
from xldeg.data.conditions import condition_name
from xldeg.methods.paths.status import FAILED, OK
from xldeg.models.distributions import NAMED
from xldeg.models.weibull_variants import VARIANTS
from xldeg.report.study import Study
from xldeg.wording import listing, percent, plain, significant

_WIDE = 2  # the upper bound of B10 over the lower
_INTERVALS = {
    "calibrated": "calibrated by simulation",
    "chi-square": "chi-square bounds",
    "credible": "Bayesian credible bounds",
    "wald": "Wald bounds",
    "likelihood": "likelihood-ratio bounds",
    "bootstrap": "percentile bootstrap bounds",
    "bootstrap-bc": "bias-corrected bootstrap bounds",
    "bootstrap-bca": "BCa bootstrap bounds",
}


def _time(study: Study, value: float) -> str:
    return plain(significant(value, 4)) + study.time_unit


def time(study: Study, value: float) -> str:
    """To the digits that a cell shows."""
    return plain(value) + study.time_unit


def event(study: Study) -> str:
    return "reach the limit" if study.fit.basis.scaling and not study.result.modes else "fail"


def _where(figure: Figure) -> str:
    return f" with {condition_name(figure.condition)}" if figure.condition else ""


def how_long(study: Study) -> list[str]:
    b10, median, mttf = (study.worst[name] for name in ("b10", "b50", "mttf"))
    scaling = study.fit.basis.scaling
    end = f"reach the limit of {scaling.threshold:,.10g}" if scaling else "fail"
    end = "reach a limit of its own" if study.several_limits else end
    end += " or be damaged" if study.fit.basis.scaling and study.result.modes else ""
    if not study.fit.has_estimate:
        assert b10.lower is not None and mttf.lower is not None
        return [
            "No unit has failed yet, so life has no estimate, only lower bounds. Nine units in ten outlast "
            f"at least {_time(study, b10.lower)} (the B10 life), and the mean life (MTTF) is at least "
            f"{_time(study, mttf.lower)}."
        ]
    if b10.estimate is None:
        return [f"Fewer than one unit in ten is expected ever to {end}."]
    text = f"One unit in ten{_where(b10)} is expected to {end} by {_time(study, b10.estimate)} (the B10 life)"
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
    return [*survived_note(study.result), text]


def _sample(study: Study) -> str:
    groups = len(study.fit.design.levels.get(study.options.by or "", ()))
    return _data(study) + (f" in {groups} groups" if groups > 1 else "")


def _data(study: Study) -> str:
    if study.fit.specimens is not None:
        return f"{len(study.fit.specimens.aged):,} specimens"
    if study.fit.stage is not None:
        data = study.fit.stage.data
        return f"{len(data.times):,} readings of {(data.counts > 0).sum():,} units"
    lives = study.lives[0]
    return f"{lives.failures:,} failure{'s' * (lives.failures != 1)} among {lives.counts.sum():,.0f} units"


def how_sure(study: Study) -> list[str]:
    result, b10, basis = study.result, study.worst["b10"], _sample(study)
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
    kind = _INTERVALS.get(result.interval, f"{result.interval} bounds")
    sureness = "probability" if result.interval == "credible" else "confidence"
    return [f"With {percent(result.level)} {sureness}, that B10 life is {span} ({kind}, from {basis}).{plan}"]


def basis(study: Study) -> str:
    result, text = study.result, f"From {_sample(study)}"
    if result.survived:
        text += f", counted from the age {time(study, result.survived)}"
    if study.comparison:
        text += f", by the {result.method} method with {result.distribution} lives"
    if condition := study.worst["b10"].condition:
        count = len(study.workings.headlines)
        text += f", for {condition_name(condition)}" + f", the worst of {count:,} conditions" * (count > 1)
    if result.interval == "none":
        return f"{text}. No bounds were worked out."
    if not study.fit.has_estimate:
        return f"{text}. With no failure, each figure is only a {percent(result.level)} lower bound."
    kind = _INTERVALS.get(result.interval, result.interval).removesuffix(" bounds")
    return f"{text}. Under each figure: its {study.bounds_name} ({kind})."


def _plan(study: Study) -> str:
    b10, where = study.worst["b10"], _where(study.worst["b10"])
    life = "further life" if study.result.survived else "life"
    if b10.lower is not None and b10.lower > 0:
        return (
            f"Plan on a {life} of {time(study, b10.lower)}{where}, the lower bound of B10. "
            f"No more than one unit in ten should {event(study)} by then."
        )
    if b10.estimate is None:
        return how_long(study)[0]
    return (
        f"One unit in ten{where} is expected to {event(study)} by {time(study, b10.estimate)}. "
        "There is no useful lower bound, so leave a wide margin."
    )


def _findings(study: Study) -> list[str]:
    """Which group is better, and which mode matters under the worst condition."""
    findings, worst = study.result.findings, condition_name(study.worst["b10"].condition)
    of_groups = findings[:1] if study.result.ratios else ()
    of_modes = [each for each in findings[len(of_groups) :] if not worst or each.startswith(f"With {worst},")]
    return [*of_groups, *of_modes[:1]]


def what_to_do(study: Study) -> list[str]:
    b10, found = study.worst["b10"], [*_findings(study), _plan(study), *advice(study), *next_units(study)]
    if doubts := [
        f'"{SUBJECTS.get(each.code, each.code)}"' for each in study.result.checks if not each.passed
    ]:
        checks = "check" if len(doubts) == 1 else "checks"
        found.insert(0, f"First settle the {checks} in doubt, {listing(doubts)}: these figures may mislead.")
    if b10.lower and b10.upper and b10.upper > _WIDE * b10.lower > 0:
        found.append(
            "The bounds are wide. More units, or more time on test or in service, would narrow them."
        )
    return found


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


def assumptions(study: Study) -> str:
    result = study.result
    weighed, assumed = len(result.models) > 1, []
    if weighed:
        assumed.append("that one of the models weighed is close to the truth")
    elif study.fit.basis.scaling:
        assumed.append(f"that wear keeps to the {result.path} path")
    titles = {name: each.title for name, each in NAMED.items()} | VARIANTS
    several_modes = len({each.mode for each in result.modes}) > 1
    if result.distribution in titles and not weighed:
        whose = "each mode's " if several_modes and not study.fit.basis.scaling else ""
        assumed.append(f"that {whose}lives are {titles[result.distribution]}")
    if several_modes:
        assumed.append("that the modes act independently")
    if study.fit.description.stated_shape:
        assumed.append(f"that the shape is {study.fit.description.stated_shape:g}")
    if study.options.terms:
        assumed.append("that the terms describe how conditions affect life")
    if study.options.priors:
        assumed.append("that the priors are sound")
    assumed.append("that future units are like these")
    allowed = f"chance, and for the choice among {len(result.models)} models" if weighed else "chance alone"
    opening = "The figures" if result.interval == "none" else f"The bounds allow for {allowed}. They"
    passed, tried = sum(check.passed for check in result.checks), len(result.checks)
    checked = f" Model checks passed: {passed} of {tried}." if tried else ""
    return f"{opening} assume {listing(assumed)}.{checked}"
