"""Tests that read each specimen once."""
