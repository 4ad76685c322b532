"""Builds and installs the add-in."""
