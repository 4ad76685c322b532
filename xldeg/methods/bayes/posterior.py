"""The posterior of any model: stated priors, weak defaults for the rest, and sampling to convergence.

    p(theta | data) is proportional to L(theta) p(theta)

Priors are stated on parameters that an engineer knows, such as a B-life, as in Li and Meeker (2013).
"""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from xldeg import progress
from xldeg.data import limits
from xldeg.errors import XldegError
from xldeg.methods.bayes.poles import PriorScores
from xldeg.methods.fit import (
    Description,
    Details,
    ParameterFunction,
    PosteriorSample,
    UserPrior,
)
from xldeg.methods.likelihood_model import DefaultPrior, LikelihoodFit, LikelihoodModel
from xldeg.models.priors import parse_prior
from xldeg.notices import Notice
from xldeg.numerics.diagnostics import diagnose
from xldeg.numerics.linalg import Array, cholesky
from xldeg.numerics.sampler import Proposal, run_chains, tune
from xldeg.wording import listing

UNSOUND = frozenset({"unidentified", "not-converged"})  # the codes of warnings that void the figures
R_HAT, LEAST_EFFECTIVE, GEWEKE = 1.01, 400, 3.5
_ROUNDS = 4
_ENVELOPE = 3  # a flat prior is cut off softly at this many default standard deviations
# Posterior standard deviations, over the default prior's, that show the data to say nothing, or too little.
_UNCONFINED, _LOOSE = 0.7, 0.35


def _key(name: str) -> str:
    """One spelling for each parameter: `Activation energy` is ea, and `sigma_e2` is sigma_e^2."""
    name = (
        re.sub(r"\s", "", name.lower()).replace("activation_energy", "ea").replace("activationenergy", "ea")
    )
    return re.sub(r"(?<=[a-z])_?2$", "^2", name) if name.startswith("sigma") else name


def _life(model: LikelihoodModel, row: Array, name: str) -> ParameterFunction | None:
    found = re.fullmatch(r"b(\d{1,2}(?:\.\d+)?)", name.replace("median", "b50"))
    if found and float(found[1]):
        return lambda theta: (
            model.life_distribution(theta, row).quantile(np.array([float(found[1]) / 100])).value
        )
    return (lambda theta: model.life_distribution(theta, row).mean().value) if name == "mttf" else None


def _find(
    model: LikelihoodModel, defaults: list[DefaultPrior], row: Array, name: str
) -> tuple[int, ParameterFunction]:
    # A typed path's parameter may be called b1, and is then no B-life.
    of_path = model.scaling or (model.stage.scaling if model.stage else None)
    own = of_path is not None and name in of_path.parameters(np.ones(of_path.shape.size))
    for index, default in enumerate(defaults):
        value = {_key(known): stated for known, stated in default.parameters.items()}.get(_key(name))
        if value := value or (_life(model, row, _key(name)) if default.takes_lives and not own else None):
            return index, value
    known = [known for default in defaults for known in default.parameters if "^" not in known]
    raise XldegError(
        f'There is no parameter "{name[:40]}" to put a prior on. '
        f"Use a B-life such as B10, or {listing(known, 30)}."
    )


def stated_priors(model: LikelihoodModel, priors: tuple[tuple[str, str], ...], row: Array) -> list[UserPrior]:
    """`row` is the condition at which a prior on a life holds."""
    defaults, found = model.default_priors(), dict[int, UserPrior]()
    for name, text in priors:
        index, value = _find(model, defaults, row, name)
        if index in found:
            raise XldegError(
                f"The priors on {found[index].name} and {name} both fix the same part of the model. Keep one."
            )
        found[index] = UserPrior(name, index, value, parse_prior(name, text))
    return list(found.values())


class Posterior:
    """`widen` multiplies the default priors' standard deviations."""

    def __init__(self, model: LikelihoodModel, stated: list[UserPrior], widen: float = 1) -> None:
        self.model, self.stated, self.defaults = model, stated, model.default_priors()
        self.centre, self.sd = np.array([(default.centre, default.sd * widen) for default in self.defaults]).T
        self.reach = self.sd.copy()
        self.floor = np.array([default.floor for default in self.defaults])
        for given in stated:
            self.floor[given.index] = -np.inf
            self.reach[given.index] *= np.inf if given.prior.proper else _ENVELOPE

    def log_prior(self, theta: Array, without: Collection[int] = ()) -> Array:
        """A stated prior is carried over to its entry of theta by the derivative of its parameter there."""
        total = -(((theta - self.centre) / self.reach) ** 2) @ np.full(len(self.reach), 0.5)
        for index in np.flatnonzero(np.isfinite(self.floor)):
            total -= np.logaddexp(0, 2 * (self.floor[index] - theta[:, index])) / 2
        for given in self.stated:
            if given.index in without:
                continue
            step = 1e-6 * self.model.scale[given.index] * np.eye(theta.shape[1])[given.index]
            value = given.value(theta)[:, 0]
            total += given.prior.log_density(value) + np.log(np.abs(given.value(theta + step)[:, 0] - value))
        return total

    @cached_property
    def scores(self) -> PriorScores:
        return PriorScores.of(self.stated, self.model.start)

    def __call__(self, points: Array) -> Array:
        """The log density of the sampler's points, which are theta but for any entries in `scores`."""
        theta = self.scores.theta(points)
        parts = np.array_split(theta, max(1, len(theta) * (len(self.model.groups) + 10) // 60_000))
        logs = np.concatenate([self.model.log_likelihood(part) for part in parts])
        logs += self.log_prior(theta, [given.index for given in self.scores.scored]) + self.scores.log_prior(
            points
        )
        return np.where(np.isfinite(logs), logs, -np.inf)

    def first_guess(self, *, within_ranges: bool = False, start: Array | None = None) -> Proposal:
        """The normal approximation under the default priors and, if asked, drawn into the stated ranges."""
        model = self.model
        start = model.start if start is None else start

        def smooth(theta: Array) -> Array:
            total = model.log_likelihood(theta) - (((theta - self.centre) / self.sd) ** 2).sum(1) / 2
            for given in self.stated:
                if within_ranges and given.prior.smooth:
                    total += given.prior.smooth(given.value(theta)[:, 0])
            return total

        peak = model.climb(lambda theta, _: smooth(theta), start[None])[0]
        root = cholesky(model.curvature(smooth, peak))
        if not np.isfinite(root).all():
            peak, root = start, np.diag(model.scale)
        return Proposal(np.ones(1), peak[None], root[None])


class BayesFit(LikelihoodFit):
    """`theta` is the posterior median of each entry. `sampler` draws from another posterior likewise."""

    def __init__(
        self,
        target: Posterior,
        chains: Array,
        cautions: list[Notice],
        sampler: Callable[[Posterior], "BayesFit"],
    ) -> None:
        self.posterior = PosteriorSample(chains, target.stated, target)
        self.target, self.sampler, self.draws = target, sampler, self.posterior.draws
        super().__init__(target.model, np.median(self.draws, axis=0))
        self.warnings += tuple(cautions)

    def _describe(self) -> Description:
        return replace(super()._describe(), details=lambda: Details(priors=self.priors, dic=self.dic))

    def under_other_priors(self) -> dict[str, Callable[[], "BayesFit"]]:
        """As stated, with each prior set aside, and with the defaults three times as wide."""
        model, stated = self.model, self.target.stated
        changes = {
            f"default for {given.name}": Posterior(model, [other for other in stated if other is not given])
            for given in stated
        }
        if len(stated) > 1:
            changes["all defaults"] = Posterior(model, [])
        if len(stated) < len(self.theta):
            changes["defaults three times as wide"] = Posterior(model, stated, 3)
        return {
            "as stated": lambda: self,
            **{name: partial(self.sampler, each) for name, each in changes.items()},
        }

    @cached_property
    def covariance(self) -> Array:
        return np.atleast_2d(np.cov(self.draws.T))

    @cached_property
    def dic(self) -> float:
        """With the unit effects integrated out, so that it scores how well new units are predicted."""
        some = self.draws[:: max(len(self.draws) // 2000, 1)]
        parts = np.array_split(some, max(1, len(some) * len(self.groups) // 200_000))
        mean = np.concatenate([self.log_likelihood(part) for part in parts]).mean()
        return float(-4 * mean + 2 * self.log_likelihood(some.mean(0)[None])[0])

    @property
    def priors(self) -> dict[str, str]:
        stated = {given.index: given for given in self.target.stated}
        return dict(
            (stated[i].name, stated[i].prior.text) if i in stated else (default.label, "default (weak)")
            for i, default in enumerate(self.target.defaults)
        )


def _unidentified(posterior: Posterior, draws: Array) -> list[Notice]:
    """Refuses an improper posterior, and names what the data leaves to a default prior."""
    spread, stated = draws.std(0) / posterior.sd, {given.index: given for given in posterior.stated}
    defaults = posterior.defaults
    if improper := [b.name for b in posterior.stated if not b.prior.proper and spread[b.index] > _UNCONFINED]:
        raise XldegError(
            f"The posterior is improper: with a flat prior, the data does not confine {listing(improper)}. "
            "Give a range, such as loguniform(low, high) or lognormal99(low, high)."
        )
    if loose := [
        default.label
        for i, default in enumerate(defaults)
        if default.vital and i not in stated and spread[i] > _LOOSE
    ]:
        return [
            Notice(
                "unidentified",
                f"The data does not identify {listing(loose)}, so these figures reflect the default prior "
                "and are not sound. State what you know of it as a prior, or add data.",
            )
        ]
    return []


def sample(posterior: Posterior, draws: int, seed: int) -> BayesFit:
    """A round that fails the diagnostics is followed by a retuned one, with three times the draws."""
    generator = np.random.default_rng(seed)
    proposal: Proposal | None = posterior.first_guess()
    assert proposal is not None
    if np.isfinite(posterior.log_prior(proposal.draw(generator, 200)[0])).mean() < 0.2:
        proposal = posterior.first_guess(within_ranges=True)
    proposal = posterior.scores.proposal(proposal)
    least_effort = 3 if posterior.scores.scored else 1  # a spike and a hump need a mixture from the first
    for attempt in range(_ROUNDS):
        progress.tell("Sampling the posterior", attempt / _ROUNDS)
        proposal = proposal and tune(posterior, proposal, generator, least_effort + 2 * attempt)
        if proposal is None:
            raise XldegError("The priors allow no value that the data allows. Check their units and ranges.")
        chains = run_chains(
            posterior, proposal, generator, min(draws * 3**attempt, max(draws, limits.REPLICATES // 8))
        )
        size, r_hat, geweke = diagnose(chains.transpose(2, 0, 1))
        passed = (r_hat < R_HAT) & (size > LEAST_EFFECTIVE) & (np.abs(geweke) < GEWEKE)
        if passed.all():
            break
    theta = posterior.scores.theta(np.concatenate(chains))
    cautions = _unidentified(posterior, theta)
    if not passed.all():
        failing = listing(
            [default.label for default, good in zip(posterior.defaults, passed, strict=True) if not good]
        )
        if not all(given.prior.proper for given in posterior.stated):
            raise XldegError(
                f"The sampler did not converge on {failing}: "
                "with a flat prior the posterior may be improper. Give a range."
            )
        cautions.insert(
            0,
            Notice(
                "not-converged",
                f"The sampler did not converge on {failing} in {chains[..., 0].size:,} draws "
                f"(R-hat {np.nanmax(r_hat):.3f}, effective size {np.nanmin(size):,.0f}), "
                "so these figures are not sound. Add priors, or simplify the model.",
            ),
        )
    return BayesFit(posterior, theta.reshape(chains.shape), cautions, partial(sample, draws=draws, seed=seed))
