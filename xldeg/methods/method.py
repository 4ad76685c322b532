"""What a method declares. Choices, Compare and the warning about an unused option all follow from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from xldeg.data.conditions import Design
from xldeg.data.life import LifeData
from xldeg.methods.fit import Fit
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.options import Options

# The kinds of data. A method is given a FirstStage, DesignedLives or a DestructiveModel.
READINGS, LIVES, SPECIMENS = "degradation readings", "life data", "a destructive test"
BOUNDS = frozenset({"interval", "replicates"})  # the options of any method that gives confidence bounds
_NOISY = 0.05


class DesignedLives(NamedTuple):
    lives: LifeData
    design: Design


@dataclass(frozen=True)
class Diagnosis:
    """What Compare knows of the data when it asks each method whether it is the one to trust."""

    stage: FirstStage
    thin: int  # units with readings, but too few for a path
    noise_share: float

    @property
    def noisy(self) -> bool:
        return self.noise_share > _NOISY

    @property
    def noise(self) -> str:
        share = min(self.noise_share, 1)
        return f"measurement error makes up about {share:.0%} of the spread in pseudo failure times"


class Claim(NamedTuple):
    """Why a method suits the data. The strongest claim wins."""

    strength: int
    reason: str


@dataclass(frozen=True)
class Method:
    name: str
    data: str
    fit: Callable[[Any, Options], Fit]
    options: frozenset[str] = BOUNDS  # beyond those that every method uses for this kind of data
    takes_skewed: bool = False  # the log-skew-normal distribution
    takes_random_exponent: bool = False
    follows_changes: bool = False  # in a unit's conditions during its life

    compared: bool = True
    # Whether the data lets `distribution`, if that is among its options, shape the fit.
    shaped_by_distribution: Callable[[FirstStage], bool] = lambda _: True
    claim: Callable[[Diagnosis], Claim | None] = lambda _: None
    cross_check: Mapping[str, str] | None = (
        None  # the options of a simpler analysis, to show beside one with terms
    )
