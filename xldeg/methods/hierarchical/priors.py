"""The default priors of a hierarchical model, and the parameters on which a user can state others."""

import numpy as np

from xldeg.methods.fit import ParameterFunction
from xldeg.methods.hierarchical.naming import Naming
from xldeg.methods.hierarchical.starts import Start
from xldeg.methods.likelihood_model import (
    VAGUE,
    VAGUE_SHAPE,
    VAGUE_SPREAD,
    DefaultPrior,
    LikelihoodModel,
    spread_forms,
)

_OWN = "reciprocal_rate_"


def _spreads(model: LikelihoodModel, *names: str) -> dict[str, ParameterFunction]:
    return {
        form: value
        for name, sd in model.named(*names).items()
        for form, value in spread_forms(name, sd).items()
    }


def _of_first_effect(model: LikelihoodModel, naming: Naming, begun: Start) -> list[DefaultPrior]:
    structure, unit, rate = naming.structure, begun.unit, naming.rate
    location = model.named("scale", "mu", f"{_OWN}scale", f"{_OWN}mu", *([] if naming.logged else [rate]))
    spread = {} if structure.skewed else model.named("shape", f"{_OWN}shape")
    if structure.variation.effects == "weibull" and structure.varies:
        scale, shape = location[f"{_OWN}scale"], spread[f"{_OWN}shape"]
        location["lambda"] = lambda theta: scale(theta) ** -shape(theta)
    spread |= _spreads(model, "sigma", f"{_OWN}sigma", f"sd_{rate}")
    found = [DefaultPrior(next(iter(location)), begun.theta[0], VAGUE * unit, location, takes_lives=True)]
    found += model.term_priors(VAGUE if structure.scales_time else VAGUE * unit)
    if structure.varies:
        floor = begun.floor[structure.places["sigma"]].item()
        found.append(DefaultPrior(next(iter(spread)), np.log(unit) - 1, VAGUE_SPREAD, spread, floor=floor))
    if structure.skewed:
        found.append(DefaultPrior("shape", 0, VAGUE_SHAPE, model.named("shape"), vital=False))
    return found


def default_priors(model: LikelihoodModel, naming: Naming, begun: Start) -> list[DefaultPrior]:
    """In the order of theta. A correlation has the default alone."""
    places, names = naming.structure.places, naming.other_names
    found = _of_first_effect(model, naming, begun) + model.path_priors(names, begun.theta[places["others"]])

    def of_spread(label: str, index: int, stated: dict[str, ParameterFunction]) -> DefaultPrior:
        floor = begun.floor[index]
        sd = VAGUE_SPREAD if np.isfinite(floor) else VAGUE
        return DefaultPrior(label, begun.theta[index], sd, stated, floor=floor, vital=not np.isfinite(floor))

    def correlations(block: str) -> list[DefaultPrior]:
        return [
            DefaultPrior("correlations", 0, 3 * scale, vital=False) for scale in begun.scale[places[block]]
        ]

    found += correlations("loadings")
    for index, name in zip(range(places["sds"].start, places["sds"].stop), names, strict=False):
        stated = {} if places["loadings"].stop > places["loadings"].start else _spreads(model, f"sd_{name}")
        found.append(of_spread(f"sd_{name}", index, stated))
    found += correlations("crossed")
    for block, own in {
        "cluster": [f"sd_{naming.cluster}"],
        "diffusion": ["sigma_b", "shape_rate"],
        "noise": ["sigma_e"],
    }.items():
        if stated := _spreads(model, *own):
            found.append(of_spread(next(iter(stated)), places[block].start, stated))
    return found
