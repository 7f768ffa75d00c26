"""``Fitted``: what every estimator returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from pathmod.display.diagram import pathDiagram
from pathmod.display.documents import Part, Summary, Titled
from pathmod.display.path_graph import PathGraph, model_graph
from pathmod.fitting.fingerprint import Fingerprint
from pathmod.model.model import Model

if TYPE_CHECKING:
    from pathmod.fitting.traits import Traits


class Fitted(Titled, ABC):
    """The members that the results of ``sempls``, ``gsca``, ``gme`` and ``cbsem`` share.

    ``report``, ``compare_fits`` and ``pathDiagram`` take any of them. ``warnings`` holds what
    fitting warned of.
    """

    _BY_COVARIANCES: ClassVar[bool] = False  # a result of ``cbsem``, which has its own refits

    warnings: tuple[str, ...]

    @property
    @abstractmethod
    def model(self) -> Model:
        """The model that was fitted."""

    @property
    @abstractmethod
    def method_name(self) -> str:
        """The estimator, such as "Consistent PLS"."""

    @property
    @abstractmethod
    def N(self) -> int:
        """The number of rows used."""

    @property
    @abstractmethod
    def converged(self) -> bool:
        """Whether the estimates met the tolerance."""

    @property
    @abstractmethod
    def iterations(self) -> int:
        """The steps that led to the estimates."""

    @property
    @abstractmethod
    def path_coefficients(self) -> pd.DataFrame:
        """Standardised direct effects, from the row's construct to the column's."""

    @property
    @abstractmethod
    def outer_loadings(self) -> pd.DataFrame:
        """Standardised loadings, indicators by constructs, with zeros outside the blocks."""

    @property
    @abstractmethod
    def construct_correlations(self) -> pd.DataFrame:
        """The correlations of the constructs."""

    @abstractmethod
    def rSquared(self, *, digits: int = 2, na_print: str = ".") -> pd.DataFrame:
        """The column "R-squared", by construct."""

    @abstractmethod
    def fit_indices(self) -> "pd.Series[float]":
        """How well the model as a whole accounts for the data."""

    @abstractmethod
    def summary(self) -> Summary:
        """The fit laid out for reading."""

    pathDiagram = pathDiagram

    if TYPE_CHECKING:  # A higher layer defines this, and pathmod/functions.py attaches it.
        bootsempls: ClassVar[Callable[..., Any]]

    # The hooks below serve analyses, diagrams, reports and comparisons. An estimator overrides
    # those for which it has more to say.

    @property
    def _traits(self) -> "Traits | None":
        """None for an estimator that no analysis takes."""
        return None

    @property
    def _fingerprint(self) -> Fingerprint:
        paths, loadings = self.path_coefficients, self.outer_loadings
        estimates = np.concatenate([paths, loadings], axis=None)
        return Fingerprint(self.N, estimates, {"n": (self.N, f"N = {self.N:,}")})

    @property
    def _subjects(self) -> tuple[Fingerprint, ...]:
        return (self._fingerprint,)

    @property
    def _group_fits(self) -> Mapping[Hashable, "Fitted"]:
        """Each group's part, if one fit holds several."""
        return {}

    @property
    def _likelihood_of(self) -> tuple[object, ...]:
        """Information criteria of the whole model compare only fits that agree in this."""
        return ()

    def _path_graph(self) -> PathGraph:
        return model_graph(self.model)

    def _assessment(self) -> Iterator[Part]:
        """What a report holds beyond the summary."""
        yield from ()

    def _criteria(self) -> dict[str, float]:
        """The rows of ``compare_fits`` beyond R²."""
        indices = self.fit_indices().dropna()
        return {name: indices[name] for name in _COMPARED if name in indices}


_COMPARED = ("srmr", "nfi", "chi_square", "df", "cfi", "tli", "rmsea", "aic", "bic")
