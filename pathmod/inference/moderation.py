"""Effects at chosen values of a moderator: simple slopes and conditional indirect effects."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, permutations
from math import prod

import numpy as np
import pandas as pd

from pathmod.arguments import choice, names, number_between
from pathmod.display.calls import recorded
from pathmod.display.tables import styled
from pathmod.engine.linalg import Floats
from pathmod.errors import ModelError, OptionError, listing, warn
from pathmod.fitting.effects import named_route, route_name
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import Scope
from pathmod.fitting.traits import BLOCKS, CONSTRAINTS, MOMENTS_ONLY, ORDINAL, STAGES, Trait
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.inference.conditional_result import WIDEST, ConditionalEffects, Grid
from pathmod.inference.interval_rule import IntervalRule
from pathmod.inference.moderated_route import ModeratedRoute, crossed, moderating_terms, row_names
from pathmod.inference.moderator import AROUND_THE_MEAN, UNITS, Groups, Probes, Ruler, moderator_of

APPROXIMATE = (
    "With interaction='orthogonal' the main effect is an average over the sample, so these "
    "effects are approximate."
)


def _further_remedies(fit: Fit) -> Iterator[str]:
    if not fit.model.interactions:
        yield from ["with consistent=False"] * bool(fit.consistent and fit.model.higher_order)
        yield "with a term such as 'Y ~ A + B + A:B'"


SCOPE = Scope(
    takes={
        *BLOCKS,
        *STAGES,
        Trait.COMPONENT_PATH,
        *(Trait.PLS_REGRESSION, Trait.CORRELATED_DISTURBANCES, Trait.FILLED_GAPS, Trait.WEIGHTS),
        *(*CONSTRAINTS, Trait.CONSISTENT, Trait.CATEGORICAL, Trait.INSTRUMENTS),
        *(Trait.UNITS, Trait.SCALING, Trait.MCD),
    },
    refuses=dict.fromkeys(
        (
            *(Trait.LOOP, Trait.VAN_RIEL, *ORDINAL, *MOMENTS_ONLY, Trait.GSCA, Trait.GME),
            *(Trait.PAIRWISE, Trait.ESTIMATED_MATRIX, Trait.KEPT_GAPS),
        ),
        (ModelError, "The model has no interaction, and cannot have one with {trait}."),
    ),
    also=_further_remedies,
    besides=("bootsempls",),
)


At = Sequence[float | str] | Mapping[str, Sequence[float | str]]

_MOST_ROWS = 1000


@recorded
def conditional_effects(
    result: Fit | Bootstrap,
    route: str | Sequence[str],
    moderator: str | Sequence[str],
    at: At = AROUND_THE_MEAN,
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
        The construct that changes a link of the route; or several, whose values are crossed.
    at, units
        Its values: "standardised", in standard deviations from its mean; "original", in the units
        of ``scores("original")`` or as a column's labels; or "percentile". By default they are the
        mean and one deviation to either side, or the percentiles 16, 50 and 84. A moderator with
        two values is probed at those. A dict gives each moderator its own.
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
    labels, level = fit._labels, number_between("level", level, 0, 1)
    along = moderated_route(fit, route, names("moderator", moderator), boot)
    asked, shown = _probes(along, at, choice("units", units, UNITS))
    rows, positions = _rows(along, asked, shown, units)
    effects, rule = np.array(list(rows.values())), IntervalRule.of(fit, "perc", level)

    table = styled({"Estimate": effects[:, 0]}, list(rows))
    notes = [note for x, own in zip(along.rulers, shown, strict=True) for note in x.notes(own)]
    notes += [note for x in along.rulers for note in _on_moving_mediators(along, x)]
    if boot:
        table, _, doubts = rule.apply(table["Estimate"], effects[:, 1:])
        if positions:  # warn only of the rows that are printed
            doubts = rule.apply(table["Estimate"].iloc[positions], effects[positions, 1:])[2]
        notes += doubts
    warn(*notes)

    grid, curves, axes = _picture(along, shown, rule)
    sizes = fit._estimator.f_squared(fit._estimates)[:, :, 0]
    name = labels.written or labels.constructs  # the dummies of a term share their f²
    return ConditionalEffects(
        table,
        pd.Series({f"{name[x]} -> {name[y]}": sizes[x, y] for x, y, _ in along.terms}),
        route_name(labels, along.route),
        listing((ruler.name for ruler in along.rulers), quote=False),
        level if boot else None,
        curves,
        axes,
        (*(boot.warnings if boot else ()), *notes),
        grid,
        tuple(positions),
        (*_remarks(along, shown), *(rule.remarks() if boot else ())),
    )


def moderated_route(
    fit: Fit, route: str | Sequence[str], moderators: list[str], boot: Bootstrap | None
) -> ModeratedRoute:
    stops = named_route(fit._labels, route)
    if not moderators or len(set(moderators)) < len(moderators):
        raise OptionError(f"moderator must name different constructs, not {moderators!r}.")
    along = ModeratedRoute(tuple(moderator_of(fit, name) for name in moderators), stops, boot)
    for ruler in along.rulers:
        if not any(ruler.blocks[0] in others for *_, others in along.terms):
            name = route_name(fit._labels, stops)
            raise ModelError(f"No interaction in the model lets {ruler.name!r} change {name}.")
    return along


def _probes(along: ModeratedRoute, at: At, units: str) -> tuple[list[Probes], list[Probes]]:
    """For each moderator: the values that ``at`` stands for, and those to show."""
    moderators = [ruler.name for ruler in along.rulers]
    numeric = [ruler.name for ruler in along.rulers if isinstance(ruler, Ruler)]
    by_name = at if isinstance(at, Mapping) else dict.fromkeys(numeric or moderators, at)
    for name in by_name:
        choice("The moderator", name, moderators)
    asked, shown = list[Probes](), list[Probes]()
    for ruler in along.rulers:
        own = by_name.get(ruler.name, AROUND_THE_MEAN)
        asked.append(ruler.probes(own, units))
        usual = own is AROUND_THE_MEAN and units != "percentile"
        shown.append((usual and isinstance(ruler, Ruler) and ruler.two_values) or asked[-1])
    if len(shown) > 1 and (count := prod(len(x.values) for x in shown)) > _MOST_ROWS:
        raise OptionError(f"at= crosses to {count:,} rows; the limit is {_MOST_ROWS:,}.")
    return asked, shown


def _rows(
    along: ModeratedRoute, asked: list[Probes], shown: list[Probes], units: str
) -> tuple[dict[str, Floats], list[int]]:
    """The effects by name; and the positions of those to print, unless all are."""
    cells = crossed(shown)
    printed = dict(zip(row_names(cells), along.effects(*cells), strict=True))
    if len(shown) > 1 or isinstance(along.rulers[0], Groups):
        return printed, []
    two, linear = shown[0] is along.rulers[0].two_values, len(along.terms) == 1
    if two:
        printed["difference"] = np.diff(along.effects(*shown), axis=0)[0]
    elif linear and units == "original":
        printed["change per unit"] = along.change(standardised=False)
    rows = dict(zip(asked[0].names, along.effects(*asked), strict=True)) | printed
    if linear:
        rows["change per SD"] = along.change(standardised=True)
    return rows, [list(rows).index(row) for row in printed] if two else []


def _remarks(along: ModeratedRoute, shown: list[Probes]) -> Iterator[str]:
    if fellows := along.fellows(shown):
        held = listing((f"{x.name} = {x.words(at)}" for x, at in fellows.items()), quote=False)
        yield f"As dummies of the same variable, these are at their reference instead: {held}."
    yield from on_references(along)
    if along.fit._estimator.options.interaction == "orthogonal":
        yield APPROXIMATE


def on_references(along: ModeratedRoute) -> Iterator[str]:
    labels, layout = along.fit._labels, along.fit._labels.layout
    held = set[int]()
    for source, target in pairwise(along.route):
        products = (layout.blocks[term].factors for term in layout.predecessors[target])
        held.update(*(factors for factors in products if source in factors))
    held -= {*along.moderators, *along.route}
    if others := listing(sorted({labels.terms[at] for at in held if layout.dummies[at]})):
        yield f"The categorical {others} is at its reference."


def _on_moving_mediators(along: ModeratedRoute, moderator: Ruler | Groups) -> Iterator[str]:
    """A mediator that changes a link has no one mean: the moderator moves it."""
    fit, route, probed = along.fit, along.route, set(along.moderators)
    layout, name = fit._labels.layout, fit._labels.constructs
    for mediator in (stop for stop in route[1:-1] if stop not in probed):
        terms = [
            x for link in pairwise(route) for x, _ in moderating_terms(layout, link, [mediator])
        ]
        if terms and fit._estimates.total_effects[moderator.blocks, mediator, 0].any():
            yield (
                f"Through {listing(name[term] for term in terms)}, the effect depends on "
                f"{name[mediator]!r}, which {moderator.name!r} moves. All rows hold it at its "
                "overall mean, so those away from the moderator's mean can be far off."
            )


def _picture(
    along: ModeratedRoute, shown: list[Probes], rule: IntervalRule
) -> tuple[Grid, pd.DataFrame, tuple[str, str]]:
    """A path's outcome along its predictor; a longer route's effect along the first moderator."""
    labels, first = along.fit._labels, along.rulers[0]
    if len(along.route) == 2:
        source, target = (labels.constructs[stop] for stop in along.route)
        is_dummy = labels.layout.dummies[along.route[0]]
        grid, cells = _grid(Ruler(along.fit, along.route[0]), not is_dummy), crossed(shown)
        lines = pd.DataFrame(along.outcomes(cells, grid.points), columns=row_names(cells))
        if [ruler.name for ruler in along.rulers] == [source]:
            lines = lines.iloc[:, :1].set_axis(["Prediction"], axis=1)
        return grid, lines, (source, f"{target} (standardised)")
    if isinstance(first, Groups):
        grid = Grid(np.arange(len(first.levels.labels), dtype=float), first.levels.labels)
    else:
        grid = _grid(first, standardised=shown[0].standardised or not first.has_units)
    points = Probes(grid.points, [""] * len(grid.points), grid.standardised)
    effects = along.effects(*crossed([points, *shown[1:]]))
    columns = row_names(crossed(shown[1:])) if shown[1:] else ["Effect"]
    lines = pd.DataFrame(effects[:, 0].reshape(len(grid.points), -1), columns=columns)
    if along.boot and not shown[1:]:
        lines["Lower"], lines["Upper"] = rule.limits(effects[:, 0], effects[:, 1:])
    return grid, lines, (first.name, f"Effect of {route_name(labels, along.route)}")


def _grid(ruler: Ruler, standardised: bool) -> Grid:
    """Within two standard deviations of the mean, and within the data."""
    two = ruler.two_values
    ends = np.array([ruler.values.min(), ruler.values.max()])
    ends = ends if two else np.clip(ends, ruler.mean - 2 * ruler.sd, ruler.mean + 2 * ruler.sd)
    points = np.linspace(ends[0], ends[1], 2 if two else len(WIDEST.points))
    points = (points - ruler.mean) / ruler.sd if standardised else points
    ticks = tuple(map(ruler.words, ends)) if two else ()
    for levels in (x for x in ruler.fit._labels.levels if ruler.name in x.names):
        ticks = levels.labels[0], levels.labels[levels.names.index(ruler.name)]
    return Grid(points, ticks, standardised)


@recorded
def simple_slopes(
    result: Fit | Bootstrap,
    term: str | None = None,
    target: str | None = None,
    at: At = AROUND_THE_MEAN,
    level: float = 0.95,
    *,
    units: str = "standardised",
) -> ConditionalEffects:
    """The slope of A when B has chosen values, for an interaction ``A:B`` or ``A:B:C``.

    Parameters
    ----------
    result
        A fit with an interaction, or its bootstrap, which adds percentile intervals.
    term, target
        ``"A:B"`` and the construct that it explains. The first factor is the predictor. Both can be
        left out if the model has no other product, or only this one's lower terms.
    at, units
        The values of B, crossed with those of C, as in ``conditional_effects``.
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
    (predictor, *moderators), outcome = chosen_term(fit, term, target)
    return conditional_effects(result, [predictor, outcome], moderators, at, level, units=units)


def chosen_term(fit: Fit, term: str | None, target: str | None) -> tuple[list[str], str]:
    """Its factors, the predictor first and any categorical one last; and its outcome."""
    terms = fit.model.interactions
    if not terms:
        raise ModelError("The model has no interaction. Write one as 'Y ~ A + B + A:B'.")
    if term is None:
        found = [x for x in terms if not any(other.rests_on(x) for other in terms)]
    else:
        written = fit.model._term(term) if isinstance(term, str) else None
        right = (
            written.right
            if written
            else choice("term", term, dict.fromkeys(x.right for x in terms))
        )
        found = [x for x in terms if x.right == right]
    found = [x for x in found if target in (None, x.left)]
    if len(found) != 1:
        raise OptionError(f"Use term= and target= to choose one of {listing(found or terms)}.")
    orders = permutations(found[0].factors)
    factors = next((x for x in orders if term in (None, ":".join(x))), found[0].factors)
    categorical = {x.column for x in fit._labels.levels if x.kind == "categorical"}
    return sorted(factors, key=categorical.__contains__), found[0].left
