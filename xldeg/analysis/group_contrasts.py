"""How groups differ: tests of equal shape and equal life, the ratios of their lives, and a sentence.

The groups are independent, so the bounds on a log ratio d = a - b follow from each one's own:

    d - sqrt((a - lower a)^2 + (upper b - b)^2)   to   d + sqrt((upper a - a)^2 + (b - lower b)^2)

(the method of variance estimates recovery; Zou and Donner 2008). Where both have calibrated or posterior
draws, the bounds are percentiles of the ratio over those.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from xldeg.analysis.estimation import Estimation, Wanted
from xldeg.analysis.records import Figure, FrozenDict, GroupTest, Ratio
from xldeg.data.conditions import condition_name
from xldeg.errors import XldegError
from xldeg.intervals.bounds import percentiles
from xldeg.methods.fit import Fit
from xldeg.methods.grouped import stacked
from xldeg.methods.life.homogeneity import GroupFits, tested_family
from xldeg.methods.life.likelihood import Sample
from xldeg.models.quantity import number
from xldeg.numerics.linalg import Array
from xldeg.wording import listing, percent, plain, significant

EQUAL_SHAPE, EQUAL_LIFE = "equal shape", "equal life"
_MEAN: Wanted = ("mttf", None)
_B10: Wanted = ("quantile", 0.1)
_MEDIAN: Wanted = ("quantile", 0.5)
_FEWEST = 3  # failures or units, for a group to be named in the sentence
_MOST_PAIRED = 5  # groups; any more are each set against the best alone


def _tests(fits: Sequence[Fit], mode: str | None) -> Iterator[GroupTest]:
    lives, designs = zip(*(fit.basis.lives() for fit in fits), strict=True)
    if len({each.terms for each in designs}) > 1:
        return
    design, family = stacked(designs), (fits[0].parts or fits)[0].description.family
    matrices = np.split(design.matrix, np.cumsum([each.size for each in designs])[:-1])
    pairs = [(own, matrix) for own, matrix in zip(lives, matrices, strict=True) if own.failures]
    found = GroupFits.best(family, [Sample.of(own, tested_family(family), matrix) for own, matrix in pairs])
    for hypothesis, test in ((EQUAL_SHAPE, found.equal_shape()), (EQUAL_LIFE, found.equal_life())):
        if test:
            yield GroupTest(hypothesis, mode, found.family.name, len(found.kept), *test)


def life_tests(fits: Sequence[Fit]) -> list[GroupTest]:
    """On the lives, real or pseudo: of all failures together, and of each mode that has fits of its own."""
    by_mode: dict[str | None, list[Fit]] = {None: list(fits)}
    for fit in fits:
        for mode in fit.failure_modes if fit.parts else ():
            if mode.fraction == 1:
                by_mode.setdefault(mode.name, []).append(fit.parts[mode.part])
    found: list[GroupTest] = []
    for name, own in by_mode.items():
        with suppress(XldegError):  # as where conditions change during a life
            found += _tests(own, name)
    return found


def _logs(figure: Figure) -> Array:
    """Of the estimate and its bounds, of which a missing one is infinitely far."""
    upper = np.inf if figure.upper is None else figure.upper
    return np.log(np.maximum([figure.estimate or np.nan, figure.lower or 0, upper], 0))


def _recovered(one: Figure, other: Figure) -> Array:
    (a, a_lower, a_upper), (b, b_lower, b_upper) = _logs(one), _logs(other)
    return a - b + np.array([-np.hypot(a - a_lower, b_upper - b), np.hypot(a_upper - a, b - b_lower)])


class _Group:
    def __init__(self, name: str, estimation: Estimation, wanted: list[Wanted], seed: list[int]) -> None:
        self.name, self.estimation, self.seed = name, estimation.two_sided(), seed
        self.figures = {
            (each.kind, each.at, condition_name(each.condition)): each
            for each in self.estimation.figures(wanted)
            if each.estimate is not None and each.estimate > 0
        }

    def log_draws(self, figure: Figure) -> Array | None:
        """Shuffled, since every group was simulated from the same seed."""
        estimation = self.estimation
        draws = estimation.interval.draws
        if (
            draws is None
            or estimation.interval.name not in ("calibrated", "credible")
            or estimation.alternative
        ):
            return None
        law = estimation.from_age(
            estimation.life_distribution(draws, estimation.conditions.index(dict(figure.condition)))
        )
        lives = law.mean() if figure.at is None else law.quantile(np.array([figure.at]))
        return np.random.default_rng(self.seed).permutation(np.log(np.maximum(lives.value, 0)))

    @property
    def earliest_b10(self) -> float:
        b10s = (each.estimate or 0.0 for each in self.figures.values() if each.at == 0.1)
        return min(b10s, default=0.0)


def _ratios(one: _Group, other: _Group) -> Iterator[Ratio]:
    for key in [key for key in one.figures if key in other.figures]:
        first, second = one.figures[key], other.figures[key]
        estimate, options = _logs(first)[0] - _logs(second)[0], one.estimation.options
        draws = one.log_draws(first), other.log_draws(second)
        if options.interval == "none":
            bounds = np.full(2, np.nan)
        elif draws[0] is None or draws[1] is None:
            bounds = _recovered(first, second)
        else:
            count = min(len(draws[0]), len(draws[1]))
            tails = np.array([[options.tail], [1 - options.tail]])
            bounds = percentiles(draws[0][:count] - draws[1][:count], tails)[:, 0]
        values = map(
            number, np.exp([estimate, np.minimum(bounds[0], estimate), np.maximum(bounds[1], estimate)])
        )
        yield Ratio(one.name, other.name, first.kind, first.at, FrozenDict(first.condition), *values)


def _times(ratio: Ratio, level: float) -> str:
    estimate, lower, upper = (
        "no limit" if each is None else plain(significant(each, 3 if 0.9 < each < 1.1 else 2))
        for each in (ratio.estimate, ratio.lower, ratio.upper)
    )
    bounds = "" if ratio.lower is None else f" ({percent(level)} bounds: {lower} to {upper})"
    return f"{estimate} times that of {ratio.against}{bounds}"


def _between(ratios: Iterable[Ratio], one: _Group, other: _Group) -> dict[Wanted, Ratio]:
    """Under the first condition that they share."""
    own = [each for each in ratios if (each.group, each.against) == (one.name, other.name)]
    return {(each.kind, each.at): each for each in reversed(own)}


def _is_above_one(ratio: Ratio | None) -> bool:
    return ratio is not None and ratio.lower is not None and ratio.lower > 1


def _verdict(named: Mapping[Wanted, Ratio], level: float, may_be_alike: bool) -> str:
    """What follows from the ratio of B10s, given those of the later lives."""
    b10 = named[_B10]
    later = {word: named[key] for word, key in (("median", _MEDIAN), ("mean", _MEAN)) if key in named}
    better = _is_above_one(b10) and not may_be_alike
    for word, ratio in later.items():
        if ratio.upper is not None and ratio.upper < 1:
            early = "so it is better early in life, but" if better else "which may be chance, and"
            return f"{early} its {word} life is only {_times(ratio, level)}"
    outlasts = _is_above_one(later.get("median")) and not may_be_alike
    if better and (outlasts or "median" not in later):
        return f"so {b10.group} lasts longer than {b10.against}"
    if better:
        return "so it has fewer early failures, though their median lives may be alike"
    if outlasts:
        return f"which may be chance, but its median life is {_times(later['median'], level)}"
    return "so the data cannot yet tell which is the longer"


def _sentence(ratios: Sequence[Ratio], groups: list[_Group], may_be_alike: bool) -> Iterator[str]:
    """Of the group with the latest B10 against that with the earliest, and whether the next is as good."""
    best, level = groups[0], groups[0].estimation.options.level
    named = _between(ratios, best, groups[-1])
    if (b10 := named.get(_B10)) is None:
        return
    where = f" with {condition_name(b10.condition)}" if b10.condition else ""
    text = f"The B10 life of {b10.group}{where} is {_times(b10, level)}"
    if b10.lower is None:
        yield f"{text}."
        return
    text += f", {_verdict(named, level, may_be_alike)}."
    if len(groups) > 2:
        close = [
            each.name for each in groups[1:-1] if not _is_above_one(_between(ratios, best, each).get(_B10))
        ]
        text += f" The data cannot tell its B10 from that of {listing(close)}." if close else ""
    yield text


@np.errstate(all="ignore")
def compared(
    estimations: Mapping[str, Estimation], tests: Sequence[GroupTest]
) -> tuple[tuple[Ratio, ...], list[str]]:
    """Each ratio is of the group with the later B10 over the other, and always has both bounds."""
    options = next(iter(estimations.values())).options
    wanted: list[Wanted] = [
        ("mttf", None),
        *(("quantile", p) for p in sorted({0.1, 0.5, *options.quantiles})),
    ]
    groups = [
        _Group(name, each, wanted, [options.seed, index])
        for index, (name, each) in enumerate(estimations.items())
    ]
    groups = sorted((each for each in groups if each.figures), key=lambda each: -each.earliest_b10)
    if len(groups) < 2:
        return (), []
    sound = [each for each in groups if each.estimation.fit.basis.sample_size.number >= _FEWEST]
    sound = sound if len(sound) > 1 else groups
    pairs = [pair for pair in combinations(groups, 2) if len(groups) <= _MOST_PAIRED or sound[0] in pair]
    ratios = tuple(ratio for pair in pairs for ratio in _ratios(*pair))
    # The best and the worst of many differ by chance more often than the bounds say.
    overall = [each.p_value for each in tests if (each.hypothesis, each.mode) == (EQUAL_LIFE, None)]
    may_be_alike = len(sound) > 2 and any(p_value > 1 - options.level for p_value in overall)
    return ratios, list(_sentence(ratios, sound, may_be_alike))
