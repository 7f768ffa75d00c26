"""What a fit of composites adds to a report, and to a comparison of fits."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from pathmod.display.documents import Heading, Part
from pathmod.display.tables import styled
from pathmod.fitting.assessment import INDICES
from pathmod.fitting.overall_fit import IMPLIED

if TYPE_CHECKING:
    from pathmod.fitting.fit import Fit

# Unlike that of cbsem, this chi-square has no reference distribution, so it is not compared.
_COMPARED = ("srmr", "nfi", "fit", "afit")


def weights_and_loadings(fit: "Fit") -> pd.DataFrame:
    outer = {
        "weight": fit._estimates.reported_weights[:, 0],
        "loading": fit._estimates.reported_loadings[:, 0],
    }
    return styled(outer, fit._labels.outer_arrows)


def assessment_parts(fit: "Fit") -> Iterator[Part]:
    traits = fit._traits
    tables: dict[str, pd.DataFrame] = {
        "Weights and loadings": weights_and_loadings(fit),
        "Cross loadings": styled(fit.cross_loadings),
    }
    if INDICES.allows(traits):
        tables["Weights and loadings"]["vif"] = fit.vif("outer")["vif"].to_numpy()
        tables |= {
            "Reliability": fit.reliability(),
            "HTMT": fit.htmt().dropna(how="all").dropna(how="all", axis=1),
            "Fornell-Larcker": fit.fornell_larcker(),
            "Effects": fit.effects(),
            "Equations": fit.explained_variance(),
        }
    if fit._labels.categories:
        tables["Quantifications"] = styled(fit.quantifications().to_frame("value"))
    if IMPLIED.allows(traits):
        tables["Fit indices"] = fit._quiet_fit_indices().as_table("value")
    for title, table in tables.items():
        if not table.empty:
            yield Heading(title)
            yield table
    yield from fit._notes_on_implied if IMPLIED.allows(traits) else ()


def criteria(fit: "Fit") -> dict[str, float]:
    values, traits = dict[str, float](), fit._traits
    if INDICES.allows(traits):
        equations = fit.explained_variance()
        for column in ("r_squared_adjusted", "aic", "bic"):
            values |= {f"{column}: {name}": x for name, x in equations[column].items()}
        values["gof"] = fit.gof()["Value"]["GoF"]
    if IMPLIED.allows(traits):
        indices = fit._quiet_fit_indices().dropna()
        values |= {name: indices[name] for name in _COMPARED if name in indices}
    return values
