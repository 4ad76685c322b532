"""What to distrust in a policy that was tried on simulated new units."""

from collections.abc import Iterator

import numpy as np

from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.policy.sample import FOR_EVER, NewUnits
from xldeg.methods.fit import FAR
from xldeg.methods.paths.status import RETIRED
from xldeg.methods.wear.fleet import FEW
from xldeg.notices import Notice
from xldeg.wording import listing

_FEW_FAILURES = 5  # among the simulated units, before the tails are favoured


def sample_cautions(fleet: Fleet, sample: NewUnits, risk: float | None) -> Iterator[Notice]:
    """`risk` is the least that matters to the choice."""
    if (unknown := ~fleet.forecast & (fleet.status != RETIRED)).any():
        names = listing([fleet.names[i] for i in np.flatnonzero(unknown)])
        yield Notice(
            "units-left-out", f"New units are not taken to be like these, which show no wear: {names}."
        )
    if min((model.rates.sites.precision > 0).sum() for model in fleet.models.values()) < FEW:
        yield Notice(
            "little-data",
            "With so few lives the policy allows for new units that wear far faster than these, so its costs "
            "are high and its ages early.",
        )
    if sample.median > FAR * max(model.lives.data.times.max() for model in fleet.models.values()):
        yield Notice(
            "extrapolation",
            f"A new unit's life is more than {FAR} times the oldest age in the data. The policy rests on "
            "wear going on as it has.",
        )
    if (never := np.average(sample.life >= FOR_EVER * sample.median, weights=sample.weight)) > 0.01:
        yield Notice(
            "never-fail",
            f"{never:.0%} of new units would not reach the limit in {FOR_EVER} median lives, and were taken "
            "to reach it then. They make a policy with no replacement age look cheap.",
        )
    if risk and risk * len(sample.weight) < _FEW_FAILURES:
        yield Notice(
            "few-replicates",
            "This max_risk or cost_failure turns on failures too rare for the simulation to count well. "
            "Raise replicates; and so small a risk rests on tails that no fleet's readings can show.",
        )
    if fleet.difference is not None:
        yield Notice(
            "unused-option",
            "max_difference is not priced. Groups that reach it leave sooner than is counted here, so the "
            "costs are too low.",
        )
