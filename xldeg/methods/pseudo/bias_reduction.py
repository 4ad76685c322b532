# ruff: noqa  # LATER
# fmt: off  # LATER
from xldeg.methods.pseudo.corrections import *  # LATER
