"""Several fits side by side, whatever their estimators."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.data.labelled import expanded_columns
from pathmod.data.sample import RowSample
from pathmod.display import plots
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Table, styled
from pathmod.errors import OptionError, listing, warn
from pathmod.fitting.fit import Fit
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.overall_fit import IMPLIED

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class FitComparison(Result):
    """A column per fit: standardised paths in ``table``, ``loadings``, and ``criteria``.

    ``akaike_weights`` has those of each AIC and BIC that the fits can be compared on.
    """

    table: Table
    loadings: Table
    criteria: Table
    warnings: tuple[str, ...]
    akaike_weights: Table | None = None  # None in a result of 0.1.0

    def plot(self, ax: Any = None) -> "Figure":
        """Each path in each fit."""
        return plots.dots_by_group(self.table, "Path coefficient", ax)

    def _parts(self) -> Iterable[Part]:
        tables = {"Paths": self.table, "Loadings": self.loadings, "Criteria": self.criteria}
        for title, table in tables.items():
            yield Heading(title)
            yield table
        if self.akaike_weights is not None and not self.akaike_weights.empty:
            yield from (Heading("Akaike weights"), self.akaike_weights)
        yield from self.warnings


@recorded
def compare_fits(*fits: Any, **named: Any) -> FitComparison:
    """Put results of ``sempls``, ``gsca``, ``gme`` and ``cbsem`` side by side.

    Parameters
    ----------
    *fits
        Fits, whose columns are named by estimator; or one dict from a column's name to its fit.
    **named
        Fits by the name of their column.

    Returns
    -------
    FitComparison
        Standardised paths in ``table``, with ``loadings``, ``criteria`` and ``akaike_weights``.

    References
    ----------
    Sharma, Sarstedt, Shmueli, Kim and Thiele (2019). PLS-based model selection: the role of
    alternative explanations in information systems research. Journal of the Association for
    Information Systems 20.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> leaner = fit.model.removePath("Complaints", "Loyalty").sempls(pm.datasets.mobi())
    >>> pm.compare_fits(full=fit, leaner=leaner).criteria.loc["bic: Loyalty"].round(1).to_dict()
    {'full': -131.7, 'leaner': -134.3}
    """
    only = fits[0] if len(fits) == 1 else None
    if isinstance(only, Mapping):
        fits, named = (), {**only, **named}
    elif isinstance(only, list | tuple):
        fits = tuple(only)
    for fit in (*fits, *named.values()):
        if not isinstance(fit, Fitted):
            raise OptionError(f"compare_fits takes fitted models, not {type(fit).__name__}.")
    if len(fits) + len(named) < 2:
        raise OptionError("compare_fits needs at least two fits.")
    methods = [fit.method_name for fit in fits]
    titles = [
        x if [*methods, *named].count(x) == 1 else f"{x} {at}" for at, x in enumerate(methods, 1)
    ]
    columns = dict(zip(titles, fits, strict=True)) | named
    notes = []
    if len({fit.N for fit in columns.values()}) > 1:
        notes.append("The fits use different numbers of rows, so AIC and BIC cannot be compared.")
    elif len({fit._likelihood_of for fit in columns.values()} - {()}) > 1:
        notes.append(
            "The fits by cbsem differ in their columns or in having intercepts, so their AIC and "
            "BIC cannot be compared. means=True gives a fit intercepts."
        )
    if unsettled := [title for title, fit in columns.items() if not fit.converged]:
        notes.append(f"{listing(unsettled)} did not converge.")
    for title, fit in columns.items():
        traits = fit._traits or {}
        notes += [f"{title}: {note}" for note in IMPLIED.notes(traits) if IMPLIED.allows(traits)]
    warn(*notes)
    tables = (
        styled(
            pd.concat(
                {title: pd.Series(part(fit), dtype=float) for title, fit in columns.items()}, axis=1
            )
        )
        for part in (partial(_by_group, _paths), partial(_by_group, _loadings), _criteria)
    )
    paths, loadings, criteria = tables
    weights = _akaike_weights(criteria, list(columns.values()))
    return FitComparison(paths, loadings, criteria, tuple(notes), weights)


def _akaike_weights(criteria: pd.DataFrame, fits: Sequence[Fitted]) -> Table:
    """exp(-difference / 2), scaled to sum to 1, where several fits explain the same thing."""
    rows, cells = [], []
    for row, values in zip(criteria.index, criteria.to_numpy(), strict=True):
        kind, _, construct = row.partition(": ")
        having = np.flatnonzero(np.isfinite(values)).tolist() if kind in ("aic", "bic") else ()
        if len(having) > 1 and len({_explained(fits[at], construct) for at in having}) == 1:
            shares = np.exp((np.nanmin(values) - values) / 2)
            rows.append(row)
            cells.append(shares / np.nansum(shares))
    return styled(np.reshape(cells, (-1, len(fits))), rows, criteria.columns)


def _explained(fit: Fitted, construct: str) -> tuple[object, ...]:
    """What an information criterion is about: one construct, or else all columns."""
    model, sample = fit.model, getattr(fit, "_sample", None)
    members = model.blocks[construct] if construct else model.manifest
    parts = model.higher_order.get(construct)
    columns = sorted(x for part in parts for x in model.blocks[part]) if parts else sorted(members)
    answers: tuple[object, ...] = ()
    if isinstance(sample, RowSample):
        rows = sample.observations
        names = expanded_columns(columns, sample.levels)
        own = rows.values[[sample.columns.index(name) for name in names]]
        # Scaled values, and the rows that a robust fit keeps, depend on the model.
        chosen = rows.counted_rows().weights().tobytes(), rows.coding and id(fit)
        answers = own.tobytes(), rows.method, chosen
    on_scores = isinstance(fit, Fit) and fit.consistent and fit._conventions.uncorrected_tables
    # Two-stage least squares does not minimise the residuals that the criteria rest on.
    on_loop = any(construct in loop for loop in model.loops) and id(fit)
    return fit.N, fit.method_name, tuple(columns), answers, on_scores, on_loop, fit._likelihood_of


def _by_group(part: Callable[[Fitted], dict[str, float]], fit: Fitted) -> dict[str, float]:
    if not (groups := fit._group_fits.items()):
        return part(fit)
    return {f"{row} [{x}]": y for x, own in groups for row, y in part(own).items()}


def _paths(fit: Fitted) -> dict[str, float]:
    table = fit.path_coefficients
    if isinstance(fit, Fit) and fit._labels.written:
        paths = fit._estimates.paths[fit._labels.layout.paths][:, 0]
        return dict(zip(fit._labels.path_arrows, paths.tolist(), strict=True))
    pairs = [*fit.model.paths, *((term.right, term.left) for term in fit.model.interactions)]
    return {f"{source} -> {target}": table[target][source] for source, target in pairs}


def _loadings(fit: Fitted) -> dict[str, float]:
    table = fit.outer_loadings
    return {
        f"{name}: {member}": table[name][table.index == member].sum()
        for name, block in fit.model.blocks.items()
        for member in block
        if name in table.columns and member in table.index and name not in fit.model.observed
    }


def _r_squared(fit: Fitted) -> dict[str, float]:
    return {f"r_squared: {name}": x for name, x in fit.rSquared()["R-squared"].dropna().items()}


def _criteria(fit: Fitted) -> dict[str, float]:
    return _by_group(_r_squared, fit) | fit._criteria() | {"rows": fit.N}
