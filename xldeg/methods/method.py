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
_NOISY = 0.05  # a share of the variance of log lives; less than this widens their spread by under 3%


class DesignedLives(NamedTuple):
    """Life data with the design matrix of its working conditions."""

    lives: LifeData
    design: Design


@dataclass(frozen=True)
class Diagnosis:
    """What Compare knows of the data when it asks each method whether it is the one to trust."""

    stage: FirstStage
    without_path: int  # how many units have readings, but no path could be fitted to them
    noise_share: float  # of the variance of log pseudo failure times, the share due to measurement error

    @property
    def noisy(self) -> bool:
        return self.noise_share > _NOISY

    @property
    def noise_phrase(self) -> str:
        share = min(self.noise_share, 1)
        return f"measurement error makes up about {share:.0%} of the variation in the units' projected lives"


class Claim(NamedTuple):
    """Why a method suits the data. Compare recommends the method whose claim is strongest."""

    strength: int
    reason: str


@dataclass(frozen=True)
class Method:
    """A way to fit one kind of data, with the options and models that it takes."""

    name: str
    data: str
    fit: Callable[[Any, Options], Fit]
    options: frozenset[str] = BOUNDS  # beyond those that every method uses for this kind of data
    takes_skewed: bool = False  # the log-skew-normal distribution
    takes_random_exponent: bool = False
    follows_changes: bool = False  # in a unit's conditions during its life

    compared: bool = True  # whether Compare runs it
    # Whether the data lets `distribution`, if that is among its options, shape the fit.
    shaped_by_distribution: Callable[[FirstStage], bool] = lambda _: True
    claim: Callable[[Diagnosis], Claim | None] = lambda _: None
    cross_check: Mapping[str, str] | None = None  # options of a simpler analysis, shown beside one with terms
