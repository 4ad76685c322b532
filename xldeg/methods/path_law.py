# ruff: noqa  # LATER
# fmt: off  # LATER
from xldeg.methods import simulated_lives as m

rotated_law = m.simulate_rotated  # LATER
