from xldeg.methods.destructive.residuals import Residuals  # LATER

__all__ = ["Residuals"]
