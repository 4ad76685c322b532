from xldeg.numerics.mcmc import Proposal, importance_sample  # LATER

__all__ = ["Proposal", "importance_sample"]
