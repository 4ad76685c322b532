"""Layouts that are rearranged, to a row for each reading or each life, before their columns get roles."""
