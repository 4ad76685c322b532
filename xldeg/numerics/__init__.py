"""Numerical routines that know no model, and work on a batch of problems at once."""
