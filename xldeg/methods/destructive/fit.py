from xldeg.methods.destructive.methods import SpecimenFit  # LATER

__all__ = ["SpecimenFit"]
