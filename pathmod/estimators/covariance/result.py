"""``CbsemFit``: the parameters, indices, scores and diagram of a covariance-based fit."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, number_between
from pathmod.data.sample import MomentSample
from pathmod.display.calls import members
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.intervals import interval_columns, normal_limits
from pathmod.display.path_graph import Edge, Node, PathGraph, model_graph
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import OptionError, counted
from pathmod.estimators.covariance import indices, summary, uncertainty
from pathmod.estimators.covariance.assessment import CbsemAssessment
from pathmod.estimators.covariance.estimation import estimate
from pathmod.estimators.covariance.fields import group_index
from pathmod.estimators.covariance.minimisation import Minimum
from pathmod.estimators.covariance.modification import modifications
from pathmod.estimators.covariance.samples import Prepared
from pathmod.estimators.covariance.scores import METHODS, Scorer
from pathmod.estimators.covariance.specification import Specification
from pathmod.fitting.fingerprint import Fingerprint
from pathmod.fitting.fitted import Fitted
from pathmod.frames import frame, text_index

_COMPARED_IF_SCALED = (
    "chi_square_scaled",
    "cfi_scaled",
    "rmsea_scaled",
    "cfi_robust",
    "rmsea_robust",
)


class IndexSeries(pd.Series):
    """Prints each value in a format of its own, so that a tiny p leaves the others readable."""

    def __repr__(self) -> str:
        return self.to_string(float_format="{:.7g}".format)


@dataclass(frozen=True, eq=False, repr=False)
class CbsemFit(CbsemAssessment, Result, Fitted):
    """A model fitted by ``cbsem``. It prints as its summary; ``table`` has every parameter.

    With groups, each table has them as the first level of its index.
    """

    _TITLE = "Covariance-based SEM"
    _BY_COVARIANCES = True

    @classmethod
    def _of(
        cls, specification: Specification, prepared: Prepared, minimum: Minimum | None = None
    ) -> Self:
        outcome, sample = estimate(specification, prepared, minimum), prepared.sample
        return cls(
            *(specification, sample, prepared.discrepancy, outcome.minimum, outcome.covariance),
            warnings=(*sample.notes, *outcome.notes),
            _method=prepared.method,
            _groups=prepared.groups,
            _scaling=outcome.scaling,
        )

    @property
    def fits(self) -> dict[Hashable, "CbsemFit"]:
        """By group: this fit with that group's tables and diagram. Empty without ``by=``."""
        own = {label: replace(self, _shown=at) for at, label in enumerate(self._group_labels)}
        return members(self, "fits", own)

    @property
    def implied_covariances(self) -> pd.DataFrame:
        """The covariances of the columns that the model implies."""
        names, implied = list(self._specification.columns), self._minimum.point.implied
        return self._by_group(lambda at: frame(implied[at], names, names, copy=True))

    @property
    def _fingerprint(self) -> Fingerprint:
        specification = self._specification
        shown = "all groups" if self._shown is None else "one group of several"
        return Fingerprint.of(
            *(self.method_name, self.model, self._sample, self.N),
            self._minimum.point.values.ravel(),
            groups=(specification.groups, "other groups" if specification.groups else "no groups"),
            shown=(self._shown, shown),
            parameters=(self._n_parameters, counted(self._n_parameters, "free parameter")),
        )

    @property
    def _n_parameters(self) -> int:
        return self._specification.structure.count + len(self._specification.thresholds)

    @cached_property
    def _row_names(self) -> list[str]:
        specification = self._specification
        own = [*specification.keys, *specification.thresholds]
        return own * len(self._sizes) + [x.name for x in self.model.definitions]

    @property
    def _row_index(self) -> "pd.Index[Any]":
        """Of all rows. Definitions are in the group "", as they may compare groups."""
        specification = self._specification
        if not specification.groups:
            return text_index(self._row_names)
        groups = [label for label in specification.groups for _ in specification.keys]
        return group_index(
            groups + [""] * len(self.model.definitions), self._row_names, "parameter"
        )

    @np.errstate(all="ignore")
    def _values(self, standardised: bool) -> Floats:
        point, thresholds = self._minimum.point, self._discrepancy.thresholds
        return uncertainty.row_values(self._specification, point, thresholds, standardised)[:, 0]

    @np.errstate(all="ignore")
    def _errors(self, standardised: bool) -> Floats:
        specification, covariance = self._specification, self._covariance
        if covariance is None:
            return np.full(len(self._row_names), np.nan)
        point, thresholds = self._minimum.point, self._discrepancy.thresholds
        found = uncertainty.row_quantities(
            specification, point, thresholds, standardised, covariance
        )
        errors = found.standard_errors(covariance)
        errors[list(specification.structure.derived)] = np.nan
        return errors

    def _columns(self, standardised: bool, level: float) -> dict[str, Any]:
        values, errors = self._values(standardised), self._errors(standardised)
        return interval_columns(values, errors, normal_limits(values, errors, level))

    def _all_rows(self, index: "pd.Index[Any] | None" = None) -> Table:
        specification = self._specification
        labels = [entry.label or "" for entries in specification.by_group for entry in entries]
        labels += [""] * len(specification.thresholds) + [x.name for x in self.model.definitions]
        columns = self._columns(False, 0.95) | {"Standardised": self._values(True)}
        columns["Label"] = text_index(labels).array
        return styled(columns, self._row_names if index is None else index, style=summary.STYLE)

    def _own_rows(self, table: Table) -> Table:
        if self._shown is None:
            return table
        size = len(self._specification.keys)
        rows = table.iloc[self._shown * size :][:size].set_axis(self._specification.keys)
        return styled(rows, style=summary.STYLE)

    def parameters(self, standardised: bool = False, level: float = 0.95) -> Table:
        """Every parameter with its standard error, normal limits at ``level``, t and p.

        Rows read ``left op right``, or the name of a ``:=`` parameter. A fixed one has the
        standard error 0. Standardised and defined parameters get theirs by the delta method.
        """
        columns = self._columns(
            flag("standardised", standardised), number_between("level", level, 0, 1)
        )
        return self._own_rows(styled(columns, self._row_index, style=summary.STYLE))

    @property
    def table(self) -> Table:
        """The raw ``parameters()``, with the columns Standardised and Label."""
        return self._own_rows(self._all_rows(self._row_index))

    @cached_property
    def _test(self) -> indices.Test:
        chi_square = float(self._discrepancy.cases.sum()) * max(self._minimum.value, 0.0)
        if self._method.estimator == "uls":
            with np.errstate(all="ignore"):
                chi_square = float(indices.chi_square(self._slope))
        return indices.Test(chi_square, self._specification.structure.df, self._scaling)

    @cached_property
    @np.errstate(all="ignore")
    def _indices(self) -> dict[str, float]:
        specification, discrepancy, method = self._specification, self._discrepancy, self._method
        found: dict[str, float] = {
            "n_parameters": self._n_parameters,
            "df": specification.structure.df,
            "baseline_df": indices.baseline_df(specification),
        }
        if self.converged:
            found |= indices.descriptive(discrepancy, self._minimum.point)
        if self._covariance is not None and not indices.has_no_test(method, self._minimum.point):
            null = indices.baseline_test(specification, discrepancy, method, self._evidence)
            found |= indices.inferential(method, discrepancy, self._test, null, self._n_parameters)
        return found

    def fit_indices(self) -> "pd.Series[float]":
        """The ``chi_square`` test, ``cfi``, ``tli``, ``rmsea`` with 90% limits, ``srmr`` and more.

        MLM, MLR and WLSMV add keys that end in ``_scaled``, and the first two, for complete rows,
        in ``_robust``. ``aic`` and ``bic`` need a likelihood. What a warning withheld is NaN.
        """
        names = list(indices.names(self._method))
        values = np.array([self._indices.get(name, np.nan) for name in names])
        return IndexSeries(values, text_index(names), name="fit_indices")

    def modification_indices(self) -> Table:
        """What the chi-square would drop by if one more parameter were free, largest first.

        ``mi`` is that drop, ``epc`` the parameter's expected change, and ``p_value`` its test.
        """
        from scipy.special import chdtrc

        if (estimator := self._method.estimator) in ("wlsmv", "uls"):
            how = (
                "and compare the fits by chi_square_difference"
                if estimator == "wlsmv"
                else "under ML"
            )
            raise OptionError(
                f"{estimator.upper()} has no modification indices, as its weights make them no "
                f"test. Free a parameter {how}."
            )
        self._require_test("modification_indices")
        with np.errstate(all="ignore"):
            keys, found, changes = modifications(self._specification, self._slope)
        shown = np.isin(np.arange(len(found)), self._shown_groups)[:, None]
        groups, places = np.nonzero(np.isfinite(found) & shown)
        order = np.argsort(-found[groups, places], kind="stable")
        groups, places = groups[order], places[order]
        names, labels, values = (
            [keys[at] for at in places],
            self._group_labels,
            found[groups, places],
        )
        index = group_index([labels[at] for at in groups], names, "parameter") if labels else names
        columns = {"mi": values, "epc": changes[groups, places], "p_value": chdtrc(1, values)}
        footer = "These are not scaled, so they assume normal data." * self._method.is_scaled
        return styled(columns, index, style=Style(footer=footer))

    def scores(self, method: str = "regression") -> pd.DataFrame:
        """Factor scores by "regression" or "bartlett", on the index of the rows that were used.

        A row with gaps is scored from the answers that it has.
        """
        method = choice("method", method.lower() if isinstance(method, str) else method, METHODS)
        specification, sample, names = (
            self._specification,
            self._sample,
            list(self._specification.factors),
        )
        if self._method.estimator == "wlsmv":
            raise OptionError(
                "WLSMV has no factor scores, as they are no linear function of ordinal answers. "
                "A fit by ML, without ordered=, has them."
            )
        if not names:
            raise OptionError("The model has no factor to give scores for.")
        self._require_minimum("scores")
        evidence, point = self._evidence, self._minimum.point
        if evidence is None:
            assert isinstance(sample, MomentSample)
            scorer = Scorer.of(specification, point, 0, sample.moments.mean[:, 0], method)
            return sample.map_rows(scorer, names, "scores")
        found, used = np.empty((sample.n, len(names))), np.zeros(sample.n, bool)
        for at in self._shown_groups:
            part, rows = evidence.parts[at], evidence.rows[at]
            with np.errstate(all="ignore"):
                mean = (
                    point.implied_means[at] if specification.has_means else part.stack().mean[:, 0]
                )
                found[rows] = Scorer.of(specification, point, at, mean, method)(part.values).T
            used[rows] = True
        return frame(found[used], sample.rows("scores").index[used], names)

    def _edges(self) -> Iterator[tuple[int, Edge]]:
        """Every arrow, and every covariance that is not fixed to 0, by the number of its entry."""
        specification = self._specification
        nodes = [Node(name, "column") for name in specification.columns]
        nodes += map(Node, specification.factors)
        drawn = {
            (e.source, e.target): e for e in model_graph(self.model).edges if e.kind != "covariance"
        }
        absent = (specification.structure.fixed == 0).all(axis=0)
        for at, entry in enumerate(specification.entries):
            if entry.op != "~1" and entry.left != entry.right:
                target, source = (nodes[end] for end in entry.ends)
                if entry.op != "~~":
                    yield at, drawn[source, target]
                elif not absent[at]:
                    yield at, Edge(target, source, "covariance")

    def _path_graph(self) -> PathGraph:
        """Standardised values."""
        entries, edges = self._specification.by_group, []
        with np.errstate(all="ignore"):
            values = uncertainty.standardised_values(self._minimum.point).tolist()
        for at, edge in self._edges():
            first, *others = (
                replace(
                    edge,
                    name=entries[group][at].label or edge.name,
                    value=values[group][at] if np.isfinite(values[group][at]) else None,
                )
                for group in self._shown_groups
            )
            edges.append(replace(first, others=tuple(others)))
        groups = tuple(map(str, self._group_labels))
        return PathGraph(model_graph(self.model).nodes, tuple(edges), groups, standardised=True)

    def _parts(self) -> Iterator[Part]:
        return summary.parts(self)

    def _assessment(self) -> Iterator[Part]:
        tables: dict[str, pd.DataFrame] = {"Effects": self.effects()}
        if self._specification.factors:
            tables = {
                "Reliability": self.reliability(),
                "HTMT": self.htmt().dropna(how="all").dropna(how="all", axis=1),
                "Fornell-Larcker": self.fornell_larcker(),
            } | tables
        tables["Fit indices"] = styled(self.fit_indices().dropna().to_frame("value"))
        for title, table in tables.items():
            yield from () if table.empty else (Heading(title), table)

    def _criteria(self) -> dict[str, float]:
        found = self.fit_indices().dropna()
        usual = {x: y for x, y in super()._criteria().items() if x != "nfi"}  # PLS's is another
        return usual | {x: found[x] for x in _COMPARED_IF_SCALED if x in found}

    @property
    def _group_fits(self) -> dict[Hashable, Any]:
        return self.fits

    @property
    def _likelihood_of(self) -> tuple[object, ...]:
        """Free intercepts leave the likelihood as it is, but count in the criteria."""
        if self._method.minimised != "ml":
            return ()
        return self._specification.has_means, frozenset(self._specification.columns)
