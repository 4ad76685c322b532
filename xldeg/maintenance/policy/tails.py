"""Whether lives are lognormal or Weibull. They differ most in the fast tail, where the risk lies."""

from dataclasses import replace

import numpy as np
from scipy import special

from xldeg.methods.wear.fleet import FleetModel
from xldeg.methods.wear.rates import draw_rates
from xldeg.numerics.linalg import Array

_NODES = np.linspace(-4.5, 4.5, 73)
_BLUR = 0.15  # of the spread: no rate is taken as known more closely, which the nodes could not follow
_LIVES, _DRAWS = 300, 32
_GOLDEN = (np.sqrt(5) - 1) / 2


def _gumbel(normal: Array) -> Array:
    """The same quantile of a log rate under Weibull lives, with mean zero and variance one."""
    return (-np.log(-special.log_ndtr(normal)) - np.euler_gamma) * np.sqrt(6) / np.pi


def weibull_chance(model: FleetModel) -> float:
    """From even odds, by the lives' rates. The Bayes factor is the mean likelihood ratio over the draws."""
    rates, sites = model.rates, model.rates.sites
    lives = model.order[sites.precision[model.order] > 0]
    lives = lives[:: 1 + len(lives) // _LIVES]
    spread = np.sqrt(rates.between + rates.within)[:_DRAWS]
    scores = (sites.mean[lives] - rates.expected(lives)[:_DRAWS]) / spread
    doubt = 1 / (sites.precision[lives] * spread**2) + _BLUR**2
    normal, weibull = (
        special.logsumexp(-((scores[..., None] - at) ** 2) / (2 * doubt[..., None]) - _NODES**2 / 2, -1).sum(
            1
        )
        for at in (_NODES, _gumbel(_NODES))
    )
    return float(special.expit(special.logsumexp(weibull - normal) - np.log(len(normal))))


def without_far_faster(model: FleetModel) -> FleetModel:
    """With the rates of the other lives alone, whose spread a few far faster ones would widen both ways."""
    if not model.far_faster.size:
        return model
    sites, generator = model.rates.sites, np.random.default_rng([model.options.seed, 10])
    precision = sites.precision.copy()
    precision[model.far_faster] = 0
    return replace(
        model, rates=draw_rates(replace(sites, precision=precision), generator, len(model.rates.beta))
    )


def far_faster_by(model: FleetModel, usual: FleetModel, draw: Array, generator: np.random.Generator) -> Array:
    """What to add to new units' log rates, so that as large a share is far faster as in the records."""
    fast, sites = model.far_faster, model.rates.sites
    if not fast.size:
        return np.zeros(len(draw))
    excess = sites.mean[fast] - usual.rates.expected(fast).mean(0)
    others = (sites.precision > 0).sum() - len(fast)
    share = special.betaincinv(len(fast), others, (np.arange(len(model.rates.beta)) + 0.5) * np.sqrt(2) % 1)[
        draw
    ]
    return np.where(generator.random(len(draw)) < share, generator.choice(np.sort(excess), len(draw)), 0)


def skewed(normals: Array, draw: Array, chance: float) -> Array:
    """Standard log rates, which follow Weibull lives under that share of the draws."""
    return np.where((draw + 0.5) * _GOLDEN % 1 < chance, _gumbel(normals), normals)
