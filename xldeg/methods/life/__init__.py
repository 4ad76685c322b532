"""Censored lives: their likelihood, ranks, and Kaplan-Meier."""
