"""Simulated fleets whose true life distribution is known. The truth comes from scipy, not from xldeg."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

LIVES = {"weibull": stats.weibull_min(2, scale=1200), "lognormal": stats.lognorm(0.5, scale=900)}
# The standard error of a median wheel's log pseudo failure time, over the standard deviation of log life.
NOISE = {"light": 0.02, "heavy": 0.35}


@dataclass(frozen=True)
class Wheels:
    """Wheels that wear in a straight line from 966 to 889 mm, read 10 times up to the B20 life."""

    units: int
    distribution: str
    suspended: float
    noise: str

    @property
    def name(self) -> str:
        return f"{self.units} | {self.distribution} | {self.suspended:.0%} | {self.noise}"

    @property
    def life(self) -> Any:
        return LIVES[self.distribution]

    def draw(self, generator: np.random.Generator) -> tuple[tuple[Any, ...], dict[str, Any]]:
        """The arguments and options for `xldeg.analyze`."""
        times = np.linspace(0.1, 1, 10) * self.life.ppf(0.2)
        log_sd = np.log(self.life.ppf(np.linspace(0.0005, 0.9995, 1000))).std()
        error = NOISE[self.noise] * log_sd * 77 / self.life.median() * np.sqrt(times @ times)
        lives = self.life.rvs(self.units, random_state=generator)
        readings = 966 - 77 * times[:, None] / lives + generator.normal(0, error, (len(times), self.units))
        cut = self.life.isf(self.suspended) if self.suspended else None
        return (times[:, None], readings, 889), {
            "baseline": 966,
            "distribution": self.distribution,
            "suspend_after": cut,
        }


@dataclass(frozen=True)
class PowerPaths:
    """The (m, n) = (10, 20) case of the bias-reduction paper: y = a t^b + N(0, 3^2), with a limit of 50."""

    name = "20 | lognormal | 0% | power path"
    life = stats.lognorm(0.25, scale=np.e)

    def draw(self, generator: np.random.Generator) -> tuple[tuple[Any, ...], dict[str, Any]]:
        times = np.linspace(0.1, 1, 10) * self.life.ppf(0.3)
        lives, a = self.life.rvs(20, random_state=generator), generator.lognormal(2, 0.1, 20)
        # The paper's exponent has no bound as a life nears 1, which about one unit in 2,000 comes close to.
        b = np.log(50 / a) / np.log(np.maximum(lives, 1.2))
        readings = 50 * (times[:, None] / lives) ** b + generator.normal(0, 3, (10, 20))
        return (times[:, None], readings, 50), {
            "path": "power",
            "fit_scale": "raw",
            "distribution": "lognormal",
        }


Fleet = Wheels | PowerPaths
