"""The checks on an analysis of readings."""

from collections.abc import Iterator

from xldeg.analysis.checks.better import BetterModels
from xldeg.analysis.checks.distribution import distribution_checks
from xldeg.analysis.estimation import Estimation
from xldeg.data.inspections import Inspections
from xldeg.methods.averaging import model_name
from xldeg.methods.fit import ACCUMULATING_WEAR, Fit
from xldeg.methods.paths.first_stage import FirstStage
from xldeg.methods.paths.pooling import unshared_ratio
from xldeg.methods.paths.residuals import UnitResiduals
from xldeg.methods.paths.status import FAILED, OK
from xldeg.methods.wear.contradiction import contradiction
from xldeg.methods.wear.crossings import Crossings
from xldeg.notices import Check

_HEAVY = 0.3  # a share of noise at which even corrected estimates are doubtful
_WORSE = 1.5  # times the scatter of the units' own paths
_ACCUMULATION = Check(ACCUMULATING_WEAR, True, "The model allows for wear that accumulates at random.")


def _of_own_lives(estimation: Estimation, stage: FirstStage) -> list[Check]:
    """For a fit that takes each life as it was seen, or as it is forecast."""
    fit, residuals = estimation.fit, UnitResiduals.of(stage)
    status = fit.forecast_lives(estimation.options).status
    seen, forecast = int((status == FAILED).sum()), int((status == OK).sum())
    if forecast and fit.path and fit.path[0] == stage.scaling.path.name and residuals and residuals.bend():
        fault = f"The readings bend away from the {fit.path[0]} path, along which {forecast:,} of the lives"
        text = f"{fault} are forecast. Leave out path to learn the shape."
        return [Check("path-misfit", False, text), _ACCUMULATION]
    text = f"Lives that were seen: {seen:,}. Lives that are forecast: {forecast:,}."
    if estimation.alternative:
        text += (
            f" The bounds also hold if wear keeps to this model: {model_name(estimation.alternative.fit)}."
        )
    return [Check("path-misfit", True, text), _ACCUMULATION]


def _of_path(fit: Fit, stage: FirstStage, better: BetterModels, bent: bool) -> Check:
    path = stage.scaling.path.name
    if bent:
        fault = f"The readings bend away from the {path} path, so its extrapolation is biased"
        other = better.best and better.best.basis.scaling and better.best.basis.scaling.path.name != path
        return Check("path-misfit", False, better.sentence(fault, better.best if other else None, fit))
    if (
        fit.description.shared_sigma
        and (ratio := unshared_ratio(stage, fit.description.shared_sigma) or 0) > _WORSE
    ):
        fault = f"The paths scatter {ratio:.1f} times as much if, as here, only their rates differ"
        return Check("path-misfit", False, better.sentence(fault, better.best, fit))
    return Check("path-misfit", True, f"The readings follow the {path} path.")


def _of_residuals(fit: Fit, stage: FirstStage, better: BetterModels, bends: bool) -> Iterator[Check]:
    """A bend looks like a walk and a walk like a bend, so the better model decides which one is blamed.

    Either spoils the tests that would follow it.
    """
    residuals, modelled = UnitResiduals.of(stage), ACCUMULATING_WEAR in fit.description.allows_for
    if residuals is None:
        return
    bent, (lasts, matters) = bends or residuals.bend(), (False, False) if modelled else residuals.walk()
    # A slight walk can still tilt the terms, and with them a life far from the conditions tested.
    walks = lasts and (matters or (bool(fit.design.terms) and better.moves_b10(fit)))
    if (bent or walks) and (best := better.best):
        assert best.basis.scaling is not None
        elsewhere = best.basis.scaling.path.name != stage.scaling.path.name
        if ACCUMULATING_WEAR in best.description.allows_for:
            # A walk bends each unit its own way, so it cannot explain a bend that they share.
            bent = (elsewhere and (bent or modelled)) or (bent and stage.shared_scatter > 0)
            walks = not modelled
        else:
            bent, walks = bent or elsewhere, walks and not (bent or elsewhere)
    if walks:
        if bent:
            yield _of_path(fit, stage, better, bent)
        fault = "Wear accumulates at random, which this model takes for differences between units"
        yield Check(ACCUMULATING_WEAR, False, better.sentence(fault, better.best, fit))
        return
    yield _of_path(fit, stage, better, bent)
    if modelled:
        yield _ACCUMULATION
    if bent or modelled:
        return
    slight = "Departures from the paths last, but too little to move the figures."
    yield Check(ACCUMULATING_WEAR, True, slight if lasts else "Departures from the paths do not accumulate.")
    if residuals.growth():
        fault = "The scatter grows with wear, which this model takes as even"
        yield Check("growing-scatter", False, better.sentence(fault, better.best, fit))
    else:
        yield Check("growing-scatter", True, "The scatter does not grow enough to matter.")


def _of_noise(estimation: Estimation, better: BetterModels) -> Check:
    fit, calibrated = estimation.fit, estimation.interval.name == "calibrated"
    if "noise-bias" in fit.description.allows_for:
        return Check(
            "noise-bias",
            True,
            f"Measurement error is allowed for. Estimator: {fit.description.estimator_name}.",
        )
    if fit.description.ignores_noise and fit.basis.noise_matters and not calibrated:
        fault = "Measurement error widens the pseudo failure times, and these figures ignore it"
    elif fit.basis.noise_share > _HEAVY:
        fault = "Measurement error is much of the spread in pseudo failure times, and biases the estimates"
    else:
        return Check("noise-bias", True, "Measurement error is small, or is allowed for.")
    return Check("noise-bias", False, better.noise_sentence(fault, fit))


def _of_never_failing(estimation: Estimation, better: BetterModels) -> Check:
    fit, shares = estimation.fit, [each.estimate or 0 for each in estimation.never_failing]
    if not shares:
        return Check("never-fail", True, "All but a very few units reach the limit in the end.")
    fault = f"About {max(shares):.0%} of the units never reach the limit"
    if not fit.description.suspends_units:
        return Check("never-fail", False, f"{fault}, on this model: check that their wear really stops.")
    return Check(
        "never-fail",
        False,
        better.sentence(f"{fault}, which a life distribution suits poorly", better.best, fit),
    )


def _of_failures(fit: Fit, stage: FirstStage, better: BetterModels) -> Iterator[Check]:
    crossings = Crossings.of(stage.screened, stage.options)
    if fault := contradiction(fit, crossings):
        yield Check("contradicts-failures", False, better.sentence(fault, better.best, fit))
    elif crossings.failed.any():
        yield Check("contradicts-failures", True, "The fit agrees with the failures that were seen.")


def reading_checks(data: Inspections, estimation: Estimation, *, bends: bool) -> list[Check]:
    """`bends` says that the residuals bow alike in unit after unit."""
    fit = estimation.fit
    assert fit.stage is not None
    better = BetterModels(data, fit.stage.order, estimation.options, estimation.conditions[0])
    found = (
        _of_residuals(fit, fit.stage.own, better, bends)
        if fit.rests_on_stage
        else _of_own_lives(estimation, fit.stage)
    )
    return [
        *_of_failures(fit, fit.stage, better),
        *found,
        _of_noise(estimation, better),
        _of_never_failing(estimation, better),
        *distribution_checks(estimation, better),
    ]
