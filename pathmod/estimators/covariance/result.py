"""``CbsemFit``: the tables, indices and diagram of a covariance-based fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pathmod.arguments import flag, number_between
from pathmod.data.sample import MISSING_TREATMENTS, RowSample, Sample
from pathmod.display import numbers
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.intervals import interval_table, normal_limits
from pathmod.display.path_graph import Edge, Node, PathGraph, model_graph
from pathmod.display.tables import Style, Table, r_style, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import counted
from pathmod.estimators.covariance import indices, uncertainty
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.minimisation import Minimum
from pathmod.estimators.covariance.specification import Specification
from pathmod.fitting.fitted import Fitted
from pathmod.frames import frame
from pathmod.model.model import Model

_STYLE = Style(column_decimals={"t": 2}, left=("Label",))
_SECTIONS = {"=~": "Loadings", "~": "Paths", "~~": "Covariances"}


class IndexSeries(pd.Series):
    """Prints each value in a format of its own, so that a tiny p leaves the others readable."""

    def __repr__(self) -> str:
        return self.to_string(float_format="{:.7g}".format)


@dataclass(frozen=True, eq=False, repr=False)
class CbsemFit(Result, Fitted):
    """A model fitted by ``cbsem``. It prints as its summary; ``table`` has every parameter."""

    _TITLE = "Covariance-based SEM"

    _specification: Specification
    _sample: Sample
    _discrepancy: Discrepancy
    _minimum: Minimum
    _covariance: Floats | None  # of the parameters; None where inference would be wrong
    warnings: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        """The model that was fitted."""
        return self._specification.model

    @property
    def method_name(self) -> str:
        """One of "CB-SEM (ML)", "CB-SEM (GLS)" and "CB-SEM (ULS)"."""
        return f"CB-SEM ({self._discrepancy.estimator.upper()})"

    @property
    def N(self) -> int:
        """The number of rows used."""
        return self._sample.n

    @property
    def converged(self) -> bool:
        """Whether a minimum was reached. It may still be inadmissible: see ``warnings``."""
        return self._minimum.converged

    @property
    def iterations(self) -> int:
        """Steps from the start that led to these estimates."""
        return self._minimum.iterations

    @cached_property
    def _standardised(self) -> uncertainty.Quantities:
        return uncertainty.standardised_entries(self._minimum.point)

    def _standardised_cells(self, op: str) -> Floats:
        """Variables by variables, from the row to the column."""
        structure = self._specification.structure
        chosen = [entry.op == op for entry in self._specification.entries]
        cells = np.zeros((structure.size, structure.size))
        ends = structure.sources[chosen], structure.targets[chosen]
        cells[ends] = self._standardised.values[chosen]
        return cells

    @property
    def _constructs(self) -> list[int]:
        return [self._specification.numbers[name] for name in self.model.latent]

    def _among_constructs(self, cells: Floats) -> pd.DataFrame:
        names = list(self.model.latent)
        return frame(cells[np.ix_(self._constructs, self._constructs)], names, names)

    @property
    def path_coefficients(self) -> pd.DataFrame:
        """Standardised direct effects, from the row's construct to the column's."""
        return self._among_constructs(self._standardised_cells("~"))

    @property
    def outer_loadings(self) -> pd.DataFrame:
        """Standardised loadings, indicators by constructs, with zeros outside the blocks."""
        specification, model = self._specification, self.model
        cells = self._standardised_cells("=~").T
        observed = [specification.numbers[name] for name in model.observed]
        cells[observed, observed] = 1.0
        parts = list(dict.fromkeys(x for members in model.higher_order.values() for x in members))
        rows = [*range(len(model.manifest)), *(specification.numbers[name] for name in parts)]
        names = [*model.manifest, *parts]
        return frame(cells[np.ix_(rows, self._constructs)], names, list(model.latent))

    @property
    def _variances(self) -> Floats:
        variances = self._minimum.point.cov.diagonal()
        return np.where(variances > 0, variances, np.nan)

    @property
    def construct_correlations(self) -> pd.DataFrame:
        """The correlations of the constructs that the model implies."""
        sd = np.sqrt(self._variances)
        return self._among_constructs(self._minimum.point.cov / sd / sd[:, None])

    @property
    def implied_covariances(self) -> pd.DataFrame:
        """The covariances of the columns that the model implies."""
        names = list(self._specification.columns)
        return frame(self._minimum.point.implied, names, names, copy=True)

    def rSquared(self, *, digits: int = 2, na_print: str = ".") -> Table:
        """One minus the standardised disturbance variance of each endogenous construct."""
        structure = self._specification.structure
        shares = 1 - self._minimum.point.residual.diagonal() / self._variances
        explained = np.isin(self._constructs, structure.targets[structure.directed])
        column = {"R-squared": np.where(explained, shares[self._constructs], np.nan)}
        return styled(column, list(self.model.latent), style=r_style(digits, na_print))

    def _estimates(self, standardised: bool) -> tuple[Floats, Floats]:
        """Values and standard errors of the entries, and then of the defined parameters."""
        specification, point = self._specification, self._minimum.point
        count = specification.structure.count
        withheld = self._covariance is None
        covariance = (
            np.full((count, count), np.nan) if self._covariance is None else self._covariance
        )
        entries = self._standardised if standardised else uncertainty.raw_entries(point)
        found = uncertainty.with_definitions(specification, entries, covariance)
        return found.values, found.standard_errors(covariance) * (np.nan if withheld else 1.0)

    def parameters(self, standardised: bool = False, level: float = 0.95) -> Table:
        """Every parameter with its standard error, normal limits at ``level``, t and p.

        Rows read ``left op right``, or the name of a ``:=`` parameter. A fixed one has the
        standard error 0. Standardised and defined parameters get theirs by the delta method.
        """
        values, errors = self._estimates(flag("standardised", standardised))
        limits = normal_limits(values, errors, number_between("level", level, 0, 1))
        keys = [*self._specification.keys, *(x.name for x in self.model.definitions)]
        return styled(interval_table(pd.Series(values, keys), errors, limits), style=_STYLE)

    @property
    def table(self) -> Table:
        """The raw ``parameters()``, with the columns Standardised and Label."""
        labels = [entry.label or "" for entry in self._specification.entries]
        labels += [definition.name for definition in self.model.definitions]
        table = self.parameters().assign(Standardised=self._estimates(True)[0], Label=labels)
        return styled(table, style=_STYLE)

    def fit_indices(self) -> "pd.Series[float]":
        """The ``chi_square`` test, ``cfi``, ``tli``, ``rmsea`` with 90% limits, ``srmr`` and more.

        ``log_likelihood``, ``aic`` and ``bic`` are for ML only. What a warning withheld is NaN.
        """
        discrepancy, point = self._discrepancy, self._minimum.point
        covariates = self._specification.covariates
        found = indices.counts(point, covariates)
        if self.converged:
            found |= indices.descriptive(discrepancy, point.implied, found["df"])
        if self._covariance is not None:
            found |= indices.inferential(discrepancy, point, covariates)
        names = [*indices.COUNTS, *indices.TESTS, *indices.RMSEA, *indices.DESCRIPTIVE]
        names += indices.LIKELIHOOD if discrepancy.estimator == "ml" else ()
        return IndexSeries(pd.Series(found, names, dtype=float, name="fit_indices"))

    def _path_graph(self) -> PathGraph:
        """Standardised values, and every covariance that is not fixed to 0."""
        specification, graph = self._specification, model_graph(self.model)
        nodes = [Node(name, "column") for name in specification.columns]
        nodes += map(Node, specification.factors)
        drawn = {(e.source, e.target): e for e in graph.edges if e.kind != "covariance"}
        edges = []
        for entry, value in zip(specification.entries, self._standardised.values, strict=True):
            target, source = (nodes[end] for end in entry.ends)
            if entry.op != "~~":
                edge = drawn[source, target]
            elif source != target and entry.fixed != 0:
                edge = Edge(target, source, "covariance")
            else:
                continue
            shown = float(value) if np.isfinite(value) else None
            edges.append(replace(edge, name=entry.label or edge.name, value=shown))
        return PathGraph(graph.nodes, tuple(edges))

    def _parts(self) -> Iterator[Part]:
        specification = self._specification
        yield Heading(
            f"{self.method_name}: {counted(len(specification.factors), 'factor')}, "
            f"{counted(len(specification.columns), 'column')}, {self._sample.describe()}"
        )
        yield " ".join(self._how_it_went())
        if self.warnings:
            yield Heading("Warnings")
            yield from (f"- {warning}" for warning in self.warnings)
        if self.converged:
            yield Heading("Fit")
            yield from _fit_sentences(self.fit_indices())
        table = self.table.drop(columns=["Lower", "Upper"])
        titles = [
            "Variances" if e.left == e.right else _SECTIONS[e.op] for e in specification.entries
        ]
        titles += ["Defined parameters"] * len(self.model.definitions)
        for title in dict.fromkeys(titles):
            rows = table[np.array(titles) == title]
            labelled = title != "Defined parameters" and (rows["Label"] != "").any()
            yield Heading(title)
            yield styled(rows if labelled else rows.drop(columns="Label"), style=_STYLE)
        if self.model.definitions and rows["Standardised"].isna().any():
            yield "A definition has no standardised value unless each of its labels has one only."
        if len(explained := self.rSquared().dropna()):
            yield Heading("Explained variance")
            yield styled(explained.set_axis(["R²"], axis=1))

    def _how_it_went(self) -> Iterator[str]:
        sample = self._sample
        outcome = "Converged in" if self.converged else "NOT CONVERGED after"
        yield f"{counted(self._specification.structure.count, 'free parameter')}."
        yield f"{outcome} {counted(self.iterations, 'iteration')}."
        if self._covariance is not None:
            robust = self._discrepancy.estimator == "uls" and isinstance(sample, RowSample)
            yield (
                "Sandwich standard errors; the chi-square assumes normal data."
                if robust
                else "Standard errors and the chi-square assume normal data."
            )
        if isinstance(sample, RowSample) and len(sample.incomplete):
            rows = counted(len(sample.incomplete), "incomplete row")
            yield f"{rows}: {MISSING_TREATMENTS[sample.missing]}."


def _fit_sentences(found: "pd.Series[float]") -> Iterator[str]:
    found = found.dropna()
    if not found["df"]:
        yield "The model has no degrees of freedom, so its fit cannot be tested."
    elif "chi_square" in found:
        p_value = numbers.p_value(found["p_value"])
        yield (
            f"Chi-square {found['chi_square']:.3f} on {found['df']:.0f} df, p "
            f"{p_value if '<' in p_value else '= ' + p_value}. RMSEA {found['rmsea']:.3f} "
            f"({indices.RMSEA_LEVEL:.0%} interval {found['rmsea_lower']:.3f} to "
            f"{found['rmsea_upper']:.3f})."
        )
    shown = (name for name in ("cfi", "tli", *indices.DESCRIPTIVE, "aic", "bic") if name in found)
    yield ", ".join(f"{name.upper()} {found[name]:.3f}" for name in shown) + "."
