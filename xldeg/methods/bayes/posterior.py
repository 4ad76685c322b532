"""The posterior of any `LikelihoodModel`: stated priors, weak defaults for the rest, and its sampling.

    p(theta | data) is proportional to L(theta) p(theta)

Priors are stated on parameters that an engineer knows, such as a B-life, as in Li and Meeker (2013).
Log densities take a batch, (batch, entries of theta), and give (batch,), up to a constant.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from xldeg import progress
from xldeg.data import limits
from xldeg.errors import XldegError
from xldeg.methods.fit import Description, Details, ParameterFunction, PosteriorSample, UserPrior
from xldeg.methods.likelihood_model import DefaultPrior, LikelihoodFit, LikelihoodModel, in_pieces
from xldeg.models.priors import parse_prior
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array, cholesky
from xldeg.numerics.mcmc import Proposal, diagnose, run_chains, tune
from xldeg.wording import did_you_mean, listing, nearest

UNSOUND = frozenset({"unidentified", "not-converged"})  # the codes of warnings that void the figures
R_HAT, LEAST_EFFECTIVE = 1.01, 400  # as Vehtari et al. (2021) advise
GEWEKE = 3.5  # a z that sound chains exceed about once in 2,000 times, since every parameter is tested
NUMBERS_AT_ONCE = 60_000  # draws times groups: more would save few calls, and overflow the processor's cache
_ROUNDS = 4  # the last has 27 times the draws, which is as long as a user can be asked to wait
_FLAT_WIDTH = 3  # in default standard deviations. A flat prior is cut off softly, so that it can be sampled.
# Posterior standard deviations over the default prior's. At the first the data says no more than that prior
# does; at the second the prior still supplies an eighth of the precision.
_IMPROPER, _UNIDENTIFIED = 0.7, 0.35
_HUMP_WIDTH = 0.15  # in a prior's normal scores: about the width of the values that data can single out


def _canonical(name: str) -> str:
    """One spelling for each parameter: `Activation energy` is ea, and `sigma_e2` is sigma_e^2."""
    name = re.sub("activation_?energy", "ea", re.sub(r"\s", "", name.lower()))
    return re.sub(r"(?<=[a-z])_?2$", "^2", name) if name.startswith("sigma") else name


def _life_function(model: LikelihoodModel, row: Array, name: str) -> ParameterFunction | None:
    """The function of theta for a life such as b10, median or mttf, at a condition; None for other names."""
    if name == "mttf":
        return lambda theta: model.life_distribution(theta, row).mean().value
    b_life = re.fullmatch(r"b(\d{1,2}(?:\.\d+)?)", name.replace("median", "b50"))
    if not (b_life and float(b_life[1])):
        return None
    fraction = np.array([float(b_life[1]) / 100])
    return lambda theta: model.life_distribution(theta, row).quantile(fraction).value


def _find_parameter(
    model: LikelihoodModel, defaults: list[DefaultPrior], row: Array, name: str
) -> tuple[int, ParameterFunction]:
    """The entry of theta that a prior on `name` applies to, and the function that gives that parameter."""
    # A typed path's parameter may be called b1, and is then no B-life.
    scaling = model.scaling or (model.stage.scaling if model.stage else None)
    in_path = scaling is not None and name in scaling.parameters(np.ones(scaling.shape.size))
    life = None if in_path else _life_function(model, row, _canonical(name))
    for index, default in enumerate(defaults):
        functions = {_canonical(known): function for known, function in default.parameters.items()}
        if function := functions.get(_canonical(name), life if default.takes_lives else None):
            return index, function
    known = [known for default in defaults for known in default.parameters if "^" not in known]
    if alike := nearest(name, [*known, "median", "MTTF"]):
        remedy = did_you_mean(alike)
    else:
        remedy = f"Use a B-life such as B10, or one of {listing(known, 30)}."
    raise XldegError(f'This model has no parameter "{name[:40]}" to put a prior on. {remedy}')


def stated_priors(model: LikelihoodModel, priors: tuple[tuple[str, str], ...], row: Array) -> list[UserPrior]:
    """Parses the user's pairs of a name and a prior. A prior on a life holds at the condition `row`."""
    defaults, stated = model.default_priors(), dict[int, UserPrior]()
    for name, text in priors:
        index, function = _find_parameter(model, defaults, row, name)
        if index in stated:
            raise XldegError(
                f"The priors on {stated[index].name} and {name} describe the same part of the model. "
                "Keep only one of them."
            )
        stated[index] = UserPrior(name, index, function, parse_prior(name, text))
    return list(stated.values())


def _with_entry(theta: Array, index: int, entry: Array | float) -> Array:
    """A copy of a batch of theta, with one entry replaced."""
    changed = theta.copy()
    changed[:, index] = entry
    return changed


@dataclass(frozen=True)
class _PoleCoordinates:
    """The sampler's coordinates under `priors` that have a pole at zero, such as gamma(0.01, 0.01).

    That prior has half its weight below 1e-28. If the data lets the parameter be zero, the posterior keeps
    the spike, which no proposal in that parameter can cover. So the sampler's *points* hold instead its
    normal score u = Phi^-1(F(parameter)), where F is the prior's distribution. The prior of u is N(0, 1).
    """

    priors: list[UserPrior]

    @classmethod
    def of(cls, stated: list[UserPrior], start: Array) -> "_PoleCoordinates":
        """For the priors with a pole whose parameter is linear in theta. A logarithm has no pole."""

        def is_linear(given: UserPrior) -> bool:
            entries = start[given.index] + np.arange(3)
            values = given.value(_with_entry(np.tile(start, (3, 1)), given.index, entries))[:, 0]
            return bool(abs(np.diff(values, 2)[0]) < 1e-9 * np.ptp(values))

        return cls([given for given in stated if given.prior.pole and is_linear(given)])

    def theta(self, points: Array) -> Array:
        """The theta that each of the sampler's points stands for."""
        for given in self.priors:
            assert given.prior.pole
            wanted = given.prior.pole.at_score(points[:, given.index])
            at_zero, at_one = (given.value(_with_entry(points, given.index, x))[:, 0] for x in (0, 1))
            points = _with_entry(points, given.index, (wanted - at_zero) / (at_one - at_zero))
        return points

    def proposal(self, guess: Proposal) -> Proposal:
        """Turns a proposal for theta into a mixture for points, to cover the spike and the data's hump."""
        means = np.tile(guess.means[0], (2, 1))
        covariance = np.tile(guess.roots[0] @ guess.roots[0].T, (2, 1, 1))
        for given in self.priors:
            assert given.prior.pole
            j = given.index
            means[:, j] = 0, given.prior.pole.score(np.abs(given.value(guess.means[:1]))).item()
            covariance[:, j] = covariance[:, :, j] = 0
            covariance[:, j, j] = 1, _HUMP_WIDTH**2
        return Proposal(np.full(2, 0.5), means, np.linalg.cholesky(covariance))


class Posterior:
    """A model's log posterior density, as a callable. `widen` multiplies the default priors' deviations."""

    def __init__(self, model: LikelihoodModel, stated: list[UserPrior], widen: float = 1) -> None:
        self.model, self.stated, self.defaults = model, stated, model.default_priors()
        self.centre, self.sd = np.array([(default.centre, default.sd * widen) for default in self.defaults]).T
        self.floor = np.array([default.floor for default in self.defaults])
        self.sd_in_force = self.sd.copy()  # what is left of each default, once stated priors replace them
        for given in stated:
            self.floor[given.index] = -np.inf
            self.sd_in_force[given.index] *= np.inf if given.prior.proper else _FLAT_WIDTH

    def log_prior(self, theta: Array, without: Collection[int] = ()) -> Array:
        """The log prior density of theta, leaving out the stated priors on the entries in `without`.

        A stated prior is carried over to its entry of theta by the derivative of its parameter there.
        """
        total = -(((theta - self.centre) / self.sd_in_force) ** 2) @ np.full(len(self.sd), 0.5)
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
    def poles(self) -> _PoleCoordinates:
        return _PoleCoordinates.of(self.stated, self.model.start)

    def __call__(self, points: Array) -> Array:
        """The log density of the sampler's points, which are theta unless a prior has a pole."""
        theta, scored = self.poles.theta(points), [given.index for given in self.poles.priors]
        pieces = len(theta) * (len(self.model.groups) + 10) // NUMBERS_AT_ONCE
        logs = in_pieces(self.model.log_likelihood, theta, pieces)
        logs += self.log_prior(theta, scored) - (points[:, scored] ** 2).sum(1) / 2
        return np.where(np.isfinite(logs), logs, -np.inf)

    def normal_approximation(self, *, within_ranges: bool = False) -> Proposal:
        """A proposal at the mode under the default priors and, if asked, the stated ones smoothed."""
        model = self.model

        def log_density(theta: Array) -> Array:
            total = model.log_likelihood(theta) - (((theta - self.centre) / self.sd) ** 2).sum(1) / 2
            for given in self.stated:
                if within_ranges and given.prior.smooth:
                    total += given.prior.smooth(given.value(theta)[:, 0])
            return total

        mode = model.maximum(log_density, model.start)
        root = cholesky(model.covariance_at(log_density, mode))
        if not np.isfinite(root).all():
            mode, root = model.start, np.diag(model.scale)
        return Proposal(np.ones(1), mode[None], root[None])


class BayesFit(LikelihoodFit):
    """Draws from a posterior. `theta` is each entry's median. `sampler` refits under other priors."""

    def __init__(self, target: Posterior, chains: Array, sampler: Callable[[Posterior], "BayesFit"]) -> None:
        self.posterior = PosteriorSample(chains, target.stated, target)
        self.target, self.sampler, self.draws = target, sampler, self.posterior.draws
        super().__init__(target.model, np.median(self.draws, axis=0))

    def _describe(self) -> Description:
        return replace(super()._describe(), details=lambda: Details(priors=self.priors, dic=self.dic))

    def under_other_priors(self) -> dict[str, Callable[[], "BayesFit"]]:
        """Refits by name: as stated, with each prior set aside, and with the defaults three times as wide."""
        model, stated = self.model, self.target.stated
        others = {
            f"default for {given.name}": Posterior(model, [other for other in stated if other is not given])
            for given in stated
        }
        if len(stated) > 1:
            others["all defaults"] = Posterior(model, [])
        if len(stated) < len(self.theta):
            others["defaults three times as wide"] = Posterior(model, stated, 3)
        refits = {name: partial(self.sampler, posterior) for name, posterior in others.items()}
        return {"as stated": lambda: self, **refits}

    @cached_property
    def covariance(self) -> Array:
        return np.atleast_2d(np.cov(self.draws.T))

    @cached_property
    def dic(self) -> float:
        """The deviance information criterion, 2 mean(D) - D(mean theta), of Spiegelhalter et al. (2002).

        The unit effects are integrated out, so it scores how well new units are predicted.
        """
        thinned = self.draws[:: max(len(self.draws) // 2000, 1)]
        mean = in_pieces(self.log_likelihood, thinned, len(thinned) * len(self.groups) // 200_000).mean()
        return float(-4 * mean + 2 * self.log_likelihood(thinned.mean(0)[None])[0])

    @property
    def priors(self) -> dict[str, str]:
        """The prior of each entry of theta in words, by the name of the parameter that it is on."""
        priors = [(default.label, "default (weak)") for default in self.target.defaults]
        for given in self.target.stated:
            priors[given.index] = given.name, given.prior.text
        return dict(priors)


def _check_identified(posterior: Posterior, draws: Array) -> list[Notice]:
    """Refuses an improper posterior, and warns of parameters that the data leaves to a default prior."""
    spread = draws.std(0) / posterior.sd
    flat = [given for given in posterior.stated if not given.prior.proper]
    if unbounded := [given.name for given in flat if spread[given.index] > _IMPROPER]:
        raise XldegError(
            f"Neither the data nor a flat prior sets any limit on {listing(unbounded)}, so there is no "
            "answer (the posterior is improper). Give a range, such as loguniform(low, high)."
        )
    stated = {given.index for given in posterior.stated}
    unidentified = [
        default.label
        for i, default in enumerate(posterior.defaults)
        if default.vital and i not in stated and spread[i] > _UNIDENTIFIED
    ]
    if not unidentified:
        return []
    text = (
        f"The data says too little about {listing(unidentified)}. These figures come from the default prior "
        "instead, so do not rely on them. Add data, or state what you know as a prior."
    )
    return [Notice("unidentified", text)]


def _not_converged(posterior: Posterior, passed: Array, draws: int, r_hat: Array, size: Array) -> Notice:
    """The warning for entries that have not `passed` the diagnostics. With a flat prior, raises instead."""
    failing = listing([posterior.defaults[i].label for i in np.flatnonzero(~passed)])
    if not all(given.prior.proper for given in posterior.stated):
        raise XldegError(
            f"The simulation did not converge on {failing}. With a flat prior there may be no answer at all. "
            "Give a range instead, such as loguniform(low, high)."
        )
    return Notice(
        "not-converged",
        f"The simulation did not settle on {failing} in {draws:,} draws (R-hat {np.nanmax(r_hat):.3f}, "
        f"effective size {np.nanmin(size):,.0f}). Another run could give other figures, so do not rely on "
        "these. Add priors, or simplify the model.",
    )


def _first_proposal(posterior: Posterior, generator: np.random.Generator) -> Proposal:
    """The normal approximation, moved into the stated priors' ranges if most of it lies outside them."""
    proposal = posterior.normal_approximation()
    if np.isfinite(posterior.log_prior(proposal.draw(generator, 200)[0])).mean() < 0.2:
        proposal = posterior.normal_approximation(within_ranges=True)
    return posterior.poles.proposal(proposal) if posterior.poles.priors else proposal


def sample(posterior: Posterior, draws: int, seed: int) -> BayesFit:
    """Samples a posterior by MCMC. A run that fails the diagnostics is retuned, with triple the draws."""
    generator = np.random.default_rng(seed)
    proposal = _first_proposal(posterior, generator)
    least_effort = 3 if posterior.poles.priors else 1  # a spike and a hump need a mixture from the first
    most_draws = max(draws, limits.REPLICATES // 8)
    for attempt in range(_ROUNDS):
        progress.tell("Sampling the posterior", attempt / _ROUNDS)
        if (tuned := tune(posterior, proposal, generator, least_effort + 2 * attempt)) is None:
            raise XldegError("The priors allow no value that fits the data. Check their units and ranges.")
        proposal = tuned
        chains = run_chains(posterior, proposal, generator, min(draws * 3**attempt, most_draws))
        size, r_hat, geweke = diagnose(chains.transpose(2, 0, 1))
        passed = (r_hat < R_HAT) & (size > LEAST_EFFECTIVE) & (np.abs(geweke) < GEWEKE)
        if passed.all():
            break
    theta = posterior.poles.theta(np.concatenate(chains))
    notices = _check_identified(posterior, theta)
    if not passed.all():
        notices.insert(0, _not_converged(posterior, passed, len(theta), r_hat, size))
    fit = BayesFit(posterior, theta.reshape(chains.shape), partial(sample, draws=draws, seed=seed))
    fit.warnings += tuple(notices)
    return fit
