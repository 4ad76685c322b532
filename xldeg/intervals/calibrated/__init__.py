"""Bounds by simulation from the fit, which hold their level in small samples."""
