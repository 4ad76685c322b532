"""Whole analyses: data and options in, an immutable result with figures, bounds and warnings out."""
