"""Cells and files in, validated inspections, life data and options out."""
