from xldeg.analysis.checks.pooling import UNEQUAL_SHAPES as CODE  # noqa: F401  # LATER
