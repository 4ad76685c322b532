"""Batched numerics that know no model: linear algebra, Newton's method, and the sampler."""
