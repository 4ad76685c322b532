from xldeg.report.workbook.template import define  # noqa: F401  # LATER
