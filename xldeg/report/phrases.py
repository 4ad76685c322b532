from xldeg.report.subjects.subject import first_warnings  # noqa: F401  # LATER
