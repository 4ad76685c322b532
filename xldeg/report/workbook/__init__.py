"""Fills a template's sheets."""
