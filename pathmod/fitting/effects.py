"""Direct, indirect and total effects, and the parameters that a model defines."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from pathmod.arguments import names
from pathmod.display.tables import Annotated, Style, Table, styled
from pathmod.engine.estimates import Estimates
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.errors import ModelError, OptionError, listing, suggestion, warn
from pathmod.fitting.assessment import INDICES
from pathmod.fitting.fields import FitFields
from pathmod.fitting.labels import Labels

MOST_ROUTES = 10_000

Route = tuple[int, ...]


def reach(layout: Layout) -> Bools:
    """(G, G): some route leads from the row to the column."""
    reached = layout.arrows.copy()
    for group in layout.causal_groups:
        sources = np.flatnonzero(layout.arrows[:, list(group)].any(axis=1))
        inflow = np.asarray(reached[:, sources].any(axis=1))
        inflow[sources] = True
        reached[:, list(group)] = inflow[:, None]
    return reached


def effect_pairs(layout: Layout, indirect_only: bool = False) -> tuple[Ints, Ints]:
    """Sources and targets of the effects that the model allows, by source."""
    reached = reach(layout)
    if indirect_only:
        reached = reached.astype(float) @ layout.arrows > 0
    sources, targets = np.nonzero(reached)
    return sources, targets


def construct_number(labels: Labels, name: str) -> int:
    if name not in labels.constructs and name in labels.written:
        own = (x for x, term in zip(labels.constructs, labels.written, strict=True) if term == name)
        raise ModelError(f"{name!r} is categorical. Name one of its dummies: {listing(own)}.")
    if name not in labels.constructs:
        hint = suggestion(name, labels.constructs)
        raise ModelError(f"The model has no construct {name!r}.{hint}")
    return labels.constructs.index(name)


def named_route(labels: Labels, route: str | Sequence[str]) -> Route:
    """``"A -> B -> C"`` or a list of names, if the model has every link."""
    stops = (
        [x.strip() for x in route.split("->")] if isinstance(route, str) else names("route", route)
    )
    blocks = tuple(construct_number(labels, name) for name in stops)
    for source, target in pairwise(blocks):
        if not labels.layout.arrows[source, target]:
            link = f"{labels.constructs[source]} -> {labels.constructs[target]}"
            raise ModelError(f"The model has no path {link}.")
    if len(blocks) < 2:
        raise OptionError(f"Write a route as 'A -> B -> C' or as a list of names, not {route!r}.")
    return blocks


def _walk(layout: Layout, starts: Sequence[int], end: int | None) -> Iterator[Route]:
    """Routes of two or more paths that visit no construct twice."""
    useful = np.ones(len(layout.blocks), bool) if end is None else reach(layout)[:, end]
    if end is not None:
        useful[end] = True
    onward = [np.flatnonzero(row & useful).tolist() for row in layout.arrows]
    pending: list[Route] = [(start,) for start in reversed(starts)]
    for _ in range(100 * MOST_ROUTES):  # on loops, a walk can wander long without a find
        if not pending:
            return
        route = pending.pop()
        if len(route) > 2 and end in (None, route[-1]):
            yield route
        if route[-1] != end:
            pending += [(*route, step) for step in reversed(onward[route[-1]]) if step not in route]
    raise _too_many_routes()


def _too_many_routes() -> ModelError:
    return ModelError(
        f"There are more than {MOST_ROUTES:,} indirect routes. Narrow them with from_= and to=, "
        "name one with route=, or define the ones of interest with ':='."
    )


def routes(labels: Labels, from_: str | None = None, to: str | None = None) -> list[Route]:
    starts = range(len(labels.constructs)) if from_ is None else [construct_number(labels, from_)]
    end = None if to is None else construct_number(labels, to)
    found = list(islice(_walk(labels.layout, starts, end), MOST_ROUTES + 1))
    if len(found) > MOST_ROUTES:
        raise _too_many_routes()
    return found


def chosen_routes(
    labels: Labels, route: str | Sequence[str] | None, from_: str | None, to: str | None
) -> list[Route]:
    if route is not None and (from_ is not None or to is not None):
        raise OptionError("Give either a route, or from_ and to.")
    chosen = routes(labels, from_, to) if route is None else [named_route(labels, route)]
    if not chosen and (from_ or to):
        ends = f"from {from_ or 'any construct'} to {to or 'any construct'}"
        raise ModelError(f"The model has no indirect route {ends}.")
    return chosen


def route_name(labels: Labels, route: Route) -> str:
    return " -> ".join(labels.constructs[block] for block in route)


def route_products(paths: Floats, chosen: Sequence[Route]) -> Floats:
    """(routes, B)."""
    products = [paths[list(route[:-1]), list(route[1:])].prod(axis=0) for route in chosen]
    return np.array(products).reshape(len(chosen), paths.shape[2])


def defined_parameters(estimates: Estimates, labels: Labels) -> dict[str, Floats]:
    """The labelled estimates and the ``:=`` definitions, each (B,)."""
    coefficients = estimates.coefficients
    known = {label: coefficients[at] for label, at in labels.parameter_positions.items()}
    for definition in labels.definitions:
        known[definition.name] = np.broadcast_to(definition.evaluate(known), estimates.size)
    return known


class Effects(FitFields):
    def effects(self) -> Table:
        """The ``direct``, total ``indirect`` and ``total`` effect for each connected pair.

        Returns
        -------
        pandas.DataFrame
            A row per pair, such as "A -> B".

        References
        ----------
        Bollen (1987). Total, direct, and indirect effects in structural equation models.
        Sociological Methodology 17.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.effects().loc["Image -> Loyalty"].round(3).to_dict()
        {'direct': 0.195, 'indirect': 0.203, 'total': 0.399}
        """
        INDICES.admit(self, "effects")
        estimates = self._estimates
        pairs = effect_pairs(estimates.layout)
        direct, total = estimates.paths[pairs][:, 0], estimates.total_effects[pairs][:, 0]
        columns = {"direct": direct, "indirect": total - direct, "total": total}
        return styled(
            columns, self._labels.arrows(*pairs), style=Style(footer=self._labels.on_references)
        )

    def specific_indirect_effects(
        self,
        route: str | Sequence[str] | None = None,
        *,
        from_: str | None = None,
        to: str | None = None,
    ) -> "pd.Series[float]":
        """The product of the paths along each route of two or more.

        More than 10,000 routes are refused.

        Parameters
        ----------
        route
            One route, as ``"A -> B -> C"`` or a list of names.
        from_, to
            Narrow the routes by their ends instead.

        Returns
        -------
        pandas.Series
            By route.

        References
        ----------
        Bollen (1987). Total, direct, and indirect effects in structural equation models.
        Sociological Methodology 17.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.specific_indirect_effects("Image -> Satisfaction -> Loyalty").round(3).to_dict()
        {'Image -> Satisfaction -> Loyalty': 0.086}
        """
        INDICES.admit(self, "specific_indirect_effects")
        labels = self._labels
        chosen = chosen_routes(labels, route, from_, to)
        products = route_products(self._estimates.paths, chosen)[:, 0]
        index = [route_name(labels, stops) for stops in chosen]
        series = pd.Series(products, index, name="specific_indirect_effects")
        if labels.on_references:
            series = Annotated(series)
            series._note = labels.on_references
        return series

    def defined_parameters(self) -> "pd.Series[float]":
        """The estimates that the model labels (``a*X``), and those it defines (``ab := a*b``).

        Returns
        -------
        pandas.Series
            By name.

        References
        ----------
        Rosseel (2012). lavaan: an R package for structural equation modeling. Journal of
        Statistical Software 48(2).

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls("CUSA1 ~ a*IMAG1; CUSL1 ~ b*CUSA1; ab := a*b", pm.datasets.mobi())
        >>> fit.defined_parameters().round(3).to_dict()
        {'a': 0.452, 'b': 0.343, 'ab': 0.155}
        """
        known = defined_parameters(self._estimates, self._labels)
        values = pd.Series({name: x[0] for name, x in known.items()}, dtype=float, name="Estimate")
        if values.isna().any():
            undefined = listing(values.index[values.isna()])
            warn(f"At these estimates {undefined} has no value: check roots, logs and divisions.")
        return values

    @property
    def interaction_sd(self) -> "pd.Series[float]":
        """The spread of each product term. Its paths are divided by this."""
        terms = np.flatnonzero(~self._labels.layout.measured)
        spread = self._estimates.interaction_sd[terms, 0]
        return pd.Series(spread, self._labels.of(terms), name="interaction_sd")
