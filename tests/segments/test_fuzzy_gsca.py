"""Fuzzy clusterwise GSCA. What it shares with PLS-POS is in test_partitions.py."""

from dataclasses import replace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import pathmod as pm
from benchmarks.segments_schemes import draw
from pathmod.segments.fuzzy_gsca import _on_coinciding
from pathmod.segments.grading import graded, kept_ending
from pathmod.segments.optima import Ending
from tests.support import BASE, MODERATED, close, quietly, warned

MODEL = "P =~ p1 + p2; Q <~ q1 + q2; S =~ s1 + s2; S ~ P + Q"
DATA = draw(1, np.random.default_rng(0), 3.0, rows=45)
FIT = pm.gsca(MODEL, DATA)


@pytest.fixture(scope="module")
def result():
    return pm.fuzzy_gsca(FIT, 2, random_starts=2, seed=1)


def test_each_class_is_a_weighted_gsca(result):
    for number, grades in result.grades.items():
        alone = pm.gsca(MODEL, DATA, weights=grades**1.2)
        assert_frame_equal(result.fits[number].coef(), alone.coef())
        close(result.table[number], alone.path_coefficients["S"][["P", "Q"]])
    close(result.grades.sum(axis=1), 1)
    assert result.proportions.is_monotonic_decreasing
    assert (result.assign(DATA) == result.grades.idxmax(axis=1)).all()


def test_one_class_is_gsca():
    one = pm.fuzzy_gsca(FIT, 1)
    close(one.table[1], one.table["global"])
    close(one.criteria[["fit", "afit"]], FIT.fit_indices()[["fit", "afit"]])
    close(one.objective, one.global_objective)
    assert one.criteria[["fpi", "nce"]].isna().all() and one.converged and "1 class," in str(one)
    with pytest.raises(pm.OptionError, match="classes=2"):
        one.homogeneity_test()


def test_fit_counts_what_is_not_predicted_as_unexplained(result):
    total = (result.grades**1.2).sum().sum()
    unpredicted = 2 + 2  # the indicators of Q, and P and Q themselves
    fit = 1 - (result.objective / total + unpredicted) / (6 + 3)
    afit = 1 - (1 - fit) * 540 / (540 - 2 * (6 + 4 + 2) - 90)
    close(result.criteria[["fit", "afit"]], [fit, afit], 1e-8)


def test_the_lowest_fpi_is_chosen_and_never_one_class():
    with quietly():
        result = pm.fuzzy_gsca(FIT, [1, 2, 3, 9], random_starts=1, tol=1e-2, seed=1)
    assert result.classes == result.comparison["fpi"].idxmin() == 2
    assert result.comparison.loc[9].isna().all() and "with 9 classes failed" in result.warnings[0]
    assert "Suggested: 2 classes" in str(result)


def test_grades_of_rows_that_fit_exactly_or_at_any_fuzziness():
    misfit = np.array([[0.0, 0.0, 1.0], [0.0, 2.0, 4.0], [3.0, 5.0, 4.0]])
    close(graded(misfit, 2).T, [[0.5, 0.5, 0], [1, 0, 0], [2 / 3, 1 / 6, 1 / 6]])
    close(graded(misfit * 1e-30, 1 + 1e-9)[:, 2], [1, 0, 0])


def test_grades_of_zero_give_the_fit_of_the_other_rows():
    with quietly():
        hard = pm.fuzzy_gsca(FIT, 2, fuzziness=1 + 1e-9, random_starts=1, seed=1)
    assert_frame_equal(hard.fits[2].coef(), pm.gsca(MODEL, DATA[hard.membership == 2]).coef())


def test_a_settled_start_comes_before_a_lower_one_that_is_not():
    endings = [Ending(np.empty(0), *x) for x in [(1.0, 9, "not settled"), (2.0, 5, "settled")]]
    assert kept_ending(endings) is endings[1] and kept_ending(endings[:1]) is endings[0]


def test_classes_that_coincide_are_warned_of_and_reduce_nothing():
    fit = pm.gsca(BASE, pm.datasets.mobi())
    same, said = warned(
        lambda: pm.fuzzy_gsca(fit, 2, fuzziness=3, random_starts=1, tol=1e-5, seed=1)
    )
    assert "The classes coincide" in said and "such as 1.2." in said
    assert same._search.reduction(same.objective, same.global_objective, 2) == 0
    apart = warned(lambda: pm.fuzzy_gsca(fit, 2, fuzziness=1.2, random_starts=1, tol=1e-2, seed=1))
    assert "coincide" not in apart[1]


def test_two_of_three_classes_that_coincide_are_warned_of():
    grades = np.array([[0.9, 0.1], [0.05, 0.451], [0.05, 0.449]])
    assert "coincide (2 and 3)" in next(_on_coinciding(grades, 0.6, 2))


def test_a_class_that_rests_on_few_rows_is_warned_of_or_fails():
    options = {"random_starts": 1, "tol": 1e-2, "seed": 1}
    assert "worth only" in warned(lambda: pm.fuzzy_gsca(FIT, 3, fuzziness=9, **options))[1]
    with pytest.raises(pm.EstimationError, match="if the fuzziness is high"):
        pm.fuzzy_gsca(FIT, 3, fuzziness=99, random_starts=1, seed=1)


def test_a_class_whose_spread_comes_from_rows_that_left_it_fails(result):
    rare = np.isin(np.arange(90), [0, 1])
    fit = pm.gsca("s1 ~ p1 + rare", DATA.assign(rare=rare))
    grades = np.where(rare, 1e-12, np.linspace(0.1, 0.9, 90))
    search = replace(result._search, estimator=fit._estimator, tol=0.999)
    (ending,) = search._iterate(
        fit._sample.observations, np.array([[grades, 1 - grades]]), np.zeros(1)
    )
    assert "'rare' is constant" in ending.outcome and ending.iterations == 0


def test_a_fit_of_sempls_is_sent_to_gsca_with_all_that_it_takes():
    with pytest.raises(pm.OptionError, match=r"Fit again by gsca\. Or use pos, rebus or fimix\.$"):
        pm.fuzzy_gsca(pm.sempls(BASE, pm.datasets.mobi(), scaled=False))
    with pytest.raises(
        pm.OptionError, match=r"without the interaction; and by gsca\. Or use pos or"
    ):
        pm.fuzzy_gsca(pm.sempls(MODERATED, pm.datasets.mobi()))


@pytest.mark.parametrize(
    "options",
    [{"fuzziness": 1}, {"fuzziness": 1e3}, {"tol": 0}, {"classes": 0}, {"random_starts": 0}],
)
def test_bad_arguments(options):
    with pytest.raises(pm.OptionError, match=f"^{next(iter(options))} must be"):
        pm.fuzzy_gsca(FIT, **options)
