# LATER
# ruff: noqa
from xldeg.methods.life_distributions import (
    CAP,
    NormalScoreDistribution as ScoredLaw,
    ParametricDistribution as ParametricLaw,
)

__all__ = ["CAP", "ScoredLaw", "ParametricLaw"]
