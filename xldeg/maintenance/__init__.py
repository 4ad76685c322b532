"""Remaining life, the fleet forecast and the backtest."""
