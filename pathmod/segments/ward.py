"""Ward's tree of the global model's residuals, which gives the first partition."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pathmod.display import charts
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats, Ints
from pathmod.resampling.seeds import uniforms
from pathmod.segments.closeness import residuals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The distances among this many rows take 36 MB, and grow with the square.
MOST_ROWS = 3000
_SUBSAMPLE_STREAM = 1
_LEAVES_DRAWN = 30


@dataclass(frozen=True, eq=False)
class WardTree:
    points: Floats  # (n, residuals)
    rows: Ints  # those in the tree
    linkage: Floats  # in SciPy's form

    @classmethod
    def of(cls, whole: Estimates, values: Floats, unsquared: bool, seed: int) -> "WardTree":
        from scipy.cluster.hierarchy import ward
        from scipy.spatial.distance import pdist

        points = np.concatenate(residuals(whole, values))[:, 0].T
        rows = np.arange(len(points))
        if len(rows) > MOST_ROWS:
            order = uniforms(seed, 0, 1, len(rows), _SUBSAMPLE_STREAM)[0].argsort()
            rows = np.sort(order[:MOST_ROWS])
        apart = pdist(points[rows])
        linkage = np.asarray(ward(np.sqrt(apart) if unsquared else apart), float)
        if unsquared:  # SciPy squares what it is given and reports the roots
            linkage[:, 2] **= 2
        return cls(points, rows, linkage)

    def cut(self, classes: int) -> Ints:
        """Each row's class, from 0. Rows outside the tree go to the nearest centre."""
        from scipy.cluster.hierarchy import fcluster
        from scipy.spatial.distance import cdist

        inside = fcluster(self.linkage, classes, "maxclust").astype(np.intp) - 1
        if len(self.rows) == len(self.points):
            return inside
        centres = [self.points[self.rows[inside == at]].mean(axis=0) for at in np.unique(inside)]
        labels: Ints = cdist(self.points, np.array(centres)).argmin(axis=1)
        labels[self.rows] = inside
        return labels


def draw_dendrogram(linkage: Floats, classes: int, ax: Any) -> "Figure":
    from scipy.cluster.hierarchy import dendrogram

    figure, axes = charts.single(ax, (7.5, 4.2))
    leaves = len(linkage) + 1
    dendrogram(
        linkage,
        _LEAVES_DRAWN,
        "lastp",
        ax=axes,
        link_color_func=lambda _: charts.MAIN,
        leaf_label_func=lambda at: "1" if at < leaves else f"{linkage[at - leaves, 3]:.0f}",
        leaf_font_size=8,
        leaf_rotation=0,
    )
    height = (linkage[-classes, 2] + linkage[1 - classes, 2]) / 2
    axes.axhline(height, color=charts.ACCENT, ls="--", label=f"Cut for {classes} classes")
    axes.set(xlabel="Rows in each branch", ylabel="Height")
    axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1))
    return figure
