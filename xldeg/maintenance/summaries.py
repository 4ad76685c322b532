"""LATER"""

from xldeg.maintenance.results import tails as tails  # LATER
