"""Wear along a path that the user names."""
