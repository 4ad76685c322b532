"""`by`, and the checks of a common shape and of batches."""

import pickle

import numpy as np
import pytest
from scipy import stats

import xldeg
from benchmarks import causes
from benchmarks.validation_causes import impurity, suppliers
from tests.helpers import warned

D = suppliers()
LIVES = D.t, D.failed, None, None, D[["supplier"]]
EVEN = (np.arange(15) + 0.5) / 15


def checked(result, code):
    return next(check for check in result.checks if check.code == code)


def bounded(figures):
    return [(each.estimate, each.lower, each.upper) for each in figures]


def test_one_shape_for_two_that_differ_is_warned_of_and_by_ranks_them_rightly():
    assert warned(xldeg.fit_life(*LIVES, terms="supplier"), "supplier=B has shape 1.", "by=supplier")
    result = xldeg.fit_life(*LIVES, by="supplier")
    for name, rows in D.groupby("supplier"):
        own = [each for each in result.figures if each.condition == {"supplier": name}]
        assert bounded(own) == bounded(xldeg.fit_life(rows.t, rows.failed).figures)
    ratio = next(each for each in result.ratios if each.at == 0.1)
    assert ratio.group == "supplier=A" and 1 < ratio.lower < 687 / 153 < ratio.upper
    assert result.findings[0].startswith(f"The B10 life of supplier=A is {ratio.estimate:.2g} times")
    assert pickle.loads(pickle.dumps(result)).figure("quantile", 0.1) == result.figures[2::4]


def test_wald_bounds_on_a_ratio_are_those_of_a_difference_of_normals():
    result = xldeg.fit_life(*LIVES, by="supplier", interval="wald", quantiles=0.1, sides="lower")
    errors = [np.log(each.estimate / each.lower) / stats.norm.ppf(0.95) for each in result.figures[1::2]]
    ratio = next(each for each in result.ratios if each.at == 0.1)
    assert np.log(ratio.upper / ratio.estimate) == pytest.approx(stats.norm.ppf(0.975) * np.hypot(*errors))


def test_two_copies_of_one_group_are_not_known_to_be_equal():
    """Were their simulations paired, the bounds would be 1 to 1."""
    lives = stats.weibull_min(2, scale=1000).ppf(EVEN)
    result = xldeg.fit_life(np.r_[lives, lives], covariates={"lot": np.repeat([7, 8], 15)}, by="lot")
    assert result.ratios[2].lower < 0.6 and result.ratios[2].upper > 1.6
    assert "cannot yet tell" in result.findings[0] and result.figures[0].condition == {"lot": 7}


def test_a_group_with_no_failure_does_not_sink_the_rest():
    supplier = {"supplier": [*D.supplier, "C", "C"]}
    result = xldeg.fit_life([*D.t, 50, 60], [*D.failed, 0, 0], None, None, supplier, by="supplier")
    assert warned(result, "supplier=C could not be fitted") and len(result.figures) == 8


def test_use_picks_a_group_and_terms_act_within_each():
    heat = np.tile([60, 90], 30)
    lives, columns = D.t * np.exp(-heat / 50), {"supplier": D.supplier, "heat": heat}
    options = {"terms": "heat", "interval": "none"}
    result = xldeg.fit_life(
        lives, D.failed, None, None, columns, by="supplier", use="supplier=b, heat=20", **options
    )
    alone = xldeg.fit_life(
        lives[30:], D.failed[30:], None, None, {"heat": heat[30:]}, use="heat=20", **options
    )
    assert bounded(result.figures) == bounded(alone.figures)
    assert result.figures[0].condition == {"supplier": "B", "heat": 20} and result.group_tests[1].df == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [({"by": "maker"}, "no such column"), ({"by": "supplier", "terms": "supplier"}, "both by and terms")],
)
def test_what_is_refused(options, words):
    with pytest.raises(xldeg.XldegError, match=words):
        xldeg.fit_life(*LIVES, **options)


@pytest.mark.parametrize("stress", [np.repeat([40, 60, 80], 15), np.linspace(40, 80, 45)])
def test_a_shape_that_changes_with_stress_is_found(stress):
    random = np.random.default_rng(0)
    spread = np.r_[
        random.permutation(stats.norm.ppf(EVEN)),
        stats.norm.ppf(EVEN),
        random.permutation(stats.norm.ppf(EVEN)),
    ]
    for sigmas, passes in (([0.3] * 3, True), ([0.15, 0.3, 0.7], False)):
        lives = np.exp(9 - stress / 20 + np.repeat(sigmas, 15) * spread)
        result = xldeg.fit_life(
            lives, covariates={"c": stress}, terms="arrhenius(c)", use="c=20", interval="none"
        )
        assert checked(result, "unequal-shapes").passed == passes


@pytest.mark.parametrize("method", ["approximate", "mixed", "auto"])
def test_readings_are_checked_and_grouped_alike(method):
    lives = 1000 * np.exp(np.r_[0.08 * stats.norm.ppf(EVEN), 0.6 * stats.norm.ppf(EVEN)])
    times = np.arange(1, 9) * 100.0
    readings = np.outer(times, 10 / lives) + np.random.default_rng(1).normal(0, 0.03, (8, 30))
    data, options = (times, readings, 10, None, {"maker": np.repeat(["A", "B"], 15)}), {"replicates": 400}
    options |= {"baseline": 0, "method": method}
    assert not checked(xldeg.analyze(*data, terms="maker", **options), "unequal-shapes").passed
    result = xldeg.analyze(*data, by="maker", **options)
    assert bounded(result.figures[4:]) == bounded(
        xldeg.analyze(times, readings[:, 15:], 10, **options).figures
    )
    assert len(result.units) == 30 and result.group_tests[0].p_value < 1e-5
    assert result.plot("paths_chart").axes[0].lines


def test_batches_that_differ_are_not_pooled_in_silence():
    d = impurity()
    pooled = xldeg.analyze_destructive(d.months, d.y, 0.5, d[["batch"]])
    apart = xldeg.analyze_destructive(d.months, d.y, 0.5, d[["batch"]], by="batch")
    worst = min(each.estimate for each in apart.figure("quantile", 0.1))
    assert warned(pooled, "batches differ", f"batch=C gives B10 = {worst:.3g}")
    assert apart.plot("specimen_plot").axes[0].lines
    shuffled = {"batch": np.random.default_rng(0).permutation(d.batch)}
    assert checked(xldeg.analyze_destructive(d.months, d.y, 0.5, shuffled), "batches-differ").passed


def test_censored_readings_on_either_side_and_with_a_random_rate():
    """Strengths over 95 and under 45 are beyond the gauge. Leaving them out would flatten the path."""
    random, weeks = np.random.default_rng(3), np.tile([0, 2, 4, 8, 12, 16], 25)
    strength = 100 - 3 * random.lognormal(0, 0.3, 150) * weeks + random.normal(0, 3, 150)
    read = [">95" if y > 95 else "<45" if y < 45 else y for y in strength]
    whole, censored = (
        xldeg.analyze_destructive(weeks, each, 50, replicates=400) for each in (strength, read)
    )
    assert censored.distribution == whole.distribution == "random-rate"
    for one, other in zip(whole.figures[2:], censored.figures[2:], strict=True):
        assert (other.estimate, other.lower) == pytest.approx((one.estimate, one.lower), rel=0.07)


@pytest.mark.slow
@pytest.mark.parametrize("study", ["ratios", "modes", "counts", "shapes"])
def test_the_benchmark_is_near_its_level(study):
    """A coarse guard: with 100 runs, a rate of 95% falls under 87% once in 2,000 times."""
    runs, rates = causes.rates(causes.STUDIES[study][0], 100)
    assert runs > 90 and (rates["held"] if "held" in rates else 1 - rates["equal shape"]) >= 0.87


def test_the_sentence_names_no_winner_that_the_data_does_not():
    def said(*laws):
        lives = np.concatenate([stats.weibull_min(shape, scale=scale).ppf(EVEN) for shape, scale in laws])
        return xldeg.fit_life(
            lives, covariates={"s": np.repeat(list("abc")[: len(laws)], 15)}, by="s"
        ).findings[0]

    assert said((4, 1050), (4, 1000), (4, 400)).endswith("The data cannot tell its B10 from that of s=b.")
    assert "better early in life, but its" in said((8, 1000), (0.9, 2800))


def test_a_group_too_small_to_fit_is_asked_about_if_its_name_looks_mistyped():
    lives = [310, 420, 505, 640, 200, 260, 330, 410, 380]
    for odd, asked in (("Acmee", True), ("Carl", False)):
        makers = {"maker": ["Acme"] * 4 + ["Borg"] * 4 + [odd]}
        result = xldeg.fit_life(lives, covariates=makers, by="maker", interval="wald")
        (warning,) = (each for each in result.warnings if each.code == "group-left-out")
        assert ('a typing mistake for "Acme"' in warning) == asked
