"""Methods that fit a population of path parameters: two-stage and mixed."""
