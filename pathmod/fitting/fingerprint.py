"""What tells one fit from another, kept without the data."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pathmod.data.sample import MatrixSample, RowSample, Sample
from pathmod.engine.linalg import Floats
from pathmod.errors import counted
from pathmod.model.model import Model

_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Fingerprint:
    """Equal estimates are not enough: clusters or an idle bound change only the tests."""

    n: int
    estimates: Floats
    # By name, a value to compare, and the words for this fit where another's value differs.
    aspects: Mapping[str, tuple[Any, str]]

    @classmethod
    def of(
        cls, name: str, model: Model, sample: Sample, n: int, estimates: Floats, **own: Any
    ) -> Self:
        """``own`` has further aspects."""
        rows = sample.observations if isinstance(sample, RowSample) else None
        is_matrix, clusters = isinstance(sample, MatrixSample), (0, "no clusters")
        if rows is not None and rows.units is not None:
            partition = zlib.crc32(pd.factorize(rows.units)[0].astype("<i8").tobytes())
            clusters = partition, f"its own {counted(rows.n_units, 'cluster')}"
        arrows = frozenset(
            (x.key, *(m.content for m in x.modifiers if m.kind in ("value", "constraint")))
            for x in model.relations
        )
        aspects = {
            "n": (n, f"N = {n:,}"),
            "model": (arrows, "another model"),
            "estimator": (name, f"estimated by {name}"),
            "input": (is_matrix, "fitted to a matrix" if is_matrix else "fitted to cases"),
            "clusters": clusters,
            "weights": (sample.weighted, "weighted" if sample.weighted else "unweighted"),
            "gaps": (rows.gaps if rows else "none", "another treatment of missing values"),
        }
        return cls(n, estimates, aspects | own)

    def unlike(self, other: "Fingerprint") -> list[str]:
        """What this fit has, where it differs from the other. Empty for the same fit."""
        found = [
            said
            for name, (value, said) in self.aspects.items()
            if name in other.aspects and value != other.aspects[name][0]
        ]
        agree = self.estimates.shape == other.estimates.shape and np.allclose(
            self.estimates, other.estimates, _ROUNDING, _ROUNDING, equal_nan=True
        )
        return found or ["other data or settings"] * (not agree)
