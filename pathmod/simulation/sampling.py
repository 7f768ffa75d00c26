"""``simulate``: rows from a population, or from a mixture of several."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, number_between, whole_number
from pathmod.engine.linalg import Floats, Ints
from pathmod.errors import ModelError, OptionError, listing, suggestion
from pathmod.model.model import Model
from pathmod.resampling.seeds import Seed, generator, resolve_seed
from pathmod.simulation.population import Population
from pathmod.simulation.statements import defined_values

Populations = Model | str | Sequence[Model | str] | Mapping[Any, Model | str]
Cuts = Sequence[float] | Mapping[str, Sequence[float]] | None

MOST_CELLS = 200_000_000
SEGMENT, CLUSTER = "segment", "cluster"

# What multiplies a whole row, from a standard normal number. Its square has mean 1.
_SCALES: dict[str, Callable[[Floats], Floats] | None] = {
    "normal": None,
    "heavy_tails": lambda z: np.sqrt(np.abs(z) * np.sqrt(np.pi / 2)),
    "very_heavy_tails": lambda z: z,
}
# Samples are drawn in batches of this many numbers. Changing it changes what a seed gives.
_BATCH_CELLS = 1 << 17


def simulate(
    population: Populations,
    n: int,
    *,
    distribution: str = "normal",
    cuts: Cuts = None,
    shares: Sequence[float] | Mapping[Any, float] | None = None,
    cluster_size: int | None = None,
    icc: float | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """Draw ``n`` rows of the indicators. ``attrs["seed"]`` records the seed.

    Parameters
    ----------
    population
        Model text with a value on every term: ``A =~ 0.7*x1 + 0.8*x2``, ``C <~ 1*z1 + 2*z2``,
        ``B ~ 0.5*A + 0.2*C + 0.1*A:C``, ``A ~~ 0.3*C``, and ``A ~ 0.5*1`` to shift a mean.
        Constructs and indicators have variance 1, and a composite's weights are scaled to match. A
        list or dict of populations is a mixture; the column ``segment`` then tells a row's origin.
    n
        The number of rows.
    distribution
        "normal", "heavy_tails" (excess kurtosis 1.71) or "very_heavy_tails" (6).
    cuts
        Rising cut points that turn indicators into answers 1, 2, ...: one list for all, or a
        dict by indicator.
    shares
        For a mixture, the chance that a row comes from each population. Equal by default.
    cluster_size, icc
        The rows in each cluster, and the share of all variance that a cluster's rows have in
        common. They add the column ``cluster``.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.

    Returns
    -------
    pandas.DataFrame
        A column per indicator.

    References
    ----------
    Dijkstra and Henseler (2015). Consistent and asymptotically normal PLS estimators for linear
    structural equations. Computational Statistics & Data Analysis 81.

    Examples
    --------
    >>> import pathmod as pm
    >>> population = "A =~ 0.8*a1 + 0.7*a2; B =~ 0.8*b1 + 0.7*b2; B ~ 0.5*A"
    >>> pm.simulate(population, 3, cuts=[-1, 0, 1], seed=1)
       a1  a2  b1  b2
    0   3   3   4   3
    1   4   4   4   4
    2   1   1   1   1
    """
    return (
        Sampler.of(population, n, distribution, cuts, shares, seed)
        .clustered(cluster_size, icc)
        .frame(0)
    )


@dataclass(frozen=True, eq=False)
class Sampler:
    """An endless series of samples, each of which can be made from its number alone."""

    populations: tuple[Population, ...]
    segments: tuple[Any, ...]  # their names; none unless it is a mixture
    shares: Floats
    n: int
    distribution: str
    cuts: Mapping[int, Floats]  # by column
    seed: int
    cluster_size: int | None = None
    icc: float = 0.0

    @classmethod
    def of(
        cls, population: Populations, n: int, distribution: str, cuts: Cuts, shares: Any, seed: Seed
    ) -> "Sampler":
        segments, populations = _components(population)
        columns, n = populations[0].model.manifest, whole_number("n", n)
        if n * len(columns) > MOST_CELLS:
            raise OptionError(f"A sample's limit is {MOST_CELLS:,} cells (rows by indicators).")
        distribution = choice("distribution", distribution, _SCALES)
        if distribution != "normal" and any(population.equations for population in populations):
            raise OptionError(
                "A population with a product has unit variances only if it is normal."
            )
        shares, points = _shares(shares, segments), _cut_points(cuts, columns)
        return cls(populations, segments, shares, n, distribution, points, resolve_seed(seed))

    def clustered(self, size: int | None, icc: float | None) -> "Sampler":
        if size is None and icc is None:
            return self
        if size is None or icc is None:
            raise OptionError("Clusters need both cluster_size= and icc=.")
        if CLUSTER in self.columns:
            raise ModelError(f"Clusters add the column {CLUSTER!r}. Rename that indicator.")
        icc = 0.0 if icc == 0 else number_between("icc", icc, 0, 1)
        return replace(self, cluster_size=whole_number("cluster_size", size), icc=icc)

    @property
    def units(self) -> Ints | None:
        """Each row's cluster. The last may be smaller than the others."""
        return None if self.cluster_size is None else np.arange(self.n) // self.cluster_size

    @property
    def columns(self) -> tuple[str, ...]:
        return self.populations[0].model.manifest

    @property
    def batch(self) -> int:
        """Samples that share a generator."""
        return max(1, _BATCH_CELLS // (self.n * len(self.columns)))

    def batches(self, numbers: range) -> Iterator[tuple[Floats, Ints]]:
        """The samples' values (b, n, p) and segments (b, n), a few at a time."""
        size = self.batch
        for batch in range(numbers.start // size, -(-numbers.stop // size)):
            values, segments = self._draw(batch, min(size, numbers.stop - batch * size))
            skipped = max(0, numbers.start - batch * size)
            yield values[skipped:], segments[skipped:]

    def frame(self, number: int) -> pd.DataFrame:
        ((values, segments),) = self.batches(range(number, number + 1))
        frame = pd.DataFrame(values[0], columns=list(self.columns))
        if self.cuts:
            frame = frame.astype({self.columns[column]: int for column in self.cuts})
        if self.segments:
            frame = frame.assign(**{SEGMENT: pd.Series(self.segments).to_numpy()[segments[0]]})
        if self.units is not None:
            frame[CLUSTER] = self.units + 1
        frame.attrs["seed"] = self.seed
        model = self.populations[0].model
        if model.definitions:
            frame.attrs["defined_parameters"] = defined_values(model)
        return frame

    def _draw(self, batch: int, count: int) -> tuple[Floats, Ints]:
        """The first ``count`` samples of a batch."""
        rows, first = count * self.n, self.populations[0]
        width = max(population.noise_columns for population in self.populations)
        noise = generator(self.seed, 0, batch).standard_normal((rows, width))
        if (units := self.units) is not None:
            shared = generator(self.seed, 3, batch).standard_normal((count, units[-1] + 1, width))
            noise = (
                noise * (1 - self.icc) ** 0.5 + shared[:, units].reshape(rows, -1) * self.icc**0.5
            )
        if scale := _SCALES[self.distribution]:
            # A cluster's rows need one factor, or they would lose what they have in common.
            shape = count, self.n if units is None else units[-1] + 1
            factors = scale(generator(self.seed, 1, batch).standard_normal(shape))
            noise *= (factors if units is None else factors[:, units]).reshape(rows, 1)
        values = first.rows(noise)
        segments = np.zeros(rows, np.intp)
        if self.segments:
            chances = generator(self.seed, 2, batch).random(rows)
            segments = np.searchsorted(np.cumsum(self.shares)[:-1], chances, side="right")
        for at, other in enumerate(self.populations[1:], start=1):
            order = [other.model.manifest.index(name) for name in self.columns]
            own = segments == at
            values[own] = other.rows(noise[own])[:, order]
        for column, points in self.cuts.items():
            values[:, column] = 1 + np.searchsorted(points, values[:, column])
        return values.reshape(count, self.n, -1), segments.reshape(count, self.n)


def _components(given: Populations) -> tuple[tuple[Any, ...], tuple[Population, ...]]:
    if isinstance(given, list | tuple):
        given = dict(enumerate(given, start=1))
    if not isinstance(given, Mapping):
        return (), (Population.of(given),)  # type: ignore[arg-type]
    if len(given) < 2:
        raise OptionError("A mixture needs at least two populations. Give a single one as text.")
    populations = []
    for name, text in given.items():
        try:
            populations.append(Population.of(text))
        except ModelError as error:
            error.args = (f"Population {name!r}: {error}",)
            raise
    columns = [set(population.model.manifest) for population in populations]
    if uneven := set.union(*columns) - set.intersection(*columns):
        raise ModelError(
            f"The populations of a mixture need the same indicators, but only some have "
            f"{listing(sorted(uneven))}."
        )
    if SEGMENT in columns[0]:
        raise ModelError(f"A mixture adds the column {SEGMENT!r}. Rename that indicator.")
    if any(population.model.definitions for population in populations):
        raise ModelError("A ':=' line has no single value in a mixture. Remove it.")
    return tuple(given), tuple(populations)


def _numbers(given: Any) -> Floats:
    """A list of finite numbers; empty if ``given`` is anything else."""
    try:
        numbers = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        return np.empty(0)
    return numbers if numbers.ndim == 1 and np.isfinite(numbers).all() else np.empty(0)


def _shares(given: Any, segments: tuple[Any, ...]) -> Floats:
    if given is None:
        return np.full(len(segments), 1 / max(1, len(segments)))
    if not segments:
        raise OptionError("shares= is for a mixture: give a list or a dict of populations.")
    by_name = isinstance(given, Mapping | pd.Series)
    named = by_name and set(given.keys()) == set(segments)
    shares = _numbers([given[name] for name in segments] if named else None if by_name else given)
    if len(shares) != len(segments) or (shares <= 0).any() or abs(shares.sum() - 1) > 1e-6:
        raise OptionError(
            f"shares must hold a positive number for each of the populations {listing(segments)}, "
            f"and sum to 1, but is {given!r}."
        )
    return shares


def _cut_points(given: Cuts, columns: tuple[str, ...]) -> dict[int, Floats]:
    if given is None:
        return {}
    cuts = {}
    for name, points in (
        given if isinstance(given, Mapping) else dict.fromkeys(columns, given)
    ).items():
        if name not in columns:
            raise OptionError(f"cuts names no indicator {name!r}.{suggestion(name, columns)}")
        numbers = _numbers(points)
        if not len(numbers) or (np.diff(numbers) <= 0).any():
            raise OptionError(
                f"cuts must be rising cut points, such as [-1.5, -0.5, 0.5, 1.5] for five "
                f"answers, not {points!r}."
            )
        cuts[columns.index(name)] = numbers
    return cuts
