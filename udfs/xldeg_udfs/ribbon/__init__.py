"""The ribbon's Python half. VBA reads the cells and moves the sheets; a job here does the rest, on files."""
