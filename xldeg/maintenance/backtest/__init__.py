"""Scores the forecast on hidden readings."""
