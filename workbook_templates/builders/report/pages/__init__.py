"""A module for each family of reports, whose `PAGES` gives the page for each sheet's name.

Its `DETAILS`, if any, are sections of the last page.
"""
