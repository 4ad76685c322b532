"""Whether the specimens of a destructive test may be pooled, though they come from several batches."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from xldeg.data.cells.vocabulary import REMARK, STATUS, says
from xldeg.data.conditions import condition_name, reported_conditions, unit_values
from xldeg.errors import XldegError
from xldeg.methods.destructive.batches import batch_test
from xldeg.methods.destructive.checks import Checker
from xldeg.methods.destructive.specimens import DestructiveTest
from xldeg.notices import Check
from xldeg.numerics.linalg import Array
from xldeg.wording import plain, significant

CODE = "batches-differ"
SIZE = 0.025  # the risk of a false alarm, which the columns share
_MOST_BATCHES, _FEWEST = 20, 3  # and the specimens in each, on average
_OUTCOME = rf"{STATUS}|{REMARK}|results?|verdict|pass\w*|fail\w*|modes?"  # these follow from the reading


def _columns(checker: Checker) -> Iterator[tuple[str, Array]]:
    """Those that sort the specimens into a few groups, and that the terms do not name."""
    model = checker.model
    for name, covariate in checker.test.covariates.items():
        if name not in model.design.values and not says(name, _OUTCOME):
            with suppress(XldegError):  # it has gaps
                labels = unit_values(covariate, model.data.cell, True)
                if 1 < len(set(labels)) <= min(_MOST_BATCHES, len(labels) / _FEWEST):
                    yield name, labels


def _lives(test: DestructiveTest) -> list[float]:
    """B10 and B50, at the worst of the reported conditions."""
    fit, fractions = test.chosen.fit, np.array([0.1, 0.5])
    rows = map(fit.design.row, reported_conditions(fit.design, test.options)[0])
    return list(
        min(fit.life_distribution(fit.theta[None], row).quantile(fractions).value[0].tolist() for row in rows)
    )


def _worst_batch(checker: Checker, name: str, labels: Array) -> str:
    data, lives = checker.model.data, {}
    for label in sorted(set(labels)):
        with suppress(XldegError):
            lives[label] = _lives(replace(checker.test, data=data.keep(labels == label), _made={}))
    if not (finite := {label: life for label, life in lives.items() if np.isfinite(life).all()}):
        return ""
    worst = min(finite, key=finite.__getitem__)
    b10, b50 = (plain(significant(life, 3)) for life in finite[worst])
    return f" By itself, {condition_name({name: worst})} gives B10 = {b10} and B50 = {b50}."


def batch_checks(checker: Checker) -> list[Check]:
    columns = dict(_columns(checker))
    tests = {
        name: test for name, labels in columns.items() if (test := batch_test(checker.residuals, labels))
    }
    if not tests:
        return []
    name = min(tests, key=lambda each: tests[each].p_value)
    if tests[name].p_value * len(tests) >= SIZE:
        text = f"The specimens' path shows no clear difference with {name} (p = {tests[name].p_value:.2g})."
        return [Check(CODE, True, text)]
    text = (
        f"The batches differ: the specimens follow another path for each {name}, but are pooled here. So "
        f"these lives need not hold for the worst batch.{_worst_batch(checker, name, columns[name])} "
        f"Give by={name} and plan on the worst. If it is a stress, name it in terms."
    )
    return [Check(CODE, False, text)]
