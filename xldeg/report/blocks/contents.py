from xldeg.report.contents import Contents, subject_of  # noqa: F401  # LATER
