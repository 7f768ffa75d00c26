"""One fit by gme: its optimum, its tables, and what it refuses or warns of."""

import doctest
import re

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import pathmod as pm
from pathmod.estimators.entropy.distributions import coefficient_deficits, error_deficits
from tests.combinations.kinds import LOOP, MODERATED, NESTED, PLAIN, survey
from tests.support import close, paths, quietly, simulated, warned

MIXED = PLAIN.replace("B =~", "B <~").replace("M =~ m1 + m2 + m3", "M <~ m1 + m2; M =~ m3")
MIXED += "S =~ s; Y ~ S + noise"
LEANING = {"paths": (-1, 1), "loadings": (0, 1.5), "M -> Y": (0, 0.4)}


def gme(model=PLAIN, data=None, **options):
    with quietly():
        return pm.gme(model, survey() if data is None else data, **options)


def slope_of(mean, points):
    """Of the logarithms of the probabilities that give this mean with the most entropy."""
    return optimize.brentq(lambda g: special.softmax(g * points) @ points - mean, -999, 999)


def entropy_of(mean, points):
    return special.entr(special.softmax(slope_of(mean, points) * points)).sum()


@pytest.mark.parametrize("mean", [-0.99999, -0.9, -0.2, 0, 1e-3, 0.5, 0.97])
def test_the_deficits_are_those_of_the_distributions(mean):
    means = np.array([mean], float)
    found = {3: error_deficits(means, 1 - 1e-6), 5: coefficient_deficits(means)}
    for count, (deficit, slope, *_) in found.items():
        points = np.linspace(-1, 1, count)
        close(np.log(count) - deficit, entropy_of(mean, points), 1e-10)
        close(slope, slope_of(mean, points), 1e-9)


def test_wide_supports_give_gsca(mobi):
    wide = dict.fromkeys(("paths", "loadings"), (-1e6, 1e6))
    fit = pm.gme(pm.datasets.ECSI, mobi, supports=wide, error_support=1000)
    unshrunk = pm.gsca(pm.datasets.ECSI, mobi).coef()["Estimate"]
    close(fit.coef()["Estimate"], unshrunk, 1e-6)
    close(fit.table["gsca"], unshrunk)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # SLSQP in SciPy 1.13
def test_the_full_problem_in_the_probabilities_has_the_same_optimum():
    data = simulated("gme_twelve")
    z = ((data - data.mean()) / data.std()).to_numpy()
    points = np.array([np.linspace(-2, 2, 5)] * 4 + [np.linspace(-1, 1.5, 5)])

    def constraints(x):
        of_coefficients, of_errors = x[:25].reshape(5, 5), x[25:205].reshape(12, 5, 3)
        coefficients = (of_coefficients * points).sum(axis=1)
        scores = (z * x[205:]).reshape(12, 2, 2).sum(axis=2)
        left = np.column_stack([z, scores[:, 1]]) - scores[:, [0, 0, 1, 1, 0]] * coefficients
        sums = [of_coefficients.sum(axis=1), of_errors.sum(axis=2).ravel(), (scores**2).sum(0) / 11]
        return np.r_[(left - of_errors @ [-3, 0, 3]).ravel(), np.concatenate(sums) - 1]

    def jacobian(x):
        return np.transpose([constraints(x + step).imag for step in 1e-20j * np.eye(209)]) * 1e20

    found = optimize.minimize(
        lambda x: -special.entr(x[:205]).sum(),
        np.r_[np.tile([0.1, 0.15, 0.2, 0.25, 0.3], 5), np.full(180, 1 / 3), np.full(4, 0.5)],
        jac=lambda x: np.r_[np.log(x[:205]) + 1, np.zeros(4)],
        bounds=[(1e-9, 1)] * 205 + [(None, None)] * 4,
        constraints={"type": "eq", "fun": constraints, "jac": jacobian},
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 200},
    )
    supports = {"loadings": (-2, 2), "paths": (-1, 1.5)}
    fit = gme("A =~ a1 + a2; C =~ c1 + c2; C ~ A", data, supports=supports, error_support=3)
    shares = found.x[:25].reshape(5, 5)
    close(fit.entropy, -found.fun, 1e-8)
    close(fit.table["Estimate"], (shares * points).sum(axis=1), 1e-6)
    close(fit.table["normalised_entropy"], special.entr(shares).sum(axis=1) / np.log(5), 1e-6)
    close(fit.outer_weights.sum(axis=1), found.x[205:], 1e-6)


def errors_of(fit, weights, coefficients):
    scores = fit.data[weights.index] @ weights
    scores = scores / scores.std()
    errors = {}
    for arrow, value in coefficients.items():
        source, target = arrow.split(" -> ")
        outcome = scores[target] if target in scores else fit.data[target]
        errors[target] = errors.get(target, outcome) - value * scores[source]
    return pd.DataFrame(errors)


def test_with_every_kind_of_block_the_entropy_is_at_its_maximum():
    fit = gme(MIXED, survey()[:40], supports=LEANING)
    table, weights, c = fit.table, fit.outer_weights, fit.error_support
    assert {"S -> s", "M -> m3"} <= set(table.index) and not table.filter(like="b1", axis=0).size
    assert "noise -> noise" not in table.index

    def entropy(weights, coefficients):
        t = np.abs(errors_of(fit, weights, coefficients).to_numpy()) / c
        middle = (np.sqrt(4 - 3 * t**2) - 1) / 3
        of_errors = special.entr([middle, (1 - middle + t) / 2, (1 - middle - t) / 2]).sum()
        supports = np.linspace(table["support_lower"], table["support_upper"], 5).T
        return of_errors + sum(map(entropy_of, coefficients, supports))

    close(entropy(weights, table["Estimate"]), fit.entropy, 1e-8)
    rng = np.random.default_rng(0)
    for _ in range(3):
        turn, shift = weights * rng.normal(size=weights.shape), rng.normal(size=len(table))
        up, down = (
            entropy(weights + x * turn, table["Estimate"] + x * shift) for x in (1e-5, -1e-5)
        )
        assert max(up, down) < fit.entropy and abs(up - down) / 2e-5 < 1e-5


def test_the_tables_hold_the_shrunk_paths():
    fit = gme(supports=LEANING)
    scores, direct = fit.factor_scores, fit.path_coefficients
    close(paths(fit), fit.table["Estimate"][-4:], 0)
    assert np.abs(paths(fit) - fit.table["gsca"][-4:]).max() > 0.1
    left = (scores - scores @ direct)[["M", "Y"]].var()
    through = scores[["A", "B"]] @ fit.total_effects.loc[["A", "B"]]
    explained = fit.explained_variance()
    close(explained["r_squared"], 1 - left)
    close(explained["r_squared_reduced_form"], 1 - (scores - through)[["M", "Y"]].var())
    assert explained[["aic", "bic"]].isna().all(axis=None)
    close(fit.outer_loadings["A"]["a2"], survey()["a2"].corr(scores["A"]))


@pytest.mark.parametrize("name", ["f_squared", "r_squared_contributions"])
def test_what_belongs_to_least_squares_is_withheld_with_the_reason(name):
    table, text = warned(getattr(fit := gme(), name))
    assert table.isna().all(axis=None) and f"For {name}, fit by gsca" in text
    assert name not in str(fit.summary())
    with quietly(), pytest.raises(pm.OptionError, match=f"For {name}, fit by gsca"):
        pm.bootsempls(fit, 3, seed=1).summary(of=name)


def test_the_units_of_a_column_do_not_matter():
    moved = survey().assign(a1=lambda x: 1e6 * x["a1"] - 5, y2=lambda x: x["y2"] / 1e4 + 3)
    close(gme(data=moved, supports=LEANING).table, gme(supports=LEANING).table, 1e-9)


@pytest.mark.parametrize("copies", [1, 100])
@pytest.mark.parametrize("ends", [(-1, 0), (0.9, 1), (0, 1e6), (0.2, 0.20001), (-0.1, 0.1)])
def test_every_estimate_is_inside_its_support(ends, copies):
    data = pd.concat([survey()] * copies)
    fit = gme(
        "A =~ a1 + a2; M =~ m1 + m2; M ~ A + s", data, supports={"paths": ends}, error_support=9
    )
    table = fit.table
    assert fit.converged and table["normalised_entropy"].between(0, 1).all()
    assert table["Estimate"].between(table["support_lower"], table["support_upper"]).all()
    close(table[["support_lower", "support_upper"]][-2:], [ends] * 2, 0)


def test_collinear_predictors_in_few_rows_are_estimated_better_than_by_gsca():
    among = np.array([[1, 0.9, 0.67], [0.9, 1, 0.66], [0.67, 0.66, 1]])  # paths of 0.4 and 0.3
    corr = np.where(
        np.kron(np.eye(3), np.ones((3, 3))), 0.6, np.kron(among, np.ones((3, 3))) * 2.2 / 3
    )
    np.fill_diagonal(corr, 1)
    rows = np.random.default_rng(0).standard_normal((100, 30, 9)) @ np.linalg.cholesky(corr).T
    model = "A =~ a1 + a2 + a3; B =~ b1 + b2 + b3; Y =~ y1 + y2 + y3; Y ~ A + B"
    pooled = gme(model, pd.DataFrame(rows.reshape(-1, 9), columns=re.findall(r"\w\d", model)))
    stack = pooled._sample.observations.stack(np.repeat(np.eye(100), 30, axis=1))
    fits = pooled._estimator.with_supports(None, None).estimate(stack)  # each with its own default
    assert fits.ok.all()
    misses = np.dstack([fits.shrunk[-2:].T, fits.unshrunk[-2:].T]) - [[0.4], [0.3]]
    shrunk, unshrunk = np.sqrt((misses**2).mean(axis=(0, 1)))
    assert shrunk < 0.6 * unshrunk


def test_the_default_supports_follow_the_largest_error_of_gsca():
    for data in survey()[:20], survey().assign(y1=lambda x: x["y1"].mask(x.index == 7, 30)):
        fit, unshrunk = gme(data=data), pm.gsca(PLAIN, data)
        largest = errors_of(fit, unshrunk.outer_weights, fit.table["gsca"]).abs().max(axis=None)
        assert (largest > 2.4) == (len(data) > 20)
        close(fit.error_support, max(3, 1.25 * largest))
        close(fit.table["support_upper"], 2 * fit.error_support / 3)


def test_sensitivity_equals_fits_with_stretched_supports():
    fit = gme(supports={"paths": (-1, 1), "M -> Y": (0, 0.4)})
    table, c = fit.sensitivity(), fit.error_support
    assert list(table) == [0.5, 1, 2, 10]
    for x, column in table.items():
        stretched = {"paths": (-x, x), "M -> Y": (0.2 - 0.2 * x, 0.2 + 0.2 * x)}
        stretched["loadings"] = (-2 * c * x / 3, 2 * c * x / 3)
        close(column, paths(gme(supports=stretched, error_support=c)), 1e-7)
    close(fit.sensitivity(2), table[[2]], 1e-7)
    for scales in ([], [0], "wide", [np.nan]):
        with pytest.raises(pm.OptionError, match="scale"):
            fit.sensitivity(scales)
    table, text = warned(lambda: gme(maxit=2).sensitivity([0.5]))
    assert table.isna().all(axis=None) and "no paths at the scale 0.5: no convergence" in text
    assert doctest.DocTestRunner().run(
        doctest.DocTestFinder().find(pm.GmeFit.sensitivity, globs={})[0]
    ) == (0, 3)


def test_the_summary_and_the_report_state_the_supports_and_the_weakness(tmp_path):
    fit = gme(supports={"M->Y": (0, 0.4), "paths": (-1, 1)}, error_support=4.5)
    report = pm.report(tmp_path / "gme.md", fit).read_text(encoding="utf-8")
    supports = (
        "Supports: paths -1 to 1; M -> Y 0 to 0.4; other coefficients ±3 (default); errors ±4.5."
    )
    for text in " ".join(str(fit.summary()).split()), report:
        assert supports in text and "the paths are biased" in text
    assert "### Supports" in report and f"{fit.entropy:.3f}" in report
    assert f"{fit.table['Estimate']['M -> Y']:.2f}" in str(fit.pathDiagram(edge_labels="values"))


def test_dominant_sets_the_sign_before_the_supports_act():
    data, options = survey().assign(m1=lambda x: 7 - x["m1"]), {"supports": {"M -> Y": (-1, 0.2)}}
    fit = gme(data=data, dominant="m1", **options)
    turned = gme(data=survey().assign(m1=data["m1"], m2=-data["m2"], m3=-data["m3"]), **options)
    assert fit.outer_loadings["M"]["m1"] > 0 > fit.outer_loadings["M"]["m2"]
    close(paths(fit), paths(turned), 1e-7)


def test_a_dominant_loading_that_changes_sign_by_shrinkage_turns_gsca_too():
    data, model = survey().assign(x=lambda x: x["noise"] - 0.15104 * x["m1"]), PLAIN + "M =~ x"
    fit, free = gme(model, data, dominant="x"), gme(model, data)
    loadings = [x.outer_loadings["M"]["x"] for x in (free, pm.gsca(model, data))]
    assert np.prod(loadings) < 0 < fit.outer_loadings["M"]["x"] and not fit.warnings
    signs = np.sign(fit.table["Estimate"] * free.table["Estimate"])
    close(
        fit.table[["Estimate", "gsca"]], free.table[["Estimate", "gsca"]].mul(signs, axis=0), 1e-7
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "^$"),
        ({"supports": {"paths": (-0.7, 0.7)}}, r"^The supports move M -> Y \(.*by over 0.1"),
        ({"supports": {"M -> Y": (-1, 0)}}, "outside the support of M -> Y"),
        ({"supports": {"A -> a1": (0, 0.3)}}, "outside the support of A -> a1"),
        ({"maxit": 1}, "No convergence after 1 iteration: a derivative .* Raise maxit"),
        (
            {"model": MIXED, "supports": {"B -> M": (-1, -0.5), "B -> Y": (-1, -0.5)}},
            r"correlates below 0.8 with GSCA's for 'B' \(-",
        ),
        (
            {
                "model": MIXED,
                "supports": {"B -> M": (-1, -0.5), "B -> Y": (-1, -0.5)},
                "dominant": "b1",
            },
            "could not make 'b1' load positively",
        ),
    ],
)
def test_warnings(options, message):
    fit, text = warned(lambda: pm.gme(**{"model": PLAIN, "data": survey()} | options))
    assert re.search(message, text) and text == " ".join(fit.warnings)
    assert fit.converged == ("maxit" not in options)


def test_an_error_outside_its_support_is_named_with_a_support_that_works():
    data = survey().set_axis(range(500, 600))
    data.loc[507, "y1"] = 40
    model = "Y =~ y1 + y2 + y3; Y ~ s"
    with pytest.raises(pm.EstimationError, match="in row 507 does not fit inside") as caught:
        gme(model, data, error_support=2.5, supports={"loadings": (0.7, 0.8)})
    c = float(re.search(r"error_support=(.*)\.$", str(caught.value))[1])
    assert gme(model, data, error_support=c, supports={"loadings": (0.7, 0.8)}).converged


def test_an_error_at_the_end_of_its_support_is_warned_of(mobi):
    fit = gme(pm.datasets.ECSI, mobi, error_support=4)
    errors = errors_of(fit, fit.outer_weights, fit.table["Estimate"]).abs().stack()
    assert fit.converged and 3.98 < errors.max() < 4
    assert "'{1}' in row {0} nearly reaches".format(*errors.idxmax()) in fit.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"supports": (-1, 1)}, "Write supports as in"),
        ({"supports": {"path": (-1, 1)}}, "Did you mean 'paths'"),
        ({"supports": {"Y -> M": (-1, 1)}}, "Did you mean 'M -> Y'"),
        ({"supports": {"Y ~ M": (-1, 1)}}, "Did you mean 'M -> Y'"),
        ({"supports": {"A =~ a2": (-1, 1)}}, "Did you mean 'A -> a2'"),
        ({"supports": {3: (-1, 1)}}, "Write one as 'A -> M'"),
        ({"supports": {"M -> Y": (0, 1), "M->Y": (0, 2)}}, "twice"),
        ({"supports": {"b1 -> B": (0, 1)}, "model": MIXED}, "a weight"),
        ({"supports": {"loadings": (0, 1)}, "model": "y1 ~ s"}, "no '=~'"),
        ({"supports": {"paths": (1, 1)}}, "must be below"),
        ({"supports": {"paths": (1, -1)}}, "must be below"),
        ({"supports": {"paths": (0, np.inf)}}, "must lie within"),
        ({"supports": {"paths": (np.nan, 1)}}, "must lie within"),
        ({"supports": {"paths": (-1, 0, 1)}}, "must be (lower, upper)"),
        ({"supports": {"paths": "01"}}, "must be (lower, upper)"),
        ({"error_support": 0}, "one number c above 0"),
        ({"error_support": (-3, 3)}, "one number c above 0"),
        ({"missing": "meen"}, "Did you mean 'mean'"),
        ({"data": None}, "needs the data"),
        ({"model": MODERATED}, "gme has no interactions"),
        ({"model": NESTED}, "gme has no higher-order"),
        ({"model": LOOP}, "feedback loop"),
        ({"model": PLAIN + "Z =~ s + noise"}, "no path leads to or from 'Z'"),
        ({"model": PLAIN + "Y ~ 0.3*A"}, "GME cannot fix a value"),
        ({"model": PLAIN + "A =~ s", "data": survey().assign(s=survey().a1)}, "GME cannot weight"),
        ({"model": "y1 ~ s + a1", "data": survey().assign(s=survey().a1)}, "cannot be told apart"),
        ({"data": survey().assign(a1=1)}, "'a1' is constant"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(pm.PathmodError, match=re.escape(message)):
        pm.gme(**{"model": PLAIN, "data": survey()} | options)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"data": None, "cov": survey().cov(numeric_only=True), "n": 100}, "cov="),
        ({"data": dd.from_pandas(survey(), 2)}, "a Dask table"),
        ({"weights": "w"}, "weights="),
        ({"method": "polychoric"}, "method='polychoric'"),
        ({"missing": "em"}, "missing='em'"),
        ({"missing": "pairwise_matrix"}, "missing='pairwise_matrix'"),
    ],
)
def test_what_has_no_whole_rows_is_sent_to_gsca(options, name):
    given = {"model": PLAIN, "data": survey()} | options
    with pytest.raises(pm.OptionError, match=rf"does not go with {name}\. .* gsca\.$"):
        pm.gme(**given)
    assert pm.gsca(**given).converged


def test_gaps_are_dropped_or_filled():
    data = survey(gaps=True)
    filled = gme(data=data.fillna(data.mean(numeric_only=True))).table
    close(gme(data=data, missing="mean").table, filled, 1e-9)
    close(gme(data=data, missing="mean_once").table, filled, 1e-9)
    close(gme(data=data.fillna(-9), na_values=-9).table, gme(data=data.dropna()).table, 1e-9)
