"""A standing rule takes every unit into wear that the fleet may hardly have shown. That has a price."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.policy.actions import span
from xldeg.methods.wear.cautions import seen_reading
from xldeg.methods.wear.fleet import WITNESSES, FleetModel
from xldeg.methods.wear.learned.model import LEARNED
from xldeg.notices import Notice
from xldeg.wording import plain, significant

_SEEN = 0.9  # of the way to the limit: what lies beyond is too short to matter
_WORTH_A_TRIAL = 0.01  # of the cost


def _unseen(fleet: Fleet, measures: Collection[str]) -> dict[str, FleetModel]:
    return {
        name: model for name, model in fleet.models.items() if name in measures and model.seen_wear < _SEEN
    }


def guarded(fleet: Fleet, measures: Collection[str]) -> Fleet:
    """The fleet as a rule must reckon with it; the same object if there is nothing to add."""
    unseen = {name: model for name, model in _unseen(fleet, measures).items() if model.path == LEARNED}
    if not unseen:
        return fleet
    return replace(
        fleet, models=fleet.models | {name: each.with_unseen_knee() for name, each in unseen.items()}
    )


def unseen_cautions(fleet: Fleet, measures: Collection[str], gain: float) -> Iterator[Notice]:
    """`gain` is the share of the cost that the allowance for unseen wear adds."""
    for name, model in _unseen(fleet, measures).items():
        limit, reading = span(model)[1], seen_reading(model)
        found = f"Hardly any unit has worn past {reading}{f' in {name}' if len(fleet.models) > 1 else ''}"
        if model.path == LEARNED:
            meaning = "The advice is cautious, since wear may speed up from there."
        else:
            meaning = "The advice holds only if wear keeps to the named path from there."
        trial = f"A trial would settle it: run {WITNESSES + 2} units on to the limit, read them often, "
        saving = (
            f" If wear keeps its pace, that would cut the stated cost by about {significant(gain, 1):.0%}."
        )
        yield Notice(
            "unseen-wear",
            f"{found}, and the limit is {plain(limit)}. {meaning} {trial}and add their readings."
            + (saving if gain >= _WORTH_A_TRIAL else ""),
        )
