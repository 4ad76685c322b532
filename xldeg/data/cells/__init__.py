"""Cells to values, each with its address."""
