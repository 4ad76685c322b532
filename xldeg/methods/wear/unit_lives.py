"""LATER"""

from xldeg.methods.wear.life_fit import unit_lives as unit_lives  # LATER
