"""The work of a Monte Carlo study: numbered samples, their fits and their intervals."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pathmod.criteria.admissibility import admissible
from pathmod.data import polychoric
from pathmod.data.observations import Observations
from pathmod.data.ordinal import ordinal_columns
from pathmod.data.robust import COVERAGE, Search
from pathmod.data.sample import FEWEST_ROWS
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.failures import Failures
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.signs import SIGN_METHODS
from pathmod.errors import ModelError, OptionError
from pathmod.fitting import statistics
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.explanations import joined
from pathmod.fitting.scope import Scope
from pathmod.fitting.sempls import estimator_for
from pathmod.fitting.traits import BLOCKS, CONSTRAINTS, EQUATIONS, ORDINAL, STAGES, Trait, traits_of
from pathmod.model.checks import check_columns
from pathmod.model.model import Model
from pathmod.refitting.replication import Replication
from pathmod.resampling import intervals
from pathmod.resampling.chunks import chunk_size
from pathmod.simulation.sampling import Sampler
from pathmod.syntax.parser import as_model

_POINTLESS = {
    "missing": "simulated samples have no gaps",
    "pairwise": "simulated samples have no gaps",
    "na_values": "simulated samples have no gaps",
    "weights": "simulated samples have no sampling weights",
    "cluster": "samples that are drawn with cluster_size= are resampled by their clusters",
    "categorical": "it knows no true values for categories. Fit what simulate gives instead",
    "scaling": "it knows no true values for categories. Fit what simulate gives instead",
    "dominant": "every construct takes the sign that it has in the population",
    "verbose": "the samples are fitted all at once",
}
_SINGLY_FITTED_PER_CHUNK = 20

# Only a study's options can give it traits: its rows are complete, unweighted and in memory.
SCOPE = Scope(
    takes={
        *(*BLOCKS, *EQUATIONS, *STAGES, *ORDINAL, *CONSTRAINTS),
        *(Trait.CONSISTENT, Trait.COMPONENT_PATH, Trait.INSTRUMENTS, Trait.VAN_RIEL, Trait.MCD),
    }
)


def study_estimator(
    sampler: Sampler, model: Model | str | None, fit_options: Mapping[str, Any]
) -> Estimator:
    """For ``model``, or else for the population's own model."""
    for name in fit_options.keys() & _POINTLESS.keys():
        raise OptionError(f"{name}= does not apply to a study: {_POINTLESS[name]}.")
    if sampler.n < FEWEST_ROWS:
        raise OptionError(f"A fit needs at least {FEWEST_ROWS} rows, but n={sampler.n}.")
    if model is not None:
        model = as_model(model)
        check_columns(model, sampler.columns, model.manifest)
        estimator = estimator_for(model, **fit_options)
    else:
        first, *others = (population.model_to_fit() for population in sampler.populations)
        if any(other != first for other in others):
            raise OptionError("The populations differ in their terms. Say what to fit in model=.")
        if fit_options.get("instruments"):  # they stand for a path's correlated disturbances
            first = _without_covariances_along_paths(first)
        try:
            estimator = estimator_for(first, **fit_options)
        except ModelError as error:
            error.args = (f"{error}\nTo fit a model other than the population's, pass model=.",)
            raise
    SCOPE.check(traits_of(estimator, None), "A study")
    fewest = min(_answers(sampler, estimator).values())
    if estimator.options.method == "polychoric" and fewest > polychoric.MOST_CATEGORIES:
        raise OptionError(
            f"method='polychoric' needs items with at most {polychoric.MOST_CATEGORIES} answers. "
            "Make them with cuts=."
        )
    return estimator


def _without_covariances_along_paths(model: Model) -> Model:
    joined = set(map(frozenset, model.paths))
    kept = (x for x in model.relations if x.op != "~~" or frozenset(x.names) not in joined)
    return replace(model, relations=tuple(kept))


def _positions(sampler: Sampler, estimator: Estimator) -> Ints:
    """Where the fitted model's columns stand in a sample."""
    place = {name: at for at, name in enumerate(sampler.columns)}
    return np.array([place[name] for name in estimator.model.manifest])


def _ordinal(sampler: Sampler, estimator: Estimator) -> tuple[bool, ...]:
    if estimator.options.method != "polychoric":
        return ()
    return ordinal_columns(
        estimator.model, _answers(sampler, estimator), estimator.options.ordered
    )[0]


def _answers(sampler: Sampler, estimator: Estimator) -> dict[str, float]:
    """How many distinct values each of the fitted model's columns can take."""
    cuts = (len(sampler.cuts.get(int(at), ())) or np.inf for at in _positions(sampler, estimator))
    return {name: count + 1 for name, count in zip(estimator.model.manifest, cuts, strict=True)}


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Of B samples. Values and limits are NaN for those that failed."""

    values: Floats  # (k, B)
    limits: Floats  # (2, k, B)
    admissible: Bools
    lost_resamples: Ints
    failures: Failures

    @classmethod
    def joined(cls, parts: list["Outcomes"]) -> "Outcomes":
        return cls(
            np.concatenate([part.values for part in parts], axis=-1),
            np.concatenate([part.limits for part in parts], axis=-1),
            np.concatenate([part.admissible for part in parts]),
            np.concatenate([part.lost_resamples for part in parts]),
            joined([part.failures for part in parts]),
        )


@dataclass(frozen=True, eq=False)
class Study:
    """It pickles, so a chunk's work can be sent to another process."""

    sampler: Sampler
    estimator: Estimator
    guide: Guide
    of: str
    nboot: int  # 0 for no intervals
    level: float

    @property
    def batched(self) -> bool:
        """Whether a sample's covariances are all that is needed."""
        pearson = self.estimator.options.method == "pearson"
        return pearson and not self.estimator.needs_rows and not self.nboot

    @property
    def chunk(self) -> int:
        """Whole batches of the sampler if they fit, since a part of one costs as much."""
        if not self.batched:
            return _SINGLY_FITTED_PER_CHUNK
        slots = max(len(self.estimator.labels.variables), len(self.estimator.labels.slots))
        size = min(chunk_size(8 * 4 * slots**2), 50 * self.sampler.batch)
        return size - size % self.sampler.batch or size

    def names(self) -> list[str]:
        """Of the statistic's values, after checking that the model has it."""
        (observations,) = self._observations(range(1))
        estimates = self.estimator.estimate(observations.stack())
        traits, labels = traits_of(self.estimator, None), self.estimator.labels
        names = statistics.checked(self.of, traits, estimates, self.estimator)[0]
        return labels.coefficient_arrows if self.of == "coefficients" else names

    def run(self, numbers: range) -> Outcomes:
        with np.errstate(all="ignore"):
            if self.batched:
                return self._outcomes(self.estimator.estimate(self._moments(numbers), self.guide))
            samples = zip(numbers, self._observations(numbers), strict=True)
            return Outcomes.joined([self._one(*sample) for sample in samples])

    def _moments(self, numbers: range) -> Moments:
        rows, kept = self.sampler.n, _positions(self.sampler, self.estimator)
        whole = np.array_equal(kept, np.arange(len(self.sampler.columns)))
        cov = np.empty((len(kept), len(kept), len(numbers)))
        mean, done = np.empty(cov.shape[1:]), 0
        for values, _ in self.sampler.batches(numbers):
            values = values if whole else values[:, :, kept]
            places, done = slice(done, done + len(values)), done + len(values)
            centre = np.ones(rows) @ values / rows
            values -= centre[:, None]
            mean[:, places] = centre.T
            cov[:, :, places] = (values.mT @ values / (rows - 1)).transpose(1, 2, 0)
        return Moments.from_covariances(cov, rows, mean)

    def _observations(self, numbers: range) -> Iterator[Observations]:
        kept, method = _positions(self.sampler, self.estimator), self.estimator.options.method
        ordinal = _ordinal(self.sampler, self.estimator)
        robust = Search(COVERAGE, tuple(range(len(kept)))) if method == "mcd" else None
        how = "none", method, ordinal, self.sampler.units, None, robust
        for values, _ in self.sampler.batches(numbers):
            for sample in values:
                yield Observations(sample.T[kept], None, *how)

    def _statistic(self, estimates: Estimates) -> Floats:
        return statistics.evaluate(self.of, estimates, self.estimator)[1]

    def _outcomes(self, estimates: Estimates) -> Outcomes:
        values = np.where(estimates.ok, self._statistic(estimates), np.nan)
        limits = np.full((2, len(values) if self.nboot else 0, estimates.size), np.nan)
        lost = np.zeros(estimates.size, np.intp)
        return Outcomes(values, limits, admissible(estimates), lost, estimates.failures)

    def _one(self, number: int, observations: Observations) -> Outcomes:
        estimates = self.estimator.estimate(observations.stack(), self.guide)
        outcomes = self._outcomes(estimates)
        if self.nboot and estimates.ok[0]:
            conventions = self.estimator.options.conventions
            refits = Replication.resampling_rows(
                self.estimator,
                observations,
                Guide.after(estimates, SIGN_METHODS[conventions.sign_changes]),
                self.sampler.seed,
                None,
                number,
            )
            drawn = refits.run(self._statistic, self.nboot, "", progress=False)
            observed = outcomes.values[:, 0]
            rule = conventions.quantiles
            outcomes.limits[:, :, 0] = intervals.limits(
                "perc", observed, drawn.values, self.level, rule=rule
            )
            outcomes.lost_resamples[0] = np.isnan(drawn.values).all(axis=0).sum()
        return outcomes
