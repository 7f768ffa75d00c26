"""The kinds of fit that a paper's tables and methods must be right for."""

from functools import cache

import pathmod as pm
from tests.combinations.kinds import BLOCKS, KINDS, MODERATED, NESTED, PLAIN, Kind
from tests.support import quietly

_COMPOSITES = MODERATED.replace("A =~", "A <~").replace("B =~", "B <~")
_HELD = PLAIN.replace("M ~ A", "M ~ 0.3*A")


def _cbsem(model=PLAIN, gaps=False, **options):
    return Kind("", model, options, gaps, estimator=pm.cbsem)


COMPOSITES = KINDS | {
    "seminr": Kind("", _COMPOSITES, {"like": "seminr", "modes": {"A": "A"}}),
    "adanco": Kind("", options={"like": "adanco"}),
    "single": Kind("", PLAIN + "S =~ s; Y ~ S + noise"),
    "held": Kind("", _HELD.replace("Y ~ M + B", "Y ~ M + lower(0.4)*B")),
    "no_paths": Kind("", BLOCKS, {"neighbours": "all"}),
    "observed": Kind("", "y1 ~ a1 + b1"),
}
FACTORS = {
    "cbsem": _cbsem(_HELD + "Y ~ s"),
    "cbsem_nested": _cbsem(NESTED, estimator="mlm"),
    "cbsem_groups": _cbsem(by="group", equal="loadings"),
    "cbsem_ordinal": _cbsem(estimator="wlsmv", ordered=["a1", "a2"]),
    "cbsem_fiml": _cbsem(gaps=True, missing="fiml"),
}
FITS = COMPOSITES | FACTORS


@cache
def bootstrap(name):
    """None for a fit that cannot have one."""
    fit = FITS[name].fit()
    if name in ("matrix", "unconverged"):
        return None
    with quietly():
        return pm.bootsempls(fit, 4, seed=1)
