"""Degradation paths: the contract that each keeps, and those that xldeg ships."""
