"""Posteriors, for life data, readings and destructive tests."""
