"""One fit, blindfolding and prediction give what their general forms give."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pathmod as pm
from pathmod.engine import iteration, moments, paths, single
from pathmod.engine.layout import Layout
from pathmod.fitting.blanking import Rounds
from pathmod.prediction import folds
from tests.support import BASE, MODERATED, NESTED, close, quietly, seeded, warned, with_gaps

MOBI = pm.datasets.mobi()
ECSI = pm.datasets.ECSI.replace("Value =~", "Value <~")
LOOP = BASE.replace("Image + Sat", "V + Sat") + "V =~ PERV1 + PERV2; Sat ~ Loy"
SEEDS, SCHEMES = st.integers(0, 2**32), st.sampled_from(["centroid", "factorial", "path"])
FITS = [
    (ECSI, {}),
    (ECSI, {"modes": {"Image": "pca", "Quality": ("pls", 2), "Loyalty": "unit"}}),
    (ECSI, {"convCrit": "square"}),
    (ECSI, {"maxit": 6}),
    (ECSI, {"maxit": 7, "tol": 1e-6}),
    (BASE.replace("+ IMAG5", "") + "Image <~ IMAG5", {"tol": 1e-20}),
    (BASE, {"consistent": True}),
    (MODERATED, {"interaction": "orthogonal"}),
    (NESTED, {}),
    (LOOP, {}),
]


def outcome(call):
    """The result or the error's text, and the warnings."""

    def attempt():
        try:
            return call()
        except pm.PathmodError as error:
            return str(error)

    return warned(attempt)


def by_the_general_driver(call):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(iteration, "iterate_one", lambda *_: None)
        patch.setattr(paths, "_MOST_JOINT_PATHS", 0)
        return outcome(call)


@seeded(60)
@given(SEEDS, SCHEMES, st.sampled_from(FITS), st.sampled_from([None, 1e-2, 1e-4, 1e-5, 1e-6, 0]))
def test_one_fit_equals_the_general_driver(seed, scheme, chosen, gap):
    rng, (model, options) = np.random.default_rng(seed), chosen
    data = MOBI.sample(rng.choice([30, 250]), random_state=rng).astype(float)
    if gap is not None:  # two predictors of one equation draw together
        model += "\nT =~ twin; U =~ other; Z =~ z1 + z2; Z ~ T + U + Image"
        model = model.replace("+ Image", "+ H") if "H =~" in model else model
        twin, noise, first, second = rng.normal(size=(4, len(data)))
        data = data.assign(twin=twin, other=twin + gap * noise, z1=first + twin, z2=second + first)

    def fit():
        return pm.sempls(model, data, wscheme=scheme, **options)

    (found, notes), (expected, general_notes) = outcome(fit), by_the_general_driver(fit)
    if isinstance(expected, str):
        assert found == expected
        return
    assert (found.converged, bool(notes)) == (expected.converged, bool(general_notes))
    tolerance = 1e-10 / (gap or 1) ** 2
    np.testing.assert_allclose(
        found.coef()["Estimate"], expected.coef()["Estimate"], tolerance, 1e-9
    )
    if gap is None and "tol" not in options:
        assert found.iterations == expected.iterations
        close(found._estimates.history, expected._estimates.history)
        close(found.inner_weights, expected.inner_weights)


@pytest.mark.parametrize("scheme", ["centroid", "factorial", "path"])
def test_the_usual_fit_goes_the_short_way(scheme):
    fit = pm.sempls(ECSI, MOBI, wscheme=scheme)
    stack, layout, settings = fit._sample.stack(), fit._labels.layout, fit._estimator.plan.settings
    weights, _ = single.iterate_one(stack, layout, settings, np.ones((24, 1)))
    assert len(weights) == fit.iterations + 1


@seeded(15)
@given(
    SEEDS, SCHEMES, st.sampled_from(FITS[:2] + FITS[-3:]), st.sampled_from(["lohmoller", "wold"])
)
def test_what_is_out_of_reach_changes_no_resample(seed, scheme, chosen, algorithm):
    def replicates():
        with quietly():
            fit = pm.sempls(chosen[0], MOBI, wscheme=scheme, algorithm=algorithm, **chosen[1])
            return pm.bootsempls(fit, 6, seed=seed).t

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(moments, "_DENSE_CELLS", 0)
        found = replicates()
        patch.setattr(Layout, "reach", property(lambda layout: layout.full_reach))
        close(found, replicates(), 1e-12)
    close(found, replicates(), 1e-9)


@seeded(30)
@given(
    SEEDS,
    SCHEMES,
    st.sampled_from([(ECSI, {}), FITS[1], (BASE, {"algorithm": "wold"}), (LOOP, {})]),
    st.sampled_from(["complete", "gaps", "filled", "weights", "rare", "rare with gaps"]),
    st.sampled_from([{}, {"d": 4, "total": True}, {"d": 7, "impfun": "mean"}, {"dlines": False}]),
)
def test_q_squared_from_moments_equals_that_from_rows(seed, scheme, chosen, kind, arguments):
    rng, (model, options) = np.random.default_rng(seed), chosen
    data = MOBI.sample(45, random_state=rng).astype(float)
    if kind.startswith("rare"):
        data["CUSA1"] = np.arange(45) == 3
    if "gaps" in kind or kind == "filled":
        data = with_gaps(data, 0.02, seed).fillna(data.iloc[[3]])
        options = options | ({"missing": "mean"} if kind == "filled" else {"pairwise": True})
    with quietly():
        weights = rng.uniform(0.3, 2, 45) if kind == "weights" else None
        fit = pm.sempls(model, data, wscheme=scheme, weights=weights, maxit=60, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pathmod.fitting.blanking._WORTH_SUBSETS", 0)
        found, notes = outcome(lambda: fit.qSquared(**arguments))
        patch.setattr(Rounds, "_moments_suffice", False)
        expected, general_notes = outcome(lambda: fit.qSquared(**arguments))
    assert notes == general_notes
    if isinstance(expected, str):
        assert found == expected
    else:
        close(found, expected, 1e-8)


@pytest.mark.parametrize("impfun", [None, "mean"])
@pytest.mark.parametrize("missing", ["listwise", "mean", "em"])
def test_q_squared_reads_no_rows_in_its_rounds(missing, impfun, monkeypatch):
    with quietly():
        fit = pm.sempls(BASE, with_gaps(MOBI), missing=missing)
    with monkeypatch.context() as patch:
        patch.setattr(Rounds, "_moments_suffice", False)
        expected = fit.qSquared(45, impfun)
    monkeypatch.delattr("pathmod.engine.rowwise.RowStack.of_rows")
    close(fit.qSquared(45, impfun), expected)


@pytest.mark.parametrize("seed", range(8))
def test_q_squared_with_few_shared_rows(seed, monkeypatch):
    """A round fails only if what it needs is undefined, whichever way it is fitted."""
    chain = BASE.replace("Image + Sat", "Sat").replace(" + IMAG4 + IMAG5", "")
    data = with_gaps(MOBI.head(40), 0.22, seed)
    with quietly():
        fit = pm.sempls(chain + "V =~ PERV1 + PERV2; V ~ Loy", data, missing="pairwise_matrix")
    by_rows, expected = outcome(lambda: fit.qSquared(5, maxit=30))
    monkeypatch.setattr("pathmod.fitting.blanking._WORTH_SUBSETS", 0)
    by_moments, notes = outcome(lambda: fit.qSquared(5, maxit=30))
    assert notes == expected
    close(by_moments, by_rows, 1e-7)


def test_cvpat_counts_the_cells_that_each_model_s_own_table_counts():
    """With gaps, the linear benchmark can lack a cell that the model has."""
    blocks = "I =~ IMAG1 + IMAG2; Q =~ PERQ1 + PERQ2; S =~ CUSA1 + CUSA2; L =~ CUSL1 + CUSL3\n"
    fit = pm.sempls(blocks + "S ~ I; L ~ S + Q", with_gaps(MOBI, 0.05), missing="em")
    own = pm.plspredict(fit, seed=1, repeats=2).cvpat["loss_pls"]
    close(pm.cvpat(fit, fit, seed=1, repeats=2).table["loss_first"], own)


def test_q_squared_beside_an_outlier():
    """Rounds that blank the outlier's block must not lose the other rows' digits."""
    values = []
    for outlier in (1e4, 1e10):
        data = MOBI.astype(float)
        data.loc[100, "IMAG3"] = outlier
        with quietly():
            values.append(pm.sempls(BASE, data).qSquared(7))
    close(*values, 2e-3)


@pytest.mark.parametrize("model", [BASE, MODERATED], ids=["plain", "product"])
def test_the_jackknife_of_long_data_equals_fresh_fits(model):
    data = with_gaps(MOBI.sample(3500, replace=True, random_state=1).reset_index(drop=True))
    data.loc[3000, "IMAG3"] = 1e9
    with quietly():
        fit = pm.sempls(model, data, missing="mean")
        found = pm.jackknife(fit, progress=False).replicates
        assert "_whole" not in vars(fit._sample.observations)  # the totals went with the analysis
        for row in (0, 3000, 3499):
            fresh = pm.sempls(model, data.drop(row), missing="mean", tol=1e-10)
            close(found.loc[row], fresh.coef()["Estimate"], 1e-7)


@seeded(12)
@given(SEEDS, st.sampled_from([BASE, MODERATED + "Loy ~ Image:Sat"]), st.sampled_from([3, 7, 30]))
def test_prediction_does_not_depend_on_its_pieces(seed, model, count):
    with quietly():
        fit = pm.sempls(model, with_gaps(MOBI.head(30)), missing="mean")
        other = pm.sempls(BASE.replace("Image + Sat", "Sat"), fit._sample.table, missing="mean")

    def numbers():
        with quietly():
            own = pm.plspredict(fit, count, 3, seed=seed)
            both = pm.cvpat(fit, other, count, 3, seed=seed).table
        tables = own.table.drop(columns="construct"), own.constructs, own.cvpat, own.errors(), both
        return np.concatenate([table.to_numpy().ravel() for table in tables])

    expected = numbers()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folds, "_PIECE_CELLS", int(np.random.default_rng(seed).choice([1, 850])))
        patch.setattr("pathmod.resampling.chunks.MOST_MEMBERS", 5)
        close(numbers(), expected, 1e-8)


def test_a_function_sees_the_resample_s_table_if_it_asks():
    data = MOBI.assign(id=np.arange(250.0))
    boot = pm.bootsempls(pm.sempls(BASE, data), 5, seed=1)
    ids = boot.replicates(lambda fit: pd.Series(fit.factor_scores.index).mean())
    close(ids["statistic"], boot.bootIndices.mean(axis=1))
