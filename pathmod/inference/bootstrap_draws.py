"""Which resamples a bootstrap draws, and drawing until enough of them have an estimate."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

from pathmod.arguments import whole_number
from pathmod.data.partitioned import PartitionedSample
from pathmod.data.sample import RowSample, Sample
from pathmod.engine.linalg import Ints
from pathmod.errors import DataError, EstimationError, OptionError, counted
from pathmod.inference.bootstrap_result import Harvest
from pathmod.refitting.clusters import by_unit
from pathmod.refitting.drawn import A_TENTH, Drawn, Inadmissible, Need, Tallying
from pathmod.refitting.samples import DrawSource
from pathmod.resampling.chunks import Progress, run_chunks, split
from pathmod.resampling.draws import GivenDraws, ReseededDraws
from pathmod.resampling.r_random import RRandom
from pathmod.resampling.seeds import Seed, resolve_seed

_MOST_VARIANCE_LOST = 0.1
_DEFAULT_RESAMPLES = 5000
_DRAWS_PER_RESAMPLE = 10
_HOPELESS_AFTER = 200
_STOPPED = "the bootstrap stopped"


@dataclass(frozen=True)
class Asked:
    """The arguments of ``bootsempls`` that every estimator takes alike."""

    nboot: int | None
    strata: Any
    seed: Seed | RRandom
    indices: Any
    inadmissible: str
    progress: bool
    executor: Executor | None


@dataclass(frozen=True, eq=False)
class Drawing:
    asked: Asked
    wanted: int
    fixed: bool  # a draw that fails is not replaced
    seed: int | RRandom | None
    source: DrawSource
    strata: "pd.Series[Any] | None"
    codes: Ints | None  # by unit
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls, asked: Asked, sample: Sample, reseeds: bool = False, within: Ints | None = None
    ) -> Self:
        """``reseeds`` is seminr's way. ``within`` has the rows' groups, which are strata too."""
        nboot, seed, indices = asked.nboot, asked.seed, asked.indices
        wanted = whole_number("nboot", _DEFAULT_RESAMPLES if nboot is None else nboot, 2)
        fixed = indices is not None or isinstance(sample, PartitionedSample)
        if fixed and (asked.strata is not None or asked.inadmissible == "redraw"):
            raise OptionError(
                "With indices=, or on a Dask table, the resamples are fixed at the outset: "
                "leave out strata and inadmissible='redraw'."
            )
        if indices is not None and seed is not None:
            raise OptionError("indices= fixes the resamples, so leave out seed.")
        used = (
            seed if isinstance(seed, RRandom) else resolve_seed(seed) if indices is None else None
        )
        strata, codes = None, within
        if asked.strata is not None:
            strata = sample.rows("strata").vector("strata", asked.strata)
            codes = _strata_codes(strata, sample.rows("strata"))
            if within is not None:
                codes = np.unique(within * len(codes) + codes, return_inverse=True)[1]
        source: DrawSource
        if used is None:
            source = _given_draws(
                indices, sample.rows("indices="), None if nboot is None else wanted
            )
            wanted = len(source.table)
        elif isinstance(used, int) and reseeds and not fixed and strata is None:
            used = _for_r(used, chosen=isinstance(seed, Integral))
            source = ReseededDraws(sample.rows("bootsempls").observations.n_units, used)
        else:
            source = used
        notes = _on_small_strata(codes, sample) if strata is not None else []
        if reseeds and isinstance(source, int):
            notes.append(
                "With strata= or a Dask table the resamples are not seminr's, which has neither."
            )
        return cls(asked, wanted, fixed, used, source, strata, codes, tuple(notes))

    def call(self, **own: str) -> str:
        """The one that repeats these draws."""
        asked = self.asked
        settings = {"nboot": self.wanted, **own, "seed": self.seed}
        settings["inadmissible"] = None if asked.inadmissible == "keep" else asked.inadmissible
        call = ", ".join(
            f"{name}={value!r}" for name, value in settings.items() if value is not None
        )
        call += ", strata=..." * (asked.strata is not None) + ", indices=..." * (
            asked.indices is not None
        )
        return f"bootsempls(fit, {call})"

    def collect(
        self,
        task: Callable[[range], Harvest],
        chunk: int,
        estimator: Tallying,
        improper: Inadmissible | None,
    ) -> tuple[Harvest, list[str]]:
        """Draws are numbered, and the first ``wanted`` that succeed count, whatever the chunks."""
        wanted, parts = self.wanted, list[Harvest]()
        drawn = succeeded = 0
        with Progress(wanted, "bootstrap", self.asked.progress) as bar:
            while succeeded < wanted and not (self.fixed and drawn):
                chunks = split(range(drawn, drawn + wanted - succeeded), chunk)
                for part in run_chunks(task, chunks, self.asked.executor):
                    parts.append(part)
                    fresh = int(part.failures.ok.sum())
                    drawn, succeeded = drawn + len(part.kept), succeeded + fresh
                    bar.advance(fresh)
                    if not succeeded and drawn >= _HOPELESS_AFTER:
                        raise self._hopeless(parts, estimator, improper)
                if succeeded < wanted and drawn >= _DRAWS_PER_RESAMPLE * wanted + _HOPELESS_AFTER:
                    raise self._hopeless(parts, estimator, improper)
        harvest = Harvest.joined(parts)
        return harvest, [*self._on_failures(_drawn(harvest, improper), estimator), *self.notes]

    def _on_failures(self, drawn: Drawn, estimator: Tallying) -> list[str]:
        """Only failures count against the tenth: improper draws go at the caller's own wish."""
        tenth = A_TENTH.among(self.wanted)
        need = Need(share=0, fewest=2 if drawn.ok.sum() >= tenth else tenth, otherwise=_STOPPED)
        kept, notes = drawn.usable(
            estimator, "resamples", need, "dropped" if self.fixed else "redrawn"
        )
        if kept.sum() < tenth:
            notes.append(
                f"The intervals rest on only {kept.sum():,} of {self.wanted:,} resamples, which "
                "are not typical of all. Compare them with those of inadmissible='keep'."
            )
        return notes

    def _hopeless(
        self, parts: Sequence[Harvest], estimator: Tallying, improper: Inadmissible | None
    ) -> EstimationError:
        need = Need(share=0, fewest=self.wanted, otherwise=_STOPPED)
        return _drawn(Harvest.joined(parts), improper).shortage(estimator, "resamples", need)


def _drawn(harvest: Harvest, inadmissible: Inadmissible | None) -> Drawn:
    return Drawn(harvest.coefficients, harvest.failures, harvest.improper, inadmissible)


def _for_r(seed: int, chosen: bool) -> int:
    """R's seeds have 31 bits. One that nobody chose is cut to size."""
    return RRandom(seed).seed if chosen else seed % 2**30


def _strata_codes(groups: "pd.Series[Any]", sample: RowSample) -> Ints:
    """By unit."""
    codes = pd.factorize(groups)[0]
    if (codes < 0).any():
        raise DataError(f"strata is missing in {counted(int((codes < 0).sum()), 'row')}.")
    if (of_units := by_unit(codes.astype(np.intp), sample.observations.units)) is None:
        raise DataError(
            "Whole clusters are drawn, so each must lie in one stratum, and some do not."
        )
    if codes.max() + 1 == len(of_units):
        raise DataError(
            f"Every {sample.unit} is a stratum of its own, so no resample could differ."
        )
    return of_units


def _on_small_strata(codes: Ints | None, sample: Sample) -> list[str]:
    """Drawing m of a stratum's m units leaves (m - 1) / m of its variance."""
    if codes is None or (lost := codes.max() / (len(codes) - 1)) < _MOST_VARIANCE_LOST:
        return []
    units = counted(len(codes), sample.rows("strata").unit)
    return [
        f"With {units} in {codes.max() + 1:,} strata, the resamples vary too little: standard "
        f"errors are about {1 - (1 - lost) ** 0.5:.0%} too small. Merge strata, or leave them out."
    ]


def _given_draws(indices: Any, sample: RowSample, nboot: int | None) -> GivenDraws:
    rows = sample.observations.n_units
    try:
        table = np.asarray(indices, dtype=float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or table.shape[1] != rows or len(table) < 2:
        raise OptionError(
            f"indices must be a table with one resample of {rows:,} {sample.unit} numbers in each "
            f"of at least two rows, but its shape is {table.shape}."
        )
    if not np.isin(table, np.arange(rows)).all():
        hint = " R counts from 1, so subtract 1." if table.max() == rows else ""
        raise OptionError(f"indices must be whole numbers from 0 to {rows - 1:,}.{hint}")
    if nboot not in (None, len(table)):
        raise OptionError(f"nboot={nboot}, but indices holds {len(table):,} resamples.")
    return GivenDraws(table.astype(np.intp))
