# LATER
# ruff: noqa
from xldeg.methods.fit import spread_parameters, term_coefficients

__all__ = ["spread_parameters", "term_coefficients"]
