"""Effects at chosen values of a moderator: simple slopes and conditional indirect effects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from pathmod.arguments import choice, number_between
from pathmod.display.intervals import interval_table
from pathmod.display.tables import styled
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats
from pathmod.errors import ModelError, OptionError, listing, warn
from pathmod.fitting.effects import Route, construct_number, named_route, route_name
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import Scope
from pathmod.fitting.traits import BLOCKS, MOMENTS_ONLY, ORDINAL, STAGES, Trait
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.inference.conditional_result import WIDEST, ConditionalEffects, Grid
from pathmod.inference.moderator import AROUND_THE_MEAN, UNITS, Probes, Ruler
from pathmod.inference.verdicts import disagreements
from pathmod.resampling import intervals

_APPROXIMATE = (
    "With interaction='orthogonal' the main effect is an average over the sample, so these "
    "effects are approximate."
)

SCOPE = Scope(
    takes={
        *BLOCKS,
        *STAGES,
        Trait.COMPONENT_PATH,
        *(Trait.PLS_REGRESSION, Trait.CORRELATED_DISTURBANCES, Trait.FILLED_GAPS, Trait.WEIGHTS),
    },
    refuses=dict.fromkeys(
        (
            *(Trait.LOOP, Trait.CONSISTENT, *ORDINAL, *MOMENTS_ONLY, Trait.GSCA),
            *(Trait.PAIRWISE, Trait.ESTIMATED_MATRIX, Trait.KEPT_GAPS),
        ),
        (ModelError, "The model has no interaction, and cannot have one with {trait}."),
    ),
    also=lambda fit: () if fit.model.interactions else ["with a term such as 'Y ~ A + B + A:B'"],
)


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


@dataclass(frozen=True, eq=False)
class _Along:
    """The effect along a route. Arrays end in the fit, followed by any resamples."""

    ruler: Ruler
    route: Route
    boot: Bootstrap | None

    @cached_property
    def _paths(self) -> Floats:
        estimates = self.ruler.fit._estimates
        own = estimates.paths[estimates.layout.paths]
        return np.concatenate([own, self.boot._values("paths")], axis=1) if self.boot else own

    @cached_property
    def fellows(self) -> dict[Ruler, float]:
        """The other dummies of the moderator's variable, each with its reference value."""
        fit, layout = self.ruler.fit, self.ruler.fit._labels.layout
        causes = layout.arrows[:, list(self.route[1:])].any(axis=1) & layout.measured
        causes[[*self.route, self.ruler.block]] = False
        rulers = (Ruler(fit, int(block)) for block in np.flatnonzero(causes))
        return {x: at for x in rulers if (at := x.reference_beside(self.ruler)) is not None}

    @cached_property
    def _moments(self) -> dict[int, Floats]:
        return {ruler.block: ruler.moments(self.boot) for ruler in (self.ruler, *self.fellows)}

    def standardised(self, probes: Probes) -> dict[int, Floats]:
        """By block. A value in its own units is another number of deviations in each resample."""
        values = {self.ruler.block: probes.values[:, None]}
        if probes.standardised:
            return values
        values |= {x.block: np.full((len(probes.values), 1), at) for x, at in self.fellows.items()}
        return {x: (values[x] - mean) / sd for x, (mean, sd) in self._moments.items()}

    def effects(self, probes: Probes) -> Floats:
        layout, paths = self.ruler.fit._labels.layout, self._paths
        place = {pair: row for row, pair in enumerate(zip(*layout.paths, strict=True))}
        links = list(pairwise(self.route))
        slopes = [np.tile(paths[place[link]], (len(probes.values), 1)) for link in links]
        for by, at in self.standardised(probes).items():
            for slope, link, term in zip(
                slopes, links, _terms(layout, self.route, by), strict=True
            ):
                if term is not None:
                    slope += paths[place[term, link[1]]] * (1 + (link[0] == by)) * at
        return np.asarray(np.prod(slopes, axis=0))

    def change(self, standardised: bool) -> Floats:
        """From one value of the moderator to the next, if the effect is linear in it."""
        return np.asarray(
            np.diff(self.effects(Probes(np.arange(2.0), [], standardised)), axis=0)[0]
        )


def conditional_effects(
    result: Fit | Bootstrap,
    route: str | Sequence[str],
    moderator: str,
    at: Sequence[float | str] = AROUND_THE_MEAN,
    level: float = 0.95,
    *,
    units: str = "standardised",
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
    at, units
        Its values: "standardised", in standard deviations from its mean; "original", in the units
        of ``scores("original")`` or as a column's labels; or "percentile". By default they are the
        mean and one deviation to either side, or the percentiles 16, 50 and 84. A moderator with
        two values is probed at those.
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
    ruler = Ruler(fit, by)
    asked = ruler.probes(at, choice("units", units, UNITS))
    usual = at is AROUND_THE_MEAN and units != "percentile"
    shown = (usual and ruler.two_values) or asked
    along = _Along(ruler, stops, boot)

    rows = dict(zip(asked.names, along.effects(asked), strict=True))
    printed = dict(zip(shown.names, along.effects(shown), strict=True))
    if usual and ruler.two_values:
        printed["difference"] = np.diff(along.effects(shown), axis=0)[0]
    elif len(moderated) == 1 and units == "original":
        printed["change per unit"] = along.change(standardised=False)
    rows |= printed
    if len(moderated) == 1:
        rows["change per SD"] = along.change(standardised=True)
    effects = np.array(list(rows.values()))
    positions = [list(rows).index(row) for row in printed] if usual and ruler.two_values else []

    table = styled({"Estimate": effects[:, 0]}, list(rows))
    notes = [*ruler.notes(shown), *_on_moving_mediators(fit, stops, by)]
    if boot:
        estimates, draws = effects[:, 0], effects[:, 1:]
        mean, sd = intervals.mean_and_sd(draws)
        limits = intervals.limits("perc", estimates, draws, level)
        table = interval_table(table["Estimate"], sd, limits, mean - estimates)
        seen = table.iloc[positions or slice(None)]
        p_values = intervals.p_values("perc", estimates, draws)[positions or slice(None)]
        notes += disagreements(seen, p_values, level, seen.index.tolist())
    warn(*notes)

    if len(stops) == 2:
        grid = _grid(Ruler(fit, stops[0]), standardised=True)
        curves = _slope_lines(along, shown, grid)
        axes = labels.constructs[stops[0]], f"{labels.constructs[stops[1]]} (standardised)"
    else:
        grid = _grid(ruler, standardised=shown.standardised or not ruler.has_units)
        curves, axes = _curve(along, grid, level), (moderator, f"Effect of {name}")
    sizes = fit.f_squared()
    pairs = [(labels.constructs[term], labels.constructs[target]) for term, target in moderated]
    return ConditionalEffects(
        table,
        pd.Series({f"{term} -> {target}": sizes[target][term] for term, target in pairs}),
        name,
        moderator,
        level if boot else None,
        curves,
        axes,
        (*(boot.warnings if boot else ()), *notes),
        grid,
        tuple(positions),
        tuple(_remarks(along, shown)),
    )


def _remarks(along: _Along, shown: Probes) -> Iterator[str]:
    if not shown.standardised and along.fellows:
        held = listing(
            (f"{x.name} = {x.words(at)}" for x, at in along.fellows.items()), quote=False
        )
        yield f"As dummies of the same variable, these are at their reference instead: {held}."
    if along.ruler.fit._estimator.options.interaction == "orthogonal":
        yield _APPROXIMATE


def _on_moving_mediators(fit: Fit, route: Route, moderator: int) -> Iterator[str]:
    """A mediator that changes a link has no one mean: the moderator moves it."""
    layout, names = fit._labels.layout, fit._labels.constructs
    for mediator in route[1:-1]:
        terms = [term for term in _terms(layout, route, mediator) if term is not None]
        if terms and mediator != moderator and fit._estimates.total_effects[moderator, mediator, 0]:
            yield (
                f"Through {listing(names[term] for term in terms)}, the effect depends on "
                f"{names[mediator]!r}, which {names[moderator]!r} moves. All rows hold it at its "
                "overall mean, so those away from the moderator's mean can be far off."
            )


def _grid(ruler: Ruler, standardised: bool) -> Grid:
    """Within two standard deviations of the mean, and within the data."""
    two = ruler.two_values
    ends = np.array([ruler.values.min(), ruler.values.max()])
    ends = ends if two else np.clip(ends, ruler.mean - 2 * ruler.sd, ruler.mean + 2 * ruler.sd)
    points = np.linspace(ends[0], ends[1], 2 if two else len(WIDEST.points))
    points = (points - ruler.mean) / ruler.sd if standardised else points
    ticks = tuple(map(ruler.words, ends)) if two else ()
    return Grid(points, ticks, standardised)


def _curve(along: _Along, grid: Grid, level: float) -> pd.DataFrame:
    effects = along.effects(Probes(grid.points, [], grid.standardised))
    curves = pd.DataFrame({"Effect": effects[:, 0]})
    if along.boot:
        limits = intervals.limits("perc", effects[:, 0], effects[:, 1:], level)
        curves["Lower"], curves["Upper"] = limits
    return curves


def _slope_lines(along: _Along, probes: Probes, grid: Grid) -> pd.DataFrame:
    """The predicted outcome along the predictor, with any quadratic terms of the two."""
    fit, moderator, x = along.ruler.fit, along.ruler.block, grid.points
    (source, target), layout = along.route, fit._labels.layout
    held, slopes = along.standardised(probes), along.effects(probes)[:, 0]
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
        return pd.DataFrame({"Prediction": intercept + own_effect(source, x)})
    lines = own_effect(source, x)[:, None] + np.outer(x, slopes - into[source])
    levels = sum(own_effect(block, at[:, 0]) for block, at in held.items())
    return pd.DataFrame(intercept + lines + levels, columns=probes.names)


def simple_slopes(
    result: Fit | Bootstrap,
    term: str | None = None,
    target: str | None = None,
    at: Sequence[float | str] = AROUND_THE_MEAN,
    level: float = 0.95,
    *,
    units: str = "standardised",
) -> ConditionalEffects:
    """The slope of A when B has chosen values, for an interaction ``A:B``.

    Parameters
    ----------
    result
        A fit with an interaction, or its bootstrap, which adds percentile intervals.
    term, target
        ``"A:B"`` and the construct that it explains. They can be left out if there is no other.
    at, units
        The values of B, as in ``conditional_effects``.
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
    return conditional_effects(result, [predictor, found[0][1]], moderator, at, level, units=units)
