from xldeg.numerics.grids import hermite, log_integral, log_sum  # LATER

__all__ = ["hermite", "log_integral", "log_sum"]
