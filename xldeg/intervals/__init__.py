"""Confidence bounds on any quantity of any fit."""
