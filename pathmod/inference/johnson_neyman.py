"""``johnson_neyman``: the values of a moderator at which a slope is significant."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, number_between
from pathmod.display import charts
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import EstimationError, ModelError, OptionError, listing, warn
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.inference.moderated_route import ModeratedRoute
from pathmod.inference.moderation import (
    APPROXIMATE,
    SCOPE,
    chosen_term,
    moderated_route,
    on_references,
)
from pathmod.inference.moderator import Groups, Probes, Ruler
from pathmod.resampling.intervals import critical_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOT_SIGNIFICANT = "not significant"


@dataclass(frozen=True, eq=False)
class _Band:
    """A slope that is linear in the moderator: its two coefficients and their covariances.

    They are those of the moderator less ``origin``, over ``step``.
    """

    line: Floats
    cov: Floats
    critical: float
    origin: float
    step: float

    def at(self, values: Floats) -> tuple[Floats, Floats]:
        """The slope, and the half width of its interval."""
        powers = np.array([np.ones(len(values)), (values - self.origin) / self.step])
        variances = np.maximum((powers * (self.cov @ powers)).sum(axis=0), 0)
        return self.line @ powers, self.critical * np.sqrt(variances)

    @property
    def roots(self) -> Floats:
        (c, b), (_, a) = np.outer(self.line, self.line) - self.critical**2 * self.cov
        with np.errstate(all="ignore"):
            steps = np.sort((np.sqrt(b * b - a * c) * np.array([-1, 1]) - b) / a)
        return np.asarray(self.origin + self.step * steps)


@dataclass(frozen=True, eq=False, repr=False)
class JohnsonNeyman(Result):
    """``bounds`` has the values at which the verdict changes, in the moderator's ``units``.

    ``table`` lists the regions within the observed scores, each with its share of the rows.
    """

    _TITLE = "Johnson-Neyman regions"

    table: Table
    bounds: "pd.Series[float]"
    route: str
    moderator: str
    level: float
    units: str
    warnings: tuple[str, ...]
    _band: _Band
    _remarks: tuple[str, ...]

    @property
    def _is_standardised(self) -> bool:
        return self.units == "standardised"

    def plot(self, ax: Any = None) -> "Figure":
        """The slope with its band, over the observed scores of the moderator."""
        figure, axes = charts.single(ax)
        labels = {True: "Significant", False: "Not significant"}
        for start, end, verdict in self.table[["from", "to", "slope"]].itertuples(index=False):
            values, found = np.linspace(start, end, 50), verdict != _NOT_SIGNIFICANT
            (slope, half), colour = self._band.at(values), charts.MAIN if found else charts.MUTED
            label = labels.pop(found, None)
            axes.fill_between(
                values, slope - half, slope + half, color=colour, alpha=0.3, lw=0, label=label
            )
            axes.plot(values, slope, color=colour)
        for bound in self.table["from"][1:]:
            axes.axvline(bound, color=charts.ACCENT, linestyle="--", linewidth=1)
            axes.text(
                bound,
                1.01,
                f"{bound:.2f}",
                ha="center",
                size=9,
                transform=axes.get_xaxis_transform(),
            )
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set_xlabel(charts.plain(self.moderator + " (standardised)" * self._is_standardised))
        axes.set_ylabel(charts.plain(f"Slope of {self.route}, with {100 * self.level:g}% band"))
        axes.legend(frameon=False)
        return figure

    def _parts(self) -> Iterator[Part]:
        yield Heading(f"Johnson-Neyman regions of {self.route} by {self.moderator}")
        yield self.table
        lower, upper = self.bounds
        if not np.isfinite(self.bounds).all():  # everywhere, if the model fixes the product at 0
            nowhere = (self.table["slope"] == _NOT_SIGNIFICANT).all()
            yield f"The slope is {'nowhere' if nowhere else 'everywhere'} significant."
        else:
            slope, half = self._band.at(np.array([(lower + upper) / 2]))
            side = "between" if abs(slope[0]) > half[0] else "outside"
            unit = "standard deviations" if self._is_standardised else "on the scale"
            yield (
                f"The slope is significant {side} {lower:.3f} and {upper:.3f} {unit} "
                f"of {self.moderator}, at the {100 * (1 - self.level):g}% level."
            )
        yield "The band holds for each value alone, and not for all together."
        yield from self._remarks
        yield from self.warnings


@recorded
def johnson_neyman(
    result: Bootstrap,
    term: str | None = None,
    target: str | None = None,
    level: float = 0.95,
    *,
    at: Mapping[str, Any] | None = None,
    units: str = "standardised",
) -> JohnsonNeyman:
    """Find the values of M at which the slope of A is significant, for an interaction ``A:M``.

    Parameters
    ----------
    result
        The result of ``bootsempls``, whose covariances give the band.
    term, target
        The interaction and its outcome, if the model has several. Its second factor is M.
    level
        Of the band.
    at
        The values of other moderators of the same slope, as in ``{"C": 1}``, or a category.
        By default they are at their mean, or their reference.
    units
        Of the bounds and of ``at``: "standardised" or "original", as in ``simple_slopes``.

    Returns
    -------
    JohnsonNeyman
        ``bounds``, the regions in ``table``, and ``plot()``.

    References
    ----------
    Bauer and Curran (2005). Probing interactions in fixed and multilevel regression. Multivariate
    Behavioral Research 40.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls("CUSL1 ~ CUSA1 + IMAG1 + CUSA1:IMAG1", pm.datasets.mobi())
    >>> pm.johnson_neyman(pm.bootsempls(fit, 500, seed=1)).bounds.round(2).to_dict()
    {'lower': -12.26, 'upper': 0.97}
    """
    fit = SCOPE.admit(getattr(result, "fitted_model", result), "johnson_neyman")
    (predictor, *moderators), outcome = chosen_term(fit, term, target)
    if not isinstance(result, Bootstrap):
        raise OptionError("johnson_neyman needs standard errors. Give it bootsempls(fit).")
    if not isinstance(at, Mapping | None):
        raise OptionError(f"Write at as in {{'C': 1}}, not {at!r}.")
    level, at = number_between("level", level, 0, 1), at or {}
    moderators = sorted(moderators, key=at.__contains__)
    if moderators[0] in at:
        raise OptionError(
            f"at= holds the other moderators, and {moderators[0]!r} is the one to vary."
        )
    others = [choice("The moderator", x, fit._labels.terms) for x in at if x not in moderators]
    along = moderated_route(fit, [predictor, outcome], [*moderators, *others], result)
    ruler, *held = along.rulers
    if isinstance(ruler, Groups):
        raise ModelError(f"The categorical {ruler.name!r} has no regions. Use simple_slopes.")
    if choice("units", units, ("standardised", "original")) == "original":
        for x in (x for x in along.rulers if x is ruler or x.name in at):
            _require_units(x)
    probes = [
        x.probes([at[x.name]], units) if x.name in at else x.probes([x.usual], "standardised")
        for x in held
    ]
    band = _band(along, ruler, units, probes, critical_value(level, fit._cluster_df))
    remarks = [f"Held: {listing((x.names[0] for x in probes), quote=False)}."] * bool(probes)
    remarks += [*on_references(along), "Any other moderator is at its mean."]
    remarks += [APPROXIMATE] * (fit._estimator.options.interaction == "orthogonal")
    notes = [note for x, own in zip(held, probes, strict=True) for note in x.notes(own)]
    warn(*notes)
    return JohnsonNeyman(
        _regions(band, ruler, units),
        pd.Series(band.roots, ["lower", "upper"], name="bounds"),
        f"{predictor} -> {outcome}",
        ruler.name,
        level,
        units,
        (*result.warnings, *notes),
        band,
        tuple(remarks),
    )


def _require_units(ruler: Ruler | Groups) -> None:
    if isinstance(ruler, Ruler) and not ruler.has_units:
        raise OptionError(
            f"{ruler.name!r} has no values in units='original': {ruler.why_no_units}. Use "
            "units='standardised'."
        )


def _band(
    along: ModeratedRoute, ruler: Ruler, units: str, held: list[Probes], critical: float
) -> _Band:
    """In its own units, the moderator is held at the same values in every resample."""
    standardised = units == "standardised"
    origin, step = (0.0, 1.0) if standardised else (ruler.mean, ruler.sd)
    twice = (Probes(x.values.repeat(2), [], x.standardised) for x in held)
    at_mean, above = along.effects(Probes(origin + step * np.arange(2.0), [], standardised), *twice)
    line = np.array([at_mean, above - at_mean])
    cov = np.cov(line[:, 1:])
    if not cov.diagonal().max() > 1e-24:
        raise EstimationError("The model fixes this slope, so there is nothing to test.")
    return _Band(line[:, 0], cov, critical, origin, step)


def _regions(band: _Band, ruler: Ruler, units: str) -> Table:
    weights = ruler.fit._sample.rows("A moderator").observations.counted_rows().weights()[0]
    scores = (ruler.values - ruler.mean) / ruler.sd if units == "standardised" else ruler.values
    scores, weights = scores[weights > 0], weights[weights > 0]
    inside = band.roots[(scores.min() < band.roots) & (band.roots < scores.max())]
    borders = np.r_[scores.min(), inside, scores.max()]
    slope, half = band.at((borders[:-1] + borders[1:]) / 2)
    columns = {
        "from": borders[:-1],
        "to": borders[1:],
        "slope": np.select(
            [slope > half, slope < -half], ["positive", "negative"], _NOT_SIGNIFICANT
        ),
        "share": np.bincount(np.searchsorted(inside, scores), weights) / weights.sum(),
    }
    return styled(columns, pd.RangeIndex(1, len(borders)), style=Style(left=("slope",)))
