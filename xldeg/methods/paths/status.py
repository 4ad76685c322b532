# ruff: noqa  # LATER
# fmt: off  # LATER
from xldeg.methods.paths.first_stage import (
    FAILED as FAILED,
    MOVING_AWAY as MOVING_AWAY,
    NO_FIT as NO_FIT,
    NO_TREND as NO_TREND,
    OK as OK,
    RETIRED as RETIRED,
    TOO_FEW as TOO_FEW,
    classify as classify,
)  # LATER
