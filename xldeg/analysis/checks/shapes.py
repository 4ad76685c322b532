"""Whether the working conditions share one shape, as terms assume."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xldeg.data.conditions import Design, condition_name
from xldeg.data.life import LifeData
from xldeg.errors import XldegError
from xldeg.methods.fit import Fit
from xldeg.methods.life.homogeneity import GroupFits, LikelihoodRatio, tested_family
from xldeg.methods.life.likelihood import Sample, law_at, mu_and_sigma
from xldeg.methods.life.maximum_likelihood import maximum_likelihood
from xldeg.models.distributions import DISTRIBUTIONS, Distribution
from xldeg.notices import Check
from xldeg.numerics.linalg import Array
from xldeg.wording import plain, significant

CODE = "unequal-shapes"
SIZE = 0.025  # the risk of a false alarm, as for the check of the distribution
_ALIKE = 1.15  # shapes within this ratio move a B10 by under a sixth, however sure the difference is
_MOST_GROUPS, _FEWEST = 20, 3  # and the failures in each
_MOST_OF_THEM = 0.8  # of the failures must be in such groups, for the conditions to be tested one by one
_NOISY = 0.15  # of the common variance: measurement error that would by itself widen a group's spread


class _Grouping(NamedTuple):
    members: dict[str, Array]  # a mask for each group
    column: str | None  # None where the groups are the conditions themselves


def _groupings(lives: LifeData, design: Design) -> Iterator[_Grouping]:
    """The conditions or, if they are many and small, each column's levels or its thirds."""
    conditions = design.conditions()
    if len(conditions) <= _MOST_GROUPS:
        members = {condition_name(each): design.members(each) for each in conditions}
        failures = np.array([lives.counts[rows & lives.failed].sum() for rows in members.values()])
        enough = failures[failures >= _FEWEST]
        if len(enough) > 1 and enough.sum() >= _MOST_OF_THEM * failures.sum():
            yield _Grouping(members, None)
            return
    for column, values in design.values.items():
        if column in design.levels or len(set(values)) <= 3:
            yield _Grouping({condition_name({column: x}): values == x for x in sorted(set(values))}, column)
        else:
            third = np.searchsorted(np.quantile(values[lives.failed], [1 / 3, 2 / 3]), values)
            names = (f"{word} {column}" for word in ("low", "middle", "high"))
            yield _Grouping({name: third == index for index, name in enumerate(names)}, column)


class _Finding(NamedTuple):
    test: LikelihoodRatio
    fits: GroupFits
    names: list[str]
    column: str | None


def _findings(lives: LifeData, design: Design, family: Distribution | None, errors: Array) -> list[_Finding]:
    """`errors` are the standard errors of the log lives."""
    tested = tested_family(family)
    sample = Sample.of(lives, tested, design.matrix)
    theta = maximum_likelihood(tested, sample)
    if not np.isfinite(theta).all():
        return []
    mu, sigma = mu_and_sigma(theta, tested, design.matrix)
    spread = np.diff(tested.deviation(np.log([0.84, 0.16]), sigma)).item() / 2
    spread /= 1 if tested.logged else np.median(lives.high[lives.failed])
    found = []
    for members, column in _groupings(lives, design):
        clear = {
            name: rows
            for name, rows in members.items()
            if rows.any() and np.mean(errors[rows] ** 2) <= _NOISY * spread**2
        }
        own = sample if column is None else sample.shifted(mu)
        fits = GroupFits.best(
            family, [own.of_lives(rows, np.ones((rows.sum(), 1))) for rows in clear.values()]
        )
        if test := fits.equal_shape():
            found.append(_Finding(test, fits, [list(clear)[i] for i in fits.kept], column))
    return found


def _described(found: _Finding, group: int, with_b10: bool) -> str:
    family, theta = found.fits.family, found.fits.thetas[group][None]
    named = family.parameters(theta[:, :1], theta[:, 1:])
    name = "shape" if "shape" in named else "sigma"
    text = f"{found.names[group]} has {name} {named[name].value.item():.2g}"
    if with_b10:
        b10 = law_at(family, theta, np.ones(1)).quantile(np.array([0.1])).value.item()
        text += f" and B10 {plain(significant(b10, 3))}"
    return text


def _remedy(design: Design, column: str | None) -> str:
    columns = [column] if column else list(design.values)
    if groups := [name for name in columns if name in design.levels]:
        return f"Take {groups[0]} out of terms and give by={groups[0]}, to fit each group by itself."
    return (
        "Another failure mechanism may act at some levels of stress, and then life at the use condition "
        f"cannot be told from them. Look at each level with by={columns[0]} in place of terms."
    )


def _worst(findings: list[_Finding]) -> tuple[_Finding, bool]:
    """And whether its groups differ. The tests share the risk."""
    found = min(findings, key=lambda each: each.test.p_value)
    sigmas = found.fits.sigmas
    return found, found.test.p_value * len(findings) < SIZE and sigmas.max() > _ALIKE * sigmas.min()


def _errors(fit: Fit, lives: LifeData, design: Design) -> Array:
    """Of the pseudo failure times, as the root mean square under each one's condition."""
    errors, stage = np.zeros(len(lives.low)), fit.stage
    if stage is None:
        return errors
    units = np.flatnonzero(stage.projected)
    each, own = np.nan_to_num(stage.own_sigma * stage.sensitivity[units]), stage.design(units)
    for condition in design.conditions():
        if (alike := own.members(condition)).any():
            errors[design.members(condition)] = np.sqrt(np.mean(each[alike] ** 2))
    return errors


def shape_checks(fit: Fit) -> list[Check]:
    """Of lives, real or pseudo. There is none without terms, or without two groups that show a shape."""
    findings = []
    # Where conditions change during a life, the units' own paths belong to no one condition.
    if fit.design.terms and fit.has_estimate and (fit.stage is None or fit.stage.options.terms):
        with suppress(XldegError):
            lives, design = fit.basis.lives()
            if lives.failures:
                findings = _findings(lives, design, fit.description.family, _errors(fit, lives, design))
    if not findings:
        return []
    found, differ = _worst(findings)
    if not differ:
        return [Check(CODE, True, "The data shows no clear difference in shape between the conditions.")]
    ends = (int(np.argmin(found.fits.sigmas)), int(np.argmax(found.fits.sigmas)))
    shown = ", while ".join(_described(found, group, found.column is None) for group in ends)
    text = (
        f"The conditions differ in how widely their lives spread, but terms gives them one shape. Fitted by "
        f"themselves, {shown}. So the "
        f"early B-lives here are wrong, and may rank the conditions wrongly. {_remedy(design, found.column)}"
    )
    return [Check(CODE, False, text)]


def scatter_fits(groups: list[Array], fitted: int) -> GroupFits:
    """Of each group's residuals, as normal, from a path with this many parameters."""
    samples = []
    for each in groups:
        # Each parameter beyond the mean has used up one residual's worth of scatter.
        kept, ones = max(1 - (fitted - 1) / len(each), 1e-9), np.ones((1, len(each)))
        samples.append(Sample(ones.T, each[None] / np.sqrt(kept), ones > 0, kept * ones))
    return GroupFits.of(DISTRIBUTIONS["normal"], samples)


def scatter_checks(scores: Array, design: Design) -> list[Check]:
    """The same for a destructive test, from the standardised residuals of the specimens in the design."""
    if not design.terms:
        return []
    lives = scores - scores.min() + 1  # life data is positive
    data = LifeData(lives, lives, np.ones(len(lives)))
    if not (findings := _findings(data, design, DISTRIBUTIONS["normal"], np.zeros(len(lives)))):
        return []
    found, differ = _worst(findings)
    if not differ:
        return [Check(CODE, True, "The specimens scatter alike under each condition.")]
    sigmas = found.fits.sigmas
    text = (
        f"The specimens scatter {sigmas.max() / sigmas.min():.1f} times as widely with "
        f"{found.names[np.argmax(sigmas)]} as with {found.names[np.argmin(sigmas)]}, but terms gives all one "
        f"scatter. So the early B-lives may be wrong. {_remedy(design, found.column)}"
    )
    return [Check(CODE, False, text)]
