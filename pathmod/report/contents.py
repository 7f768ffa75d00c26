"""What a report holds, whatever its format."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathmod.display.diagram import pathDiagram
from pathmod.display.documents import Heading, Part, Printable, parts_of
from pathmod.display.graphviz import Diagram
from pathmod.display.tables import styled
from pathmod.errors import OptionError, PathmodWarning
from pathmod.fitting.effects import effect_pairs
from pathmod.fitting.fit import Fit
from pathmod.fitting.overall_fit import why_nothing_is_implied
from pathmod.fitting.summary import headline, method_sentences
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.version import __version__

_TITLES = {
    "CbsemFit": "Covariance-based SEM",
    "GofTest": "GoF test",
    "GscaFit": "GSCA",
    "Micom": "MICOM",
    "MonteCarlo": "Monte Carlo study",
}


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part] = ()
    pictures: Sequence[Any] = ()  # diagrams, figures, or functions that plot
    verbatim: str = ""
    illustration: bool = False  # its words only explain its pictures


def sections(fit: Any, results: Sequence[tuple[str | None, Any]]) -> list[Section]:
    if not hasattr(fit, "method_name"):
        raise OptionError(f"report takes the path, then a fitted model, not {type(fit).__name__}.")
    boots = [result for _, result in results if isinstance(result, Bootstrap)]
    if any(
        not isinstance(fit, Fit) or not boot.fitted_model.coef().equals(fit.coef())
        for boot in boots
    ):
        raise OptionError("The bootstrap belongs to another fit than the one reported.")
    labels = "significance" if boots else "values"
    diagram = pathDiagram(
        boots[0] if boots else fit, edge_labels=labels, rSquared=True, size=(10, 12)
    )
    legend = "An arrow to an indicator shows its loading, and one from an indicator its weight."
    if boots:
        legend += " Stars: the p of t is below 0.05, 0.01 or 0.001."
        legend += " Dashed one-way arrows: the 95% percentile interval holds zero."
    found = [
        Section("Methods", [" ".join(_methods(fit, results))], verbatim=str(fit.model)),
        Section("Diagram", [legend], [diagram], illustration=True),
        Section("Summary", parts_of(fit)),
    ]
    if isinstance(fit, Fit):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PathmodWarning)  # an undefined index shows as a dot
            found.append(Section("Assessment", list(_assessment(fit))))
    return found + [_section(title, result) for title, result in results]


def _methods(fit: Any, results: Sequence[tuple[str | None, Any]]) -> Iterator[str]:
    if isinstance(fit, Fit):
        yield f"{headline(fit)}."
        yield from method_sentences(fit)
        yield f"Stopping rule: {fit.convCrit} change, at most {fit.maxit:,} iterations."
    else:
        yield f"{fit.method_name} on {fit.N:,} rows."
    for title, result in results:
        if isinstance(result, Bootstrap):
            yield f"95% percentile intervals rest on {result.nboot:,} resamples: {result.call}."
        elif getattr(result, "seed", None) is not None:
            yield f"{title or _title(result)}: seed {result.seed}."
    yield f"Software: pathmod {__version__}, NumPy {np.__version__} and pandas {pd.__version__}."


def _assessment(fit: Fit) -> Iterator[Part]:
    estimates, labels = fit._estimates, fit._labels
    outer = {
        "weight": estimates.reported_weights[:, 0],
        "loading": estimates.loadings[:, 0],
        "vif": fit.vif("outer")["vif"].to_numpy(),
    }
    tables: dict[str, pd.DataFrame] = {
        "Weights and loadings": styled(outer, labels.outer_arrows),
        "Cross loadings": styled(fit.cross_loadings),
        "Reliability": fit.reliability(),
        "HTMT": fit.htmt().dropna(how="all").dropna(how="all", axis=1),
        "Fornell-Larcker": fit.fornell_larcker(),
        "Effects": fit.effects(),
        "Equations": fit.explained_variance(),
    }
    if not why_nothing_is_implied(fit._estimator):
        tables["Fit indices"] = fit.fit_indices().to_frame("value")
    for title, table in tables.items():
        if not table.empty:
            yield Heading(title)
            yield table


def _bootstrap(boot: Bootstrap) -> Iterator[Part]:
    labels = boot.fitted_model._labels
    wanted = {
        "paths": len(labels.path_arrows),
        "weights": True,
        "loadings": True,
        "indirect_effects": len(effect_pairs(labels.layout, indirect_only=True)[0]),
        "defined_parameters": labels.definitions,
    }
    yield from boot.warnings
    for name in (name for name, present in wanted.items() if present):
        yield Heading(f"Bootstrap of {name.replace('_', ' ')}")
        yield styled(boot.summary(of=name).table)


def _title(result: Any) -> str:
    """``FitComparison`` becomes "Fit comparison"."""
    name = "Table" if isinstance(result, pd.DataFrame | pd.Series) else type(result).__name__
    if isinstance(result, pd.Series) and isinstance(result.name, str):
        return result.name
    words = "".join(f" {x}" if x.isupper() else x for x in name).strip().capitalize()
    return _TITLES.get(name, words)


def _section(title: str | None, result: Any) -> Section:
    title = title or _title(result)
    if isinstance(result, Diagram) or hasattr(result, "savefig"):
        return Section(title, pictures=[result])
    if isinstance(result, Bootstrap):
        has_paths = result.fitted_model.model.paths
        return Section(title, list(_bootstrap(result)), [result.plot] if has_paths else [])
    plots = [result.plot] if isinstance(result, Printable) and hasattr(result, "plot") else []
    return Section(title, parts_of(result), plots)
