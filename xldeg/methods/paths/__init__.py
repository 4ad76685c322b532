"""Each unit's path: the first stage."""
