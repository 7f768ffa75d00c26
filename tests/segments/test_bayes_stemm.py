"""The Gibbs sampler, and what is made of its draws."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

import pathmod as pm
from pathmod.segments.factors.posterior import Posterior
from tests.segments.mixtures import MODEL, QUICK, factors, joint_densities, moments
from tests.support import blocks, close, quietly, warned

WITH_Z = MODEL.replace("C ~ A + B", "C ~ a*A + b*B + z") + "total := a + b"
SHORT = QUICK | {"chains": 2, "warmup": 10, "draws": 20}


@cache
def short(equal=("loadings", "intercepts", "residuals")):
    with quietly():
        return pm.bayes_stemm(pm.cbsem(WITH_Z, factors()), 2, equal=equal, **SHORT)


@pytest.mark.parametrize(
    ("model", "classes", "equal"),
    [
        (blocks("AC") + "B =~ 2*b1; C ~ A + B + z; a2 ~~ c2", 1, ()),
        ("A =~ a1 + l*a2 + l*a3; a1 ~~ e*a1; a2 ~~ e*a2; a3 ~~ 0.25*a3; c1 ~ 0.5*A + b1", 1, ()),
        ("c1 ~ a1 + b1; c2 ~ a1; c1 ~~ c2", 1, ()),
        (
            blocks("AC") + "B =~ b1; C ~ A + B",
            2,
            ("loadings", "intercepts", "residuals", "factor_variances", "factor_covariances"),
        ),
    ],
)
def test_many_rows_leave_the_priors_no_say(model, classes, equal):
    with quietly():
        fit = pm.cbsem(model, factors())
        found = pm.bayes_stemm(fit, classes, equal=equal, warmup=50, draws=400, **QUICK)
    ours, likeliest = found.parameters(), found.maximum_likelihood.parameters()
    free = likeliest["Std.Error"] > 0
    assert (ours["Std.Error"] > 0).equals(free)
    close(ours["Estimate"][~free], likeliest["Estimate"][~free])
    errors = likeliest["Std.Error"][free]
    close((ours["Estimate"] - likeliest["Estimate"])[free] / errors, 0 * errors, 0.6)
    close(ours["Std.Error"][free] / errors - 1, 0 * errors, 0.25)


def test_the_priors_are_the_stated_ones():
    """With arrows held at 0, the covariances' posterior is an inverse Wishart with a known mean."""
    data = factors().head(8)[["a1", "b1", "c1"]] * [1, 100, 1]
    options = {"min_size": 2, "chains": 100, "warmup": 5, "draws": 100, "seed": 1}
    fit = pm.cbsem("c1 ~ a1 + b1", data)
    found = pm.bayes_stemm(fit, 1, prior_sd=1e-4, prior_variance=3, **options)
    expected = (7 * data.cov() + 3 * np.diag(data.var())) / (8 + 1)
    ours, sd = found.parameters().loc[1], data.std()
    for a, b in (("a1", "a1"), ("a1", "b1"), ("b1", "b1"), ("c1", "c1")):
        close(ours.loc[f"{a} ~~ {b}", "Estimate"], expected.loc[a, b], 0.03 * sd[a] * sd[b])
    assert ours.loc["c1 ~ b1", "Std.Error"] == pytest.approx(1e-4 * sd["c1"] / sd["b1"], rel=0.03)


def test_a_large_concentration_evens_the_proportions():
    with quietly():
        found = pm.bayes_stemm(short().fit, 2, concentration=1e6, **SHORT)
    close(found.proportions, [0.5, 0.5], 1e-3)


@pytest.mark.parametrize("equal", [("loadings", "intercepts", "residuals"), ("loadings",)])
def test_posteriors_scores_and_waic_follow_from_the_draws(equal):
    found = short(equal)
    data, names = factors()[list(found.fit.implied_covariances)], list(found.scores())
    columns, joint, scores = list(data), [], 0
    for _, draw in found.draws.iterrows():
        joint.append(joint_densities(draw, draw.xs("proportion", level=1), data))
        for number, weights in enumerate(joint[-1] / joint[-1].sum(axis=0), start=1):
            mean, cov = moments(draw[number], columns + names)
            given = mean[10:] + (data.to_numpy() - mean[:10]) @ np.linalg.solve(
                cov[:10, :10], cov[:10, 10:]
            )
            scores += weights[:, None] * given / len(found.draws)
    each = np.sum(joint, axis=1)
    close(found.posteriors, (joint / each[:, None]).mean(axis=0).T, 1e-9)
    close(found.scores(), scores, 1e-8)
    close(
        found.waic, -2 * (np.log(each.mean(axis=0)) - np.log(each).var(axis=0, ddof=1)).sum(), 1e-6
    )
    assert found.assign(data).tolist() == found.membership.tolist()


def test_tables_are_computed_draw_by_draw():
    found = short()
    draws, table = found.draws, found.parameters(level=0.5)
    assert draws.index.names == ["chain", "draw"]
    close(draws[2, "total"], draws[2, "C ~ A"] + draws[2, "C ~ B"])
    close(table.loc[(2, "total"), ["Lower", "Upper"]], draws[2, "total"].quantile([0.25, 0.75]))
    apart = draws[1, "C ~ z"] - draws[2, "C ~ z"]
    row = found.differences().loc[("1 - 2", "C ~ z")]
    close(
        row[["Estimate", "Std.Error", "share_positive"]],
        [apart.mean(), apart.std(), (apart > 0).mean()],
    )
    correlation = draws[1, "A ~~ B"] / np.sqrt(draws[1, "A ~~ A"] * draws[1, "B ~~ B"])
    close(found.parameters(True).loc[(1, "A ~~ B"), "Estimate"], correlation.mean())
    close(found.side_by_side("construct_correlations").loc["A <-> B", 1], correlation.mean())


def test_the_diagnostics_are_those_of_each_rows_chains():
    from arviz_stats.base import array_stats

    found = short()
    for key in ((1, "C ~ A"), (2, "A =~ a2"), (2, "total")):
        chains = found.draws[key].unstack().to_numpy()
        expected = array_stats.rhat(chains), array_stats.ess(chains)
        close(found.parameters().loc[key, ["r_hat", "ess"]], expected)
    assert not found.converged
    assert "have not mixed for" in " ".join(found.warnings)


def test_a_definition_may_be_called_proportion():
    fit = pm.cbsem("c1 ~ a*a1 + b*b1; proportion := a / (a + b)", factors())
    draws = warned(lambda: pm.bayes_stemm(fit, 1, **SHORT))[0].draws[1]
    close(draws["proportion"], draws["c1 ~ a1"] / (draws["c1 ~ a1"] + draws["c1 ~ b1"]))
    close(draws["class proportion"], 1)


def test_one_chain_has_diagnostics_too():
    found, _ = warned(lambda: pm.bayes_stemm(short().fit, 1, **SHORT | {"chains": 1, "draws": 21}))
    assert found.parameters().loc[(1, "C ~ A"), ["r_hat", "ess"]].notna().all()


def test_draws_with_switched_classes_are_put_back():
    found = short()
    model, parameters, proportions = (
        found._model,
        found._parameters.copy(),
        found._proportions.copy(),
    )
    parameters[::4] = model.gathered(parameters[::4][:, model.places[::-1]])
    proportions[::4] = proportions[::4, ::-1]
    start = found.maximum_likelihood
    again = Posterior.of(model, start._search.rows, parameters, proportions, start._posteriors)
    assert again.switched == 0.25
    close(again.parameters, found._parameters)
    close(again.proportions, found._proportions)
    close(again.posteriors, found._posteriors)


def test_classes_that_change_places_are_warned_of():
    data = factors().head(60)
    fit = pm.cbsem("a1 ~ b1", data)
    found, said = warned(
        lambda: pm.bayes_stemm(fit, 2, equal="factor_variances", warmup=50, draws=100, **QUICK)
    )
    assert f"changed places in {found.switched:.0%}" in said


def test_units_and_an_executor_change_no_draw():
    data = factors().assign(a2=lambda x: x["a2"] * 1e5, z=lambda x: x["z"] / 1e5)
    with quietly(), ThreadPoolExecutor(2) as executor:
        again = pm.bayes_stemm(pm.cbsem(WITH_Z, data), 2, executor=executor, **SHORT)
    close(again.draws[1, "C ~ A"], short().draws[1, "C ~ A"], 1e-6)


def test_printing_plots_and_storage(tmp_path):
    found = short()
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    assert len(found.trace().axes) == 12
    first, second = found.trace("C ~ A").axes
    close(second.lines[1].get_ydata(), found.draws.loc[2][2, "C ~ A"])
    assert first.get_title("left") == "Class 1: C ~ A"
    with pytest.raises(pm.OptionError, match="Did you mean 'C ~ A'"):
        found.trace("C ~A")
    pm.report(tmp_path / "out.md", found.fit, found)
    assert "WAIC" in (tmp_path / "out.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (MODEL + "a1 ~~ b1; b1 ~~ c1", {}, "Add 'a1 ~~ c1'"),
        (blocks("ABC") + "A ~~ 0*B", {}, r"without '0\*', 'A ~~ B'"),
        (MODEL + "a1 ~~ 0.01*b1", {}, "none of them can be fixed"),
        (MODEL + "a1 ~~ e*b1; a2 ~~ e*b2", {}, "'a1 ~~ b1' and 'a2 ~~ b2' equal"),
        (MODEL.replace("a2", "e*a2") + "b2 ~~ e*b2", {}, "'A =~ a2' and 'b2 ~~ b2' equal"),
        (MODEL, {"equal": "A ~~ A"}, "Add 'A ~~ B' and 'B ~~ B' to equal="),
        (MODEL.replace("a1", "NA*a1") + "A ~~ 1*A", {}, "'A' has none"),
        (MODEL + "a2 ~~ 0*a2", {}, "'a2' is fixed to 0"),
        ("c1 ~ c2 + a1; c2 ~ c1 + b1", {}, "feedback loop"),
        (MODEL, {"draws": 10**7}, "limit"),
        (MODEL, {"draws": 5}, "draws"),
        (MODEL, {"prior_sd": 0}, "prior_sd"),
    ],
)
def test_refusals(model, options, words):
    with quietly():
        fit = pm.cbsem(model, factors())
    with pytest.raises(pm.PathmodError, match=words):
        pm.bayes_stemm(fit, 2, **options)


def test_the_extra_is_asked_for_before_any_work(monkeypatch):
    fit = short().fit
    monkeypatch.setitem(sys.modules, "arviz_stats.base", None)
    with pytest.raises(pm.MissingExtraError, match="pip install arviz-stats"):
        pm.bayes_stemm(fit, 2, draws=10**5)
