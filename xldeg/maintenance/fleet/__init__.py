"""The fleet as it is managed: measures, groups, and how they wear together."""
