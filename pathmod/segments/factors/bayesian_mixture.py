"""The result of ``bayes_stemm``."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import flag, names, number_between
from pathmod.display import charts
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import OptionError, counted, import_extra, listing, suggestion
from pathmod.frames import frame
from pathmod.segments.factors.factor_classes import FactorClasses
from pathmod.segments.factors.factor_mixture import FactorMixture
from pathmod.segments.factors.gibbs import Priors
from pathmod.segments.factors.sharing import ClassModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = Style(column_decimals={"r_hat": 2, "ess": 0})
_HIGHEST_R_HAT, _LEAST_ESS = 1.05, 100
_TRACED_ROWS, _MOST_PANELS = 6, 60


def drawn_rows(model: ClassModel) -> list[str]:
    """A definition keeps the name "proportion", if it has that."""
    return [*model.row_names, "class " * ("proportion" in model.row_names) + "proportion"]


def diagnostics() -> Any:
    return import_extra("arviz_stats.base", "bayes_stemm", "arviz-stats").array_stats


def _varies(draws: Floats) -> np.ndarray:
    """Beyond rounding, over the first axis."""
    return np.asarray(np.ptp(draws, axis=0) > 1e-12 * np.abs(draws).max(axis=0))


def _described(draws: Floats, level: float) -> dict[str, Any]:
    """Of (B, k)."""
    tail, varies = (1 - number_between("level", level, 0, 1)) / 2, _varies(draws)
    lower, upper = np.where(varies, np.quantile(draws, [tail, 1 - tail], axis=0), np.nan)
    mean = np.where(varies | np.isnan(draws).any(axis=0), draws.mean(axis=0), draws[0])
    sd = draws.std(axis=0, ddof=1) * varies
    return {"Estimate": mean, "Std.Error": sd, "Lower": lower, "Upper": upper}


def mixing(draws: Floats, chains: int) -> Floats:
    """(2, k): rank-normalised R̂ and bulk ESS of (B, k). A lone chain is taken as two halves."""
    found, varies, stats = np.full((2, draws.shape[1]), np.nan), _varies(draws), diagnostics()
    _, first, copies = np.unique(draws[:2, varies], True, True, axis=1)  # classes share columns
    chains = max(chains, 2)
    own = draws[: len(draws) // chains * chains, varies][:, first]
    own = own.reshape(chains, len(own) // chains, -1)
    for row, measure in zip(found, (stats.rhat, stats.ess), strict=True):
        row[varies] = measure(own, chain_axis=0, draw_axis=1)[copies.ravel()]
    return found


def mixing_notes(found: Floats, names: Sequence[str], classes: int) -> Iterator[str]:
    """``found`` is (2, K × rows)."""
    r_hat, ess = found.reshape(2, classes, -1)
    if (slow := ((r_hat > _HIGHEST_R_HAT) | (ess < _LEAST_ESS)).any(axis=0)).any():
        worst = np.flatnonzero(slow)[np.argsort(ess[:, slow].min(axis=0))]
        yield (
            f"The chains have not mixed for {listing((names[at] for at in worst), 6)}: R-hat is up "
            f"to {np.nanmax(r_hat):.2f} (limit {_HIGHEST_R_HAT}), and the effective sample size "
            f"down to {np.nanmin(ess):,.0f} (limit {_LEAST_ESS}). Raise draws, and look at trace()."
        )


@dataclass(frozen=True, eq=False, repr=False)
class BayesianMixture(FactorClasses):
    """The classes of ``maximum_likelihood``, with draws from the posterior.

    ``converged`` says whether the chains mixed, and ``switched`` is the share of the draws whose
    classes were put back in order. ``waic`` is on the scale of a deviance.
    """

    maximum_likelihood: FactorMixture
    waic: float
    switched: float
    _priors: Priors
    _chains: int
    _warmup: int
    _scores: Floats  # (factors, n)
    _mixing: Floats  # (2, K × rows), of the raw rows

    @property
    def starts(self) -> Table:
        """Those of ``maximum_likelihood``, at whose best all chains began."""
        return self.maximum_likelihood.starts

    def scores(self) -> pd.DataFrame:
        """Each row's factors: their means over the draws and the classes."""
        return frame(self._scores.T, self._sample.index, self._model.one.factors, copy=True)

    @property
    def draws(self) -> pd.DataFrame:
        """A row for each chain and draw; a column for each class's parameters and proportion."""
        rows = np.dstack([self._rows(self._parameters, False), self._proportions])
        counts = self._chains, len(rows) // self._chains
        index = pd.MultiIndex.from_product(
            [range(1, count + 1) for count in counts], names=["chain", "draw"]
        )
        columns = self._by_class(drawn_rows(self._model))
        return frame(rows.reshape(len(rows), -1), index, columns)

    def _flat(self, standardised: bool) -> Floats:
        return self._rows(self._parameters, standardised).reshape(len(self._parameters), -1)

    @cached_property
    def _standardised_mixing(self) -> Floats:
        return mixing(self._flat(True), self._chains)

    def parameters(self, standardised: bool = False, level: float = 0.95) -> Table:
        """Posterior means, standard deviations and quantiles, with ``r_hat`` and ``ess``."""
        columns = _described(self._flat(flag("standardised", standardised)), level)
        r_hat, ess = self._standardised_mixing if standardised else self._mixing
        columns |= {"r_hat": r_hat, "ess": ess}
        return styled(columns, self._by_class(self._model.row_names), style=_STYLE)

    def differences(self, level: float = 0.95) -> Table:
        """For each pair of classes, the posterior of the differences in what they do not share."""
        self._require_classes("differences")
        rows, pairs = self._model.differing, list(combinations(range(self.classes), 2))
        values = self._rows(self._parameters, False)[..., rows]
        apart = np.hstack([values[:, a] - values[:, b] for a, b in pairs])
        columns = _described(apart, level) | {"share_positive": (apart > 0).mean(axis=0)}
        named = [f"{a + 1} - {b + 1}" for a, b in pairs], [self._model.row_names[x] for x in rows]
        index = pd.MultiIndex.from_product(named, names=["classes", "parameter"])
        return styled(columns, index, style=Style(footer="These presume that the classes exist."))

    def trace(self, rows: str | Sequence[str] | None = None, ax: Any = None) -> "Figure":
        """The chains of these rows of ``draws``, with a column for each class.

        By default they are the proportion and the parameters that mix worst.
        """
        known, draws = drawn_rows(self._model), self.draws
        ess = np.nan_to_num(self._mixing[1], nan=np.inf).reshape(self.classes, -1).min(axis=0)
        slowest = [known[at] for at in np.argsort(ess)[: min(np.isfinite(ess).sum(), _TRACED_ROWS)]]
        chosen = names("rows", rows) or (known[-1:] * (self.classes > 1) + slowest)[:_TRACED_ROWS]
        for name in (name for name in chosen if name not in known):
            raise OptionError(f"rows names {name!r}, which draws lacks.{suggestion(name, known)}")
        if (count := len(chosen) * self.classes) > _MOST_PANELS:
            raise OptionError(
                f"That is {count} panels; the limit is {_MOST_PANELS}. Name fewer rows."
            )
        figure, panels = charts.panels(count, ax, (4.0, 1.5), self.classes)
        shown = ((number, name) for name in chosen for number in self._numbers)
        for axes, (number, name) in zip(panels, shown, strict=True):
            chains = draws[number, name].to_numpy().reshape(self._chains, -1).T
            axes.plot(np.arange(1, len(chains) + 1), chains, linewidth=0.4, alpha=0.6)
            axes.set_title(charts.folded(f"Class {number}: {name}", 45), size=9, loc="left")
        for axes in panels[-self.classes :]:
            axes.set_xlabel("Draw")
        return figure

    @property
    def _method_name(self) -> str:
        return "Bayesian STEMM"

    def _parts(self) -> Iterator[Part]:
        priors, draws = self._priors, len(self._parameters) // self._chains
        yield self._heading()
        sentences = [
            f"{counted(self._chains, 'chain')} of {draws:,} draws after {self._warmup:,} to warm "
            f"up (seed {self.seed}), begun at the maximum of the likelihood. Priors: prior_sd="
            f"{priors.sd:g}, prior_variance={priors.variance:g}, concentration="
            f"{priors.concentration:g}. WAIC is {self.waic:.1f}.",
            *self._on_sharing(),
        ]
        yield " ".join(sentences)
        yield from self._warning_parts()
        if len(self.maximum_likelihood._comparison) > 1:
            yield "The number of classes has the lowest BIC; see maximum_likelihood.comparison."
        if self.classes > 1:
            yield (
                "Answers that are not normal make classes where there are none. "
                "maximum_likelihood.likelihood_ratio_test(classes=1) is the test against "
                "homogeneous normal data."
            )
        yield Heading("Classes")
        yield self._size_table(proportion=self.proportions)
        table = self.parameters().assign(Standardised=self._flat(True).mean(axis=0))
        yield from self._estimate_parts(styled(table, style=_STYLE))
        if self.classes > 1:
            yield from (Heading("Differences between the classes"), self.differences())
