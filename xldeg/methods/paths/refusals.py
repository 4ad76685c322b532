# ruff: noqa  # LATER
# fmt: off  # LATER
from xldeg.methods.paths.cautions import *  # LATER
