# ruff: noqa  # LATER
# fmt: off  # LATER
from xldeg.methods.paths.outlying_units import *

most_odd = max_outliers
odd_unit_notice = slow_unit_notice  # LATER
