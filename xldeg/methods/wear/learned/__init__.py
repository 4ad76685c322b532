"""Wear whose shape is learned from the fleet: the default."""
