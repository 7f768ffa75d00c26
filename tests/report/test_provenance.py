"""A report never passes off a class, a group or another fit as the fit of the whole sample."""

import pickle
from dataclasses import replace

import pytest

import pathmod as pm
from tests.combinations.kinds import KINDS, PLAIN, survey
from tests.released.record import recorded
from tests.report.fits import bootstrap

pytestmark = pytest.mark.filterwarnings("ignore::pathmod.PathmodWarning")

SMALL = "A =~ a1 + a2 + a3; Y =~ y1 + y2 + y3; Y ~ A"
TOO_SMALL = "standard errors and p values are too small"


def text(*results):
    return pm.methods_text(*results).text


@pytest.mark.parametrize(
    ("own", "other", "difference"),
    [("clusters", "plain", "no clusters"), ("mean", "mean_once", "another treatment of missing")],
)
def test_equal_estimates_do_not_make_the_same_fit(own, other, difference):
    fit, boot = KINDS[own].fit(), bootstrap(other)
    assert fit.coef()["Estimate"].tolist() == pytest.approx(boot.t0.tolist())
    with pytest.raises(pm.OptionError, match=rf"another fit \({difference}"):
        pm.methods_text(fit, boot)
    for intervals in (boot.summary(of="paths"), pm.delta_method(boot.fitted_model)):
        with pytest.raises(pm.OptionError, match=rf"another fit \({difference}"):
            pm.hypotheses_table(fit, intervals)
    with pytest.warns(pm.PathmodWarning, match="given for the paths are of another fit"):
        said = text(fit, intervals)
    assert "For the paths" not in said and f"was of another fit ({difference}" in said


def test_an_idle_bound_other_clusters_and_intervals_without_a_call():
    bounded = pm.sempls(PLAIN.replace("M ~ A", "M ~ lower(-1)*A"), survey())
    with pytest.raises(pm.OptionError, match="another model"):
        text(bounded, bootstrap("plain"))
    with pytest.raises(pm.OptionError, match="its own 24 clusters"):
        text(pm.sempls(PLAIN, survey(), cluster=survey().index % 24), bootstrap("clusters"))
    with pytest.raises(pm.OptionError, match="no clusters"):
        pm.hypotheses_table(KINDS["clusters"].fit(), replace(bootstrap("plain").summary()))


def test_the_bootstrap_of_another_factor_model_is_refused():
    model = "A =~ a1 + a2 + a3 + a4"
    boot = pm.bootsempls(pm.cbsem(model, survey()), 3, seed=1)
    assert "3 bootstrap resamples" in text(pm.cbsem(model, survey()), boot)
    with pytest.raises(pm.OptionError, match="other data or settings"):
        text(pm.cbsem(model, survey().assign(a1=survey()["b1"])), boot)


def test_a_refit_and_pickles_are_the_same_fit():
    fit, boot = KINDS["clusters"].refit(survey()), bootstrap("clusters")
    stored = pickle.loads(pickle.dumps([boot, boot.summary("norm", of="paths")]))
    assert "For the paths, the resamples gave 95% normal" in text(fit, *stored)
    old = pickle.loads(recorded("pickles")["bootstrap"][0])
    again = pm.sempls(old.fitted_model.model, old.fitted_model._sample.table)
    assert "resamples (Efron & Tibshirani, 1993) gave 95% basic" in text(
        again, old, old.summary("basic")
    )


def test_results_of_another_fit_are_told_as_such(tmp_path):
    fit, other = KINDS["plain"].fit(), pm.sempls(PLAIN, survey()[:60])
    stale, boot = pm.bootsempls(other, 9, seed=1).summary("norm", of="paths"), bootstrap("plain")
    with pytest.warns(pm.PathmodWarning, match=r"another fit \(N = 60\), so the journal's"):
        path = pm.report(
            tmp_path / "r.md", fit, boot, stale, pm.reset_test(other), pm.reset_test(fit)
        )
    written = path.read_text("utf-8")
    assert written.count("That analysis was of another fit (N = 60)") == 2
    assert written.count("This section is of another fit (N = 60)") == 2
    assert "Make them again from this fit" in written.partition("## Methods")[0]
    for meant in ([{"First wave": stale}], [other, stale]):
        assert not any("another fit" in x for x in pm.methods_text(fit, *meant).warnings)


def test_a_class_is_told_as_one():
    fit = pm.sempls(SMALL, survey())
    mixture = pm.fimix(fit, 2, random_starts=1, tol=1e-2, seed=1)
    for owner in (mixture, replace(mixture)):  # the second has no call, like an old pickle
        second = owner.fits[2]
        said = text(second)
        assert "class 2, which FIMIX-PLS (Hahn et al., 2002) found in a sample of 100 cases" in said
        assert f"used {mixture.sizes[2]} cases" in said and TOO_SMALL in said
    assert pm.methods_text(second).code.count("whose call is unknown") == 1
    note = pm.hypotheses_table(second, pm.least_squares(second)).note
    assert note.startswith(f"N = {second.N}, in class 2.") and TOO_SMALL in note
    assert "another fit" not in text(mixture.fits[2], mixture)
    for by, finder in ((mixture, "FIMIX-PLS"), (mixture.membership, "a segmentation")):
        compared = pm.compare_groups(fit, by, permutations=3)
        assert f"group 1, a class that {finder}" in text(compared.fits[1])
        assert TOO_SMALL in text(fit, compared)
    assert "class" not in text(fit)


def test_groups_nodes_and_graded_classes():
    fit = pm.sempls(SMALL, survey())
    said = text(pm.compare_groups(fit, "group", permutations=3).fits["north"])
    assert "those of group north, in a sample of 100 cases. The analysis used 42 cases." in said
    assert TOO_SMALL not in said
    tree = pm.pathmox(fit, "group", alpha=0.99, adjust="none", max_depth=1)
    assert "node 2, which PATHMOX" in text(tree.node_fits[2])
    assert "node" not in text(tree.node_fits[1])
    fuzzy = pm.fuzzy_gsca(
        pm.gsca(SMALL, survey()), 2, fuzziness=2, random_starts=1, tol=1e-2, seed=1
    )
    said = text(fuzzy.fits[1])
    assert "grade of membership" in said and "sampling weights" not in said
