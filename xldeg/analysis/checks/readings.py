"""The checks on an analysis of readings: path, scatter, measurement error and the failures seen."""

from collections.abc import Iterator

from xldeg.analysis.checks.advice import BetterModels
from xldeg.analysis.checks.distribution import distribution_checks
from xldeg.analysis.estimation import Estimation
from xldeg.data.inspections import Inspections
from xldeg.methods.averaging import model_name
from xldeg.methods.fit import ACCUMULATING_WEAR, Fit
from xldeg.methods.paths.cautions import unshared_ratio
from xldeg.methods.paths.first_stage import FAILED, OK, FirstStage
from xldeg.methods.paths.residuals import UnitResiduals
from xldeg.methods.wear.crossings import Crossings, contradiction
from xldeg.notices import Check
from xldeg.wording import counted, plural

# Both are judgements: lower values would catch smaller faults, and raise more false alarms.
_HEAVY_NOISE = 0.3  # measurement error's share of the variance of log lives, too much to correct well
_MOST_SCATTER_RATIO = 1.5  # of the scatter about paths that share a shape, to that about each unit's own
_ACCUMULATION_MODELLED = Check(
    ACCUMULATING_WEAR, passed=True, text="The model allows for wear that builds up at random."
)


def _forecast_lives_check(estimation: Estimation, stage: FirstStage) -> Check:
    """The path's check for a fit that counts failed units as seen, and forecasts the lives of the rest."""
    fit, residuals = estimation.fit, UnitResiduals.of(stage)
    status = fit.forecast_lives(estimation.options).status
    seen, forecast = int((status == FAILED).sum()), int((status == OK).sum())
    lives = counted(forecast, "life", "lives")
    if forecast and fit.path and fit.path[0] == stage.scaling.path.name and residuals and residuals.bends():
        text = (
            f"The readings bend away from the wear curve (path={fit.path[0]}), so the {lives} forecast "
            'along it may be too long or too short. Leave out the option "path", and the shape of wear is '
            "learned from your units."
        )
        return Check("path-misfit", passed=False, text=text)
    text = f"{counted(seen, 'unit')} reached the limit, and {lives} {plural(forecast, 'is', 'are')} forecast."
    if estimation.alternative:
        text += f" The bounds also hold if wear follows this model: {model_name(estimation.alternative.fit)}."
    return Check("path-misfit", passed=True, text=text)


def _path_check(fit: Fit, stage: FirstStage, models: BetterModels, bent: bool) -> Check:
    """Fails if the readings are `bent` away from the path, or scatter too much about a shared shape."""
    path = stage.scaling.path.name
    if bent:
        fault = (
            f"The readings bend away from the wear curve (path={path}), so these lives may be too long or "
            "too short."
        )
        scaling = models.best.basis.scaling if models.best else None
        advice = models.advise_best() if scaling and scaling.path.name != path else models.advise()
        return Check("path-misfit", passed=False, text=f"{fault} {advice}")
    ratio = unshared_ratio(stage, fit.description.shared_sigma) if fit.description.shared_sigma else None
    if ratio and ratio > _MOST_SCATTER_RATIO:
        fault = (
            f"This model gives all units one shape of wear curve, but the readings lie {ratio:.1f} times as "
            "far from it as from each unit's own curve. So the lives may be wrong."
        )
        return Check("path-misfit", passed=False, text=f"{fault} {models.advise_best()}")
    return Check("path-misfit", passed=True, text=f"The readings follow the {path} path.")


def _residual_checks(fit: Fit, stage: FirstStage, models: BetterModels, bent: bool) -> Iterator[Check]:
    """Tests the residuals from each unit's path for a bend, for a random walk, and for growing scatter.

    The tests are those of `UnitResiduals`. A bend and a walk look alike, so the best-fitting model decides
    which is blamed. Either spoils the later tests, which are then left out.
    """
    residuals = UnitResiduals.of(stage)
    if residuals is None:
        return
    walk_modelled = ACCUMULATING_WEAR in fit.description.allows_for
    bent = bent or residuals.bends()
    correlated, matters = (False, False) if walk_modelled else residuals.serial_correlation()
    # A slight walk can still bias the terms, and with them a life far from the conditions tested.
    walks = correlated and (matters or (bool(fit.design.terms) and models.best_changes_b10()))
    if (bent or walks) and (best := models.best):
        assert best.basis.scaling is not None
        other_path = best.basis.scaling.path.name != stage.scaling.path.name
        if ACCUMULATING_WEAR in best.description.allows_for:
            # A walk bends each unit its own way, so it cannot explain a bend that they share.
            bent = (other_path and (bent or walk_modelled)) or (bent and stage.shared_scatter > 0)
            walks = not walk_modelled
        else:
            bent = bent or other_path
            walks = walks and not bent
    if bent or not walks:
        yield _path_check(fit, stage, models, bent)
    if walks:
        fault = (
            "Each unit's wear builds up in random steps, not along a smooth curve. This model takes that "
            "for differences between units, so the spread of lives may be wrong."
        )
        yield Check(ACCUMULATING_WEAR, passed=False, text=f"{fault} {models.advise_best()}")
    elif walk_modelled:
        yield _ACCUMULATION_MODELLED
    elif not bent:
        text = "The readings scatter about their paths, and do not drift away from them."
        if correlated:
            text = "The readings drift a little from their paths, but too little to change the figures."
        yield Check(ACCUMULATING_WEAR, passed=True, text=text)
        if residuals.scatter_grows():
            fault = "The readings of worn units lie further from their wear curves, which this model ignores."
            yield Check(
                "growing-scatter",
                passed=False,
                text=f"{fault} The bounds may be wrong. {models.advise_best()}",
            )
        else:
            yield Check(
                "growing-scatter", passed=True, text="The scatter does not grow enough with wear to matter."
            )


def _noise_check(estimation: Estimation, models: BetterModels) -> Check:
    """Fails if measurement error matters and the figures ignore it, or if it is too large to correct."""
    fit, description = estimation.fit, estimation.fit.description
    if "noise-bias" in description.allows_for:
        text = f"The estimator ({description.estimator_name}) allows for measurement error."
        return Check("noise-bias", passed=True, text=text)
    if description.ignores_noise and fit.basis.noise_matters and estimation.interval.name != "calibrated":
        fault = (
            "Measurement error makes the units' lives look more different than they are. These figures "
            "ignore that, so lives such as B10 may be too short."
        )
    elif fit.basis.noise_share > _HEAVY_NOISE:
        fault = (
            "Much of the spread in the units' lives is measurement error, so lives such as B10 may be wrong."
        )
    else:
        return Check("noise-bias", passed=True, text="Measurement error is small, or is allowed for.")
    return Check("noise-bias", passed=False, text=f"{fault} {models.advise_on_noise()}")


def _never_fail_check(estimation: Estimation, models: BetterModels) -> Check:
    """Fails if, by the fit, a noticeable share of the units never reaches the limit."""
    if not estimation.never_failing:
        return Check(
            "never-fail",
            passed=True,
            text="By this model, practically every unit reaches the limit in the end.",
        )
    share = max(figure.estimate or 0 for figure in estimation.never_failing)
    fault = f"By this model, about {share:.0%} of the units never reach the limit."
    if estimation.fit.description.suspends_units:
        remedy = f"One life distribution fits such a fleet poorly. {models.advise_best()}"
    else:
        remedy = (
            "Check on the oldest units that wear really stops. If it does not, lives such as B50 are too "
            "long."
        )
    return Check("never-fail", passed=False, text=f"{fault} {remedy}")


def _failures_seen_checks(fit: Fit, stage: FirstStage, models: BetterModels) -> list[Check]:
    """Compares the fit with the units that were seen to reach the limit, or to stay short of it."""
    crossings = Crossings.of(stage.screened, stage.options)
    if fault := contradiction(fit, crossings):
        return [Check("contradicts-failures", passed=False, text=f"{fault}. {models.advise_best()}")]
    if crossings.failed.any():
        return [
            Check(
                "contradicts-failures", passed=True, text="The fit agrees with the failures that were seen."
            )
        ]
    return []


def reading_checks(data: Inspections, estimation: Estimation, *, bent: bool) -> list[Check]:
    """All the checks on a fit to readings. `bent` says that the first stage has already found a bend."""
    fit, stage = estimation.fit, estimation.fit.stage
    assert stage is not None
    models = BetterModels(data, estimation)
    if fit.rests_on_stage:
        path_checks = list(_residual_checks(fit, stage.unshared, models, bent))
    else:
        path_checks = [_forecast_lives_check(estimation, stage), _ACCUMULATION_MODELLED]
    return [
        *_failures_seen_checks(fit, stage, models),
        *path_checks,
        _noise_check(estimation, models),
        _never_fail_check(estimation, models),
        *distribution_checks(estimation, models),
    ]
