# ruff: noqa  # LATER
# fmt: off  # LATER
from xldeg.methods.paths.cautions import *

stray_cautions = outlying_unit_cautions  # LATER
