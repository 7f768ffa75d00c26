"""semPLS's names, as functions and as methods."""

import subprocess
import sys

import pandas as pd
import pytest

import pathmod as pm

SEMPLS_EXPORTS = """
    plsm read_splsm sempls bootsempls pathCoeff totalEffects plsWeights plsLoadings coef predict
    residuals rSquared rSquared2 qSquared dgrho communality redundancy gof pathDiagram plsm2sem
    mvplot mvpairs plot densityplot parallelplot summary exogenous endogenous reflective formative
    indicators predecessors successors addPath removePath addMVs removeMVs addLV removeLVs invertLVs
"""


@pytest.mark.parametrize("name", SEMPLS_EXPORTS.split())
def test_every_export_of_sempls_is_a_function_and_a_method(name):
    assert callable(getattr(pm, name)) and name in pm.__all__
    if name not in ("plsm", "read_splsm"):  # these start from no object of ours
        assert any(hasattr(kind, name) for kind in (pm.Fit, pm.Model, pm.Bootstrap))


def test_function_and_method_agree(ecsi):
    pd.testing.assert_frame_equal(pm.pathCoeff(ecsi), ecsi.pathCoeff())
    with pytest.raises(pm.OptionError, match="pathCoeff takes a fit, not Model"):
        pm.pathCoeff(ecsi.model)


def test_import_stays_light():
    code = (
        "import sys, pathmod; print([m for m in ('matplotlib', 'scipy.stats') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
