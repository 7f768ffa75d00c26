"""What a covariance-based fit stores, and how its tables are laid out by group."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from pathmod.data.sample import Sample
from pathmod.display.tables import Table, style_of, styled
from pathmod.engine.linalg import Floats, Ints
from pathmod.errors import EstimationError, OptionError
from pathmod.estimators.covariance.constructs import Solution, labels_of
from pathmod.estimators.covariance.discrepancy import Discrepancy
from pathmod.estimators.covariance.evidence import Evidence
from pathmod.estimators.covariance.minimisation import Minimum
from pathmod.estimators.covariance.options import Method
from pathmod.estimators.covariance.robust import Scaling
from pathmod.estimators.covariance.samples import counts_gaps_as_answers, evidence_of
from pathmod.estimators.covariance.slopes import Slope, slope_at
from pathmod.estimators.covariance.specification import Specification
from pathmod.frames import frame
from pathmod.model.model import Model

Tabular = TypeVar("Tabular", bound="pd.DataFrame | pd.Series[float]")


def group_index(
    groups: Sequence[Hashable], names: Sequence[str], title: str | None = None
) -> pd.MultiIndex:
    """Each row's group and name. The groups' labels keep their types and their order."""
    labels = {label: at for at, label in enumerate(dict.fromkeys(groups))}
    kind = bool if all(isinstance(x, bool) for x in labels) else object  # or .loc[True] fails
    codes, rows = pd.factorize(pd.Index(names))
    levels: Any = pd.Index(list(labels), dtype=kind, tupleize_cols=False), rows
    return pd.MultiIndex(
        levels, [[labels[x] for x in groups], codes.tolist()], names=["group", title]
    )


@dataclass(frozen=True, eq=False, repr=False)
class CbsemFields:
    _specification: Specification
    _sample: Sample
    _discrepancy: Discrepancy
    _minimum: Minimum
    _covariance: Floats | None  # of the parameters; None where inference would be wrong
    warnings: tuple[str, ...] = ()
    _method: Method = field(default=Method(), kw_only=True)
    _groups: Ints | None = field(default=None, kw_only=True)  # each row's
    _scaling: Scaling | None = field(default=None, kw_only=True)
    _shown: int | None = field(default=None, kw_only=True)  # for a member of ``fits``

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A fit of 0.1.0 has no axis for the groups."""
        if "_method" not in state:
            specification, old = replace(state["_specification"]), state["_discrepancy"]
            point = specification.structure.at(state["_minimum"].point.parameters)
            state = {
                name: state[name] for name in ("_sample", "_minimum", "_covariance", "warnings")
            } | {
                "_specification": specification,
                "_discrepancy": Discrepancy(
                    old.estimator, old.sample[None], np.array([float(old.cases)])
                ),
                "_minimum": replace(state["_minimum"], point=point),
                "_method": Method(old.estimator),
            }
        vars(self).update(state)

    @property
    def model(self) -> Model:
        """The model that was fitted."""
        return self._specification.model

    @property
    def method_name(self) -> str:
        """Such as "CB-SEM (ML)" or "CB-SEM (MLR, FIML)"."""
        return f"CB-SEM ({self._method.name})"

    @property
    def N(self) -> int:
        """The number of rows used."""
        return self._sample.n if self._shown is None else self._sizes[self._shown]

    @property
    def converged(self) -> bool:
        """Whether a minimum was reached. It may still be inadmissible: see ``warnings``."""
        return self._minimum.converged

    @property
    def iterations(self) -> int:
        """Steps from the start that led to these estimates."""
        return self._minimum.iterations

    @property
    def _sizes(self) -> list[int]:
        return [self._sample.n] if self._groups is None else np.bincount(self._groups).tolist()

    @property
    def _evidence(self) -> Evidence | None:
        return evidence_of(self._method, self._sample, self._specification.has_means, self._groups)

    @property
    def _slope(self) -> Slope:
        return slope_at(self._discrepancy, self._minimum.point)

    @cached_property
    def _solution(self) -> Solution:
        specification, sample = self._specification, self._discrepancy.sample
        return Solution(specification, labels_of(specification), self._minimum.point, sample)

    @property
    def _group_labels(self) -> tuple[Hashable, ...]:
        """None for one group, and for a member of ``fits``."""
        return self._specification.groups if self._shown is None else ()

    @property
    def _shown_groups(self) -> Sequence[int]:
        return range(len(self._sizes)) if self._shown is None else [self._shown]

    def _by_group(self, table: Callable[[int], Tabular]) -> Tabular:
        """The groups' tables one below the other, so that ``.loc[group]`` gives one back."""
        parts = [table(group) for group in self._shown_groups]
        if not (labels := self._group_labels):
            return parts[0]
        first, whole = parts[0], pd.concat(cast(list[Any], parts))
        groups = [label for label, part in zip(labels, parts, strict=True) for _ in part.index]
        whole.index = group_index(groups, list(whole.index))
        if isinstance(first, pd.DataFrame):
            whole = (
                styled(whole, style=style_of(first)) if isinstance(first, Table) else frame(whole)
            )
        return cast(Tabular, whole)

    def _require_whole(self, purpose: str) -> None:
        if self._shown is not None:
            raise OptionError(f"{purpose} takes the fit of all groups, not a member of its fits.")
        self._require_minimum(purpose)

    def _require_minimum(self, purpose: str) -> None:
        if not self.converged:
            raise EstimationError(f"{purpose} needs a converged fit.")

    def _require_test(self, purpose: str) -> None:
        self._require_minimum(purpose)
        if counts_gaps_as_answers(self._method, self._sample):
            by_ml = " and estimator='ml'" * (self._method.estimator != "ml")
            raise OptionError(
                f"{purpose} rests on the chi-square, which would count this fit's gaps as answers. "
                f"Fit again with missing='listwise', or with missing='fiml'{by_ml}."
            )
        if self._covariance is None:
            raise EstimationError(
                f"{purpose} needs a fit whose parameters the data determine. Its warnings name "
                "those that they do not."
            )
