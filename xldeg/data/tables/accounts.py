from xldeg.data.tables.unused_columns import unused_beside  # noqa: F401  # LATER
