from xldeg.methods.hierarchical.fit import Budget  # LATER

__all__ = ["Budget"]
