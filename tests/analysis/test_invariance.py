"""Row order, layout, the units of time and reading, and direction change no conclusion."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xldeg
from tests.helpers import numbers
from xldeg.analysis.comparison import compared_methods
from xldeg.models.distributions import DISTRIBUTIONS
from xldeg.models.paths.registry import PATHS

CASES = [
    *(
        {"method": method, "baseline": baseline}
        for method in [each.name for each in compared_methods()]
        for baseline in (None, 10)
    ),
    *({"path": path, "baseline": baseline} for path in [*PATHS, "auto"][1:] for baseline in (None, 10)),
    *({"interval": interval} for interval in ("wald", "likelihood", "bootstrap-bca")),
    {"baseline": "first", "time_scale": "sqrt"},
    {"distribution": "auto"},
    {"method": "mixed", "random": "all", "interval": "bootstrap"},
    {"method": "mixed", "path": "power", "baseline": 10},
    {"method": "two-stage", "path": "paris", "baseline": 10},
]


def ragged_fleet(generator, power):
    times = np.arange(1.0, 13)
    readings = 10 + generator.normal(0, 0.1, 9) + generator.lognormal(0, 0.2, 9) * times[:, None] ** power
    readings += generator.normal(0, 0.05, readings.shape)
    readings[generator.random(readings.shape) < 0.1] = np.nan
    return times, readings


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "options"), list(enumerate(CASES)), ids=str)
def test_degradation_conclusions(seed, options):
    generator = np.random.default_rng(seed)
    # A misfit sets off the slow search for a better model, which the named paths try often enough.
    times, readings = ragged_fleet(generator, 0.85 if "path" in options else 1)
    names = np.array(list("ABCDEFGHI"))

    def run(times, readings, units, time_unit=1.0, turn=lambda y: y):
        baseline = options.get("baseline")
        own = options | {
            "baseline": turn(baseline) if baseline == 10 else baseline,
            "replicates": 200,
            "at": 9 * time_unit,
        }
        result = xldeg.analyze(times * time_unit, turn(readings), turn(18), units, **own)
        figures = numbers(result)
        figures[:-1] /= time_unit
        units = sorted(result.units, key=lambda unit: unit.unit)
        pseudo = np.array([(u.pseudo_failure_time, u.lower) for u in units], float) / time_unit
        return (result.path, result.distribution, [u.status for u in units], len(result.warnings)), np.r_[
            figures.ravel(), pseudo.ravel()
        ]

    shuffle = generator.permutation(readings.size)
    variants = {
        "units in rows": run(times, readings.T, names),
        "long and shuffled": run(
            np.repeat(times, 9)[shuffle], readings.ravel()[shuffle], np.tile(names, 12)[shuffle]
        ),
        "tiny times": run(times, readings, names, 1e-12),
        "huge times": run(times, readings, names, 1e9),
        "reading unit": run(times, readings, names, turn=lambda y: y * 10 ** float(seed % 7 - 3.5)),
        "mirrored": run(times, readings, names, turn=lambda y: -y),
    }
    if "path" not in options:
        variants["falling"] = run(times, readings, names, turn=lambda y: 966 - y)
    conclusions, values = run(times, readings, names)
    for name, (other_conclusions, other_values) in variants.items():
        assert other_conclusions == conclusions, name
        assert_allclose(other_values, values, 2e-4, err_msg=name)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_life_conclusions(distribution):
    generator = np.random.default_rng(len(distribution))
    times, failed, counts = (
        3 + 9 * generator.weibull(2, 15),
        generator.random(15) < 0.7,
        generator.integers(1, 3, 15),
    )
    options = {"distribution": distribution, "replicates": 200}
    expected = numbers(xldeg.fit_life(times, failed, counts, **options))
    for unit in (1e-12, 1e9):
        order = generator.permutation(15)
        assert_allclose(
            numbers(xldeg.fit_life(times[order] * unit, failed[order], counts[order], **options)) / unit,
            expected,
            1e-4,
        )
