"""The fields of a fit: semPLS's, as labelled copies."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pathmod.criteria import quality
from pathmod.criteria.views import tabled
from pathmod.data.sample import RowSample, Sample
from pathmod.display.tables import Style, Table, styled
from pathmod.engine import linalg
from pathmod.engine.conventions import Conventions
from pathmod.engine.estimates import Estimates
from pathmod.engine.iteration import reported_weights
from pathmod.engine.linalg import Floats
from pathmod.fitting.conventions import changed
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.labels import Labels
from pathmod.fitting.traits import Traits, traits_of
from pathmod.frames import frame, frame_of_names
from pathmod.model.model import Block, Model


@dataclass(frozen=True, eq=False, repr=False)
class FitFields(Fitted):
    """The analyses of this package read the three private parts; users need none of them."""

    _estimator: Estimator
    _sample: Sample
    _estimates: Estimates  # a stack of one
    warnings: tuple[str, ...] = ()

    @property
    def _labels(self) -> Labels:
        return self._estimator.labels

    @property
    def _traits(self) -> Traits:
        return traits_of(self._estimator, self._sample, self.converged)

    @property
    def _conventions(self) -> Conventions:
        return self._estimator.options.conventions

    def _under(self, **conventions: Any) -> Estimates:
        """The estimates with those of these conventions that are not None."""
        return self._estimates.under(changed(self._conventions, conventions))

    @property
    def _stretch(self) -> float:
        """From values that are standardised by n - 1 to those that are reported."""
        return float(np.ravel(self._estimates.pool.stretch)[0])

    @property
    def _score_spreads(self) -> Floats:
        """(G, 1): the same for each score."""
        spreads = self._estimates.interaction_sd
        return self._stretch * (
            spreads if self._conventions.raw_products else np.ones_like(spreads)
        )

    @property
    def _cluster_df(self) -> int | None:
        """The degrees of freedom of t, if the rows lie in clusters."""
        clusters = self._sample.clusters if isinstance(self._sample, RowSample) else None
        return None if clusters is None else len(clusters) - 1

    @property
    def _supports(self) -> Floats | None:
        """(2, K): the ends between which the estimator holds its loadings and paths."""
        return None

    @property
    def _path_supports(self) -> Floats | None:
        """(2, paths): the ranges towards whose centres the paths were shrunk, if they were."""
        return None

    @property
    def _unshrunk_paths(self) -> Floats | None:
        """(paths,): GSCA's, if this fit has shrunk them."""
        return None

    def _own_sentences(self) -> Iterator[str]:
        """On the options that only this estimator has."""
        yield from ()

    @cached_property
    def _linear_estimates(self) -> Estimates:
        return self._estimator.without_products(self._estimates)

    def _among_constructs(self, values: Floats, style: Style | None = None) -> pd.DataFrame:
        """(G, G, 1) as a table of the constructs in the path model."""
        kept, names = self._labels.layout.structural, self._labels.structural_index
        cells = linalg.submatrix(values, kept, kept)[:, :, 0]
        axes = names.view(), names.view()
        return styled(cells, *axes, style) if style else frame(cells, *axes)

    def _by_indicator(self, cells: Floats, style: Style | None = None) -> pd.DataFrame:
        index, columns = self._labels.indicators, list(self._labels.constructs)
        return styled(cells, index, columns, style) if style else frame(cells, index, columns)

    def _by_construct(
        self, columns: Mapping[str, Any], style: Style | None = None, structural: bool = False
    ) -> Table:
        """Columns of shape (G,) or (G, 1) as a table."""
        layout = self._labels.layout
        kept = layout.structural if structural else np.arange(len(layout.blocks))
        cells = {name: np.ravel(column)[kept] for name, column in columns.items()}
        return styled(cells, self._labels.of(kept), style=style)

    @property
    def model(self) -> Model:
        """The model that was fitted."""
        return self._estimator.model

    @property
    def method_name(self) -> str:
        """The estimator, such as "Consistent PLS"."""
        return self._estimator.name

    @property
    def like(self) -> str | None:
        """The preset, such as "smartpls"."""
        return self._estimator.options.like

    @property
    def conventions(self) -> dict[str, Any]:
        """The value of every convention, as this fit and its analyses follow it."""
        return dict(vars(self._conventions))

    @property
    def blocks(self) -> Mapping[str, Block]:
        """Each construct's indicators, as in ``model.blocks``."""
        return self.model.blocks

    @property
    def path_coefficients(self) -> pd.DataFrame:
        """Direct effects, from the row's construct to the column's."""
        return self._among_constructs(self._estimates.paths)

    @property
    def total_effects(self) -> pd.DataFrame:
        """Direct plus indirect effects, from the row's construct to the column's."""
        return self._among_constructs(self._estimates.total_effects)

    @property
    def construct_correlations(self) -> pd.DataFrame:
        """Correlations of the constructs; corrected for attenuation in consistent PLS."""
        return self._among_constructs(self._estimates.construct_corr)

    @property
    def inner_weights(self) -> pd.DataFrame:
        """Each column holds the weights of that construct's proxy in the last iteration."""
        return self._among_constructs(self._estimates.inner_weights)

    @property
    def outer_weights(self) -> pd.DataFrame:
        """Indicators by constructs. Unless ``sum1``, they give scores of unit variance."""
        return self._by_indicator(self._labels.by_indicator(self._estimates.reported_weights[:, 0]))

    @property
    def outer_loadings(self) -> pd.DataFrame:
        """Indicators by constructs, with zeros outside the blocks."""
        return self._by_indicator(
            self._labels.by_indicator(self._estimates.reported_loadings[:, 0])
        )

    @property
    def cross_loadings(self) -> pd.DataFrame:
        """The correlation of every indicator with every construct."""
        cross = tabled(self._estimates).cross_loadings
        return self._by_indicator(cross[self._labels.first_slots, :, 0])

    @property
    def coefficients(self) -> Table:
        """Loadings (Mode A), weights (Mode B) and paths, under semPLS's labels."""
        columns = {
            "Path": self._labels.coefficient_arrows,
            "Estimate": self._estimates.coefficients[:, 0],
        }
        return styled(columns, self._labels.coefficients, style=Style(digits=2))

    @property
    def factor_scores(self) -> pd.DataFrame:
        """Standardised scores on the caller's index, computed when asked for."""
        estimates, spread = self._estimates, self._score_spreads
        return self._sample.map_rows(
            lambda values: spread * estimates.scores(values)[:, 0],
            self._labels.constructs,
            "factor_scores",
        )

    @property
    def data(self) -> pd.DataFrame:
        """The indicators as analysed, with their ``mean`` and ``sd`` in ``attrs``."""
        pool, columns = self._estimates.pool, self._sample.columns
        scaled, sd = self.scaled, pool.sd / self._stretch

        def analysed(values: Floats) -> Floats:
            if pool.quantified:
                values = pool.quantified.looked_up(values[:, None])[:, 0]
            values = np.where(np.isnan(values), pool.mean, values) if pool.fills_gaps else values
            return (values - pool.mean) / sd if scaled else values.copy()

        table = self._sample.map_rows(analysed, columns, "data")
        if isinstance(table, pd.DataFrame):
            for name, values in (("mean", pool.mean), ("sd", sd)):
                table.attrs[name] = dict(zip(columns, values[:, 0].tolist(), strict=True))
        return table

    @property
    def N(self) -> int:
        """The number of rows used."""
        return self._sample.n

    @property
    def incomplete(self) -> list[Any]:
        """The index labels of the rows with a missing value."""
        return self._sample.incomplete_labels()

    @property
    def iterations(self) -> int:
        """Passes of the algorithm, in the last stage if there are several."""
        return int(self._estimates.iterations[0])

    @property
    def converged(self) -> bool:
        """Whether the weights met the tolerance."""
        return bool(self._estimates.ok[0])

    @property
    def _history(self) -> Floats:
        """(p, iterations + 1). A member taken from a larger stack has only its last weights."""
        return np.concatenate(self._estimates.history or (self._estimates.weights,), axis=1)

    @property
    def weights_evolution(self) -> pd.DataFrame:
        """The weights at each iteration, from the start (0) on, as a long table."""
        labels, settings = self._labels, self._estimator.options.settings
        sd = self._estimates.stack.sd / self._stretch
        weights = reported_weights(self._history, sd, labels.layout, settings)
        slots, passes = weights.shape
        columns = {
            "LVs": labels.of(labels.layout.owner) * passes,
            "weights": weights.T.ravel(),
            "MVs": labels.slots * passes,
            "iteration": np.repeat(np.arange(passes), slots),
        }
        return frame_of_names(columns)

    @property
    def Hanafi(self) -> pd.DataFrame:
        """Hanafi's criteria at each iteration: the sums of |r| (f) and r² (g) over the paths."""
        layout = self._labels.layout
        source = self._estimates.stack.source(layout, self.scaled)
        with np.errstate(all="ignore"):
            corr = [source.scores(weights[:, None]).corr for weights in self._history.T]
        f, g = quality.hanafi(np.concatenate(corr, axis=2), layout)
        return pd.DataFrame({"f": f, "g": g, "iteration": np.arange(len(f))})

    @property
    def weighting_scheme(self) -> str:
        """One of "centroid", "factorial" and "path weighting"."""
        return self._estimator.options.settings.scheme.replace("path", "path weighting")

    @property
    def scaled(self) -> bool:
        """Whether the indicators were standardised."""
        return self._estimator.options.settings.scaled

    @property
    def sum1(self) -> bool:
        """Whether each block's reported weights are scaled to sum to 1."""
        return self._estimator.options.settings.sum1

    @property
    def consistent(self) -> bool:
        """Whether the estimates are corrected for attenuation."""
        return self._estimator.options.settings.consistent

    @property
    def pairwise(self) -> bool:
        """Whether semPLS's pairwise treatment of missing values was asked for."""
        return self._estimator.options.missing == "pairwise"

    @property
    def method(self) -> str:
        """The kind of correlation."""
        return self._estimator.options.method

    @property
    def convCrit(self) -> str:
        """The stopping rule."""
        return self._estimator.options.settings.criterion

    @property
    def tolerance(self) -> float:
        """The ``tol`` of the stopping rule."""
        return self._estimator.options.settings.tol

    @property
    def maxit(self) -> int:
        """The most iterations allowed."""
        return self._estimator.options.settings.maxit

    @property
    def verbose(self) -> bool:
        """Whether fitting printed its messages."""
        return self._estimator.options.verbose
