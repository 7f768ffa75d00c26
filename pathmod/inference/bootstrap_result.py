"""The result of ``bootsempls``: its replicates, intervals, and pictures."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from pathmod.arguments import choice, number_between, whole_number
from pathmod.display import plots
from pathmod.display.calls import recorded
from pathmod.display.diagram import pathDiagram
from pathmod.display.documents import Heading, Part, Printable
from pathmod.display.intervals import JOINT_TESTS, Intervals, on_clusters
from pathmod.display.path_graph import PathGraph
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.conventions import Conventions
from pathmod.engine.failures import Failures
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.errors import OptionError, counted, listing, warn
from pathmod.fitting.assessment import INDICES
from pathmod.fitting.conventions import changed
from pathmod.fitting.effects import effect_pairs
from pathmod.fitting.explanations import joined
from pathmod.fitting.fit import Fit
from pathmod.fitting.nulls import EFFECTS, on_shrinkage, tested, why_untested
from pathmod.fitting.statistics import cautions, remark
from pathmod.frames import frame
from pathmod.inference.interval_rule import IntervalRule, finite, usable
from pathmod.inference.joint_tests import joint_tests
from pathmod.inference.leave_one_out import SCOPE as LEAVE_ONE_OUT
from pathmod.inference.leave_one_out import half_of_the_refits
from pathmod.inference.normal_intervals import coefficient_arrows
from pathmod.refitting.drawn import Drawn, Tallying
from pathmod.refitting.replication import Replication
from pathmod.refitting.samples import Resamples
from pathmod.refitting.statistic import Of, observed_values
from pathmod.resampling import intervals
from pathmod.resampling.r_random import RRandom

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Harvest:
    """What is stored of every draw. Other statistics are computed by drawing again, once."""

    coefficients: Floats
    weights: Floats
    flipped: Bools
    improper: Bools
    kept: Bools
    failures: Failures
    opposed: Bools | None = None  # (G, B): the block points against the fit's after all

    @classmethod
    def joined(cls, parts: Sequence["Harvest"]) -> "Harvest":
        names = ("coefficients", "weights", "flipped", "improper", "kept", "opposed")
        arrays = {x: np.concatenate([getattr(part, x) for part in parts], axis=-1) for x in names}
        return cls(**arrays, failures=joined([part.failures for part in parts]))


@dataclass(frozen=True, eq=False)
class About:
    """What the table of a statistic needs to know beyond its numbers."""

    tested: Bools | bool  # the rows that get t and p
    remarks: Sequence[str]
    cautions: Sequence[str] = ()
    arrows: list[str] | None = None
    cluster_df: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Printable):
    """Refits on resamples, with semPLS's fields. ``summary`` gives intervals for any statistic."""

    fitted_model: Fit
    seed: int | RRandom | None
    strata: "pd.Series[Any] | None"
    call: str
    warnings: tuple[str, ...]
    _replication: Replication
    _harvest: Harvest
    _strata_codes: Ints | None
    _progress: bool
    _cache: dict[tuple[str, str], Floats] = field(default_factory=dict)

    @property
    def nboot(self) -> int:
        """The number of resamples that count."""
        return int(self._harvest.kept.sum())

    @property
    def table(self) -> Table:
        """That of ``summary()``: the coefficients with 95% percentile intervals."""
        return self.summary().table

    @property
    def t0(self) -> "pd.Series[float]":
        """The fit's coefficients."""
        return self._observed("coefficients")

    @property
    def t(self) -> pd.DataFrame:
        """The coefficients, a row per resample."""
        return self.replicates()

    @property
    def outer_weights(self) -> pd.DataFrame:
        """The weights, a row per resample."""
        return frame(self._values("weights").T, columns=self.fitted_model._labels.slots)

    @property
    def data(self) -> pd.DataFrame:
        """The fit's data."""
        return self.fitted_model.data

    @property
    def bootIndices(self) -> Ints:
        """The zero-based rows, or clusters, of each resample. They are drawn again, not stored."""
        return self._indices(self._harvest.kept)

    @property
    def tryErrorIndices(self) -> Ints:
        """The zero-based rows of the draws that failed."""
        return self._indices(~self._harvest.failures.ok)

    @property
    def clcIndices(self) -> list[list[str]]:
        """For each resample, the constructs whose sign was changed."""
        flipped, labels = self._harvest.flipped[:, self._harvest.kept], self.fitted_model._labels
        return [labels.of(np.flatnonzero(resample)) for resample in flipped.T]

    @property
    def failures(self) -> "pd.Series[int]":
        """The number of failed draws, by cause."""
        counts = self._tallying.tally(self._harvest.failures)
        return pd.Series(list(counts.values()), list(counts), dtype=int, name="resamples")

    @property
    def inadmissible(self) -> int:
        """The number of draws with inadmissible estimates, whatever became of them."""
        return int(self._harvest.improper.sum())

    def replicates(self, of: Of = "coefficients") -> pd.DataFrame:
        """A statistic in every resample, a row each. ``of`` is as in ``summary``."""
        names = self._observed(of).index
        return frame(self._values(of).T, columns=names, copy=True)

    @recorded
    def summary(
        self,
        type: str = "perc",
        level: float = 0.95,
        of: Of = "coefficients",
        *,
        alternative: str = "two-sided",
        quantiles: str | None = None,
        p_from: str | None = None,
    ) -> Intervals:
        """Bias, standard error, interval, t and p.

        Parameters
        ----------
        type
            "perc", "basic", "norm", "bc" (bias-corrected), "bca" or "none".
        level
            The confidence level of the intervals.
        of
            The name of a statistic, such as "paths", "weights", "loadings", "total_effects",
            "indirect_effects", "r_squared", "htmt", "reliability", "gof" or "defined_parameters";
            after ``cbsem`` also "standardised"; or a function that takes a fit and returns a
            number, a dict, a Series or a table.
        alternative
            "two-sided"; "less" for an upper limit alone, as is usual for HTMT; or "greater" for a
            lower one. The p-values take the same side.
        quantiles, p_from
            How limits are read off the resamples: "normal", "linear" or "order"; and whether p is
            from the "normal" curve or Student's "t". By default, as the fit's conventions say.

        Returns
        -------
        Intervals
            The numbers are in ``table``. p is that of t, and ``p_interval`` that of the
            interval. Neither is given where zero is no null, as for HTMT and R².

        References
        ----------
        Efron and Tibshirani (1993). An Introduction to the Bootstrap. Chapman & Hall.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> table = pm.bootsempls(fit, 500, seed=1).summary("bca", of="gof").table
        >>> table.loc["gof", ["Estimate", "Lower", "Upper"]].round(3).tolist()
        [0.471, 0.41, 0.517]
        """
        estimates, values = self._observed(of), self._values(of)
        choice("type", type, (*intervals.TYPES, "none"))
        level = number_between("level", level, 0, 1)
        choice("alternative", alternative, intervals.ALTERNATIVES)
        values, notes = usable(estimates, values)
        conventions = changed(self._conventions, {"quantiles": quantiles, "p_from": p_from})
        skew = self._acceleration(of, notes) if type == "bca" else 0.0
        about, untested = self._about(of, conventions), why_untested(of)
        rule = IntervalRule(type, level, conventions, alternative, about.cluster_df)
        table, p_interval, more = rule.apply(estimates, values, skew, about.tested, about.arrows)
        notes += [*more, *about.cautions]
        warn(*notes)
        remarks = [*rule.remarks(not untested), *about.remarks]
        return Intervals(
            table,
            type,
            level,
            self.call,
            (*self.warnings, *notes),
            about.arrows,
            untested,
            None if untested else p_interval,
            alternative=alternative,
            _remarks=tuple(filter(None, remarks)),
            _joint=self._joint if of in ("coefficients", "paths") else None,
            _nboot=self.nboot,
        )

    def joint_tests(self) -> Table:
        """For each categorical term, Wald's test that all its paths are 0."""
        if self._joint is None:
            raise OptionError("Joint tests are for the terms of a fit with categorical=.")
        return self._joint

    @property
    def _joint(self) -> Table | None:
        fit = self.fitted_model
        return joint_tests(fit, self._values("paths")) if fit._labels.written else None

    def densityplot(self, pattern: str = "beta", subset: Any = None, ax: Any = None) -> "Figure":
        """The density of each coefficient whose label matches the regular expression.

        ``subset`` names labels or zero-based positions instead. Constant ones are skipped.
        """
        chosen = self._chosen(pattern, subset)
        arrows, values = self._coefficient_names[1], self._values("coefficients")
        samples = {arrows[at]: values[at] for at in chosen}
        return plots.densities(samples, ax, marks=self.t0.iloc[chosen].tolist())

    def parallelplot(
        self,
        pattern: str = "beta",
        subset: Any = None,
        reflinesAt: float | Sequence[float] | None = None,
        col: Sequence[str] = ("grey", "darkred", "darkred", "black"),
        lty: Sequence[str] = ("solid", "solid", "dashed", "dotted"),
        type: str = "perc",
        level: float = 0.95,
        ax: Any = None,
    ) -> "Figure":
        """Parallel coordinates of the replicates, with the estimate and its limits.

        Parameters
        ----------
        pattern, subset
            A regular expression for the coefficients' labels; or labels or zero-based positions.
        reflinesAt
            Where to draw reference lines.
        col, lty
            Colours and line styles of the replicates, estimate, limits and reference lines.
        type, level
            The interval, as in ``summary``.
        ax
            The matplotlib axes to draw into.

        Returns
        -------
        matplotlib.figure.Figure
            The plot.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> figure = pm.bootsempls(fit, 100, seed=1).parallelplot(reflinesAt=0)
        """
        chosen = self._chosen(pattern, subset)
        table = self.summary(type, level).table.iloc[chosen]
        table.index = pd.Index(self._coefficient_names[1])[chosen]
        references = [] if reflinesAt is None else np.ravel(reflinesAt).tolist()
        replicates = self._values("coefficients")[chosen]
        return plots.parallel_coordinates(replicates, table, references, col, lty, ax)

    def plot(
        self, of: Of = "paths", type: str = "perc", level: float = 0.95, ax: Any = None
    ) -> "Figure":
        """Each estimate with its interval."""
        table = self.summary(choice("type", type, intervals.TYPES), level, of).table
        return plots.intervals(table, f"Estimate with {100 * level:g}% {type} interval", ax)

    pathDiagram = pathDiagram

    def _observed(self, of: Of) -> "pd.Series[float]":
        return observed_values(of, self.fitted_model)

    @property
    def _subjects(self) -> tuple[Any, ...]:
        return self.fitted_model._subjects

    @property
    def _conventions(self) -> Conventions:
        return self.fitted_model._conventions

    @property
    def _tallying(self) -> Tallying:
        return self._replication.estimator

    @property
    def _coefficient_names(self) -> tuple[list[str], list[str]]:
        """By which they are chosen, and by which they are shown."""
        labels = self.fitted_model._labels
        return labels.coefficients, labels.coefficient_arrows

    def _about(self, of: Of, conventions: Conventions) -> About:
        fit, remarks = self.fitted_model, [remark(of, conventions)]
        remarks += [fit._labels.on_references] * (of in ("coefficients", "paths", *EFFECTS))
        remarks += on_shrinkage(fit)
        arrows = coefficient_arrows(fit, of)
        return About(tested(of, fit), remarks, cautions(of, fit._traits), arrows, fit._cluster_df)

    def _chosen(self, pattern: str, subset: Any) -> list[int]:
        labels = self._coefficient_names[0]
        if subset is None:
            try:
                chosen = [at for at, label in enumerate(labels) if re.search(pattern, label)]
            except re.error as error:
                raise OptionError(f"pattern is no regular expression: {error}.") from error
        else:
            chosen = [
                labels.index(choice("subset", x, labels))
                if isinstance(x, str)
                else whole_number("subset", x, 0)
                for x in np.atleast_1d(np.asarray(subset, dtype=object))
            ]
            if max(chosen, default=0) >= len(labels):
                raise OptionError(f"subset counts from 0 to {len(labels) - 1}.")
        constant = intervals.is_constant(*intervals.mean_and_sd(self._values("coefficients")))
        chosen = [at for at in chosen if not constant[at]]
        if not chosen:
            raise OptionError(f"No coefficient that varies is chosen. They are {listing(labels)}.")
        return chosen

    def _values(self, of: Of) -> Floats:
        """(k, nboot)."""
        harvest = self._harvest
        slots = len(harvest.weights)
        stored = {
            "coefficients": harvest.coefficients,
            "weights": harvest.weights,
            "paths": harvest.coefficients[slots:],
        }
        if isinstance(of, str) and of in stored:
            values = stored[of]
        else:
            fit, total = self.fitted_model, len(harvest.kept)
            run = partial(self._redraws.run_of, of, fit, total, "bootstrap", self._progress)
            values = self._cached("bootstrap", of, run)
        return values if harvest.kept.all() else values[:, harvest.kept]

    def _acceleration(self, of: Of, notes: list[str] | None = None) -> Floats:
        values = self._cached("jackknife", of, partial(self._left_out, of))
        lost = int(np.isnan(values).all(axis=0).sum())
        if notes is not None and 0 < lost < values.shape[1]:
            unit = self.fitted_model._sample.rows("A BCa interval").unit
            notes.append(
                f"There is no estimate without any one of {counted(lost, unit)}, so BCa's "
                f"acceleration rests on the others."
                + f" jackknife names the {unit}s and the causes."
                * isinstance(self.fitted_model, Fit)
            )
        return intervals.acceleration(finite(values), self._strata_codes)

    @cached_property
    def _redraws(self) -> Replication:
        """The first run keeps no refits: fresh memory can cost as much as they do."""
        return self._replication.keeping()

    @cached_property
    def _jackknife(self) -> Replication:
        return Replication.leaving_one_out(self.fitted_model, self._replication.guide).keeping()

    def _left_out(self, of: Of) -> Drawn:
        fit = LEAVE_ONE_OUT.admit(self.fitted_model, "A BCa interval")
        units = fit._sample.rows("A BCa interval").observations.n_units
        drawn = self._jackknife.run_of(of, fit, units, "jackknife", self._progress)
        half_of_the_refits(drawn, fit, "a BCa interval")
        return drawn

    def _cached(self, kind: str, of: Of, run: Callable[[], Drawn]) -> Floats:
        if not isinstance(of, str):
            return run().values
        if (kind, of) not in self._cache:
            self._cache[kind, of] = run().values
        return self._cache[kind, of]

    def _indices(self, chosen: Bools) -> Ints:
        units = self.fitted_model._sample.rows("A list of the resampled rows").observations.n_units
        draws = cast(Resamples, self._replication.samples).draws
        resamples = [draws.indices(int(at), 1) for at in np.flatnonzero(chosen)]
        return np.array(resamples, dtype=np.intp).reshape(-1, units)

    def _path_graph(self) -> PathGraph:
        """Stars and dashes go by the p of t."""
        graph, table = self.fitted_model._path_graph(), self.summary().table
        edges = list(graph.edges)
        for at, edge in enumerate(edges):
            if edge.name in table.index:
                test = (float(table[column][edge.name]) for column in ("Lower", "Upper", "p"))
                edges[at] = edge.with_test(*test)
        return replace(graph, edges=tuple(edges))

    def _parts(self) -> Iterable[Part]:
        yield f"Call: {self.call}"
        yield from self.warnings
        table = self.summary("none").table[["Estimate", "Bias", "Std.Error"]]
        yield styled(table.to_numpy(), self._coefficient_names[1], table.columns, Style(digits=3))

    @property
    def _reported(self) -> dict[str, object]:
        """The statistics of a report, each with whether the model has any."""
        fit, labels = self.fitted_model, self.fitted_model._labels
        indirect = len(effect_pairs(labels.layout, indirect_only=True)[0])
        return {
            "paths": len(labels.path_arrows),
            "weights": True,
            "loadings": True,
            "indirect_effects": indirect and INDICES.allows(fit._traits),
            "defined_parameters": labels.definitions,
        }

    def _report_parts(self) -> Iterable[Part]:
        yield from self.warnings
        for name in (name for name, present in self._reported.items() if present):
            summary = self.summary(of=name)
            yield Heading(self._heading(name))
            yield styled(summary.table)
            yield from summary.warnings[len(self.warnings) :]
            yield from () if summary._joint is None else (Heading(JOINT_TESTS), summary._joint)
        yield from on_shrinkage(self.fitted_model) if isinstance(self.fitted_model, Fit) else ()
        yield from on_clusters(self._about("coefficients", self._conventions).cluster_df)

    def _heading(self, of: str) -> str:
        return f"Bootstrap of {of.replace('_', ' ')}"

    def _report_plots(self) -> list[Callable[[], Any]]:
        return [self.plot] if self.fitted_model.model.paths else []
