"""The bootstrap of a covariance-based fit. It stores each resample's parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NoReturn, cast

import numpy as np
import pandas as pd

from pathmod.arguments import choice
from pathmod.data.partitioned import PartitionedSample
from pathmod.display.path_graph import PathGraph
from pathmod.display.tables import label_text
from pathmod.engine.conventions import USUAL, Conventions
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.stack import Counts
from pathmod.errors import OptionError
from pathmod.estimators.covariance import statistics, uncertainty
from pathmod.estimators.covariance.evidence import from_moments
from pathmod.estimators.covariance.fields import group_index
from pathmod.estimators.covariance.refits import Refits, Refitted
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.covariance.samples import checked
from pathmod.estimators.covariance.slopes import slope_at
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.nulls import why_untested
from pathmod.inference.bootstrap_draws import Asked, Drawing
from pathmod.inference.bootstrap_result import About, Bootstrap, Harvest
from pathmod.inference.interval_rule import IntervalRule, usable
from pathmod.refitting.drawn import Drawn, Inadmissible, Need, Tallying
from pathmod.refitting.samples import LeftOut, Resamples, StoredSamples, resamples_of
from pathmod.refitting.statistic import Of, flattened, refitted_values
from pathmod.resampling.chunks import map_chunks
from pathmod.resampling.draws import counts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RAW = ("coefficients", "defined_parameters")
_NAMES = (*_RAW, "standardised", *statistics.BY_GROUP)
_STANDARDISED = (
    "paths",
    "loadings",
    "total_effects",
    "indirect_effects",
    "specific_indirect_effects",
)


@dataclass(frozen=True, eq=False)
class CbsemReplication:
    """A fit's refits on numbered samples. It pickles."""

    refits: Refits
    samples: Resamples | LeftOut | StoredSamples
    aligns: bool = True

    def _counts(self, numbers: range) -> Counts:
        if isinstance(self.samples, Resamples):
            return counts(self.samples.draws, numbers)
        assert isinstance(self.samples, LeftOut)
        return 1 - np.eye(len(numbers), self.samples.observations.n, numbers.start, np.uint8)

    def refitted(self, numbers: range) -> Refitted:
        if isinstance(self.samples, StoredSamples):
            return self.refits.of_moments(cast(Moments, self.samples.stack(numbers)))
        return self.refits.of_counts(self._counts(numbers))

    @np.errstate(all="ignore")
    def harvest(self, inadmissible: Inadmissible | None, numbers: range) -> Harvest:
        """Its ``coefficients`` are the parameters, and then any thresholds."""
        found, nothing = self.refitted(numbers), np.empty((0, len(numbers)))
        point, thresholds = found.slope.point, found.slope.discrepancy.thresholds
        parameters, turned = self.refits.aligned(point)
        if not self.aligns:
            parameters, turned = point.parameters, turned & False
        stored = (
            parameters if thresholds is None else np.concatenate([parameters, thresholds], axis=1)
        )
        drawn = Drawn(nothing, found.failures, found.improper, inadmissible)
        stored = np.where(drawn.ok, stored.T, np.nan)
        return Harvest(stored, nothing, turned, drawn.improper, drawn.kept, drawn.to_redraw, turned)

    def covariances(self, numbers: range) -> Floats:
        """(B, G, p, p), in any units."""
        if isinstance(self.samples, StoredSamples):
            moments = [cast(Moments, self.samples.stack(numbers))]
        else:
            assert self.refits.evidence
            moments = self.refits.evidence.moments(self._counts(numbers))
        return from_moments("gls", moments, False).sample


def of_covariances(given: Fitted, asked: Asked, method: str) -> "CbsemBootstrap":
    fit = cast(CbsemFit, given)
    if method not in ("LoadingProducts", "Standard"):
        raise OptionError(
            f"method={method!r} aligns weights, which cbsem does not have. Leave it out."
        )
    refits, sample = Refits.of(fit, "bootsempls"), fit._sample
    choices = ("keep", "drop", "redraw")
    improper = Inadmissible(choice("inadmissible", asked.inadmissible, choices), choices)
    drawing = Drawing.of(asked, sample, within=fit._groups)
    samples: Resamples | StoredSamples
    if isinstance(sample, PartitionedSample) and isinstance(drawing.source, int):
        samples = StoredSamples(sample.resampled(drawing.wanted, drawing.source))
    else:
        samples = resamples_of(
            sample.rows("bootsempls").observations, drawing.source, drawing.codes
        )
    replication = CbsemReplication(refits, samples, method != "Standard")
    harvest, notes = drawing.collect(
        partial(replication.harvest, improper), refits.chunk, refits, improper
    )
    call = drawing.call() if replication.aligns else drawing.call(method=method)
    return CbsemBootstrap(
        fit,
        drawing.seed,
        drawing.strata,
        call,
        tuple(notes),
        replication,
        harvest,
        drawing.codes,
        asked.progress,
    )


@dataclass(frozen=True, eq=False, repr=False)
class CbsemBootstrap(Bootstrap):
    """The ``Bootstrap`` of a ``CbsemFit``. Its coefficients are the raw rows of the fit's table."""

    _TITLE = "Bootstrap"

    fitted_model: CbsemFit  # type: ignore[assignment]
    _replication: CbsemReplication  # type: ignore[assignment]

    @property
    def outer_weights(self) -> NoReturn:
        """Refused: a common factor has no weights."""
        raise OptionError("cbsem has no weights. replicates('loadings') has the loadings.")

    @property
    def data(self) -> pd.DataFrame:
        """The model's columns, in the rows that were used."""
        sample = self.fitted_model._sample
        return sample.map_rows(np.asarray, sample.columns, "data")

    @property
    def clcIndices(self) -> list[list[str]]:
        """For each resample, the factors whose sign was changed."""
        factors = np.array(self.fitted_model._specification.factors, dtype=object)
        return [factors[turned].tolist() for turned in self._harvest.flipped.T[self._harvest.kept]]

    @property
    def _conventions(self) -> Conventions:
        return USUAL

    @property
    def _tallying(self) -> Tallying:
        return self._replication.refits

    @property
    def _joint(self) -> None:
        return None

    @property
    def _coefficient_names(self) -> tuple[list[str], list[str]]:
        names = list(map(label_text, self.fitted_model._row_index))
        return names, names

    def _chosen(self, pattern: str, subset: Any) -> list[int]:
        """semPLS's "beta" stands for the paths, or without any for the loadings, as "lam" does."""
        paths = r" ~ (?!1$)" if self.fitted_model.model.paths else " =~ "
        return super()._chosen({"beta": paths, "lam": " =~ "}.get(pattern, pattern), subset)

    def plot(
        self, of: Of = "paths", type: str = "perc", level: float = 0.95, ax: Any = None
    ) -> "Figure":
        """Each estimate with its interval. A model without paths shows its loadings."""
        lacking = of == "paths" and not self.fitted_model.model.paths
        return super().plot("loadings" if lacking else of, type, level, ax)

    def _about(self, of: Of, conventions: Conventions) -> About:
        remarks = ["These are standardised."] * (of in _STANDARDISED)
        return About(not why_untested(of), remarks)

    @property
    def _reported(self) -> dict[str, object]:
        solution = self.fitted_model._solution
        present = {
            x: statistics.BY_GROUP[x](solution)[0]
            for x in ("paths", "loadings", "indirect_effects")
        }
        return {"coefficients": True, **present}

    def _heading(self, of: str) -> str:
        return super()._heading(f"{'standardised' if of in _STANDARDISED else 'raw'} {of}")

    def _observed(self, of: Of) -> "pd.Series[float]":
        fit: Any = self.fitted_model
        if callable(of):
            return flattened(of(fit)).dropna()
        if choice("of", of, _NAMES) == "defined_parameters":
            found = fit.defined_parameters().rename(None)
        elif of not in statistics.BY_GROUP:
            found = pd.Series(fit._values(of == "standardised"), fit._row_index)
        else:
            with np.errstate(all="ignore"):
                names, values = statistics.BY_GROUP[of](fit._solution)
            groups = [label for label in fit._group_labels for _ in names]
            found = pd.Series(
                values.T.ravel(), group_index(groups, names * len(fit._sizes)) if groups else names
            )
        if found.empty:
            raise OptionError(f"of={of!r} does not apply: this model has none.")
        return cast("pd.Series[float]", found)

    def _values(self, of: Of) -> Floats:
        run = partial(self._computed, of, self._replication, self._harvest, "bootstrap")
        values = self._cached("bootstrap", of, run)
        return values if self._harvest.kept.all() else values[:, self._harvest.kept]

    @cached_property
    def _without_each(self) -> tuple[CbsemReplication, Harvest]:
        rows = self.fitted_model._sample.rows("A BCa interval").observations
        replication = replace(self._replication, samples=LeftOut(rows))
        task, chunk = partial(replication.harvest, None), replication.refits.chunk
        return replication, Harvest.joined(
            map_chunks(task, rows.n, chunk, "jackknife", self._progress)
        )

    def _left_out(self, of: Of) -> Drawn:
        drawn = self._computed(of, *self._without_each, "jackknife")
        drawn.usable(
            self._tallying,
            "refits without one row",
            Need(0.5, otherwise="there is no BCa interval"),
        )
        return drawn

    def _computed(
        self, of: Of, replication: CbsemReplication, harvest: Harvest, label: str
    ) -> Drawn:
        """From the stored parameters."""
        task: Callable[[range], Floats]
        if callable(of):
            task = partial(self._one_by_one, of, self._observed(of).index, replication, harvest)
        else:
            task = partial(self._named, choice("of", of, _NAMES), replication, harvest)
        parts = map_chunks(task, len(harvest.kept), replication.refits.chunk, label, self._progress)
        return Drawn(np.concatenate(parts, axis=1), harvest.failures, harvest.improper)

    @np.errstate(all="ignore")
    def _named(
        self, of: str, replication: CbsemReplication, harvest: Harvest, numbers: range
    ) -> Floats:
        fit, stored = self.fitted_model, harvest.coefficients[:, numbers].T
        specification, count = fit._specification, fit._specification.structure.count
        point = specification.structure.at(stored[:, :count])
        if of in statistics.BY_GROUP:
            sample = replication.covariances(numbers) if of in statistics.OF_THE_SAMPLE else None
            values = statistics.BY_GROUP[of](replace(fit._solution, point=point, sample=sample))[1]
            values = values.reshape(len(values), len(numbers), -1).transpose(2, 0, 1)
        else:
            thresholds = stored[:, count:] if specification.thresholds else None
            values = uncertainty.row_values(specification, point, thresholds, of == "standardised")
            if of == "defined_parameters":
                values = np.array(list(uncertainty.labelled(specification, values).values()))
        return np.where(harvest.failures.ok[numbers], values.reshape(-1, len(numbers)), np.nan)

    def _one_by_one(
        self,
        of: Callable[[Any], Any],
        names: "pd.Index[Any]",
        replication: CbsemReplication,
        harvest: Harvest,
        numbers: range,
    ) -> Floats:
        def of_refit(number: int) -> Any:
            return of(
                self._refit(replication.samples.rows(number), harvest.coefficients[:, number])
            )

        self.fitted_model._sample.rows("A function as of=")
        values = np.full((len(names), len(numbers)), np.nan)
        for at in np.flatnonzero(harvest.kept[numbers]):
            values[:, at] = refitted_values(of_refit, numbers[at], names)
        return values

    def _refit(self, rows: Ints, stored: Floats) -> CbsemFit:
        fit = self.fitted_model
        specification, sample = fit._specification, fit._sample.rows("of=").take(rows, lazily=True)
        groups = None if fit._groups is None else fit._groups[rows]
        prepared = checked(
            fit._method, sample, specification.has_means, specification.groups, groups
        )
        if prepared.categories != specification.categories:  # this sample lacks an answer
            specification = replace(specification, categories=prepared.categories)
        point = specification.structure.at(stored[: specification.structure.count])
        with np.errstate(all="ignore"):
            value = float(slope_at(prepared.discrepancy, point).value)
        return CbsemFit._of(
            specification, prepared, replace(fit._minimum, point=point, value=value)
        )

    def _path_graph(self) -> PathGraph:
        """Stars and dashes go by the p of t, for the standardised values that are shown."""
        fit = self.fitted_model
        graph, size, edges = fit._path_graph(), len(fit._specification.entries), []
        entries = slice(size * len(fit._sizes))
        estimates = self._observed("standardised").iloc[entries]
        values = usable(estimates, self._values("standardised")[entries])[0]
        table = IntervalRule("perc", 0.95, USUAL).apply(estimates, values)[0]
        tests = table[["Lower", "Upper", "p"]].to_numpy().tolist()
        for (at, _), edge in zip(fit._edges(), graph.edges, strict=True):
            first, *others = (
                own.with_test(*tests[group * size + at])
                for group, own in enumerate((edge, *edge.others))
            )
            edges.append(replace(first, others=tuple(others)))
        return replace(graph, edges=tuple(edges))
