"""Checks that data may be pooled: one shape or scatter under all conditions, and one path for all batches."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xldeg.analysis.estimation import B10, Estimation
from xldeg.data.cells.vocabulary import REMARK, STATUS, says
from xldeg.data.conditions import Design, condition_name, reported_conditions, unit_values
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.destructive.checks import Checker
from xldeg.methods.destructive.residuals import batch_test
from xldeg.methods.destructive.specimens import DestructiveTest
from xldeg.methods.fit import Fit
from xldeg.methods.life.homogeneity import GroupFits, LikelihoodRatio, tested_family
from xldeg.methods.life.likelihood import Sample, distribution_at, mu_and_sigma
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.models.distributions import DISTRIBUTIONS, Distribution
from xldeg.notices import Check
from xldeg.numerics.linalg import Array
from xldeg.wording import time_span

UNEQUAL_SHAPES = "unequal-shapes"
_SIGNIFICANCE = 0.025  # the risk of a false alarm, as for the check of the distribution
_HARMLESS_RATIO = 1.15  # shapes within this ratio move a B10 by under a sixth, however sure the difference is
_MOST_GROUPS = 20  # a column with more values than this is a measurement or a name, and not a grouping
_FEWEST_IN_GROUP = 3  # failures or specimens: one more than a mean and a spread use up
_LEAST_COVERAGE = 0.8  # the share of failures in such groups, below which a test would miss too many
_MOST_NOISE = 0.15  # of the common variance: more measurement error would by itself widen a group's spread
_OUTCOME = rf"{STATUS}|{REMARK}|results?|verdict|pass\w*|fail\w*|modes?"  # headers that follow from a reading


class _ShapeTest(NamedTuple):
    """The test of equal shapes for one way of grouping the lives."""

    likelihood_ratio: LikelihoodRatio
    fits: GroupFits
    names: list[str]  # of the groups in `fits`
    column: str | None  # that makes the groups; None if they are the conditions themselves


def _groupings(lives: LifeData, design: Design) -> Iterator[tuple[dict[str, Array], str | None]]:
    """The ways to group the lives, each as a mask for every group and the column that makes the groups.

    The groups are the conditions or, if those are many and small, each column's levels or its thirds.
    """
    conditions = design.conditions()
    if len(conditions) <= _MOST_GROUPS:
        members = {condition_name(condition): design.members(condition) for condition in conditions}
        failures = np.array([lives.counts[rows & lives.failed].sum() for rows in members.values()])
        enough = failures[failures >= _FEWEST_IN_GROUP]
        if len(enough) > 1 and enough.sum() >= _LEAST_COVERAGE * failures.sum():
            yield members, None
            return
    for column, values in design.values.items():
        if column in design.levels or len(set(values)) <= 3:
            yield {condition_name({column: x}): values == x for x in sorted(set(values))}, column
        else:
            third = np.searchsorted(np.quantile(values[lives.failed], [1 / 3, 2 / 3]), values)
            names = (f"{word} {column}" for word in ("low", "middle", "high"))
            yield {name: third == index for index, name in enumerate(names)}, column


def _shape_tests(
    lives: LifeData, design: Design, family: Distribution | None, errors: Array
) -> list[_ShapeTest]:
    """For each grouping, the likelihood-ratio test of the hypothesis that its groups share one shape.

    `errors`, (lives,), are the standard errors of the log lives. A group whose errors are large is left out.
    """
    tested = tested_family(family)
    sample = Sample.of(lives, tested, design.matrix)
    theta = maximum_likelihood(tested, sample)
    if not np.isfinite(theta).all():
        return []
    mu, sigma = mu_and_sigma(theta, tested, design.matrix)
    # Half the way from the 16% point to the 84% point: about one standard deviation of log life.
    spread = np.diff(tested.deviation(np.log([0.84, 0.16]), sigma)).item() / 2
    if not tested.logged:
        spread /= np.median(lives.high[lives.failed])
    tests = []
    for members, column in _groupings(lives, design):
        precise = {
            name: rows
            for name, rows in members.items()
            if rows.any() and np.mean(errors[rows] ** 2) <= _MOST_NOISE * spread**2
        }
        centred = sample if column is None else sample.shifted(mu)
        samples = [centred.of_lives(rows, np.ones((rows.sum(), 1))) for rows in precise.values()]
        fits = GroupFits.best(family, samples)
        if ratio := fits.equal_shape():
            tests.append(_ShapeTest(ratio, fits, [list(precise)[i] for i in fits.kept], column))
    return tests


def _clear_difference(tests: list[_ShapeTest]) -> _ShapeTest | None:
    """The most significant test, if it is so after Bonferroni's correction and its shapes differ enough."""
    test = min(tests, key=lambda test: test.likelihood_ratio.p_value)
    significant, sigmas = test.likelihood_ratio.p_value * len(tests) < _SIGNIFICANCE, test.fits.sigmas
    return test if significant and sigmas.max() > _HARMLESS_RATIO * sigmas.min() else None


def _group_phrase(test: _ShapeTest, group: int, time_unit: str) -> str:
    """Such as `supplier=B has shape 1.2 and B10 340 hours`. Only a single condition has a B10."""
    family, theta = test.fits.family, test.fits.thetas[group][None]
    parameters = family.parameters(theta[:, :1], theta[:, 1:])
    name = "shape" if "shape" in parameters else "sigma"
    text = f"{test.names[group]} has {name} {parameters[name].value.item():.2g}"
    if test.column is None:
        b10 = distribution_at(family, theta, np.ones(1)).quantile(B10).value.item()
        text += f" and B10 {time_span(b10, time_unit)}"
    return text


def _advise_separate_fits(design: Design, column: str | None) -> str:
    columns = [column] if column else list(design.values)
    if groups := [name for name in columns if name in design.levels]:
        return (
            f'Take {groups[0]} out of the option "terms" and give the option by={groups[0]}, to fit each '
            "group by itself."
        )
    return (
        "Failures may have another cause under some test conditions than in service. Look at each with the "
        f"option by={columns[0]} in place of terms."
    )


def _log_life_errors(fit: Fit, lives: LifeData, design: Design) -> Array:
    """For each life, the root mean square error of log pseudo failure times under its condition, or zero."""
    errors, stage = np.zeros(len(lives.low)), fit.stage
    if stage is None:
        return errors
    units = np.flatnonzero(stage.projected)
    unit_errors, unit_design = (
        np.nan_to_num(stage.independent_sigma * stage.sensitivity[units]),
        stage.design(units),
    )
    for condition in design.conditions():
        if (members := unit_design.members(condition)).any():
            errors[design.members(condition)] = np.sqrt(np.mean(unit_errors[members] ** 2))
    return errors


def shape_checks(estimation: Estimation) -> list[Check]:
    """Tests the hypothesis that lives, real or pseudo, have one shape under all conditions, as terms assume.

    The statistic is the likelihood ratio of a shape for each group against a common one (Meeker and Escobar
    1998), with Bartlett's correction. There is no check without terms, or without two groups to compare.
    """
    fit, tests = estimation.fit, []
    # Where conditions change during a life, the units' own paths belong to no one condition.
    if fit.design.terms and fit.has_estimate and (fit.stage is None or fit.stage.options.terms):
        with suppress(XldegError):
            lives, design = fit.basis.lives()
            if lives.failures:
                errors = _log_life_errors(fit, lives, design)
                tests = _shape_tests(lives, design, fit.description.family, errors)
    if not tests:
        return []
    if not (test := _clear_difference(tests)):
        return [
            Check(
                UNEQUAL_SHAPES,
                passed=True,
                text="The spread of lives does not clearly differ between conditions.",
            )
        ]
    narrowest = _group_phrase(test, int(np.argmin(test.fits.sigmas)), estimation.time_unit)
    widest = _group_phrase(test, int(np.argmax(test.fits.sigmas)), estimation.time_unit)
    text = (
        f"Lives spread more widely under some conditions than others: {narrowest}, while {widest}. This "
        "model gives all one spread, so lives such as B10 are wrong, and may rank the conditions wrongly. "
    )
    return [Check(UNEQUAL_SHAPES, passed=False, text=text + _advise_separate_fits(design, test.column))]


def scatter_checks(scores: Array, design: Design) -> list[Check]:
    """Tests the hypothesis that a destructive test's specimens scatter alike under all conditions.

    It is the test of `shape_checks`, on their standardised residuals `scores`, (specimens,), taken as normal.
    """
    if not design.terms:
        return []
    positive = scores - scores.min() + 1  # as life data must be
    as_lives = LifeData(positive, positive, np.ones(len(scores)))
    if not (tests := _shape_tests(as_lives, design, DISTRIBUTIONS["normal"], np.zeros(len(scores)))):
        return []
    if not (test := _clear_difference(tests)):
        return [Check(UNEQUAL_SHAPES, passed=True, text="The specimens scatter alike under each condition.")]
    sigmas = test.fits.sigmas
    text = (
        f"The specimens' readings vary {sigmas.max() / sigmas.min():.1f} times as widely with "
        f"{test.names[np.argmax(sigmas)]} as with {test.names[np.argmin(sigmas)]}. This model gives them "
        "all one spread, so lives such as B10 may be wrong. "
    )
    return [Check(UNEQUAL_SHAPES, passed=False, text=text + _advise_separate_fits(design, test.column))]


def _batch_columns(checker: Checker) -> Iterator[tuple[str, Array]]:
    """The name and labels of each column that sorts the specimens into a few groups, and is not a term."""
    model = checker.model
    for name, covariate in checker.test.covariates.items():
        if name not in model.design.values and not says(name, _OUTCOME):
            with suppress(XldegError):  # it has gaps
                labels = unit_values(covariate, model.data.cell, True)
                if 1 < len(set(labels)) <= min(_MOST_GROUPS, len(labels) / _FEWEST_IN_GROUP):
                    yield name, labels


def _worst_b10_and_b50(test: DestructiveTest) -> list[float]:
    """B10 and B50 at the reported condition that has the earliest B10."""
    fit, fractions = test.chosen.fit, np.array([0.1, 0.5])
    rows = map(fit.design.row, reported_conditions(fit.design, test.options)[0])
    return min(list(fit.life_distribution(fit.theta[None], row).quantile(fractions).value[0]) for row in rows)


def _worst_batch_sentence(checker: Checker, column: str, labels: Array, time_unit: str) -> str:
    """Fits each batch alone, and states the lives of the worst. Empty if no batch can be fitted."""
    lives = {}
    for label in sorted(set(labels)):
        with suppress(XldegError):
            batch = replace(checker.test, data=checker.model.data.keep(labels == label), _made={})
            lives[label] = _worst_b10_and_b50(batch)
    if not (finite := {label: pair for label, pair in lives.items() if np.isfinite(pair).all()}):
        return ""
    worst = min(finite, key=finite.__getitem__)
    b10, b50 = (time_span(life, time_unit, 3) for life in finite[worst])
    return f" By itself, {condition_name({column: worst})} gives B10 = {b10} and B50 = {b50}."


def batch_checks(checker: Checker, time_unit: str) -> list[Check]:
    """Tests the hypothesis that a destructive test's batches share one path.

    The statistic is the F ratio of `batch_test` (the analysis of covariance of ICH Q1E). It is tried on each
    column that could name batches, with Bonferroni's correction.
    """
    columns = dict(_batch_columns(checker))
    tests = {name: batch_test(checker.residuals, labels) for name, labels in columns.items()}
    if not (p_values := {name: test.p_value for name, test in tests.items() if test}):
        return []
    name = min(p_values, key=p_values.__getitem__)
    if p_values[name] * len(p_values) >= _SIGNIFICANCE:
        text = f"The specimens' path does not clearly differ by {name} (p = {p_values[name]:.2g})."
        return [Check("batches-differ", passed=True, text=text)]
    text = (
        f"The batches differ: each {name} has its own wear curve. They are pooled here, so these lives may "
        f"be too long for the worst batch.{_worst_batch_sentence(checker, name, columns[name], time_unit)} "
        f"Give the option by={name} and plan on the worst or, if {name} is a stress, name it in the option "
        "terms."
    )
    return [Check("batches-differ", passed=False, text=text)]
