"""Importance-performance map analysis."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from pathmod.arguments import choice, flag, number_between, whole_number
from pathmod.display import charts
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.paths import total_effects
from pathmod.engine.prediction import column_owners, column_weights
from pathmod.errors import EstimationError, ModelError, OptionError, listing, warn
from pathmod.fitting.effects import construct_number, reach
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import NEEDS_ROWS, NEEDS_UNITS, Scope
from pathmod.fitting.traits import BLOCKS, CONSTRAINTS, EQUATIONS, GAPS, ORDINAL, STAGES, Trait
from pathmod.prediction import necessity
from pathmod.prediction.ceilings import TIE, Corner, p_values
from pathmod.resampling.seeds import Seed, resolve_seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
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
    takes={
        *(*BLOCKS, *EQUATIONS, *STAGES, *GAPS, *CONSTRAINTS, Trait.GME),
        *(Trait.WEIGHTS, Trait.GSCA, Trait.CATEGORICAL, Trait.INSTRUMENTS, Trait.UNITS, Trait.MCD),
    },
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
        **NEEDS_UNITS,
        **NEEDS_ROWS,
    },
    also=_further_remedies,
)


@dataclass(frozen=True, eq=False, repr=False)
class ImportancePerformance(Result):
    """``importance`` and ``performance`` of the constructs (``table``) and their ``indicators``.

    With ``required``, ``table`` also says what each construct must reach for that target score.
    """

    table: Table
    indicators: Table
    target: str
    warnings: tuple[str, ...]
    required: float | None = None
    permutations: int | None = None
    seed: int | None = None

    def plot(self, of: str = "constructs", ax: Any = None) -> "Figure":
        """The map of the "constructs" or "indicators". Lower right is where to act first."""
        is_coarse = choice("of", of, ("constructs", "indicators")) == "constructs"
        table = (self.table if is_coarse else self.indicators).dropna(
            subset=["importance", "performance"]
        )
        figure, axes = charts.single(ax, (6.4, 4.6) if is_coarse else (8, 6))
        x, y = table["importance"].to_numpy(), table["performance"].to_numpy()
        axes.axvline(x.mean(), color=charts.MUTED, linestyle="--", linewidth=1)
        axes.axhline(y.mean(), color=charts.MUTED, linestyle="--", linewidth=1)
        if "percent_below" in table:
            self._plot_necessity(axes, table)
        else:
            axes.plot(x, y, "o", color=charts.MAIN)
        axes.margins(0.15)
        axes.set_xlabel(f"Importance: total effect on {charts.plain(self.target)}")
        axes.set_ylabel("Performance, from 0 to 100")
        radii = np.sqrt(_areas(table)) / 2 if "percent_below" in table else None
        charts.name_points(axes, x, y, list(table.index), radii)
        return figure

    def _plot_necessity(self, axes: "Axes", table: Table) -> None:
        necessary = (table["p_value"] <= 0.05) & (table["effect_size"] > 0)
        areas = _areas(table)
        for chosen, face, label in (
            (necessary, "white", "p ≤ 0.05"),
            (~necessary, charts.MAIN, "other"),
        ):
            x, y = table["importance"][chosen], table["performance"][chosen]
            axes.scatter(x, y, areas[chosen], facecolor=face, edgecolor=charts.MAIN, zorder=2)
            axes.plot([], [], "o", color=charts.MAIN, markerfacecolor=face, label=label)
        title = f"Area: rows short of the\nbottleneck for {self.required:g}.\nNecessity:"
        axes.legend(
            frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), title=title, alignment="left"
        )

    def _parts(self) -> Iterable[Part]:
        yield Heading(f"Importance and performance for {self.target}")
        yield self.table
        yield Heading("Indicators")
        yield self.indicators
        yield "Importance is the target's gain, in points out of 100, from one point more."
        if self.required is not None:
            yield (
                f"The bottleneck is the least score among the rows in which {self.target} reaches "
                f"{self.required:g}; percent_below of the rows fall short of it. "
                f"{self.permutations:,} permutations, seed {self.seed}. "
                + necessity.ONLY_INDEPENDENCE
            )
        yield from self.warnings


def _areas(table: Table) -> Floats:
    """Of the markers, in square points."""
    return np.asarray(25 + 12 * table["percent_below"].fillna(0))


@recorded
def ipma(
    fit: Fit,
    target: str,
    scale: Any = None,
    *,
    required: float | None = None,
    permutations: int | None = None,
    seed: Seed = None,
    progress: bool = True,
) -> ImportancePerformance:
    """How much each antecedent matters for ``target``, and how well it does, from 0 to 100.

    Parameters
    ----------
    fit
        A converged result of ``sempls``, ``gsca`` or ``gme``.
    target
        An endogenous construct.
    scale
        The ends of the response scale: one pair, or a dict of pairs by column, as in
        ``Fit.scores``. By default they are the lowest and highest answer in each block.
    required
        A score of the target, from 0 to 100. It adds what ``nca`` finds necessary for that.
    permutations, seed, progress
        Of the test of necessity, as in ``nca``.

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
    if required is None and (permutations is not None or seed is not None):
        raise OptionError("permutations= and seed= are for the test of necessity. Add required=.")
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
    importance = _average_effects(fit)[blocks, goal, 0] * totals / totals[-1]
    importance *= estimates.units[blocks, 0]
    importance[-1] = np.nan
    by_construct = {"importance": importance, "performance": shares @ performance}
    if required is not None:
        values = (
            necessity.SCOPE.admit(fit, "ipma with required=")
            ._sample.rows("ipma")
            .observations.filled()
        )
        permutations = whole_number(
            "permutations", 5000 if permutations is None else permutations, 2
        )
        scores, seed = shares @ (100 * (values.T - low) / (high - low)).T, resolve_seed(seed)
        test = partial(
            p_values, permutations=permutations, seed=seed, progress=flag("progress", progress)
        )
        by_construct |= _necessity(scores, labels.layout.dummies[blocks], required, target, test)
        notes += necessity.SCOPE.notes(fit._traits)

    names = np.array(fit._sample.columns)
    if (shares < 0).any():
        notes.append(
            f"{listing(names[(shares < 0).any(axis=0)])} has a negative weight, so performance is "
            "no weighted mean there. Reverse or remove the item."
        )
    warn(*notes)
    if scale is None:
        notes.append("0 and 100 are each block's lowest and highest answer; scale= sets them.")
    if labels.on_references:
        notes.append("A slope that differs by category is averaged over the rows.")
    owners = column_owners(estimates)[1]
    columns = np.flatnonzero(leads[owners])
    rows = np.searchsorted(blocks[:-1], owners[columns])
    by_indicator = {
        "construct": labels.of(owners[columns]),
        "importance": shares[rows, columns] * importance[rows],
        "performance": performance[columns],
    }
    style = Style(
        column_decimals=dict.fromkeys(("performance", "bottleneck", "percent_below"), 1),
        left=("construct",),
    )
    return ImportancePerformance(
        styled(by_construct, labels.of(blocks), style=style),
        styled(by_indicator, names[columns].tolist(), style=style),
        target,
        tuple(notes),
        required,
        permutations,
        cast(int | None, seed),
    )


def _average_effects(fit: Fit) -> Floats:
    """Total effects with a categorical moderator at its shares, as any other is at its mean."""
    estimates = fit._estimates
    layout, paths = estimates.layout, estimates.paths.copy()
    for at, block in enumerate(layout.blocks):
        if len(block.factors) == 2 and block.term is not None:
            construct, dummy = sorted(block.factors, key=lambda x: layout.dummies[x])
            column = fit._labels.slot_variables[layout.blocks[dummy].slots.start]
            paths[construct] += estimates.pool.mean[column] * paths[at]
    return total_effects(paths, layout)


def _necessity(
    scores: Floats, dummies: Bools, required: float, target: str, test: Callable[..., Floats]
) -> dict[str, Floats]:
    """The columns for scores from 0 to 100, of which the last are the target's."""
    outcome, conditions = scores[-1], np.flatnonzero(~dummies[:-1])
    if not 0 <= number_between("required", required, -np.inf) <= outcome.max() + TIE:
        raise OptionError(
            f"required must lie between 0 and {outcome.max():.6g}, the highest score of {target!r}."
        )
    columns = np.full((4, len(scores)), np.nan)
    corners = [Corner.of(scores[at], outcome) for at in conditions]
    for at, corner in zip(conditions, corners, strict=True):
        least = scores[at, outcome >= required - TIE].min()
        below = 100 * np.mean(scores[at] < least - TIE)
        columns[[0, 2, 3], at] = corner.effect_size("ce_fdh")[0], least, below
    columns[1, conditions] = test(corners, "ce_fdh") if corners else ()
    return dict(
        zip(("effect_size", "p_value", "bottleneck", "percent_below"), columns, strict=True)
    )
