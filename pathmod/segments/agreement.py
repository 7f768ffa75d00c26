"""Several segmentations of the same rows, side by side."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy  # which loads its parts on use

from pathmod.data.levels import groups_of
from pathmod.data.sample import RowSample
from pathmod.display import charts, plots
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Ints
from pathmod.errors import DataError, OptionError, PathmodError, counted, listing, warn
from pathmod.frames import frame
from pathmod.segments.requirements import MOST_CLASSES
from pathmod.segments.segmentation import Segmentation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OWN_COLUMNS = ("classes", "sizes")


def _crossed(first: Ints, second: Ints) -> Ints:
    counts = np.zeros((first.max() + 1, second.max() + 1), np.intp)
    np.add.at(counts, (first, second), 1)
    return counts


def adjusted_rand_index(first: Ints, second: Ints) -> float:
    """Of Hubert and Arabie. Two partitions that are the same have 1, even with one class."""
    counts = _crossed(first, second).astype(float)
    margins = counts, counts.sum(axis=1), counts.sum(axis=0), counts.sum()
    both, in_first, in_second, pairs = (float(np.sum(x * (x - 1))) for x in margins)
    if both == in_first == in_second:
        return 1.0
    chance = in_first * in_second / pairs
    return (both - chance) / ((in_first + in_second) / 2 - chance)


def _matched_order(reference: Ints, labels: Ints, classes: int) -> list[int]:
    """The classes in the order of their partners in ``reference``, and then those without one."""
    partners = scipy.optimize.linear_sum_assignment(_crossed(reference, labels), maximize=True)[1]
    return list(dict.fromkeys([*partners.tolist(), *range(classes)]))


@dataclass(frozen=True, eq=False, repr=False)
class SegmentationComparison(Result):
    """``table`` has a row for each segmentation, with its adjusted Rand index with each other.

    ``paths`` has those of each class, standardised within it, and ``membership`` each row's
    classes. Classes keep their numbers, and are listed in the order that matches the first best.
    """

    table: Table
    paths: Table
    membership: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def agreement(self) -> Table:
        """The adjusted Rand indices alone."""
        return styled(self.table.drop(columns=list(_OWN_COLUMNS)))

    def plot(self, ax: Any = None) -> "Figure":
        """Each path, with a mark for each class of each segmentation."""
        if self.paths.empty:
            raise OptionError("These segmentations have no paths to plot.")
        names = [f"{name}, class {number}" for name, number in self.paths.index]
        height = max(1.2 + 0.5 * self.paths.shape[1], 0.6 + 0.22 * len(names))  # for the legend
        ax = charts.single(ax, (8.0, min(height, 60)))[1]
        return plots.dots_by_group(self.paths.T.set_axis(names, axis=1), "Standardised path", ax)

    def _report_plots(self) -> list[Callable[[], Any]]:
        return [] if self.paths.empty else [self.plot]

    def _parts(self) -> Iterator[Part]:
        yield Heading(f"{len(self.table)} segmentations of {counted(len(self.membership), 'row')}")
        yield self.table
        yield (
            "The adjusted Rand index is 1 for the same classes and about 0 for unrelated ones. "
            "Methods can agree on classes that do not exist."
        )
        if not self.paths.empty:
            yield from (Heading("Paths, standardised within each class"), self.paths)
        yield from self.warnings


@recorded
def compare_segmentations(*results: Any, **named: Any) -> SegmentationComparison:
    """Put segmentations of the same rows side by side, with their agreement.

    Parameters
    ----------
    *results
        Segmentations, which are named by their method; or one dict from a name to each.
    **named
        Segmentations by name. Known groups can be among them, as a column's name or a vector.

    Returns
    -------
    SegmentationComparison
        ``table`` has the classes' sizes and the adjusted Rand index of each pair.

    References
    ----------
    Hubert and Arabie (1985). Comparing partitions. Journal of Classification 2.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> found = {"rebus": pm.rebus(fit, 2, seed=1), "tpm": pm.tpm(fit, "Loyalty", 2, seed=1)}
    >>> pm.compare_segmentations(found).table["classes"].to_dict()
    {'rebus': 2, 'tpm': 2}
    """
    given = _by_name(results, named)
    found = {name: x for name, x in given.items() if isinstance(x, Segmentation)}
    if len(given) < 2 or not found:
        raise OptionError(
            "compare_segmentations needs two things to compare, and one must be a segmentation, "
            "as from fimix or rebus."
        )
    sample, columns, classes = next(iter(found.values()))._sample, {}, {}
    for name, item in given.items():
        if name in found:
            codes, classes[name], index = item._labels, list(item._numbers), item._sample.index
        else:
            codes, classes[name], _ = groups_of(sample, _on_all_rows(item, sample), name)
            index = sample.index
        if len(classes[name]) > 5 * MOST_CLASSES:
            raise DataError(f"{name!r} has {len(classes[name]):,} values, so they are no classes.")
        columns[name] = pd.Series(codes, index)
    rows, notes = _common_rows(columns, found)
    labels = {name: rows[name].to_numpy(np.intp) for name in given}
    first = next(iter(labels.values()))
    orders = {name: _matched_order(first, x, len(classes[name])) for name, x in labels.items()}
    cells: dict[str, Any] = {
        "classes": [len(order) for order in orders.values()],
        "sizes": [
            ", ".join(f"{classes[name][at]}: {(labels[name] == at).sum()}" for at in order)
            for name, order in orders.items()
        ],
    }
    cells |= {x: [adjusted_rand_index(labels[x], y) for y in labels.values()] for x in labels}
    paths = _paths(found, orders, notes)
    warn(*notes)
    membership = {name: pd.Index(classes[name]).take(x) for name, x in labels.items()}
    table = styled(cells, list(given), style=Style(left=("sizes",)))
    return SegmentationComparison(table, paths, frame(membership, rows.index), tuple(notes))


def _by_name(results: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Any]:
    only = results[0] if len(results) == 1 else None
    if isinstance(only, Mapping):
        results, named = (), {**{str(name): x for name, x in only.items()}, **named}
    elif isinstance(only, list | tuple):
        results = tuple(only)
    for item in (x for x in results if not isinstance(x, Segmentation)):
        raise OptionError(
            f"compare_segmentations takes segmentations, not {type(item).__name__}. Give known "
            "groups a name, as in region='region'."
        )
    for name in (name for name in named if name in _OWN_COLUMNS):
        raise OptionError(f"The table has a column {name!r} of its own. Choose another name.")
    methods = [result._method_name for result in results]
    titles = (
        x if [*methods, *named].count(x) == 1 else f"{x} {at}" for at, x in enumerate(methods, 1)
    )
    return dict(zip(titles, results, strict=True)) | named


def _on_all_rows(groups: Any, sample: RowSample) -> Any:
    """A Series may lack some of the rows."""
    index = sample.table.index
    is_matched = isinstance(groups, pd.Series) and groups.index.is_unique and index.is_unique
    is_part = is_matched and len(groups) < len(index) and groups.index.isin(index).all()
    return groups.reindex(index) if is_part else groups


def _common_rows(
    columns: Mapping[str, "pd.Series[int]"], found: Mapping[str, Segmentation[Any]]
) -> tuple[pd.DataFrame, list[str]]:
    """Rows are matched by their index, and the answers must confirm that."""
    index, notes = next(iter(columns.values())).index, []
    is_same = all(x.index.equals(index) for x in columns.values())
    if not (is_same or all(x.index.is_unique for x in columns.values())):
        raise DataError(
            "The segmentations have different rows, and their index repeats labels, so the rows "
            "cannot be matched. Fit again after reset_index(drop=True)."
        )
    every = pd.DataFrame(dict(columns))
    rows = every[(every >= 0).all(axis=1)]
    if len(rows) < 2:
        raise DataError("The segmentations have no rows in common. They are matched by the index.")
    if len(rows) < len(every):
        notes.append(f"Left out {counted(len(every) - len(rows), 'row')} without a class in each.")
    answers = {
        name: pd.DataFrame(x._sample.observations.values.T, x._sample.index, x._sample.columns)
        for name, x in found.items()
    }
    for (one, first), (other, second) in combinations(answers.items(), 2):
        shared = first.columns.intersection(second.columns)
        first, second = (
            (x if is_same else x.loc[rows.index])[shared].reset_index(drop=True)
            for x in (first, second)
        )
        with np.errstate(all="ignore"):
            alike = first.corrwith(second).abs()
        if len(shared) and alike.median() < 0.9:
            raise DataError(
                f"{listing([one, other])} have other answers under the same index, so they are not "
                "segmentations of the same rows. Keep the index when you sort or filter the data."
            )
        differs = (first != second) & first.notna() & second.notna()
        differs = differs.loc[:, differs.mean() < 0.5]  # the others were recoded
        if count := int((differs.mean(axis=1) > 1 / 3).sum()):
            notes.append(
                f"{listing([one, other])} have other answers in {counted(count, 'row')} of the "
                "same index, which lowers their agreement. Keep the index when you filter the data."
            )
    return rows, notes


def _paths(
    found: Mapping[str, Segmentation[Any]], orders: Mapping[str, list[int]], notes: list[str]
) -> Table:
    parts = {}
    for name, result in found.items():
        try:
            parts[name] = result.side_by_side("paths").iloc[:, 1:].T.iloc[orders[name]]
        except PathmodError as error:
            notes.append(f"{name!r} has no paths to show. {error}")
    return styled(pd.concat(parts, names=["segmentation", "class"]) if parts else {})
