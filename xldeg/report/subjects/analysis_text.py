"""An analysis in plain words: how long units last, how sure that is, and what the terms mean."""

from xldeg.analysis.records import Figure
from xldeg.analysis.results import survived_note
from xldeg.data.cells.grid import label_of
from xldeg.data.conditions import condition_name
from xldeg.methods.paths.first_stage import FAILED, OK
from xldeg.models.distributions import NAMED
from xldeg.models.weibull_variants import VARIANTS
from xldeg.report.analysis_view import AnalysisView
from xldeg.report.subjects.subject import check_label
from xldeg.report.tiles import life_text, safe_life, useful_bounds
from xldeg.wording import Rounded, counted, listing, percent, plural, stated_time, time_span

PATH_MEANING = "The curve that a unit's readings follow as it wears."
SEED_MEANING = (
    "A number that fixes the simulations, so that the same data and settings give the same figures."
)
TITLES = {name: each.title for name, each in NAMED.items()} | VARIANTS  # of distributions, for a sentence
_WIDE_RATIO = 2  # bounds are called wide when B10's upper bound is over this many times its lower
_FEW_FAILURES = 5  # with up to this many, their number is the likely reason that a bound is useless
_MOST_CONDITIONS = 4  # that the first page has room to give a life to plan on
_INTERVALS = {
    "calibrated": "calibrated by simulation",
    "chi-square": "chi-square method",
    "credible": "Bayesian credible interval",
    "wald": "Wald method",
    "likelihood": "likelihood-ratio method",
    "bootstrap": "percentile bootstrap",
    "bootstrap-bc": "bias-corrected bootstrap",
    "bootstrap-bca": "BCa bootstrap",
}


def rounded_life(view: AnalysisView, figure: Figure) -> Rounded:
    """A life and its bounds as text, rounded as in its tile."""
    return life_text(figure.estimate, figure.lower, figure.upper, view.time_unit)


def end_of_life(view: AnalysisView) -> str:
    """The verb for what ends a life: "reach the limit" if only wear does, and otherwise "fail"."""
    return "reach the limit" if view.fit.basis.scaling and not view.result.modes else "fail"


def _end_of_life_in_full(view: AnalysisView) -> str:
    """The verb for what ends a life, with the limit's value and with damage if that also ends it."""
    scaling = view.fit.basis.scaling
    if not scaling:
        return "fail"
    limit = "a limit of its own" if view.several_limits else f"the limit of {scaling.threshold:,.10g}"
    return f"reach {limit} or be damaged" if view.result.modes else f"reach {limit}"


def with_condition(figure: Figure) -> str:
    return f" with {condition_name(figure.condition)}" if figure.condition else ""


def _where(figure: Figure) -> str:
    """A figure's condition as a clause, such as " where Supplier is Acme"; empty if it has none."""
    levels = [f"{name} is {label_of(level)}" for name, level in figure.condition.items()]
    return f" where {listing(levels, len(levels))}" if levels else ""


def _planning_life(view: AnalysisView, b10: Figure) -> str:
    """The lower bound of a B10 life, rounded down; empty if it has no useful one."""
    lower, upper = useful_bounds(b10.estimate, b10.lower, b10.upper)
    return "" if lower is None else safe_life(b10.estimate, lower, upper, view.time_unit)


def how_long(view: AnalysisView) -> list[str]:
    """States B10, the median and the mean life under the worst condition, and B10 under the best."""
    b10, median, mean = (rounded_life(view, view.worst[name]) for name in ("b10", "b50", "mttf"))
    if not view.fit.has_estimate:
        return [
            "No unit has failed yet, so life has no estimate, only lower bounds. Nine units in ten last "
            f"at least {b10.lower} (the B10 life), and the mean life (MTTF) is at least {mean.lower}."
        ]
    end = _end_of_life_in_full(view)
    if not b10.value:
        return [f"Fewer than one unit in ten is expected ever to {end}."]
    text = f"One unit in ten{with_condition(view.worst['b10'])} is expected to {end} by {b10.value}"
    text += f" (the B10 life), and half by {median.value}." if median.value else " (the B10 life)."
    if mean.value:
        text += f" The mean life (MTTF) is {mean.value}."
    if len(view.workings.headlines) > 1:
        best = view.workings.headlines[-1]["b10"]
        life = "where fewer than one in ten ever does"
        if best.estimate is not None:
            life = f"with a B10 of {rounded_life(view, best).value}"
        text += f" That is the worst condition; the best is {condition_name(best.condition)}, {life}."
    if never := max((each.estimate or 0 for each in view.result.never_fail), default=0):
        text += f" About {never:.0%} of the units are expected never to reach the limit."
    return [*survived_note(view.result), text]


def _sample_size(view: AnalysisView) -> str:
    """How much data there is, such as "171 readings of 14 units"."""
    fit, lives = view.fit, view.lives[0]
    if fit.specimens is not None:
        text = counted(len(fit.specimens.aged), "specimen")
    elif fit.stage is not None:
        data = fit.stage.data
        text = f"{len(data.times):,} readings of {counted((data.counts > 0).sum(), 'unit')}"
    else:
        text = f"{counted(lives.failures, 'failure')} among {counted(lives.counts.sum(), 'unit')}"
    groups = len(fit.design.levels.get(view.options.by or "", ()))
    return f"{text} in {groups} groups" if groups > 1 else text


def how_sure(view: AnalysisView) -> list[str]:
    """States the bounds of B10, how they were found, and how much data they rest on."""
    result, b10, sample = view.result, view.worst["b10"], _sample_size(view)
    life = rounded_life(view, b10)
    level = 1 - view.options.tail  # of one bound by itself
    if life.lower and life.upper:
        span, level = f"between {life.lower} and {life.upper}", result.level
    elif life.lower or life.upper:
        span = f"at least {life.lower}" if life.lower else f"at most {life.upper}"
    else:
        return [f"The estimate rests on {sample}. It has no useful bounds, so it may be far off."]
    method = _INTERVALS.get(result.interval, result.interval)
    sureness = "probability" if result.interval == "credible" else "confidence"
    text = f"With {percent(level)} {sureness}, that B10 life is {span} ({method}, from {sample})."
    if life.lower:
        text += " For a cautious plan, use the lower bound."
    return [text]


def basis(view: AnalysisView) -> str:
    """The line under the tiles: the data, the condition, and what the bounds are."""
    result, text = view.result, f"From {_sample_size(view)}"
    if result.survived:
        text += f", counted from an age of {stated_time(result.survived, view.time_unit)}"
    if view.comparison:
        distribution = TITLES.get(result.distribution, result.distribution)
        text += f", by the {result.method} method with {distribution} lives"
    if where := _where(view.worst["b10"]):
        text += f". The figures are for units{where}"
        if (count := len(view.workings.headlines)) > 1:
            text += f", the shortest-lived of {count:,} {'groups' if view.options.by else 'conditions'}"
    if result.interval == "none":
        return f"{text}. No bounds were worked out."
    if not view.fit.has_estimate:
        confidence = percent(1 - view.options.tail)
        return f"{text}. With no failure, each figure is only a lower bound, with {confidence} confidence."
    method = _INTERVALS.get(result.interval, result.interval)
    return f"{text}. Each figure is shown with its {view.bounds_name} ({method})."


def _other_lives_to_plan_on(view: AnalysisView) -> str:
    """A sentence, with a leading space, on the conditions other than the worst; empty if there are many."""
    others = [figures["b10"] for figures in view.workings.headlines[1:]]
    plans = [f"{life}{_where(b10)}" for b10 in others if (life := _planning_life(view, b10))]
    if not plans or len(view.workings.headlines) > _MOST_CONDITIONS:
        return ""
    return f" Plan on {'; '.join(plans)}."


def _life_to_plan_on(view: AnalysisView) -> str:
    """Advises the lower bound of B10, or says what to do if there is no useful lower bound."""
    b10, end = view.worst["b10"], end_of_life(view)
    shown, where, others = rounded_life(view, b10), _where(b10), _other_lives_to_plan_on(view)
    if planned := _planning_life(view, b10):
        life = "further life" if view.result.survived else "life"
        rounding = "" if planned == shown.lower else " rounded down"
        return (
            f"Plan on a {life} of {planned}{where}, the lower bound of B10{rounding}. "
            f"No more than one unit in ten should {end} by then.{others}"
        )
    if b10.estimate is None:
        return how_long(view)[0]
    if b10.lower is not None and not view.fit.basis.scaling and view.lives[0].failures <= _FEW_FAILURES:
        remedy = "Wait for more failures."
        if view.result.distribution == "weibull" and not view.fit.description.stated_shape:
            remedy = (
                'If you know the Weibull shape from similar units, give it as the option "shape". '
                "Otherwise wait for more failures."
            )
        return f"There are too few failures to give a life to plan on{where}. {remedy}{others}"
    return (
        f"One unit in ten{where} is expected to {end} by {shown.value}. "
        f"There is no useful lower bound, so leave a wide margin.{others}"
    )


def _main_findings(view: AnalysisView) -> list[str]:
    """The result's findings on which group is better, and on which mode matters under the worst condition."""
    findings, worst = view.result.findings, condition_name(view.worst["b10"].condition)
    of_groups = findings[:1] if view.result.ratios else ()
    of_modes = [each for each in findings[len(of_groups) :] if not worst or each.startswith(f"With {worst},")]
    return [*of_groups, *of_modes[:1]]


def what_to_do(view: AnalysisView) -> list[str]:
    """The first page's advice. A model check that did not pass comes before all else."""
    b10, paragraphs = view.worst["b10"], []
    if doubted := [f'"{check_label(c)}"' for c in view.result.checks if not c.passed]:
        paragraphs.append(
            f"These figures may be wrong: the {plural(len(doubted), 'check')} {listing(doubted)} "
            "did not pass. Read the warnings before you use them."
        )
    paragraphs += [*_main_findings(view), _life_to_plan_on(view), *method_to_trust(view), *next_units(view)]
    lower, _ = useful_bounds(b10.estimate, b10.lower, b10.upper)
    if lower and b10.upper and b10.upper > _WIDE_RATIO * lower:
        paragraphs.append(
            "The bounds are wide. More units, or more time on test or in service, would narrow them."
        )
    return paragraphs


def next_units(view: AnalysisView) -> list[str]:
    """Names the units that are past the limit, and the one whose path reaches it next."""
    if view.fit.stage is None:
        return []
    units = {view.fit.stage.data.name(i): unit for i, unit in enumerate(view.result.units)}
    failed = [name for name, unit in units.items() if unit.status == FAILED]
    sentences = [f"Already past the limit: {listing(failed)}."] if failed else []
    running = [
        (unit.pseudo_failure_time - unit.last_time, name)
        for name, unit in units.items()
        if unit.status == OK and unit.pseudo_failure_time and unit.last_time is not None
    ]
    if running:
        remaining, name = min(running)
        when = "whose wear curve is at the limit already"
        if remaining > 0:
            when = f"about {time_span(remaining, view.time_unit)} after its last reading"
        sentences.append(f"The next to reach the limit is {name}, {when}.")
    return [" ".join(sentences)] if sentences else []


def method_to_trust(view: AnalysisView) -> list[str]:
    return [view.comparison.advice] if view.comparison else []


def _assumed(view: AnalysisView) -> list[str]:
    """Each thing that the analysis assumes, as a clause that begins with "that"."""
    result, of_wear = view.result, view.fit.basis.scaling is not None
    several_modes = len({each.mode for each in result.modes}) > 1
    clauses = []
    if len(result.models) > 1:
        clauses.append("that one of the models tried is close to the truth")
    else:
        if of_wear:
            clauses.append(f"that wear keeps to the {result.path} path")
        if result.distribution in TITLES:
            whose = "each mode's " if several_modes and not of_wear else ""
            clauses.append(f"that {whose}lives follow the {TITLES[result.distribution]} distribution")
    if several_modes:
        clauses.append("that the failure modes act independently")
    if view.fit.description.stated_shape:
        clauses.append(f"that the shape is {view.fit.description.stated_shape:g}")
    if view.options.terms:
        clauses.append("that working conditions affect life as the model's terms say")
    if view.options.priors:
        clauses.append("that your priors are sound")
    return [*clauses, "that future units are like these"]


def assumptions(view: AnalysisView) -> str:
    """Says what the bounds allow for, what is assumed, and how many checks passed."""
    result = view.result
    text = f"The figures assume {listing(_assumed(view))}."
    if result.interval != "none" and len(result.models) > 1:
        text += (
            f" The bounds allow for chance in the data, and for the choice among {len(result.models)} models."
        )
    elif result.interval != "none":
        text += " The bounds allow for chance in the data, but not for a wrong assumption."
    if result.checks:
        text += (
            f" Model checks passed: {sum(check.passed for check in result.checks)} of {len(result.checks)}."
        )
    return text


def glossary(view: AnalysisView) -> dict[str, str]:
    """The terms that this analysis uses, each with its meaning for a reader who is no statistician."""
    result, level = view.result, percent(view.result.level)
    terms = {
        "B10": "The age by which one unit in ten has failed. B1 is one in a hundred, and B50 is half.",
        "MTTF": "The mean time to failure. Many units fail before it, so it is not a safe life.",
        "Reliability, R(t)": "The share of units still running at the age t. F(t) is the share failed.",
    }
    if result.interval == "credible":
        terms["Bounds"] = (
            f"If the model and priors are right, the true figure is within them with {level} probability."
        )
        terms["Prior, posterior"] = "What was believed about a figure before seeing the data, and after."
    elif result.interval != "none":
        terms["Bounds"] = (
            f"If the model is right, the true figure is within them in {level} of studies like this one. "
            "They are for the fleet's figure. Single units vary more."
        )
    if view.fit.basis.scaling:
        terms["Limit"] = "The reading at which a unit counts as failed."
        terms["Path"] = PATH_MEANING
    if view.fit.stage:
        terms["Pseudo failure time"] = "The age at which a unit's wear curve reaches the limit."
    elif not view.fit.basis.scaling:
        terms["Suspension"] = (
            "A unit that had not failed when last seen. It counts as lasting at least that long."
        )
    if result.modes:
        terms["Mode"] = "A cause of failure. A life ends with whichever mode comes first."
    terms["Hazard rate"] = "How fast the units that are still running fail, at each age."
    if view.options.terms:
        terms["Term"] = "A working condition, such as a temperature or a position, that may affect life."
    return terms | {
        "Distribution": "How lives vary from unit to unit.",
        "AIC, AICc": "A score of how badly a model fits, with a penalty for each parameter. Lower is better.",
        "Seed": SEED_MEANING,
    }
