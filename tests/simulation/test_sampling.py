"""Populations, and samples from them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pathmod as pm

SIMPLE = "A =~ .8*a1 + .6*a2; B =~ .7*b1 + .9*b2; B ~ .5*A"
MIXED = """
A =~ .8*a1 + .7*a2 + -.6*a3; C <~ 1*c1 + 2*c2; B =~ .7*b1 + .9*b2
c1 ~~ .5*c2; a1 ~~ .1*a2; A ~~ .3*C
B ~ .4*A + .3*C; y ~ -.5*B
"""


def test_correlations_follow_the_tracing_rules():
    corr = pm.population_correlations(MIXED)
    expected = {
        ("a1", "a2"): 0.8 * 0.7 + 0.1,
        ("c1", "c2"): 0.5,
        ("a3", "c1"): -0.6 * 0.3 * 2 / 7**0.5,
        ("a1", "b2"): 0.8 * (0.4 + 0.3 * 0.3) * 0.9,
        ("b1", "y"): -0.35,
    }
    assert_allclose([corr.loc[pair] for pair in expected], list(expected.values()))
    assert_allclose(np.diag(corr), 1)


@pytest.mark.parametrize(
    ("population", "pair", "expected"),
    [
        ("A =~ .8*a + .3*x; B =~ .7*b + .4*x; A ~~ .5*B", ("a", "x"), 0.8 * (0.3 + 0.5 * 0.4)),
        ("A =~ .8*a1 + .7*a2; B =~ .6*b; H =~ .9*A + .5*B", ("a1", "b"), 0.8 * 0.9 * 0.5 * 0.6),
        ("y ~ .5*x; z ~ .4*x; y ~~ .2*z", ("y", "z"), 0.4),
        ("y ~ .5*x; y ~~ .2*x", ("x", "y"), 0.7),
        ("A =~ a; y ~ 1*A", ("a", "y"), 1),
    ],
)
def test_every_kind_of_line_counts(population, pair, expected):
    assert_allclose(pm.population_correlations(population).loc[pair], expected)
    assert_allclose(pm.simulate(population, 50_000, seed=1).cov().loc[pair], expected, atol=0.02)


@pytest.mark.parametrize(
    ("distribution", "kurtosis"),
    [("normal", 0), ("heavy_tails", 1.7124), ("very_heavy_tails", 6)],
)
def test_samples_have_the_covariances_and_the_tails(distribution, kurtosis):
    data = pm.simulate(MIXED, 200_000, distribution=distribution, seed=1)
    assert_allclose(data.cov(), pm.population_correlations(MIXED), atol=0.02)
    assert_allclose(data.kurt().mean(), kurtosis, rtol=0.05, atol=0.02)


def test_cuts_make_answers_from_the_same_draws():
    whole = pm.simulate(SIMPLE, 500, seed=1)
    cut = pm.simulate(SIMPLE, 500, cuts=[-1, 0.5], seed=1)
    assert_frame_equal(cut, 1 + (whole > -1) + (whole > 0.5))
    some = pm.simulate(SIMPLE, 500, cuts={"b1": [0]}, seed=1)
    assert_frame_equal(some, whole.assign(b1=1 + (whole["b1"] > 0)))


def test_a_mixture_has_its_shares_paths_and_means():
    shifted = "B =~ .7*b1 + .9*b2; A =~ .8*a1 + .6*a2; A ~ -.5*B; B ~ 2*1; a2 ~ 1*1"
    populations = {"usual": SIMPLE, "other": shifted}
    data = pm.simulate(populations, 100_000, shares={"other": 0.3, "usual": 0.7}, seed=1)
    assert_allclose((data["segment"] == "other").mean(), 0.3, atol=0.005)
    groups = data.groupby("segment")
    assert_allclose(groups.mean().loc["other"], [-0.8, 0.4, 1.4, 1.8], atol=0.02)
    assert_allclose(groups.mean().loc["usual"], 0, atol=0.02)
    for name, text in populations.items():
        corr = pm.population_correlations(text)
        assert_allclose(groups.get_group(name)[corr.columns].cov(), corr, atol=0.025)
    assert set(pm.simulate([SIMPLE, shifted], 50, seed=1)["segment"]) == {1, 2}


def test_the_seed_is_recorded_and_the_order_of_lines_is_idle():
    data = pm.simulate(SIMPLE, 20)
    backwards = ";".join(reversed(SIMPLE.split(";")))
    assert_frame_equal(data, pm.simulate(backwards, 20, seed=data.attrs["seed"]))
    assert not data.equals(pm.simulate(SIMPLE, 20))


def test_definitions_get_their_true_values():
    data = pm.simulate("m ~ a*.5*x; y ~ b*.4*m; ab := a*b", 5)
    assert data.attrs["defined_parameters"] == {"a": 0.5, "b": 0.4, "ab": 0.2}


@pytest.mark.parametrize(
    ("population", "reason"),
    [
        ("A =~ .7*a + b", r"needs a value, as in 'A =~ 0.5\*b'"),
        ("y ~ .5*x; y ~ 1", r"as in 'y ~ 0.5\*1'"),
        ("A =~ 1.1*a + .7*b", "loadings of 'a' give it the variance 1.21"),
        ("y ~ .8*x + .8*z", "paths into 'y'.*-0.28"),
        ("A =~ .7*a + .7*b; B =~ c; H =~ 1.2*A + .5*B", "paths into 'A'"),
        ("y ~ .1*x + .1*z + .1*w; x ~~ .9*z + .9*w; z ~~ -.9*w", "among 'w', 'x' and 'z'"),
        ("y ~ .9*x; z ~ .9*x; y ~~ .5*z", "'y' and 'z' are too large"),
        ("A =~ .9*a + .9*b; a ~~ .5*b", "'a' and 'b' are too large"),
        ("C <~ 1*a + 1*b; a ~~ 1.5*b", "among 'a' and 'b'"),
        ("C <~ 1*a + 1*b; a ~~ -1*b", "no variance"),
        ("y ~ 2*z + .1*x; z ~ .5*y", "no solution"),
        ("y ~ 1*z + .1*x; z ~ -1*y", "do not determine"),
        ("y ~ .3*x + .3*z + .95*x:z", "variance above 1"),
        ("y ~ .3*x + .3*z + .1*x:z; x ~ .2*y", "feedback loop"),
        ("y ~ .3*x; x ~~ 2*x", "variances in a population are 1"),
        ("y ~ start(.3)*x", "Remove this modifier"),
        ("y ~ 1e300*x", "limit"),
        ("y ~ b*.3*x + b*.4*z", "two different values"),
        ("A =~ .7*a; A <~ .5*b", "not both"),
        ("A =~ a; B =~ b; H <~ .5*A + .5*B", "composite of constructs"),
        ("A =~ .7*a + .7*b; y ~ .3*a", "also stands in a path"),
        ("A =~ .7*a + .2*c; C <~ 1*c + 1*d", "second block"),
        ("A =~ .7*a + .7*b; C <~ 1*c + 1*d; a ~~ .1*c", "composite alone"),
        ("A =~ .7*a + .7*b; B =~ c; a ~~ .1*B", "one of each"),
        ("C <~ 1*c + 1*d; c ~ 1*1", "Shift the mean of the composite"),
        ("Image =~ .7*a + .7*b; Imgae ~ 1*1", "Did you mean 'Image'"),
        ([SIMPLE, "y ~ .5*x"], "same indicators"),
        ([SIMPLE, SIMPLE.replace(".5", "5")], "Population 2"),
    ],
)
def test_an_impossible_population_says_why(population, reason):
    with pytest.raises(pm.ModelError, match=reason):
        pm.simulate(population, 10)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"cuts": [1, 0]}, "rising"),
        ({"cuts": 5}, "rising"),
        ({"cuts": {"a3": [0]}}, "no indicator 'a3'"),
        ({"shares": [0.5, 0.5]}, "is for a mixture"),
        ({"population": [SIMPLE, SIMPLE], "shares": [0.5, 0.6]}, "sum to 1"),
        ({"population": [SIMPLE, SIMPLE], "shares": {"a": 0.5, "b": 0.5}}, "for each"),
        ({"distribution": "t"}, "heavy_tails"),
        ({"n": 1e12}, "limit"),
    ],
)
def test_bad_arguments_are_refused(arguments, reason):
    with pytest.raises(pm.OptionError, match=reason):
        pm.simulate(**{"population": SIMPLE, "n": 10} | arguments)
