"""Every kind of fit with every analysis: a number that is checked, or a refusal."""

import pytest

import pathmod as pm
from pathmod.fitting.traits import Trait
from tests.combinations.analyses import ANALYSES, outcome
from tests.combinations.checks import CHECKS
from tests.combinations.kinds import KINDS
from tests.combinations.scopes import SCOPES
from tests.released.record import departures, recorded
from tests.released.views import digest

pytestmark = pytest.mark.usefixtures("as_recorded")

# Within the scope, but refused by a check of the estimates or of another argument.
REFUSED_LATER = {
    "fit_test mode_pls": "reproduce their own",
    "fit_test unscaled": "reproduce their own",
    "fit_test pls_regression": "reproduce their own",
    "fit_test given_reliability": "reproduce their own",
    "simple_slopes consistent_order": "has no interaction",
    "johnson_neyman consistent_order": "has no interaction",
    "conditional_effects consistent_order": "No interaction",
    "ipma repeated_reflective": "from 'H' to its components",
}


# By kind first, so that a process can reuse the fresh fits of one kind.
@pytest.mark.parametrize(("kind", "analysis"), [(x, y) for x in KINDS for y in ANALYSES])
def test_cell(kind, analysis):
    cell, kind = f"{analysis} {kind}", KINDS[kind]
    result = outcome(analysis, kind)
    if not {Trait[name] for name in kind.traits.split()} <= SCOPES[analysis].takes:
        assert isinstance(result, pm.PathmodError)
        assert "not known to hold" not in str(result), (
            "a kind that users can make deserves a reason"
        )
    elif cell in REFUSED_LATER:
        assert isinstance(result, pm.PathmodError) and REFUSED_LATER[cell] in str(result)
    else:
        assert not isinstance(result, pm.PathmodError), result
        CHECKS[analysis](kind, result)
    if (released := recorded("cells").get(cell)) is not None:
        assert departures(cell, released, digest(result)) == []
