from xldeg.numerics.mcmc import autocovariance, diagnose, highest_density  # LATER

__all__ = ["autocovariance", "diagnose", "highest_density"]
