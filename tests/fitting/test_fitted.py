"""Reports, comparisons and diagrams take any estimator's result, and never ask for its class."""

import pandas as pd
import pytest

import pathmod as pm
from tests.combinations.kinds import PLAIN, survey
from tests.support import close

SHARED = """model method_name N converged iterations warnings path_coefficients outer_loadings
    construct_correlations rSquared fit_indices summary pathDiagram"""


class SumScores(pm.Fitted):
    """An estimator from outside, which overrides no hook."""

    model, method_name, N, converged, iterations, warnings = (
        *(pm.parse(PLAIN), "Sum scores", 100, True, 0, ()),
    )
    _fit = pm.sempls(PLAIN, survey(), modes="unit")
    path_coefficients, outer_loadings = _fit.path_coefficients, _fit.outer_loadings
    construct_correlations = _fit.construct_correlations

    def rSquared(self):
        return self._fit.rSquared()

    def fit_indices(self):
        return pd.Series({"srmr": 0.25})

    def summary(self):
        return pm.Summary(("Nothing was weighted.",))


ESTIMATORS = {
    "Fit": lambda: pm.sempls(PLAIN, survey()),
    "GSCA": lambda: pm.gsca(PLAIN, survey()),
    "GME": lambda: pm.gme(PLAIN, survey()),
    "Covariance-based SEM": lambda: pm.cbsem(PLAIN, survey()),
    "Sum scores": SumScores,
}


def test_every_estimator_is_listed():
    kinds = {x for name in pm.__all__ if isinstance(x := getattr(pm, name), type)}
    listed = {type(make()) for make in ESTIMATORS.values()}
    assert {kind for kind in kinds if issubclass(kind, pm.Fitted)} - listed == {pm.Fitted}


@pytest.mark.parametrize("title", ESTIMATORS)
def test_an_estimator_goes_through_reports_comparisons_and_diagrams(title, tmp_path, pyplot):
    fit, other = ESTIMATORS[title](), pm.sempls(PLAIN, survey(), consistent=True)
    assert all(hasattr(fit, name) for name in SHARED.split())
    compared = pm.compare_fits(own=fit, other=other)
    assert compared.table["own"]["M -> Y"] == fit.path_coefficients["Y"]["M"]
    assert compared.loadings["own"]["A: a2"] == fit.outer_loadings["A"]["a2"]
    expected = [fit.rSquared()["R-squared"]["Y"], fit.fit_indices()["srmr"], 100]
    close(compared.criteria["own"][["r_squared: Y", "srmr", "rows"]], expected)
    assert ("rmsea" in compared.criteria.index) == isinstance(fit, pm.CbsemFit)
    assert '"M" -> "Y"' in str(fit.pathDiagram())
    for suffix in ("html", "xlsx", "tex"):
        assert pm.report(tmp_path / f"own.{suffix}", fit).stat().st_size > 400
    text = pm.report(tmp_path / "own.md", fit).read_text(encoding="utf-8")
    assert fit.method_name in text.replace("\\", "")
    assert ("# Cross loadings" in text) == isinstance(fit, pm.Fit)
    with pytest.raises(pm.OptionError, match="another fit"):
        pm.report(tmp_path / "mixed.md", fit, pm.bootsempls(pm.sempls(PLAIN, survey()[1:]), 9))


@pytest.mark.parametrize("title", list(ESTIMATORS)[:4])
def test_a_further_fit_has_its_own_title(title, tmp_path):
    path = pm.report(tmp_path / "both.md", SumScores(), ESTIMATORS[title]())
    assert f"\n## {title}\n" in path.read_text(encoding="utf-8").replace("\\", "")


def test_what_an_estimator_lacks_is_refused():
    with pytest.raises(pm.OptionError, match="plsWeights does not apply to a fit by Sum scores"):
        pm.plsWeights(SumScores())
    with pytest.raises(pm.OptionError, match="not SumScores"):
        pm.bootsempls(SumScores())
