"""A first look at the answers, block by block: ``mvplot`` and ``mvpairs``."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pathmod.arguments import flag, names
from pathmod.data.numbers import MissingCodes, check_finite
from pathmod.data.respondents import respondents
from pathmod.data.sample import locate_columns
from pathmod.data.tables import as_table
from pathmod.display import charts
from pathmod.display.charts import ACCENT, MAIN, folded, plain
from pathmod.engine.linalg import Floats
from pathmod.errors import DataError, ModelError, warn
from pathmod.model.model import Model
from pathmod.syntax.parser import as_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 25
_MOST_POINTS = 3000
_PANELS_IN_A_ROW = 8


def _answers(
    model: Model | str, data: Any, LVs: str | Iterable[str] | None, ask: bool, na_values: Any
) -> dict[str, dict[str, Floats]]:
    """Construct to indicator to values."""
    model, notes = as_model(model), list[str]()
    if flag("ask", ask):
        notes.append("ask=True has nothing to pause for: all blocks share one figure.")
    chosen = names("LVs", LVs) or [x for x in model.latent if x not in model.higher_order]
    table = as_table(data, expected=model.manifest, codes=MissingCodes(na_values))
    if not len(table):
        raise DataError("The data have no rows to plot.")
    for construct in (name for name in chosen if name in model.higher_order):
        raise ModelError(f"{construct!r} has no columns of its own. Plot its components.")
    members = list(dict.fromkeys(x for name in chosen for x in model.indicators(name)))
    positions = locate_columns(model, table.columns.tolist(), members, notes)
    values, rows = respondents(
        table, positions, members, MissingCodes(na_values, table.columns), notes
    )
    check_finite(values, members, table.index if rows is None else table.index[rows])
    blocks = {
        name: {x: values[members.index(x)] for x in model.indicators(name)} for name in chosen
    }
    warn(*notes)
    return blocks


def _bars(axes: "Axes", values: Floats) -> None:
    levels, counts = np.unique(values[values == values], return_counts=True)
    if len(levels) > _MOST_BARS:
        axes.hist(values[values == values], bins=20, color=MAIN)
    elif len(levels):
        axes.bar(levels, counts, 0.8 * np.diff(levels).min(initial=np.ptp(levels) or 1), color=MAIN)


def mvplot(
    model: Model | str,
    data: Any,
    LVs: str | Iterable[str] | None = None,
    ask: bool = False,
    *,
    na_values: Any = None,
    ax: Any = None,
) -> "Figure":
    """A frequency chart of each indicator, a row for each block.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    data, na_values
        As in ``sempls``.
    LVs
        The constructs to show; by default all.
    ask
        semPLS's pause between plots. All blocks share one figure, so True only warns.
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
    >>> figure = pm.mvplot(pm.datasets.ECSI, pm.datasets.mobi(), "Loyalty")
    """
    blocks = _answers(model, data, LVs, ask, na_values)
    width = min(_PANELS_IN_A_ROW, max(map(len, blocks.values())))
    cells: list[tuple[str, str, Floats] | None] = []
    for construct, block in blocks.items():
        cells += [(construct, name, values) for name, values in block.items()]
        cells += [None] * (-len(cells) % width if ax is None else 0)
    figure, axes = charts.panels(len(cells), ax, (1.9, 1.6), width)
    for at, (panel, cell) in enumerate(zip(axes, cells, strict=True)):
        if cell is None:
            panel.remove()
            continue
        _bars(panel, cell[2])
        panel.set_title(folded(cell[1], 20), fontsize=10)
        panel.tick_params(labelsize=8)
        charts.whole_ticks(panel)
        if at % width == 0 or ax is not None:
            panel.set_ylabel(folded(cell[0], 14), fontweight="bold")
    return figure


def mvpairs(
    model: Model | str,
    data: Any,
    LVs: str | Iterable[str] | None = None,
    ask: bool = False,
    *,
    na_values: Any = None,
) -> "Figure":
    """For each block with several indicators, a matrix of its pairs.

    Frequencies are on the diagonal, jittered points with a regression line below it, and |r|
    with the number and share of complete pairs above it.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    data, na_values
        As in ``sempls``.
    LVs
        The constructs to show; by default all.
    ask
        semPLS's pause between plots. All blocks share one figure, so True only warns.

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
    >>> figure = pm.mvpairs(pm.datasets.ECSI, pm.datasets.mobi(), "Value")
    """
    blocks = {x: b for x, b in _answers(model, data, LVs, ask, na_values).items() if len(b) > 1}
    if not blocks:
        raise ModelError("mvpairs needs a block with at least two indicators.")
    side = max(4.5, 1.05 * max(map(len, blocks.values())))
    columns = min(2, len(blocks))
    rows = math.ceil(len(blocks) / columns)
    figure: Figure = charts.pyplot().figure(figsize=(side * columns, side * rows))
    outer = figure.add_gridspec(
        rows, columns, left=0.06, right=0.98, top=1 - 0.1 / rows, bottom=0.06 / rows, wspace=0.15
    )
    for at, (construct, block) in enumerate(blocks.items()):
        grid = outer[at].subgridspec(len(block), len(block), wspace=0.06, hspace=0.06)
        for row, (name, y) in enumerate(block.items()):
            for column, x in enumerate(block.values()):
                panel = figure.add_subplot(grid[row, column])
                _pair_panel(panel, x, y, np.sign(column - row), name)
                panel.tick_params(
                    labelsize=7, labelleft=column == 0, labelbottom=row == len(block) - 1
                )
        frame = outer[at].get_position(figure)
        title = plain(construct)
        figure.text(
            (frame.x0 + frame.x1) / 2, frame.y1 + 0.01 / rows, title, ha="center", weight="bold"
        )
    return figure


def _pair_panel(panel: "Axes", x: Floats, y: Floats, side: int, name: str) -> None:
    if side == 0:
        _bars(panel, x)
        panel.set(yticks=[], ylim=(0, 1.3 * panel.get_ylim()[1]))
        panel.text(0.05, 0.95, folded(name, 14), va="top", fontsize=9, transform=panel.transAxes)
        return
    both = (x == x) & (y == y)
    x, y = x[both], y[both]
    varies = len(x) > 1 and x.std() > 0 and y.std() > 0
    r = np.corrcoef(x, y)[0, 1] if varies else np.nan
    if side > 0:
        panel.set(xticks=[], yticks=[])
        panel.text(0.5, 0.55, f"{abs(r):.2f}" if varies else ".", ha="center", fontsize=13)
        panel.text(0.5, 0.25, f"{len(x):,} ({both.mean():.0%})", ha="center", fontsize=7)
        return
    shown = slice(None, None, len(x) // _MOST_POINTS + 1)
    panel.plot(_jittered(x, 0)[shown], _jittered(y, 1)[shown], ".", ms=2, color=MAIN, alpha=0.5)
    if varies:
        ends = np.array([x.min(), x.max()])
        panel.plot(ends, y.mean() + r * y.std() / x.std() * (ends - x.mean()), color=ACCENT, lw=1)


def _jittered(values: Floats, seed: int) -> Floats:
    gaps = np.diff(np.unique(values))
    reach = 0.3 * gaps.min() if len(gaps) else 0.0
    return values + np.random.default_rng(seed).uniform(-reach, reach, len(values))
