"""Wear that accumulates at random: the Wiener, gamma and inverse Gaussian processes."""
