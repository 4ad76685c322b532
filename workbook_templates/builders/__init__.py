"""Builds the workbooks in xldeg_templates. Not part of the wheel."""
