from xldeg.methods.processes import PROCESSES  # LATER

__all__ = ["PROCESSES"]
