"""``nca``: necessary condition analysis of the scores."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, names, number_between, whole_number
from pathmod.data.preparation import Treatment, row_sample
from pathmod.data.tables import as_table
from pathmod.display import charts
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import DataError, ModelError, OptionError, listing, warn
from pathmod.fitting.effects import construct_number, reach
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import (
    NEEDS_GIVEN_ROWS,
    NEEDS_INDEPENDENCE,
    NEEDS_ROWS,
    NEEDS_WHOLE_ROWS,
    Scope,
)
from pathmod.fitting.traits import CONSTRAINTS, REFITTABLE, Trait
from pathmod.model.model import Model
from pathmod.model.relations import Relation
from pathmod.prediction.ceilings import CEILINGS, TIE, Corner, p_values
from pathmod.resampling.multiplicity import ADJUSTMENTS, adjusted_p_values
from pathmod.resampling.seeds import Seed, resolve_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCOPE = Scope(
    takes={
        *REFITTABLE - {Trait.WEIGHTS, Trait.KEPT_GAPS},
        *CONSTRAINTS,
        *(Trait.COMPONENT_PATH, Trait.CATEGORICAL, Trait.INSTRUMENTS, Trait.VAN_RIEL, Trait.GME),
    },
    refuses={
        **NEEDS_ROWS,
        Trait.KEPT_GAPS: NEEDS_WHOLE_ROWS[Trait.KEPT_GAPS],
        Trait.WEIGHTS: (OptionError, "Single rows decide {purpose}, so it cannot honour {trait}."),
        **NEEDS_INDEPENDENCE,
        **NEEDS_GIVEN_ROWS,
    },
    cautions={Trait.FILLED_GAPS: "A row with column means in its gaps may decide a ceiling."},
)
ONLY_INDEPENDENCE = (
    "The null of the test is independence, not the lack of necessity: ordinary correlated data "
    "mostly pass it, and single rows decide the effect size."
)
_UNITS = {
    "percent_range": "percent of their ranges",
    "scores": "their own values, for percents of the target's range",
    "percent_below": "percent of the rows that fall short, for percents of the target's range",
}
_MOST_PEERS_NAMED = 12


@dataclass(frozen=True, eq=False, repr=False)
class NecessaryConditions(Result):
    """``table`` has each condition's ``effect_size``, ``accuracy`` and ``p_value``."""

    _TITLE = "Necessary conditions"

    table: Table
    target: str
    ceiling: str
    permutations: int
    adjust: str
    seed: int
    warnings: tuple[str, ...]
    _scores: pd.DataFrame  # the conditions, then the target

    def _corners(self) -> Iterator[tuple[str, Floats, Corner]]:
        outcome = self._scores[self.target].to_numpy()
        for name in self.table.index:
            yield name, (values := self._scores[name].to_numpy()), Corner.of(values, outcome)

    def bottlenecks(
        self, levels: Iterable[float] | float = range(0, 101, 10), units: str = "percent_range"
    ) -> Table:
        """What each level of the target, in percent of its range, needs of each condition.

        ``units`` is "percent_range", "scores", or "percent_below" for the rows that fall short.
        A cell prints as NN where nothing is needed, and is missing where no value would do.
        """
        given = list(levels) if isinstance(levels, Iterable) else [levels]
        shares = np.array([number_between("A level", x, -np.inf) for x in given]) / 100
        if not len(shares) or shares.min() < 0 or shares.max() > 1:
            raise OptionError("levels are percents of the target's range, from 0 to 100.")
        columns, idle = {}, []
        for name, values, corner in self._corners():
            needed = corner.bottlenecks(shares, self.ceiling)
            forms = (
                100 * needed,
                values.min() + needed * np.ptp(values),
                corner.percent_below(needed),
            )
            columns[name] = dict(zip(_UNITS, forms, strict=True))[choice("units", units, _UNITS)]
            idle.append(needed == 0)
        footer = f"The conditions are in {_UNITS[units]}. NN: not necessary."
        decimals = 3 if units == "scores" else 1
        style = Style(decimals=decimals, hidden=np.array(idle).T, hidden_print="NN", footer=footer)
        return styled(columns, pd.Index(given, name=self.target), style=style)

    def plot(self, ax: Any = None) -> "Figure":
        """A panel per condition: the rows, the ceiling, and the labels of the rows on it."""
        figure, panels = charts.panels(len(self.table), ax, (4.4, 3.8))
        outcome = self._scores[self.target].to_numpy()
        for axes, (name, values, corner) in zip(panels, self._corners(), strict=True):
            axes.plot(values, outcome, ".", color=charts.MUTED, alpha=0.6, rasterized=True)
            x, y = _outline(corner, self.ceiling)
            x, y = values.min() + x * np.ptp(values), outcome.min() + y * np.ptp(outcome)
            axes.plot(x, y, color=charts.MAIN)
            axes.fill_between(x, y, outcome.max(), color=charts.MAIN, alpha=0.12, linewidth=0)
            size = self.table["effect_size"][name]
            axes.set(
                xlabel=charts.plain(name), ylabel=charts.plain(self.target), title=f"d = {size:.3f}"
            )
            axes.margins(0.12)
        figure.draw_without_rendering()  # the labels avoid each other in the final layout
        for axes, (_, values, corner) in zip(panels, self._corners(), strict=True):
            peers = corner.order[corner.peers[0]]
            axes.plot(values[peers], outcome[peers], "o", color=charts.ACCENT, markersize=4)
            points = pd.Series(self._scores.index[peers].to_list()).groupby(
                corner.x[corner.peers[0]]
            )
            firsts = peers[np.unique(corner.x[corner.peers[0]], return_index=True)[1]]
            labels = [listing(rows, 2, quote=False) for _, rows in points]
            if len(labels) <= _MOST_PEERS_NAMED:
                charts.name_points(axes, values[firsts], outcome[firsts], labels, upper_left=True)
        return figure

    def _parts(self) -> Iterator[Part]:
        name = self.ceiling.upper().replace("_", "-")
        yield Heading(f"Necessary conditions for {self.target} ({name})")
        yield styled(
            self.table.drop(columns=["p_adjusted"] * (self.adjust == "none")), style=_STYLE
        )
        adjusted = f", adjust={self.adjust!r}" * (self.adjust != "none")
        yield f"{self.permutations:,} permutations, seed {self.seed}{adjusted}. {ONLY_INDEPENDENCE}"
        yield Heading("Bottlenecks")
        yield self.bottlenecks()
        yield from self.warnings


_STYLE = Style(column_decimals={"accuracy": 1})


def _outline(corner: Corner, ceiling: str) -> tuple[Floats, Floats]:
    intercept, slope = corner.line
    if ceiling == "ce_fdh" or np.isnan(slope[0]):
        x, y = corner.x[corner.peers[0]], corner.y[0][corner.peers[0]]
        return np.r_[x.repeat(2)[1:], 1], y.repeat(2)
    x = np.r_[0, np.clip((np.arange(2) - intercept) / slope, 0, 1), 1]
    return x, np.clip(intercept + slope * x, 0, 1)


@recorded
def nca(
    fit: Any,
    target: str,
    conditions: str | Sequence[str] | None = None,
    *,
    ceiling: str = "ce_fdh",
    permutations: int = 5000,
    adjust: str = "none",
    na_values: Any = None,
    seed: Seed = None,
    progress: bool = True,
) -> NecessaryConditions:
    """Whether a high ``target`` occurs only where a condition is high enough.

    Parameters
    ----------
    fit
        A converged result of ``sempls``, ``gsca`` or ``gme``, whose standardised scores are used;
        or a table, whose columns are used as they are.
    target
        The outcome.
    conditions
        By default the target's antecedents, without products and dummies; or a table's other
        columns of numbers or ordered categories.
    ceiling
        "ce_fdh" for steps, or "cr_fdh" for a line through their corners.
    permutations, adjust
        The draws of the test, and the adjustment as in ``compare_groups``.
    na_values
        A table's codes for a missing answer, as in ``sempls``.
    seed, progress
        A whole number makes the run repeatable; show a bar on long runs.

    Returns
    -------
    NecessaryConditions
        ``table``, ``bottlenecks()`` and ``plot()``.

    References
    ----------
    Dul (2016). Necessary condition analysis (NCA). Organizational Research Methods 19.

    Richter, Schubring, Hauff, Ringle and Sarstedt (2020). When predictors of outcomes are
    necessary. Industrial Management & Data Systems 120.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.nca(fit, "Value", seed=1).table
                 effect_size  accuracy  p_value  p_adjusted
    Image              0.122     100.0    0.133       0.133
    Expectation        0.132     100.0    0.048       0.048
    Quality            0.181     100.0    0.005       0.005
    """
    choice("ceiling", ceiling, CEILINGS), choice("adjust", adjust, ADJUSTMENTS)
    permutations, seed = whole_number("permutations", permutations, 2), resolve_seed(seed)
    chosen = None if conditions is None else list(dict.fromkeys(names("conditions", conditions)))
    if chosen is not None and (not chosen or target in chosen):
        raise OptionError("conditions must name one or more variables other than the target.")
    is_table = isinstance(fit, str | os.PathLike | Mapping) or hasattr(fit, "columns")
    if is_table:
        scores, notes = _of_table(fit, target, chosen, na_values)
    elif na_values is None:
        scores, notes = _of_fit(fit, target, chosen)
    else:
        raise OptionError("na_values is for a table. For a fit's scores, give it to sempls.")
    if constant := listing(scores.columns[scores.std() <= TIE * scores.abs().max()]):
        raise DataError(f"{constant} is constant, so there is no scatter plot to have a corner.")
    outcome = scores[target].to_numpy()
    corners = {x: Corner.of(scores[x].to_numpy(), outcome) for x in scores.columns[:-1]}
    rows = {
        x: _described(corner, ceiling, scores[x].to_numpy(), outcome)
        for x, corner in corners.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index")
    found = p_values([*corners.values()], ceiling, permutations, seed, flag("progress", progress))
    table = table.assign(p_value=found, p_adjusted=adjusted_p_values(found, adjust))
    warn(*notes)
    return NecessaryConditions(
        styled(table, style=_STYLE), target, ceiling, permutations, adjust, seed, notes, scores
    )


def _described(corner: Corner, ceiling: str, x: Floats, y: Floats) -> dict[str, float]:
    columns = {"effect_size": corner.effect_size(ceiling)[0]}
    if ceiling == "cr_fdh":
        intercept, slope = (np.ptp(y) * own[0] for own in corner.line)
        slope /= np.ptp(x)
        columns |= {"slope": slope, "intercept": y.min() + intercept - slope * x.min()}
    return columns | {"accuracy": corner.accuracy(ceiling)}


def _of_fit(
    fit: Fit, target: str, chosen: list[str] | None
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    labels = SCOPE.admit(fit, "nca")._labels
    layout, goal = labels.layout, construct_number(labels, target)
    if chosen is None:
        leads = reach(layout)[:, goal] & layout.measured & ~layout.dummies
        chosen = [name for name in labels.of(np.flatnonzero(leads)) if name != target]
    if not chosen:
        raise ModelError(f"No construct leads to {target!r}. Name some in conditions=.")
    blocks = [*(construct_number(labels, name) for name in chosen), goal]
    if products := listing(labels.constructs[at] for at in blocks if not layout.measured[at]):
        raise ModelError(f"The product {products} has no high and low end, so nca cannot take it.")
    return fit.factor_scores.iloc[:, blocks], tuple(SCOPE.notes(fit._traits))


def _of_table(
    data: Any, target: str, chosen: list[str] | None, na_values: Any
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    names("target", [target])
    table = as_table(data, expected=[*(chosen or ()), target])
    if chosen is None:
        ranked = (
            x for x, y in table.dtypes.items() if y.kind in "biuf" or getattr(y, "ordered", False)
        )
        chosen = [x for x in ranked if isinstance(x, str) and x != target]
    if not chosen:
        raise DataError(f"The table has no column of numbers besides {target!r}.")
    model = Model(tuple(Relation(target, "~", name) for name in chosen))
    sample = row_sample(
        model, table, [*chosen, target], Treatment(na_values=na_values, keeps_gaps=False)
    )
    return pd.DataFrame(sample.observations.values.T, sample.index, sample.columns), sample.notes
