"""Estimation methods: data and options in, a fitted life model out."""
