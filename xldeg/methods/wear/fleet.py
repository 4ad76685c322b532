"""What every model of a fleet knows, and the steps of fitting that they share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xldeg import progress
from xldeg.data.conditions import build_design
from xldeg.data.inspections import Inspections
from xldeg.data.renewals import Lives
from xldeg.errors import XldegError
from xldeg.methods.paths.odd_units import far_shorter
from xldeg.methods.paths.scaling import Scaling
from xldeg.methods.paths.status import classify
from xldeg.methods.wear.cuts import Cuts, learn_cuts
from xldeg.methods.wear.futures import Axes, Futures
from xldeg.methods.wear.rates import Rates
from xldeg.methods.wear.shocks import Shocks
from xldeg.models.processes import WIENER, Process
from xldeg.notices import Notice
from xldeg.numerics import grids
from xldeg.numerics.grids import quantiles
from xldeg.numerics.linalg import Array
from xldeg.options import Options
from xldeg.wording import plain

ASSUMED = 0.05  # of the way to the limit: the scatter, when no unit has a reading to spare
FEW = 5  # lives from which the fleet's start is trusted
WITNESSES = 3  # lives that must have shown a stretch of wear before a standing rule rests on it
_UNLIKE = 0.1  # a spread of starts, in ways to the limit
_SURE = 4  # standard errors
_MOST_DRAWS = 256
_CELLS = 100_000  # futures held at once


class Trends(NamedTuple):
    """Which lives are which."""

    wearing: Array
    unread: Array
    flat: Array
    receding: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class FleetModel(ABC):
    lives: Lives  # with the readings that were fitted
    screened: Inspections  # and with all of them
    options: Options
    path: str
    scaling: Scaling
    trends: Trends
    odd: Array  # the few lives that wear far more slowly than the rest, and teach nothing of the fleet
    order: Array  # the lives that have readings, in an order that their data alone decide
    rates: Rates
    df: float  # the readings to spare
    trend: float  # the fleet's rate, in standard errors
    new: tuple[float, float]  # the mean and variance of a replacement's level
    cuts: Cuts | None
    cut_doubt: Array  # for each draw, the standard normal errors of the cuts' mean gap and depth
    shocks: Shocks | None = None
    offsets: Array | float = 0.0  # of each reading, in its own units; zero unless a round is off
    strays_together: bool = False  # by rounds or periods, and not just in one round
    exact: "FleetModel | None" = None  # if the readings lie on lines: the model that takes them as exact
    process: Process = WIENER  # by which wear strays from its mean
    cautions: tuple[Notice, ...] = field(default=())
    slack: float = 0.0  # the spread of log remaining life that a backtest showed the model to lack

    @abstractmethod
    def futures(self, lives: Array, generator: np.random.Generator, target: Array) -> Futures:
        """What may become of these lives on their way to the levels `target`."""

    @abstractmethod
    def new_units(
        self,
        lives: Array,
        generator: np.random.Generator,
        draw: Array,
        effect: Array,
        spread: Array,
        normal: Array,
    ) -> Futures:
        """New units in the place of `lives`, whose log rates have mean `effect` and variance `spread`."""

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
        return 1 - (self.scaling.level(data.readings) - limit) / np.minimum(self.new[0] - limit, -1e-9)

    @cached_property
    def without_offsets(self) -> Lives:
        """The lives as a true gauge would have read them."""
        return replace(
            self.lives, data=replace(self.lives.data, readings=self.lives.data.readings - self.offsets)
        )

    @cached_property
    def far_faster(self) -> Array:
        """The few lives that wear far faster than the rest."""
        sites = self.rates.sites
        told = np.flatnonzero(sites.precision > 0)
        return told[far_shorter(-sites.mean[told], sites.design[told])]

    @cached_property
    def seen_wear(self) -> float:
        """The share of the way to the limit that a few lives have reached by wear, and not by a jump."""
        data, furthest = self.lives.data, np.zeros(len(self.lives.owner))
        by_wear = ~self.lives.jump
        np.maximum.at(furthest, data.unit[by_wear], self.worn[by_wear])
        ranked = np.sort(furthest[self.order])[::-1]
        return float(min(ranked[min(WITNESSES, (len(ranked) + 1) // 2) - 1], 1))

    def with_unseen_knee(self) -> "FleetModel":
        """The model with a chance that wear speeds up beyond `seen_wear`. A named path rules that out."""
        return self

    @property
    def equation(self) -> str:
        return self.scaling.equation

    @cached_property
    def status(self) -> Array:
        """Of each unit's latest life. Nothing is known of one whose latest readings were left out."""
        current, whole, past = self.lives.current, ~self.lives.broken, self.last_level >= self.limit
        failed, wearing, unread, flat, receding = ((each & whole)[current] for each in (past, *self.trends))
        return classify(
            failed=failed, wearing=wearing, too_few=unread, flat=flat, receding=receding, fitted=wearing
        )

    @cached_property
    def usual_interval(self) -> float | None:
        """Between each life's latest inspections; None if no life was read twice."""
        data = self.screened
        gaps = np.diff(data.times)
        to_end = (data.starts + data.counts - 1)[data.unit] - np.arange(len(data.unit))
        recent = gaps[data.same_unit & (gaps > 0) & (to_end[1:] < 6)]
        return float(np.median(recent)) if recent.size else None

    @property
    def log_pace(self) -> Array:
        """What each life's working conditions do to its wear."""
        return self.rates.sites.design @ self.rates.beta.mean(0)

    @cached_property
    def since_cut(self) -> Array:
        data, last_cut = self.lives.data, np.zeros(len(self.lives.owner))
        last_cut[data.unit[self.lives.cut]] = data.times[self.lives.cut]
        return self.last_age - last_cut

    @cached_property
    def kinks(self) -> tuple[Array, Array]:
        """Readings, and how far each lies towards the limit from the chord of its neighbours."""
        data = self.lives.data
        level, time, joined = (
            self.scaling.level(data.readings),
            data.times,
            data.same_unit & ~self.lives.jump[1:],
        )
        rows = 1 + np.flatnonzero(joined[1:] & joined[:-1] & (time[2:] > time[:-2]))
        share = (time[rows] - time[rows - 1]) / (time[rows + 1] - time[rows - 1])
        off = level[rows] - (1 - share) * level[rows - 1] - share * level[rows + 1]
        return rows, np.where(np.abs(off) > 1e-9, off, 0)  # less is the arithmetic's own

    def remaining(self, lives: Array, generator: np.random.Generator) -> tuple[Array, Array]:
        """(life, future): the time to the limit, and the unit effect."""
        futures = self.futures(lives, generator, self.limit[lives])
        times = futures.remaining(self.limit[lives, None])
        if (
            self.exact is not None
        ):  # the gauge's rounding widens the bounds, and is no reason to move the median
            ratio = quantiles(self.exact.remaining(lives, generator)[0], [0.5]) / quantiles(times, [0.5])
            times = times * np.where(np.isfinite(ratio) & (ratio > 0), ratio, 1)
        return times, futures.unit_effect

    def wear_rates(self) -> tuple[Array, Array] | None:
        """If the shape was learned: levels, and for each draw a typical unit's rate at each."""
        return None

    def new_lives(
        self, lives: Array, draw: Array, effect: Array, normals: Array, generator: np.random.Generator
    ) -> Array:
        """How long the replacements of these lives last. `normals` are for the rate, and maybe the rest."""
        new = self.new_units(lives, generator, draw, effect, self.rates.within[draw, 0], normals[0])
        return new.remaining(self.new_limit(lives, new))

    def new_limit(self, lives: Array, new: Futures) -> Array:
        """The limit, as a level, of the units `new` that replace these lives."""
        data, owner = self.lives.data, self.lives.owner
        if data.limits is None or self.new[1] <= _UNLIKE**2:
            return self.limit[lives]
        # Units of different sizes: a replacement has as far to wear as the unit itself had at first.
        first = self.scaling.level(data.first(data.readings))[np.searchsorted(owner, owner)]
        return new.axes.level(new.worn) + np.fmax(self.limit - first, -self.new[0] / 10)[lives]

    @property
    def batch(self) -> int:
        """How many lives to simulate at once."""
        return max(_CELLS // len(self.draws), 1)

    def in_batches(self, lives: Array) -> Iterator[Array]:
        """Some of the lives at a time. Given a draw, they are independent."""
        lives = self.order[np.isin(self.order, lives)]
        for first in range(0, len(lives), self.batch):
            progress.tell("Forecasting", first / len(lives))
            yield lives[first : first + self.batch]

    def in_service(self, lives: Array, generator: np.random.Generator, axes: Axes, *state: Array) -> Futures:
        """`state` is the wear, rate, diffusion, error and unit effect of `Futures`."""
        stretch, size = np.ones(1), len(self.draws)
        if self.slack:  # half of it is taken to be common to the fleet, as a wrong path would be
            common = grids.normals(np.random.default_rng(self.options.seed), size)
            stretch = np.exp(self.slack * (common + grids.normals(generator, len(lives), size)) / np.sqrt(2))
        worn, rate, diffusion, error, effect = state
        history = self.last_age[lives, None], self.since_cut[lives, None], stretch
        fleet = (
            self.scaling,
            self.process,
            self.cuts,
            self.cut_doubt,
            self.shocks,
            generator,
            self.draws,
            axes,
        )
        return Futures(*fleet, worn, rate, diffusion, error, effect, *history)

    def unused(self, generator: np.random.Generator, draw: Array, axes: Axes, *state: Array) -> Futures:
        (worn, rate, diffusion, error), zero = state, np.zeros(1)
        fleet = self.scaling, self.process, self.cuts, self.cut_doubt, self.shocks, generator, draw, axes
        return Futures(*fleet, worn, rate, diffusion, error, zero, zero, zero, np.ones(1))


def draw_count(order: Array) -> int:
    """Of the fleet's parameters."""
    return _MOST_DRAWS if len(order) <= 300 else _MOST_DRAWS // 2


def trends_of(lives: Lives, rate: Array, precision: Array, df: float) -> Trends:
    """Only a life that is surely unlike the wearing ones is set aside; a doubtful one leans on the fleet."""
    error = precision**-0.5
    sure = _SURE * (1 + 4 / max(df, 1)) * error
    wearing = rate > 2 * error
    slow = np.quantile(rate[wearing], 0.25) / 10 if wearing.any() else 0.0
    still = ~wearing & (rate + sure < slow)
    read, receding = lives.data.counts > 0, rate < -sure
    return Trends(read & ~receding & ~still, ~read, still & ~receding, receding)


def usual_rate(lives: Lives, rate: Array, precision: Array, wearing: Array) -> float:
    """The wearing lives' mean rate. A fleet without one is refused."""
    if not precision.any():
        raise XldegError(
            "No unit has readings at two different times, so there is no rate of wear to forecast with. "
            "Give a baseline (the reading of a new unit), or more inspections."
        )
    usual = float((rate * precision)[wearing].sum() / precision[wearing].sum())
    if not usual * np.sqrt(precision.max()) > 1e-9:
        raise XldegError(
            f"The readings do not move towards the threshold of {plain(lives.data.threshold)}, so there is "
            "nothing to forecast. Check that it is in the readings' own units and on the side they move to."
            + "".join(f" {warning}" for warning in lives.data.warnings)
        )
    return usual


def cuts_of(lives: Lives, rows: Array, depths: Array, error: float, options: Options) -> Cuts | None:
    """`rows` are the readings after the cuts, and `error` is the variance of a reading."""
    if not len(rows) or options.cut_every == "never":
        return None
    life, ages = lives.data.unit[rows], lives.data.times[rows]
    again = np.diff(life) == 0
    open_gaps = (lives.data.last(lives.data.times)[life] - ages)[np.r_[~again, True]]
    every = options.cut_every if isinstance(options.cut_every, float) else None
    return learn_cuts(depths, 2 * error, np.diff(ages)[again], open_gaps, every)


def data_order(lives: Lives, clock: Array, levels: Array) -> Array:
    """The lives that have readings, in an order that their data alone decide."""
    keys = (np.bincount(lives.data.unit, key, len(lives.owner)) for key in (clock, levels * (1 + clock)))
    order = np.lexsort([np.round(key, 7) for key in keys])
    return order[lives.data.counts[order] > 0]


def design_of(lives: Lives, options: Options) -> Array:
    """A row for every life; one with no readings has no conditions to go by."""
    data = lives.data
    terms = build_design(data.covariates, options, np.flatnonzero(data.counts), list(data.labels)).matrix
    design = np.ones((len(lives.owner), terms.shape[1]))
    design[data.counts > 0] = terms
    return design
