"""The methods for a destructive test."""

from xldeg.methods.destructive.fit import SpecimenFit
from xldeg.methods.destructive.model import DestructiveModel
from xldeg.methods.destructive.random_rate import spread_name
from xldeg.methods.destructive.scatter import Scatter
from xldeg.methods.destructive.specimens import DestructiveTest
from xldeg.methods.fit import Fit
from xldeg.methods.method import SPECIMENS, Method
from xldeg.options import Options


def _fitted(scatter: Scatter, options: Options) -> Fit:
    if options.interval != "calibrated":
        return scatter.fit
    return SpecimenFit(scatter.model, scatter.fit, None if scatter.is_random else scatter.growth)


def model_for_bayes(test: DestructiveTest, options: Options) -> DestructiveModel:
    """The one that the data shows, unless a prior on the spread of rates asks for a random rate."""
    for growth in test.chosen.growths:
        if any(spread_name(growth.varies) in name.lower() for name, _ in options.priors):
            return test.chosen.random_model(growth)
    return test.chosen.model


MLE = Method("mle", SPECIMENS, lambda test, options: _fitted(test.chosen, options))
