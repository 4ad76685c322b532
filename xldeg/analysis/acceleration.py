from xldeg.analysis.terms import stress_levels  # LATER

__all__ = ["stress_levels"]
