"""`FleetModel`, which the learned shape and a named path implement, and the steps of fitting they share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xldeg import progress
from xldeg.data.conditions import build_design
from xldeg.data.inspections import Inspections
from xldeg.data.renewals import Lives
from xldeg.errors import XldegError
from xldeg.methods.paths.first_stage import classify
from xldeg.methods.paths.outlying_units import far_shorter
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.wear.futures import Cuts, Futures, WearState
from xldeg.methods.wear.rates import Rates
from xldeg.methods.wear.shocks import Shocks
from xldeg.models.processes import WIENER, Process
from xldeg.notices import Notice
from xldeg.numerics import grids
from xldeg.numerics.grids import quantiles
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.time_units import reading_unit_in
from xldeg.wording import plain

ASSUMED_SCATTER = 0.05  # as a level, when no life has more readings than its line needs: a poor gauge's
SLOWEST = 0.05  # of the usual rate: the floor on a first estimate, so that it has a logarithm and scatter
FEW_LIVES = 5  # the fewest whose spread is taken to describe the fleet
LIVES_AS_EVIDENCE = 3  # that must have shown a stretch of wear before a policy rests on it
LARGE_FLEET = 300  # lives, beyond which fewer draws are taken, to bound the time
_UNLIKE_STARTS = 0.1  # a standard deviation of starting levels that means units of different sizes
_SURE_ERRORS = 4  # standard errors; so many, since a life that is set aside gets no forecast
_RECENT_INTERVALS = 6  # of each life, so that the usual interval is that of present practice
_MOST_DRAWS = 256
_FUTURES_AT_ONCE = 100_000  # which bounds the memory


class Normal(NamedTuple):
    mean: float
    variance: float


class TrendMasks(NamedTuple):
    """Boolean masks over the lives. Each life is marked in one of them."""

    wearing: Array  # or it may be
    unread: Array
    flat: Array
    receding: Array  # moving away from the limit


@dataclass(frozen=True, eq=False, kw_only=True)
class FleetModel(ABC):
    """A model of one measure's wear in a fleet, from which futures can be simulated."""

    lives: Lives  # with the readings that were fitted
    screened: Inspections  # and with all of them
    options: Options
    path: str
    scaling: Scaling
    trends: TrendMasks
    far_slower: (
        Array  # marks the few lives that wear far more slowly than the rest, and do not inform the fit
    )
    order: Array  # from `data_order`
    rates: Rates
    df: float  # the residual degrees of freedom
    trend_z: float  # the fleet's rate, in standard errors
    new_level: Normal  # of a replacement
    cuts: Cuts | None
    cut_normals: Array  # (2, draw): the standardised errors of the cuts' mean gap and depth
    shocks: Shocks | None = None
    offsets: Array | float = 0.0  # of each reading, in its own units; zero unless a round is off
    has_round_effects: bool = False  # that recur, and are not of a single round
    exact: "FleetModel | None" = None  # if the readings lie on lines: the model that takes them as exact
    process: Process = WIENER  # by which wear varies about its mean
    cautions: tuple[Notice, ...] = ()
    extra_sd: float = 0.0  # of log remaining life, added where a backtest or a failed fit calls for it

    @abstractmethod
    def futures(self, lives: Array, generator: np.random.Generator, target: Array) -> Futures:
        """(life, future): the possible states of these lives now, on their way to the levels `target`."""

    @abstractmethod
    def new_units(
        self,
        lives: Array,
        generator: np.random.Generator,
        draw: Array,
        effect: Array,
        log_rate_variance: Array,
        normal: Array,
    ) -> Futures:
        """New units in the place of `lives`, each under its `draw`.

        Their log rates have the mean `effect` and the variance `log_rate_variance`, and `normal` is each
        one's standardised deviation from that mean.
        """

    @cached_property
    def draws(self) -> Array:
        """The draw of the fleet's parameters behind each simulated future."""
        size = -(-self.options.replicates // _MOST_DRAWS) * _MOST_DRAWS
        return np.repeat(np.arange(len(self.rates.beta)), size // len(self.rates.beta))

    @cached_property
    def last_age(self) -> Array:
        return self.lives.data.last(self.lives.data.times)

    @cached_property
    def limit(self) -> Array:
        """Each life's own limit, as a level."""
        return self.scaling.level(self.lives.data.unit_limits)

    @cached_property
    def last_level(self) -> Array:
        return self.scaling.level(self.lives.data.last(self.lives.data.readings))

    @cached_property
    def worn(self) -> Array:
        """At each reading, the share of the way from new to the life's own limit."""
        data = self.lives.data
        limit = self.limit[data.unit]
        way = np.minimum(self.new_level.mean - limit, -1e-9)
        return 1 - (self.scaling.level(data.readings) - limit) / way

    @cached_property
    def without_offsets(self) -> Lives:
        """The lives as a true gauge would have read them."""
        data = self.lives.data
        return replace(self.lives, data=replace(data, readings=data.readings - self.offsets))

    @cached_property
    def far_faster(self) -> Array:
        """The numbers of the few lives that wear far faster than the rest."""
        sites = self.rates.sites
        rated = np.flatnonzero(sites.precision > 0)
        return rated[far_shorter(-sites.mean[rated], sites.design[rated])]

    @property
    def reading_unit(self) -> str:
        """For messages: the unit that the options give, or else the one in the readings' header."""
        return self.options.reading_unit or reading_unit_in(self.lives.data.reading_name)

    @cached_property
    def seen_wear(self) -> float:
        """The share of the way to the limit that a few lives have reached by wear, and not by a jump."""
        data, furthest = self.lives.data, np.zeros(len(self.lives.owner))
        by_wear = ~self.lives.jump
        np.maximum.at(furthest, data.unit[by_wear], self.worn[by_wear])
        ranked = np.sort(furthest[self.order])[::-1]
        return float(min(ranked[min(LIVES_AS_EVIDENCE, (len(ranked) + 1) // 2) - 1], 1))

    def with_unseen_knee(self) -> "FleetModel":
        """The model with a chance that wear speeds up beyond `seen_wear`. A named path rules that out."""
        return self

    @property
    def equation(self) -> str:
        return self.scaling.equation

    @cached_property
    def status(self) -> Array:
        """The status of each unit's latest life. One whose last readings were left out has no fit."""
        current, intact = self.lives.current, ~self.lives.broken
        masks = self.last_level >= self.limit, *self.trends
        failed, wearing, unread, flat, receding = ((mask & intact)[current] for mask in masks)
        return classify(
            failed=failed, wearing=wearing, too_few=unread, flat=flat, receding=receding, fitted=wearing
        )

    @cached_property
    def usual_interval(self) -> float | None:
        """The median time between recent inspections; None if no life was read twice."""
        data = self.screened
        gaps = np.diff(data.times)
        to_end = (data.starts + data.counts - 1)[data.unit] - np.arange(len(data.unit))
        recent = gaps[data.same_unit & (gaps > 0) & (to_end[1:] < _RECENT_INTERVALS)]
        return float(np.median(recent)) if recent.size else None

    @property
    def condition_log_rate(self) -> Array:
        """(life,): what each life's working conditions add to its log rate of wear."""
        return self.rates.sites.design @ self.rates.beta.mean(0)

    @cached_property
    def since_cut(self) -> Array:
        """(life,): the time from each life's last cut, or else from new, to its last reading."""
        data, last_cut = self.lives.data, np.zeros(len(self.lives.owner))
        last_cut[data.unit[self.lives.cut]] = data.times[self.lives.cut]
        return self.last_age - last_cut

    @cached_property
    def chord_residuals(self) -> tuple[Array, Array]:
        """Readings, and how far each lies towards the limit from the chord of its neighbours."""
        data = self.lives.data
        level, time = self.scaling.level(data.readings), data.times
        joined = data.same_unit & ~self.lives.jump[1:]
        rows = 1 + np.flatnonzero(joined[1:] & joined[:-1] & (time[2:] > time[:-2]))
        share = (time[rows] - time[rows - 1]) / (time[rows + 1] - time[rows - 1])
        off = level[rows] - (1 - share) * level[rows - 1] - share * level[rows + 1]
        return rows, np.where(np.abs(off) > 1e-9, off, 0)  # less is floating-point error

    def remaining(self, lives: Array, generator: np.random.Generator) -> tuple[Array, Array]:
        """Simulates the time to the limit, and a replacement's expected log rate: each (life, future)."""
        futures = self.futures(lives, generator, self.limit[lives])
        times = futures.remaining(self.limit[lives, None])
        if self.exact is not None:
            # The gauge's rounding widens the bounds, and is no reason to move the median.
            ratio = quantiles(self.exact.remaining(lives, generator)[0], [0.5]) / quantiles(times, [0.5])
            times = times * np.where(np.isfinite(ratio) & (ratio > 0), ratio, 1)
        return times, futures.unit_effect

    def wear_rates(self) -> tuple[Array, Array] | None:
        """If the shape was learned: levels, and for each draw a typical unit's rate at each."""
        return None

    def new_lives(
        self, lives: Array, draw: Array, effect: Array, normals: Array, generator: np.random.Generator
    ) -> Array:
        """Simulates how long the replacements of these lives last, given their expected log rates `effect`.

        The first row of the standard `normals` sets their rates. A second, if given, may set the rest of
        their luck.
        """
        new = self.new_units(lives, generator, draw, effect, self.rates.within[draw, 0], normals[0])
        return new.remaining(self.new_limit(lives, new))

    def new_limit(self, lives: Array, new: Futures) -> Array:
        """The limit, as a level, of the units `new` that replace these lives."""
        data, owner = self.lives.data, self.lives.owner
        if data.limits is None or self.new_level.variance <= _UNLIKE_STARTS**2:
            return self.limit[lives]
        # Units of different sizes: a replacement has as far to wear as the unit itself had at first.
        first = self.scaling.level(data.first(data.readings))[np.searchsorted(owner, owner)]
        return new.axes.level(new.worn) + np.fmax(self.limit - first, -self.new_level.mean / 10)[lives]

    @property
    def batch(self) -> int:
        """How many lives to simulate at once."""
        return max(_FUTURES_AT_ONCE // len(self.draws), 1)

    def in_batches(self, lives: Array) -> Iterator[Array]:
        """Yields these lives a batch at a time, in `order`, and reports the progress."""
        lives = self.order[np.isin(self.order, lives)]
        for first in range(0, len(lives), self.batch):
            progress.tell("Forecasting", first / len(lives))
            yield lives[first : first + self.batch]

    def futures_when_new(self, generator: np.random.Generator, draw: Array, state: WearState) -> Futures:
        """The `Futures` of new units in this `state`, which have no history."""
        return Futures(
            self.scaling, self.process, self.cuts, self.cut_normals, self.shocks, generator, draw, *state
        )

    def futures_in_service(
        self, lives: Array, generator: np.random.Generator, state: WearState, unit_effect: Array
    ) -> Futures:
        """The `Futures` of these lives, which are in this `state` at their last readings."""
        time_factor, size = np.ones(1), len(self.draws)
        if (
            self.extra_sd
        ):  # half of its variance is taken to be common to the fleet, as a wrong path's would be
            common = grids.normals(np.random.default_rng(self.options.seed), size)
            separate = grids.normals(generator, len(lives), size)
            time_factor = np.exp(self.extra_sd * (common + separate) / np.sqrt(2))
        return replace(
            self.futures_when_new(generator, self.draws, state),
            unit_effect=unit_effect,
            age=self.last_age[lives, None],
            since_cut=self.since_cut[lives, None],
            time_factor=time_factor,
        )


def draw_count(order: Array) -> int:
    """How many draws of the parameters to take for a fleet with these lives."""
    return _MOST_DRAWS if len(order) <= LARGE_FLEET else _MOST_DRAWS // 2


def classify_trends(lives: Lives, rate: Array, precision: Array, df: float) -> TrendMasks:
    """Sorts the lives by their rates. One counts as wearing unless it is surely flat or receding."""
    error = precision**-0.5
    margin = _SURE_ERRORS * (1 + 4 / max(df, 1)) * error  # wider on few degrees of freedom, as Student's t is
    wearing = rate > 2 * error
    slow = np.quantile(rate[wearing], 0.25) / 10 if wearing.any() else 0.0
    not_wearing = ~wearing & (rate + margin < slow)
    read = lives.data.counts > 0
    receding = rate < -margin
    return TrendMasks(read & ~receding & ~not_wearing, ~read, not_wearing & ~receding, receding)


def usual_rate(lives: Lives, rate: Array, precision: Array, wearing: Array) -> float:
    """The wearing lives' mean rate, weighted by precision. Raises if the fleet shows no wear."""
    if not precision.any():
        raise XldegError(
            "No unit has readings at two different times, so there is no rate of wear to forecast with. "
            "Give a baseline (the reading of a new unit), or more inspections."
        )
    usual = float((rate * precision)[wearing].sum() / precision[wearing].sum())
    if not usual * np.sqrt(precision.max()) > 1e-9:
        raise XldegError(
            f"The readings do not move towards the threshold of {plain(lives.data.threshold)}, so there is "
            "nothing to forecast. Check that the threshold is in the same units as the readings, and that "
            "they wear towards it." + "".join(f" {warning}" for warning in lives.data.warnings)
        )
    return usual


def like_replacements(lives: Lives, usable: Array) -> Array:
    """Marks the `usable` lives that start as a replacement would: renewed ones if enough, else first ones."""
    first, renewed = usable & ~lives.renewed, usable & lives.renewed & ~lives.guessed
    return renewed if renewed.sum() >= FEW_LIVES or not first.any() else first


def data_order(lives: Lives, clock: Array, levels: Array) -> Array:
    """The lives that have readings, sorted by their data, so that the order of rows changes no result."""
    keys = (np.bincount(lives.data.unit, key, len(lives.owner)) for key in (clock, levels * (1 + clock)))
    order = np.lexsort([np.round(key, 7) for key in keys])
    return order[lives.data.counts[order] > 0]


def design_of(lives: Lives, options: Options) -> Array:
    """(life, coefficient): the design matrix of the `terms`. A life with no readings gets a row of ones."""
    data = lives.data
    terms = build_design(data.covariates, options, np.flatnonzero(data.counts), list(data.labels)).matrix
    design = np.ones((len(lives.owner), terms.shape[1]))
    design[data.counts > 0] = terms
    return design
