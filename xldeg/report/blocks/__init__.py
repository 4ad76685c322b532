"""Everything that a template can ask for by name."""
