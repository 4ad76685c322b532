"""Futures from the learned shape: the fleet's time through the bands to come, at the unit's own rate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xldeg.methods.wear.fleet import FleetModel
from xldeg.methods.wear.futures import Futures
from xldeg.methods.wear.learned import scatter
from xldeg.methods.wear.learned.linearised import Estimate, Linearised
from xldeg.methods.wear.learned.scatter import AT_POINTS, IN_RATE, START, WANDER
from xldeg.methods.wear.learned.shape import (
    BANDS,
    MIDDLES,
    UNSEEN_SLOWING,
    BandAxes,
    share_beyond,
    time_shares,
)
from xldeg.methods.wear.learned.steps import Increments
from xldeg.numerics import grids, special
from xldeg.numerics.linalg import Array

LEARNED = "learned"
_SAMPLE = 512  # new lives for each draw
_AHEAD = 6  # stretches in which the drift to come is averaged
_SLOW_SPELL = 0.5  # of the log rate: a unit's drift to come is cut back where it would slow it by more
_KNEE_FACTORS = (1.5, 5.0)  # on the rate, at a knee that a standing rule is to withstand


@dataclass(frozen=True, eq=False)
class Learned:
    steps: Increments
    estimate: Estimate
    skew: Array  # by which the linear model overstates each life's log rate
    mean: Array  # the posterior mean of the coefficients
    coefficients: Array  # a row for each draw
    duty: Array  # each life's row of `duties`
    duties: Array  # (duty, term)
    log_rates: Array  # (duty, draw, band): the shape of wear
    centre: Array  # (duty, draw): the log rate from which `rates` counts
    variances: Array  # fewer draws, each of which serves several of the others
    rounding: float
    usual: float  # the rate that is called one
    offset_variance: float  # of a round to come
    period: float  # the time that a unit runs in a period that has a pace of its own
    pace_ahead: Array  # for each draw, the standard normal pace of the periods to come

    def way(self, start: Array, end: Array, duty: Array) -> tuple[Array, Array, Array]:
        """Places between two wears, the share of the time spent near each, and the mean slowness."""
        edges = start[:, None] + np.maximum(end - start, 1e-6)[:, None] * np.linspace(0, 1, _AHEAD + 1)
        log_rates = self.steps.layout.log_rates(self.mean, self.duties)[duty, None]
        slowness = np.exp(-time_shares(edges[:, :-1], edges[:, 1:], log_rates)[1])
        shares = slowness / slowness.sum(1, keepdims=True)
        return (edges[:, 1:] + edges[:, :-1]) / 2, shares, (shares * slowness).sum(1)

    def whole_ways(self) -> tuple[Array, Array, Array]:
        """The `way` of each duty from new to the limit."""
        return self.way(np.zeros(1), np.ones(1), np.arange(len(self.duties)))

    @cached_property
    def pace_variance(self) -> float:
        """Of the log pace from period to period, as the records show it."""
        paces = self.coefficients[:, self.steps.layout.paces]
        return float(paces.var(1, ddof=1).mean()) if paces.shape[1] > 1 else 0.0

    def mean_pace(self, time: Array) -> Array:
        """(life, draw): the fleet's mean log pace over so long a time to come, as that of an
        Ornstein-Uhlenbeck process. It evens out in a long one."""
        spans = np.clip(time / (self.period * self.steps.layout.memory or 1), 1e-3, 1e6)
        return np.sqrt(self.pace_variance * 2 * (spans + np.expm1(-spans))) / spans * self.pace_ahead


def _drift_variances(places: Array, shares: Array) -> Array:
    """(life, source): of the mean drift over the way."""
    return np.einsum("klij,li,lj->lk", scatter.rate_kernels(places, places), shares, shares)


@dataclass(frozen=True, eq=False)
class LearnedModel(FleetModel):
    learned: Learned

    @property
    def equation(self) -> str:
        return "a curve learned from the fleet, at the unit's own pace"

    def _axes(self, lives: Array, draw: Array, origin: Array, slowness: Array) -> BandAxes:
        learned = self.learned
        if len(learned.duties) > 1:
            draw = draw + len(learned.coefficients) * learned.duty[lives]
        return BandAxes(np.exp(-learned.log_rates.reshape(-1, BANDS)), draw, origin, slowness)

    def wear_rates(self) -> tuple[Array, Array]:
        learned, wearing = self.learned, np.flatnonzero(self.trends.wearing)
        shares = np.bincount(learned.duty[wearing], minlength=len(learned.duties)) / len(wearing)
        typical = shares @ learned.centre + self.rates.beta @ self.rates.sites.design[wearing].mean(0)
        log_rates = np.tensordot(shares, learned.log_rates, 1)
        rates = learned.usual * np.exp(log_rates[:, : BANDS - 1] + typical[:, None])
        return np.median(learned.estimate.origin[wearing]) * (1 - MIDDLES[:-1]), rates

    def with_unseen_knee(self) -> "LearnedModel":
        """Under a quarter of the draws, beside the shape's own chance of a knee.

        It is likeliest just past what was seen, since a depot's present
        limit has often been set by trouble there.
        """
        learned, seen, count = self.learned, self.seen_wear, len(self.learned.coefficients)
        shares = grids.uniforms(np.random.default_rng([self.options.seed, 9]), 2, count)
        rise = np.interp(shares[0], [0, 1], np.log(_KNEE_FACTORS))
        rise[np.arange(count) % 8 >= 2] = 0
        knees = rise[:, None] * share_beyond(seen + (1 - seen) * shares[1] ** 2)
        return replace(self, learned=replace(learned, log_rates=learned.log_rates + knees))

    def _error(self, draw: Array) -> Array:
        variances, shared = (
            self.learned.variances,
            self.learned.rounding + self.learned.offset_variance,
        )
        return np.sqrt(variances[:, :START].sum(1) + shared)[draw % len(variances)]

    def _regressions(self, lives: Array, target: Array) -> tuple[Array, Array, Array]:
        """For `a`, the mean drift to come and the last error: their scores (life, 3, draw), the covariances
        of those with the other two's prior variances taken off (life, 3, 3, draw), and the slowness."""
        learned, each = self.learned, np.arange(len(lives))
        steps, estimate = learned.steps.rows(lives), learned.estimate.rows(lives)
        model = Linearised(steps, estimate, learned.mean, learned.rounding)
        places, shares, slowness = learned.way(
            estimate.x[:, -1], 1 - target / estimate.origin, learned.duty[lives]
        )
        drift = np.einsum("klij,lj->lki", scatter.rate_kernels(model.middles, places), shares)
        drift, ahead = drift * model.wear[:, None], _drift_variances(places, shares)
        last = model.errors[:, each, steps.last].swapaxes(0, 1)
        error, own = np.diff(last) * steps.counted[:, None], last[each, :, steps.last]
        residuals = model.response[..., None] - model.design @ learned.coefficients.T
        nodes = len(learned.variances)
        scores, grams = (
            np.empty((len(lives), 3, len(learned.coefficients))),
            np.empty((len(lives), 3, 3, nodes)),
        )
        for node, fleet in enumerate(learned.variances):
            variances = model.variances(fleet)
            in_rate, at_points = variances[:, None, IN_RATE], variances[:, None, AT_POINTS]
            rows = np.concatenate([model.wear[:, None], in_rate @ drift, at_points @ error], 1)
            solved = np.linalg.solve(model.covariance(fleet), rows.swapaxes(1, 2))
            scores[..., node::nodes] = solved.swapaxes(1, 2) @ residuals[..., node::nodes]
            grams[..., node] = rows @ solved
            grams[:, 1, 1, node] -= (in_rate[:, 0] * ahead).sum(1)
            grams[:, 2, 2, node] -= (at_points[:, 0] * own).sum(1)
        return scores, np.tile(grams, len(learned.coefficients) // nodes), slowness

    def futures(self, lives: Array, generator: np.random.Generator, target: Array) -> Futures:
        learned, rates, draw = self.learned, self.rates, self.draws
        scores, grams, slowness = self._regressions(lives, target)
        inherited, doubt = (each.T for each in rates.inherited(lives))
        centre = learned.centre[learned.duty[lives]]
        mean, variance = rates.expected(lives).T + inherited + centre, doubt + rates.within.T
        # The posterior of a, and with it of the log rate to come and of the last reading's error.
        a_variance = 1 / (grams[:, 0, 0] + 1 / variance)
        a = (scores[:, 0] - learned.skew[lives, None] * grams[:, 0, 0] + mean / variance) * a_variance
        on_rate, on_error = 1 - grams[:, 0, 1], -grams[:, 0, 2]
        rate_sd = np.sqrt(on_rate**2 * a_variance + np.maximum(-grams[:, 1, 1], 0))
        together = (on_rate * on_error * a_variance - grams[:, 1, 2]) / rate_sd
        apart = np.sqrt(np.maximum(on_error**2 * a_variance - grams[:, 2, 2] - together**2, 0))

        def each(values: Array) -> Array:
            return np.repeat(values, len(draw) // len(learned.coefficients), 1)

        first, second = (grids.normal_rows(generator, len(lives), len(draw)) for _ in range(2))
        log_rate = scores[:, 1] + on_rate * a + np.log(learned.usual)
        last = learned.steps.level[lives, -1:]
        log_rate += learned.mean_pace((target[:, None] - last) * slowness[:, None] * np.exp(-log_rate))
        # Drift goes with wear, so a slow spell would draw itself out without end. Real ones pass with time.
        slowing = -first * each(np.maximum(-grams[:, 1, 1], 0) / rate_sd)
        stalled = (1 - UNSEEN_SLOWING) * np.maximum(slowing - _SLOW_SPELL, 0)
        rate = np.exp(each(log_rate) + each(rate_sd) * first + stalled)
        offset = learned.steps.in_round[lives, -1] @ learned.coefficients[:, learned.steps.layout.offsets].T
        level = each(last - offset - scores[:, 2] - on_error * a)
        level -= each(together) * first + each(apart) * second
        share = doubt / variance
        unit_effect = each(mean + share * (a - mean) - centre)
        if rates.between.any():
            unknown = np.sqrt(share * rates.within.T + share**2 * a_variance)
            unit_effect += each(unknown) * grids.normal_rows(generator, *rate.shape)
        axes = self._axes(lives[:, None], draw, learned.estimate.origin[lives, None], slowness[:, None])
        wander = learned.variances[draw % len(learned.variances), WANDER]
        diffusion = (slowness * learned.estimate.noisiness[lives])[:, None] * wander * rate
        state = axes.worn(level), rate, diffusion, self._error(draw)
        return self.in_service(lives, generator, axes, *state, unit_effect)

    @cached_property
    def _new_drift(self) -> Array:
        """For each draw, the variance of a whole life's mean drift."""
        places, shares, _ = self.learned.whole_ways()
        variances = self.learned.variances[:, IN_RATE] @ _drift_variances(places, shares.mean(0)[None])[0]
        return np.resize(variances, len(self.learned.coefficients))

    @cached_property
    def _usual_lives(self) -> Array:
        """(draw, sample): of new units at the usual rate."""
        draw = np.repeat(np.arange(len(self.learned.coefficients)), _SAMPLE)
        zero = np.zeros(len(draw))
        new = self.new_units(0 * draw, np.random.default_rng([self.options.seed, 6]), draw, zero, zero, zero)
        return np.sort(new.remaining(np.zeros(1)).reshape(-1, _SAMPLE))

    def new_lives(
        self, lives: Array, draw: Array, effect: Array, normals: Array, generator: np.random.Generator
    ) -> Array:
        alike = self.lives.data.limits is None and len(self.learned.duties) == 1
        if self.cuts is not None or self.shocks is not None or not alike:
            return super().new_lives(lives, draw, effect, normals, generator)
        # A life is then in inverse proportion to its rate, so one sample serves all units.
        spread = np.sqrt(self.rates.within[:, 0] + self._new_drift)[draw]
        share = special.ndtr(-normals[1]) if len(normals) > 1 else generator.random(len(draw))
        usual = self._usual_lives.take(draw * _SAMPLE + (share * (_SAMPLE - 1e-6)).astype(int))
        return usual * np.exp(-effect - spread * normals[0])

    def new_units(
        self,
        lives: Array,
        generator: np.random.Generator,
        draw: Array,
        effect: Array,
        spread: Array,
        normal: Array,
    ) -> Futures:
        learned, (start, variance) = self.learned, self.new
        duty = learned.duty[lives]
        slowness, node = learned.whole_ways()[2][duty], draw % len(learned.variances)
        drift = self._new_drift[draw]
        rate = learned.usual * np.exp(learned.centre[duty, draw] + effect + np.sqrt(spread + drift) * normal)
        level = np.full((len(effect),) + (1,) * (effect.ndim - 1), start)
        if variance:
            level = np.minimum(start + variance**0.5 * generator.standard_normal(effect.shape), -0.1)
        axes = self._axes(lives, draw, level, slowness + np.zeros(level.shape))
        diffusion = slowness * learned.variances[node, WANDER] * rate
        return self.unused(generator, draw, axes, np.zeros(rate.shape), rate, diffusion, self._error(draw))
