"""Named by a contract in pyproject.toml."""  # LATER
