"""Models of sim_cbsem.csv and of its twins with gaps and with ordinal items."""

from functools import cache

import numpy as np

import pathmod as pm
from tests.support import quietly, simulated

BLOCKS = "A =~ a1 + a2 + a3 + a4; B =~ b1 + b2 + b3; Y =~ y1 + y2 + y3\n"
PATHS = BLOCKS + "B ~ A; Y ~ B + A\n"
LABELLED = BLOCKS + "B ~ a*A; Y ~ b*B + A; ab := a*b\n"
ITEMS = list(pm.parse(BLOCKS).manifest)

# A loop, a cross loading, an equality, and an item that is a cause itself.
TANGLE = """
A =~ a1 + e*a2 + e*a3 + a4; B =~ b1 + b2 + b3 + a4
B ~ A + y2; y2 ~ B + age; y3 ~ y2 + B
A ~~ age; a2 ~~ b2
"""
WITH_MEANS = TANGLE + "a1 ~ 0*1; A ~ 1; b2 ~ i*1; b3 ~ i*1"
GROUPS = {"by": "group", "equal": ["loadings", "intercepts"]}

# Every estimator, and every way in which means, groups and gaps enter: a model, a table, options.
KINDS = {
    **{
        name: (LABELLED, "cbsem", {"estimator": name})
        for name in ("ml", "mlm", "mlr", "gls", "uls", "adf")
    },
    **{
        f"{name} in groups": (PATHS, "cbsem", {"estimator": name, **GROUPS})
        for name in ("mlr", "gls", "uls", "adf")
    },
    "fiml": (LABELLED, "cbsem_missing", {"missing": "fiml"}),
    "fiml in groups": (PATHS, "cbsem_missing", {"missing": "fiml", "estimator": "mlr", **GROUPS}),
    "em in groups": (PATHS, "cbsem_missing", {"missing": "em", **GROUPS}),
    "wlsmv": (LABELLED, "cbsem_ordinal", {"estimator": "wlsmv", "ordered": True}),
    "wlsmv with a number": (
        LABELLED + "Y ~ age; A ~~ age",
        "cbsem_ordinal",
        {"estimator": "wlsmv", "ordered": ITEMS},
    ),
}


def fitted(model, table="cbsem", rows=slice(None), **options):
    with quietly():
        return pm.cbsem(model, simulated(table).iloc[rows], **options)


@cache
def of_kind(name):
    return of_rows(name, slice(None))


def of_rows(name, rows):
    model, table, options = KINDS[name]
    return fitted(model, table, rows, **options)


def central_differences(function, at, step=1e-5):
    shifts = np.eye(len(at)) * step
    return np.array([(function(at + x) - function(at - x)) / (2 * step) for x in shifts]).T
