"""Importance-performance map analysis."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pathmod.arguments import choice
from pathmod.display import charts
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.prediction import column_owners, column_weights
from pathmod.errors import EstimationError, ModelError, OptionError, listing, warn
from pathmod.fitting.effects import construct_number, reach
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import NEEDS_ROWS, Scope
from pathmod.fitting.traits import BLOCKS, EQUATIONS, GAPS, ORDINAL, STAGES, Trait

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _further_remedies(fit: Fit) -> Iterator[str]:
    model = fit.model
    if fit._estimator.options.repeats_indicators and set(model.higher_order) & set(
        model.reflective()
    ):
        yield "with higher_order='two_stage'"
        yield from ["with missing='em' in place of pairwise=True"] * fit.pairwise
        yield from ["without the components' own paths"] * bool(model._components_in_paths)


SCOPE = Scope(
    takes={*BLOCKS, *EQUATIONS, *STAGES, *GAPS, Trait.WEIGHTS, Trait.GSCA},
    refuses={
        **dict.fromkeys(
            (Trait.CONSISTENT, *ORDINAL),
            (
                OptionError,
                "ipma moves scores built from the raw answers, so it needs their own paths, which "
                "a fit with {trait} does not have.",
            ),
        ),
        Trait.COMPONENT_PATH: (
            ModelError,
            "ipma moves one construct at a time, and with {trait} the same answers move two.",
        ),
        **NEEDS_ROWS,
    },
    also=_further_remedies,
)


@dataclass(frozen=True, eq=False, repr=False)
class ImportancePerformance(Result):
    """``importance`` and ``performance`` of the constructs (``table``) and their ``indicators``."""

    table: Table
    indicators: Table
    target: str
    warnings: tuple[str, ...]

    def plot(self, of: str = "constructs", ax: Any = None) -> "Figure":
        """The map of the "constructs" or "indicators". Lower right is where to act first."""
        is_coarse = choice("of", of, ("constructs", "indicators")) == "constructs"
        table = (self.table if is_coarse else self.indicators).dropna()
        figure, axes = charts.single(ax, (6.4, 4.6) if is_coarse else (8, 6))
        x, y = table["importance"].to_numpy(), table["performance"].to_numpy()
        axes.axvline(x.mean(), color=charts.MUTED, linestyle="--", linewidth=1)
        axes.axhline(y.mean(), color=charts.MUTED, linestyle="--", linewidth=1)
        axes.plot(x, y, "o", color=charts.MAIN)
        axes.margins(0.15)
        axes.set_xlabel(f"Importance: total effect on {charts.plain(self.target)}")
        axes.set_ylabel("Performance, from 0 to 100")
        charts.name_points(axes, x, y, list(table.index))
        return figure

    def _parts(self) -> Iterable[Part]:
        yield Heading(f"Importance and performance for {self.target}")
        yield self.table
        yield Heading("Indicators")
        yield self.indicators
        yield "Importance is the target's gain, in points out of 100, from one point more."
        yield from self.warnings


def ipma(fit: Fit, target: str, scale: Any = None) -> ImportancePerformance:
    """How much each antecedent matters for ``target``, and how well it does, from 0 to 100.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    target
        An endogenous construct.
    scale
        The ends of the response scale: one pair, or a dict of pairs by column, as in
        ``Fit.scores``. By default they are the lowest and highest answer in each block.

    Returns
    -------
    ImportancePerformance
        The constructs in ``table``, their ``indicators``, and the map in ``plot()``.

    References
    ----------
    Ringle and Sarstedt (2016). Gain more insight from your PLS-SEM results: the
    importance-performance map analysis. Industrial Management & Data Systems 116.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.ipma(fit, "Satisfaction", scale=(1, 10)).table
                  importance  performance
    Image              0.414         73.5
    Expectation        0.432         72.5
    Quality            0.636         75.0
    Value              0.135         62.3
    Satisfaction           .         72.5
    """
    estimates, labels = SCOPE.admit(fit, "ipma", NEEDS_ROWS.keys())._estimates, fit._labels
    goal = construct_number(labels, target)
    measured = labels.layout.measured
    leads = reach(labels.layout)[:, goal] & measured
    leads[goal] = False
    if not leads.any():
        raise ModelError(f"No path leads to {target!r}. Choose an endogenous construct.")
    if fit._estimator.options.repeats_indicators:
        for name in labels.of(np.flatnonzero(leads)):
            if name in fit.model.higher_order and fit.model.blocks[name].mode == "A":
                raise OptionError(
                    f"With repeated indicators the arrows run from {name!r} to its components, so "
                    f"their indicators have no importance.{SCOPE.advice(fit)}"
                )
    SCOPE.admit(fit, "ipma")  # a fault of the model comes before a want of rows
    blocks = np.r_[np.flatnonzero(leads), goal]
    (low, high), notes = fit._response_ends(scale)
    performance = 100 * (estimates.pool.mean[:, 0] - low) / (high - low)
    shares = column_weights(estimates)[blocks, :, 0] * (high - low) / estimates.pool.sd[:, 0]
    totals = shares.sum(axis=1)  # a score's standard deviation is 100 over this
    if (totals <= 0).any():
        raise EstimationError(
            f"The weights of {listing(labels.of(blocks[totals <= 0]))} do not have a positive "
            "sum, so a higher score is not a better answer. Reverse the items, or use dominant=."
        )
    shares /= totals[:, None]
    importance = estimates.total_effects[blocks, goal, 0] * totals / totals[-1]
    importance[-1] = np.nan

    names = np.array(fit._sample.columns)
    if (shares < 0).any():
        notes.append(
            f"{listing(names[(shares < 0).any(axis=0)])} has a negative weight, so performance is "
            "no weighted mean there. Reverse or remove the item."
        )
    warn(*notes)
    if scale is None:
        notes.append("0 and 100 are each block's lowest and highest answer; scale= sets them.")
    owners = column_owners(estimates)[1]
    columns = np.flatnonzero(leads[owners])
    rows = np.searchsorted(blocks[:-1], owners[columns])
    by_indicator = {
        "construct": labels.of(owners[columns]),
        "importance": shares[rows, columns] * importance[rows],
        "performance": performance[columns],
    }
    style = Style(column_decimals={"performance": 1}, left=("construct",))
    return ImportancePerformance(
        styled(
            {"importance": importance, "performance": shares @ performance},
            labels.of(blocks),
            style=style,
        ),
        styled(by_indicator, names[columns].tolist(), style=style),
        target,
        tuple(notes),
    )
