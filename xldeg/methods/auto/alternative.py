# ruff: noqa  # LATER
# fmt: off  # LATER
from xldeg.methods.auto.methods import *  # LATER
