"""Classes described by variables from outside the model."""

import numpy as np
import pandas as pd
import scipy  # which loads its parts on use

from pathmod.data.levels import level_text
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats, Ints
from pathmod.errors import DataError, listing
from pathmod.segments.variables import MISSING, Variable

MOST_LEVELS = 100
_LEAST_EXPECTED = 5


def profile_table(
    variables: list[Variable], labels: Ints, classes: int, sampling: Floats | None
) -> Table:
    """A row for each numeric variable's mean, and for the share of each level of the others."""
    weights = np.ones(len(labels)) if sampling is None else sampling
    index, cells, p_values, counts, sparse = [], [], [], [], []
    for variable in variables:
        known = variable.codes != MISSING
        if not known.any():
            raise DataError(f"Every value of {variable.name!r} is missing.")
        codes, own, weight = variable.codes[known], labels[known], weights[known]
        sizes = np.bincount(own, weight, classes)
        if variable.scale == "numeric":
            values = variable.levels.to_numpy(float)[codes]
            rows, sums = ["mean"], np.array([np.bincount(own, weight * values, classes)], float)
            p_value = _analysis_of_variance(values, own)
        else:
            rows, sums = _cross_table(variable, codes, own, weight, classes)
            p_value, least_expected = _chi_square(sums)
            sparse += [variable.name] * (least_expected < _LEAST_EXPECTED)
        with np.errstate(invalid="ignore"):
            cells.append(np.column_stack([sums.sum(axis=1) / sizes.sum(), sums / sizes]))
        index += [(variable.name, row) for row in rows]
        p_values += [p_value] + [np.nan] * (len(rows) - 1)
        counts += [len(codes)] * len(rows)
    table = pd.DataFrame(
        np.concatenate(cells),
        pd.MultiIndex.from_tuples(index, names=["variable", "level"]),
        ["global", *range(1, classes + 1)],
    ).assign(rows=counts)
    if sampling is not None:
        footer = "Weighted means, and shares within each class. Weights rule out the usual tests."
        return styled(table, style=Style(footer=footer))
    footer = "Means with an F test, and shares within each class with a chi-square test."
    if sparse:
        footer += f" The test is rough for {listing(sparse)}: a cell expects fewer than 5 rows."
    return styled(table.assign(p_value=p_values), style=Style(footer=footer, na_print=""))


def _cross_table(
    variable: Variable, codes: Ints, labels: Ints, weights: Floats, classes: int
) -> tuple[list[str], Floats]:
    present, codes = np.unique(codes, return_inverse=True)
    if len(present) > MOST_LEVELS:
        raise DataError(
            f"{variable.name!r} has {len(present):,} levels, and a profile takes {MOST_LEVELS}. "
            "Merge levels, or convert it to numbers if it holds any."
        )
    sums = np.zeros((len(present), classes))
    np.add.at(sums, (codes, labels), weights)
    return [level_text(level) for level in variable.levels[present]], sums


def _chi_square(counts: Floats) -> tuple[float, float]:
    """Pearson's p-value, and the smallest expected count."""
    counts = counts[:, counts.any(axis=0)]
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    statistic = ((counts - expected) ** 2 / expected).sum()
    p_value = float(scipy.special.chdtrc(freedom, statistic)) if freedom else np.nan
    return p_value, float(expected.min())


def _analysis_of_variance(values: Floats, labels: Ints) -> float:
    present, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    among, within = len(present) - 1, len(values) - len(present)
    if not (among and within and np.ptp(values)):
        return np.nan
    centred = values - values.mean()
    fitted = (np.bincount(labels, centred) / sizes)[labels]
    with np.errstate(divide="ignore"):
        ratio = (fitted**2).sum() / among / (((centred - fitted) ** 2).sum() / within)
    return float(scipy.special.fdtrc(among, within, ratio))
