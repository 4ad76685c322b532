from xldeg.numerics.optimise import first_root  # LATER

__all__ = ["first_root"]
