from xldeg.methods.processes import can_accumulate, with_noise_if_shown, with_units_alike  # LATER
from xldeg.methods.processes import log_akaike_weight as score

__all__ = ["can_accumulate", "score", "with_noise_if_shown", "with_units_alike"]
