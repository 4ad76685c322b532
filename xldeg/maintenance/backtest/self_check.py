"""LATER"""

from xldeg.maintenance.backtest.backtest import CHECKED_LEVEL as CHECKED_LEVEL  # LATER
