"""What all plots share: matplotlib on demand, panels, and names that stay text."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from pathmod.errors import OptionError, import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAIN = "#1f5f8b"
ACCENT = "#b2332b"
MUTED = "#9aa3ab"


def plain(name: object) -> str:
    """Text that matplotlib neither reads as a formula nor drops from a legend."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def folded(name: object, width: int) -> str:
    """``plain``, on as many lines as keep it within its panel."""
    return plain(textwrap.fill(str(name), width, break_on_hyphens=False))


def pyplot() -> Any:
    return import_extra("matplotlib.pyplot", "Plotting")


def panels(
    count: int, ax: Any = None, size: tuple[float, float] = (3.0, 2.4), columns: int | None = None
) -> tuple["Figure", list["Axes"]]:
    """``count`` axes, each of ``size`` inches: new ones in a grid, or those given as ``ax``."""
    if ax is not None:
        given = list(np.ravel(ax))
        if len(given) < count or not all(hasattr(axes, "plot") for axes in given):
            raise OptionError(f"This plot has {count} panel(s), so ax= needs that many axes.")
        return given[0].figure, given[:count]
    columns = columns or min(count, 4 if count > 6 or count == 4 else 3)
    rows = math.ceil(count / columns)
    figure = pyplot().figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, at + 1) for at in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def single(ax: Any = None, size: tuple[float, float] = (6.4, 4.2)) -> tuple["Figure", "Axes"]:
    figure, (axes,) = panels(1, ax, size)
    return figure, axes


def row_per_name(ax: Any, names: list[Any], width: float = 6.4) -> tuple["Figure", "Axes"]:
    """Axes with the names down the side, the first on top at y = 0."""
    longest = max((len(str(name)) for name in names), default=0)
    width += min(0.08 * max(0, longest - 25), 30)  # long names must not squeeze the plot out
    figure, axes = single(ax, (width, min(1.2 + 0.3 * len(names), 60)))
    axes.set_yticks(range(len(names)), [plain(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    return figure, axes


def whole_ticks(axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def name_points(
    axes: "Axes", x: Any, y: Any, names: list[Any], radii: Any = None, upper_left: bool = False
) -> None:
    """Put each name beside its point, on the first side where it covers nothing else.

    ``radii`` are those of large markers, in points. ``upper_left`` tries that side first.
    """
    from matplotlib.transforms import Bbox

    axes.get_xlim(), axes.get_ylim()  # settles the limits that the positions depend on
    points = axes.transData.transform(np.column_stack([x, y]))
    radii = np.zeros(len(points)) if radii is None else np.asarray(radii)
    reach = np.maximum(4, radii * axes.figure.dpi / 72)
    taken = [Bbox([point - half, point + half]) for point, half in zip(points, reach, strict=True)]
    sides = [
        (out * way, up)
        for out in (5, 22, 45, 70, 100)
        for up in (0, 9, -9, 18, -18)
        for way in (1, -1)
    ]
    sides = [(-4, 7)] * upper_left + sides
    for name, radius, *position in zip(names, radii, x, y, strict=True):
        label = axes.annotate(
            plain(name), tuple(position), (0, 0), textcoords="offset points", va="center", size=9
        )
        for side in [*sides, sides[0]]:
            offset = side[0] + np.copysign(radius, side[0]), side[1]
            label.set(position=offset, horizontalalignment="left" if side[0] > 0 else "right")
            if not label.get_window_extent().count_overlaps(taken):
                break
        taken.append(label.get_window_extent())
        if abs(side[0]) > 5 or abs(side[1]) > 9:
            leader = {"arrowstyle": "-", "color": MUTED, "linewidth": 0.5, "shrinkA": 0}
            axes.annotate(
                "", tuple(position), offset, textcoords="offset points", arrowprops=leader
            )
