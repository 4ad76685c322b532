"""Degradation and life-data analysis."""
