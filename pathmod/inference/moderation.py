"""Effects at chosen values of a moderator: simple slopes and conditional indirect effects."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, number_between
from pathmod.display import charts
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.intervals import interval_table
from pathmod.display.tables import Table, styled
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats
from pathmod.errors import ModelError, OptionError, listing
from pathmod.fitting.effects import Route, construct_number, named_route, route_name
from pathmod.fitting.fit import Fit
from pathmod.fitting.traits import BLOCKS, MOMENTS_ONLY, ORDINAL, STAGES, Scope, Trait
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.resampling import intervals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURVE = np.linspace(-2, 2, 41)

SCOPE = Scope(
    takes={
        *BLOCKS,
        *STAGES,
        *(Trait.PLS_REGRESSION, Trait.CORRELATED_DISTURBANCES, Trait.FILLED_GAPS, Trait.WEIGHTS),
    },
    refuses=dict.fromkeys(
        (
            *(Trait.LOOP, Trait.CONSISTENT, *ORDINAL, *MOMENTS_ONLY, Trait.GSCA),
            *(Trait.PAIRWISE, Trait.ESTIMATED_MATRIX, Trait.KEPT_GAPS),
        ),
        (ModelError, "The model has no interaction, and cannot have one with {trait}."),
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class ConditionalEffects(Result):
    """``table`` has the effect at each value of the moderator, in standard deviations.

    ``f_squared`` is the effect size of each interaction involved.
    """

    table: Table
    f_squared: "pd.Series[float]"
    route: str
    moderator: str
    level: float | None
    _curves: pd.DataFrame
    _axes: tuple[str, str]
    warnings: tuple[str, ...] = ()

    def plot(self, ax: Any = None) -> "Figure":
        """A path's simple slopes; or an indirect effect against the moderator."""
        figure, axes = charts.single(ax)
        curves = self._curves
        if "Lower" in curves:
            axes.fill_between(
                _CURVE, curves["Lower"], curves["Upper"], color=charts.MAIN, alpha=0.15
            )
        lines = curves.drop(columns=["Lower", "Upper"], errors="ignore")
        for at, (name, line) in enumerate(lines.items()):
            axes.plot(
                _CURVE,
                line,
                ("--", "-", "-.", ":")[(at + (lines.shape[1] == 1)) % 4],
                label=charts.plain(name),
            )
        axes.axhline(0, color=charts.MUTED, linewidth=0.8)
        axes.set(
            xlabel=charts.plain(f"{self._axes[0]} (standardised)"),
            ylabel=charts.plain(self._axes[1]),
        )
        if lines.shape[1] > 1:
            axes.legend(frameon=False)
        return figure

    def _parts(self) -> Iterable[Part]:
        yield Heading(f"Effect of {self.route} by {self.moderator}")
        yield self.table
        sizes = (f"{name} {value:.3f}" for name, value in self.f_squared.items())
        yield f"f² of the interaction: {listing(sizes, quote=False)}."
        yield "Any other moderator is at its mean."
        if self.level is None:
            yield "For intervals, pass the result of bootsempls instead of the fit."
        else:
            yield f"The limits are for {100 * self.level:g} percent percentile intervals."
        yield from self.warnings


def _terms(layout: Layout, route: Route, moderator: int) -> list[int | None]:
    """For each link, the block of the interaction through which ``moderator`` changes it."""
    return [
        next(
            (
                int(term)
                for term in layout.predecessors[target]
                if sorted(layout.blocks[term].factors) == sorted((source, moderator))
            ),
            None,
        )
        for source, target in pairwise(route)
    ]


def _effects(paths: Floats, layout: Layout, route: Route, moderator: int, at: Floats) -> Floats:
    """(values, B), from the path coefficients (paths, B) in the layout's order."""
    place = {pair: row for row, pair in enumerate(zip(*layout.paths, strict=True))}
    effects = np.ones((len(at), paths.shape[1]))
    for (source, target), term in zip(
        pairwise(route), _terms(layout, route, moderator), strict=True
    ):
        change = 0.0 if term is None else paths[place[term, target]] * (1 + (source == moderator))
        effects *= paths[place[source, target]] + change * at[:, None]
    return effects


def conditional_effects(
    result: Fit | Bootstrap,
    route: str | Sequence[str],
    moderator: str,
    at: Sequence[float] = (-1, 0, 1),
    level: float = 0.95,
) -> ConditionalEffects:
    """The effect along a route when a moderator has chosen values.

    Parameters
    ----------
    result
        A fit with an interaction, or its bootstrap, which adds percentile intervals.
    route
        ``"X -> M -> Y"``, or a list of names.
    moderator
        The construct that changes a link of the route.
    at
        Its values, in standard deviations from its mean.
    level
        The confidence level of the intervals.

    Returns
    -------
    ConditionalEffects
        ``table`` has a row per value. If one link is moderated, the last row is the change per
        standard deviation: for an indirect route, the index of moderated mediation.

    References
    ----------
    Hayes (2015). An index and test of linear moderated mediation. Multivariate Behavioral Research
    50.

    Examples
    --------
    >>> import pathmod as pm
    >>> model = pm.datasets.ECSI + "Satisfaction ~ Image:Value"
    >>> fit = pm.sempls(model, pm.datasets.mobi())
    >>> pm.conditional_effects(fit, "Image -> Satisfaction -> Loyalty", "Value").table
                   Estimate
    Value = -1 SD     0.097
    Value = mean      0.086
    Value = +1 SD     0.076
    change per SD    -0.010
    """
    boot = result if isinstance(result, Bootstrap) else None
    fit = SCOPE.admit(boot.fitted_model if boot else result, "conditional_effects")
    labels, layout, level = fit._labels, fit._labels.layout, number_between("level", level, 0, 1)
    stops, by = named_route(labels, route), construct_number(labels, moderator)
    name = route_name(labels, stops)
    moderated = [
        (t, y) for t, y in zip(_terms(layout, stops, by), stops[1:], strict=True) if t is not None
    ]
    if not moderated:
        raise ModelError(f"No interaction in the model lets {moderator!r} change {name}.")
    values = np.array(
        [number_between("at", x, -np.inf) for x in np.atleast_1d(np.array(at, object))]
    )
    rows = [f"{moderator} = {value:+g} SD" if value else f"{moderator} = mean" for value in values]
    paths = fit._estimates.paths[layout.paths]
    paths = np.concatenate([paths, boot._values("paths")], axis=1) if boot else paths

    effects = _effects(paths, layout, stops, by, values)
    if len(moderated) == 1:
        step = np.diff(_effects(paths, layout, stops, by, np.arange(2.0)), axis=0)
        effects = np.concatenate([effects, step])
    index = rows + ["change per SD"] * (len(moderated) == 1)
    table = styled({"Estimate": effects[:, 0]}, index)
    if boot:
        mean, sd = intervals.mean_and_sd(effects[:, 1:])
        limits = intervals.limits("perc", effects[:, 0], effects[:, 1:], level)
        table = interval_table(table["Estimate"], sd, limits, mean - effects[:, 0])

    if len(stops) == 2:
        curves = _slope_lines(fit, stops, by, values, effects[: len(values), 0], rows)
        axes = labels.constructs[stops[0]], f"{labels.constructs[stops[1]]} (standardised)"
    else:
        curve = _effects(paths, layout, stops, by, _CURVE)
        curves, axes = pd.DataFrame({"Effect": curve[:, 0]}), (moderator, f"Effect of {name}")
        if boot:
            curves["Lower"], curves["Upper"] = intervals.limits(
                "perc", curve[:, 0], curve[:, 1:], level
            )
    sizes = fit.f_squared()
    pairs = [(labels.constructs[term], labels.constructs[target]) for term, target in moderated]
    f_squared = pd.Series({f"{term} -> {target}": sizes[target][term] for term, target in pairs})
    if not boot:
        return ConditionalEffects(table, f_squared, name, moderator, None, curves, axes)
    return ConditionalEffects(table, f_squared, name, moderator, level, curves, axes, boot.warnings)


def _slope_lines(
    fit: Fit, path: Route, moderator: int, at: Floats, slopes: Floats, names: list[str]
) -> pd.DataFrame:
    """The predicted outcome along the predictor, with any quadratic terms of the two."""
    (source, target), layout = path, fit._labels.layout
    into = fit._estimates.paths[:, target, 0]

    def own_effect(block: int, values: Floats) -> Floats:
        square = [
            t for t in layout.predecessors[target] if layout.blocks[t].factors == (block, block)
        ]
        return np.asarray(into[block] * values + into[square].sum() * values**2)

    # The outcome has mean 0, but a product has its factors' covariance as its mean.
    corr = fit._estimates.construct_corr[:, :, 0] * (1 - 1 / fit.N)
    terms = [t for t in layout.predecessors[target] if layout.blocks[t].factors]
    intercept = -sum(into[t] * corr[layout.blocks[t].factors] for t in terms)
    if source == moderator:
        return pd.DataFrame({"Prediction": intercept + own_effect(source, _CURVE)})
    lines = own_effect(source, _CURVE)[:, None] + np.outer(_CURVE, slopes - into[source])
    return pd.DataFrame(intercept + lines + own_effect(moderator, at), columns=names)


def simple_slopes(
    result: Fit | Bootstrap,
    term: str | None = None,
    target: str | None = None,
    at: Sequence[float] = (-1, 0, 1),
    level: float = 0.95,
) -> ConditionalEffects:
    """The slope of A when B has chosen values, for an interaction ``A:B``.

    Parameters
    ----------
    result
        A fit with an interaction, or its bootstrap, which adds percentile intervals.
    term, target
        ``"A:B"`` and the construct that it explains. They can be left out if there is no other.
    at
        The values of B, in standard deviations from its mean.
    level
        The confidence level of the intervals.

    Returns
    -------
    ConditionalEffects
        ``table`` has the slopes, and ``plot()`` draws them.

    References
    ----------
    Aiken and West (1991). Multiple Regression: Testing and Interpreting Interactions. Sage.

    Examples
    --------
    >>> import pathmod as pm
    >>> model = pm.datasets.ECSI + "Satisfaction ~ Image:Value"
    >>> pm.simple_slopes(pm.sempls(model, pm.datasets.mobi())).table
                   Estimate
    Value = -1 SD     0.200
    Value = mean      0.178
    Value = +1 SD     0.157
    change per SD    -0.022
    """
    fit = SCOPE.admit(getattr(result, "fitted_model", result), "simple_slopes")
    readings = {
        (":".join(factors), relation.left): factors
        for relation in fit.model.interactions
        for factors in (relation.factors, relation.factors[::-1])[: 1 if term is None else 2]
    }
    if not readings:
        raise ModelError("The model has no interaction. Write one as 'Y ~ A + B + A:B'.")
    if term is not None:
        choice("term", term, dict.fromkeys(name for name, _ in readings))
    found = [key for key in readings if term in (None, key[0]) and target in (None, key[1])]
    if len(found) != 1:
        options = listing(f"{left} ~ {name}" for name, left in found or readings)
        raise OptionError(f"Use term= and target= to choose one of {options}.")
    predictor, moderator = readings[found[0]]
    return conditional_effects(result, [predictor, found[0][1]], moderator, at, level)
