from xldeg.methods.hierarchical.structure import Exposure  # LATER

__all__ = ["Exposure"]
