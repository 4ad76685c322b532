# LATER
# ruff: noqa
from xldeg.methods.life_distributions import (
    CompetingRisks as CompetingLaw,
    ResidualLife as SurvivedLaw,
    hazard_rate,
)

__all__ = ["CompetingLaw", "SurvivedLaw", "hazard_rate"]
