"""How groups differ: tests of equal shape and equal life, the ratios of their lives, and a sentence.

The groups are independent, so the bounds on a log ratio d = a - b follow from each one's own:

    d - sqrt((a - lower a)^2 + (upper b - b)^2)   to   d + sqrt((upper a - a)^2 + (b - lower b)^2)

(the method of variance estimates recovery; Zou and Donner 2008). Where both have calibrated or posterior
draws, the bounds are percentiles of the ratio over those.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from xldeg.analysis.estimation import Estimation, Wanted
from xldeg.analysis.records import Figure, FrozenDict, GroupTest, Ratio
from xldeg.data.conditions import condition_name
from xldeg.errors import XldegError
from xldeg.intervals.bounds import percentiles
from xldeg.methods.destructive.residuals import Residuals, batch_test
from xldeg.methods.destructive.specimens import DestructiveTest
from xldeg.methods.fit import Fit
from xldeg.methods.grouped import stacked
from xldeg.methods.life.homogeneity import GroupFits, tested_family
from xldeg.methods.life.likelihood import Sample
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.models.quantity import number
from xldeg.numerics.linalg import Array
from xldeg.wording import listing, percent, roughly

_EQUAL_SHAPE, _EQUAL_LIFE = "equal shape", "equal life"
_MEAN: Wanted = ("mttf", None)
_B10: Wanted = ("quantile", 0.1)
_MEDIAN: Wanted = ("quantile", 0.5)
_FEWEST = 3  # failures or units; a group with fewer is too uncertain to be called the best or the worst
_MOST_PAIRED = 5  # groups, which make ten pairs; any more are each compared with the best alone


def _likelihood_ratio_tests(fits: Sequence[Fit], mode: str | None) -> Iterator[GroupTest]:
    """Tests these groups' lives for equal shape and equal life; not if their terms differ."""
    lives, designs = zip(*(fit.basis.lives() for fit in fits), strict=True)
    if len({design.terms for design in designs}) > 1:
        return
    family = (fits[0].parts or fits)[0].description.family
    matrices = np.split(stacked(designs).matrix, np.cumsum([design.size for design in designs])[:-1])
    pairs = [(data, matrix) for data, matrix in zip(lives, matrices, strict=True) if data.failures]
    fitted = GroupFits.best(
        family, [Sample.of(data, tested_family(family), matrix) for data, matrix in pairs]
    )
    for hypothesis, test in ((_EQUAL_SHAPE, fitted.equal_shape()), (_EQUAL_LIFE, fitted.equal_life())):
        if test:
            yield GroupTest(hypothesis, mode, fitted.family.name, len(fitted.kept), *test)


def life_tests(fits: Sequence[Fit]) -> list[GroupTest]:
    """Tests two hypotheses on the groups' lives, real or pseudo: one shape, and one whole distribution.

    The statistic is the likelihood ratio of a fit for each group against a common one (Meeker and Escobar
    1998), with Bartlett's correction. It is done for all failures, and for each mode with fits of its own.
    """
    by_mode: dict[str | None, list[Fit]] = {None: list(fits)}
    for fit in fits:
        for mode in fit.failure_modes if fit.parts else ():
            if mode.fraction == 1:
                by_mode.setdefault(mode.name, []).append(fit.parts[mode.part])
    tests: list[GroupTest] = []
    for name, mode_fits in by_mode.items():
        with suppress(XldegError):  # as where conditions change during a life
            tests += _likelihood_ratio_tests(mode_fits, name)
    return tests


def specimen_tests(test: DestructiveTest, members: list[Array]) -> Iterator[GroupTest]:
    """Tests two hypotheses on the groups of a destructive test: equal scatter, and one path.

    The first is a likelihood-ratio test on the residuals from each group's own path, taken as normal. The
    second is the F test of `batch_test`, given as F times its df. `members` has a mask of each group's cells.
    """
    groups = (replace(test, data=test.data.keep(cells[test.data.cell]), _made={}) for cells in members)
    models, samples = [group.chosen.constant for group in groups], []
    for model in models:
        residuals = Residuals(model, model.start).residuals * model.scaling.noise_unit
        # Each parameter beyond the mean has used up one residual's worth of scatter.
        weight, ones = max(1 - (models[0].size - 1) / len(residuals), 1e-9), np.ones((1, len(residuals)))
        samples.append(Sample(ones.T, residuals[None] / np.sqrt(weight), ones > 0, weight * ones))
    fitted = GroupFits.of(DISTRIBUTIONS["normal"], samples)
    if shape := fitted.equal_shape():
        yield GroupTest(_EQUAL_SHAPE, None, models[0].name, len(fitted.kept), *shape)
    pooled = test.chosen.constant
    if life := batch_test(Residuals(pooled, pooled.start), np.argmax(members, axis=0)[pooled.data.cell]):
        yield GroupTest(_EQUAL_LIFE, None, pooled.name, len(members), life.f_ratio * life.df, *life[1:])


def _logs(figure: Figure) -> Array:
    """The logarithms of a figure's estimate, lower bound and upper bound. A missing bound is infinite."""
    upper = np.inf if figure.upper is None else figure.upper
    return np.log(np.maximum([figure.estimate or np.nan, figure.lower or 0, upper], 0))


def _log_ratio_bounds(one: Figure, other: Figure) -> Array:
    """The bounds on log(one / other) from each figure's own bounds, by Zou and Donner's (2008) method."""
    (a, a_lower, a_upper), (b, b_lower, b_upper) = _logs(one), _logs(other)
    return a - b + np.array([-np.hypot(a - a_lower, b_upper - b), np.hypot(a_upper - a, b - b_lower)])


class _Group:
    """One group's positive life figures with two-sided bounds, by kind, fraction and condition."""

    def __init__(self, name: str, estimation: Estimation, wanted: list[Wanted], seed: list[int]) -> None:
        self.name, self.estimation, self.seed = name, estimation.two_sided(), seed
        self.figures = {
            (figure.kind, figure.at, condition_name(figure.condition)): figure
            for figure in self.estimation.figures(wanted)
            if figure.estimate is not None and figure.estimate > 0
        }

    def log_draws(self, figure: Figure) -> Array | None:
        """The figure's logarithm under each draw, (draws, 1); None unless its bounds are their percentiles.

        They are shuffled, since every group was simulated from the same seed.
        """
        estimation, interval = self.estimation, self.estimation.interval
        if (
            interval.draws is None
            or interval.name not in ("calibrated", "credible")
            or estimation.alternative
        ):
            return None
        condition = estimation.conditions.index(dict(figure.condition))
        life = estimation.from_age(estimation.life_distribution(interval.draws, condition))
        draws = life.mean() if figure.at is None else life.quantile(np.array([figure.at]))
        return np.random.default_rng(self.seed).permutation(np.log(np.maximum(draws.value, 0)))

    @property
    def earliest_b10(self) -> float:
        return min((each.estimate or 0.0 for each in self.figures.values() if each.at == 0.1), default=0.0)


def _ratios(one: _Group, other: _Group) -> Iterator[Ratio]:
    """Each figure of `one` divided by the same figure of `other`, with bounds."""
    options = one.estimation.options
    for key in [key for key in one.figures if key in other.figures]:
        first, second = one.figures[key], other.figures[key]
        estimate = _logs(first)[0] - _logs(second)[0]
        first_draws, second_draws = one.log_draws(first), other.log_draws(second)
        if options.interval == "none":
            lower, upper = np.nan, np.nan
        elif first_draws is None or second_draws is None:
            lower, upper = _log_ratio_bounds(first, second)
        else:
            count = min(len(first_draws), len(second_draws))
            tails = np.array([[options.tail], [1 - options.tail]])
            lower, upper = percentiles(first_draws[:count] - second_draws[:count], tails)[:, 0]
        values = np.exp([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)])
        condition = FrozenDict(first.condition)
        yield Ratio(one.name, other.name, first.kind, first.at, condition, *map(number, values))


def _ratio_phrase(ratio: Ratio, level: float) -> str:
    """Such as `1.5 times that of supplier=B (95% bounds: 1.2 to 1.9)`. Near 1 it has a third digit."""

    def shown(value: float | None) -> str:
        if value is None:
            return "no limit"
        return roughly(value, 3 if 0.9 < value < 1.1 else 2)

    text = f"{shown(ratio.estimate)} times that of {ratio.against}"
    if ratio.lower is not None:
        text += f" ({percent(level)} bounds: {shown(ratio.lower)} to {shown(ratio.upper)})"
    return text


def _between(ratios: Sequence[Ratio], one: _Group, other: _Group) -> dict[Wanted, Ratio]:
    """The ratios of `one` to `other` by figure, under the first condition that the two share."""
    of_pair = [ratio for ratio in ratios if (ratio.group, ratio.against) == (one.name, other.name)]
    return {(ratio.kind, ratio.at): ratio for ratio in reversed(of_pair)}


def _is_clearly_above_one(ratio: Ratio | None) -> bool:
    return ratio is not None and ratio.lower is not None and ratio.lower > 1


def _verdict(ratios: Mapping[Wanted, Ratio], level: float, may_be_alike: bool) -> str:
    """The clause that says which of two groups lasts longer, from their ratios of B10, median and mean."""
    b10, median = ratios[_B10], ratios.get(_MEDIAN)
    better_early = _is_clearly_above_one(b10) and not may_be_alike
    better_later = _is_clearly_above_one(median) and not may_be_alike
    for word, ratio in (("median", median), ("mean", ratios.get(_MEAN))):
        if ratio and ratio.upper is not None and ratio.upper < 1:
            early = "so it is better early in life, but" if better_early else "which may be chance, and"
            return f"{early} its {word} life is only {_ratio_phrase(ratio, level)}"
    if better_early and (better_later or median is None):
        return f"so {b10.group} lasts longer than {b10.against}"
    if better_early:
        return "so it has fewer early failures, though their median lives may be alike"
    if median and better_later:
        return f"which may be chance, but its median life is {_ratio_phrase(median, level)}"
    return "so the data cannot yet tell which lasts longer"


def _findings(ratios: Sequence[Ratio], groups: list[_Group], may_be_alike: bool) -> list[str]:
    """Says how the first of `groups`, the best, compares with the last, and which others may be as good."""
    best, level = groups[0], groups[0].estimation.options.level
    against_worst = _between(ratios, best, groups[-1])
    if (b10 := against_worst.get(_B10)) is None:
        return []
    where = f" with {condition_name(b10.condition)}" if b10.condition else ""
    text = f"The B10 life of {b10.group}{where} is {_ratio_phrase(b10, level)}"
    if b10.lower is None:
        return [f"{text}."]
    text += f", {_verdict(against_worst, level, may_be_alike)}."
    between = {group.name: _between(ratios, best, group).get(_B10) for group in groups[1:-1]}
    if close := [name for name, ratio in between.items() if not _is_clearly_above_one(ratio)]:
        text += f" The data cannot tell its B10 from that of {listing(close)}."
    return [text]


@np.errstate(all="ignore")
def compare_groups(
    estimations: Mapping[str, Estimation], tests: Sequence[GroupTest]
) -> tuple[tuple[Ratio, ...], list[str]]:
    """The ratios of the groups' lives, with the later B10 on top, and a sentence on which group is best."""
    options = next(iter(estimations.values())).options
    wanted: list[Wanted] = [_MEAN, *(("quantile", p) for p in sorted({0.1, 0.5, *options.quantiles}))]
    groups = [
        _Group(name, estimations[name], wanted, [options.seed, i]) for i, name in enumerate(estimations)
    ]
    groups = sorted((group for group in groups if group.figures), key=lambda group: -group.earliest_b10)
    if len(groups) < 2:
        return (), []
    named = [group for group in groups if group.estimation.fit.basis.sample_size.number >= _FEWEST]
    if len(named) < 2:
        named = groups
    pairs = [pair for pair in combinations(groups, 2) if len(groups) <= _MOST_PAIRED or named[0] in pair]
    ratios = tuple(ratio for pair in pairs for ratio in _ratios(*pair))
    # The best and the worst of many differ by chance more often than the bounds say.
    overall = [test.p_value for test in tests if (test.hypothesis, test.mode) == (_EQUAL_LIFE, None)]
    may_be_alike = len(named) > 2 and any(p_value > 1 - options.level for p_value in overall)
    return ratios, _findings(ratios, named, may_be_alike)
