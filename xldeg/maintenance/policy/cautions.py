"""Warnings about a policy or a flange limit that was tried on simulated new units."""

from collections.abc import Collection, Iterator

import numpy as np

from xldeg.maintenance.fleet.fleet import Fleet
from xldeg.maintenance.policy.action_limits import new_and_limit
from xldeg.maintenance.policy.sample import LONGEST_LIFE, NewUnits, models_with_unseen_wear
from xldeg.methods.fit import FAR
from xldeg.methods.paths.first_stage import RETIRED
from xldeg.methods.wear.cautions import seen_reading
from xldeg.methods.wear.fleet import FEW_LIVES, LIVES_AS_EVIDENCE
from xldeg.methods.wear.learned.model import LEARNED
from xldeg.notices import Notice
from xldeg.wording import listing, plain, significant, unit_name, with_unit

_FEW_FAILURES = 5  # expected among the simulated units before weighting; fewer give too rough a risk
_WORTH_MENTIONING = 0.01  # as a share of the cost, or of the units
_TRIAL_UNITS = LIVES_AS_EVIDENCE + 2  # with two to spare, for units that leave the trial early


def unseen_wear_cautions(fleet: Fleet, measures: Collection[str], saving: float) -> Iterator[Notice]:
    """Warns of each measure not yet seen near its limit. Allowing for that adds `saving` of the cost."""
    for name, model in models_with_unseen_wear(fleet, measures).items():
        limit = with_unit(plain(new_and_limit(model)[1]), model.reading_unit)
        measure = f" in {name}" if len(fleet.models) > 1 else ""
        if model.path == LEARNED:
            meaning = "Wear may speed up after that, so the advice is cautious."
        else:
            meaning = (
                "If wear leaves the curve that you named after that, the risk may be higher than stated."
            )
        text = (
            f"Too few units have worn past {seen_reading(model)}{measure} to show how wear goes on from "
            f"there to the limit of {limit}. {meaning} To find out, let up to {_TRIAL_UNITS} units run on "
            "to the limit, if that is safe, and measure them often."
        )
        if saving >= _WORTH_MENTIONING:
            text += (
                f" If wear does not speed up, that would cut the cost by about {significant(saving, 1):.0%}."
            )
        yield Notice("unseen-wear", text)


def sample_cautions(fleet: Fleet, sample: NewUnits, risk: float | None) -> Iterator[Notice]:
    """Warns where the simulated units may not stand for real ones. `risk` is the smallest that matters."""
    if (left_out := ~fleet.has_forecast & (fleet.status != RETIRED)).any():
        names = listing([unit_name(fleet.names[i]) for i in np.flatnonzero(left_out)])
        yield Notice(
            "units-left-out",
            f"No wear could be seen on {names}. New units are assumed to wear like the rest of the fleet. "
            "Compare those readings with the inspection records. If they are right, no change is needed.",
        )
    if min((model.rates.sites.precision > 0).sum() for model in fleet.models.values()) < FEW_LIVES:
        yield Notice(
            "little-data",
            f"Fewer than {FEW_LIVES} units show how fast they wear, so the advice allows for new units that "
            "wear much faster. It probably acts too early and overstates the cost. Add readings of more "
            "units.",
        )
    if sample.median > FAR * max(model.lives.data.times.max() for model in fleet.models.values()):
        yield Notice(
            "extrapolation",
            f"A new unit is expected to last more than {FAR} times the oldest age in the data. If wear "
            "speeds up with age, this advice acts too late. Run it again as the units get older.",
        )
    endless = np.average(sample.life >= LONGEST_LIFE * sample.median, weights=sample.weight)
    if endless > _WORTH_MENTIONING:
        yield Notice(
            "never-fail",
            f"About {endless:.0%} of new units would hardly wear, and were counted as lasting "
            f"{LONGEST_LIFE} times the median life. A policy with no replacement age may therefore look too "
            "cheap. Compare the slowest units' readings with the inspection records.",
        )
    if risk and risk * len(sample.weight) < _FEW_FAILURES:
        yield Notice(
            "few-replicates",
            "With this max_risk or cost_failure, the advice depends on failures that are too rare to "
            'simulate well. Raise the option "replicates". Even then leave a margin, since readings cannot '
            "confirm so small a risk.",
        )
    if fleet.difference is not None:
        yield Notice(
            "unused-option",
            "The option max_difference is not used here. Groups that reach it need work sooner than is "
            "counted, so the true costs are higher. Allow a margin in the budget.",
        )
