"""The fitted learned model: the futures that it simulates, and what it finds in the rounds of inspection.

A unit's remaining life is the fleet's time through the bands to come, at the unit's rate. The symbols are
those of the package's docstring.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xldeg.data.renewals import Lives
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.wear.fleet import FleetModel
from xldeg.methods.wear.futures import Futures, WearState
from xldeg.methods.wear.learned.linearised import LifeStates, Linearised
from xldeg.methods.wear.learned.scatter import AT_POINTS, DIFFUSION, IN_RATE, START, rate_kernels
from xldeg.methods.wear.learned.shape import (
    BANDS,
    MIDDLES,
    UNSEEN_SLOWING,
    BandAxes,
    share_beyond,
    time_shares,
)
from xldeg.methods.wear.learned.steps import Increments, rounds_with_offsets
from xldeg.methods.wear.rounds import Rounds
from xldeg.notices import Notice
from xldeg.numerics import grids, special
from xldeg.numerics.linalg import Array
from xldeg.wording import counted, roughly, significant, with_unit

LEARNED = "learned"
_NEW_LIVES = 512  # simulated for each draw and then reused, which is far quicker than simulating each
_STRETCHES = 6  # over which the drift to come is averaged: it is smooth, so a few are enough
_MOST_SLOWING = 0.5  # of the log rate: a unit's drift to come is cut back where it would slow it by more
_KNEE_FACTORS = (1.5, 5.0)  # on the rate, at a knee that a policy is to withstand
_CLEAR_SDS = 2.5  # posterior standard deviations; the prior has already shrunk what chance could explain
_LEAST_OFFSET = 0.02  # of the way to the limit, and so about that share of a life
_LEAST_PERIOD_SD = 0.15  # of p, below which it is lost among the differences between units
_ROUNDS_NAMED = 3  # in a warning, the latest first


@dataclass(frozen=True, eq=False)
class LearnedFit:
    """The estimates and posterior draws of the learned model."""

    steps: Increments
    states: LifeStates
    skew: Array  # (life,): by which the linear model overstates a
    mean: Array  # (coefficient,): the posterior mean of b
    coefficients: Array  # (draw, coefficient): draws of b
    condition: Array  # (life,): its row of `conditions`
    conditions: Array  # (condition, term)
    log_rates: Array  # (condition, draw, band): the shape f
    centre: Array  # (condition, draw): the mean of a, from which `FleetModel.rates` counts
    variances: Array  # (fewer draws, source): each serves several draws of b, in rotation
    rounding: float  # the variance of the gauge's rounding
    usual: float  # r
    offset_variance: float  # of o, in a round to come
    period: float  # the time that a unit runs in one period
    period_normals: Array  # (draw,): the standardised p of the periods to come

    def stretches(self, start: Array, end: Array, condition: Array) -> tuple[Array, Array, Array]:
        """Cuts the wear from `start` to `end`, each (life,), into equal stretches.

        Returns their midpoints and shares of the time, as (life, stretch), and the time-weighted mean of
        exp(-f).
        """
        edges = start[:, None] + np.maximum(end - start, 1e-6)[:, None] * np.linspace(0, 1, _STRETCHES + 1)
        log_rates = self.steps.layout.log_rates(self.mean, self.conditions)[condition, None]
        time_per_wear = np.exp(-time_shares(edges[:, :-1], edges[:, 1:], log_rates)[1])
        shares = time_per_wear / time_per_wear.sum(1, keepdims=True)
        return (edges[:, 1:] + edges[:, :-1]) / 2, shares, (shares * time_per_wear).sum(1)

    def whole_life_stretches(self) -> tuple[Array, Array, Array]:
        """The `stretches` from new to the limit, with a row for each condition."""
        return self.stretches(np.zeros(1), np.ones(1), np.arange(len(self.conditions)))

    @cached_property
    def period_variance(self) -> float:
        """The variance of p from period to period, as the records show it."""
        period_effects = self.coefficients[:, self.steps.layout.period_effects]
        return float(period_effects.var(1, ddof=1).mean()) if period_effects.shape[1] > 1 else 0.0

    def mean_period_effect(self, time: Array) -> Array:
        """(life, draw): the mean of p over this much time to come, as for an Ornstein-Uhlenbeck process."""
        spans = np.clip(time / (self.period * self.steps.layout.correlation_periods or 1), 1e-3, 1e6)
        return np.sqrt(self.period_variance * 2 * (spans + np.expm1(-spans))) / spans * self.period_normals

    @cached_property
    def rounds_off(self) -> Array:
        """Which of the offsets are clearly not zero and are large enough to matter, the latest first."""
        offsets = self.steps.layout.offsets
        least = np.maximum(_CLEAR_SDS * self.coefficients[:, offsets].std(0), _LEAST_OFFSET)
        return np.flatnonzero(np.abs(self.mean[offsets]) > least)[::-1]

    @cached_property
    def period_sd(self) -> float:
        """The standard deviation of the periods' effects p; zero unless it is clear and large."""
        if self.period_variance < _LEAST_PERIOD_SD**2:
            return 0.0
        effects = self.coefficients[:, self.steps.layout.period_effects]
        centred = effects - effects.mean(1, keepdims=True)
        is_clear = (np.abs(centred.mean(0)) > _CLEAR_SDS * centred.std(0)).any()
        return float(centred.mean(0).std()) if is_clear else 0.0

    @property
    def has_round_effects(self) -> bool:
        """Whether offsets or period effects recur. A single round that is off does not count."""
        offsets_recur = self.offset_variance > _LEAST_OFFSET**2
        return bool(self.period_sd or (offsets_recur and self.rounds_off.size))


def _drift_variances(midpoints: Array, shares: Array) -> Array:
    """(life, source): the variance of the time-weighted mean of u, for a source of variance one."""
    return np.einsum("klij,li,lj->lk", rate_kernels(midpoints, midpoints), shares, shares)


@dataclass(frozen=True, eq=False)
class LearnedModel(FleetModel):
    learned: LearnedFit

    @property
    def equation(self) -> str:
        return "a curve learned from the fleet, at the unit's own rate"

    def _axes(self, lives: Array, draw: Array, origin: Array, time_per_wear: Array) -> BandAxes:
        learned = self.learned
        if len(learned.conditions) > 1:
            draw = draw + len(learned.coefficients) * learned.condition[lives]
        return BandAxes(np.exp(-learned.log_rates.reshape(-1, BANDS)), draw, origin, time_per_wear)

    def wear_rates(self) -> tuple[Array, Array]:
        """The level in the middle of each band, and a typical unit's rate there as (draw, band)."""
        learned, wearing = self.learned, np.flatnonzero(self.trends.wearing)
        shares = np.bincount(learned.condition[wearing], minlength=len(learned.conditions)) / len(wearing)
        typical = shares @ learned.centre + self.rates.beta @ self.rates.sites.design[wearing].mean(0)
        log_rates = np.tensordot(shares, learned.log_rates, 1)
        rates = learned.usual * np.exp(log_rates[:, : BANDS - 1] + typical[:, None])
        return np.median(learned.states.origin[wearing]) * (1 - MIDDLES[:-1]), rates

    def with_unseen_knee(self) -> "LearnedModel":
        """The model with a sudden rise in the rate beyond `seen_wear`, in a quarter of the draws.

        It is likeliest just past what was seen, since a depot's present limit has often been set by trouble
        there.
        """
        learned, seen, count = self.learned, self.seen_wear, len(self.learned.coefficients)
        shares = grids.uniforms(np.random.default_rng([self.options.seed, 9]), 2, count)
        rise = np.interp(shares[0], [0, 1], np.log(_KNEE_FACTORS))
        rise[np.arange(count) % 8 >= 2] = 0
        knees = rise[:, None] * share_beyond(seen + (1 - seen) * shares[1] ** 2)
        return replace(self, learned=replace(learned, log_rates=learned.log_rates + knees))

    def _reading_sd(self, draw: Array) -> Array:
        """The standard deviation of a future reading's error, with its round's offset, for each draw."""
        variances = self.learned.variances
        shared = self.learned.rounding + self.learned.offset_variance
        return np.sqrt(variances[:, :START].sum(1) + shared)[draw % len(variances)]

    def _conditioning_terms(self, lives: Array, target: Array) -> tuple[Array, Array, Array]:
        """What the readings say of three unknowns: a, the mean of u up to `target`, and the last error e.

        With C the rows m', cov(u, response) and cov(e, response), returns C V^-1 (response - design b) as
        (life, 3, draw); C V^-1 C', less the prior variances of u and e, as (life, 3, 3, draw); and the mean
        time per wear on the way to the target.
        """
        learned, row = self.learned, np.arange(len(lives))
        steps, states = learned.steps.rows(lives), learned.states.rows(lives)
        model = Linearised(steps, states, learned.mean, learned.rounding)
        end = 1 - target / states.origin
        midpoints, shares, time_per_wear = learned.stretches(states.x[:, -1], end, learned.condition[lives])
        drift = np.einsum("klij,lj->lki", rate_kernels(model.middles, midpoints), shares)
        drift, drift_variance = drift * model.expected_wear[:, None], _drift_variances(midpoints, shares)
        last = model.errors[:, row, steps.last].swapaxes(0, 1)
        error, last_variance = np.where(steps.counted[:, None], np.diff(last), 0), last[row, :, steps.last]
        residuals = model.response[..., None] - model.design @ learned.coefficients.T
        nodes = len(learned.variances)
        scores = np.empty((len(lives), 3, len(learned.coefficients)))
        grams = np.empty((len(lives), 3, 3, nodes))
        for node, fleet_variances in enumerate(learned.variances):
            variances = model.variances(fleet_variances)
            in_rate, at_points = variances[:, None, IN_RATE], variances[:, None, AT_POINTS]
            rows = np.concatenate([model.expected_wear[:, None], in_rate @ drift, at_points @ error], 1)
            solved = np.linalg.solve(model.covariance(fleet_variances), rows.swapaxes(1, 2))
            scores[..., node::nodes] = solved.swapaxes(1, 2) @ residuals[..., node::nodes]
            grams[..., node] = rows @ solved
            grams[:, 1, 1, node] -= (in_rate[:, 0] * drift_variance).sum(1)
            grams[:, 2, 2, node] -= (at_points[:, 0] * last_variance).sum(1)
        return scores, np.tile(grams, len(learned.coefficients) // nodes), time_per_wear

    def futures(self, lives: Array, generator: np.random.Generator, target: Array) -> Futures:
        """Draws each life's true level and its rate up to `target` from their joint normal posterior."""
        learned, rates, draw = self.learned, self.rates, self.draws
        scores, grams, time_per_wear = self._conditioning_terms(lives, target)
        # The prior of a, from the unit's conditions and its earlier lives.
        inherited, unit_variance = (part.T for part in rates.inherited(lives))
        centre = learned.centre[learned.condition[lives]]
        mean, variance = rates.expected(lives).T + inherited + centre, unit_variance + rates.within.T
        # The posterior of a, and with it of the log rate to come and of the last reading's error.
        a_variance = 1 / (grams[:, 0, 0] + 1 / variance)
        a = (scores[:, 0] - learned.skew[lives, None] * grams[:, 0, 0] + mean / variance) * a_variance
        on_rate, on_error = 1 - grams[:, 0, 1], -grams[:, 0, 2]
        rate_sd = np.sqrt(on_rate**2 * a_variance + np.maximum(-grams[:, 1, 1], 0))
        error_with_rate = (on_rate * on_error * a_variance - grams[:, 1, 2]) / rate_sd
        error_alone = np.sqrt(np.maximum(on_error**2 * a_variance - grams[:, 2, 2] - error_with_rate**2, 0))

        def per_future(values: Array) -> Array:
            return np.repeat(values, len(draw) // len(learned.coefficients), 1)

        rate_normal, error_normal = (grids.normal_rows(generator, len(lives), len(draw)) for _ in range(2))
        log_rate = scores[:, 1] + on_rate * a + np.log(learned.usual)
        last = learned.steps.level[lives, -1:]
        time_left = (target[:, None] - last) * time_per_wear[:, None] * np.exp(-log_rate)
        log_rate += learned.mean_period_effect(time_left)
        # Drift goes with wear, so a slow spell would draw itself out without end. Real ones pass with time.
        slowing = -rate_normal * per_future(np.maximum(-grams[:, 1, 1], 0) / rate_sd)
        stalled = (1 - UNSEEN_SLOWING) * np.maximum(slowing - _MOST_SLOWING, 0)
        rate = np.exp(per_future(log_rate) + per_future(rate_sd) * rate_normal + stalled)
        offset = learned.steps.in_round[lives, -1] @ learned.coefficients[:, learned.steps.layout.offsets].T
        level = per_future(last - offset - scores[:, 2] - on_error * a)
        level -= per_future(error_with_rate) * rate_normal + per_future(error_alone) * error_normal
        # What this life shows of the unit's lasting effect, which its replacement inherits.
        share = unit_variance / variance
        unit_effect = per_future(mean + share * (a - mean) - centre)
        if rates.between.any():
            effect_sd = np.sqrt(share * rates.within.T + share**2 * a_variance)
            unit_effect += per_future(effect_sd) * grids.normal_rows(generator, *rate.shape)
        axes = self._axes(lives[:, None], draw, learned.states.origin[lives, None], time_per_wear[:, None])
        diffusion_variance = learned.variances[draw % len(learned.variances), DIFFUSION]
        factor = time_per_wear * learned.states.variance_factor[lives]
        diffusion = factor[:, None] * diffusion_variance * rate
        state = WearState(axes, axes.worn(level), rate, diffusion, self._reading_sd(draw))
        return self.futures_in_service(lives, generator, state, unit_effect)

    @cached_property
    def _new_drift_variance(self) -> Array:
        """(draw,): the variance of the mean of u over a whole life."""
        midpoints, shares, _ = self.learned.whole_life_stretches()
        variances = self.learned.variances[:, IN_RATE] @ _drift_variances(midpoints, shares.mean(0)[None])[0]
        return np.resize(variances, len(self.learned.coefficients))

    @cached_property
    def _usual_lives(self) -> Array:
        """(draw, sample): the sorted lives of new units that wear at the usual rate."""
        draw = np.repeat(np.arange(len(self.learned.coefficients)), _NEW_LIVES)
        zero = np.zeros(len(draw))
        new = self.new_units(0 * draw, np.random.default_rng([self.options.seed, 6]), draw, zero, zero, zero)
        return np.sort(new.remaining(np.zeros(1)).reshape(-1, _NEW_LIVES))

    def new_lives(
        self, lives: Array, draw: Array, effect: Array, normals: Array, generator: np.random.Generator
    ) -> Array:
        """Simulates the replacements' lives: from one rescaled sample, if all are alike and have no jumps."""
        alike = self.lives.data.limits is None and len(self.learned.conditions) == 1
        if self.cuts is not None or self.shocks is not None or not alike:
            return super().new_lives(lives, draw, effect, normals, generator)
        # A life is then in inverse proportion to its rate, so one sample serves all units.
        sd = np.sqrt(self.rates.within[:, 0] + self._new_drift_variance)[draw]
        share = special.ndtr(-normals[1]) if len(normals) > 1 else generator.random(len(draw))
        usual = self._usual_lives.take(draw * _NEW_LIVES + (share * (_NEW_LIVES - 1e-6)).astype(int))
        return usual * np.exp(-effect - sd * normals[0])

    def new_units(
        self,
        lives: Array,
        generator: np.random.Generator,
        draw: Array,
        effect: Array,
        log_rate_variance: Array,
        normal: Array,
    ) -> Futures:
        """New units with a random start, and a rate that includes the mean drift over a whole life."""
        learned, (start, variance) = self.learned, self.new_level
        condition = learned.condition[lives]
        time_per_wear, node = learned.whole_life_stretches()[2][condition], draw % len(learned.variances)
        drift = self._new_drift_variance[draw]
        log_rate = learned.centre[condition, draw] + effect + np.sqrt(log_rate_variance + drift) * normal
        rate = learned.usual * np.exp(log_rate)
        level = np.full((len(effect),) + (1,) * (effect.ndim - 1), start)
        if variance:
            level = np.minimum(start + variance**0.5 * generator.standard_normal(effect.shape), -0.1)
        axes = self._axes(lives, draw, level, time_per_wear + np.zeros(level.shape))
        diffusion = time_per_wear * learned.variances[node, DIFFUSION] * rate
        state = WearState(axes, np.zeros(rate.shape), rate, diffusion, self._reading_sd(draw))
        return self.futures_when_new(generator, draw, state)


def reading_offsets(lives: Lives, rounds: Rounds, scaling: Scaling, learned: LearnedFit) -> Array | float:
    """The offset of each reading's round, in the readings' units; zero unless some round is clearly off."""
    if not learned.rounds_off.size:
        return 0.0
    levels = np.zeros(len(rounds.starts) + 1)  # the last is for the readings of no round
    levels[rounds_with_offsets(lives, rounds)] = learned.mean[learned.steps.layout.offsets]
    return (scaling.reading(levels) - scaling.threshold)[rounds.number]


def round_cautions(
    lives: Lives, rounds: Rounds, scaling: Scaling, learned: LearnedFit, reading_unit: str | None
) -> Iterator[Notice]:
    """Warns of rounds that were read high or low, and of periods in which all units wore faster or slower."""
    if (off := learned.rounds_off).size:
        sizes = scaling.reading(learned.mean[learned.steps.layout.offsets]) - scaling.threshold
        numbers = rounds_with_offsets(lives, rounds)
        named = "; those ".join(
            f"{rounds.name(numbers[i])} are about {with_unit(roughly(abs(sizes[i])), reading_unit or '')} "
            f"{'high' if sizes[i] > 0 else 'low'}"
            for i in off[:_ROUNDS_NAMED]
        )
        text = f"The readings {named}, for all units alike."
        if (more := off.size - _ROUNDS_NAMED) > 0:
            text += f" {counted(more, 'earlier inspection is', 'earlier inspections are')} off too."
        yield Notice(
            "round-effect",
            f"{text} This was taken as an error of measurement, and the figures allow for it. Check the "
            "gauge's calibration, and how it was used then.",
        )
    if learned.period_sd:
        yield Notice(
            "round-effect",
            "All units wear faster in some periods and slower in others, by about "
            f"{significant(learned.period_sd, 1):.0%}, as with the seasons or a change of duty. The figures "
            "use the average rate. Look for the cause: if the faster wear lasts, these lives are too long.",
        )
